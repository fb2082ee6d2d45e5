"""`bound` and `solve_exact`."""

import math
from pathlib import Path

from evaluators.milp.files import refuse_model_file
from heur.exact.attempt import Attempt
from heur.exact.interface import Exact
from heur.exact.result import Bound, ExactResult
from heur.kinds import kind_of
from heur.result import Result, inputs_of
from heur.search.budget import Budget
from heur.search.options import refuse_bad_time_limit
from heur.solving import solve
from instances.errors import InputError, import_extra
from instances.plan import Plan, planned_day
from instances.scenario import Scenario

BOUND_SECONDS = 4.5
EXACT_SECONDS = 60.0
RESERVE = 1.0  # the most seconds kept back for ending the solver and checking a last plan


def bound(scenario: Scenario, result: Result | None = None, *, time_limit: float = BOUND_SECONDS) -> Bound:
    """A figure that no plan can beat, found with no MILP solver.

    Parameters
    ----------
    result
        A result for this scenario. If it is feasible, the bound has its `gap`.
    time_limit
        Seconds. A blockage's bound rises with the time; the other kinds need little.
    """
    refuse_bad_time_limit(time_limit)
    if result is not None and not (isinstance(result, Result) and result.scenario == scenario):
        raise InputError("the result must be one that solve gave for this scenario")
    budget, exact = Budget(time_limit, None), _exact_of(scenario)
    exact.relax(budget.seconds_left(), result)
    return exact.bound(result if result is not None and result.feasible else None)


def solve_exact(
    scenario: Scenario,
    *,
    time_limit: float = EXACT_SECONDS,
    start_from: Plan | None = None,
    cold: bool = False,
    seed: int = 0,
    write_model: str | Path | None = None,
) -> ExactResult:
    """Look for the best plan with HiGHS, and prove how good it is. Needs the extra `exact`.

    Parameters
    ----------
    time_limit
        Seconds for all that this call does. A model that is being built or written is finished first.
    start_from
        The plan to start from, instead of the heuristic's. The result is never worse. If it breaks a
        rule, the heuristic mends it first.
    cold
        Start from no plan.
    seed
        For the heuristic's plan.
    write_model
        A file, `.mps` or `.lp`, for the model. The start is written beside it.

    Returns
    -------
    ExactResult
        A Result with `status`, `bound` and `gap`. After Ctrl-C, what was found and proven so far.
    """
    refuse_bad_time_limit(time_limit)
    if start_from is not None and (cold or not isinstance(start_from, Plan)):
        raise InputError(
            "a cold start takes no plan" if cold else "start_from must be a Plan, such as result.plan"
        )
    budget = Budget(time_limit, None)
    budget.reserve = min(RESERVE, time_limit / 15)
    import_extra("highspy", "exact")
    exact, model_file = _exact_of(scenario), None if write_model is None else Path(write_model)
    if model_file is not None:
        refuse_model_file(model_file, inputs_of(scenario, start_from))
    attempt = Attempt(scenario, budget, cold, model_file)
    start = None if start_from is None else attempt.offer(start_from)
    if not cold and not attempt.plans:
        start = attempt.search(seed, start_from)
    with budget.catching_interrupts():
        exact.relax(min(BOUND_SECONDS, budget.seconds_left() / 2), start, search=not cold)
        if model_file is not None or not exact.proves(attempt):
            exact.solve(attempt)
    shown = attempt.best(exact.cost) or start or attempt.offer(planned_day(scenario.railway))
    alone = shown.value
    if scenario.railway.shifts:  # the models know nothing of drivers, who can only add to the cost
        staffed = [
            solve(scenario, iterations=0, seed=seed, start_from=p) for p in (shown.plan, start_from) if p
        ]
        shown = min(staffed, key=lambda one: (not one.feasible, one.verdict.figures.get("cost", 0)))
    if shown.feasible:
        status = "optimal" if exact.proves(attempt) and shown.value == alone else "feasible"
    else:
        status = "infeasible" if exact.floor == math.inf else "no_plan"
    return ExactResult(
        *(scenario, shown.plan, shown.verdict),
        start_from=start_from,
        status=status,
        limit=exact.bound(shown if shown.feasible else None),
        seconds=budget.elapsed(),
        model_files=tuple(attempt.written),
    )


def _exact_of(scenario: Scenario) -> Exact:
    kind = kind_of(scenario)
    if scenario.is_bound:
        what = "a replan's past" if scenario.past else "[[pin]] or [[forbid]]"
        raise InputError(f"scenario: the exact models and the bounds cannot keep to {what}")
    return kind.exact(scenario)
