"""One call of the exact solver: its budget, and every checked plan that it has found."""

import math
from collections.abc import Callable
from pathlib import Path

from evaluators.milp import highs
from evaluators.milp.files import write_model
from evaluators.milp.model import Model
from graphs.bounds.program import Program
from heur.kinds import kind_of
from heur.result import Result
from heur.search.budget import Budget
from heur.solving import DEFAULT_SECONDS, solve_trains
from instances.plan import Plan
from instances.scenario import Scenario

NEAR = 0.03  # a start within this share of the lower bound leaves HiGHS's own heuristics nothing to do

Cost = Callable[[Result], float]  # what a stage minimises; infinite for a plan that it does not admit


class Attempt:
    """What `solve_exact` hands to a kind's `Exact`: the means to run the heuristic and HiGHS."""

    def __init__(
        self,
        scenario: Scenario,
        budget: Budget,
        cold: bool,
        model_file: Path | None = None,
        found: Callable[[Result], object] = lambda _: None,
    ) -> None:
        self.scenario, self.budget, self.cold, self.model_file = scenario, budget, cold, model_file
        self.plans: list[Result] = []  # the feasible ones
        self.written: list[Path] = []
        self._found = found

    def offer(self, plan: Plan) -> Result:
        """Check a plan, and keep it if it is feasible."""
        return self._keep(Result(self.scenario, plan, kind_of(self.scenario).check(self.scenario, plan)))

    def search(self, seed: int = 0, start_from: Plan | None = None) -> Result:
        """Have the heuristic find a plan, in its usual time or a quarter of what is left."""
        seconds = min(DEFAULT_SECONDS, max(self.budget.seconds_left() / 4, 1e-3))
        result = solve_trains(self.scenario, Budget(seconds, None), seed, None, 1, start_from)
        return self._keep(result)

    def _keep(self, result: Result) -> Result:
        if result.feasible:
            self.plans.append(result)
            self._found(result)
        return result

    def best(self, cost: Cost) -> Result | None:
        return min((plan for plan in self.plans if cost(plan) < math.inf), key=cost, default=None)

    def least(self, cost: Cost) -> float:
        return min(map(cost, self.plans), default=math.inf)

    def run(
        self, model: Model, program: Program, cost: Cost, floor: float, share: float = 1, main: bool = True
    ) -> highs.Outcome:
        """Run HiGHS from the best plan, for a share of the time left. The main model is the one written."""
        budget, start, best = self.budget, None, self.best(cost)
        writing = main and self.model_file is not None
        if budget.spent() and not writing:
            return highs.Outcome()
        if best is not None and (decisions := model.decisions(best.plan)) is not None:
            start = highs.completed(program, decisions, math.inf if writing else budget.seconds_left())
        if main and self.model_file is not None:
            self.written = write_model(self.model_file, model, program, start)
        near = start is not None and self.least(cost) - floor <= NEAR * abs(self.least(cost))
        task = highs.Task(program, share * budget.seconds_left(), start, model.interior, proving=near)
        return highs.solve(task, lambda x: self.offer(model.plan(x)), lambda: budget.interrupted)
