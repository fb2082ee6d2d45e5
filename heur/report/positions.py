"""Where stations lie on a map."""

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from instances.railway import Railway

ROUNDS = 200


def positions_of(railway: Railway) -> tuple[dict[str, list[float]], bool]:
    """Each station's, to the east and to the south; and whether the map is only schematic."""
    graph = nx.Graph()
    graph.add_nodes_from(railway.stations)
    graph.add_edges_from(railway.sections)
    places = _geographic(railway, graph)
    return dict(zip(graph, (_schematic(graph) if places is None else places).tolist())), places is None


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
