"""The decisions of a blockage as columns. Times are the problem's: steps from `now`."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np

from evaluators.blockage.milp.timings import Arcs, Path, Timings
from evaluators.blockage.milp.ways import (
    Hop,
    Outlook,
    Route,
    Way,
    added_ways,
    after_first_hop,
    by_first_hop,
    routes_of,
)
from evaluators.milp.builder import ONE, Builder, stacked
from graphs.blockage.problem.closed_stations import is_closed_at
from graphs.blockage.problem.day import NEVER, calls_of, duration, leg_named, names_of, steps, window_of
from graphs.blockage.problem.hops import open_ways
from graphs.blockage.problem.past import given_day
from graphs.blockage.problem.prices import change_prices, prices_of
from graphs.blockage.problem.rows import on_offer
from graphs.blockage.problem.track import track_of
from graphs.bounds.program import Array
from instances.blockage.recovery import Leg
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import Form, shunt_forms
from instances.railway import Shunt, Train


@dataclass(eq=False)
class LegChoice:
    """A leg's columns. Outside the window it has ONE for its planned composition, and no other."""

    number: int
    leg: Leg
    train: Train
    departure: int  # as planned
    arrival: int
    runs: dict[str, int]  # by composition
    cancelled: int | None
    paths: list[Path] = field(default_factory=list)  # none if it always keeps its planned times
    waits: dict[int, list[Arcs]] = field(default_factory=dict)  # by call: held there, on its way
    delays: list[tuple[int, Array]] = field(default_factory=list)  # other holds: their start, their columns
    through: list[int] = field(default_factory=list)  # the columns by which it runs on from the leg before

    @property
    def origin(self) -> str:
        return self.train.calls[self.leg.first].station

    @property
    def destination(self) -> str:
        return self.train.calls[self.leg.last].station

    def starts(self, composition: str) -> Arcs:
        """The columns by which it leaves with a composition, in no order."""
        own = (one for path in self.paths if path.composition == composition for one in path.starts())
        return self._arcs(composition, self.departure, [(one.enters, one.columns) for one in own])

    def ends(self, composition: str) -> Arcs:
        """The same for its arrival."""
        own = (path.passes[-1] for path in self.paths if path.composition == composition)
        return self._arcs(composition, self.arrival, [(one.leaves, one.columns) for one in own])

    def _arcs(self, composition: str, planned: int, timed: list[tuple[Array, Array]]) -> Arcs:
        return Arcs(*stacked(timed if self.paths else [(planned, self.runs[composition])], 2))


class Exit(NamedTuple):
    """Added runs that make a hop, and then end or go on to another stage, `lasts` steps after leaving."""

    arcs: Arcs
    lasts: int
    onward: "Stage | None"


@dataclass(eq=False)
class Stage:
    """Added runs of one composition, sort and price of change, about to make one hop."""

    way: Way
    composition: str
    empty: bool
    price: float
    steps: Array  # at which it may leave
    starts: Arcs | None = None
    set_backs: Arcs | None = None  # the starts that take a train away from where it has ended
    exits: list[Exit] = field(default_factory=list)

    def all_starts(self) -> list[Arcs]:
        return [arcs for arcs in (self.starts, self.set_backs) if arcs is not None]


class ShuntChoice(NamedTuple):
    """Shunts of one form at one station: a planned one that may be kept, or those that may be added."""

    station: str
    form: Form
    arcs: Arcs
    planned: bool


