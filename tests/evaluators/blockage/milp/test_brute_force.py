"""The optimum of each model is the best of all plans that the checker accepts, and no bound cuts it off."""

import pytest

from tests.evaluators.blockage.milp import tiny
from tests.evaluators.milp.helpers import SEEDS, assert_proves, feasible_figures

pytest.importorskip("highspy")


@pytest.mark.parametrize("kind", ["stock", "holding", "tracks"])
@pytest.mark.parametrize("seed", SEEDS)
def test_blockage(seed, kind):
    scenario = tiny.blockage(seed, kind)
    figures = feasible_figures(scenario, tiny.blockage_plans(scenario))
    assert_proves(scenario, min((each["cost"] for each in figures), default=None))
