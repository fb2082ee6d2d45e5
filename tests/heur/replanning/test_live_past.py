"""The past is what the feed says: where trains are, what follows for others, and what is no news."""

from dataclasses import replace

import pytest
from google.transit import gtfs_realtime_pb2 as pb

import heur
from heur.updates.situation import with_trip_updates
from instances.clock import format_time, parse_time
from instances.files import limits
from instances.gtfs.published import published_day
from scripts.running_day import RunningDay
from tests.heur.replanning.test_realtime import delay, late, message, outcomes, positions, posix, stop, trip
from tests.instances.gtfs.feeds import Feed, imported_railway

CANCELED = "schedule_relationship: CANCELED"


def feed(*updates, at):
    return message(*updates, at=at).SerializeToString()


def line(tmp_path, **options):
    """One unit goes from A to E at 10:00, back at 10:50, and out again at 11:40; `w` meets it at C."""
    trips = Feed().trip("e", "ABCDE", 600, 10).trip("back", "EDCBA", 650, 10).trip("e2", "ABCDE", 700, 10)
    return imported_railway(trips.trip("w", "EDCBA", 602, 10), tmp_path, **options)


def solved(railway, *updates, at, **keys):
    result = heur.solve(
        heur.make_scenario(railway, max_delay=30, **keys), iterations=100, realtime=feed(*updates, at=at)
    )
    assert result.feasible, result.broken_rules
    return result


def replanned(result, *updates, at):
    bare = result.scenario.replace(realtime=None, past=None, now=None)
    later = heur.replan(bare, result, iterations=100, realtime=feed(*updates, at=at))
    assert later.feasible, later.broken_rules
    return later


def times(result, train, station):
    rows = (row for row in result.plan.trains if row.planned == train)
    return [
        format_time(t) for row in rows for call in row.calls if call.station == station for t in call[1:3]
    ]


@pytest.mark.parametrize("at", ["10:20", "10:24"])  # at the second, the timetable has the other train gone
def test_no_train_is_sent_against_a_late_one_on_single_track(tmp_path, at):
    result = solved(line(tmp_path, single_track=["B..C"]), trip("e") + delay(2, 480), at=at)
    assert times(result, "e", "C")[0] == "10:28" and times(result, "w", "C")[1] == "10:29"


def test_an_express_is_taken_to_be_as_far_back_as_its_arrival_allows(tmp_path):
    on = imported_railway(Feed().trip("local", "ABCDE", 480).trip("x", "AE", 615, 20), tmp_path)
    closure = {"from": "B", "to": "C", "start": "10:42", "end": "11:00"}
    result = solved(on, trip("x") + delay(2, 1500), at="10:42", blockage=[closure])
    assert positions(result.scenario) == [("x", "B", "10:40", "10:45")]
    assert all(
        call.arrival >= 660 for row in result.plan.trains if row.planned == "x" for call in row.calls[2:]
    )


@pytest.mark.parametrize("at", ["10:01", "10:45"])
def test_a_train_that_is_cancelled_when_it_is_due_has_never_left(tmp_path, at):
    result = solved(line(tmp_path), trip("e", CANCELED), at=at, added_runs=False)
    assert not times(result, "e", "A") and not (times(result, "back", "E") and times(result, "w", "E"))


def test_one_that_was_seen_running_has_left_whatever_is_cancelled(tmp_path):
    first = solved(line(tmp_path), trip("e") + delay(2, 0), at="10:05")
    later = replanned(first, trip("e", CANCELED), at="10:15")
    assert times(later, "e", "E") == ["10:40"] * 2 and "as it has left" in outcomes(later.scenario)[0][1]


def test_a_train_with_no_update_waits_for_its_late_unit_and_one_that_has_left_had_another(tmp_path):
    railway, slow = line(tmp_path), trip("e") + delay(5, 1200)
    waits = solved(railway, slow, at="10:55")
    assert late(waits.scenario) == [("back", "E", 5)] and times(waits, "back", "E")[:1] in ([], ["11:05"])
    gone = solved(railway, slow, trip("back") + delay(2, 0), at="10:55")
    assert times(gone, "back", "E") == ["10:50"] * 2 and not gone.orders
    gone.write(tmp_path / "plan", report=False)
    assert heur.check(heur.make_scenario(railway, max_delay=30), heur.read_plan(tmp_path / "plan")).feasible


def test_a_delay_stays_until_it_is_belied_and_a_cancellation_until_it_is_left_out(tmp_path):
    first = solved(line(tmp_path), trip("e") + delay(2, 300), trip("e2", CANCELED), at="09:50")
    silent = replanned(
        first, trip("e") + stop(2, "schedule_relationship: NO_DATA"), trip("e2", CANCELED), at="09:55"
    )
    assert times(silent, "e", "C")[0] == "10:25" and not silent.orders
    well = replanned(silent, trip("e") + delay(2, 0), at="09:58")
    assert times(well, "e", "C")[0] == "10:20" and times(well, "e2", "A") and not well.all_orders
    assert ("used", "train e2 is no longer cancelled") in outcomes(well.scenario)


