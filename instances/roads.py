"""How long a bus or a taxi takes from one station to another."""

import math
from collections.abc import Mapping
from itertools import pairwise

from instances.clock import round_up
from instances.frozen import remembered
from instances.gtfs.geometry import straight_km
from instances.railway import Railway

# Where a road time is not given: roads wind, and the first kilometres of a drive are in town.
WINDING, STOPPING_MINUTES, TOWN_KM, TOWN_KMH, COUNTRY_KMH = 1.3, 1, 8, 25, 55


def road_minutes(railway: Railway, origin: str, destination: str) -> float:
    """By `roads.csv`; or else from the stations' positions; or else from the length of the line."""
    step, one, other = railway.settings.step, railway.stations[origin], railway.stations[destination]
    if origin == destination:
        return 0.0
    if (given := _roads(railway).get((origin, destination))) is not None:
        return max(round_up(given, step), step)
    if None not in (one.lat, one.lon, other.lat, other.lon):
        km = WINDING * straight_km(one, other)
    elif way := railway.path(origin, destination):
        km = sum((railway.sections.get((a, b)) or railway.sections[b, a]).km for a, b in pairwise(way))
    else:
        return math.inf
    hours = min(km, TOWN_KM) / TOWN_KMH + max(km - TOWN_KM, 0) / COUNTRY_KMH
    return round_up(STOPPING_MINUTES + 60 * hours, step)


@remembered
def _roads(railway: Railway) -> Mapping[tuple[str, str], float]:
    """A row serves both directions unless the other has its own, and rows chain where none is direct."""
    if not railway.roads:
        return {}
    import networkx as nx

    given = {(b, a): minutes for a, b, minutes in railway.roads} | {(a, b): m for a, b, m in railway.roads}
    graph = nx.DiGraph([(*ends, {"weight": minutes}) for ends, minutes in given.items()])
    chained = nx.all_pairs_dijkstra_path_length(graph)
    return {(a, b): minutes for a, reached in chained for b, minutes in reached.items()} | given
