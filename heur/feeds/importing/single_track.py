"""Single track: where the user states it, and where the meetings of opposing trains show it.

On double track, opposing trains meet anywhere. On single track they meet only at stations, and wait there for
one another. So a line is taken as single if none meet on the open line, and so many meet at its stations
that chance is ruled out.
"""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median_low
from typing import NamedTuple

from instances.frozen import FrozenDict
from instances.gtfs.model import Notes, counted, some
from instances.railway import Call, Railway

Pair = tuple[str, str]  # a section in either direction, its ends in order of their ids
Way = tuple[str, ...]

# The most that chance may explain, and the fewest different meetings, for a line to be taken as single.
_CHANCE, _LEAST_MEETINGS = 1e-3, 4
# Published times are rounded, so two trains may seem to meet this many minutes outside a station.
_TOLERANCES = (0, 1)
# A regular timetable repeats itself after a multiple of this many minutes.
_BEAT = 5
_LARGELY = 1 / 3  # of its length


class Tracks(NamedTuple):
    """What the user states: stretches of single and of double track, and stations with a passing loop."""

    single: Sequence[Way] = ()
    double: Sequence[Way] = ()
    loops: Collection[str] = ()
    infer: bool = True


class _Passage(NamedTuple):
    """A train on a section, with its calls at both ends, and whether it runs on beyond each."""

    departure: float
    arrival: float
    start: Call
    end: Call
    comes_through: bool
    goes_on: bool


class _Meeting(NamedTuple):
    """Two opposing trains at a station, or `off` minutes outside it, on `section`.

    The meetings of a timetable that repeats itself have the same `pattern`, and are no more proof than one.
    `dwell` is the longer of the two stops; 0 if a train begins or ends there, which proves nothing.
    """

    station: str
    section: Pair
    off: float
    dwell: float
    pattern: tuple[float, ...]


def with_single_track(railway: Railway, stated: Tracks, turn_back: Collection[str], notes: Notes) -> Railway:
    """The railway with `single` filled in. A piece ends at a loop, a junction or a turn-back station."""
    passages = _passages(railway)
    neighbours: dict[str, set[str]] = defaultdict(set)
    for a, b in railway.sections:
        neighbours[a].add(b)
        neighbours[b].add(a)
    junctions = {station for station, others in neighbours.items() if len(others) != 2}
    termini = {station for station, others in neighbours.items() if len(others) == 1}
    double = _pairs(stated.double)
    given = _pairs(stated.single) - double
    both_ways = {(a, b) for a, b in railway.sections if a < b and (b, a) in railway.sections}
    sought = given | (both_ways - double if stated.infer else set())
    meetings = {pair: _meetings(pair, passages, pair in given) for pair in sorted(sought)}
    inferred: set[Pair] = set()
    for tolerance in _TOLERANCES if stated.infer else ():
        clear = [pair for pair, found in meetings.items() if all(m.off <= tolerance for m in found)]
        for line in _chains(clear, junctions):
            inferred |= _pairs([_proven(line, meetings, passages, tolerance, railway.settings.step, termini)])
    if stated.infer:
        inferred |= _like_the_rest(railway, inferred, clear, passages)
    inferred -= given
    single = given | inferred
    loops = {meeting.station for pair in single for meeting in meetings[pair]}
    ends = {train.calls[at].station for train in railway.trains.values() for at in (0, -1)}
    pieces: dict[str, Way] = {}
    for way in sorted(_chains(single, {*junctions, *loops, *stated.loops, *ends, *turn_back}), key=len):
        name = f"{way[0]}-{way[-1]}"
        pieces["-".join(way) if name in pieces else name] = way
    _note(railway, given, inferred, pieces, [m for pair in sorted(given) for m in meetings[pair]], notes)
    names = {ends: name for name, way in pieces.items() for ends in (*pairwise(way), *pairwise(way[::-1]))}
    sections = {ends: s._replace(single=names.get(ends, "")) for ends, s in railway.sections.items()}
    return replace(railway, sections=FrozenDict(sections))


def _like_the_rest(
    railway: Railway, proven: Collection[Pair], clear: Iterable[Pair], passages: Mapping[Pair, list[_Passage]]
) -> set[Pair]:
    """A railway that is largely single has not doubled a quieter line, if no trains meet on that."""
    km = {(min(ends), max(ends)): section.km for ends, section in railway.sections.items()}
    if sum(km[pair] for pair in proven) < _LARGELY * sum(km.values()):
        return set()
    trains = {pair: len(passages.get(pair, ())) + len(passages.get(pair[::-1], ())) for pair in km}
    return {pair for pair in clear if trains[pair] <= max(trains[one] for one in proven)}


def _passages(railway: Railway) -> dict[Pair, list[_Passage]]:
    """The trains on each section, by direction."""
    passages = defaultdict(list)
    for calls in (train.calls for train in railway.trains.values()):
        for at, (a, b) in enumerate(pairwise(calls)):
            if a.departure > 0:  # what a train did before midnight has lost its times
                passage = _Passage(a.departure, b.arrival, a, b, at > 0, at < len(calls) - 2)
                passages[a.station, b.station].append(passage)
    return passages


def _pairs(ways: Iterable[Way]) -> set[Pair]:
    return {(min(pair), max(pair)) for way in ways for pair in pairwise(way)}