def test_a_prediction_within_the_tolerance_causes_nothing(tmp_path):
    railway = line(tmp_path, single_track=["B..C"])
    assert not solved(railway, trip("e") + delay(2, 120), at="10:15").orders
    assert solved(railway, trip("e") + delay(2, 120), at="10:15", tolerance=1).orders


def test_a_skipped_stop_is_passed_and_published_so(tmp_path):
    result = solved(line(tmp_path), trip("e") + stop(4, "schedule_relationship: SKIPPED"), at="10:05")
    heur.export(result.scenario, result.plan, tmp_path / "out")
    (entity,) = pb.FeedMessage.FromString((tmp_path / "out" / "trip-updates.pb").read_bytes()).entity
    assert [
        s.stop_id for s in entity.trip_update.stop_time_update if s.schedule_relationship == s.SKIPPED
    ] == ["D"]
    assert not next(row for row in replanned(result, at="10:35").plan.trains if row.id == "e").calls[3].stop


def test_an_added_trip_takes_the_single_track(tmp_path):
    calls = "".join(
        f'stop_time_update {{ stop_id: "{at}" arrival {{ time: {posix(time)} }} }}'
        for at, time in (("C", "10:08"), ("B", "10:14"))
    )
    result = solved(
        line(tmp_path, single_track=["B..C"]), trip("extra", "schedule_relationship: NEW") + calls, at="09:55"
    )
    assert times(result, "e", "B")[1] == "10:15" and "the added trip extra" in result.orders[0].text


@pytest.mark.parametrize("now", ["07:00", "07:20", "07:45"])
def test_the_products_own_export_changes_nothing(tmp_path, now):
    railway = imported_railway(Feed().shuttle(every=15), tmp_path, turn_back=["B", "D"])
    closure = {"from": "B", "to": "D", "start": "07:00", "end": "08:30"}
    scenario = heur.make_scenario(railway, blockage=[closure], max_delay=10, buses=[{"count": 2}])
    first = heur.solve(scenario, iterations=300)
    heur.export(scenario, first.plan, tmp_path / "out")
    told = pb.FeedMessage.FromString((tmp_path / "out" / "trip-updates.pb").read_bytes())
    told.header.timestamp = posix(now)
    again = with_trip_updates(scenario, told.SerializeToString(), first.plan)
    assert any(entity.id.endswith("/2") for entity in told.entity)
    assert not (again.late or again.position or again.forbid) and again.past.plan == first.plan


def test_an_added_run_of_the_plan_can_be_late(tmp_path):
    railway = line(tmp_path)
    run = {"from": "A", "to": "E", "departure": "11:00", "composition": "rail"}
    first = heur.solve(heur.make_scenario(railway, now="10:55", pin=[run], max_delay=30), iterations=100)
    added = next(row for row in first.plan.trains if row.calls[0].departure == 660 and not row.planned)
    late_at_c = f'stop_time_update {{ stop_id: "C" arrival {{ time: {posix("11:26")} }} }}'
    later = replanned(first, trip(added.id, "schedule_relationship: NEW") + late_at_c, at="11:22")
    assert next(row for row in later.plan.trains if row.id == added.id).calls[2].arrival == parse_time(
        "11:26"
    )


@pytest.fixture
def read(tmp_path):
    def scenario(trips, *updates, at):
        railway = imported_railway(trips, tmp_path / str(len(list(tmp_path.iterdir()))))
        return with_trip_updates(heur.make_scenario(railway), feed(*updates, at=at))

    return scenario


def test_a_loops_station_is_the_call_nearest_in_time_or_is_named_as_doubtful(read):
    loop, back = (
        Feed().stop("F", "Fir", 40.01, -2.9).trip("l", "ABFA", 600, 10),
        f'stop_time_update {{ stop_id: "A" arrival {{ time: {posix("10:36")} }} }}',
    )
    assert positions(read(loop, trip("l") + back, at="10:25")) == [("l", "A", "10:24", "10:36")]
    doubtful = trip("l") + 'stop_time_update { stop_id: "A" arrival { delay: 600 } }'
    assert "needs a stop_sequence" in outcomes(read(loop, doubtful, at="09:50"))[0][1]


def test_a_spare_platform_a_change_of_platform_another_id_and_milliseconds(read):
    trips = Feed().stop("P", "Park", 40.1, location_type=1)
    trips.stop("P1", "Park 1", 40.1, parent_station="P").stop("P2", "Park 2", 40.1, parent_station="P")
    trips.trip("t", ["D", "E", "P1"], 600, direction_id=0).trip("u", ["P1", "E", "D"], 660, direction_id=1)
    assert late(
        read(trips, trip("u") + 'stop_time_update { stop_id: "P2" departure { delay: 600 } }', at="10:30")
    ) == [("u", "P", 10)]
    pair = [
        stop(3, 'stop_id: "P1" schedule_relationship: SKIPPED'),
        stop(3, 'stop_id: "P2" arrival { delay: 0 }'),
    ]
    for both in (pair, pair[::-1]):
        assert outcomes(read(trips, trip("t") + "".join(both), at="09:55")) == [("used", "train t: on time")]
    other = trip("0600", 'route_id: "r1" direction_id: 0 start_time: "10:00:00"')
    assert late(
        read(trips, other + stop(1, f"departure {{ time: {1000 * posix('10:12')} }}"), at="09:55")
    ) == [("t", "D", 12)]


