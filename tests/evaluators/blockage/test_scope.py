"""The check of what a plan changes, beside its twin, the check of the whole day."""

from dataclasses import replace
from random import Random

import pytest

import heur
from evaluators.blockage.checker.check import check_blockage
from evaluators.blockage.checker.day import read_day
from evaluators.blockage.checker.scope import scope_of
from instances.plan import planned_day
from instances.recovery import plan_of
from instances.synthetic.blockages import FEATURES, random_blockage


def plans_of(scenario, chance):
    """A plan that obeys the rules, the planned day, and the first with some of its decisions left out."""
    plan = heur.solve(scenario, iterations=30).plan
    yield from (plan, planned_day(scenario.railway))
    recovery = read_day(scenario, plan).recovery()
    for _ in range(4):
        some = {
            name: {key: value for key, value in getattr(recovery, name).items() if chance.random() < 0.7}
            for name in ("legs", "retimed")
        }
        runs = tuple(run._replace(departure=run.departure + 2, timing=()) for run in recovery.added_runs[::2])
        yield plan_of(scenario, replace(recovery, added_runs=runs, added_shunts=(), **some))


@pytest.mark.parametrize("seed", range(16))
def test_both_give_the_same_verdict(seed):
    chance = Random(seed)
    features = [one for one in FEATURES if chance.random() < 0.3 and one not in ("all_day", "open_line")]
    scenario = random_blockage(seed, features=features)
    for plan in plans_of(scenario, chance):
        local, whole = check_blockage(scenario, plan, is_local=True), check_blockage(scenario, plan)
        assert set(local.violations) == set(whole.violations) and local.warnings == whole.warnings
        assert local.figures.get("parts") == pytest.approx(whole.figures.get("parts"), abs=0.011)
        assert whole.figures


def test_what_is_wrong_with_the_planned_day_is_found_far_from_any_change():
    railway = heur.example("madrid").railway
    scenario = heur.make_scenario(replace(railway, stock=railway.stock[1:]))
    plan = planned_day(railway)
    assert len(scope_of(scenario, read_day(scenario, plan)).stations) < len(scenario.depots)
    violations = check_blockage(scenario, plan, is_local=True).violations
    assert violations and violations == check_blockage(scenario, plan).violations
