import os
from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import heur
from evaluators.blockage.batch.arrays import NOT_RUN
from evaluators.blockage.batch.evaluator import BlockageEvaluator
from evaluators.blockage.checker.costs import seats_offered
from evaluators.blockage.checker.day import legs_by_train, read_day
from evaluators.blockage.checker.planned import passages_of
from heur.updates.situation import after
from instances.clock import format_time
from instances.plan import Bus, planned_day
from instances.railway import Call
from instances.recovery import CANCELLED, AddedRun, Leg, Recovery, plan_of
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage.chance_plans import any_blockage, mix_features, wander

SEEDS = int(os.environ.get("HEUR_SEEDS", 70))


def broken_alone(found):
    return Counter(" ".join({one.rule for one in verdict.violations}) for *_, verdict in found)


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
    for seed in (*range(SEEDS), 102):  # few scenarios are short of platforms
        scenario = random_blockage(seed, "tiny" if seed % 2 else "small")
        found = wander(scenario, 40, seed, holding=False)
        assert_both_agree(scenario, found)
        alone += broken_alone(found)
    rules = (
        "window,composition,keep_lines,added run,routes,shunt,borrow_limit,headway,limit,closure,single track"
    )
    assert {*rules.split(","), "stock", "room", "platforms", "max_changes"} <= alone.keys()
    assert alone[""] > 300


def test_agrees_with_the_checker_on_slow_running_and_closed_stations():
    alone = Counter()
    for seed in range(SEEDS // 2):
        scenario = random_blockage(seed, "small", mix_features(seed))
        found = wander(scenario, 40, seed)
        assert_both_agree(scenario, found)
        plans = [planned_day(scenario.railway), plan_of(scenario.railway, found[0][0])]
        assert_agree(heur.evaluate(scenario, plans), [heur.check(scenario, plan) for plan in plans])
        alone += broken_alone(found)
    assert {"", "closed station", "running time", "max_delay", "closure"} <= alone.keys()


def test_agrees_with_the_checker_on_holding_and_tracks():
    alone, seen = Counter(), Counter()
    for seed in range(SEEDS):
        scenario = any_blockage(seed)
        found = wander(scenario, 50, seed)
        assert_both_agree(scenario, found)
        alone += broken_alone(found)
        for recovery in (recovery for recovery, _, verdict in found if verdict.feasible):
            seen["late"] += bool(recovery.retimed)
            seen["set back"] += any(len(t) < leg.last - leg.first for leg, t in recovery.retimed.items())
            seen["added run held"] += any(run.timing for run in recovery.added_runs)
    rules = "max_delay,late,running time,tracks,caught,headway,window,layout,set back,position,junction"
    assert set(rules.split(",")) <= alone.keys()
    assert seen["late"] > 100 and min(seen.values()) > 5, seen


def test_scores_lost_minutes_and_buses():
    scenario = random_blockage(3, "small", ["holding", "caught"])
    recovery = next(recovery for recovery, _, verdict in wander(scenario, 200, 0) if verdict.feasible)
    scenario = scenario.replace(costs={"lost_time": 0.1}, buses=[{"count": 1}])
    ends, start = scenario.blockage[0].stations, scenario.now + 30
    bus = Bus("B1", (Call(ends[0], start, start), Call(ends[-1], start + 60, start + 60)))
    recoveries = [replace(recovery, buses=buses) for buses in ((), (bus,), (bus, bus._replace(id="B2")))]
    plans = [plan_of(scenario.railway, one) for one in recoveries]
    verdicts = [heur.check(scenario, plan) for plan in plans]
    assert [verdict.feasible for verdict in verdicts] == [True, True, False]
    assert verdicts[1].figures["parts"]["lost_time"] and verdicts[1].figures["parts"]["bus"] == 100
    assert_both_agree(scenario, zip(recoveries, plans, verdicts))


@pytest.mark.parametrize("minutes", [0, 6])
def test_the_figures_and_seats_that_guide_a_search_are_the_checkers_in_a_replan_too(minutes):
    scenario = random_blockage(2, "small", ["holding", "caught", "single_track", "late", "coupling"])
    found = [one for one in wander(scenario, 120, 0) if one[2].figures][-40:]
    recoveries, plans, _ = zip(*found)
    if minutes:
        scenario = after(scenario, replace(plans[0], now=scenario.now), format_time(scenario.now + minutes))
    evaluator = BlockageEvaluator(scenario)
    batch = evaluator.encode(recoveries)
    assert all(len(entries.rows) for entries in (batch.runs, batch.shunts, batch.borrowed, batch.retimed))
    assert_agree(evaluator.evaluate(batch), [heur.check(scenario, plan) for plan in plans])
    passages = (passages_of(read_day(scenario, plan).runs) for plan in plans)
    seats = [list(seats_offered(scenario.railway, scenario.loads, own)) for own in passages]
    assert evaluator.seats(batch).tolist() == seats


@pytest.mark.parametrize(
    "name",
    [
        *("madrid-c5/closure-smooth", "madrid/single-track", "bart/transbay-single-track"),
        *("madrid-c5/single-track-hold", "shuttle/wait", "shuttle/set-back"),
    ],
)
def test_agrees_with_the_checker_around_reference_plans(cases, case, name):
    plan = heur.read_plan(cases / name.replace("/", "/plans/"))
    assert_both_agree(case(name), wander(case(name), 7, 0, read_day(case(name), plan).recovery()))


def test_agrees_on_a_blockage_that_lasts_all_day():
    scenario = random_blockage(1, "small", ["all_day", "single_track", "coupling"])
    assert_both_agree(scenario, wander(scenario, 40, 0, holding=False))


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


def test_an_evaluator_makes_room_for_a_later_batch_with_more_runs_and_later_ones(scenario):
    evaluator, train = heur.evaluator(scenario), next(iter(scenario.railway.trains.values()))
    way = tuple(call.station for call in train.calls)
    many = Recovery(added_runs=tuple(AddedRun(way, scenario.now + 20 * n, "a", True) for n in range(60)))
    for recovery in (Recovery(), many, Recovery()):
        verdict = heur.check(scenario, plan_of(scenario, recovery))
        assert_agree(evaluator.evaluate(evaluator.encode([recovery])), [verdict])


def test_no_train_ends_at_a_junction_though_trains_may_turn_there_today():
    scenario = random_blockage(0, "small", ["junctions", "open_line", "spares"])
    junctions = [station.id for station in scenario.railway.stations.values() if not station.tracks]
    scenario = scenario.replace(turn_back=junctions, recover_by="12:00")
    rests = [legs[at:] for legs in legs_by_train(scenario).values() for at in range(1, len(legs))]
    plans = [plan_of(scenario, Recovery(dict.fromkeys(rest, CANCELLED))) for rest in rests]
    verdicts = [heur.check(scenario, plan) for plan in plans]
    assert_agree(heur.evaluate(scenario, plans), verdicts)
    assert ["junction"] in [[one.rule for one in verdict.violations] for verdict in verdicts]


@pytest.mark.parametrize("name", ["compound-0120", "loop-0215", "real-0121", "real-0212"])
def test_agrees_with_the_checker_around_the_optima_of_groningen(cases, name):
    if not (folder := cases.parent / "groningen" / name).is_dir():
        pytest.skip("HEUR_DATA has no groningen/")
    scenario = heur.read_scenario(folder / "scenario.toml")
    found = wander(scenario, SEEDS // 6, 0, read_day(scenario, heur.read_plan(folder / "optimum")).recovery())
    assert found[0][2].feasible
    assert_both_agree(scenario, found)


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
