"""From the values of a network's trips to the trains that passengers find changed."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Longs, Records, Shorts, ints, records
from graphs.blockage.build import IndexMap
from graphs.blockage.network import Network
from graphs.blockage.problem.day import calls_of, names_of, planned_day, section_ends, steps
from graphs.blockage.problem.track import ADDED
from graphs.blockage.problem.trips import EMERGENCY, LEG
from graphs.jit import inline, lean
from graphs.passengers.changes import Changes, first_passages, listed
from graphs.passengers.rides import NONE

MOST_CHANGED = 30_000  # passages of the trains that a plan changes
LEG_TODAY = np.dtype([(name, np.int32) for name in ("train", "first_call", "given", "trip", "value")])


class PassengerTrains(NamedTuple):
    """Trips are numbered as in the problem, where the first are the legs as they run with no decision."""

    changes: Changes
    buses: int  # the passages with which `changes` always begins
    trip_of: Longs  # for each trip of the network
    source: Longs  # [trips] as in `Trips`
    departure: Longs
    onward: Longs
    first_passage: Longs  # [trips + 1]
    passages: Records  # OCCUPATION
    legs: Records  # LEG_TODAY: the trip and the value with which each runs; between calls, itself and `given`
    first_leg: Longs  # [trains + 1]
    planned: Ints  # [trains] its first passage in the planned service; NONE for an empty train
    is_listed: Flags  # [trains] scratch
    trains: Ints  # scratch
    given_trains: Longs  # that differ from the timetable with no decision
    given_runs: Longs  # [runs, 2] the emergency services that a replan takes over, and their values
    seats: Floats  # [values]
    stops: Flags  # [calls]
    ends: Longs  # [sections, 2] stations
    closed: Longs  # [periods, 3] station, start and end
    zero: int  # the step of `latest_now`


def passenger_trains_of(network: Network, index_map: IndexMap, buses: Records) -> PassengerTrains:
    scenario, day, trips, passages, first_passage = index_map.problem.candidates[:5]
    railway, timetabled = scenario.railway, planned_day(scenario).legs
    calls, names, count = calls_of(railway), names_of(railway), len(timetabled.train)
    legs = records(count, LEG_TODAY)
    legs.train, legs.first_call, legs.trip = timetabled.train, timetabled.first, np.arange(count)
    legs.given = legs.value = trips.planned[:count]
    differs = (day.legs.composition != timetabled.composition) | (day.legs.arrival != timetabled.arrival)
    differs |= (day.legs.departure != timetabled.departure) | day.legs.ended
    periods = [
        (names.stations[one.station], *steps(scenario, [one.start, one.end]))
        for one in scenario.closed_station
    ]
    closed = np.array(periods, np.int64).reshape(-1, 3)
    passing = np.zeros(len(calls.train), bool)
    for station, start, end in closed:
        arrival, departure = steps(scenario, [calls.arrival, calls.departure])
        passing |= (calls.station == station) & (arrival < end) & (departure >= start)
    given_runs = np.flatnonzero((trips.kind == EMERGENCY) & (trips.planned > 0))
    return PassengerTrains(
        listed([buses], ints([]), MOST_CHANGED),
        len(buses),
        index_map.trips,
        trips.source,
        trips.departure,
        trips.onward,
        first_passage,
        passages,
        legs,
        np.searchsorted(timetabled.train, np.arange(len(names.trains) + 1)),
        ints([first_passages(railway).get(train, NONE) for train in railway.trains]),
        np.zeros(len(names.trains), bool),
        np.zeros(len(names.trains), np.int32),
        np.union1d(timetabled.train[differs], calls.train[passing]),
        np.stack([given_runs, trips.planned[given_runs]], axis=1),
        network.compositions.seats.copy(),
        calls.stop,
        section_ends(railway),
        closed,
        round(scenario.latest_now / railway.settings.step),
    )


@lean
def list_changes(network: Network, trains: PassengerTrains, values: Shorts, changed: Ints) -> None:
    """Fill in `trains.changes` for these values, of which those at `changed` are not the planned ones."""
    counts, count = trains.changes.counts[0], 0
    counts.passages, counts.withdrawn = trains.buses, 0
    for train in trains.given_trains:
        count = _list_train(trains, train, count)
    for run in range(len(trains.given_runs)):
        _add_trip(trains, trains.given_runs[run, 0], trains.given_runs[run, 1], False, NONE, 0)
    for index in changed:
        trip, value = network.trips[index], values[index]
        if trip.kind == LEG:
            number = trains.source[trains.trip_of[index]]
            leg = trains.legs[number]
            if value or leg.trip == number:
                leg.trip, leg.value = trains.trip_of[index], value
            count = _list_train(trains, leg.train, count)
        elif (
            trip.kind == EMERGENCY
            and value
            and value != values[trip.before]
            and value != values[trip.also_before]
        ):
            _add_emergency_service(network, trains, values, index)
    for train in trains.trains[:count]:
        _add_train(trains, train)


@inline
def _list_train(trains: PassengerTrains, train: int, count: int) -> int:
    if trains.is_listed[train]:
        return count
    trains.is_listed[train], trains.trains[count] = True, train
    return count + 1


@inline
def _add_emergency_service(network: Network, trains: PassengerTrains, values: Shorts, index: int) -> None:
    value, runs_through = values[index], False
    while values[index] == value:
        _add_trip(trains, trains.trip_of[index], value, runs_through, NONE, 0)
        trip, runs_through = network.trips[index], True
        index = trip.after if values[trip.after] == value else trip.also_after


@inline
def _add_train(trains: PassengerTrains, train: int) -> None:
    """Add a planned train's legs as they now run, and put `legs` back as it was."""
    counts, planned, before, value = trains.changes.counts[0], trains.planned[train], 0, 0
    trains.is_listed[train] = False
    if planned != NONE and counts.withdrawn < len(trains.changes.withdrawn):
        trains.changes.withdrawn[counts.withdrawn], counts.withdrawn = planned, counts.withdrawn + 1
    for number in range(trains.first_leg[train], trains.first_leg[train + 1]):
        leg = trains.legs[number]
        if leg.value and planned != NONE:
            runs_through = leg.value == value and trains.onward[before] <= trains.departure[leg.trip]
            _add_trip(trains, leg.trip, leg.value, runs_through, planned, leg.first_call)
        before, value = leg.trip, leg.value
        leg.trip, leg.value = number, leg.given


