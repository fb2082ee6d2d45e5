"""The columns and keys of least times, layouts, positions and closed tracks."""

import math

import pytest

import heur
from instances.blockage.layouts import station_tracks
from instances.blockage.legs import legs_of_train
from instances.files.railway import railway_tables
from instances.synthetic.blockages import random_blockage
from instances.synthetic.tracks import TRACK_FEATURES
from tests.evaluators.blockage import line


def with_calls(**columns):
    railway = line.railway()
    timetable = railway_tables(railway)["timetable"].frame().assign(**columns)
    tables = {name: getattr(railway, name) for name in ("stations", "sections", "trains", "stock")}
    return heur.make_railway(railway.settings, timetable=timetable, **tables)


def test_a_railway_with_all_of_them_is_written_and_read_back(tmp_path):
    railway = random_blockage(2, features=TRACK_FEATURES).railway
    heur.write_railway(railway, tmp_path / "railway")
    assert heur.read_railway(tmp_path / "railway") == railway


def test_a_railway_without_them_does_not_write_them(tmp_path):
    heur.write_railway(line.railway(), tmp_path / "railway")
    text = "".join(file.read_text() for file in (tmp_path / "railway").iterdir())
    names = (
        "layout",
        "crossover",
        "min_run",
        "min_dwell",
        "weight",
        "clearance",
        "stop_delay",
        "missed_stop",
    )
    assert [name for name in names if name in text] == []


def test_least_times_are_rounded_up_to_the_grid():
    assert with_calls(min_run=2.2, min_dwell=0).trains["e1"].calls[1][6:] == (3, 0, 1)


@pytest.mark.parametrize(
    ("keys", "minutes"), [({}, 1), ({"step": 0.5}, 0.5), ({"step": 2, "clearance": 1}, 2)]
)
def test_clearance_is_in_whole_steps_and_one_by_default(keys, minutes):
    assert type(line.railway().settings).model_validate(keys).clearance == minutes


def test_a_min_dwell_above_the_planned_stop_is_refused():
    with pytest.raises(
        heur.InputError, match="row 1: min_dwell 1 is above the 0 min for which train e1 stands"
    ):
        with_calls(min_dwell=1)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"layout": "both"}, "none of directional, shared"),
        ({"layout": "shared", "tracks": 0}, "has no layout"),
    ],
)
def test_a_bad_layout_is_refused(keys, cause):
    with pytest.raises(heur.InputError, match=f"stations, row 2: .*{cause}"):
        line.railway({"C": keys})


def test_only_an_empty_train_does_not_split_where_it_passes():
    scenario = line.scenario(with_calls(stop=0), turn_back=["C"])
    train = scenario.railway.trains["e1"]
    assert [leg[1:] for leg in legs_of_train(scenario, train)] == [(0, 2), (2, 4)]
    assert [leg[1:] for leg in legs_of_train(scenario, train._replace(empty=True))] == [(0, 4)]


def test_crossovers_by_default_and_as_stated():
    railway = line.railway({"A": {"depot": 6, "crossover": 0}, "B": {"crossover": 1}})
    assert line.scenario(railway, blockage=line.blocked("08:00", "09:00")).crossovers == {*"BE"}
    assert line.scenario(railway, blockage=line.blocked("08:00", "09:00", 1)).crossovers == {*"BCDE"}


def test_closed_tracks_add_up_and_take_one_of_each_direction():
    periods = [("B", "08:00", "09:00"), ("B", "08:30", "09:30"), ("C", "08:00", "09:00")]
    closed = [{"station": station, "start": start, "end": end} for station, start, end in periods]
    railway = line.railway({"C": {"layout": "directional", "tracks": 2}})
    brook, *cole = station_tracks(line.scenario(railway, closed_track=closed))
    assert (brook.shared, brook.tracks) == (True, ((480, 510, 1), (510, 540, 0), (540, 570, 1)))
    assert [sorted(map("".join, one.sections)) for one in cole] == [["BC", "CD"], ["CB", "DC"]]
    assert {one.tracks for one in cole} == {((-math.inf, 480, 2), (480, 540, 1), (540, math.inf, 2))}


@pytest.mark.parametrize(
    ("keys", "window"),
    [
        ({"position": {"train": "4711", "station": "Cole", "arrival": "08:10"}}, (490, 670)),
        ({"closed_track": {"station": "C", "start": "08:00", "end": "08:30"}}, (480, 690)),
    ],
)
def test_each_may_stand_alone_and_sets_the_window(keys, window):
    scenario = heur.make_scenario(line.railway(), **keys)
    assert (scenario.now, scenario.recover_by) == window


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"left": "08:07"}, "leaves the station before at 08:07, which is after now, 08:06"),
        ({"station": "D"}, "leaves the station before at 08:09, which is after now"),
        ({"arrival": "08:03"}, "arrival 08:03 is before e1 left Brook at 08:04"),
        ({"left": "08:03"}, "left 08:03 is before e1 could leave Brook at 08:04"),
        ({"station": "A", "left": "08:00"}, "starts at Aston, so there is no station before"),
    ],
)
def test_a_position_that_cannot_be_is_refused(keys, cause):
    with pytest.raises(heur.InputError, match=rf"position\[1\]: .*{cause}"):
        line.scenario(now="08:06", position={"train": "e1", "station": "C", "arrival": "08:10"} | keys)


def test_a_train_has_one_position():
    with pytest.raises(heur.InputError, match=r"position\[2\]: position\[1\] already says where e1 is"):
        line.scenario(now="08:06", position=[{"train": "e1", "station": "C", "arrival": "08:10"}] * 2)


def test_a_junction_has_no_track_to_close():
    with pytest.raises(heur.InputError, match="Brook is a junction"):
        line.scenario(line.railway({"B": {"tracks": 0}}), closed_track={"station": "B"})


def test_a_position_after_midnight_is_counted_on():
    position = {"train": "e1", "station": "C", "arrival": "00:08", "left": "00:03"}
    scenario = heur.make_scenario(line.railway(e1="23:58"), now="00:05", position=position)
    assert (scenario.now, scenario.position[0].left, scenario.position[0].arrival) == (1445, 1443, 1448)
