"""Sorting inside a kernel that may make no arrays, which numba's own sort does."""

from graphs.arrays import Longs
from graphs.jit import lean


@lean
def sort(keys: Longs, count: int) -> None:
    """Sort the first `count` keys in place, by Shell's method."""
    gap = count
    while gap > 1:
        gap = max(gap * 5 // 11, 1)
        for at in range(gap, count):
            key, place = keys[at], at
            while place >= gap and keys[place - gap] > key:
                keys[place] = keys[place - gap]
                place -= gap
            keys[place] = key
