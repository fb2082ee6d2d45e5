"""Moves on legs and added runs."""

import numpy as np

from graphs.blockage.casts import wide
from graphs.blockage.passages import NEVER
from graphs.blockage.stock.arcs import passenger_change
from graphs.blockage.stock.flow import MOVE, through_from, through_to, touched
from graphs.blockage.stock.network import BORROW, EMERGENCY, EMPTY, LEG, SHUNT
from graphs.blockage.stock.trips import value_cost
from graphs.jit import inline, lean
from graphs.rng import below, uniform
from heur.blockage.search.requests import force
from heur.blockage.search.state import (
    EVERY_TRIP,
    SearchState,
    any_changed,
    any_trip,
    crowded_trip,
    forbid,
    may_hold,
    must_run,
    other_value,
    steps_in,
    trip_near,
)


@lean
def set_run(state: SearchState, index: int, value: int, onward: float) -> None:
    """Give a value to a trip and, each with the chance `onward`, to the next that ran through with it."""
    flow, old = state.flow, state.flow.value[index]
    force(state, index, value)
    for backward in range(2):
        at = index
        while old and uniform(state.rng) < onward:
            at = through_from(flow, at, old) if backward else through_to(flow, at, old)
            if at < 0 or flow.trips[at].fixed or not may_hold(state, at, value):
                break
            force(state, at, value)


@inline
def change_cost(state: SearchState, index: int, new: int) -> float:
    """What a trip's change costs by itself, leaving the stock aside."""
    network, trip, old = state.network, state.flow.trips[index], state.flow.value[index]
    cost = value_cost(network, trip, index, new) - value_cost(network, trip, index, old)
    return cost + passenger_change(network, state.flow, index, old, new)[0]


@inline
def _idle_trip(state: SearchState, crowded: bool) -> int:
    """A trip that does not run: where there is a crowd, a cancelled leg, or one near a change. Or -1."""
    index = crowded_trip(state, False) if crowded else -1
    if index >= 0 or state.flow.tally[0].changed == 0:
        return index
    index = any_changed(state)
    is_cancelled = state.flow.trips[index].kind == LEG and not state.flow.value[index]
    if is_cancelled and other_value(state, index) and below(state.rng, 4):
        return index
    return trip_near(state, index, False)


@lean
def _insert(state: SearchState, crowded: bool) -> None:
    """Run a trip that does not run, whatever is in its way: of a few, the one that promises most."""
    network, flow = state.network, state.flow
    chosen, composition, least = -1, 0, np.inf
    for _ in range(1 + below(state.rng, 3)):
        index = _idle_trip(state, crowded)
        if index < 0:
            continue
        # Mostly a composition that is at hand; otherwise any.
        near, trip = trip_near(state, index, True), flow.trips[index]
        at_hand = near >= 0 and may_hold(state, index, flow.value[near]) and below(state.rng, 4)
        value = wide(flow.value[near]) if at_hand else other_value(state, index)
        cost = change_cost(state, index, value)
        # A train in its way is taken to be worth a typical cost, and a cancelled leg to meet one.
        cost += network.terms.typical * (1 if trip.kind == LEG else min(flow.occupancy.shaded[index], 2))
        if value and cost < least:
            chosen, composition, least = index, value, cost
    if chosen >= 0:
        force(state, chosen, composition)
        forbid(state, chosen)


@inline
def insert(state: SearchState) -> None:
    _insert(state, False)


@inline
def relieve(state: SearchState) -> None:
    _insert(state, True)


@lean
def _remove(state: SearchState, neighbours: int) -> None:
    """Take out a trip where the plan has changed, and some near it. If it is alone, it may not come back."""
    centre = any_changed(state)
    if centre >= 0 and (
        state.flow.value[centre] == 0
        or state.flow.trips[centre].kind == SHUNT
        or state.flow.trips[centre].departure < 0
    ):
        centre = trip_near(state, centre, True)
    if centre < 0:
        return
    set_run(state, centre, 0, 0.75)
    if neighbours == 0 or below(state.rng, 2):
        forbid(state, centre)
    for _ in range(neighbours):
        index = trip_near(state, centre, True)
        if index >= 0:
            set_run(state, index, 0, 0.75)
            centre = index if below(state.rng, 2) else centre


@inline
def remove(state: SearchState) -> None:
    _remove(state, 0)


@inline
def ruin(state: SearchState) -> None:
    _remove(state, 1 + int(4.6 * uniform(state.rng)))


