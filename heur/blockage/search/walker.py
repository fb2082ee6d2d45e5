"""One annealer on one network, as Python drives it: put on a plan, moved, and asked for its best."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from evaluators.blockage.checker.check import check_blockage
from evaluators.blockage.checker.pins import earlier_day
from graphs.arrays import Records, records
from graphs.blockage.passages import NEVER, TIMES
from graphs.blockage.problem.day import duration
from graphs.blockage.problem.past import joined_records
from graphs.blockage.stock.allowed import Index
from graphs.blockage.stock.build import build_network
from graphs.blockage.stock.flow import given_flow
from graphs.blockage.stock.network import Network
from heur.blockage.search.annealer import anneal, new_annealer
from heur.blockage.search.genes import GENE, Genes, genes_in, recovery_of
from heur.blockage.search.loading import START, new_start
from heur.blockage.search.moves import MOVES, Move, shares_in
from heur.blockage.search.passengers.blank import NO_ESTIMATE
from heur.blockage.search.state import Donors, new_state
from heur.blockage.search.tuning import Tuning
from heur.search.interface import Candidate
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.recovery import plan_of

AS_GIVEN = Genes(records(0, GENE), records(0, TIMES))
MENDING_MOVES = 300  # the most that a first plan gets to obey the rules,
MENDING_WORK = 1_200_000  # and the most arcs that they may price,
PROGRESS = 0.5  # counted afresh whenever the violations have fallen to this share


class Walker:
    def __init__(self, network: Network, seed: int, tuning: Tuning) -> None:
        self.state = new_state(network, seed, tuning)
        self.annealer = new_annealer(self.state)
        self.estimate = NO_ESTIMATE
        self._factors = shares_in(network)

    @property
    def work(self) -> int:
        """The arcs that have been priced so far: a measure of time that a seed repeats."""
        return int(self.state.residual.query.work[0])

    def use(self, network: Network) -> None:
        """Go on with the same trips at other prices or terms, from the given day."""
        self.state = self.state._replace(network=network, flow=given_flow(network))

    def place(self, genes: Genes, start: Records | None = None) -> Candidate:
        """Go to a plan, which becomes the best. With no `start`, it is one of the walker's own."""
        self.annealer.scores["violations"][1] = 1 << 60
        anneal(
            self.state,
            self.annealer,
            self.estimate,
            new_start(is_sound=True) if start is None else start,
            genes,
            0,
            0.0,
        )
        return self.best()

    def mended(self, genes: Genes, start: Records | None = None, insists: bool = True) -> Candidate:
        """Go to a plan, and descend for a little while until no rule but max_changes is broken."""
        self.place(genes, start)
        until, broken = 0, math.inf
        for _ in range(MENDING_MOVES // 5 if insists else 2):
            if (left := self.annealer.scores["violations"][0]) < PROGRESS * broken:
                until, broken = self.work + MENDING_WORK, left
            if not left or self.work > until:
                break
            self.walk(5, 0.0, lambda move: move.share * (move.name != "graft"))
        return self.best()

    def walk(self, moves: int, heat: float, share: Callable[[Move], float]) -> None:
        shares = np.cumsum([share(move) * factor for move, factor in zip(MOVES, self._factors)])
        self.annealer.shares[:] = shares / shares[-1]
        anneal(self.state, self.annealer, self.estimate, records(0, START), AS_GIVEN, moves, heat)

    def shake(self, moves: int, share: Callable[[Move], float]) -> None:
        """Make wide moves, and keep them at almost any cost."""
        worsening, self.state.options.is_shaking = self.annealer.worsening.copy(), True
        self.walk(moves, 50.0, share)
        self.annealer.worsening[:], self.state.options.is_shaking = worsening, False

    def lend(self, donors: Sequence[Genes]) -> None:
        """Set the plans that `graft` copies from."""
        trips = joined_records([AS_GIVEN.trips, *(donor.trips for donor in donors)])
        counts = [len(donor.trips) for donor in donors]
        trips.times += np.repeat(np.cumsum([0, *(len(donor.times) for donor in donors)])[:-1], counts).astype(
            np.int32
        )
        times = joined_records([AS_GIVEN.times, *(donor.times for donor in donors)])
        self.state = self.state._replace(donors=Donors(Genes(trips, times), np.cumsum([0, *(counts or [0])])))

    def best(self) -> Candidate:
        """The best plan since the last `place`, with lost time by the estimate."""
        cost, correction, violations, excess, _, count = self.annealer.scores[1].item()
        score = violations + excess / (1 + excess), round(cost + correction, 4)
        return Candidate(
            score, round(cost + correction, 2), genes_in(self.state.network, self.annealer.best, count)
        )

    def current(self) -> Genes:
        """The current plan, which becomes the best."""
        self.annealer.scores["violations"][1] = 1 << 60
        anneal(
            self.state, self.annealer, self.estimate, new_start(is_sound=True, stays=True), AS_GIVEN, 0, 0.0
        )
        return genes_in(self.state.network, self.annealer.best, self.annealer.scores["genes"][1])


@remembered
def network_of(scenario: BlockageScenario) -> tuple[Network, Index]:
    """The scenario's network, with costs that are those of the whole day."""
    if scenario.past is None:
        return build_network(scenario)
    network, index = build_network(scenario, earlier_day(scenario).recovery())
    # The checker says what the past has cost, with every later order withdrawn.
    # Its recovery period is left out on both sides, since every plan has its own.
    terms, unpriced = network.terms, network.prices._replace(recovery=0.0)
    given = Walker(network._replace(prices=unpriced), 0, Tuning()).place(AS_GIVEN)
    plan = plan_of(scenario, recovery_of(scenario, network, index, given.genes))
    figures = check_blockage(scenario, plan, is_local=True).figures
    parts, minutes = figures["parts"], figures["recovery_minutes"]
    cost = figures["cost"] - parts.get("lost_time", 0) - parts["recovery"] - given.score[1]
    last = min(terms.start + duration(scenario, minutes - 1), -1) if minutes else -NEVER
    return network._replace(terms=terms._replace(last_past=last, base_cost=terms.base_cost + cost)), index
