"""The way of every hop of the day: as the user states it, or as the trains of its own mode show it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise

import networkx as nx

from instances.errors import InputError
from instances.gtfs.geometry import straight_km
from instances.gtfs.model import Notes, some
from instances.gtfs.passes import Hop, Passes, Way
from instances.railway import Station

# A second way that is no more than this much longer could as well be the right one.
_AS_SHORT = 1.1


def find_ways(
    patterns: Sequence[Sequence[Hop]],
    stations: Mapping[str, Station],
    minutes: Mapping[frozenset[str], Sequence[float]],
    stated: Sequence[Way],
    notes: Notes,
) -> dict[Hop, Way]:
    """Every station of each hop. A main-line train never takes the tracks of a metro or a tram."""
    given = _filled(stated, patterns, stations)
    by_mode = defaultdict(list)
    for hops in patterns:
        by_mode[hops[0].mode].append(hops)
    ways: dict[Hop, Way] = {}
    beside, two_ways = {}, {}
    of_all_modes = Passes(patterns, stations, minutes, given)
    for group in by_mode.values():
        passes = Passes(group, stations, minutes, given) if len(by_mode) > 1 else of_all_modes
        found = {hop: passes.way(hop) for hop in dict.fromkeys(hop for hops in group for hop in hops)}
        ways |= found
        sections = nx.Graph(
            (a, b, {"km": _km(stations, a, b)}) for w in found.values() for a, b in pairwise(w)
        )
        for a, b in sections.edges:
            if (a, b) not in given and (other := of_all_modes.other_way(a, b)):
                beside[a, b] = other
        for way in sorted({min(way, way[::-1]) for way in found.values() if len(way) > 2}):
            if (way[0], way[-1]) not in given and (other := _rival(sections, way)):
                two_ways[way] = other

    def ends(way: Way) -> str:
        return f"{stations[way[0]].name} – {stations[way[-1]].name}"

    def by(way: Way) -> str:
        return some((stations[station].name for station in way[1:-1]), 8)

    for way in sorted(
        {min(way, way[::-1]) for way in ways.values() if len(way) > 2}, key=lambda w: (ends(w), w)
    ):
        rival = f"; it could also go by {by(two_ways[way])}" if way in two_ways else ""
        notes.listed["Stations that trains pass (`[[way]]`)"].append(f"{ends(way)}: by {by(way)}{rival}")
    notes.listed["Sections taken as lines of their own (`[[way]]`)"] += sorted(
        f"{ends(way)}: not by {by(way)}" for way in beside.values()
    )
    if beside:
        notes.assumed.append(
            "Sections beside a line of stations are lines of their own, and stay open when that closes "
            f"({len(beside):,}): {some(sorted(map(ends, beside.values())), 3)}."
        )
    turns = {
        f"{stations[second.origin].name}, to go on by {by(ways[second])}"
        for hops in patterns
        for first, second in pairwise(hops)
        if ways[first][-2] == ways[second][1] and len(ways[first]) + len(ways[second]) > 4
    }
    if turns:
        cause = "Trains are taken to reverse; where they do not, state a [[way]] with no via"
        notes.assumed.append(f"{cause}: at {'; at '.join(sorted(turns)[:5])}.")
        notes.listed["Stations where trains are taken to reverse (`[[way]]`)"] += sorted(turns)
    if two_ways:
        choices = (
            f"{ends(way)} by {stations[next(s for s in way if s not in rival)].name}"
            for way, rival in two_ways.items()
        )
        notes.assumed.append(f"Of two ways that are about as short, trains take: {some(choices, 3)}.")
    return ways


def _km(stations: Mapping[str, Station], a: str, b: str) -> float:
    return km if (km := straight_km(stations[a], stations[b])) > 0 else 1


def _rival(sections: nx.Graph, way: Way) -> Way:
    """Another way between the same ends, about as short, that avoids the middle of this one."""
    middle = way[len(way) // 2]
    reach = _AS_SHORT * sum(sections.edges[pair]["km"] for pair in pairwise(way))
    try:
        _, path = nx.single_source_dijkstra(
            sections, way[0], way[-1], reach, lambda a, b, edge: None if middle in (a, b) else edge["km"]
        )
    except nx.NetworkXNoPath:
        return ()
    return tuple(path) if len(path) > 2 else ()


def _filled(
    stated: Sequence[Way], patterns: Sequence[Sequence[Hop]], stations: Mapping[str, Station]
) -> dict[tuple[str, str], Way]:
    """The stated ways in both directions, with the hops that lead from each of their stations to the next."""
    graph = nx.Graph((*hop[:2], {"km": _km(stations, *hop[:2])}) for hops in patterns for hop in hops)
    given = {}
    for first, *via, last in stated:
        label = f"corrections, the way from {stations[first].name} to {stations[last].name}"
        if not graph.has_edge(first, last):
            raise InputError(f"{label}: no train stops at one of them and next at the other")
        way = [first]
        others = nx.restricted_view(graph, [], [(first, last)] * bool(via))
        for goal in (*via, last):
            is_joined = nx.has_path(others, way[-1], goal)
            way += nx.shortest_path(others, way[-1], goal, "km")[1:] if via and is_joined else [goal]
        if len(set(way)) < len(way):
            raise InputError(f"{label}: it would pass a station twice; give more stations in `via`")
        given[first, last], given[last, first] = tuple(way), tuple(way[::-1])
    return given
