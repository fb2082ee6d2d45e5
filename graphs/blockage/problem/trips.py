"""Trips: every decision of a plan, as something timed that holds a value.

A leg in one of its timings, a hop of an added run or a borrowing holds a composition, and a shunt holds a
form. 0 is none. Trips of one composition that meet run through, so the values are the whole plan.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Longs, Records, spans
from graphs.blockage.problem.day import (
    NEVER,
    Day,
    calls_of,
    duration,
    names_of,
    planned_day,
    section_ends,
    section_km,
    steps,
    window_of,
)
from graphs.blockage.problem.hops import Hop, run_times
from graphs.blockage.problem.slow_running import shared_zones, slow_down, zones_of
from graphs.blockage.problem.track import ADDED, OCCUPATION, new_passages
from instances.blockage.recovery import AddedRun
from instances.blockage.recovery import calls_of as added_calls
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import Form, shunt_forms

LEG, EMERGENCY, EMPTY, BORROW, SHUNT = range(5)

# Borrowing is dear, and so rare; more than this at one depot is left to its neighbours.
MOST_BORROWED_AT_A_DEPOT = 12


class Trips(NamedTuple):
    """Trips as columns. Stations have the railway's numbers."""

    kind: Longs
    source: Longs  # the number of its leg or hop
    origin: Longs
    destination: Longs
    departure: Longs
    arrival: Longs
    planned: Longs  # its value on the day that decisions are counted from
    usual: Longs  # the value that is no change: the same, but for a leg's other timings
    carries: Flags  # passengers
    km: Floats
    due: Longs  # when it could leave, if it starts a run
    onward: Longs  # the earliest that the next trip can leave, if the two run through
    late: Longs  # steps, at its end
    last_hold: Longs  # the start of its last hold on the way, or of its set-back; -1 if it has none to come
    is_held: Flags  # on the way, from `now` on
    slowed_in: Longs  # the zones that slow it on its first section,
    slowed_out: Longs  # and on its last
    allowed: Flags  # [trips, values]


class Runs(NamedTuple):
    """Trips with their passages, which know them by their place here."""

    trips: Trips
    passages: Records  # OCCUPATION


def new_trips(allowed: Flags, **columns: Any) -> Trips:
    blank = {
        "source": 0,
        "planned": 0,
        "carries": False,
        "km": 0.0,
        "late": 0,
        "last_hold": -1,
        "is_held": False,
        "slowed_in": 0,
        "slowed_out": 0,
    }
    columns = blank | columns
    columns = {
        "usual": columns["planned"],
        "due": columns["departure"],
        "onward": columns["arrival"],
    } | columns
    return Trips(allowed=allowed, **{name: np.broadcast_to(c, len(allowed)) for name, c in columns.items()})


def end_to_end(passages: Sequence[Records]) -> Records:
    # As bytes, since numpy would join records field by field.
    return np.concatenate([some.view(np.uint8, np.ndarray) for some in passages]).view(
        OCCUPATION, np.recarray
    )


def joined(parts: Sequence[Runs | Trips]) -> Runs:
    """Tables of trips, end to end."""
    tables = [part.trips if isinstance(part, Runs) else part for part in parts]
    passages = [part.passages if isinstance(part, Runs) else new_passages(0) for part in parts]
    whole = end_to_end(passages)
    before = np.cumsum([0, *(len(table.kind) for table in tables[:-1])], dtype=np.int32)
    whole.trip += np.repeat(before, list(map(len, passages)))
    return Runs(Trips(*map(np.concatenate, zip(*tables))), whole)


def leg_passages(scenario: BlockageScenario, day: Day, legs: Longs, counts: Longs | None = None) -> Records:
    """The passages of some legs at their earliest times; or only the first `counts` of each."""
    table, calls = day.timetable, calls_of(scenario.railway)
    counts = day.legs.last[legs] - day.legs.first[legs] if counts is None else counts
    call = spans(day.legs.first[legs], counts)
    return new_passages(
        len(call),
        trip=np.repeat(np.arange(len(legs)), counts),
        resource=calls.section[call],
        train=calls.train[call],
        enters=table.enters[call],
        leaves=table.leaves[call],
        due_in=table.due_in[call],
        due_out=table.due_out[call],
        slowed=table.slowed[call],
        carries=np.repeat(~day.legs.empty[legs], counts),
        exempt=np.repeat(day.legs.caught[legs], counts) & (scenario.caught == "exempt"),
    )


def planned_passages(scenario: BlockageScenario, day: Day) -> Records:
    """Every leg's passages on the day that decisions are counted from: only the caught can be late."""
    passages = leg_passages(scenario, day, np.arange(len(day.legs.train)))
    if day is not planned_day(scenario):
        to_come = ~day.legs.caught[passages.trip]
        passages.enters[to_come], passages.leaves[to_come] = (
            passages.due_in[to_come],
            passages.due_out[to_come],
        )
    return passages


