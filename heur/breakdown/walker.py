"""A plan under search, and the one way to change it: lift some trains and route them again."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints
from graphs.breakdown.arrays import NONE, Schedule, Seats, Traffic, blank_schedule
from graphs.breakdown.paths import Labels, Manner, blank_labels, route
from graphs.breakdown.seating import Seating, blank_seating, seat
from graphs.breakdown.timing import (
    Agenda,
    blank_agenda,
    clear,
    enqueue,
    lateness,
    pushed_by,
    release,
    settle,
    settle_headways,
    time_alone,
    unlink,
)
from graphs.jit import inline, lean

# The figures of a plan. DELAY is in passengers times steps; BURDEN is the same with each train's trifle.
BURDEN, DELAY, SAVED, WORTH = range(4)
KEPT, BEST = range(2)
LIFTED, LATE = range(2)


class Aim(NamedTuple):
    """What a search is after."""

    saved: float  # the least number to save
    worth: float  # the most worth that can be saved
    price: float  # of a unit of worth, in units of DELAY; inf puts the passengers first


class Style(NamedTuple):
    """How lifted trains go back on the line."""

    push: float  # as in `Manner`
    give: int  # as in `Manner`
    eject: int  # trains that they hold up are lifted in their turn, until the move has so many


class Walker(NamedTuple):
    """A plan under search, with its workspace."""

    trial: Schedule  # the plan being changed; between moves, the same as `kept`
    kept: Ints  # the cells of the plan at which the walker stands
    best: Ints  # the cells of its best plan
    figures: Floats  # (2, 4) of the kept plan and of the best
    taken: Ints  # (takers, groups) the seats of the kept plan
    required: Ints  # (runs) 1 if its call must serve
    taker: Ints  # (trains) its index as a taker, or NONE
    lifted: Ints  # (trains) a list of the trains of this move
    late: Ints  # (trains) a list of the late trains of the kept plan
    sizes: Ints  # (2) the lengths of those lists
    agenda: Agenda
    labels: Labels
    seating: Seating


def blank_walker(traffic: Traffic, seats: Seats, required: Ints) -> Walker:
    """A walker that stands on no plan yet."""
    trial, trains = blank_schedule(traffic), len(traffic.weight)
    taker = np.full(trains, NONE, np.int32)
    taker[seats.train] = np.arange(len(seats.train))
    return Walker(
        trial=trial,
        kept=trial.cells.copy(),
        best=trial.cells.copy(),
        figures=np.zeros((2, 4)),
        taken=np.zeros_like(seats.alight),
        required=required,
        taker=taker,
        lifted=np.zeros(trains, np.int32),
        late=np.zeros(trains, np.int32),
        sizes=np.zeros(2, np.int32),
        agenda=blank_agenda(traffic),
        labels=blank_labels(traffic),
        seating=blank_seating(seats),
    )


@inline
def copy_cells(source: Ints, target: Ints) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inline
def standing(aim: Aim, figures: Floats) -> tuple[float, float, float, float, float]:
    """The rank of a plan; lower is better. Rounding keeps the noise of sums from breaking ties."""
    short, lost = max(aim.saved - figures[SAVED], 0.0), np.rint(1e6 * (aim.worth - figures[WORTH])) / 1e6
    if aim.price == np.inf:
        return short, lost, np.rint(1e4 * figures[DELAY]), lost, figures[BURDEN]
    return short, 0.0, np.rint(1e4 * (figures[DELAY] + aim.price * lost)), lost, figures[BURDEN]


@inline
def _order_changes(traffic: Traffic, schedule: Schedule) -> float:
    """What a replan pays for the ordered stops that it drops. It counts as delay."""
    dropped = 0
    for run in traffic.ordered:
        dropped += 1 - schedule.serves[run]
    return traffic.order_change * dropped


@lean
def keep(traffic: Traffic, seats: Seats, walker: Walker) -> None:
    """Move the walker to its trial plan, and work out that plan's seats and figures."""
    copy_cells(walker.trial.cells, walker.kept)
    figures = walker.figures[KEPT]
    figures[SAVED], figures[WORTH] = seat(seats, walker.trial.serves, walker.seating)
    for taker in range(len(seats.train)):
        for group in range(len(seats.passengers)):
            walker.taken[taker, group] = walker.seating.taken[taker, group]
    burden = delay = _order_changes(traffic, walker.trial)
    count = 0
    for train in range(len(traffic.weight)):
        late = lateness(traffic, walker.trial, train)
        burden += traffic.weight[train] * late
        delay += traffic.on_board[train] * late
        if late:
            walker.late[count] = train
            count += 1
    figures[BURDEN], figures[DELAY], walker.sizes[LATE] = burden, delay, count


@inline
def stop_for(seats: Seats, serves: Ints, taker: int, group: int) -> None:
    """Have a train stop for a group, if it can."""
    if seats.alight[taker, group] != NONE:
        serves[seats.board[taker]] = 1
        serves[seats.alight[taker, group]] = 1


@lean
def lift(traffic: Traffic, seats: Seats, walker: Walker, train: int) -> None:
    """Add a train to the move, with only the stops that are required or that its passengers need."""
    count = walker.sizes[LIFTED]
    for index in range(count):
        if walker.lifted[index] == train:
            return
    walker.lifted[count], walker.sizes[LIFTED] = train, count + 1
    for run in range(traffic.first[train], traffic.first[train + 1]):
        walker.trial.serves[run] = walker.required[run]
    taker = walker.taker[train]
    if taker != NONE:
        for group in range(len(seats.passengers)):
            if walker.taken[taker, group]:
                stop_for(seats, walker.trial.serves, taker, group)


@inline
def _take_off(traffic: Traffic, walker: Walker, start: int) -> None:
    """Take the trains of the move, from the given one on, off the line."""
    for index in range(start, walker.sizes[LIFTED]):
        release(traffic, walker.trial, walker.agenda, walker.lifted[index])
    for index in range(start, walker.sizes[LIFTED]):
        unlink(traffic, walker.trial, walker.lifted[index])
        time_alone(traffic, walker.trial, walker.lifted[index])


@lean
def put_back(traffic: Traffic, seats: Seats, walker: Walker, limit: float, style: Style) -> float:
    """Route the trains of the move again, in order. Return the burden, or inf if it is above `limit`."""
    trial, agenda, index, off = walker.trial, walker.agenda, 0, 0
    most, limit = limit, limit - _order_changes(traffic, trial)
    while index < walker.sizes[LIFTED]:
        _take_off(traffic, walker, off)
        if index:
            enqueue(agenda, walker.lifted[index - 1])
        train, off = walker.lifted[index], walker.sizes[LIFTED]
        burden = settle_headways(traffic, trial, agenda, limit)
        own = traffic.weight[train] * lateness(traffic, trial, train)
        manner = Manner(limit - burden + own, style.push, 2 * traffic.headway, style.give)
        if burden > limit or burden == np.inf or not route(traffic, trial, walker.labels, train, manner):
            clear(agenda)
            return np.inf
        if off < style.eject:
            for place in range(pushed_by(traffic, trial, agenda, train)):
                lift(traffic, seats, walker, agenda.queue[place])
        index += 1
    if index:
        enqueue(agenda, walker.lifted[index - 1])
    charge = _order_changes(traffic, trial)
    return settle(traffic, trial, agenda, most - charge) + charge
