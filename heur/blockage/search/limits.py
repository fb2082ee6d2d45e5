"""A network within limits on the recovery period and on the changes under way, as a front needs them."""

import math
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags
from graphs.blockage.stock.network import BORROW, EMERGENCY, EMPTY, LEG, Network
from heur.blockage.search.genes import Genes


class Confinement(NamedTuple):
    """An earlier `recover_by` would not do for `last`, since it also ends the counting of changes."""

    last: float  # the last step at which a change may start
    changes: float  # the most that may be under way
    pressure: float = 0.0  # from 0 to 1: what the search will pay to keep them, as by borrowing


def last_forced(network: Network) -> int:
    """The last step at which a leg is due that meets a closure, or -1."""
    trips = network.trips
    return int(trips.departure[trips.is_hit & (trips.kind == LEG)].clip(0).max(initial=-1))


def _too_late(network: Network) -> Flags:
    return (network.trips.departure > network.terms.latest) & (network.trips.kind != BORROW)


def confined(network: Network, limits: Confinement) -> Network | None:
    """None if plainly no plan keeps the limits."""
    trips, terms, price = network.trips, network.terms, network.price.copy()
    terms = terms._replace(latest=math.floor(min(limits.last, terms.latest)))
    if terms.latest < last_forced(network) or limits.changes < 0:
        return None
    if limits.changes < math.inf and not 0 <= terms.max_changes <= limits.changes:
        terms = terms._replace(max_changes=int(limits.changes))
    # Late hops stay open, since they may go on with an earlier run.
    barred = np.flatnonzero(
        _too_late(network._replace(terms=terms)) & ~np.isin(trips.kind, (EMERGENCY, EMPTY))
    )
    price[barred] = np.inf
    price[barred, 0] = terms.penalty  # the price of a trip that must run
    price[barred, trips.given[barred]] = network.price[barred, trips.given[barred]]
    return network._replace(price=price, terms=terms)


def within(network: Network, genes: Genes) -> Genes:
    """Genes with every change that starts too late for a confined network taken back."""
    trips, kept = network.trips, set[int]()
    for index in genes.trips.trip.tolist():
        goes_on = trips.kind[index] in (EMERGENCY, EMPTY) and not kept.isdisjoint(
            (trips.before[index], trips.also_before[index])
        )
        if goes_on or trips.departure[index] <= network.terms.latest or trips.kind[index] == BORROW:
            kept.add(index)
    return genes._replace(trips=genes.trips[np.isin(genes.trips.trip, list(kept))])
