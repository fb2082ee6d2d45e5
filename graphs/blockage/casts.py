"""Casts for kernels, under names that say why they are there."""

from typing import Any

import numpy as np

# numba tests every signed index for being negative, which the innermost loops can do without.
unsigned: Any = np.uint64
# int() keeps the width of a narrow integer, and a tuple can be looped over only if its items are alike.
wide: Any = np.int64
