"""The blockage search, as the drivers see it: first plans, and the course of a round."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from random import Random

import numpy as np

from evaluators.blockage.checker.day import read_day
from evaluators.blockage.checker.pins import earlier_day
from evaluators.verdict import Verdict
from graphs.arrays import Floats, Records, floats
from graphs.blockage.passages import MAY
from graphs.blockage.problem.day import duration
from graphs.blockage.problem.loads import denied_cost
from graphs.blockage.stock.network import Network
from heur.blockage.buses.planning import buses_under_way, plan_buses
from heur.blockage.search.genes import Genes, distance, genes_of, recovery_of
from heur.blockage.search.limits import Confinement, confined, within
from heur.blockage.search.loading import new_start
from heur.blockage.search.moves import MOVES, Move
from heur.blockage.search.passengers.blank import NO_ESTIMATE
from heur.blockage.search.passengers.lost_time import LostTime, is_priced
from heur.blockage.search.passengers.surrogate import with_surrogate
from heur.blockage.search.pruning import pruned
from heur.blockage.search.sequences import sequenced
from heur.blockage.search.slight_delays import is_slight, surcharges
from heur.blockage.search.tuning import scaled, tuning_for
from heur.blockage.search.walker import AS_GIVEN, Walker, network_of
from heur.blockage.simple_rule import simple_genes
from heur.search.budget import Budget
from heur.search.interface import Candidate, Search
from instances.blockage.scenario import BlockageScenario
from instances.plan import Bus, Plan
from instances.recovery import Recovery, plan_of

FEWEST_STARTS = 3  # first plans that are tried,
GREEDY_WORK = 400_000  # and the arcs priced, after which no more are
SEQUENCES = 4e9  # of a single track that are tried, times the square of the number of trips
DONORS = 8  # the most earlier rounds that a round copies from
OWN_WAY = 0.2  # how far a round has cooled when it has left its start behind,
GRAFT_FROM = 0.4  # when it begins to copy,
SMOOTH_BY = 0.75  # when the price of exceeding max_changes has stopped rising,
ESTIMATE_FROM = 0.5  # and from when the estimate judges moves that bear on very many passengers
STOPS_FROM, STOP_MOVES = 0.8, 0.5  # when it begins to change stops, and in how many moves for each other
PRUNING_TRIES = 30


def _by_score(candidate: Candidate) -> tuple[float, ...]:
    return candidate.score


class BlockageSearch(Search):
    """A round shakes the best plan so far and anneals it, copying parts from the ends of earlier rounds."""

    def __init__(self, scenario: BlockageScenario, seed: int) -> None:
        self._scenario, self._random = scenario, Random(seed)
        network, self._index = network_of(scenario)
        if is_priced(scenario):
            network = with_surrogate(scenario, network, self._index.day)
        self._surcharges = surcharges(network) if is_slight(scenario) else None
        if self._surcharges is not None:
            network = network._replace(price=network.price + self._surcharges)
        self._tuning = tuning_for(network)
        self._unconfined, self._walker = network, Walker(network, seed, self._tuning)
        self._lost: LostTime | None = None
        self._buses: tuple[Bus, ...] = ()  # those that the trains are planned for
        self._limits: Confinement | None = None
        self._passengers = floats([load.passengers for load in scenario.loads])
        self._kept: Candidate | None = None  # this round's best, which `best` keeps up to date
        self._donors: list[Candidate] = []  # where the best of the rounds so far ended
        self._cooled, self._rounds = 0.0, 0
        self._may_stop = bool((network.passages.other_stop == MAY).any())
        self.proven = bool(network.trips.fixed.all() and not network.trips.may_wait.any())
        self.stride, self.round_moves = int(np.clip(6e7 / len(network.trips) ** 1.4, 4, 64)), 1000

    def greedy(self) -> Candidate:
        walker, found = self._walker, list[Candidate]()
        for genes, start in self._starts():
            if len(found) < FEWEST_STARTS or walker.work <= GREEDY_WORK:
                found.append(walker.place(genes, start))
        # One that breaks a rule may be the best once it is mended.
        best, cheapest = min(found, key=_by_score), min(found, key=lambda one: one.value)
        first = walker.mended(best.genes)
        if cheapest is not best:
            first = min(first, walker.mended(cheapest.genes, insists=first.score[0] > 0), key=_by_score)
        clock = Budget(None, None)
        if is_priced(self._scenario) and (self._scenario.buses or self._scenario.past):
            self._buses = self.plan(first).buses
        self.finishing_seconds = clock.elapsed()
        return self._set_out(first.genes)

    def fork(self, seed: int, first: Candidate) -> "BlockageSearch":
        other = BlockageSearch(self._scenario, seed)
        other._buses = self._buses
        other._set_out(first.genes)
        return other

    def _set_out(self, genes: Genes) -> Candidate:
        """Fit the estimate of lost time, the length of a round and the temperature to a first plan."""
        walker = self._walker
        if is_priced(self._scenario):
            self._lost = LostTime(self._scenario, self._unconfined, self._index, self._buses)
        first = self._judged(self._place(genes))
        if self._lost is not None:
            self.finishing_seconds += 2 * self._lost.seconds  # the last round's plan, and the pruned one
        changed = self._size_round(first)
        dearness = (first.value - self.network.terms.base_cost) / changed / self.network.terms.typical
        if self._limits is None:
            walker.state = walker.state._replace(tuning=scaled(self._tuning, dearness))
        return first

    def _starts(self) -> Iterator[tuple[Genes, Records | None]]:
        """A replan's earlier plan or the simple rule's; sequences; the given day, with ever longer waits."""
        scenario, network, terms = self._scenario, self.network, self.network.terms
        if scenario.past is not None:
            yield (
                genes_of(scenario, network, self._index, earlier_day(scenario).recovery()),
                self._mending_start(),
            )
        elif self._limits is None:
            yield simple_genes(scenario), None
        after, wait = duration(scenario, 30), terms.wait * terms.holding

        def fresh(after: int, **fields: int) -> Records:
            last = max(min(terms.trouble + after, terms.latest), 0)
            return new_start(last=last, balances=True, releases=True, **fields)

        for genes in sequenced(
            network, self._random, int(np.clip(SEQUENCES / len(network.trips) ** 2, 2, 16))
        ):
            yield genes, fresh(after, most_delay=terms.wait, blockage_delay=terms.wait)
        may_end = bool((network.trips.is_hit & (network.trips.first_ending < network.trips.end_ending)).any())
        tries = [
            (after, wait, 0),
            (after if wait else after // 6, wait, wait),
            (7 * after // 3, 6 * wait, 6 * wait),
        ]
        for after, most_delay, blockage_delay in tries:
            for sets_back in range(1 + may_end):
                yield (
                    AS_GIVEN,
                    fresh(after, most_delay=most_delay, blockage_delay=blockage_delay, sets_back=sets_back),
                )

    def _mending_start(self) -> Records:
        """For a plan from elsewhere, of which as much as can be is to be kept."""
        terms = self.network.terms
        last = max(min(terms.trouble + duration(self._scenario, 30), terms.latest), 0)
        return new_start(last=last, most_delay=terms.wait, blockage_delay=-1)

    def adopt(self, plan: Plan) -> Candidate | None:
        day = read_day(self._scenario, plan)
        if day.faults:
            return None
        genes = genes_of(self._scenario, self.network, self._index, day.recovery())
        return self._judged(self._walker.mended(genes, self._mending_start()))

    def begin(self, start: Candidate) -> None:
        if self._cooled > GRAFT_FROM:
            ended = self.ended()
            others = [donor for donor in self._donors if donor.score != ended.score]
            self._donors, self._rounds = sorted([*others, ended], key=_by_score)[:DONORS], self._rounds + 1
            self._size_round(start)
        if self._lost is not None:
            # No round should learn the last one's errors.
            self._lost.resample(anyway=self._cooled > GRAFT_FROM)
        self._place(start.genes)
        self._kept, self._cooled = start, -1.0

    def walk(self, moves: int, cooled: float) -> None:
        walker, tuning, query = self._walker, self._walker.state.tuning, self._walker.state.residual.query
        if self.proven:
            return
        if self._cooled < 0 and cooled == 0 and self._rounds:
            self._leave_basin()
        if self._cooled < OWN_WAY <= cooled and self._rounds:
            # Where this round ends is worth copying from, even if it is no better than its start.
            self.best()
            walker.current()
        if self._cooled < GRAFT_FROM <= cooled:
            walker.lend([donor.genes for donor in self._donors])
        self._cooled = cooled
        if self._lost is not None and self._lost.is_widespread and cooled < ESTIMATE_FROM:
            self._estimate(False)
        elif self._lost is not None and self._kept is not None and walker.estimate is NO_ESTIMATE:
            self._estimate(True)
            if self._kept.score < walker.best().score:  # the surrogate has led it astray
                self._place(self._kept.genes)
        if (
            self._limits is None
            and self.network.terms.max_changes >= 0
            and cooled < SMOOTH_BY
            and not self.best().score[0]
        ):
            # With a plan within max_changes in hand, find a good one beyond it first, and then smooth that.
            query.excess_price = 0.001 * math.pow(50, cooled / SMOOTH_BY) * self.network.terms.typical
        # A crowd without seats is a step of several typical costs, which no heat that suits the rest climbs.
        query.discount = tuning.discount * max(1 - cooled / GRAFT_FROM, 0)
        walker.walk(moves, tuning.hot * (tuning.cold / tuning.hot) ** cooled, self._share)
        query.discount = 0
        is_seen = self._lost is None or walker.estimate is not NO_ESTIMATE  # the surrogate does not see stops
        if self._may_stop and is_seen and cooled >= STOPS_FROM:
            # With any heat, a plan fills with stops that cost a little each, and hide what is worth having.
            walker.walk(max(round(moves * STOP_MOVES), 1), 0.0, lambda move: move.descent)

    def _leave_basin(self) -> None:
        """Heat alone seldom turns a single track round, or reroutes a long train."""
        walker = self._walker
        is_open = self.network.trips.crosses.any() and not walker.annealer.scores["violations"][0]
        if is_open and self._random.random() < 0.2:
            for _ in range(3):
                before = walker.annealer.scores["cost"][0]
                walker.shake(1, lambda move: move.name == "resequence")
                if walker.annealer.scores["cost"][0] != before:
                    break
        else:
            walker.shake(self._random.randint(1, 9), lambda move: move.shaking)

    def _share(self, move: Move) -> float:
        is_early = self._cooled < GRAFT_FROM
        if move.name == "graft":
            return move.share * bool(self._donors and not is_early)
        # Stock that is coupled for a while can count as fewer changes than stock that stands idle.
        pressed = 1 + 40 * self._limits.pressure if self._limits and move.name == "add shunts" else 1
        # Shunts stay where the shaking has put them until the trains around them have been rerouted.
        return move.share * pressed * (not (is_early and self._rounds and move.moves_shunts))

    def _estimate(self, is_wanted: bool) -> None:
        """Judge moves by the estimate of lost time from now on, or only by its surrogate."""
        if self._lost is not None and is_wanted != (self._walker.estimate is not NO_ESTIMATE):
            self._walker.estimate = self._lost.estimate if is_wanted else NO_ESTIMATE
            self._walker.current()

    def best(self) -> Candidate:
        self._kept = min(filter(None, (self._kept, self.ended())), key=_by_score)
        return self._kept

    def best_so_far(self) -> Candidate:
        """The simulation judges as often as is cheap. Where it finds the estimate off, that is drawn anew."""
        if self._lost is None or self._kept is None:
            return self.best()
        if self._walker.estimate is not NO_ESTIMATE and self._lost.may_judge(self.stride):
            self.best()
            if self._lost.resample():
                self._walker.estimate = self._lost.estimate
                self._walker.current()
        return self._kept

    def cross(self, first: Candidate, second: Candidate) -> Candidate:
        """Graft pieces of `second` onto `first`, keeping those that cost little or nothing."""
        self._place(first.genes)
        self._walker.lend([second.genes])
        self._walker.walk(60, self._walker.state.tuning.hot / 2, lambda move: move.name == "graft")
        self._walker.current()
        self._cooled = 0.0
        return self.ended()

    def ended(self) -> Candidate:
        self._estimate(True)
        return self._judged(self._walker.best())

    def lend(self, donors: Sequence[Candidate], only: bool = False) -> None:
        self._donors = [*([] if only else self._donors), *donors]

    def distance(self, first: Candidate, second: Candidate) -> int:
        return distance(first.genes, second.genes)

    def decisions(self, candidate: Candidate) -> Recovery:
        return recovery_of(self._scenario, self.network, self._index, candidate.genes)

    def plan(self, candidate: Candidate) -> Plan:
        plan = plan_of(self._scenario, self.decisions(candidate))
        buses = plan_buses(self._scenario, plan) if self._scenario.buses or self._scenario.past else ()
        return replace(plan, buses=buses)

    def pruned(self, best: Candidate, seconds: float) -> Candidate:
        if self._lost is not None:
            self._lost.resample()
        placed = self._place(best.genes)
        kept = pruned(self._walker, placed, Budget(seconds, PRUNING_TRIES * (not best.score[0])))
        return min(best, self._judged(kept), key=_by_score) if self.distance(kept, best) else best

    def finalists(self, best: Candidate) -> Iterator[Plan]:
        """Buses are planned by the estimate, so the simulation may prefer the first plan's, or none."""
        yield (plan := self.plan(best))
        for buses in dict.fromkeys([self._buses or plan.buses, buses_under_way(self._scenario)]):
            if buses != plan.buses:
                yield replace(plan, buses=buses)

    def rank(self, verdict: Verdict) -> tuple[float, ...]:
        return (verdict.figures["cost"],)

    def findings(self, verdict: Verdict) -> Mapping[str, float]:
        estimates = {} if self._lost is None else self._lost.estimates
        estimate = estimates.get(verdict.figures.get("parts", {}).get("lost_time"))
        return {} if estimate is None else {"lost_minutes_estimated": round(estimate)}

    def move_counts(self) -> Mapping[str, tuple[int, int]]:
        return {
            move.name: tuple(counts) for move, counts in zip(MOVES, self._walker.annealer.counts.tolist())
        }

    @property
    def network(self) -> Network:
        return self._walker.state.network

    def confine(self, limits: Confinement) -> bool:
        """Search within limits from the next `begin` on, unless plainly no plan keeps them.

        One network serves all limits, so that candidates can pass from one to another by `refit`.
        """
        if (network := confined(self._unconfined, limits)) is None:
            return False
        walker, steepest = self._walker, network.terms.penalty / 4 / network.terms.typical
        walker.state.residual.query.excess_price = (
            0.1 * network.terms.typical * (10 * steepest) ** limits.pressure
        )
        walker.state = walker.state._replace(
            tuning=self._tuning._replace(patience=max(steepest / 5, 1.0) ** limits.pressure)
        )
        walker.use(network)
        self._limits, self._cooled = limits, 0.0
        return True

    def refit(self, candidate: Candidate) -> Candidate:
        """A candidate found under other limits, brought as far within the present ones as is quick."""
        return self._judged(self._walker.mended(within(self.network, candidate.genes), self._mending_start()))

    def set_loads(self, passengers: Floats, prices: Floats) -> None:
        """Give the rows of the scenario's loads other passengers and prices, from the next `begin` on."""
        network, rows = self.network, self.network.loads.rows.copy()
        own = rows[: len(passengers) * bool(self._scenario.costs.denied)]
        base_cost = network.terms.base_cost - denied_cost(own)
        own.unseated += (passengers - self._passengers)[: len(own)]
        own.price, self._passengers = prices[: len(own)], passengers.copy()
        terms = network.terms._replace(base_cost=base_cost + denied_cost(own))
        self._walker.use(network._replace(loads=network.loads._replace(rows=rows), terms=terms))

    def _place(self, genes: Genes) -> Candidate:
        if self._lost is not None:
            self._walker.estimate = self._lost.estimate
        return self._walker.place(genes)

    def _judged(self, own: Candidate) -> Candidate:
        """A candidate of the walker's, with lost time by the simulation, and a value without surcharges."""
        if self._surcharges is not None:
            trips = own.genes.trips
            extra = (
                self._surcharges[trips.trip, trips.value]
                - self._surcharges[trips.trip, self.network.trips.given[trips.trip]]
            )
            own = own._replace(value=round(own.value - float(extra.sum()), 2))
        return own if self._lost is None else self._lost.judge(own)

    def _size_round(self, start: Candidate) -> int:
        """Set a round's length by the number of trips that a plan changes, and return that number."""
        trips, holding = start.genes.trips, self.network.terms.holding
        others = int(np.sum(trips.value != self.network.trips.given[trips.trip]))
        changed = max(others + (len(trips) - others) // 4, 10)
        self.round_moves = int(self._walker.state.tuning.moves * changed * (1 + holding))
        return changed
