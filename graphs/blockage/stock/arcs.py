"""The arcs that trips give a residual network, and their lengths at the margin."""

import numpy as np

from graphs.arrays import Ints, Records
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.stock.flow import Flow, closed_ends, junction_change, through_from, through_to
from graphs.blockage.stock.network import BORROW, LEG, Network
from graphs.blockage.stock.offers import pick_trips
from graphs.blockage.stock.residual import Residual, length_of, node_of, pool_of, price_changes, price_waits
from graphs.blockage.stock.trips import rows_at, times_of, value_cost
from graphs.jit import inline, lean, spliced
from graphs.rng import Rng, uniform

LATENESS = 0.5  # several late trips share one longer recovery, so each bears this part of its price


@inline
def _denied_change(
    network: Network, flow: Flow, rows: Ints, seats: float, so_far: tuple[float, int]
) -> tuple[float, int]:
    cost, gaining = so_far
    for at in range(len(rows)):
        row = unsigned(rows[at])
        more = max(flow.unseated[row] - seats, 0.0) - max(flow.unseated[row], 0.0)
        cost += more * network.loads.rows[row].price
        gaining = wide(row) if more < 0 else gaining
    return cost, gaining


@inline
def passenger_change(network: Network, flow: Flow, index: int, old: int, new: int) -> tuple[float, int]:
    """What denied passengers cost more if a trip's value changes, and a load that gains by it, or -1."""
    trip, loads, change = flow.trips[unsigned(index)], network.loads, (0.0, wide(-1))
    seats = network.compositions[unsigned(new)].seats - network.compositions[unsigned(old)].seats
    if trip.kind != LEG:
        rows = loads.hop_members[loads.hop_first[unsigned(index)] : loads.hop_first[unsigned(index + 1)]]
        return _denied_change(network, flow, rows, seats, change)
    for times in times_of(network, flow.times, trip)[: len(flow.times) * trip.carries]:
        change = _denied_change(
            network, flow, rows_at(network, times.section, max(times.enters, 0)), seats, change
        )
    return change


@inline
def _loan_excess(network: Network, flow: Flow, index: int, old: int, new: int) -> int:
    """By how many more units the offer is exceeded if a loan's value changes."""
    more, depot = 0, flow.trips[index].origin
    for limit in range(len(flow.on_offer)):
        units = network.loans[limit, depot, new] - network.loans[limit, depot, old]
        more += max(units - flow.on_offer[limit], 0) - max(-flow.on_offer[limit], 0)
    return more


@inline
def _excess_cost(flow: Flow, residual: Residual, index: int, old: int, new: int) -> float:
    trip, at_limit = flow.trips[index], residual.at_limit
    steps = (old == trip.planned) * (at_limit[0, trip.arrival] - at_limit[0, trip.departure])
    steps -= (new == trip.planned) * (at_limit[1, trip.arrival] - at_limit[1, trip.departure])
    return residual.query[0].excess_price * steps


@inline
def _junction(network: Network, flow: Flow, residual: Residual, index: int, new: int, at_end: bool) -> int:
    """The length of beginning or ending a path between a trip and a neighbour that stays as it is."""
    trip, old = flow.trips[index], flow.value[index]
    cost = junction_change(network, flow, index, new, at_end) if trip.kind == LEG else 0.0
    for value, sign in ((wide(old), -1), (wide(new), 1)):
        if value and len(network.track.closures):
            cost += sign * network.terms.penalty * closed_ends(flow, index, value, at_end)
    length, neighbour = length_of(network, cost), trip.after if at_end else trip.before
    if residual.query[0].less and flow.value[neighbour] == old:
        # The two stop running through, which takes a spare composition while the arriving one turns.
        depot, leaves, ready = trip.destination, flow.trips[neighbour].departure, trip.ready
        if not at_end:
            depot, leaves, ready = trip.origin, trip.departure, flow.trips[neighbour].ready
        lacking = max(ready - residual.hindered[node_of(residual, depot, leaves)], 0)
        length += lacking * length_of(network, residual.query[0].lacking)
    return length


@inline
def _place_arc(network: Network, flow: Flow, residual: Residual, arc: Records, new: int, late: int) -> None:
    """Where an arc begins and ends, and what that costs."""
    trip, query, blank = flow.trips[arc.trip], residual.query[0], len(flow.value) - 1
    start = from_stock = node_of(residual, trip.origin, trip.departure)
    end = node_of(residual, trip.destination, trip.ready)
    before = through_from(flow, arc.trip, query.more)
    if before >= 0:
        start = node_of(residual, trip.origin, flow.trips[before].ready)
    after = through_to(flow, arc.trip, query.more)
    if after >= 0:
        end = node_of(residual, trip.destination, flow.trips[after].departure)
    at_start = _junction(network, flow, residual, arc.trip, new, False)
    at_end = _junction(network, flow, residual, arc.trip, new, True)
    # An added run is one order, and so is a held one. Joining a running neighbour makes no new run.
    order = length_of(network, network.prices.order) * (int(new != 0) - int(flow.value[arc.trip] != 0))
    if trip.kind != LEG:
        at_start, at_end = at_start + order * (before < 0), at_end - order * (after >= 0)
    else:
        could = max(trip.could_leave, flow.trips[before].onward if before >= 0 else 0)
        arc.run += order * trip.is_held
        at_start += order * (could < trip.departure and not trip.is_held)
    if trip.kind == LEG:
        arc.run += late
    elif before < 0:
        at_start += late
    if trip.kind == BORROW:
        start = from_stock = pool_of(residual)
        arc.run += length_of(network, network.terms.penalty) * _loan_excess(
            network, flow, arc.trip, flow.value[arc.trip], new
        )
    if new == query.more:
        if (
            not query.less
            and after < 0
            and residual.hindered[node_of(residual, trip.destination, trip.arrival)] < trip.ready
        ):
            at_end += length_of(network, network.terms.penalty)  # no room to turn
        arc.tail, arc.also_tail, arc.head, arc.enter, arc.leave = start, from_stock, end, at_start, at_end
        arc.feeder = trip.before if flow.trips[trip.before].onward <= trip.departure else blank
        arc.also_feeder = trip.also_before if flow.trips[trip.also_before].onward <= trip.departure else blank
    else:
        arc.tail, arc.also_tail, arc.head, arc.enter, arc.leave = end, end, start, at_end, at_start
        arc.feeder = trip.after if trip.onward <= flow.trips[trip.after].departure else blank
        arc.also_feeder = trip.also_after if trip.onward <= flow.trips[trip.also_after].departure else blank


