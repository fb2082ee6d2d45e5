"""Making a flow whole again: its loose ends are joined, pair after pair, by the best paths between them."""

from graphs.blockage.arcs import price_residual
from graphs.blockage.flow import Flow, assign, loosen, run_stock, tie_off
from graphs.blockage.network import Network
from graphs.blockage.paths import search, trace
from graphs.blockage.residual import FAR, LABEL_BITS, MOST_SWEEPS, length_of, node_of, pool_of
from graphs.blockage.sieve import depot_bit
from graphs.chance import below, uniform
from graphs.jit import inline, lean, spliced
from heur.blockage.yard import Yard


@lean
def force(network: Network, flow: Flow, index: int, value: int) -> None:
    """Give a trip a value, taking out whatever clashes with it, and leave the ends loose."""
    trip = network.trips[index]
    if value != 0 and flow.blocked[index]:
        for other in network.links[trip.clashes : trip.end]:
            if flow.value[other]:
                assign(network, flow, other, 0, True)
    assign(network, flow, index, value, True)


@lean
def loosen_shortfalls(network: Network, flow: Flow, row: int) -> None:
    """Turn each period in which a row of the stock is short into an end that wants, and one that spares."""
    composition, depot = divmod(row, flow.gap.shape[1])
    gap, planned = flow.gap[composition, depot], network.ready[0, composition, depot]
    for t in range(len(gap)):
        while gap[t] + planned[t] < 0 and flow.tally[0].loose < len(flow.loose) - 2:
            end = t
            while end < len(gap) and gap[end] + planned[end] < 0:
                end += 1
            loosen(network, flow, composition, depot, t, -1)
            if end < len(gap):
                loosen(network, flow, composition, depot, end, 1)


@lean
def mate_of(flow: Flow, index: int, composition: int) -> int:
    """A composition's opposite end at the depot of a loose end, the nearest in time; or -1."""
    end, mate, nearest = flow.loose[index], -1, 1 << 30
    for other in range(flow.tally[0].loose):
        each = flow.loose[other]
        opposite = each.composition == composition and each.depot == end.depot and each.sign != end.sign
        if opposite and abs(each.ready - end.ready) < nearest:
            mate, nearest = other, abs(each.ready - end.ready)
    return mate


@inline
def _is_end(flow: Flow, index: int, more: int, less: int, sign: int) -> bool:
    """Whether a path could begin (`sign` 1) or end (-1) at a loose end. An exchange needs a mate there."""
    end = flow.loose[index]
    return end.composition == more and end.sign == sign and (less == 0 or mate_of(flow, index, less) >= 0)


@inline
def _any_end(yard: Yard, more: int, less: int, sign: int) -> int:
    chosen, seen = -1, 0
    for index in range(yard.flow.tally[0].loose):
        if _is_end(yard.flow, index, more, less, sign):
            seen += 1
            chosen = index if below(yard.dice, seen) == 0 else chosen
    return chosen


@inline
def _partner(yard: Yard, more: int) -> int:
    """A composition that is wanted where `more` is to spare, and to spare where it is wanted; or 0."""
    for less in range(1, len(yard.network.compositions)):
        if less != more and _any_end(yard, more, less, 1) >= 0 and _any_end(yard, more, less, -1) >= 0:
            return less
    return 0


@inline
def _end_node(yard: Yard, index: int) -> int:
    """The node of a loose end. The pool stands in for one that is missing."""
    if index < 0:
        return pool_of(yard.residual)
    return node_of(yard.flow, yard.residual, yard.flow.loose[index].depot, yard.flow.loose[index].ready)


@inline
def _ask_for(yard: Yard, more: int, less: int) -> None:
    """Keep the path to the steps around the loose ends, unless one of them needs the pool."""
    flow, ask, terms, length = yard.flow, yard.residual.ask[0], yard.network.terms, yard.flow.gap.shape[2]
    earliest, latest, balance = length, 0, 0
    for end in flow.loose[: flow.tally[0].loose]:
        if end.composition == more:
            earliest, latest, balance = min(earliest, end.ready), max(latest, end.ready), balance + end.sign
            ask.depots |= depot_bit(end.depot)
    quiet = min(max(ask.last, ask.paid) + ask.running_on + terms.longest + 2, length)
    margin = 2 * yard.manner[0].margin if less else length if balance else yard.manner[0].margin
    ask.more, ask.less, ask.first = more, less, max(earliest - margin, 0)
    ask.night = min(max(quiet, latest + 2), latest + margin + 2, length)
    ask.pooled = ask.night >= quiet
    # An exchange seldom fits to the minute. What it leaves lacking is mended by paths of its own.
    ask.lacking = yard.manner[0].lacking if less else terms.breach


