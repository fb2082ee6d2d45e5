"""The railway as the page needs it: a map, and the trains that run at a time."""

from collections import Counter, defaultdict
from itertools import pairwise
from typing import Any

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from instances.blockage.stretches import routes_of
from instances.clock import format_time
from instances.plan import Plan, placed_rows
from instances.railway import Railway

ROUNDS = 200
NEAR = 30  # minutes before its first departure from which a train is offered


def map_of(railway: Railway) -> dict[str, Any]:
    """Stations with `x` to the east and `y` to the south, the ways that trains run, and each pair
    of neighbours with its main line.
    """
    graph = nx.Graph()
    graph.add_nodes_from(railway.stations)
    graph.add_edges_from(railway.sections)
    places = _geographic(railway, graph)
    routes = Counter((t.line, tuple(call.station for call in t.calls)) for t in railway.trains.values())
    used: dict[frozenset[str], Counter[str]] = defaultdict(Counter)
    for (line, stations), count in routes.items():
        for way in pairwise(stations):
            used[frozenset(way)][line] += count
    return {
        "schematic": places is None,
        "stations": [
            {"id": s.id, "name": railway.name(s.id), "x": x, "y": y, "turn_back": s.depot > 0}
            for s, (x, y) in zip(
                railway.stations.values(), (_schematic(graph) if places is None else places).tolist()
            )
        ],
        "routes": routes_of(railway),
        "sections": [
            {"from": a, "to": b, "lines": [line for line, _ in used[frozenset((a, b))].most_common()]}
            for a, b in graph.edges
        ],
    }


def _geographic(railway: Railway, graph: nx.Graph) -> NDArray[np.float64] | None:
    """A station with no position lies between its neighbours. None if too many have none."""
    known = {
        s.id: (s.lon, -s.lat) for s in railway.stations.values() if s.lat is not None and s.lon is not None
    }
    if len(set(known.values())) <= max(len(graph) / 2, 1):
        return None
    middle = np.mean(list(known.values()), axis=0)
    places = {station: np.array(known.get(station, middle)) for station in graph}
    loose = [station for station in graph if station not in known and graph[station]]
    for station in loose * 20:
        places[station] = np.mean([places[other] for other in graph[station]], axis=0)
    for station in (station for station in loose if len(graph[station]) == 1):
        places[station] = places[station] + 0.005  # or a terminus would hide under its neighbour
    return np.array(list(places.values())) * (np.cos(np.radians(middle[1])), 1)


def _schematic(graph: nx.Graph) -> NDArray[np.float64]:
    """Distances on the page near those in sections: classical scaling, then stress majorisation."""
    index = {station: at for at, station in enumerate(graph)}
    apart = np.full((len(index), len(index)), -1.0)
    for station, lengths in nx.all_pairs_shortest_path_length(graph):
        apart[index[station], [index[other] for other in lengths]] = list(lengths.values())
    apart[apart < 0] = apart.max() / 2 + 2  # networks that do not meet
    squares = apart**2
    values, vectors = np.linalg.eigh(
        (squares.mean(0) + squares.mean(1)[:, None] - squares - squares.mean()) / 2
    )
    widest = [-1, max(-2, -len(values))]
    places = vectors[:, widest] * np.sqrt(np.abs(values[widest]))
    places += np.random.default_rng(0).normal(0, 0.01, places.shape)  # parts stations that coincide
    weights = np.divide(1, squares, out=np.zeros_like(squares), where=squares > 0)
    for _ in range(ROUNDS * (len(index) > 1)):
        gaps = places[:, None] - places
        wanted = places + gaps * (apart / np.maximum(np.hypot(gaps[..., 0], gaps[..., 1]), 1e-9))[..., None]
        places = (places + np.einsum("ij,ijk->ik", weights, wanted) / weights.sum(1)[:, None]) / 2
    return places


def trains_at(railway: Railway, time: float) -> list[dict[str, Any]]:
    """The trains that are under way or soon to leave, with their calls."""
    return [
        {
            "name": railway.label(train.id),
            "line": train.line,
            "calls": [(railway.name(call.station), format_time(call.departure)) for call in train.calls],
        }
        for train in railway.trains.values()
        if train.calls[0].departure - NEAR <= time <= train.calls[-1].arrival
    ]


class TrainOnMap(BaseModel):
    name: str
    way: tuple[str, str] = Field(description="The stations that it is between, or at and bound for.")
    share: float = Field(description="Of that way, which lies behind it.")
    delay: float = Field(description="Minutes, at its next station; 0 for an added run.")


def trains_under_way(railway: Railway, plan: Plan, time: float) -> list[TrainOnMap]:
    found = []
    for row in (row for row in plan.trains if row.calls[0].departure <= time < row.calls[-1].arrival):
        at = next(at for at, call in enumerate(row.calls) if at and call.arrival > time)
        here, there, planned = *row.calls[at - 1 : at + 1], railway.trains.get(row.planned)
        share = max(time - here.departure, 0) / max(there.arrival - here.departure, 1e-9)
        delay = (
            there.arrival - planned.calls[placed_rows(planned, [row])[0][0] + at].arrival if planned else 0
        )
        way = here.station, there.station
        found.append(TrainOnMap(name=railway.label(row.id), way=way, share=round(share, 2), delay=delay))
    return found
