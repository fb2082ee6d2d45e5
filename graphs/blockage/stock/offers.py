"""The trips that a path may change. Those that do not run are offered at times that are clear."""

from graphs.arrays import Ints
from graphs.blockage.casts import wide
from graphs.blockage.stock.arc_filter import filter_arcs
from graphs.blockage.stock.flow import Flow
from graphs.blockage.stock.network import BORROW, LEG, Network
from graphs.blockage.stock.residual import Residual
from graphs.blockage.stock.runs import begin_run, offer
from graphs.jit import inline, lean
from graphs.rng import Rng, below


@inline
def _first_at_hand(network: Network, flow: Flow, index: int, composition: int, most_delay: int) -> int:
    """The first step at which a composition is to spare for an idle leg, if one soon is; or else its own."""
    trip = network.trips[index]
    first, depot = wide(trip.departure), trip.origin
    found = first + most_delay + 1
    for end in flow.imbalances[: flow.tally[0].imbalances]:
        if end.composition == composition and end.depot == depot and end.sign > 0:
            found = min(found, max(end.ready, first))
    for step in range(first, min(found, flow.surplus.shape[2])):
        if flow.surplus[composition, depot, step] + network.ready[0, composition, depot, step] > 0:
            return step
    return found if found <= first + most_delay else first


@inline
def _offer_leg(network: Network, flow: Flow, residual: Residual, rng: Rng, index: int, offered: Ints) -> bool:
    """It runs through from the leg before if that has its composition, or perhaps if that is `offered`."""
    query, trip = residual.query[0], network.trips[index]
    before, departure = wide(trip.before), wide(trip.departure)
    joins = flow.value[before] == query.more
    for other in offered:
        joins |= other == before and not flow.value[before] and below(rng, 4) > 0
    if joins and flow.trips[before].onward - departure <= 2 * query.leg_delay:
        departure = max(departure, flow.trips[before].onward)
    else:
        before = -1
        departure = _first_at_hand(network, flow, index, query.more, query.leg_delay * trip.may_wait)
    begin_run(network, flow, index, query.more, before)
    is_onward = trip.after != len(flow.value) - 1 and flow.value[trip.after] in (0, query.more)
    flow.timing.terms[0].ends = not (is_onward and (flow.value[trip.after] != 0 or below(rng, 2) == 0))
    return offer(network, flow, index, departure, query.leg_delay)


@inline
def _sort(flow: Flow, legs: Ints, by_departure: bool) -> None:
    for at in range(1, len(legs)):
        index, place = legs[at], at
        while place and (
            flow.trips[legs[place - 1]].departure > flow.trips[index].departure
            if by_departure
            else legs[place - 1] > index
        ):
            legs[place], place = legs[place - 1], place - 1
        legs[place] = index


@inline
def _changed_legs(network: Network, flow: Flow, residual: Residual, rng: Rng) -> int:
    """List in `residual.legs`, by departure, those that `filter_arcs` leaves out."""
    query, arc_filter, legs, count = residual.query[0], residual.arc_filter, residual.legs, 0
    for index in flow.changed[: flow.tally[0].changed]:
        value, trip = flow.value[index], flow.trips[index]
        if flow.is_changed_leg[index] and (value == query.more or value == query.less):
            departure = trip.departure if value else network.trips[index].departure
            is_open = arc_filter.usable[query.more, index] and not arc_filter.depots[index] & ~query.region
            is_open &= residual.tabu[index] <= query.clock and (value != 0 or query.kinds & 1 << LEG != 0)
            if is_open and query.first <= departure < query.night and trip.due <= query.last:
                legs[count], count = index, count + 1
    _sort(flow, legs[:count], False)
    kept = 0
    for at in range(count):
        if flow.value[legs[at]] or _offer_leg(network, flow, residual, rng, wide(legs[at]), legs[:kept]):
            legs[kept], kept = legs[at], kept + 1
    _sort(flow, legs[:kept], True)
    return kept


@inline
def _offer_hops(network: Network, flow: Flow, residual: Residual, count: int) -> int:
    """Of the first so many picked, keep the idle hops that are clear, or that can wait until they are."""
    query, picked, kept = residual.query[0], residual.picked, 0
    for index in picked[:count]:
        is_clear = (
            flow.value[index] != 0 or flow.trips[index].kind >= BORROW or not flow.occupancy.shaded[index]
        )
        if not is_clear:
            begin_run(network, flow, wide(index), query.more, wide(-1))
            is_clear = offer(network, flow, wide(index), wide(flow.trips[index].departure), query.hop_delay)
        picked[kept], kept = index, kept + is_clear
    return kept


@lean
def pick_trips(network: Network, flow: Flow, residual: Residual, rng: Rng) -> int:
    """List in `residual.picked`, by departure, the trips that its query leaves open. Returns their number."""
    query, picked, legs = residual.query[0], residual.picked, residual.legs
    count = filter_arcs(network, residual.arc_filter, flow, query, picked)
    count = _offer_hops(network, flow, residual, count) if query.hop_delay else count
    left = _changed_legs(network, flow, residual, rng)
    total = count + left
    while left:
        if count and picked[count - 1] >= network.departing[flow.trips[legs[left - 1]].departure + 1]:
            picked[count + left - 1], count = picked[count - 1], count - 1
        else:
            picked[count + left - 1], left = legs[left - 1], left - 1
    return total
