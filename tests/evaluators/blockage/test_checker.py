import json
from dataclasses import replace

import pytest

import heur
from instances.clock import format_time
from instances.railway import Shunt, Stock
from instances.recovery import CANCELLED, Leg
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.shuttle import FIRST, SECOND, blockage, run

REFERENCES = [
    *(f"madrid-c5/{name}" for name in ("closure", "closure-smooth", "evening-closure")),
    *(f"madrid-c5/{name}" for name in ("midday-single-track", "single-track")),
    *("madrid/single-track", "madrid/tunnel-closure", "bart/transbay-single-track"),
    *("shuttle/wait", "shuttle/set-back", "madrid-c5/single-track-hold"),
]


@pytest.mark.parametrize("name", REFERENCES)
def test_reference_plans_cost_what_they_say(cases, case, name):
    folder = cases / name.replace("/", "/plans/")
    stated = json.loads((folder / "summary.json").read_text())
    stated["parts"] = {"delay": 0, "order": 0} | stated["parts"]
    summary = heur.check(case(name), heur.read_plan(folder)).summary()
    assert {key: summary[key] for key in stated} == stated


def broken(scenario, plan):
    """Rule, train, place and time of each violation; the batch evaluator must think alike."""
    verdict = heur.check(scenario, plan)
    assert heur.evaluate(scenario, [plan]).feasible[0] == verdict.feasible
    return [(*v[:3], None if v.time is None else format_time(v.time)) for v in verdict.violations]


def limit(kind, station, most, to=""):
    return [{"limit": kind, "station": station, "start": "07:00", "end": "08:30", "most": most, "to": to}]


def couple(time, station="A"):
    return Shunt(station, time, ("a", "a"), ("a+a",))


def lent(station, composition, number=1):
    return {"borrowed": (Stock(station, composition, number),)}


def added(*runs):
    return {"added_runs": runs}


WHOLE = {FIRST: CANCELLED, SECOND: CANCELLED}

# The scenario's keys, the decisions, and the one violation.
RULES = {
    "leg before now": ({"now": "08:01"}, {"legs": WHOLE}, ("window", "1", "Aston to Brook", "08:00")),
    "run at recover_by": ({}, added(run("AB", "10:30")), ("window", "X1", "Aston to Brook", "10:30")),
    "shunt at recover_by": ({}, {"added_shunts": (couple(630),)}, ("window", "", "Aston", "10:30")),
    "composition": (
        {},
        {"legs": {FIRST: "z"}} | {"borrowed": (Stock("A", "z", 1), Stock("B", "a", 1))},
        ("composition", "1", "Aston to Brook", "08:00"),
    ),
    "keep_lines": (
        {"keep_lines": ["L"]},
        {"legs": {SECOND: CANCELLED}},
        ("keep_lines", "1", "Brook to Dale", "08:04"),
    ),
    "run on a kept line": (
        {"keep_lines": ["L"]},
        added(run("AB", "07:40")),
        ("added run", "X1", "Aston to Brook", "07:40"),
    ),
    "run of other units": (
        {},
        added(run("AB", "07:40", "z", True)) | lent("A", "z"),
        ("added run", "X1", "Aston to Brook", "07:40"),
    ),
    "run that reverses": ({}, added(run("ABAB", "07:40")), ("added run", "X1", "Aston to Aston", "07:40")),
    "routes": (
        {"routes": [["B", "A"]]},
        added(run("AB", "07:40")),
        ("routes", "X1", "Aston to Brook", "07:40"),
    ),
    "headway behind a leg": ({}, added(run("AB", "08:01")), ("headway", "X1", "Aston to Brook", "08:01")),
    "headway at the exit": (
        {},
        added(run("ABCD", "08:02", empty=True)),
        ("headway", "X1", "Cole to Dale", "08:10"),
    ),
    "headway of two runs": (
        {},
        added(run("AB", "10:00"), run("AB", "10:01")),
        ("headway", "X1", "Aston to Brook", "10:00"),
    ),
    "closure, exit included": (
        {"blockage": blockage("08:13", "08:20")},
        {},
        ("closure", "1", "Brook to Dale", "08:13"),
    ),
    "closure, part of it": (
        {"blockage": blockage("07:40", "07:50", ends="AD")},
        added(run("AB", "07:45")),
        ("closure", "X1", "Aston to Brook", "07:45"),
    ),
    "single track": (
        {"blockage": blockage("08:00", "09:00", 1)},
        added(run("DCB", "08:13")),
        ("single track", "X1", "Dale to Brook", "08:13"),
    ),
    "meeting a caught leg": (
        {"now": "08:05", "blockage": blockage("08:05", "09:00", 1)},
        added(run("DCB", "08:10")),
        ("single track", "X1", "Dale to Brook", "08:10"),
    ),
    "stock": ({}, {"legs": {FIRST: CANCELLED}}, ("stock", "1", "Brook", "08:04")),
    "stock still turning": (
        {},
        added(run("AB", "07:40"), run("BA", "07:48")),
        ("stock", "X2", "Brook", "07:48"),
    ),
    "stock still shunting": (
        {},
        {"added_shunts": (couple(600),)} | added(run("AB", "10:09", "a+a")),
        ("stock", "X1", "Aston", "10:09"),
    ),
    "room": ({}, added(run("AB", "07:40")) | lent("B", "a+a"), ("room", "X1", "Brook", "07:44")),
    "no shunting here": (
        {},
        {"added_shunts": (couple(600, "D"),)} | lent("D", "a"),
        ("shunt", "", "Dale", "10:00"),
    ),
    "shunt that makes units": (
        {},
        {"added_shunts": (Shunt("A", 600, ("a",), ("a+a",)),)},
        ("shunt", "", "Aston", "10:00"),
    ),
    "borrow_limit": (
        {"borrow_limit": [{"most": 1, "unit": "a", "station": "D"}]},
        lent("D", "a+a"),
        ("borrow_limit", "", "Dale", "07:30"),
    ),
    "departures": (
        {"limits": limit("departures", "A", 1)},
        added(run("AB", "08:10")),
        ("limit", "X1", "Aston", "08:10"),
    ),
    "arrivals": (
        {"limits": limit("arrivals", "B", 2)},
        added(run("AB", "07:40")),
        ("limit", "2", "Brook", "08:29"),
    ),
    "trains in a section": (
        {"limits": limit("trains", "A", 1, "B")},
        added(run("AB", "08:04")),
        ("limit", "X1", "Aston to Brook", "08:04"),
    ),
}


