"""The optimum of each model is the best of all plans that the checker accepts, and no bound cuts it off."""

import os

import pytest

import heur
from tests.evaluators.exact import tiny

pytest.importorskip("highspy")

SEEDS = range(int(os.environ.get("HEUR_SEEDS", 12)))


def feasible_figures(scenario, plans):
    verdicts = (heur.check(scenario, plan) for plan in plans)
    return [verdict.figures for verdict in verdicts if verdict.feasible]


def assert_proves(scenario, best):
    result = heur.solve_exact(scenario, cold=True)
    if best is None:
        assert result.status == "infeasible"
        return result
    assert result.status == "optimal"
    assert heur.check(scenario, result.plan).feasible
    assert result.summary[result.limit.measure] == pytest.approx(best, abs=1e-4)
    assert result.bound == pytest.approx(best, abs=1e-4)
    limit = heur.bound(scenario, result)
    assert limit.value >= best - 1e-4 if limit.maximised else limit.value <= best + 1e-4
    return result


@pytest.mark.parametrize("seed", SEEDS)
def test_blockage(seed):
    scenario = tiny.blockage(seed)
    figures = feasible_figures(scenario, tiny.blockage_plans(scenario))
    assert_proves(scenario, min((each["cost"] for each in figures), default=None))


@pytest.mark.parametrize("seed", [*SEEDS, *(1000 + seed for seed in SEEDS)])
def test_shortage(seed):
    scenario = tiny.shortage(seed)
    figures = feasible_figures(scenario, tiny.shortage_plans(scenario))
    assert_proves(scenario, max((each["score"] for each in figures), default=None))


@pytest.mark.parametrize("seed", SEEDS)
def test_full_trains_are_relaxed_and_the_bound_still_holds(seed):
    scenario = tiny.shortage(seed, capacity=60, keep_connections=False)
    best = max(each["score"] for each in feasible_figures(scenario, tiny.shortage_plans(scenario)))
    result = heur.solve_exact(scenario, cold=True)
    assert result.feasible
    assert result.summary["score"] <= best <= result.bound + 0.01
    assert result.status == "feasible" or result.summary["score"] == best


@pytest.mark.parametrize("seed", SEEDS)
def test_breakdown(seed):
    scenario = tiny.breakdown(seed)
    figures = feasible_figures(scenario, tiny.breakdown_plans(scenario))
    front = [(each["saved"], each["weighted_delay"]) for each in figures]
    alpha, most, least = scenario.failure.alpha, max(front)[0], min(delay for _, delay in front)
    if 0 < alpha < 1:
        assert_proves(
            scenario, max(alpha * s / (most or 1) - (1 - alpha) * d / max(least, 1) for s, d in front)
        )
    else:
        saved, delay = min(front, key=lambda one: (-one[0], one[1]) if alpha else (round(one[1], 6), -one[0]))
        assert assert_proves(scenario, delay).summary["saved"] == saved