def _meetings(pair: Pair, passages: Mapping[Pair, list[_Passage]], every: bool) -> list[_Meeting]:
    """The meetings on a section and at its ends. Without `every`, one on the open line is enough."""
    down = sorted(passages.get(pair[::-1], ()))
    departures = [passage.departure for passage in down]
    longest = max((p.end.departure - p.departure for p in down), default=0)
    waits = max((p.departure - p.start.arrival for p in down), default=0)
    found = []
    for one in passages.get(pair, ()):
        first = bisect_left(departures, one.start.arrival - longest)
        for other in down[first : bisect_left(departures, one.end.departure + waits + 1e-6)]:
            if other.start.arrival > one.end.departure or one.start.arrival > other.end.departure:
                continue
            coming, leaving = min(
                (one, other), (other, one), key=lambda two: two[0].arrival - two[1].departure
            )
            a, b = coming.end, leaving.start
            stops = a.departure - a.arrival, b.departure - b.arrival
            dwell = max(stops) * (coming.goes_on and leaving.comes_through)
            pattern = (*sorted(stops), abs(a.arrival - b.arrival), max(a.arrival, b.arrival) % _BEAT)
            found.append(_Meeting(a.station, pair, max(a.arrival - b.departure, 0), dwell, pattern))
            if found[-1].off > max(_TOLERANCES) and not every:
                return found[-1:]
    return found


def _chains(pairs: Iterable[Pair], cuts: Collection[str]) -> Iterator[Way]:
    """The sections end to end, cut at the stations `cuts`. A ring is halved."""
    onward: dict[str, list[str]] = defaultdict(list)
    for a, b in sorted(pairs):
        onward[a].append(b)
        onward[b].append(a)
    stops = {station for station, others in onward.items() if station in cuts or len(others) != 2}
    for first in [*sorted(stops), *onward]:
        while onward[first]:
            way = [first]
            while len(way) == 1 or (way[-1] not in stops and way[-1] != first):
                way.append(onward[way[-1]].pop(0))
                onward[way[-1]].remove(way[-2])
            if first == way[-1]:
                yield from (tuple(way[: len(way) // 2 + 1]), tuple(way[len(way) // 2 :]))
            else:
                yield tuple(way)


def _proven(
    line: Way,
    meetings: Mapping[Pair, Sequence[_Meeting]],
    passages: Mapping[Pair, Sequence[_Passage]],
    tolerance: float,
    step: float,
    termini: Collection[str],
) -> Way:
    """The part of a line with no meeting on the open line that the meetings at its stations prove single."""
    pairs = [(min(pair), max(pair)) for pair in pairwise(line)]
    runs = [p for a, b in pairs for p in (*passages.get((a, b), ()), *passages.get((b, a), ()))]
    dwells = [(p.end.departure - p.arrival) * p.goes_on for p in runs]
    usual = median_low([dwell for dwell, p in zip(dwells, runs) if p.goes_on and p.end.stop] or [0])
    place = {station: at for at, station in enumerate(line)}
    proofs = [m for pair in pairs for m in meetings[pair] if m.dwell]
    # Where the line goes on as double track, that may well reach as far as the first train that waits.
    waits = [place[meeting.station] for meeting in proofs if meeting.dwell > usual]
    if not waits:
        return ()
    every = [place[meeting.station] for meeting in proofs]
    first = 0 if line[0] in termini and min(every) == min(waits) else min(waits)
    last = len(line) if line[-1] in termini and max(every) == max(waits) else max(waits)
    different = len({(m.station, m.pattern) for m in proofs if first <= place[m.station] <= last})
    # On double track, a meeting would fall at a station for the share of their time that trains spend there.
    at_stations = sum(dwells) + sum(min(p.arrival - p.departure, tolerance + step / 2) for p in runs)
    share = at_stations / (sum(dwells) + sum(p.arrival - p.departure for p in runs))
    return line[first : last + 1] if different >= _LEAST_MEETINGS and share**different <= _CHANCE else ()


def _note(
    railway: Railway,
    given: Collection[Pair],
    inferred: Collection[Pair],
    pieces: Mapping[str, Way],
    meetings: Sequence[_Meeting],
    notes: Notes,
) -> None:
    def named(way: Way) -> str:
        return f"{railway.name(way[0])} – {railway.name(way[-1])}"

    if inferred:
        lines = some(map(named, _chains(inferred, ())))
        notes.assumed.append(
            f"These are single track, since opposing trains meet only at their stations: {lines}."
        )
    if pieces:
        notes.assumed.append(
            f"Single track has {counted(len(pieces), 'piece')}, between stations where trains meet or turn. "
            "All other track is double; state more single track with --single-track."
        )
    else:
        notes.assumed.append("All track is double; state single track with --single-track.")
    if open_line := [named(meeting.section) for meeting in meetings if meeting.off > max(_TOLERANCES)]:
        notes.assumed.append(
            f"Planned trains meet between stations on track that is stated as single, and keep their times; "
            f"the nearer station is taken as the loop: {some(open_line, 3)}."
        )
    notes.listed["Pieces of single track (`[[single_track]]`, `[[double_track]]`, `loops`)"] += sorted(
        f"{named(way)}{', inferred' * bool(_pairs([way]).intersection(inferred))}" for way in pieces.values()
    )
