"""The move for a flow that breaks a rule: break it just there."""

from graphs.blockage.casts import wide
from graphs.blockage.flow import add_imbalance, breaks_junction, is_running, through_from, update_tally
from graphs.blockage.objective import continued, leg_change, steps_missing
from graphs.blockage.problem.day import NEVER
from graphs.blockage.problem.trips import EMERGENCY, EMPTY, LEG
from graphs.jit import inline, lean
from graphs.rng import below, uniform
from heur.blockage.knock_on import force
from heur.blockage.moves.holds import hold
from heur.blockage.moves.trips import set_run
from heur.blockage.repair import expose_shortfalls
from heur.blockage.state import (
    EVERY_TRIP,
    SearchState,
    any_timing,
    any_trip,
    forbid,
    has_timings,
    may_hold,
    must_run,
    steps_in,
)


@inline
def _make_room(state: SearchState, depot: int) -> None:
    """Send away something that stands at a depot while it is too full, or take out what comes to fill it."""
    network, flow = state.network, state.flow
    room = flow.room[below(state.rng, len(flow.room)), depot]
    start = 0
    while start < len(room) and room[start] >= 0:
        start += 1
    end = start
    while end < len(room) and room[end] < 0:
        end += 1
    if start == end:
        return
    composition, step = (
        1 + below(state.rng, len(network.compositions) - 1),
        max(start - below(state.rng, 3), 0),
    )
    if flow.surplus[composition, depot, step] + network.ready[0, composition, depot, step] > 0 and below(
        state.rng, 2
    ):
        add_imbalance(network, flow, composition, depot, step, 1)
        if end < len(room):
            add_imbalance(network, flow, composition, depot, end, -1)
        return
    for _ in range(1000):
        index = any_trip(state, EVERY_TRIP, start - 2 * network.terms.longest, start)
        if index >= 0 and flow.value[index] and network.trips[index].destination == depot:
            set_run(state, index, 0, 0.5)
            return


@inline
def _first_violation(state: SearchState, row: int) -> int:
    """The first step at which a row of the stock breaks its rule."""
    composition, depot = divmod(row, state.flow.surplus.shape[1])
    surplus, planned = state.flow.surplus[composition, depot], state.network.ready[0, composition, depot]
    for step in range(len(surplus)):
        if composition and surplus[step] + planned[step] < 0:
            return step
        for kind in range(0 if composition else len(state.flow.room)):
            if state.flow.room[kind, depot, step] < 0:
                return step
    return 0


@inline
def _is_next_timing(state: SearchState, index: int) -> bool:
    """Whether a trip is the first timing of its leg that the leg before is in time for."""
    trips = state.network.trips
    onward, other = trips[state.flow.timing[trips[index].before]].onward, wide(trips[index].leg)
    while other >= 0 and trips[other].departure < onward:
        other = trips[other].next_timing
    return other == index


@inline
def _clear_depot(state: SearchState, row: int) -> None:
    """Send on the trains that come to a violation's depot, whatever is in their way, or keep them off.

    A train that runs through needs neither stock nor room, but no path can take out what keeps it from it.
    """
    network, flow, rng = state.network, state.flow, state.rng
    depot, step, reach = (
        row % flow.surplus.shape[1],
        _first_violation(state, row),
        steps_in(state, state.tuning.cleared),
    )
    first, last = step - below(rng, reach + 1), step + below(rng, reach // 2 + 1)
    sending, keeping_off = 0.5 + uniform(rng), 1.5 * uniform(rng)
    usable_from, window = network.usable_from[EVERY_TRIP], network.terms.window
    earliest = min(max(first - network.terms.longest, 0), window)
    for index in network.usable[usable_from[earliest] : usable_from[min(last + 1, window)]]:
        trip, value = network.trips[index], flow.value[index]
        if trip.origin == depot and trip.departure >= first:
            value = flow.value[flow.timing[trip.before]] if trip.kind == LEG else 0
            if value and not _is_next_timing(state, index):
                continue
            change = uniform(rng) < sending
        else:
            change = trip.destination == depot and first <= trip.arrival <= last
            change, value = change and uniform(rng) < keeping_off, 0
        if change and value != flow.value[index] and may_hold(state, index, value):
            force(state, index, value)
            if value:
                forbid(state, index)
    for composition in range(1, len(network.compositions)):
        expose_shortfalls(network, flow, composition * flow.surplus.shape[1] + depot)


@inline
def _breaks_a_rule(state: SearchState, index: int) -> bool:
    """Whether a trip must run and does not, starts too late, misfits a neighbour or breaks a limit.

    Or whether it may be the one that has taken the units of a late train.
    """
    network, flow = state.network, state.flow
    trip = network.trips[index]
    if flow.value[index] == 0:
        return must_run(state, index) and not is_running(network, flow, index)
    if trip.kind == LEG and leg_change(network, flow, index)[0] > network.terms.latest:
        return True
    for at_end in (False, True):
        if trip.kind == LEG and breaks_junction(network, flow, index, flow.value[index], at_end):
            return True
    for row in network.links[trip.limits : trip.clashes]:
        if flow.slack[row] < 0:
            return True
    for units in network.late_units:
        takes = trip.origin == units.station and flow.value[index] == units.value
        takes = takes and through_from(network, flow, index, flow.value[index]) < 0
        if takes and steps_missing(network, flow, units, wide(trip.departure)):
            return True
    added = trip.kind in (EMERGENCY, EMPTY)
    return added and trip.departure > network.terms.latest and continued(network, flow, index) < 0


@lean
def mend(state: SearchState) -> None:
    network, flow, depots = state.network, state.flow, state.flow.surplus.shape[1]
    update_tally(network, flow)
    if network.terms.holding and below(state.rng, 5) == 0:
        hold(state)
        return
    chosen, seen = -1, 0
    for row in range(len(flow.stock)):
        if flow.stock[row].violations:
            seen += 1
            chosen = row if below(state.rng, seen) == 0 else chosen
    if chosen >= 0 and below(state.rng, 8):
        if below(state.rng, 2):
            _clear_depot(state, chosen)
        elif chosen < depots:
            _make_room(state, chosen)
        else:
            expose_shortfalls(network, flow, chosen)
        return
    chosen, seen = -1, 0
    for index in range(len(flow.value)):
        if not network.trips[index].fixed and _breaks_a_rule(state, index):
            seen += 1
            chosen = index if below(state.rng, seen) == 0 else chosen
    if chosen >= 0:
        value = 0 if flow.value[chosen] else network.trips[chosen].usual
        if (
            has_timings(state, chosen)
            and flow.value[chosen]
            and (must_run(state, chosen) or below(state.rng, 2))
        ):
            chosen, value = any_timing(state, chosen, -NEVER), flow.value[chosen]
        if may_hold(state, chosen, value):
            force(state, chosen, value)
            forbid(state, chosen)
