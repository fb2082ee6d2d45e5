"""A timetable as passengers see it: for every ride and time, the train to take and where to leave it."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, floats, grouped, ints
from graphs.jit import inline, lean
from graphs.passengers.rides import NONE, Rides
from graphs.passengers.walks import AHEAD
from instances.blockage.restrictions import Restrictions
from instances.plan import Plan
from instances.railway import Railway

NEVER = 1 << 30  # as a time


class Passages(NamedTuple):
    """Every passenger train on every section of its way, train after train. Times are in steps."""

    section: Ints  # [passages]
    departure: Ints
    arrival: Ints
    boards: Flags  # it stops where it enters
    alights: Flags  # it stops where it leaves
    goes_on: Flags  # the next passage is the same train's
    misleads: Flags  # it enters before `now`, when nobody knows that the train will end early
    is_bus: Flags
    seats: Floats
    place: Ints  # among those on its section, in order of departure


class Service(NamedTuple):
    """A cell stands for a ride and a place on its first section: it is `first_cell[ride] + place`."""

    passages: Passages
    next_place: Ints  # [sections, steps] of the first train to enter at that step or later
    first_cell: Ints  # [rides]
    board: Ints  # [cells] the passage to take, from that place on; NONE if there is none
    leave: Ints  # [cells] the passage after which to get off
    hours: Ints  # [rides, 2] the steps from which and until which a link can be taken


def service_of(
    railway: Railway,
    rides: Rides,
    plan: Plan,
    now: float,
    buses: Passages | None = None,
    restrictions: Restrictions | None = None,
) -> Service:
    restrictions = restrictions or Restrictions()
    passages = passages_of(railway, plan, now, restrictions.skippable)
    if buses is not None:
        passages = Passages._make(
            np.concatenate((getattr(passages, name), getattr(buses, name))) for name in Passages._fields
        )
    order = np.argsort(passages.departure, kind="stable")
    first_on, passage_on = grouped(passages.section[order], order, len(railway.sections))
    passages.place[passage_on] = np.arange(len(order)) - first_on[passages.section[passage_on]]
    entering = np.zeros((len(railway.sections), passages.arrival.max(initial=0) + 2), np.int32)
    np.add.at(entering, (passages.section, passages.departure + 1), 1)
    cells = np.where(rides.section == NONE, 0, np.diff(first_on)[rides.section] + 1)
    board, leave, reach, last = np.full((4, cells.sum()), NONE, np.int32)
    service = Service(
        passages,
        entering.cumsum(axis=1, dtype=np.int32),
        ints(np.cumsum(cells) - cells),
        board,
        leave,
        _hours(railway, rides, restrictions),
    )
    _find_trains(rides, service, first_on, passage_on, reach, last)
    return service


def _hours(railway: Railway, rides: Rides, restrictions: Restrictions) -> Ints:
    hours = np.where(rides.is_walk[:, None], [NEVER, 0], [0, NEVER])
    for station, periods in restrictions.closed.items():
        number, times = list(railway.stations).index(station), np.array(periods) / railway.settings.step
        own = rides.is_walk & ((rides.origin == number) | (rides.destination == number))
        hours[own, 0] = hours[own, 0].clip(max=round(times.min() - AHEAD / railway.settings.step))
        hours[own, 1] = hours[own, 1].clip(min=round(times.max()))
    return ints(hours)


def passages_of(railway: Railway, plan: Plan, now: float, closed: Collection[str] = ()) -> Passages:
    """A train's first and last calls are stops whatever they say, except at the `closed` stations."""
    stations = {name: number for number, name in enumerate(railway.stations)}
    section_of = np.zeros((len(stations), len(stations)), np.int32)
    for number, (origin, destination) in enumerate(railway.sections):
        section_of[stations[origin], stations[destination]] = number
    trains = [train for train in plan.trains if not train.empty]
    calls, lengths = (
        [call for train in trains for call in train.calls],
        ints([len(t.calls) - 1 for t in trains]),
    )
    station, stop = (
        ints([stations[call.station] for call in calls]),
        np.array([call.stop for call in calls], bool),
    )
    here = np.delete(np.arange(len(calls)), np.cumsum(lengths + 1) - 1)
    departure = floats([call.departure for call in calls])[here] / railway.settings.step
    arrival = floats([call.arrival for call in calls])[here + 1] / railway.settings.step
    goes_on = np.ones(len(here), bool)
    goes_on[np.cumsum(lengths) - 1] = False
    is_open = ~np.isin(station, [stations[name] for name in closed])
    formed = railway.compositions
    seats = [formed[t.composition].capacity if t.composition in formed else np.inf for t in trains]
    cut = [
        bool(t.planned) and t.calls[-1].station != railway.trains[t.planned].calls[-1].station for t in trains
    ]
    return Passages(
        section_of[station[here], station[here + 1]],
        ints(departure.round().clip(0)),
        ints(arrival.round().clip(0)),
        stop[here] | (~np.roll(goes_on, 1) & is_open[here]),
        stop[here + 1] | (~goes_on & is_open[here + 1]),
        goes_on,
        np.repeat(np.array(cut, bool), lengths) & (departure < now / railway.settings.step),
        np.zeros(len(here), bool),
        np.repeat(floats(seats), lengths),
        np.zeros(len(here), np.int32),
    )


