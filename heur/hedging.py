"""Planning for a disruption whose end is not known.

A plan for one end offers firm orders. They are judged by replanning from where they stop, for each end that
the disruption may have, and those with the lowest expected cost are taken.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from heur.kinds import Future, kind_of
from heur.output.outlook import Outlook
from heur.result import Result
from heur.search.budget import INSTANT, Budget
from heur.updates.names import issued
from heur.updates.situation import after
from instances.clock import format_time
from instances.scenario import Scenario

# A search of a scenario, with so many seconds and moves.
Solver = Callable[[Scenario, float | None, int | None], Result]
MEDIAN, LONGEST, REPLANS = 0.45, 0.2, 0.35  # shares of the budget: of the two plans, and of all replans


def hedged(scenario: Scenario, first: Solver, other: Solver, budget: Budget) -> Result:
    """The plan for the median end, with its outlook. `first` solves the scenario; `other`, the rest."""
    futures = kind_of(scenario).futures(scenario)
    each = REPLANS / (2 * len(futures) - 2)

    def solved(solver: Solver, one: Scenario, share: float) -> Result:
        seconds = max(min(share * budget.seconds, budget.seconds_left()), INSTANT)
        seconds = INSTANT if budget.interrupted else seconds
        moves = (
            None if budget.iterations is None else round(share * budget.iterations) * (not budget.interrupted)
        )
        result = solver(one, seconds if seconds < float("inf") else None, moves)
        assert result.statistics is not None
        budget.moves += result.statistics.iterations
        budget.interrupted |= result.statistics.interrupted
        return result

    def replanned(result: Result, future: Scenario) -> Result:
        plan = replace(result.plan, firm_until=scenario.firm_until, orders=None)
        return solved(other, after(future, plan, format_time(scenario.firm_until)), each)

    best, started = solved(first, scenario, MEDIAN), budget.elapsed()
    if not best.verdict.figures:
        return best
    statistics, days = (
        best.statistics,
        [best if one.is_planned else replanned(best, one.scenario) for one in futures],
    )
    outlook = _outlook(futures, best, days)
    needed = (budget.elapsed() - started) * len(futures) / max(len(futures) - 1, 1)
    planned = next((at for at, one in enumerate(futures[:-1]) if one.is_planned), None)
    if planned is not None and budget.seconds_left() > needed and not budget.interrupted:
        cautious = solved(other, futures[-1].scenario, LONGEST)
        median = replanned(cautious, futures[planned].scenario)
        # A replan may hold and turn trains that have left by then, as a plan made now may not.
        plan = issued(scenario, median.plan)
        hedge = replace(best, plan=plan, verdict=kind_of(scenario).check(scenario, plan), findings={})
        if hedge.feasible and not (best.baseline.feasible and hedge.value > best.baseline.figures["cost"]):
            rest = (hedge if one.is_planned else replanned(cautious, one.scenario) for one in futures[:-1])
            hedged_outlook = _outlook(futures, hedge, [*rest, cautious])
            if _expected(hedged_outlook) < _expected(outlook):
                best, outlook = hedge, hedged_outlook
    assert statistics is not None
    totals = {"seconds": budget.elapsed(), "iterations": budget.moves, "interrupted": budget.interrupted}
    return replace(best, outlook=outlook, statistics=replace(statistics, **totals))  # type: ignore[arg-type]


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


def _expected(outlook: Sequence[Outlook]) -> tuple[float, float]:
    """The chance that a rule is broken, and the cost."""
    broken = sum(one.chance for one in outlook if not one.feasible)
    return broken, sum(one.chance * one.cost for one in outlook)
