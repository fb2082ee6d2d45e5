"""Trips that are not one train each are still exported one by one, for their own service day."""

import partridge
import pytest
from google.transit import gtfs_realtime_pb2 as pb

import heur
from instances.recovery import CANCELLED, Leg, Recovery, plan_of
from tests.instances.gtfs.feeds import DATE, Feed

pytestmark = pytest.mark.filterwarnings("ignore:::partridge")


@pytest.fixture
def scenario(tmp_path):
    feed = Feed().stop("F", "Fir", 40.06, -2.95).trip("night", "ABCDE", 1450)
    feed.trip("main", "ABCDE", 480).trip("twin", "ABCDE", 480).trip("wing", "ABCF", 480)
    feed.trip("in", "EDC", 600).trip("on", "CBA", 611)
    feed.add("transfers", from_trip_id="in", to_trip_id="on", transfer_type=4)
    heur.import_feed(feed.write(tmp_path), DATE, turn_back=["C"]).write(tmp_path / "railway")
    closure = {"from": "A", "to": "B", "start": "00:01", "end": "00:02"}
    return heur.make_scenario(heur.read_railway(tmp_path / "railway"), blockage=[closure], recover_by="26:00")


def updates(scenario, folder, *legs):
    """For each trip and service date: None if it is cancelled, or else the stops that it skips."""
    plan = plan_of(scenario.railway, Recovery({Leg(*leg): CANCELLED for leg in legs}))
    heur.export(scenario, plan, folder, force=True)
    found = {}
    for entity in pb.FeedMessage.FromString((folder / "trip-updates.pb").read_bytes()).entity:
        trip, stops = entity.trip_update.trip, entity.trip_update.stop_time_update
        skipped = "".join(stop.stop_id for stop in stops if stop.schedule_relationship == stop.SKIPPED)
        found[trip.trip_id, trip.start_date, trip.start_time] = (
            None if trip.schedule_relationship == trip.CANCELED else skipped
        )
    return found


@pytest.mark.parametrize(
    ("legs", "expected"),
    [
        ([], {}),
        ([("main", 0, 2)], {"main": "AB", "twin": "AB", "wing": "AB"}),
        ([("main", 2, 4)], {"main": "DE", "twin": "DE"}),
        ([("wing", 0, 1)], {"wing": "F"}),
        ([("main", 0, 2), ("wing", 0, 1)], {"main": "AB", "twin": "AB", "wing": None}),
        ([("in", 2, 4)], {"on": None}),
    ],
)
def test_each_published_trip_gets_its_update(scenario, tmp_path, legs, expected):
    assert {
        key[0]: skipped for key, skipped in updates(scenario, tmp_path / "out", *legs).items()
    } == expected


def test_a_train_of_the_night_before_is_named_by_its_own_day(scenario, tmp_path):
    assert updates(scenario, tmp_path / "out", ("night@2026-03-03", 2, 4)) == {
        ("night", "20260303", "24:10:00"): "DE"
    }


def test_the_static_feed_has_every_trip_whole(scenario, tmp_path):
    updates(scenario, tmp_path / "out")
    stops = (
        partridge.load_raw_feed(str(tmp_path / "out" / "gtfs.zip"))
        .stop_times.groupby("trip_id")
        .stop_id.sum()
    )
    assert [stops[trip] for trip in ("twin", "wing", "in", "on")] == ["ABCDE", "ABCF", "EDC", "CBA"]
