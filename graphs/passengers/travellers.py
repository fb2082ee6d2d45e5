"""The demand as travellers, each with a time at which he sets out."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Ints, floats, ints
from instances.frozen import remembered
from instances.railway import Railway

MOST_TRAVELLERS = 1_000_000  # beyond this, a traveller stands for a party of several
GOLDEN = (5**0.5 - 1) / 2


class Travellers(NamedTuple):
    """In order of `start`."""

    start: Ints  # [travellers] step
    pair: Ints  # destination × stations + origin
    group: Ints  # the row of the demand
    size: Ints  # passengers


@remembered
def travellers_of(railway: Railway) -> Travellers:
    """Fractions of a passenger are carried to the next group, so the total is the demand's, rounded."""
    stations = {name: number for number, name in enumerate(railway.stations)}
    demand = railway.demand
    pairs = ints([stations[group.destination] * len(stations) + stations[group.origin] for group in demand])
    start, end = floats([group.start for group in demand]), floats([group.end for group in demand])
    so_far = np.cumsum([0.0, *[group.passengers for group in demand]]).round().astype(np.int64)
    passengers, party = np.diff(so_far), so_far[-1] // MOST_TRAVELLERS + 1
    counts = -(-passengers // party)
    group = np.repeat(np.arange(len(demand), dtype=np.int32), counts)
    place = np.arange(len(group)) - np.repeat(np.cumsum(counts) - counts, counts)
    # Each group has its own phase, or all the groups of one passenger would set out together.
    spacing = (end - start) / np.maximum(counts, 1) / railway.settings.step
    first = start / railway.settings.step + spacing * ((np.arange(len(demand)) * GOLDEN + 0.5) % 1)
    steps = (np.repeat(first, counts) + place * np.repeat(spacing, counts)).astype(np.int16)
    size = np.minimum(np.repeat(passengers, counts) - place * party, party)
    order = np.argsort(steps, kind="stable")
    return Travellers(ints(steps[order]), pairs[group[order]], group[order], ints(size[order]))
