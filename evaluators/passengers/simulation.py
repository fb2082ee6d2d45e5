"""The passengers' day, train by train: queues on the platforms, full trains, changes and deadlines."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints, grouped
from graphs.jit import inline, lean
from graphs.passengers.choice import Network, choose, follow, last_boarding, link_steps
from graphs.passengers.rides import NONE
from graphs.passengers.service import NEVER, Service, cell_at, ride_left
from graphs.passengers.travellers import Travellers


class Journeys(NamedTuple):
    """What became of each traveller, and how full each train was."""

    chosen: Ints  # [travellers] the itinerary on which he set out
    second_choice: Ints  # [travellers] the one that he turned to on the way; or NONE
    arrival: Ints  # [travellers] step; NEVER if he was denied
    aboard: Floats  # [passages]


class _Crowd(NamedTuple):
    """Where everybody is. A traveller is in one line at most: a platform's queue, or those due at a step."""

    now: int
    rest: Ints  # [travellers] the itinerary after his present ride
    ride: Ints  # [travellers] what is left of that ride
    deadline: Ints  # [travellers] on his present platform
    behind: Ints  # [travellers] the next in his line
    unaware: np.ndarray  # [travellers] he set out before `now`, and has not thought again
    head: Ints  # [lines] a line for each section's platform, and then one for each step
    tail: Ints  # [lines]
    getting_off: Floats  # [passages] at its end


def simulate(network: Network, service: Service, travellers: Travellers, chosen: Ints, now: int) -> Journeys:
    """Run the day.

    A traveller may turn to another itinerary once: when a full train leaves him behind, or when he has set
    out before the step `now` and hears of the disruption on a platform.
    """
    count, (sections, steps) = len(chosen), service.next_place.shape
    passages = np.arange(len(service.passages.section))
    rest, ride, deadline, behind = np.empty((4, count), np.int32)
    head, tail = np.full((2, sections + steps), NONE, np.int32)
    crowd = _Crowd(
        now, rest, ride, deadline, behind, travellers.start < now, head, tail, np.zeros(len(passages))
    )
    journeys = Journeys(
        chosen, np.full(count, NONE, np.int32), np.full(count, NEVER, np.int32), np.zeros(len(passages))
    )
    _run_day(
        network, service, travellers, crowd, journeys, *grouped(service.passages.departure, passages, steps)
    )
    return journeys


@lean
def _run_day(
    network: Network,
    service: Service,
    travellers: Travellers,
    crowd: _Crowd,
    journeys: Journeys,
    first_at: Ints,
    leaving: Ints,
) -> None:
    sections, steps = service.next_place.shape
    stations, setting_out = network.itineraries.stations, 0
    for time in range(steps):
        # Those who set out after the last train may still go by another mode.
        while setting_out < len(travellers.start) and (
            travellers.start[setting_out] <= time or time == steps - 1
        ):
            who, setting_out = setting_out, setting_out + 1
            if journeys.chosen[who] != NONE or travellers.pair[who] % (stations + 1) == 0:
                _go_on(network, service, crowd, journeys, who, journeys.chosen[who], travellers.start[who])
        while crowd.head[sections + time] != NONE:
            who = crowd.head[sections + time]
            crowd.head[sections + time] = crowd.behind[who]
            crowd.deadline[who] = last_boarding(network, crowd.ride[who], time)
            if not (
                crowd.unaware[who] and _thinks_again(network, service, travellers, crowd, journeys, who, time)
            ):
                _join(crowd, network.rides.section[crowd.ride[who]], who)
        for passage in leaving[first_at[time] : first_at[time + 1]]:
            _depart(network, service, travellers, crowd, journeys, passage)


@inline
def _join(crowd: _Crowd, line: int, who: int) -> None:
    if crowd.head[line] == NONE:
        crowd.head[line] = who
    else:
        crowd.behind[crowd.tail[line]] = who
    crowd.tail[line], crowd.behind[who] = who, NONE


@inline
def _expect(service: Service, crowd: _Crowd, who: int, time: int) -> None:
    """The traveller will be on a platform at `time`, unless the last train has gone by then."""
    sections, steps = service.next_place.shape
    if time < steps:
        _join(crowd, sections + time, who)


