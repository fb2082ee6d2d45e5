"""The decorators that every kernel goes through."""

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_IS_OFF = bool(numba.config.DISABLE_JIT)  # type: ignore[attr-defined]
PLAIN = _IS_OFF or os.environ.get("HEUR_PLAIN_NUMBA", "") not in ("", "0")  # none of numba's private parts


def kernel(function: F) -> F:
    """Compile a function that may make arrays."""
    return _compile(function)


def lean(function: F) -> F:
    """Compile a function that makes no arrays and assigns no slices; its callees must do neither.

    numba otherwise counts references to every array of every named tuple at every call, which in an inner
    loop costs more than the work.
    """
    return _compile(function, _nrt=False)


def inline(function: F) -> F:
    """Compile a small `lean` function into its callers."""
    return _compile(function, _nrt=False, forceinline=True)


def spliced(function: F) -> F:
    """Paste a `lean` function into its callers: one that has few, or that returns a view of an array."""
    return _compile(function, _nrt=False, inline="always")


def summing(function: F) -> F:
    """As `inline`, with leave to add floats in any order, so that a long sum can be vectorised."""
    return _compile(function, _nrt=False, forceinline=True, fastmath={"reassoc"})


def _compile(function: F, **options: Any) -> F:
    # Unless told not to, numba inlines a function everywhere if its first caller happens to be inlined.
    options = {"forceinline": False} | options
    if _IS_OFF:
        return function
    if not PLAIN:
        from graphs.jit.private.dispatch import Kernel

        return cast(F, Kernel(function, options))
    from graphs.jit.plain import plain_kernel

    return plain_kernel(function, options)


def wake() -> None:
    """Have numba set itself up now, as it otherwise would inside the first timed call."""
    if not PLAIN:
        from graphs.jit.private.dispatch import load_target

        load_target()
