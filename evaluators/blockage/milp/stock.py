"""The constraints on rolling stock: a network of stations and time for each composition.

Its arcs carry the surplus or the lack against the planned day, since that is what is paid for. It has a node
only where a decision takes or gives something.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaluators.blockage.milp.arcs import SPAN, Arcs, keyed, step_of
from evaluators.blockage.milp.places import BEYOND, MOVE, TOWED
from evaluators.blockage.milp.variables import Variables
from evaluators.milp.builder import ONE, Spans, stacked
from graphs.blockage.problem.borrowing import borrow_weights
from graphs.blockage.problem.day import leg_number, planned_day
from graphs.blockage.problem.depots import stock_counts
from graphs.bounds.program import Array
from instances.blockage.late_units import LateUnits, late_units
from instances.blockage.withdrawals import units_out_of_service, withdrawals
from instances.recovery import Recovery


class Counts(NamedTuple):
    """Compositions at stations, for each unit of a column, from a first step until another."""

    columns: Array
    composition: Array
    station: Array
    first: Array
    until: Array
    number: Array


class Stock:
    """`planned` is [compositions, stations, steps] those that are ready on the planned day."""

    def __init__(self, v: Variables) -> None:
        self.v, self.builder, stations = v, v.builder, np.arange(len(v.railway.stations))
        self.planned = stock_counts(v.scenario, planned_day(v.scenario), Recovery(), stations, v.length, True)
        self.planned = self.planned[..., : v.length]
        self.has_stock = np.isin(list(v.railway.stations), v.depots)
        # Each is counted as standing from its `first` step, and as ready from its `until`.
        moves = Counts._make(
            stacked([*self._runs(), *self._shunts(), *self._borrowing(), *self._withdrawn()], 6)
        )
        self.moves = Counts._make(field[self.has_stock[moves.station]] for field in moves)
        # Where there is no stock, only a train that has ended can make a difference.
        ended = self._ended(v.turn, 1)
        away = [field[~self.has_stock[ended.station]] for field in ended]
        self.differences = own = Counts._make(stacked([*self._network(), away], 6))
        paid = np.cumsum([0, *v.change_price[:-1]])
        self.builder.charge(
            own.columns, paid[own.until.clip(0, v.window)] - paid[own.first.clip(0, v.window)]
        )
        self._keep_late_units()

    def _ended(self, after: int, number: int) -> Counts:
        """Trains that wait to set back, from so many steps after their arrival."""
        v = self.v
        own = v.arcs.where(v.arcs.ends_early | (v.arcs.ended & (v.arcs.kind != MOVE)))
        station = np.where(own.ends_early, v.destination[own.section], v.origin[own.section])
        since = np.where(own.ends_early, own.leaves + after, own.since)
        return Counts(own.column, own.composition, station, since, own.until, np.full(len(since), number))

    def _gives(self, own: Arcs) -> Array:
        """The arcs at whose end a composition comes to the stock, as a failed one does not."""
        retires = (own.blocks == TOWED) | (np.isin(own.call, list(self.v.places.failed)) & ~own.ends_early)
        return own.ends & ~retires

    def _runs(self) -> Iterator[Counts]:
        v = self.v
        take, give = v.moves.where(v.moves.starts), v.moves.where(self._gives(v.moves))
        taken = np.where(take.state == BEYOND, v.length - 1, take.enters)
        yield Counts(take.column, take.composition, v.origin[take.section], taken, taken, np.array(-1))
        ready = give.leaves + v.turn
        yield Counts(
            give.column, give.composition, v.destination[give.section], give.leaves, ready, np.array(1)
        )

    def _shunts(self) -> Iterator[tuple[ArrayLike, ...]]:
        v, values = self.v, self.v.names.compositions
        for station, (before, after), steps, columns, _ in v.shunts:
            yield from ((columns, values[c], v.names.stations[station], steps, steps, -1) for c in before)
            for name in after:
                yield columns, values[name], v.names.stations[station], steps, steps + v.shunting, 1

    def _withdrawals(self) -> Iterator[tuple[int, int, int, int, int, bool]]:
        v = self.v
        for station, composition, number, start, end, stands in withdrawals(v.scenario):
            first, until = (
                min(v.steps(start), v.length - 1),
                v.length if end == np.inf else min(v.steps(end), v.length - 1),
            )
            yield v.names.compositions[composition], v.names.stations[station], first, until, number, stands

    def _withdrawn(self) -> Iterator[tuple[ArrayLike, ...]]:
        for value, station, first, until, number, _ in self._withdrawals():
            yield ONE, value, station, first, first, -number
            if until < self.v.length:
                yield ONE, value, station, until, until, number

    def _borrowing(self) -> Iterator[tuple[ArrayLike, ...]]:
        v, stations = self.v, self.v.names.stations
        for limit, weights in zip(v.scenario.borrow_limit, borrow_weights(v.scenario)):
            terms = {column: weights[stations[at], value] for (at, value), column in v.borrowed.items()}
            self.builder.row("borrow_limit", terms, most=limit.most)
        for (station, value), column in v.borrowed.items():
            self.builder.charge(column, v.scenario.costs.borrow * v.sizes[value])
            self.builder.charge(order := self.builder.column("order"), v.prices.order)
            self.builder.row("order", {column: 1, order: -self.builder.upper[column]}, most=0)
            yield column, value, stations[station], 0, 0, 1

    def _network(self) -> Iterator[Counts]:
        """The surplus and the lack from each node to the next."""
        v, builder, moves, (_, width, length) = self.v, self.builder, self.moves, self.planned.shape
        at = (moves.composition * width + moves.station) * length + moves.until.clip(0)
        # What the planned day does, less what is sure to happen.
        due = np.diff(self.planned, axis=2, prepend=0)
        for where, name, number in v.railway.stock:
            due[v.names.compositions[name], v.names.stations[where], 0] -= number
        free, due = moves.columns != ONE, due.ravel()
        np.subtract.at(due, at[~free], moves.number[~free])
        keys = np.unique(np.concatenate([at[free], np.flatnonzero(due), at // length * length]))
        place, first = np.divmod(keys, length)
        is_last, (value, station) = np.diff(place, append=-1) != 0, np.divmod(place, width)
        until = np.where(is_last, length, np.roll(first, -1))
        spare = np.minimum.reduceat(
            np.append(self.planned.ravel(), 0), np.c_[keys, keys + until - first].ravel()
        )[::2]
        room = np.array([v.scenario.depots.get(one, 0) for one in v.railway.stations])[station]
        is_open = (until > v.horizon) | np.isin(station, self._ended(0, 1).station)
        room = np.where(is_open, v.fleet, room) // v.sizes[value]
        surplus = builder.columns("surplus", len(keys), np.maximum(room - spare, 0), (-spare).clip(0), False)
        lack = builder.columns("lack", len(keys), spare.clip(0), 0, False)
        nodes = builder.rows("stock", len(keys), due[keys], due[keys], node=True)
        builder.enter(nodes[np.searchsorted(keys, at[free])], moves.columns[free], moves.number[free])
        builder.charge(lack, v.scenario.costs.off_balance * v.sizes[value] * is_last)
        if out := units_out_of_service(v.scenario):
            excused = builder.columns("out_of_service", 1, out, 0, False)
            builder.charge(excused, -v.scenario.costs.off_balance)
            terms = dict(zip(lack[is_last].tolist(), (-v.sizes[value[is_last]]).tolist()))
            builder.row("out_of_service", terms | {excused[0]: 1}, most=0)
        for arcs, sign in ((surplus, 1), (lack, -1)):
            builder.enter(nodes, arcs, -sign)
            builder.enter(nodes[1:][~is_last[:-1]], arcs[~is_last], sign)
            yield Counts(arcs, value, station, first, until, np.array(sign))

    def standing(self) -> Counts:
        """What stands at each station, beyond what is ready on the planned day."""
        v = self.v
        beyond = v.moves.where(v.moves.state == BEYOND)
        give, take = beyond.where(self._gives(beyond)), beyond.where(beyond.starts)
        parts: tuple[Sequence[ArrayLike], ...] = (
            self.differences,
            self.moves,
            # A train that has ended counts as ready, but takes a track instead of room.
            self._ended(0, -1),
            *((ONE, *one[:5]) for one in self._withdrawals() if one[5]),
            # Past the horizon it is not known when a composition comes or goes, so it takes no room.
            (give.column, give.composition, v.destination[give.section], give.leaves, v.length, -1),
            (take.column, take.composition, v.origin[take.section], take.enters, v.length - 1, -1),
        )
        return Counts._make(stacked(parts, 6))

    def _keep_late_units(self) -> None:
        """A late train's units stay among those that are ready."""
        v, own, width = self.v, self.differences, self.planned.shape[1]
        if late := [self._late(units) for units in late_units(v.scenario)]:
            keys = np.unique(np.concatenate([one[1] for one in late]))
            place = own.composition * width + own.station
            ready = Spans(own.columns, keyed(place, own.first), keyed(place, own.until), -own.number)
            planned = self.planned.reshape(-1, v.length)[keys // SPAN, step_of(keys).clip(max=v.length - 1)]
            self.builder.at_each("late_units", keys, [*late, ready], planned)

    def _late(self, units: LateUnits) -> Spans:
        """A column for each step, which is 1 at least if the units then stand there."""
        v, builder, legs = self.v, self.builder, self.v.day.legs
        steps = np.arange(v.steps(units.start), v.steps(units.end))
        value = v.names.compositions[units.composition]
        stands = builder.columns("late_units", len(steps), 1, 0, False)
        rows = builder.rows("late_units_stand", len(steps), 0, np.inf)
        builder.enter(rows, stands)
        if units.unless is not None:
            own = v.moves.of(legs.first[leg_number(v.scenario, units.unless)])
            builder.enter(*(each.ravel() for each in np.meshgrid(rows, own.column[own.composition == value])))
        if units.brought_by is not None:
            own = v.moves.of(legs.last[leg_number(v.scenario, units.brought_by)] - 1)
            is_there = (own.leaves + v.turn <= steps[:, None]) & (own.state != BEYOND)
            row, arc = np.nonzero(is_there & (own.composition == value))
            builder.enter(rows[row], own.column[arc], -1)
        else:
            made = units.made_by and v.shunts[v.railway.shunts.index(units.made_by)].columns[0]
            builder.enter(rows, made or ONE, -1)
        keys = keyed(value * self.planned.shape[1] + v.names.stations[units.station], steps)
        return Spans(stands, keys, keys + 1)


def run_shunts(v: Variables) -> Iterator[tuple[Spans, Array]]:
    """Write their rows and costs. Yields their changes under way, each with its price for a step."""
    builder, costs, added = v.builder, v.scenario.costs, [one for one in v.shunts if not one.planned]
    # One row both counts a station's added shunts for the recovery period, and keeps them to one a step.
    v.unsettle(*stacked([(one.columns, one.steps, v.names.stations[one.station]) for one in added], 3))
    for station, _, steps, columns, planned in (one for one in v.shunts if one.columns[0] != ONE):
        price, sign = v.change_price[steps], -1 if planned else 1
        builder.charge(columns, costs.shunt + sign * costs.order)
        yield Spans(columns, steps, steps + v.shunting, sign), price
        if planned:
            builder.charge(ONE, costs.order - costs.shunt)
            builder.row("recovery", {columns[0]: 1, v.unsettled[steps[0]]: 1}, least=1)
            others = (c for one in added if one.station == station for c in one.columns[one.steps == steps])
            builder.row("one_shunt", dict.fromkeys([*others, columns[0]], 1), most=1)
            yield Spans(np.array([ONE]), steps, steps + v.shunting), price
