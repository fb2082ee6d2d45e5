"""The *resources* that trains take up: sections, stretches, and whatever holds only so many at a time.

The last are *capacities*: a depot's room, a station's platforms and tracks, and the scenario's limits.
"""

from collections.abc import Sequence
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from graphs.arrays import Longs, Records, Shorts, ragged, records
from graphs.blockage.passages import NEVER
from graphs.blockage.problem.day import duration, names_of, section_ends, steps
from instances.blockage.layouts import station_tracks
from instances.blockage.scenario import BlockageScenario
from instances.blockage.stretches import single_pieces

UNLIMITED = 10_000
DEPARTURES, ARRIVALS, TRAINS = range(3)  # what a limit counts
START, END, LONGER = range(3)  # of a zone of slow running

SECTION = np.dtype(
    [
        ("origin", np.int32),
        ("destination", np.int32),
        ("tracks", np.int32),  # for those held or ended at the destination; 0 if it states its layout
        ("depot", np.int32),  # the destination, if those held there take its room instead; or -1
        ("starting", np.int32),  # the capacity of the origin's tracks, or -1;
        ("arriving", np.int32),  # and that of the destination's
        ("first_stretch", np.int32),  # its range of `Track.members`,
        ("end_stretch", np.int32),
        ("first_limit", np.int32),  # and of `Track.limits`
        ("end_limit", np.int32),
    ]
)
MEMBER = np.dtype([("stretch", np.int32), ("direction", np.int32)])
LIMIT = np.dtype([(name, np.int32) for name in ("capacity", "counts", "start", "end")])
STRETCH = np.dtype(
    [
        ("start", np.int32),
        ("end", np.int32),
        ("closed", np.bool_),
        ("permanent", np.bool_),  # a piece of single track, which the timetable was made for
        ("failure", np.int8),  # one of the two below, or 0
    ],
    align=True,
)
UNDER_FAILED, BESIDE_FAILED = 1, 2  # the track that a failed train blocks, and that on which it is passed


class Track(NamedTuple):
    """For S depots. Resources are numbered through: the sections, the stretches, and the capacities.

    The first capacities are those that standing stock takes too: S for each row of `sizes`.
    """

    sections: Records  # SECTION
    members: Records  # MEMBER: the stretches that a section is a part of, and which way
    limits: Records  # LIMIT
    stretches: Records  # STRETCH; the blockages come first
    zones: (
        Longs  # [sections, bits, 3] the period of the zone that has a bit there, and the steps that it adds
    )
    closures: Longs  # [closed stations, 3] station, start and end
    capacity: Shorts  # [capacities, steps] with nothing there; a limit on events uses step 0 alone
    sizes: Shorts  # [kinds, compositions] what each takes: of the room, then of any platforms and tracks
    held_kinds: int  # the first so many kinds count a train that is held, too
    depots: int
    headway: int
    clearance: int


def track_of(scenario: BlockageScenario, depots: Sequence[str], length: int) -> Track:
    """`depots` are all the stations where stock may stand. Capacities are counted for `length` steps."""
    railway, settings = scenario.railway, scenario.railway.settings
    sections = records(len(railway.sections), SECTION)
    sections.origin, sections.destination = section_ends(railway).T
    stations, numbers = list(railway.stations.values()), {depot: at for at, depot in enumerate(depots)}
    tracks = [0 if one.layout else max(one.tracks, 1) for one in stations]
    holding = [numbers[one.id] if one.id in scenario.depots and not one.layout else -1 for one in stations]
    sections.tracks, sections.depot = np.array([tracks, holding])[:, sections.destination]
    stretches, members = _stretches(scenario, sections)
    sizes, capacity = _stock_capacities(scenario, depots, length)
    held_kinds = len(sizes)
    _add_station_tracks(scenario, numbers, sections, sizes, capacity)
    limits = _add_limits(scenario, sections, capacity)
    closed = sorted(scenario.closed_station, key=lambda one: one.start)
    closures = [
        (names_of(railway).stations[one.station], *steps(scenario, (one.start, one.end)).clip(0))
        for one in closed
    ]
    return Track(
        sections,
        members,
        limits,
        stretches,
        _zones(scenario),
        np.array(closures, np.int64).reshape(-1, 3),
        np.array(capacity).clip(max=UNLIMITED).astype(np.int16),
        np.array(sizes, np.int16),
        held_kinds,
        len(depots),
        duration(scenario, settings.headway),
        duration(scenario, settings.clearance),
    )


