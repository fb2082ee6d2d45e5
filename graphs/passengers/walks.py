"""Walks between a closed station and its neighbours, which nobody makes on a normal day."""

import math
from collections.abc import Collection, Iterator

from instances.gtfs.geometry import straight_km
from instances.railway import Link, Railway
from instances.roads import WINDING

WALKING_KMH = 4.8
LONGEST_WALK = 40  # minutes
AHEAD = 10  # minutes before a station closes from which people walk, since their train would find it closed


def walks_of(railway: Railway, closed: Collection[str]) -> Iterator[Link]:
    """Both ways over each section of a closed station: by the stations' positions, or else its length."""
    minutes = {}
    for (a, b), section in railway.sections.items():
        if a in closed or b in closed:
            km = WINDING * straight_km(railway.stations[a], railway.stations[b])
            minutes[a, b] = minutes[b, a] = 60 * (section.km if math.isnan(km) else km) / WALKING_KMH
    return (Link(*ends, max(walk, 1), 0, "Walk") for ends, walk in minutes.items() if walk <= LONGEST_WALK)
