"""The plain checker on least times, halts, positions, stations' tracks and set-backs, each rule by hand."""

from dataclasses import replace

import pytest

import heur
from evaluators.blockage.checker.day import read_day
from heur.updates.situation import after
from instances.clock import format_time, parse_time
from instances.frozen import FrozenDict
from instances.railway import Shunt, Stock
from instances.recovery import CANCELLED, Leg, Recovery, plan_of
from tests.evaluators.blockage import line
from tests.evaluators.blockage.line import blocked, late
from tests.evaluators.blockage.shuttle import run
from tests.evaluators.blockage.test_holding import ALONE, BACK, HOLDS, OPPOSED, TWO, broken

PASSES = {"B": {"stop": False}}
BRAKES = {"brake": 1, "accelerate": 2}
BRAKING = ALONE | {"calls": PASSES, "settings": BRAKES}
JUNCTION = {"calls": PASSES, "stations": {"B": {"tracks": 0}}}
QUICK = {"calls": {station: {"min_run": 3, "min_dwell": 0} for station in "ABCD"}}
CAUGHT = {"now": "08:02"}
NO_CHANGE = {"change": 0, "recovery": 0, "delay": 0, "cancellation": 0, "off_balance": 0}
BY_STOP = {"costs": NO_CHANGE | {"stop_delay": 1, "missed_stop": 100}}


def railway_of(calls=None, settings=None, **keys):
    """The line, with columns of the timetable by station for all trains, and further settings."""
    railway = line.railway(**keys)
    trains = {
        name: train._replace(calls=tuple(c._replace(**(calls or {}).get(c.station, {})) for c in train.calls))
        for name, train in railway.trains.items()
    }
    settings = railway.settings.model_copy(update=settings or {})
    return replace(railway, trains=FrozenDict(trains), settings=settings)


def judged(railway, keys, decisions):
    scenario = line.scenario(railway_of(**railway), **keys)
    plan = line.plan(scenario, **decisions)
    day = read_day(scenario, plan)
    assert day.faults or plan_of(scenario, day.recovery()) == plan
    return heur.check(scenario, plan)


def at(station, **keys):
    return {"stations": {station: keys}}


def position(station, arrival, left=None, now="08:06"):
    return {"now": now, "position": {"train": "e1", "station": station, "arrival": arrival, "left": left}}


def closed(start, end, count=1):
    return {"closed_track": {"station": "C", "start": start, "end": end, "count": count}}


def timed(stations, *times, empty=True):
    """An added run by each departure and arrival."""
    minutes = list(map(parse_time, times))
    return run(stations, times[0], empty=empty)._replace(timing=tuple(zip(minutes[::2], minutes[1::2])))


WAITS = timed("ABCDE", "07:50", "07:54", "07:54", "07:58", "08:08", "08:12", "08:12", "08:16")
WAITS_LONGER = timed("ABCDE", "07:50", "07:54", "07:54", "07:58", "08:11", "08:15", "08:15", "08:19")