def _stretches(scenario: BlockageScenario, sections: Records) -> tuple[Records, Records]:
    numbers, stated = names_of(scenario.railway).sections, len(scenario.blockage)
    stretches = [
        (*steps(scenario, (one.start, one.end)), not one.tracks_left, False, UNDER_FAILED * (at >= stated))
        for at, one in enumerate(scenario.blocked)
    ]
    ways = [one.ways for one in scenario.blocked]
    for piece in single_pieces(scenario.railway).values():
        stretches.append((-NEVER, NEVER, False, True, 0))
        ways.append((piece, piece[::-1]))
    for bypass in filter(None, (failure.bypass for failure in scenario.failures)):
        stretches.append((-NEVER, NEVER, False, False, BESIDE_FAILED))
        ways.append((bypass, bypass[::-1]))
    members: list[list[tuple[int, int]]] = [[] for _ in numbers]
    for stretch, both in enumerate(ways):
        for way, direction in zip(both, (1, -1)):
            for ends in (ends for ends in pairwise(way) if ends in numbers):
                members[numbers[ends]].append((stretch, direction))
    first = np.cumsum([0, *map(len, members)])
    sections.first_stretch, sections.end_stretch = first[:-1], first[1:]
    flat = [member for own in members for member in own]
    return np.array(stretches, STRETCH).view(np.recarray), np.array(flat, MEMBER).view(np.recarray)


def _stock_capacities(
    scenario: BlockageScenario, depots: Sequence[str], length: int
) -> tuple[list[list[int]], list[Longs]]:
    railway = scenario.railway
    units = [0, *(len(composition.units) for composition in railway.compositions.values())]
    sizes, most = [units], [scenario.depots.get(depot, 0) for depot in depots]
    platforms = [railway.stations[depot].platforms for depot in depots]
    if any(number is not None for number in platforms):
        sizes.append([int(number > 1) for number in units])
        most += [UNLIMITED if number is None else number for number in platforms]
    return sizes, [np.full(length, number) for number in most]


def _add_station_tracks(
    scenario: BlockageScenario,
    depots: dict[str, int],
    sections: Records,
    sizes: list[list[int]],
    capacity: list[Longs],
) -> None:
    numbers, first = names_of(scenario.railway).sections, len(capacity)
    sections.starting = sections.arriving = -1
    if any(one.shared and one.station in depots for one in station_tracks(scenario)):
        sizes.append([min(size, 1) for size in sizes[0]])
        capacity += [np.full_like(capacity[0], UNLIMITED) for _ in depots]
    for one in station_tracks(scenario):
        row = first + depots[one.station] if one.shared and one.station in depots else len(capacity)
        capacity += [np.full_like(capacity[0], UNLIMITED)] * (row == len(capacity))
        for start, end, tracks in one.tracks:
            capacity[row][slice(*steps(scenario, (start, end)).clip(0))] = tracks
        for ends in one.sections:
            sections["starting" if ends[0] == one.station else "arriving"][numbers[ends]] = row


def _add_limits(scenario: BlockageScenario, sections: Records, capacity: list[Longs]) -> Records:
    limits, counted = [], {"departures": DEPARTURES, "arrivals": ARRIVALS, "trains": TRAINS}
    for one in scenario.limits:
        limits.append((len(capacity), counted[one.limit], *steps(scenario, (one.start, one.end))))
        capacity.append(np.full_like(capacity[0], one.most))
    first, own = ragged(
        [
            [
                number
                for number, one in enumerate(scenario.limits)
                if (ends == (one.station, one.to) if one.to else ends[one.limit == "arrivals"] == one.station)
            ]
            for ends in scenario.railway.sections
        ]
    )
    sections.first_limit, sections.end_limit = first[:-1], first[1:]
    return np.array(limits, LIMIT)[own].view(np.recarray)


def _zones(scenario: BlockageScenario) -> Longs:
    """A *zone* is one direction of a slow stretch. Two with no station in common may have the same bit."""
    sections, zones = names_of(scenario.railway).sections, scenario.restrictions.zones
    stations = [{station for ends in zone.shares for station in ends} for zone in zones]
    bits: list[int] = []
    for own in stations:
        taken = {bit for bit, other in zip(bits, stations) if own & other}
        bits.append(next(bit for bit in count() if bit not in taken))
    table = np.zeros((len(sections), max(bits, default=-1) + 1, 3), np.int64)
    for bit, (shares, start, end) in zip(bits, zones):
        for ends, minutes in shares.items():
            table[sections[ends], bit] = *steps(scenario, (start, end)), duration(scenario, minutes)
    return table
