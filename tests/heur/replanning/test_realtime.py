"""Trip updates, built with the reference's own bindings, as late and cancelled trains."""

import datetime
import json
from dataclasses import replace
from random import Random

import pytest
from google.protobuf import json_format, text_format
from google.transit import gtfs_realtime_pb2 as pb

import heur
from heur.kinds import simple_plan
from heur.updates.names import issued
from heur.updates.situation import with_trip_updates
from instances.clock import format_time, parse_time
from instances.recovery import CANCELLED, Leg, Recovery, plan_of
from tests.instances.gtfs.feeds import DATE, Feed, imported_railway

MIDNIGHT = int(datetime.datetime.fromisoformat(f"{DATE}T00:00+01:00").timestamp())
STOPS = [f"s{number}" for number in range(1, 21)]


@pytest.fixture(scope="module")
def railway(tmp_path_factory):
    """`long` has the reference's 20 stops, 3 minutes apart from 08:00, and may turn at the 15th."""
    feed = Feed()
    for at, stop in enumerate(STOPS):
        feed.stop(stop, stop.upper(), 41 + 0.02 * at)
    feed.trip("long", STOPS, 480, 3, direction_id=0, trip_short_name="4711")
    feed.trip("back", STOPS[::-1], 600, 3, direction_id=1).trip("night", "ABC", 1435)
    for trip, way, exact in (("T", "ABCDE", 0), ("exact", "EDCBA", 1)):
        period = {"start_time": "10:00:00", "end_time": "11:00:00", "headway_secs": 1200}
        feed.trip(trip, way, 0).add("frequencies", trip_id=trip, exact_times=exact, **period)
    return imported_railway(feed, tmp_path_factory.mktemp("live"), turn_back=["s15"])


def posix(time):
    return MIDNIGHT + round(60 * parse_time(time))


def message(*updates, at="07:50"):
    entities = "".join(f'entity {{ id: "{n}" trip_update {{ {text} }} }}' for n, text in enumerate(updates))
    header = f'header {{ gtfs_realtime_version: "2.0" timestamp: {posix(at)} }}'
    return text_format.Parse(header + entities, pb.FeedMessage())


def trip(name, more=""):
    return f'trip {{ trip_id: "{name}" {more} }} '


def stop(number, text):
    return f"stop_time_update {{ stop_sequence: {10 * number} {text} }} "


def delay(number, seconds):
    return stop(number, f"arrival {{ delay: {seconds} }} departure {{ delay: {seconds} }}")


@pytest.fixture
def read(railway):
    def scenario(*updates, at="07:50", on=railway, **keys):
        exact = heur.make_scenario(on, **{"tolerance": 0} | keys)
        return with_trip_updates(exact, message(*updates, at=at).SerializeToString())

    return scenario


def late(scenario):
    return [(one.train, one.station, one.minutes) for one in scenario.late]


def positions(scenario):
    return [
        (one.train, one.station, format_time(one.left), format_time(one.arrival)) for one in scenario.position
    ]


def outcomes(scenario):
    return [(update.outcome, update.note) for update in scenario.realtime.updates]


def test_the_references_first_example_is_on_time(read):
    scenario = read(trip("long") + delay(4, 0), at="08:08")
    assert (late(scenario), outcomes(scenario), scenario.now) == ([], [("used", "train 4711: on time")], 488)


@pytest.mark.parametrize(
    ("at", "expected"),
    [
        ("07:50", [("s3", 5)]),
        ("08:15", [("s5", "08:14", "08:17")]),  # the delay of the third stop holds at the fifth
        ("08:24", [("s9", "08:22", "08:25")]),  # it has made up four minutes, and they are behind it
        ("08:27", [("s10", "08:25", "08:28")]),  # nothing is known of the tenth stop, so it runs on to it
    ],
)
def test_the_references_second_example(read, at, expected):
    update = trip("long") + delay(3, 300) + delay(8, 60) + stop(10, "schedule_relationship: NO_DATA")
    scenario = read(update, at=at)
    assert [entry[1:] for entry in positions(scenario) + late(scenario)] == expected


