"""The blockage search, for passengers whose cost it cannot work out move by move.

The search prices each row of the loads on its own. That guides it, while the plans that it hands out are
scored exactly; and each such plan corrects the rows' passengers and prices for the moves that follow.
"""

import math
from collections.abc import Iterator, Mapping, Sequence

from evaluators.blockage.batch.evaluator import BlockageEvaluator
from evaluators.passengers.loads import as_loads
from evaluators.verdict import Verdict
from heur.blockage.search.passengers.guides import Guide, JourneyGuide, SettlingGuide
from heur.blockage.search.rounds import BlockageSearch
from heur.search.interface import Candidate, Search
from instances.blockage.scenario import BlockageScenario
from instances.plan import Plan
from instances.recovery import Recovery

REVIEW_MOVES = 5000  # in a long round, the best plan is scored after every so many
LAST_REVIEW = 0.95  # and in any round when it has cooled so far, which leaves time for the scoring itself


def passenger_search(scenario: BlockageScenario, seed: int) -> Search:
    if scenario.passengers == "journeys":
        return GuidedSearch(scenario, seed, JourneyGuide(scenario))
    if scenario.travel.settle:
        return GuidedSearch(scenario, seed, SettlingGuide(scenario))
    return BlockageSearch(as_loads(scenario), seed)


class GuidedSearch(Search):
    def __init__(self, scenario: BlockageScenario, seed: int, guide: Guide) -> None:
        self._inner, self._guide = BlockageSearch(as_loads(scenario), seed), guide
        self._evaluator = BlockageEvaluator(as_loads(scenario))
        self.stride, self.proven = self._inner.stride, self._inner.proven
        self.round_moves = self._inner.round_moves
        self._inner.set_loads(*guide.rows())
        self._cooled, self._unreviewed = 0.0, 0
        self._best: Candidate

    def greedy(self) -> Candidate:
        self._best = self._scored(self._inner.greedy())
        self.round_moves, self.finishing_seconds = self._inner.round_moves, self._inner.finishing_seconds
        return self._best

    def adopt(self, plan: Plan) -> Candidate | None:
        adopted = self._inner.adopt(plan)
        return None if adopted is None else self._scored(adopted)

    def begin(self, start: Candidate) -> None:
        self._best, self._cooled, self._unreviewed = start, 0.0, 0
        self._resume(start)

    def walk(self, moves: int, cooled: float) -> None:
        self._inner.walk(moves, min(cooled / LAST_REVIEW, 1.0))
        if self._cooled >= LAST_REVIEW:
            return
        self._cooled, self._unreviewed = cooled, self._unreviewed + moves
        if cooled >= LAST_REVIEW:
            self._review()
        elif self._unreviewed >= REVIEW_MOVES:
            self._resume(self._review())

    def best(self) -> Candidate:
        if self._unreviewed:  # the round has been cut short, as by Ctrl-C
            self._review()
        return self._best

    def best_so_far(self) -> Candidate:
        return self._best

    def cross(self, first: Candidate, second: Candidate) -> Candidate:
        return self._scored(self._inner.cross(first, second))

    def lend(self, donors: Sequence[Candidate], only: bool = False) -> None:
        self._inner.lend(donors, only)

    def distance(self, first: Candidate, second: Candidate) -> int:
        return self._inner.distance(first, second)

    def decisions(self, candidate: Candidate) -> Recovery:
        return self._inner.decisions(candidate)

    def plan(self, candidate: Candidate) -> Plan:
        return self._inner.plan(candidate)

    def pruned(self, best: Candidate, seconds: float) -> Candidate:
        fewer = self._inner.pruned(best._replace(score=(best.score[0], math.inf)), seconds)
        return min(best, self._scored(fewer), key=lambda candidate: candidate.score)

    def finalists(self, best: Candidate) -> Iterator[Plan]:
        return self._inner.finalists(best)

    def rank(self, verdict: Verdict) -> tuple[float, ...]:
        return self._inner.rank(verdict)

    def findings(self, verdict: Verdict) -> Mapping[str, float]:
        return self._inner.findings(verdict)

    def move_counts(self) -> Mapping[str, tuple[int, int]]:
        return self._inner.move_counts()

    def _review(self) -> Candidate:
        found, self._unreviewed = self._scored(self._inner.best()), 0
        self._best = min(self._best, found, key=lambda candidate: candidate.score)
        return found

    def _resume(self, candidate: Candidate) -> None:
        self._inner.set_loads(*self._guide.rows())
        self._inner.begin(candidate)
        self.round_moves = self._inner.round_moves

    def _scored(self, candidate: Candidate) -> Candidate:
        recovery = self._inner.decisions(candidate)
        batch = self._evaluator.encode([recovery])
        scores = self._evaluator.evaluate(batch)
        passengers = self._guide.learn(recovery, self._evaluator.seats(batch)[0])
        cost = round(float(scores["cost"][0] - scores["denied"][0] + passengers), 2)
        return Candidate((candidate.score[0], cost), cost, candidate.genes)
