from collections import Counter
from random import Random

import heur
from evaluators.blockage.checker.day import read_day
from heur.blockage.simple_rule import simple_plan_of
from instances.plan import planned_day
from instances.railway import Stock
from instances.recovery import CANCELLED, Leg, plan_of
from instances.synthetic.blockages import FEATURES, MIX_FEATURES, STRICT_FEATURES, random_blockage
from tests.evaluators.blockage import line, shuttle
from tests.evaluators.blockage.shuttle import SECOND, blockage


def day_of(scenario):
    plan = simple_plan_of(scenario)
    assert heur.check(scenario, plan).violations == ()
    return read_day(scenario, plan)


def test_it_leaves_an_undisrupted_day_alone():
    scenario = shuttle.scenario()
    assert simple_plan_of(scenario) == planned_day(scenario.railway)


def test_it_turns_trains_short():
    day = day_of(shuttle.scenario(blockage=blockage("08:00", "08:40")))
    assert day.recovery().legs == {SECOND: CANCELLED, Leg("2", 0, 2): CANCELLED}


def test_it_follows_the_stock_and_borrows_only_what_it_cannot_fetch():
    stock = [{"station": "A", "composition": "a", "count": 1}]
    scenario = shuttle.scenario(shuttle.railway(stock=stock), blockage=blockage("08:00", "08:15"))
    assert Leg("2", 0, 2) in day_of(scenario.replace(now="08:00")).changed
    fetched = day_of(scenario.replace(recover_by="08:15"))
    assert not fetched.borrowed and [run.calls[-1].station for run in fetched.added_runs] == ["D"]
    hurried = scenario.replace(now="08:00", recover_by="08:15")
    assert day_of(hurried.replace(**shuttle.OFFER)).borrowed == (Stock("D", "a", 1),)
    for offer in ([], [{"most": 1, "unit": "z"}], [{"most": 1}, {"most": 0, "unit": "a"}]):
        assert not simple_plan_of(hurried.replace(borrow_limit=offer)).borrowed


def test_caught_trains_queue_behind_one_another():
    day = day_of(line.scenario(line.railway(w1=None), now="08:06", blockage=line.blocked("08:06", "08:20")))
    waits = [(hold.run.train, hold.station, hold.end) for hold in day.holds]
    assert waits == [("e1", "C", 500), ("e2", "B", 496), ("e2", "C", 502)]


def test_a_caught_train_sets_back_from_a_long_closure():
    keys = {"now": "08:02", "recover_by": "15:00", "blockage": line.blocked("08:02", "14:00")}
    day = day_of(line.scenario(**keys, costs={"delay": 20}))
    assert [(ending.run.train, ending.set_back.calls[-1].station) for ending in day.endings] == [("e1", "A")]


def test_a_train_waits_for_its_late_unit_if_it_may():
    scenario = line.scenario(line.railway(e2=None), late=line.late("e1", "B", 6))
    assert Leg("w1", 0, 4) in day_of(scenario.replace(added_runs=False)).changed
    assert not day_of(scenario).holds
    assert [(hold.run.train, hold.end) for hold in day_of(scenario.replace(max_delay=5)).holds] == [
        ("w1", 509)
    ]


def test_a_leg_of_no_minutes_is_cancelled_like_any_other():
    railway = shuttle.one_train("ABCD", (0, 1, 1, 2))
    day = day_of(shuttle.scenario(railway, turn_back=["C"], blockage=blockage("08:00", "09:00", ends="CD")))
    assert Leg("1", 2, 3) in day.changed


def test_a_train_that_reverses_on_one_track_runs():
    railway = shuttle.one_train("ABCBA", range(0, 25, 5))
    assert not day_of(shuttle.scenario(railway, blockage=blockage("08:00", "09:00", 1, "BC"))).changed


def test_it_nearly_always_obeys_every_rule_and_seldom_borrows():
    left_out = ("max_changes", "borrow_limit", "all_day", *MIX_FEATURES, *STRICT_FEATURES)
    features, found = [f for f in FEATURES if f not in left_out], Counter()
    for seed in range(40):
        chance = Random(seed)
        scenario = random_blockage(seed, features=[f for f in features if chance.random() < 0.35])
        plan = simple_plan_of(scenario)
        verdict = heur.check(scenario, plan)
        assert not {violation.rule for violation in verdict.violations} & {"closure", "stock", "late"}, seed
        assert plan_of(scenario.railway, read_day(scenario, plan).recovery()) == plan
        assert all(order.text for order in heur.Result(scenario, plan, verdict).orders)
        found.update(feasible=verdict.feasible, borrows=bool(plan.borrowed))
    assert found["feasible"] >= 38 and found["borrows"] <= 3
