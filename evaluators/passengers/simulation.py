"""What passengers do, train by train: they queue, ride, change, are left behind, go another way or give up.

A traveller queues for the very passage that he means to board, so only departures have to be run in order.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints, Longs, Records, records, scratch
from graphs.jit import inline, lean
from graphs.passengers.choice import Network, choose, follow, is_too_late, link_steps, promise
from graphs.passengers.rides import NONE
from graphs.passengers.service import NEVER, Service, departure_of, on_board, train_after, train_at
from graphs.sorting import sort

TRAVELLER = np.dtype(
    [
        ("number", np.int32),  # in `Travellers`, whose `pair` and `start` follow
        ("pair", np.int32),
        ("start", np.int32),
        ("party", np.float32),  # passengers
        ("chosen", np.int32),  # the itinerary on which he sets out
        ("second_choice", np.int32),  # the one that he turns to on the way; or NONE
        ("ride", np.int32),  # what is left of his present ride,
        ("rest", np.int32),  # and the itinerary after it
        ("came", np.int32),  # the step at which he came to his present or last platform
        ("patience", np.int32),  # if he is denied: how many steps he would have waited there beyond his train
        ("boarded", np.int32),  # the passage that he last got on
        ("passage", np.int32),  # the one for which he queues; NONE once his journey is over
        ("behind", np.int32),  # the next in that queue
        ("arrival", np.int32),  # NEVER until he arrives, and if he is denied
        ("usual_arrival", np.int32),  # on a normal day
        ("informed", np.int32),  # he knows of a disruption that began by this step, and has thought of it
    ],
    align=True,
)
TALLY = np.dtype([("travellers", np.int64), ("last", np.int64)])  # those in `crowd`; the last step awaited
BITS = 24  # of a traveller's number, or his index in `crowd`, within a key for sorting
NOBODY = np.iinfo(np.int64).max  # as the first whom a train leaves behind
FEW = 1e-3  # passengers, who are a rounding error


class Day(NamedTuple):
    network: Network
    service: Service
    now: int
    splits: bool  # a party that does not fit boards in part
    crowd: Records  # TRAVELLER
    tally: Records  # [1] TALLY
    queue: Ints  # [passages] a traveller who waits for it; NONE if nobody does
    waiting: Floats  # [passages] passengers who do
    aboard: Floats  # [passages]
    keys: Longs  # scratch, as long as `crowd`


def new_day(network: Network, service: Service, now: int, travellers: int, splits: bool = False) -> Day:
    """With room for so many travellers, none of whom has set out."""
    crowd, count = scratch(travellers, TRAVELLER), len(service.passages)
    loads = np.full(count, NONE, np.int32), np.zeros(count), np.zeros(count)
    return Day(
        network, service, now, splits, crowd, records(1, TALLY), *loads, np.empty(travellers, np.int64)
    )


@inline
def rank(one: Records) -> int:
    """His rank in a queue: the earlier he came, or else set out, the lower."""
    return np.int64(one.came) << BITS | one.number  # type: ignore[return-value]


@inline
def set_out(day: Day, one: Records) -> None:
    one.second_choice, one.ride, one.passage, one.arrival = NONE, NONE, NONE, NEVER
    one.patience, one.boarded, one.informed = 0, NONE, one.start
    if one.chosen != NONE:
        _begin(day, one, one.chosen)
        _go_on(day, one, one.start)
    elif one.pair % (day.network.itineraries.stations + 1) == 0:  # he is there already
        one.arrival = one.start


@inline
def ride(day: Day, one: Records) -> None:
    """He takes the train for which he queued, and goes on to his next platform or his destination."""
    cell = on_board(day.service, one.ride, one.passage)
    arrival = day.service.passages[cell.last].arrival
    # This step's departures may have been seen to, so nobody can take one before the next.
    soonest = day.service.passages[one.passage].departure + 1
    one.boarded, one.passage = one.passage, NONE
    if cell.left != NONE:
        one.ride = cell.left
        _go_on(day, one, max(arrival, soonest))
    elif one.rest == NONE:
        one.arrival = arrival
    else:
        _begin(day, one, one.rest)
        _go_on(day, one, max(arrival + day.network.habits.change_steps, soonest))


@inline
def leave_behind(day: Day, one: Records) -> None:
    """The train for which he queued is full. He may go another way, once; or else he waits for the next."""
    time = day.service.passages[one.passage].departure + 1
    if _turns(day, day.service if time > day.now else day.network.planned, one, time):
        _go_on(day, one, time)
    else:
        _wait_for(day, one, train_after(day.service, one.ride, one.passage))


@inline
def _begin(day: Day, one: Records, itinerary: int) -> None:
    one.ride, one.rest = day.network.itineraries.ride[itinerary], day.network.itineraries.rest[itinerary]


@inline
def _wait_for(day: Day, one: Records, passage: int) -> None:
    one.passage = passage
    if is_too_late(day.network, one.ride, one.came, departure_of(day.service, passage)):
        one.passage, one.patience = NONE, promise(day.network, one.ride, one.came)[1]


@lean
def _go_on(day: Day, one: Records, time: int) -> None:
    """Begin his ride at `time`. Links have room for all, so they are passed at once.

    Someone who set out before `now` hears of the disruption on the first platform on which it finds him.
    If it delays him, he may go another way.
    """
    network, one.passage = day.network, NONE
    while True:
        if network.rides.section[one.ride] == NONE:
            time += link_steps(network.rides, one.ride)
            if one.rest == NONE:
                one.arrival = time
                return
            time += network.habits.change_steps
            _begin(day, one, one.rest)
            continue
        one.came, passage = time, train_at(day.service, one.ride, time)
        informed, one.informed = one.informed, max(one.informed, departure_of(day.service, passage))
        if informed < day.now <= one.informed:
            time = max(time, day.now)
            if _is_delayed(day, one, time) and _turns(day, day.service, one, time):
                continue
        _wait_for(day, one, passage)
        return


@lean
def _is_delayed(day: Day, one: Records, time: int) -> bool:
    _, today = follow(day.network, day.service, one.ride, one.rest, time)
    _, usually = follow(day.network, day.network.planned, one.ride, one.rest, time)
    return today > usually


@inline
def pair_from_here(network: Network, one: Records) -> int:
    """His destination and the station of his platform, as a pair."""
    return one.pair - one.pair % network.itineraries.stations + network.rides.origin[one.ride]


@lean
def _turns(day: Day, service: Service, one: Records, time: int) -> bool:
    """Whether a traveller on a platform, choosing afresh at `time`, begins another itinerary."""
    if one.second_choice != NONE:
        return False
    rides, itineraries = day.network.rides, day.network.itineraries
    way = rides.mark[one.ride] if one.rest == NONE else rides.mark[one.ride] + itineraries.mark[one.rest]
    hopeless = is_too_late(
        day.network, one.ride, one.came, departure_of(service, train_at(service, one.ride, time))
    )
    pair = pair_from_here(day.network, one)
    other = choose(day.network, service, one.number, pair, time, way if hopeless else NONE)
    if other == NONE or itineraries.mark[other] == way:
        return False
    one.second_choice = other
    _begin(day, one, other)
    return True


@inline
def join_queue(day: Day, index: int) -> None:
    """Put a traveller of the crowd in the queue for his passage, if he has one."""
    one = day.crowd[index]
    if one.passage != NONE:
        one.behind, day.queue[one.passage] = day.queue[one.passage], index
        day.waiting[one.passage] += one.party
        day.tally[0].last = max(day.tally[0].last, day.service.passages[one.passage].departure)


@lean
def depart(day: Day, passage: int, room: float) -> int:
    """A train takes its queue in the order of coming, until `room` is used up.

    Returns the rank of the first whom it leaves behind, or NOBODY.
    """
    index, count, first_left = day.queue[passage], 0, NOBODY
    while index != NONE:
        day.keys[count], count = rank(day.crowd[index]) << BITS | index, count + 1
        index = day.crowd[index].behind
    if day.waiting[passage] > room + FEW:
        sort(day.keys, count)
    day.queue[passage], day.waiting[passage] = NONE, 0.0
    for key in day.keys[:count]:
        index = key & (1 << BITS) - 1
        one = day.crowd[index]
        if first_left == NOBODY and one.party > room + FEW:
            first_left, part = key >> BITS, day.tally[0].travellers
            if day.splits and room > FEW and part < len(day.crowd):
                day.crowd[part], day.tally[0].travellers = one, part + 1
                day.crowd[part].party, one.party = room, one.party - room
                _board(day, part)
        if first_left == NOBODY:
            room -= one.party
            _board(day, index)
        else:
            leave_behind(day, one)
            join_queue(day, index)
    return first_left


@inline
def add_load(service: Service, aboard: Floats, one: Records, size: float) -> int:
    """Count passengers on a traveller's train for as far as he would ride. Returns the last departure."""
    passage, last = one.passage, on_board(service, one.ride, one.passage).last
    aboard[passage] += size
    while passage != last:
        passage = service.passages[passage].onward
        aboard[passage] += size
    return service.passages[last].departure


@inline
def _board(day: Day, index: int) -> None:
    one = day.crowd[index]
    day.tally[0].last = max(day.tally[0].last, add_load(day.service, day.aboard, one, one.party))
    ride(day, one)
    join_queue(day, index)