@inline
def _running_trip(state: SearchState) -> int:
    """A trip that runs, in a crowd or near a change; or -1."""
    index = crowded_trip(state, True) if below(state.rng, 4) == 0 else -1
    if index >= 0 or state.flow.tally[0].changed == 0:
        return index
    index = any_changed(state)
    runs = state.flow.value[index] != 0 and state.flow.trips[index].kind != SHUNT
    return index if runs and below(state.rng, 3) else trip_near(state, index, True)


@lean
def _recompose(state: SearchState) -> None:
    """Run a trip, or more of its run, with another composition."""
    index = _running_trip(state)
    if index < 0:
        return
    # A rare composition has a part in most exchanges that work, so look for one half the time.
    wanted = other_value(state, index) if below(state.rng, 2) else 0
    for _ in range(5):
        if wanted and state.flow.value[index] != wanted:
            other = _running_trip(state)
            index = index if other < 0 else other
    new = other_value(state, index)
    if new:
        set_run(state, index, new, 0.8 * below(state.rng, 2))
        forbid(state, index)


@inline
def recompose(state: SearchState) -> None:
    """The old and the new composition are routed apart."""
    state.options[0].exchange = 0.0
    _recompose(state)


@inline
def exchange(state: SearchState) -> None:
    """The old and the new composition swap duties, along one path."""
    state.options[0].exchange = 1.0
    _recompose(state)


@lean
def retime(state: SearchState) -> None:
    """Take out an added run, and run one of its hops at another time, or as the other kind."""
    flow, steps = state.flow, steps_in(state, 8)
    for _ in range(20):
        index = any_changed(state)
        if index >= 0 and flow.trips[index].kind in (EMERGENCY, EMPTY) and flow.value[index]:
            break
    else:
        return
    trip, value = flow.trips[index], wide(flow.value[index])
    for _ in range(300):
        other = any_trip(state, value, trip.departure - steps, trip.departure + steps)
        twin = flow.trips[other]
        if (
            other >= 0
            and flow.value[other] == 0
            and twin.origin == trip.origin
            and twin.destination == trip.destination
        ):
            set_run(state, index, 0, 1.0)
            force(state, other, value if below(state.rng, 4) else other_value(state, other))
            forbid(state, other)
            return


@lean
def clear_track(state: SearchState) -> None:
    """Around a leg that is kept out, take out what runs between its ends either way; perhaps run it."""
    network, flow, widest = state.network, state.flow, 13.0 * (1 + state.options[0].is_shaking)
    steps = steps_in(state, 3 + widest * uniform(state.rng))
    for _ in range(20):
        centre = any_changed(state)
        if (
            centre >= 0
            and not flow.value[centre]
            and flow.trips[centre].kind == LEG
            and not must_run(state, centre)
        ):
            break
    else:
        return
    here, usable_from = flow.trips[centre], network.usable_from[EVERY_TRIP]
    ends = (here.origin, here.destination)
    first, last = max(here.due - steps, 0), min(here.due + steps, network.terms.window)
    for index in network.usable[usable_from[min(first, last)] : usable_from[last]]:
        if flow.value[index] and flow.trips[index].origin in ends and flow.trips[index].destination in ends:
            force(state, wide(index), wide(0))
    if may_hold(state, centre, here.planned) and below(state.rng, 2):
        force(state, centre, wide(here.planned))
        forbid(state, centre)


@lean
def follow_up(state: SearchState, excess: float) -> bool:
    """Offer another composition a trip that a move has left, if that could make up the move's `excess` cost.

    A path sees one composition, so it prices a trip that it leaves as lost, though another might take it.
    """
    network, flow = state.network, state.flow
    changed, was = touched(flow), flow.saved.value[MOVE]
    chosen, composition, least = -1, 0, -excess / 2
    for index in changed:
        left = was[index] and not flow.value[index] and flow.trips[index].kind < BORROW
        for value in range(1, len(network.compositions) if left and not flow.occupancy.shaded[index] else 0):
            cost = change_cost(state, index, value)
            if cost < least and value != was[index]:
                chosen, composition, least = index, value, cost
    if chosen < 0 and below(state.rng, 5) == 0:
        # Or else see whether a neighbour has become needless. Its path may simply put it back.
        chosen = trip_near(state, wide(changed[below(state.rng, len(changed))]), True)
        chosen = chosen if chosen >= 0 and was[chosen] < 0 else -1
    if chosen >= 0:
        force(state, wide(chosen), composition)
        state.options[0].lead = state.options[0].opposing_lead = -NEVER
    return chosen >= 0
