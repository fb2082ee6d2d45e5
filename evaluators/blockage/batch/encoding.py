"""Plans, or their decisions, as a batch of arrays."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from evaluators.blockage.batch.arrays import NOT_RUN, PATTERN, Batch, Entries, Patterns, Shunts
from evaluators.blockage.batch.day import Numbering
from evaluators.blockage.checker.buses import bus_faults
from evaluators.blockage.checker.closed_stations import stop_violations
from evaluators.blockage.checker.day import read_day
from graphs.arrays import ints, ragged, records
from graphs.blockage.problem.day import NEVER, planned_day, section_ends, section_km
from graphs.blockage.problem.hops import open_ways
from graphs.blockage.problem.track import ADDED, new_passages, occupations_of, track_of
from instances.blockage.recovery import (
    CANCELLED,
    AddedRun,
    Leg,
    Recovery,
    Timing,
    calls_of,
    least_dwell,
    plan_of,
)
from instances.blockage.shunting import Form, shunt_forms
from instances.errors import InputError
from instances.plan import Bus, Plan
from instances.railway import Call, Shunt

LAST_STEP = NEVER // 2  # of a batch; any later, and the difference of two might not fit an occupation

Row = tuple[int, int, int]
Pattern = tuple[tuple[Call, ...], bool]  # the calls of a run that departs at 0:00, and whether it is empty


class Rows(NamedTuple):
    """One plan's decisions, by their numbers."""

    legs: Sequence[tuple[int, int]] = ()
    runs: Sequence[Row] = ()
    shunts: Sequence[Row] = ()
    borrowed: Sequence[Row] = ()
    retimed: Sequence[tuple[int, list[int]]] = ()  # a leg, and its times of entering and leaving in turn
    buses: tuple[Bus, ...] = ()
    stops_rightly: bool = True


