"""Tabu search: rounds of moves, each of which starts from the best plan so far and cools to the end."""

from collections.abc import Sequence

from heur.search.budget import Budget
from heur.search.interface import Candidate, Search
from heur.search.parallel import Exchange, no_exchange

# A round that is cut to less than this share of its moves heats the plan up and has no time to cool it.
SHORTEST_ROUND = 0.5


def tabu(search: Search, budget: Budget, start: Candidate, exchange: Exchange = no_exchange) -> None:
    """Improve on `start` until the budget is spent."""
    others: list[Candidate] = []
    while not budget.spent() and not search.proven:
        found = one_round(search, budget, start, search.round_moves, extend=True, donors=others)
        others = exchange(search.ended())
        for candidate in (found, *others):
            start = budget.offer(candidate)


def one_round(
    search: Search,
    budget: Budget,
    start: Candidate,
    moves: int,
    warm: float = 0.0,
    extend: bool = False,
    donors: Sequence[Candidate] = (),
    only: bool = False,
) -> Candidate:
    """One annealing run of `moves` from `start`, with `cooled` going from `warm` to 1.

    It cools faster if the budget would end first. With `extend`, it takes the whole budget if too little
    would be left for another round. Under an iteration limit the clock can stop the round but never steers
    it, so that a seed repeats. `donors` and `only` go to `Search.lend`.
    """
    spare = SHORTEST_ROUND if extend else 0.0
    if budget.moves_left() < moves * (1 + spare):
        moves = int(budget.moves_left())
    seconds = budget.seconds_left()
    search.begin(start)
    search.lend(donors, only)
    done, share = 0, 0.0
    while share < 1 and not budget.spent() and not search.proven:
        stride = search.stride if done >= moves else min(search.stride, moves - done)
        search.walk(stride, warm + (1 - warm) * share)
        done += stride
        budget.moves += stride
        budget.offer(search.best_so_far())
        by_clock = 1 - budget.seconds_left() / seconds if budget.iterations is None else 0.0
        share = max(share, by_clock if by_clock * (1 + spare) > done / moves else done / moves)
    budget.offer(best := search.best())
    return best
