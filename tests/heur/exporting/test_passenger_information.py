"""Destinations, numbers, rules of boarding, ids, delays and alerts, as the GTFS references have them."""

import csv
import io
import zipfile
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from random import Random

import gtfs_guru
import pytest
from google.transit import gtfs_realtime_pb2 as pb

import heur
from evaluators.blockage.checker.day import legs_by_train
from heur.feeds.exporting.changes import changes_of
from heur.updates.situation import after
from instances.clock import parse_time
from instances.gtfs.model import Part
from instances.gtfs.published import Clock, published_day
from instances.plan import Bus
from instances.railway import Call
from instances.recovery import CANCELLED, AddedRun, Leg, Recovery, plan_of
from instances.synthetic.blockages import random_blockage
from instances.synthetic.breakdown import random_breakdown
from instances.synthetic.shortage import random_shortage
from tests.evaluators.blockage.chance_plans import mutated
from tests.heur.exporting.validator import broken_rules
from tests.instances.gtfs.feeds import DATE, Feed, imported_railway

Trip, Stop, Alert = pb.TripDescriptor, pb.TripUpdate.StopTimeUpdate, pb.Alert
CLOSURE = {"from": "B", "to": "C", "start": "08:00", "end": "08:30"}


def line():
    """Train `t` is number 4711, and leaves A at 08:00. Other days have trips with the ids of new ones."""
    feed = Feed().trip("t", "ABCDE", 480, trip_headsign="Elm via Cedar", trip_short_name="4711")
    feed.trip("back", "EDCBA", 540).amend("t", "B", drop_off_type=1).amend("t", "D", pickup_type=1)
    feed.add("calendar_dates", service_id="fair", date="20260307", exception_type=1)
    return feed.trip("t/2", "AB", 600, service="fair").trip("X1", "AB", 700, service="fair")


@pytest.fixture(scope="module")
def railway(tmp_path_factory):
    return imported_railway(line(), tmp_path_factory.mktemp("line"), turn_back=["B", "C"])


class Exported:
    def __init__(self, scenario, plan, folder, **options):
        plan = plan_of(scenario, plan) if isinstance(plan, Recovery) else plan
        heur.export(scenario, plan, folder, **{"force": True} | options)
        messages = [
            pb.FeedMessage.FromString((folder / name).read_bytes())
            for name in ("trip-updates.pb", "alerts.pb")
        ]
        day = published_day(scenario.railway, options.get("date"), options.get("timezone"), [])
        assert [broken_rules(message, day) for message in messages] == [[], []]
        updates, alerts = (message.entity for message in messages)
        self.updates = {entity.id: entity.trip_update for entity in updates}
        self.alerts = [entity.alert for entity in alerts]
        assert len(self.updates) == len(updates) and len({entity.id for entity in alerts}) == len(alerts)
        with zipfile.ZipFile(folder / "gtfs.zip") as archive:
            trips, self.times = (
                list(csv.DictReader(io.StringIO(archive.read(name).decode())))
                for name in ("trips.txt", "stop_times.txt")
            )
        self.trips = {trip["trip_id"]: trip for trip in trips}

    def stops(self, key):
        """Each stop's id and its minutes late, or None if it is skipped."""
        return [
            (s.stop_id, None if s.schedule_relationship == Stop.SKIPPED else s.departure.delay / 60)
            for s in self.updates[key].stop_time_update
        ]


@pytest.fixture
def export(railway, tmp_path):
    def run(plan, on=railway, **keys):
        return Exported(heur.make_scenario(on, **(keys or {"blockage": CLOSURE})), plan, tmp_path / "out")

    return run


def timing(leaves, sections):
    return tuple((leaves + 5 * at, leaves + 5 * at + 5) for at in range(sections))


