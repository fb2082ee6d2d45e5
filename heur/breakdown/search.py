"""The breakdown as the search drivers see it: greedy construction, annealing, and crossover."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from evaluators.verdict import Verdict
from graphs.arrays import Floats, Ints, floats
from graphs.breakdown.arrays import blank_schedule, schedule_of
from graphs.breakdown.plans import read_times, seated_plan, serving
from graphs.breakdown.seating import blank_seating, seat
from graphs.rng import below
from heur.breakdown.annealer import Annealer
from heur.breakdown.construction import add_stops, lone_stop_costs
from heur.breakdown.initial import initial_solution
from heur.breakdown.moves import MOVES
from heur.breakdown.proof import Proof
from heur.breakdown.state import BEST, CURRENT, DELAY, LATE, Goal, Solution, current_solution, rank_of
from heur.breakdown.tuning import TUNING
from heur.search.interface import Candidate, Search
from instances.breakdown.scenario import BreakdownScenario
from instances.plan import Plan


class BreakdownSearch(Search):
    """Two annealers: one for the scenario's aim, and one for the least delay, the D of the score.

    Between `alpha` 0 and 1, scores fall whenever a lesser delay is found. An older candidate then looks worse
    than it is, never better; `candidate(old.genes)` scores it afresh.
    """

    def __init__(self, scenario: BreakdownScenario, seed: int) -> None:
        self.scenario = scenario.solvable()
        self._confined_to: float | None = None
        self.problem, self._delay_annealer, self._initial, self.relaxed_limits = initial_solution(
            scenario, seed
        )
        traffic, seats = self.problem.traffic, self.problem.seats
        self._fullest = blank_seating(seats)
        self.most_saved, self._most_worth = seat(seats, traffic.always | traffic.optional, self._fullest)
        self._stop_costs = np.zeros(seats.alight.shape)
        lone_stop_costs(traffic, seats, blank_schedule(traffic), self._stop_costs)
        self._proof = Proof(traffic, seats, self._stop_costs, self.most_saved)
        self._per_delay = scenario.railway.settings.step / 1000  # from DELAY to weighted delay
        self._least_delay = float(self._initial.figures[DELAY])
        self._delay_annealer.begin(self._initial)
        self._annealer = Annealer(traffic, seats, self._goal(), seed + 1)
        self._best: Candidate | None = None
        self.stride = max(TUNING.stride[0], min(TUNING.stride[1], TUNING.stride_work // len(traffic.train)))
        late = int(self._delay_annealer.state.sizes[LATE])
        self.round_moves = TUNING.round_moves * (len(seats.train) + late + 1)

    def confine(self, saved: float) -> bool:
        """Seek the least delay at which so many are saved, whatever `alpha` is. False if they cannot be."""
        self._confined_to = saved
        self._annealer.goal, self._best, self.proven = self._goal(), None, False
        return saved <= self.most_saved

    def refit(self, candidate: Candidate) -> Candidate:
        """A candidate found for another goal, with the stops added that this one calls for."""
        return self.candidate(self._with_stops(candidate.genes))

    def _goal(self) -> Goal:
        failure = self.scenario.failure
        if self._confined_to is not None:
            return Goal(float(max(self._confined_to, failure.save_at_least)), self._most_worth, 0.0)
        alpha, price = failure.alpha, math.inf
        if alpha < 1:
            scale = max(self._least_delay, 1 / self._per_delay) / (self._most_worth or 1)
            price = alpha / (1 - alpha) * scale
        return Goal(float(failure.save_at_least), self._most_worth, price)

    @property
    def _balanced(self) -> bool:
        return self._confined_to is None and 0 < self.scenario.failure.alpha < 1

    @property
    def _seeks_least_delay(self) -> bool:
        """Whether a lesser delay could still change the scores."""
        return self._balanced and self._least_delay > max(self._proof.least_delay, 1 / self._per_delay) + 1e-6

    def _note_delay(self, delay: float) -> None:
        if delay < self._least_delay:
            self._least_delay = float(delay)
            self._annealer.goal, self._best = self._goal(), None

    def candidate(self, genes: Solution) -> Candidate:
        """A plan with its score as it now stands."""
        self._note_delay(genes.figures[DELAY])
        short, *rest = self._annealer.rank(genes)
        if not self._seeks_least_delay and self._proof.is_best(self._annealer.goal, genes.figures):
            self.proven = True
        return Candidate(
            (len(self.relaxed_limits) + short, *rest), genes.figures[DELAY] * self._per_delay, genes
        )

    def greedy(self) -> Candidate:
        start = self._delay_annealer.run_round(self._initial, self.stride, cooled=1.0)
        self._note_delay(start.figures[DELAY])
        fresh = self.candidate(self._with_stops(start))
        kept = None if self.scenario.past is None else self.adopt(self.scenario.past.plan)
        return kept if kept is not None and kept.score <= self.candidate(fresh.genes).score else fresh

    def _with_stops(self, start: Solution) -> Solution:
        """Add the stops that the goal calls for, greedily, and end with a short descent."""
        traffic, seats, annealer = self.problem.traffic, self.problem.seats, self._annealer
        annealer.begin(start)
        plans = [current_solution(annealer.state)]
        gain = np.minimum.outer(seats.free, seats.passengers) * seats.worth
        rates = floats(gain / (self._stop_costs * traffic.weight[seats.train, None] + 1e-3))
        loss = self._stop_costs[np.isfinite(self._stop_costs)].max(initial=1) + traffic.headway
        for patience in TUNING.greedy_patience:
            add_stops(
                traffic,
                seats,
                annealer.state,
                annealer.goal,
                rates.copy(),
                patience * loss * traffic.weight.max(),
            )
            plans.append(current_solution(annealer.state))
            if not any(annealer.rank(plans[-1])[:2]):
                break
        else:
            # Some seats come free only if several trains change their stops at once.
            serves = traffic.always.copy()
            takers, groups = np.nonzero(self._fullest.taken)
            serves[seats.board[takers]] = serves[seats.alight[takers, groups]] = 1
            plans += filter(None, [annealer.construct.first_plan(serves)])
        return annealer.run_round(min(plans, key=annealer.rank), 2 * self.stride, cooled=1.0)

    def _timed(self, time: Ints, serves: Ints) -> Solution | None:
        """The best plan that is quickly had with these stops, if possible in the orders of `time`."""
        annealer = self._annealer
        plans = [
            annealer.construct.in_order(time, serves),
            annealer.construct.in_order(time, serves, no_sooner=True),
        ]
        return min(filter(None, plans), key=annealer.rank, default=None) or annealer.construct.first_plan(
            serves
        )

    def adopt(self, plan: Plan) -> Candidate | None:
        time, stops, _ = read_times(self.problem, plan.trains)
        genes = self._timed(time, serving(self.problem, time, stops))
        return None if genes is None else self.candidate(self._with_stops(genes))

    def cross(self, first: Candidate, second: Candidate) -> Candidate:
        """The trains of a period run and stop as in `second`, the rest as in `first`, with seats mended."""
        traffic, rng = self.problem.traffic, self._annealer.rng
        child, donor = (schedule_of(traffic, parent.genes.cells) for parent in (first, second))
        runs = len(traffic.train)
        differs = (child.time != donor.time)[: 2 * runs].reshape(runs, 2).any(axis=1)
        differs |= child.serves != donor.serves
        trains = np.unique(traffic.train[differs])
        trains = trains[np.argsort(traffic.planned[2 * traffic.first[trains]], kind="stable")]
        since, until = sorted(below(rng, len(trains) + 1) for _ in range(2))
        given = np.isin(traffic.train, trains[since : until + 1])
        time = np.where(given.repeat(2), donor.time[: 2 * runs], child.time[: 2 * runs])
        genes = self._timed(time, np.where(given, donor.serves, child.serves))
        return self.candidate(first.genes if genes is None else self._with_stops(genes))

    def begin(self, start: Candidate) -> None:
        self._annealer.begin(start.genes)
        self._delay_annealer.begin(self._delay_annealer.best())
        self._best = None

    def walk(self, moves: int, cooled: float) -> None:
        annealer, for_delay = self._annealer, self._delay_annealer
        if self._seeks_least_delay:
            for_delay.run(moves // TUNING.least_delay_every, cooled)
            moves -= moves // TUNING.least_delay_every
            self._note_delay(
                min(for_delay.state.figures[BEST, DELAY], annealer.state.figures[CURRENT, DELAY])
            )
        annealer.run(moves, cooled)

    def best(self) -> Candidate:
        figures = self._annealer.state.figures[BEST]
        if self._best is None or not np.array_equal(self._best.genes.figures, figures):
            self._best = self.candidate(self._annealer.best())
        return self._best

    def plan(self, candidate: Candidate) -> Plan:
        return seated_plan(self.problem, candidate.genes.cells)

    def _figures(self, verdict: Verdict) -> Floats:
        """The checker's figures in the annealers' units."""
        groups, figures = self.scenario.groups, verdict.figures
        mean = (
            sum(group.priority * group.passengers for group in groups) / self.scenario.stranded
            if groups
            else 1
        )
        worth = figures.get("worth", figures["saved"] * mean) / mean
        delay = figures["weighted_delay"] + figures.get("order_change", 0)
        return floats([figures["delay"], delay / self._per_delay, figures["saved"], worth])

    def rank(self, verdict: Verdict) -> tuple[float, ...]:
        return rank_of(self._annealer.goal, self._figures(verdict))

    def move_counts(self) -> Mapping[str, tuple[int, int]]:
        counts = (self._annealer.tried + self._delay_annealer.tried).tolist()
        return {name: (tried, improved) for name, (tried, improved) in zip(MOVES, counts)}

    def findings(self, verdict: Verdict) -> Mapping[str, Any]:
        found: dict[str, Any] = {"most_saved": self.most_saved, "optimal": self.proven and verdict.feasible}
        if self._balanced and verdict.figures:
            _, delay, _, worth = self._figures(verdict).tolist()
            least = min(self._least_delay, delay if verdict.feasible else math.inf) * self._per_delay
            alpha = self.scenario.failure.alpha
            score = alpha * worth / (self._most_worth or 1)
            score -= (1 - alpha) * delay * self._per_delay / max(least, 1)
            found |= {"least_delay": round(least, 6), "score": round(score, 6)}
        if not verdict.feasible:
            too_few = ["save_at_least"] * any(broken.rule == "save_at_least" for broken in verdict.violations)
            found["binding_limits"] = [*self.relaxed_limits, *too_few]
        return found
