"""A breakdown as arrays.

A *run* is one train on one section. The runs of a train are consecutive, and run ``r`` has the
*events* ``2r`` (it enters the section) and ``2r + 1`` (it leaves it). The *call* of a run is the
stop or pass at its end. Times and durations are in steps.

After the real runs come two *markers* for each section, one before the day and one after it, so
that every run on a section has a neighbour on both sides.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints

#: A time after every event, and a limit that never binds. Three of them add up within 32 bits.
NEVER = 1 << 28
#: No run, train or platform.
NONE = -1


class Traffic(NamedTuple):
    """The trains that a breakdown can reach, and the rules that bind them."""

    first: Ints  # (trains + 1) where each train's runs begin
    on_board: Floats  # (trains) passengers who feel its delay; 0 for the broken train
    weight: Floats  # (trains) `on_board`, and a trifle so that no train is late for nothing
    train: Ints  # (runs)
    head: Ints  # (runs) the marker before its section's first run; the other is the next index
    neighbours: Ints  # (runs, 2) the runs or markers before and after it in the timetable
    crossed: Ints  # (runs) 1 if the timetable has trains overtake inside its section
    planned: Ints  # (events, markers' too)
    earliest: Ints  # (events, markers' too)
    latest: Ints  # (events, markers' too) NEVER unless it is fixed
    extra_run: Ints  # (runs) how much longer than its least time it may take
    brake: Ints  # (runs) what it loses if its call becomes an extra stop
    accelerate: Ints  # (runs) what it loses if the call before it becomes an extra stop
    stops: Ints  # (runs) 1 if its call is a planned stop
    least_dwell: Ints  # (runs, 2) at its call, as planned and when it serves
    most_dwell: Ints  # (runs, 2)
    optional: Ints  # (runs) 1 if the plan decides whether its call serves
    always: Ints  # (runs) 1 if its call serves in every plan
    platform: Ints  # (runs) the station and direction of its call; NONE at the last station
    crowded: Ints  # (runs) 1 if the timetable already has too many trains at its call
    tracks: Ints  # (platforms)
    platform_first: Ints  # (platforms + 1) where each platform's part of `platform_runs` begins
    platform_runs: Ints  # (calls) by platform, then by planned arrival
    headway: int
    broken: int  # the run on which the train fails
    ordered: Ints  # (orders) in a replan, the runs whose calls are extra stops in the plan carried out
    order_change: float  # the price of dropping one, in passengers times steps


class Seats(NamedTuple):
    """The stranded passengers, and the *takers*: trains that may take them."""

    passengers: Ints  # (groups) by falling priority
    worth: Floats  # (groups) of one passenger; 1 on average
    train: Ints  # (takers) in the order in which they follow the broken train
    free: Ints  # (takers)
    board: Ints  # (takers) the run whose call is where the passengers wait
    alight: Ints  # (takers, groups) the run whose call is the group's destination, or NONE


class Schedule(NamedTuple):
    """A plan. A call *serves* if the train stops there long enough for stranded passengers."""

    cells: Ints  # the memory of all the other fields, so that one copy saves a plan
    time: Ints  # (events, markers' too)
    ahead: Ints  # (runs and markers) the run before it on its section; NONE while it is lifted
    behind: Ints  # (runs and markers) the run after it
    serves: Ints  # (runs) 1 or 0; always 1 at a train's last station
    holds: Ints  # (trains) a train that waits for it to leave a platform track, or NONE


def no_seats() -> Seats:
    """Return the seats of a breakdown that strands nobody."""
    none = np.zeros(0, np.int32)
    return Seats(none, np.zeros(0), none, none, none, none.reshape(0, 0))


def blank_schedule(traffic: Traffic) -> Schedule:
    """Return a schedule with the earliest times, the planned stops, and every train lifted."""
    runs, events = len(traffic.train), len(traffic.planned)
    sizes = [events, events // 2, events // 2, runs, len(traffic.weight)]
    cells = np.full(sum(sizes), NONE, np.int32)
    schedule = Schedule(cells, *np.split(cells, np.cumsum(sizes)[:-1]))
    schedule.time[:] = traffic.earliest
    schedule.serves[:] = traffic.always
    schedule.behind[traffic.head] = traffic.head + 1
    schedule.ahead[traffic.head + 1] = traffic.head
    return schedule


def arrange(traffic: Traffic, schedule: Schedule, time: Ints) -> None:
    """Put all trains on their sections in the order of some times, with ties as in the timetable."""
    events = 2 * len(traffic.train)
    keys = (traffic.planned[1:events:2], traffic.planned[:events:2], time[1:events:2], time[:events:2])
    order = np.lexsort((*keys, traffic.head))
    head = traffic.head[order]
    same = head[1:] == head[:-1]
    leaders = np.where(np.append(False, same), np.roll(order, 1), head)
    followers = np.where(np.append(same, False), np.roll(order, -1), head + 1)
    schedule.ahead[order], schedule.behind[order] = leaders, followers
    schedule.behind[leaders], schedule.ahead[followers] = order, order
