"""The constraints on rolling stock: a network of depots and time for each composition.

A depot's arcs carry the surplus or the lack against the planned day, since that is what is paid for. It has
a node only where a decision takes or gives something.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaluators.blockage.milp.timings import Arcs
from evaluators.blockage.milp.variables import LegChoice, Variables
from evaluators.milp.builder import ONE, Spans, stacked
from graphs.blockage.problem.day import names_of
from graphs.blockage.problem.depots import stock_stations
from graphs.blockage.problem.rows import borrow_weights
from graphs.bounds.program import Array

DAWN, NIGHT = -(1 << 30), 1 << 30


class Moves(NamedTuple):
    """Compositions that come to a depot, or go from it. Each field is a number, or an array of them."""

    columns: ArrayLike
    number: ArrayLike  # for each unit of the column; below 0 for what goes
    planned: ArrayLike  # the column's value on the planned day
    stands: ArrayLike  # the step from which it counts as standing
    ready: ArrayLike  # the step from which it counts as ready


class Depot(NamedTuple):
    """One composition at one station. Arc i lasts from `steps[i]` to `steps[i + 1]`."""

    station: str
    composition: str
    steps: Array
    surplus: Array
    lack: Array
    ready: list[Spans]
    counted: list[Spans]  # all that stands here, ready or not


class StockNetwork:
    def __init__(self, variables: Variables) -> None:
        self.v, self.builder = variables, variables.builder
        self.moves: dict[tuple[str, str], list[Moves]] = defaultdict(list)
        self.swaps: list[int] = []
        # What stands at a station, or does not, whatever the count of ready compositions says.
        self.besides: dict[tuple[str, str], list[Spans]] = defaultdict(list)
        self.ended: Counter[tuple[str, str]] = Counter()
        for legs in variables.trains:
            self._train(legs)
        self._added_runs()
        self._set_backs()
        self._shunts()
        self._borrowing()
        for station, composition, number in variables.railway.stock:
            self.moves[station, composition].append(Moves(ONE, number, 1, DAWN, DAWN))
        self.depots = [self._depot(*place, moves) for place, moves in self.moves.items()]
        self._room()

    def _take(self, leg: LegChoice, composition: str, arcs: Arcs) -> None:
        """A run starts. If that is later than it could, it is held."""
        (steps, columns), could = arcs, self.v.day.timetable.earliest[self.v.day.legs.first[leg.number]]
        self.moves[leg.origin, composition].append(Moves(columns, -1, 0, steps, steps))
        if leg.paths and (steps > could).any():
            if self.v.timings.can_hold(leg.number, np.array([could])):
                leg.delays.append((could, columns[steps > could]))
            else:
                self.builder.forbid(columns[steps > could])

    def _give(self, leg: LegChoice, composition: str, arcs: Arcs) -> None:
        """A run ends, and pays for being late."""
        steps, columns = arcs
        self.moves[leg.destination, composition].append(Moves(columns, 1, 0, steps, steps + self.v.turn))
        if leg.paths and not leg.train.empty:
            self.builder.charge(columns, self.v.prices.delay * (steps - leg.arrival))

    def _train(self, legs: list[LegChoice]) -> None:
        first, last, planned = legs[0], legs[-1], legs[0].train.composition
        for leg in legs:
            if ONE not in leg.runs.values():
                options = [*leg.runs.values(), *([leg.cancelled] if leg.cancelled else [])]
                self.builder.row("leg", dict.fromkeys(options, 1), 1, 1)
        ends = (
            (
                first,
                first.origin,
                Moves(ONE, -1, 1, first.departure, first.departure),
                self._take,
                first.starts,
            ),
            (
                last,
                last.destination,
                Moves(ONE, 1, 1, last.arrival, last.arrival + self.v.turn),
                self._give,
                last.ends,
            ),
        )
        for leg, station, as_planned, move, arcs in ends:
            # If the leg has timings, none of its columns is the planned day's: one that stays 0 stands in.
            column = self.builder.column("planned", 0) if leg.paths else leg.runs[planned]
            self.moves[station, planned].append(as_planned._replace(columns=column))
            for name in (name for name in leg.runs if leg.paths or name != planned):
                move(leg, name, arcs(name))
        for before, after in pairwise(legs):
            if before.runs[planned] != ONE or after.runs[planned] != ONE or before.paths or after.paths:
                self._junction(before, after)

    def _junction(self, before: LegChoice, after: LegChoice) -> None:
        """Between two legs a composition runs through, or one is given and another taken."""
        builder, table, call = self.builder, self.v.day.timetable, self.v.day.legs.first[after.number]
        given = {name: self._nodes("give", before.ends(name), 1) for name in before.runs}
        taken = {name: self._nodes("take", after.starts(name), -1) for name in after.runs}
        for name, (arcs, _) in given.items():
            self._give(before, name, arcs)
        for name, (arcs, _) in taken.items():
            self._take(after, name, arcs)
        for arcs, _ in () if before.train.empty else (*given.values(), *taken.values()):
            self.v.forbid_if_closed(after.origin, *arcs)
        both = [name for name in given if name in taken and len(taken[name][0].steps)]
        for name in both:
            ((arrivals, _), come), ((times, _), go) = given[name], taken[name]
            could = np.maximum(table.earliest[call], arrivals + table.dwell[call])
            in_time = (times[0] <= could) & (could <= times[-1])
            through = builder.columns("through", int(in_time.sum()))
            after.through += through.tolist()
            waits = self._waits(after, name, times)
            builder.enter(come[in_time], through, -1)
            builder.enter((go if waits is None else waits[0])[could[in_time] - times[0]], through)
            if waits is not None:
                builder.enter(go, waits[1])
        for name in both:
            (arrivals, give), (times, take) = given[name][0], taken[name][0]
            soonest = np.searchsorted(times, arrivals + table.dwell[call])
            for place in np.unique(soonest[soonest < len(times)]):
                alike = [*after.through, *give[soonest <= place].tolist(), *take[place:].tolist()]
                builder.row("run_through", dict.fromkeys(alike, 1), most=1)
        if not before.train.empty:
            self.swaps.append(builder.column("swap"))
            ends = [c for arcs, _ in (*given.values(), *taken.values()) for c in arcs.columns.tolist()]
            builder.row("swap", dict.fromkeys([*after.through, *ends], 1) | {self.swaps[-1]: -1}, most=1)

    def _nodes(self, kind: str, arcs: Arcs, sign: int) -> tuple[Arcs, Array]:
        """For each step at which a leg may arrive or leave: a column to end or start a run, and a node."""
        steps = np.unique(arcs.steps)
        own = Arcs(steps, self.builder.columns(kind, len(steps)))
        nodes = self.builder.rows("junction", len(steps), 0, 0, node=True)
        self.builder.enter(nodes[np.searchsorted(steps, arcs.steps)], arcs.columns, sign)
        self.builder.enter(nodes, own.columns, -sign)
        return own, nodes

    def _waits(self, leg: LegChoice, composition: str, times: Array) -> tuple[Array, Array] | None:
        """Nodes for a train that is held on its way through, and the columns by which it leaves them."""
        if len(times) < 2 or not self.v.timings.can_hold(leg.number, times):
            return None
        call, nodes = (
            self.v.day.legs.first[leg.number],
            self.builder.rows("call", len(times), 0, 0, node=True),
        )
        leaving = self.builder.columns("run_on", len(times))
        self.builder.enter(nodes, leaving, -1)
        if waits := self.v.timings.waits(leg.number, call, times, nodes):
            leg.waits.setdefault(call, []).append(waits)
            self.besides[leg.origin, composition].append(Spans(waits.columns, waits.steps, waits.steps + 1))
        return nodes, leaving

    def _set_backs(self) -> None:
        """A train that has ended counts as ready, but takes a track instead of room until it sets back."""
        v, links = self.v, defaultdict(list)
        for _, path in v.paths():
            for call, (steps, columns) in path.waits.items():
                if v.day.timetable.turns[call]:
                    self.besides[v.station(call), path.composition].append(Spans(columns, steps, steps + 1))
            for (call, _, leaves, ends, _), (steps, stays), (times, backs) in path.endings:
                place, ready = (v.station(call + 1), path.composition), np.maximum(leaves + v.turn, 0)
                self.moves[place] += [Moves(ends, 1, 0, ready, ready), Moves(backs, -1, 0, times, times)]
                self.besides[place].append(Spans(stays, steps, steps + 1, -1))
                self.ended[place] += 1
                links[place].append((times, backs, 1))
        for stage in v.stages:
            if stage.set_backs is not None:
                links[stage.way.stations[0], stage.composition].append((*stage.set_backs, -1))
        for some in links.values():
            steps, columns, signs = stacked(some, 3)
            self.builder.enter(self.builder.rows("set_back", v.end, 0, 0)[steps], columns, signs)

    def _added_runs(self) -> None:
        builder = self.builder
        nodes = {s: builder.rows("stage", len(s.steps), 0, 0, node=True) for s in self.v.stages}
        for stage in self.v.stages:
            for steps, columns in stage.all_starts():
                builder.enter(nodes[stage][np.searchsorted(stage.steps, steps)], columns)
            if stage.starts is not None:
                steps, columns = stage.starts
                self.moves[stage.way.stations[0], stage.composition].append(
                    Moves(columns, -1, 0, steps, steps)
                )
            for (steps, columns), lasts, onward in stage.exits:
                builder.enter(nodes[stage][np.searchsorted(stage.steps, steps)], columns, -1)
                if onward is None:
                    move = Moves(columns, 1, 0, steps + lasts, steps + lasts + self.v.turn)
                    self.moves[stage.way.stations[-1], stage.composition].append(move)
                else:
                    places = np.searchsorted(onward.steps, steps + lasts)
                    builder.enter(nodes[onward][places], columns)

    def _shunts(self) -> None:
        for station, (before, after), (steps, columns), planned in self.v.shunts:
            for name in before:
                self.moves[station, name].append(Moves(columns, -1, planned, steps, steps))
            for name in after:
                self.moves[station, name].append(Moves(columns, 1, planned, steps, steps + self.v.shunting))
        # Added shunts keep apart from each other by the rows of the recovery period.
        for kept in (shunt for shunt in self.v.shunts if shunt.planned):
            others = (s for s in self.v.shunts if s.station == kept.station and not s.planned)
            if added := [column for other in others if (column := other.arcs.at(kept.arcs.steps[0]))]:
                self.builder.row("one_shunt", dict.fromkeys([*added, kept.arcs.columns[0]], 1), most=1)

    def _borrowing(self) -> None:
        for place, column in self.v.borrowed.items():
            self.moves[place].append(Moves(column, 1, 0, 0, 0))
        names = names_of(self.v.railway)
        for limit, weights in zip(self.v.scenario.borrow_limit, borrow_weights(self.v.scenario)):
            terms = {
                column: weights[names.stations[station], names.compositions[name]]
                for (station, name), column in self.v.borrowed.items()
            }
            self.builder.row("borrow_limit", terms, most=limit.most)

    def _depot(self, station: str, composition: str, moves: list[Moves]) -> Depot:
        builder = self.builder
        columns, number, planned, stands, ready = stacked(moves, 5)
        free = columns != ONE
        steps = np.unique(ready[free])
        events = np.union1d(ready, [DAWN])
        as_planned = np.cumsum(np.bincount(np.searchsorted(events, ready), number * planned, len(events)))
        before, *fewest = np.minimum.reduceat(as_planned, [0, *np.searchsorted(events, steps)])
        if before < 0:
            builder.forbid(ONE)
        spare = np.array(fewest)
        room = self.v.scenario.depots.get(station, 0) // self.v.size(composition)
        room += self.ended[station, composition]
        needed = np.maximum(-spare, 0)
        surplus = builder.columns("surplus", len(steps), np.maximum(room - spare, needed), needed, False)
        lack = builder.columns("lack", len(steps), np.maximum(spare, 0), 0, False)
        places = np.searchsorted(steps, ready[free])
        net = np.bincount(places, (number * planned)[free], len(steps))
        nodes = builder.rows("stock", len(steps), net, net, node=True)
        builder.enter(nodes[places], columns[free], number[free])
        for arcs, sign in ((surplus, 1), (lack, -1)):
            builder.enter(nodes, arcs, -sign)
            builder.enter(nodes[1:], arcs[:-1], sign)
        steps = np.append(steps, NIGHT)
        is_ready = [
            Spans(ONE, events, np.append(events[1:], NIGHT), as_planned),
            Spans(surplus, steps[:-1], steps[1:], 1),
            Spans(lack, steps[:-1], steps[1:], -1),
        ]
        counted = [*is_ready, Spans(columns, stands, ready, number)]
        return Depot(station, composition, steps, surplus, lack, is_ready, counted)

    def _room(self) -> None:
        for station in map(self.v.railway.stations.__getitem__, stock_stations(self.v.scenario)[0]):
            self._standing("room", station.id, self.v.size, self.v.scenario.depots.get(station.id, 0))
            if station.platforms is not None:
                self._standing("platforms", station.id, lambda name: "+" in name, station.platforms)

    def _standing(self, kind: str, station: str, weight: Callable[[str], int], most: int) -> None:
        def spans() -> Iterator[Spans]:
            counted = [(depot[:2], depot.counted) for depot in self.depots]
            for (place, composition), some in (*counted, *self.besides.items()):
                for span in some if place == station and weight(composition) else ():
                    yield span._replace(weights=np.multiply(span.weights, weight(composition)))

        if counted := list(spans()):
            steps = np.unique(np.concatenate([np.asarray(span.first) for span in counted]))
            self.builder.at_each(kind, steps, counted, most)
