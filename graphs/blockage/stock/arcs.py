"""The arcs that trips give a residual network, and their lengths at the margin."""

import numpy as np

from graphs.arrays import Records
from graphs.blockage.arc_filter import filter_arcs
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.flow import Flow, breaks_junction, junction_change, through_from, through_to
from graphs.blockage.network import Network
from graphs.blockage.problem.trips import BORROW, LEG
from graphs.blockage.residual import Residual, length_of, node_of, pool_of, price_changes, price_waits
from graphs.jit import inline, lean, spliced
from graphs.rng import Rng, uniform

LATENESS = 0.5  # several late trips share one longer recovery, so each bears this part of its price


@inline
def passenger_change(network: Network, flow: Flow, index: int, old: int, new: int) -> tuple[float, int]:
    """What denied passengers cost more if a trip's value changes, and a load that gains by it, or -1."""
    trip = network.trips[unsigned(index)]
    seats = network.compositions[unsigned(new)].seats - network.compositions[unsigned(old)].seats
    cost, gaining = 0.0, -1
    for link in range(unsigned(trip.loads), unsigned(trip.limits)):
        row = unsigned(network.links[link])
        more = max(flow.unseated[row] - seats, 0.0) - max(flow.unseated[row], 0.0)
        cost += more * network.loads[row].price
        gaining = wide(row) if more < 0 else gaining
    return cost, gaining


@inline
def _limit_change(network: Network, flow: Flow, index: int, old: int, new: int) -> int:
    """By how much more limits are broken if a trip's value changes."""
    trip, more = network.trips[index], 0
    for link in range(trip.limits, trip.clashes):
        row = network.links[link]
        weights = network.weights[network.limits[row].scale]
        more += max(weights[new] - weights[old] - flow.slack[row], 0) - max(-flow.slack[row], 0)
    return more


@inline
def _excess_cost(network: Network, residual: Residual, index: int, old: int, new: int) -> float:
    trip, at_limit = network.trips[index], residual.at_limit
    steps = (old == trip.usual) * (at_limit[0, trip.arrival] - at_limit[0, trip.departure])
    steps -= (new == trip.usual) * (at_limit[1, trip.arrival] - at_limit[1, trip.departure])
    return residual.query[0].excess_price * steps


@inline
def _junction(network: Network, flow: Flow, residual: Residual, index: int, new: int, at_end: bool) -> int:
    """The length of beginning or ending a path between a trip and a neighbour that stays as it is."""
    trip, old = network.trips[index], flow.value[index]
    length = 0
    if trip.kind == LEG:
        more = breaks_junction(network, flow, index, new, at_end) - breaks_junction(
            network, flow, index, old, at_end
        )
        length = length_of(
            network, junction_change(network, flow, index, new, at_end) + more * network.terms.penalty
        )
    neighbour = flow.timing[trip.after if at_end else trip.before]
    if residual.query[0].less and flow.value[neighbour] == old:
        # The two stop running through, which takes a spare composition while the arriving one turns.
        depot, leaves, ready = trip.destination, network.trips[neighbour].departure, trip.ready
        if not at_end:
            depot, leaves, ready = trip.origin, trip.departure, network.trips[neighbour].ready
        lacking = max(ready - residual.hindered[node_of(residual, depot, leaves)], 0)
        length += lacking * length_of(network, residual.query[0].lacking)
    return length


@inline
def _place_arc(network: Network, flow: Flow, residual: Residual, arc: Records, new: int, late: int) -> None:
    """Where an arc begins and ends, and what that costs."""
    trip, query = network.trips[arc.trip], residual.query[0]
    start = from_stock = node_of(residual, trip.origin, trip.departure)
    end = node_of(residual, trip.destination, trip.ready)
    before = through_from(network, flow, arc.trip, query.more)
    if before >= 0:
        start = node_of(residual, trip.origin, network.trips[before].ready)
    after = through_to(network, flow, arc.trip, query.more)
    if after >= 0:
        end = node_of(residual, trip.destination, network.trips[after].departure)
    at_start = at_end = 0
    if trip.kind == LEG or query.less:
        at_start = _junction(network, flow, residual, arc.trip, new, False)
        at_end = _junction(network, flow, residual, arc.trip, new, True)
    # An added run is one order, and so is a held one. Joining a running neighbour makes no new run.
    order = length_of(network, network.prices.order) * (int(new != 0) - int(flow.value[arc.trip] != 0))
    if trip.kind != LEG:
        at_start, at_end = at_start + order * (before < 0), at_end - order * (after >= 0)
    elif not trip.planned:
        could = max(trip.due, network.trips[before].onward if before >= 0 else 0)
        arc.run += order * trip.is_held
        at_start += order * (could < trip.departure and not trip.is_held)
    arc.run += length_of(network, network.terms.penalty) * _limit_change(
        network, flow, arc.trip, flow.value[arc.trip], new
    )
    if trip.kind == LEG:
        arc.run += late
    elif before < 0:
        at_start += late
    if trip.kind == BORROW:
        start = from_stock = pool_of(residual)
    if new == query.more:
        if (
            not query.less
            and after < 0
            and residual.hindered[node_of(residual, trip.destination, trip.arrival)] < trip.ready
        ):
            at_end += length_of(network, network.terms.penalty)  # no room to turn
        arc.tail, arc.also_tail, arc.head, arc.enter, arc.leave = start, from_stock, end, at_start, at_end
        arc.feeder, arc.also_feeder = trip.before, trip.also_before
        if trip.kind == LEG:
            running = flow.value[arc.trip] != 0
            arc.feeder = flow.timing[trip.before] if running else trip.feeder
            arc.also_feeder = (
                trip.before if trip.feeder != len(flow.value) - 1 and not running else arc.feeder
            )
    else:
        arc.tail, arc.also_tail, arc.head, arc.enter, arc.leave = end, end, start, at_end, at_start
        arc.feeder, arc.also_feeder = flow.timing[trip.after], trip.also_after


