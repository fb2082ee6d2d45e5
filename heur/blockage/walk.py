"""The walker: it draws a move, repairs the flow, and keeps or undoes the result."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Longs, Records, Shorts
from graphs.blockage.flow import commit, review, roll_back, roughness, settle
from graphs.blockage.network import BORROW, EMERGENCY, EMPTY, LEG
from graphs.blockage.residual import FAR, length_of
from graphs.blockage.sieve import WIDEST_COMB, comb_bit
from graphs.chance import below, uniform
from graphs.jit import inline, lean, spliced
from heur.blockage.moves.grafts import graft, restore, shorten
from heur.blockage.moves.mending import mend
from heur.blockage.moves.shunts import reshunt
from heur.blockage.moves.trips import clear_track, follow_up, insert, recompose, remove, retime
from heur.blockage.repair import repair
from heur.blockage.yard import Yard, steps_in

# Each move's name and its share of the draws. `mend` comes when a rule is broken.
MOVES = {
    "insert": 5.0,
    "relieve": 4.0,
    "remove": 5.0,
    "ruin": 2.0,
    "recompose": 0.7,
    "exchange": 2.0,
    "retime": 1.5,
    "clear track": 1.2,
    "shift shunt": 0.3,
    "move shunt": 1.4,
    "drop shunts": 0.1,
    "add shunts": 0.2,
    "shorten": 0.3,
    "restore": 1.0,
    "graft": 4.0,
    "mend": 0.0,
}
INSERT, RELIEVE, REMOVE, RUIN, RECOMPOSE, EXCHANGE, RETIME, CLEAR_TRACK, FIRST_SHUNT = range(9)
SHORTEN, RESTORE, GRAFT, MEND = range(FIRST_SHUNT + 4, len(MOVES))

STANDING = np.dtype(
    [("cost", np.float64), ("breaches", np.int64), ("roughness", np.int64), ("last", np.int64)]
)


class Tuning(NamedTuple):
    """How moves are drawn. Times are minutes; prices are in typical costs."""

    sweeps: int = 5
    neighbours: int = 3  # the most that `ruin` takes out with its first trip
    noise: float = 1.2  # the most that is added to a trip's cost, in temperatures
    later: float = 0.25  # the chance that a move may lengthen the recovery period,
    later_by: float = 10.0  # and by how much on average
    running_on: float = 10.0
    margin: float = 12.0  # the least that a path may stray from the loose ends,
    more_margin: float = 20.0  # and the mean beyond that
    local: float = 0.7  # the chance that added hops must touch a loose end's depot
    no_empty: float = 0.35  # the chances that a move adds no empty runs, and no emergency services
    no_emergency: float = 0.15
    comb: float = 3.0
    exchange: float = 0.5
    lacking: float = 0.15
    follow_up: float = 3.5  # a move that is too dear by no more than this gets a second chance
    hopeless: float = 5.0
    smoothing: float = 0.004  # the share by which the price of roughness rises after a move,
    roughening: float = 0.006  # or falls


class Walker(NamedTuple):
    standing: Records  # [2] STANDING: of the flow, and of the best plan
    best: Shorts  # [N] the best plan's values
    donors: Shorts  # [plans, N] to graft from
    shares: Floats  # [moves] cumulative chances
    counts: Longs  # [moves, 2] tried, and improved
    setback: Floats  # [1] what a quarter of the moves that make things worse stay below
    tuning: Tuning


@inline
def _exponential(yard: Yard, mean: float) -> float:
    return -mean * np.log(uniform(yard.dice))


@inline
def _draw_freedom(yard: Yard, walker: Walker, temperature: float) -> None:
    """Draw what the next move's paths may do. Each limit makes them quicker, and takes them another way."""
    dice, terms, tuning, now = yard.dice, yard.network.terms, walker.tuning, walker.standing[0]
    ask, manner = yard.residual.ask[0], yard.manner[0]
    later = steps_in(yard, _exponential(yard, tuning.later_by)) if uniform(dice) < tuning.later else 0
    if (now.breaches or now.last < 0) and below(dice, 2):
        later = below(dice, terms.window)
    ask.clock, ask.paid, ask.last = ask.clock + 1, now.last, min(max(now.last + later, 0), terms.window - 1)
    ask.running_on = steps_in(yard, tuning.running_on) * below(dice, 2)
    ask.depots = 0 if uniform(dice) < tuning.local else -1
    draw = uniform(dice)
    ask.kinds = 1 << LEG | (draw > tuning.no_empty) << EMPTY | (1 - draw > tuning.no_emergency) << EMERGENCY
    width = 1 if now.breaches else min(1 + int(tuning.comb * uniform(dice)), WIDEST_COMB)
    ask.comb = comb_bit(width, below(dice, width))
    ask.noise = temperature * tuning.noise * uniform(dice)
    manner.margin = steps_in(yard, tuning.margin + _exponential(yard, tuning.more_margin))
    manner.sweeps, manner.stubborn, manner.exchange = tuning.sweeps, now.breaches > 0, tuning.exchange
    manner.lacking = tuning.lacking * terms.typical * terms.step * (0.2 + uniform(dice))
    manner.largest_first = below(dice, 2) == 0
    manner.hopeless = (
        FAR // 2
        if now.breaches or manner.shaking
        else length_of(yard.network, tuning.hopeless * terms.typical)
    )
    if now.breaches or below(dice, 16) == 0:
        ask.kinds |= 1 << BORROW
        manner.margin <<= below(dice, 8)


