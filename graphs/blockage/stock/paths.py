"""The most profitable path in a residual network, by sweeps backward and forward in time.

Each sweep is a longest path on a DAG, with profit as length; the code keeps its negative, the cost. A path
can change direction between sweeps. It may not take an arc, or a load's gain, that it took in an earlier
sweep, so that a profitable cycle counts once.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Ints, Longs, Records, records
from graphs.blockage.casts import unsigned
from graphs.blockage.stock.network import Network
from graphs.blockage.stock.residual import FAR, LABEL_BITS, MOST_SWEEPS, Residual, pool_of
from graphs.jit import inline, lean
from graphs.jit.lanes import LANES, relax_lanes

LABEL_MASK = (1 << LABEL_BITS) - 1

LABEL = np.dtype(
    [
        ("earlier", np.int64),  # the marks of the path's arcs from earlier sweeps,
        ("marks", np.int64),  # and from all
        ("parent", np.int32),
        ("trip", np.int32),
    ]
)


class Paths(NamedTuple):
    """A label is a path's last trip, and the label before it. Waits follow from the trips."""

    reach: Longs  # [nodes] the best length and label
    through: Longs  # [2, 2N] the same past each trip of each layer, forward and back; FAR between searches
    labels: Records  # LABEL; label 0 is the path with no trips
    trips: Ints  # the path that `trace` read


def new_paths(network: Network, residual: Residual) -> Paths:
    count = len(network.trips)
    labels = records(min(count * MOST_SWEEPS // 2 + 2, LABEL_MASK), LABEL)
    return Paths(
        np.zeros(len(residual.hindered), np.int64),
        np.full((2, 2 * count), FAR),
        labels,
        np.zeros(count * 4, np.int32),
    )


@inline
def _relax(paths: Paths, arc: Records, through: Longs, label: int, bound: int) -> int:
    """Try an arc, unless the way to it is too long or is no news. Returns the next free label."""
    reach = paths.reach
    best = min(reach[unsigned(arc.tail)], reach[unsigned(arc.also_tail)]) + arc.enter
    best = min(best, through[unsigned(arc.feeder)], through[unsigned(arc.also_feeder)])
    parent, past = paths.labels[unsigned(best & LABEL_MASK)], (best & ~LABEL_MASK) + arc.run
    known = past >= through[unsigned(arc.trip)] & ~LABEL_MASK
    if (best > bound) | known | (parent.earlier & arc.mark != 0):
        return label
    own = paths.labels[unsigned(label)]
    own.parent, own.trip = best & LABEL_MASK, arc.trip
    own.earlier, own.marks = parent.earlier, parent.marks | arc.mark
    through[unsigned(arc.trip)] = past | label
    reach[unsigned(arc.head)] = min(reach[unsigned(arc.head)], (past | label) + arc.leave)
    return label + 1


@inline
def _sweep_forward(residual: Residual, paths: Paths, label: int, bound: int) -> int:
    query, reach, width = residual.query[0], paths.reach, residual.query[0].width
    arcs, wait, through, at = residual.arcs[0, : query.forward], residual.wait[0], paths.through[0], 0
    low, high = query.low - query.low % LANES, query.high
    for t in range(query.first, query.night):
        while at < len(arcs) and arcs[unsigned(at)].step == t:
            label = _relax(paths, arcs[unsigned(at)], through, label, bound)
            at += 1
        for node in range(t * width + low, t * width + high, LANES):
            relax_lanes(reach, node, node + width, wait, node)
    return label


@inline
def _sweep_backward(residual: Residual, paths: Paths, label: int, bound: int) -> int:
    query, reach, width = residual.query[0], paths.reach, residual.query[0].width
    arcs, wait, through, at = residual.arcs[1], residual.wait[1], paths.through[1], query.backward - 1
    low, high = query.low - query.low % LANES, query.high
    for t in range(query.night - 1, query.first - 1, -1):
        for node in range(t * width + low, t * width + high, LANES):
            relax_lanes(reach, node + width, node, wait, node)
        while at >= 0 and arcs[unsigned(at)].step == t:
            label = _relax(paths, arcs[unsigned(at)], through, label, bound)
            at -= 1
    return label


@inline
def _through_pool(residual: Residual, paths: Paths) -> None:
    """A composition may end the day anywhere, and any other be missing then."""
    query = residual.query[0]
    nights, pool = paths.reach[query.night * residual.query[0].width :], pool_of(residual)
    for depot in range(query.low, query.high):
        paths.reach[pool] = min(paths.reach[pool], nights[depot])
    for depot in range(query.low, query.high):
        nights[depot] = paths.reach[pool]


@lean
def search(residual: Residual, paths: Paths, source: int, sweeps: int, bound: int) -> None:
    """Fill `paths.reach` from a node, in an odd number of sweeps, the first and the last backward.

    A path that has grown longer than `bound` takes no more trips.
    """
    query = residual.query[0]
    nodes = paths.reach[query.first * residual.query[0].width : (query.night + 1) * residual.query[0].width]
    for node in range(len(nodes)):
        nodes[node] = FAR
    paths.reach[pool_of(residual)] = FAR
    paths.reach[source] = 0
    label = 1
    for sweep in range(sweeps):
        if label + max(query.forward, query.backward) > len(paths.labels):
            break
        if query.pooled:
            _through_pool(residual, paths)
        first = label
        if sweep % 2:
            label = _sweep_forward(residual, paths, label, bound)
        else:
            label = _sweep_backward(residual, paths, label, bound)
        for done in paths.labels[first:label]:
            done.earlier = done.marks
    for done in paths.labels[1:label]:
        paths.through[0, unsigned(done.trip)] = paths.through[1, unsigned(done.trip)] = FAR


@inline
def trace(paths: Paths, node: int) -> int:
    """Put the trips of the best path to a node into `paths.trips`, last first, and return their number."""
    label, count = paths.reach[node] & LABEL_MASK, 0
    while label:
        paths.trips[count] = paths.labels[label].trip
        label, count = paths.labels[label].parent, count + 1
    return count
