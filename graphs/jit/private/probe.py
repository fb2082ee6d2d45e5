"""A small kernel that uses each private saving, to find out whether an untried numba still allows them."""

from typing import Any, NamedTuple

import numpy as np

from graphs.jit.private.dispatch import Kernel
from graphs.jit.private.vectors import compile_as_vectors


class _Graph(NamedTuple):
    reach: Any
    lengths: Any


def _relax(reach: Any, tail: int, head: int, lengths: Any, arc: int) -> None:
    raise NotImplementedError("only the compiled form is called")


def _step(graph: _Graph, tail: int) -> None:
    _relax(graph.reach, tail, 2, graph.lengths, 0)


def _run(graph: _Graph) -> None:
    _inner(graph, 0)


compile_as_vectors(_relax, 2)
_inner = Kernel(_step, {"_nrt": False, "forceinline": True}, in_parts=False)


def works() -> bool:
    """Whether the kernel gives the right answer. Where numba has changed, this may raise anything instead."""
    graph = _Graph(np.array([1, 2, 9, 3], np.int64), np.array([4, 4], np.int64))
    Kernel(_run, {"_nrt": False}, in_parts=False)(graph)
    return graph.reach.tolist() == [1, 2, 5, 3]
