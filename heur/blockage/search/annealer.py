"""Simulated annealing over large neighbourhoods: draw a move, repair the flow, and accept or undo the result.

A result that is worse by `d` is accepted with the chance `exp(-d / temperature)` (Kirkpatrick, Gelatt and
Vecchi, 1983). The most that will be accepted is drawn before the move, so that it can give up early.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Longs, Records, floats, records
from graphs.blockage.stock.flow import MOVE, TRIAL, commit, is_new, roll_back, touched, update_tally
from graphs.blockage.stock.objective import excess_changes, objective
from graphs.jit import inline, lean
from graphs.rng import exponential, uniform
from heur.blockage.search.dispatching import dispatch
from heur.blockage.search.genes import Genes, new_buffer, write_genes
from heur.blockage.search.loading import load
from heur.blockage.search.moves import MOVES, NUMBERS, apply_move
from heur.blockage.search.moves.trips import follow_up
from heur.blockage.search.neighbourhood import draw_neighbourhood
from heur.blockage.search.passengers.lost_time import Estimate, correction
from heur.blockage.search.releasing import release_holds
from heur.blockage.search.repair import repair
from heur.blockage.search.state import SearchState

MEND, ADVANCE, REORDER, HOLD = (NUMBERS[name] for name in ("mend", "advance", "reorder", "hold"))
WORSENING = 0.6  # typical costs that a quarter of the worsening moves are at first taken to stay below
FAILURES = 4  # moves in a row that find no better times, after which a trial ends
SCORE = np.dtype(
    [
        ("cost", np.float64),  # with the surrogate in the place of any lost time,
        ("correction", np.float64),  # and what the estimate adds to that
        ("violations", np.int64),
        ("excess_changes", np.int64),
        ("last", np.int64),  # the step at which the last change starts
        ("genes", np.int64),  # of the best plan
    ]
)


class Annealer(NamedTuple):
    scores: Records  # [3] SCORE: of the current plan, of the best, and of that before a trial
    best: Genes  # a buffer
    shares: Floats  # [moves] cumulative chances
    counts: Longs  # [moves, 2] tried, and improved
    worsening: Floats  # [1] what a quarter of the moves that make things worse stay below


def new_annealer(state: SearchState) -> Annealer:
    worsening, counts = floats([WORSENING * state.network.terms.typical]), np.zeros((len(MOVES), 2), np.int64)
    return Annealer(records(3, SCORE), new_buffer(state.network), np.zeros(len(MOVES)), counts, worsening)


@inline
def _draw_move(state: SearchState, annealer: Annealer) -> int:
    """While a rule is broken, four moves in five mend."""
    if annealer.scores[0].violations and uniform(state.rng) < 0.8:
        return MEND
    draw, move = uniform(state.rng), 0
    while annealer.shares[move] < draw:
        move += 1
    return move


@inline
def _overshoot(state: SearchState, now: Records) -> float:
    """How far a move's cost may pass what will be accepted, in the hope that its next paths win that back."""
    if now.violations or state.options[0].is_shaking:
        return np.inf
    hope = 0.7 + exponential(state.rng, 2.2 * state.tuning.patience)
    return hope * state.network.terms.typical + state.residual.query[0].excess_price * now.excess_changes


@lean
def _settle(state: SearchState, insists: bool) -> bool:
    """Time the trains that wait, and route the stock. Each can give the other more to do."""
    for turn in range(4):
        if not dispatch(state, insists):
            return False
        if turn == 3 or not state.flow.tally[0].imbalances:
            break
        if not repair(state):
            return False
        if not (state.network.terms.holding or state.network.terms.depends or insists):
            break
    update_tally(state.network, state.flow)
    return True


@lean
def _make_move(state: SearchState, annealer: Annealer, move: int, allowance: float) -> float:
    """Make a move, and return how much worse it leaves the flow; inf if it came to nothing."""
    network, flow, now, worse = state.network, state.flow, annealer.scores[0], np.inf
    cost, room, typical = np.inf, allowance + _overshoot(state, now), network.terms.typical
    tally, discount = flow.tally[0], state.residual.query[0].discount
    denied = tally.denied
    for attempt in range(4):
        state.options[0].ceiling = tally.cost - discount * tally.denied + room
        # A path does not see that it uses a spare composition twice, so a good move may need mending.
        if attempt == 0 or cost - now.cost <= allowance:
            apply_move(state, MEND if attempt else move)
        elif not follow_up(state, cost - now.cost - allowance):
            break
        if not _settle(state, False) or len(touched(flow)) == 0:
            return np.inf
        if tally.violations <= now.violations:
            release_holds(state, False)
        cost, violations, _ = objective(network, flow)
        cost -= discount * (tally.denied - denied)
        before, worse = worse, cost - now.cost + network.terms.penalty * (violations - now.violations)
        excess, sound = cost - now.cost - allowance, violations <= now.violations
        # One that is only a little too dear is worked on further.
        promising = (
            not state.options[0].is_on_trial
            and sound
            and worse < before
            and excess < 3.7 * state.tuning.patience * typical
        )
        if (excess <= 0 and sound) or (excess > 0 and not promising):
            break
    return worse + state.residual.query[0].excess_price * (excess_changes(network, flow) - now.excess_changes)


