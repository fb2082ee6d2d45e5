"""The simulation of the normal day, which is run only as far as it is asked for."""

from threading import Lock
from typing import NamedTuple

import numpy as np

from evaluators.passengers.simulation import NOBODY, Day, depart, join_queue, new_day, set_out
from graphs.arrays import Floats, Ints, Longs, Records, grouped
from graphs.jit import lean
from graphs.passengers.choice import Network, choose_all
from graphs.passengers.rides import NONE
from graphs.passengers.service import NEVER
from graphs.passengers.travellers import Travellers

STRIDE = 15  # steps by which the day is run on while somebody of a period is still on his way


class Usual(NamedTuple):
    """The planned passages, in order of departure, and how full each is on a normal day."""

    first_at: Ints  # [steps + 1] into `leaving`
    leaving: Ints
    aboard: Floats  # [passages]
    first_left: Longs  # [passages] the rank of the first whom it leaves behind, or NOBODY


class NormalDay:
    def __init__(self, network: Network, travellers: Travellers) -> None:
        passages, self.steps = network.planned.passages, network.planned.next_place.shape[1]
        self._travellers, self._day = travellers, new_day(network, network.planned, 0, len(travellers.start))
        departures = grouped(passages.departure, np.arange(len(passages)), self.steps)
        self.usual = Usual(*departures, self._day.aboard, np.full(len(passages), NOBODY))
        self._choice, self._time = np.empty_like(travellers.start), 0
        self._have_chosen = self._have_ended = 0  # so many of the first travellers
        self._running = Lock()  # searches in several threads share one normal day

    def set_out_by(self, step: int) -> int:
        """How many travellers set out before a step."""
        return int(np.searchsorted(self._travellers.start, np.int32(min(step, NEVER))))

    def choice(self, count: int) -> Ints:
        """The itineraries of the first `count` travellers."""
        if self._have_chosen < count:
            network = self._day.network
            choose_all(network, network.planned, self._travellers, self._have_chosen, count, self._choice)
            self._have_chosen = count
        return self._choice[:count]

    def journeys(self, until: int) -> Records:
        """Those who set out before a step, as their journeys end. `usual` is then complete up to it."""
        crowd, count = self._day.crowd, self.set_out_by(until)
        with self._running:
            self._run_until(until)
            on_the_way = self._have_ended + np.flatnonzero(crowd.passage[self._have_ended : count] != NONE)
            while len(on_the_way):
                self._run_until(self._time + STRIDE)
                on_the_way = on_the_way[crowd.passage[on_the_way] != NONE]
            self._have_ended = max(self._have_ended, count)
        return crowd[:count]

    def _run_until(self, step: int) -> None:
        if self._time < step:
            chosen = self.choice(self.set_out_by(step))
            _run(
                self._day,
                self.usual,
                self._travellers,
                chosen,
                min(self._time, self.steps),
                min(step, self.steps),
            )
            self._time = step


@lean
def _run(day: Day, usual: Usual, travellers: Travellers, chosen: Ints, first: int, end: int) -> None:
    # Python hands over its tuples by value, and every call from here copies them. So there is one call.
    _run_steps(day, usual, travellers, chosen, first, end)


@lean
def _run_steps(day: Day, usual: Usual, travellers: Travellers, chosen: Ints, first: int, end: int) -> None:
    """Run the departures from step `first` up to `end`, and see off all who have `chosen`."""
    tally = day.tally[0]
    for time in range(first, end + 1):
        while tally.travellers < len(chosen) and (travellers.start[tally.travellers] <= time or time == end):
            number, tally.travellers = tally.travellers, tally.travellers + 1
            one = day.crowd[number]
            one.number, one.pair, one.start = number, travellers.pair[number], travellers.start[number]
            one.party, one.chosen = travellers.size[number], chosen[number]
            set_out(day, one)
            join_queue(day, number)
        for passage in usual.leaving[usual.first_at[time] : usual.first_at[min(time + 1, end)]]:
            if day.queue[passage] != NONE:
                room = day.service.passages[passage].seats - day.aboard[passage]
                usual.first_left[passage] = depart(day, passage, room)
