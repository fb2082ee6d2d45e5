import pytest

import heur
from instances.synthetic.oddities import ODDITIES, random_disruption
from instances.synthetic.railways import random_railway


@pytest.fixture(scope="module")
def railway():
    return random_railway(0, "small", ("coupling", "spares"))


@pytest.mark.parametrize("oddity", [None, *ODDITIES])
@pytest.mark.parametrize("kind", ["blockage", "shortage", "breakdown"])
def test_an_odd_disruption_gets_a_plan_that_both_judges_agree_on(railway, kind, oddity):
    scenario = random_disruption(1, railway, kind, oddity)
    assert scenario.kind == kind
    result = heur.solve(scenario, iterations=50)
    assert result.verdict.figures
    assert heur.evaluate(scenario, [result.plan]).feasible[0] == result.feasible
    assert ("NOT FEASIBLE" not in str(result)) == result.feasible
