"""The bound and the exact solution of a blockage."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from evaluators.blockage.checker.day import read_day
from evaluators.blockage.checker.window import window_needed
from evaluators.blockage.milp.model import MARGIN, BlockageModel
from evaluators.milp.highs import Outcome
from evaluators.passengers.floor import least_lost_minutes
from graphs.bounds.flow import flow_gain
from graphs.bounds.generation import relax_paths
from graphs.bounds.paths import narrowed
from graphs.bounds.program import Array, Program, core_of
from heur.exact.attempt import Attempt
from heur.exact.interface import Exact
from heur.exact.result import Bound
from heur.result import Result
from heur.search.budget import Budget
from heur.solving import solve
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time

# The flow gets a tenth of the time, enough for about so many arcs for each second of the whole.
FLOW_SHARE, ARCS_A_SECOND, MOST_ARCS = 0.1, 1500, 30_000
LARGE = 300_000  # entries of the matrix, which take about 16 MB in a file
SLACKS = (30, 15, 8, 4, 2, 0)  # minutes, tried in turn until a part of the model is no longer large
MOVES = 3000  # of the search for a plan with a low operating cost

LOST_TIME_NOTE = (
    "It is the least that the trains can cost, {:,.0f}, and the price of {:,.0f} minutes that passengers "
    "lose in any plan."
)
PART_NOTE = (
    "The whole model is large, and only a cold start writes it. The file has the part in which no further "
    "added run is held and nothing waits past the horizon"
)
NEAR_NOTE = ", and no train or last change is over {} minutes later than in the start."


class BlockageExact(Exact):
    """Where lost minutes are priced, plans rank by their whole cost, and the floor is under the rest."""

    measure = "cost"

    def __init__(self, scenario: BlockageScenario) -> None:
        super().__init__()
        self.scenario, self.margin, self._most = scenario, float(MARGIN), math.inf
        self._prices: Array | None = None
        self._written = ""  # what the model's file leaves out
        # Unless lost minutes count, a bus only adds to the cost, and the best plan has none.
        self.settled = not (scenario.costs.lost_time and scenario.railway.demand)

    @cached_property
    def model(self) -> BlockageModel:
        return BlockageModel(self.scenario, self.margin)

    @cached_property
    def _program(self) -> Program:
        return self._narrowed(self.model.program, self._most)

    def cost(self, result: Result) -> float:
        return result.value

    def _modelled(self, result: Result) -> float:
        parts = result.verdict.figures["parts"]
        return result.value - parts.get("lost_time", 0) - parts.get("bus", 0)

    def bound(self, result: Result | None) -> Bound:
        found, end = super().bound(result if self.settled else None), self.scenario.recover_by
        notes = [f"The bound is for recover_by = {format_time(end)}."] * (
            end > self.scenario.until(0).recover_by
        )
        if not self.settled:
            lost = least_lost_minutes(self.scenario)
            notes += [LOST_TIME_NOTE.format(found.value, lost)] * math.isfinite(found.value)
            value = round(found.value + math.floor(self.scenario.costs.lost_time * lost), self.digits)
            found = replace(found, value=value, reached=None if result is None else result.value)
        return replace(found, note=" ".join([*notes, self._written]).strip())

    def _grow(self, end: float) -> bool:
        """Start again with a window that runs to `end`, if it is longer and may be."""
        longer = self.scenario.until(end)
        if longer.recover_by <= self.scenario.recover_by:
            return False
        self.scenario, self.floor = longer, -math.inf
        self._start_again(self.margin)
        return True

    def _start_again(self, margin: float) -> None:
        self.margin, self._prices = margin, None
        for name in ("model", "_program"):
            vars(self).pop(name, None)

    def relax(self, seconds: float, known: Result | None, search: bool = True) -> None:
        budget = Budget((1 - FLOW_SHARE) * seconds, None)
        if known is not None and known.feasible:
            self._grow(window_needed(self.scenario, known.plan))
            self._cutoff(known)
            day = read_day(self.scenario, known.plan)
            last = max([0, *(hold.end for hold in day.holds), *(run.arrival for run in day.added_runs)])
            self._start_again(max(self.margin, last + 1 - self.scenario.recover_by))
        # A large model may take all the time to build, and with none the bound would say nothing.
        self.floor = self._relax(self._program, max(budget.seconds_left(), 0.8 * seconds))
        if self.floor == math.inf and self._grow(self.scenario.end_of_day):
            self.relax(budget.seconds_left(), None)

    def _relax(self, program: Program, seconds: float) -> float:
        """A bound on a part of the model. Its prices are kept."""
        if program.plainly_infeasible():
            return self._most
        whole = core_of(program)
        rows = whole.rows & ~self.model.between_trains
        core = program.part(rows, whole.columns, program.lower)
        relaxation = relax_paths(core, self.model.paths[rows], seconds)
        self._prices = np.zeros(len(rows))
        self._prices[rows] = relaxation.prices
        gain = flow_gain(core, relaxation, int(min(ARCS_A_SECOND * seconds, MOST_ARCS)))
        return min(relaxation.bound + gain, self._most)

    def _narrowed(self, program: Program, cutoff: float) -> Program:
        prices = np.zeros(len(program.least)) if self._prices is None else self._prices
        return narrowed(program, self.model.paths, prices, cutoff + 0.01)

    def _cutoff(self, *results: Result) -> float:
        """The checker rounds to cents, so the best plan so far may cost a little more than it says."""
        self._most = min([self._most, *(self._modelled(result) + 0.005 for result in results)])
        return self._most

    def solve(self, attempt: Attempt) -> None:
        if not self.settled and not attempt.cold and (attempt.model_file or not attempt.budget.spent()):
            # A plan that spares the passengers makes a poor cutoff for the operating cost.
            costs = self.scenario.costs.model_dump() | {"lost_time": 0}
            attempt.offer(solve(self.scenario.replace(costs=costs, buses=()), iterations=MOVES).plan)
        if attempt.budget.spent() and not attempt.model_file:
            return
        whole = self._narrowed(self._program, self._cutoff(*attempt.plans))
        near, slack = self._near(whole, attempt.best(self._modelled))
        is_large = _entries(whole) > LARGE
        if attempt.model_file and is_large and attempt.plans:
            self._written = PART_NOTE + ("." if slack is None else NEAR_NOTE.format(slack))
        if attempt.model_file:
            attempt.run(self.model, near if self._written else whole, self._modelled, self.floor, share=0)
        self._run(attempt, near, 0.9 if is_large else 0.5)
        cutoff, outcome = self._cutoff(*attempt.plans), self._run(attempt, whole)
        self.floor = max(self.floor, min(outcome.bound, cutoff))
        # A plan that needs less than the model's window is charged for less of it.
        self.floor = min(self.floor, attempt.least(self._modelled) + 0.005)
        if self.floor == math.inf and self._grow(self.scenario.end_of_day):
            self.solve(attempt)
        elif outcome.finished and outcome.x is not None and outcome.x[self.model.beyond].sum() > 0.5:
            self._run(attempt, _without(whole, self.model.beyond))
            horizon = self.scenario.recover_by + self.margin
            if not self.meets(attempt.least(self._modelled)) and horizon < self.scenario.end_of_day + MARGIN:
                self._start_again(4 * self.margin)
                self.solve(attempt)

    def _near(self, whole: Program, start: Result | None) -> tuple[Program, int | None]:
        """The part of the model in which a better plan is soonest found, and its slack against the start."""
        model, decisions = self.model, {} if start is None else self.model.decisions(start.plan)
        # The best plan seldom holds an added run, and those holds are most of the model.
        held = [column for column in model.added_holds.tolist() if not decisions or column in decisions]
        near, slack = self._narrowed(_without(whole, np.append(model.beyond, held)), self._most), None
        for minutes in SLACKS:
            if start is not None and _entries(near) > LARGE:
                near = self._narrowed(_without(near, model.far_from(start.plan, minutes)), self._most)
                slack = minutes
        return near, slack

    def _run(self, attempt: Attempt, program: Program, share: float = 1) -> Outcome:
        """Have HiGHS solve a program, unless the best plan is known already."""
        if attempt.budget.spent() or self.meets(attempt.least(self._modelled)):
            return Outcome()
        program = self._narrowed(program, self._cutoff(*attempt.plans))
        return attempt.run(self.model, program, self._modelled, self.floor, share, main=False)


def _without(program: Program, columns: Array) -> Program:
    upper = program.upper.copy()
    upper[columns.astype(int)] = 0
    return program._replace(upper=upper)


def _entries(program: Program) -> int:
    return len(core_of(program).program.values)