def test_a_short_turn_shows_its_new_destination_and_lets_everybody_off(export):
    found = export(Recovery({Leg("t", 1, 4): CANCELLED}))
    update = found.updates["t"]
    assert update.trip_properties.trip_headsign == found.trips["t"]["trip_headsign"] == "Birch"
    assert update.stop_time_update[1].stop_time_properties.HasField("drop_off_type")
    assert [row["drop_off_type"] for row in found.times if row["trip_id"] == "t"] == ["0", "0"]


def test_a_second_part_keeps_number_destination_and_rules_under_an_id_new_to_the_feed(export):
    found = export(Recovery({Leg("t", 1, 2): CANCELLED}, (AddedRun(("C", "B"), 520, "rail", False),)))
    assert set(found.updates) == {"t", "t/3", "X1/2"}
    properties, stops = found.updates["t/3"].trip_properties, found.updates["t/3"].stop_time_update
    assert (properties.trip_short_name, properties.trip_headsign) == ("4711", "Elm via Cedar")
    assert [stop.stop_time_properties.pickup_type for stop in stops] == [0, 1, 0]
    assert found.trips["t/3"]["trip_short_name"] == "4711"
    assert [row["pickup_type"] for row in found.times if row["trip_id"] == "t/3"] == ["0", "1", "0"]


def test_a_held_train_is_late_from_there_on(export):
    found = export(Recovery(retimed={Leg("t", 1, 4): timing(492, 3)}), blockage=CLOSURE | {"tracks_left": 1})
    assert found.stops("t") == [("A", 0), ("B", 7), ("C", 7), ("D", 7), ("E", 7)]
    assert found.updates["t"].stop_time_update[1].arrival.delay == 0
    (alert,) = found.alerts
    assert alert.effect == Alert.SIGNIFICANT_DELAYS
    assert alert.header_text.translation[0].text.endswith("between Birch and Cedar, 08:00–08:30.")


def test_a_second_part_that_does_not_wait_is_no_through_ride(export):
    found = export(Recovery(retimed={Leg("t", 0, 1): timing(495, 1), Leg("t", 1, 4): timing(487, 3)}))
    assert found.stops("t") == [("A", 15), ("B", 15), ("C", None), ("D", None), ("E", None)]
    stops = found.updates["t/3"].stop_time_update
    assert [(s.stop_id, s.departure.time - s.departure.scheduled_time) for s in stops] == [
        (stop, 120) for stop in "BCDE"
    ]


def test_a_train_that_ends_on_its_way_and_sets_back(export):
    back = AddedRun(("D", "C"), 505, "rail", False)
    scenario = {"now": "08:12", "blockage": {"from": "D", "to": "E", "start": "08:12", "end": "10:00"}}
    found = export(Recovery(added_runs=(back,), retimed={Leg("t", 2, 4): timing(490, 1)}), **scenario)
    assert found.stops("t")[3:] == [("D", 0), ("E", None)]
    assert [update.trip_properties.trip_headsign for update in found.updates.values()] == ["Damson", "Cedar"]


def test_a_train_that_turns_where_it_was_to_pass_sets_down_there(export, tmp_path):
    feed = line().trip("fast", "ACE", 600, every=10)
    railway = imported_railway(feed, tmp_path / "fast", turn_back=["D"])
    closed = {"station": "E", "start": "10:00", "end": "11:00"}
    found = export(Recovery({Leg("fast", 3, 4): CANCELLED}), railway, closed_track=[closed])
    assert [stop.stop_id for stop in found.updates["fast"].stop_time_update] == ["A", "C", "D"]
    assert found.trips["fast"]["trip_headsign"] == "Damson"
    assert found.alerts[0].header_text.translation[0].text == "Fewer tracks are open at Élm, 10:00–11:00."


