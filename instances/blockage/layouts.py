"""How many trains a station holds at once, by its `layout` and by the tracks that are closed."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from instances.blockage.scenario import BlockageScenario
from instances.blockage.stretches import routes_of
from instances.frozen import remembered
from instances.railway import Railway, Station

Sections = frozenset[tuple[str, str]]


class StationTracks(NamedTuple):
    """The tracks of a shared station, or of one direction of a directional one."""

    station: str
    sections: Sections  # a train counts here if it arrives over one of them, or starts onto one
    shared: bool  # compositions that wait count too
    tracks: tuple[tuple[float, float, int], ...]  # start, end, tracks: the disjoint periods of the limit


@remembered
def station_tracks(scenario: BlockageScenario) -> tuple[StationTracks, ...]:
    """Those of each station that states its layout, or has a closed track."""
    railway, closed = scenario.railway, {one.station for one in scenario.closed_track}
    found = []
    for station in (one for one in railway.stations.values() if one.layout or one.id in closed):
        periods, shared = tuple(_periods(scenario, station)), station.layout != "directional"
        sections = frozenset(ends for ends in railway.sections if station.id in ends)
        groups = [sections] if shared else _directions(railway, station.id, sections)
        found += [StationTracks(station.id, group, shared, periods) for group in groups]
    return tuple(found)


def _periods(scenario: BlockageScenario, station: Station) -> Iterator[tuple[float, float, int]]:
    """With no layout, there is a limit only while a track is closed: on the tracks of both directions."""
    closures = [(one.start, one.end, one.count) for one in scenario.closed_track if one.station == station.id]
    # A train that leaves service where it has failed is in no plan from then on, but still stands on a track.
    for failure in scenario.failures if station.layout else ():
        if failure.tow == (station.id,) and failure.ends_at == failure.at > 0 and not failure.blocked:
            closures.append((failure.arrival + scenario.railway.settings.step, failure.end, 1))
    times = {-math.inf, math.inf, *(time for one in closures for time in one[:2])}
    for start, end in pairwise(sorted(times)):
        closed = sum(count for since, until, count in closures if since <= start < until)
        if station.layout or closed:
            yield start, end, max(station.tracks * (1 if station.layout else 2) - closed, 0)


def _directions(railway: Railway, station: str, sections: Sections) -> list[Sections]:
    """A section in and a section out are of one direction if a planned train takes them in turn."""
    direction = {ends: frozenset([ends]) for ends in sections}
    for route in routes_of(railway):
        for before, here, after in zip(route, route[1:], route[2:]):
            if here == station and before != after:
                joined = direction[before, here] | direction[here, after]
                direction |= dict.fromkeys(joined, joined)
    return sorted(set(direction.values()), key=sorted)
