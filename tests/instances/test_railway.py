import dataclasses
import pickle

import pandas as pd
import pytest

import heur
from instances.synthetic.railways import RAILWAY_FEATURES, random_railway
from tests.evaluators.blockage import shuttle


def test_a_railway_survives_its_files_and_a_pickle(tmp_path):
    railway = random_railway(1, "small", RAILWAY_FEATURES)
    heur.write_railway(railway, tmp_path / "railway")
    assert heur.read_railway(tmp_path / "railway") == railway == pickle.loads(pickle.dumps(railway))


def test_dataframes_give_what_files_give(tmp_path):
    heur.write_railway(shuttle.railway(), tmp_path / "railway")
    frames = {path.stem: pd.read_csv(path) for path in (tmp_path / "railway").glob("*.csv")}
    assert heur.make_railway(shuttle.railway().settings.model_dump(), **frames) == shuttle.railway()


def test_a_railway_is_frozen():
    railway = shuttle.railway()
    with pytest.raises(dataclasses.FrozenInstanceError):
        railway.stock = ()
    with pytest.raises(TypeError, match="frozen"):
        del railway.trains["1"]
    with pytest.raises(TypeError, match="frozen"):
        railway.settings.units["b"] = railway.settings.units["a"]
    with pytest.raises(ValueError, match="frozen"):
        railway.settings.costs.denied = 0


def test_defaults():
    railway = shuttle.railway()
    settings = railway.settings
    assert (settings.step, settings.headway, settings.turn, settings.shunt) == (1, 2, 5, 10)
    assert (settings.units["z"].capacity, settings.units["z"].max_coupled) == (500, 1)
    assert railway.stations["C"] == ("C", "Cole", 0, False, 1, 1, None, None, None, "both", "", None)
    assert list(railway.compositions) == ["a", "a+a", "z"]
    assert railway.compositions["a+a"][2:] == (200, 4)


def test_times_go_to_the_nearest_step_and_durations_up():
    railway = shuttle.railway({"step": 2})
    assert (railway.settings.turn, railway.stations["C"].dwell) == (6, 2)
    assert [call.departure for call in railway.trains["1"].calls] == [480, 484, 490, 494]


@pytest.mark.parametrize(
    ("table", "row", "cells", "message"),
    [
        ("stations", 1, {"station": "A"}, "stations, row 1: the station A is already in row 0"),
        ("stations", 0, {"depot": -1}, "stations, row 0: depot: '-1' is negative"),
        ("stations", 0, {"side": "left"}, "stations, row 0: side: 'left' is none of both, front, rear"),
        ("sections", 2, {"km": "far"}, "sections, row 2: km: 'far' is not a number"),
        ("timetable", 1, {"arrival": "8:99"}, "timetable, row 1: arrival: '8:99' is not a time"),
        ("timetable", 1, {"arrival": "07:00"}, "timetable, row 1: train 1 arrives before it left A"),
        ("timetable", 1, {"station": "D"}, "timetable, row 1: train 1 runs from A to D, which is no section"),
        ("trains", 3, {"composition": "a+a+a"}, "trains, row 3: there is no composition"),
        ("trains", 3, {"composition": "z"}, "trains, row 3: train 4: z may not run on line 'L'"),
        ("stock", 0, {"station": "E"}, "stock, row 0: there is no station 'E'"),
        ("loads", 0, {"end": "07:00"}, "loads, row 0: end 07:00 is not after start 08:00"),
    ],
)
def test_a_fault_names_table_row_and_cause(table, row, cells, message):
    rows = shuttle.tables()[table]
    rows[row] |= cells
    with pytest.raises(heur.InputError, match=message):
        shuttle.railway(**{table: rows})


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"headwya": 2}, "headwya: unknown key; did you mean 'headway'"),
        ({"format": 2}, "this release reads format 1, not 2"),
        ({"compositions": ["a+b"]}, "there is no unit type 'b'"),
        ({"costs": {"change": [["09:00", 1], ["08:00", 2]]}}, "rising order of time"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(heur.InputError, match=message):
        shuttle.railway(settings)


def test_a_fault_in_a_file_names_the_file_and_its_row(tmp_path):
    heur.write_railway(shuttle.railway(), tmp_path / "railway")
    (tmp_path / "railway" / "stock.csv").write_text("station,composition,count\nA,a,2\nA,a,some\n")
    with pytest.raises(heur.InputError, match=r"stock\.csv, row 3: count: 'some' is not a number"):
        heur.read_railway(tmp_path / "railway")
    (tmp_path / "railway" / "sections.csv").unlink()
    with pytest.raises(heur.InputError, match=r"sections\.csv: no such file"):
        heur.read_railway(tmp_path / "railway")


def test_a_railway_is_not_written_over_anything(tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(heur.InputError, match="already exists"):
        heur.write_railway(shuttle.railway(), tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["notes.txt"]
