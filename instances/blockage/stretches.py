"""Stretches of line, as their stations in order: that of a blockage, and the pieces of single track."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import pairwise

from instances.frozen import remembered
from instances.railway import Railway
from instances.remarks import remark

Way = tuple[str, ...]

MOST_NAMED = 3  # of the other ways that trains take, and of the stations of each


def stretch_by(railway: Railway, waypoints: Sequence[str]) -> tuple[str, ...]:
    """The way with the fewest sections that a train runs through these stations; if none does, any way.

    Other ways that trains take are named in a remark. Raises ValueError if there is not just one shortest.
    """
    name, stretch = railway.name, _stretch(railway, waypoints)
    ways = _ways_run(railway, waypoints) + _ways_back(railway, waypoints)
    if others := [way for way in dict.fromkeys(ways) if way != stretch]:
        # Another way is told by its stations that are not on the stretch, if it has any.
        apart = ([s for s in way if s not in stretch] or way[1:-1] for way in others[:MOST_NAMED])
        listed = "; and ".join(_by(railway, stations, MOST_NAMED) for stations in apart)
        more = "; and by more ways" * (len(others) > MOST_NAMED)
        remark(
            f"{name(stretch[0])} to {name(stretch[-1])}: the stretch goes "
            f"{_by(railway, stretch[1:-1], MOST_NAMED)}. Trains also run {listed}{more}. "
            "To mean another way, give via"
        )
    return stretch


def _stretch(railway: Railway, waypoints: Sequence[str], is_part: bool = False) -> Way:
    ways = _ways_run(railway, waypoints) or _ways_back(railway, waypoints)
    if not ways and waypoints[2:]:
        stations = tuple(waypoints[:1])
        for ends in pairwise(waypoints):
            stations += _stretch(railway, ends, is_part=True)[1:]
        if twice := [railway.name(station) for station in stations if stations.count(station) > 1]:
            raise ValueError(f"via: this way comes to {twice[0]} twice; name a station between from and to")
        return stations
    ways = ways or railway.paths(waypoints[0], waypoints[-1])
    origin, destination = railway.name(waypoints[0]), railway.name(waypoints[-1])
    if not ways:
        raise ValueError(f"no sections join {origin} and {destination}")
    if len(shortest := [way for way in ways if len(way) == len(ways[0])]) > 1:
        listed = "; or ".join(_by(railway, way[1:-1]) for way in shortest)
        ask = "name one more station in via, as a list" if is_part or waypoints[2:] else "say which with via"
        raise ValueError(f"ways from {origin} to {destination} are equally short: {listed}; {ask}")
    return ways[0]


def _by(railway: Railway, stations: Sequence[str], most: int | None = None) -> str:
    named = [railway.name(station) for station in stations[:most]]
    more = f" and {len(stations) - len(named)} more" * (len(stations) > len(named))
    return f"by {', '.join(named)}{more}" if named else "directly"


def _ways_run(railway: Railway, waypoints: Sequence[str]) -> list[Way]:
    """The ways on which a planned train runs through these stations in turn, the shortest first."""
    found = set()
    for route in routes_of(railway):
        for first in (at for at, station in enumerate(route) if station == waypoints[0]):
            if waypoints[-1] in route[first + 1 :]:
                way = route[first : route.index(waypoints[-1], first + 1) + 1]
                ahead = iter(way)
                if len(set(way)) == len(way) and all(station in ahead for station in waypoints):
                    found.add(way)
    return sorted(found, key=lambda way: (len(way), way))


def _ways_back(railway: Railway, waypoints: Sequence[str]) -> list[Way]:
    return [way[::-1] for way in _ways_run(railway, waypoints[::-1])]


@remembered
def routes_of(railway: Railway) -> tuple[Way, ...]:
    """The stations of each planned train, once for all trains that go the same way."""
    return tuple(dict.fromkeys(tuple([call.station for call in t.calls]) for t in railway.trains.values()))


def keys_of_stretch(railway: Railway, stations: Sequence[str]) -> dict[str, str | list[str]]:
    """The keys that name a stretch: `from` and `to`, and `via` where they alone would not."""
    first, *inner, last = stations
    keys: dict[str, str | list[str]] = {"from": first, "to": last}
    for via in ((), *zip(inner)):
        with suppress(ValueError):
            if _stretch(railway, (first, *via, last)) == tuple(stations):
                return keys | ({"via": via[0]} if via else {})
    return keys | {"via": inner}


@remembered
def single_pieces(railway: Railway) -> Mapping[str, tuple[str, ...]]:
    """The stations of each piece of single track, from one end to the other, by its name."""
    pieces: dict[str, list[tuple[str, str]]] = {}
    for ends, section in railway.sections.items():
        if section.single:
            pieces.setdefault(section.single, []).append(ends)
    return {name: chain(sections) for name, sections in pieces.items()}


def chain(sections: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """The stations of some sections from end to end; empty if they have a gap, a branch or no end."""
    neighbours: dict[str, set[str]] = {}
    for a, b in sections:
        neighbours.setdefault(a, set()).add(b)
        neighbours.setdefault(b, set()).add(a)
    stations = [station for station, others in neighbours.items() if len(others) == 1][:1]
    while stations and len(ahead := neighbours[stations[-1]].difference(stations)) == 1:
        stations += ahead
    return tuple(stations) if len(stations) == len(neighbours) else ()
