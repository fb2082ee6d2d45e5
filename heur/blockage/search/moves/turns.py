"""The moves on how far a planned train runs: where it turns short or sets back, or whether at all."""

from graphs.blockage.casts import wide
from graphs.blockage.occupancy import enqueue
from graphs.blockage.passages import NEVER
from graphs.blockage.stock.network import LEG
from graphs.jit import inline, lean
from graphs.rng import below, exponential, uniform
from heur.blockage.search.moves.holds import leg_to_retime
from heur.blockage.search.requests import choose, force, request_of
from heur.blockage.search.state import (
    SearchState,
    any_changed,
    forbid,
    may_hold,
    must_run,
    steps_in,
)


@lean
def turn_short(state: SearchState) -> None:
    """Cancel the rest of a late train, or its first part, so that its unit is sooner on time again."""
    flow, index = state.flow, leg_to_retime(state, below(state.rng, 2) == 0)
    is_rest = below(state.rng, 2) == 0
    while index >= 0 and flow.value[index] and not must_run(state, index):
        force(state, index, wide(0))
        forbid(state, index)
        index = wide(flow.trips[index].after if is_rest else flow.trips[index].before)


@inline
def _turning_pair(state: SearchState, index: int) -> tuple[int, int]:
    """At one end of a leg's train: the last leg in, and the first leg out that its units are due to form."""
    network, blank, is_in = state.network, len(state.flow.value) - 1, below(state.rng, 2) == 0
    trips, turn = network.trips, network.terms.turn
    while (trips[index].after if is_in else trips[index].before) != blank:
        index = wide(trips[index].after if is_in else trips[index].before)
    own, found = trips[index], -1
    for other in range(
        network.departing[min(max(own.due + 1, 0), len(network.departing) - 1)] if is_in else 0, blank
    ):
        trip = trips[other]
        is_back = (
            trip.kind == LEG
            and trip.planned == own.planned
            and trip.origin == own.destination
            and trip.destination == own.origin
        )
        if is_in and is_back and trip.before == blank and trip.due >= own.due_arrival + turn:
            return index, other
        if not is_in and is_back and trip.after == blank and trip.due_arrival + turn <= own.due:
            found = other
        if trip.departure > own.departure + is_in * steps_in(state, 180):
            break
    return (found, index) if found >= 0 else (-1, -1)


@lean
def move_turn(state: SearchState) -> None:
    """Have a train and the one that its units form turn elsewhere: at the terminus, or short of it."""
    flow, options, index = state.flow, state.options[0], any_changed(state)
    if index < 0 or flow.trips[index].kind != LEG or not flow.trips[index].planned:
        return
    inward, outward = _turning_pair(state, index)
    options.holds, options.matching, cancelled = True, NEVER, int(exponential(state.rng, 1.2))
    options.most_delay += steps_in(state, exponential(state.rng, 15.0))
    while (
        inward >= 0
        and flow.trips[inward].origin == flow.trips[outward].destination
        and flow.trips[inward].planned
    ):
        if cancelled <= 0 and flow.value[inward] and flow.value[outward]:
            break
        for leg, other in ((inward, outward), (outward, inward)):
            value = (
                flow.value[leg]
                if flow.value[leg]
                else flow.value[other]
                if flow.value[other]
                else flow.trips[leg].planned
            )
            if cancelled <= 0 or not must_run(state, leg):
                force(state, leg, wide(value) * (cancelled <= 0))
                forbid(state, leg)
        inward, outward = wide(flow.trips[inward].before), wide(flow.trips[outward].after)
        cancelled = cancelled - 1


@lean
def set_back(state: SearchState) -> None:
    """Have a caught leg end at another station, or run on. Those bound for the same depot may do likewise."""
    network, flow, chosen, seen = state.network, state.flow, -1, 0
    for index in range(network.departing[0]):
        if flow.trips[index].first_ending < flow.trips[index].end_ending:
            seen += 1
            chosen = index if below(state.rng, seen) == 0 else chosen
    is_alone = below(state.rng, 2) == 0
    ends = chosen >= 0 and (not flow.trips[chosen].ends_early or below(state.rng, 2) == 0)
    for index in range(network.departing[0] if seen else 0):
        given = network.trips[index]
        is_alike = not is_alone and given.destination == network.trips[chosen].destination
        if given.first_ending < given.end_ending and (index == chosen or is_alike):
            choices = given.end_ending - given.first_ending if is_alone and below(state.rng, 2) else 2
            ending = given.first_ending + below(state.rng, choices)
            enqueue(
                flow.occupancy, index, -NEVER - given.arrival * (1 if ends else -1)
            )  # the last goes back first
            choose(state, index).route = min(ending, given.end_ending - 1) if ends else given.route


@inline
def _is_cancelled(state: SearchState, index: int) -> bool:
    trip = state.flow.trips[index]
    return (
        trip.kind == LEG
        and trip.planned != 0
        and not state.flow.value[index]
        and may_hold(state, index, trip.planned)
    )


@lean
def _cancelled_leg(state: SearchState, opposite: int) -> int:
    """A cancelled leg that could run late: any, or one that goes against a trip at about its time. Or -1."""
    flow, chosen, total = state.flow, -1, 0.0
    for index in flow.changed[: flow.tally[0].changed]:
        trip, other = flow.trips[index], flow.trips[opposite]
        if trip.may_wait and _is_cancelled(state, index):
            weight = 1.0
            if opposite >= 0:
                against = trip.origin == other.destination and trip.destination == other.origin
                against = against and may_hold(state, index, other.planned)
                weight = against / (steps_in(state, 5) + abs(trip.due - other.due)) ** 2
            total += weight
            chosen = wide(index) if uniform(state.rng) * total < weight else chosen
    return chosen


@inline
def _put_back(state: SearchState, index: int, is_whole: bool) -> None:
    """Run a cancelled leg, or all of its train that is cancelled with it."""
    flow, options, first, last = state.flow, state.options[0], index, index
    while is_whole and _is_cancelled(state, wide(flow.trips[first].before)):
        first = wide(flow.trips[first].before)
    while is_whole and _is_cancelled(state, wide(flow.trips[last].after)):
        last = wide(flow.trips[last].after)
    trip, before, leg = flow.trips[first], flow.trips[first].before, first
    value = wide(flow.value[before] if flow.value[before] else flow.value[flow.trips[last].after])
    while leg != flow.trips[last].after:
        force(state, leg, value if value else wide(trip.planned))
        forbid(state, leg)
        leg = wide(flow.trips[leg].after)
    delay = steps_in(state, exponential(state.rng, 3.0)) * (below(state.rng, 3) == 0)
    delay = max(delay, (flow.trips[before].onward - trip.departure) * (flow.value[before] != 0))
    request_of(state, first).step, options.most_delay = trip.departure + delay, options.most_delay + delay


@lean
def reinstate(state: SearchState) -> None:
    """Run cancelled legs, late if need be; and mostly some the other way, to balance them."""
    options, is_whole, index = state.options[0], uniform(state.rng) < 0.5, _cancelled_leg(state, wide(-1))
    options.holds = True
    if index < 0:
        return
    opposite = _cancelled_leg(state, index) if below(state.rng, 4) else -1
    _put_back(state, index, is_whole)
    if opposite >= 0 and not state.flow.value[opposite]:
        _put_back(state, opposite, is_whole)
        options.matching = NEVER if uniform(state.rng) < 0.5 else options.matching
