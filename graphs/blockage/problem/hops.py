"""The ways that added runs may take, cut into hops from one turn-back station to the next.

An added run is a chain of hops, as a planned train is a chain of legs. That keeps the network linear in the
number of turn-back stations, where whole runs would make it quadratic.
"""

from collections import deque
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from graphs.arrays import Records
from graphs.blockage.passages import STOP, new_passages
from graphs.blockage.problem.day import calls_of, duration, names_of, steps
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.recovery import AddedRun
from instances.recovery import calls_of as added_calls

MOST_HOPS_FROM_A_STATION = 12
MOST_NEIGHBOURS = 2  # a trip's record has room for this many trips before it, and as many after


class Hop(NamedTuple):
    stations: tuple[str, ...]
    empty: bool
    compositions: int  # those that may make it, as a bit for each one's number


class Ways(NamedTuple):
    """Where added runs of one kind may go."""

    compositions: Mapping[tuple[str, ...], int]  # for each section, and each two in succession
    onward: Mapping[str, list[str]]  # the stations to which such a section leads from each


def find_hops(scenario: BlockageScenario, among: Collection[str]) -> tuple[list[Hop], list[tuple[int, int]]]:
    """The hops between the turn-back stations `among`, and the pairs of them that can run through."""
    hops: list[Hop] = []
    links: list[tuple[int, int]] = []
    for empty in (False, True) * scenario.added_runs:
        ways = open_ways(scenario, empty)
        if empty or scenario.routes is None:
            found = [hop for start in among for hop in ways_from(ways, start, scenario.depots, empty)]
            found = [hop for hop in found if hop.stations[-1] in among]
            links += [(len(hops) + a, len(hops) + b) for a, b in _links(found, ways)]
        else:
            # Part of a listed route is not itself one, so each is a single hop.
            routes = [route for route in dict.fromkeys(scenario.routes) if set(route) <= set(among)]
            found = [hop for start, end in routes for hop in ways_from(ways, start, (end,), empty)]
        hops += found
    return hops, links


def open_ways(scenario: BlockageScenario, empty: bool) -> Ways:
    """Where empty runs may go, or emergency services."""
    return _both_kinds(scenario)[empty]


@remembered
def _both_kinds(scenario: BlockageScenario) -> tuple[Ways, Ways]:
    for_empties = _ways(scenario, True)
    return _ways(scenario, False) if scenario.keep_lines else for_empties, for_empties