class Variables:
    def __init__(self, scenario: BlockageScenario, builder: Builder) -> None:
        self.scenario, self.railway, self.builder = scenario, scenario.railway, builder
        settings, self.day, self.track = self.railway.settings, given_day(scenario).day, track_of(scenario)
        self.step, self.end, self.headway = settings.step, window_of(scenario), self.track.headway
        self.turn, self.shunting = duration(scenario, settings.turn), duration(scenario, settings.shunt)
        self.window, self.section = np.arange(self.end), calls_of(self.railway).section
        self.prices, self.change_price = prices_of(scenario), change_prices(scenario)
        prices = groupby(self.window.tolist(), self.change_price.__getitem__)
        self.periods = [(float(price), np.array(list(times))) for price, times in prices]
        # With no headway, as many runs may leave together as a depot can hold.
        self.abreast = 1 if self.headway else max(scenario.depots.values(), default=1)
        self.timings = Timings(scenario, self.day, builder)
        self.legs = list(self._legs())
        self.trains = [list(legs) for _, legs in groupby(self.legs, lambda leg: leg.leg.train)]
        self.stages = list(self._added_runs())
        present = self._unit_types_present()
        self.shunts = [*self._planned_shunts(), *self._added_shunts(present)]
        self.borrowed = self._borrowed(sorted({*present, *scenario.depots}))
        self.unsettled = builder.columns("unsettled", len(self.window))  # a change starts then or later

    def steps(self, minutes: float) -> int:
        return int(steps(self.scenario, minutes))

    def minutes(self, step: int) -> float:
        return self.scenario.now + step * self.step

    def station(self, call: int) -> str:
        return list(self.railway.stations)[calls_of(self.railway).station[call]]

    def forbid_if_closed(self, station: str, times: Array, columns: Array) -> None:
        if station in self.scenario.restrictions.closed:
            number = np.array(names_of(self.railway).stations[station])
            self.builder.forbid(columns[is_closed_at(self.scenario, number, times)])

    def paths(self) -> Iterator[tuple[LegChoice, Path]]:
        return ((leg, path) for leg in self.legs for path in leg.paths)

    def size(self, composition: str) -> int:
        return len(self.railway.compositions[composition].units)

    def exits(self) -> Iterator[tuple[Stage, Exit]]:
        return ((stage, way_out) for stage in self.stages for way_out in stage.exits)

    def _legs(self) -> Iterator[LegChoice]:
        (table, legs), reach = self.day, -NEVER
        for number, (first, last) in enumerate(zip(legs.first.tolist(), legs.last.tolist())):
            named, departure = leg_named(self.scenario, number), int(table.due_in[first])
            train, times = self.railway.trains[named.train], self.timings.departures(number, reach)
            runs, cancelled = {train.composition: ONE}, None
            may_cancel = train.empty or train.line not in self.scenario.keep_lines
            if 0 <= departure < self.end or (times is not None and 0 <= times[0] < self.end):
                runs = {
                    name: self.builder.column("leg")
                    for name in self.railway.compositions
                    if name == train.composition or self.railway.allows(train.line, name)
                }
                cancelled = self.builder.column("cancel") if may_cancel and departure >= 0 else None
            leg = LegChoice(number, named, train, departure, int(table.due_out[last - 1]), runs, cancelled)
            if times is not None:
                self._time(leg, times, may_cancel)
            arrival = max((path.passes[-1].leaves[-1] for path in leg.paths), default=leg.arrival)
            reach = arrival + table.dwell[last] if self.section[last] >= 0 else -NEVER
            yield leg

    def _time(self, leg: LegChoice, times: Array, may_end: bool) -> None:
        for name, column in leg.runs.items():
            periods = [(None, times)] if name == leg.train.composition else self.periods
            for price, period in periods:
                if len(own := np.intersect1d(times, period)):
                    leg.paths.append(self.timings.path(leg.number, name, price, own, may_end))
            self.builder.enter(self.builder.row("timing", {column: -1}, 0, 0), leg.starts(name).columns)
        for path in leg.paths:
            for call, waits in path.waits.items():
                leg.waits.setdefault(call, []).append(waits)
            for unhindered in (one for one in path.passes if one.enters[0] < 0 and len(one.leaves) > 1):
                start, alike = (
                    unhindered.leaves[0],
                    (p for p in path.all_passes() if p.call == unhindered.call),
                )
                leg.delays.append((start, np.concatenate([one.columns[one.leaves > start] for one in alike])))

    def _added_runs(self) -> Iterator[Stage]:
        scenario, known = self.scenario, {}
        open_ = {empty: open_ways(scenario, empty).compositions for empty in (True, False)}
        for value, name in enumerate(self.railway.compositions, start=1):
            endings = (e for _, path in self.paths() if path.composition == name for e in path.endings)
            ended = sorted({self.station(ending.passes.call + 1) for ending in endings})
            for empty, compositions in open_.items():
                ways = frozenset(way for way, bits in compositions.items() if bits >> value & 1)
                if ways not in known:
                    known[ways] = routes_of(scenario, ways, scenario.depots)
                routes, back = known[ways], routes_of(scenario, ways, ended)
                if not empty and scenario.routes is not None:
                    routes = [route for route in routes if (route[0][0], route[-1][-1]) in scenario.routes]
                for price, starts in self.periods:
                    yield from self._stages(routes, back, name, empty, price, starts)

    def _stages(
        self,
        routes: list[Route],
        back: list[Route],
        composition: str,
        empty: bool,
        price: float,
        starts: Array,
    ) -> Iterator[Stage]:
        kind = "empty" if empty else "emergency"
        waiting: dict[tuple[Outlook, Way], Stage] = {}

        def arcs(name: str, steps: Array) -> Arcs:
            return Arcs(steps, self.builder.columns(f"{kind}_{name}", len(steps), self.abreast))

        def reach(
            hop: Hop, outlook: Outlook, steps: Array, before: Way | None = None
        ) -> Iterator[tuple[Stage, Array]]:
            for way, own in added_ways(self.scenario, hop, empty, steps, before).items():
                stage = waiting.setdefault((outlook, way), Stage(way, composition, empty, price, own))
                stage.steps = np.union1d(stage.steps, own)
                yield stage, own

        for hop, outlook in by_first_hop(routes).items():
            for stage, own in reach(hop, outlook, starts):
                stage.starts = arcs("start", own)
        for hop, outlook in by_first_hop(back).items():
            for stage, own in reach(hop, outlook, starts):
                stage.set_backs = arcs("set_back", own)
        while waiting:
            # A stage leads only to shorter outlooks, so by now all its departures are known.
            outlook, way = max(waiting, key=lambda key: max(map(len, key[0])))
            stage = waiting.pop((outlook, way))
            steps, stations, running = stage.steps, way.stations, way.leaves[-1]
            if (stations,) in outlook:
                stage.exits.append(Exit(arcs("end", steps), running, None))
            lasts = running + (
                0 if empty else duration(self.scenario, self.railway.stations[stations[-1]].dwell)
            )
            for hop, rest in after_first_hop(outlook).items():
                for onward, own in reach(hop, rest, steps + lasts, way):
                    stage.exits.append(Exit(arcs("on", own - lasts), lasts, onward))
            yield stage

    def _unit_types_present(self) -> dict[str, set[str]]:
        """The unit types that can ever be of use at each station."""
        places = {(stock.station, stock.composition) for stock in self.railway.stock}
        places |= {(shunt.station, name) for shunt in self.railway.shunts for name in shunt.before}
        places |= {
            (end, name) for leg in self.legs for end in (leg.origin, leg.destination) for name in leg.runs
        }
        ends = {(stage.way.stations[end], stage.composition) for stage in self.stages for end in (0, -1)}
        places |= {place for place in ends if place[0] in self.scenario.depots}
        present: dict[str, set[str]] = defaultdict(set)
        for station, name in sorted(places):
            present[station] |= set(self.railway.compositions[name].units)
        return present

    def _planned_shunts(self) -> Iterator[ShuntChoice]:
        for station, time, before, after in self.railway.shunts:
            free = 0 <= self.steps(time) < self.end and self.railway.stations[station].shunting
            column = self.builder.column("keep_shunt") if free else ONE
            arcs = Arcs(np.array([self.steps(time)]), np.array([column]))
            yield ShuntChoice(station, (before, after), arcs, True)

    def _added_shunts(self, present: dict[str, set[str]]) -> Iterator[ShuntChoice]:
        planned = Counter(self.railway.shunts)
        for station, units in present.items():
            for form in shunt_forms(self.railway, station):
                if units & set("+".join(form[0]).split("+")):
                    new = [
                        t for t in self.window.tolist() if not planned[Shunt(station, self.minutes(t), *form)]
                    ]
                    arcs = Arcs(np.array(new, int), self.builder.columns("add_shunt", len(new)))
                    yield ShuntChoice(station, form, arcs, False)

    def _borrowed(self, stations: list[str]) -> dict[tuple[str, str], int]:
        # What is borrowed must find room, or leave at once.
        leaving = Counter(leg.origin for leg in self.legs if 0 in leg.starts(leg.train.composition).steps)
        for station in (a for a, _ in self.railway.sections if a in self.scenario.depots):
            leaving[station] += self.abreast
        offered, names = on_offer(self.scenario), names_of(self.railway)
        return {
            (station, name): self.builder.column(
                "borrow", self.scenario.depots.get(station, 0) // self.size(name) + leaving[station]
            )
            for station in stations
            for name in self.railway.compositions
            if offered[names.stations[station], names.compositions[name]]
        }
