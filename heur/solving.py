"""`solve`: from a scenario to a checked plan, within a budget."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

from evaluators.verdict import Verdict
from graphs.jit import wake
from heur.hedging import hedged
from heur.kinds import kind_of, simple_plan
from heur.output.solution import Statistics
from heur.result import Result
from heur.search.budget import NO_TIME, Budget, Progress
from heur.search.interface import Candidate, Search
from heur.search.methods import Driver
from heur.search.options import count_jobs, refuse_bad_options
from heur.search.parallel import search_in_parallel
from heur.updates.names import issued
from heur.updates.situation import with_trip_updates
from instances.garbage import no_collecting
from instances.plan import Plan
from instances.scenario import Scenario

DEFAULT_SECONDS = 1.0
SHORT_SECONDS = 5.0  # a search within this limit leaves too little garbage to matter
CHECKS = 1.2  # the time kept for decoding and checking the last plan, in checks of the simple rule's
PRUNING_SECONDS = 0.02  # for dropping needless orders, however short the limit

wake()


class Checked(NamedTuple):
    plan: Plan
    verdict: Verdict
    seconds: float  # that the check took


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
        is 1, or no limit if `iterations` is given. The simple rule's plan and the greedy one are always
        built, however short the limit; and the trains are planned again while one has no driver.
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
        Never worse than a feasible plan of the simple rule. If no plan was found that obeys the rules, the
        least bad one, with `feasible` False and the reasons in `verdict.violations`. After Ctrl-C, the best
        plan so far.
    """
    refuse_bad_options(time_limit, iterations, seed, method)
    jobs = count_jobs(jobs)
    if time_limit is None and iterations is None:
        time_limit = DEFAULT_SECONDS
    budget = Budget(time_limit, iterations, progress)
    kind_of(scenario)  # refuses what is no scenario
    if realtime is not None:
        scenario = with_trip_updates(scenario, realtime)
    if not scenario.railway.shifts:
        return solve_trains(scenario, budget, seed, method, jobs, start_from)
    from heur.crew.planning import with_drivers

    def solver(one: Scenario, seconds: float | None, moves: int | None, start: Plan | None) -> Result:
        own = Budget(seconds, moves, None if budget.reserve else progress)
        return solve_trains(one, own, seed, method, jobs, start)

    with no_collecting(budget.seconds <= SHORT_SECONDS):
        return with_drivers(scenario, solver, budget, int(seed), start_from)


def solve_trains(
    scenario: Scenario, budget: Budget, seed: int, method: str | None, jobs: int, start_from: Plan | None
) -> Result:
    """As `solve`, with no thought for drivers."""
    if scenario.firm_until == math.inf:
        return _searched(scenario, budget, seed, method, jobs, start_from)

    def solver(one: Scenario, seconds: float | None, moves: int | None, start: Plan | None) -> Result:
        is_first = budget.moves == 0  # the others are too short to gain from more cores
        own = Budget(seconds, moves, budget.progress if is_first else None)
        return _searched(one, own, seed, method, jobs if is_first else 1, start)

    with no_collecting(budget.seconds <= SHORT_SECONDS):
        return hedged(scenario, solver, budget, start_from)


def _searched(
    scenario: Scenario, budget: Budget, seed: int, method: str | None, jobs: int, start_from: Plan | None
) -> Result:
    kind = kind_of(scenario)
    with budget.catching_interrupts(), no_collecting(budget.seconds <= SHORT_SECONDS):
        checked = partial(_checked, scenario)
        # Checked after the search is set up, so that its time is that of any check and not of the first.
        simple = cache(partial(checked, simple_plan(scenario)))
        found = [] if start_from is None else [checked(start_from)]
        searched, search, first = _first_search(scenario, int(seed), simple, found)
        budget.offer(first)
        if start_from is not None and (adopted := search.adopt(start_from)) is not None:
            first = budget.offer(adopted)
        # Of equally good plans the first is taken, so a replan changes nothing for no gain.
        found.insert(start_from is not None and not scenario.past, simple())
        budget.reserve = CHECKS * simple().seconds + search.finishing_seconds + PRUNING_SECONDS
        driver = Driver(method, partial(kind.evaluator, searched), int(seed))
        if jobs == 1 or method == "greedy" or search.proven:
            driver(search, budget, first)
            searches, last = [search], budget.best
        else:
            searches, last = _in_parallel(searched, driver, jobs, search, budget, first)
        search = searches[0]
        last = last or first
        if budget.moves or not budget.spent():
            last = budget.offer(search.pruned(last, max(budget.seconds_left(), 0) + PRUNING_SECONDS))
        finalists = list(map(checked, search.finalists(last)))
        if last is not first and all(one.verdict.violations for one in finalists):
            finalists.append(checked(search.plan(first)))
    best = min(found + finalists, key=lambda one: _rank(search, one.verdict))
    statistics = Statistics(
        method=driver.method or "tabu",
        seed=int(seed),
        seconds=budget.elapsed(),
        iterations=budget.moves,
        interrupted=budget.interrupted,
        history=tuple(budget.history),
        moves=_move_counts(searches),
    )
    findings, verdict = search.findings(best.verdict), best.verdict
    if not (budget.moves or search.proven or method == "greedy" or budget.iterations == 0):
        verdict = replace(verdict, warnings=(*verdict.warnings, NO_TIME))
    return Result(scenario, best.plan, verdict, statistics, findings, start_from)


def _checked(scenario: Scenario, plan: Plan) -> Checked:
    clock, plan = Budget(None, None), issued(scenario, plan)
    return Checked(plan, kind_of(scenario).check(scenario, plan), clock.elapsed())


def _first_search(
    scenario: Scenario, seed: int, simple: Callable[[], Checked], found: list[Checked]
) -> tuple[Scenario, Search, Candidate]:
    """A search, its scenario and its first plan. While that breaks rules, it is added to those `found`.

    If it, or a feasible one of those or the `simple` rule's, shows that recovering takes longer, the search
    is given longer.
    """
    kind, searched = kind_of(scenario), scenario
    while True:
        search = kind.search(searched, seed)
        first, longer = search.greedy(), None
        if first.score[0]:
            found.append(_checked(scenario, search.plan(first)))
            telling = (one.verdict for one in (simple(), *found) if one.verdict.feasible or one is found[-1])
            longer = next(filter(None, (kind.with_more_time(searched, one) for one in telling)), None)
        if longer is None:
            return searched, search, first
        searched = longer


def _in_parallel(
    scenario: Scenario,
    driver: Driver,
    jobs: int,
    first_search: Search,
    budget: Budget,
    first: Candidate,
) -> tuple[list[Search], Candidate | None]:
    """The searches, of which the first has found the best candidate, and that candidate."""
    kind, drivers = kind_of(scenario), {id(first_search): driver}

    def new_search(number: int) -> tuple[Search, Candidate]:
        if number == 0:
            return first_search, first
        # A copy, since what is remembered for a scenario may hold the workspace of kernels.
        own, seed, start = copy.copy(scenario), driver.seed + (number << 32), first
        if (search := first_search.fork(seed, first)) is None:
            search = kind.search(own, seed)
            start = min(search.greedy(), first, key=lambda candidate: candidate.score)
        drivers[id(search)] = Driver(method, partial(kind.evaluator, own), seed)
        return search, start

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
