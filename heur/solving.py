"""`solve`: from a scenario to a checked plan, within a budget."""

import copy
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from evaluators.verdict import Verdict
from graphs.jit import wake
from heur.kinds import kind_of
from heur.result import Result
from heur.search.budget import Budget, Progress
from heur.search.interface import Candidate, Search
from heur.search.methods import Driver
from heur.search.options import count_jobs, refuse_bad_options
from heur.search.parallel import search_in_parallel
from heur.solution import Statistics
from heur.updates.names import issued
from heur.updates.situation import with_trip_updates
from instances.garbage import no_collecting
from instances.plan import Plan
from instances.scenario import Scenario

DEFAULT_SECONDS = 1.0
SHORT_SECONDS = 5.0  # a search within this limit leaves too little garbage to matter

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
    jobs: int = 1,
    start_from: Plan | None = None,
    progress: Callable[[Progress], object] | None = None,
    realtime: str | Path | bytes | None = None,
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
        The seed of the random numbers.
    method
        "greedy", "tabu" or "genetic". By default, the best for the budget.
    jobs
        Searches to run side by side, each on a core; -1 for all cores. They share out `iterations`, and a
        seed then repeats for the same `jobs`.
    start_from
        A plan to start from. The result is never worse than it.
    progress
        Called with a `Progress` each time the best plan improves.
    realtime
        A GTFS-Realtime file of trip updates, or its bytes. Its late and cancelled trains join the scenario.

    Returns
    -------
    Result
        If no plan was found that obeys the rules, the least bad one, with `feasible` False and the
        reasons in `verdict.violations`. After Ctrl-C, the best plan so far.
    """
    refuse_bad_options(time_limit, iterations, seed, method)
    jobs = count_jobs(jobs)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    budget = Budget(time_limit, iterations, progress)
    kind = kind_of(scenario)
    if realtime is not None:
        scenario = with_trip_updates(scenario, realtime)
    with budget.catching_interrupts(), no_collecting(budget.seconds <= SHORT_SECONDS):
        search = kind.search(scenario, int(seed))

        def checked(plan: Plan) -> Checked:
            plan = issued(scenario, plan)
            return Checked(plan, kind.check(scenario, plan))

        # Of equally good plans the first is taken, so a replan changes nothing for no gain.
        found = [checked(plan) for plan in (scenario.past and scenario.past.plan, start_from) if plan]
        first = budget.offer(search.greedy())
        if start_from is not None and (adopted := search.adopt(start_from)) is not None:
            first = budget.offer(adopted)
        if search.check_seconds is None:
            # Checking the first plan gives one to fall back on, and shows how long the last check will take.
            before = budget.elapsed()
            found.append(checked(search.plan(first)))
            budget.reserve = budget.elapsed() - before
        else:
            budget.reserve = search.check_seconds
        driver = Driver(method, partial(kind.evaluator, scenario), int(seed))
        if jobs == 1 or method == "greedy" or search.proven:
            driver(search, budget, first)
            searches, last = [search], budget.best
        else:
            searches, last = _in_parallel(scenario, driver, jobs, search, budget, first)
        search = searches[0]
        is_first = last is None or last is first
        before, is_checked = budget.elapsed(), search.check_seconds is None and is_first
        for count, plan in enumerate(() if is_checked else search.finalists(last or first), 1):
            found.append(checked(plan))
            if (
                budget.iterations is None
                and budget.elapsed() + (budget.elapsed() - before) / count > budget.seconds
            ):
                break
        if search.check_seconds is not None and not is_first and all(one.verdict.violations for one in found):
            found.append(checked(search.plan(first)))
    best = min(found, key=lambda one: _rank(search, one.verdict))
    statistics = Statistics(
        method=driver.method or "tabu",
        seed=int(seed),
        seconds=budget.elapsed(),
        iterations=budget.moves,
        interrupted=budget.interrupted,
        history=tuple(budget.history),
        moves=_move_counts(searches),
    )
    findings = search.findings(best.verdict)
    return Result(scenario, best.plan, best.verdict, statistics, findings, start_from)


def _in_parallel(
    scenario: Scenario, driver: Driver, jobs: int, first_search: Search, budget: Budget, first: Candidate
) -> tuple[list[Search], Candidate | None]:
    """The searches, of which the first has found the best candidate, and that candidate."""
    kind, drivers = kind_of(scenario), {id(first_search): driver}

    def new_search(number: int) -> tuple[Search, Candidate]:
        if number == 0:
            return first_search, first
        # A copy, since what is remembered for a scenario may hold the workspace of kernels.
        own, seed = copy.copy(scenario), driver.seed + (number << 32)
        search = kind.search(own, seed)
        drivers[id(search)] = Driver(method, partial(kind.evaluator, own), seed)
        return search, min(search.greedy(), first, key=lambda candidate: candidate.score)

    method = driver.method
    workers = search_in_parallel(
        budget, jobs, new_search, lambda search, *rest: drivers[id(search)](search, *rest)
    )
    return [worker.search for worker in workers], workers[0].budget.best


def _move_counts(searches: list[Search]) -> dict[str, tuple[int, int]]:
    counts: dict[str, tuple[int, int]] = {}
    for search in searches:
        for name, (tried, improved) in search.move_counts().items():
            before = counts.get(name, (0, 0))
            counts[name] = before[0] + tried, before[1] + improved
    return counts


def _rank(search: Search, verdict: Verdict) -> tuple[float, ...]:
    """Fewest broken rules, then the kind's own order. A plan with no figures is no timetable at all."""
    return (len(verdict.violations), *search.rank(verdict)) if verdict.figures else (math.inf,)
