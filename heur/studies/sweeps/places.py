"""The sections of a contingency book: their blockages, the chances of those, and the harm to expect."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import Any, NamedTuple

from heur.studies.sweeps.runs import Row
from instances.blockage.causes import UNKNOWN, causes_of
from instances.blockage.stretches import keys_of_stretch
from instances.clock import format_time
from instances.errors import InputError, did_you_mean, refuse
from instances.keys import read_time
from instances.railway import Railway

Way = tuple[str, ...]


class Case(NamedTuple):
    blockage: Row  # its keys
    chance: float  # given that something happens on the section
    result: Mapping[Any, Any] = {}  # its row of the book


class Place(NamedTuple):
    section: Way
    share: float  # of the passenger trains' km, and so of the incidents
    cases: list[Case]
    mean: float = math.nan  # the harm of an incident here

    @property
    def expected(self) -> float:
        """What the section adds to the mean harm of an incident anywhere."""
        return self.share * self.mean

    @property
    def without_plan(self) -> int:
        return sum(not case.result["feasible"] for case in self.cases)

    def row(self, railway: Railway) -> Row:
        ends = dict(zip(("from", "to"), self.section))
        names = {f"{end}_name": railway.name(station) for end, station in ends.items()}
        figures = {
            "share": round(self.share, 5),
            "mean": round(self.mean, 2),
            "expected": round(self.expected, 2),
        }
        return ends | names | figures | {"without_plan": self.without_plan}


def starts_of(railway: Railway, times: Sequence[str]) -> list[float]:
    """By default the busiest hour, and a middling one."""
    if not times:
        hours = sorted(traffic := _traffic(railway), key=lambda hour: (-traffic[hour], hour))
        return [60 * hour for hour in dict.fromkeys((hours[0], hours[len(hours) // 2]))]
    try:
        return list(dict.fromkeys(read_time(time) for time in times))
    except ValueError as error:
        raise InputError(f"at: {error}") from None


def _traffic(railway: Railway) -> Counter[float]:
    return Counter(call.departure // 60 for train in railway.trains.values() for call in train.calls)


def places_of(
    railway: Railway,
    lines: Sequence[str],
    starts: Sequence[float],
    durations: Sequence[float],
    tracks: Sequence[int],
) -> list[Place]:
    """Each section that a passenger train of these lines runs, once for both directions."""
    refuse(
        f"there is no line {n!r}{did_you_mean(n, railway.lines)}" for n in sorted({*lines} - {*railway.lines})
    )
    trains = [t for t in railway.trains.values() if not t.empty and (not lines or t.line in lines)]
    order, km = {station: at for at, station in enumerate(railway.stations)}, Counter[frozenset[str]]()
    busiest: dict[frozenset[str], tuple[Way, int]] = {}
    for route, count in Counter(
        tuple(call.station for call in train.calls) for train in trains
    ).most_common():
        for at, ends in enumerate(pairwise(route)):
            km[frozenset(ends)] += count * (railway.sections[ends].km or 1e-3)  # type: ignore[assignment]
            busiest.setdefault(frozenset(ends), (route, at))
    times, lengths = _time_chances(railway, starts), _duration_chances(railway, durations)
    crossovers, places = _crossovers(railway), []
    for pair, (route, at) in busiest.items():
        ways = {0: route[at : at + 2]}
        if not railway.sections[route[at], route[at + 1]].single:
            ways[1] = _between_crossovers(railway, route, at, crossovers)
        ways = {left: _in_order(railway, way, order) for left, way in ways.items()}
        kinds = [left for left in tracks if left in ways]
        cases = [
            Case(
                {**keys_of_stretch(railway, ways[left]), **_period(start, minutes), "tracks_left": left},
                times[start] * lengths[minutes] / len(kinds),
            )
            for start, minutes, left in product(starts, durations, kinds)
        ]
        places += [Place(ways[0], km[pair] / km.total(), cases)] * bool(cases)
    if not places:
        raise InputError("no passenger train runs on a section that can be blocked so")
    return sorted(places, key=lambda place: [order[station] for station in place.section])


def _period(start: float, minutes: float) -> Row:
    return {"start": format_time(start), "end": format_time(start + minutes)}


def _in_order(railway: Railway, way: Way, order: Mapping[str, int]) -> Way:
    """A stretch is blocked both ways, so it stands once: in the stations' order, if it can be run so."""
    turns = order[way[0]] > order[way[-1]] and all(ends in railway.sections for ends in pairwise(way[::-1]))
    return way[::-1] if turns else way


def _crossovers(railway: Railway) -> set[str]:
    """Where the railway names none, any station may have one."""
    is_known = any(station.crossover for station in railway.stations.values())
    return {
        station.id
        for station in railway.stations.values()
        if station.crossover or (station.crossover is None and (station.depot or not is_known))
    }


def _between_crossovers(railway: Railway, route: Way, at: int, crossovers: set[str]) -> Way:
    """The stretch around a section of a route. It also ends with the route, or with the double track."""
    first, last = at, at + 1

    def leads_on(end: int, to: int) -> bool:
        if route[end] in crossovers or not 0 <= to < len(route) or route[to] in route[first : last + 1]:
            return False
        return not railway.sections[route[min(end, to)], route[max(end, to)]].single

    while leads_on(first, first - 1):
        first -= 1
    while leads_on(last, last + 1):
        last += 1
    return route[first : last + 1]


def _time_chances(railway: Railway, starts: Sequence[float]) -> dict[float, float]:
    """An hour's trains count for the starts whose own hours are the most like it in traffic."""
    traffic, chances = _traffic(railway), dict.fromkeys(starts, 0.0)
    for calls in traffic.values():
        apart = {start: abs(traffic[start // 60] - calls) for start in starts}
        for start in (nearest := [start for start in starts if apart[start] == min(apart.values())]):
            chances[start] += calls / traffic.total() / len(nearest)
    return chances


def _duration_chances(railway: Railway, durations: Sequence[float]) -> dict[float, float]:
    """Each real duration counts for the one that is nearest to it as a ratio."""
    real = causes_of(railway.settings)[UNKNOWN]
    nearest = Counter(min(durations, key=lambda minutes: abs(math.log(minutes / one))) for one in real)
    return {minutes: nearest[minutes] / len(real) for minutes in durations}


def ranked_places(
    railway: Railway, places: Sequence[Place], rows: Sequence[Mapping[Any, Any]], harm: str
) -> list[Place]:
    """With the book's rows, by falling expected harm. A plan that breaks a rule counts too."""

    def key(row: Mapping[Any, Any]) -> tuple[Any, ...]:
        return *(row[name] for name in ("from", "to", "start", "end", "tracks_left")), row.get("via")

    results = {
        key({**row, "via": row["via"] if isinstance(row.get("via"), str) else None}): row for row in rows
    }
    found = []
    for place in places:
        cases = [
            case._replace(result=results[key(case.blockage | via_names(railway, case.blockage))])
            for case in place.cases
        ]
        known = [(case.chance, value) for case in cases if math.isfinite(value := case.result.get(harm) or 0)]
        total = sum(chance for chance, _ in known)
        mean = sum(chance * value for chance, value in known) / total if total else math.nan
        found.append(place._replace(cases=cases, mean=mean))
    return sorted(found, key=lambda place: -place.expected if math.isfinite(place.mean) else -math.inf)


def via_names(railway: Railway, blockage: Row) -> Row:
    via = blockage.get("via", ())
    return {"via": ", ".join(map(railway.name, [via] if isinstance(via, str) else via))} if via else {}
