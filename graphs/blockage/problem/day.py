"""The planned day as arrays: its calls, its legs, and the earliest time at which each can run."""

from itertools import chain
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Longs, floats
from instances.blockage.recovery import Leg
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.railway import Railway

NEVER = (1 << 15) - 1  # a step beyond any day's end, which still fits a 16-bit field


class Names(NamedTuple):
    """The numbers by which kernels know things. Composition 0 is none: cancelled, or not added."""

    stations: dict[str, int]
    sections: dict[tuple[str, str], int]
    compositions: dict[str, int]
    lines: dict[str, int]
    trains: dict[str, int]


class Calls(NamedTuple):
    """Every call of the day, train after train. Times are minutes after midnight."""

    train: Longs
    station: Longs
    arrival: Floats
    departure: Floats
    stop: Flags
    section: Longs  # the one that it leaves by; -1 at a train's last call
    first: Longs  # [trains + 1] each train's first call


class Timetable(NamedTuple):
    """For each call, the passage through the section that follows it."""

    due_in: Longs  # as planned
    due_out: Longs
    earliest: Longs  # `due_in`, and any minutes of `[[late]]` at this call
    enters: Longs  # with no hold from `now` on: as it has run, and then as soon as it can
    leaves: Longs
    dwell: Longs  # the least that the call may last
    allowance: Longs  # the most that a leg which is not caught may be late here
    turns: Flags  # the call is at a turn-back station
    slowed_by: Longs  # the zones that slow a caught leg; for another, those that it would enter if on time
    slowed: Longs  # the steps of a caught leg's `leaves` that are slow running, if it has yet to enter
    slack: Longs  # the most that slow running to come may add to the allowance
    zones: Longs  # not by call: see `slow_running.zones_of`


class Legs(NamedTuple):
    """Every leg of the day, train after train. The times of a caught leg are those of `Timetable.enters`."""

    train: Longs
    first: Longs  # into Calls
    last: Longs
    departure: Longs
    arrival: Longs
    composition: Longs
    line: Longs
    empty: Flags
    km: Floats
    caught: Flags
    ended: Flags  # in a replan's past, short of where it was planned to; `last` is where


class Day(NamedTuple):
    """The day that a plan's decisions are counted from."""

    timetable: Timetable
    legs: Legs


@remembered
def names_of(railway: Railway) -> Names:
    return Names(
        {station: i for i, station in enumerate(railway.stations)},
        {section: i for i, section in enumerate(railway.sections)},
        {composition: i for i, composition in enumerate(("", *railway.compositions))},
        {line: i for i, line in enumerate(railway.lines)},
        {train: i for i, train in enumerate(railway.trains)},
    )


@remembered
def section_ends(railway: Railway) -> Longs:
    """[sections, 2] the stations that each section leads from and to."""
    stations = names_of(railway).stations
    return np.array([[stations[end] for end in ends] for ends in railway.sections], np.int64).reshape(-1, 2)


@remembered
def section_km(railway: Railway) -> Floats:
    return floats([section.km for section in railway.sections.values()])


@remembered
def calls_of(railway: Railway) -> Calls:
    names = names_of(railway)
    counts = np.array([len(train.calls) for train in railway.trains.values()], np.int64)
    calls = list(chain.from_iterable(train.calls for train in railway.trains.values()))
    stations = np.fromiter(map(names.stations.__getitem__, map(itemgetter(0), calls)), np.int64, len(calls))
    keys = section_ends(railway) @ (len(names.stations), 1)
    order = np.argsort(keys)
    wanted = stations * len(names.stations) + np.roll(stations, -1)
    section = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    section[np.cumsum(counts) - 1] = -1
    return Calls(
        np.repeat(np.arange(len(counts)), counts),
        stations,
        np.fromiter(map(itemgetter(1), calls), np.float64, len(calls)),
        np.fromiter(map(itemgetter(2), calls), np.float64, len(calls)),
        np.fromiter(map(itemgetter(3), calls), np.bool_, len(calls)),
        section,
        np.concatenate(([0], np.cumsum(counts))),
    )


def steps(scenario: BlockageScenario, minutes: object) -> Longs:
    """Times of day as steps from the latest `now`, rounded up."""
    exact = (np.asarray(minutes, np.float64) - scenario.latest_now) / scenario.railway.settings.step
    return np.ceil(exact - 1e-9).astype(np.int64)


def duration(scenario: BlockageScenario, minutes: float) -> int:
    """A number of minutes as the nearest number of steps."""
    return round(minutes / scenario.railway.settings.step)


def window_of(scenario: BlockageScenario) -> int:
    """The number of steps in which a change may start."""
    return int(steps(scenario, scenario.recover_by))


@remembered
def planned_day(scenario: BlockageScenario) -> Day:
    """The day as the timetable has it, with no train late."""
    railway = scenario.railway
    names, calls, step = names_of(railway), calls_of(railway), railway.settings.step
    turns = np.array([station in scenario.depots for station in railway.stations])[calls.station]
    departure, arrival = steps(scenario, calls.departure), steps(scenario, calls.arrival)
    shortest = np.array([duration(scenario, s.dwell) or NEVER for s in railway.stations.values()], np.int64)
    dwell, due_out = np.minimum(departure - arrival, shortest[calls.station]), np.roll(arrival, -1)
    allowance = np.full(len(departure), int(scenario.max_delay / step + 1e-9))
    none, zones = np.zeros(len(departure), np.int64), np.zeros((len(railway.sections), 0, 3), np.int64)
    timetable = Timetable(
        departure, due_out, departure, departure, due_out, dwell, allowance, turns, none, none, none, zones
    )

    leaves = calls.section >= 0
    begins = leaves & ((turns & calls.stop) | ~np.roll(leaves, 1))
    owner, first = (np.cumsum(begins) - 1)[leaves], np.flatnonzero(begins)
    last = first + np.bincount(owner, minlength=len(first))
    train, trains = calls.train[first], railway.trains.values()
    legs = Legs(
        train,
        first,
        last,
        departure[first],
        arrival[last],
        np.array([names.compositions[each.composition] for each in trains], np.int64)[train],
        np.array([names.lines[each.line] for each in trains], np.int64)[train],
        np.array([each.empty for each in trains], np.bool_)[train],
        floats(np.bincount(owner, section_km(railway)[calls.section[leaves]], len(first))),
        departure[first] < 0,
        np.zeros(len(first), np.bool_),
    )
    return Day(timetable, legs)


def runs_through(day: Day) -> Flags:
    """For each leg, whether the next one goes on with the same train and composition, and in time."""
    legs = day.legs
    alike = (legs.train[1:] == legs.train[:-1]) & (legs.composition[1:] == legs.composition[:-1])
    timely = (legs.arrival + day.timetable.dwell[legs.last])[:-1] <= legs.departure[1:]
    return np.append(alike & timely & ~legs.ended[:-1], False)[: len(legs.train)]


def leg_number(scenario: BlockageScenario, leg: Leg) -> int:
    start = calls_of(scenario.railway).first[names_of(scenario.railway).trains[leg.train]]
    return int(np.searchsorted(planned_day(scenario).legs.first, start + leg.first))


def leg_named(scenario: BlockageScenario, number: int) -> Leg:
    legs, railway = planned_day(scenario).legs, scenario.railway
    start = int(calls_of(railway).first[legs.train[number]])
    train = _train_names(railway)[legs.train[number]]
    return Leg(train, int(legs.first[number]) - start, int(legs.last[number]) - start)


@remembered
def _train_names(railway: Railway) -> tuple[str, ...]:
    return tuple(railway.trains)
