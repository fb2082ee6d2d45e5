"""The repair operator: successive shortest paths, each from a supply to a demand, until none is left."""

from graphs.blockage.casts import wide
from graphs.blockage.stock.arc_filter import around, depot_bit
from graphs.blockage.stock.arcs import price_residual
from graphs.blockage.stock.couplings import price_coupled
from graphs.blockage.stock.flow import Flow, absorb, add_imbalance, assign, leave_gap, through_from
from graphs.blockage.stock.network import BORROW, LEG, SHUNT, Network
from graphs.blockage.stock.paths import search, trace
from graphs.blockage.stock.residual import FAR, LABEL_BITS, MOST_SWEEPS, length_of, node_of, pool_of
from graphs.blockage.stock.runs import begin_run, last_times, offer, rival_of
from graphs.jit import inline, lean, spliced
from graphs.rng import below, uniform
from heur.blockage.search.state import SearchState

SWEEPS = 5  # of a search for a path, unless it is thorough

# What a path carries in each of its layers: a composition more, and one less or 0. (0, 0) is no layer.
Commodity = tuple[tuple[int, int], tuple[int, int]]


@lean
def expose_shortfalls(network: Network, flow: Flow, row: int) -> None:
    """Turn each period in which a row of the stock is short into a demand, and a supply at its end."""
    composition, depot = divmod(row, flow.surplus.shape[1])
    surplus, planned = flow.surplus[composition, depot], network.ready[0, composition, depot]
    least = 0
    for t in range(len(surplus) if depot < network.terms.near else 0):
        least = min(least, surplus[t] + planned[t])
    for t in range(len(surplus) if least < 0 else 0):
        while surplus[t] + planned[t] < 0 and flow.tally[0].imbalances < len(flow.imbalances) - 2:
            end = t
            while end < len(surplus) and surplus[end] + planned[end] < 0:
                end += 1
            add_imbalance(network, flow, composition, depot, t, -1)
            if end < len(surplus):
                add_imbalance(network, flow, composition, depot, end, 1)


@lean
def mate_of(flow: Flow, index: int, composition: int, but: int) -> int:
    """A composition's opposite imbalance at the depot of an imbalance, the nearest in time; or -1."""
    end, mate, nearest = flow.imbalances[index], -1, 1 << 30
    for other in range(flow.tally[0].imbalances):
        each = flow.imbalances[other]
        opposite = each.composition == composition and each.depot == end.depot and each.sign != end.sign
        if opposite and other != but and abs(each.ready - end.ready) < nearest:
            mate, nearest = other, abs(each.ready - end.ready)
    return mate


@lean
def expose_all_shortfalls(state: SearchState) -> None:
    """Expose the shortfalls of the rows that have changed, and let paths change trips until they are over."""
    network, flow, query = state.network, state.flow, state.residual.query[0]
    known = flow.tally[0].imbalances
    for row in flow.stale[: flow.tally[0].stale]:
        if row >= flow.surplus.shape[1]:
            expose_shortfalls(network, flow, row)
    for end in flow.imbalances[known : flow.tally[0].imbalances]:
        if end.sign < 0:
            query.last = max(query.last, min(end.ready, network.terms.latest))


@lean
def absorb_by_waiting(state: SearchState, within: int) -> None:
    """Match a supply and a demand at one depot, no more than so many steps apart, with no search."""
    network, flow = state.network, state.flow
    index = 0
    while index < flow.tally[0].imbalances:
        mate = mate_of(flow, index, flow.imbalances[index].composition, -1)
        if mate < 0 or abs(flow.imbalances[mate].ready - flow.imbalances[index].ready) > within:
            index += 1
        else:
            absorb(network, flow, max(index, mate))
            absorb(network, flow, min(index, mate))


@lean
def _layer_of(flow: Flow, index: int, commodity: Commodity, sign: int, but: int) -> int:
    """The layer in which a path could begin (`sign` 1) or end (-1) at an imbalance, or -1.

    An exchange needs a mate there. The imbalance `but` is taken already.
    """
    end = flow.imbalances[index]
    for layer in range(2):
        more, less = commodity[layer]
        if end.composition == more and end.sign == sign and index != but:
            return layer if less == 0 or mate_of(flow, index, less, but) >= 0 else -1
    return -1


