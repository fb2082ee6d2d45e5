"""How near the search comes to the best known plans in a fixed number of moves."""

from statistics import median
from typing import NamedTuple

import pytest

import heur


class Ceiling(NamedTuple):
    best: float  # the proven optimum, or the least cost that any search has found
    moves: int
    above: float  # the share of that by which the median of three seeds may be dearer


# The cases with no holds are in the papers' reading, in which no caught train waits.
NO_HOLDS = {
    "madrid-c5/closure": Ceiling(18_119.1, 6000, 0.07),
    "madrid-c5/closure-smooth": Ceiling(18_375.0, 6000, 0.08),
    "madrid-c5/evening-closure": Ceiling(22_672.0, 1000, 0.01),
    "madrid-c5/midday-single-track": Ceiling(5_259.1, 10_000, 0.05),
    "madrid-c5/single-track": Ceiling(6_538.2, 12_000, 0.16),
    "madrid/single-track": Ceiling(5_230.6, 16_000, 0.1),
    "madrid/branch-single-track": Ceiling(3_586.6, 50_000, 0.65),
    "madrid/tunnel-closure": Ceiling(16_568.8, 1000, 0.015),
    "madrid/tunnel-closure-peak": Ceiling(57_586.6, 5000, 0.03),
    "bart/transbay-single-track": Ceiling(16_885.5, 8000, 0.12),
}
CEILINGS = NO_HOLDS | {
    "shuttle/wait": Ceiling(405.0, 1000, 0.0),
    "shuttle/set-back": Ceiling(905.0, 1000, 0.0),
    "madrid-c5/single-track-hold": Ceiling(4_527.1, 12_000, 0.17),
    "madrid-c5/single-track-time": Ceiling(12_144.7, 10_000, 0.06),
    "madrid-c5/closure-time": Ceiling(38_950.9, 2000, 0.06),
    "madrid/single-track-time": Ceiling(15_824.0, 5000, 0.12),
    "bart/transbay-time": Ceiling(49_014.9, 4000, 0.13),
}
GRONINGEN = {
    "compound-0120": Ceiling(664, 10_000, 0.015),
    "loop-0215": Ceiling(275, 10_000, 0.03),
    "real-0121": Ceiling(445, 10_000, 0.03),
    "real-0212": Ceiling(643, 10_000, 0.02),
}


def cost_within(ceiling, scenario):
    results = [heur.solve(scenario, iterations=ceiling.moves, seed=seed) for seed in range(3)]
    assert [result.verdict.violations for result in results] == [()] * 3
    assert round(median(result.value for result in results) / ceiling.best - 1, 4) <= ceiling.above
    return min(result.value for result in results)


@pytest.mark.parametrize("name", CEILINGS)
def test_a_reference_case_gets_a_plan_near_the_best_known(case, name):
    cost_within(CEILINGS[name], case(name).replace(caught="exempt") if name in NO_HOLDS else case(name))


@pytest.mark.parametrize("name", GRONINGEN)
def test_a_real_single_track_gets_a_plan_near_its_optimum_and_none_below(groningen, name):
    scenario = heur.read_scenario(groningen / name / "scenario.toml")
    assert cost_within(GRONINGEN[name], scenario) >= GRONINGEN[name].best
