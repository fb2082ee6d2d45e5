"""The move for a flow that breaks a rule: break it just there."""

from graphs.blockage.casts import wide
from graphs.blockage.stock.flow import add_imbalance, closed_ends, through_from, update_tally
from graphs.blockage.stock.network import BORROW, LEG
from graphs.blockage.stock.objective import continued, leg_change, steps_missing
from graphs.blockage.timing import closed_for
from graphs.jit import inline, lean
from graphs.rng import below, exponential, uniform
from heur.blockage.search.moves.holds import reorder, requeue
from heur.blockage.search.moves.trips import set_run
from heur.blockage.search.moves.turns import set_back
from heur.blockage.search.repair import expose_shortfalls
from heur.blockage.search.requests import choose, force, is_over
from heur.blockage.search.state import SearchState, forbid, may_hold, must_run, other_value, steps_in

CLEARED = 14  # the most minutes before a violation from which a depot is cleared


@inline
def _overflow(state: SearchState, capacity: int) -> tuple[int, int]:
    """The first period in which a capacity is exceeded."""
    free, start = state.flow.occupancy.free[capacity], 0
    while start < len(free) - 1 and free[start] >= 0:
        start += 1
    end = start
    while end < len(free) and free[end] < 0:
        end += 1
    return start, end


@lean
def _wait_or_cancel(state: SearchState, index: int, departure: int, arrival: int) -> None:
    """Have a running trip leave and arrive no sooner than some steps, or take it out, or end it early."""
    trip, options = state.flow.trips[index], state.options[0]
    if not must_run(state, index) and (trip.kind != LEG or not trip.may_wait or below(state.rng, 2)):
        set_run(state, index, wide(0), 0.5)
    elif trip.kind < BORROW and not is_over(state, index):
        request, endings = choose(state, index), trip.end_ending - trip.first_ending
        request.step, request.arrival, options.holds = departure, arrival, True
        options.most_delay += max(departure - trip.departure, arrival - trip.arrival, 0)
        if endings and below(state.rng, 3) == 0:
            route = trip.first_ending + below(state.rng, endings + 1)
            request.route = route if route < trip.end_ending else state.network.trips[index].route
            request.arrival = 0
    forbid(state, index)


@inline
def _make_room(state: SearchState, capacity: int) -> None:
    """Send away what stands where a capacity is exceeded, or keep off a train that takes it."""
    network, flow, occupancy = state.network, state.flow, state.flow.occupancy
    (start, end), depots = _overflow(state, capacity), flow.surplus.shape[1]
    depot = capacity % depots if capacity < len(flow.room) * depots else -1
    value, step = 1 + below(state.rng, len(network.compositions) - 1), max(start - below(state.rng, 3), 0)
    moves_stock = 0 <= depot < network.terms.near and below(state.rng, 2) > 0
    if moves_stock and flow.surplus[value, depot, step] + network.ready[0, value, depot, step] > 0:
        add_imbalance(network, flow, value, depot, step, 1)
        if end < flow.surplus.shape[2]:
            add_imbalance(network, flow, value, depot, end, -1)
        return
    chosen, seen, resource = -1, 0.0, len(network.track.sections) + len(network.track.stretches) + capacity
    for one in occupancy.occupations[occupancy.first[resource] : occupancy.end[resource]]:
        seen += one.trip >= 0 and one.start <= start <= one.end
        if one.trip >= 0 and one.start <= start <= one.end and uniform(state.rng) * seen < 1:
            chosen = wide(one.trip)
    for index in range(network.departing[start + 1] if depot >= 0 else 0):
        trip = flow.trips[index]
        if (
            flow.value[index]
            and trip.destination == depot
            and 0 < trip.arrival <= start
            and trip.kind < BORROW
        ):
            weight = 1 / (1 + (start - trip.arrival) / steps_in(state, 3)) ** 2
            seen += weight
            chosen = index if uniform(state.rng) * seen < weight else chosen
    if chosen >= 0:
        _wait_or_cancel(state, chosen, wide(0), end * (depot >= 0 and end < flow.surplus.shape[2]))


@inline
def _first_shortfall(state: SearchState, row: int) -> int:
    value, depot = divmod(row, state.flow.surplus.shape[1])
    surplus, planned, step = state.flow.surplus[value, depot], state.network.ready[0, value, depot], 0
    while step < len(surplus) - 1 and surplus[step] + planned[step] >= 0:
        step += 1
    return step


