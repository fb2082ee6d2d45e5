"""The bound and the exact solution of a blockage."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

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

# The flow gets a fifth of the time, enough for about so many nodes for each second of the whole.
FLOW_SHARE, NODES_A_SECOND, MOST_NODES = 0.2, 300, 4000


LOST_TIME_NOTE = (
    "The operating cost is all but lost_time and bus, which the model leaves out. Lost minutes can be "
    "negative, so this is no bound on the whole cost."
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
        if self.settled:
            return super().bound(result)
        reached = None if result is None else round(self._modelled(result), self.digits)
        return replace(super().bound(None), reached=reached, note=LOST_TIME_NOTE)

    def relax(self, seconds: float, known: Result | None, search: bool = True) -> None:
        budget = Budget((1 - FLOW_SHARE) * seconds, None)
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