@lean
def _add_trip(
    trains: PassengerTrains, trip: int, value: int, runs_through: bool, planned: int, call: int
) -> None:
    """Add a trip's passages, from a planned train's `call` on. A set-back is a run of its own."""
    changes, counts = trains.changes, trains.changes.counts[0]
    for at in range(trains.first_passage[trip], trains.first_passage[trip + 1]):
        given, station = trains.passages[at], trains.ends[trains.passages[at].resource, 0]
        if not given.carries or counts.passages == len(changes.passages):
            return
        if at > trains.first_passage[trip]:
            runs_through = given.train == trains.passages[at - 1].train
        passage = changes.passages[counts.passages]
        passage.section, passage.seats, passage.onward = given.resource, trains.seats[value], NONE
        passage.departure, passage.arrival = given.enters + trains.zero, given.leaves + trains.zero
        passage.planned = NONE if given.train == ADDED else planned
        passage.boards = _is_open(trains, station, given.enters, given.enters)
        passage.alights = _is_open(trains, trains.ends[given.resource, 1], given.leaves, given.leaves)
        if runs_through:
            before = changes.passages[counts.passages - 1]
            stops = given.train == ADDED or trains.stops[call]
            stops = stops and _is_open(trains, station, before.arrival - trains.zero, given.enters)
            before.onward, before.alights, passage.boards = counts.passages, stops, stops
        counts.passages, call = counts.passages + 1, call + 1


@inline
def _is_open(trains: PassengerTrains, station: int, arrival: int, departure: int) -> bool:
    for period in trains.closed:
        if period[0] == station and arrival < period[2] and departure >= period[1]:
            return False
    return True