@inline
def cell_at(rides: Rides, service: Service, ride: int, time: int) -> int:
    """The cell of someone who is on the platform at `time`."""
    return (
        service.first_cell[ride]
        + service.next_place[rides.section[ride], min(time, service.next_place.shape[1] - 1)]
    )


@inline
def ride_left(rides: Rides, ride: int, sections: int) -> int:
    """What is left of a ride after so many sections; NONE if nothing."""
    if sections == rides.length[ride]:
        return NONE
    for _ in range(sections):
        ride = rides.tail[ride]
    return ride


@lean
def _find_trains(
    rides: Rides, service: Service, first_on: Ints, passage_on: Ints, reach: Ints, last: Ints
) -> None:
    """Fill in `board` and `leave`: the train that ends the ride soonest; of equals, a direct one.

    A passenger stays on a train while it goes his way, and then takes another. For someone who is on the
    train of a cell, `last` is the last passage that he makes with it, and `reach` is when his ride ends.
    """
    passages = service.passages
    for ride in range(len(rides.section)):
        section = rides.section[ride]
        if section == NONE:
            continue
        soonest = NEVER
        for place in range(first_on[section + 1] - first_on[section] - 1, -1, -1):
            passage, cell = passage_on[first_on[section] + place], service.first_cell[ride] + place
            last[cell], reach[cell] = _stay_on(rides, service, rides.tail[ride], passage, reach, last)
            service.board[cell], service.leave[cell] = service.board[cell + 1], service.leave[cell + 1]
            if last[cell] == NONE or not passages.boards[passage]:
                continue
            direct = last[cell] - passage + 1 == rides.length[ride]
            # Buses are small, so nobody lets one go for a later one that meets the same train.
            any_equal = direct or (passages.is_bus[passage] and reach[cell] != NEVER)
            if reach[cell] < soonest + any_equal or passages.misleads[passage]:
                service.board[cell], service.leave[cell] = passage, last[cell]
                soonest = min(soonest, reach[cell])


@inline
def _stay_on(
    rides: Rides, service: Service, tail: int, passage: int, reach: Ints, last: Ints
) -> tuple[int, int]:
    """`last` and `reach` for a passage, after which the ride `tail` is left."""
    passages = service.passages
    if tail != NONE and passages.goes_on[passage] and passages.section[passage + 1] == rides.section[tail]:
        cell = service.first_cell[tail] + passages.place[passage + 1]
        if last[cell] != NONE:
            return last[cell], reach[cell]
    if not passages.alights[passage]:
        return NONE, NEVER
    if tail == NONE:
        return passage, passages.arrival[passage]
    onward = service.board[cell_at(rides, service, tail, passages.arrival[passage])]
    return passage, NEVER if onward == NONE else reach[service.first_cell[tail] + passages.place[onward]]
