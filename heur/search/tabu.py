"""Tabu search: rounds of moves, each from the best plan so far, and each cooled to its end."""

from heur.search.budget import Budget
from heur.search.interface import Candidate, Search


def tabu(search: Search, budget: Budget, start: Candidate) -> None:
    """Improve on `start` until the budget is spent."""
    while not budget.spent() and not search.proven:
        start = budget.offer(one_round(search, budget, start, search.round_moves))


def one_round(search: Search, budget: Budget, start: Candidate, moves: int, warm: float = 0.0) -> Candidate:
    """Walk from `start` for `moves`, cooling from `warm` to 1; sooner, if the budget would end first.

    Under an iteration limit the clock can stop the round but never steers it, so that a seed repeats.
    """
    moves = int(min(moves, budget.moves_left()))
    seconds = budget.seconds_left()
    search.begin(start)
    done = 0
    while done < moves and not budget.spent() and not search.proven:
        share = done / moves
        if budget.iterations is None:
            share = max(share, 1 - budget.seconds_left() / seconds)
        stride = min(search.stride, moves - done)
        search.walk(stride, warm + (1 - warm) * min(share, 1.0))
        done += stride
        budget.moves += stride
        budget.offer(search.best())
    return search.best()
