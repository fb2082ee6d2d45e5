"""The move that resequences a single track: which way it is used when, and by which trains.

Turning the track round for a while takes out several trains and puts in several others, and each of those
steps alone is dear. So the crossings are annealed by themselves, on a relaxation in which stock may be
lacking at a price. A step there needs no path and takes about a microsecond; only the outcome is repaired.
"""

import numpy as np

from graphs.arrays import Ints
from graphs.blockage.flow import assign, roll_back, undo
from graphs.blockage.problem.day import NEVER
from graphs.blockage.problem.trips import LEG
from graphs.jit import inline, lean
from graphs.rng import below, exponential, uniform
from heur.blockage.knock_on import force
from heur.blockage.moves.trips import change_cost
from heur.blockage.repair import absorb_by_waiting, expose_all_shortfalls
from heur.blockage.state import (
    EVERY_TRIP,
    SearchState,
    any_timing,
    has_timings,
    may_hold,
    other_value,
    steps_in,
)


@lean
def _let_follow(state: SearchState, legs: Ints, sign: int) -> float:
    """Count the stock as if each late crossing ran through, or take that back. Returns what that costs more.

    The relaxation leaves the next leg on time, since retiming whole trains would make every step slow.
    """
    network, flow, cost = state.network, state.flow, 0.0
    for leg in legs:
        trip, value = network.trips[flow.timing[leg]], flow.value[flow.timing[leg]]
        after = flow.timing[trip.after]
        cost += network.prices.order * (value != 0 and not trip.planned)
        if value and flow.value[after] == value and trip.onward > network.trips[after].departure:
            cost += (
                state.tuning.following * network.change[0, 0] * (trip.onward - network.trips[after].departure)
                - network.prices.swap * trip.swaps
            )
            for t in range(network.trips[after].departure, trip.ready):
                flow.surplus[value, trip.destination, t] += sign
    return cost


@inline
def _relaxed_cost(state: SearchState, legs: Ints, rows: Ints, first: int, end: int, lacking: float) -> float:
    """The cost with some rows of the stock, for a period. A unit that lacks, or lacks room, has a price."""
    network, flow = state.network, state.flow
    cost = flow.tally[0].cost + network.terms.penalty * flow.tally[0].violations
    cost += _let_follow(state, legs, 1)
    for row in rows:
        composition, depot = divmod(row, flow.surplus.shape[1])
        surplus, ready = (
            flow.surplus[composition, depot, first:end],
            network.ready[0, composition, depot, first:end],
        )
        room, changes, short = flow.room[0, depot, first:end], np.int32(0), np.int32(0)
        for t in range(len(surplus) if composition else 0):
            changes = np.int32(changes + abs(surplus[t]))
            short = np.int32(short + max(np.int16(-surplus[t] - ready[t]), np.int16(0)))
        for t in range(0 if composition else len(room)):
            short = np.int32(short + max(np.int16(-room[t]), np.int16(0)))
        cost += network.change[0, first] * changes + lacking * short * max(network.sizes[0, composition], 1)
    _let_follow(state, legs, -1)
    return cost


@inline
def _list_crossings(state: SearchState, first: int, last: int) -> tuple[int, int]:
    """List in `picked` a period's trips that could cross, legs first. Returns how many legs, and trips."""
    network, listed, legs, count = state.network, state.residual.picked, 0, 0
    usable_from = network.usable_from[EVERY_TRIP]
    for index in network.usable[usable_from[first] : usable_from[last + 1]]:
        if network.trips[index].crosses and network.trips[index].leg == index:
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
            worth, running = worth + abs(change_cost(state, index, 0)), running + 1
    return max(worth / running, state.network.terms.typical)