# The railway, the scenario's keys, the decisions, and the violations.
RULES = {
    "several holds": (ALONE, HOLDS, {"e1": {"A": "08:02", "B": "08:09", "D": "08:30"}}, []),
    "making up time": (ALONE | QUICK, HOLDS, {"e1": {"A": "08:02", "to B": "08:05", "to C": "08:08"}}, []),
    "quicker than min_run": (
        ALONE | QUICK,
        HOLDS,
        {"e1": {"A": "08:02", "to B": "08:04"}},
        ["running time e1 Aston to Brook 08:02"],
    ),
    "time that is not made up": (
        ALONE | QUICK,
        HOLDS,
        {"e1": {"D": "08:16"}},
        ["running time e1 Dale to Elm 08:16"],
    ),
    "never before its time": (
        ALONE | QUICK,
        {},
        {"e1": {"to B": "08:03"}},
        ["running time e1 Aston to Brook 08:00"],
    ),
    "a min_run above the planned time": (
        ALONE | {"calls": {"D": {"min_run": 5}}},
        {},
        {},
        ["running time e1 Dale to Elm 08:14"],
    ),
    "and so run": (ALONE | {"calls": {"D": {"min_run": 5}}}, {}, {"e1": {"to E": "08:19"}}, []),
    "but not in the past": (ALONE | {"calls": {"D": {"min_run": 5}}}, {"now": "08:19"}, {}, []),
    "held at a pass": (BRAKING, HOLDS, {"e1": {"to B": "08:05", "B": "08:07", "to C": "08:13"}}, []),
    "with no braking": (
        BRAKING,
        HOLDS,
        {"e1": {"B": "08:07", "to C": "08:13"}},
        ["running time e1 Aston to Brook 08:00"],
    ),
    "with no accelerating": (
        BRAKING,
        HOLDS,
        {"e1": {"to B": "08:05", "B": "08:07"}},
        ["running time e1 Brook to Cole 08:07"],
    ),
    "a halt of no time": (BRAKING, HOLDS, {"e1": {"to B": "08:05", "to C": "08:11"}}, []),
    "is followed by accelerating too": (
        BRAKING,
        HOLDS,
        {"e1": {"to B": "08:05"}},
        ["running time e1 Brook to Cole 08:05"],
    ),
    "caught, and held in the section": (BRAKING, CAUGHT, {"e1": {"to B": "08:05"}}, []),
    "caught, and halting": (BRAKING, CAUGHT, {"e1": {"to B": "08:05", "to C": "08:11"}}, []),
    "caught, held and halting": (BRAKING, CAUGHT, {"e1": {"to B": "08:09", "to C": "08:15"}}, []),
    "no halt where it has passed": (
        BRAKING,
        {"now": "08:05"},
        {"e1": {"to B": "08:05", "to C": "08:11"}},
        ["window e1 Aston to Brook 08:04"],
    ),
    "a stop needs no braking": (BRAKING, HOLDS, {"e1": {"C": "08:12"}}, []),
    "turned at a pass": (
        BRAKING | at("B", depot=1),
        {},
        {"e1": {"to B": "08:05", "end": "B"}, "legs": {Leg("e1", 1, 4): CANCELLED}},
        [],
    ),
    "turned with no braking": (
        BRAKING | at("B", depot=1),
        {},
        {"legs": {Leg("e1", 1, 4): CANCELLED}},
        ["running time e1 Aston to Brook 08:00"],
    ),
    "started at a pass with no accelerating": (
        BRAKING | at("B", depot=1),
        {"borrow_limit": {"most": 1}},
        {"legs": {Leg("e1", 0, 1): CANCELLED}, "borrowed": (Stock("B", "a", 1),)},
        ["running time e1 Brook to Cole 08:04"],
    ),
    "due before now, and cancelled": (
        ALONE,
        {"now": "08:05", "late": late("e1", "A", 5)},
        {"legs": {Leg("e1", 0, 4): CANCELLED}},
        [],
    ),
    "it has left": (
        ALONE,
        {"now": "08:06", "late": late("e1", "A", 5)},
        {"legs": {Leg("e1", 0, 4): CANCELLED}},
        ["window e1 Aston to Elm 08:00"],
    ),
    "one that has not left has a limit": (
        ALONE,
        {"now": "08:05", "late": late("e1", "A", 5)},
        {"e1": {"A": "08:06"}},
        ["max_delay e1 Aston 08:06"],
    ),
    "by its position": (ALONE, position("C", "08:11", "08:05"), {"e1": {"B": "08:05", "to C": "08:11"}}, []),
    "sooner than its position": (
        ALONE,
        position("C", "08:11", "08:05"),
        {"e1": {"B": "08:05", "to C": "08:10"}},
        ["position e1 Brook to Cole 08:05"],
    ),
    "later, as a hold": (ALONE, position("C", "08:11", "08:05"), {"e1": {"B": "08:05", "to C": "08:12"}}, []),
    "it left when it did": (
        ALONE,
        position("C", "08:11", "08:05"),
        {"e1": {"to C": "08:11"}},
        ["position e1 Brook 08:04"],
    ),
    "it left in this minute": (
        ALONE,
        position("C", "08:11", "08:06") | {"blockage": blocked("08:06", "09:00", ends="BC")},
        {"e1": {"B": "08:06", "to C": "08:11"}},
        [],
    ),
    "there at now, so not held outside": (
        ALONE,
        position("C", "08:11", "08:05", now="08:11"),
        {"e1": {"B": "08:05", "to C": "08:12"}},
        ["position e1 Brook to Cole 08:05"],
    ),
    "early by its position": (ALONE, position("C", "08:07"), {"e1": {"to C": "08:07"}}, []),
    "at a station, it leaves at now": (
        ALONE,
        position("C", "08:09", now="08:15"),
        {"e1": {"to C": "08:09", "C": "08:15"}},
        [],
    ),
    "and not before": (
        ALONE,
        position("C", "08:09", now="08:15"),
        {"e1": {"to C": "08:09", "C": "08:14"}},
        ["late e1 Cole 08:14"],
    ),
    "at a pass before now, it has halted": (
        BRAKING,
        position("B", "08:05"),
        {"e1": {"to B": "08:06", "to C": "08:12"}},
        [],
    ),
    "at its origin": (ALONE, position("A", "08:07"), {"e1": {"A": "08:07"}}, []),
    "not yet at its origin": (ALONE, position("A", "08:07"), {"e1": {"A": "08:06"}}, ["late e1 Aston 08:06"]),
    "held at a junction": (ALONE | JUNCTION, HOLDS, {"e1": {"B": "08:05"}}, ["junction e1 Brook 08:04"]),
    "held before it": (BRAKING | JUNCTION, CAUGHT, {"e1": {"to B": "08:05"}}, []),
    "halting at a junction": (
        BRAKING | JUNCTION,
        HOLDS,
        {"e1": {"to B": "08:05", "to C": "08:11"}},
        ["junction e1 Brook 08:05"],
    ),
    "ending at a junction": (
        ALONE | JUNCTION,
        CAUGHT,
        {"e1": {"end": "B"}, "added_runs": (run("BA", "08:09", empty=True),)},
        ["junction e1 Brook 08:04"],
    ),
    "no clearance": (
        OPPOSED | {"single": "CD", "settings": {"clearance": 0}},
        HOLDS,
        {"e1": {"C": "08:18"}},
        [],
    ),
    "a minute less": (
        OPPOSED | {"single": "CD", "settings": {"clearance": 0}},
        HOLDS,
        {"e1": {"C": "08:17"}},
        ["single track e1 Cole to Dale 08:17"],
    ),
    "a longer clearance": (
        OPPOSED | {"single": "CD", "w0": "08:10", "settings": {"clearance": 2}},
        HOLDS,
        {"e1": {"C": "08:10"}},
        ["single track w0 Dale to Cole 08:15"],
    ),
    "clear as it closes": (
        ALONE | {"settings": {"clearance": 2}},
        {"blockage": blocked("08:15", "08:30")},
        {},
        [],
    ),
    "not yet clear": (
        ALONE | {"settings": {"clearance": 2}},
        {"blockage": blocked("08:14", "08:30")},
        {},
        ["closure e1 Cole to Dale 08:14"],
    ),
    "directional": (TWO | at("C", layout="directional"), HOLDS, {"e1": {"C": "08:11"}}, []),
    "a departure's minute counts": (
        TWO | at("C", layout="directional"),
        HOLDS,
        {"e1": {"C": "08:12"}, "e2": {"C": "08:14"}},
        ["layout e2 Cole 08:12"],
    ),
    "the other direction": (OPPOSED | at("C", layout="directional"), HOLDS, {"e1": {"C": "08:25"}}, []),
    "shared": (OPPOSED | at("C", layout="shared"), HOLDS, {"e1": {"C": "08:17"}}, []),
    "shared, and taken": (
        OPPOSED | at("C", layout="shared"),
        HOLDS,
        {"e1": {"C": "08:18"}},
        ["layout w0 Cole 08:18"],
    ),
    "a layout in place of room": (
        TWO | at("C", layout="directional", tracks=2, depot=1),
        HOLDS,
        {"e1": {"C": "08:15"}, "e2": {"C": "08:17"}},
        [],
    ),
    "a composition that waits": (
        TWO | at("C", layout="shared", depot=2),
        {},
        {"legs": {Leg("e1", 2, 4): CANCELLED}},
        ["layout e2 Cole 08:12"],
    ),
    "counts once as it leaves": (
        ALONE | at("C", layout="shared", depot=2),
        {},
        {"legs": {Leg("e1", 2, 4): CANCELLED}, "added_runs": (run("CBA", "08:13"),)},
        [],
    ),
    "and not where it is directional": (
        TWO | at("C", layout="directional", depot=2),
        {},
        {"legs": {Leg("e1", 2, 4): CANCELLED}},
        [],
    ),
    "a shunt frees a track as it starts": (
        ALONE | at("C", layout="shared", tracks=2, depot=4, shunting=1),
        {"borrow_limit": {"most": 2}},
        {"borrowed": (Stock("C", "a", 2),), "added_shunts": (Shunt("C", 488, ("a", "a"), ("a+a",)),)},
        [],
    ),
    "and no sooner": (
        ALONE | at("C", layout="shared", tracks=2, depot=4, shunting=1),
        {"borrow_limit": {"most": 2}},
        {"borrowed": (Stock("C", "a", 2),), "added_shunts": (Shunt("C", 489, ("a", "a"), ("a+a",)),)},
        ["layout e1 Cole 08:08"],
    ),
    "an ended train keeps its direction's track": (
        TWO | at("C", layout="directional", crossover=1),
        CAUGHT,
        {"e1": {"end": "C"}} | BACK,
        ["layout e2 Cole 08:12"],
    ),
    "a closed track leaves one": (OPPOSED, HOLDS | closed("08:00", "09:00"), {"e1": {"C": "08:17"}}, []),
    "for both directions": (
        OPPOSED,
        HOLDS | closed("08:00", "09:00"),
        {"e1": {"C": "08:18"}},
        ["layout w0 Cole 08:18"],
    ),
    "until it reopens": (OPPOSED, HOLDS | closed("08:00", "08:18"), {"e1": {"C": "08:18"}}, []),
    "it closes on a train": (ALONE, closed("08:09", "09:00", 2), {}, ["layout e1 Cole 08:09"]),
    "or just after it": (ALONE, closed("08:10", "09:00", 2), {}, []),
    "or before now": (ALONE, closed("08:00", "09:00", 2) | {"now": "08:10"}, {}, []),
    "no added runs": (
        ALONE,
        {"added_runs": False},
        {"added_runs": (run("ABCDE", "07:30"),)},
        ["added run X1 Aston to Elm 07:30"],
    ),
    "an added run waits": (ALONE | {"e1": "08:02"}, {}, {"added_runs": (WAITS,)}, []),
    "and takes a track": (
        ALONE | {"e1": "08:02"},
        {},
        {"added_runs": (WAITS_LONGER,)},
        ["headway X1 Cole to Dale 08:11", "tracks e1 Cole 08:10"],
    ),
    "its hold starts in the window": (
        ALONE | {"e1": "08:02"},
        {"recover_by": "07:58"},
        {"added_runs": (WAITS,)},
        ["window X1 Cole 07:58"],
    ),
    "a set-back goes back": (
        ALONE,
        CAUGHT,
        {"e1": {"end": "C"}, "added_runs": (run("CDE", "08:13"),)},
        ["set back X1 Cole 08:13"],
    ),
    "unless it is at a crossover": (
        ALONE | at("C", crossover=1),
        CAUGHT,
        {"e1": {"end": "C"}, "added_runs": (run("CDE", "08:13"),)},
        [],
    ),
    "against a train that follows": (
        TWO | {"e2": "08:21"},
        CAUGHT,
        {"e1": {"end": "C"}} | BACK,
        ["set back X1 Cole to Aston 08:21"],
    ),
    "which leaves after it is in": (TWO | {"e2": "08:22"}, CAUGHT, {"e1": {"end": "C"}} | BACK, []),
    "or waits at a station between": (
        TWO,
        CAUGHT | HOLDS,
        {"e1": {"end": "C"}, "e2": {"B": "08:22"}} | BACK,
        ["set back X1 Cole to Aston 08:13"],
    ),
    "or at the crossover": (
        TWO | at("B", crossover=1),
        CAUGHT | HOLDS,
        {"e1": {"end": "C"}, "e2": {"B": "08:18"}} | BACK,
        [],
    ),
    "and leaves it too soon": (
        TWO | at("B", crossover=1),
        CAUGHT | HOLDS,
        {"e1": {"end": "C"}, "e2": {"B": "08:17"}} | BACK,
        ["set back X1 Cole to Brook 08:17"],
    ),
    "one track left has crossovers at its ends": (
        TWO,
        CAUGHT | HOLDS | {"blockage": blocked("09:00", "09:30", 1, "AB")},
        {"e1": {"end": "C"}, "e2": {"B": "08:18"}} | BACK,
        [],
    ),
    "two set-backs in turn": (
        TWO,
        {"now": "08:05"},
        {
            "e1": {"end": "C"},
            "e2": {"end": "B"},
            "added_runs": (run("BA", "08:13", empty=True), run("CBA", "08:18", empty=True)),
        },
        [],
    ),
    "and at once": (
        TWO,
        {"now": "08:05"},
        {
            "e1": {"end": "C"},
            "e2": {"end": "B"},
            "added_runs": (run("BA", "08:13", empty=True), run("CBA", "08:17", empty=True)),
        },
        ["set back X1 Brook to Aston 08:17"],
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_a_rule(name):
    *case, violations = RULES[name]
    assert sorted(broken(judged(*case))) == violations


@pytest.mark.parametrize(
    "name",
    ["a halt of no time", "caught, and halting", "by its position", "at its origin", "turned at a pass"],
)
def test_it_is_no_hold(name):
    assert judged(*RULES[name][:3]).figures["held_trains"] == 0


def test_a_train_that_stands_at_now_is_held_from_then_on():
    figures = judged(
        ALONE, position("C", "08:09", now="08:15"), {"e1": {"to C": "08:09", "C": "08:20"}}
    ).figures
    assert (figures["held_trains"], figures["recovery_minutes"]) == (1, 1)


def test_a_leg_that_was_due_before_now_is_a_change_from_now_on():
    figures = judged(*RULES["due before now, and cancelled"][:3]).figures
    assert (figures["recovery_minutes"], figures["parts"]["cancellation"]) == (1, 20 * 20)


def test_an_added_runs_hold_counts_for_recovery_and_is_no_order():
    parts = judged(ALONE | {"e1": "08:02"}, {"costs": {"order": 25}}, {"added_runs": (WAITS,)}).figures[
        "parts"
    ]
    assert (parts["recovery"], parts["order"]) == (10 * 29, 25)


def test_a_train_that_turns_at_a_pass_stops_there():
    scenario = line.scenario(railway_of(**BRAKING | at("B", depot=1)))
    plan = line.plan(scenario, **RULES["turned at a pass"][2])
    assert plan.trains[0].calls[-1][:4] == ("B", 485, 485, True)


def test_a_leg_that_spans_several_keeps_its_composition_where_one_is_retimed():
    scenario = line.scenario(railway_of(**ALONE | at("B", depot=1)))
    plan = plan_of(scenario, Recovery({Leg("e1", 0, 4): "a+a"}, retimed={Leg("e1", 0, 1): ((480, 484),)}))
    assert (plan.trains[0].composition, len(plan.trains[0].calls)) == ("a+a", 5)


@pytest.mark.parametrize(
    ("keys", "decisions", "delay", "missed"),
    [
        (HOLDS, {"e1": {"A": "08:03"}}, 3 * (1 + 2.5 + 1), 0),
        ({"now": "08:12", "late": late("e1", "A", 3)}, {"e1": {"A": "08:03"}}, 3 * (1 + 1), 0),
        ({"now": "08:11", "late": late("e1", "A", 3)}, {"e1": {"A": "08:03"}}, 3 * (1 + 2.5 + 1), 0),
        (position("C", "08:07"), {"e1": {"to C": "08:07"}}, 0, 0),
        ({}, {"legs": {Leg("e1", 0, 4): CANCELLED}}, 0, 100 * (3 + 2.5)),
        (CAUGHT, {"e1": {"end": "C"}} | BACK, 0, 200),
        ({"closed_station": {"station": "C", "start": "08:00", "end": "09:00"}}, {}, 0, 250),
    ],
)
def test_the_prices_by_stop(keys, decisions, delay, missed):
    verdict = judged(ALONE | {"calls": PASSES | {"C": {"weight": 2.5}}}, BY_STOP | keys, decisions)
    assert verdict.feasible
    assert (verdict.figures["parts"]["stop_delay"], verdict.figures["parts"]["missed_stop"]) == (
        delay,
        missed,
    )


def test_the_prices_by_stop_are_listed_only_where_they_are_set():
    assert judged(ALONE, {}, {}).figures["parts"].keys().isdisjoint({"stop_delay", "missed_stop"})


def replanned(time, earlier, railway=ALONE, **keys):
    first = line.scenario(railway_of(**railway), **HOLDS)
    return after(first.replace(**keys), replace(line.plan(first, **earlier), now=first.now), time)


@pytest.mark.parametrize(
    ("runs", "violations"),
    [
        ([run("ABCDE", "07:30", empty=True)], ["closure X1 Cole to Dale 07:38"]),
        ([timed("ABCDE", "07:30", "07:34", "07:34", "07:38", "07:50", "07:54", "07:54", "07:58")], []),
        ([timed("ABCDE", "07:30", "07:34", "07:34", "07:50", "07:50", "07:54", "07:54", "07:58")], []),
        ([run("ABC", "07:30", empty=True), run("CBA", "07:43", empty=True)], []),
        ([run("ABC", "07:30", empty=True)], ["set back X1 Cole 07:38"]),
        (
            [timed("ABCDE", "07:30", "07:34", "07:46", "07:50", "07:50", "07:54", "07:54", "07:58")],
            ["past X1 Brook 07:34"],
        ),
    ],
)
def test_an_added_run_that_has_left_is_caught(runs, violations):
    earlier = {"added_runs": (run("ABCDE", "07:30", empty=True),)}
    scenario = replanned("07:35", earlier, blockage=blocked("07:35", "07:50"))
    assert broken(heur.check(scenario, line.plan(scenario, added_runs=tuple(runs)))) == violations


def test_a_train_that_waits_at_a_pass_may_end_there_in_a_replan():
    scenario = replanned("08:06", {"e1": {"to B": "08:05", "B": "08:10", "to C": "08:16"}}, BRAKING)
    plan = line.plan(scenario, e1={"to B": "08:05", "end": "B"}, added_runs=(run("BA", "08:10", empty=True),))
    assert broken(heur.check(scenario, plan)) == []


@pytest.mark.parametrize(
    ("earlier", "keys", "times"),
    [
        ({}, position("C", "08:16", "08:07"), "08:00 08:04 08:07 08:16 08:17 08:21 08:22 08:26"),
        ({}, position("C", "08:10"), "08:00 08:04 08:04 08:10 08:15 08:19 08:20 08:24"),
        ({}, position("C", "08:08", "08:04"), "08:00 08:04 08:04 08:08 08:09 08:13 08:14 08:18"),
        ({}, {"late": late("e1", "C", 9)}, "08:00 08:04 08:04 08:08 08:18 08:22 08:23 08:27"),
        (
            {"e1": {"A": "08:05"}},
            position("C", "08:09", "08:04"),
            "08:00 08:04 08:04 08:09 08:15 08:19 08:20 08:24",
        ),
    ],
)
def test_news_of_a_train_corrects_its_past(earlier, keys, times):
    scenario = replanned("08:15", earlier, **keys | {"now": "08:15"})
    (ran,) = (run for run in read_day(scenario, scenario.past.plan).runs if run.train == "e1")
    assert " ".join(format_time(time) for section in ran.timing for time in section) == times
    verdict = heur.check(scenario, scenario.past.plan)
    assert (verdict.violations, verdict.warnings) == ((), ())


def test_a_train_that_was_late_at_a_pass_accelerates_from_there():
    scenario = replanned("08:15", {}, BRAKING, late=late("e1", "B", 5))
    (ran,) = (run for run in read_day(scenario, scenario.past.plan).runs if run.train == "e1")
    assert ran.timing[:2] == ((480, 484), (489, 495))
