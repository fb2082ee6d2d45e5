"""One driver's best shift through given legs: a shortest path, with driving time as its resource."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints, Records, records
from graphs.crew.links import RELIEF_PRICE, RIDE_PRICE, SETTING_OUT, TIMES, link, set_out, way_home
from graphs.crew.network import NONE, Network
from graphs.jit import inline, lean

MOST_LABELS = 6  # of a leg
# A path to a leg: it comes from the label `label` of `node`, by `link`.
LABEL = np.dtype(
    [("cost", "f8"), ("driving", "f8"), ("node", "i4"), ("label", "i4"), ("link", "i4")], align=True
)


class Paths(NamedTuple):
    """Room for the search, by node."""

    labels: Records
    held: Ints  # the number of labels
    least: Floats  # cost among them
    ways: Records
    reached: Ints  # the nodes that have labels, in order


def new_paths(network: Network) -> Paths:
    size = len(network.nodes)
    labels = records(size * MOST_LABELS, LABEL).reshape(size, -1)
    ways = records(size * TIMES, SETTING_OUT).reshape(size, -1)
    return Paths(labels, np.zeros(size, np.int32), np.zeros(size), ways, np.zeros(size, np.int32))


@lean
def best_path(
    network: Network, paths: Paths, driver: int, legs: Ints, count: int, prize: Floats
) -> tuple[float, int, int, int, int]:
    """Through the first `count` of `legs`, each of which earns its `prize`.

    Returns the cost less the prizes; the last node with its label; the link home; and the arcs looked at.
    """
    shift, start = network.drivers[driver], len(network.leaving) + driver
    paths.held[start], paths.least[start], paths.reached[0] = 0, np.inf, start
    _offer(paths, start, 0.0, shift.driving, NONE, 0, 0)
    set_out(network, driver, start, paths.ways)
    best, home = way_home(network, driver, start, paths.ways)
    last, reached, arcs = start, 1, 0
    for at in range(count):
        leg = legs[at]
        if _may_drive(network, driver, leg):
            arcs += _label(network, paths, driver, leg, reached, prize[leg])
            if paths.held[leg]:
                paths.reached[reached] = leg
                reached += 1
                set_out(network, driver, leg, paths.ways)
                price, way = way_home(network, driver, leg, paths.ways)
                if paths.least[leg] + price < best:
                    best, last, home = paths.least[leg] + price, leg, way
    label = 0
    while paths.labels[last, label].cost > paths.least[last]:
        label += 1
    return best, last, label, home, arcs


@inline
def _may_drive(network: Network, driver: int, at: int) -> bool:
    leg, free = network.nodes[at], network.nodes[len(network.leaving) + driver].arrival
    for absence in range(network.first_absence[driver], network.first_absence[driver + 1]):
        if leg.departure < network.absent[absence, 1] and network.absent[absence, 0] < leg.arrival:
            return False
    return free <= leg.departure and leg.arrival <= network.drivers[driver].end + network.rules.most_overtime


@inline
def _label(network: Network, paths: Paths, driver: int, leg: int, reached: int, prize: float) -> int:
    """Find the paths to a leg that no other beats in both cost and driving."""
    target, most = network.nodes[leg], network.rules.max_driving
    minutes, rested, arcs = target.arrival - target.departure, np.inf, 0
    paths.held[leg], paths.least[leg] = 0, np.inf
    for at in range(reached - 1 if minutes <= most else -1, -1, -1):
        node = paths.reached[at]
        source = network.nodes[node]
        if paths.least[node] >= rested or source.arrival > target.departure:
            continue
        arcs += 1
        with_break, by = np.inf, 0
        if target.departure - source.arrival >= network.rules.rest:
            with_break, by = link(network, node, paths.ways, leg, True)
        price, how = (
            (with_break, by) if with_break <= RIDE_PRICE else link(network, node, paths.ways, leg, False)
        )
        if source.after != leg and target.before != NONE and network.nodes[target.before].after == leg:
            with_break, price = with_break + RELIEF_PRICE, price + RELIEF_PRICE
        stays = source.after == leg and (at > 0 or network.drivers[driver].drives)
        more = minutes + (target.departure - source.arrival if stays else 0.0)
        for number in range(paths.held[node]):
            label = paths.labels[node, number]
            if label.cost + with_break < rested:
                rested = label.cost + with_break
                _offer(paths, leg, rested - prize, minutes, node, number, by)
            if price < with_break and label.driving + more <= most:
                _offer(paths, leg, label.cost + price - prize, label.driving + more, node, number, how)
    return arcs


@lean
def _offer(paths: Paths, leg: int, cost: float, driving: float, node: int, label: int, how: int) -> None:
    kept, dearest = 0, 0
    for number in range(paths.held[leg]):
        if paths.labels[leg, number].cost <= cost and paths.labels[leg, number].driving <= driving:
            return
    for number in range(paths.held[leg]):
        if paths.labels[leg, number].cost < cost or paths.labels[leg, number].driving < driving:
            paths.labels[leg, kept] = paths.labels[leg, number]
            dearest = kept if paths.labels[leg, kept].cost >= paths.labels[leg, dearest].cost else dearest
            kept += 1
    if kept == MOST_LABELS and cost > paths.labels[leg, dearest].cost:
        return
    new = paths.labels[leg, dearest if kept == MOST_LABELS else kept]
    new.cost, new.driving, new.node, new.label, new.link = cost, driving, node, label, how
    paths.held[leg], paths.least[leg] = min(kept + 1, MOST_LABELS), min(paths.least[leg], cost)
