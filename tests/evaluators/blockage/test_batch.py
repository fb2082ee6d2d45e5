import os
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from random import Random

import numpy as np
import pytest

import heur
from evaluators.blockage.batch.arrays import NOT_RUN
from evaluators.blockage.batch.evaluator import BlockageEvaluator
from evaluators.blockage.checker.day import legs_by_train, read_day
from heur.blockage.simple_rule import simple_plan_of
from instances.blockage.recovery import CANCELLED, AddedRun, Leg, Recovery, plan_of
from instances.clock import format_time
from instances.plan import Bus, planned_day
from instances.railway import Call
from instances.synthetic.blockages import MIX_FEATURES, random_blockage
from tests.evaluators.blockage.chance_plans import holding_blockage, mix_features, mutated


def wander(scenario, plan, steps, seed, holding=False):
    """Plans with their decisions and verdicts, on a walk that goes on only from those that are no worse."""
    chance, recovery = Random(seed), read_day(scenario, plan).recovery()
    verdict = heur.check(scenario, plan)
    found = [(recovery, plan, verdict)]
    for _ in range(steps):
        trial = mutated(scenario, recovery, chance, holding)
        plan = plan_of(scenario, trial)
        found.append((trial, plan, heur.check(scenario, plan)))
        if found[-1][2].figures and len(found[-1][2].violations) <= len(verdict.violations):
            recovery, _, verdict = found[-1]
    return found


def assert_agree(scores, verdicts):
    for index, verdict in enumerate(verdicts):
        assert scores.feasible[index] == verdict.feasible, verdict.violations
        expected = {**verdict.figures, **verdict.figures.get("parts", {})}
        expected.pop("parts", None)
        expected.pop("recover_by", None)  # a time of day, which only the summary has
        got = {name: values[index] for name, values in scores.figures.items()}
        assert got == pytest.approx(expected or dict.fromkeys(got, np.nan), abs=0.006, nan_ok=True)


def assert_both_agree(scenario, found):
    recoveries, plans, verdicts = zip(*found)
    evaluator = heur.evaluator(scenario)
    assert_agree(evaluator.evaluate(evaluator.encode(recoveries)), verdicts)
    assert_agree(evaluator.evaluate(evaluator.encode(plans)), verdicts)


def test_agrees_with_the_checker_on_every_rule_alone():
    alone = Counter()
    for seed in range(60):
        scenario = random_blockage(seed, "tiny" if seed % 2 else "small")
        found = wander(scenario, simple_plan_of(scenario), 40, seed)
        assert_both_agree(scenario, found)
        alone.update(" ".join({v.rule for v in verdict.violations}) for *_, verdict in found)
    rules = (
        "window,composition,keep_lines,added run,routes,shunt,borrow_limit,headway,limit,closure,single track"
    )
    assert {*rules.split(","), "stock", "room", "platforms", "max_changes"} <= alone.keys()
    assert alone[""] > 300


def test_agrees_with_the_checker_on_slow_running_and_closed_stations():
    alone = Counter()
    for seed in range(int(os.environ.get("HEUR_SEEDS", 30))):
        scenario = random_blockage(seed, "small", mix_features(seed))
        found = wander(scenario, simple_plan_of(scenario), 30, seed, holding=True)
        assert_both_agree(scenario, found)
        plans = [planned_day(scenario.railway), plan_of(scenario.railway, found[0][0])]
        assert_agree(heur.evaluate(scenario, plans), [heur.check(scenario, plan) for plan in plans])
        alone.update(" ".join({v.rule for v in verdict.violations}) for *_, verdict in found)
    assert {"", "closed station", "running time", "max_delay", "closure"} <= alone.keys()


def test_agrees_with_the_checker_on_held_trains():
    alone, held, set_back = Counter(), 0, 0
    for seed in range(int(os.environ.get("HEUR_SEEDS", 50))):
        scenario = holding_blockage(seed, "tiny" if seed % 2 else "small")
        found = wander(scenario, simple_plan_of(scenario), 40, seed, holding=True)
        assert_both_agree(scenario, found)
        alone.update(" ".join({v.rule for v in verdict.violations}) for *_, verdict in found)
        feasible = [recovery for recovery, _, verdict in found if verdict.feasible]
        held += sum(bool(recovery.retimed) for recovery in feasible)
        set_back += sum(len(t) < g.last - g.first for one in feasible for g, t in one.retimed.items())
    assert {"max_delay", "late", "running time", "tracks", "caught", "headway", "window"} <= alone.keys()
    assert held > 100 and set_back > 5


@pytest.mark.parametrize("feature", MIX_FEATURES)
def test_agrees_on_the_other_disruptions(feature):
    scenario = random_blockage(2, "tiny", ["holding", feature])
    assert_both_agree(scenario, wander(scenario, simple_plan_of(scenario), 15, 0, holding=True))


