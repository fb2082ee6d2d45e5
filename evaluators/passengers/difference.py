"""A day simulated as its difference from the normal day, so that the work grows with the disruption.

A traveller is simulated again from his start if the timetable reads otherwise for him, and from his platform
if his train may no longer, or may now, have room for him. All others keep their seats.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from evaluators.passengers.history import CHOICE, JOURNEY, History, boards
from evaluators.passengers.simulation import (
    BITS,
    FEW,
    NOBODY,
    Day,
    add_load,
    depart,
    join_queue,
    new_day,
    rank,
    set_out,
)
from graphs.arrays import Ints, Longs
from graphs.jit import inline, lean
from graphs.passengers.changes import INDEX, Changes, Today, change_service, new_today
from graphs.passengers.choice import Network, choose
from graphs.passengers.rides import NONE
from graphs.passengers.service import NEVER, departure_of, on_board, planned_cell
from graphs.sorting import sort

PARTS = 1 << 14  # the most parties that are split in a day
TAKEN_UP = 4  # as a mark: he is in the crowd from this entry on


class Difference(NamedTuple):
    """After `lost_steps`, `day.crowd` has those who were simulated, and `day.aboard` the loads' change."""

    history: History
    today: Today
    day: Day
    marks: NDArray[np.int8]  # [entries] TAKEN_UP; for a traveller's first, what changed readings bear on too
    marked: Longs  # [2] the range of entries that holds all marks
    give_up: float  # steps


def new_difference(
    network: Network,
    history: History,
    room: Longs,
    hours: Ints,
    now: int,
    give_up: float,
    splits: bool = False,
) -> Difference:
    """`room` is for the passages that changes put on each section."""
    today, entries = new_today(network.rides, network.planned, room, hours), history.entries
    day = new_day(network, today.service, now, len(entries) + PARTS * splits, splits)
    return Difference(history, today, day, np.zeros(len(entries), np.int8), np.zeros(2, np.int64), give_up)


@lean
def lost_steps(difference: Difference, changes: Changes) -> float:
    """Simulate a day with these changes, and return the steps that its passengers lose."""
    # Python hands over its tuples by value, and every call from here copies them. So there is one call.
    return _simulate(difference, changes)


@lean
def _simulate(difference: Difference, changes: Changes) -> float:
    day, history, network = difference.day, difference.history, difference.day.network
    for passage in range(len(day.aboard) if day.tally[0].travellers else 0):
        day.aboard[passage] = 0.0
    day.tally[0].travellers, day.tally[0].last = 0, -1
    change_service(network.rides, network.planned, difference.today, changes, day.now)
    marks, marked = difference.marks, difference.marked
    for entry in range(marked[0], marked[1]):
        marks[entry] = 0
    marked[0], marked[1] = len(history.entries), 0
    for ride in range(len(day.service.spans)):
        if day.service.spans[ride].until >= 0:
            _find_readers(difference, ride)
    for entry in range(marked[0], marked[1]):
        if marks[entry] & (CHOICE | JOURNEY):
            _set_out_again(difference, entry)
    _run_departures(difference)
    lost = 0.0
    for one in day.crowd[: day.tally[0].travellers]:
        if one.usual_arrival != NEVER:
            denied = difference.give_up + max(one.patience - network.habits.deadline, 0)
            lost += one.party * (denied if one.arrival == NEVER else max(one.arrival - one.usual_arrival, 0))
    return lost


@inline
def _find_readers(difference: Difference, ride: int) -> None:
    """Mark all for whom a ride now means another train, or another place to get off."""
    service, planned = difference.day.service, difference.day.network.planned
    span = service.spans[ride]
    for place in range(span.first, span.end):
        cell = planned_cell(service, ride, place)
        reading, board = difference.history.read_by[cell], service.own_cells[span.own - place].board
        is_same = reading == 0 or board == planned.cells[cell].board
        if is_same and reading and board != NONE:
            is_same = on_board(service, ride, board).last == on_board(planned, ride, board).last
        if not is_same:
            since = service.places[span.places + place - 1].departure if place else 0
            _mark_readers(difference, reading, since, service.places[span.places + place].departure)


@inline
def _mark_readers(difference: Difference, number: int, since: int, until: int) -> None:
    """Mark those of a list of readings who are on the platform in a period."""
    while number:
        reading = difference.history.readings[number]
        if since <= reading.time <= until:
            _mark(difference, reading.entry, reading.bears_on)
        number = reading.next


