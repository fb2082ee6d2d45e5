"""Plans, or their decisions, as a batch of arrays."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import chain, pairwise
from typing import Any, NamedTuple

import numpy as np

from evaluators.blockage.batch.arrays import FORM, NOT_RUN, PATTERN, Batch, Entries
from evaluators.blockage.checker.buses import bus_faults
from evaluators.blockage.checker.closed_stations import stop_violations
from evaluators.blockage.checker.day import read_day, timing_of
from graphs.arrays import ints, ragged
from graphs.blockage.passages import NEVER, new_passages
from graphs.blockage.problem.day import leg_named, names_of, planned_day
from graphs.blockage.problem.hops import added_passages, open_ways, to_crossover
from graphs.blockage.problem.past import joined_records
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import shunt_forms
from instances.errors import InputError
from instances.plan import Bus, Plan
from instances.railway import Shunt, Stock
from instances.recovery import CANCELLED, AddedRun, Leg, Recovery, Timing, calls_of, plan_of

LAST_STEP = NEVER // 2  # of a batch; any later, and the difference of two might not fit an occupation

Row = tuple[int, int, int]


class Numbering:
    """The numbers by which a batch knows the stations, sections, compositions, legs and times."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self.step = scenario.railway.settings.step
        self.stations, self.sections = names_of(scenario.railway)[:2]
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
    changed_stops: frozenset[tuple[str, int]] = frozenset()


