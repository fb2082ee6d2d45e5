"""Trains and drivers in turn: the trains are planned again for as long as one of them has no driver."""

import math
from dataclasses import replace

from evaluators.crew.checker import NO_DRIVER, PARTS, with_crew
from evaluators.verdict import Verdict
from heur.crew.feedback import Feedback
from heur.crew.staffing import simple_plan_with_crew, staffed
from heur.hedging import Solver
from heur.kinds import kind_of, simple_plan
from heur.result import Result
from heur.search.budget import INSTANT, Budget
from heur.updates.names import issued
from instances.blockage.scenario import BlockageScenario
from instances.plan import Plan
from instances.scenario import Scenario

FIRST = 0.45  # the share of the budget for the first plan of the trains
LEAST = 0.15  # and the least that is worth another search, once a plan is feasible
MOST_ROUNDS = 12
NO_WAY = "no other driver can take over in time, and no plan was found that holds or cancels those trains."


def with_drivers(
    scenario: Scenario, solver: Solver, budget: Budget, seed: int, start_from: Plan | None
) -> Result:
    """`solver` knows nothing of drivers. Until all trains have one, rounds go on past the time limit."""
    rounds = _Rounds(scenario, solver, budget, seed)
    if not isinstance(scenario, BlockageScenario):
        return rounds.finished(rounds.planned(scenario, 1 - LEAST, start_from), start_from)
    feedback, own = Feedback(scenario), scenario
    last = rounds.planned(scenario, FIRST, start_from)
    found = [last]
    while not last.feasible and len(found) < MOST_ROUNDS and not budget.interrupted:
        if rounds.trains.feasible:
            # Holds spread to other drivers, so further rounds of them would not settle.
            feedback.learn(last.plan, may_hold=len(found) == 1)
        elif not feedback.give_up_holds():
            break
        own = feedback.scenario()
        last = rounds.planned(_sparing_drivers(own, last.verdict), rounds.share_left() / 2, last.plan)
        found.append(last)
    if last.feasible and rounds.trains.value > 0 and (share := rounds.share_left()) > LEAST:
        found.append(rounds.planned(_sparing_drivers(own, last.verdict), share, last.plan))
    best = min([*found, *rounds.given(start_from, min(found, key=_rank))], key=_rank)
    if found[1:] and any(violation.rule == NO_DRIVER for violation in best.verdict.violations):
        best = replace(best, verdict=replace(best.verdict, warnings=(*best.verdict.warnings, NO_WAY)))
    return rounds.finished(best, start_from)


class _Rounds:
    def __init__(self, scenario: Scenario, solver: Solver, budget: Budget, seed: int) -> None:
        self._scenario, self._solver, self._budget, self._seed = scenario, solver, budget, seed
        self._first: Result | None = None

    def share_left(self) -> float:
        budget = self._budget
        of_time = budget.seconds_left() / budget.seconds if budget.seconds < math.inf else 1
        return max(
            min(of_time, 1 if budget.iterations is None else budget.moves_left() / max(budget.iterations, 1)),
            0,
        )

    def planned(self, own: Scenario, share: float, start: Plan | None) -> Result:
        """The trains of a stricter scenario, with drivers, and judged by the scenario itself."""
        budget, scenario = self._budget, self._scenario
        seconds = max(share * budget.seconds, INSTANT) if budget.seconds < math.inf else None
        moves = None if budget.iterations is None else round(share * budget.iterations)
        self.trains = trains = self._solver(own, seconds, moves, start)
        assert trains.statistics is not None
        budget.moves += trains.statistics.iterations
        budget.interrupted |= trains.statistics.interrupted
        self._first, before = self._first or trains, budget.elapsed()
        plan = issued(scenario, trains.plan)
        verdict = trains.verdict if own is scenario else kind_of(scenario).check(scenario, plan)
        plan = issued(scenario, staffed(scenario, plan, self._seed)) if verdict.figures else plan
        result = replace(trains, scenario=scenario, plan=plan, verdict=with_crew(scenario, plan, verdict))
        budget.reserve = 1.2 * (budget.elapsed() - before)
        # A bound or a gap is on the trains alone, and an outlook pays for the drivers of the firm plan.
        more = result.value - trains.value
        outlook = tuple(one._replace(cost=round(one.cost + more, 2)) for one in trains.outlook)
        return replace(result, outlook=outlook, findings={} if more else trains.findings)

    def given(self, start_from: Plan | None, best: Result) -> list[Result]:
        """The plans that the result must not be worse than."""
        scenario, check = self._scenario, kind_of(self._scenario).check
        plans = [] if start_from is None else [issued(scenario, start_from)]
        found = [(plan, with_crew(scenario, plan, check(scenario, plan))) for plan in plans]
        simple = check(scenario, issued(scenario, simple_plan(scenario)))
        if simple.feasible and (not best.feasible or simple.figures["cost"] < best.value):
            plan = issued(scenario, simple_plan_with_crew(scenario))
            found.append((plan, with_crew(scenario, plan, simple)))
        return [replace(best, plan=plan, verdict=verdict, findings={}) for plan, verdict in found]

    def finished(self, best: Result, start_from: Plan | None) -> Result:
        budget, first = self._budget, self._first
        assert first is not None
        assert first.statistics is not None
        statistics = replace(
            first.statistics,
            seconds=budget.elapsed(),
            iterations=budget.moves,
            interrupted=budget.interrupted,
        )
        return replace(best, statistics=statistics, start_from=start_from)


def _sparing_drivers(scenario: BlockageScenario, verdict: Verdict) -> BlockageScenario:
    """Each change to the trains now pays a part of what the drivers have cost."""
    if not verdict.figures:
        return scenario
    changes = sum(verdict.figures[name] for name in ("added_runs", "cancelled_legs", "held_trains"))
    price = sum(verdict.figures["parts"][name] for name in PARTS) / max(2 * changes, 1)
    costs = scenario.costs.model_dump() | {"order": scenario.costs.order + price}
    return scenario.replace(costs=costs) if price else scenario


def _rank(result: Result) -> tuple[float, ...]:
    """A plan whose trains can run comes before one that has more drivers."""
    rules = [violation.rule for violation in result.verdict.violations]
    without = rules.count(NO_DRIVER)
    return (len(rules) - without, without, result.value) if result.verdict.figures else (math.inf,)