@inline
def _stands_alone(network: Network, flow: Flow, index: int) -> bool:
    """Whether a trip is a hop that does not run, nor do its neighbours, and that no limit bears on."""
    trip, value = network.trips[unsigned(index)], flow.value
    around = value[unsigned(trip.before)] | value[unsigned(trip.also_before)] | value[unsigned(index)]
    around |= value[unsigned(trip.after)] | value[unsigned(trip.also_after)]
    return (around == 0) & (trip.kind != LEG) & (trip.kind != BORROW) & (trip.limits == trip.clashes)


@spliced
def _price_trips(network: Network, flow: Flow, residual: Residual, rng: Rng) -> None:
    query, terms = residual.query[0], network.terms
    count, night, clock = (
        filter_arcs(residual.arc_filter, flow, query, residual.picked),
        query.night,
        query.clock,
    )
    more, less, last, paid, depots = query.more, query.less, query.last, query.paid, query.width
    lanes, shift, row_of_arcs = query.layer * residual.width, query.layer * len(flow.value), query.row_of_arcs
    query.work += count
    salt, noise, penalty = (
        wide(uniform(rng) * (1 << 30)) | 1,
        query.noise / 256,
        length_of(network, terms.penalty),
    )
    lateness = length_of(network, LATENESS * network.prices.recovery * terms.step)
    forward, backward, order = query.forward, query.backward, length_of(network, network.prices.order)
    weight = 1 - query.discount
    for index in residual.picked[:count]:
        trip, old = network.trips[unsigned(index)], flow.value[unsigned(index)]
        new = more + less - old
        price = network.price[unsigned(index)]
        cost = price[unsigned(new)] - price[unsigned(old)]
        untimely = (trip.ready >= night) | ((trip.departure > last) & (trip.kind == LEG))
        if untimely | (cost == np.inf) | (residual.tabu[unsigned(index)] > clock):
            continue
        passengers, gaining = passenger_change(network, flow, index, old, new)
        cost += weight * passengers + noise * (index * salt >> 16 & 255)
        if terms.max_changes >= 0:
            cost += _excess_cost(network, residual, index, old, new)
        if old == less:
            arc, forward = residual.arcs[unsigned(row_of_arcs), unsigned(forward)], forward + 1
        else:
            arc, backward = residual.arcs[unsigned(row_of_arcs + 1), unsigned(backward)], backward + 1
        arc.trip, arc.step, arc.run = index, trip.departure, length_of(network, cost)
        arc.mark = 1 << ((trip.leg if gaining < 0 else gaining + len(flow.value)) * salt >> 24 & 63)
        late = lateness * max(trip.departure - paid, 0) + penalty * (trip.departure > last)
        if _stands_alone(network, flow, index):  # as nine in ten do
            arc.tail = arc.also_tail = trip.departure * depots + lanes + trip.origin
            arc.head, arc.feeder, arc.also_feeder = (
                trip.ready * depots + lanes + trip.destination,
                trip.before,
                trip.also_before,
            )
            arc.enter = late + order
            arc.leave = penalty * (
                residual.hindered[unsigned(trip.arrival * depots + lanes + trip.destination)] < trip.ready
            )
        else:
            _place_arc(network, flow, residual, arc, new, late if old == trip.usual else 0)
        arc.trip, arc.feeder, arc.also_feeder = index + shift, arc.feeder + shift, arc.also_feeder + shift
    query.forward, query.backward = forward, backward


@inline
def trip_length(network: Network, flow: Flow, residual: Residual, index: int, new: int) -> int:
    """The length of giving a trip a value, but for its passengers, its neighbours and the stock."""
    query, old, trip = residual.query[0], flow.value[index], network.trips[index]
    cost = network.price[index, new] - network.price[index, old]
    late = max(trip.departure - query.paid, 0) * (old == trip.usual)
    cost += LATENESS * network.prices.recovery * network.terms.step * late
    if network.terms.max_changes >= 0:
        cost += _excess_cost(network, residual, index, old, new)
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
