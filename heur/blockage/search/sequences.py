"""First plans for a single track, in which the order of the trains is decided before anything else.

First come, first served turns the track round for every train, and so wastes it. The dynamic programme runs
trains in groups, but knows only roughly what passengers and stock will cost. So its prices are drawn anew
for each plan, and the plans' true costs decide.
"""

from collections.abc import Iterator
from random import Random
from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Longs, Records, floats, raw, records, spans
from graphs.blockage.passages import TIMES
from graphs.blockage.sequencing import CANCELLED, CROSSING, Terms, sequence
from graphs.blockage.stock.network import LEG, Network
from heur.blockage.search.genes import GENE, Genes

FEWEST, MOST = 6, 240  # crossings for which a sequence is worth having
SHARE_LOST = 0.6  # of the seats over the stretch, at which a train's worth to passengers is reckoned


class Crossings(NamedTuple):
    """The legs that use a stretch while it has one track, by direction and time."""

    stretch: int
    trip: Longs
    entry: Longs  # its passage into the stretch, counted from its first
    direction: Longs  # 0 or 1
    table: Records  # CROSSING, with only the operator's part of its worth
    passengers: Floats  # and their part


def sequenced(network: Network, chance: Random, count: int) -> Iterator[Genes]:
    """Up to `count` plans, each with other times for the legs over the busiest single track."""
    stretches = network.track.stretches
    is_single = ~stretches.closed & ~stretches.permanent & (stretches.failure == 0)
    found = (_crossings(network, int(at)) for at in np.flatnonzero(is_single))
    crossings, seen = max(found, key=lambda some: len(some.trip), default=None), set()
    if crossings is None or not FEWEST <= len(crossings.trip) <= MOST:
        return
    for _ in range(count):
        entries = sequence(*_with_drawn_prices(network, crossings, chance))
        if entries.tobytes() not in seen:
            seen.add(entries.tobytes())
            yield _genes(network, crossings, entries)


def _crossings(network: Network, stretch: int) -> Crossings:
    track, trips, passages = network.track, network.trips.view(np.ndarray), network.passages.view(np.ndarray)
    owner = np.repeat(
        np.arange(len(track.sections)), track.sections.end_stretch - track.sections.first_stretch
    )
    ways, is_member = np.zeros(len(track.sections), np.int64), track.members.stretch == stretch
    ways[owner[is_member]] = track.members.direction[is_member]

    legs = np.flatnonzero(trips["crosses"] & (trips["kind"] == LEG) & (trips["given"] > 0))
    routes = network.routes[trips["route"][legs]]
    times = network.times.view(np.ndarray)[spans(trips["times"][legs], routes["count"])]
    leg, inside = np.repeat(np.arange(len(legs)), routes["count"]), np.flatnonzero(ways[times["section"]])
    crossing, first, counts = np.unique(leg[inside], return_index=True, return_counts=True)
    first, last, trip = inside[first], inside[first + counts - 1], legs[crossing]
    entry = first - np.searchsorted(leg, crossing)

    table, must_run = records(len(trip), CROSSING), network.price[trip, 0] >= network.terms.penalty
    table.ready = times["enters"][first]
    table.latest = passages["latest"][routes.first[crossing] + entry]
    table.steps = times["leaves"][last] - table.ready + track.clearance
    saved = network.price[trip, trips["given"][trip]]
    table.worth = np.where(must_run, np.inf, (network.price[trip, 0] - np.nan_to_num(saved)).clip(0))
    seats = (network.compositions.seats[trips["given"][legs]] * trips["carries"][legs])[leg]
    passengers = floats(np.bincount(leg, _worth_of_seats(network, times, seats), len(legs))[crossing])
    direction = (ways[times["section"][first]] < 0).astype(np.int64)
    order = np.lexsort((table.ready, direction))
    return Crossings(stretch, trip[order], entry[order], direction[order], table[order], passengers[order])


def _worth_of_seats(network: Network, times: Records, seats: Floats) -> Floats:
    """For some passages: each one's share of what the loads cost if `SHARE_LOST` of all their seats go."""
    loads, length = network.loads, network.surplus.shape[2]
    cells = times["section"].astype(np.int64) * length + times["enters"].clip(0, length - 1)
    counts = (loads.first[cells + 1] - loads.first[cells]) * (times["enters"] >= 0) * (seats > 0)
    passage, row = np.repeat(np.arange(len(times)), counts), loads.members[spans(loads.first[cells], counts)]
    lost, unseated = SHARE_LOST * np.bincount(row, seats[passage])[row], loads.rows.unseated[row]
    share = ((unseated + lost).clip(0) - unseated.clip(0)) / lost
    return np.bincount(passage, loads.rows.price[row] * seats[passage] * share, len(times)).astype(float)


def _with_drawn_prices(network: Network, crossings: Crossings, chance: Random) -> tuple[Records, Terms]:
    def between(low: float, high: float) -> float:
        return float(low * (high / low) ** chance.random())

    stretch, step, table = (
        network.track.stretches[crossings.stretch],
        network.terms.step,
        crossings.table.copy(),
    )
    may_go = np.isfinite(table.worth)
    worth = np.where(may_go, table.worth, 0) + crossings.passengers + 0.3 * network.terms.typical
    worth *= between(0.7, 1.4) ** (2 * crossings.direction - 1)
    table.worth[may_go] = worth[may_go]
    table.delay = network.prices.delay + between(0.005, 0.08) * step * worth
    table.latest[may_go] = np.minimum(table.latest, table.ready + int(between(5, 30) / step))[may_go]
    # Passengers' waiting grows with the square of a gap, here counted in planned gaps.
    counts, total = (np.bincount(crossings.direction, each, 2) for each in (None, crossings.passengers))
    start, end = max(int(stretch.start), 0), min(int(stretch.end), network.surplus.shape[2])
    gaps = between(0.01, 0.3) * total * counts / max(end - start, 1) ** 2
    prices = network.prices.order, between(0.002, 0.2) * float(worth.mean()), (float(gaps[0]), float(gaps[1]))
    return table, Terms(int(counts[0]), start, end, network.track.headway, *prices)


def _genes(network: Network, crossings: Crossings, entries: Longs) -> Genes:
    """The legs that are cancelled, and those that wait, with the earliest entry that is wanted."""
    changed = np.flatnonzero(entries != crossings.table.ready)
    changed = changed[np.argsort(crossings.trip[changed])]
    trips, runs = network.trips[crossings.trip[changed]], entries[changed] != CANCELLED
    genes, counts = records(len(changed), GENE), network.routes["count"][trips.route] * runs
    genes.trip, genes.value, genes.route = crossings.trip[changed], trips.given * runs, trips.route
    genes.is_stuck, genes.times = 1, np.cumsum(counts) - counts
    times = raw(network.times)[spans(trips.times, counts)].view(TIMES, np.recarray)
    times.enters[(genes.times + crossings.entry[changed])[runs]] = entries[changed][runs]
    return Genes(genes, times)
