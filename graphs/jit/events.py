"""What happens around a compilation, by way of numba's event API."""

import gc
import time
from collections.abc import Callable
from contextlib import suppress
from typing import IO

from numba.core import event


class _Compiling(event.Listener):
    """Keeps the time spent compiling, so that a time limit need not be spent on it.

    That is the whole hold of numba's lock in which a kernel is compiled, since it is stored then too.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self.announce: Callable[[], None] | None = None
        self.with_loading = False  # whether loading a kernel from the cache counts too
        self._depth = 0
        self._since = 0.0
        self._collecting: bool | None = None  # as the collector was; None while nothing has been compiled

    def on_start(self, news: event.Event) -> None:
        if self._depth == 0:
            self._since = time.perf_counter()
        self._depth += 1
        if news.kind == "numba:compile" and self._collecting is None:
            self._collecting = gc.isenabled()
            gc.enable()  # or the compiler's garbage would be swept up later, on the user's time
            announce, self.announce = self.announce, None
            if announce is not None:
                announce()

    def on_end(self, _: event.Event) -> None:
        self._depth -= 1
        if self._depth == 0 and (self.with_loading or self._collecting is not None):
            if self._collecting is False:
                gc.disable()
            self.seconds, self._collecting = self.seconds + time.perf_counter() - self._since, None


class _TakingTurns(event.Listener):
    """Within this context one process of a machine compiles, while the others wait and load its kernels."""

    def __init__(self) -> None:
        self._active = False
        self._lock: IO[bytes] | None = None

    def on_start(self, _: event.Event) -> None:
        if self._active and self._lock is None:
            # Any file that all of them can read will do. Where it cannot be locked, each compiles for itself.
            with suppress(ImportError, OSError):
                import fcntl

                self._lock = open(__file__, "rb")  # noqa: SIM115
                fcntl.flock(self._lock, fcntl.LOCK_EX)

    def on_end(self, _: event.Event) -> None:
        pass

    def __enter__(self) -> None:
        self._active = True

    def __exit__(self, *_: object) -> None:
        lock, self._lock, self._active = self._lock, None, False
        if lock is not None:
            lock.close()


compiling, taking_turns = _Compiling(), _TakingTurns()
event.register("numba:compiler_lock", compiling)
event.register("numba:compile", compiling)
event.register("numba:compile", taking_turns)
