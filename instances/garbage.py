"""Keeping Python's garbage collector out of work that makes many objects and next to no garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def no_collecting(wanted: bool = True) -> Iterator[None]:
    """Hold off the collector, whose walk over a large railway takes tenths of a second."""
    was_on = wanted and gc.isenabled()
    if was_on:
        gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
