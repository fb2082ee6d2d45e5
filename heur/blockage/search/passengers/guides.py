"""What the search is told of the passengers: so many in each row, at such a price for one without a seat."""

from typing import Protocol

import numpy as np

from evaluators.passengers.journeys import journey_model
from evaluators.passengers.loads import assignment_of
from graphs.arrays import Floats
from instances.blockage.scenario import BlockageScenario
from instances.recovery import Recovery, plan_of

FIRST_SHARE = 0.3  # of a denial's price, for a row, until a plan tells better
SHAKE = 0.5


class Guide(Protocol):
    def rows(self) -> tuple[Floats, Floats]:
        """Passengers and price, for each row of the loads."""

    def learn(self, recovery: Recovery, seats: Floats) -> float:
        """Learn from a plan, which offers these seats to the rows, and return what its passengers cost."""


class SettlingGuide:
    """Solving and assigning by turns. The loads are the mean of all assignments so far, which settles."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self._scenario, self._assignment = scenario, assignment_of(scenario)
        self._loads, self._plans = self._assignment.expected_loads, 0

    def rows(self) -> tuple[Floats, Floats]:
        return self._loads, np.full(len(self._loads), float(self._scenario.costs.denied))

    def learn(self, recovery: Recovery, seats: Floats) -> float:
        loads = self._assignment.loads_under(plan_of(self._scenario, recovery))
        self._plans += 1
        self._loads = self._loads + (loads - self._loads) / (self._plans + 1)
        return self._scenario.costs.denied * self._assignment.denied(loads, seats)


class JourneyGuide:
    """A journey is denied once, however many full rows it uses, so a row's price is a share of a denial's.

    For a row that is full, the seating says what one more seat would save. For the others the best guess
    is the mean over all passengers above the seats. Such prices can hold the search at a plan that is best
    only by them, so they are shaken whenever it comes back with the same seats.
    """

    def __init__(self, scenario: BlockageScenario) -> None:
        self._model, self._denied = journey_model(scenario), scenario.costs.denied
        self._loads = self._model.seater.loads
        self._shares = np.full(len(self._loads), FIRST_SHARE)
        self._seats, self._chance = np.zeros(0), np.random.default_rng(0)

    def rows(self) -> tuple[Floats, Floats]:
        return self._loads, self._shares * self._denied

    def learn(self, recovery: Recovery, seats: Floats) -> float:
        seating, over = self._model.seating(seats), (self._loads - seats).clip(0)
        if over.any():
            mean = (seating.denied + self._model.seater.price * seating.recaptured) / over.sum()
            self._shares = (self._shares + np.where((over > 0) & (seats > 0), seating.price, mean)) / 2
        if np.array_equal(seats, self._seats):
            # Row by row and all together, since a train passes many rows and their shakes would cancel out.
            shakes = self._chance.lognormal(0, SHAKE, len(seats)) * self._chance.lognormal(SHAKE, SHAKE)
            self._shares = (self._shares * shakes).clip(max=1)
        self._seats = seats
        return sum(self._model.parts(seats).values())