@pytest.mark.parametrize(
    ("update", "expected"),
    [
        (delay(2, 120) + delay(6, 400), [("s2", 2), ("s6", 7)]),
        (stop(2, f"departure {{ time: {posix('08:10')} delay: 60 }}"), [("s2", 7)]),
        (stop(2, "arrival { delay: 240 }"), [("s2", 4)]),
        ('stop_time_update { stop_id: "s4" departure { delay: 180 } }', [("s4", 3)]),
        ("delay: 120 " + delay(5, 300), [("s1", 2), ("s5", 5)]),
        (stop(20, "arrival { delay: 600 }"), [("s19", 10)]),
        (delay(2, -120) + delay(3, 20), []),
    ],
)
def test_forms_of_a_delay(read, update, expected):
    assert [entry[1:] for entry in late(read(trip("long") + update))] == expected


def test_a_delay_carries_over_a_skipped_stop_and_a_long_dwell(read, tmp_path):
    scenario = read(trip("long") + delay(2, 300) + stop(3, "schedule_relationship: SKIPPED"), at="08:12")
    assert positions(scenario) == [("long", "s4", "08:11", "08:14")]
    feed = Feed().trip("t", "ABCD", 480).trip("u", "ABCD", 600).amend("t", "B", departure_time="08:08:00")
    on = imported_railway(feed, tmp_path)
    on = replace(on, stations={**on.stations, "B": on.stations["B"]._replace(dwell=1)})
    assert late(read(trip("t") + delay(1, 300), on=on)) == [("t", "A", 5), ("t", "B", 5)]


def test_a_train_on_its_last_section_arrives_late(read):
    scenario = read(trip("long") + delay(18, 600), at="09:05")
    assert positions(scenario) == [("long", "s20", "09:04", "09:07")]
    assert heur.check(scenario, simple_plan(scenario)).feasible


def test_runs_of_a_frequency_go_by_their_start(read):
    leaves = stop(1, f"departure {{ time: {posix('10:26')} }} schedule_relationship: UNSCHEDULED")
    scenario = read(
        trip("T", 'start_time: "10:23:00" start_date: "20260304" schedule_relationship: UNSCHEDULED')
        + leaves,
        trip("exact", 'start_time: "10:40:00"') + delay(2, 180),
        trip("exact", 'start_time: "10:41:00"') + delay(2, 180),
        trip("exact") + delay(2, 180),
        at="10:01",
    )
    assert late(scenario) == [("T@10:20:00", "A", 6), ("exact@10:40:00", "D", 3)]
    assert [outcome for outcome, _ in outcomes(scenario)] == ["used", "unmatched", "used", "unmatched"]


def test_a_trip_by_route_direction_and_start_and_last_nights(read):
    update = 'trip { route_id: "r1" direction_id: 0 start_time: "08:00:00" start_date: "20260304" }'
    assert late(read(update + delay(1, 60))) == [("long", "s1", 1)]
    for date in ("", 'start_date: "20260303"'):
        scenario = read(trip("night", date) + delay(2, 300), at="00:01")
        assert positions(scenario) == [("night@2026-03-03", "B", "00:00", "00:05")]


def test_updates_that_match_no_train_or_are_stale_are_named(read):
    scenario = read(
        trip("a bus") + delay(1, 60),
        trip("extra", "schedule_relationship: NEW") + delay(1, 60),
        trip("back", 'start_date: "20260305"') + delay(1, 60),
        trip("back") + delay(1, 60) + f"timestamp: {posix('08:00')}",
        trip("back") + delay(1, 240) + f"timestamp: {posix('09:29')}",
        trip("back") + delay(1, 120) + f"timestamp: {posix('09:28')}",
        trip("long") + delay(1, 60),
        trip("night", 'start_date: "20260304"') + delay(9, 60),
        at="09:30",
    )
    assert late(scenario) == [("back", "s20", 4)]
    assert outcomes(scenario) == [
        ("unmatched", "the railway has no such trip on 2026-03-04"),
        ("stale", "a later update is of the same trip"),
        ("stale", "a later update is of the same trip"),
        ("stale", "of the day 20260305, not of 2026-03-04"),
        ("used", "train back: 4 min late at S20"),
        ("stale", "an added trip that is over, or has no two stops on the railway"),
        ("stale", "the trip was over at 08:58"),
        ("unmatched", "it names no stop of the trip"),
    ]


