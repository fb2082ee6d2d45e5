"""The decisions of a blockage as columns, with the rows that make paths of the arcs."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaluators.blockage.milp.arcs import ADDED, arcs_of, groups, keyed, step_of
from evaluators.blockage.milp.places import BEYOND, MOVE, Places
from evaluators.milp.builder import ONE, Builder, Spans
from graphs.blockage.problem.borrowing import on_offer
from graphs.blockage.problem.day import duration, section_ends, steps
from graphs.blockage.problem.depots import stock_stations
from graphs.blockage.problem.prices import prices_of
from graphs.blockage.track import track_of
from graphs.bounds.program import Array
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import Form, shunt_forms
from instances.railway import Shunt


class ShuntChoice(NamedTuple):
    """Shunts of one form at one station: a planned one that may be kept, or those that may be added."""

    station: str
    form: Form
    steps: Array
    columns: Array
    planned: bool


class Variables:
    """Places, arcs and the other columns. The horizon is a step beyond the window."""

    def __init__(self, scenario: BlockageScenario, builder: Builder, horizon: int) -> None:
        self.scenario, self.railway, self.builder = scenario, scenario.railway, builder
        self.places = places = Places(scenario, horizon)
        self.day, self.names, self.window, self.horizon = places.day, places.names, places.window, horizon
        self.prices, self.change_price = prices_of(scenario), places.change_price
        self.origin, self.destination = section_ends(self.railway).T
        settings = self.railway.settings
        self.turn, self.shunting = duration(scenario, settings.turn), duration(scenario, settings.shunt)
        self.sizes = np.array([0, *(len(one.units) for one in self.railway.compositions.values())])
        own = sum(self.sizes[self.names.compositions[name]] * n for _, name, n in self.railway.stock)
        self.fleet = int(max(own + sum(limit.most for limit in scenario.borrow_limit), 1))  # in units
        self.arcs, node_calls = arcs_of(places)
        self.nodes = len(node_calls)
        self.shunts = list(self._shunts())
        last = max([horizon, self.arcs.until.max(initial=0), *(one.steps.max() for one in self.shunts)])
        self.length = int(last) + self.turn + self.shunting + 2  # by then nothing moves
        self.depots = stock_stations(scenario)[0]
        self.track = track_of(scenario, self.depots, self.length)
        self.cancelled: dict[int, int] = {}  # by leg
        self._paths(node_calls)
        self.moves = self.arcs.where(self.arcs.kind == MOVE)
        self.on_track = self.arcs.where(self.arcs.state != BEYOND)
        self.borrowed = {
            (list(self.railway.stations)[station], value): builder.column("borrow", self.fleet)
            for station, value in np.argwhere(on_offer(scenario)).tolist()
            if value and list(self.railway.stations)[station] in self.depots
        }
        self.unsettled = self._recovery()  # by step: a change or a hold starts then or later

    def steps(self, minutes: float) -> int:
        return int(steps(self.scenario, minutes))

    def minutes(self, step: int) -> float:
        return self.scenario.now + step * self.railway.settings.step

    def in_window(self, first: ArrayLike, until: ArrayLike) -> Array:
        """How many steps of a period lie in the window."""
        return np.clip(until, 0, self.window) - np.clip(first, 0, self.window)

    def _paths(self, node_calls: Array) -> None:
        """Give the arcs columns. Two have the same if one always follows the other."""
        builder, arcs, legs = self.builder, self.arcs, self.day.legs
        into, out = (np.bincount(end + 1, minlength=self.nodes + 1)[1:] for end in (arcs.head, arcs.tail))
        before, number = np.zeros(len(into) + 1, int), np.arange(len(arcs.call))
        before[arcs.head] = number
        leader = np.where(np.append(into * out == 1, False)[arcs.tail], before[arcs.tail], number)
        while (leader != leader[leader]).any():
            leader = leader[leader]
        # Each leg is made once, from its first passage or from where it is at now; or it is cancelled.
        firsts = sorted({*legs.first[list(self.places.choices)].tolist(), *arcs.call[arcs.inside].tolist()})
        opens = np.where(arcs.inside, arcs.tail < 0, (arcs.kind == MOVE) & np.isin(arcs.call, firsts))
        row_of = np.searchsorted(firsts, arcs.call[opens])
        for leg in self.places.choices:
            if max(self.day.passages.due_in[legs.first[leg]], 0) < self.window and self.places.may_cancel(
                leg
            ):
                self.cancelled[leg] = builder.column("cancel")
        cancels = np.searchsorted(firsts, legs.first[list(self.cancelled)])
        is_sure = np.bincount(np.append(row_of, cancels), minlength=len(firsts))[row_of] == 1
        is_free = (leader == number) & ((arcs.tail >= 0) | (arcs.head >= 0) | (arcs.call == ADDED) | opens)
        is_free[leader[opens][is_sure]] = False
        is_single = (arcs.call != ADDED) | (
            (arcs.kind == MOVE) & (arcs.state != BEYOND) & (self.track.headway > 0)
        )
        most = np.full(len(number), self.fleet)
        most[leader[is_single]] = 1
        for kind, chosen in (
            ("train", is_free & (arcs.call != ADDED)),
            ("added", is_free & (arcs.call == ADDED)),
        ):
            arcs.column[chosen] = builder.columns(kind, int(chosen.sum()), most[chosen])
        arcs.column[:] = arcs.column[leader]
        nodes = np.flatnonzero(into * out > 1)
        # Beyond the horizon an added run's time stands still, so its nodes are ranked by their depth.
        rank, late = np.append(node_calls, 0), arcs.where((arcs.state == BEYOND) & (arcs.call == ADDED))
        rank[late.tail] += 1
        for _ in self.origin:
            np.maximum.at(rank, late.head, rank[late.tail] + (late.head >= 0))
        legs_rank = firsts + np.where(self.day.passages.has_left[firsts], -0.5, 0.5)
        order = np.argsort(np.append(rank[nodes], legs_rank), kind="stable")
        is_leg, rows = order >= len(nodes), np.empty(len(order), int)
        rows[order] = builder.rows("path", len(order), is_leg, is_leg, ~is_leg)
        row = np.full(len(into) + 1, -1)
        row[nodes] = rows[: len(nodes)]
        for end, sign in ((row[arcs.tail], 1), (row[arcs.head], -1)):
            builder.enter(end[end >= 0], arcs.column[end >= 0], sign)
        builder.enter(rows[len(nodes) + row_of], arcs.column[opens])
        builder.enter(rows[len(nodes) + cancels], np.array(list(self.cancelled.values()), int))

    def _shunts(self) -> Iterator[ShuntChoice]:
        planned, railway = Counter(self.railway.shunts), self.railway
        for station, time, before, after in railway.shunts:
            free = 0 <= self.steps(time) < self.window and railway.stations[station].shunting
            column = np.array([self.builder.column("keep_shunt") if free else ONE])
            yield ShuntChoice(station, (before, after), np.array([self.steps(time)]), column, True)
        for station in stock_stations(self.scenario)[0]:
            for form in shunt_forms(railway, station):
                times = range(self.places.notice, self.window)
                if new := [t for t in times if not planned[Shunt(station, self.minutes(t), *form)]]:
                    yield ShuntChoice(
                        station, form, np.array(new), self.builder.columns("shunt", len(new)), False
                    )

    def _recovery(self) -> Array:
        """A path through the window, which leaves it at the start of the last change."""
        builder, step = self.builder, self.railway.settings.step
        unsettled = builder.columns("unsettled", self.window)
        rows = builder.rows("settling", self.window, 0, 0)
        builder.enter(rows, unsettled, -1)
        builder.enter(rows[:-1], unsettled[1:])
        builder.enter(rows, builder.columns("last_change", self.window))
        builder.charge(unsettled, self.prices.recovery * np.where(np.arange(self.window), step, 1))
        return unsettled

    def unsettle(self, columns: Array, steps: Array, *rivals: Array, apart: int = 1) -> None:
        """These start changes at these steps. No two that are alike in `rivals` do within `apart` steps."""
        most = np.array(self.builder.upper)[columns]
        group = groups(*rivals, np.where(most > 1, columns, 0))[1]
        keys = np.unique(keyed(group, steps))
        spans = Spans(columns, keyed(group, steps + 1 - apart), keyed(group, steps + 1), 1 / most)
        self.builder.enter(
            self.builder.at_each("recovery", keys, [spans], 0), self.unsettled[step_of(keys)], -1
        )
