"""Moves that copy a part of another plan: of the planned day, or of a good plan from an earlier round."""

from graphs.arrays import Records
from graphs.blockage.casts import wide
from graphs.blockage.occupancy import enqueue
from graphs.blockage.passages import NEVER
from graphs.blockage.stock.arc_filter import depot_bit
from graphs.blockage.stock.flow import assign
from graphs.blockage.stock.network import BORROW, LEG
from graphs.jit import inline, lean
from graphs.rng import below, exponential
from heur.blockage.search.genes import gene_of, has_gene, set_gene
from heur.blockage.search.requests import choose, force, is_over, request_of
from heur.blockage.search.state import SearchState, any_changed, may_hold, must_run, steps_in


@lean
def _as_planned(state: SearchState, index: int) -> None:
    """Give a trip its planned value and its earliest times, if it may have them; or else take it out."""
    trip = state.flow.trips[index]
    if may_hold(state, index, trip.planned):
        force(state, index, wide(trip.planned))
    elif not must_run(state, index):
        force(state, index, wide(0))
    if state.flow.value[index] and trip.kind == LEG and trip.is_retimed and not is_over(state, index):
        choose(state, index).route = state.network.trips[index].route if trip.ends_early else -1


@lean
def _put_back(state: SearchState, first: int, last: int, depot: int) -> None:
    """Put a period's trips back as planned, at one depot or at all (-1), and cancel those in their way."""
    flow, options, count = state.flow, state.options[0], 0
    options.holds, options.lead, options.opposing_lead = False, NEVER, NEVER
    for index in flow.changed[: flow.tally[0].changed]:
        trip = flow.trips[index]
        start = trip.departure if flow.value[index] or trip.kind != LEG else trip.due
        if (
            first <= max(start, trip.last_hold)
            and start <= last
            and (depot < 0 or depot in (trip.origin, trip.destination))
        ):
            state.listed[count], count = index, count + 1
    for index in state.listed[:count]:
        _as_planned(state, wide(index))


@lean
def restore(state: SearchState) -> None:
    """Return to the planned day for a while at one depot."""
    index, steps = any_changed(state), steps_in(state, below(state.rng, 15))
    if index >= 0:
        trip = state.flow.trips[index]
        depot = trip.origin if below(state.rng, 2) else trip.destination
        _put_back(state, trip.departure - steps, trip.departure + steps, wide(depot))


@lean
def shorten(state: SearchState) -> None:
    """End the recovery period earlier. Single moves cannot: it costs the same until its last change goes."""
    query = state.residual.query[0]
    last = min(query.paid, state.network.terms.window)
    query.last = query.paid = max(last - 1 - steps_in(state, exponential(state.rng, 5.0)), 0)
    _put_back(state, query.last + 1, last, wide(-1))


@inline
def _ends_of(state: SearchState, index: int) -> int:
    trip = state.network.trips[index]
    return depot_bit(trip.origin) | depot_bit(trip.destination)


@inline
def _list_differing(state: SearchState, donor: Records) -> int:
    flow, count = state.flow, 0
    for gene in donor:
        if not has_gene(state.network, flow, gene, state.donors.genes.times):
            state.listed[count], count = gene.trip, count + 1
    for index in flow.changed[: flow.tally[0].changed]:
        if gene_of(donor, index) < 0:
            state.listed[count], count = index, count + 1
    return count


@inline
def _copy(state: SearchState, index: int, gene: Records) -> None:
    network, flow, trip = state.network, state.flow, state.flow.trips[index]
    if may_hold(state, index, gene.value) and (gene.value or not must_run(state, index)):
        deferred = flow.value[index] != gene.value or gene.route != trip.route
        assign(network, flow, index, wide(0), deferred)
        set_gene(network, flow, gene, state.donors.genes.times, deferred)
        if flow.value[index] and trip.kind < BORROW and not is_over(state, index):
            request_of(state, index).is_chosen = True
            enqueue(flow.occupancy, index, wide(trip.departure))


@lean
def graft(state: SearchState) -> None:
    """Take a donor plan's trips in a period, among a few depots that the two plans' differences join.

    Two flows differ by cycles. Where the cut holds whole ones, no path is needed at all.
    """
    trips, query, options = state.network.trips, state.residual.query[0], state.options[0]
    number = below(state.rng, len(state.donors.first) - 1)
    donor = state.donors.genes.trips[state.donors.first[number] : state.donors.first[number + 1]]
    differing = state.listed[: _list_differing(state, donor)]
    if len(differing) == 0:
        return
    options.last_hold = NEVER
    options.joins, options.matching, options.lead, options.opposing_lead = False, NEVER, NEVER, NEVER
    centre = trips[differing[below(state.rng, len(differing))]]
    first = centre.departure - steps_in(state, below(state.rng, 80))
    last = centre.departure + steps_in(state, below(state.rng, 80))
    depots = depot_bit(centre.origin)
    for _ in range(1 + below(state.rng, 4)):
        known = depots
        for index in differing:
            if first <= trips[index].departure <= last and known & _ends_of(state, index):
                depots |= _ends_of(state, index)
    for adding in range(2):
        for index in differing:
            at, departure = gene_of(donor, index), trips[index].departure
            runs = (donor[at].value if at >= 0 else trips[index].given) != 0
            if first <= departure <= last and _ends_of(state, index) & ~depots == 0 and runs == adding:
                if at < 0:
                    _as_planned(state, wide(index))
                else:
                    _copy(state, wide(index), donor[at])
                query.last = max(query.last, min(departure, state.network.terms.latest))
                options.effort += 1