@pytest.mark.parametrize(
    ("at", "skipped", "cancelled", "note"),
    [
        ("07:50", None, {0, 14}, "cancelled from S1 to S20"),
        ("08:10", None, {0, 14}, "cancelled from S1 to S20"),  # it has never left
        ("07:50", range(16, 21), {14}, "cancelled from S15 to S20"),
        ("07:50", range(1, 15), {0}, "cancelled from S1 to S15"),
        ("07:50", range(18, 21), set(), "only at a turn-back station"),
    ],
)
def test_cancelled_legs_must_not_run(read, railway, at, skipped, cancelled, note):
    update = trip("long", "" if skipped else "schedule_relationship: CANCELED")
    update += "".join(stop(number, "schedule_relationship: SKIPPED") for number in skipped or ())
    scenario = read(update, at=at)
    assert note in outcomes(scenario)[0][1]
    assert sum(v.rule == "forbid" for v in heur.check(scenario).violations) == len(cancelled)
    legs = {leg: CANCELLED for leg in (Leg("long", 0, 14), Leg("long", 14, 19)) if leg.first in cancelled}
    assert {v.rule for v in heur.check(scenario, plan_of(railway, Recovery(legs))).violations} <= {"stock"}


def test_a_duplicate_trip_does_not_cancel_the_train_that_both_are(read, tmp_path):
    on = imported_railway(Feed().trip("t", "ABC", 480).trip("twin", "ABC", 480), tmp_path)
    gone = [trip(name, "schedule_relationship: CANCELED") for name in ("t", "twin")]
    assert (len(read(gone[1], on=on).forbid), len(read(*gone, on=on).forbid)) == (0, 1)
    assert late(read(trip("twin") + delay(1, 120), on=on)) == [("t", "A", 2)]


def test_a_round_trip_through_the_export(railway, tmp_path):
    scenario = heur.make_scenario(railway, now="07:50", recover_by="12:00", max_delay=10)
    retimed = {
        Leg("long", 14, 19): tuple((526 + 3 * at, 529 + 3 * at) for at in range(5)),
        Leg("T@10:20:00", 0, 4): tuple((627 + 5 * at, 632 + 5 * at) for at in range(4)),
    }
    plan = plan_of(railway, Recovery({Leg("back", 5, 19): CANCELLED}, retimed=retimed))
    heur.export(scenario, plan, tmp_path / "out", force=True)
    again = with_trip_updates(heur.make_scenario(railway), tmp_path / "out" / "trip-updates.pb")
    assert late(again) == [("T@10:20:00", "A", 7), ("long", "s15", 4)] and again.now == 470
    assert [(pin.train, pin.origin, pin.destination) for pin in again.forbid] == [("back", "s15", "s1")]
    assert {violation.rule for violation in heur.check(again, plan).violations} <= {"stock", "room"}


