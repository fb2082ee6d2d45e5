"""A railway's passengers on the planned day. No disruption changes it, so it is simulated once."""

from functools import cached_property

import numpy as np

from evaluators.passengers.history import History, Usual, history_of
from evaluators.passengers.simulation import BITS, NOBODY, Day, depart, join_queue, new_day, set_out
from graphs.arrays import Ints, Longs, Records, grouped, ints
from graphs.jit import lean
from graphs.passengers.choice import Network, choose_all, habits_of
from graphs.passengers.itineraries import usual_itineraries
from graphs.passengers.passages import planned_passages
from graphs.passengers.rides import NONE, rides_of
from graphs.passengers.service import NEVER, planned_service
from graphs.passengers.travellers import Travellers, travellers_of
from instances.frozen import remembered
from instances.railway import Railway
from instances.travel import Travel


class NormalDay:
    """It holds no railway, so that it can be remembered for as long as its railway lives."""

    def __init__(self, railway: Railway, travel: Travel) -> None:
        step, rides, self.travellers = railway.settings.step, rides_of(railway)[0], travellers_of(railway)
        itineraries = usual_itineraries(rides, len(railway.stations), travel, step, self.travellers.pair)
        planned = planned_service(rides, planned_passages(railway), len(railway.sections))
        self.network = Network(rides, itineraries, habits_of(travel, step), planned)

    def set_out_by(self, step: int) -> int:
        """How many travellers set out before a step."""
        return int(np.searchsorted(self.travellers.start, np.int32(min(step, NEVER))))

    @cached_property
    def choice(self) -> Ints:
        """Each traveller's itinerary."""
        chosen = np.empty_like(self.travellers.start)
        choose_all(self.network, self.network.planned, self.travellers, 0, len(chosen), chosen)
        return chosen

    @property
    def journeys(self) -> Records:
        """Each traveller, as his journey ends."""
        return self._simulated[0]

    @property
    def usual(self) -> Usual:
        return self._simulated[1]

    @cached_property
    def history(self) -> History:
        return history_of(self.network, self.usual, self.journeys, np.arange(len(self.journeys)), 1.0, NEVER)

    def index(self) -> None:
        """Work out now all that simulating a plan will need."""
        _ = self.history, self._by_train

    def travelling(self, since: int, until: int) -> Longs:
        """Who travels in a period, by his last train and ride, so that even picks give each its share."""
        who, start, arrival = self._by_train
        return who[(start < until) & (arrival >= since)]

    @cached_property
    def _by_train(self) -> tuple[Longs, Ints, Ints]:
        """The travellers by their last train and ride, with the start and the arrival of each."""
        journeys, passages = self.journeys, self.network.planned.passages
        train = np.append(np.cumsum(np.roll(passages.onward == NONE, 1)), 0)[journeys.boarded]
        who = np.sort((train << 20 | journeys.ride + 1) << BITS | journeys.number) & (1 << BITS) - 1
        return who, self.travellers.start[who], ints(journeys.arrival)[who]

    @cached_property
    def _simulated(self) -> tuple[Records, Usual]:
        planned = self.network.planned
        day, count = new_day(self.network, planned, 0, len(self.travellers.start)), len(planned.passages)
        departures = grouped(planned.passages.departure, np.arange(count), planned.next_place.shape[1])
        usual = Usual(*departures, day.aboard, np.full(count, NOBODY))
        _run(day, usual, self.travellers, self.choice)
        return day.crowd, usual


def habits_key(travel: Travel) -> str:
    """The keys of `[travel]` that bear on who goes which way."""
    return travel.model_dump_json(exclude={"give_up", "period", "recapture", "settle"})


def normal_day_of(railway: Railway, travel: Travel) -> NormalDay:
    """Only the last one is kept, since a metro's takes hundreds of megabytes."""
    known, key = _normal_days(railway), habits_key(travel)
    if (day := known.get(key)) is None:
        known.clear()
        day = known[key] = NormalDay(railway, travel)
    return day


@remembered
def _normal_days(_: Railway) -> dict[str, NormalDay]:
    return {}


@lean
def _run(day: Day, usual: Usual, travellers: Travellers, chosen: Ints) -> None:
    # Python hands over its tuples by value, and every call from here copies them. So there is one call.
    _run_steps(day, usual, travellers, chosen)


@lean
def _run_steps(day: Day, usual: Usual, travellers: Travellers, chosen: Ints) -> None:
    tally, end = day.tally[0], len(usual.first_at) - 1
    for time in range(end + 1):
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