def test_the_night_is_the_one_in_which_the_file_was_made(read):
    trips = Feed().trip("over", "ABC", 1410, 10).trip("across", "ABCD", 1425, 10).trip("after", "ABC", 1450)
    trips.trip("f", "CBA", 0).add(
        "frequencies",
        trip_id="f",
        start_time="24:10:00",
        end_time="24:50:00",
        headway_secs=1200,
        exact_times=1,
    )
    assert outcomes(read(trips, trip("over") + delay(3, 1800), at="00:05"))[0][0] == "unmatched"
    for named in (
        trip("after", 'start_date: "20260304"'),
        'trip { route_id: "r1" start_time: "00:10:00" trip_id: "after" }',
    ):
        assert late(read(trips, named + delay(1, 420), at="00:05")) == [("after@2026-03-03", "A", 7)]
    run = trip("f", 'start_date: "20260303" start_time: "24:30:00"') + delay(1, 300)
    assert late(read(trips, run, at="00:05")) == [("f@24:30:00@2026-03-03", "C", 5)]
    by_time = stop(2, f"departure {{ time: {posix('00:15')} }}")
    for told in (by_time, delay(2, 1200)):
        assert late(read(trips, trip("across") + told, at="00:05"))[-1] == ("across@2026-03-03", "C", 20)


def test_an_impossible_update_is_passed_over_and_the_rest_are_used(read):
    trips = Feed().shuttle()
    scenario = read(
        trips,
        trip("n450") + delay(1, 25 * 3600),
        trip("s450") + delay(1, 3000) + delay(2, 0),
        trip("n480") + delay(1, 600) + f"timestamp: {posix('05:00')}",
        at="07:20",
    )
    assert late(scenario) == [("n480", "A", 10)]
    assert {note for _, note in outcomes(scenario)} >= {
        "its times run backwards",
        "it is 25 hours off its timetable, and so of another day",
    }


def test_a_file_of_something_else_or_past_the_limits_is_refused_with_the_cause(tmp_path, monkeypatch):
    scenario, header = heur.make_scenario(line(tmp_path)), 'header { gtfs_realtime_version: "2.0" }'
    monkeypatch.setattr(limits, "UPDATES", 2)
    for content, cause in (
        (
            f'{header} entity {{ id: "1" vehicle {{ }} }}'.encode(),
            "no trip updates, but only 1 vehicle position",
        ),
        (feed(trip("e", 'start_date: "20260305"') + delay(1, 60), at="34:00"), "made on 2026-03-05 at 10:00"),
        (b'{"Header": {}, "Entities": []}', "keys Header, Entities"),
        (f"{header} entity {{ idd: 1 }}".encode(), "idd"),
        (feed(*[trip("e")] * 3, at="10:00"), "3 entities; the limit is 2"),
        (b" " * (limits.UPDATES_BYTES + 1), "limit of 20 MB"),
    ):
        with pytest.raises(heur.InputError, match=cause):
            heur.solve(scenario, realtime=content)


@pytest.mark.parametrize("seed", range(4))
def test_a_running_day_stays_feasible_through_its_replans(tmp_path, seed):
    railway = imported_railway(
        Feed().shuttle(every=15), tmp_path, single_track=["B..C"] * (seed % 2), turn_back=["C"]
    )
    world, scenario = (
        RunningDay(railway, published_day(railway, None, None, []), seed, 6),
        heur.make_scenario(railway, max_delay=30),
    )
    result = heur.solve(scenario, iterations=20, realtime=world.updates(420))
    for now in range(424, 560, 4):
        result = heur.replan(scenario, result, iterations=20, realtime=world.updates(now))
        assert result.feasible, (now, result.broken_rules)
        world.plan = replace(result.plan, past=None)
    assert world.delays > 5


def test_a_train_that_is_held_short_of_its_predicted_arrival_stays_in_the_section(tmp_path):
    trips = Feed().trip("ahead", "ABCDE", 600, 10).trip("e", "ABCDE", 605, 10)
    closure = {"from": "C", "to": "D", "start": "10:19", "end": "10:40"}
    first = solved(
        imported_railway(trips, tmp_path), trip("e") + delay(3, 180), at="10:19", blockage=[closure]
    )
    assert positions(first.scenario)[0][::3] == ("e", "10:28")
    arrival = times(first, "e", "C")[0]
    assert arrival > "10:28"
    later = replanned(first, trip("e") + delay(3, 60 * int(parse_time(arrival) - 625)), at="10:28")
    assert (times(later, "e", "C")[0], later.orders) == (arrival, ())
