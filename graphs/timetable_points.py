"""The timetable-point DAG of Mesa, Ortega, Pozo and Puerto (2014), and its longest paths.

A point is a station with an arrival and a departure time. An arc joins a point to each point of
the next station whose arrival is one running time after its departure, so a path is the timetable
of one train. Arcs follow from the times and are not stored. Times are steps of the railway's grid,
and stations are numbered along the corridor from 0.
"""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints
from graphs.jit import kernel

if TYPE_CHECKING:
    import networkx as nx


class Running(NamedTuple):
    """How a train may run along a corridor of K stations."""

    run: Ints  # (K - 1,) from each station to the next
    dwell: Ints  # (K,) shortest stop; the first and the last are not used
    max_hold: int  # how much longer a stop may last
    skippable: Flags  # (K,) whether the train may pass without stopping


class Slots(NamedTuple):
    """What the other trains leave free at K stations over T steps."""

    may_leave: Flags  # (K, T) whether a train may depart, or end at the last station, at this step
    earliest: Ints  # (K, T) by arrival: first departure that overtakes no train
    latest: Ints  # (K, T) by arrival: last departure before another train would overtake
    room: Ints  # (K, T) free platform tracks
    main_track: bool  # whether a passing train can do without a platform track


class TimetablePoints(NamedTuple):
    """The P points that lie on some whole path, ordered by station and then by arrival."""

    first: Ints  # (K + 1,) station k has the points first[k] to first[k + 1] - 1
    arrival: Ints  # (P,) equals the departure at the first station
    departure: Ints  # (P,) equals the arrival at the last station
    stops: Flags  # (P,) False for a pass
    run: Ints  # (K - 1,) from each station to the next
    steps: int  # every time is below this


def free_slots(stations: int, steps: int) -> Slots:
    """Return the slots of a corridor with no other train on it."""
    shape = (stations, steps)
    return Slots(
        may_leave=np.ones(shape, np.bool_),
        earliest=np.zeros(shape, np.int32),
        latest=np.full(shape, steps - 1, np.int32),
        room=np.ones(shape, np.int32),
        main_track=True,
    )


@kernel
def stop_limits(running: Running, slots: Slots, station: int) -> tuple[Ints, Ints]:
    """Return, by arrival, the first and the last departure of a train that stops at a station."""
    stations, steps = slots.room.shape
    between = 0 < station < stations - 1
    dwell = running.dwell[station] if between else 0
    longest = dwell + running.max_hold if between else 0
    room, earliest, latest = slots.room[station], slots.earliest[station], slots.latest[station]
    first, last = np.empty(steps, np.int32), np.empty(steps, np.int32)
    full = steps
    for arrival in range(steps - 1, -1, -1):
        if room[arrival] <= 0:
            full = arrival
        first[arrival] = max(arrival + dwell, earliest[arrival])
        last[arrival] = min(arrival + longest, latest[arrival], full - 1)
    return first, last


@kernel
def _pass_times(running: Running, slots: Slots, station: int) -> Flags:
    """Return the steps at which a train may pass a station."""
    stations, steps = slots.room.shape
    passes = np.zeros(steps, np.bool_)
    if running.skippable[station] and 0 < station < stations - 1:
        for time in range(steps):
            in_order = slots.earliest[station, time] <= time <= slots.latest[station, time]
            passes[time] = in_order and (slots.main_track or slots.room[station, time] > 0)
    return passes


@kernel
def _onward_departures(running: Running, slots: Slots) -> Flags:
    """Return (K, T): the departures from which the last station can be reached."""
    stations, steps = slots.room.shape
    onward = slots.may_leave.copy()
    for station in range(stations - 1, 0, -1):
        first, last = stop_limits(running, slots, station)
        passes = _pass_times(running, slots, station)
        here, before, run = onward[station], onward[station - 1], running.run[station - 1]
        for left in range(steps):
            arrival = left + run
            goes_on = arrival < steps and passes[arrival] and here[arrival]
            if arrival < steps and not goes_on:
                for departure in range(first[arrival], last[arrival] + 1):
                    if here[departure]:
                        goes_on = True
                        break
            before[left] = before[left] and goes_on
    return onward


