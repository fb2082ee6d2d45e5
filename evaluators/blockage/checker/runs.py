"""What the checker reads a plan as: runs, their holds, and those that end early."""

from itertools import pairwise
from typing import NamedTuple

from instances.blockage.failures import Failure
from instances.blockage.legs import leg_ends
from instances.blockage.scenario import BlockageScenario
from instances.railway import Call, Train
from instances.recovery import Leg, Timing


class Run(NamedTuple):
    """Calls made with one composition: a leg, legs that run through, or an added run.

    `planned` are the same calls as the timetable has them, and `first` is where they start in their train. An
    added run has none.
    """

    train: str
    calls: tuple[Call, ...]
    composition: str
    empty: bool
    planned: tuple[Call, ...] = ()
    first: int = 0
    changed_stops: frozenset[int] = frozenset()  # its train's calls at which it adds a stop, or skips one

    @property
    def departure(self) -> float:
        return self.calls[0].departure

    @property
    def arrival(self) -> float:
        return self.calls[-1].arrival

    @property
    def timing(self) -> Timing:
        return timing_of(self.calls)

    @property
    def last(self) -> int:
        return self.first + len(self.calls) - 1

    @property
    def is_late(self) -> bool:
        """Whether a planned run's times differ from the timetable's."""
        return self.calls != self.planned and self.timing != timing_of(self.planned)

    def part(self, first: int, last: int) -> "Run":
        """The run from `calls[first]` to `calls[last]`."""
        calls, planned = self.calls[first : last + 1], self.planned[first : last + 1]
        return Run(
            self.train, calls, self.composition, self.empty, planned, self.first + first, self.changed_stops
        )


class Hold(NamedTuple):
    """A run waits from `start` until `end`: at `calls[at]`, or else in the section that leads there."""

    run: Run
    at: int
    start: float
    end: float
    in_section: bool = False

    @property
    def station(self) -> str:
        return self.run.calls[self.at].station

    def is_of(self, leg: Leg) -> bool:
        """Whether it keeps the leg waiting, at one of its departures or in one of its sections."""
        return (
            self.run.train == leg.train and leg.first <= self.run.first + self.at - self.in_section < leg.last
        )


class Ending(NamedTuple):
    """A caught train that ends early: what it ran, the rest of its leg, and the run that sets it back.

    An added run that ends early in a replan has no `rest`.
    """

    run: Run
    rest: Leg | None
    set_back: Run | None = None
    failure: Failure | None = None  # if that is why it ends; its units are then towed on, and do not go back

    @property
    def station(self) -> str:
        return self.run.calls[-1].station


def timing_of(calls: tuple[Call, ...]) -> Timing:
    return tuple([(here.departure, there.arrival) for here, there in pairwise(calls)])


def as_planned(train: Train) -> Run:
    return Run(train.id, train.calls, train.composition, train.empty, train.calls)


def legs_of(scenario: BlockageScenario, run: Run) -> list[Run]:
    """A planned run, split into its legs. An added run stays whole."""
    if not run.planned:
        return [run]
    return [run.part(*ends) for ends in pairwise(leg_ends(scenario, run.planned, run.empty))]
