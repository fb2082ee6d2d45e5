"""The interface between a kind of disruption and the search drivers (greedy, tabu and genetic)."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from evaluators.verdict import Verdict
from instances.plan import Plan


class Candidate(NamedTuple):
    """A plan as the search holds it. Lower scores are better."""

    score: tuple[float, ...]  # first how badly it breaks the rules, 0 if not at all; then what it costs
    value: float  # the headline figure, for progress reports
    genes: Any  # the encoded decisions: picklable, and never changed once handed out


class Search(ABC):
    """A local search on one scenario, with one current solution. All randomness comes from the seed.

    A driver runs it in rounds. A round is one annealing run: `begin` sets the current solution, `walk` makes
    moves at a falling temperature, and `best` gives the best solution met.
    """

    stride: int  # moves that take a few milliseconds; the clock is read between strides
    round_moves: int  # the length of a round, in moves, beyond which it gains little
    breeds_from: int | None = 15  # the genetic search is chosen if this many rounds fit; None for never
    finishing_seconds: float = 0.0  # that `pruned` and `finalists` will need, beyond decoding a candidate
    proven: bool = False  # set once no plan can be better than `best()`

    @abstractmethod
    def greedy(self) -> Candidate:
        """Construct a first plan, quickly."""

    @abstractmethod
    def adopt(self, plan: Plan) -> Candidate | None:
        """The nearest candidate to any plan, with a quick repair; None if it cannot serve as a start."""

    @abstractmethod
    def begin(self, start: Candidate) -> None:
        """Begin a round: make `start` the current solution, and clear the tabu list."""

    @abstractmethod
    def walk(self, moves: int, cooled: float) -> None:
        """Try this many moves. `cooled` runs from 0 to 1 over a round, and lowers the temperature."""

    @abstractmethod
    def best(self) -> Candidate:
        """The best candidate of this round, its start included."""

    @abstractmethod
    def cross(self, first: Candidate, second: Candidate) -> Candidate:
        """The crossover of two candidates. It may change the current solution, so `begin` must follow."""

    @abstractmethod
    def plan(self, candidate: Candidate) -> Plan:
        """Decode a candidate into a plan of the whole day."""

    @abstractmethod
    def rank(self, verdict: Verdict) -> tuple[float, ...]:
        """What a checked plan costs, lower being better; feasibility is weighed before this."""

    @abstractmethod
    def move_counts(self) -> Mapping[str, tuple[int, int]]:
        """For each move by name: how often it was tried, and how often it improved the plan."""

    def best_so_far(self) -> Candidate:
        """As `best`, between the strides of a round. A search whose scoring is slow may lag behind."""
        return self.best()

    def pruned(self, best: Candidate, seconds: float) -> Candidate:
        """The best candidate, less the needless orders that this time reveals. This ends the search."""
        return best

    def fork(self, seed: int, first: Candidate) -> "Search | None":
        """A search that shares this one's arrays and needs no `greedy`; or None. Any thread may call this."""
        return None

    def finalists(self, best: Candidate) -> Iterator[Plan]:
        """The best candidate's plan, and then others that the checker might find better."""
        yield self.plan(best)

    def ended(self) -> Candidate:
        """The candidate from which to go on after this round, even if it is no better than the start."""
        return self.best()

    def lend(self, donors: Sequence[Candidate], only: bool = False) -> None:  # noqa: B027
        """Offer solutions that this round's moves may copy parts of; with `only`, no others are copied."""

    def distance(self, first: Candidate, second: Candidate) -> int:
        """In how many decisions two candidates differ. The default compares arrays of genes."""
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
