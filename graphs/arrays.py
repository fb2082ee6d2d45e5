"""The array types that kernels share, and ragged lists as two arrays."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int32]
Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Shorts = NDArray[np.int16]
Longs = NDArray[np.int64]
Records = Any  # a numpy record array; its dtype says what the fields are


def ints(values: Any) -> Ints:
    return np.ascontiguousarray(values, dtype=np.int32)


def floats(values: Any) -> Floats:
    return np.ascontiguousarray(values, dtype=np.float64)


def ragged(lists: Sequence[Sequence[int]]) -> tuple[Ints, Ints]:
    """`(first, items)`, such that list `i` is `items[first[i]:first[i + 1]]`."""
    return ints(np.cumsum([0, *map(len, lists)])), np.fromiter(chain.from_iterable(lists), np.int32)


def grouped(keys: NDArray[Any], items: NDArray[Any], count: int) -> tuple[Ints, Ints]:
    """As `ragged`, where list `i` of `count` holds the items whose key is `i`, in their order."""
    first = np.concatenate(([0], np.cumsum(np.bincount(keys, minlength=count))))
    keys = keys.astype(np.uint16) if count <= 1 << 16 else keys  # which numpy sorts by radix
    return ints(first), ints(items[np.argsort(keys, kind="stable")])


def records(count: int, dtype: np.dtype[Any]) -> Records:
    """Zeroed records whose fields read as attributes, with the JIT on or off."""
    return np.zeros(count, dtype).view(np.recarray)


def raw(table: Records) -> NDArray[np.void]:
    """The same records as plain bytes, which numpy copies whole and not field by field."""
    view: NDArray[np.void] = table.view(np.dtype((np.void, table.dtype.itemsize)), np.ndarray)
    return view


def scratch(count: int, dtype: np.dtype[Any]) -> Records:
    """Records that are written before they are read. Memory that is never written costs nothing."""
    return np.empty(count, dtype).view(np.recarray)


def copied(table: Records) -> Records:
    return raw(table).copy().view(table.dtype, np.recarray)


def spans(first: NDArray[Any], count: NDArray[Any]) -> NDArray[np.int64]:
    """`range(first[i], first[i] + count[i])` for each `i`, end to end."""
    return np.arange(count.sum()) + np.repeat(first - (np.cumsum(count) - count), count)


def within(place: Longs, time: Longs, at: Longs, start: Longs, end: Longs) -> tuple[Longs, Longs]:
    """Pairs of an event and a period, at one place, where the period holds the event's time."""
    span = 1 << 24
    keys = place * span + time
    order = np.argsort(keys, kind="stable")
    low = np.searchsorted(keys[order], at * span + start)
    count = np.searchsorted(keys[order], at * span + end) - low
    return order[spans(low, count)], np.repeat(np.arange(len(at)), count)
