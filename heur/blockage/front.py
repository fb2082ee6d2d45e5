"""A blockage's trade-off: the length of the recovery, the changes under way at once, and the cost."""

import math
from random import Random

from evaluators.passengers.loads import as_loads
from heur.blockage.search.limits import Confinement, last_forced
from heur.blockage.search.rounds import BlockageSearch
from heur.search.interface import Candidate
from heur.studies.fronts.tradeoff import Limits, Objective, Tradeoff
from instances.blockage.scenario import BlockageScenario

FOUNDERS = 3  # at each end of the front


class BlockageTradeoff(Tradeoff):
    objectives = (
        Objective("recovery_minutes", "Recovery, minutes"),
        Objective("peak_changes", "Changes at once"),
        Objective("cost", "Cost"),
    )
    shown = ("added_runs", "cancelled_legs")
    seconds = 18.0
    effort = 0.6

    def __init__(self, scenario: BlockageScenario, seed: int) -> None:
        self.search: BlockageSearch = BlockageSearch(as_loads(scenario), seed)
        self.grains = (scenario.railway.settings.step, 1)

    def openings(self) -> list[tuple[Limits, float]]:
        free, last = ((math.inf, math.inf), 4.0), last_forced(self.search.network)
        # The shortest recovery takes plans of another build, which no gradual cutting back arrives at.
        soonest = ((last * self.grains[0] + 1, math.inf), 4.0)
        return [free, soonest if last >= 0 else free] * FOUNDERS

    def confine(self, limits: Limits, chance: Random, bold: bool) -> bool:
        minutes, changes = limits
        pressure = chance.random() ** 0.5 if bold else 0.0
        # The recovery lasts a minute longer than from `now` to the last start.
        last = (minutes - 1) / self.grains[0] + 1e-6 if minutes > 0 else -1
        return minutes > -self.grains[0] and self.search.confine(Confinement(last, changes, pressure))

    def refit(self, candidate: Candidate) -> Candidate:
        return self.search.refit(candidate)
