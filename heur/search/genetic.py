"""The memetic search: a child is a crossover of two plans, mutated and improved by a round of tabu moves."""

import math
from collections.abc import Callable, Sequence
from random import Random
from typing import NamedTuple

from deap import base, tools

from evaluators.batch import Evaluator
from heur.search.budget import Budget
from heur.search.chance import drawing_from
from heur.search.interface import Candidate, Search
from heur.search.population import Individual, Population
from heur.search.tabu import one_round, tabu
from heur.search.team import Swap


class Tuning(NamedTuple):
    founding: float = 0.15  # the share of the budget for the first generation
    founder: float = 1.5  # a founder's moves, in rounds
    child: float = 1.0  # a child's
    crossing: float = 0.5  # the chance that a child has two parents; one that has one begins its round hot
    warm: tuple[float, float] = (0.2, 0.6)  # how far a child's round has cooled when it begins
    sizes: tuple[int, int] = (3, 12)  # of the population
    apart: float = 0.4  # the least distance between survivors at first, in that between founders
    polishing: float = 0.1  # the share of the budget that polishes the best plan


TUNING = Tuning()
TOO_LATE = 0.7  # a budget that the founders have used so far would hardly pay for building the evaluator


def genetic(
    search: Search,
    budget: Budget,
    start: Candidate,
    swap: Swap,
    evaluator: Callable[[], Evaluator],
    seed: int,
    founders: Sequence[Candidate] = (),
) -> None:
    """Breed plans until the budget is spent. The distance kept between them shrinks to nothing on the way."""
    chance, moves, used = Random(seed), search.round_moves, budget.stopwatch()

    def going(until: float) -> bool:
        return used() < until and not budget.spent() and not search.proven

    def grown(start: Candidate, donors: list[Candidate], rounds: float, warm: float) -> list[Candidate]:
        """Where a round leads, and what other searches have sent meanwhile."""
        one_round(search, budget, start, math.ceil(moves * rounds), warm, donors=donors, only=True)
        others = swap(search.ended())
        for other in others:
            budget.offer(other)
        return [search.ended(), *others]

    # Founders know nothing of each other, so that each settles in a basin of its own.
    founders = list(founders)
    fewest, most = TUNING.sizes
    while going(TUNING.founding if len(founders) >= fewest else TOO_LATE) and len(founders) < 4 * most:
        founders += grown(start, [], TUNING.founder, 0.0)
    if not going(TOO_LATE):
        tabu(search, budget, budget.offer(start), swap)
        return
    population = Population(search, evaluator())
    population.admit(founders)
    size, apart = min(len(founders), most), TUNING.apart * population.spread()

    def mutate(child: Candidate, hot: bool) -> list[Candidate]:
        donors = [one.candidate for one in population.members]
        return grown(child, donors, TUNING.child, 0.0 if hot else chance.uniform(*TUNING.warm))

    def select(members: list[Individual]) -> tuple[Candidate, Candidate]:
        with drawing_from(chance):
            (first,) = tools.selTournament(members, 1, tournsize=2)
            (second,) = tools.selTournament([m for m in members if m is not first] or members, 1, tournsize=2)
        return first.candidate, second.candidate

    toolbox = base.Toolbox()
    toolbox.register("select", select)
    toolbox.register("mate", search.cross)
    toolbox.register("mutate", mutate)
    end = 1 - TUNING.polishing
    while going(end):
        population.cull(size, apart * (1 - used() / end))
        offspring: list[Candidate] = []
        while going(end) and len(offspring) < max(size // 4, 1):
            first, second = toolbox.select(population.members)
            crossing = chance.random() < TUNING.crossing
            offspring += toolbox.mutate(toolbox.mate(first, second) if crossing else first, hot=not crossing)
        if offspring and not budget.spent():
            population.admit(offspring)
    while going(math.inf):
        mutate(budget.offer(start), hot=chance.random() >= TUNING.crossing)