def leg_trips(scenario: BlockageScenario, day: Day, depots: Sequence[str], width: int) -> Trips:
    """Every leg of the day. Those outside the window, or beyond `depots`, keep their composition."""
    railway, (table, legs) = scenario.railway, day
    names, calls = names_of(railway), calls_of(railway)
    by_line = np.zeros((len(railway.lines), width), np.bool_)
    for line, row in zip(railway.lines, by_line):
        row[0] = line not in scenario.keep_lines
        row[1 : len(names.compositions)] = [railway.allows(line, name) for name in railway.compositions]
    allowed = by_line[legs.line]
    allowed[:, 0] |= legs.empty
    origin, destination = calls.station[legs.first], calls.station[legs.last]
    near = np.isin(np.arange(len(names.stations)), [names.stations[depot] for depot in depots])
    in_window = ~legs.caught & (legs.departure < window_of(scenario))
    allowed &= (in_window & near[origin] & near[destination])[:, None]
    allowed[np.arange(len(allowed)), legs.composition] = True
    return new_trips(
        allowed,
        kind=LEG,
        source=np.arange(len(allowed)),
        origin=origin,
        destination=destination,
        departure=legs.departure,
        arrival=legs.arrival,
        planned=legs.composition,
        carries=~legs.empty,
        km=legs.km,
        due=np.where(legs.departure < 0, legs.departure, table.earliest[legs.first]),
        onward=np.where(legs.ended, NEVER, legs.arrival + table.dwell[legs.last]),
        late=legs.arrival - table.due_out[legs.last - 1],
        slowed_in=table.slowed_by[legs.first] * legs.caught,
        slowed_out=table.slowed_by[legs.last - 1] * legs.caught,
    )


def added_runs(
    scenario: BlockageScenario, ways: Sequence[Hop], source: Longs, departure: Longs, allowed: Flags
) -> Runs:
    """For each `source`, a run over that one of `ways`, which leaves at its `departure`.

    One that is `allowed` no composition gets no passages.
    """
    railway = scenario.railway
    times = [run_times(scenario, way.stations, way.empty) for way in ways]
    section, enters, leaves = np.concatenate([np.empty((0, 3), np.int64), *times]).T
    counts = np.array(list(map(len, times)), np.int64)
    first, last, empty = (
        np.cumsum(counts) - counts,
        np.cumsum(counts) - 1,
        np.array([w.empty for w in ways], bool),
    )
    template = new_passages(len(section), resource=section, train=ADDED, enters=enters, leaves=leaves)
    template.carries = np.repeat(~empty, counts)
    own = counts[source] * allowed[:, 1:].any(axis=1)
    passages = template.take(spans(first[source], own))
    passages.trip = np.repeat(np.arange(len(source), dtype=np.int32), own)
    shift = np.repeat(departure.astype(np.int16), own)
    passages.enters += shift
    passages.leaves += shift
    stop = [0 if way.empty else duration(scenario, railway.stations[way.stations[-1]].dwell) for way in ways]
    km = np.bincount(np.repeat(np.arange(len(ways)), counts), section_km(railway)[section], len(ways))
    trips = new_trips(
        allowed,
        kind=np.where(empty, EMPTY, EMERGENCY)[source],
        source=source,
        origin=section_ends(railway)[section[first], 0][source],
        destination=section_ends(railway)[section[last], 1][source],
        departure=departure,
        arrival=departure + leaves[last][source],
        onward=departure + (leaves[last] + np.array(stop, np.int64))[source],
        carries=~empty[source],
        km=km[source],
    )
    if scenario.slow:
        slowed_in, slowed_out = np.zeros((2, len(source)), np.int64)
        slow_down(zones_of(scenario), passages, slowed_in, slowed_out)
        return _arriving(trips._replace(slowed_in=slowed_in, slowed_out=slowed_out), passages)
    return Runs(trips, passages)


def _arriving(trips: Trips, passages: Records) -> Runs:
    """Added runs, each arriving when its last passage now ends."""
    arrival, last = trips.arrival.copy(), np.flatnonzero(np.diff(passages.trip, append=-1))
    arrival[passages.trip[last]] = passages.leaves[last]
    return Runs(trips._replace(arrival=arrival, onward=trips.onward + arrival - trips.arrival), passages)


