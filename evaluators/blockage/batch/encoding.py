"""Plans, or their decisions, as a batch of arrays."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from evaluators.blockage.batch.arrays import FORM, NOT_RUN, PATTERN, Batch, Entries
from evaluators.blockage.checker.buses import bus_faults
from evaluators.blockage.checker.closed_stations import stop_violations
from evaluators.blockage.checker.day import read_day, timing_of
from graphs.arrays import Records, ints, ragged
from graphs.blockage.passages import NEVER, new_passages
from graphs.blockage.problem.day import leg_named, names_of, planned_day
from graphs.blockage.problem.hops import added_passages, open_ways, to_crossover
from graphs.blockage.problem.past import joined_records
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
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import shunt_forms
from instances.errors import InputError
from instances.plan import Bus, Plan
from instances.railway import Shunt, Stock

LAST_STEP = NEVER // 2  # of a batch; any later, and the difference of two might not fit an occupation

Row = tuple[int, int, int]


class Numbering:
    """The numbers by which a batch knows the stations, sections, compositions, legs and times."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self.step, (self.stations, self.sections) = (
            scenario.railway.settings.step,
            names_of(scenario.railway)[:2],
        )
        self.compositions = {name: number for number, name in enumerate(scenario.railway.compositions)}
        self.legs = {leg_named(scenario, leg): leg for leg in range(len(planned_day(scenario).legs.train))}

    def at(self, minutes: float) -> int:
        """The step of a time on the grid."""
        return round(minutes / self.step) + 1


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

    def __init__(self, scenario: BlockageScenario) -> None:
        self.scenario, self.railway, self.names = scenario, scenario.railway, Numbering(scenario)
        self.numbers = self.names.compositions | {CANCELLED: NOT_RUN}
        self.planned = (planned_day(scenario).legs.composition - 1).astype(np.int16)
        self.planned_shunts = Counter(self.railway.shunts)
        self.patterns: dict[tuple[tuple[str, ...], bool, Timing], int] = {}  # as an `AddedRun` at 0:00
        self.pattern_rows: list[tuple[Any, ...]] = []
        self.passages = [new_passages(0)]
        self.forms: dict[tuple[str, tuple[str, ...], tuple[str, ...]], int] = {}
        self.form_rows: list[tuple[int, ...]] = []
        self.pieces: list[tuple[int, int]] = []

    def encode(self, plans: Iterable[Plan | Recovery]) -> Batch:
        found = [self._rows(plan) for plan in plans]
        read, legs = [rows or Rows() for rows in found], np.tile(self.planned, (len(found), 1))
        changed = _entries([rows.legs for rows in read], 2)
        legs[np.repeat(np.arange(len(read)), np.diff(changed.first)), changed.rows[:, 0]] = changed.rows[:, 1]
        timings = [timing for rows in read for timing in rows.retimed]
        first, times = ragged([times for _, times in timings])
        retimed = np.stack([ints([leg for leg, _ in timings]), first[:-1] // 2, np.diff(first) // 2], axis=1)
        self.passages = [joined_records(self.passages)]
        return Batch(
            legs,
            _entries([rows.runs for rows in read]),
            _entries([rows.shunts for rows in read]),
            _entries([rows.borrowed for rows in read]),
            Entries(ints(np.cumsum([0, *(len(rows.retimed) for rows in read)])), retimed),
            times.reshape(-1, 2),
            np.array([rows is not None for rows in found], bool),
            np.array([rows.stops_rightly for rows in read], bool),
            tuple(rows.buses for rows in read),
            np.array(self.pattern_rows, PATTERN).view(np.recarray),
            self.passages[0],
            np.array(self.form_rows, FORM).view(np.recarray),
            ints(self.pieces).reshape(-1, 2),
        )

    def decode(self, batch: Batch, plan: int) -> Plan:
        legs, stations, patterns, forms = map(
            list, (self.names.legs, self.names.stations, self.patterns, self.forms)
        )
        names, step = [*self.names.compositions, CANCELLED], self.names.step
        runs, shunts, borrowed, retimed = (
            e.rows[e.first[plan] : e.first[plan + 1]].tolist() for e in batch[1:5]
        )
        added = []
        for (way, empty, timing), start, name in (
            (patterns[p], (t - 1) * step, names[c]) for p, t, c in runs
        ):
            added.append(AddedRun(way, start, name, empty, tuple((a + start, b + start) for a, b in timing)))
        changed = {
            n: tuple(Shunt(forms[f][0], (t - 1) * step, *forms[f][1:]) for f, t, sign in shunts if sign == n)
            for n in (1, -1)
        }
        recovery = Recovery(
            {
                legs[leg]: names[batch.legs[plan, leg]]
                for leg in np.flatnonzero(batch.legs[plan] != self.planned)
            },
            tuple(added),
            changed[1],
            changed[-1],
            tuple(Stock(stations[at], names[c], number) for at, c, number in borrowed),
            {
                legs[leg]: tuple(map(tuple, ((batch.times[at : at + n] - 1.0) * step).tolist()))
                for leg, at, n in retimed
            },
            batch.buses[plan],
        )
        return plan_of(self.scenario, recovery)

    def _rows(self, plan: Plan | Recovery) -> Rows | None:
        if not isinstance(plan, Plan | Recovery):
            raise InputError(f"expected a Plan or a Recovery, not {type(plan).__name__}")
        if plan.buses and bus_faults(self.scenario, Plan((), buses=plan.buses)):
            return None
        # If it names something unusual, such as several legs as one, the whole plan will tell.
        with suppress(KeyError):
            if isinstance(plan, Recovery) and all(map(self._is_usual, plan.retimed, plan.retimed.values())):
                return self._rows_of_recovery(plan)
        with suppress(KeyError, IndexError, ValueError):
            return self._rows_of_plan(plan if isinstance(plan, Plan) else plan_of(self.scenario, plan))
        return None

    def _is_usual(self, leg: Leg, timing: Timing) -> bool:
        """Whether a timing makes one row of a plan, which is read as this leg."""
        calls, arrival = self.railway.trains[leg.train].calls[leg.first : leg.last], -math.inf
        if not 0 < len(timing) <= len(calls):
            return False
        for call, (enters, leaves) in zip(calls, timing):
            if enters < max(call.departure, arrival + least_dwell(self.railway, call)) or leaves < enters:
                return False
            arrival = leaves
        return len(timing) == len(calls) or timing[0][0] < self.scenario.now

    def _rows_of_plan(self, plan: Plan) -> Rows | None:
        day, closed = read_day(self.scenario, plan), self.scenario.restrictions.skippable
        if day.faults:
            return None
        rightly = not any(stop_violations(self.scenario, plan, day)) and all(
            not call.stop or call.departure > call.arrival
            if run.empty
            else call.stop or call.station in closed
            for run in day.added_runs
            for call in run.calls[1:-1]
        )
        return self._rows_of_recovery(replace(day.recovery(), buses=plan.buses))._replace(
            stops_rightly=rightly
        )

    def _rows_of_recovery(self, recovery: Recovery) -> Rows:
        names = self.names
        net = dict.fromkeys(recovery.added_shunts + recovery.dropped_shunts, 0)
        for shunt in recovery.dropped_shunts:
            net[shunt] = max(net[shunt] - 1, -self.planned_shunts[shunt])
        for shunt in recovery.added_shunts:
            net[shunt] += 1
        return Rows(
            [(names.legs[leg], self.numbers[composition]) for leg, composition in recovery.legs.items()],
            [
                (self._pattern(r), self._at(r.departure), names.compositions[r.composition])
                for r in recovery.added_runs
            ],
            [(self._form(s), self._at(s.time), n // abs(n)) for s, n in net.items() for _ in range(abs(n))],
            [(names.stations[s], names.compositions[c], number) for s, c, number in recovery.borrowed],
            [
                (names.legs[leg], [self._at(t) for both in own for t in both])
                for leg, own in recovery.retimed.items()
            ],
            recovery.buses,
        )

    def _at(self, time: float) -> int:
        step, rest = divmod(time, self.names.step)
        if rest or not 0 <= step < LAST_STEP:
            raise KeyError(time)
        return int(step) + 1

    def _pattern(self, run: AddedRun) -> int:
        timing = run.timing or (timing_of(calls_of(self.scenario, run)) if self.scenario.slow else ())
        key = (
            run.stations,
            run.empty,
            timing and tuple((a - run.departure, b - run.departure) for a, b in timing),
        )
        if key not in self.patterns:
            self._add_pattern(*key)
            self.patterns[key] = len(self.patterns)
        return self.patterns[key]

    def _add_pattern(self, way: tuple[str, ...], empty: bool, timing: Timing) -> None:
        scenario, times, ends = (
            self.scenario,
            [self._at(time) - 1 for both in timing for time in both],
            way[:: len(way) - 1 or 1],
        )
        if len(way) < 2 or (timing and (len(timing) != len(way) - 1 or times[0] or times != sorted(times))):
            raise KeyError(way)
        km = sum(self.railway.sections[section].km for section in pairwise(way))
        passages: Records = added_passages(scenario, way, empty, to_crossover(scenario, way))
        passages.is_first = False  # so that it may not start at a closed station, as a planned train may
        if timing:
            passages.due_in, passages.due_out = times[::2], times[1::2]
        allowed = -(scenario.added_runs and way[0] != way[-1] and way[-1] in scenario.depots)
        for part in (*pairwise(way), *zip(way, way[1:], way[2:])):
            allowed &= open_ways(scenario, empty).compositions.get(part, 0)
        listed = way[0] in scenario.depots and (empty or scenario.routes is None or ends in scenario.routes)
        first = self.pattern_rows[-1][1] if self.pattern_rows else 0
        self.pattern_rows.append(
            (first, first + len(passages), *map(self.names.stations.get, ends), km, allowed, listed)
        )
        self.passages.append(passages)

    def _form(self, shunt: Shunt) -> int:
        if (key := (shunt.station, shunt.before, shunt.after)) not in self.forms:
            pieces = [
                (self.names.compositions[name] + 1, n) for side, n in zip(key[1:], (-1, 1)) for name in side
            ]
            station, first = self.railway.stations[shunt.station], len(self.pieces)
            may_add = key[1:] in shunt_forms(self.railway, station.id)
            self.form_rows.append(
                (self.names.stations[station.id], first, first + len(pieces), may_add, station.shunting)
            )
            self.forms[key] = len(self.forms)
            self.pieces += pieces
        return self.forms[key]


def _entries(lists: Sequence[Sequence[tuple[int, ...]]], width: int = 3) -> Entries:
    rows = np.fromiter(chain.from_iterable(chain.from_iterable(lists)), np.int32).reshape(-1, width)
    return Entries(ints(np.cumsum([0, *map(len, lists)])), rows)
