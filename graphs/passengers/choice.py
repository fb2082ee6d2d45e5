"""The multinomial logit, as random utility: each traveller takes the itinerary that seems best to him.

His taste for each way is drawn once from the Gumbel distribution, so he changes his way only when the trains
change, and over many travellers the shares are the logit's.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints
from graphs.jit import inline, lean
from graphs.passengers.itineraries import Itineraries
from graphs.passengers.rides import NONE, Rides
from graphs.passengers.service import NEVER, Service, departure_of, on_board, train_after, train_at
from graphs.passengers.travellers import Travellers
from instances.clock import round_up
from instances.travel import Travel

TASTES = 4096
LONGEST_DEADLINE = 120  # minutes that anybody waits for the next train where trains are rare
TOO_LATE = 1e6  # the disutility of a train that comes after the deadline: it is a last resort


class Habits(NamedTuple):
    ride: float  # disutility of a step
    wait: float
    change: float  # disutility of a change
    change_steps: int
    deadline: int  # steps
    longest_deadline: int  # steps, where trains are rare
    taste: Floats  # [TASTES] quantiles of the Gumbel distribution


class Network(NamedTuple):
    """All that passengers know before they look at today's timetable."""

    rides: Rides
    itineraries: Itineraries
    habits: Habits
    planned: Service


def habits_of(travel: Travel, step: float) -> Habits:
    return Habits(
        float(travel.ride * step),
        float(travel.wait * step),
        float(travel.change * travel.change_minutes),
        round(round_up(travel.change_minutes, step) / step),
        int(travel.deadline / step),
        int(max(travel.deadline, LONGEST_DEADLINE) / step),
        -np.log(-np.log((np.arange(TASTES) + 0.5) / TASTES)),
    )


@inline
def link_steps(rides: Rides, link: int) -> int:
    return int(rides.riding[link] + rides.waiting[link] + 0.5)


@lean
def promise(network: Network, ride: int, time: int) -> tuple[int, int]:
    """For someone who comes to a platform: when his train is due, and how many steps longer he will wait.

    He waits for the deadline, or for his next planned train if that comes later.
    """
    planned, habits = network.planned, network.habits
    promised = train_at(planned, ride, time)
    if promised == NONE:
        return time, habits.longest_deadline
    due = planned.passages[promised].departure
    gap = departure_of(planned, train_after(planned, ride, promised)) - due
    return due, min(max(gap, habits.deadline), habits.longest_deadline)


@inline
def is_too_late(network: Network, ride: int, came: int, departure: int) -> bool:
    """Whether someone who came to a platform at one step has given up by another."""
    if departure - came <= network.habits.deadline:
        return False
    due, patience = promise(network, ride, came)
    return departure > due + patience


@inline
def follow(network: Network, service: Service, ride: int, rest: int, time: int) -> tuple[float, int]:
    """The disutility of a ride and the itinerary after it, and the arrival, if every train has room."""
    rides, habits, passages = network.rides, network.habits, service.passages
    cost = 0.0
    while True:
        if rides.section[ride] == NONE:
            if not service.hours[ride, 0] <= time < service.hours[ride, 1]:
                return np.inf, NEVER
            cost += habits.ride * rides.riding[ride] + habits.wait * rides.waiting[ride]
            time, ride = time + link_steps(rides, ride), NONE
        else:
            board = train_at(service, ride, time)
            if board == NONE:
                return np.inf, NEVER
            cell = on_board(service, ride, board)
            departure, arrival = passages[board].departure, passages[cell.last].arrival
            cost += habits.wait * (departure - time) + habits.ride * (arrival - departure)
            # He would sooner give up on his own way than wait half the day for a rare train.
            long_waits = (departure - time) // (habits.longest_deadline + 1)
            cost += TOO_LATE * (is_too_late(network, ride, time, departure) + 2 * long_waits)
            time, ride = arrival, cell.left
        if ride == NONE:
            if rest == NONE:
                return cost, time
            time += habits.change_steps
            ride, rest = network.itineraries.ride[rest], network.itineraries.rest[rest]
        cost += habits.change


@inline
def _taste(habits: Habits, traveller: int, mark: int) -> float:
    bits = np.uint64(traveller + mark) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(32))) * np.uint64(0xD6E8FEB86659FD93)
    return habits.taste[bits >> np.uint64(52)]


@lean
def _best_of(
    network: Network, service: Service, offered: Ints, traveller: int, time: int, shunned: int
) -> tuple[int, float]:
    """The itinerary that seems best to a traveller, and its disutility. If no train is left, the first."""
    itineraries, chosen, least = network.itineraries, offered[0] if len(offered) else NONE, np.inf
    for itinerary in offered:
        cost, _ = follow(network, service, itineraries.ride[itinerary], itineraries.rest[itinerary], time)
        cost -= _taste(network.habits, traveller, itineraries.mark[itinerary])
        cost += TOO_LATE * (itineraries.mark[itinerary] == shunned)
        if cost < least:
            chosen, least = itinerary, cost
    return chosen, least


@inline
def choose(network: Network, service: Service, traveller: int, pair: int, time: int, shunned: int) -> int:
    """The traveller's itinerary; NONE if there is no way. That whose mark is `shunned` is his last resort.

    He looks for a way round only if his usual ways are worse than on a normal day.
    """
    itineraries = network.itineraries
    offered, usual = itineraries.offered[itineraries.first[pair] : itineraries.first[pair + 1]], 0
    if len(offered) == 1 and offered[0] < itineraries.usual:
        return offered[0]
    for itinerary in offered:
        usual += itinerary < itineraries.usual
    chosen, least = _best_of(network, service, offered[:usual], traveller, time, shunned)
    if usual in (0, len(offered)):
        return chosen
    if least <= _best_of(network, network.planned, offered[:usual], traveller, time, shunned)[1]:
        return chosen
    other, cost = _best_of(network, service, offered[usual:], traveller, time, shunned)
    return other if cost < least else chosen


@lean
def choose_all(
    network: Network, service: Service, travellers: Travellers, first: int, last: int, chosen: Ints
) -> None:
    for who in range(first, last):
        chosen[who] = choose(network, service, who, travellers.pair[who], travellers.start[who], NONE)
