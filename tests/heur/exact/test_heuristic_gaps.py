"""On small synthetic scenarios the heuristic is within 2% of the proven optimum, under each rule."""

import os

import pytest

import heur
from instances.synthetic.blockages import random_blockage
from instances.synthetic.breakdown import random_breakdown
from instances.synthetic.shortage import random_shortage

pytest.importorskip("highspy")

SEEDS = range(int(os.environ.get("HEUR_SEEDS", 3)))
RULES = {
    "closure": (),
    "single_track": ("single_track", "coupling"),
    "mixed": ("mixed", "unit_types", "coupling"),
    "limits": ("limits",),
    "all_day": ("all_day",),
    "borrow_limit": ("borrow_limit", "unit_types"),
    "logit": ("links",),
    "journeys": ("links",),
}


def assert_near(scenario, record_property):
    """The gap goes to the report of `pytest --junitxml`."""
    found = heur.solve(scenario, iterations=100 if scenario.kind == "shortage" else 3000)
    best = heur.solve_exact(
        scenario, start_from=found.plan if found.feasible else None, cold=not found.feasible
    )
    assert best.status == ("optimal" if found.feasible else "infeasible")
    if found.feasible:
        limit = heur.bound(scenario, found)
        assert limit.value >= best.bound - 1e-3 if limit.maximised else limit.value <= best.bound + 1e-3
        gap = abs(limit.reached - best.bound) / (abs(best.bound) or 1)
        record_property("gap", gap)
        assert gap <= 0.02


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rule", RULES)
def test_blockage(rule, seed, record_property):
    scenario = random_blockage(seed, "tiny", RULES[rule])
    assert_near(
        scenario.replace(passengers=rule) if rule in ("logit", "journeys") else scenario, record_property
    )


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("rule", ["others", "connections", "skips", "lines"])
def test_shortage(rule, seed, record_property):
    scenario = random_shortage(seed, [rule])
    # The search keeps the trains' order unless it is told otherwise, so the model must be told the same.
    keys = [{"overtaking": False} | shortage for shortage in scenario.given["shortage"]]
    assert_near(scenario.replace(shortage=keys), record_property)


@pytest.mark.parametrize("seed", SEEDS)
def test_breakdown(seed, record_property):
    assert_near(random_breakdown(seed, trains=7, stations=5), record_property)
