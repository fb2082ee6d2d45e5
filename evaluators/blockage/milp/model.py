"""The blockage's model, put together, and the way between its columns and plans."""

from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise

import numpy as np

from evaluators.blockage.checker.day import Day, read_day
from evaluators.blockage.milp.holding import keep_late_headways, keep_station_tracks
from evaluators.blockage.milp.journeys import charge_journeys
from evaluators.blockage.milp.late_units import keep_late_units
from evaluators.blockage.milp.loads import charge_denied
from evaluators.blockage.milp.objective import charge_costs
from evaluators.blockage.milp.restrictions import keep_closed_stations, keep_notice, keep_slow_running
from evaluators.blockage.milp.smoothness import limit_changes, mark_recovery
from evaluators.blockage.milp.stock import StockNetwork
from evaluators.blockage.milp.stretch import keep_stretches
from evaluators.blockage.milp.track import Headways, Slots, keep_limits, passages_of
from evaluators.blockage.milp.variables import LegChoice, Stage, Variables
from evaluators.blockage.milp.ways import hops_of
from evaluators.milp.builder import ONE
from evaluators.milp.model import Model
from evaluators.passengers.journeys import journey_model
from evaluators.passengers.loads import as_loads
from graphs.blockage.problem.day import calls_of, names_of, steps
from graphs.blockage.problem.past import timing_of
from graphs.blockage.problem.slow_running import slowed_on
from graphs.bounds.program import Array, Program
from instances.blockage.recovery import CANCELLED, AddedRun, Recovery, Timing, plan_of
from instances.blockage.scenario import BlockageScenario
from instances.errors import InputError
from instances.plan import Plan
from instances.railway import Shunt, Stock


