"""A mixed-integer linear program as arrays, and ways to make one smaller."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
TOLERANCE = 1e-6


class Program(NamedTuple):
    """Minimise `offset + cost @ x` with `lower <= x <= upper` and `least <= matrix @ x <= most`."""

    offset: float
    cost: Array  # by column
    lower: Array  # by column, finite
    upper: Array  # by column, finite
    integer: Array  # by column
    least: Array  # by row
    most: Array  # by row
    node: Array  # by row: whether it says that what flows into a node of a network flows out again
    rows: Array  # by entry of the matrix, rising
    columns: Array  # by entry
    values: Array  # by entry

    def value(self, x: Array) -> float:
        return self.offset + float(self.cost @ x)

    def row_sums(self, entries: Array) -> Array:
        return np.bincount(self.rows, entries, len(self.least))

    def row_starts(self) -> Array:
        """Where each row's entries begin, and where the last one's end."""
        return np.searchsorted(self.rows, np.arange(len(self.least) + 1))

    def reduced_costs(self, prices: Array) -> Array:
        return self.cost - np.bincount(self.columns, self.values * prices[self.rows], len(self.cost))

    def plainly_infeasible(self) -> bool:
        """Whether a column has no value, or a row is out of reach whatever the columns' values."""
        low, high = self.reach()
        rows = (low > self.most + TOLERANCE) | (high < self.least - TOLERANCE)
        return bool((self.lower > self.upper).any() or rows.any())

    def reach(self) -> tuple[Array, Array]:
        """The least and the most that each row can sum to."""
        ends = self.values * self.lower[self.columns], self.values * self.upper[self.columns]
        return self.row_sums(np.minimum(*ends)), self.row_sums(np.maximum(*ends))

    def part(self, rows: Array, columns: Array, x: Array) -> "Program":
        """The rows and columns of two masks, with every other column held at its value in `x`."""
        held = np.where(columns, 0.0, x)
        shift = self.row_sums(self.values * held[self.columns])
        kept = np.flatnonzero(rows[self.rows] & columns[self.columns])
        return Program(
            self.value(held),
            self.cost[columns],
            self.lower[columns],
            self.upper[columns],
            self.integer[columns],
            (self.least - shift)[rows],
            (self.most - shift)[rows],
            self.node[rows],
            (np.cumsum(rows) - 1)[self.rows[kept]],
            (np.cumsum(columns) - 1)[self.columns[kept]],
            self.values[kept],
        )


class Core(NamedTuple):
    """What is left of a program without its fixed columns and the rows that cannot bind."""

    program: Program
    rows: Array  # a mask over the whole program's rows
    columns: Array  # a mask over its columns
    fixed: Array  # by column of the whole program: its value, if it is not in the core

    def whole(self, x: Array) -> Array:
        values = self.fixed.copy()
        values[self.columns] = x
        return values


def core_of(program: Program) -> Core:
    low, high = program.reach()
    rows = (low < program.least - TOLERANCE) | (high > program.most + TOLERANCE)
    columns = program.lower != program.upper
    return Core(program.part(rows, columns, program.lower), rows, columns, program.lower)
