"""A residual network of two layers, in which a path can couple and uncouple on its way.

What the path carries is a composition that can run by itself or as a part of a longer one. In layer 0 it
runs by itself. In layer 1 it rides with a *carrier*, which makes that layer an exchange: the longer
composition more, and the carrier less. Shunts lead from one layer to the other, so one path weighs every
place and time for them.
"""

import numpy as np

from graphs.arrays import Records
from graphs.blockage.casts import unsigned
from graphs.blockage.stock.arc_filter import depot_bit
from graphs.blockage.stock.arcs import price_layer, trip_length
from graphs.blockage.stock.flow import Flow
from graphs.blockage.stock.network import Network
from graphs.blockage.stock.residual import UNSORTED, Residual, length_of
from graphs.jit import inline, lean
from graphs.rng import Rng


@inline
def _carrier_lacking(network: Network, flow: Flow, carrier: int, index: int) -> int:
    """The steps of a shunt in which the carrier that it holds up is needed elsewhere."""
    trip, lacking = flow.trips[index], 0
    surplus, ready = flow.surplus[carrier, trip.origin], network.ready[0, carrier, trip.origin]
    for t in range(unsigned(trip.departure), unsigned(trip.ready)):
        lacking += surplus[t] + ready[t] <= 0
    return lacking


@lean
def _add_shunt_arc(
    network: Network, flow: Flow, residual: Residual, index: int, new: int, layer: int, extra: int
) -> None:
    """The arc that leads from a layer to the other by giving a shunt a form, or by dropping it."""
    query, trip, back = residual.query[0], flow.trips[index], int(new == 0)
    count, blank = query.backward if back else query.forward, len(flow.value) - 1
    timely = query.first <= trip.departure <= query.last and trip.ready < query.night
    allowed = network.price[index, new] < np.inf and residual.tabu[index] <= query.clock
    if not timely or not allowed or not query.region & depot_bit(trip.origin) or count > blank:
        return
    arc = residual.arcs[UNSORTED + back, count]
    query.forward, query.backward = query.forward + 1 - back, query.backward + back
    begins, ends = trip.departure * query.width + trip.origin, trip.ready * query.width + trip.origin
    arc.tail = arc.also_tail = (ends if back else begins) + layer * residual.width
    arc.head = (begins if back else ends) + (1 - layer) * residual.width
    arc.trip, arc.step, arc.mark = index + layer * len(flow.value), trip.departure, 1 << index % 64
    arc.feeder, arc.also_feeder, arc.enter, arc.leave = blank, blank, 0, 0
    arc.run = trip_length(network, flow, residual, index, new) + extra


@inline
def _price_shunts(
    network: Network, flow: Flow, residual: Residual, coupling: Records, since: tuple[int, int]
) -> None:
    """A new shunt is of most use just before a trip leaves, or as soon as it has arrived."""
    query, slots = residual.query[0], network.shunt_slots
    lacking = length_of(network, residual.query[0].lacking)
    until, duration = (query.forward, query.backward), network.terms.shunting
    for back in range(2):
        for arc in residual.arcs[UNSORTED + back, since[back] : until[back]]:
            trip = flow.trips[arc.trip - len(flow.value)]
            for arrived in range(2):
                step = trip.ready if arrived else trip.departure - duration
                depot = trip.destination if arrived else trip.origin
                if (
                    0 <= step < slots.shape[1]
                    and slots[depot, step] >= 0
                    and not flow.value[slots[depot, step]]
                ):
                    index, layer = slots[depot, step], int(arrived != back)
                    # Backward, the path itself frees the carrier that the shunt needs.
                    extra = 0 if back else lacking * _carrier_lacking(network, flow, coupling.carrier, index)
                    form = coupling.uncouple if layer else coupling.couple
                    if form:
                        _add_shunt_arc(network, flow, residual, index, form, layer, extra)
    usable_from = network.usable_from[-1]
    first, end = min(query.first, network.terms.window), min(query.night, query.last + 1)
    for index in network.usable[usable_from[first] : usable_from[max(end, first)]]:
        form = flow.value[index]
        if form and (form == coupling.couple or form == coupling.uncouple):
            _add_shunt_arc(network, flow, residual, index, 0, int(form == coupling.couple), 0)


@inline
def _sort_arcs(residual: Residual, direction: int, count: int) -> None:
    query, arcs, places = residual.query[0], residual.arcs[UNSORTED + direction, :count], residual.places
    for t in range(query.first, query.night + 1):
        places[t] = 0
    for arc in arcs:
        places[arc.step + 1] += 1
    for t in range(query.first, query.night):
        places[t + 1] += places[t]
    for arc in arcs:
        residual.arcs[direction, places[arc.step]] = arc
        places[arc.step] += 1


@lean
def price_coupled(
    network: Network, flow: Flow, residual: Residual, rng: Rng, number: int, lacking: float
) -> None:
    """As `price_residual`, for one of `Network.couplings`. `lacking` is the price in layer 1."""
    query, coupling = residual.query[0], network.couplings[number]
    query.width, query.row_of_arcs, query.forward, query.backward = 2 * residual.width, UNSORTED, 0, 0
    query.layer, query.more, query.less = 0, coupling.part, 0
    price_layer(network, flow, residual, rng)
    since, low = (query.forward, query.backward), query.low
    query.layer, query.more, query.less, query.lacking = 1, coupling.whole, coupling.carrier, lacking
    price_layer(network, flow, residual, rng)
    _price_shunts(network, flow, residual, coupling, since)
    _sort_arcs(residual, 0, query.forward)
    _sort_arcs(residual, 1, query.backward)
    query.layer, query.low = 0, low
