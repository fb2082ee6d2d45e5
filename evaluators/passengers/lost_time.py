"""A plan's lost minutes: by simulating all whom it touches, or as an estimate from a sample of them."""

from functools import cached_property

import numpy as np

from evaluators.passengers.difference import Difference, lost_steps, new_difference
from evaluators.passengers.history import history_of
from evaluators.passengers.market import market_of, travel_of
from evaluators.passengers.raking import rake
from graphs.arrays import Longs
from graphs.passengers.changes import Changes, changes_of, room_for, walking_hours
from graphs.passengers.travellers import GOLDEN
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.plan import Plan
from instances.scenario import Scenario

MARGIN = 30  # minutes by which the period that is sampled is wider than is known to be needed


def lost_minutes(scenario: Scenario, plan: Plan) -> float:
    """`passengers.lost_minutes` of the summary; 0 if the railway has no demand."""
    if not scenario.railway.demand:
        return 0.0
    return simulator_of(scenario).simulate(changes_of(scenario, plan))[0]


class Simulator:
    """A scenario's passengers, to be put to one plan after another.

    A sample is of those who travel in the `period`: from `now` until the window's last train has arrived.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.market = market = market_of(scenario)
        self._now, self._give_up = (
            round(scenario.now / market.step),
            travel_of(scenario).give_up / market.step,
        )
        self._hours = walking_hours(scenario, market.network.rides, market.network.planned)
        last = scenario.recover_by if isinstance(scenario, BlockageScenario) else scenario.now
        trains = (train.calls for train in scenario.railway.trains.values())
        last = max([last, *(calls[-1].arrival for calls in trains if calls[0].departure < last)])
        until = max(round(last / market.step), self._hours[market.network.rides.is_walk, 1].max(initial=0))
        self.period = self._now - round(MARGIN / market.step), int(until) + round(MARGIN / market.step)
        self._everybody: Difference | None = None

    def simulate(self, changes: Changes) -> tuple[float, Difference]:
        """The lost minutes, and the day that gave them. The next call overwrites that day."""
        room = room_for(changes, self.market.network.planned)
        if self._everybody is None or (room > self._everybody.day.service.sections.room).any():
            self._everybody = self.sample(2 * room + 32)
        return round(lost_steps(self._everybody, changes) * self.market.step, 2) + 0.0, self._everybody

    def sample(self, room: Longs, one_in: float = 1, draw: int = 0) -> Difference:
        """A day for a search, in which one traveller in so many stands for them all.

        `room` is for the passages that its changes put on each section. Each `draw` picks other travellers.
        """
        day, network = self.market.normal_day, self.market.network
        if one_in == 1:
            return new_difference(network, day.history, room, self._hours, self._now, self._give_up)
        picks = np.arange((draw * GOLDEN + 0.5) % 1 * one_in, len(self.travellers), one_in).astype(np.int64)
        who = np.sort(self.travellers[picks])
        history = history_of(day.network, day.usual, day.journeys, who, float(one_in), self.period[1])
        rake(network.planned, history, self.period[0], np.empty(len(network.planned.passages)))
        return new_difference(network, history, room, self._hours, self._now, self._give_up, splits=True)

    @cached_property
    def travellers(self) -> Longs:
        """Those of the period."""
        return self.market.normal_day.travelling(*self.period)


simulator_of = remembered(Simulator)