def hop_trips(
    scenario: BlockageScenario, hops: Sequence[Hop], horizon: int, width: int, offered: Flags | None = None
) -> Runs:
    """Each hop at each step of the horizon: hop `h` at step `t` is trip `h * horizon + t`.

    Only those may run that are `offered`, which is [hops, horizon].
    """
    source, departure = np.divmod(np.arange(len(hops) * horizon), max(horizon, 1))
    values = [[(hop.compositions | 1) >> value & 1 for value in range(width)] for hop in hops]
    allowed = np.array(values, bool).reshape(-1, width)[source]
    if offered is not None:
        allowed[:, 1:] &= offered.reshape(-1, 1)
    return added_runs(scenario, hops, source, departure, allowed)


def hop_links(
    scenario: BlockageScenario,
    hops: Sequence[Hop],
    hop_trips: Trips,
    pairs: Sequence[tuple[int, int]],
    horizon: int,
) -> Longs:
    """[2, links] of `hop_trips` that run through, for the pairs of hops that can."""
    a, b = np.repeat(np.array(pairs, np.int64).reshape(-1, 2).T * horizon, horizon, axis=1)
    a = a + np.tile(np.arange(horizon), len(pairs))
    links = np.stack([a, b + hop_trips.onward[a]])[:, hop_trips.onward[a] < horizon]
    if not scenario.slow:
        return links
    # A hop is timed as if it began its run, so it follows only one that a zone of both slows alike.
    sections = names_of(scenario.railway).sections
    ends = np.array(
        [[sections[h.stations[at], h.stations[at + 1]] for at in (0, -2)] for h in hops], np.int64
    )
    (a, b), (one, other) = links, hop_trips.source[links]
    shared = shared_zones(zones_of(scenario), ends.reshape(-1, 2)[one, 1], ends.reshape(-1, 2)[other, 0])
    alike = (hop_trips.slowed_out[a] ^ hop_trips.slowed_in[b]) & shared == 0
    links = links[:, alike & hop_trips.allowed[a, 1:].any(axis=1)]
    # When slow running ends, two departures of a hop arrive together.
    return links[
        :, np.unique(links[0] // max(horizon, 1) * len(hop_trips.kind) + links[1], return_index=True)[1]
    ]


def settled_runs(scenario: BlockageScenario, runs: Sequence[AddedRun], width: int) -> Runs:
    """Added runs that a replan takes over as they are."""
    value = np.array([names_of(scenario.railway).compositions[run.composition] for run in runs], np.int64)
    ways = [Hop(run.stations, run.empty, 0) for run in runs]
    departure = steps(scenario, [run.departure for run in runs])
    trips, passages = added_runs(
        scenario, ways, np.arange(len(runs)), departure, np.eye(width, dtype=bool)[value]
    )
    passages.exempt = scenario.caught == "exempt"
    if any(run.timing for run in runs):
        times = [(a.departure, b.arrival) for run in runs for a, b in pairwise(added_calls(scenario, run))]
        passages.enters, passages.leaves = steps(scenario, times).T
        trips = _arriving(trips, passages).trips
    return Runs(trips._replace(planned=value, usual=value), passages)


def all_forms(scenario: BlockageScenario, depots: Sequence[str]) -> list[Form]:
    """The forms of shunt by number; form 0 is none."""
    return [((), ()), *sorted({form for depot in depots for form in shunt_forms(scenario.railway, depot)})]


def shunt_trips(scenario: BlockageScenario, depot: str, forms: Sequence[Form], width: int) -> Trips:
    """A shunting station's one start at each step of the window."""
    railway, window = scenario.railway, window_of(scenario)
    allowed = np.zeros((window, width), np.bool_)
    allowed[:, [0, *map(forms.index, shunt_forms(railway, depot))]] = True
    planned = np.zeros(window, np.int64)
    for shunt in (shunt for shunt in railway.shunts if shunt.station == depot):
        if 0 <= (step := int(steps(scenario, shunt.time))) < window:
            if planned[step]:  # several are planned at once, which leaves no start for a new one
                allowed[step, 1:] = False
            planned[step] = forms.index((shunt.before, shunt.after))
            allowed[step, planned[step]] = True
    station, clock = names_of(railway).stations[depot], np.arange(window)
    arrival = clock + duration(scenario, railway.settings.shunt)
    return new_trips(
        allowed,
        kind=SHUNT,
        origin=station,
        destination=station,
        departure=clock,
        arrival=arrival,
        planned=planned,
    )


def borrow_trips(scenario: BlockageScenario, depot: str, usable: Flags) -> Trips:
    """The compositions that a depot could borrow, of the values `usable` there."""
    station = names_of(scenario.railway).stations[depot]
    allowed = np.tile(usable, (min(scenario.depots.get(depot, 0), MOST_BORROWED_AT_A_DEPOT), 1))
    allowed[:, 0] = True
    return new_trips(allowed, kind=BORROW, origin=station, destination=station, departure=0, arrival=0)