@lean
def _any_imbalance(state: SearchState, commodity: Commodity, sign: int) -> int:
    chosen, seen = -1, 0
    for index in range(state.flow.tally[0].imbalances):
        if _layer_of(state.flow, index, commodity, sign, -1) >= 0:
            seen += 1
            chosen = index if below(state.rng, seen) == 0 else chosen
    return chosen


@inline
def _has_supply_and_demand(state: SearchState, commodity: Commodity) -> bool:
    return _any_imbalance(state, commodity, 1) >= 0 and _any_imbalance(state, commodity, -1) >= 0


@inline
def _draw_commodity(state: SearchState, more: int) -> tuple[Commodity, int]:
    """What the next path carries: a composition, an exchange, or both; and for both, the coupling, or -1."""
    options, couplings, nothing = state.options[0], state.network.couplings, (0, 0)
    if len(couplings) and uniform(state.rng) < options.coupling:
        first = below(state.rng, len(couplings))
        for number in range(first - len(couplings), first):
            each = couplings[number]
            commodity = ((each.part, 0), (each.whole, each.carrier))
            if more in (each.part, each.whole) and _has_supply_and_demand(state, commodity):
                return commodity, number % len(couplings)
    if uniform(state.rng) < options.exchange:
        for less in range(1, len(state.network.compositions)):
            if less != more and _has_supply_and_demand(state, ((more, less), nothing)):
                return ((more, less), nothing), -1
    return ((more, 0), nothing), -1


@inline
def _node_at(state: SearchState, index: int, layer: int) -> int:
    """The node of an imbalance. The pool stands in for one that is missing."""
    if index < 0:
        return pool_of(state.residual)
    end = state.flow.imbalances[index]
    return node_of(state.residual, end.depot, end.ready) + layer * state.residual.width


@inline
def _set_query(state: SearchState, commodity: Commodity) -> None:
    """Keep the path to the steps and depots around the imbalances, unless one of them needs the pool."""
    flow, query, terms, options = state.flow, state.residual.query[0], state.network.terms, state.options[0]
    (more, less), (whole, _) = commodity
    length = flow.surplus.shape[2]
    earliest, latest, balance, ends = length, 0, 0, 0
    for end in flow.imbalances[: flow.tally[0].imbalances]:
        if end.composition in (more, whole):
            earliest, latest, balance = min(earliest, end.ready), max(latest, end.ready), balance + end.sign
            ends |= depot_bit(end.depot)
    balanced = balance == 0 or whole != 0
    query.depots |= ends
    query.region = around(state.residual.arc_filter, ends, options.radius + (whole != 0)) if balanced else -1
    quiet = max(query.last, query.paid) + query.running_on + terms.longest
    for index in flow.changed[: flow.tally[0].changed]:  # late legs run on after that
        quiet = max(quiet, flow.trips[index].ready + query.leg_delay * terms.holding)
    quiet = min(quiet + 2, length)
    margin = 2 * options.margin if less or whole else options.margin if balanced else length
    query.more, query.less, query.first = more, less, max(earliest - margin, 0)
    query.night = min(max(quiet, latest + 2), latest + margin + 2, length)
    query.pooled = query.night >= quiet
    # An exchange seldom fits to the minute. What it leaves lacking is mended by paths of its own.
    query.lacking = options.lacking if less or options.may_lack else terms.penalty
    query.crowding = options.lacking if options.may_lack else terms.penalty


@inline
def _mate(state: SearchState, index: int, commodity: Commodity, layer: int, but: int) -> int:
    less = commodity[layer][1]
    return mate_of(state.flow, index, less, but) if index >= 0 and less else -1


@inline
def _nearest_demand(state: SearchState, commodity: Commodity, but: int) -> tuple[int, int, int]:
    """The demand that the search reached best, or -1 for the pool; its layer, and its path's length."""
    demand, layer, length = -1, 0, state.paths.reach[pool_of(state.residual)]
    for index in range(state.flow.tally[0].imbalances):
        own = _layer_of(state.flow, index, commodity, -1, but)
        if own >= 0:
            reach = state.paths.reach[_node_at(state, index, own)]
            if demand < 0 or reach >> LABEL_BITS < length >> LABEL_BITS:
                demand, layer, length = index, own, reach
    return demand, layer, length


