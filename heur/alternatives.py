"""`fewer_orders`: a plan that is easier to carry out, to weigh against the cheapest."""

from dataclasses import replace
from typing import Any

from evaluators.crew.checker import with_crew
from heur.kinds import kind_of
from heur.result import Result
from heur.solving import solve
from instances.errors import InputError


def fewer_orders(result: Result, **options: Any) -> Result:
    """Search again with a high price on each order, and judge the plan by the scenario's own prices.

    In a breakdown, the stops for stranded passengers are given up instead. A shortage has an order for each
    train whatever the plan, and is refused.

    Parameters
    ----------
    result
        From `solve` or `replan`.
    options
        As for `solve`.

    Returns
    -------
    Result
        Of the same scenario. It is `result` itself if no feasible plan with fewer orders was found.
    """
    if not isinstance(result, Result):
        raise InputError(f"expected a Result from solve or replan, not {result!r}")
    scenario, kind = result.scenario, kind_of(result.scenario)
    if not result.orders:
        return result
    found = solve(kind.sparing_orders(scenario, result.verdict, len(result.orders)), **options)
    statistics = found.statistics and replace(found.statistics, history=())  # it is in the other prices
    verdict = with_crew(scenario, found.plan, kind.check(scenario, found.plan))
    other = Result(scenario, found.plan, verdict, statistics)
    is_fewer = len(other.orders) < len(result.orders) or not result.feasible
    return other if other.feasible and is_fewer else result
