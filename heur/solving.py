"""`solve`: from a scenario to a checked plan, within a budget."""

import math
from collections.abc import Callable
from numbers import Integral, Real
from typing import NamedTuple

from evaluators.verdict import Verdict
from graphs.jit import wake
from heur.kinds import kind_of
from heur.result import Result, Statistics
from heur.search.budget import Budget, Progress
from heur.search.interface import Candidate, Search
from heur.search.tabu import tabu
from instances.errors import InputError, did_you_mean
from instances.plan import Plan
from instances.scenario import Scenario

DEFAULT_SECONDS = 1.0
DRIVERS: dict[str, Callable[[Search, Budget, Candidate], None]] = {"greedy": lambda *_: None, "tabu": tabu}

wake()


class Checked(NamedTuple):
    plan: Plan
    verdict: Verdict


def solve(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    method: str | None = None,
    start_from: Plan | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find a good plan, and check it.

    Parameters
    ----------
    scenario
        From `read_scenario` or `make_scenario`.
    time_limit
        Seconds for all that this call does, but for compiling kernels on the very first run. The default
        is 1, or no limit if `iterations` is given. The greedy plan is always built, however short the limit.
    iterations
        The most moves to make. If this limit ends the search, the same seed gives the same plan.
    seed
        The source of all chance.
    method
        "greedy" or "tabu". By default, the best for the budget.
    start_from
        A plan to start from. The result is never worse than it.
    progress
        Called with a `Progress` each time the best plan improves.

    Returns
    -------
    Result
        If no plan was found that obeys the rules, the least bad one, with `feasible` False and the
        reasons in `verdict.violations`. After Ctrl-C, the best plan so far.
    """
    method = method or "tabu"
    _refuse_bad_options(time_limit, iterations, seed, method)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    budget = Budget(time_limit, iterations, progress)
    kind = kind_of(scenario)
    with budget.catching_interrupts():
        search = kind.search(scenario, int(seed))

        def checked(plan: Plan) -> Checked:
            return Checked(plan, kind.check(scenario, plan))

        found = [] if start_from is None else [checked(start_from)]
        first = budget.offer(search.greedy())
        if start_from is not None and (adopted := search.adopt(start_from)) is not None:
            first = budget.offer(adopted)
        # Checking the first plan gives one to fall back on, and shows how long the last check will take.
        before = budget.elapsed()
        found.append(checked(search.plan(first)))
        budget.reserve = budget.elapsed() - before
        DRIVERS[method](search, budget, first)
        if budget.best is not None and budget.best is not first:
            found.append(checked(search.plan(budget.best)))
    best = min(found, key=lambda one: _standing(search, one.verdict))
    statistics = Statistics(
        method=method,
        seed=int(seed),
        seconds=budget.elapsed(),
        iterations=budget.moves,
        interrupted=budget.interrupted,
        history=tuple(budget.history),
        moves=search.move_counts(),
    )
    findings = search.findings(best.verdict)
    return Result(scenario, best.plan, best.verdict, statistics, findings, start_from)


def _standing(search: Search, verdict: Verdict) -> tuple[float, ...]:
    """Fewest broken rules, then the kind's own order. A plan with no figures is no timetable at all."""
    return (len(verdict.violations), *search.rank(verdict)) if verdict.figures else (math.inf,)


def _refuse_bad_options(time_limit: object, iterations: object, seed: object, method: str) -> None:
    if method not in DRIVERS:
        hint = did_you_mean(str(method), DRIVERS) or f"; choose {' or '.join(DRIVERS)}"
        raise InputError(f"there is no method {method!r}{hint}")
    if time_limit is not None and not (isinstance(time_limit, Real) and 0 < float(time_limit) < math.inf):
        raise InputError(f"the time limit must be a number of seconds above 0, not {time_limit!r}")
    for name, number in (("iterations", 0 if iterations is None else iterations), ("seed", seed)):
        if not isinstance(number, Integral) or int(number) < 0:
            raise InputError(f"{name} must be a whole number from 0 up, not {number!r}")