@pytest.mark.parametrize("name", RULES)
def test_a_plan_that_breaks_one_rule(name):
    keys, decisions, violation = RULES[name]
    scenario = shuttle.scenario(**shuttle.OFFER | keys)
    assert broken(scenario, shuttle.plan(scenario, **decisions)) == [violation]


@pytest.mark.parametrize(
    ("keys", "decisions"),
    [
        ({}, added(run("AB", "08:02"))),
        ({}, added(run("AB", "07:40"), run("BA", "07:49"))),
        ({}, {"added_shunts": (couple(600),)} | added(run("AB", "10:10", "a+a"))),
        ({"blockage": blockage("08:14", "08:20")}, {}),
        ({"blockage": blockage("08:00", "09:00", 1)}, added(run("DCB", "08:14"))),
        ({"keep_lines": ["L"], "routes": []}, added(run("AB", "07:40", empty=True))),
        ({"turn_back": ["Cole"]}, added(run("ABC", "07:40"))),
        (
            {"borrow_limit": [{"most": 1}, {"most": 0, "unit": "z"}, {"most": 0, "station": "A"}]},
            lent("D", "a"),
        ),
        ({"limits": limit("trains", "A", 1, "B")}, added(run("AB", "08:05"))),
    ],
)
def test_a_plan_just_inside_a_rule(keys, decisions):
    scenario = shuttle.scenario(**shuttle.OFFER | keys)
    assert broken(scenario, shuttle.plan(scenario, **decisions)) == []


def test_smoothness_counts_runs_and_stock_out_of_place():
    plan = shuttle.plan(shuttle.scenario(), **added(run("AB", "07:40")))
    assert broken(shuttle.scenario(max_changes=2), plan) == []
    assert broken(shuttle.scenario(max_changes=1), plan) == [
        ("max_changes", "", "", t) for t in ("07:40", "07:49")
    ]


def test_one_shunt_starts_at_a_time():
    scenario = shuttle.scenario(**shuttle.OFFER)
    plan = shuttle.plan(scenario, added_shunts=(couple(600), couple(600)), **lent("A", "a", 2))
    assert set(broken(scenario, plan)) == {("shunt", "", "Aston", "10:00")}


def test_a_run_must_end_at_a_turn_back_station():
    scenario = shuttle.scenario()
    assert broken(scenario, shuttle.plan(scenario, **added(run("ABC", "07:40")))) == [
        ("added run", "X1", "Aston to Cole", "07:40"),
        ("room", "X1", "Cole", "07:48"),
    ]


def changed_train(plan, index, **fields):
    trains = list(plan.trains)
    trains[index] = trains[index]._replace(**fields)
    return replace(plan, trains=tuple(trains))


