"""Writing a program block by block, with arrays where a block is large."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from graphs.bounds.program import Array, Program
from instances.errors import InputError

ONE = 0  # a column that is always 1, so that what is fixed can be written like what is not
MOST_COLUMNS = 3_000_000


class Spans(NamedTuple):
    """Columns that each count with a weight from a first step until another, which is excluded."""

    columns: ArrayLike
    first: ArrayLike
    until: ArrayLike
    weights: ArrayLike = 1.0


def ranges(first: Array, until: Array) -> tuple[Array, Array]:
    """For every whole number in each range: which range it is in, and the number."""
    lengths = np.maximum(until - first, 0)
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return owners, np.arange(len(owners)) + (first - np.cumsum(lengths) + lengths)[owners]


def stacked(records: Iterable[Sequence[ArrayLike]], width: int) -> list[Array]:
    """Records of numbers or of arrays of one length, as one array for each field."""
    plain, blocks = [], []
    for record in records:
        if any(isinstance(field, np.ndarray | list) for field in record):
            blocks.append(np.broadcast_arrays(*record))
        else:
            plain.append(record)
    if plain:
        blocks.append(tuple(np.array(field) for field in zip(*plain)))
    return [np.concatenate([block[i] for block in blocks] or [np.zeros(0, int)]) for i in range(width)]


def refuse_too_large(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise InputError(f"the exact model needs over {MOST_COLUMNS:,} variables; shorten the period")


class Builder:
    def __init__(self) -> None:
        self.column_kinds: list[str] = ["one"]
        self.lower: list[float] = [1.0]
        self.upper: list[float] = [1.0]
        self.integer: list[bool] = [False]
        self.row_kinds: list[str] = []
        self.least: list[float] = []
        self.most: list[float] = []
        self.node: list[bool] = []
        self._blocks: list[Sequence[ArrayLike]] = []
        self._rows: list[int] = []
        self._columns: list[int] = []
        self._values: list[float] = []
        self._charges: list[Sequence[ArrayLike]] = []
        self._forbidden: list[Sequence[ArrayLike]] = []

    def column(self, kind: str, upper: float = 1, lower: float = 0, integer: bool = True) -> int:
        self.column_kinds.append(kind)
        self.lower.append(lower)
        self.upper.append(upper)
        self.integer.append(integer)
        return len(self.lower) - 1

    def columns(
        self, kind: str, count: int, upper: ArrayLike = 1, lower: ArrayLike = 0, integer: bool = True
    ) -> Array:
        first = len(self.lower)
        refuse_too_large(first + count)
        self.column_kinds += [kind] * count
        self.lower += np.full(count, lower).tolist()
        self.upper += np.full(count, upper).tolist()
        self.integer += [integer] * count
        return np.arange(first, first + count)

    def row(
        self,
        kind: str,
        terms: Mapping[int, float] | Iterable[tuple[int, float]],
        least: float = -math.inf,
        most: float = math.inf,
        node: bool = False,
    ) -> int:
        row = len(self.least)
        self.row_kinds.append(kind)
        self.least.append(least)
        self.most.append(most)
        self.node.append(node)
        for column, value in terms.items() if isinstance(terms, Mapping) else terms:
            self._rows.append(row)
            self._columns.append(column)
            self._values.append(value)
        return row

    def rows(
        self,
        kind: str,
        count: int,
        least: ArrayLike = -math.inf,
        most: ArrayLike = math.inf,
        node: ArrayLike = False,
    ) -> Array:
        """Empty rows, for `enter` to fill."""
        self.row_kinds += [kind] * count
        self.least += np.full(count, least).tolist()
        self.most += np.full(count, most).tolist()
        self.node += np.full(count, node).tolist()
        return np.arange(len(self.least) - count, len(self.least))

    def enter(self, rows: ArrayLike, columns: ArrayLike, values: ArrayLike = 1.0) -> None:
        """Add to the matrix. Entries in one place are summed."""
        self._blocks.append((rows, columns, values))

    def at_each(
        self, kind: str, steps: Array, spans: Iterable[Spans], most: ArrayLike, least: ArrayLike = -math.inf
    ) -> Array:
        """A row for each of the rising `steps`: what counts at that step sums to no more than `most`."""
        rows = self.rows(kind, len(steps), least, most)
        columns, first, until, weights = stacked(spans, 4)
        owners, places = ranges(np.searchsorted(steps, first), np.searchsorted(steps, until))
        self.enter(rows[places], columns[owners], weights[owners])
        return rows

    def charge(self, columns: ArrayLike, costs: ArrayLike) -> None:
        self._charges.append((columns, costs))

    def forbid(self, columns: ArrayLike) -> None:
        """Hold columns at 0. To forbid ONE is to say that no plan exists."""
        self._forbidden.append((columns,))

    def program(self) -> Program:
        count = len(self.lower)
        singles = (np.array(self._rows, int), np.array(self._columns, int), np.array(self._values))
        rows, columns, values = stacked([*self._blocks, singles], 3)
        places = rows.astype(int) * count + columns.astype(int)
        order = np.argsort(places)
        places = places[order]
        firsts = np.flatnonzero(np.diff(places, prepend=-1))
        values = np.add.reduceat(values[order].astype(float), firsts)
        kept = np.abs(values) > 1e-9
        charged, costs = stacked(self._charges, 2)
        upper = np.array(self.upper, float)
        upper[stacked(self._forbidden, 1)[0].astype(int)] = 0
        return Program(
            0.0,
            np.bincount(charged.astype(int), costs, count).astype(float),
            np.array(self.lower, float),
            upper,
            np.array(self.integer),
            np.array(self.least, float),
            np.array(self.most, float),
            np.array(self.node, bool),
            places[firsts[kept]] // count,
            places[firsts[kept]] % count,
            values[kept],
        )
