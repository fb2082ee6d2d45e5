"""Synthetic demand by a gravity model, and the section loads that follow if all take the quickest way."""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from instances.railway import Demand, Load, Railway

CHANGE_MINUTES = 6
TYPICAL_MINUTES = 25  # each such span makes a destination e times less likely

Way = tuple[tuple[tuple[str, str], float], ...]  # each section, with the minutes from the start to its entry


def with_journeys(
    railway: Railway,
    sizes: Mapping[str, float],
    profile: Sequence[tuple[float, float]],
    journeys: float,
    period: float,
    farthest: float = math.inf,
) -> Railway:
    """The railway with about `journeys` in its demand, and with their loads.

    `sizes` weighs the stations. `profile` has points (time, how busy), joined by straight lines; loads are
    counted by `period`, and demand by twice that. Nobody travels for more than `farthest` minutes.
    """
    edges = np.arange(profile[0][0], profile[-1][0] + period, 2 * period)
    busy = np.interp(edges[:-1] + period, [time for time, _ in profile], [level for _, level in profile])
    ways = _quickest_ways(railway, farthest)
    pull = {
        (a, b): sizes[a] * sizes[b] * math.exp(-way[-1][1] / TYPICAL_MINUTES) for (a, b), way in ways.items()
    }
    scale = journeys / sum(pull.values()) / busy.sum()
    periods = list(pairwise(edges.tolist()))
    demand: list[Demand] = []
    entering: dict[tuple[tuple[str, str], float], np.ndarray] = defaultdict(lambda: np.zeros(len(busy)))
    for pair, way in ways.items():
        counts = np.diff(np.round(np.cumsum(scale * pull[pair] * busy)), prepend=0)
        demand += [Demand(*pair, *times, n) for times, n in zip(periods, counts.tolist()) if n]
        for entry in way:
            entering[entry] += counts
    bounds = np.arange(edges[0], edges[-1] + max(minutes for _, minutes in entering) + period, period)
    passed: dict[tuple[str, str], np.ndarray] = defaultdict(lambda: np.zeros(len(bounds)))
    for (section, minutes), counts in entering.items():
        passed[section] += np.interp(bounds - minutes, edges, np.cumsum([0, *counts]))
    return replace(railway, demand=tuple(demand), loads=tuple(_loads(railway, bounds, passed)))


def _loads(
    railway: Railway, bounds: np.ndarray, passed: Mapping[tuple[str, str], np.ndarray]
) -> Iterator[Load]:
    """`passed` counts who has come to a section by each of `bounds`. They wait for a period with a train."""
    entries = defaultdict(list)
    for train in (train for train in railway.trains.values() if not train.empty):
        for here, there in pairwise(train.calls):
            entries[here.station, there.station].append(here.departure)
    for section, so_far in passed.items():
        served = np.flatnonzero(np.diff(np.searchsorted(sorted(entries[section]), bounds)))
        for index, passengers in zip(served, np.diff(np.round(so_far[served + 1]), prepend=0).tolist()):
            if passengers:
                yield Load(*section, float(bounds[index]), float(bounds[index + 1]), passengers)


def _quickest_ways(railway: Railway, farthest: float) -> dict[tuple[str, str], Way]:
    onward: dict[str, set[tuple[str, str]]] = defaultdict(set)
    for line, stations in {(t.line, tuple(c.station for c in t.calls)) for t in railway.trains.values()}:
        for here, there in pairwise(stations):
            onward[here].add((there, line))
    ways: dict[tuple[str, str], Way] = {}
    for origin in railway.stations:
        waiting: list[tuple[float, str, str, Way]] = [(0.0, origin, "", ())]
        seen = set()
        while waiting:
            minutes, here, line, way = heapq.heappop(waiting)
            if (here, line) in seen or minutes > farthest:
                continue
            seen.add((here, line))
            if here != origin:
                ways.setdefault((origin, here), way)
            for there, next_line in onward[here]:
                entry = minutes + (CHANGE_MINUTES if line not in ("", next_line) else 0)
                arrival = entry + railway.sections[here, there].run + railway.stations[there].dwell
                heapq.heappush(waiting, (arrival, there, next_line, (*way, ((here, there), entry))))
    return ways
