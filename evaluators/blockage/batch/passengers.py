"""The batch evaluator of blockage plans, where passengers choose their way or their minutes are priced."""

import numpy as np

from evaluators.batch import Scores
from evaluators.blockage.batch.arrays import Batch
from evaluators.blockage.batch.evaluator import BlockageEvaluator
from evaluators.passengers.journeys import journey_model
from evaluators.passengers.loads import as_loads, assignment_of
from evaluators.passengers.lost_time import lost_minutes
from graphs.arrays import Floats
from instances.blockage.scenario import BlockageScenario


class PassengerEvaluator(BlockageEvaluator):
    """The logit's loads are scored like any. Journeys, loads that settle and lost minutes go plan by plan."""

    def __init__(self, scenario: BlockageScenario) -> None:
        super().__init__(as_loads(scenario))
        self._choosing = scenario

    def evaluate(self, batch: Batch) -> Scores:
        scores, scenario = super().evaluate(batch), self._choosing
        names = ["lost_time"] * bool(scenario.costs.lost_time) + ["denied"] * scenario.travel.settle
        names += ["denied", "recapture"] * (scenario.passengers == "journeys")
        parts = {name: np.full(len(scores), np.nan) for name in names}
        for plan, seats in enumerate(self.seats(batch) if names else ()):
            for name, cost in self._parts(batch, plan, seats).items() if batch.readable[plan] else ():
                parts[name][plan] = cost
        total = scores["cost"] + sum(part - scores.figures.get(name, 0) for name, part in parts.items())
        return Scores(scores.feasible, {**scores.figures, **parts, "cost": total})

    def _parts(self, batch: Batch, number: int, seats: Floats) -> dict[str, float]:
        scenario, costs = self._choosing, self._choosing.costs
        parts = dict(journey_model(scenario).parts(seats)) if scenario.passengers == "journeys" else {}
        if costs.lost_time or scenario.travel.settle:
            plan = self._encoder.decode(batch, number)
            if costs.lost_time:
                parts["lost_time"] = costs.lost_time * lost_minutes(scenario, plan)
            if scenario.travel.settle:
                assignment = assignment_of(scenario)
                parts["denied"] = costs.denied * assignment.denied(assignment.loads_under(plan), seats)
        return parts