def test_scores_lost_minutes_and_buses():
    scenario = random_blockage(3, "small", ["holding", "caught"])
    scenario = scenario.replace(costs={"lost_time": 0.1}, buses=[{"count": 1}])
    ends, start = scenario.blockage[0].stations, scenario.now + 30
    bus = Bus("B1", (Call(ends[0], start, start), Call(ends[-1], start + 60, start + 60)))
    recovery = read_day(scenario, simple_plan_of(scenario)).recovery()
    recoveries = [replace(recovery, buses=buses) for buses in ((), (bus,), (bus, bus._replace(id="B2")))]
    plans = [plan_of(scenario.railway, one) for one in recoveries]
    verdicts = [heur.check(scenario, plan) for plan in plans]
    assert [verdict.feasible for verdict in verdicts] == [True, True, False]
    assert verdicts[1].figures["parts"]["lost_time"] and verdicts[1].figures["parts"]["bus"] == 100
    assert_both_agree(scenario, zip(recoveries, plans, verdicts))


def test_the_cost_of_a_replan_is_the_checkers_but_for_its_changed_orders():
    scenario = random_blockage(2, "small", ["holding", "caught", "single_track", "late"])
    first = heur.solve(scenario, iterations=300)
    result = heur.replan(scenario, first.plan, now=format_time(scenario.now + 4), iterations=300)
    evaluator, figures = BlockageEvaluator(result.scenario), result.verdict.figures
    scores = evaluator.evaluate(evaluator.encode([read_day(result.scenario, result.plan).recovery()]))
    assert figures["held_trains"]
    assert scores["cost"][0] == pytest.approx(figures["cost"] - figures["parts"]["order_change"], abs=0.011)


@pytest.mark.parametrize(
    "name",
    [
        *("madrid-c5/closure-smooth", "madrid/single-track", "bart/transbay-single-track"),
        *("madrid-c5/single-track-hold", "shuttle/wait", "shuttle/set-back"),
    ],
)
def test_agrees_with_the_checker_around_reference_plans(cases, case, name):
    plan = heur.read_plan(cases / name.replace("/", "/plans/"))
    assert_both_agree(case(name), wander(case(name), plan, 6, 0, holding=True))


def test_agrees_on_a_blockage_that_lasts_all_day():
    scenario = random_blockage(1, "small", ["all_day", "single_track", "coupling"])
    assert_both_agree(scenario, wander(scenario, simple_plan_of(scenario), 40, 0))


@pytest.fixture(scope="module")
def scenario():
    return random_blockage(4, "small", ["dwell", "coupling"])


def test_prices_an_added_run_at_its_own_wrong_times(scenario):
    train = next(iter(scenario.railway.trains.values()))
    run = AddedRun(tuple(call.station for call in train.calls), scenario.now, "a", False)
    plan = plan_of(scenario.railway, Recovery(added_runs=(run,)))
    *others, added = plan.trains
    late = added.calls[-1]._replace(arrival=3000, departure=3000)
    plan = replace(plan, trains=(*others, added._replace(calls=(*added.calls[:-1], late))))
    assert_agree(heur.evaluate(scenario, [plan]), [heur.check(scenario, plan)])


def test_what_is_no_timetable_has_no_figures(scenario):
    day = planned_day(scenario.railway)
    strays = [
        replace(day, trains=day.trains + day.trains[:1]),
        Recovery(added_runs=(AddedRun(("S1", "nowhere"), scenario.now, "a", True),)),
        Recovery(added_runs=(AddedRun(("S1", "S2"), scenario.now + 0.3, "a", True),)),
        Recovery({legs_by_train(scenario)[day.trains[0].id][0]: "z"}),
    ]
    scores = heur.evaluate(scenario, [*strays, day])
    assert not scores.feasible[:4].any() and np.isnan(scores["cost"][:4]).all() and scores["cost"][4] == 0


def test_a_recovery_may_name_a_whole_train_as_one_leg(scenario):
    train = list(scenario.railway.trains.values())[10]
    recovery = Recovery({Leg(train.id, 0, len(train.calls) - 1): CANCELLED})
    assert_agree(
        heur.evaluate(scenario, [recovery]), [heur.check(scenario, plan_of(scenario.railway, recovery))]
    )


def test_a_batch_can_be_changed_and_scored_again(scenario):
    evaluator = heur.evaluator(scenario)
    batch, leg = evaluator.encode([Recovery()]), list(evaluator.names.legs)[20]
    batch.legs[0, 20] = NOT_RUN
    plan = plan_of(scenario.railway, Recovery({leg: CANCELLED}))
    assert_agree(evaluator.evaluate(batch), [heur.check(scenario, plan)])
    batch.legs[0, 20] = 99
    with pytest.raises(heur.InputError, match="batch, legs: the numbers must be from -1 to 1"):
        evaluator.evaluate(batch)


def test_an_empty_batch(scenario):
    assert heur.evaluate(scenario, []).frame().empty


def test_a_timing_can_be_changed_in_place():
    scenario = random_blockage(4, "small", ["holding"])
    evaluator = heur.evaluator(scenario)
    leg = list(evaluator.names.legs)[20]
    calls = scenario.railway.trains[leg.train].calls[leg.first : leg.last + 1]
    timings = [tuple((a.departure + late, b.arrival + late) for a, b in pairwise(calls)) for late in (0, 2)]
    batch = evaluator.encode([Recovery(retimed={leg: timings[0]})])
    batch.times[:] += round(2 / evaluator.names.step)
    plan = plan_of(scenario.railway, Recovery(retimed={leg: timings[1]}))
    assert_agree(evaluator.evaluate(batch), [heur.check(scenario, plan)])
    batch.retimed.rows[0, 2] += 1
    with pytest.raises(heur.InputError, match="batch, retimed"):
        evaluator.evaluate(batch)
