"""Kernels that build a plan: timing given orders, lining trains up, and adding stops greedily."""

import numpy as np

from graphs.arrays import Floats, Ints
from graphs.breakdown.arrays import NONE, Schedule, Seats, Traffic
from graphs.breakdown.paths import Labels, Manner, route
from graphs.breakdown.seating import seat
from graphs.breakdown.timing import Agenda, enqueue, lateness, settle, time_alone
from graphs.jit import inline, lean
from heur.breakdown.moves import MOST_EJECTED
from heur.breakdown.walker import (
    BURDEN,
    KEPT,
    LIFTED,
    SAVED,
    WORTH,
    Aim,
    Style,
    Walker,
    copy_cells,
    keep,
    lift,
    put_back,
    stop_for,
)


@lean
def line_up(
    traffic: Traffic, schedule: Schedule, agenda: Agenda, labels: Labels, order: Ints, limit: float
) -> int:
    """Route the lifted trains in order, none in the way of those before, and time all.

    Return how far down the order it got, with a burden within `limit`.
    """
    for index in range(len(order)):
        train = order[index]
        if schedule.ahead[traffic.first[train]] == NONE:
            time_alone(traffic, schedule, train)
            if not route(traffic, schedule, labels, train, Manner(np.inf, np.inf, 0, 0)):
                return index
        elif index + 1 < len(order):
            enqueue(agenda, train)
            continue
        enqueue(agenda, train)
        if settle(traffic, schedule, agenda, limit) == np.inf:
            return index
    return len(order)


@lean
def lone_costs(traffic: Traffic, seats: Seats, blank: Schedule, costs: Floats) -> None:
    """Fill in the steps that each taker loses by stopping for each group, with no train in its way."""
    for taker in range(len(seats.train)):
        train = seats.train[taker]
        last = 2 * traffic.first[train + 1] - 1
        for group in range(len(seats.passengers)):
            stop_for(seats, blank.serves, taker, group)
            time_alone(traffic, blank, train)
            lost = lateness(traffic, blank, train) - (traffic.earliest[last] - traffic.planned[last])
            costs[taker, group] = np.inf if seats.alight[taker, group] == NONE else lost
            for run in range(traffic.first[train], traffic.first[train + 1]):
                blank.serves[run] = traffic.always[run]


@inline
def _two_best(rates: Floats) -> tuple[int, int, float]:
    """The taker and group with the highest rate, and the next highest rate."""
    best_taker, best_group, second = 0, 0, 0.0
    for taker in range(rates.shape[0]):
        for group in range(rates.shape[1]):
            if rates[taker, group] > rates[best_taker, best_group]:
                second, best_taker, best_group = rates[best_taker, best_group], taker, group
            elif taker or group:
                second = max(second, rates[taker, group])
    return best_taker, best_group, second


@inline
def _try_stop(
    traffic: Traffic, seats: Seats, walker: Walker, aim: Aim, stop: tuple[int, int], most: float
) -> float:
    """Stop a train for a group on the trial plan. Return the worth gained for each unit of burden, or 0."""
    kept, (taker, group) = walker.figures[KEPT], stop
    for attempt in range(3):
        copy_cells(walker.kept, walker.trial.cells)
        walker.sizes[LIFTED] = 0
        lift(traffic, seats, walker, seats.train[taker])
        stop_for(seats, walker.trial.serves, taker, group)
        saved, worth = seat(seats, walker.trial.serves, walker.seating)
        gain = worth - kept[WORTH]
        if gain < 1e-6:
            break
        needed = kept[SAVED] < min(aim.saved, saved)
        # The trifles of the trains must not stand in the way of a stop that delays no passenger.
        limit = kept[BURDEN] + (most if needed else min(most, aim.price * gain + 0.5))
        # Hold others up; failing that, route them again too; failing that, keep out of their way.
        style = Style(1.5, traffic.headway, attempt * MOST_EJECTED) if attempt < 2 else Style(np.inf, 0, 0)
        burden = put_back(traffic, seats, walker, limit, style)
        if burden < np.inf:
            return gain / max(burden - kept[BURDEN], 1e-3)
    return 0.0


@lean
def add_stops(traffic: Traffic, seats: Seats, walker: Walker, aim: Aim, rates: Floats, most: float) -> None:
    """Add the stop that saves most for its delay, again and again, while that serves the aim.

    `rates` begins as a guess of that ratio for each taker and group. Only the highest is tried, and its
    stop is made if it turns out to be the highest still, or nearly. No stop may add more than `most` to the
    burden, since orders that allow no times show themselves only by a delay that grows and grows.
    """
    for _ in range(4 * rates.size):
        taker, group, second = _two_best(rates)
        if rates[taker, group] <= 0 or walker.figures[KEPT, WORTH] > aim.worth - 1e-6:
            break
        rates[taker, group] = _try_stop(traffic, seats, walker, aim, (taker, group), most)
        if rates[taker, group] > 0.9 * second:
            keep(traffic, seats, walker)
            rates[taker, group] = 0
    copy_cells(walker.kept, walker.trial.cells)
