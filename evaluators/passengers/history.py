"""The normal day of some travellers, indexed so that those whom a change touches can be found at once."""

from typing import NamedTuple

import numpy as np

from evaluators.passengers.simulation import (
    TRAVELLER,
    Day,
    leave_behind,
    new_day,
    pair_from_here,
    rank,
    ride,
    set_out,
)
from graphs.arrays import Floats, Ints, Longs, Records, records, scratch
from graphs.jit import inline, lean
from graphs.passengers.choice import Network, link_steps
from graphs.passengers.rides import NONE
from graphs.passengers.service import NEVER, cell_of, on_board, place_at, planned_cell

CHOICE, JOURNEY = 1, 2  # a reading bears only on the itinerary on which he sets out, or on what befalls him
# That a traveller's day depends on a cell of the service. A list of them ends with 0, which is none.
READING = np.dtype(
    [
        ("entry", np.int32),  # his first
        ("time", np.int32),  # the step at which he is on that platform, or would be
        ("bears_on", np.int32),  # CHOICE or JOURNEY
        ("next", np.int32),  # of the same cell
    ]
)
COUNTS = np.dtype([("entries", np.int64), ("readings", np.int64)])
Reader = tuple[int, int]  # `entry` and `bears_on` of a reading


class Usual(NamedTuple):
    """The planned passages, in order of departure, and how full each is on a normal day."""

    first_at: Ints  # [steps + 1] into `leaving`
    leaving: Ints
    aboard: Floats  # [passages]
    first_left: Longs  # [passages] the rank of the first whom it leaves behind, or NOBODY


class History(NamedTuple):
    usual: Usual
    until: int  # it has everybody who queues for a train that leaves before this step
    entries: Records  # TRAVELLER: each as he queues for each of his trains in turn, or once if for none
    queue: Ints  # [planned passages] an entry that queues for it, from which `behind` leads on; or NONE
    readings: Records  # READING
    read_by: Ints  # [cells] a reading of each
    counts: Records  # [1] COUNTS


def history_of(
    network: Network,
    usual: Usual,
    journeys: Records,
    who: Longs,
    weight: float,
    until: int,
) -> History:
    """Follow the travellers `who` through the normal day again. Each stands for `weight` times his party."""
    planned, room = network.planned, 4 * len(who) + 64
    day = new_day(network, planned, 0, 1)
    while True:
        history = History(
            usual,
            until,
            scratch(room, TRAVELLER),
            np.full(len(planned.passages), NONE, np.int32),
            scratch(8 * room, READING),
            np.zeros(len(planned.cells), np.int32),
            records(1, COUNTS),
        )
        _follow_all(day, history, journeys, who, weight)
        entries, readings = history.counts[0].item()
        if entries <= room and readings < 8 * room:
            return history._replace(entries=history.entries[:entries])
        room = max(entries, readings // 8 + 1)


@lean
def _follow_all(day: Day, history: History, journeys: Records, who: Longs, weight: float) -> None:
    # Python hands over its tuples by value, and every call from here copies them. So there is one call.
    _follow_each(day, history, journeys, who, weight)


@lean
def _follow_each(day: Day, history: History, journeys: Records, who: Longs, weight: float) -> None:
    """Where there is no room left, entries and readings are only counted."""
    network, one = day.network, day.crowd[0]
    for number in who:
        day.crowd[0], first = journeys[number], history.counts[0].entries
        one.usual_arrival, one.party = one.arrival, one.party * weight
        _read_choice(network, history, one.pair, one.start, (first, CHOICE))
        set_out(day, one)
        _enter(history, one)
        reader = first, JOURNEY
        while one.ride != NONE and one.arrival == NEVER:
            _read_way(network, history, one.ride, one.rest, one.came, reader)
            if one.passage == NONE:
                break
            if boards(history, one):
                ride(day, one)
            else:
                passage = network.planned.passages[one.passage]
                _read(network, history, one.ride, passage.place + 1, passage.departure, reader)
                if one.second_choice == NONE:
                    _read_way(network, history, one.ride, one.rest, passage.departure + 1, reader)
                    _read_choice(
                        network, history, pair_from_here(network, one), passage.departure + 1, reader
                    )
                leave_behind(day, one)
            if one.passage != NONE:
                _enter(history, one)


@inline
def boards(history: History, one: Records) -> bool:
    """Whether a traveller gets on the train for which he queues, on a normal day."""
    return one.passage != NONE and rank(one) < history.usual.first_left[one.passage]


@inline
def _enter(history: History, one: Records) -> None:
    entry, history.counts[0].entries = history.counts[0].entries, history.counts[0].entries + 1
    if entry < len(history.entries):
        history.entries[entry] = one
        if one.passage != NONE:
            history.entries[entry].behind, history.queue[one.passage] = history.queue[one.passage], entry


@inline
def _read(network: Network, history: History, ride: int, place: int, time: int, reader: Reader) -> None:
    cell, counts = planned_cell(network.planned, ride, place), history.counts[0]
    latest = history.read_by[cell]
    if latest and history.readings[latest].entry == reader[0] and history.readings[latest].time == time:
        history.readings[latest].bears_on |= reader[1]
        return
    counts.readings += 1
    if counts.readings < len(history.readings):
        reading = history.readings[counts.readings]
        reading.entry, reading.bears_on, reading.time = reader[0], reader[1], time
        reading.next, history.read_by[cell] = latest, counts.readings


@lean
def _read_choice(network: Network, history: History, pair: int, time: int, reader: Reader) -> None:
    """Note all that someone reads to choose an itinerary."""
    itineraries = network.itineraries
    for itinerary in itineraries.offered[itineraries.first[pair] : itineraries.first[pair + 1]]:
        _read_way(network, history, itineraries.ride[itinerary], itineraries.rest[itinerary], time, reader)


@lean
def _read_way(network: Network, history: History, ride: int, rest: int, time: int, reader: Reader) -> None:
    """Note all that someone reads to follow a ride and the itinerary after it through the timetable."""
    rides, planned = network.rides, network.planned
    while ride != NONE:
        if rides.section[ride] == NONE:
            time, ride = time + link_steps(rides, ride), NONE
        else:
            place = place_at(planned, ride, time)
            _read(network, history, ride, place, time, reader)
            board = cell_of(planned, ride, place).board
            if board == NONE:
                return
            cell = on_board(planned, ride, board)
            time, ride = planned.passages[cell.last].arrival, cell.left
        if ride == NONE and rest != NONE:
            time += network.habits.change_steps
            ride, rest = network.itineraries.ride[rest], network.itineraries.rest[rest]
