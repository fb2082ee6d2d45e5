"""For every two stations, the few best itineraries that take different ways, over trains and other modes."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphs.arrays import Floats, Ints, Longs, grouped
from graphs.jit import inline, lean
from graphs.passengers.rides import NONE, Rides
from instances.travel import Travel

Bits = NDArray[np.uint64]


class Itineraries(NamedTuple):
    """An itinerary is a ride and then the itinerary `rest`. A pair is destination × stations + origin."""

    stations: int
    ride: Ints  # [itineraries]
    rest: Ints  # [itineraries] NONE after the last ride
    mark: Longs  # [itineraries] the sum of its rides' marks: equal for two that take the same way
    first: Ints  # [pairs + 1] into `offered`
    offered: Ints  # the itineraries to choose from


class _Arcs(NamedTuple):
    """The rides that a search may use, by the station at which they end."""

    first: Ints  # [stations + 1] into `ride`
    ride: Ints
    minutes: Floats  # [rides] riding, waiting and changing
    passed: Bits  # [rides, words] the stations on the way, all but the last
    detour: float


class _Labels(NamedTuple):
    """The ways from each station to one destination, cheapest first. Those below `settled` are final."""

    minutes: Floats  # [stations, most]
    ride: Ints  # [stations, most]
    rest: Ints  # [stations, most] as station × most + place
    mark: Longs  # [stations, most]
    passed: Bits  # [stations, most, words]
    settled: Ints  # [stations]


def itineraries_of(
    rides: Rides, stations: int, travel: Travel, step: float, blocked: Collection[int]
) -> Itineraries:
    """The best itineraries on a normal day, and the best that keep off the `blocked` sections.

    No itinerary comes to a station twice, or takes `detour` minutes longer than the best of its kind.
    """
    passed = np.zeros((len(rides.origin), stations // 64 + 1), np.uint64)
    passed[np.arange(len(passed)), rides.origin // 64] = np.uint64(1) << (rides.origin % 64).astype(np.uint64)
    hit, loops = np.isin(rides.section, list(blocked)), rides.origin == rides.destination
    for length in range(2, rides.length.max(initial=0) + 1):
        some = np.flatnonzero(rides.length == length)
        tails = rides.tail[some]
        loops[some] |= loops[tails] | (passed[some] & passed[tails]).any(axis=1)
        passed[some] |= passed[tails]
        hit[some] |= hit[tails]
    # A change is a nuisance beyond its minutes, so it counts twice.
    minutes = (rides.riding + rides.waiting) * step + 2 * travel.change_minutes + 1e-6
    usable, found = np.isfinite(minutes) & ~loops, []
    for allowed in map(np.flatnonzero, [usable, usable & ~hit] if hit.any() else [usable]):
        arcs = _Arcs(
            *grouped(rides.destination[allowed], allowed, stations), minutes, passed, float(travel.detour)
        )
        found.append(_search_all(rides, arcs, travel.itineraries))
    return _joined(stations, found)


def _search_all(rides: Rides, arcs: _Arcs, most: int) -> tuple[Ints, Ints, Longs]:
    """`ride`, `rest` and `mark`, each by destination, origin and place."""
    stations = len(arcs.first) - 1
    ride, rest = np.full((2, stations, stations, most), NONE, np.int32)
    mark, passed = (
        np.zeros(ride.shape, np.int64),
        np.zeros((stations, most, arcs.passed.shape[1]), np.uint64),
    )
    for goal in range(stations):
        blank = np.full((stations, most), np.inf)
        _search(
            rides,
            arcs,
            _Labels(blank, ride[goal], rest[goal], mark[goal], passed, np.zeros(stations, np.int32)),
            goal,
        )
        ride[goal][blank > blank[:, :1] + arcs.detour] = NONE
        rest[goal][rest[goal] != NONE] += goal * stations * most
    return ride, rest, mark


def _joined(stations: int, found: list[tuple[Ints, Ints, Longs]]) -> Itineraries:
    """The searches' results as one list, in which a way that both found is offered once."""
    offered = [ride != NONE for ride, _, _ in found]
    for (ride, rest, mark), mask in zip(found[1:], offered[1:]):
        rest[rest != NONE] += ride.size
        mask &= ~((mark[..., None] == found[0][2][..., None, :]) & offered[0][..., None, :]).any(axis=-1)
    ride, rest, mark = (np.stack(arrays).ravel() for arrays in zip(*found))
    numbers = np.flatnonzero(np.stack(offered))
    pairs = numbers // offered[0].shape[-1] % stations**2
    return Itineraries(stations, ride, rest, mark, *grouped(pairs, numbers, stations**2))


@lean
def _search(rides: Rides, arcs: _Arcs, labels: _Labels, goal: int) -> None:
    """Dijkstra's search backwards from `goal`, with several labels a station."""
    most, words = labels.passed.shape[1:]
    for word in range(words):
        labels.passed[goal, 0, word] = (word == goal // 64) << goal % 64
    labels.minutes[goal, 0] = 0.0
    station = goal
    while station != NONE:
        place = labels.settled[station]
        labels.settled[station] += 1
        if station != goal:
            rest = labels.rest[station, place]
            onward = labels.passed[goal, 0] if rest == NONE else labels.passed[rest // most, rest % most]
            for word in range(words):
                labels.passed[station, place, word] = (
                    onward[word] | arcs.passed[labels.ride[station, place], word]
                )
        for ride in arcs.ride[arcs.first[station] : arcs.first[station + 1]]:
            minutes, origin = labels.minutes[station, place] + arcs.minutes[ride], rides.origin[ride]
            if minutes < labels.minutes[origin, most - 1] and _apart(
                arcs.passed[ride], labels.passed[station, place]
            ):
                rest = NONE if station == goal else station * most + place
                _offer(labels, origin, minutes, ride, rest, rides.mark[ride] + labels.mark[station, place])
        station = _nearest(labels, arcs.detour)


@inline
def _apart(some: Bits, others: Bits) -> bool:
    for word in range(len(some)):
        if some[word] & others[word]:
            return False
    return True


@inline
def _nearest(labels: _Labels, detour: float) -> int:
    nearest, least = NONE, np.inf
    for station in range(len(labels.settled)):
        place = labels.settled[station]
        if place < labels.minutes.shape[1]:
            minutes = labels.minutes[station, place]
            if minutes < least and minutes <= labels.minutes[station, 0] + detour:
                nearest, least = station, minutes
    return nearest


@inline
def _offer(labels: _Labels, station: int, minutes: float, ride: int, rest: int, mark: int) -> None:
    """Put a label in its place. It pushes out a dearer one of the same way, or else the dearest."""
    place = 0
    while place < labels.mark.shape[1] - 1 and labels.mark[station, place] != mark:
        place += 1
    if labels.minutes[station, place] <= minutes:
        return
    while place and labels.minutes[station, place - 1] > minutes:
        labels.minutes[station, place] = labels.minutes[station, place - 1]
        labels.ride[station, place] = labels.ride[station, place - 1]
        labels.rest[station, place] = labels.rest[station, place - 1]
        labels.mark[station, place] = labels.mark[station, place - 1]
        place -= 1
    labels.minutes[station, place], labels.mark[station, place] = minutes, mark
    labels.ride[station, place], labels.rest[station, place] = ride, rest