@inline
def _step(state: SearchState, crossings: Ints, legs: int, can_wait: bool) -> None:
    """Take out a crossing, or run one, or both."""
    network, flow, rng, tuning, options = state.network, state.flow, state.rng, state.tuning, state.options[0]
    if can_wait:
        options.knock_on = uniform(rng) < tuning.knock_on
        options.displacing = exponential(rng, tuning.displacing / network.terms.step)
    if uniform(rng) < tuning.removing:
        start = below(rng, len(crossings))
        for at in range(start - len(crossings), start):
            running = flow.timing[crossings[at]]
            if flow.value[running]:
                force(state, running, 0)
                break
        if below(rng, 3) == 0:
            return
    of_legs = legs > 0 and uniform(rng) < (tuning.held_leg_chance if can_wait else tuning.leg_chance)
    index = crossings[below(rng, legs if of_legs else len(crossings))]
    value, before = flow.value[flow.timing[index]], flow.timing[network.trips[index].before]
    if has_timings(state, index):
        index = any_timing(state, index, network.trips[before].onward if flow.value[before] else -NEVER)
    if not value and flow.value[before] and uniform(rng) < tuning.like_before:
        value = flow.value[before]
    elif flow.value[index] or not value:
        value = 0 if flow.value[index] and below(rng, 2) else other_value(state, index)
    force(state, index, value)


@inline
def _anneal(state: SearchState, first: int, last: int) -> None:
    network, flow, rng, terms, tuning = (
        state.network,
        state.flow,
        state.rng,
        state.network.terms,
        state.tuning,
    )
    legs, count = _list_crossings(state, first, last)
    crossings, rows = state.residual.picked[:count], state.residual.picked[count:]
    rows, end = rows[: _list_rows(state, crossings, rows)], last + steps_in(state, tuning.aftermath)
    lacking = tuning.least_lacking * (tuning.most_lacking / tuning.least_lacking) ** uniform(rng)
    lacking *= terms.typical * terms.step
    links, waiting = 1, crossings[:0]
    for index in crossings:
        waiting = crossings[:legs] if has_timings(state, index) else waiting
        links += network.trips[index].end - network.trips[index].loads + 30  # a change's own work
    # Where caught trains queue, one step can retime dozens of them, so the changes made count as well.
    steps, changes = tuning.effort * count, tuning.most_work * count / links
    hot, begun, step, cooled = tuning.relaxed_hot * _worth(state, crossings), flow.tally[0].journal, 0, 0.0
    cost = _relaxed_cost(state, waiting, rows, first, end, lacking)
    while count and cooled < 1:
        mark, step = flow.tally[0].journal, step + 1
        cooled = max(step / steps, (mark - begun) / changes)
        heat = hot * (tuning.relaxed_cold / tuning.relaxed_hot) ** cooled
        _step(state, crossings, legs, len(waiting) > 0)
        new = _relaxed_cost(state, waiting, rows, first, end, lacking)
        if new - cost <= exponential(rng, heat):
            cost = new
        else:
            undo(network, flow, mark)


@lean
def resequence_single_track(state: SearchState) -> None:
    """Anneal the crossings, take the outcome back, and make its changes again with their stock deferred."""
    network, flow, terms, query = state.network, state.flow, state.network.terms, state.residual.query[0]
    span, last, options = (
        steps_in(state, state.tuning.span),
        min(terms.last_crossing, terms.latest),
        state.options[0],
    )
    first = terms.first_crossing + below(state.rng, max(last - terms.first_crossing - span, 0) + 1)
    if not 0 <= first <= last:
        return
    options.deferring = options.following = options.knock_on = False
    _anneal(state, first, min(first + span, last))
    options.deferring = True
    notes, noted = state.paths.trips, 0
    for index in flow.touched[: flow.tally[0].touched]:
        if flow.value[index] != flow.was[index]:
            notes[noted], notes[noted + 1] = index, flow.value[index]
            noted += 2
    roll_back(network, flow)
    for adding in range(2):
        for at in range(0, noted, 2):
            if (notes[at + 1] != 0) == adding:
                assign(network, flow, notes[at], notes[at + 1], True)
                if network.trips[notes[at]].leg == notes[at]:
                    query.last = max(query.last, min(network.trips[notes[at]].departure, terms.latest))
    options.following = options.knock_on = True
    for at in range(0, noted if terms.holding else 0, 2):
        if flow.value[notes[at]] and network.trips[notes[at]].leg != notes[at]:
            force(state, notes[at], flow.value[notes[at]])  # which has the next legs wait for it
    absorb_by_waiting(state, NEVER)
    expose_all_shortfalls(state)
