"""The residual network of a flow: what it would cost to send one more composition along each arc.

A node is a depot at a step. Forward, a composition waits, or takes a trip that is free. Backward, it undoes
a wait, or takes a trip out, which hands one train's duty to another. The row after the last step is the
night, and from every night an arc leads to the *pool*, from which compositions are borrowed.

The *commodity* of a path may also be an exchange: one composition more and another less. It then goes
forward over trips that hold the other one, and backward over those that hold its own.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Ints, Longs, Records, records
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.stock.arc_filter import ArcFilter, depot_bit, new_arc_filter
from graphs.blockage.stock.flow import Flow
from graphs.blockage.stock.network import Network
from graphs.jit import inline, lean
from graphs.jit.lanes import LANES

# A length and the label of the path that has it are one integer, so that one `min` keeps both.
LABEL_BITS = 22
TICKS = 2048  # to the typical cost
LONGEST = 1e4 * TICKS  # of one arc, so that no prohibitive price makes a sum overflow
FAR = 1 << 61
MOST_SWEEPS = 10
UNSORTED = 2  # the rows of `Residual.arcs` from here on hold the arcs of two layers, before they are merged

ARC = np.dtype(
    [
        ("run", np.int64),  # lengths, shifted: of the trip itself,
        ("enter", np.int64),  # of coming to it from the stock,
        ("leave", np.int64),  # and of going from it to the stock
        ("mark", np.int64),  # one bit, shared by arcs whose gain can be had only once
        ("trip", np.int32),
        ("step", np.int32),
        ("tail", np.int32),  # nodes
        ("also_tail", np.int32),
        ("head", np.int32),
        ("feeder", np.int32),  # trips from which a path can run through into this one
        ("also_feeder", np.int32),
    ],
    align=True,
)

# One request for a path: what it carries, where it may go, and at which prices.
PATH_QUERY = np.dtype(
    [
        ("more", np.int64),  # the composition to send,
        ("less", np.int64),  # and the one that it is exchanged for, or 0
        ("first", np.int64),  # the path keeps to the steps from this one
        ("night", np.int64),  # up to this one, whose row is the night
        ("pooled", np.bool_),  # nothing changes after `night`, so a path may go on to the pool
        ("last", np.int64),  # no change starts after this step,
        ("running_on", np.int64),  # though an added run may begin another hop this much later
        ("paid", np.int64),  # the recovery period is taken to last up to this step anyway
        ("kinds", np.int64),  # a bit for each kind of trip that may be added,
        ("depots", np.int64),  # and for each depot at which an added hop may begin or end
        ("region", np.int64),  # the bits of the depots that the path may visit,
        ("low", np.int64),  # which lie in this range
        ("high", np.int64),
        ("parity", np.int64),  # the `parity_bit` of the hops that may be added; 0 for all
        ("leg_delay", np.int64),  # how much longer a leg that is put back may wait for a clear path,
        ("hop_delay", np.int64),  # and a hop on its way
        ("clock", np.int64),  # trips are tabu until a later count of moves than this
        ("noise", np.float64),  # the most that chance adds to the cost of a trip
        ("discount", np.float64),  # the share of the passengers' prices that is let off
        ("lacking", np.float64),  # the price of a composition that is lacking for a step
        ("crowding", np.float64),  # and of a unit that has no room
        ("excess_price", np.float64),  # the price of a change beyond max_changes for a step
        ("width", np.int64),  # nodes to a step, in all layers
        ("layer", np.int64),  # the layer that is being priced,
        ("row_of_arcs", np.int64),  # and the row of `arcs` for its forward ones
        ("forward", np.int64),  # the answer of `price_residual`: the numbers of arcs,
        ("backward", np.int64),
        ("work", np.int64),  # and of all that it has ever priced
    ],
    align=True,
)


class Residual(NamedTuple):
    query: Records  # [1] PATH_QUERY
    tabu: Longs  # [N] the count of moves until which each trip stays as it is
    arcs: Records  # [4, N] ARC: forward and backward, by departure
    wait: Longs  # [2, nodes] shifted lengths, from each node forward to the next step, and back from there
    hindered: Ints  # [nodes] the first step from each on at which a composition cannot be left standing
    change: Longs  # [2, T] shifted lengths of one change more and one less at each step
    at_limit: Ints  # [2, T + 1] steps before each at which changes are at the limit, and beyond it
    picked: Ints  # [N] scratch
    legs: Ints  # [N] scratch
    places: Ints  # [T + 1] scratch
    arc_filter: ArcFilter
    width: int  # nodes to a step in one layer: the depots, made up to whole rows of lanes


def new_residual(network: Network) -> Residual:
    count, length = len(network.trips), network.surplus.shape[2]
    width = -(-network.terms.near // LANES) * LANES
    nodes = (length + 2) * 2 * width + 1
    return Residual(
        records(1, PATH_QUERY),
        np.zeros(count, np.int64),
        records(4 * count, ARC).reshape(4, count),
        np.zeros((2, nodes), np.int64),
        np.zeros(nodes, np.int32),
        np.zeros((2, length), np.int64),
        np.zeros((2, length + 1), np.int32),
        np.zeros(count, np.int32),
        np.zeros(count, np.int32),
        np.zeros(length + 1, np.int32),
        new_arc_filter(network),
        width,
    )


@inline
def length_of(network: Network, cost: float) -> int:
    return wide(min(max(cost * (TICKS / network.terms.typical), -LONGEST), LONGEST)) << LABEL_BITS


@inline
def pool_of(residual: Residual) -> int:
    return len(residual.hindered) - 1


@inline
def node_of(residual: Residual, depot: int, step: int) -> int:
    query = residual.query[0]
    return min(max(step, query.first), query.night - 1) * query.width + query.layer * residual.width + depot


@inline
def price_changes(network: Network, flow: Flow, residual: Residual) -> None:
    query, most = residual.query[0], network.terms.max_changes
    penalty = length_of(network, query.excess_price)
    for t in range(query.first, query.night):
        # The last step before the night stands for all that follow.
        price = length_of(network, network.change[int(t == query.night - 1), t])
        limited = most >= 0 and t < network.terms.window
        full, beyond = limited and flow.changes[t] >= most, limited and flow.changes[t] > most
        residual.change[0, t], residual.change[1, t] = price + penalty * full, -price - penalty * beyond
        residual.at_limit[0, t + 1], residual.at_limit[1, t + 1] = (
            residual.at_limit[0, t] + full,
            residual.at_limit[1, t] + beyond,
        )


@inline
def _count_lengths(residual: Residual, t: int, surplus: int, ready: int, lacking: int) -> tuple[int, int]:
    """What it costs for a step to have one more of a composition than now, and one fewer."""
    more, fewer = residual.change[0, unsigned(t)], residual.change[1, unsigned(t)]
    return (
        (more if surplus >= 0 else fewer) - lacking * (ready < 0),
        (more if surplus <= 0 else fewer) + lacking * (ready <= 0),
    )


@inline
def _night_lengths(
    network: Network, flow: Flow, residual: Residual, depot: int, composition: int
) -> tuple[int, int]:
    """As `_count_lengths`, for the last step before the night, which stands for all that follow."""
    query = residual.query[0]
    surplus = flow.surplus[composition, depot, query.night - 1]
    ready = surplus + network.ready[1, composition, depot, query.night - 1]
    up, down = _count_lengths(residual, query.night - 1, surplus, ready, length_of(network, query.lacking))
    off_balance = length_of(network, network.compositions[composition].off_balance)
    return up - off_balance * (surplus < 0), down + off_balance * (surplus <= 0)


@inline
def _price_counts(network: Network, flow: Flow, residual: Residual, depot: int) -> None:
    query, forward, backward = residual.query[0], residual.wait[0], residual.wait[1]
    lacking, more, less, width = length_of(network, query.lacking), query.more, query.less, query.width
    lane = query.layer * residual.width + depot
    surplus, ready = flow.surplus[more, depot], network.ready[0, more, depot]
    other_surplus, other_ready = flow.surplus[less, depot], network.ready[0, less, depot]
    for t in range(query.first, query.night - 1):
        at, node = unsigned(t), unsigned(t * width + lane)
        up, down = _count_lengths(residual, t, surplus[at], surplus[at] + ready[at], lacking)
        if less:
            gain, loss = _count_lengths(
                residual, t, other_surplus[at], other_surplus[at] + other_ready[at], lacking
            )
            up, down = up + loss, down + gain
        forward[node], backward[node] = up, down
    up, down = _night_lengths(network, flow, residual, depot, more)
    if less:
        gain, loss = _night_lengths(network, flow, residual, depot, less)
        up, down = up + loss, down + gain
    node = (query.night - 1) * width + lane
    forward[node], backward[node] = up, down


@inline
def _price_room(network: Network, flow: Flow, residual: Residual, depot: int, kind: int) -> None:
    query = residual.query[0]
    size = (
        network.track.sizes[kind, residual.query[0].more] - network.track.sizes[kind, residual.query[0].less]
    )
    room, penalty, last = flow.room[kind, depot], length_of(network, query.crowding), query.night - 1
    later = network.later_room[kind, depot, last]
    least = np.int16(room[last] + later)
    for t in range(unsigned(query.first), unsigned(last)):
        least = min(least, room[t])
    for t in range(query.first, query.night if least < abs(size) else 0):
        free, node = room[unsigned(t)] + later * (t == last), node_of(residual, depot, t)
        if free < abs(size):
            residual.wait[0, node] += penalty * (max(size - free, 0) - max(-free, 0))
            residual.wait[1, node] += penalty * (max(-size - free, 0) - max(-free, 0))


@lean
def price_waits(network: Network, flow: Flow, residual: Residual) -> None:
    query, reach = residual.query[0], network.compositions[residual.query[0].more]
    forbidding = length_of(network, query.lacking if query.less else network.terms.penalty) // 2
    width, lanes = query.width, query.layer * residual.width
    query.low, query.high = lanes + residual.width, lanes
    for depot in range(residual.width):
        if not (reach.first_depot <= depot < reach.end_depot and query.region & depot_bit(depot)):
            # Its waits are those of some earlier path, so the pool must not lead there.
            last = node_of(residual, depot, query.night)
            residual.wait[0, last] = residual.wait[1, last] = FAR >> 2
            continue
        query.low, query.high = min(query.low, lanes + depot), lanes + depot + 1
        _price_counts(network, flow, residual, depot)
        for kind in range(len(flow.room)):
            _price_room(network, flow, residual, depot, kind)
        hindered, forward, hindrance = query.night, residual.wait[0], residual.hindered
        for t in range(query.night - 1, query.first - 1, -1):
            node = unsigned(t * width + lanes + depot)
            hindered = t if forward[node] > forbidding else hindered
            hindrance[node] = hindered
