import pytest

import heur
from evaluators.passengers.lost_time import lost_minutes

MOVES = 2000


@pytest.fixture(scope="module")
def holding():
    return heur.solve(heur.example("madrid/holding"), iterations=MOVES)


def assert_estimated_well(result):
    assert result.feasible
    assert result.statistics.history[-1].value == pytest.approx(result.value, rel=0.15)


def test_a_price_on_lost_time_saves_minutes(holding):
    scenario = holding.scenario
    unpriced = heur.solve(scenario.replace(costs={"order": 25, "denied": 0}), iterations=MOVES)
    assert lost_minutes(scenario, holding.plan) < lost_minutes(scenario, unpriced.plan)
    assert holding.verdict.figures["held_trains"]
    assert_estimated_well(holding)


def test_the_search_knows_what_a_replan_costs(holding):
    assert_estimated_well(heur.replan(holding.scenario, holding, now="08:40", iterations=100))


def test_the_search_knows_what_a_late_train_costs(holding):
    trains = holding.scenario.railway.trains.values()
    train = next(train for train in trains if train.line == "C5" and train.calls[0].departure >= 490)
    late = {"train": train.id, "station": train.calls[3].station, "minutes": 15}
    assert_estimated_well(heur.solve(holding.scenario.replace(late=[late]), iterations=MOVES))


def test_a_solve_sends_buses_that_the_checker_accepts():
    result = heur.solve(heur.example("madrid/buses"), iterations=100)
    assert result.plan.buses
    assert heur.check(result.scenario, result.plan).figures["parts"]["bus"] > 0
    assert_estimated_well(result)
