"""The plain checker on late running, each rule by hand."""

import json

import pytest

import heur
from evaluators.blockage.checker.day import read_day
from instances.clock import format_time
from instances.railway import Stock
from instances.recovery import CANCELLED, Leg, plan_of
from tests.evaluators.blockage import line, shuttle
from tests.evaluators.blockage.line import blocked, late
from tests.evaluators.blockage.shuttle import FIRST, SECOND, run

ALONE = {"e2": None, "w1": None}
TWO = {"w1": None}
OPPOSED = {"e2": None, "w1": None, "w0": "08:09"}  # w0 is in Dale to Cole 08:14-08:18
BACK = {"added_runs": (run("CBA", "08:13", empty=True),)}
HOLDS = {"max_delay": 20}


def judged(railway, keys, decisions):
    scenario = line.scenario(line.railway(**railway), **keys)
    plan = line.plan(scenario, **decisions)
    day = read_day(scenario, plan)
    assert day.faults or plan_of(scenario.railway, day.recovery()) == plan
    return heur.check(scenario, plan)


def broken(verdict):
    return [" ".join(filter(None, [*v[:3], format_time(v.time)])) for v in verdict.violations]


# The railway, the scenario's keys, the decisions, and the violations.
RULES = {
    "at the limit": (ALONE, {"max_delay": 5}, {"e1": {"B": "08:09"}}, []),
    "past the limit": (ALONE, {"max_delay": 5.9}, {"e1": {"B": "08:10"}}, ["max_delay e1 Brook 08:10"]),
    "no holds by default": (ALONE, {}, {"e1": {"A": "08:01"}}, ["max_delay e1 Aston 08:01"]),
    "never early": (ALONE, HOLDS, {"e1": {"A": "07:59"}}, ["leg e1 Aston 07:59"]),
    "too fast": (
        ALONE,
        HOLDS,
        {"e1": {"A": "08:01", "to B": "08:04"}},
        ["running time e1 Aston to Brook 08:01"],
    ),
    "too slow": (ALONE, HOLDS, {"e1": {"to B": "08:05"}}, ["running time e1 Aston to Brook 08:00"]),
    "hold at recover_by": (
        ALONE,
        HOLDS | {"recover_by": "08:09"},
        {"e1": {"C": "08:10"}},
        ["window e1 Cole 08:09"],
    ),
    "hold over recover_by": (ALONE, HOLDS | {"recover_by": "08:10"}, {"e1": {"C": "08:20"}}, []),
    "hold before now": (ALONE, {"now": "08:05"}, {"e1": {"B": "08:06"}}, ["window e1 Brook 08:04"]),
    "caught, no limit": (ALONE, {"now": "08:01"}, {"e1": {"C": "09:30"}}, []),
    "caught in a section": (ALONE, {"now": "08:04"}, {"e1": {"to B": "08:40"}}, []),
    "section left before now": (
        ALONE,
        {"now": "08:05"},
        {"e1": {"to B": "08:40"}},
        ["window e1 Aston to Brook 08:04"],
    ),
    "caught before a closure": (
        ALONE,
        {"now": "08:09", "blockage": blocked("08:09", "08:30")},
        {},
        ["closure e1 Cole to Dale 08:09"],
    ),
    "caught in a closure": (ALONE, {"now": "08:10", "blockage": blocked("08:10", "08:30")}, {}, []),
    "held until it reopens": (
        ALONE,
        {"now": "08:02", "blockage": blocked("08:02", "08:30")},
        {"e1": {"C": "08:30"}},
        [],
    ),
    "held inside a closure": (
        ALONE,
        HOLDS | {"blockage": blocked("08:15", "08:20", ends="BD")},
        {"e1": {"C": "08:20"}},
        ["closure e1 Brook to Dale 08:15"],
    ),
    "exempt keeps its times": (
        ALONE,
        {"now": "08:01", "caught": "exempt"},
        {"e1": {"C": "08:10"}},
        ["caught e1 Cole 08:09"],
    ),
    "exempt does not end": (
        ALONE,
        {"now": "08:01", "caught": "exempt"},
        {"e1": {"end": "C"}} | BACK,
        ["caught e1 Cole 08:08"],
    ),
    "a headway behind": (TWO, HOLDS, {"e1": {"A": "08:02"}}, []),
    "too close": (TWO, HOLDS, {"e1": {"A": "08:03"}}, ["headway e1 Aston to Brook 08:04"]),
    "overtaken at a station": (TWO, HOLDS, {"e1": {"A": "08:06"}}, []),
    "the planned gap will do": (
        TWO | {"e2": "08:01"},
        HOLDS,
        {"e1": {"A": "08:03"}, "e2": {"A": "08:04"}},
        [],
    ),
    "but only in the planned order": (
        TWO | {"e2": "08:01"},
        HOLDS,
        {"e1": {"A": "08:02"}},
        ["headway e1 Aston to Brook 08:02"],
    ),
    "overtaken in a section": (
        TWO,
        {"now": "08:04"},
        {"e1": {"to B": "08:20"}},
        ["headway e1 Aston to Brook 08:20"],
    ),
    "an added run and a late train": (
        ALONE,
        HOLDS,
        {"e1": {"A": "08:10"}, "added_runs": (run("ABCDE", "08:11"),)},
        ["headway X1 Aston to Brook 08:11"],
    ),
    "the only track": (TWO, HOLDS, {"e1": {"C": "08:15"}}, ["tracks e2 Cole 08:12"]),
    "a second track": (TWO | {"stations": {"C": {"tracks": 2}}}, HOLDS, {"e1": {"C": "08:15"}}, []),
    "a track as it is left": (TWO, HOLDS, {"e1": {"C": "08:12"}, "e2": {"C": "08:14"}}, []),
    "the other direction's track": (OPPOSED, HOLDS, {"e1": {"C": "08:25"}}, []),
    "held in a depot": (TWO | {"stations": {"C": {"depot": 1}}}, HOLDS, {"e1": {"C": "08:15"}}, []),
    "held in a full depot": (
        TWO | {"stations": {"C": {"depot": 1}}},
        HOLDS,
        {"e1": {"C": "08:15"}, "e2": {"C": "08:17"}},
        ["room e2 Cole 08:13"],
    ),
    "a late unit": ({"e2": None}, HOLDS, {"e1": {"A": "08:03"}}, ["stock w1 Elm 08:25"]),
    "a short stop": (ALONE, HOLDS, {"e1": {"A": "08:02", "to C": "08:10"}}, []),
    "set back": (ALONE, {"now": "08:02"}, {"e1": {"end": "C"}} | BACK, []),
    "set back with passengers, off the routes": (
        ALONE,
        {"now": "08:02", "routes": []},
        {"e1": {"end": "C"}, "added_runs": (run("CBA", "08:13"),)},
        [],
    ),
    "not set back": (ALONE, {"now": "08:02"}, {"e1": {"end": "C"}}, ["set back e1 Cole 08:08"]),
    "ends, and is not caught": (ALONE, {}, {"e1": {"end": "C"}} | BACK, ["leg e1 Aston 08:00"]),
    "ends where it has left": (
        ALONE,
        {"now": "08:10"},
        {"e1": {"end": "C"}} | BACK,
        ["window e1 Cole 08:09"],
    ),
    "ends on a kept line": (
        ALONE,
        {"now": "08:02", "keep_lines": ["L"]},
        {"e1": {"end": "C"}} | BACK,
        ["keep_lines e1 Cole to Elm 08:09"],
    ),
    "an ended train takes a track": (
        TWO,
        {"now": "08:02"},
        {"e1": {"end": "C"}} | BACK,
        ["tracks e2 Cole 08:12"],
    ),
    "late, and not so run": (ALONE, {"late": late("e1", "B", 7)}, {}, ["late e1 Brook 08:04"]),
    "late, and held on top": (
        ALONE,
        {"late": late("4711", "B", 6.5), "max_delay": 2},
        {"e1": {"B": "08:11", "C": "08:18"}},
        [],
    ),
    "late only from there on": (
        ALONE,
        {"late": late("e1", "B", 7)},
        {"e1": {"A": "08:07"}},
        ["max_delay e1 Aston 08:07"],
    ),
    "late before now": (
        ALONE,
        {"late": late("e1", "A", 7), "now": "08:10"},
        {"e1": {"A": "08:07", "to B": "08:30"}},
        [],
    ),
    "a piece, as planned": (
        OPPOSED | {"single": "CD", "w0": "08:05"},
        {},
        {"added_runs": (run("ABCDE", "07:30"),)},
        [],
    ),
    "a piece, late": (
        OPPOSED | {"single": "CD"},
        HOLDS,
        {"e1": {"C": "08:10"}},
        ["single track w0 Dale to Cole 08:14"],
    ),
    "a piece, after the other": (OPPOSED | {"single": "CD"}, HOLDS, {"e1": {"C": "08:19"}}, []),
    "a piece, an added run": (
        ALONE | {"single": "BCD"},
        {},
        {"added_runs": (run("ABCDE", "07:30"), run("EDCBA", "08:00"))},
        ["single track e1 Brook to Dale 08:04"],
    ),
    "two caught trains meet": (
        OPPOSED | {"w0": "08:05"},
        {"now": "08:06", "blockage": blocked("08:06", "09:00", 1)},
        {},
        ["single track w0 Dale to Cole 08:10"],
    ),
    "both had entered": (
        OPPOSED | {"w0": "08:05"},
        {"now": "08:11", "blockage": blocked("08:11", "09:00", 1)},
        {},
        [],
    ),
    "a pinned departure": (
        ALONE,
        HOLDS | {"pin": {"train": "e1", "from": "C", "departure": "08:12"}},
        {"e1": {"C": "08:12"}},
        [],
    ),
    "another departure": (
        ALONE,
        HOLDS | {"pin": {"train": "e1", "from": "C", "departure": "08:12"}},
        {},
        ["pin e1 Cole 08:12"],
    ),
    "a forbidden hold": (
        ALONE,
        HOLDS | {"forbid": {"train": "e1", "hold": True}},
        {"e1": {"C": "08:12"}},
        ["forbid e1 Cole 08:09"],
    ),
    "late is no hold": (
        ALONE,
        {"late": late("e1", "B", 7), "forbid": {"train": "e1", "hold": True}},
        {"e1": {"B": "08:11"}},
        [],
    ),
    "cancelled is not held": (
        ALONE,
        {"forbid": {"train": "e1", "hold": True}},
        {"legs": {Leg("e1", 0, 4): CANCELLED}},
        [],
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_a_rule(name):
    *case, violations = RULES[name]
    assert broken(judged(*case)) == violations


def test_a_late_train_may_cut_its_stop_to_the_stations_dwell():
    railway = ALONE | {"dwell": 3, "stations": {"C": {"dwell": 1}}}
    assert broken(judged(railway, HOLDS, {"e1": {"A": "08:05", "C": "08:14"}})) == []
    scenario = line.scenario(line.railway(**railway), **HOLDS)
    plan = line.plan(scenario, e1={"A": "08:05"})
    *before, dale, elm = plan.trains[0].calls
    hasty = plan.trains[0]._replace(calls=(*before, dale._replace(departure=500), elm._replace(arrival=504)))
    assert broken(heur.check(scenario, type(plan)((hasty, *plan.trains[1:])))) == ["dwell e1 Dale 08:20"]


def test_the_cost_of_holds():
    keys = HOLDS | {"now": "08:00", "costs": {"order": 25}}
    parts = judged(ALONE, keys, {"e1": {"A": "08:02", "C": "08:15"}}).figures["parts"]
    assert {name: part for name, part in parts.items() if part} == {
        "change": 2 + 6,  # Aston has a unit too many, and then Elm one too few
        "recovery": 10 * 12,  # it could leave Cole at 08:11
        "delay": 2 * 6,
        "order": 25,
    }


def test_being_late_costs_its_delay_and_no_order():
    keys = {"late": late("e1", "B", 7), "costs": {"order": 25, "change": 0}}
    figures = judged(ALONE, keys, {"e1": {"B": "08:11"}}).figures
    assert (figures["cost"], figures["held_trains"], figures["delay_minutes"]) == (14, 0, 7)


def test_a_train_that_does_not_wait_for_its_first_part_needs_stock_and_is_a_swap():
    scenario = shuttle.scenario(max_delay=5, **shuttle.OFFER)
    decisions = {"retimed": {FIRST: ((483, 487),)}}
    assert broken(heur.check(scenario, shuttle.plan(scenario, **decisions))) == ["stock 1 Brook 08:04"]
    verdict = heur.check(scenario, shuttle.plan(scenario, **decisions, borrowed=(Stock("B", "a", 1),)))
    assert verdict.feasible and (verdict.figures["parts"]["swap"], verdict.figures["parts"]["delay"]) == (
        200,
        6,
    )


def test_the_rest_of_a_leg_and_the_legs_after_it_are_one_order():
    scenario = shuttle.scenario(now="08:21", costs={"order": 1})
    decisions = {"retimed": {Leg("2", 0, 2): ((500, 504),)}, "added_runs": (run("CD", "08:29"),)}
    verdict = heur.check(scenario, shuttle.plan(scenario, {Leg("2", 2, 3): CANCELLED}, **decisions))
    assert verdict.feasible and verdict.figures["parts"]["order"] == 2


@pytest.mark.parametrize(("now", "violations"), [("08:01", []), ("08:00", ["max_delay 1 Brook 08:10"])])
def test_the_leg_after_a_caught_one_has_no_limit(now, violations):
    scenario = shuttle.scenario(now=now, max_delay=5)
    retimed = {FIRST: ((480, 484),), SECOND: ((490, 494), (495, 499))}
    assert broken(heur.check(scenario, shuttle.plan(scenario, retimed=retimed))) == violations


def test_a_train_that_reverses_on_one_track_does_not_meet_itself():
    railway = shuttle.one_train("ABCBA", range(0, 25, 5))
    assert heur.check(shuttle.scenario(railway, blockage=blocked("08:00", "09:00", 1, "BC"))).feasible


def test_exempt_trains_that_meet_are_warned_of():
    keys = {"now": "08:06", "blockage": blocked("08:06", "09:00", 1), "caught": "exempt"}
    verdict = judged(OPPOSED | {"w0": "08:05"}, keys, {})
    assert verdict.feasible
    assert verdict.warnings == (
        "trains w0 and 4711 are already under way, and are due to meet on the single track "
        "Dale to Cole at 08:10.",
    )


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"keep_lines": ["L"]}, "it cannot be cancelled, since keep_lines has line L"),
        ({"pin": {"train": "e1"}}, "pin[1] says that it runs"),
        ({"now": "08:01"}, "must be held or set back"),
        ({"recover_by": "08:00"}, "set a later recover_by"),
    ],
)
def test_a_violation_names_the_key_behind_it(keys, cause):
    (violation,) = judged(ALONE, keys | {"blockage": blocked("08:05", "08:30")}, {}).violations
    assert violation.cause.endswith(cause)


