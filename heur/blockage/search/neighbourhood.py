"""The neighbourhood of one move: how its trains are timed, and where its paths may go.

Each limit makes a move quicker. They are drawn afresh for every move, so that none holds for long.
"""

import numpy as np

from graphs.arrays import Records
from graphs.blockage.passages import NEVER, PASS
from graphs.blockage.stock.arc_filter import DEPOT_BITS, parity_bit
from graphs.blockage.stock.network import BORROW, EMERGENCY, EMPTY, LEG
from graphs.blockage.stock.residual import FAR, length_of
from graphs.jit import inline
from graphs.rng import below, exponential, uniform
from heur.blockage.search.state import SearchState, steps_in

EFFORT = 60  # runs that one move may time
HOP_DELAY = 30  # minutes that an added run may wait on its way


@inline
def open_neighbourhood(state: SearchState, last: int, most_delay: int) -> None:
    """Let paths go anywhere by trips up to the step `last`, and serve the trains as they come."""
    query, options = state.residual.query[0], state.options[0]
    query.clock, query.last, query.paid, query.running_on = query.clock + 1, last, last, 0
    query.kinds, query.depots, query.parity, query.noise = -1, -1, 0, 0.0
    query.leg_delay, query.hop_delay = most_delay, steps_in(state, HOP_DELAY) * state.network.terms.is_single
    options.margin, options.radius = state.flow.surplus.shape[2], DEPOT_BITS
    options.is_thorough, options.cutoff, options.ceiling = True, FAR // 4, np.inf
    options.exchange, options.coupling, options.last_hold = 0.0, 0.0, last
    options.keeps_order, options.insists, options.may_lack = False, False, False
    options.holds, options.most_delay, options.place, options.joins = True, most_delay, PASS, False
    options.lead = options.opposing_lead = options.knock_on_lead = options.matching = 0
    options.effort, options.tries = 1500 + 2 * len(state.network.caught), 4


@inline
def draw_dispatching(state: SearchState) -> None:
    """Draw how the next trains are timed: who goes first, where they wait, and for how long at most."""
    rng, terms, options = state.rng, state.network.terms, state.options[0]
    options.holds, options.joins, options.effort = uniform(rng) < 0.82, uniform(rng) < 0.9, EFFORT
    options.most_delay = int(0.5 + 0.3 * terms.wait * 20 ** uniform(rng))
    options.keeps_order, options.insists = uniform(rng) < 0.45, terms.holding and uniform(rng) < 0.6
    options.tries = 3
    options.place = PASS if uniform(rng) < 0.6 else below(rng, PASS)
    draw = uniform(rng) if terms.holding else 0.0
    options.lead = NEVER if draw < 0.1 else 0
    options.opposing_lead = (
        NEVER if draw < 0.2 else steps_in(state, 10 * uniform(rng)) if draw < 0.7 else -NEVER
    )
    options.knock_on_lead = 0 if uniform(rng) < 0.5 else -NEVER
    options.matching = below(rng, options.most_delay + 1) * (terms.holding and uniform(rng) < 0.15)


@inline
def draw_neighbourhood(state: SearchState, now: Records, temperature: float) -> None:
    """Draw the limits of the next move. `now` is the score of the current plan."""
    rng, terms, query, options = state.rng, state.network.terms, state.residual.query[0], state.options[0]
    draw_dispatching(state)
    if now.violations and below(rng, 2):
        options.effort, options.tries = 10 * EFFORT, 8
    # A move may lengthen the recovery period. One that roams may also borrow, and stray much further.
    later = steps_in(state, exponential(rng, 13.0)) if below(rng, 3) == 0 else 0
    roams = uniform(rng) < (0.3 if now.violations else 1 / 16)
    if ((now.violations and roams) or now.last < 0 or not state.network.prices.recovery) and below(rng, 2):
        later = below(rng, terms.window)
    query.clock, query.paid = query.clock + 1, max(now.last, -1)
    query.last = min(max(query.paid + later, 0), terms.latest)
    query.running_on = steps_in(state, 11) * below(rng, 2)

    options.last_hold = (
        query.last + steps_in(state, exponential(rng, 10.0)) if state.network.prices.recovery else NEVER
    )

    # Most hops serve equally well, so a path may keep to one kind, every second step, or its own depots.
    draw = uniform(rng)
    query.kinds = 1 << LEG | (draw > 0.33) << EMPTY | (draw < 0.9) << EMERGENCY | roams << BORROW
    query.parity = parity_bit(below(rng, 2)) if uniform(rng) < 0.58 and not now.violations else 0
    query.depots = 0 if uniform(rng) < 0.78 else -1
    waits = uniform(rng) < (0.5 if terms.is_single else 0.2 * (now.violations > 0))
    query.leg_delay = min(options.most_delay, steps_in(state, 10))
    query.hop_delay = steps_in(state, HOP_DELAY) * waits
    query.noise = 0.7 * min(temperature, 2 * terms.typical) * uniform(rng)
    options.margin = steps_in(state, 18 + exponential(rng, 24.0)) << below(rng, 8) * roams
    options.radius = DEPOT_BITS if roams else int(1.4 + exponential(rng, 1.5))
    options.is_thorough, options.largest_first = now.violations > 0 and roams, below(rng, 2) == 0
    options.exchange, options.coupling = 0.34, 0.13
    options.may_lack = terms.holding and options.holds and uniform(rng) < 0.3
    options.lacking = 0.22 * terms.typical * terms.step * (0.2 + uniform(rng))
    cutoff = length_of(state.network, 5.5 * state.tuning.patience * terms.typical)
    options.cutoff = FAR // 4 if now.violations or options.is_shaking else cutoff