@inline
def _mark(difference: Difference, entry: int, mark: int) -> None:
    difference.marks[entry] |= mark
    difference.marked[0], difference.marked[1] = (
        min(difference.marked[0], entry),
        max(difference.marked[1], entry + 1),
    )


@lean
def _set_out_again(difference: Difference, entry: int) -> None:
    day, usual = difference.day, difference.history.entries[entry]
    chosen = usual.chosen
    if usual.start >= day.now:
        chosen = choose(day.network, day.service, usual.number, usual.pair, usual.start, NONE)
    if chosen != usual.chosen or difference.marks[entry] & JOURNEY:
        index = _take_up(difference, entry)
        day.crowd[index].chosen = chosen
        set_out(day, day.crowd[index])
        join_queue(day, index)


@inline
def _take_up(difference: Difference, entry: int) -> int:
    """Put a traveller in the crowd as he is at an entry, and free the seats that he had from there on."""
    day, history, tally = difference.day, difference.history, difference.day.tally[0]
    index, number = tally.travellers, history.entries[entry].number
    day.crowd[index], tally.travellers = history.entries[entry], index + 1
    while entry < len(history.entries) and history.entries[entry].number == number:
        _mark(difference, entry, TAKEN_UP)
        one, entry = history.entries[entry], entry + 1
        if boards(history, one):
            tally.last = max(tally.last, add_load(day.network.planned, day.aboard, one, -one.party))
    return index


@inline
def _run_departures(difference: Difference) -> None:
    """Run planned and other departures in order, from the first traveller's start until nothing differs."""
    day, usual, today = difference.day, difference.history.usual, difference.today
    time, added, steps = NEVER, 0, len(usual.first_at) - 1
    for one in day.crowd[: day.tally[0].travellers]:
        time = min(time, one.start)
    while time <= day.tally[0].last:
        for passage in usual.leaving[usual.first_at[min(time, steps)] : usual.first_at[min(time + 1, steps)]]:
            if day.queue[passage] != NONE or (day.aboard[passage] and usual.first_left[passage] != NOBODY):
                _depart_as_planned(difference, passage)
        while added < today.counts[0].passages and today.departures[added] >> 32 <= time:
            passage, added = today.departures[added] & INDEX, added + 1
            if day.queue[passage] != NONE:
                depart(day, passage, day.service.passages[passage].seats - day.aboard[passage])
        time += 1


@inline
def _room(difference: Difference, passage: int) -> float:
    day, history = difference.day, difference.history
    planned = day.service.passages[passage]
    usual = history.usual.aboard[passage] if planned.departure < history.until else 0.0
    return planned.seats - usual - day.aboard[passage]


@lean
def _depart_as_planned(difference: Difference, passage: int) -> None:
    day, history = difference.day, difference.history
    if departure_of(day.service, passage) < history.until:
        first_left = history.usual.first_left[passage]
        spare = _room(difference, passage) - day.waiting[passage]
        index = NONE if first_left == NOBODY else day.queue[passage]
        while index != NONE:
            one = day.crowd[index]
            spare, index = spare + one.party * (rank(one) >= first_left), one.behind
        if spare < -FEW or (spare > FEW and first_left != NOBODY):
            _take_up_margin(difference, passage, spare)
    depart(day, passage, _room(difference, passage))


@lean
def _take_up_margin(difference: Difference, passage: int, spare: float) -> None:
    """A train would have `spare` places if its queue ended where it usually does.

    So many of those whom it usually leaves behind may get on; or if it is negative, of the last on may not.
    """
    day, history, count = difference.day, difference.history, 0
    entry, first_left = history.queue[passage], history.usual.first_left[passage]
    while entry != NONE:
        one = history.entries[entry]
        if (rank(one) >= first_left) == (spare > 0) and not difference.marks[entry] & TAKEN_UP:
            day.keys[count], count = rank(one) << BITS | entry, count + 1
        entry = one.behind
    sort(day.keys, count)
    places = abs(spare)
    for at in range(count):
        if places > FEW:
            index = _take_up(difference, day.keys[at if spare > 0 else count - 1 - at] & (1 << BITS) - 1)
            places -= day.crowd[index].party
            join_queue(day, index)
