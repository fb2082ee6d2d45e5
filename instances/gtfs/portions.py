"""Trips that are wholly or partly another: duplicates, and portions that run coupled."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import combinations, count, pairwise
from typing import NamedTuple

from instances.gtfs.lines import mode_of
from instances.gtfs.model import NOT_AVAILABLE, Notes, Part, ServiceDay, StopTime, Trip, some
from instances.gtfs.stations import station_name

PARTS = "Trips that are part of another train (`separate`)"

# Two entries of one line for the same train may be rounded differently by this many minutes.
_ROUNDING = 0.501
# The hops that two trips must share to be one train, by how many of them begin or end there. Lines on
# parallel tracks often share one by chance. Those of a metro share more, and seldom couple.
_LEAST_HOPS = {"rail": (5, 2, 2), "urban": (math.inf, math.inf, 4)}
_MOST_LISTINGS = 12  # of one train; a short name that more trips share is no train number


class _Shared(NamedTuple):
    """The stop times `first` to `last` of a trip are those of `host` from `at` on."""

    first: int
    last: int
    host: str
    at: int


def _sharing(day: ServiceDay, separate: Collection[str]) -> dict[str, list[_Shared]]:
    """For each trip that is partly or wholly another, where it is; a host is never itself a guest there."""
    station = {name: stop.station for name, stop in day.stops.items()}
    first_seen: dict[tuple[str, float, str], tuple[str, int]] = {}
    meetings = defaultdict(list)
    for key, trip in day.trips.items():
        # A headway gives no times, so only whole copies count among such trips.
        times = () if trip.id in separate else trip.times if trip.exact else trip.times[:2]
        for at, (a, b) in enumerate(pairwise(times)):
            hop = station[a.stop], a.departure, station[b.stop]
            if first_seen.setdefault(hop, (key, at))[0] != key:
                meetings[hop].append((key, at))

    def rank(key: str) -> tuple[float, int, int, str]:
        """The longest trip is the host; of equals, that which is open to most passengers."""
        times = day.trips[key].times
        closed = sum((time.pickup, time.drop_off).count(NOT_AVAILABLE) for time in times)
        return -len(times), day.trips[key].days_before, closed, key

    found: dict[str, set[_Shared]] = defaultdict(set)
    for hop, others in meetings.items():
        together = sorted([first_seen[hop], *others], key=lambda call: rank(call[0]))
        for (host, at), (guest, here) in combinations(together[:12], 2):
            is_known = any(s.host == host and s.first <= here < s.last for s in found.get(guest, ()))
            if not is_known and host != guest and (shared := _shared(day, guest, here, host, at)):
                found[guest].add(shared)
        for guest, here in together[12:]:
            if shared := _shared(day, guest, here, *together[0]):
                found[guest].add(shared)
    sharing: dict[str, list[_Shared]] = {}
    for guest in sorted(found, key=rank):
        kept: list[_Shared] = []
        for one in sorted(found[guest], key=lambda s: (s.first - s.last, rank(s.host), s)):
            on_host = range(one.at, one.at + one.last - one.first)
            if all(s.last <= one.first or one.last <= s.first for s in kept) and not any(
                s.first < on_host.stop and on_host.start < s.last for s in sharing.get(one.host, ())
            ):
                kept.append(one)
        if kept:
            sharing[guest] = sorted(kept)
    return sharing


def _shared(day: ServiceDay, guest: str, here: int, host: str, at: int) -> _Shared | None:
    """The run of hops around one that both trips make, if it shows them to be one train."""
    a, b = day.trips[guest], day.trips[host]
    routes, offset = (day.routes[a.route], day.routes[b.route]), at - here
    is_one_line, is_one_number = routes[0].name == routes[1].name, a.number == b.number != ""
    mode = mode_of(routes[0])
    slack = _ROUNDING if is_one_line and mode == "rail" and a.exact else 1e-6

    def same_stop(x: StopTime, y: StopTime) -> bool:
        return x.stop == y.stop or (is_one_number and day.stops[x.stop].station == day.stops[y.stop].station)

    def same_hop(i: int) -> bool:
        if min(i, i + offset) < 0 or i + 1 >= len(a.times) or i + offset + 1 >= len(b.times):
            return False
        (x, y), (v, w) = a.times[i : i + 2], b.times[i + offset : i + offset + 2]
        gap = max(abs(x.departure - v.departure), abs(y.arrival - w.arrival))
        return gap <= slack and same_stop(x, v) and same_stop(y, w)

    if mode != mode_of(routes[1]) or not same_hop(here):
        return None
    first = next(i for i in count(here, -1) if not same_hop(i - 1))
    last = next(i for i in count(here) if not same_hop(i))
    hops, is_inside = last - first, last - first == len(a.times) - 1
    if is_inside and len(a.times) == len(b.times):
        least: float = 1 if is_one_line or is_one_number else 2
    elif not (a.exact and b.exact):
        return None
    elif is_one_number or (is_inside and is_one_line and mode == "rail"):
        least = 1
    else:
        ends = (first == 0 or last == len(a.times) - 1) + (
            first + offset == 0 or last + offset == len(b.times) - 1
        )
        is_by_the_way = ends == 1 and not (is_inside or is_one_line)
        least = _LEAST_HOPS["rail" if mode == "rail" else "urban"][0 if is_by_the_way else ends]
    return _Shared(first, last, host, first + offset) if hops >= least else None


def merged(
    day: ServiceDay, separate: Collection[str], notes: Notes
) -> tuple[dict[str, Trip], list[Part], list[tuple[str, str]]]:
    """The trains, the parts of the trips that share, and the trains that must be one vehicle."""
    trains = dict(day.trips)
    parts: list[Part] = []
    onward = []
    copies, portions = list[str](), list[str]()
    own: dict[str, list[tuple[int, int, str]]] = {}  # the stop times that a guest runs by itself, and as what
    for guest, runs in _sharing(day, separate).items():
        trip = trains.pop(guest)
        names = (name for n in count(1) if (name := f"{guest}+{n}" if n > 1 else guest) not in trains)
        cuts = [0, *(end for run in runs for end in run[:2]), len(trip.times) - 1]
        own[guest] = [(a, b, next(names)) for a, b in zip(cuts[::2], cuts[1::2]) if a < b]
        pieces = list(own[guest])
        trains |= {name: trip._replace(times=trip.times[a : b + 1]) for a, b, name in own[guest]}
        for first, last, host, at in runs:
            spans = own.get(host, [(0, len(day.trips[host].times), host)])
            start, name = next((a, name) for a, b, name in spans if a <= at < b)
            at -= start
            trains[name] = _opened(trains[name], at, trip.times[first : last + 1])
            pieces.append((first, last, name))
            onward += [(train, name) for _, b, train in own[guest] if b == first and at == 0]
            is_last = at + last - first == len(trains[name].times) - 1
            onward += [(name, train) for a, _, train in own[guest] if a == last and is_last]
            ends = (station_name(day.stops[trip.times[i].stop].station, day.stops) for i in (first, last))
            notes.listed[PARTS].append(f"{guest} is part of {host} from {' to '.join(ends)}")
        parts += [
            Part(guest, t, trip.times[a].sequence, trip.times[b].sequence) for a, b, t in sorted(pieces)
        ]
        (portions if own[guest] else copies).append(f"{guest} with {runs[0].host}")
    for guest, host in _listed_twice(day, trains, separate, {name for link in onward for name in link}):
        trip = trains.pop(guest)
        trains[host] = _with_stops(day, trains[host], trip)
        if all(part.trip != guest for part in parts):
            parts.append(Part(guest, guest, trip.times[0].sequence, trip.times[-1].sequence))
        parts = [part._replace(train=host) if part.train == guest else part for part in parts]
        notes.listed[PARTS].append(f"{guest} is part of {host}, with other stops")
        copies.append(f"{guest} with {host}")
    if copies:
        cause = "Duplicate trips, which another makes at the same times, are one train with it"
        notes.assumed.append(f"{cause} ({len(copies):,}): {some(copies, 3)}.")
    if portions:
        cause = "Portions, which run coupled to another trip, are trains of their own only where they part"
        notes.assumed.append(f"{cause} ({len(portions):,}): {some(portions, 3)}.")
    return trains, parts, onward


def _listed_twice(
    day: ServiceDay, trains: Mapping[str, Trip], separate: Collection[str], linked: Collection[str]
) -> Iterator[tuple[str, str]]:
    """Each trip that begins and ends on another of its number, at that one's times, with that other.

    Some feeds list a train once for each set of stops between which it sells seats.
    """
    by_number = defaultdict(list)
    for key, trip in sorted(
        trains.items(), key=lambda item: (-_minutes(item[1]), -len(item[1].times), item[0])
    ):
        if trip.number and trip.exact and trip.id not in separate and key not in linked:
            by_number[trip.number, trip.days_before].append(key)

    def has(host: Trip, time: StopTime, field: str) -> bool:
        here = (one for one in host.times if day.stops[one.stop].station == day.stops[time.stop].station)
        return any(abs(getattr(one, field) - getattr(time, field)) <= _ROUNDING for one in here)

    for keys in (keys for keys in by_number.values() if len(keys) <= _MOST_LISTINGS):
        hosts: list[str] = []
        for key in keys:
            first, *_, last = trains[key].times
            fits = (
                h for h in hosts if has(trains[h], first, "departure") and has(trains[h], last, "arrival")
            )
            if (host := next(fits, None)) is None:
                hosts.append(key)
            else:
                yield key, host


def _minutes(trip: Trip) -> float:
    return trip.times[-1].arrival - trip.times[0].departure


def _with_stops(day: ServiceDay, host: Trip, guest: Trip) -> Trip:
    """The host, with those stops of its guest that it lacks, and for which it has time."""
    times, stations = list(host.times), {day.stops[time.stop].station for time in host.times}
    for time in (time for time in guest.times if day.stops[time.stop].station not in stations):
        gaps = (
            at
            for at, (a, b) in enumerate(pairwise(times), 1)
            if a.departure <= time.arrival <= time.departure <= b.arrival
        )
        if at := next(gaps, 0):
            times.insert(at, time._replace(distance=None))
    return host._replace(times=tuple(times))


def _opened(host: Trip, at: int, guest: Sequence[StopTime]) -> Trip:
    """The host, with its doors open wherever those of its guest are."""
    times = list(host.times)
    for index, other in enumerate(guest, start=at):
        pickup, drop_off = (
            theirs if ours == NOT_AVAILABLE else ours for ours, theirs in zip(times[index][4:6], other[4:6])
        )
        times[index] = times[index]._replace(pickup=pickup, drop_off=drop_off)
    return host._replace(times=tuple(times))
