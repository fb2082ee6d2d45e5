"""`pareto`: from a scenario to a front of checked plans, within a budget."""

from itertools import compress
from numbers import Integral

from heur.crew.judging import with_drivers_found
from heur.kinds import kind_of
from heur.result import Result
from heur.search.budget import Budget
from heur.search.interface import Candidate
from heur.search.options import refuse_bad_options
from heur.studies.fronts import prices
from heur.studies.fronts.evolution import Evolution
from heur.studies.fronts.front import Front, values_of
from heur.studies.fronts.geometry import nondominated, thinned
from heur.studies.fronts.tradeoff import Objective
from instances.blockage.scenario import BlockageScenario
from instances.errors import InputError
from instances.scenario import Scenario

MOST_POINTS = 40


def pareto(
    scenario: Scenario,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    points: int = MOST_POINTS,
    lost_minutes: bool | None = None,
) -> Front:
    """Find the plans that trade a disruption's objectives against each other.

    For a blockage these are the length of the recovery, the changes under way at once, and the cost; or
    the operator's cost and passengers' lost minutes. For a breakdown they are the passengers saved and the
    weighted delay.

    Parameters
    ----------
    time_limit
        Seconds for all that this call does. The default is 18 for a blockage and 5 for a breakdown, or no
        limit if `iterations` is given. The search ends sooner once it has long found nothing new.
    iterations
        The most moves to make. If the clock does not end the search, the same seed gives the same front.
    points
        The most plans to keep. Those that add least to the front's hypervolume are left out.
    lost_minutes
        Whether a blockage's front is that of the operator's cost against lost minutes. By default it is
        where the scenario prices `lost_time` and the railway has demand.

    Returns
    -------
    Front
        With no points if no plan was found that obeys the rules. After Ctrl-C, the front so far.
    """
    refuse_bad_options(time_limit, iterations, seed)
    if not isinstance(points, Integral) or points < 1:
        raise InputError(f"points must be a whole number from 1 up, not {points!r}")
    kind = kind_of(scenario)
    if (kind_of_tradeoff := kind.tradeoff()) is None:
        cause = f"a {scenario.kind} has one objective, so it has no front"
        raise InputError(f"{cause}; to see how it changes with a key, such as trains, run a sweep")
    budget = Budget(kind_of_tradeoff.seconds if time_limit is iterations is None else time_limit, iterations)
    if isinstance(scenario, BlockageScenario) and scenario.railway.demand:
        if scenario.costs.lost_time if lost_minutes is None else lost_minutes:
            results = prices.plans_by_price(scenario, budget, int(seed))
            return _front(scenario, prices.OBJECTIVES, prices.SHOWN, results, points, budget)
    elif lost_minutes:
        raise InputError("a front of lost minutes needs a blockage, on a railway that has a demand.csv")
    with budget.catching_interrupts():
        tradeoff = kind_of_tradeoff(scenario, int(seed))
        evolution = Evolution(tradeoff, kind.evaluator(scenario), budget, int(seed))

        def checked(candidate: Candidate) -> Result:
            return Result(scenario, *with_drivers_found(scenario, tradeoff.search.plan(candidate)))

        checked(evolution.first)  # the checker's first call also learns the planned day
        before = budget.elapsed()
        checked(evolution.first)
        evolution.run(1.2 * (budget.elapsed() - before), points)
        chosen = _choice([point.values for point in evolution.front], points)
        results = [checked(evolution.front[number].candidate) for number in chosen]
    return _front(scenario, tradeoff.objectives, tradeoff.shown, results, points, budget)


def _front(
    scenario: Scenario,
    objectives: tuple[Objective, ...],
    shown: tuple[str, ...],
    results: list[Result],
    most: int,
    budget: Budget,
) -> Front:
    found = {values_of(result, objectives): result for result in results if result.feasible}
    values = sorted(found, reverse=objectives[0].maximised)
    values = list(compress(values, nondominated(values)))
    kept = tuple(found[values[number]] for number in _choice(values, most))
    return Front(scenario, objectives, kept, shown, budget.elapsed(), budget.interrupted)


def _choice(values: list[tuple[float, ...]], most: int) -> list[int]:
    """The best in the last objective is left out last, and before it those unbeaten in the others."""
    least = min((value[-1] for value in values), default=0.0)
    frontier = nondominated([value[:-1] for value in values])
    spared = [2 if value[-1] == least else int(stands) for value, stands in zip(values, frontier)]
    return thinned(values, most, spared)
