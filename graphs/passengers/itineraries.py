"""For every two stations, the few best itineraries that take different ways, over trains and other modes."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphs.arrays import Flags, Floats, Ints, Longs, grouped, ints
from graphs.jit import inline, lean
from graphs.passengers.rides import NONE, Rides
from instances.travel import Travel

Bits = NDArray[np.uint64]

ALL_PAIRS_UP_TO = 200  # stations; beyond that, a search stops once it has what the demand needs


class Itineraries(NamedTuple):
    """An itinerary is a ride and then the itinerary `rest`. A pair is destination × stations + origin."""

    stations: int
    ride: Ints  # [itineraries]
    rest: Ints  # [itineraries] NONE after the last ride
    mark: Longs  # [itineraries] the sum of its rides' marks: equal for two that take the same way
    first: Ints  # [pairs + 1] into `offered`
    offered: Ints  # the itineraries to choose from
    usual: int  # those below this number are the normal day's; the others lead round a disruption


class _Arcs(NamedTuple):
    """The rides that a search may use, by the node at which they end.

    A node is a station in one of the searches: search × stations + station.
    """

    first: Ints  # [nodes + 1] into `ride`
    ride: Ints
    minutes: Floats  # [rides] riding, waiting and changing
    passed: Bits  # [searches, rides, words] the stations on the way, all but the last
    detour: float


class _Labels(NamedTuple):
    """The ways from each node to one destination, cheapest first. Those below `settled` are final."""

    minutes: Floats  # [nodes, most]
    ride: Ints  # [nodes, most]
    rest: Ints  # [nodes, most] as node × most + place
    mark: Longs  # [nodes, most]
    passed: Bits  # [nodes, most, words]
    number: Ints  # [nodes, most] as an itinerary
    settled: Ints  # [nodes]
    on_the_way: Bits  # [words]
    # A tournament for each search: [searches, 2 × leaves]. A station's leaf has the minutes of its next
    # label, and each entry above has the lesser of the two below it.
    queue: Floats


def usual_itineraries(rides: Rides, stations: int, travel: Travel, step: float, pairs: Ints) -> Itineraries:
    """The best itineraries on a normal day.

    None comes to a station twice, or takes `detour` minutes longer than the best. On a large railway they
    are complete only for `pairs`, and onward from every station on the way of those.
    """
    none = ints([])
    empty = Itineraries(
        stations, none, none, np.zeros(0, np.int64), np.zeros(stations**2 + 1, np.int32), none, 0
    )
    found = _with_more(empty, rides, travel, step, pairs, [~rides.is_walk])
    return found._replace(usual=len(found.ride))


def with_ways_round(
    usual: Itineraries,
    rides: Rides,
    travel: Travel,
    step: float,
    pairs: Ints,
    blocked: Collection[int],
    closed: Collection[int],
) -> Itineraries:
    """Add the best that keep off the `blocked` sections, and the best with no train at a `closed` station."""
    hit = np.isin(rides.section, list(blocked))
    for some in _longer_rides(rides):
        hit[some] |= hit[rides.tail[some]]
    kinds = [~hit & ~rides.is_walk] * bool(hit.any())
    if closed:
        calls = np.isin(rides.origin, list(closed)) | np.isin(rides.destination, list(closed))
        kinds.append(~hit & ~(calls & (rides.section != NONE)))
    return _with_more(usual, rides, travel, step, pairs, kinds, closed) if kinds else usual


def _longer_rides(rides: Rides) -> Iterator[Longs]:
    """The rides of each length above one section, the shortest first."""
    return (np.flatnonzero(rides.length == length) for length in range(2, rides.length.max(initial=0) + 1))


def _with_more(
    known: Itineraries,
    rides: Rides,
    travel: Travel,
    step: float,
    pairs: Ints,
    kinds: list[Flags],
    closed: Collection[int] = (),
) -> Itineraries:
    """Add the best itineraries of each kind, which is given as the rides that it may take."""
    stations, searches = known.stations, len(kinds)
    passed = np.zeros((len(rides.origin), stations // 64 + 1), np.uint64)
    passed[np.arange(len(passed)), rides.origin // 64] = np.uint64(1) << (rides.origin % 64).astype(np.uint64)
    loops = rides.origin == rides.destination
    for some in _longer_rides(rides):
        tails = rides.tail[some]
        loops[some] |= loops[tails] | (passed[some] & passed[tails]).any(axis=1)
        passed[some] |= passed[tails]

    # A change is a nuisance beyond its minutes, so it counts twice.
    minutes = (rides.riding + rides.waiting) * step + 2 * travel.change_minutes + 1e-6
    search, allowed = np.nonzero(np.array(kinds) & np.isfinite(minutes) & ~loops)
    by_end = grouped(search * stations + rides.destination[allowed], allowed, searches * stations)
    by_search = np.stack([passed] * searches)
    for station in closed:  # one may ride through it and walk back
        by_search[-1, rides.section != NONE, station // 64] &= ~np.uint64(1 << station % 64)
    arcs = _Arcs(*by_end, minutes, by_search, float(travel.detour))

    wanted = np.full(stations**2, stations <= ALL_PAIRS_UP_TO)
    wanted[pairs] = True
    labels = _new_labels(searches, stations, travel.itineraries)
    # Room for every label of every search. Memory that is never written costs nothing.
    room = len(known.ride) + stations * labels.ride.size
    (ride, rest, offered), mark = (np.empty(room, np.int32) for _ in range(3)), np.empty(room, np.int64)
    for new, old in ((ride, known.ride), (rest, known.rest), (mark, known.mark)):
        new[: len(old)] = old
    found = Itineraries(stations, ride, rest, mark, np.zeros_like(known.first), offered, known.usual)
    count = _search_all(rides, arcs, labels, wanted.reshape(stations, stations), known, found)
    return found._replace(
        ride=ride[:count], rest=rest[:count], mark=mark[:count], offered=offered[: found.first[-1]]
    )


def _new_labels(searches: int, stations: int, most: int) -> _Labels:
    shape, words = (searches * stations, most), stations // 64 + 1
    return _Labels(
        np.empty(shape),
        np.empty(shape, np.int32),
        np.empty(shape, np.int32),
        np.empty(shape, np.int64),
        np.empty((*shape, words), np.uint64),
        np.empty(shape, np.int32),
        np.empty(shape[0], np.int32),
        np.empty(words, np.uint64),
        np.empty((searches, 2 << stations.bit_length())),
    )


@lean
def _search_all(
    rides: Rides, arcs: _Arcs, labels: _Labels, wanted: Flags, known: Itineraries, found: Itineraries
) -> int:
    """Fill in `found`, and return the number of itineraries. `wanted` is by destination and origin."""
    stations, count = found.stations, len(known.ride)
    for goal in range(stations):
        _start(labels, stations, goal)
        for has_origins in (False, True):
            if has_origins:
                _want_stations_on_the_way(labels, wanted[goal])
            for search in range(len(labels.queue)):
                _search(rides, arcs, labels, search, wanted[goal], goal)
        count = _record(labels, known, found, goal, count)
    return count


@inline
def _start(labels: _Labels, stations: int, goal: int) -> None:
    most, words = labels.passed.shape[1:]
    for node in range(len(labels.settled)):
        labels.settled[node] = 0
        for place in range(most):
            labels.minutes[node, place], labels.mark[node, place] = np.inf, 0
    for search in range(len(labels.queue)):
        for entry in range(labels.queue.shape[1]):
            labels.queue[search, entry] = np.inf
        for word in range(words):
            labels.passed[search * stations + goal, 0, word] = (word == goal // 64) << goal % 64
        labels.minutes[search * stations + goal, 0] = 0.0
        _enqueue(labels, search * stations, goal, search, 0.0)


@inline
def _want_stations_on_the_way(labels: _Labels, wanted: Flags) -> None:
    """A traveller who is stuck chooses again from where he is."""
    stations, words = len(wanted), len(labels.on_the_way)
    for word in range(words):
        labels.on_the_way[word] = 0
    for node in range(len(labels.settled)):
        for place in range(labels.settled[node] if labels.settled[node] and wanted[node % stations] else 0):
            for word in range(words):
                labels.on_the_way[word] |= labels.passed[node, place, word]
    for station in range(stations):
        if labels.on_the_way[station // 64] >> np.uint64(station % 64) & np.uint64(1):
            wanted[station] = True


@lean
def _search(rides: Rides, arcs: _Arcs, labels: _Labels, search: int, wanted: Flags, goal: int) -> None:
    """Dijkstra's search backwards from `goal`, with several labels a node, until the `wanted` have theirs."""
    most, words = labels.passed.shape[1:]
    base, unreached, horizon = search * len(wanted), 0, -np.inf
    for station in range(len(wanted)):
        if wanted[station] and labels.settled[base + station]:
            horizon = max(horizon, labels.minutes[base + station, 0] + arcs.detour)
        elif wanted[station]:
            unreached += 1
    while labels.queue[search, 1] < np.inf:
        least = labels.queue[search, 1]
        if not unreached and least > horizon:
            break
        station = _nearest(labels.queue[search])
        node = base + station
        place = labels.settled[node]
        labels.settled[node] += 1
        _enqueue(labels, base, station, search, arcs.detour)
        if place == 0 and wanted[station]:
            unreached, horizon = unreached - 1, least + arcs.detour
        if station != goal:
            onward = labels.rest[node, place] if labels.rest[node, place] != NONE else (base + goal) * most
            for word in range(words):
                labels.passed[node, place, word] = (
                    labels.passed[onward // most, onward % most, word]
                    | arcs.passed[search, labels.ride[node, place], word]
                )
        rest = NONE if station == goal else node * most + place
        for ride in arcs.ride[arcs.first[node] : arcs.first[node + 1]]:
            origin = base + rides.origin[ride]
            minutes, mark = least + arcs.minutes[ride], rides.mark[ride] + labels.mark[node, place]
            if minutes > labels.minutes[origin, 0] + arcs.detour:
                continue
            rival = _rival(labels, origin, mark)
            if minutes < labels.minutes[origin, rival] and _apart(
                arcs.passed[search, ride], labels.passed[node, place]
            ):
                _offer(labels, origin, rival, minutes, ride, rest, mark)
                _enqueue(labels, base, origin - base, search, arcs.detour)


@inline
def _apart(some: Bits, others: Bits) -> bool:
    for word in range(len(some)):
        if some[word] & others[word]:
            return False
    return True


@inline
def _enqueue(labels: _Labels, base: int, station: int, search: int, detour: float) -> None:
    """Queue a station by its first label that is not settled, if that is worth having."""
    queue, node, minutes = labels.queue[search], base + station, np.inf
    place = labels.settled[node]
    if place < labels.minutes.shape[1] and labels.minutes[node, place] <= labels.minutes[node, 0] + detour:
        minutes = labels.minutes[node, place]
    entry = len(queue) // 2 + station
    while entry and queue[entry] != minutes:
        queue[entry] = minutes
        minutes, entry = min(minutes, queue[entry ^ 1]), entry // 2


@inline
def _nearest(queue: Floats) -> int:
    """The station with the least minutes; of equals, the first."""
    entry = 1
    while entry < len(queue) // 2:
        entry = 2 * entry + (queue[2 * entry] != queue[entry])
    return entry - len(queue) // 2


@inline
def _rival(labels: _Labels, node: int, mark: int) -> int:
    """The place of the label that a new one would push out: that of the same way, or else the dearest."""
    place = 0
    while place < labels.mark.shape[1] - 1 and labels.mark[node, place] != mark:
        place += 1
    return place


@inline
def _offer(labels: _Labels, node: int, place: int, minutes: float, ride: int, rest: int, mark: int) -> None:
    """Put a label in its order, in the stead of the one at `place`."""
    while place and labels.minutes[node, place - 1] > minutes:
        labels.minutes[node, place] = labels.minutes[node, place - 1]
        labels.ride[node, place] = labels.ride[node, place - 1]
        labels.rest[node, place] = labels.rest[node, place - 1]
        labels.mark[node, place] = labels.mark[node, place - 1]
        place -= 1
    labels.minutes[node, place], labels.mark[node, place] = minutes, mark
    labels.ride[node, place], labels.rest[node, place] = ride, rest


@inline
def _record(labels: _Labels, known: Itineraries, found: Itineraries, goal: int, count: int) -> int:
    """Add the settled labels to the `count` itineraries. A way that is found again is offered once."""
    stations, most = found.stations, labels.ride.shape[1]
    for node in range(len(labels.settled)):
        for place in range(labels.settled[node] if labels.settled[node] and node % stations != goal else 0):
            labels.number[node, place] = count
            count += 1
    offers = found.first[goal * stations]
    for station in range(stations):
        pair = goal * stations + station
        for number in known.offered[known.first[pair] : known.first[pair + 1]]:
            found.offered[offers], offers = number, offers + 1
        for node in range(station, len(labels.settled) if station != goal else 0, stations):
            for place in range(labels.settled[node]):
                number, rest = labels.number[node, place], labels.rest[node, place]
                mark = labels.mark[node, place]
                found.ride[number], found.mark[number] = labels.ride[node, place], mark
                found.rest[number] = NONE if rest == NONE else labels.number[rest // most, rest % most]
                is_new = True
                for other in found.offered[found.first[pair] : offers]:
                    is_new &= found.mark[other] != mark
                found.offered[offers] = number
                offers += is_new
        found.first[pair + 1] = offers
    return count
