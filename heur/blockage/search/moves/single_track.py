"""The move that resequences a single track: which way it is used when, and by which trains.

Turning the track round for a while takes out several trains and puts in several others, and each of those
steps alone is dear. So the crossings are annealed by themselves, on a relaxation in which stock may be
lacking at a price. A step there needs no repair path; only the outcome is repaired.
"""

import numpy as np

from graphs.arrays import Ints
from graphs.blockage.casts import wide
from graphs.blockage.passages import NEVER
from graphs.blockage.stock.flow import MOVE, STEP, commit, roll_back, run_stock, touched
from graphs.blockage.stock.network import BORROW, LEG
from graphs.blockage.stock.objective import is_held
from graphs.jit import inline, lean
from graphs.rng import below, exponential, uniform
from heur.blockage.search.dispatching import dispatch
from heur.blockage.search.moves.trips import change_cost
from heur.blockage.search.neighbourhood import draw_dispatching
from heur.blockage.search.requests import choose, force
from heur.blockage.search.state import EVERY_TRIP, SearchState, may_hold, other_value, steps_in

SPAN = 150  # the most minutes that are resequenced,
AFTERMATH = 130  # and for how long after them the stock counts
STEPS = 10  # for each trip that could cross
MOST_WORK = 60_000  # passages that are changed in all. On a metro, one step can move a queue of long trains.
HOT, COLD = 0.35, 0.04  # temperatures, in what a crossing is worth
LACKING = 0.002, 0.01  # the range of typical costs for a unit that lacks for a minute


@inline
def _relaxed_cost(state: SearchState, legs: Ints, rows: Ints, first: int, end: int, lacking: float) -> float:
    """The cost with some rows of the stock, for a period. A unit that lacks, or lacks room, has a price."""
    network, flow = state.network, state.flow
    cost = flow.tally[0].cost + network.terms.penalty * flow.tally[0].violations
    for leg in legs[: len(legs) * network.terms.holding]:
        cost += network.prices.order * (flow.value[leg] != 0 and is_held(flow, leg))
    for row in rows:
        composition, depot = divmod(row, flow.surplus.shape[1])
        surplus = flow.surplus[composition, depot, first:end]
        ready = network.ready[0, composition, depot, first:end]
        room, changes, short = flow.room[0, depot, first:end], np.int32(0), np.int32(0)
        for t in range(len(surplus) if composition else 0):
            changes = np.int32(changes + abs(surplus[t]))
            short = np.int32(short + max(np.int16(-surplus[t] - ready[t]), np.int16(0)))
        for t in range(0 if composition else len(room)):
            short = np.int32(short + max(np.int16(-room[t]), np.int16(0)))
        cost += network.change[0, first] * changes + lacking * short * max(
            network.track.sizes[0, composition], 1
        )
    return cost


@inline
def _list_crossings(state: SearchState, first: int, last: int) -> tuple[int, int]:
    """List in `picked` a period's trips that could cross, legs first. Returns how many legs, and trips."""
    network, listed, legs, count = state.network, state.residual.picked, 0, 0
    usable_from = network.usable_from[EVERY_TRIP]
    for index in network.usable[usable_from[first] : usable_from[last + 1]]:
        if network.trips[index].crosses:
            listed[count] = index
            if network.trips[index].kind == LEG:
                listed[count], listed[legs] = listed[legs], index
                legs += 1
            count += 1
    return legs, count


@inline
def _list_rows(state: SearchState, crossings: Ints, rows: Ints) -> int:
    """List the rows of the stock that some trips bear on, and return their number."""
    count, depots = 0, state.flow.surplus.shape[1]
    for index in crossings:
        trip = state.network.trips[index]
        for composition in range(len(state.network.compositions)):
            for depot in (trip.origin, trip.destination):
                row, known = composition * depots + depot, not may_hold(state, index, composition)
                for other in rows[:count]:
                    known |= other == row
                if not known and count < len(rows):
                    rows[count] = row
                    count += 1
    return count