@inline
def _go_on(
    network: Network, service: Service, crowd: _Crowd, journeys: Journeys, who: int, itinerary: int, time: int
) -> None:
    """Begin an itinerary. Links have room for all, so they are passed at once."""
    rides, itineraries = network.rides, network.itineraries
    while itinerary != NONE and rides.section[itineraries.ride[itinerary]] == NONE:
        time += link_steps(rides, itineraries.ride[itinerary])
        itinerary = itineraries.rest[itinerary]
        time += 0 if itinerary == NONE else network.habits.change_steps
    if itinerary == NONE:
        journeys.arrival[who] = time
    else:
        crowd.ride[who], crowd.rest[who] = itineraries.ride[itinerary], itineraries.rest[itinerary]
        _expect(service, crowd, who, time)


@lean
def _thinks_again(
    network: Network,
    service: Service,
    travellers: Travellers,
    crowd: _Crowd,
    journeys: Journeys,
    who: int,
    time: int,
) -> bool:
    """Whether a traveller hears of the disruption on this platform, is delayed, and goes another way."""
    rides, ride, rest = network.rides, crowd.ride[who], crowd.rest[who]
    board = service.board[cell_at(rides, service, ride, time)]
    if board != NONE and service.passages.departure[board] < crowd.now:
        return False
    crowd.unaware[who], time = False, max(time, crowd.now)
    late = (
        follow(network, service, ride, rest, time)[1] > follow(network, network.planned, ride, rest, time)[1]
    )
    return late and _turns(network, service, travellers, crowd, journeys, who, time)


@lean
def _turns(
    network: Network,
    service: Service,
    travellers: Travellers,
    crowd: _Crowd,
    journeys: Journeys,
    who: int,
    time: int,
) -> bool:
    """Whether a traveller on a platform, choosing afresh at `time`, leaves it for another way."""
    rides, itineraries, ride, rest = network.rides, network.itineraries, crowd.ride[who], crowd.rest[who]
    if journeys.second_choice[who] != NONE:
        return False
    pair = travellers.pair[who] - travellers.pair[who] % itineraries.stations + rides.origin[ride]
    way = rides.mark[ride] if rest == NONE else rides.mark[ride] + itineraries.mark[rest]
    board = service.board[cell_at(rides, service, ride, time)]
    hopeless = board == NONE or service.passages.departure[board] > crowd.deadline[who]
    other = choose(network, service, who, pair, time, way if hopeless else NONE)
    if other == NONE or itineraries.mark[other] == way:
        return False
    journeys.second_choice[who] = other
    _go_on(network, service, crowd, journeys, who, other, time)
    return True


@lean
def _depart(
    network: Network,
    service: Service,
    travellers: Travellers,
    crowd: _Crowd,
    journeys: Journeys,
    passage: int,
) -> None:
    """A train takes those whom it suits, in the order in which they came, until it is full."""
    passages = service.passages
    platform, time = passages.section[passage], passages.departure[passage]
    if passage and passages.goes_on[passage - 1]:
        journeys.aboard[passage] = journeys.aboard[passage - 1] - crowd.getting_off[passage - 1]
    who, crowd.head[platform] = crowd.head[platform], NONE
    while who != NONE:
        behind, cell = crowd.behind[who], service.first_cell[crowd.ride[who]] + passages.place[passage]
        fits = journeys.aboard[passage] + travellers.size[who] <= passages.seats[passage]
        if time > crowd.deadline[who]:
            pass
        elif service.board[cell] != passage:
            _join(crowd, platform, who)
        elif fits:
            journeys.aboard[passage] += travellers.size[who]
            crowd.getting_off[service.leave[cell]] += travellers.size[who]
            _ride(network, service, crowd, journeys, who, passage, service.leave[cell])
        elif not _turns(network, service, travellers, crowd, journeys, who, time + 1):
            _join(crowd, platform, who)
        who = behind


@inline
def _ride(
    network: Network, service: Service, crowd: _Crowd, journeys: Journeys, who: int, board: int, leave: int
) -> None:
    arrival = service.passages.arrival[leave]
    crowd.ride[who] = ride_left(network.rides, crowd.ride[who], leave - board + 1)
    # This step's platforms have been seen to, so nobody can come to one before the next.
    soonest = service.passages.departure[board] + 1
    if crowd.ride[who] != NONE:
        _expect(service, crowd, who, max(arrival, soonest))
    elif crowd.rest[who] == NONE:
        journeys.arrival[who] = arrival
    else:
        _go_on(
            network,
            service,
            crowd,
            journeys,
            who,
            crowd.rest[who],
            max(arrival + network.habits.change_steps, soonest),
        )
