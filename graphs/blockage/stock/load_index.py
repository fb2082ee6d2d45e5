"""Which rows of the loads a train counts toward, by where and when it runs."""

import numpy as np

from graphs.arrays import Ints, Longs, Records, ints, records
from graphs.blockage.problem.loads import LOAD
from graphs.blockage.stock.network import EMERGENCY, Loads, Network
from graphs.blockage.stock.trips import rows_at, times_of
from graphs.jit import lean


def no_loads(trips: int, cells: int) -> Loads:
    """For a network of so many trips, and sections times steps."""
    return Loads(
        records(0, LOAD), np.zeros(cells + 1, np.int32), ints([]), np.zeros(trips + 1, np.int32), ints([])
    )


def with_loads(network: Network, rows: Records) -> Network:
    """The network with other rows of loads. Those that have no price are not listed."""
    length = network.surplus.shape[2]
    start, end = rows.start.clip(0, length - 1), rows.end.clip(0, length - 1)
    counts = (end - start) * (rows.price > 0)
    loads = no_loads(len(network.trips), len(network.track.sections) * length)
    loads = loads._replace(rows=rows, members=np.zeros(counts.sum(), np.int32))
    _list_by_cell(rows.section * length + start, counts, loads.first, loads.members)
    _list_by_hop(network._replace(loads=loads))
    network = network._replace(loads=loads._replace(hop_members=np.zeros(loads.hop_first[-1], np.int32)))
    _list_by_hop(network)
    return network


@lean
def _list_by_cell(cell: Longs, counts: Longs, first: Ints, members: Ints) -> None:
    """A counting sort of rows that each lie in `counts` cells from `cell` on."""
    for row in range(len(cell)):
        for at in range(cell[row], cell[row] + counts[row]):
            first[at] += 1
    for at in range(1, len(first)):
        first[at] += first[at - 1]
    for row in range(len(cell)):
        for at in range(cell[row], cell[row] + counts[row]):
            first[at] -= 1
            members[first[at]] = row


@lean
def _list_by_hop(network: Network) -> None:
    """Count each emergency hop's rows at its given times, and list them as far as there is room."""
    loads, count = network.loads, 0
    for index in range(len(network.trips) if len(loads.members) else 0):
        trip = network.trips[index]
        for times in times_of(network, network.times, trip)[: len(network.times) * (trip.kind == EMERGENCY)]:
            for row in rows_at(network, times.section, times.enters):
                if count < len(loads.hop_members):
                    loads.hop_members[count] = row
                count += 1
        loads.hop_first[index + 1] = count
