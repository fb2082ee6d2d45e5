"""Passengers' lost minutes inside the search.

Paths go by the surrogate. A move is accepted by the *estimate*: the simulation of a sample of the passengers,
which in a small incident is all of them. The plans that the search hands out are put to the whole simulation.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from evaluators.blockage.checker.buses import bus_hours
from evaluators.passengers.difference import Difference, lost_steps
from evaluators.passengers.lost_time import simulator_of
from graphs.blockage.problem.loads import denied_cost
from graphs.blockage.stock.allowed import Index
from graphs.blockage.stock.flow import Flow
from graphs.blockage.stock.network import Network
from graphs.jit import lean
from heur.blockage.search.genes import Genes, new_buffer, write_genes
from heur.blockage.search.passengers.trains import PassengerTrains, list_changes, passenger_trains_of
from heur.search.budget import Budget
from heur.search.interface import Candidate
from instances.blockage.scenario import BlockageScenario
from instances.plan import Bus, Plan

SAMPLE = 1200  # about the most travellers that an estimate simulates
TOLERANCE = 0.1  # of the estimate's error, beyond which another sample is drawn
JUDGING = 30  # travellers that the simulation may take up for each move, which is about a tenth of the time
WIDESPREAD = 10_000  # travellers
ROOM = 64  # for passages on a section, beside two for each planned one


class Estimate(NamedTuple):
    trains: PassengerTrains
    buffer: Genes
    sample: Difference
    first_row: int  # of the surrogate, among the loads
    price: float  # of a step
    offset: float  # the buses' cost, and the surrogate of the planned day, from which a flow's cost counts


def is_priced(scenario: BlockageScenario) -> bool:
    return bool(scenario.costs.lost_time and scenario.railway.demand)


@lean
def correction(network: Network, flow: Flow, estimate: Estimate) -> float:
    """What turns a flow's cost by the surrogate into its cost by the estimate."""
    count = write_genes(network, flow, estimate.buffer)
    list_changes(network, estimate.trains, estimate.buffer.trips[:count], estimate.buffer.times)
    cost = estimate.offset + estimate.price * lost_steps(estimate.sample, estimate.trains.changes)
    for row in range(estimate.first_row, len(flow.unseated)):
        cost -= network.loads.rows[row].price * max(flow.unseated[row], 0.0)
    return cost


class LostTime:
    """One search's estimate and simulation, with given buses running in every plan.

    The estimate has all the passengers until `resample` is called.
    """

    def __init__(
        self,
        scenario: BlockageScenario,
        network: Network,
        index: Index,
        buses: Sequence[Bus] = (),
    ) -> None:
        self._network, self._simulator = network, simulator_of(scenario)
        trains = passenger_trains_of(scenario, network, index, buses)
        sections = np.append(
            self._simulator.market.network.planned.passages.section,
            trains.changes.passages.section[: trains.given[0]],
        )
        self._room = ROOM + 2 * np.bincount(sections, minlength=len(scenario.railway.sections))
        self._everybody, first_row = (
            self._simulator.sample(self._room),
            len(scenario.loads) * bool(scenario.costs.denied),
        )
        offset = scenario.costs.bus * bus_hours(Plan((), buses=tuple(buses))) + denied_cost(
            network.loads.rows[first_row:]
        )
        price = scenario.costs.lost_time * scenario.railway.settings.step
        self.estimate = Estimate(
            trains, new_buffer(network), self._everybody, first_row, float(price), offset
        )
        self.estimates: dict[float, float] = {}  # minutes, when a plan was found, by what its lost time costs
        self._one_in, self._draws, self._is_off, self._moves = 1.0, 0, False, 0
        self._last: tuple[Genes, float] | None = None  # the last plan simulated, with its lost steps
        self._touched, self.seconds = 0, 0.0  # its travellers, and the time that it took

    @property
    def is_widespread(self) -> bool:
        """Whether plans touch so many that the surrogate, which sees only crowds, is a fair guide."""
        return self._touched >= WIDESPREAD

    def judge(self, own: Candidate) -> Candidate:
        """A candidate that the present sample has scored, as the simulation scores it."""
        if self._last is None or not _are_equal(self._last[0], own.genes):
            clock = Budget(None, None)
            self._last, self.seconds = (
                (own.genes, self._simulate(self._everybody, own.genes)),
                clock.elapsed(),
            )
            self._touched = int(self._everybody.day.tally[0].travellers)
        simulated, price = self._last[1], self.estimate.price
        estimated = simulated if self._one_in == 1 else self._simulate(self.estimate.sample, own.genes)
        self._is_off, self._moves = abs(estimated - simulated) > TOLERANCE * simulated, 0
        self.estimates.setdefault(round(price * simulated, 2), estimated * self._network.terms.step)
        error = price * (estimated - simulated)
        return Candidate(
            (own.score[0], round(own.score[1] - error, 4)), round(own.value - error, 2), own.genes
        )

    def may_judge(self, moves: int) -> bool:
        """Count more moves. Returns whether those since the last judgement pay for another."""
        self._moves += moves
        return self._moves * JUDGING >= self._touched

    def resample(self, anyway: bool = False) -> bool:
        """Draw a new sample if the last plan found this one off, or of the wrong size. Returns whether."""
        one_in = self._touched / SAMPLE if self._touched >= 2 * SAMPLE else 1.0
        if one_in == self._one_in == 1 or not (anyway or self._is_off or not 0.5 < one_in / self._one_in < 2):
            return False
        self._one_in, self._draws, self._is_off = one_in, self._draws + 1, False
        sample = self._everybody if one_in == 1 else self._simulator.sample(self._room, one_in, self._draws)
        self.estimate = self.estimate._replace(sample=sample)
        return True

    def _simulate(self, travellers: Difference, genes: Genes) -> float:
        list_changes(self._network, self.estimate.trains, *genes)
        return lost_steps(travellers, self.estimate.trains.changes)


def _are_equal(first: Genes, second: Genes) -> bool:
    return all(np.array_equal(one, other) for one, other in zip(first, second))