def _ways(scenario: BlockageScenario, empty: bool) -> Ways:
    railway = scenario.railway
    names, calls = names_of(railway), calls_of(railway)
    may_run = [
        sum(1 << names.compositions[name] for name in railway.compositions if railway.allows(line, name))
        for line in railway.lines
    ]
    trains = railway.trains.values()
    counts = [not train.empty and (empty or train.line not in scenario.keep_lines) for train in trains]
    line = np.array([names.lines[train.line] for train in trains], np.int64)[calls.train]
    width = len(names.sections) + 1
    keys = (line * width + calls.section) * width + np.roll(calls.section, -1) + 1
    sections = list(railway.sections)
    ways: dict[tuple[str, ...], int] = {}
    for key in np.unique(keys[np.array(counts, np.bool_)[calls.train] & (calls.section >= 0)]).tolist():
        section, following = sections[key // width % width], key % width - 1
        for way in (section, (*section, sections[following][1]))[: 1 + (following >= 0)]:
            ways[way] = ways.get(way, 0) | may_run[key // width**2]
    onward: dict[str, list[str]] = {}
    for origin, destination in (way for way in ways if len(way) == 2):
        onward.setdefault(origin, []).append(destination)
    return Ways(ways, onward)


def ways_from(ways: Ways, start: str, ends: Collection[str], empty: bool) -> Iterator[Hop]:
    """Ways from `start` to the first of `ends` that they meet, fewest sections first."""
    queue = deque([Hop((start,), empty, -1)])
    seen: set[tuple[tuple[str, ...], int]] = set()
    found = 0
    while queue and found < MOST_HOPS_FROM_A_STATION:
        stations, _, compositions = queue.popleft()
        for station in ways.onward.get(stations[-1], ()):
            allowed = compositions & ways.compositions[stations[-1], station]
            allowed &= ways.compositions.get((*stations[-2:], station), 0)
            hop = Hop((*stations, station), empty, allowed)
            if (
                not allowed
                or station in stations
                or (key := (hop.stations[1:2] + hop.stations[-2:], allowed)) in seen
            ):
                continue
            seen.add(key)
            if station in ends:
                found += 1
                yield hop
            else:
                queue.append(hop)


def _links(hops: list[Hop], ways: Ways) -> list[tuple[int, int]]:
    """Pairs of hops that make one run when they meet in time. No chain of them returns to where it began."""
    before: list[list[int]] = [[] for _ in hops]
    after: list[list[int]] = [[] for _ in hops]
    leaving: dict[str, list[int]] = {}
    for index, hop in enumerate(hops):
        leaving.setdefault(hop.stations[0], []).append(index)
    for a, hop in enumerate(hops):
        for b in leaving.get(hop.stations[-1], ()):
            both = hop.compositions & hops[b].compositions
            through = ways.compositions.get((*hop.stations[-2:], hops[b].stations[1]), 0)
            if not both or both & ~through or MOST_NEIGHBOURS in (len(after[a]), len(before[b])):
                continue
            origins = {hops[each].stations[0] for each in _reach(before, a)}
            if origins.isdisjoint(hops[each].stations[-1] for each in _reach(after, b)):
                after[a].append(b)
                before[b].append(a)
    return [(a, b) for a, following in enumerate(after) for b in following]


def _reach(neighbours: list[list[int]], start: int) -> set[int]:
    reached, waiting = {start}, [start]
    while waiting:
        new = set(neighbours[waiting.pop()]) - reached
        reached |= new
        waiting += new
    return reached


def added_passages(
    scenario: BlockageScenario, stations: Sequence[str], empty: bool, back: int = 0
) -> Records:
    """The passages of an added run that is due to leave at step 0. The first `back` are on the wrong line."""
    railway, numbers = scenario.railway, names_of(scenario.railway).sections
    sections = list(pairwise(stations))
    near = [railway.stations[station] for station in stations[:-1]]
    run = np.array([duration(scenario, railway.sections[ends].run) for ends in sections])
    continues = np.arange(len(sections)) > 0
    dwell = np.array([duration(scenario, station.dwell) for station in near]) * continues * (not empty)
    return new_passages(
        len(sections),
        section=[numbers[ends] for ends in sections],
        wrong_line=[numbers[b, a] if at < back else -1 for at, (a, b) in enumerate(sections)],
        due_in=np.cumsum(run + dwell) - run,
        due_out=np.cumsum(run + dwell),
        dwell=dwell,
        run=run,
        place=continues * STOP,
        may_hold=[station.tracks > 0 for station in near],
        carries=not empty,
        continues=continues,
        is_first=~continues,
    )


def to_crossover(scenario: BlockageScenario, stations: Sequence[str]) -> int:
    """How many sections of its way a set-back runs on the wrong line."""
    sections = scenario.railway.sections
    is_back = (a not in scenario.crossovers and (b, a) in sections for a, b in pairwise(stations))
    return sum(takewhile(bool, is_back))


def hops_of(scenario: BlockageScenario, hops: Sequence[Hop], run: AddedRun) -> Iterator[tuple[int, int]]:
    """The hops that make up an added run, each with the step of its departure."""
    numbers = {(hop.stations, hop.empty): number for number, hop in enumerate(hops)}
    calls, first = added_calls(scenario, run), 0
    for last in range(1, len(calls)):
        whole = (run.stations, run.empty) in numbers and last < len(calls) - 1  # a listed route
        if not whole and (key := (run.stations[first : last + 1], run.empty)) in numbers:
            yield numbers[key], int(steps(scenario, calls[first].departure))
            first = last
