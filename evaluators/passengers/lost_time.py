"""A plan's lost minutes: by simulating all whom it touches, or as an estimate from a sample of them."""

from functools import cached_property

import numpy as np

from evaluators.passengers.difference import Difference, lost_steps, new_difference
from evaluators.passengers.history import History, history_of
from evaluators.passengers.market import market_of, travel_of
from evaluators.passengers.raking import rake
from evaluators.passengers.simulation import BITS
from graphs.arrays import Longs
from graphs.passengers.changes import Changes, changes_of, room_for, walking_hours
from graphs.passengers.rides import NONE
from graphs.passengers.travellers import GOLDEN
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.plan import Plan
from instances.scenario import Scenario

MARGIN = 30  # minutes by which the period that is simulated is wider than is known to be needed
WIDER = 4  # margins, where a plan goes beyond that period
MOST_REMEMBERED = 3  # histories of one market


def lost_minutes(scenario: Scenario, plan: Plan) -> float:
    """`passengers.lost_minutes` of the summary; 0 if the railway has no demand."""
    if not scenario.railway.demand:
        return 0.0
    return simulator_of(scenario).simulate(changes_of(scenario, plan))[0]


def last_step(difference: Difference) -> int:
    """The last step at which a simulated day differs from the normal one."""
    return int(max(difference.day.service.sections.until.max(), difference.day.tally[0].last))


class Simulator:
    """A scenario's passengers, to be put to one plan after another.

    They are at first those who travel from `now` until the last train of the window has arrived.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.market = market = market_of(scenario)
        planned, self._margin = market.network.planned, round(MARGIN / market.step)
        self._now, self._give_up = (
            round(scenario.now / market.step),
            travel_of(scenario).give_up / market.step,
        )
        self._hours = walking_hours(scenario, market.network.rides, planned)
        last = scenario.recover_by if isinstance(scenario, BlockageScenario) else scenario.now
        trains = (train.calls for train in scenario.railway.trains.values())
        last = max([last, *(calls[-1].arrival for calls in trains if calls[0].departure < last)])
        until = max(round(last / market.step), self._hours[market.network.rides.is_walk, 1].max(initial=0))
        self._period = self._now - self._margin, int(until) + self._margin
        self._used: tuple[int, int, Difference] | None = None

    def simulate(self, changes: Changes) -> tuple[float, Difference]:
        """The lost minutes, and the day that gave them. The next call overwrites that day."""
        since, until, difference = self._used or (*self._period, None)
        room = room_for(changes, self.market.network.planned)
        while True:
            if difference is None or (room > difference.day.service.sections.room).any():
                since, until = self._known_period(since, until)
                difference = self._difference(self._history(since, until), 2 * room + 32)
            lost = lost_steps(difference, changes)
            first, last = difference.day.service.sections.since.min(), last_step(difference)
            if since <= first and last < until:
                self._used = since, until, difference
                return round(lost * self.market.step, 2) + 0.0, difference
            since, until = min(since, int(first)), max(until, last + WIDER * self._margin)
            difference = None

    def sample(self, room: Longs, one_in: float = 1, draw: int = 0) -> Difference:
        """A day for a search, in which one traveller in so many stands for them all.

        `room` is for the passages that its changes put on each section. Each `draw` picks other travellers.
        """
        if one_in == 1:
            return self._difference(self.history, room)
        picks = np.arange((draw * GOLDEN + 0.5) % 1 * one_in, len(self._by_train), one_in).astype(np.int64)
        history = self._history_of(np.sort(self._by_train[picks]), one_in, self._period[1])
        planned = self.market.network.planned
        rake(planned, history, self._period[0], np.empty(len(planned.passages)))
        return self._difference(history, room, splits=True)

    @property
    def history(self) -> History:
        return self._history(*self._period)

    @cached_property
    def _by_train(self) -> Longs:
        """The travellers by their last train and ride, so that even picks give each its share."""
        who, journeys = self._travellers(*self._period), self.market.normal_day.journeys(self._period[1])
        passages = self.market.network.planned.passages
        train = np.append(np.cumsum(np.roll(passages.onward == NONE, 1)), 0)[journeys.boarded[who]]
        return np.sort((train << 20 | journeys.ride[who] + 1) << BITS | who) & (1 << BITS) - 1

    def _travellers(self, since: int, until: int) -> Longs:
        return np.flatnonzero(self.market.normal_day.journeys(until).arrival >= since)

    def _known_period(self, since: int, until: int) -> tuple[int, int]:
        """A period that holds this one and whose history is at hand; or else this one."""
        known = (key[1:3] for key in self.market.histories if key[::3] == (self._now, self._hours.tobytes()))
        return next(((first, end) for first, end in known if first <= since and until <= end), (since, until))

    def _history(self, since: int, until: int) -> History:
        known, key = self.market.histories, (self._now, since, until, self._hours.tobytes())
        if (history := known.get(key)) is None:
            history = self._history_of(self._travellers(since, until), 1, until)
            self.market.histories = dict([*known.items(), (key, history)][-MOST_REMEMBERED:])
        return history

    def _history_of(self, who: Longs, weight: float, until: int) -> History:
        day = self.market.normal_day
        journeys = day.journeys(until)
        return history_of(
            self.market.network, day.usual, journeys, who, float(weight), self._now, until, self._hours
        )

    def _difference(self, history: History, room: Longs, splits: bool = False) -> Difference:
        return new_difference(self.market.network, history, room, self._now, self._give_up, splits)


simulator_of = remembered(Simulator)
