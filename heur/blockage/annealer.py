"""Simulated annealing over large neighbourhoods: draw a move, repair the flow, and accept or undo the result.

A result that is worse by `d` is accepted with the chance `exp(-d / temperature)` (Kirkpatrick, Gelatt and
Vecchi, 1983). The most that will be accepted is drawn before the move, so that it can give up early.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Longs, Records, Shorts, floats, records
from graphs.blockage.flow import commit, roll_back, update_tally
from graphs.blockage.objective import excess_changes, objective
from graphs.jit import inline, lean, spliced
from graphs.rng import exponential, uniform
from heur.blockage.knock_on import release_holds
from heur.blockage.lost_time import Estimate, correction
from heur.blockage.moves import MOVES, NUMBERS, apply_move
from heur.blockage.moves.trips import follow_up
from heur.blockage.neighbourhood import draw_neighbourhood
from heur.blockage.repair import repair
from heur.blockage.state import SearchState

MEND = NUMBERS["mend"]
SCORE = np.dtype(
    [
        ("cost", np.float64),  # with the surrogate in the place of any lost time,
        ("correction", np.float64),  # and what the estimate adds to that
        ("violations", np.int64),
        ("excess_changes", np.int64),
        ("last", np.int64),  # the step at which the last change starts
    ]
)


class Annealer(NamedTuple):
    scores: Records  # [2] SCORE: of the current plan, and of the best
    best: Shorts  # [N] the best plan's values
    shares: Floats  # [moves] cumulative chances
    counts: Longs  # [moves, 2] tried, and improved
    worsening: Floats  # [1] what a quarter of the moves that make things worse stay below


def new_annealer(state: SearchState) -> Annealer:
    worsening = floats([state.tuning.worsening * state.network.terms.typical])
    counts = np.zeros((len(MOVES), 2), np.int64)
    return Annealer(records(2, SCORE), state.flow.value.copy(), np.zeros(len(MOVES)), counts, worsening)


@inline
def _draw_move(state: SearchState, annealer: Annealer) -> int:
    if annealer.scores[0].violations and uniform(state.rng) < state.tuning.mending:
        return MEND
    draw, move = uniform(state.rng), 0
    while annealer.shares[move] < draw:
        move += 1
    return move


@inline
def _overshoot(state: SearchState, now: Records) -> float:
    """How far a move's cost may pass what will be accepted, in the hope that its next paths win that back."""
    if now.violations or state.options[0].shaking:
        return np.inf
    hope = state.tuning.overshoot + exponential(state.rng, state.tuning.more_overshoot)
    return hope * state.network.terms.typical + state.residual.query[0].excess_price * now.excess_changes


@spliced
def _make_move(state: SearchState, annealer: Annealer, move: int, allowance: float) -> float:
    """Make a move, and return how much worse it leaves the flow; inf if it came to nothing."""
    network, flow, now, worse = state.network, state.flow, annealer.scores[0], np.inf
    cost, room = np.inf, allowance + _overshoot(state, now)
    tally, discount = flow.tally[0], state.residual.query[0].discount
    denied = tally.denied
    for attempt in range(4):
        state.options[0].ceiling = tally.cost - discount * tally.denied + room
        # A path does not see that it uses a spare composition twice, so a good move may need mending.
        if attempt == 0 or cost - now.cost <= allowance:
            apply_move(state, MEND if attempt else move)
        elif not follow_up(state, cost - now.cost - allowance):
            break
        if not repair(state) or flow.tally[0].touched == 0:
            return np.inf
        update_tally(network, flow)
        cost, violations, _ = objective(network, flow)
        cost -= discount * (tally.denied - denied)
        may_be_kept = cost - now.cost - allowance < network.terms.typical
        if network.terms.holding and may_be_kept and release_holds(state):
            cost, violations, _ = objective(network, flow)
            cost -= discount * (tally.denied - denied)
        before, worse = worse, cost - now.cost + network.terms.penalty * (violations - now.violations)
        excess, sound = cost - now.cost - allowance, violations <= now.violations
        promising = sound and worse < before and excess < state.tuning.second_chance * network.terms.typical
        if (excess <= 0 and sound) or (excess > 0 and not promising):
            break
    return worse + state.residual.query[0].excess_price * (excess_changes(network, flow) - now.excess_changes)


@inline
def _correction(state: SearchState, lost: Estimate | None) -> float:
    if lost is None:
        return 0.0
    return correction(state.network, state.flow, lost)


@lean
def accept(state: SearchState, annealer: Annealer, corrected_by: float) -> None:
    """Accept the current flow, and record it if it is the best so far."""
    network, flow, now, best = state.network, state.flow, annealer.scores[0], annealer.scores[1]
    update_tally(network, flow)
    commit(flow)
    now.cost, now.violations, now.last = objective(network, flow)
    now.excess_changes, now.correction = excess_changes(network, flow), corrected_by
    to_beat = best.violations, best.excess_changes, best.cost + best.correction - 1e-6
    if (now.violations, now.excess_changes, now.cost + now.correction) < to_beat:
        annealer.scores[1] = now
        for index in range(len(flow.value)):
            annealer.best[index] = flow.value[index]


@lean
def anneal(state: SearchState, annealer: Annealer, lost: Estimate | None, count: int, heat: float) -> None:
    """Make moves, keeping a worse plan with a chance that falls with its cost and rises with `heat`.

    With a `count` of 0, resolve the imbalances that there are. As a kernel of its own, that would compile
    all the paths a second time.
    """
    # Python hands over the state by value, and every call from here copies all of it. So there is one call.
    _anneal(state, annealer, lost, count, heat)


@lean
def _anneal(state: SearchState, annealer: Annealer, lost: Estimate | None, count: int, heat: float) -> None:
    if count == 0:
        repair(state)
        update_tally(state.network, state.flow)
        accept(state, annealer, _correction(state, lost))
    query, terms, worsening = state.residual.query[0], state.network.terms, annealer.worsening
    for _ in range(count):
        temperature = heat * np.sqrt(worsening[0] * state.tuning.worsening * terms.typical)
        draw_neighbourhood(state, annealer.scores[0], temperature)
        move, allowance = _draw_move(state, annealer), exponential(state.rng, temperature)
        if move == MEND and uniform(state.rng) < state.tuning.sidestep:
            allowance = terms.penalty / 2
        worse = _make_move(state, annealer, move, allowance)
        corrected_by = annealer.scores[0].correction
        if lost is not None and worse <= allowance + state.tuning.doubt * terms.typical:
            corrected_by = _correction(state, lost)
            worse += (1 - query.discount) * (corrected_by - annealer.scores[0].correction)
        annealer.counts[move, 0] += 1
        annealer.counts[move, 1] += worse < -1e-6
        if worse <= allowance:
            accept(state, annealer, corrected_by)
        else:
            roll_back(state.network, state.flow)
        # Both scales follow the plan: the temperature, the cost of its moves; the price of excess
        # changes, the need for it, so that the annealer keeps near max_changes on both sides.
        if 1e-6 < worse < terms.penalty / 2:
            worsening[0] *= np.exp(0.04 * (0.25 - (worse < worsening[0])))
        query.excess_price *= (
            state.tuning.tightening if annealer.scores[0].excess_changes else state.tuning.easing
        )
        query.excess_price = min(max(query.excess_price, 1e-3 * terms.typical), terms.penalty / 4)
