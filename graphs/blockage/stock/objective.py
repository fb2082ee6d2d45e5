"""What a flow costs beyond its tally: all that depends on whole runs, and on when the last change starts."""

from graphs.arrays import Records
from graphs.blockage.casts import wide
from graphs.blockage.passages import NEVER
from graphs.blockage.stock.flow import Flow, through_from
from graphs.blockage.stock.network import BORROW, LEG, SHUNT, Network
from graphs.jit import inline, lean


@inline
def continued(flow: Flow, index: int) -> int:
    """The hop from which a running hop runs through; -1 if it begins its run, or is no running hop."""
    value = flow.value[index]
    return through_from(flow, index, value) if flow.trips[index].kind != LEG and value else -1


@inline
def held_from(flow: Flow, index: int) -> int:
    """The step from which a running leg is held at its origin; -NEVER if it is not."""
    trip, before = flow.trips[index], through_from(flow, index, flow.value[index])
    could = max(trip.could_leave, flow.trips[before].onward if before >= 0 else -NEVER)
    return wide(could) if could < trip.departure >= 0 else -NEVER


@inline
def is_held(flow: Flow, index: int) -> bool:
    return flow.trips[index].is_held or held_from(flow, index) > -NEVER


@lean
def leg_change(network: Network, flow: Flow, index: int) -> tuple[int, bool]:
    """When a leg's last change or hold starts, or -NEVER; and whether its run is first held on it."""
    trip, value = flow.trips[index], flow.value[index]
    if value == 0:
        return max(trip.due, network.terms.start), False
    start = max(trip.last_hold, held_from(flow, index), trip.departure if value != trip.planned else -NEVER)
    is_first = network.prices.order > 0 and is_held(flow, index)
    while is_first and through_from(flow, index, value) >= 0:
        index = through_from(flow, index, value)
        is_first = not is_held(flow, index)
    return start, is_first


@inline
def _is_new_row(flow: Flow, index: int) -> bool:
    """Whether a borrowing is the first of its composition at its depot. A depot's are together."""
    trips, other = flow.trips, index - 1
    while other >= 0 and trips[other].kind == BORROW and trips[other].origin == trips[index].origin:
        if flow.value[other] == flow.value[index]:
            return False
        other -= 1
    return True


@inline
def _stands_from(flow: Flow, units: Records) -> int:
    """The step from which a late train's units stand ready at a depot; NEVER if they do not."""
    if units.unless >= 0 and flow.value[units.unless] == units.value:
        return NEVER
    if units.made_at >= 0 and flow.value[units.made_at] != flow.trips[units.made_at].planned:
        return NEVER
    if units.brought_by < 0:
        return units.start
    leg = units.brought_by
    if flow.value[leg] != units.value or flow.trips[leg].ends_early:
        return NEVER
    return max(units.start, flow.trips[leg].ready)


@lean
def steps_missing(network: Network, flow: Flow, units: Records, first: int) -> int:
    """For how many steps, from `first` on, a late train's units are missing where they must stay."""
    missing, value, depot = 0, units.value, units.station
    for t in range(max(_stands_from(flow, units), first), min(units.end, flow.surplus.shape[2])):
        left = network.ready[0, value, depot, t] + flow.surplus[value, depot, t]
        for other in network.late_units:
            if other.value == value and other.station == depot and t < other.end:
                left -= _stands_from(flow, other) <= t
        missing += left < 0
    return missing


@inline
def _off_balance(network: Network, flow: Flow) -> float:
    cost = 0.0
    for value in range(1, len(network.compositions)):
        for surplus in flow.surplus[value, :, -1]:
            cost += network.compositions[value].off_balance * max(-surplus, 0)
    return cost


@lean
def objective(network: Network, flow: Flow) -> tuple[float, int, int]:
    """A flow's cost, its violations, and the step at which its last change starts, or -NEVER.

    The tally must be up to date. This adds what depends on whole runs: orders, and the recovery period.
    """
    terms, trips, price = network.terms, flow.trips, network.change[0]
    cost, violations, last, orders = flow.tally[0].cost, flow.tally[0].violations, terms.last_past, 0
    for index in flow.changed[: flow.tally[0].changed]:
        trip, before, start = trips[index], continued(flow, index), -NEVER
        if trip.kind == LEG:
            start, is_first_hold = leg_change(network, flow, index)
            orders += is_first_hold
        elif trip.kind == BORROW:
            orders += _is_new_row(flow, index)
        elif before < 0:
            start, orders = wide(trip.departure), orders + (trip.kind != SHUNT)
        else:
            # An added run is one change, under way through its stops, at the price of its start.
            first = before
            while continued(flow, first) >= 0:
                first = continued(flow, first)
            arrival = min(trip.arrival, terms.window)
            cost += price[trips[first].departure] * max(arrival - trips[before].arrival, 0)
            cost -= price[min(trip.departure, terms.window)] * max(arrival - trip.departure, 0)
        start = max(start, trip.last_hold if flow.value[index] else -NEVER)
        last, violations = max(last, start), violations + (start > terms.latest)
    for units in network.late_units:
        violations += steps_missing(network, flow, units, wide(0))
    cost -= min(_off_balance(network, flow), terms.allowance) if terms.allowance else 0.0
    recovery = network.prices.recovery * ((last - terms.start) * terms.step + 1) * (last > -NEVER)
    return cost + network.prices.order * orders + recovery, violations, last


@inline
def excess_changes(network: Network, flow: Flow) -> int:
    """Changes under way beyond `max_changes`, summed over the window."""
    beyond = 0
    if network.terms.max_changes >= 0:
        for t in range(network.terms.window):
            beyond += max(flow.changes[t] - network.terms.max_changes, 0)
    return beyond
