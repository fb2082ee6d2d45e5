"""The residual network of a flow: what it would cost to send one more composition along each arc.

A node is a depot at a step. Forward, a composition waits, or takes a trip that is free. Backward, it undoes
a wait, or takes a trip out, which hands one train's duty to another. The row after the last step is the
night, and from every night an arc leads to the *pool*, from which compositions are borrowed.

A path may also carry an exchange, one composition more and another less. It then goes forward over trips
that hold the other one, and backward over those that hold its own.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Ints, Longs, Records, records
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.flow import Flow
from graphs.blockage.network import Network
from graphs.blockage.sieve import Sieve, new_sieve
from graphs.jit import inline, lean

# A length and the label of the path that has it are one integer, so that one `min` keeps both.
LABEL_BITS = 22
TICKS = 2048  # to the typical cost
FAR = 1 << 61
MOST_SWEEPS = 10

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

# What a search for a path is asked.
ASK = np.dtype(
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
        ("comb", np.int64),  # the trait of the hops that may be added; 0 for all
        ("clock", np.int64),  # trips are tabu until a later count of moves than this
        ("noise", np.float64),  # the most that chance adds to the cost of a trip
        ("lacking", np.float64),  # the price of a composition that is lacking for a step
        ("roughness", np.float64),  # the price of a change beyond max_changes for a step
        ("forward", np.int64),  # the answer of `price_residual`: the numbers of arcs,
        ("backward", np.int64),
        ("work", np.int64),  # and of all that it has ever priced
    ],
    align=True,
)


class Residual(NamedTuple):
    ask: Records  # [1] ASK
    tabu: Longs  # [N] the count of moves until which each trip stays as it is
    arcs: Records  # [2, N] ARC: forward and backward, by departure
    wait: Longs  # [2, nodes] shifted lengths, from each node forward to the next step, and back from there
    hindered: Ints  # [nodes] the first step from each on at which a composition cannot be left standing
    change: Longs  # [2, T] shifted lengths of one change more and one less at each step
    rough: Ints  # [2, T + 1] steps before each at which changes are at the limit, and beyond it
    picked: Ints  # [N] scratch
    sieve: Sieve


def new_residual(network: Network) -> Residual:
    count, (_, depots, length) = len(network.trips), network.ready.shape[1:]
    nodes = (length + 2) * depots + 1
    return Residual(
        records(1, ASK),
        np.zeros(count, np.int64),
        records(2 * count, ARC).reshape(2, count),
        np.zeros((2, nodes), np.int64),
        np.zeros(nodes, np.int32),
        np.zeros((2, length), np.int64),
        np.zeros((2, length + 1), np.int32),
        np.zeros(count, np.int32),
        new_sieve(network),
    )


@inline
def length_of(network: Network, cost: float) -> int:
    return wide(cost * (TICKS / network.terms.typical)) << LABEL_BITS


@inline
def pool_of(residual: Residual) -> int:
    return len(residual.hindered) - 1


@inline
def node_of(flow: Flow, residual: Residual, depot: int, step: int) -> int:
    return min(max(step, residual.ask[0].first), residual.ask[0].night - 1) * flow.gap.shape[1] + depot


@inline
def price_changes(network: Network, flow: Flow, residual: Residual) -> None:
    ask, most = residual.ask[0], network.terms.max_changes
    penalty = length_of(network, ask.roughness)
    for t in range(ask.first, ask.night):
        # The last step before the night stands for all that follow.
        price = length_of(network, network.change[int(t == ask.night - 1), t])
        limited = most >= 0 and t < network.terms.window
        full, beyond = limited and flow.changes[t] >= most, limited and flow.changes[t] > most
        residual.change[0, t], residual.change[1, t] = price + penalty * full, -price - penalty * beyond
        residual.rough[0, t + 1], residual.rough[1, t + 1] = (
            residual.rough[0, t] + full,
            residual.rough[1, t] + beyond,
        )


@inline
def _price_count(
    network: Network, flow: Flow, residual: Residual, depot: int, composition: int, up: int
) -> None:
    """Add what one composition's count costs to the waits; row `up` of them makes it one higher."""
    ask, depots = residual.ask[0], flow.gap.shape[1]
    gap, breach, last = flow.gap[composition, depot], length_of(network, ask.lacking), ask.night - 1
    for t in range(unsigned(ask.first), unsigned(ask.night)):
        ready = gap[t] + network.ready[unsigned(t == last), composition, depot, t]
        more, fewer, node = residual.change[0, t], residual.change[1, t], unsigned(t * depots + depot)
        residual.wait[up, node] += (more if gap[t] >= 0 else fewer) - breach * (ready < 0)
        residual.wait[1 - up, node] += (more if gap[t] <= 0 else fewer) + breach * (ready <= 0)
    off_balance = length_of(network, network.compositions[composition].off_balance)
    residual.wait[up, last * depots + depot] -= off_balance * (gap[last] < 0)
    residual.wait[1 - up, last * depots + depot] += off_balance * (gap[last] <= 0)


@inline
def _price_room(network: Network, flow: Flow, residual: Residual, depot: int, kind: int) -> None:
    ask, depots = residual.ask[0], flow.gap.shape[1]
    size = network.sizes[kind, ask.more] - network.sizes[kind, ask.less]
    room, breach, last = flow.room[kind, depot], length_of(network, network.terms.breach), ask.night - 1
    for t in range(ask.first, ask.night):
        free = room[t] + (
            network.room[1, kind, depot, t] - network.room[0, kind, depot, t] if t == last else 0
        )
        if free < abs(size):
            residual.wait[0, t * depots + depot] += breach * (max(size - free, 0) - max(-free, 0))
            residual.wait[1, t * depots + depot] += breach * (max(-size - free, 0) - max(-free, 0))


@lean
def price_waits(network: Network, flow: Flow, residual: Residual) -> None:
    ask, depots = residual.ask[0], flow.gap.shape[1]
    for direction in range(2):
        waits = residual.wait[direction, ask.first * depots : ask.night * depots]
        for node in range(len(waits)):
            waits[node] = 0
    forbidding = length_of(network, ask.lacking) // 2
    reach = network.compositions[ask.more]
    for depot in range(reach.first_depot, reach.end_depot):
        _price_count(network, flow, residual, depot, ask.more, 0)
        if ask.less:
            _price_count(network, flow, residual, depot, ask.less, 1)
        for kind in range(len(flow.room)):
            _price_room(network, flow, residual, depot, kind)
        hindered = ask.night
        for t in range(ask.night - 1, ask.first - 1, -1):
            node = unsigned(t * depots + depot)
            hindered = t if residual.wait[0, node] > forbidding else hindered
            residual.hindered[node] = hindered
