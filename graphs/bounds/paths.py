"""Sweeps along the paths in a program: their prices, and how they make it smaller.

A *path row* is an equation in which the arcs that leave a node have 1, and those that come from earlier path
rows have -1. Where it sums to 1, a path begins.
"""

import numpy as np

from graphs.arrays import Flags, Floats, Longs
from graphs.bounds.prices import bound_at
from graphs.bounds.program import TOLERANCE, Array, Program, core_of
from graphs.jit import kernel, lean

LITTLE = 0.02  # a round that removes a smaller share of the columns is the last


@kernel
def _reached(starts: Longs, ends: Longs, nodes: int) -> Flags:
    reached, grows = np.zeros(nodes + 1, np.bool_), True
    reached[-1] = True
    while grows:
        grows = False
        for arc in range(len(starts)):
            if reached[starts[arc]] and not reached[ends[arc]]:
                reached[ends[arc]] = grows = True
    return reached


def connected(tails: Longs, heads: Longs, nodes: int) -> Flags:
    """The arcs that lie on a path from a tail of -1 to a head of -1. Quickest if they come in order."""
    backward = heads[::-1].copy(), tails[::-1].copy()
    return _reached(tails, heads, nodes)[tails] & _reached(*backward, nodes)[heads]


@lean
def _price(program: Program, first: Longs, rows: Longs, reduced: Floats, prices: Floats) -> None:
    """Take the prices off the costs; then price each of `rows` so that its cheapest way on is free."""
    columns, values = program.columns, program.values
    for row in range(len(prices)):
        for entry in range(first[row], first[row + 1] if prices[row] else 0):
            reduced[columns[entry]] -= prices[row] * values[entry]
    for row in rows:
        least = np.inf
        for entry in range(first[row], first[row + 1]):
            least = min(least, reduced[columns[entry]] if values[entry] > 0 else np.inf)
        if least < np.inf:
            prices[row] += least
            for entry in range(first[row], first[row + 1]):
                reduced[columns[entry]] -= least * values[entry]


@lean
def _add_up(program: Program, first: Longs, rows: Longs, own: Floats, total: Floats) -> None:
    """Add to each arc's own cost that of the cheapest way to it."""
    columns, values = program.columns, program.values
    for row in rows:
        least = np.inf
        for entry in range(first[row], first[row + 1]):
            least = min(least, total[columns[entry]] if values[entry] < 0 else np.inf)
        for entry in range(first[row], first[row + 1]):
            if values[entry] > 0:
                total[columns[entry]] = max(total[columns[entry]], least + own[columns[entry]])


@lean
def _propagate(program: Program, first: Longs, rows: Longs) -> None:
    """Narrow the range of each whole column to what the others leave it, row by row."""
    lower, upper = program.lower, program.upper
    for row in rows:
        low = high = 0.0
        for entry in range(first[row], first[row + 1]):
            value, column = program.values[entry], program.columns[entry]
            low += value * (lower[column] if value > 0 else upper[column])
            high += value * (upper[column] if value > 0 else lower[column])
        rise, fall = max(program.most[row] - low, 0.0), max(high - program.least[row], 0.0)
        for entry in range(first[row], first[row + 1]):
            value, column = program.values[entry], program.columns[entry]
            up, down = (rise, fall) if value > 0 else (fall, rise)
            if program.integer[column] and min(up, down) < abs(value) * (upper[column] - lower[column]):
                most = lower[column] + np.floor(up / abs(value) + TOLERANCE)
                least = upper[column] - np.floor(down / abs(value) + TOLERANCE)
                lower[column], upper[column] = max(lower[column], least), min(upper[column], most)


def sweep(program: Program, paths: Array, prices: Array, first: Longs) -> tuple[Array, Array]:
    """The prices with the best ones for the path rows of a mask, and the reduced costs at those.

    `first` are the program's row starts.
    """
    prices, reduced = prices * ~paths, program.cost.copy()
    _price(program, first, np.flatnonzero(paths)[::-1].copy(), reduced, prices)
    return prices, reduced


def narrowed(program: Program, paths: Array, prices: Array, cutoff: float) -> Program:
    """The program with each column's range cut to what a solution that costs at most `cutoff` may use.

    If there is no such solution, the result may be plainly infeasible.
    """
    lower, upper, columns = program.lower.copy(), program.upper.copy(), np.arange(len(program.cost))
    part = program._replace(lower=lower.copy(), upper=upper.copy())
    while True:
        if cutoff < np.inf:
            part = _within_cutoff(part, paths, prices, cutoff)
        rows = np.arange(len(part.least))
        _propagate(part, part.row_starts(), np.concatenate([rows[::-1], rows, rows[::-1]]))
        lower[columns], upper[columns] = part.lower, part.upper
        if part.plainly_infeasible() or (part.lower < part.upper).sum() >= (1 - LITTLE) * len(columns):
            return program._replace(lower=lower, upper=upper)
        core = core_of(part)
        part, columns, paths, prices = (
            core.program,
            columns[core.columns],
            paths[core.rows],
            prices[core.rows],
        )


def _within_cutoff(program: Program, paths: Array, prices: Array, cutoff: float) -> Program:
    prices, reduced = sweep(program, paths, prices, first := program.row_starts())
    slack = max(cutoff - bound_at(program, prices, reduced), 0) + 1e-3
    own = np.where(program.lower == 0, reduced.clip(0), 0)
    total = own.copy()
    _add_up(program, first, np.flatnonzero(paths & (program.least <= 0)), own, total)
    reach = np.where(program.integer, np.floor(slack / np.maximum(np.abs(reduced), 1e-9)), np.inf)
    upper = np.where(reduced > 0, np.minimum(program.upper, program.lower + reach), program.upper)
    return program._replace(
        lower=np.where(reduced < 0, np.maximum(program.lower, program.upper - reach), program.lower),
        upper=np.where(total > slack, 0, upper),
    )
