"""What a kind of disruption gives the drivers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from evaluators.verdict import Verdict
from instances.plan import Plan


class Candidate(NamedTuple):
    """A plan as the search holds it. Lower scores are better."""

    score: tuple[float, ...]  # first how badly it breaks the rules, 0 if not at all; then what it costs
    value: float  # the headline figure, for progress reports
    genes: Any  # the decisions: picklable, and never changed once handed out


class Search(ABC):
    """One scenario as arrays, with one walker on it. All chance comes from the seed."""

    stride: int  # moves that take a few milliseconds; the clock is read between strides
    round_moves: int  # moves after which a round, cooled to its end, has little more to give
    breeds_from: int | None = 15  # rounds in a budget from which breeding beats tabu search; None if never
    proven: bool = False  # set once no plan can be better than `best()`

    @abstractmethod
    def greedy(self) -> Candidate:
        """Construct a first plan, quickly."""

    @abstractmethod
    def adopt(self, plan: Plan) -> Candidate | None:
        """The nearest candidate to any plan, mended as far as is quick; None if it is of no use."""

    @abstractmethod
    def begin(self, start: Candidate) -> None:
        """Begin a round: put the walker on `start`, and clear its tabu memory."""

    @abstractmethod
    def walk(self, moves: int, cooled: float) -> None:
        """Make tabu moves. `cooled` runs from 0 to 1 over a round, and makes the walker ever more choosy."""

    @abstractmethod
    def best(self) -> Candidate:
        """The best candidate of this round, its start included."""

    @abstractmethod
    def cross(self, first: Candidate, second: Candidate) -> Candidate:
        """A child of two candidates. It may move the walker, so `begin` comes before the next `walk`."""

    @abstractmethod
    def plan(self, candidate: Candidate) -> Plan:
        """The candidate as a whole day."""

    @abstractmethod
    def rank(self, verdict: Verdict) -> tuple[float, ...]:
        """What a checked plan costs, lower being better; feasibility is weighed before this."""

    @abstractmethod
    def move_counts(self) -> Mapping[str, tuple[int, int]]:
        """For each move by name: how often it was tried, and how often it improved the plan."""

    def ended(self) -> Candidate:
        """Where this round has led, even if that is no better than its start."""
        return self.best()

    def lend(self, donors: Sequence[Candidate], only: bool = False) -> None:  # noqa: B027
        """Offer plans for this round's moves to copy from: beside the search's own, or in their place."""

    def distance(self, first: Candidate, second: Candidate) -> int:
        """In how many decisions two candidates differ. This serves for genes that are arrays."""
        pairs = (
            zip(first.genes, second.genes)
            if isinstance(first.genes, tuple)
            else [(first.genes, second.genes)]
        )
        return sum(int(np.count_nonzero(one != other)) for one, other in pairs)

    def decisions(self, candidate: Candidate) -> Any:
        """The candidate in the form that the kind's batch evaluator encodes soonest."""
        return self.plan(candidate)

    def findings(self, verdict: Verdict) -> Mapping[str, Any]:
        """More keys for the summary of the checked plan, where only a search can know them."""
        return {}