def test_each_disruption_has_its_alert(export):
    recovery = Recovery({Leg("back", 2, 4): CANCELLED}, retimed={Leg("t", 0, 4): timing(489, 4)})
    late = {"train": 4711, "station": "A", "minutes": 9}
    closed, delayed = export(recovery, blockage=CLOSURE, late=late).alerts
    assert (closed.effect, delayed.effect) == (Alert.REDUCED_SERVICE, Alert.SIGNIFICANT_DELAYS)
    assert [entity.trip.trip_id for entity in delayed.informed_entity] == ["t"]
    text = "Train 4711, the 08:00 from Alder, is delayed by 9 min at Alder."
    assert delayed.header_text.translation[0].text == text
    _, knock_on = export(recovery, late=late).alerts
    assert knock_on.description_text.translation[0].text.endswith("1 trip with skipped stops.")


def test_one_direction_slow_running_and_a_closed_station(export):
    found = export(
        Recovery(retimed={Leg("t", 2, 4): ((490, 495), (495, 503))}),
        blockage=CLOSURE | {"from": "C", "to": "B", "one_way": True},
        slow=CLOSURE | {"from": "D", "to": "E", "minutes": 3},
        closed_station={"station": "C", "start": "08:05", "end": "08:12"},
    )
    assert found.stops("t") == [("A", 0), ("B", 0), ("C", None), ("D", 0), ("E", 3)]
    assert [(alert.effect, alert.header_text.translation[0].text) for alert in found.alerts] == [
        (Alert.REDUCED_SERVICE, "No trains run from Cedar to Birch, 08:00–08:30."),
        (Alert.SIGNIFICANT_DELAYS, "Trains take 3 min longer between Damson and Élm, 08:00–08:30."),
        (Alert.NO_SERVICE, "Trains do not stop at Cedar, 08:05–08:12."),
    ]
    (period,), (entity,) = found.alerts[2].active_period, found.alerts[2].informed_entity
    assert (period.end - period.start, entity.stop_id, entity.route_id) == (7 * 60, "C", "r1")


def test_an_alert_gives_the_times_that_the_clocks_show(tmp_path):
    night = imported_railway(Feed().trip("t", "ABC", 27 * 60), tmp_path)
    scenario = heur.make_scenario(night, blockage=CLOSURE | {"start": "26:55", "end": "27:15"})
    for date, shown in (("2026-03-28", "03:55–04:15"), ("2026-10-24", "02:55–02:15"), (DATE, "02:55–03:15")):
        (alert,) = Exported(scenario, None, tmp_path / "out", date=date).alerts
        assert shown in alert.header_text.translation[0].text


def test_a_spur_that_is_left_out_is_skipped(tmp_path, export):
    spur = imported_railway(Feed().trip("t", "ABCBD", 480), tmp_path, turn_back=["B"])
    found = export(Recovery({Leg("t", 1, 3): CANCELLED}), on=spur)
    assert found.stops("t") == [("A", 0), ("B", 0), ("C", None), ("B", 0), ("D", 0)]
    assert list(found.updates) == ["t"] and not found.updates["t"].HasField("trip_properties")


def test_a_shortened_run_with_only_a_headway_is_replaced(tmp_path, export):
    feed = Feed().trip("f", "ABC", 0)
    feed.add("frequencies", trip_id="f", start_time="08:00:00", end_time="08:01:00", headway_secs=600)
    on = imported_railway(feed, tmp_path, turn_back=["B"])
    (update,) = export(Recovery({Leg("f@08:00:00", 1, 2): CANCELLED}), on=on).updates.values()
    assert (update.trip.schedule_relationship, update.trip.start_time) == (Trip.REPLACEMENT, "08:00:00")
    assert [(s.stop_id, s.schedule_relationship) for s in update.stop_time_update] == [("A", 0), ("B", 0)]


def test_an_added_trip_that_a_replan_withdraws_skips_every_stop(railway, tmp_path):
    scenario = heur.make_scenario(railway, blockage=CLOSURE)
    plan = replace(
        plan_of(railway, Recovery(added_runs=(AddedRun(("C", "B"), 520, "rail", False),))), now=480
    )
    for now in ("08:10", "08:20"):
        update = after(scenario, plan, now)
        plan = replace(plan_of(railway, Recovery()), now=update.latest_now, past=update.past)
        (withdrawn,) = Exported(scenario, plan, tmp_path / "out").updates.values()
        assert (withdrawn.trip.trip_id, withdrawn.trip.schedule_relationship) == ("X1/2", Trip.NEW)
        assert [stop.schedule_relationship for stop in withdrawn.stop_time_update] == [Stop.SKIPPED] * 2