def test_a_written_plan_is_checked_and_replanned_with_what_the_file_said(read, railway, tmp_path, command):
    scenario = read(trip("long") + delay(3, 300), trip("back") + delay(1, 120))
    plan = issued(scenario, simple_plan(scenario))
    result = heur.Result(scenario, plan, heur.check(scenario, plan))
    result.write(tmp_path / "plan", report=False)
    assert "2 used, 0 unmatched, 0 stale" in str(result) and len(result.summary["realtime"]["used"]) == 2
    ran = command("check", railway.folder, tmp_path / "plan", "--json")
    assert (ran.code, json.loads(ran.out)["cost"]) == (0, result.value)
    assert "kept with the plan: 2 late" in command("check", railway.folder, tmp_path / "plan").out
    stored, bare = heur.read_plan(tmp_path / "plan"), heur.make_scenario(railway)
    assert not heur.check(bare, replace(stored, realtime=None)).feasible
    later = message(trip("long") + delay(6, 480), at="08:21").SerializeToString()
    update = with_trip_updates(bare, later, stored)
    assert (update.now, update.latest_now) == (470, 501)
    assert (late(update), positions(update)) == ([("back", "s20", 2)], [("long", "s6", "08:20", "08:23")])


def test_solve_and_replan_start_from_the_file(railway, tmp_path, command):
    scenario, file = tmp_path / "s.toml", tmp_path / "updates.pb"
    scenario.write_text(f"railway = '{railway.folder}'\nmax_delay = 5\n")
    gone = trip("T", 'start_time: "10:20:00" schedule_relationship: CANCELED')
    file.write_bytes(message(trip("long") + delay(3, 300), gone, trip("a bus")).SerializeToString())
    options = ("--realtime", file, "--iterations", 50, "--no-report", "--out")
    ran = command("solve", scenario, *options, tmp_path / "first")
    assert ran.code == 0 and "2 used, 1 unmatched, 0 stale" in ran.out
    file.write_bytes(message(trip("long") + delay(6, 480), gone, at="08:21").SerializeToString())
    assert command("replan", scenario, tmp_path / "first", *options, tmp_path / "second").code == 0
    for name, now, minutes in (("first", 470, 5), ("second", 501, 8)):
        plan = heur.read_plan(tmp_path / name)
        trains = {train.id: train for train in plan.trains}
        assert (plan.now, trains["long"].calls[9].departure) == (now, 507 + minutes)
        assert "T@10:20:00" not in trains
        assert command("check", scenario, tmp_path / name).code == 0
    assert command("check", scenario, tmp_path / "second", "--after", tmp_path / "first").code == 0
    assert command("export", scenario, tmp_path / "second", "--out", tmp_path / "told").code == 0


def test_json_and_text_are_read_and_anything_else_is_refused(railway, tmp_path):
    feed, scenario = message(trip("long") + delay(3, 300)), heur.make_scenario(railway)
    for text in (json_format.MessageToJson(feed), str(feed)):
        assert late(with_trip_updates(scenario, text.encode())) == [("long", "s3", 5)]
    for on, source, cause in (
        (scenario, b"", "not a GTFS-Realtime feed"),
        (scenario, b"<html>403</html>", "not a GTFS-Realtime feed"),
        (scenario, feed.SerializeToString()[:-3], "cut short"),
        (scenario, tmp_path / "none.pb", "no such file"),
        (scenario, "https://example.org/trips.pb", "makes no request"),
        (heur.example("intercity"), feed.SerializeToString(), "import it"),
        (heur.example("mesa"), feed.SerializeToString(), "go with a blockage"),
    ):
        with pytest.raises(heur.InputError, match=cause):
            heur.solve(on, realtime=source)


def test_a_damaged_file_is_read_or_refused_and_never_crashes(railway):
    leaves = stop(2, f"departure {{ time: {posix('10:26')} }}")
    updates = [
        trip("long") + delay(3, 300),
        trip("T", 'start_time: "10:20:00" start_date: "20260304"') + leaves,
    ]
    whole, scenario, read = message(*updates).SerializeToString(), heur.make_scenario(railway), 0
    for seed in range(150):
        chance, content = Random(seed), bytearray(whole)
        content[chance.randrange(len(content))] = chance.randrange(256)
        try:
            read += with_trip_updates(scenario, bytes(content)).now >= 0
        except heur.InputError as error:
            assert "GTFS-Realtime" in str(error)
    assert 30 < read < 150
