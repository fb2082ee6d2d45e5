import pytest

import heur
from tests.instances.gtfs.feeds import DATE, Feed, imported_railway

CORRECTIONS = """# checked on site
turn_back = ["Birch"]
leave_out = ["n420"]

[[single_track]]
from = "Cedar"
to = "Elm"

[fleet.units.railcar]
capacity = 120
"""


@pytest.fixture
def importing(tmp_path, command):
    feed = Feed().shuttle().write(tmp_path)
    return lambda out, *more, date=DATE: command(
        "import", feed, "--date", date, "--out", tmp_path / out, *more
    )


def is_corrected(folder):
    railway = heur.read_railway(folder)
    found = (
        railway.stations["B"].depot > 0,
        "n420" not in railway.trains,
        railway.sections["D", "E"].single != "",
    )
    return all(found) and list(railway.settings.units) == ["railcar"] and not railway.remarks


def test_a_correction_survives_the_next_import_and_so_do_other_files(importing, tmp_path, command):
    assert importing("r").code == 0
    assert "put a corrections.toml in it" in importing("r").err
    (tmp_path / "r/corrections.toml").write_text(CORRECTIONS)
    (tmp_path / "r/notes.md").write_text("mine")
    for date in (DATE, "2026-03-05"):
        assert importing("r", date=date).code == 0
        assert is_corrected(tmp_path / "r")
    assert (tmp_path / "r/corrections.toml").read_text() == CORRECTIONS
    assert (tmp_path / "r/notes.md").read_text() == "mine"
    assert "Cedar – Élm" in (tmp_path / "r/import.txt").read_text(encoding="utf-8")
    assert "C-E" in command("info", tmp_path / "r").out


def test_corrections_come_along_to_a_new_folder_and_stay_the_users(importing, tmp_path):
    (tmp_path / "mine.toml").write_text(CORRECTIONS)
    assert importing("r", "--corrections", tmp_path / "mine.toml").code == 0
    assert importing("r").code == 0
    assert is_corrected(tmp_path / "r")
    assert (tmp_path / "r/corrections.toml").read_text() == CORRECTIONS
    with pytest.raises(heur.InputError, match="made with other corrections"):
        heur.import_feed(tmp_path / "feed.zip", DATE).write(tmp_path / "r")


def test_corrections_given_in_python_are_written_as_a_file(importing, tmp_path):
    keys = {"turn_back": "B", "leave_out": ["n420"], "single_track": [{"from": "C", "to": "E"}]}
    keys["fleet"] = {"units": {"railcar": {"count": 9}}}
    heur.import_feed(tmp_path / "feed.zip", DATE, corrections=keys).write(tmp_path / "r")
    assert importing("r").code == 0
    assert is_corrected(tmp_path / "r")


def test_layouts_crossovers_junctions_and_least_running_times_reach_the_tables(tmp_path):
    feed = Feed().trip("n", "ABCDE", 480).amend("n", "D", pickup_type=1, drop_off_type=1)
    keys = {"crossovers": "Birch", "no_crossovers": "A", "junctions": "D", "all_single": True}
    keys["layout"] = [{"station": "Cedar", "kind": "shared", "tracks": 2}]
    keys["min_run"] = [{"share": 0.9}, {"from": "E", "to": "D", "minutes": 3}]
    railway = imported_railway(
        feed.trip("s", "EDCBA", 540).amend("s", "D", pickup_type=1, drop_off_type=1),
        tmp_path,
        corrections=keys,
    )
    assert [(one.layout, one.tracks, one.crossover) for one in map(railway.stations.get, "ABCD")] == [
        ("", 1, False),
        ("", 1, True),
        ("shared", 2, None),
        ("", 0, None),
    ]
    assert (
        railway.sections["A", "B"].single
        == railway.sections["B", "C"].single
        != railway.sections["C", "D"].single
    )
    assert [call.min_run for call in railway.trains["n"].calls] == [None, 4, None, 3, None]


def test_an_edited_table_is_not_replaced(importing, tmp_path):
    importing("r")
    (tmp_path / "r/corrections.toml").touch()
    edited = (tmp_path / "r/stations.csv").read_bytes().replace(b"Birch", b"Birch Halt")
    (tmp_path / "r/stations.csv").write_bytes(edited)
    ran = importing("r")
    assert (ran.code, (tmp_path / "r/stations.csv").read_bytes()) == (2, edited)
    assert "stations.csv" in ran.err


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('turn_bak = ["Birch"]', "did you mean 'turn_back'"),
        ('loops = ["Birsh"]', "corrections.toml, loops: there is no station 'Birsh'"),
        ('crossovers = "B"\nno_crossovers = "Birch"', "no_crossovers: Birch is also in crossovers"),
        ('junctions = "Cedar"', "Cedar is none: train 420 stops there at 07:10"),
        ("[[min_run]]\nshare = 95", "95% is 0.95"),
        ("[[min_run]]\nminutes = 4", "min_run[1]: give both from and to"),
        ('[[min_run]]\nfrom = "A"\nto = "C"\nminutes = 8', "state each of Alder, Birch, Cedar"),
        ('stations = [["B", "Q"]]', "no stop with the id 'Q'"),
        ("[fleet.units.u]\ncapasity = 1", "did you mean 'capacity'"),
    ],
)
def test_a_slip_in_the_corrections_is_named(importing, tmp_path, text, cause):
    (tmp_path / "r").mkdir()
    (tmp_path / "r/corrections.toml").write_text(text)
    assert cause in importing("r").err
    assert [path.name for path in (tmp_path / "r").iterdir()] == ["corrections.toml"]
