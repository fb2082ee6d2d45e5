"""The planned day as arrays: its calls, its passages and its legs."""

from itertools import chain
from operator import attrgetter
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Longs, Records, floats
from graphs.blockage.passages import NEVER, PASS, STOP, TURN_BACK, new_passages, new_times
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.railway import Railway
from instances.recovery import AddedRun, Leg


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
    min_run: Floats  # NaN where it is not stated
    min_dwell: Floats
    weight: Floats
    section: Longs  # the one that it leaves by; -1 at a train's last call
    first: Longs  # [trains + 1] each train's first call


class Legs(NamedTuple):
    """Every leg of the day, train after train; then each added run that has left, as a train of its own."""

    train: Longs
    first: Longs  # its passages lie from here
    last: Longs  # to just before here
    composition: Longs  # with no further decision,
    planned: Longs  # and in the timetable
    line: Longs  # -1 for an added run
    empty: Flags
    retires: Flags  # its units have failed, and leave service at its end


class Day(NamedTuple):
    """The day that a plan's decisions are counted from, in which every train runs as soon as it can."""

    passages: Records  # PASSAGE: that which follows each call, and a dummy after a train's last
    times: Records  # TIMES, for each
    legs: Legs
    added: tuple[AddedRun, ...] = ()  # those among the legs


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
    stations = np.fromiter(map(names.stations.__getitem__, map(attrgetter("station"), calls)), np.int64)
    keys = section_ends(railway) @ (len(names.stations), 1)
    order = np.argsort(keys)
    wanted = stations * len(names.stations) + np.roll(stations, -1)
    section = order[np.minimum(np.searchsorted(keys[order], wanted), len(keys) - 1)]
    section[np.cumsum(counts) - 1] = -1

    def column(name: str) -> Floats:
        return np.fromiter(map(attrgetter(name), calls), np.float64, len(calls))

    return Calls(
        np.repeat(np.arange(len(counts)), counts),
        stations,
        column("arrival"),
        column("departure"),
        column("stop") > 0,
        column("min_run"),
        column("min_dwell"),
        column("weight"),
        section,
        np.concatenate(([0], np.cumsum(counts))),
    )


def steps(scenario: BlockageScenario, minutes: object) -> Longs:
    """Times of day as steps from the latest `now`, rounded up, and no further off than NEVER."""
    exact = (np.asarray(minutes, np.float64) - scenario.latest_now) / scenario.railway.settings.step
    return np.ceil(np.clip(exact, -NEVER, NEVER) - 1e-9).astype(np.int64)


def duration(scenario: BlockageScenario, minutes: float) -> int:
    """A number of minutes as the nearest number of steps, up to half of NEVER."""
    return min(round(minutes / scenario.railway.settings.step), NEVER // 2)


def window_of(scenario: BlockageScenario) -> int:
    """The number of steps in which a change may start."""
    return int(steps(scenario, scenario.recover_by))


@remembered
def planned_day(scenario: BlockageScenario) -> Day:
    """The day as the timetable has it, with no train late."""
    railway, trains = scenario.railway, scenario.railway.trains.values()
    names, calls = names_of(railway), calls_of(railway)
    empty = np.array([each.empty for each in trains], np.bool_)
    turns = np.array([station in scenario.depots for station in railway.stations])[calls.station]
    leaves = calls.section >= 0
    begins = leaves & ((turns & (calls.stop | ~empty[calls.train])) | ~np.roll(leaves, 1))
    first = np.flatnonzero(begins)
    last = first + np.bincount((np.cumsum(begins) - 1)[leaves], minlength=len(first))
    train = calls.train[first]
    composition = np.array([names.compositions[each.composition] for each in trains], np.int64)[train]
    line = np.array([names.lines[each.line] for each in trains], np.int64)[train]
    passages = _passages(scenario, begins, ~empty[calls.train])
    times = new_times(len(passages), section=calls.section, enters=passages.due_in, leaves=passages.due_out)
    times.halts = ~passages.to_pass
    legs = Legs(train, first, last, composition, composition, line, empty[train], np.zeros(len(train), bool))
    return Day(passages, times, legs)


def _passages(scenario: BlockageScenario, begins: Flags, carries: Flags) -> Records:
    railway, settings, calls = scenario.railway, scenario.railway.settings, calls_of(scenario.railway)
    stations, is_first = railway.stations.values(), np.roll(calls.section, 1) < 0
    departure, arrival = steps(scenario, calls.departure), steps(scenario, calls.arrival)
    shortest = np.array([duration(scenario, station.dwell) or NEVER for station in stations])[calls.station]
    dwell, run = (np.round(stated / settings.step) for stated in (calls.min_dwell, calls.min_run))
    passes = ~calls.stop & (arrival == departure) & ~is_first & (calls.section >= 0)
    to_pass, due_out = np.roll(passes, -1), np.roll(arrival, -1)
    return new_passages(
        len(departure),
        section=calls.section,
        train=calls.train,
        weight=np.roll(calls.weight * calls.stop, -1) * carries,
        due_in=departure,
        due_out=due_out,
        ready=departure,
        earliest=departure,
        latest=np.minimum(departure + duration(scenario, scenario.max_delay), NEVER),
        dwell=np.where(np.isnan(dwell), np.minimum(departure - arrival, shortest), dwell),
        run=np.where(np.isnan(run), due_out - departure, run),
        soonest=due_out,
        accelerate=passes * duration(scenario, settings.accelerate),
        brake=to_pass * duration(scenario, settings.brake),
        place=np.where(begins, TURN_BACK, np.where(passes, PASS, STOP)),
        stops=np.roll(calls.stop, -1),
        to_pass=to_pass & bool(settings.brake or settings.accelerate),
        may_hold=np.array([station.tracks > 0 for station in stations])[calls.station],
        carries=carries,
        continues=~begins & (calls.section >= 0),
        is_first=is_first,
        is_last=np.roll(calls.section, -1) < 0,
    )


def call_number(railway: Railway, train: str, call: int) -> int:
    """The number in `Calls`, and among the day's passages, of a train's call."""
    return int(calls_of(railway).first[names_of(railway).trains[train]]) + call


def legs_within(scenario: BlockageScenario, train: str, first: int, last: int) -> range:
    """The numbers of a train's legs that have a section between two of its calls."""
    legs, start = planned_day(scenario).legs, call_number(scenario.railway, train, 0)
    return range(
        np.searchsorted(legs.last, start + first, "right"), np.searchsorted(legs.first, start + last)
    )


def leg_number(scenario: BlockageScenario, leg: Leg) -> int:
    return legs_within(scenario, *leg).start


def leg_named(scenario: BlockageScenario, number: int) -> Leg:
    legs, railway = planned_day(scenario).legs, scenario.railway
    start = int(calls_of(railway).first[legs.train[number]])
    train = _train_names(railway)[legs.train[number]]
    return Leg(train, int(legs.first[number]) - start, int(legs.last[number]) - start)


@remembered
def _train_names(railway: Railway) -> tuple[str, ...]:
    return tuple(railway.trains)
