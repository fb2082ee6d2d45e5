"""What is exported, as other people's libraries read it."""

import datetime
import sys
from dataclasses import replace

import gtfs_guru
import partridge
import pytest
from google.transit import gtfs_realtime_pb2 as pb

import heur
from instances.plan import planned_day
from instances.recovery import CANCELLED, AddedRun, Leg, Recovery, plan_of
from tests.instances.gtfs.feeds import DATE, Feed

pytestmark = pytest.mark.filterwarnings("ignore:::partridge")

MIDNIGHT = int(datetime.datetime.fromisoformat(f"{DATE}T00:00+01:00").timestamp())
CLOSURE = [{"from": "B", "to": "C", "start": "08:00", "end": "08:30"}]
BREAKDOWN = [{"train": "n420", "from": "D", "to": "E", "end": "07:20"}]
Trip, Stop = pb.TripDescriptor, pb.TripUpdate.StopTimeUpdate


def platform_feed():
    """Each station has a platform a direction: An and As, and so on. Trains leave at 10 s past the minute."""
    feed = Feed()
    for stop in list(feed.tables["stops"]):
        stop["location_type"] = 1
        for side in "ns":
            feed.stop(
                stop["stop_id"] + side, stop["stop_name"], stop["stop_lat"], parent_station=stop["stop_id"]
            )
    for start in (420, 480, 540):
        feed.trip(f"n{start}", [f"{s}n" for s in "ABCDE"], start + 1 / 6, direction_id=0)
        feed.trip(f"s{start}", [f"{s}s" for s in "EDCBA"], start + 1 / 6, direction_id=1)
    feed.trip("x", ["An", "En"], 500, every=16, direction_id=0).trip("f", ["Es", "Ds", "Cs"], 0)
    return feed.add("frequencies", trip_id="f", start_time="24:00:00", end_time="24:20:00", headway_secs=600)


@pytest.fixture
def scenario(tmp_path):
    imported = heur.import_feed(platform_feed().write(tmp_path), DATE, turn_back=["B", "C", "D"])
    imported.write(tmp_path / "railway")
    return heur.make_scenario(heur.read_railway(tmp_path / "railway"), blockage=CLOSURE, recover_by="26:00")


def read(path):
    return pb.FeedMessage.FromString(path.read_bytes())


@pytest.fixture
def updates(scenario, tmp_path):
    def run(plan, **options):
        if isinstance(plan, Recovery):
            cause, plan = scenario, plan_of(scenario.railway, plan)
        else:  # only a breakdown lets trains run late
            cause = heur.make_scenario(scenario.railway, breakdown=BREAKDOWN)
        heur.export(cause, plan, tmp_path / "out", force=True, **options)
        return {entity.id: entity.trip_update for entity in read(tmp_path / "out" / "trip-updates.pb").entity}

    return run


def cancel(train, *legs):
    return {Leg(train, first, last): CANCELLED for first, last in legs}


def retimed(railway, name, change):
    train = railway.trains[name]
    calls = tuple(change(at, call) for at, call in enumerate(train.calls))
    return replace(
        planned_day(railway), trains=tuple({**railway.trains, name: train._replace(calls=calls)}.values())
    )


def late(call, minutes):
    return call._replace(arrival=call.arrival + minutes, departure=call.departure + minutes)


def test_a_cancelled_trip_and_a_short_turn(updates):
    found = updates(Recovery(cancel("n480", (0, 4)) | cancel("s480", (2, 4))))
    assert set(found) == {"n480", "s480"}
    trip = found["n480"].trip
    assert (trip.schedule_relationship, trip.route_id, trip.start_date) == (Trip.CANCELED, "r1", "20260304")
    assert not found["n480"].stop_time_update
    stops = [(s.stop_id, s.stop_sequence, s.schedule_relationship) for s in found["s480"].stop_time_update]
    assert stops[2:] == [("Cs", 30, Stop.SCHEDULED), ("Bs", 40, Stop.SKIPPED), ("As", 50, Stop.SKIPPED)]


def test_a_change_of_composition_is_no_news(updates):
    assert updates(Recovery({Leg("n480", 2, 4): "rail+rail"})) == {}


def test_a_train_cut_in_the_middle_goes_on_as_a_new_trip(updates):
    found = updates(Recovery(cancel("n480", (1, 2))))
    skipped = [s.stop_id for s in found["n480"].stop_time_update if s.schedule_relationship == Stop.SKIPPED]
    assert skipped == ["Cn", "Dn", "En"]
    assert found["n480/2"].trip.schedule_relationship == Trip.NEW
    assert [s.stop_id for s in found["n480/2"].stop_time_update] == ["Cn", "Dn", "En"]


def test_an_emergency_service_is_new_and_uses_the_platforms_of_its_direction(updates):
    runs = (AddedRun(("E", "D", "C"), 490, "rail", False), AddedRun(("A", "B"), 495, "rail", True))
    (update,) = updates(Recovery(added_runs=runs)).values()
    assert (update.trip.schedule_relationship, update.trip.route_id) == (Trip.NEW, "r1")
    stops = [(s.stop_id, s.departure.time - MIDNIGHT) for s in update.stop_time_update]
    assert stops == [("Es", 490 * 60), ("Ds", 495 * 60), ("Cs", 500 * 60)]