@pytest.mark.parametrize("name", ["single-track-time", "closure-time"])
def test_plans_for_lost_time_cost_what_they_say_without_it(cases, case, name):
    scenario, folder = case(f"madrid-c5/{name}"), cases / "madrid-c5" / "plans" / name
    scenario = scenario.replace(costs=scenario.given["costs"] | {"lost_time": 0})
    plan, stated = heur.read_plan(folder), json.loads((folder / "summary.json").read_text())
    verdict = heur.check(scenario, plan)
    assert verdict.feasible and verdict.figures["cost"] == stated["cost"]
    assert {part: verdict.figures["parts"][part] for part in stated["parts"]} == stated["parts"]
    again = plan_of(scenario.railway, read_day(scenario, plan).recovery())
    assert heur.check(scenario, again).figures == verdict.figures


@pytest.mark.parametrize(
    ("task", "cost"), [("real-0121", 445), ("real-0212", 643), ("loop-0215", 275), ("compound-0120", 664)]
)
def test_the_optima_of_groningen_cost_what_was_published(groningen, task, cost):
    folder = groningen / task
    scenario, plan = heur.read_scenario(folder / "scenario.toml"), heur.read_plan(folder / "optimum")
    verdict = heur.check(scenario, plan)
    assert (verdict.violations, verdict.figures["cost"]) == ((), cost)
    again = plan_of(scenario, read_day(scenario, plan).recovery())
    assert heur.check(scenario, again) == verdict
