"""Means for frozen data: a mapping that cannot be changed, and a memory for what follows from an object."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, NoReturn, TypeVar

K = TypeVar("K")
V = TypeVar("V")


class FrozenDict(dict[K, V]):
    """A dict that refuses every change and, unlike MappingProxyType, can be sent to a worker."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("this mapping is frozen; build a new one instead")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def remembered(function: Callable[[K], V]) -> Callable[[K], V]:
    """Work out `function(frozen)` once for as long as that very object lives.

    Hashing a whole railway would take longer than most of what is remembered. The result must not hold
    the object itself, or it would live for ever.
    """
    known: dict[int, V] = {}

    @wraps(function)
    def recall(frozen: K) -> V:
        if id(frozen) not in known:
            known[id(frozen)] = function(frozen)
            weakref.finalize(frozen, known.pop, id(frozen), None)
        return known[id(frozen)]

    return recall