class Encoder:
    """Numbers the patterns of added runs and the forms of shunts as they turn up, and judges each once."""

    def __init__(self, names: Numbering) -> None:
        self.names, self.scenario, self.railway = names, names.scenario, names.railway
        self.numbers = names.compositions | {CANCELLED: NOT_RUN}
        self.planned = (planned_day(self.scenario).legs.composition - 1).astype(np.int16)
        self.planned_shunts = Counter(self.railway.shunts)
        self.patterns: dict[Pattern, int] = {}
        self.allowed: list[list[bool]] = []
        self.regular: dict[tuple[tuple[str, ...], bool], int] = {}  # patterns, by stations and `empty`
        self.forms: dict[tuple[str, Form], int] = {}
        self.legal_forms: dict[str, list[Form]] = {}
        self.ways = {empty: open_ways(self.scenario, empty).compositions for empty in (False, True)}

    def encode(self, plans: Iterable[Plan | Recovery]) -> Batch:
        found = [self._rows(plan) for plan in plans]
        read, legs = [rows or Rows() for rows in found], np.tile(self.planned, (len(found), 1))
        changed = _entries([rows.legs for rows in read], 2)
        legs[np.repeat(np.arange(len(read)), np.diff(changed.first)), changed.rows[:, 0]] = changed.rows[:, 1]
        timings = [timing for rows in read for timing in rows.retimed]
        first, times = ragged([times for _, times in timings])
        retimed = np.stack([ints([leg for leg, _ in timings]), first[:-1] // 2, np.diff(first) // 2], axis=1)
        return Batch(
            legs,
            _entries([rows.runs for rows in read]),
            _entries([rows.shunts for rows in read]),
            _entries([rows.borrowed for rows in read]),
            np.array([rows is not None for rows in found], bool),
            self._patterns(),
            self._forms(),
            Entries(ints(np.cumsum([0, *(len(rows.retimed) for rows in read)])), retimed),
            times.reshape(-1, 2),
            tuple(rows.buses for rows in read),
            np.array([rows.stops_rightly for rows in read], bool),
        )

    def decode(self, batch: Batch, plan: int) -> Recovery:
        """The legs, added runs and buses of a plan in a batch: all that passengers see of it."""
        legs, patterns, step = list(self.names.legs), list(self.patterns), self.names.step
        compositions = {number: name for name, number in self.numbers.items()}
        runs, retimed = (
            e.rows[e.first[plan] : e.first[plan + 1]].tolist() for e in (batch.runs, batch.retimed)
        )
        ways = {pattern: tuple(call.station for call in patterns[pattern][0]) for pattern, _, _ in runs}
        changed = np.flatnonzero(batch.legs[plan] != self.planned)
        return Recovery(
            {legs[leg]: compositions[batch.legs[plan, leg]] for leg in changed},
            tuple(
                AddedRun(ways[p], (time - 1) * step, compositions[c], patterns[p][1]) for p, time, c in runs
            ),
            retimed={
                legs[leg]: tuple(map(tuple, ((batch.times[first : first + count] - 1.0) * step).tolist()))
                for leg, first, count in retimed
            },
            buses=batch.buses[plan],
        )

    def _rows(self, plan: Plan | Recovery) -> Rows | None:
        if not isinstance(plan, Plan | Recovery):
            raise InputError(f"expected a Plan or a Recovery, not {type(plan).__name__}")
        # If it names something unusual, such as several legs as one, the whole plan will tell.
        with suppress(KeyError):
            if isinstance(plan, Recovery) and all(map(self._is_usual, plan.retimed, plan.retimed.values())):
                rows = self._rows_of_recovery(plan, [self._regular_run(run) for run in plan.added_runs])
                return None if plan.buses and bus_faults(self.scenario, Plan((), buses=plan.buses)) else rows
        try:
            return self._rows_of_plan(plan if isinstance(plan, Plan) else plan_of(self.scenario, plan))
        except (KeyError, IndexError, ValueError):
            return None

    def _is_usual(self, leg: Leg, timing: Timing) -> bool:
        """Whether a timing makes one row of a plan, which is read as this leg."""
        calls = self.railway.trains[leg.train].calls[leg.first : leg.last]
        if not 0 < len(timing) <= len(calls):
            return False
        arrival = -math.inf
        for call, (enters, leaves) in zip(calls, timing):
            if enters < max(call.departure, arrival + least_dwell(self.railway, call)) or leaves < enters:
                return False
            arrival = leaves
        return len(timing) == len(calls) or calls[0].departure < self.scenario.now

    def _rows_of_plan(self, plan: Plan) -> Rows | None:
        day = read_day(self.scenario, plan)
        too_late = any(run.arrival > LAST_STEP * self.names.step - 1 for run in day.runs)
        if day.faults or too_late or bus_faults(self.scenario, plan):
            return None
        runs = [self._run(run.calls, run.composition, run.empty) for run in day.added_runs]
        rows = self._rows_of_recovery(replace(day.recovery(), buses=plan.buses), runs)
        return rows._replace(stops_rightly=not any(stop_violations(self.scenario, plan, day)))

    def _run(self, calls: Sequence[Call], composition: str, empty: bool) -> Row:
        start, closed = calls[0].departure, () if empty else self.scenario.restrictions.closed
        calls = [
            Call(c.station, c.arrival - start, c.departure - start, c.stop or c.station in closed)
            for c in calls
        ]
        return self._pattern(tuple(calls), empty), self._at(start), self.names.compositions[composition]

    def _rows_of_recovery(self, recovery: Recovery, runs: list[Row]) -> Rows:
        names = self.names
        legs = [(names.legs[leg], self.numbers[composition]) for leg, composition in recovery.legs.items()]
        net = dict.fromkeys(recovery.added_shunts + recovery.dropped_shunts, 0)
        for shunt in recovery.dropped_shunts:
            net[shunt] = max(net[shunt] - 1, -self.planned_shunts[shunt])
        for shunt in recovery.added_shunts:
            net[shunt] += 1
        shunts = [
            (self._form(s), self._at(s.time), n // abs(n)) for s, n in net.items() for _ in range(abs(n))
        ]
        borrowed = [(names.stations[s], names.compositions[c], number) for s, c, number in recovery.borrowed]
        retimed = [
            (names.legs[leg], [self._at(time) for times in timing for time in times])
            for leg, timing in recovery.retimed.items()
        ]
        return Rows(legs, runs, shunts, borrowed, retimed, recovery.buses)

    def _at(self, time: float) -> int:
        step, rest = divmod(time, self.names.step)
        if rest or not 0 <= step < LAST_STEP:
            raise KeyError(time)
        return int(step) + 1

    def _regular_run(self, run: AddedRun) -> Row:
        key = (run.stations, run.empty)
        if len(run.stations) < 2:
            raise KeyError(key)
        if self.scenario.slow or run.timing:
            return self._run(calls_of(self.scenario, run), run.composition, run.empty)
        if key not in self.regular:
            self.regular[key] = self._pattern(calls_of(self.railway, run._replace(departure=0.0)), run.empty)
        return self.regular[key], self._at(run.departure), self.names.compositions[run.composition]

    def _pattern(self, calls: tuple[Call, ...], empty: bool) -> int:
        if (calls, empty) not in self.patterns:
            self.allowed.append(self._allowed(calls, empty))
            self.patterns[calls, empty] = len(self.patterns)
        return self.patterns[calls, empty]

    def _allowed(self, calls: tuple[Call, ...], empty: bool) -> list[bool]:
        """For each value, whether it may make an added run with these calls."""
        stations = tuple(call.station for call in calls)
        regular, bits = calls_of(self.railway, AddedRun(stations, 0.0, "", empty)), -1
        for way in (*pairwise(stations), *zip(stations, stations[1:], stations[2:])):
            bits &= self.ways[empty].get(way, 0)
        # Running times depend on the departure, so the kernel judges them.
        stops = [[(c.stop, c.departure - c.arrival) for c in some[1:-1]] for some in (calls, regular)]
        sound = stops[0] == stops[1]
        sound &= stations[0] != stations[-1] and stations[-1] in self.scenario.depots
        return [sound and bool(bits >> value & 1) for value in range(len(self.numbers))]

    def _patterns(self) -> Patterns:
        scenario, step, track = self.scenario, self.names.step, track_of(self.scenario)
        rows = [
            (trip, self.names.sections[a.station, b.station], a.departure / step, b.arrival / step, not empty)
            for trip, (calls, empty) in enumerate(self.patterns)
            for a, b in pairwise(calls)
        ]
        columns = dict(zip(("trip", "resource", "enters", "leaves", "carries"), zip(*rows)))
        passages = new_passages(len(rows), train=ADDED, **columns)
        occupations, table = occupations_of(track, passages), records(len(self.patterns), PATTERN)
        bounds = np.searchsorted(occupations.trip, np.arange(len(table) + 1))
        table.first, table.end = bounds[:-1], bounds[1:]
        table.crossings = table.first + np.bincount(passages.trip, minlength=len(table))
        table.origin = section_ends(self.railway)[occupations.resource[table.first], 0]
        table.destination = section_ends(self.railway)[occupations.resource[table.crossings - 1], 1]
        table.km = np.bincount(passages.trip, section_km(self.railway)[passages.resource], len(table))
        table.empty = [empty for _, empty in self.patterns]
        table.listed = [
            calls[0].station in scenario.depots
            and (empty or scenario.routes is None or (calls[0].station, calls[-1].station) in scenario.routes)
            for calls, empty in self.patterns
        ]
        return Patterns(table, occupations, np.array(self.allowed, bool).reshape(-1, len(self.numbers)))

    def _form(self, shunt: Shunt) -> int:
        key = (shunt.station, (shunt.before, shunt.after))
        if key not in self.forms:
            if not set(shunt.before + shunt.after) <= self.names.compositions.keys():
                raise KeyError(key)
            if shunt.station not in self.legal_forms:
                self.legal_forms[shunt.station] = shunt_forms(self.railway, shunt.station)
            self.forms[key] = len(self.forms)
        return self.forms[key]

    def _forms(self) -> Shunts:
        sides = [form for _, form in self.forms]
        return Shunts(
            ints([self.names.stations[station] for station, _ in self.forms]),
            *ragged([[self.numbers[name] for name in before + after] for before, after in sides]),
            ints([number for before, after in sides for number in [-1] * len(before) + [1] * len(after)]),
            np.array([form in self.legal_forms[station] for station, form in self.forms], bool),
            np.array([self.railway.stations[station].shunting for station, _ in self.forms], bool),
        )


def _entries(lists: Sequence[Sequence[tuple[int, ...]]], width: int = 3) -> Entries:
    rows = np.fromiter(chain.from_iterable(chain.from_iterable(lists)), np.int32).reshape(-1, width)
    return Entries(ints(np.cumsum([0, *map(len, lists)])), rows)