@inline
def _stands_alone(flow: Flow, index: int) -> bool:
    """Whether a trip is a hop that does not run, nor do its neighbours, and that has nothing special."""
    trip, value = flow.trips[unsigned(index)], flow.value
    around = value[unsigned(trip.before)] | value[unsigned(trip.also_before)] | value[unsigned(index)]
    around |= value[unsigned(trip.after)] | value[unsigned(trip.also_after)]
    return (
        (around == 0)
        & (trip.kind != LEG)
        & (trip.kind != BORROW)
        & trip.opens
        & trip.closes
        & ~trip.is_retimed
    )


@spliced
def _price_trips(network: Network, flow: Flow, residual: Residual, rng: Rng) -> None:
    query, terms = residual.query[0], network.terms
    count, night, clock = pick_trips(network, flow, residual, rng), query.night, query.clock
    more, less, last, paid, depots = query.more, query.less, query.last, query.paid, query.width
    lanes, shift, row_of_arcs = query.layer * residual.width, query.layer * len(flow.value), query.row_of_arcs
    query.work += count
    salt, noise = wide(uniform(rng) * (1 << 30)) | 1, query.noise / 256
    penalty = length_of(network, terms.penalty)
    lateness = length_of(network, LATENESS * network.prices.recovery * terms.step)
    forward, backward, order = query.forward, query.backward, length_of(network, network.prices.order)
    weight = 1 - query.discount
    for index in residual.picked[:count]:
        trip, old = flow.trips[unsigned(index)], flow.value[unsigned(index)]
        new = more + less - old
        cost = value_cost(network, trip, index, new) - value_cost(network, trip, index, old)
        untimely = (trip.ready >= night) | ((trip.due > last) & (trip.kind == LEG))
        if untimely | (cost == np.inf) | (residual.tabu[unsigned(index)] > clock):
            continue
        passengers, gaining = passenger_change(network, flow, index, old, new)
        cost += weight * passengers + noise * (index * salt >> 16 & 255)
        if terms.max_changes >= 0:
            cost += _excess_cost(flow, residual, index, old, new)
        if old == less:
            arc, forward = residual.arcs[unsigned(row_of_arcs), unsigned(forward)], forward + 1
        else:
            arc, backward = residual.arcs[unsigned(row_of_arcs + 1), unsigned(backward)], backward + 1
        arc.trip, arc.step, arc.run = index, trip.departure, length_of(network, cost)
        arc.mark = 1 << ((index if gaining < 0 else gaining + len(flow.value)) * salt >> 24 & 63)
        start = trip.due if trip.kind == LEG else trip.departure
        late = lateness * max(start - paid, 0) + penalty * (start > last)
        if _stands_alone(flow, index):  # as nine in ten do
            arc.tail = arc.also_tail = trip.departure * depots + lanes + trip.origin
            arc.head, arc.feeder = trip.ready * depots + lanes + trip.destination, trip.before
            arc.also_feeder = trip.also_before
            arc.enter = late + order
            arc.leave = penalty * (
                residual.hindered[unsigned(trip.arrival * depots + lanes + trip.destination)] < trip.ready
            )
        else:
            _place_arc(network, flow, residual, arc, new, late if old == trip.planned else 0)
        arc.trip, arc.feeder, arc.also_feeder = index + shift, arc.feeder + shift, arc.also_feeder + shift
    query.forward, query.backward = forward, backward


@inline
def trip_length(network: Network, flow: Flow, residual: Residual, index: int, new: int) -> int:
    """The length of giving a trip a value, but for its passengers, its neighbours and the stock."""
    query, old, trip = residual.query[0], flow.value[index], flow.trips[index]
    cost = value_cost(network, trip, index, new) - value_cost(network, trip, index, old)
    late = max(trip.departure - query.paid, 0) * (old == trip.planned)
    cost += LATENESS * network.prices.recovery * network.terms.step * late
    if network.terms.max_changes >= 0:
        cost += _excess_cost(flow, residual, index, old, new)
    return length_of(network, cost)


@lean
def price_layer(network: Network, flow: Flow, residual: Residual, rng: Rng) -> None:
    if residual.query[0].layer == 0:
        price_changes(network, flow, residual)
    price_waits(network, flow, residual)
    _price_trips(network, flow, residual, rng)


@inline
def price_residual(network: Network, flow: Flow, residual: Residual, rng: Rng) -> None:
    """Work out the length of every arc that `residual.query` leaves open."""
    query = residual.query[0]
    query.width, query.layer, query.row_of_arcs, query.forward, query.backward = residual.width, 0, 0, 0, 0
    price_layer(network, flow, residual, rng)
