"""Rides: the ways that planned trains take from one stop to another, and the links of other modes."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from random import Random
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Longs, floats, ints
from graphs.passengers.walks import walks_of
from instances.clock import round_up
from instances.frozen import remembered
from instances.railway import Link, Railway, Train

NONE = -1
LONGEST_WAIT = 30  # minutes: for a rarer train, people go by the timetable


class Rides(NamedTuple):
    """A ride by train is its first section and then the ride `tail`, which has a lower number."""

    origin: Ints  # [rides] station
    destination: Ints  # [rides] station
    section: Ints  # [rides] NONE for a link
    tail: Ints  # [rides] NONE after the last section
    length: Ints  # [rides] sections
    riding: Floats  # [rides] steps, on average over the day
    waiting: Floats  # [rides] steps, on average; infinite where no planned train stops at both ends
    mark: Longs  # [rides] the sum of a random number for each section or link, which names a way
    is_walk: Flags  # [rides] a link to or from a station that closes, which is made only then


@dataclass
class _Ride:
    origin: int
    destination: int
    section: int
    tail: int
    length: int
    mark: int
    riding: float = 0.0  # minutes; summed over `trains`, if any
    waiting: float = np.inf
    trains: Counter[str] = field(default_factory=Counter)  # by line


@remembered
def rides_of(railway: Railway) -> tuple[Rides, list[str]]:
    """The rides of a normal day, and for each the lines or the mode that serve it."""
    chance = Random(0)
    rides = _train_rides(railway, _numbers(railway), chance)
    departures = [train.calls[0].departure for train in railway.trains.values()] or [0]
    day = max(departures) - min(departures)
    for ride in (ride for ride in rides if ride.trains):
        ride.riding /= ride.trains.total()
        ride.waiting = min(day / ride.trains.total() / 2, LONGEST_WAIT)
    served_by = ["/".join(sorted(ride.trains)) or "Train" for ride in rides]
    served_by += [link.mode or "Other transport" for link in railway.links]
    return _as_arrays(railway, rides + _link_rides(railway, railway.links, chance), False), served_by


def with_walks(railway: Railway, closed: Collection[str]) -> tuple[Rides, list[str]]:
    """As `rides_of`, and then the walks to and from the stations that are `closed`."""
    (rides, served_by), walks = rides_of(railway), list(walks_of(railway, closed))
    more = _as_arrays(railway, _link_rides(railway, walks, Random(1)), True)
    both = Rides._make(np.concatenate((getattr(rides, name), getattr(more, name))) for name in Rides._fields)
    return both, served_by + [walk.mode for walk in walks]


def _numbers(railway: Railway) -> dict[str, int]:
    return {name: number for number, name in enumerate(railway.stations)}


def _link_rides(railway: Railway, links: Iterable[Link], chance: Random) -> list[_Ride]:
    step, stations = railway.settings.step, _numbers(railway)
    return [
        _Ride(
            stations[a],
            stations[b],
            NONE,
            NONE,
            0,
            chance.getrandbits(50),
            round_up(minutes, step),
            every / 2,
        )
        for a, b, minutes, every, _ in links
    ]


def _as_arrays(railway: Railway, rides: list[_Ride], are_walks: bool) -> Rides:
    step = railway.settings.step
    numbers = ints([(r.origin, r.destination, r.section, r.tail, r.length) for r in rides]).reshape(-1, 5)
    origin, destination, section, tail, length = map(ints, numbers.T)
    riding, waiting = floats([r.riding for r in rides]) / step, floats([r.waiting for r in rides]) / step
    mark = np.array([ride.mark for ride in rides], np.int64)
    return Rides(
        origin, destination, section, tail, length, riding, waiting, mark, np.full(len(rides), are_walks)
    )


def _train_rides(railway: Railway, stations: dict[str, int], chance: Random) -> list[_Ride]:
    sections = {ends: number for number, ends in enumerate(railway.sections)}
    marks = [chance.getrandbits(50) for _ in sections]
    alike: dict[object, list[Train]] = defaultdict(list)
    for train in (train for train in railway.trains.values() if not train.empty):
        alike[train.line, tuple([(call.station, call.stop) for call in train.calls])].append(train)
    rides: list[_Ride] = []
    numbers: dict[tuple[int, int], int] = {}
    for trains in alike.values():
        line, calls = trains[0].line, trains[0].calls
        way = [sections[here.station, there.station] for here, there in pairwise(calls)]
        for last in (last for last in range(1, len(calls)) if calls[last].stop or last == len(way)):
            tail, mark = NONE, 0
            for first in reversed(range(last)):
                mark += marks[way[first]]
                if (way[first], tail) not in numbers:
                    numbers[way[first], tail] = len(rides)
                    ends = (stations[calls[first].station], stations[calls[last].station])
                    rides.append(_Ride(*ends, way[first], tail, last - first, mark))
                tail = numbers[way[first], tail]
                if calls[first].stop or first == 0:
                    rides[tail].trains[line] += len(trains)
                    rides[tail].riding += len(trains) * (calls[last].arrival - calls[first].departure)
    return rides
