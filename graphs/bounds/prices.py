"""Prices for a program's rows, by a first-order method on its linear relaxation.

Any prices at all give a valid bound, so the method may stop whenever time is up. It is the restarted,
reflected Halpern form of the primal-dual hybrid gradient method (Lu and Yang, 2024).
"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints, floats, ints
from graphs.bounds.program import Array, Program
from graphs.jit import compiling, lean

STRIDE = 50  # iterations between looks at the clock
STRIDES_A_LOOK = 8  # working out the bound takes as long as ten iterations or so
MOST_STRIDES = 80  # by then a small program has more to gain from new paths
FIRST_WEIGHT = 10  # prices come out about this many times the mean cost of a column
WIDE = 30  # a continuous column is measured in so many parts of its range, if those are larger than 1
STILL, CLOSE = 1e-3, 1e-4  # when to stop: how far the iterate moves, and the relative gap


class Side(NamedTuple):
    """The columns or the rows of the scaled program, with their part of the iterate."""

    first: Ints  # where each one's entries begin
    other: Array  # by entry: the row of a column's entry, or the column of a row's
    values: Array  # by entry
    low: Floats  # the limits of a column's value, or of a row's sum
    high: Floats
    point: Floats  # values of columns, or prices of rows
    anchor: Floats  # the point at the last restart
    projected: Floats  # the last step's end, which keeps the limits
    pull: Floats  # what the other side adds up to here; left at 0 between steps


@lean
def _spread(side: Side, index: int, amount: float, pull: Floats) -> None:
    for entry in range(side.first[index], side.first[index + 1]):
        pull[side.other[entry]] += amount * side.values[entry]


@lean
def _iterate(columns: Side, rows: Side, cost: Floats, weight: float, since: int) -> tuple[float, float]:
    """One step, `since` steps after a restart. Returns the squares of how far columns and rows moved."""
    share, primal, dual = (since + 1) / (since + 2), 0.0, 0.0
    step = 1 / weight
    for j in range(len(cost)):
        x = columns.point[j]
        moved = min(max(x - step * (cost[j] - columns.pull[j]), columns.low[j]), columns.high[j])
        reflected = 2 * moved - x
        primal += (moved - x) ** 2
        columns.projected[j], columns.pull[j] = moved, 0.0
        columns.point[j] = share * reflected + (1 - share) * columns.anchor[j]
        if reflected != 0:
            _spread(columns, j, reflected, rows.pull)
    for i in range(len(rows.point)):
        y = rows.point[i]
        moved = max(y + weight * (rows.low[i] - rows.pull[i]), 0.0)
        moved += min(y + weight * (rows.high[i] - rows.pull[i]), 0.0)
        dual += (moved - y) ** 2
        rows.projected[i], rows.pull[i] = moved, 0.0
        rows.point[i] = share * (2 * moved - y) + (1 - share) * rows.anchor[i]
        if rows.point[i] != 0:
            _spread(rows, i, rows.point[i], columns.pull)
    return primal, dual


def bound_at(program: Program, prices: Array, reduced: Array | None = None) -> float:
    """The least that a solution can cost, if rows are paid for at these prices instead of being kept."""
    reduced, paid = program.reduced_costs(prices) if reduced is None else reduced, prices != 0
    sides = np.where(prices > 0, program.least, program.most)
    cheapest = np.where(reduced > 0, program.lower, program.upper)
    return program.offset + float(prices[paid] @ sides[paid] + reduced @ cheapest)


def _scales(program: Program) -> tuple[Array, Array]:
    """Factors for the rows and the columns that bring the matrix's norm below 1."""
    unit = np.where(program.integer, 1, np.maximum((program.upper - program.lower) / WIDE, 1))
    size = np.abs(program.values) * unit[program.columns]
    by_row = np.full(len(program.least), 1e-9)
    np.maximum.at(by_row, program.rows, size)
    size /= by_row[program.rows]
    by_column = np.full(len(program.cost), 1e-9)
    np.maximum.at(by_column, program.columns, size)
    size /= by_column[program.columns]
    row_sums = np.maximum(program.row_sums(size), 1)
    column_sums = np.maximum(np.bincount(program.columns, size, len(by_column)), 1)
    by_row[by_row == 1e-9] = 1
    by_column[by_column == 1e-9] = 1
    return 0.998 / (by_row * np.sqrt(row_sums)), unit / (by_column * np.sqrt(column_sums))


def _side(own: Array, other: Array, values: Array, low: Array, high: Array) -> Side:
    order = np.argsort(own, kind="stable")
    first = np.searchsorted(own[order], np.arange(len(low) + 1))
    entries = other[order].astype(np.uint32), values[order].astype(np.float32)
    return Side(ints(first), *entries, floats(low), floats(high), *np.zeros((4, len(low))))


class Relaxation(NamedTuple):
    """A bound with the prices that prove it, and values of the columns that nearly keep the rows."""

    bound: float
    prices: Array
    x: Array


def relax(program: Program, seconds: float, prices: Array, x: Array) -> tuple[Array, Array, bool]:
    """Go on from some prices and values for this time, compiling apart; and whether they then stand still."""
    deadline = time.perf_counter() - compiling.seconds + seconds
    for stride, found in enumerate(_strides(program, prices, x), start=1):
        prices, x, error = found
        if time.perf_counter() - compiling.seconds >= deadline or stride == MOST_STRIDES:
            break
        if stride % STRIDES_A_LOOK == 0 and error < STILL:
            bound = bound_at(program, prices)
            if program.value(x) - bound < CLOSE * max(abs(bound), 1):
                return prices, x, True
    return prices, x, False


def _strides(program: Program, prices: Array, x: Array) -> Iterator[tuple[Array, Array, float]]:
    """Prices and values, stride after stride, with how far the values still move."""
    by_row, by_column = _scales(program)
    values = program.values * by_row[program.rows] * by_column[program.columns]
    cost = program.cost * by_column
    limits = program.lower / by_column, program.upper / by_column
    columns = _side(program.columns, program.rows, values, *limits)
    rows = _side(program.rows, program.columns, values, program.least * by_row, program.most * by_row)
    weight = FIRST_WEIGHT * float(np.abs(cost).sum()) / max(len(cost), 1) or 1.0
    columns.projected[:], rows.projected[:] = x / by_column, prices / by_row
    _restart(columns, rows, weight)
    total, since, at_restart, last = 0, 0, math.inf, math.inf
    while True:
        for _ in range(STRIDE):
            primal, dual = _iterate(columns, rows, cost, weight, since)
            error = math.sqrt(weight * primal + dual / weight)
            at_restart = error if since == 0 else at_restart
            since += 1
        total += STRIDE
        yield rows.projected * by_row, columns.projected * by_column, error / math.sqrt(weight)
        if error < 0.2 * at_restart or last < error < 0.8 * at_restart or since >= 0.36 * total:
            weight = _restart(columns, rows, weight)
            since, error = 0, math.inf
        last = error


def _restart(columns: Side, rows: Side, weight: float) -> float:
    """Anchor both sides where they are. Returns a weight that balances how far the two have come."""
    moved = [float(np.linalg.norm(side.projected - side.anchor)) for side in (columns, rows)]
    for side in (columns, rows):
        side.point[:] = side.anchor[:] = side.projected
    entries = rows.values * np.repeat(rows.point, np.diff(rows.first))
    columns.pull[:] = np.bincount(rows.other, entries, len(columns.pull))
    balance = math.sqrt(weight * moved[1] / moved[0]) if min(moved) > 1e-9 else weight
    return min(max(balance, weight / 4), 4 * weight)
