"""Planning for a disruption whose end is not known.

Durations are skewed, and a queue that was let grow costs more than a train that was turned in vain. So the
firm orders are those of a plan for the mean end, which weighs every end by its chance. Each end's outlook
is a replan from where they stop.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from heur.kinds import Future, kind_of, simple_plan
from heur.output.outlook import Outlook
from heur.result import Result
from heur.search.budget import INSTANT, NO_TIME, Budget
from heur.updates.names import issued
from heur.updates.situation import after
from instances.clock import format_time
from instances.plan import Plan
from instances.scenario import Scenario

# A search of a scenario, with so many seconds and moves, from a plan or from none.
Solver = Callable[[Scenario, float | None, int | None, Plan | None], Result]
# Shares of the budget: of the plan for the mean end, of that for the median, and of all other outlooks.
MEAN, MEDIAN, OUTLOOKS = 0.55, 0.25, 0.2
LEAST_MOVES = 500


def hedged(scenario: Scenario, solver: Solver, budget: Budget, start_from: Plan | None) -> Result:
    """The plan for the median end, with its outlook. It is never worse than `start_from`."""
    futures, searches = kind_of(scenario).futures(scenario), _Searches(scenario, solver, budget)
    best = searches.for_the_mean() if start_from is None else None
    if best is None:
        best = searches.solved(scenario, MEDIAN if searches.count else MEAN + MEDIAN, start_from)
    if not best.verdict.figures:
        return best
    share = OUTLOOKS / max(len(futures) - 1, 1)
    days = [best if one.is_planned else searches.replanned(best, one.scenario, share) for one in futures]
    assert best.statistics is not None
    totals = {"seconds": budget.elapsed(), "iterations": budget.moves, "interrupted": budget.interrupted}
    statistics = replace(best.statistics, **totals)  # type: ignore[arg-type]
    return replace(best, outlook=_outlook(futures, best, days), statistics=statistics)


class _Searches:
    """Those for one scenario, which share a budget."""

    def __init__(self, scenario: Scenario, solver: Solver, budget: Budget) -> None:
        self._scenario, self._solver, self._budget = scenario, solver, budget
        self.count = 0

    def solved(self, scenario: Scenario, share: float, start_from: Plan | None = None) -> Result:
        budget = self._budget
        seconds = (
            INSTANT
            if budget.interrupted
            else max(min(share * budget.seconds, budget.seconds_left()), INSTANT)
        )
        moves = (
            None if budget.iterations is None else round(share * budget.iterations) * (not budget.interrupted)
        )
        result = self._solver(scenario, seconds if seconds < math.inf else None, moves, start_from)
        assert result.statistics is not None
        budget.moves += result.statistics.iterations
        budget.interrupted |= result.statistics.interrupted
        self.count += 1
        return result

    def replanned(self, result: Result, future: Scenario, share: float) -> Result:
        until = self._scenario.firm_until
        plan = replace(result.plan, firm_until=until, orders=None)
        return self.solved(after(future, plan, format_time(until)), share)

    def for_the_mean(self) -> Result | None:
        """The median day after the firm orders for the mean end; None if the simple rule's is better."""
        scenario, kind = self._scenario, kind_of(self._scenario)
        mean, planned = kind.mean_and_median(scenario)
        if mean is None:
            return None
        cautious = self.solved(mean, MEAN)
        run, budget = cautious.statistics, self._budget
        assert run is not None
        is_rushed = budget.iterations is None and run.method != "greedy" and run.iterations < LEAST_MOVES
        if is_rushed and run.seconds < budget.seconds:
            # Setting up took most of its share. The firm orders are worth an overrun.
            cautious = self._solver(
                mean, budget.seconds, LEAST_MOVES * (not budget.interrupted), cautious.plan
            )
            budget.moves += cautious.statistics.iterations if cautious.statistics else 0
        if not cautious.feasible:
            return None
        median = self.replanned(cautious, planned, MEDIAN)
        plan = issued(scenario, median.plan)
        # A replan may hold and turn trains that have left by then, as a plan made now may not.
        verdict = kind.check(scenario, plan)
        if NO_TIME in cautious.verdict.warnings:
            verdict = replace(verdict, warnings=(*verdict.warnings, NO_TIME))
        hedge = Result(scenario, plan, verdict, cautious.statistics)
        simple = kind.check(scenario, simple_plan(scenario))
        is_dearer = simple.feasible and hedge.value > simple.figures["cost"]
        return hedge if hedge.feasible and not is_dearer else None


def _outlook(futures: Sequence[Future], firm: Result, days: Sequence[Result]) -> tuple[Outlook, ...]:
    """Each day pays for the orders that the `firm` plan has changed."""
    found = []
    for future, day in zip(futures, days):
        parts, price = day.verdict.figures.get("parts", {}), day.scenario.costs.lost_time
        cost = day.value - parts.get("order_change", 0) + firm.verdict.figures["parts"].get("order_change", 0)
        lost = None
        if day.passengers is not None:
            lost = round(parts["lost_time"] / price if price else day.passengers.figures["lost_minutes"])
        found.append(Outlook(future.end, future.chance, round(cost, 2), lost, day.feasible, day.plan))
    return tuple(found)
