"""Passengers where none were counted: how many, and that they are called assumed."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import heur
from heur.studies.sweeps.fingerprints import fingerprint
from heur.studies.sweeps.runs import Options, Outputs
from instances.files.ownership import MANIFEST, digests_of, write_manifest
from tests.instances.gtfs.feeds import DATE, Feed, imported_railway

CLOSURE = {"from": "B", "to": "C", "start": "08:00", "end": "08:40"}
SAID = "The demand is assumed, not counted"
COUNTS = "origin,destination,start,end,passengers\nA,E,07:00,09:00,80\n"


def railway_of(feed, tmp_path, **options):
    return heur.import_feed(feed.write(tmp_path), DATE, **options).railway


def capacities(railway):
    return [unit.capacity for unit in railway.settings.units.values()]


def test_a_rural_line_gets_railcars_with_a_few_passengers(tmp_path):
    railway = railway_of(Feed().shuttle((6, 22), 120), tmp_path)
    assert capacities(railway) == [150]
    assert {train.on_board for train in railway.trains.values()} == {round(0.35 * 150 * 8 / 50)}


def test_a_busy_line_gets_long_units_that_are_a_third_full(tmp_path):
    railway = railway_of(Feed().shuttle((6, 22), 10), tmp_path)
    assert capacities(railway) == [600]
    assert railway.trains["n720"].on_board == pytest.approx(210, abs=5)


def test_trains_are_fuller_in_the_hours_with_more_of_them(tmp_path):
    feed = Feed().shuttle((7, 9), 5).shuttle((9, 22), 20)
    trains = railway_of(feed, tmp_path).trains
    assert trains["n480"].on_board == pytest.approx(4 * trains["n720"].on_board, rel=0.02)
    assert all(train.free_seats > 0 for train in trains.values() if not train.empty)


def test_a_rare_long_distance_train_is_not_taken_for_a_rural_one(tmp_path):
    feed = Feed().stop("Z", "Zelkova", 45).trip("out", "AZ", 420, 240).trip("back", "ZA", 720, 240)
    assert railway_of(feed, tmp_path).trains["out"].on_board == 210


def test_a_stated_fleet_keeps_its_capacity(tmp_path):
    railway = railway_of(Feed().shuttle((6, 22), 120), tmp_path, fleet={"units": {"u": {"capacity": 500}}})
    assert railway.trains["n360"].on_board == 28


@pytest.mark.parametrize(
    ("name", "date", "lines", "counted"),
    [
        ("caltrain-2019", "2019-02-06", (), 63_926),
        ("bart-2016", "2016-03-31", (), 415_914),
        ("renfe-cercanias-2026", "2026-04-15", "10T*", 907_489),
    ],
)
def test_the_assumed_journeys_are_within_a_third_of_those_counted(feeds, name, date, lines, counted):
    railway = heur.import_feed(feeds / f"{name}.zip", date, lines=lines).railway
    assert sum(row.passengers for row in railway.demand) == pytest.approx(counted, rel=1 / 3)


def test_corsica_gets_a_few_thousand_journeys(feeds):
    railway = heur.import_feed(feeds / "corsica-2025.zip", "2025-11-05").railway
    assert 2000 < sum(row.passengers for row in railway.demand) < 6000


@pytest.fixture
def railway(tmp_path):
    return imported_railway(Feed().shuttle(), tmp_path)


def test_the_mark_stays_with_the_rows(railway, tmp_path):
    assert railway.assumed == ("demand", "loads")
    assert railway.remarks == ()
    heur.write_railway(railway, tmp_path / "copy")
    assert heur.read_railway(tmp_path / "copy").assumed == ("demand", "loads")
    tables = {name: getattr(railway, name) for name in ("stations", "sections", "trains", "stock", "demand")}
    assert heur.make_railway(railway.settings, **tables).assumed == ("demand",)
    assert replace(railway, demand=railway.demand[:1]).assumed == ("loads",)


def test_counts_in_the_place_of_the_demand_leave_only_the_loads_assumed(railway):
    (railway.folder / "demand.csv").write_text(COUNTS)
    counted = heur.read_railway(railway.folder)
    assert counted.assumed == ("loads",)
    told = str(heur.solve(heur.make_scenario(counted, blockage=[CLOSURE]), iterations=10))
    assert "loads are assumed" in told
    assert "assumed demand" not in told


def test_counted_demand_is_not_called_assumed(tmp_path):
    (tmp_path / "counts.csv").write_text(COUNTS)
    railway = imported_railway(Feed().shuttle(), tmp_path, demand=tmp_path / "counts.csv")
    result = heur.solve(heur.make_scenario(railway, blockage=[CLOSURE]), iterations=10)
    assert "assumed" not in f"{result}{result.summary}{result._repr_html_()}"


@pytest.mark.parametrize("has_manifest", [False, True])
def test_a_stored_import_with_no_marks_is_known_by_its_notes(tmp_path, has_manifest):
    folder = shutil.copytree(Path(__file__).parents[2] / "format1/written/imported", tmp_path / "stored")
    if has_manifest:
        write_manifest(
            folder / MANIFEST, "an imported railway", digests_of(folder, ["demand.csv", "loads.csv"])
        )
    railway = heur.read_railway(folder)
    assert railway.assumed == ("demand", "loads")
    unmarked = replace(railway, demand=tuple(railway.demand), loads=tuple(railway.loads))
    assert len({fingerprint(heur.make_scenario(r), Options(), Outputs()) for r in (railway, unmarked)}) == 1
    (folder / "demand.csv").write_text(COUNTS)
    assert "demand" not in heur.read_railway(folder).assumed


def test_every_output_calls_it_assumed(railway, tmp_path, command):
    scenario, plan, book, front = (tmp_path / name for name in ("closure.toml", "plan", "book", "front"))
    keys = "".join(f'{key} = "{value}"\n' for key, value in CLOSURE.items())
    scenario.write_text(f"[costs]\nlost_time = 0.1\n[[blockage]]\n{keys}")
    for arguments in (
        ("solve", scenario, "--out", plan, "--iterations", 10),
        ("check", scenario, plan),
        ("pareto", scenario, "--out", front, "--iterations", 50),
        ("contingency", railway.folder, "--out", book, "--iterations", 10, "--jobs", 1, "--no-report"),
    ):
        assert SAID in command(*arguments).out
    assert json.loads((plan / "summary.json").read_text())["assumed"] == ["demand", "loads"]
    for page in (plan / "report.html", front / "front.html", book / "index.html"):
        assert SAID in page.read_text(encoding="utf-8")
    for table in (front / "front.csv", book / "book.csv"):
        assert "demand; loads" in table.read_text(encoding="utf-8")
    assert "journeys, assumed" in command("info", railway.folder).out