class Encoder:
    """Numbers the patterns of added runs and the forms of shunts as they turn up, and judges each once."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self.scenario, self.railway, self.names = scenario, scenario.railway, Numbering(scenario)
        self.numbers = self.names.compositions | {CANCELLED: NOT_RUN}
        self.planned = (planned_day(scenario).legs.composition - 1).astype(np.int16)
        self.planned_shunts = Counter(self.railway.shunts)
        self._at, self._soonest = cache(self._step_of), cache(self._soonest_of)
        self.patterns: dict[tuple[tuple[str, ...], bool, Timing], int] = {}  # as an `AddedRun` at 0:00
        self.pattern_rows: list[tuple[Any, ...]] = []
        self.passages = [new_passages(0)]
        self.allowed: list[list[int]] = []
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
            tuple(rows.changed_stops for rows in read),
            np.array(self.pattern_rows, PATTERN).view(np.recarray),
            self.passages[0],
            np.array(self.allowed, bool).reshape(-1, len(self.numbers)),
            np.array(self.form_rows, FORM).view(np.recarray),
            ints(self.pieces).reshape(-1, 2),
        )

    def decode(self, batch: Batch, plan: int) -> Plan:
        legs, patterns, forms = list(self.names.legs), list(self.patterns), list(self.forms)
        stations, names, step = list(self.names.stations), list(self.numbers), self.names.step
        runs, shunts, loans, late = (e.rows[e.first[plan] : e.first[plan + 1]].tolist() for e in batch[1:5])
        added, retimed = [], {}
        for pattern, at, composition in runs:
            (way, empty, timing), start = patterns[pattern], (at - 1) * step
            timing = tuple((enters + start, leaves + start) for enters, leaves in timing)
            added.append(AddedRun(way, start, names[composition], empty, timing))
        for leg, at, count in late:
            retimed[legs[leg]] = tuple(map(tuple, ((batch.times[at : at + count] - 1.0) * step).tolist()))
        moves = [(Shunt(forms[form][0], (at - 1) * step, *forms[form][1:]), n) for form, at, n in shunts]
        more, fewer = (tuple(shunt for shunt, n in moves if n == sign) for sign in (1, -1))
        changed = {
            legs[n]: names[batch.legs[plan, n]] for n in np.flatnonzero(batch.legs[plan] != self.planned)
        }
        borrowed = tuple(Stock(stations[at], names[composition], n) for at, composition, n in loans)
        others = batch.buses[plan], batch.changed_stops[plan]
        recovery = Recovery(changed, tuple(added), more, fewer, borrowed, retimed, *others)
        return plan_of(self.scenario, recovery)

    def _rows(self, plan: Plan | Recovery) -> Rows | None:
        if not isinstance(plan, Plan | Recovery):
            raise InputError(f"expected a Plan or a Recovery, not {type(plan).__name__}")
        if plan.buses and bus_faults(self.scenario, Plan((), buses=plan.buses)):
            return None
        # If it names something unusual, such as several legs as one, the whole plan will tell.
        with suppress(KeyError):
            if (
                isinstance(plan, Recovery)
                and not plan.changed_stops
                and all(map(self._is_usual, plan.retimed, plan.retimed.values()))
            ):
                return self._rows_of_recovery(plan)
        with suppress(KeyError, IndexError, ValueError):
            return self._rows_of_plan(plan if isinstance(plan, Plan) else plan_of(self.scenario, plan))
        return None

    def _soonest_of(self, leg: Leg) -> list[tuple[float, float]]:
        """The planned departure and the least dwell of each call that a leg leaves."""
        legs, passages = planned_day(self.scenario).legs, planned_day(self.scenario).passages
        own = passages[legs.first[self.names.legs[leg]] : legs.last[self.names.legs[leg]]]
        times = self.scenario.latest_now + own.due_in * float(self.names.step)
        return list(zip(times.tolist(), (own.dwell * self.names.step).tolist()))

    def _is_usual(self, leg: Leg, timing: Timing) -> bool:
        """Whether a timing makes one row of a plan, which is read as this leg."""
        calls, arrival = self._soonest(leg), -math.inf
        for (due, dwell), (enters, leaves) in zip(calls, timing):
            if enters < due or enters < arrival + dwell or leaves < enters:
                return False
            arrival = leaves
        return len(timing) == len(calls) or (
            0 < len(timing) < len(calls) and timing[0][0] < self.scenario.now
        )

    def _rows_of_plan(self, plan: Plan) -> Rows | None:
        day, closed = read_day(self.scenario, plan), self.scenario.restrictions.skippable
        if day.faults:
            return None
        rightly = not any(stop_violations(self.scenario, plan, day))
        for run, call in ((one, inner) for one in day.added_runs for inner in one.calls[1:-1]):
            passes = not call.stop or call.departure > call.arrival  # an empty run may be held
            rightly &= passes if run.empty else call.stop or call.station in closed
        rows = self._rows_of_recovery(replace(day.recovery(), buses=plan.buses))
        return rows._replace(stops_rightly=rightly, changed_stops=frozenset(day.changed_stops))

    def _rows_of_recovery(self, recovery: Recovery) -> Rows:
        names = self.names
        net = dict.fromkeys(recovery.added_shunts + recovery.dropped_shunts, 0)
        for shunt in recovery.dropped_shunts:
            net[shunt] = max(net[shunt] - 1, -self.planned_shunts[shunt])
        for shunt in recovery.added_shunts:
            net[shunt] += 1
        at, compositions = self._at, names.compositions
        return Rows(
            [(names.legs[leg], self.numbers[composition]) for leg, composition in recovery.legs.items()],
            [(self._pattern(r), at(r.departure), compositions[r.composition]) for r in recovery.added_runs],
            [(self._form(s), at(s.time), n // abs(n)) for s, n in net.items() for _ in range(abs(n))],
            [(names.stations[s], compositions[c], number) for s, c, number in recovery.borrowed],
            [(names.legs[leg], [*map(at, chain(*timing))]) for leg, timing in recovery.retimed.items()],
            recovery.buses,
        )

    def _step_of(self, time: float) -> int:
        step, rest = divmod(time, self.names.step)
        if rest or not 0 <= step < LAST_STEP:
            raise KeyError(time)
        return int(step) + 1

    def _pattern(self, run: AddedRun) -> int:
        timing = run.timing or (timing_of(calls_of(self.scenario, run)) if self.scenario.slow else ())
        timing = timing and tuple((a - run.departure, b - run.departure) for a, b in timing)
        if (key := (run.stations, run.empty, timing)) not in self.patterns:
            self._add_pattern(*key)
            self.patterns[key] = len(self.patterns)
        return self.patterns[key]

    def _add_pattern(self, way: tuple[str, ...], empty: bool, timing: Timing) -> None:
        scenario, times, ends = self.scenario, [self._at(t) - 1 for t in chain(*timing)], way[:1] + way[-1:]
        if len(way) < 2 or (timing and (len(timing) != len(way) - 1 or times[0] or times != sorted(times))):
            raise KeyError(way)
        km = sum(self.railway.sections[section].km for section in pairwise(way))
        passages = added_passages(scenario, way, empty, to_crossover(scenario, way))
        passages.is_first = False  # so that it may not start at a closed station, as a planned train may
        if timing:
            passages.due_in, passages.due_out = times[::2], times[1::2]
        allowed = -(scenario.added_runs and way[0] != way[-1] and way[-1] in scenario.depots)
        for part in (*pairwise(way), *zip(way, way[1:], way[2:])):
            allowed &= open_ways(scenario, empty).compositions.get(part, 0)
        listed = way[0] in scenario.depots and (empty or scenario.routes is None or ends in scenario.routes)
        first, stations = sum(map(len, self.passages)), map(self.names.stations.get, ends)
        self.pattern_rows.append((first, first + len(passages), *stations, km, listed))
        self.passages.append(passages)
        self.allowed.append([allowed >> value & 1 for value in range(len(self.numbers))])

    def _form(self, shunt: Shunt) -> int:
        if (key := (shunt.station, shunt.before, shunt.after)) not in self.forms:
            station, number = self.railway.stations[shunt.station], self.names.stations[shunt.station]
            pieces = [(self.names.compositions[c] + 1, n) for side, n in zip(key[1:], (-1, 1)) for c in side]
            first, may_add = len(self.pieces), key[1:] in shunt_forms(self.railway, station.id)
            self.form_rows.append((number, first, first + len(pieces), may_add, station.shunting))
            self.forms[key] = len(self.forms)
            self.pieces += pieces
        return self.forms[key]


def _entries(lists: Sequence[Sequence[tuple[int, ...]]], width: int = 3) -> Entries:
    rows = np.fromiter(chain.from_iterable(chain.from_iterable(lists)), np.int32).reshape(-1, width)
    return Entries(ints(np.cumsum([0, *map(len, lists)])), rows)
