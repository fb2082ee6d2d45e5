"""The blockage search, as the drivers see it: first plans, and the course of a round."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from random import Random

import numpy as np

from evaluators.blockage.checker.day import read_day
from evaluators.verdict import Verdict
from graphs.arrays import Floats, Shorts, floats
from graphs.blockage.network import Network
from graphs.blockage.problem.build import build_problem
from graphs.blockage.problem.day import duration
from graphs.blockage.problem.rows import denied_cost
from graphs.blockage.problem.timings import trouble_ends
from heur.blockage.annealer import anneal, new_annealer
from heur.blockage.buses.planning import buses_under_way, plan_buses
from heur.blockage.construct import construct, place
from heur.blockage.encoding import recovery_of, values_of
from heur.blockage.limits import Confinement, confined, within
from heur.blockage.lost_time import Estimate, LostTime, is_priced
from heur.blockage.moves import MOVES, NUMBERS, Move
from heur.blockage.pruning import droppable, without
from heur.blockage.slight_delays import is_slight, surcharges
from heur.blockage.start import carried_out, first_flow, first_values, network_of
from heur.blockage.state import new_state
from heur.blockage.tuning import Tuning, scaled
from heur.search.budget import Budget
from heur.search.interface import Candidate, Search
from instances.blockage.recovery import Recovery, plan_of
from instances.blockage.scenario import BlockageScenario
from instances.plan import Bus, Plan

TUNING = Tuning()


class BlockageSearch(Search):
    def __init__(self, scenario: BlockageScenario, seed: int, simple: Recovery | None = None) -> None:
        """`simple` is the simple rule's plan, which is one of the first."""
        self._scenario, self._random, self._tuning = scenario, Random(seed), TUNING
        problem = build_problem(scenario, earlier := carried_out(scenario), simple)
        network, self._index_map, self._recovery_so_far = network_of(problem)
        self._surcharges = surcharges(network) if simple and is_slight(scenario) else None
        if self._surcharges is not None:
            network = network._replace(price=network.price + self._surcharges)
        self._state = new_state(network, first_flow(network, self._index_map), seed, self._tuning)
        self._annealer = new_annealer(self._state)
        given = values_of(network, self._index_map, simple or earlier or Recovery())
        self._simple = None if simple is None else given
        self._lost = LostTime(network, self._index_map, given) if is_priced(scenario) else None
        self._buses: tuple[Bus, ...] = ()  # those that the trains are planned for
        self._unconfined = network
        self._can_hold = bool((network.trips.departure[network.trips.next_timing >= 0] >= 0).any())
        self._limits: Confinement | None = None
        self._kept: Candidate | None = None  # this round's best, which `best` keeps up to date
        self._earlier: list[Candidate] = []  # where the best of the rounds so far ended
        self._ended: Candidate | None = None  # where the last one did, until this one has set out
        self._greedy: Candidate | None = None
        self._afresh = False  # this round has yet to set out, and does so from the greedy plan
        self._resequencings = 0  # that it may still try
        self._queueing = 0.0  # what `hold` gets on top of its share
        self._cooled = 0.0
        self._short_left = 0.0  # the share of this short descent that is still to come
        self._rounds, self._changed = 0, 10
        self.proven = bool(network.trips.fixed.all())
        self.stride = int(np.clip(6e7 / len(network.trips) ** 1.4, 4, 128))
        self.round_moves = 1000

    def greedy(self) -> Candidate:
        network, tuning = self._state.network, self._tuning
        end = trouble_ends(self._scenario, self._index_map.problem.given.day)
        guesses = (end + duration(self._scenario, minutes) for minutes in tuning.recovery_guesses)
        lasts = list(dict.fromkeys(max(min(guess, network.terms.latest), 0) for guess in guesses))
        starts = list(first_values(network, self._index_map))
        # The last queue keeps caught trains far out, which is dear: it serves only where nothing else does.
        usual = starts[: max(len(starts) - 1, 1 + bool(self._scenario.past))]
        tries = [(values, lasts[0]) for values in usual] + [(starts[0], last) for last in lasts[1:]]
        self._forget_best()
        for tried in range(len(tries)):
            allowed = tuning.greedy_work * (3 if tried < len(usual) else 1)  # the queue matters most
            if self._work() <= allowed or tried < 1 + bool(self._scenario.past):
                self._construct(*tries.pop(0))
        self._greedy = self._mended(self._own_best().genes)
        if self._simple is not None:
            self._greedy = min(self._mended(self._simple), self._greedy, key=lambda one: one.score)
        for values in [values for values, last in tries if last == lasts[0]] + starts[len(usual) :]:
            if self._greedy.score[0] >= 1 + self._index_map.problem.hopeless:
                self._forget_best()
                self._construct(values, lasts[0])
                self._greedy = min(
                    self._greedy, self._mended(self._own_best().genes), key=lambda one: one.score
                )
        if self._lost is not None and (self._scenario.buses or self._scenario.past):
            self._greedy = self._with_buses(self._greedy)
        clock = Budget(None, None)
        self._greedy = self._judged(self._greedy)
        self.finishing_seconds += self._tuning.finishing * clock.elapsed()
        self._size_round(self._greedy)
        if self._limits is None:
            self._adapt(self._greedy)
        return self._greedy

    def adopt(self, plan: Plan) -> Candidate | None:
        day = read_day(self._scenario, plan)
        if day.faults:
            return None
        return self._judged(self._mended(values_of(self._state.network, self._index_map, day.recovery())))

    def begin(self, start: Candidate) -> None:
        self._ended = self.ended() if self._cooled > self._tuning.graft_from else None
        if self._ended is not None:
            ended = {one.genes.tobytes(): one for one in (*self._earlier, self._ended)}
            self._earlier = sorted(ended.values(), key=lambda one: one.score)[: self._tuning.donors]
            self._rounds += 1
            self._size_round(start)
        if self._lost is not None:
            # No round should learn the errors of the last one's sample.
            self._lost.resample(anyway=self._ended is not None)
        self._place(start.genes)
        self._afresh = self._greedy is not None and start.genes is self._greedy.genes

    def walk(self, moves: int, cooled: float) -> None:
        if cooled == 0 and (self._afresh or self._ended is not None):
            self._set_out()
        cooled, self._ended, self._afresh = cooled / self._descent(self._rounds), None, False
        if self._resequencings:
            self._resequence()
            return
        if self._cooled < self._tuning.own_way <= cooled and (self._rounds or self._lost is None):
            # Where this round ends is worth copying from, even if it is no better than its start. A first
            # round always is better, which spares a simulation.
            self.best()
            self._place(self._state.flow.value.copy(), keep=True)
        self._cooled = cooled
        if cooled <= 1:
            self._descend(moves, cooled)
        else:
            self._polish(moves)

    def best(self) -> Candidate:
        own = self.ended()
        self._kept = own if self._kept is None or own.score < self._kept.score else self._kept
        return self._kept

    def best_so_far(self) -> Candidate:
        """The simulation judges as often as is cheap. Where it finds the estimate off, that is drawn anew."""
        if self._lost is None or self._kept is None:
            return self.best()
        if self._lost.may_judge(self.stride):
            self.best()
            if self._lost.resample():
                self._place(self._state.flow.value.copy(), keep=True)
        return self._kept

    def cross(self, first: Candidate, second: Candidate) -> Candidate:
        """Graft pieces of `second` onto `first`, keeping those that cost little or nothing."""
        self._place(first.genes)
        self._anneal(
            self._tuning.crossing_moves, self._tuning.hot / 2, lambda move: move.name == "graft", [second]
        )
        self._place(self._state.flow.value.copy())
        return self.ended()

    def ended(self) -> Candidate:
        return self._judged(self._own_best())

    def lend(self, donors: Sequence[Candidate], only: bool = False) -> None:
        self._earlier = [*([] if only else self._earlier), *donors]

    def decisions(self, candidate: Candidate) -> Recovery:
        return recovery_of(self._state.network, self._index_map, candidate.genes)

    def plan(self, candidate: Candidate) -> Plan:
        plan = plan_of(self._scenario, self.decisions(candidate))
        buses = plan_buses(self._scenario, plan) if self._scenario.buses or self._scenario.past else ()
        return replace(plan, buses=buses)

    def pruned(self, best: Candidate) -> Candidate:
        self._place(best.genes)
        kept, tries = self._own_best(), self._tuning.pruning_tries
        while tries and not best.score[0]:
            sets = droppable(self.network, self._index_map, values := kept.genes)
            for trips in sets:
                if tries and (fewer := without(self.network, kept.genes, trips)) is not None:
                    self._place(fewer)
                    kept, tries = min(kept, self._own_best(), key=lambda one: one.score), tries - 1
            if kept.genes is values:
                break
        return (
            best
            if not self.distance(kept, best)
            else min(best, self._judged(kept), key=lambda one: one.score)
        )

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
        return {move.name: tuple(counts) for move, counts in zip(MOVES, self._annealer.counts.tolist())}

    def confine(self, limits: Confinement) -> bool:
        """Search within limits from the next `begin` on, unless plainly no plan keeps them.

        One network serves all limits, so that candidates can pass from one to another by `refit`.
        """
        if (network := confined(self._unconfined, limits)) is None:
            return False
        typical, most = network.terms.typical, network.terms.penalty / 4
        self._state.residual.query.excess_price = 0.1 * typical * (most / (0.1 * typical)) ** limits.pressure
        cutoff = self._tuning.cutoff * max(most / typical / self._tuning.cutoff, 1) ** limits.pressure
        self._state = self._state._replace(tuning=self._tuning._replace(cutoff=cutoff))
        self._limits, self._cooled = limits, 0.0
        self._use(network)
        return True

    def refit(self, candidate: Candidate) -> Candidate:
        """A candidate found under other limits, brought as far within the present ones as is quick."""
        return self._judged(self._mended(within(self._state.network, candidate.genes)))

    @property
    def network(self) -> Network:
        return self._state.network

    def set_loads(self, passengers: Floats, prices: Floats) -> None:
        """Give the rows of the scenario's loads other passengers and prices, from the next `begin` on."""
        network = self._state.network
        loads = network.loads[: len(passengers)]
        base_cost = network.terms.base_cost - denied_cost(loads)
        loads.unseated += passengers - self._passengers
        loads.price, self._passengers = prices, passengers.copy()
        self._use(network._replace(terms=network.terms._replace(base_cost=base_cost + denied_cost(loads))))

    @cached_property
    def _passengers(self) -> Floats:
        return floats([load.passengers for load in self._scenario.loads])

    @property
    def _estimate(self) -> Estimate | None:
        return None if self._lost is None else self._lost.estimate

    def _with_buses(self, first: Candidate) -> Candidate:
        """Plan buses for the first plan, and search with those running."""
        clock = Budget(None, None)
        self._buses = self.plan(first).buses
        self.finishing_seconds += clock.elapsed()
        if not self._buses:
            return first
        self._lost = LostTime(self._unconfined, self._index_map, first.genes, self._buses)
        self._place(first.genes)
        return self._own_best()

    def _judged(self, own: Candidate) -> Candidate:
        return own if self._lost is None else self._lost.judge(own)

    def _use(self, network: Network) -> None:
        """Go on with the same trips at other prices or terms, from the planned day."""
        self._state = self._state._replace(network=network, flow=first_flow(network, self._index_map))

    def _construct(self, values: Shorts, last: int) -> None:
        network = self._state.network
        added = network.trips.departure[(values != network.trips.planned) & (network.trips.usual == 0)]
        self._use(network)
        last = min(added.max(initial=last), max(network.terms.latest, 0))
        construct(self._state, self._annealer, self._estimate, values, last)

    def _adapt(self, first: Candidate) -> None:
        """Fit the search to what its first plan shows: how dear a change is, and how many trains queue."""
        trips, terms = self._state.network.trips, self._state.network.terms
        queueing = np.count_nonzero((first.genes > 0) & (trips.departure < 0) & (trips.planned == 0))
        self._queueing = self._tuning.queueing * queueing / self._changed
        self._tuning = scaled(TUNING, (first.value - terms.base_cost) / self._changed / terms.typical)
        self._state = self._state._replace(tuning=self._tuning)

    def _work(self) -> int:
        return int(self._state.residual.query.work[0])

    def _forget_best(self) -> None:
        self._annealer.scores["violations"][1] = 1 << 60

    def _own_best(self) -> Candidate:
        cost, correction, violations, excess, last = self._annealer.scores[1].item()
        cost += correction - self._recovery_so_far * (last < 0)
        broken = violations + excess / (1 + excess) + self._index_map.problem.hopeless
        values, value = self._annealer.best.copy(), cost
        if (extra := self._surcharges) is not None:
            changed = np.flatnonzero(values != (planned := self.network.trips.planned))
            value -= float((extra[changed, values[changed]] - extra[changed, planned[changed]]).sum())
        return Candidate((broken, round(cost, 4)), round(value, 2), values)

    def _place(self, values: Shorts, keep: bool = False) -> None:
        if not keep:
            self._kept, self._cooled, self._short_left, self._resequencings = None, 0.0, 0.0, 0
        self._forget_best()
        place(self._state, self._annealer, self._estimate, values)

    def _share(self, move: Move) -> float:
        """A move's share of a descent with nothing to copy from."""
        # Stock that is coupled for a while can count as fewer changes than stock that stands idle.
        pressed = 1 + 40 * self._limits.pressure if self._limits and move.name == "add shunts" else 1
        return move.share * pressed * (move.name != "graft")

    def _anneal(
        self, moves: int, heat: float, share: Callable[[Move], float], donors: Sequence[Candidate] = ()
    ) -> None:
        weights = [1 if self._can_hold else move.without_delay for move in MOVES]
        weights[NUMBERS["hold"]] += self._queueing
        shares = np.cumsum([share(move) * weight for move, weight in zip(MOVES, weights)])
        self._annealer.shares[:] = shares / shares[-1]
        if donors:
            self._state = self._state._replace(donors=np.stack([donor.genes for donor in donors]))
        if moves and not self.proven:
            anneal(self._state, self._annealer, self._estimate, moves, heat)

    def _heat(self, hot: float, cooled: float) -> float:
        return float(hot * (self._tuning.cold / hot) ** cooled)

    def _is_near(self, cost: float, best: float) -> bool:
        return 0 <= cost - best < self._tuning.drift * self._annealer.worsening[0]

    def _set_out(self) -> None:
        """Leave a basin. Heat alone seldom turns a single track round, or reroutes a long train."""
        start = self.best()
        ended = None if self._afresh else self._ended
        if ended is not None and not ended.score[0] and self._is_near(ended.value, start.value):
            self._place(ended.genes, keep=True)
        # While rules are broken, the time is better spent on mending them.
        is_open = self._state.network.terms.last_crossing >= 0 and not self._annealer.scores["violations"][0]
        # Where legs can be held, the moves that hold them find a first sequence more surely.
        is_first = self._afresh and not self._can_hold
        if is_open and (
            is_first or (self._ended is not None and self._random.random() < self._tuning.resequence)
        ):
            self._resequencings = self._tuning.resequencing_tries
        elif self._ended is not None:
            self._shake(self._tuning.shakes)

    def _resequence(self) -> None:
        """One try takes as long as a stride, so the clock is read before another."""
        before = self._state.flow.value.copy()
        self._at_any_cost(1, self._tuning.resequencing_heat, lambda move: move.name == "retake turns")
        self._resequencings = self._resequencings - 1 if np.array_equal(self._state.flow.value, before) else 0

    def _shake(self, mean: float) -> None:
        moves = 1 + int(2 * mean * self._random.random())
        self._at_any_cost(moves, self._tuning.shaking_heat, lambda move: move.shaking)

    def _at_any_cost(self, moves: int, heat: float, share: Callable[[Move], float]) -> None:
        worsening, self._state.options.shaking = self._annealer.worsening.copy(), True
        self._anneal(moves, heat, share)
        self._annealer.worsening[:], self._state.options.shaking = worsening, False

    def _descend(self, moves: int, cooled: float) -> None:
        tuning, terms = self._tuning, self._state.network.terms
        early = cooled <= tuning.graft_from
        donors = [] if early else self._earlier

        def share(move: Move) -> float:
            if move.name == "graft":
                return move.share * bool(donors)
            return self._share(move) * (not (early and self._rounds and move.moves_shunts))

        if (
            self._limits is None
            and terms.max_changes >= 0
            and cooled < tuning.smooth_by
            and not self.best().score[0]
        ):
            # With a plan within max_changes in hand, find a good one beyond it first, and then smooth that.
            rise = math.pow(tuning.last_excess_price / tuning.first_excess_price, cooled / tuning.smooth_by)
            self._state.residual.query.excess_price = tuning.first_excess_price * rise * terms.typical
        # A crowd without seats is a step of several typical costs, which no heat that suits the rest climbs.
        self._state.residual.query.discount = tuning.discount * max(1 - cooled / tuning.discount_until, 0)
        self._anneal(moves, self._heat(tuning.hot, cooled), share, donors)
        self._state.residual.query.discount = 0

    def _polish(self, moves: int) -> None:
        """Short descents about the round's best plan, which find what lies just beyond one bad step."""
        if self._short_left <= 0:
            now, best = self._annealer.scores
            if (
                now["violations"]
                or now["excess_changes"]
                or not self._is_near(now["cost"] + now["correction"], best["cost"] + best["correction"])
            ):
                self._place(self._annealer.best.copy(), keep=True)
            self._shake(self._tuning.short_shakes)
            self._short_left = 1.0
        self._anneal(moves, self._heat(self._tuning.short_hot, 1 - self._short_left), self._share)
        self._short_left -= moves / (self._tuning.short_moves * self._changed)

    def _mended(self, values: Shorts) -> Candidate:
        """Descend from the values until no rule but max_changes is broken, for a little while."""
        self._place(values)
        until = self._work() + 8 * self._tuning.greedy_work
        for _ in range(self._tuning.mending_moves // 5):
            if not self._annealer.scores["violations"][0] or self._work() > until:
                break
            self._anneal(5, 0.0, self._share)
        self._size_round(mended := self._own_best())
        return mended

    def _size_round(self, start: Candidate) -> None:
        trips = self._state.network.trips
        self._changed = max(int(((start.genes != trips.planned) & (trips.planned == trips.usual)).sum()), 10)
        moves = self._tuning.holding_moves if self._can_hold else self._tuning.moves
        self.round_moves = int(moves * self._changed / self._descent(self._rounds + 1))

    def _descent(self, number: int) -> float:
        return 1.0 if number < self._tuning.polish_from else self._tuning.descent
