"""Which trips a path could change. Most cannot, so the test runs over narrow columns, many trips at once."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphs.arrays import Flags, Ints, Records, ints
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.flow import Flow
from graphs.blockage.network import BORROW, LEG, SHUNT, Network
from graphs.jit import inline

# A hop can leave at every step, and most steps serve equally well. A *comb* keeps one in so many.
WIDEST_COMB = 5
KINDS = SHUNT  # the bits of a trait that tell the kind
DEPOT_BITS = 32


class Sieve(NamedTuple):
    departing: Ints  # [horizon + 1] the first trip that leaves at each step or later
    usable: Flags  # [C, N] whether each composition can be put on a trip, or taken off it
    traits: NDArray[np.uint32]  # [N] a bit for its kind, and one for each comb that keeps it
    depots: NDArray[np.uint32]  # [N] the bits of the depots that it joins; all of them for a leg
    passed: Flags  # [N] scratch


@inline
def depot_bit(depot: int) -> int:
    """A depot in a set of them. Beyond 32 they share bits, which only widens a move."""
    return wide(1) << depot % DEPOT_BITS


@inline
def comb_bit(width: int, phase: int) -> int:
    """The trait of the hops that leave `phase` steps after a multiple of `width`."""
    return wide(1) << KINDS + width * (width - 1) // 2 + phase


def new_sieve(network: Network) -> Sieve:
    trips, compositions = network.trips, len(network.compositions)
    usable = np.isfinite(network.price[:, :compositions].T) & ~trips.fixed & (trips.kind != SHUNT)
    # The hops of one run share the teeth of a comb, or no path could take the run whole.
    first = np.where(trips.before == len(trips) - 1, np.arange(len(trips)), trips.before)
    while ((earlier := first[first]) != first).any():
        first = earlier
    traits, start = 1 << trips.kind.astype(np.int64), trips.departure[first].astype(np.int64)
    for width in range(1, WIDEST_COMB + 1):
        teeth = np.where(np.isin(trips.kind, (LEG, BORROW)), (1 << width) - 1, 1 << start % width)
        traits |= teeth << KINDS + width * (width - 1) // 2
    origin, destination = (1 << trips[end].astype(np.int64) % DEPOT_BITS for end in ("origin", "destination"))
    return Sieve(
        ints(np.searchsorted(trips.departure[:-1], np.arange(network.terms.horizon + 1))),
        np.ascontiguousarray(usable),
        traits.astype(np.uint32),
        np.where(trips.kind == LEG, -1, origin | destination).astype(np.uint32),
        np.zeros(len(trips), np.bool_),
    )


@inline
def sift(sieve: Sieve, flow: Flow, ask: Records, picked: Ints) -> int:
    """List in `picked` the trips that hold one of the two values asked about, and are open to the other."""
    horizon = len(sieve.departing) - 1
    begin = sieve.departing[min(ask.first, horizon)]
    end = max(sieve.departing[min(ask.last + ask.running_on + 1, ask.night, horizon)], begin)
    value, blocked, usable = flow.value[begin:end], flow.blocked[begin:end], sieve.usable[ask.more, begin:end]
    traits, joined, passed = sieve.traits[begin:end], sieve.depots[begin:end], sieve.passed
    more, less, exchange = np.int16(ask.more), np.int16(ask.less), ask.less != 0
    tested, comb, depots = (
        np.uint32(ask.comb | ~ask.kinds & (1 << KINDS) - 1),
        np.uint32(ask.comb),
        np.uint32(ask.depots),
    )
    for at in range(len(value)):
        free = (blocked[at] == 0) & (traits[at] & tested == comb) & (joined[at] & depots != 0)
        passed[at] = ((value[at] == more) | ((value[at] == less) & (free | exchange))) & usable[at]
    count = 0
    for at in range(len(value)):
        picked[unsigned(count)] = begin + at
        count += passed[at]
    return count