@inline
def _worth(state: SearchState, crossings: Ints) -> float:
    """What it costs on average to take out a trip that crosses. In a crowd that is many typical costs."""
    worth, running = state.network.terms.typical, 1
    for index in crossings:
        if state.flow.value[index]:
            worth, running = worth + abs(change_cost(state, wide(index), wide(0))), running + 1
    return max(worth / running, state.network.terms.typical)


@inline
def _step(state: SearchState, crossings: Ints, legs: int) -> bool:
    """Take out a crossing, or run one, or both. Returns whether the trains could be timed."""
    flow, rng, holding = state.flow, state.rng, state.network.terms.holding
    draw_dispatching(state)
    if uniform(rng) < 0.3:
        start = below(rng, len(crossings))
        for at in range(start - len(crossings), start):
            if flow.value[crossings[at]]:
                force(state, wide(crossings[at]), wide(0))
                break
        if below(rng, 3) == 0:
            return dispatch(state, False)
    of_legs = legs > 0 and uniform(rng) < (0.7 if holding else 0.35)
    index = wide(crossings[below(rng, legs if of_legs else len(crossings))])
    value, before = wide(flow.value[index]), flow.trips[index].before
    if value and holding and of_legs and below(rng, 2):
        choose(state, index)
    elif not value and flow.value[before] and below(rng, 2):
        force(state, index, wide(flow.value[before]))
    else:
        force(state, index, 0 if value and below(rng, 2) else other_value(state, index))
    return dispatch(state, False)


@inline
def _anneal(state: SearchState, first: int, last: int) -> None:
    network, flow, rng, terms = state.network, state.flow, state.rng, state.network.terms
    legs, count = _list_crossings(state, first, last)
    crossings, rows = state.residual.picked[:count], state.residual.picked[count:]
    rows, end = rows[: _list_rows(state, crossings, rows)], last + steps_in(state, AFTERMATH)
    lacking = LACKING[0] * (LACKING[1] / LACKING[0]) ** uniform(rng) * terms.typical * terms.step
    hot, steps = HOT * _worth(state, crossings), min(STEPS * count, 8000 // (1 + 4 * terms.holding))
    cost = _relaxed_cost(state, crossings[:legs], rows, first, end, lacking)
    step, work, share = 0, 0, 0.0
    while share < 1 and count:
        is_timed = _step(state, crossings, legs)
        for index in flow.saved.touched[STEP, : flow.saved.lengths[STEP]]:
            work += network.routes[flow.trips[index].route].count
        step, share = step + 1, max((step + 1) / steps, work / MOST_WORK)
        new = _relaxed_cost(state, crossings[:legs], rows, first, end, lacking)
        if is_timed and new - cost <= exponential(rng, hot * (COLD / HOT) ** share):
            cost = new
            commit(flow, STEP)
        else:
            roll_back(network, flow, STEP)


@lean
def resequence_single_track(state: SearchState) -> None:
    """Anneal the crossings, and then defer what the outcome does to the stock, for paths to make up."""
    network, flow, query, options = state.network, state.flow, state.residual.query[0], state.options[0]
    first, last, span = NEVER, -1, steps_in(state, SPAN)
    for trip in network.trips[network.departing[0] : network.departing[network.terms.latest + 1]]:
        first, last = (min(first, trip.departure), wide(trip.departure)) if trip.crosses else (first, last)
    if last < 0:
        return
    first += below(state.rng, max(last - first - span, 0) + 1)
    options.is_deferring, flow.tally[0].checkpoint = False, STEP
    _anneal(state, first, min(first + span, last))
    options.is_deferring, flow.tally[0].checkpoint, options.matching = True, MOVE, NEVER
    count = 0
    for index in touched(flow):
        if flow.value[index] != flow.saved.value[MOVE, index] and flow.trips[index].kind < BORROW:
            state.listed[count], state.paths.trips[count], count = index, flow.value[index], count + 1
            query.last = max(query.last, min(network.trips[index].departure, network.terms.latest))
    for deferred in (False, True):
        for at in range(count):
            index = wide(state.listed[at])
            new = wide(state.paths.trips[at] if deferred else flow.saved.value[MOVE, index])
            for value, sign in ((wide(flow.value[index]), -1), (new, 1)):
                if value:
                    run_stock(network, flow, index, value, sign, deferred)
            flow.value[index] = new
