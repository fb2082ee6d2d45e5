"""The moves on when trains run."""

from graphs.blockage.casts import wide
from graphs.blockage.occupancy import enqueue
from graphs.blockage.passages import NEVER
from graphs.blockage.stock.flow import through_from
from graphs.blockage.stock.network import LEG
from graphs.blockage.stock.objective import is_held
from graphs.blockage.stock.trips import times_of
from graphs.jit import inline, lean
from graphs.rng import below, exponential, uniform
from heur.blockage.search.requests import choose, is_over, queue_caught, request_of
from heur.blockage.search.state import (
    SearchState,
    any_changed,
    forbid,
    steps_in,
    trip_near,
)


@inline
def _may_move(state: SearchState, index: int) -> bool:
    trip = state.flow.trips[index]
    return state.flow.value[index] != 0 and trip.kind == LEG and trip.may_wait and not is_over(state, index)


@inline
def _caught_near(state: SearchState, centre: int) -> int:
    """A caught leg that is bound for one end of a trip, or -1. `trip_near` finds none of these."""
    caught, here = state.network.caught, state.flow.trips[centre]
    first = below(state.rng, max(len(caught), 1))
    for at in range(first - len(caught), first):
        if state.flow.trips[caught[at]].destination in (here.origin, here.destination):
            return wide(caught[at])
    return -1


@lean
def leg_to_retime(state: SearchState, held: bool) -> int:
    """A running leg that may wait: one that is `held`, or else any that is changed or near one. Or -1."""
    for _ in range(20):
        index = any_changed(state)
        if index >= 0 and not held and below(state.rng, 3) == 0:
            index = trip_near(state, index, True) if below(state.rng, 4) else _caught_near(state, index)
        if index >= 0 and _may_move(state, index) and (is_held(state.flow, index) or not held):
            return index
    return -1


@lean
def advance(state: SearchState) -> None:
    """Let a held train go before those that it waits for."""
    index, options = leg_to_retime(state, True), state.options[0]
    if index >= 0:
        choose(state, index)
        options.opposing_lead = max(options.opposing_lead, steps_in(state, exponential(state.rng, 5.0)))
        options.holds = options.holds or below(state.rng, 2) == 0


@lean
def hold(state: SearchState) -> None:
    """Hold a train a little longer, at the start of a leg or anywhere on it, so that others may go first."""
    index = leg_to_retime(state, False)
    if index < 0:
        return
    trip, options, request = state.flow.trips[index], state.options[0], choose(state, index)
    # Now and then for long: once it has ended, a train can keep others out of its station.
    minutes = 0.5 + exponential(state.rng, 3.0 if below(state.rng, 4) else 20.0)
    route, delay = state.network.routes[trip.route], steps_in(state, minutes)
    at = below(state.rng, route.count) * below(state.rng, 2)
    while at + 1 < route.count and state.network.passages[route.first + at].has_left:
        at += 1
    times, has_left = state.flow.times[trip.times + at], state.network.passages[route.first + at].has_left
    request.is_afresh, request.passage = False, at
    request.step = (times.leaves if has_left else times.enters) + delay
    options.most_delay, options.holds = options.most_delay + delay, True
    forbid(state, index)


@lean
def hold_sooner(state: SearchState) -> None:
    """Have a held train wait some stations further back, for so long that it then has a clear run."""
    network, flow, index = state.network, state.flow, leg_to_retime(state, True)
    if index < 0:
        return
    times, at = times_of(network, flow.times, flow.trips[index]), 0
    for own in range(network.routes[flow.trips[index].route].own):
        at = own if times[own].hold < NEVER else at
    step, passage = wide(times[at].enters), network.routes[flow.trips[index].route].first + at
    for _ in range(1 + int(exponential(state.rng, 2.0))):
        leg = index if at else through_from(flow, index, flow.value[index])
        if leg < 0 or network.passages[passage - 1].has_left:
            break
        passage -= 1
        step -= network.passages[passage].run + network.passages[passage + 1].dwell
        index, at = leg, passage - network.routes[flow.trips[leg].route].first
    request = choose(state, index)
    request.is_afresh, request.passage, request.step = False, at, step
    request.most_delay, state.options[0].holds = NEVER, True
    forbid(state, index)


@lean
def reorder(state: SearchState) -> None:
    """Time afresh the trains that run near one another for a while, in an order that chance has stirred."""
    centre, flow = leg_to_retime(state, below(state.rng, 2) == 0), state.flow
    if centre < 0:
        return
    here, reach = flow.trips[centre], steps_in(state, 4 + exponential(state.rng, 10.0))
    stirring, state.options[0].holds, wanted = uniform(state.rng) * 2 * reach, True, 2 + below(state.rng, 6)
    state.options[0].knock_on_lead = -NEVER
    for draw in range(30):
        index = centre if draw == 0 else any_changed(state) if draw % 4 else trip_near(state, centre, True)
        trip = flow.trips[index]
        is_near = trip.departure <= here.arrival + reach and here.departure - reach <= trip.arrival
        touches = trip.origin in (here.origin, here.destination) or trip.destination in (
            here.origin,
            here.destination,
        )
        if (
            index >= 0
            and is_near
            and touches
            and _may_move(state, index)
            and flow.occupancy.claim[0].queued < wanted
        ):
            request_of(state, index).is_afresh = True
            enqueue(flow.occupancy, index, trip.departure + int(stirring * uniform(state.rng)))


@lean
def requeue(state: SearchState) -> None:
    """Time all caught trains afresh, from the front. Those bound for some depots may have the first turn."""
    network, options, depots = state.network, state.options[0], below(state.rng, 1 << 30)
    precedence = steps_in(state, 30) * below(state.rng, 2)
    options.effort += 4 * len(network.caught)
    for index in network.caught:
        trip, request = network.trips[index], request_of(state, wide(index))
        request.is_afresh, request.route = True, trip.route if state.flow.trips[index].is_stuck else -1
        queue_caught(
            state, wide(index), trip.arrival - precedence * (depots >> wide(trip.destination) % 30 & 1)
        )
