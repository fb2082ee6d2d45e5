"""Empty runs of the planned day: their ways, and slots for them between the trains."""

import math
from bisect import bisect_right, insort
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import count, groupby, islice, pairwise
from typing import NamedTuple

import networkx as nx

from instances.blockage.stretches import single_pieces
from instances.railway import Call, Railway, Train
from instances.recovery import AddedRun, calls_of

LONGEST_RUN = 60  # minutes
_SLOTS_TRIED = 30


class Crossing(NamedTuple):
    """A run on a piece of single track, from `entry` to `exit`, both included."""

    piece: str
    forward: bool
    entry: float
    exit: float


class Empties:
    """Makes empty runs over the ways that the lines of a composition take, with no reversing.

    None of them meets another train on single track.
    """

    def __init__(self, railway: Railway) -> None:
        self._railway = railway
        self._names = (name for number in count(1) if (name := f"E{number}") not in railway.trains)
        self._ways: dict[tuple[str, str], dict[str, tuple[float, tuple[str, ...]]]] = {}
        self._graphs: dict[str, nx.DiGraph] = {}
        self._patterns = sorted(
            {(t.line, tuple(c.station for c in t.calls)) for t in railway.trains.values()}
        )
        self._entries: dict[tuple[str, str], list[float]] = defaultdict(list)
        self._crossings: dict[tuple[str, bool], list[Crossing]] = defaultdict(list)
        self._direction = {
            section: (piece, forward)
            for piece, way in single_pieces(railway).items()
            for forward in (True, False)
            for section in pairwise(way if forward else way[::-1])
        }
        for train in railway.trains.values():
            self._occupy(train)

    def minutes(self, composition: str, origin: str, destination: str) -> float:
        """The running time; infinite if there is no way within LONGEST_RUN."""
        return self._from(composition, origin).get(destination, (math.inf,))[0]

    def run(
        self, composition: str, origin: str, destination: str, earliest: float, due: float
    ) -> Train | None:
        """A run that is ready at `destination` by `due`, if single track leaves a slot for it."""
        if (calls := self._slot(composition, origin, destination, earliest, due, ())) is None:
            return None
        name = next(self._names)
        line = next(line for line, _ in self._patterns if self._railway.allows(line, composition))
        train = Train(name, line, calls, composition, True, name)
        self._occupy(train)
        return train

    def reserve(
        self,
        composition: str,
        origin: str,
        destination: str,
        earliest: float,
        due: float,
        held: list[Crossing],
    ) -> tuple[float, float] | None:
        """`earliest` and `due` for a later `run` that is sure to find its slot; None if there is none.

        `held` has the single track that is reserved for other runs, and gains that of this one.
        """
        if self._direction.keys().isdisjoint(pairwise(self._from(composition, origin)[destination][1])):
            return earliest, due
        if (calls := self._slot(composition, origin, destination, earliest, due, held)) is None:
            return None
        held += self._on_single_track(calls)
        return calls[0].departure, calls[-1].arrival + self._railway.settings.turn

    def _slot(
        self,
        composition: str,
        origin: str,
        destination: str,
        earliest: float,
        due: float,
        held: Sequence[Crossing],
    ) -> tuple[Call, ...] | None:
        """Of the first few times at which the single track is free, the one that best keeps the headway."""
        settings = self._railway.settings
        minutes, way = self._from(composition, origin)[destination]

        def free(start: float) -> Iterator[tuple[Call, ...]]:
            while start <= due - settings.turn - minutes:
                calls = calls_of(self._railway, AddedRun(way, start, composition, True))
                waits = [
                    other.exit - one.entry
                    for one in self._on_single_track(calls)
                    for other in (*self._crossings[one.piece, not one.forward], *held)
                    if other[:2] == (one.piece, not one.forward)
                    if other.entry <= one.exit and one.entry <= other.exit
                ]
                yield from () if waits else [calls]
                start += max(waits, default=0) + settings.step

        return min(islice(free(earliest), _SLOTS_TRIED + 1), key=self._conflicts, default=None)

    def _on_single_track(self, calls: Sequence[Call]) -> Iterator[Crossing]:
        def direction(ends: tuple[Call, Call]) -> tuple[str, bool] | None:
            return self._direction.get((ends[0].station, ends[1].station))

        for piece, group in groupby(pairwise(calls), direction) if self._direction else ():
            if piece and (sections := list(group)):
                yield Crossing(*piece, sections[0][0].departure, sections[-1][1].arrival)

    def _occupy(self, train: Train) -> None:
        for a, b in pairwise(train.calls):
            insort(self._entries[a.station, b.station], a.departure)
        for crossing in self._on_single_track(train.calls):
            self._crossings[crossing.piece, crossing.forward].append(crossing)

    def _conflicts(self, calls: Sequence[Call]) -> int:
        headway = self._railway.settings.headway
        conflicts = 0
        for a, b in pairwise(calls):
            entries = self._entries[a.station, b.station]
            at = bisect_right(entries, a.departure - headway)
            conflicts += at < len(entries) and entries[at] < a.departure + headway
        return conflicts

    def _from(self, composition: str, origin: str) -> dict[str, tuple[float, tuple[str, ...]]]:
        if composition not in self._graphs:
            patterns = (way for line, way in self._patterns if self._railway.allows(line, composition))
            self._graphs[composition] = self._graph(patterns)
        if (composition, origin) not in self._ways:
            ways = self._ways[composition, origin] = {}
            if origin in self._graphs[composition]:
                minutes, paths = nx.single_source_dijkstra(
                    self._graphs[composition], origin, cutoff=LONGEST_RUN
                )
                for section in (node for node in minutes if node != origin and node[1] != origin):
                    ways.setdefault(
                        section[1], (minutes[section], (origin, *(b for _, b in paths[section][1:])))
                    )
        return self._ways[composition, origin]

    def _graph(self, patterns: Iterable[tuple[str, ...]]) -> nx.DiGraph:
        """A node is a section, or a station to set out from."""
        graph = nx.DiGraph()
        for way in patterns:
            sections = list(pairwise(way))
            for before, section in (*zip(way, sections), *pairwise(sections)):
                graph.add_edge(before, section, weight=self._railway.sections[section].run)
        return graph