def test_a_delay_counts_from_the_feeds_own_seconds(scenario, updates):
    plan = retimed(scenario.railway, "n480", lambda at, call: late(call, 3 * (at > 1)))
    stops = updates(plan)["n480"].stop_time_update
    assert [stop.arrival.delay for stop in stops] == [0, 0, 180, 180, 180]
    assert stops[2].arrival.time == MIDNIGHT + 493 * 60 + 10


def test_an_extra_stop_replaces_the_trip_with_every_stop(scenario, updates):
    update = updates(retimed(scenario.railway, "x", lambda at, call: call._replace(stop=at % 2 == 0)))["x"]
    assert update.trip.schedule_relationship == Trip.REPLACEMENT
    stops = [(s.stop_sequence, s.stop_id, s.arrival.time - MIDNIGHT) for s in update.stop_time_update]
    assert stops == [(1, "An", 500 * 60), (2, "Cn", 508 * 60), (3, "En", 516 * 60)]


def test_a_run_of_a_frequency_goes_by_its_trip_and_start(scenario, updates):
    (update,) = updates(retimed(scenario.railway, "f@24:10:00", lambda _, call: late(call, 1))).values()
    assert (update.trip.trip_id, update.trip.start_time) == ("f", "24:10:00")
    assert update.trip.schedule_relationship == Trip.UNSCHEDULED
    first = update.stop_time_update[0]
    assert (first.schedule_relationship, first.departure.time) == (Stop.UNSCHEDULED, MIDNIGHT + 1451 * 60)
    assert not first.departure.HasField("delay")


def test_times_hold_on_the_day_that_the_clocks_change(updates):
    update = updates(Recovery(cancel("s480", (2, 4))), date="2026-03-29")["s480"]
    leaves = datetime.datetime.fromisoformat("2026-03-29T08:00:10+02:00")
    assert update.stop_time_update[0].departure.time == leaves.timestamp()


def test_the_alert_says_what_happened_to_which_routes(updates, tmp_path):
    updates(Recovery(cancel("n480", (0, 4))))
    message = read(tmp_path / "out" / "alerts.pb")
    (alert,) = (entity.alert for entity in message.entity)
    assert (message.header.gtfs_realtime_version, message.header.timestamp) == ("2.0", MIDNIGHT + 480 * 60)
    assert (alert.effect, [entity.route_id for entity in alert.informed_entity]) == (
        alert.REDUCED_SERVICE,
        ["r1"],
    )
    assert (alert.active_period[0].start, alert.active_period[0].end) == (MIDNIGHT + 28800, MIDNIGHT + 30600)
    assert "Birch and Cedar" in alert.header_text.translation[0].text
    assert "1 trip cancelled" in alert.description_text.translation[0].text


def test_the_static_feed_is_valid_and_holds_the_day_as_it_runs(updates, tmp_path):
    legs = cancel("n480", (0, 4)) | cancel("s480", (2, 4))
    updates(Recovery(legs, (AddedRun(("C", "D", "E"), 495, "rail", False),)))
    path = str(tmp_path / "out" / "gtfs.zip")
    assert [notice.code for notice in gtfs_guru.validate(path).errors()] == []
    assert list(partridge.read_service_ids_by_date(path)) == [datetime.date.fromisoformat(DATE)]
    ways = partridge.load_feed(path).stop_times.groupby("trip_id").stop_id.agg(" ".join).to_dict()
    assert (ways["s480"], ways["X1"], ways["f@24:10:00"]) == ("Es Ds Cs", "Cn Dn En", "Es Ds Cs")
    assert "n480" not in ways
    assert set(heur.import_feed(path, DATE).railway.trains) >= set(ways)


def test_a_railway_with_no_feed_exports_under_its_own_ids(tmp_path):
    railway = heur.example("madrid").railway
    said = heur.export(heur.make_scenario(railway), None, tmp_path / "out", date=DATE)
    assert "taken as UTC" in said
    trips = partridge.load_feed(str(tmp_path / "out" / "gtfs.zip")).trips
    assert set(trips.trip_id) == {train.id for train in railway.trains.values() if not train.empty}
    assert not read(tmp_path / "out" / "alerts.pb").entity


def test_a_plan_that_breaks_a_rule_or_a_folder_of_the_users_is_refused(scenario, tmp_path):
    with pytest.raises(heur.InputError, match="--force"):
        heur.export(scenario, None, tmp_path / "out")
    with pytest.raises(heur.InputError, match="did you mean 'Europe/Madrid'"):
        heur.export(scenario, None, tmp_path / "out", force=True, timezone="Europe/Madird")
    assert not (tmp_path / "out").exists()
    (tmp_path / "out").mkdir()
    (tmp_path / "out" / "gtfs.zip").touch()
    with pytest.raises(heur.InputError, match="is not an export"):
        heur.export(scenario, None, tmp_path / "out", force=True)


def test_the_static_feed_needs_no_extra(scenario, command, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "google.transit.gtfs_realtime_pb2", None)
    ran = command("export", scenario.railway.folder, "--out", tmp_path / "out")
    assert (ran.code, "[realtime]" in ran.err) == (2, True)
    for _ in range(2):
        assert (
            command("export", scenario.railway.folder, "--out", tmp_path / "out", "--only", "static").code
            == 0
        )
    assert (tmp_path / "out" / "gtfs.zip").exists()
