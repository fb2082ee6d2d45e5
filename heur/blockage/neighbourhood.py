"""The neighbourhood of one move: where its paths may go. Each limit makes them quicker, and varies them."""

import numpy as np

from graphs.arrays import Records
from graphs.blockage.arc_filter import DEPOT_BITS, parity_bit
from graphs.blockage.problem.trips import BORROW, EMERGENCY, EMPTY, LEG
from graphs.blockage.residual import FAR, length_of
from graphs.jit import inline
from graphs.rng import below, exponential, uniform
from heur.blockage.state import SearchState, steps_in


@inline
def open_neighbourhood(state: SearchState, last: int) -> None:
    """Let paths go anywhere by trips up to the step `last`, with no chance in their prices."""
    query, options = state.residual.query[0], state.options[0]
    query.clock, query.last, query.paid, query.running_on = query.clock + 1, last, last, 0
    query.kinds, query.depots, query.parity, query.noise = -1, -1, 0, 0.0
    options.margin, options.radius = state.flow.surplus.shape[2], DEPOT_BITS
    options.sweeps, options.thorough, options.cutoff = state.tuning.sweeps, True, FAR // 4
    options.exchange, options.coupling, options.ceiling = 0.0, 0.0, np.inf
    options.following, options.knock_on, options.displacing = True, False, state.tuning.displacing


@inline
def draw_neighbourhood(state: SearchState, now: Records, temperature: float) -> None:
    """Draw the limits of the next move. `now` is the score of the current plan."""
    rng, terms, query, options = state.rng, state.network.terms, state.residual.query[0], state.options[0]
    tuning = state.tuning
    later = steps_in(state, exponential(rng, tuning.later_by)) if uniform(rng) < tuning.later else 0
    roams = uniform(rng) < (tuning.roaming if now.violations else tuning.borrowing)
    if ((now.violations and roams) or now.last < 0) and below(rng, 2):
        later = below(rng, terms.window)
    query.clock, query.paid, query.last = (
        query.clock + 1,
        now.last,
        min(max(now.last + later, 0), terms.latest),
    )
    query.running_on = steps_in(state, tuning.running_on) * below(rng, 2)
    query.depots = 0 if uniform(rng) < tuning.local else -1
    draw = uniform(rng)
    query.kinds = 1 << LEG | (draw > tuning.no_empty) << EMPTY | (1 - draw > tuning.no_emergency) << EMERGENCY
    query.parity = parity_bit(below(rng, 2)) if uniform(rng) < tuning.one_parity and not now.violations else 0
    query.noise = min(temperature, 2 * terms.typical) * tuning.noise * uniform(rng)
    options.margin = steps_in(state, tuning.margin + exponential(rng, tuning.more_margin))
    options.radius = int(1.4 + exponential(rng, tuning.radius))
    options.sweeps, options.thorough = tuning.sweeps, now.violations > 0 and roams
    options.exchange, options.coupling = tuning.exchange, tuning.coupling
    options.lacking = tuning.lacking * terms.typical * terms.step * (0.2 + uniform(rng))
    options.largest_first = below(rng, 2) == 0
    cutoff = length_of(state.network, tuning.cutoff * terms.typical)
    options.cutoff = FAR // 4 if now.violations or options.shaking else cutoff
    options.following, options.knock_on = True, terms.holding and uniform(rng) < tuning.knock_on
    options.displacing = exponential(rng, tuning.displacing / terms.step) if terms.holding else 0.0
    if roams:
        query.kinds |= 1 << BORROW
        options.margin, options.radius = options.margin << below(rng, 8), DEPOT_BITS