@kernel
def build_points(running: Running, slots: Slots, earliest: int, latest: int) -> TimetablePoints:
    """Build the DAG of a train that leaves the first station from `earliest` to `latest`.

    Only points that can be reached, and from which the last station can be reached, are kept.
    """
    stations, steps = slots.room.shape
    onward = _onward_departures(running, slots)
    size = stations * steps * (min(running.max_hold, steps) + 2)
    arrivals, departures = np.empty(size, np.int32), np.empty(size, np.int32)
    stops = np.empty(size, np.bool_)
    offsets = np.zeros(stations + 1, np.int32)
    reached = np.zeros((stations + 1, steps), np.bool_)
    for time in range(max(earliest, 0), min(latest + 1, steps)):
        reached[0, time] = True
    count = 0
    for station in range(stations):
        first, last = stop_limits(running, slots, station)
        passes = _pass_times(running, slots, station)
        run = running.run[station] if station < stations - 1 else 0
        for arrival in range(steps):
            if not reached[station, arrival]:
                continue
            # The step before the first departure stands for the pass.
            for option in range(first[arrival] - 1, max(last[arrival] + 1, first[arrival])):
                stopping = option >= first[arrival]
                departure = option if stopping else arrival
                if (stopping or passes[arrival]) and onward[station, departure]:
                    arrivals[count], departures[count], stops[count] = arrival, departure, stopping
                    reached[station + 1, departure + run] = True
                    count += 1
        offsets[station + 1] = count
    return TimetablePoints(
        offsets, arrivals[:count].copy(), departures[:count].copy(), stops[:count].copy(),
        running.run, steps,
    )  # fmt: skip


@kernel
def are_paths(running: Running, slots: Slots, departures: Ints, stops: Flags) -> Flags:
    """Whether each row of `departures` and `stops`, (n, K), is a path of the DAG."""
    stations, steps = slots.room.shape
    valid = np.ones(len(departures), np.bool_)
    for station in range(stations):
        first, last = stop_limits(running, slots, station)
        passes = _pass_times(running, slots, station)
        for row in range(len(departures)):
            time = departures[row, station]
            arrival = departures[row, station - 1] + running.run[station - 1] if station else time
            if not (0 <= arrival <= time < steps and slots.may_leave[station, time]):
                valid[row] = False
            elif stops[row, station]:
                valid[row] &= first[arrival] <= time <= last[arrival]
            else:
                valid[row] &= time == arrival and passes[time]
    return valid


@kernel
def best_continuations(points: TimetablePoints, weights: Floats) -> tuple[Floats, Ints]:
    """Find the longest path from every departure at once.

    Returns the length by departure from the first station, (T,), and the best point to take by
    station and arrival, (K, T). They are -inf and -1 where there is no path.
    """
    stations = len(points.first) - 1
    choice = np.full((stations, points.steps), -1, np.int32)
    ahead = np.zeros(points.steps)
    for station in range(stations - 1, -1, -1):
        run = points.run[station] if station < stations - 1 else 0
        here = np.full(points.steps, -np.inf)
        for point in range(points.first[station], points.first[station + 1]):
            length = weights[point] + ahead[points.departure[point] + run]
            arrival = points.arrival[point]
            if length > here[arrival]:
                here[arrival] = length
                choice[station, arrival] = point
        ahead = here
    return ahead, choice


@kernel
def follow(points: TimetablePoints, choice: Ints, start: int) -> Ints:
    """Return the K points that `choice` takes from a departure at the first station."""
    path = np.empty(len(choice), np.int32)
    path[0] = choice[0, start]
    for station in range(1, len(path)):
        path[station] = choice[station, points.departure[path[station - 1]] + points.run[station - 1]]
    return path


@kernel
def longest_path(points: TimetablePoints, weights: Floats) -> tuple[float, Ints]:
    """Return the length and the points of the path with the greatest sum of `weights`, (P,).

    With no path at all they are -inf and an empty array.
    """
    lengths, choice = best_continuations(points, weights)
    start = 0
    for time in range(len(lengths)):
        start = time if lengths[time] > lengths[start] else start
    if choice[0, start] < 0:
        return -np.inf, np.empty(0, np.int32)
    return lengths[start], follow(points, choice, start)


def to_networkx(points: TimetablePoints, weights: Floats) -> "nx.DiGraph":
    """Export the DAG, with the nodes ``"source"`` and ``"sink"`` at its ends.

    The other nodes are the points' numbers, with the attributes ``station``, ``arrival``,
    ``departure`` and ``stops``. An arc's ``weight`` is that of the point that it enters.
    """
    import networkx as nx

    graph = nx.DiGraph()
    graph.add_nodes_from(["source", "sink"])
    arriving: dict[int, list[int]] = {}
    for station in range(len(points.first) - 1):
        before, arriving = arriving, {}
        is_last = station == len(points.run)
        for point in range(points.first[station], points.first[station + 1]):
            arrival, departure = int(points.arrival[point]), int(points.departure[point])
            stops = bool(points.stops[point])
            graph.add_node(point, station=station, arrival=arrival, departure=departure, stops=stops)
            for tail in before[arrival] if station else ["source"]:
                graph.add_edge(tail, point, weight=float(weights[point]))
            if is_last:
                graph.add_edge(point, "sink", weight=0.0)
            else:
                arriving.setdefault(departure + int(points.run[station]), []).append(point)
    return graph