def test_a_trip_that_is_part_of_another_train_shares_its_fate(railway):
    day = published_day(railway, None, None, [])
    portion = day.trips["t"]._replace(id="portion", times=day.trips["t"].times[1:4])
    day = replace(day, trips={**day.trips, "portion": portion}, parts=(Part("portion", "t", 20, 40),))
    plan = plan_of(railway, Recovery({Leg("t", 2, 4): CANCELLED}, retimed={Leg("t", 1, 2): timing(488, 1)}))
    (change,) = (change for change in changes_of(railway, day, plan) if change.key == "portion")
    assert [(time.stop, time.departure) for time in change.trip.times] == [("B", 488), ("C", 493)]


def test_replacement_buses_are_in_the_static_feed_and_the_alert(railway, export, tmp_path):
    calls = tuple(Call(station, 510 + 10 * at, 512 + 10 * at) for at, station in enumerate("BCBC"))
    plan = replace(plan_of(railway, Recovery({Leg("t", 1, 2): CANCELLED})), buses=(Bus("B1", calls),))
    found = export(plan, blockage=CLOSURE, buses={"count": 1})
    buses = [trip["trip_headsign"] for trip in found.trips.values() if trip["route_id"] == "replacement-bus"]
    assert sorted(buses) == ["Birch", "Cedar", "Cedar"]
    update = found.updates["replacement-bus-B-C-08:52"]
    assert (update.trip.route_id, [stop.stop_id for stop in update.stop_time_update]) == ("r1", ["B", "C"])
    assert found.alerts[0].description_text.translation[0].text.endswith("buses call at Birch, Cedar.")
    assert not gtfs_guru.validate(str(tmp_path / "out" / "gtfs.zip")).errors()


def test_a_closed_station_is_closed_only_to_trains_where_buses_call(railway, export):
    calls = (Call("B", 490, 490), Call("C", 500, 500))
    closed = {"station": "C", "start": "08:00", "end": "08:30"}
    plan = replace(
        plan_of(heur.make_scenario(railway, closed_station=closed), Recovery()), buses=(Bus("B1", calls),)
    )
    alert = export(plan, closed_station=closed, buses={"count": 1}).alerts[0]
    assert [(one.route_id, one.stop_id, one.trip.trip_id) for one in alert.informed_entity] == [
        ("r1", "C", "t")
    ]
    assert "buses call at Birch, Cedar" in alert.description_text.translation[0].text


def test_a_delay_over_midnight_counts_from_the_published_time(tmp_path, export):
    night = imported_railway(Feed().trip("t", "ABCD", 1425, 10), tmp_path)
    late = Recovery(retimed={Leg("t@2026-03-03", 0, 3): ((0, 0), (15, 20), (20, 30))})
    (update,) = export(
        late, on=night, late=[{"train": "t@2026-03-03", "station": "B", "minutes": 15}]
    ).updates.values()
    assert update.trip.start_date == "20260303" and update.stop_time_update[0].departure.delay == 20 * 60


def test_a_users_file_in_an_export_stays(export, tmp_path):
    export(Recovery())
    (tmp_path / "out" / "notes.txt").write_text("mine")
    export(Recovery({Leg("t", 0, 4): CANCELLED}))
    assert (tmp_path / "out" / "notes.txt").read_text() == "mine"


