"""The moves: the destroy operators of a large neighbourhood search.

Each changes a few trips. The annealer then times the trains that wait, and resolves the imbalances. To add
one, write a `@lean` function of the `SearchState`, and give it a row in `MOVES`.
"""

from collections.abc import Callable
from typing import NamedTuple, cast

import numpy as np

from graphs.blockage.passages import MAY
from graphs.blockage.stock.network import LEG, SHUNT, Network
from graphs.jit import lean
from heur.blockage.search.moves import copying, holds, mending, shunts, single_track, stops, trips, turns
from heur.blockage.search.state import SearchState


class Move(NamedTuple):
    name: str  # in `result.statistics.moves`
    apply: Callable[[SearchState], None]
    share: float  # of the draws in a descent
    shaking: float = 0.0  # and of those that open a round
    descent: float = 0.0  # of the draws that are kept only if they gain
    moves_shunts: bool = False  # which pays only once the trains around them have been rerouted
    needs: str = ""  # what a network must have for it to be of any use; see `shares_in`
    without_delay: float = 1.0  # what is left of its shares where only caught trains can be held
    on_single_track: float = 1.0  # multiplies them where trains may wait on a railway that has single track


MOVES = (
    Move("insert", trips.insert, 3.2, shaking=1.5, on_single_track=0.3),
    Move("relieve", trips.relieve, 5.5, shaking=1, needs="loads"),
    Move("remove", trips.remove, 3.3, on_single_track=0.3),
    Move("ruin", trips.ruin, 2.2, shaking=1, on_single_track=0.3),
    Move("recompose", trips.recompose, 0.8, needs="compositions"),
    Move("exchange", trips.exchange, 2.6, shaking=1, needs="compositions"),
    Move("retime", trips.retime, 1.5, needs="hops"),
    Move("advance", holds.advance, 7.0, shaking=0.5, without_delay=0.06),
    Move("hold", holds.hold, 5.0, shaking=0.5, without_delay=0.04),
    Move("hold sooner", holds.hold_sooner, 1.5, without_delay=0.1, on_single_track=0.4),
    Move("reorder", holds.reorder, 5.0, shaking=0.5, without_delay=0.04),
    Move("requeue", holds.requeue, 0.1, shaking=0.3),
    Move("set back", turns.set_back, 1.0, shaking=1, needs="endings", without_delay=0.5),
    Move("turn short", turns.turn_short, 2.0, shaking=1, without_delay=0.1),
    Move("move turn", turns.move_turn, 4.0, shaking=2, without_delay=0.1, on_single_track=4.0),
    Move("reinstate", turns.reinstate, 13.0, shaking=2, without_delay=0),
    Move("add stops", stops.add_stops, 0.0, descent=1, needs="extra stops"),
    Move("change stop", stops.change_stop, 0.0, descent=1, needs="stops"),
    Move("clear track", trips.clear_track, 2.1, shaking=4, on_single_track=0.3),
    Move("shift shunt", shunts.shift_shunt, 0.3, needs="shunts"),
    Move("move shunt", shunts.move_shunt, 2.3, shaking=5, moves_shunts=True, needs="shunts"),
    Move("drop shunts", shunts.drop_shunts, 0.1, moves_shunts=True, needs="shunts"),
    Move("add shunts", shunts.add_shunts, 0.2, moves_shunts=True, needs="shunts"),
    Move("replace shunt", shunts.replace_shunt, 0.9, shaking=2, needs="shunts"),
    Move("shorten", copying.shorten, 0.4),
    Move("restore", copying.restore, 3.0),
    Move("graft", copying.graft, 3.9),
    Move("resequence", single_track.resequence_single_track, 0.0),  # opens rounds
    Move("mend", mending.mend, 0.0),  # follows a violation
)
NUMBERS = {move.name: number for number, move in enumerate(MOVES)}


def shares_in(network: Network) -> list[float]:
    """What each move's shares are multiplied by in a network."""
    table, terms, is_open = network.trips, network.terms, np.isfinite(network.price[:, 1:])
    may_change = network.passages.other_stop == MAY
    has = {
        "": True,
        "loads": len(network.loads.members) > 0,
        "compositions": (is_open[table.kind == LEG].sum(axis=1) > 1).any(),
        "hops": network.hop_slots.size > 0,
        "endings": (table.first_ending < table.end_ending).any(),
        "stops": may_change.any(),
        "extra stops": (may_change & ~network.passages.stops).any(),
        "shunts": is_open[table.kind == SHUNT].any(),
    }
    if not terms.holding:
        return [has[move.needs] * move.without_delay for move in MOVES]
    return [has[move.needs] * (move.on_single_track if terms.is_single else 1.0) for move in MOVES]


def _dispatcher() -> Callable[[SearchState, int], None]:
    """A kernel that applies a move by number. numba cannot call from a list, so this writes the calls."""
    scope = {f"move_{number}": move.apply for number, move in enumerate(MOVES)} | {"__name__": __name__}
    calls = (f"    if number == {number}: move_{number}(state)" for number in range(len(MOVES)))
    exec(compile("\n".join(["def apply_move(state, number):", *calls]), __file__, "exec"), scope)
    return lean(cast(Callable[[SearchState, int], None], scope["apply_move"]))


apply_move = _dispatcher()
