"""The blockage's model, put together, and the way between its columns and plans."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np

from evaluators.blockage.checker.costs import change_starts
from evaluators.blockage.checker.day import Day, read_day
from evaluators.blockage.checker.failures import passers
from evaluators.blockage.milp.arcs import ADDED, Arcs, groups
from evaluators.blockage.milp.loads import charge_denied, charge_journeys
from evaluators.blockage.milp.places import BEYOND, HOLD, MOVE
from evaluators.blockage.milp.stock import Stock, run_shunts
from evaluators.blockage.milp.stretch import keep_stretches
from evaluators.blockage.milp.track import keep_track, owners_of
from evaluators.blockage.milp.trains import run_trains
from evaluators.blockage.milp.variables import Variables
from evaluators.milp.builder import ONE, Spans
from evaluators.milp.model import Model
from evaluators.passengers.journeys import journey_model
from evaluators.passengers.loads import as_loads
from graphs.blockage.problem.day import call_number, calls_of, duration, leg_named, steps, window_of
from graphs.bounds.paths import connected
from graphs.bounds.program import Array
from instances import railway
from instances.blockage.scenario import BlockageScenario
from instances.errors import InputError
from instances.plan import Plan
from instances.recovery import CANCELLED, AddedRun, Recovery, Timing, plan_of

MARGIN = 30  # minutes from the window's end to the horizon, by default


class BlockageModel(Model):
    """The program's value is the plan's cost, less `lost_time` and `bus`.

    A hold with no limit, or an added run, may go on past the *horizon*. The model then lets it run free of
    other trains, so it is a relaxation for any horizon, and exact if the best solution has no such run.
    """

    def __init__(self, scenario: BlockageScenario, margin: float = MARGIN) -> None:
        super().__init__()
        if scenario.travel.settle:
            cause = "makes the loads depend on the plan, which no exact model or bound can follow"
            raise InputError(f"scenario, travel.settle: {cause}; leave it out")
        horizon = window_of(scenario) + max(duration(scenario, margin), 1)
        self.v = v = Variables(as_loads(scenario), self.builder, horizon)
        stock, owners = Stock(v), owners_of(v)
        under_way = [Spans(stock.differences.columns, stock.differences.first, stock.differences.until)]
        for change, price in (*run_trains(v), *run_shunts(v)):
            self.builder.charge(
                change.columns, price * v.in_window(change.first, change.until) * change.weights
            )
            under_way.append(change)
        if scenario.max_changes is not None:
            self.builder.at_each("max_changes", np.arange(v.window), under_way, scenario.max_changes)
        keep_track(v, stock, owners)
        tracks = keep_stretches(v, owners)
        if scenario.passengers == "journeys":
            charge_journeys(v, tracks, journey_model(scenario))
        else:
            charge_denied(v, tracks)
        arcs = v.arcs
        self.beyond = arcs.column[arcs.state == BEYOND]
        self.added_holds = arcs.column[(arcs.call == ADDED) & (arcs.kind == HOLD) & ~arcs.ended]

    def rows_of(self, *kinds: str) -> Array:
        return np.fromiter(map(frozenset(kinds).__contains__, self.builder.row_kinds), bool)

    @cached_property
    def paths(self) -> Array:
        """A mask of the path rows, as `graphs.bounds.paths` has them."""
        return self.rows_of("path", "settling")

    @cached_property
    def between_trains(self) -> Array:
        """A mask of the rows that keep following trains apart: most of the matrix, but little of a bound."""
        return self.rows_of("slot", "headway", "tracks", "set_back", "wrong_line", "followers")

    def decisions(self, plan: Plan) -> Mapping[int, float] | None:
        """No passage is made but the plan's, and its added runs start. The paths follow from that."""
        v, arcs, day = self.v, self.v.arcs, read_day(self.v.scenario, plan)
        made, moves = np.array(list(self._passages(day)), int).reshape(-1, 11).T, arcs.kind == MOVE
        own = [arcs.call, arcs.section, arcs.onward, arcs.composition, arcs.carries, arcs.enters, arcs.leaves]
        own += [arcs.starts, arcs.starts & arcs.ended, arcs.passing, arcs.changes_stop]
        first, group = groups(*map(np.concatenate, zip(own, made)))
        group, wanted = np.split(group, [len(moves)])
        counts = np.bincount(wanted, minlength=len(first))[group] * (moves & (arcs.state != BEYOND))
        is_open = (counts > 0) | ~moves
        is_open[is_open] = connected(arcs.tail[is_open].astype(int), arcs.head[is_open].astype(int), v.nodes)
        if not np.isin(wanted, group[is_open & moves]).all() or ONE in arcs.column[~is_open]:
            return None
        starts = is_open & (arcs.call == ADDED) & arcs.starts & ~arcs.ended
        values: dict[int, float] = dict.fromkeys(arcs.column[~is_open].tolist(), 0)
        values |= dict(zip(arcs.column[starts].tolist(), counts[starts].tolist()))
        values |= {column: v.day.legs.first[leg] not in made[0] for leg, column in v.cancelled.items()}
        shunts, borrowed = Counter(plan.shunts), Counter[tuple[str, int]]()
        for station, form, times, columns, _ in v.shunts:
            for step, column in zip(times.tolist(), columns.tolist()):
                values[column] = shunts[shunt := railway.Shunt(station, v.minutes(step), *form)] > 0
                shunts[shunt] -= int(values[column])
        for station, name, number in day.borrowed:
            borrowed[station, v.names.compositions[name]] += number
        values |= {column: borrowed.pop(place, 0) for place, column in v.borrowed.items()}
        return None if shunts.total() or borrowed else values

    def far_from(self, plan: Plan, minutes: float) -> Array:
        """The columns by which a train is so much later than in a plan, or a change starts so much later."""
        v, day, arcs = self.v, read_day(self.v.scenario, plan), self.v.arcs.planned()
        call, leaves = np.array(list(self._passages(day)), int).reshape(-1, 11).T[[0, 6]]
        latest, slack = v.day.times.leaves.astype(int), duration(v.scenario, minutes)
        np.maximum.at(latest, call[call != ADDED], leaves[call != ADDED])
        last = v.steps(max(change_starts(v.scenario, day), default=v.scenario.now))
        return np.append(
            arcs.column[arcs.leaves > latest[arcs.call] + slack], v.unsettled[last + slack + 1 :]
        )

    def _passages(self, day: Day) -> Iterator[tuple[int, ...]]:
        v, set_backs = self.v, {id(ending.set_back) for ending in day.endings}
        beside = {
            (leg.train, leg.first + at + step)
            for failure in v.scenario.failures
            for leg, at in passers(v.scenario, day, failure)
            for step in range(len(failure.bypass) - 1)
        }
        for run in day.runs:
            sections = [v.names.sections[a.station, b.station] for a, b in pairwise(run.calls)] + [-1]
            first, value = call_number(v.railway, run.train, run.first) if run.planned else 0, run.composition
            for at, times in enumerate(steps(v.scenario, run.timing).tolist()):
                call, starts = first + at if run.planned else ADDED, (not at, not at and id(run) in set_backs)
                yield (
                    call,
                    *sections[at : at + 2],
                    v.names.compositions[value],
                    not run.empty,
                    *times,
                    *starts,
                    (run.train, run.first + at) in beside,
                    run.first + at + 1 in run.changed_stops,
                )

    def plan(self, x: Array) -> Plan:
        v, counts, names = self.v, np.rint(x).astype(int), list(self.v.names.compositions)
        used = v.arcs.where(np.repeat(np.arange(len(v.arcs.call)), counts[v.arcs.column]))
        moves, legs, retimed = used.where(used.kind == MOVE), {}, {}
        due, day = v.day.passages, v.day.legs
        late = moves.planned()
        late = late.call[
            (late.enters != due.due_in[late.call]) | (late.leaves != due.due_out[late.call]) | late.ends_early
        ]
        for leg in np.unique(v.places.leg_of[late]):
            retimed[leg_named(v.scenario, leg)] = self._timing(moves.of(day.first[leg], day.last[leg]))
        for leg in v.places.choices:
            name = next((names[value] for value in moves.of(day.first[leg]).composition), CANCELLED)
            if name != names[day.planned[leg]]:
                legs[leg_named(v.scenario, leg)] = name
        shunts: tuple[list[railway.Shunt], ...] = [], []
        for station, form, times, columns, planned in v.shunts:
            differs = times[counts[columns] != planned].tolist()
            shunts[planned].extend(railway.Shunt(station, v.minutes(t), *form) for t in differs)
        borrowed = [
            railway.Stock(at, names[c], int(counts[n])) for (at, c), n in v.borrowed.items() if counts[n]
        ]
        runs = tuple(self._added_runs(used.added()))
        added, dropped = map(tuple, shunts)
        calls, trains = calls_of(v.railway), list(v.railway.trains)
        changed = moves.call[moves.changes_stop].tolist()
        stops = frozenset(
            (trains[calls.train[at]], int(at + 1 - calls.first[calls.train[at]])) for at in changed
        )
        return plan_of(v.scenario, Recovery(legs, runs, added, dropped, tuple(borrowed), retimed, (), stops))

    def _timing(self, moves: Arcs) -> Timing:
        return tuple(zip(*(map(self.v.minutes, times.tolist()) for times in (moves.enters, moves.leaves))))

    def _added_runs(self, used: Arcs) -> Iterator[AddedRun]:
        v, stations, left = self.v, list(self.v.railway.stations), np.flatnonzero(~used.starts).tolist()
        for first in np.flatnonzero(used.starts):
            path = [int(first)]
            while not used.ends[path[-1]]:
                path.append(next(arc for arc in left if used.tail[arc] == used.head[path[-1]]))
                left.remove(path[-1])
            own = used.where(np.array([arc for arc in path if used.kind[arc] == MOVE]))
            way = tuple(stations[at] for at in (v.origin[own.section[0]], *v.destination[own.section]))
            name, timing = list(v.names.compositions)[own.composition[0]], self._timing(own)
            yield AddedRun(way, timing[0][0], name, not own.carries[0], timing)