@inline
def _is_still_clear(state: SearchState, index: int, value: int) -> bool:
    """Whether an idle trip can run as it was offered, now that others of its path do."""
    network, flow, query, trip = state.network, state.flow, state.residual.query[0], state.flow.trips[index]
    if trip.kind >= BORROW or rival_of(flow, index) >= 0:
        return trip.kind >= BORROW
    ends, departure = last_times(network, flow, index).halts, wide(trip.departure)
    begin_run(network, flow, index, value, through_from(flow, index, value))
    flow.timing.terms[0].ends = ends
    return offer(network, flow, index, departure, query.leg_delay if trip.kind == LEG else query.hop_delay)


@lean
def _send(state: SearchState, sink: int, commodity: Commodity, coupling: int) -> None:
    """Change the trips on the best path to a node: first those that it takes out, then those that it adds."""
    network, flow = state.network, state.flow
    trips, values = state.paths.trips[: trace(state.paths, sink)], state.residual.picked
    for at in range(min(len(trips), len(values))):
        layer, index = divmod(trips[at], len(flow.value))
        (more, less), old = commodity[layer], flow.value[index]
        trips[at], values[at] = index, more + less - old
        if flow.trips[index].kind == SHUNT:
            forms = network.couplings[coupling]
            values[at] = 0 if old else forms.uncouple if layer else forms.couple
    for adding in range(2):
        for at in range(min(len(trips), len(values)) - 1, -1, -1):
            index, value = wide(trips[at]), wide(values[at])
            if (value != 0) != adding:
                continue
            if flow.value[index] or (value and _is_still_clear(state, index, value)):
                assign(network, flow, index, value, False)
            elif value:  # the path has a gap there, to be bridged
                leave_gap(network, flow, index, value)
                state.residual.tabu[index] = state.residual.query[0].clock + 1


@spliced
def _send_along_best_path(state: SearchState, commodity: Commodity, coupling: int) -> bool:
    """Send a commodity from one of its supplies to the best demand, unless that is too dear."""
    network, flow, options = state.network, state.flow, state.options[0]
    _set_query(state, commodity)
    if coupling < 0:
        price_residual(network, flow, state.residual, state.rng)
    else:
        price_coupled(network, flow, state.residual, state.rng, coupling, options.lacking)
    supply, demand, layer, length = _any_imbalance(state, commodity, 1), -1, 0, FAR
    own = _layer_of(flow, supply, commodity, 1, -1) if supply >= 0 else 0
    mate = _mate(state, supply, commodity, own, -1)
    taken = supply if mate < 0 else mate
    for sweeps in (SWEEPS, MOST_SWEEPS - 1):
        search(state.residual, state.paths, _node_at(state, supply, own), sweeps, 2 * options.cutoff)
        demand, layer, length = _nearest_demand(state, commodity, taken)
        if not options.is_thorough or length < length_of(network, network.terms.penalty / 2):
            break
    if length > options.cutoff:
        return False
    sink = _node_at(state, demand, layer)
    ends = (supply, mate, demand, _mate(state, demand, commodity, layer, taken))
    for index in range(flow.tally[0].imbalances - 1, -1, -1):
        if index in ends:
            absorb(network, flow, index)
    _send(state, sink, commodity, coupling)
    return True


@inline
def _next_to_send(state: SearchState) -> int:
    loose, compositions = state.flow.imbalances[: state.flow.tally[0].imbalances], state.network.compositions
    chosen = loose[below(state.rng, len(loose))].composition
    if state.options[0].largest_first:
        for end in loose:
            if compositions[end.composition].seats > compositions[chosen].seats:
                chosen = end.composition
    return wide(chosen)


@lean
def repair(state: SearchState) -> bool:
    """Resolve the imbalances in random order. Gaps in a path make new ones, so a few may be left."""
    network, flow, tally = state.network, state.flow, state.flow.tally[0]
    for _ in range(tally.imbalances + 4):
        if tally.imbalances == 0:
            break
        if tally.cost - state.residual.query[0].discount * tally.denied > state.options[0].ceiling:
            return False
        commodity, coupling = _draw_commodity(state, _next_to_send(state))
        if not _send_along_best_path(state, commodity, coupling):
            return False
        more, less = commodity[int(coupling >= 0)]
        for row in flow.stale[: tally.stale if less else 0]:
            if row // flow.surplus.shape[1] in (more, less):
                expose_shortfalls(network, flow, row)
    return True
