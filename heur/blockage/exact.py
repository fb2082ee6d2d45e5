"""The bound and the exact solution of a blockage."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from evaluators.blockage.checker.window import window_needed
from evaluators.blockage.milp.model import BlockageModel
from graphs.bounds.flow import flow_gain
from graphs.bounds.prices import pruned, relax
from graphs.bounds.program import Array, core_of
from heur.exact.attempt import Attempt
from heur.exact.interface import Exact
from heur.exact.result import Bound
from heur.result import Result
from heur.search.budget import Budget
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time

# The flow gets a fifth of the time, enough for about so many nodes for each second of the whole.
FLOW_SHARE, NODES_A_SECOND, MOST_NODES = 0.2, 300, 4000


LOST_TIME_NOTE = (
    "The operating cost is all but lost_time and bus, which the model leaves out. Neither is negative, so "
    "this is a bound on the whole cost too, but a loose one."
)


class BlockageExact(Exact):
    """Where lost minutes are priced, plans rank by their whole cost, and the floor is under the rest."""

    def __init__(self, scenario: BlockageScenario) -> None:
        super().__init__()
        self.scenario = scenario
        self._prices: Array | None = None
        # Unless lost minutes count, a bus only adds to the cost, and the best plan has none.
        self.settled = not (scenario.costs.lost_time and scenario.railway.demand)
        self.measure = "cost" if self.settled else "operating_cost"

    @cached_property
    def model(self) -> BlockageModel:
        return BlockageModel(self.scenario)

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
            reached = None if result is None else round(self._modelled(result), self.digits)
            found, notes = replace(found, reached=reached), [LOST_TIME_NOTE, *notes]
        return replace(found, note=" ".join(notes))

    def _grow(self, end: float) -> bool:
        """Start again with a window that runs to `end`, if it is longer and may be."""
        longer = self.scenario.until(end)
        if longer.recover_by <= self.scenario.recover_by:
            return False
        self.scenario, self.floor, self._prices = longer, -math.inf, None
        vars(self).pop("model", None)
        return True

    def relax(self, seconds: float, known: Result | None, search: bool = True) -> None:
        budget = Budget((1 - FLOW_SHARE) * seconds, None)
        if known is not None and known.feasible:
            self._grow(window_needed(self.scenario, known.plan))
        self._relax(seconds, budget)
        if self.floor == math.inf and self._grow(self.scenario.end_of_day):
            self._relax(budget.seconds_left(), budget)

    def _relax(self, seconds: float, budget: Budget) -> None:
        if self.model.relaxed.plainly_infeasible():
            self.floor = math.inf
            return
        core = core_of(self.model.relaxed)
        # A large model may have taken all the time to build, and with none the bound would say nothing.
        relaxation = relax(core.program, max(budget.seconds_left(), seconds / 2))
        self._prices = np.zeros(len(core.rows))
        self._prices[core.rows] = relaxation.prices
        nodes = int(min(NODES_A_SECOND * max(seconds, 0), MOST_NODES))
        self.floor = relaxation.bound + flow_gain(core.program, relaxation, nodes)

    def solve(self, attempt: Attempt) -> None:
        # The checker rounds to cents, so the best plan so far may cost a little more than it says.
        program, cutoff = self.model.program, attempt.least(self._modelled) + 0.005
        if self._prices is not None and cutoff < math.inf:
            prices = np.pad(self._prices, (0, len(program.least) - len(self._prices)))
            program = pruned(program, prices, cutoff + 0.01 * (not self.settled))
        self.floor = max(
            self.floor, min(attempt.run(self.model, program, self._modelled, self.floor).bound, cutoff)
        )
        # A plan that needs less than the model's window is charged for less of it.
        self.floor = min(self.floor, attempt.least(self._modelled) + 0.005)
        if self.floor == math.inf and self._grow(self.scenario.end_of_day):
            self.solve(attempt)
