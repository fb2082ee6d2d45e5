"""Journeys where none were counted: from counts at stations, or counts on trains."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from heur.feeds.importing.riders import COMING, Journey, Riders
from instances.railway import Railway

DECAY = 30  # a destination this many minutes further draws 1/e as many
_BALANCING_ROUNDS = 30
_SLOT = 30  # minutes: the grain of the arrival times


class StationCount(NamedTuple):
    station: str
    start: float
    end: float
    boardings: float
    alightings: float


class TrainCount(NamedTuple):
    boardings: float = 0
    alightings: float = 0


def fit_journeys(railway: Railway, counts: Sequence[StationCount]) -> dict[Journey, float]:
    """A gravity model. It keeps each period's boardings, and each station's share of the day's alightings.

    A destination draws by its alightings at the time of arrival. With none counted, it draws by the
    day's boardings, since people come back to where they set out.
    """
    names = sorted({count.station for count in counts})
    number = {name: at for at, name in enumerate(names)}
    periods = {period: at for at, period in enumerate(sorted({(c.start, c.end) for c in counts}))}
    minutes = _riding_times(railway, names)
    slots = int(max(end for _, end in periods) // _SLOT) + 2
    leaving, arriving = np.zeros((len(periods), len(names))), np.zeros((slots, len(names)))
    for station, start, end, boardings, alightings in counts:
        leaving[periods[start, end], number[station]] += boardings
        span = slice(int(start // _SLOT), math.ceil(end / _SLOT))
        arriving[span, number[station]] += alightings / (span.stop - span.start)
    if not arriving.any():
        arriving[:] = leaving.sum(0)
    daily = arriving.sum(0) * leaving.sum() / max(arriving.sum(), 1e-9)
    # A little of the day's mean keeps a destination open at times for which nobody was counted.
    arriving += 0.02 * arriving.mean(0) + 1e-9
    nearness = np.exp(-minutes / DECAY) * ~np.eye(len(names), dtype=bool)
    ride = np.where(np.isfinite(minutes), minutes, 0)

    def trips(period: tuple[float, float], balance: NDArray[np.float64]) -> NDArray[np.float64]:
        slot = np.minimum((sum(period) / 2 + ride) // _SLOT, slots - 1).astype(int)
        draw = nearness * arriving[slot, np.arange(len(names))] * balance
        return draw * (leaving[periods[period]] / np.maximum(draw.sum(1), 1e-300))[:, None]

    balance = np.ones(len(names))
    for _ in range(_BALANCING_ROUNDS):
        drawn = np.sum([trips(period, balance).sum(0) for period in periods], axis=0)
        balance *= np.clip((daily + 1e-9) / (drawn + 1e-9), 0.2, 5)
    journeys: dict[Journey, float] = {}
    for period in periods:
        whole = _whole_by_origin(trips(period, balance), periods[period])
        journeys |= {(names[a], names[b], *period): float(whole[a, b]) for a, b in zip(*whole.nonzero())}
    return journeys


def _whole_by_origin(trips: NDArray[np.float64], turn: int) -> NDArray[np.float64]:
    """Round each row and keep its sum. The threshold moves with `turn`, so that no pair is always zero."""
    offsets = 0.01 + 0.98 * ((turn + np.arange(len(trips))) * (math.sqrt(5) - 1) / 2 % 1)
    return np.diff(np.floor(trips.cumsum(1) + offsets[:, None]), prepend=0)


def _riding_times(railway: Railway, names: Sequence[str]) -> NDArray[np.float64]:
    graph = nx.DiGraph()
    graph.add_nodes_from(railway.stations)
    graph.add_weighted_edges_from(link[:3] for link in railway.links)
    graph.add_weighted_edges_from(
        (a, b, s.run + railway.stations[b].dwell) for (a, b), s in railway.sections.items()
    )
    reached = (nx.single_source_dijkstra_path_length(graph, name) for name in names)
    return np.array([[minutes.get(name, math.inf) for name in names] for minutes in reached])


def follow_trains(
    railway: Railway, counts: Mapping[str, Mapping[int, TrainCount]]
) -> tuple[dict[Journey, float], Riders]:
    """Journeys from counts by train and call. All who are aboard are as likely to get off."""
    journeys: dict[Journey, float] = defaultdict(float)
    riders = Riders()
    drawing: dict[str, float] = defaultdict(float)
    for name, by_call in counts.items():
        for at, count in by_call.items():
            drawing[railway.trains[name].calls[at].station] += count.boardings
    for name, by_call in counts.items():
        train = railway.trains[name]
        stops = [at for at, call in enumerate(train.calls) if call.stop]
        is_counted = any(count.alightings for count in by_call.values())
        draws = [drawing[train.calls[at].station] + 1e-9 for at in stops]
        aboard: dict[int, float] = {}
        for place, at in enumerate(stops):
            count = by_call.get(at, TrainCount())
            share = draws[place] / sum(draws[place:])
            if is_counted and at != stops[-1]:
                share = min(count.alightings / max(sum(aboard.values()), 1e-9), 1)
            for first in aboard:
                passengers = aboard[first] * share
                aboard[first] -= passengers
                riders.add(train, first, at, passengers, passengers)
                if passengers and train.calls[first].station != train.calls[at].station:
                    period = coming([train.calls[first].departure])
                    journeys[train.calls[first].station, train.calls[at].station, *period] += passengers
            aboard[at] = count.boardings
    return journeys, riders


def coming(departures: Sequence[float]) -> tuple[float, float]:
    """The period in which those who take these departures come to the station."""
    return max(min(departures) - COMING, 0), max(*departures, 1)