def held(scenario, recovery, chance):
    """One more leg that is late from some station on, and so is the rest of its train, or is not."""
    trains = scenario.railway.trains.values()
    train = chance.choice([t for t in trains if t.calls[-1].arrival > scenario.now] or [*trains])
    at, minutes = chance.randrange(len(train.calls) - 1), chance.choice([2, 4, 10])
    times = [
        (a.departure + minutes * (k >= at), b.arrival + minutes * (k >= at))
        for k, (a, b) in enumerate(pairwise(train.calls))
    ]
    legs = [leg for leg in legs_by_train(scenario)[train.id] if leg.last > at][: chance.choice([1, 9])]
    retimed = {leg: tuple(times[leg.first : leg.last]) for leg in legs}
    return replace(recovery, retimed={**recovery.retimed, **retimed})


def assert_tells_the_plan(scenario, plan, folder, **options):
    """An app that applies the updates, and one that reads the static feed, both offer the plan's rides."""
    railway, found = scenario.railway, Exported(scenario, plan, folder, date=DATE, **options)
    day = published_day(railway, DATE, None, [])
    clock = Clock(day)
    live = {key: [(t.stop, t.arrival, t.departure) for t in trip.times] for key, trip in day.trips.items()}
    for key, update in found.updates.items():
        stops = update.stop_time_update
        assert (update.trip.schedule_relationship == Trip.NEW) == (key not in day.trips)
        assert all(a.stop_sequence < b.stop_sequence for a, b in pairwise(stops))
        live[key] = [
            (s.stop_id, clock.minutes(s.arrival.time), clock.minutes(s.departure.time))
            for s in stops
            if s.schedule_relationship != Stop.SKIPPED
        ]
    static = {key: [] for key in found.trips}
    for row in found.times:
        static[row["trip_id"]].append(
            (row["stop_id"], parse_time(row["arrival_time"]), parse_time(row["departure_time"]))
        )
    assert static == {key: stops for key, stops in live.items() if stops}
    assert all(a[1] <= a[2] <= b[1] for stops in static.values() for a, b in pairwise(stops))
    offered = Counter((a[0], a[2], b[0], b[1]) for stops in static.values() for a, b in pairwise(stops))
    run = Counter(
        (a.station, a.departure, b.station, b.arrival)
        for train in plan.trains
        if not train.empty
        for a, b in pairwise(call for call in train.calls if call.stop)
    )
    assert not run - offered and all(origin == destination for origin, _, destination, _ in offered - run)
    assert all(alert.informed_entity and alert.header_text.translation for alert in found.alerts)


def test_any_plan_of_a_blockage_is_exported_as_it_runs(tmp_path):
    feasible = 0
    for seed in range(24):
        chance = Random(seed)
        if seed % 2:
            features = [
                "holding",
                *chance.sample(["single_track", "late", "caught", "turn_back", "closed_station", "slow"], 3),
            ]
            scenario = random_blockage(seed, "small", features)
        else:  # trains that reverse, and that come the same way twice
            feed = Feed()
            for number, way in enumerate(chance.choices(["ABCBD", "ABCABC", "CBABA", "DBA", "ABABAB"], k=4)):
                feed.trip(f"t{number}", way, 480 + 45 * number)
            on = imported_railway(feed, tmp_path / f"railway-{seed}", turn_back=["A", "B"])
            scenario = heur.make_scenario(on, now="07:00", recover_by="13:00", max_delay=10)
        recovery = Recovery()
        for _ in range(4):
            recovery = chance.choice([held, mutated])(scenario, recovery, chance)
            plan = plan_of(scenario, recovery)
            if (verdict := heur.check(scenario, plan)).figures:
                assert_tells_the_plan(scenario, plan, tmp_path / "out", force=not verdict.feasible)
                feasible += verdict.feasible
    assert feasible >= 6


@pytest.mark.parametrize("random_scenario", [random_blockage, random_shortage, random_breakdown])
def test_any_plan_that_the_search_finds_is_exported_as_it_runs(tmp_path, random_scenario):
    results = [heur.solve(random_scenario(seed), iterations=30) for seed in range(8)]
    for result in (feasible := [result for result in results if result.feasible]):
        assert_tells_the_plan(result.scenario, result.plan, tmp_path / "out", force=False)
    assert len(feasible) >= 4
