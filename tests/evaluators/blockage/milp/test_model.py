"""Plan by plan, a model admits what the checker accepts, at the checker's value."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import heur
from evaluators.blockage.checker.day import read_day
from evaluators.blockage.milp.arcs import ADDED
from evaluators.blockage.milp.model import BlockageModel
from evaluators.milp import highs
from instances.railway import Stock
from instances.recovery import plan_of
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage.chance_plans import any_blockage, any_failure, strict_features, wander
from tests.evaluators.milp.helpers import SEEDS, value_in

pytest.importorskip("highspy")

MARGIN = 8


@pytest.mark.parametrize(
    ("seed", "passengers"), [*product(SEEDS, ["loads"]), *product(SEEDS[1:4], ["logit", "journeys"])]
)
def test_blockage_plans(seed, passengers):
    scenario = random_blockage(seed, "small" if seed % 6 == 5 else "tiny")
    if passengers != "loads":
        scenario = scenario.replace(passengers=passengers, loads=None)
    walk_beside_the_checker(scenario, seed, wayward=seed % 6 != 5)


@pytest.mark.parametrize("seed", SEEDS)
def test_plans_with_late_units_a_notice_and_little_to_borrow(seed):
    walk_beside_the_checker(random_blockage(seed, "tiny", strict_features(seed)), seed)


@pytest.mark.parametrize("seed", range(2 * len(SEEDS)))
def test_plans_with_any_rules_of_holding_and_tracks(seed):
    walk_beside_the_checker(any_blockage(seed, "tiny", without=["all_day"]), seed)


@pytest.mark.parametrize("seed", range(2 * len(SEEDS)))
def test_plans_with_failed_trains_and_changed_stops(seed):
    scenario = any_failure(seed, "tiny")
    walk_beside_the_checker(scenario, seed)
    plan = heur.solve(scenario, iterations=200)
    if plan.feasible and not passes_the_horizon(scenario, plan.plan):
        assert value_in(BlockageModel(scenario, MARGIN), plan.plan)[0] == pytest.approx(plan.value, abs=0.006)


def walk_beside_the_checker(scenario, seed, wayward=True):
    """From a wayward solution of the model, which the checker must accept; or from the given day."""
    model = BlockageModel(scenario, MARGIN)
    model.builder.forbid(model.beyond)
    start = wayward_plan(model, seed) if wayward else None
    assert start is None or heur.check(scenario, start).violations == ()
    for trial, _, _ in wander(scenario, 20, seed, start and read_day(scenario, start).recovery()):
        borrowed = Counter(stock[:2] for stock in trial.borrowed for _ in range(stock.number))
        trial = replace(trial, borrowed=tuple(Stock(*place, number) for place, number in borrowed.items()))
        verdict = heur.check(scenario, plan := plan_of(scenario, trial))
        if not verdict.figures or "recover_by" in verdict.figures or passes_the_horizon(scenario, plan):
            continue
        admitted = value_in(model, plan)
        assert (admitted is not None) == verdict.feasible, (verdict.violations, trial)
        if admitted:
            assert admitted[0] == pytest.approx(verdict.figures["cost"], abs=0.006)
            back = heur.check(scenario, admitted[1])
            assert back.feasible and back.figures["cost"] == verdict.figures["cost"]


def wayward_plan(model, seed):
    """The best under random costs, so that its trains wait, end and set back wherever the model lets them."""
    chance, moves, program = np.random.default_rng(seed), model.v.moves, model.program
    cost, upper = np.zeros(len(program.cost)), program.upper.copy()
    cost[moves.column] = chance.normal(0.3, 1, len(moves.column))
    cost[moves.column[moves.ends_early]] -= 5
    cost[list(model.v.borrowed.values())] = 1
    is_new = (moves.call == ADDED) & moves.starts & ~moves.ended
    upper[moves.column[is_new & (chance.random(len(is_new)) < 0.9)]] = 0
    found = []
    highs.solve(
        highs.Task(program._replace(cost=cost, upper=upper), 60, easy=True),
        found.append,
        lambda: len(found) > 1,
    )
    return model.plan(found[-1]) if found else None


def passes_the_horizon(scenario, plan):
    day = read_day(scenario, plan)
    times = [*(hold.end for hold in day.holds), *(run.calls[-2].departure for run in day.added_runs)]
    return max(times, default=0) >= scenario.recover_by + MARGIN