@inline
def _nearest_wanted(yard: Yard, more: int, less: int) -> tuple[int, int]:
    """The wanted end that the search reached best, or -1 for the pool; and the length of its path."""
    wanted, length = -1, yard.paths.reach[pool_of(yard.residual)]
    for index in range(yard.flow.tally[0].loose):
        if _is_end(yard.flow, index, more, less, -1):
            reach = yard.paths.reach[_end_node(yard, index)]
            if wanted < 0 or reach >> LABEL_BITS < length >> LABEL_BITS:
                wanted, length = index, reach
    return wanted, length


@lean
def _send(yard: Yard, sink: int) -> None:
    """Change the trips on the best path to a node: first those that it takes out, then those that it adds."""
    network, flow, ask = yard.network, yard.flow, yard.residual.ask[0]
    trips, forward = yard.paths.trips[: trace(yard.paths, sink)], 0
    for at, index in enumerate(trips):
        if flow.value[index] == ask.less:
            trips[at], trips[forward] = trips[forward], index
            forward += 1
    for index in trips[forward:]:
        assign(network, flow, index, ask.less, False)
    for index in trips[:forward]:
        if ask.less or not flow.blocked[index]:
            assign(network, flow, index, ask.more, False)
    for index in trips[:forward]:
        if flow.value[index] != ask.more:
            # It clashes with another trip of the same path, which so has a gap there, to be bridged.
            run_stock(network, flow, index, ask.more, 1, False)
            run_stock(network, flow, index, ask.more, -1, True)


@spliced
def _join_ends(yard: Yard, more: int, less: int) -> bool:
    """Send a composition from one of its loose ends to the best other, unless that is hopeless."""
    network, flow, manner = yard.network, yard.flow, yard.manner[0]
    _ask_for(yard, more, less)
    price_residual(network, flow, yard.residual, yard.dice)
    spare, wanted, length = _any_end(yard, more, less, 1), -1, FAR
    for sweeps in (manner.sweeps, MOST_SWEEPS - 1):
        search(network, yard.residual, yard.paths, _end_node(yard, spare), sweeps)
        wanted, length = _nearest_wanted(yard, more, less)
        if not manner.stubborn or length < length_of(network, network.terms.breach / 2):
            break
    if length > manner.hopeless:
        return False
    sink = _end_node(yard, wanted)
    ends = (
        spare,
        wanted,
        mate_of(flow, spare, less) if less else -1,
        mate_of(flow, wanted, less) if less else -1,
    )
    for index in range(flow.tally[0].loose - 1, -1, -1):
        if index in ends:
            tie_off(network, flow, index)
    _send(yard, sink)
    return True


@inline
def _next_to_send(yard: Yard) -> int:
    loose, compositions = yard.flow.loose[: yard.flow.tally[0].loose], yard.network.compositions
    chosen = loose[below(yard.dice, len(loose))].composition
    if yard.manner[0].largest_first:
        for end in loose:
            if compositions[end.composition].seats > compositions[chosen].seats:
                chosen = end.composition
    return chosen


@lean
def repair(yard: Yard) -> bool:
    """Join the loose ends in random order. Gaps in a path make new ones, so a few may be left."""
    network, flow, tally = yard.network, yard.flow, yard.flow.tally[0]
    for _ in range(tally.loose + 4):
        if tally.loose == 0:
            break
        more = _next_to_send(yard)
        less = _partner(yard, more) if uniform(yard.dice) < yard.manner[0].exchange else 0
        if not _join_ends(yard, more, less):
            return False
        for row in flow.stale[: tally.stale if less else 0]:
            if row // flow.gap.shape[1] == more or row // flow.gap.shape[1] == less:
                loosen_shortfalls(network, flow, row)
    return True
