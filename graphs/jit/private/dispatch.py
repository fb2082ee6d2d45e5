"""A kernel with two dispatchers: one for Python to call, and a cheaper one for other kernels."""

from collections.abc import Callable
from functools import cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any

from numba.core import types
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys

from graphs.jit.cache import cache_folder, njit_in, source_stamp
from graphs.jit.private.checksums import guard_cache
from graphs.jit.private.references import by_reference

_PLAIN_CONSTANTS = (types.IntegerLiteral, types.BooleanLiteral)


class Kernel:
    """A function that is compiled one way for Python to call, and another for kernels, each on first use.

    The wrapper that unpacks Python's arguments takes longer to compile than most kernels do, and a kernel
    that only others call needs none.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self.targetoptions = function, options  # numba looks for these two names
        # Read now: the source on disk may have changed by the time that the kernel is first used.
        self._stamp = source_stamp(Path(function.__code__.co_filename))

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self._for_python(*arguments, **keywords)

    @cached_property
    def _for_python(self) -> Any:
        dispatcher = self._dispatcher(folder := cache_folder(self._stamp, "entry"))
        if folder is not None:
            guard_cache(dispatcher)
            dispatcher._cache.load_overload = partial(_load_cached, dispatcher._cache)
        return dispatcher

    @cached_property
    def _numba_type_(self) -> types.Type:
        from graphs.jit.private.parts import PartCompiler

        # A part has no machine code to cache; its callers have it in theirs.
        inner = self._dispatcher(None, no_cpython_wrapper=True, pipeline_class=PartCompiler)
        self._for_kernels = inner  # the type holds only a weak reference
        resolve = inner.get_call_template
        inner.get_call_template = lambda arguments, keywords: resolve(
            tuple(map(_widest, arguments)), keywords
        )
        return types.Dispatcher(inner)

    def _dispatcher(self, folder: Path | None, **more: Any) -> Any:
        return njit_in(folder, self.py_func, {"no_cfunc_wrapper": True} | self.targetoptions | more)


def _widest(argument: types.Type) -> types.Type:
    """Left alone, numba compiles a callee again for every constant and width of integer that it is given."""
    argument = types.unliteral(argument) if isinstance(argument, _PLAIN_CONSTANTS) else argument
    return types.int64 if argument in types.signed_domain else by_reference(argument)


def _load_cached(cache: Any, signature: Any, context: Any) -> Any:
    """numba would first import its implementations of all built-in functions, which only compiling needs."""
    load_target()
    with cache._guard_against_spurious_io_errors():
        return cache._load_overload(signature, context)


def load_target() -> None:
    """Load the part of numba that compiled kernels call."""
    rtsys.initialize(cpu_target.target_context)