def test_an_added_run_keeps_its_running_times_and_stops():
    scenario = shuttle.scenario()
    plan = shuttle.plan(scenario, **added(run("ABCD", "07:30")))
    a, b, c, d = plan.trains[-1].calls
    slow = changed_train(plan, -1, calls=(a, b, c, d._replace(arrival=470, departure=470)))
    assert broken(scenario, slow) == [("added run", "X1", "Cole to Dale", "07:39")]
    passing = changed_train(plan, -1, calls=(a, b._replace(stop=False), c, d))
    assert broken(scenario, passing) == [("added run", "X1", "Brook", "07:34")]


def test_a_planned_train_keeps_its_times_and_splits_at_turn_back_stations_only():
    scenario = shuttle.scenario()
    plan = shuttle.plan(scenario)
    calls = plan.trains[0].calls
    for wrong in (calls[:3], (calls[0]._replace(arrival=479, departure=479), *calls[1:])):
        assert [v[:3] for v in broken(scenario, changed_train(plan, 0, calls=wrong))] == [
            ("leg", "1", "Aston")
        ]
    twice = replace(plan, trains=(*plan.trains, plan.trains[0]._replace(id="again")))
    assert broken(scenario, twice) == [("leg", "again", "Aston", "08:00")]


def test_a_caught_leg_is_exempt_and_warned_of():
    scenario = shuttle.scenario(now="08:05", blockage=blockage("08:05", "08:15", ends="CD"), caught="exempt")
    verdict = heur.check(scenario)
    assert verdict.feasible
    assert verdict.warnings == (
        "train 1 is already under way, and is due to enter the closed stretch Cole to Dale at 08:09.",
    )


@pytest.mark.parametrize(
    ("side", "after", "allowed"),
    [
        ("rear", ("a", "a+b"), True),
        ("front", ("a", "a+b"), False),
        ("front", ("a", "b+a"), True),
        ("rear", ("a", "b+a"), False),
        ("rear", ("a", "a", "b"), True),
        ("both", ("a", "b+a"), True),
        ("both", ("a+a", "b"), False),
    ],
)
def test_units_keep_their_order_and_leave_at_the_stations_side(side, after, allowed):
    listed = {"units": {"a": {}, "b": {}}, "compositions": ["a", "b", "a+a", "a+b", "b+a", "a+b+a"]}
    scenario = shuttle.scenario(shuttle.railway(listed, {"side": side}), **shuttle.OFFER)
    plan = shuttle.plan(scenario, added_shunts=(Shunt("A", 600, ("a+b+a",), after),), **lent("A", "a+b+a"))
    assert broken(scenario, plan) == ([] if allowed else [("shunt", "", "Aston", "10:00")])


def test_coupled_compositions_need_a_platform():
    scenario = shuttle.scenario(shuttle.railway(at_a={"platforms": 1}), **shuttle.OFFER)
    assert broken(scenario, shuttle.plan(scenario, added_shunts=(couple(600),))) == []
    plan = shuttle.plan(scenario, added_shunts=(couple(600),), **lent("A", "a+a"))
    assert broken(scenario, plan) == [("platforms", "", "Aston", "10:00")]


def test_each_part_of_the_cost_by_hand():
    scenario = shuttle.scenario()
    legs = {FIRST: "a+a", Leg("4", 2, 3): CANCELLED}
    decisions = added(run("DCB", "10:00")) | lent("B", "a") | {"added_shunts": (couple(460),)}
    assert heur.check(scenario, shuttle.plan(scenario, legs, **decisions)).figures["parts"] == {
        "running": 5 * 2 - 5 * 2 + 10 * 2,
        "emergency": 10,
        "shunt": 60,
        "swap": 200,
        "cancellation": 5 * 20,
        "denied": -30,
        "change": sum(
            [
                4 + 4 + 9 + 10,  # the two legs, the run and the shunt
                2 * 20 + (578 - 480) + 2 * (630 - 578) + 10,  # Aston: a, then a+a
                34 + (614 - 574) + 2 * (630 - 614) + (630 - 489),  # Brook: a, then a+a
                30,  # Dale
            ]
        ),
        "recovery": 151 * 10,
        "delay": 0,
        "order": 0,
        "borrow": 5000,
        "off_balance": 3 * 1000,
    }


def test_a_change_costs_the_price_at_its_start():
    scenario = shuttle.scenario(costs={"change": [["07:00", 1], ["10:02", 10]]})
    plan = shuttle.plan(scenario, **added(run("AB", "10:00")))
    the_run, at_aston, at_brook = 4 * 1, 2 * 1 + 28 * 10, 21 * 10
    assert heur.check(scenario, plan).figures["parts"]["change"] == the_run + at_aston + at_brook


def test_the_days_loads_are_set_against_the_railways_own():
    loads = [{"from": "A", "to": "B", "start": "08:00", "end": "09:00", "passengers": 175}]
    assert heur.check(shuttle.scenario(loads=loads)).figures["parts"]["denied"] == 75 - 30
