"""`replan`: a new plan for changed facts, which keeps what has happened."""

import time
from dataclasses import replace
from numbers import Real
from pathlib import Path
from typing import Any

from heur.result import Result
from heur.search.budget import INSTANT
from heur.solving import DEFAULT_SECONDS, solve
from heur.updates.situation import after, with_trip_updates
from instances.errors import InputError
from instances.plan import Plan
from instances.scenario import Scenario


def replan(
    scenario: Scenario,
    plan: Plan | Result,
    *,
    now: str | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    realtime: str | Path | bytes | None = None,
    **options: Any,
) -> Result:
    """Plan again from a later `now`, starting from the plan that is being carried out.

    Parameters
    ----------
    scenario
        The facts as they are now known, for the whole day: a disruption that is over stays in it.
    plan
        The plan being carried out, from `read_plan`, `solve` or an earlier `replan`.
    now
        As "HH:MM". Nothing before it changes. By default the scenario's own, or the plan's if that is later.
    realtime
        A file of trip updates, as for `solve`. Unless `now` is given or stated, it is when the file was made.
    time_limit, iterations, options
        As for `solve`.

    Returns
    -------
    Result
        Its plan and figures are those of the whole day; its `orders` are only those that are new. Its
        scenario has the first plan's `now`, and this one as `latest_now`.
    """
    started = time.perf_counter()
    if isinstance(plan, Result):
        plan = replace(plan.plan, now=plan.scenario.latest_now, past=plan.scenario.past)
    if not isinstance(plan, Plan):
        raise InputError(f"expected the plan being carried out, from read_plan or solve, not {plan!r}")
    update = (
        after(scenario, plan, now) if realtime is None else with_trip_updates(scenario, realtime, plan, now)
    )
    spent = time.perf_counter() - started
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    if isinstance(time_limit, Real) and time_limit > 0:
        time_limit = max(time_limit - spent, INSTANT)
    result = solve(update, time_limit=time_limit, iterations=iterations, **options)
    assert result.statistics is not None
    return replace(result, statistics=replace(result.statistics, seconds=result.statistics.seconds + spent))
