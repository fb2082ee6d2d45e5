"""A bound by column generation: the first-order method sees whole paths, and only those that may be of use.

Each round prices the rows on the paths so far. A sweep then gives a bound on the whole program, and the
cheapest path from each first arc.
"""

import math
import time
from itertools import count

import numpy as np

from graphs.arrays import spans
from graphs.bounds.paths import sweep
from graphs.bounds.prices import CLOSE, Relaxation, bound_at, relax
from graphs.bounds.program import Array, Program, core_of
from graphs.jit import compiling

ROUNDS = 9  # round n gets n / ROUNDS² of the time
PATIENCE = 6  # rounds in which the bound may stand still
KEPT = 6000  # paths, beside those in use


class Master:
    """The rows that are not nodes; with a column for each path so far, and for all that is no arc."""

    def __init__(self, whole: Program, nodes: Array) -> None:
        self.whole, everything = whole, np.ones(len(whole.cost), bool)
        self.tail, self.head = np.full((2, len(whole.cost)), -1)
        for ends, sign in ((self.tail, 1), (self.head, -1)):
            entries = nodes[whole.rows] & (whole.values * sign > 0)
            ends[whole.columns[entries]] = whole.rows[entries]
        self.sides = sides = whole.part(~nodes, everything, whole.lower)
        self.by_column = np.argsort(sides.columns, kind="stable")
        self.first = np.searchsorted(sides.columns[self.by_column], np.arange(len(whole.cost) + 1))
        is_plain = (self.tail < 0) & (self.head < 0) & ((np.diff(self.first) > 0) | (whole.cost != 0))
        self.program = sides.part(np.ones(len(sides.least), bool), is_plain, 0 * whole.lower)
        self.source, self.x = np.flatnonzero(is_plain), self.program.lower  # by column; a path's first arc
        self.is_solved = False

    def renew(self, prices: Array, reduced: Array) -> int:
        """Drop the dearest paths, and add those that are better than any from their first arc.

        Returns how many of those would lower the cost.
        """
        own, best = self.program.reduced_costs(prices), np.full(len(reduced), np.inf)
        is_idle = (self.head[self.source] >= 0) & (self.x <= 0)
        firsts = np.flatnonzero((self.tail < 0) & (self.head >= 0))
        most = max(np.sort(np.append(reduced[firsts], own[is_idle]))[:KEPT].max(initial=0), 0)
        kept = ~is_idle | (own <= most)
        self.program = self.program.part(np.ones(len(prices), bool), kept, 0 * self.x)
        np.minimum.at(best, self.source[kept], own[kept])
        new = firsts[(reduced[firsts] <= most) & (reduced[firsts] < best[firsts] - CLOSE)]
        self.source, self.x = np.append(self.source[kept], new), np.append(self.x[kept], 0 * new)
        self._add(new, *self._follow(new, reduced))
        return int((reduced[new] < -CLOSE).sum())

    def _follow(self, firsts: Array, reduced: Array) -> tuple[Array, Array]:
        """The cheapest path from each first arc, as pairs of its number and an arc."""
        onward, free = np.full(len(self.whole.least), -1), np.flatnonzero((self.tail >= 0) & (reduced < 1e-9))
        onward[self.tail[free]] = free
        numbers, arcs = [np.arange(len(firsts))], [firsts]
        while len(arcs[-1]) and len(arcs) < len(onward):
            goes_on = (self.head[arcs[-1]] >= 0) & (onward[self.head[arcs[-1]]] >= 0)
            numbers.append(numbers[-1][goes_on])
            arcs.append(onward[self.head[arcs[-1][goes_on]]])
        return np.concatenate(numbers), np.concatenate(arcs)

    def _add(self, firsts: Array, numbers: Array, arcs: Array) -> None:
        old, whole, counts = self.program, self.whole, self.first[arcs + 1] - self.first[arcs]
        entries, height = self.by_column[spans(self.first[arcs], counts)], len(old.least)
        places = np.repeat(numbers + len(old.cost), counts) * height + self.sides.rows[entries]
        places, place = np.unique(places, return_inverse=True)
        values = np.bincount(place, self.sides.values[entries], len(places))
        new = {
            "cost": np.bincount(numbers, whole.cost[arcs], len(firsts)),
            **{name: getattr(whole, name)[firsts] for name in ("lower", "upper", "integer")},
        } | {"rows": places % height, "columns": places // height, "values": values}
        fields = {name: np.append(getattr(old, name), more) for name, more in new.items()}
        self.program = old._replace(**fields)  # type: ignore[arg-type]

    def relax(self, prices: Array, seconds: float) -> Array:
        core = core_of(self.program)
        found, x, self.is_solved = relax(core.program, seconds, prices[core.rows], self.x[core.columns])
        self.x, prices = core.whole(x), np.zeros(len(prices))
        prices[core.rows] = found
        return prices


def relax_paths(program: Program, paths: Array, seconds: float) -> Relaxation:
    """The best bound that is found in this time, compiling apart; sooner if no path can better it.

    Of the arcs, only the first of each path have values.
    """
    nodes, prices, x = paths & program.node & (program.least == 0), np.zeros(len(paths)), program.lower
    # No solution costs more than this, so a higher bound proves that there is none.
    ceiling = program.value(np.where(program.cost > 0, program.upper, program.lower)) + 1
    best, master = Relaxation(-math.inf, prices, x), Master(program, nodes)
    bounds, first = [-math.inf], program.row_starts()
    deadline = time.perf_counter() - compiling.seconds + seconds
    for number in count(1):
        prices, reduced = sweep(program, nodes, prices, first)
        # The bound is concave, so it is often higher between two prices than at either.
        for each, costs in ((prices, reduced), sweep(program, paths, (prices + best.prices) / 2, first)):
            best = max(best, Relaxation(bound_at(program, each, costs), each, x), key=lambda one: one.bound)
        left = deadline - time.perf_counter() + compiling.seconds
        if left <= 0 or best.bound > ceiling:
            break
        bounds.append(best.bound)
        is_stuck = best.bound - bounds[-PATIENCE:][0] < CLOSE / 10 * max(abs(best.bound), 1)
        if not master.renew(prices[~nodes], reduced) and (master.is_solved or is_stuck):
            break
        own, prices = prices[~nodes], np.zeros(len(prices))
        prices[~nodes] = master.relax(own, min(left, seconds * number / ROUNDS**2))
        x = np.bincount(master.source, master.x, len(x))
    return best._replace(bound=math.inf) if best.bound > ceiling else best
