"""A plan's trips in the occupancy, in place of the planned legs that they stand for."""

from typing import NamedTuple

import numpy as np

from evaluators.blockage.batch.books import Books
from evaluators.blockage.batch.day import PlannedDay
from graphs.arrays import Ints, Records, Shorts, ints
from graphs.blockage.casts import wide
from graphs.blockage.conflicts import passage_delay
from graphs.blockage.occupancy import WAITING, Occupancy, book, book_arrival, book_departure, new_occupancy
from graphs.blockage.passages import NEVER
from graphs.blockage.timing import Timing, first_conflict, new_timing
from graphs.blockage.track import Track
from graphs.jit import inline, lean


class Traffic(NamedTuple):
    """The planned day has a trip for each leg, or for each train's first. A plan's own come after those."""

    occupancy: Occupancy
    timing: Timing
    clashes: Ints  # [clashes, 2] trip and passage, wherever the planned day breaks a rule of the track


def planned_traffic(day: PlannedDay, books: Books, runs: int) -> Traffic:
    """With room for so many added runs on each section. What the trains take is taken off `day.slack`."""
    legs, capacities = day.legs, len(day.track.capacity)
    planned = np.bincount(day.times.section[day.times.section >= 0], minlength=len(day.track.sections))
    occupancy = new_occupancy(day.track, 2 * planned + runs, len(legs) + len(books.trips), len(legs))
    occupancy = occupancy._replace(free=books.slack[:capacities], is_stale=books.is_stale[:capacities])
    clashing, timing = np.full(len(day.passages), -1, np.int32), new_timing(len(books.passages))
    timing.terms.first_arrival, timing.terms.ends = -NEVER, 1
    _book_day(day, occupancy, ints(np.argsort(day.times.enters[legs.first])), clashing)
    day.slack[:capacities] = occupancy.free
    return Traffic(occupancy, timing, ints(np.stack([clashing, np.arange(len(clashing))], 1)[clashing >= 0]))


@lean
def _book_day(day: PlannedDay, occupancy: Occupancy, order: Ints, clashing: Ints) -> None:
    for leg in order:
        _book_planned(day, occupancy, leg, 1)
    for leg in order:
        occupancy.claim[0].trip = trip = day.legs[leg].first_leg if day.rules.by_train else leg
        for at in range(day.legs[leg].first, day.legs[leg].last):
            delay = passage_delay(day.track, occupancy, day.passages, day.times, at, True)
            clashing[at] = trip if delay and not day.passages[at].is_over else -1


@lean
def _book(track: Track, occupancy: Occupancy, passages: Records, times: Records, sign: int) -> None:
    book(track, occupancy, passages, times, sign)
    book_departure(track, occupancy, wide(passages[0].train), times[0], sign)
    book_arrival(track, occupancy, wide(passages[-1].train), times[-1], sign)


@lean
def _book_planned(day: PlannedDay, occupancy: Occupancy, number: int, sign: int) -> None:
    leg, claim, by_train = day.legs[number], occupancy.claim[0], day.rules.by_train
    if number == leg.first_leg or not by_train:
        claim.trip, claim.value = number, leg.composition
        last = day.legs[leg.end_leg - 1].last if by_train else leg.last
        _book(day.track, occupancy, day.passages[leg.first : last], day.times[leg.first : last], sign)


@inline
def lowest(values: Shorts) -> int:
    found = values[0]
    for at in range(len(values)):  # by index, which the compiler can vectorise
        found = min(found, values[at])
    return int(found)


@lean
def lasts(books: Books, first: int, end: int) -> bool:
    """Whether none of some accounts falls below 0."""
    for account in range(first, end):
        if books.is_stale[account] and lowest(books.slack[account]) < 0:
            return False
    return True


@inline
def _set_aside(day: PlannedDay, books: Books, occupancy: Occupancy, sign: int) -> None:
    """Take the planned legs out that the plan does not keep (`sign` -1), or put them back (1)."""
    for leg in books.aside[: books.used[0].aside]:
        occupancy.rank[leg] = WAITING if sign < 0 else 0  # which is enough, unless it takes of a capacity
        if day.rules.by_train:
            _book_planned(day, occupancy, wide(leg), sign)


@inline
def _claim(day: PlannedDay, books: Books, occupancy: Occupancy, number: int) -> slice:
    """Act for one of the plan's trips. Returns where its passages lie."""
    trip, claim = books.trips[number], occupancy.claim[0]
    claim.trip, claim.value = len(day.legs) + number, trip.value
    return slice(trip.first, trip.last)


@lean
def keeps_track(day: PlannedDay, books: Books, traffic: Traffic) -> bool:
    """Whether a plan obeys the rules of the track, and of room. Its standing stock must be in the slack."""
    track, occupancy, sound, booked = day.track, traffic.occupancy, True, 0
    _set_aside(day, books, occupancy, wide(-1))
    for clash in traffic.clashes:
        if sound and occupancy.rank[clash[0]] != WAITING:
            occupancy.claim[0].trip = clash[0]
            sound = not passage_delay(track, occupancy, day.passages, day.times, wide(clash[1]), True)
    while sound and booked < books.used[0].trips:
        own = _claim(day, books, occupancy, booked)
        for at in range(own.start - 1, own.stop):
            traffic.timing.times[at + 1 - own.start] = books.times[at]
        sound = first_conflict(track, occupancy, books.passages[own], traffic.timing) < 0
        _book(track, occupancy, books.passages[own], books.times[own], wide(1))
        booked += 1
    sound = sound and lasts(books, 0, len(track.capacity))
    for number in range(booked):
        own = _claim(day, books, occupancy, number)
        _book(track, occupancy, books.passages[own], books.times[own], wide(-1))
    _set_aside(day, books, occupancy, wide(1))
    return sound
