"""Which trips a path could change. Most cannot, so the test runs over narrow columns, many trips at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphs.arrays import Flags, Ints, Longs, Records
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.stock.flow import Flow
from graphs.blockage.stock.network import BORROW, LEG, SHUNT, Network
from graphs.jit import inline

KINDS = SHUNT  # the bits of a trait that tell the kind
DEPOT_BITS = 32
ALL_DEPOTS = (1 << DEPOT_BITS) - 1


class ArcFilter(NamedTuple):
    usable: Flags  # [C, N] whether each composition can be put on a trip, or taken off it
    traits: NDArray[np.uint8]  # [N] a bit for its kind, and one for each parity that it has
    depots: NDArray[np.uint32]  # [N] the bits of the depots that it joins
    neighbours: Longs  # [DEPOT_BITS] those of the depots that a trip joins to each
    passed: Flags  # [N] scratch


@inline
def depot_bit(depot: int) -> int:
    """A depot in a set of them. Beyond 32 they share bits, which only widens a move."""
    return wide(1) << depot % DEPOT_BITS


@inline
def parity_bit(odd: int) -> int:
    """A hop can leave at any step, and most serve equally well. So a path may keep to even or odd ones."""
    return wide(1) << KINDS + odd


def new_arc_filter(network: Network) -> ArcFilter:
    trips, compositions = network.trips, len(network.compositions)
    usable = np.isfinite(network.price[:, :compositions].T) & ~trips.fixed & (trips.kind != SHUNT)
    # The hops of one run share a parity, or no path could take the run whole.
    first = np.where(
        (trips.before == len(trips) - 1) | (trips.kind == LEG), np.arange(len(trips)), trips.before
    )
    while ((earlier := first[first]) != first).any():
        first = earlier
    parities = np.where(np.isin(trips.kind, (LEG, BORROW)), 0b11, 1 << trips.departure[first] % 2)
    traits = 1 << trips.kind | parities << KINDS
    origin, destination = (1 << trips[end].astype(np.int64) % DEPOT_BITS for end in ("origin", "destination"))
    joined = origin | destination
    pairs = np.unique(joined[~trips.fixed])
    return ArcFilter(
        np.ascontiguousarray(usable),
        traits.astype(np.uint8),
        joined.astype(np.uint32),
        np.array([np.bitwise_or.reduce(pairs[pairs >> bit & 1 == 1]) for bit in range(DEPOT_BITS)], np.int64),
        np.zeros(len(trips), np.bool_),
    )


@inline
def around(arc_filter: ArcFilter, depots: int, radius: int) -> int:
    """A set of depots, and those that lie up to `radius` trips from them."""
    for _ in range(radius):
        known = depots
        for bit in range(DEPOT_BITS):
            depots |= arc_filter.neighbours[bit] * (known >> bit & 1)
        if depots == known:
            break
    return depots


@inline
def filter_arcs(network: Network, arc_filter: ArcFilter, flow: Flow, query: Records, picked: Ints) -> int:
    """List in `picked` the trips that hold one of the two values asked about, and may be open to the other.

    Legs that are not as given are left out, since they are no longer in order of departure.
    """
    horizon = network.terms.horizon
    begin = network.departing[min(query.first, horizon)]
    end = max(network.departing[min(query.last + query.running_on + 1, query.night, horizon)], begin)
    value, shaded = flow.value[begin:end], flow.occupancy.shaded[begin:end]
    moved = flow.is_changed_leg[begin:end]
    usable, passed = arc_filter.usable[query.more, begin:end], arc_filter.passed
    traits, joined = arc_filter.traits[begin:end], arc_filter.depots[begin:end]
    more, less, exchange = np.int16(query.more), np.int16(query.less), query.less != 0
    tested, parity = np.uint8(query.parity | ~query.kinds & (1 << KINDS) - 1), np.uint8(query.parity)
    depots, beyond = np.uint32(query.depots & ALL_DEPOTS), np.uint32(~query.region & ALL_DEPOTS)
    may_wait = query.hop_delay > 0
    for at in range(len(value)):
        free = ((shaded[at] == 0) | may_wait) & (traits[at] & tested == parity) & (joined[at] & depots != 0)
        holds = (value[at] == more) | ((value[at] == less) & (free | exchange))
        passed[at] = holds & usable[at] & (joined[at] & beyond == 0) & ~moved[at]
    count = 0
    for at in range(len(value)):
        picked[unsigned(count)] = begin + at
        count += passed[at]
    return count