@lean
def _clear_depot(state: SearchState, depot: int, step: int) -> None:
    """Send on the trains that come to a violation's depot, whatever is in their way, or keep them off.

    A train that runs through needs neither stock nor room, but no path can take out what keeps it from it.
    """
    network, flow, rng, reach = state.network, state.flow, state.rng, steps_in(state, CLEARED)
    first, last = step - below(rng, reach + 1), step + below(rng, reach // 2 + 1)
    sending, keeping_off = 0.5 + uniform(rng), 1.5 * uniform(rng)
    state.options[0].most_delay += steps_in(state, exponential(rng, 20.0))
    for index in range(network.departing[min(last + 1, network.terms.window)]):
        trip, value = flow.trips[index], wide(flow.value[index])
        if (
            trip.origin == depot
            and trip.kind < BORROW
            and first <= max(trip.departure, flow.trips[trip.before].arrival)
        ):
            value, change = wide(flow.value[trip.before]) if trip.kind == LEG else 0, uniform(rng) < sending
        else:
            comes = trip.destination == depot and first <= trip.arrival <= last and trip.kind < BORROW
            value, change = 0, comes and value != 0 and uniform(rng) < keeping_off
        if change and value != flow.value[index] and may_hold(state, index, value):
            force(state, index, value)
            if value:
                forbid(state, index)
    for value in range(1, len(network.compositions)):
        expose_shortfalls(network, flow, value * flow.surplus.shape[1] + depot)


@inline
def _breaks_a_rule(state: SearchState, index: int) -> bool:
    """Whether a trip must run and does not, is stuck, starts too late, or turns where it may not.

    Or whether it may be the one that has taken the units of a late train, or a loan too many.
    """
    network, flow, value = state.network, state.flow, wide(state.flow.value[index])
    trip = flow.trips[index]
    if value == 0 or trip.kind > BORROW:
        return value == 0 and must_run(state, index)
    start = (
        leg_change(network, flow, index)[0]
        if trip.kind == LEG
        else trip.departure * (continued(flow, index) < 0)
    )
    found = trip.is_stuck or max(start, trip.last_hold) > network.terms.latest
    found |= closed_ends(flow, index, value, False) > 0 or closed_ends(flow, index, value, True) > 0
    for left in flow.on_offer:
        found |= left < 0 and trip.kind == BORROW
    for units in network.late_units:
        takes = trip.origin == units.station and value == units.value and through_from(flow, index, value) < 0
        found |= takes and steps_missing(network, flow, units, wide(trip.departure)) > 0
    return found


@inline
def _mend_trip(state: SearchState, index: int) -> None:
    network, flow = state.network, state.flow
    trip, value, blank = flow.trips[index], wide(flow.value[index]), len(flow.value) - 1
    if not value:
        force(
            state,
            index,
            wide(trip.planned)
            if may_hold(state, index, trip.planned) and trip.planned
            else other_value(state, index),
        )
        forbid(state, index)
        return
    for at_end in (False, True):
        neighbour = wide(trip.after if at_end else trip.before)
        if closed_ends(flow, index, value, at_end) > 0 and neighbour != blank and below(state.rng, 2):
            force(state, neighbour, value)
            forbid(state, neighbour)
            return
    departure = 0
    for units in network.late_units:
        departure = max(
            departure, units.end * (trip.origin == units.station and trip.departure >= units.start)
        )
    station = network.track.sections[
        flow.times[trip.times + network.routes[trip.route].count - 1].section
    ].destination
    arrival = trip.arrival + closed_for(network.track, station, trip.arrival) if not trip.closes else 0
    _wait_or_cancel(state, index, departure * (not trip.is_stuck), wide(arrival))


@lean
def mend(state: SearchState) -> None:
    network, flow, depots = state.network, state.flow, state.flow.surplus.shape[1]
    update_tally(network, flow)
    chosen, seen = -1, 0
    for row in range(len(flow.stock) + len(flow.overflow)):
        if flow.stock[row].violations if row < len(flow.stock) else flow.overflow[row - len(flow.stock)]:
            seen += 1
            chosen = row if below(state.rng, seen) == 0 else chosen
    capacity, draw = chosen - len(flow.stock), below(state.rng, 16)
    if draw == 0:
        reorder(state)
    elif draw == 1:
        set_back(state)
    elif draw == 2:
        requeue(state)
    elif chosen >= 0 and draw > 4:
        if draw % 2 and capacity < len(flow.room) * depots:
            step = _first_shortfall(state, chosen) if capacity < 0 else _overflow(state, capacity)[0]
            _clear_depot(state, chosen % depots, step)
        elif capacity >= 0:
            _make_room(state, capacity)
        else:
            expose_shortfalls(network, flow, chosen)
    else:
        chosen, seen = -1, 0
        for index in range(len(flow.value) - 1):
            if (flow.value[index] or must_run(state, index)) and _breaks_a_rule(state, index):
                seen += 1
                chosen = index if below(state.rng, seen) == 0 else chosen
        if chosen >= 0:
            _mend_trip(state, chosen)
