"""The stations that an express passes, from the trains that stop at them."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import combinations, pairwise
from typing import NamedTuple

import networkx as nx

from instances.gtfs.geometry import Shape, straight_km
from instances.railway import Station

Way = tuple[str, ...]


class Hop(NamedTuple):
    """From one call of a trip to its next. `shape` runs between them from km `start` to `end`."""

    origin: str
    destination: str
    line: str
    platforms: frozenset[str]
    shape: Shape | None = None
    start: float = math.nan
    end: float = math.nan


# How much longer than the hop a way may be, by whether one train runs all of it, and whether it is akin:
# run by the hop's line, or from its platforms. The lines of a metro form many thin triangles that are no
# express and local, hence the low limits for ways that are not akin.
_MOST_DETOUR = {(True, True): 1.6, (True, False): 1.15, (False, True): 1.25, (False, False): 1.08}
# Two patterns of a line that stop at alternate stations share a track if zipping them adds this little.
_MOST_ZIGZAG = 1.03


class Passes:
    """Finds the way of each hop, given the calls of every pattern of trips."""

    def __init__(self, patterns: Iterable[Sequence[Hop]], stations: Mapping[str, Station]) -> None:
        self._km = cache(lambda a, b: straight_km(stations[a], stations[b]))
        self._stations = stations
        self._users: dict[frozenset[str], set[tuple[str, str]]] = defaultdict(set)
        self._graph = nx.Graph()
        by_line: dict[str, set[Way]] = defaultdict(set)
        for hops in patterns:
            by_line[hops[0].line].add((hops[0].origin, *(hop.destination for hop in hops)))
            for hop in hops:
                self._users[frozenset(hop[:2])] |= _marks(hop)
                if (km := self._km(*hop[:2])) > 0:
                    self._graph.add_edge(*hop[:2], km=km)
        self._through: dict[str, list[tuple[Way, int]]] = defaultdict(list)
        for line, ways in by_line.items():
            zipped = {way for a, b in combinations(sorted(ways), 2) for way in self._zipped(a, b)}
            for pair in (pair for way in zipped for pair in pairwise(way)):
                self._users[frozenset(pair)].add(("line", line))
            for way in sorted(ways | zipped | {way[::-1] for way in ways | zipped if way[0] != way[-1]}):
                for at, station in enumerate(way):
                    self._through[station].append((way, at))
        self._candidates = cache(self._find_candidates)

    def way(self, hop: Hop, seen: frozenset[str] = frozenset()) -> Way:
        """Every station of the hop, its ends included."""
        ends = hop.origin, hop.destination
        seen |= set(ends)
        for way, by_one_train in self._candidates(*ends):
            if seen.isdisjoint(way[1:-1]) and self._fits(way, hop, by_one_train):
                filled = [hop.origin]
                for a, b in pairwise(way):
                    filled += self.way(hop._replace(origin=a, destination=b), seen.union(way, filled))[1:]
                return tuple(filled)
        return ends

    def _length(self, way: Way) -> float:
        return sum(self._km(a, b) for a, b in pairwise(way))

    def _find_candidates(self, origin: str, destination: str) -> list[tuple[Way, bool]]:
        """Other ways between two stations, the likeliest first, and whether one train runs each."""
        ways = set()
        for way, at in self._through[origin]:
            if destination in way[at:]:
                ways.add(way[at : way.index(destination, at) + 1])
        direct = [way for way in ways if len(way) == len(set(way)) > 2]
        found = [(way, True) for way in sorted(direct, key=lambda way: (self._length(way), -len(way), way))]
        if self._graph.has_edge(origin, destination):
            ends = {origin, destination}
            reach = self._km(origin, destination) * _MOST_DETOUR[False, True]
            try:
                _, path = nx.single_source_dijkstra(
                    self._graph,
                    origin,
                    destination,
                    reach,
                    lambda a, b, e: None if {a, b} == ends else e["km"],
                )
            except nx.NetworkXNoPath:
                return found
            found.append((tuple(path), False))
        return found

    def _fits(self, way: Way, hop: Hop, by_one_train: bool) -> bool:
        at_the_ends = self._users[frozenset(way[:2])], self._users[frozenset(way[-2:])]
        akin = all(_marks(hop) & users for users in at_the_ends)
        direct, length = self._km(way[0], way[-1]), self._length(way)
        if math.isnan(direct + length):
            # With no positions, only the long way round a loop is sure to be wrong.
            return akin and not any(w[0] == w[-1] for w, _ in self._through[way[0]])
        if max(self._km(a, b) for a, b in pairwise(way)) >= direct:
            return False
        if hop.shape and any(hop.shape.avoids(self._stations[s], hop.start, hop.end) for s in way[1:-1]):
            return False
        return length <= direct * _MOST_DETOUR[by_one_train, akin]

    def _zipped(self, a: Way, b: Way) -> Iterator[Way]:
        """Between two stations that both patterns call at, the stations of both in one order."""
        shared = [station for station in a if station in b]
        for first, last in pairwise(shared):
            parts = [way[way.index(first) : way.index(last) + 1] for way in (a, b)]
            if min(map(len, parts)) > 2:
                inner = {*parts[0][1:-1], *parts[1][1:-1]}
                way = (first, *sorted(inner, key=lambda s: (self._km(first, s) - self._km(s, last), s)), last)
                in_order = all(tuple(s for s in way if s in part) == part for part in parts)
                if in_order and self._length(way) <= _MOST_ZIGZAG * max(map(self._length, parts)):
                    yield way


def _marks(hop: Hop) -> set[tuple[str, str]]:
    return {("line", hop.line), *(("platform", platform) for platform in hop.platforms)}