@inline
def _changes_values(state: SearchState) -> bool:
    """Whether a move has done more than give trains other times."""
    found = False
    for index in touched(state.flow):
        found |= is_new(state.flow, index)
    return found


@inline
def _put_on_trial(state: SearchState, annealer: Annealer, worse: float, allowance: float) -> float:
    """Seek better times for the trains that a move has touched. Returns how much `worse` it then is."""
    network, flow, now, failures = state.network, state.flow, annealer.scores[0], 0
    annealer.scores[2], state.options[0].is_on_trial, change = now, True, -np.inf
    while worse > allowance:
        if change < -1e-6:
            commit(flow, MOVE)
            now.cost, now.violations, now.last = objective(network, flow)
            now.excess_changes, failures = excess_changes(network, flow), 0
        elif failures == FAILURES:
            break
        draw_neighbourhood(state, now, 0.0)
        move = HOLD if not network.terms.holding else ADVANCE if uniform(state.rng) < 0.6 else REORDER
        change = _make_move(state, annealer, move, 0.0)
        if change < -1e-6:
            worse += change
        else:
            roll_back(network, flow, MOVE)
            update_tally(network, flow)
            failures += 1
    annealer.scores[0], state.options[0].is_on_trial = annealer.scores[2], False
    return worse


@inline
def _correction(state: SearchState, lost: Estimate) -> float:
    return correction(state.network, state.flow, lost) if lost.price else 0.0


@lean
def _accept(state: SearchState, annealer: Annealer, corrected_by: float) -> None:
    """Accept the current flow, and record it if it is the best so far."""
    network, flow, now, best = state.network, state.flow, annealer.scores[0], annealer.scores[1]
    commit(flow, MOVE)
    commit(flow, TRIAL)
    now.cost, now.violations, now.last = objective(network, flow)
    now.excess_changes, now.correction = excess_changes(network, flow), corrected_by
    to_beat = best.violations, best.excess_changes, best.cost + best.correction - 1e-6
    if (now.violations, now.excess_changes, now.cost + now.correction) < to_beat:
        now.genes = write_genes(network, flow, annealer.best)
        annealer.scores[1] = now


@lean
def anneal(
    state: SearchState,
    annealer: Annealer,
    lost: Estimate,
    start: Records,
    genes: Genes,
    count: int,
    heat: float,
) -> None:
    """Go to `genes` if there is a `start`, and then make moves, which `heat` lets be worse.

    This is the one kernel that Python calls, since each compiles all that it calls once more.
    """
    # Python hands over the state by value, and every call from here copies all of it. So there is one call.
    _anneal(state, annealer, lost, start, genes, count, heat)


@lean
def _anneal(
    state: SearchState,
    annealer: Annealer,
    lost: Estimate,
    start: Records,
    genes: Genes,
    count: int,
    heat: float,
) -> None:
    query, terms, worsening = state.residual.query[0], state.network.terms, annealer.worsening
    for at in range(len(start)):
        load(state, genes, start[at])
        if start[at].is_sound:
            update_tally(state.network, state.flow)
        else:
            _settle(state, True)
        while start[at].releases and release_holds(state, True):
            pass
        _accept(state, annealer, _correction(state, lost))
    for _ in range(count):
        temperature = heat * np.sqrt(worsening[0] * WORSENING * terms.typical)
        draw_neighbourhood(state, annealer.scores[0], temperature)
        move, allowance = _draw_move(state, annealer), exponential(state.rng, temperature)
        if move == MEND and uniform(state.rng) < 0.3:  # at any cost, if it leaves no more broken
            allowance = terms.penalty / 2
        worse = _make_move(state, annealer, move, allowance)
        is_structural = _changes_values(state)
        # Where only caught trains can wait, other moves seldom try that before this one is undone again.
        enough = allowance if terms.holding else 1e-6
        if is_structural and enough < worse < enough + state.tuning.trial * terms.typical:
            worse = _put_on_trial(state, annealer, worse, enough)
        corrected_by = annealer.scores[0].correction
        # The surrogate errs, so a move that it finds a little too dear is estimated all the same.
        if lost.price and worse <= allowance + 1.6 * terms.typical:
            corrected_by = _correction(state, lost)
            worse += (1 - query.discount) * (corrected_by - annealer.scores[0].correction)
        annealer.counts[move, 0] += 1
        annealer.counts[move, 1] += worse < -1e-6
        if worse <= allowance:
            _accept(state, annealer, corrected_by)
        else:
            roll_back(state.network, state.flow, TRIAL)
            update_tally(state.network, state.flow)
        # Both scales follow the plan: the temperature, the cost of its moves; the price of excess
        # changes, the need for it, so that the annealer keeps near max_changes on both sides.
        if 1e-6 < worse < terms.penalty / 2 and (is_structural or not terms.is_single):
            worsening[0] *= np.exp(0.04 * (0.25 - (worse < worsening[0])))
        query.excess_price *= 1.004 if annealer.scores[0].excess_changes else 0.994
        query.excess_price = min(max(query.excess_price, 1e-3 * terms.typical), terms.penalty / 4)
