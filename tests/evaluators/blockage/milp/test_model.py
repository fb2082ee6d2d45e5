"""Plan by plan, a model admits what the checker accepts, at the checker's value."""

import math
from collections import Counter
from dataclasses import replace
from itertools import product
from random import Random

import pytest

import heur
from evaluators.blockage.checker.day import read_day
from evaluators.blockage.milp.model import BlockageModel
from heur.kinds import kind_of
from instances.blockage.recovery import Recovery, plan_of
from instances.railway import Stock
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage.chance_plans import holding_blockage, mix_features, mutated, strict_features
from tests.evaluators.milp.helpers import SEEDS, value_in

pytest.importorskip("highspy")

# A model has no column for a plan that breaks one of these, so the plan cannot be put to it.
NO_DECISION = {"window", "composition", "keep_lines", "added run", "leg", "timetable"}


@pytest.mark.parametrize(
    ("seed", "passengers"), [*product(SEEDS, ["loads"]), *product(SEEDS[1:5], ["logit", "journeys"])]
)
def test_blockage_plans(seed, passengers):
    scenario = random_blockage(seed, "small" if seed % 4 == 0 else "tiny")
    if passengers != "loads":
        scenario = scenario.replace(passengers=passengers, loads=None)
    walk_beside_the_checker(scenario, Random(seed))


@pytest.mark.parametrize("seed", SEEDS)
def test_blockage_plans_with_held_trains(seed):
    walk_beside_the_checker(holding_blockage(seed, "tiny"), Random(seed), holding=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_plans_with_slow_running_and_closed_stations(seed):
    scenario = random_blockage(seed, "tiny" if seed % 4 else "small", mix_features(seed))
    walk_beside_the_checker(scenario, Random(seed), holding=True)


@pytest.mark.parametrize("seed", SEEDS)
def test_plans_with_late_units_a_notice_and_little_to_borrow(seed):
    # On a tiny railway, the walk soon holds a train past the end of the day, where the model has no columns.
    scenario = random_blockage(seed, "tiny", strict_features(seed))
    walk_beside_the_checker(scenario, Random(seed), True, until=scenario.end_of_day)


def walk_beside_the_checker(scenario, chance, holding=False, until=math.inf):
    """A plan in which a train is held past `until` is left out."""
    model, recovery, faults = BlockageModel(scenario), Recovery(), None
    if (cleared := heur.check(scenario, plan := kind_of(scenario).baseline(scenario))).figures:
        recovery, faults = read_day(scenario, plan).recovery(), len(cleared.violations)
    for _ in range(40):
        trial = mutated(scenario, recovery, chance, holding)
        borrowed = Counter(stock[:2] for stock in trial.borrowed for _ in range(stock.number))
        trial = replace(trial, borrowed=tuple(Stock(*place, number) for place, number in borrowed.items()))
        verdict = heur.check(scenario, plan := plan_of(scenario, trial))
        if not verdict.figures or NO_DECISION & {violation.rule for violation in verdict.violations}:
            continue
        if any(hold.end > until for hold in read_day(scenario, plan).holds):
            continue
        admitted = value_in(model, plan)
        assert (admitted is not None) == verdict.feasible, (verdict.violations, trial)
        if admitted:
            assert admitted[0] == pytest.approx(verdict.figures["cost"], abs=0.006)
            back = heur.check(scenario, admitted[1])
            assert back.feasible and back.figures["cost"] == verdict.figures["cost"]
        if len(verdict.violations) <= faults:
            recovery, faults = trial, len(verdict.violations)
