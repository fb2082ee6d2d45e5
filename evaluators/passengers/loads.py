"""Section loads worked out by the logit, for the normal day and for the disrupted network.

Passengers choose by the disrupted timetable, but are counted in the periods in which the planned trains would
carry them. So the loads say where seats are wanted, and do not lean toward any one plan's times.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from evaluators.passengers.expected import legs_that_hit
from evaluators.passengers.market import market_of
from graphs.arrays import Floats, Ints, floats, ints
from graphs.passengers.flows import add_loads
from graphs.passengers.service import Service
from graphs.passengers.travellers import Travellers
from instances.blockage.scenario import BlockageScenario
from instances.clock import round_up
from instances.frozen import remembered
from instances.plan import Plan
from instances.railway import Load
from instances.recovery import CANCELLED, Recovery, plan_of


class Assignment:
    """The rows of the loads, which are the sections and periods that planned trains use, in order of time."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self.railway, self.market = railway, market = scenario.railway, market_of(scenario)
        passages, sections = market.network.planned.passages, list(railway.sections)
        period = round_up(scenario.travel.period, market.step)
        cells = passages.departure // round(period / market.step) * len(sections) + passages.section
        used, row_of = np.unique(cells, return_inverse=True)
        self.row_of = ints(row_of)  # [planned passages]
        starts = (used // len(sections) * period).tolist()
        self.rows = [
            (*sections[s], float(t), float(t + period)) for s, t in zip(used % len(sections), starts)
        ]
        runs = (train.calls[-1].arrival - train.calls[0].departure for train in railway.trains.values())
        # No decision reaches past the horizon, but for an added run that is longer than any train.
        self.now, self.horizon = scenario.now, scenario.recover_by + max(runs, default=0)
        cleared = plan_of(scenario, Recovery(dict.fromkeys(legs_that_hit(scenario), CANCELLED)))
        self._scenario = scenario.model_copy()  # what is remembered for a scenario must not hold it
        self.expected = self.service(cleared)
        self.expected_choice = market.choice(self.expected, self.now, self.horizon)

    def service(self, plan: Plan) -> Service:
        return self.market.service(self._scenario, replace(plan, buses=()))

    @cached_property
    def normal_loads(self) -> Floats:
        return self._loads(self.market.travellers, self.market.normal_choice)

    @cached_property
    def expected_loads(self) -> Floats:
        """If passengers expect the legs that hit the blockage to be cancelled, and nothing else to change."""
        return self._loads_if(self.expected_choice)

    def loads_under(self, plan: Plan) -> Floats:
        """If passengers know the plan."""
        return self._loads_if(self.market.choice(self.service(plan), self.now, self.horizon))

    @cached_property
    def planned_seats(self) -> Floats:
        return floats(np.bincount(self.row_of, self.market.network.planned.passages.seats, len(self.rows)))

    def denied(self, loads: Floats, seats: Floats) -> float:
        """Passengers above the seats, row by row, less the same for the normal day."""
        return float((loads - seats).clip(0).sum() - (self.normal_loads - self.planned_seats).clip(0).sum())

    def table(self, passengers: Floats) -> tuple[Load, ...]:
        return tuple([Load._make((*row, number)) for row, number in zip(self.rows, passengers.tolist())])

    def _loads_if(self, chosen: Ints) -> Floats:
        normal = self.market.normal_choice
        changed = np.flatnonzero(chosen != normal)
        movers = Travellers(*(values[changed] for values in self.market.travellers))
        return self.normal_loads + self._loads(movers, chosen[changed]) - self._loads(movers, normal[changed])

    def _loads(self, travellers: Travellers, chosen: Ints) -> Floats:
        loads, scratch = np.zeros(len(self.rows)), np.empty(len(self.railway.stations) + 1, np.int32)
        add_loads(self.market.network, self.row_of, travellers, chosen, scratch, loads)
        return loads


assignment_of = remembered(Assignment)


def as_loads(scenario: BlockageScenario) -> BlockageScenario:
    """The scenario with `passengers = "loads"`, and the logit's loads as its own and its railway's."""
    return scenario if scenario.passengers == "loads" else _with_logit_loads(scenario)


@remembered
def _with_logit_loads(scenario: BlockageScenario) -> BlockageScenario:
    assignment = assignment_of(scenario)
    railway = replace(scenario.railway, loads=assignment.table(assignment.normal_loads))
    loads = assignment.table(assignment.expected_loads)
    travel = scenario.travel.model_copy(update={"settle": False})
    return scenario.model_copy(
        update={"passengers": "loads", "railway": railway, "loads": loads, "travel": travel}
    )
