"""A synthetic day of trains, from lines and their frequencies."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from instances.clock import round_up
from instances.railway import Call, Section, Station, Train


class Band(NamedTuple):
    """From `start` to `end`, a train leaves each end of the line `every` so many minutes."""

    start: float
    end: float
    every: float
    composition: str


class Line(NamedTuple):
    name: str
    stations: tuple[str, ...]
    bands: tuple[Band, ...]
    offsets: tuple[float, float] = (0, 0)  # minutes by which each direction lags behind the bands
    passes: Collection[str] = ()  # stations at which it does not stop
    slack: float = 0  # minutes that it takes on its last section beyond `run`


class Network(NamedTuple):
    step: float
    stations: Mapping[str, Station]
    sections: Mapping[tuple[str, str], Section]


def both_ways(origin: str, destination: str, km: float, run: float) -> dict[tuple[str, str], Section]:
    return {(a, b): Section(a, b, km, run) for a, b in ((origin, destination), (destination, origin))}


def timed_calls(
    network: Network, way: Sequence[str], departure: float, passes: Collection[str], slack: float = 0
) -> tuple[Call, ...]:
    """The calls of a train that takes `run` on each section, and stops for `dwell`."""
    calls = [Call(way[0], departure, departure)]
    for here, there in pairwise(way[:-1]):
        arrival, stops = calls[-1].departure + network.sections[here, there].run, there not in passes
        calls.append(Call(there, arrival, arrival + stops * network.stations[there].dwell, stops))
    arrival = calls[-1].departure + network.sections[way[-2], way[-1]].run + slack
    return (*calls, Call(way[-1], arrival, arrival))


def trains_of(network: Network, line: Line, numbers: Iterator[int]) -> Iterator[Train]:
    """Both directions of a line, named after it and the next of `numbers`."""
    due = line.bands[0].start
    for band in line.bands:
        while due < band.end:
            for way, offset in zip((line.stations, line.stations[::-1]), line.offsets):
                calls = timed_calls(
                    network, way, round_up(due + offset, network.step), line.passes, line.slack
                )
                name = f"{line.name}-{next(numbers)}"
                yield Train(name, line.name, calls, band.composition, planned=name)
            due += band.every