class BlockageModel(Model):
    """The program's value is the plan's cost, less `lost_time` and `bus`."""

    def __init__(self, scenario: BlockageScenario) -> None:
        super().__init__()
        if scenario.travel.settle:
            cause = "makes the loads depend on the plan, which no exact model or bound can follow"
            raise InputError(f"scenario, travel.settle: {cause}; leave it out")
        self.v = v = Variables(as_loads(scenario), self.builder)
        stock, slots = StockNetwork(v), Slots(v)
        passages, tracks = passages_of(v, slots), keep_stretches(v, slots, Headways(v, slots).cliques)
        keep_limits(v, passages)
        keep_slow_running(v)
        keep_closed_stations(v)
        keep_notice(v)
        keep_late_units(v, stock.depots)
        mark_recovery(v)
        limit_changes(v, stock.depots)
        charge_costs(v, stock)
        if scenario.passengers == "journeys":
            charge_journeys(v, passages, tracks, journey_model(scenario))
        else:
            charge_denied(v, passages, tracks)
        self._slots = slots

    @cached_property
    def relaxed(self) -> Program:
        """For the bound. Late trains' conflicts would be most of the matrix, and add little to it."""
        return self.builder.program()

    @cached_property
    def program(self) -> Program:
        """The rows and columns of `relaxed`, and after them those of late trains' conflicts."""
        keep_late_headways(self.v, self._slots)
        keep_station_tracks(self.v, self._slots)
        return self.builder.program()

    def decisions(self, plan: Plan) -> Mapping[int, float] | None:
        v = self.v
        day = read_day(v.scenario, plan)
        recovery = day.recovery()
        values: dict[int, float] = dict.fromkeys(v.borrowed.values(), 0)
        for arcs in (*(way_out.arcs for _, way_out in v.exits()), *(shunt.arcs for shunt in v.shunts)):
            values |= dict.fromkeys(arcs.columns.tolist(), 0)
        for leg in v.legs:
            chosen = recovery.legs.get(leg.leg, leg.train.composition)
            values |= {column: name == chosen for name, column in leg.runs.items()}
        for _, path in v.paths():
            values |= {column: 0 for one in path.all_passes() for column in one.columns.tolist()}
            values |= {column: 0 for one in path.endings for column in one.sets_back.columns.tolist()}
        for arcs in (arcs for stage in v.stages for arcs in stage.all_starts()):
            values |= dict.fromkeys(arcs.columns.tolist(), 0)
        slowing = dict(self._zones_slowing(day))
        used = [column for leg in v.legs for column in self._passes_of(leg, day, recovery, slowing)]
        for run, added in zip(day.added_runs, recovery.added_runs):
            used += self._columns_of(added, any(ending.set_back is run for ending in day.endings))
        used += [v.borrowed.get((s, name)) for s, name, number in recovery.borrowed for _ in range(number)]
        used += self._shunt_columns(recovery)
        for column in used:
            if column is None:
                return None
            values[column] += 1
        return values | {ONE: 1}

    def _zones_slowing(self, day: Day) -> Iterator[tuple[int, int]]:
        """Each call that a planned train leaves, with the zones that then slow it."""
        v = self.v
        for run in day.planned_runs if v.scenario.slow else ():
            first, before, bits = calls_of(v.railway).first[names_of(v.railway).trains[run.train]], -1, 0
            for call, (leaves, _) in enumerate(run.timing, first + run.first):
                section = int(v.section[call])
                bits, before = (
                    slowed_on(v.day.timetable.zones, before, section, v.steps(leaves), bits)[0],
                    section,
                )
                yield call, bits

    def _passes_of(
        self, leg: LegChoice, day: Day, recovery: Recovery, slowing: Mapping[int, int]
    ) -> Iterator[int | None]:
        v, name = self.v, recovery.legs.get(leg.leg, leg.train.composition)
        if not leg.paths or name == CANCELLED:
            yield from [None] * (leg.leg in recovery.retimed)
            return
        calls = leg.train.calls[leg.leg.first : leg.leg.last + 1]
        timing = recovery.retimed.get(leg.leg, [(a.departure, b.arrival) for a, b in pairwise(calls)])
        times = steps(v.scenario, timing).tolist()
        path = next(
            (p for p in leg.paths if p.composition == name and times[0][0] in p.passes[0].enters), None
        )
        sections = [] if path is None else path.passes[: len(times)]
        if path is not None and len(times) < len(path.passes):
            ending = next((one for one in path.endings if one.passes.call == sections[-1].call), None)
            rest = leg.leg._replace(first=leg.leg.first + len(times))
            back = next(one.set_back for one in day.endings if one.rest == rest)
            sections = [*sections[:-1], ending.passes] if ending and back else []
            yield ending.sets_back.at(v.steps(back.departure)) if ending and back else None
        for one, (enters, leaves) in zip(sections, times):
            alike = (one.enters == enters) & (one.leaves == leaves) & (one.bits == slowing.get(one.call, 0))
            yield next(iter(one.columns[alike].tolist()), None)
        yield from [None] * (not sections)

    def _columns_of(self, run: AddedRun, sets_back: bool) -> Iterator[int | None]:
        v, step = self.v, self.v.steps(run.departure)
        hops = hops_of(v.scenario, run.stations) or (run.stations,)
        alike = (s for s in v.stages if (s.way.stations, s.composition, s.empty) == (hops[0], *run[2:4]))
        starts = ((s, s.set_backs if sets_back else s.starts) for s in alike)
        stage, start = next(
            ((s, arcs.at(step)) for s, arcs in starts if arcs and arcs.at(step)), (None, None)
        )
        yield start
        for following in (*hops[1:], None):
            exits = [e for e in stage.exits if e.arcs.at(step)] if stage else []
            way_out = next((e for e in exits if (e.onward and e.onward.way.stations) == following), None)
            if way_out is None:
                yield None
                return
            yield way_out.arcs.at(step)
            stage, step = way_out.onward, step + way_out.lasts

    def _shunt_columns(self, recovery: Recovery) -> Iterator[int | None]:
        v, dropped = self.v, Counter(recovery.dropped_shunts)
        for shunt, choice in zip(v.railway.shunts, v.shunts):
            dropped[shunt] -= 1
            if dropped[shunt] < 0:
                yield int(choice.arcs.columns[0])
        added = {(s.station, *s.form): s.arcs for s in v.shunts if not s.planned}
        for station, time, before, after in recovery.added_shunts:
            arcs = added.get((station, before, after))
            yield None if arcs is None else arcs.at(v.steps(time))

    def plan(self, x: Array) -> Plan:
        v, counts = self.v, np.rint(x).astype(int)
        legs, retimed = {}, {}
        for leg in v.legs:
            chosen = next((name for name, column in leg.runs.items() if counts[column]), CANCELLED)
            if chosen != leg.train.composition:
                legs[leg.leg] = chosen
            if timing := self._timing(leg, counts):
                retimed[leg.leg] = timing
        added: list[Shunt] = []
        dropped: list[Shunt] = []
        for station, form, (times, columns), planned in v.shunts:
            differs = times[counts[columns] != planned].tolist()
            (dropped if planned else added).extend(Shunt(station, v.minutes(t), *form) for t in differs)
        borrowed = [Stock(*place, int(counts[c])) for place, c in v.borrowed.items() if counts[c]]
        runs = [
            self._follow(stage, step, counts)
            for stage in v.stages
            for starts in stage.all_starts()
            for step in np.repeat(starts.steps, counts[starts.columns]).tolist()
        ]
        recovery = Recovery(legs, tuple(runs), tuple(added), tuple(dropped), tuple(borrowed), retimed)
        return plan_of(v.scenario, recovery)

    def _timing(self, leg: LegChoice, counts: Array) -> Timing:
        made = sorted(
            (one.call, one.enters[at], one.leaves[at])
            for path in leg.paths
            for one in path.all_passes()
            for at in np.flatnonzero(counts[one.columns])
        )
        return timing_of(self.v.scenario, np.array(made)[:, 1:]) if made else ()

    def _follow(self, first: Stage, departure: int, counts: Array) -> AddedRun:
        """One added run from its start to its end, taken out of `counts`."""
        stations, step = first.way.stations[:1], departure
        stage: Stage | None = first
        while stage is not None:
            stations += stage.way.stations[1:]
            way_out = next(e for e in stage.exits if (column := e.arcs.at(step)) and counts[column])
            counts[way_out.arcs.at(step)] -= 1
            stage, step = way_out.onward, step + way_out.lasts
        return AddedRun(stations, self.v.minutes(departure), first.composition, first.empty)
