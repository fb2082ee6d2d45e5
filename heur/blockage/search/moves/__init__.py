"""The moves: the destroy operators of a large neighbourhood search.

Each changes a few trips. The annealer then times the trains that wait, and resolves the imbalances. To add one, write
a `@lean` function of the `SearchState`, and give it a row in `MOVES`.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

from graphs.jit import lean
from heur.blockage.search.moves import copying, holds, mending, shunts, single_track, trips
from heur.blockage.search.state import SearchState


class Move(NamedTuple):
    name: str  # in `result.statistics.moves`
    apply: Callable[[SearchState], None]
    share: float  # of the draws in a descent
    shaking: float = 0.0  # and of those that open a round
    moves_shunts: bool = False  # which pays only once the trains around them have been rerouted
    without_delay: float = 1.0  # what is left of its shares where only caught trains can be held


MOVES = (
    Move("insert", trips.insert, 3.2, shaking=1.5),
    Move("relieve", trips.relieve, 5.5, shaking=1),
    Move("remove", trips.remove, 3.3),
    Move("ruin", trips.ruin, 2.2, shaking=1),
    Move("recompose", trips.recompose, 0.8),
    Move("exchange", trips.exchange, 2.6, shaking=1),
    Move("retime", trips.retime, 1.9),
    Move("advance", holds.advance, 7.0, shaking=0.5, without_delay=0.06),
    Move("hold", holds.hold, 5.0, shaking=0.5, without_delay=0.04),
    Move("reorder", holds.reorder, 5.0, shaking=0.5, without_delay=0.04),
    Move("turn short", holds.turn_short, 3.0, shaking=1, without_delay=0.1),
    Move("move turn", holds.move_turn, 6.0, shaking=2, without_delay=0.1),
    Move("requeue", holds.requeue, 0.1, shaking=0.3),
    Move("set back", holds.set_back, 1.0, without_delay=0.3),
    Move("reinstate", holds.reinstate, 16.0, shaking=2, without_delay=0),
    Move("clear track", trips.clear_track, 2.1, shaking=4),
    Move("shift shunt", shunts.shift_shunt, 0.3),
    Move("move shunt", shunts.move_shunt, 2.3, shaking=5, moves_shunts=True),
    Move("drop shunts", shunts.drop_shunts, 0.1, moves_shunts=True),
    Move("add shunts", shunts.add_shunts, 0.2, moves_shunts=True),
    Move("replace shunt", shunts.replace_shunt, 1.3, shaking=2),
    Move("shorten", copying.shorten, 0.4),
    Move("restore", copying.restore, 1.6),
    Move("graft", copying.graft, 3.9),
    Move("resequence", single_track.resequence_single_track, 0.0),  # opens rounds
    Move("mend", mending.mend, 0.0),  # follows a violation
)
NUMBERS = {move.name: number for number, move in enumerate(MOVES)}


def _dispatcher() -> Callable[[SearchState, int], None]:
    """A kernel that applies a move by number. numba cannot call from a list, so this writes the calls."""
    scope = {f"move_{number}": move.apply for number, move in enumerate(MOVES)} | {"__name__": __name__}
    calls = (f"    if number == {number}: move_{number}(state)" for number in range(len(MOVES)))
    exec(compile("\n".join(["def apply_move(state, number):", *calls]), __file__, "exec"), scope)
    return lean(cast(Callable[[SearchState, int], None], scope["apply_move"]))


apply_move = _dispatcher()
