"""The operator's cost against passengers' lost minutes, by searches at a ladder of prices of lost time."""

import math

from evaluators.crew.checker import with_crew
from evaluators.passengers.lost_time import lost_minutes
from heur.kinds import kind_of
from heur.result import Result
from heur.search.budget import Budget
from heur.solving import solve
from heur.studies.fronts.front import values_of
from heur.studies.fronts.tradeoff import Objective
from instances.blockage.scenario import BlockageScenario
from instances.plan import Plan

OBJECTIVES = (Objective("operator_cost", "Operator's cost"), Objective("lost_minutes", "Lost minutes"))
SHOWN = ("cost", "held_trains", "added_runs", "cancelled_legs")
USUAL_PRICE = 0.1  # the middle of the ladder, where the scenario has no price of its own
# Multiples of the middle price. The wide steps come first, so that a short search still spans the front.
FACTORS = (1, 1 / 4, 1 / 16, 0, 4, 16, 1 / 2, 1 / 8, 1 / 32, 2, 1)
LEAST_SECONDS = 1.0  # for one price; in less, building the search would take most of the time


def plans_by_price(scenario: BlockageScenario, budget: Budget, seed: int) -> list[Result]:
    """A plan for each price that the budget allows, if it obeys the rules of the scenario as it is."""
    found: list[Result] = []
    for done, factor in enumerate(FACTORS):
        if done and budget.spent():
            break
        price, left = factor * (scenario.costs.lost_time or USUAL_PRICE), len(FACTORS) - done
        seconds = max(budget.seconds_left(), 0.0)
        seconds = min(max(seconds / left, LEAST_SECONDS), seconds)
        result = solve(
            scenario.replace(costs=scenario.costs.model_dump() | {"lost_time": price}),
            time_limit=seconds if math.isfinite(seconds) else None,
            iterations=None if budget.iterations is None else math.ceil(budget.moves_left() / left),
            seed=seed + done,
            start_from=_best_at(price, found),
        )
        assert result.statistics is not None
        budget.moves += result.statistics.iterations
        budget.interrupted |= result.statistics.interrupted
        before = budget.elapsed()
        with budget.catching_interrupts():
            found += [point] if (point := _point(scenario, result.plan)) else []
        budget.reserve = budget.elapsed() - before
    return found


def _best_at(price: float, found: list[Result]) -> Plan | None:
    def total(point: Result) -> float:
        cost, minutes = values_of(point, OBJECTIVES)
        return cost + price * minutes

    return min(found, key=total).plan if found else None


def _point(scenario: BlockageScenario, plan: Plan) -> Result | None:
    verdict = with_crew(scenario, plan, kind_of(scenario).check(scenario, plan))
    if not verdict.feasible:
        return None
    cost = round(verdict.figures["cost"] - verdict.figures["parts"].get("lost_time", 0.0), 2)
    return Result(
        scenario,
        plan,
        verdict,
        findings={"operator_cost": cost, "lost_minutes": lost_minutes(scenario, plan)},
    )