@inline
def _draw_move(yard: Yard, walker: Walker) -> int:
    if walker.standing[0].breaches and below(yard.dice, 2):
        return MEND
    draw, move = uniform(yard.dice), 0
    while walker.shares[move] < draw:
        move += 1
    return move


@spliced
def _break_flow(yard: Yard, walker: Walker, move: int) -> None:
    if move in (INSERT, RELIEVE):
        insert(yard, move == RELIEVE)
    elif move in (REMOVE, RUIN):
        remove(yard, 0 if move == REMOVE else 1 + below(yard.dice, walker.tuning.neighbours))
    elif move in (RECOMPOSE, EXCHANGE):
        yard.manner[0].exchange = 1.0 if move == EXCHANGE else 0.0
        recompose(yard)
    elif move == RETIME:
        retime(yard)
    elif move == CLEAR_TRACK:
        clear_track(yard)
    elif move < SHORTEN:
        reshunt(yard, move - FIRST_SHUNT)
    elif move == SHORTEN:
        shorten(yard)
    elif move == RESTORE:
        restore(yard)
    elif move == GRAFT:
        graft(yard, walker.donors[below(yard.dice, len(walker.donors))])
    else:
        mend(yard)


@spliced
def _make_move(yard: Yard, walker: Walker, move: int, allowance: float) -> float:
    """Make a move, and return how much worse it leaves the flow; inf if it came to nothing."""
    network, flow, now, worse = yard.network, yard.flow, walker.standing[0], np.inf
    cost = np.inf
    for attempt in range(4):
        # A path does not see that it uses a spare composition twice, so a good move may need mending.
        if attempt == 0 or cost - now.cost <= allowance:
            _break_flow(yard, walker, MEND if attempt else move)
        elif not follow_up(yard, cost - now.cost - allowance):
            break
        if not repair(yard) or flow.tally[0].touched == 0:
            return np.inf
        settle(network, flow)
        cost, breaches, _ = review(network, flow)
        before, worse = worse, cost - now.cost + network.terms.breach * (breaches - now.breaches)
        excess, sound = cost - now.cost - allowance, breaches <= now.breaches
        promising = sound and worse < before and excess < walker.tuning.follow_up * network.terms.typical
        if (excess <= 0 and sound) or (excess > 0 and not promising):
            break
    return worse + yard.residual.ask[0].roughness * (roughness(network, flow) - now.roughness)


@lean
def take_stand(yard: Yard, walker: Walker) -> None:
    """Make the flow as it is the walker's plan, and its best if it is."""
    network, flow, now, best = yard.network, yard.flow, walker.standing[0], walker.standing[1]
    settle(network, flow)
    commit(flow)
    now.cost, now.breaches, now.last = review(network, flow)
    now.roughness = roughness(network, flow)
    if (now.breaches, now.roughness, now.cost + 1e-6) < (best.breaches, best.roughness, best.cost):
        walker.standing[1] = now
        for index in range(len(flow.value)):
            walker.best[index] = flow.value[index]


@lean
def walk(yard: Yard, walker: Walker, count: int, heat: float) -> None:
    """Make moves, keeping a worse plan with a chance that falls with its cost and rises with `heat`."""
    ask, terms, setback = yard.residual.ask[0], yard.network.terms, walker.setback
    for _ in range(count):
        _draw_freedom(yard, walker, heat * setback[0])
        move, allowance = _draw_move(yard, walker), _exponential(yard, heat * setback[0])
        worse = _make_move(yard, walker, move, allowance)
        walker.counts[move, 0] += 1
        walker.counts[move, 1] += worse < -1e-6
        if worse <= allowance:
            take_stand(yard, walker)
        else:
            roll_back(yard.network, yard.flow)
        # Both scales follow the plan: the temperature, the cost of its moves; the price of roughness, the
        # need for it, so that the walker keeps near max_changes on both sides.
        if 1e-6 < worse < terms.breach / 2:
            setback[0] *= np.exp(0.04 * (0.25 - (worse < setback[0])))
        ask.roughness *= (
            1 + walker.tuning.smoothing if walker.standing[0].roughness else 1 - walker.tuning.roughening
        )
        ask.roughness = min(max(ask.roughness, 1e-3 * terms.typical), terms.breach / 4)
