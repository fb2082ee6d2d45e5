"""The clock, the move count and the best plan so far: what every driver spends and keeps."""

import copy
import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from graphs.jit import compiling
from heur.search.interface import Candidate

INSTANT = 1e-6  # seconds, as a time limit that is already spent
NO_TIME = (
    "there was no time to search, so this is only a first plan; a longer time limit may find a better one."
)


class Progress(NamedTuple):
    """The best plan so far, as the search scores it. `value` is the kind's headline figure."""

    seconds: float  # since the search began
    iterations: int  # moves made by then
    value: float
    feasible: bool


class Budget:
    """Time and moves left. The clock starts at once, and stands still only while kernels are compiled."""

    def __init__(
        self,
        seconds: float | None,
        iterations: int | None,
        progress: Callable[[Progress], object] | None = None,
    ) -> None:
        self._started = time.perf_counter() - compiling.seconds
        self.progress = progress
        self.seconds = math.inf if seconds is None else seconds
        self.iterations = iterations
        self.reserve = 0.0  # seconds kept back for building and checking the final plan
        self.moves = 0
        self.interrupted = False
        self.best: Candidate | None = None
        self.history: list[Progress] = []

    def elapsed(self) -> float:
        return time.perf_counter() - compiling.seconds - self._started

    def seconds_left(self) -> float:
        return self.seconds - self.reserve - self.elapsed()

    def moves_left(self) -> float:
        return math.inf if self.iterations is None else self.iterations - self.moves

    def spent(self) -> bool:
        return self.interrupted or self.moves_left() <= 0 or self.seconds_left() <= 0

    def share_used(self) -> Callable[[], float]:
        """Gives a function for the share used of what is now left: of the moves, or else the time."""
        left = self.seconds_left if self.iterations is None else self.moves_left
        whole = max(left(), 1e-9)
        return lambda: 1 - left() / whole

    def split(self, parts: int) -> list["Budget"]:
        """Budgets on the same clock, which share out the moves that are left."""
        shares = [copy.copy(self) for _ in range(parts)]
        for number, share in enumerate(shares):
            share.moves, share.best, share.history, share.progress = 0, None, [], None
            if self.iterations is not None:
                share.iterations = (self.iterations - self.moves + parts - 1 - number) // parts
        return shares

    def offer(self, candidate: Candidate) -> Candidate:
        """Keep the candidate if it is the best so far, and return whichever is."""
        if self.best is None or candidate.score < self.best.score:
            self.best = candidate
            self.history.append(Progress(self.elapsed(), self.moves, candidate.value, not candidate.score[0]))
            if self.progress is not None:
                self.progress(self.history[-1])
        return self.best

    @contextmanager
    def catching_interrupts(self) -> Iterator[None]:
        """Let Ctrl-C end the search between two strides; a second one ends the program.

        An exception raised at an arbitrary point could leave a kernel's state half changed.
        """
        ours = threading.current_thread() is threading.main_thread()
        ours = ours and signal.getsignal(signal.SIGINT) is signal.default_int_handler

        def note(*_: object) -> None:
            self.interrupted = True
            signal.signal(signal.SIGINT, signal.default_int_handler)

        if ours:
            signal.signal(signal.SIGINT, note)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)
