"""The loads and limits that trips count toward."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Longs, Records, Shorts, floats, records, within
from graphs.blockage.problem.day import names_of, section_ends, steps
from graphs.blockage.problem.track import track_of
from graphs.blockage.problem.trips import BORROW, Trips
from instances.blockage.scenario import BlockageScenario
from instances.railway import Load

LOAD = np.dtype([("unseated", np.float64), ("price", np.float64)])  # as planned; below 0, spare seats
LIMIT = np.dtype([("slack", np.int32), ("scale", np.int32)])  # as planned; and its row of the weights


class Rows(NamedTuple):
    """Rows, and which trip counts toward which."""

    table: Records
    trip: Longs
    row: Longs


def load_rows(
    scenario: BlockageScenario, loads: tuple[Load, ...], trips: Trips, passages: Records, seats: Floats
) -> Rows:
    sections = names_of(scenario.railway).sections
    section = np.array([sections[load[0], load[1]] for load in loads], np.int64)
    start, end = (steps(scenario, [load[column] for load in loads]) for column in (2, 3))
    carried = np.flatnonzero(passages.carries)
    passage, row = within(
        passages.resource[carried].astype(np.int64), passages.enters[carried], section, start, end
    )
    trip = passages.trip[carried[passage]]
    table = records(len(loads), LOAD)
    table.unseated = floats([load[4] for load in loads]) - np.bincount(
        row, seats[trips.planned[trip]], len(loads)
    )
    table.price = scenario.costs.denied
    return Rows(table, trip, row)


def denied_cost(loads: Records) -> float:
    return float(np.maximum(loads.unseated, 0) @ loads.price)


def limit_rows(scenario: BlockageScenario, trips: Trips, passages: Records) -> tuple[Rows, Shorts]:
    """A row for each limit on a station or on borrowing, and each step of one on a section or platform."""
    railway = scenario.railway
    names = names_of(railway)
    ends = section_ends(railway)
    weights = [[0] + [1] * len(railway.compositions)]
    rows = [(members, most, 0) for members, most in _platform_rows(scenario, trips, passages)]
    for limit in scenario.limits:
        start, end = steps(scenario, (limit.start, limit.end))
        if limit.limit == "trains":
            on = np.flatnonzero(passages.resource == names.sections[limit.station, limit.to])
            owner, enters, leaves = passages.trip[on], passages.enters[on], passages.leaves[on]
            # A section is at its fullest when a train has just entered, or when the period begins.
            moments = np.unique(np.maximum(enters[(enters < end) & (leaves >= start)], start))
            rows += [(owner[(enters <= time) & (time <= leaves)], limit.most, 0) for time in moments]
        else:
            side, time = (0, passages.enters) if limit.limit == "departures" else (1, passages.leaves)
            here = ends[passages.resource, side] == names.stations[limit.station]
            rows.append((passages.trip[here & (start <= time) & (time < end)], limit.most, 0))
    for cap in scenario.borrow_limit:
        here = trips.origin == names.stations[cap.station] if cap.station else np.True_
        lent = sum(
            number * sum(cap.unit in (None, unit) for unit in composition.split("+"))
            for _, (station, composition, number) in (scenario.past.loans if scenario.past else ())
            if cap.station in (None, station)
        )
        rows.append((np.flatnonzero((trips.kind == BORROW) & here), cap.most - lent, len(weights)))
        weights.append(
            [0, *(sum(cap.unit in (None, u) for u in c.units) for c in railway.compositions.values())]
        )
    if scenario.past is not None:
        # What has left may be beyond a limit that came later, and no move can mend that.
        gone = (trips.departure < 0) & (trips.planned > 0)
        rows = [(members, max(most, int(gone[members].sum())), scale) for members, most, scale in rows]
    table = records(len(rows), LIMIT)
    table.slack = [most - np.count_nonzero(trips.planned[members]) for members, most, _ in rows]
    table.scale = [scale for *_, scale in rows]
    trip = np.concatenate([np.empty(0, np.int64), *(members for members, *_ in rows)])
    row = np.repeat(np.arange(len(rows)), np.array([len(members) for members, *_ in rows], np.int64))
    return Rows(table, trip, row), np.array(weights, np.int16)


def _platform_rows(
    scenario: BlockageScenario, trips: Trips, passages: Records
) -> Iterator[tuple[Longs, int]]:
    """Where a station has several tracks: those who are held there at a step, with those who arrive then."""
    tracks, held = track_of(scenario).tracks, np.flatnonzero(passages.held_from < passages.held_until)
    for section in np.unique(passages.resource[held]).tolist():
        if tracks[section] > 1:
            over = passages.take(np.flatnonzero(passages.resource == section)).view(np.ndarray)
            waiting = over[over["held_from"] < over["held_until"]]
            for step in range(max(waiting["held_from"].min(), 0), waiting["held_until"].max()):
                there = waiting["trip"][(waiting["held_from"] <= step) & (step < waiting["held_until"])]
                if len(set(trips.source[there].tolist())) >= tracks[section]:
                    yield np.union1d(there, over["trip"][over["leaves"] == step]), int(tracks[section])


def limited_sections(scenario: BlockageScenario) -> Flags:
    """[limits, sections] the sections whose passages count toward each of the scenario's limits."""
    sections = scenario.railway.sections
    counted = [
        ends == (one.station, one.to)
        if one.limit == "trains"
        else ends[one.limit == "arrivals"] == one.station
        for one in scenario.limits
        for ends in sections
    ]
    return np.array(counted, np.bool_).reshape(len(scenario.limits), len(sections))


def borrow_weights(scenario: BlockageScenario) -> Longs:
    """[borrow limits, stations, values] the units that a borrowed composition counts against each."""
    covered, units = _covered_units(scenario)
    return covered.astype(np.int64) @ units


def on_offer(scenario: BlockageScenario) -> Flags:
    """[stations, values] the compositions of which some limit covers each unit, and no limit is too low."""
    covered, units = _covered_units(scenario)
    most = np.array([cap.most for cap in scenario.borrow_limit]).reshape(-1, 1, 1)
    return (~covered.any(axis=0) @ units == 0) & (borrow_weights(scenario) <= most).all(axis=0)


def _covered_units(scenario: BlockageScenario) -> tuple[Flags, Longs]:
    """[borrow limits, stations, unit types] what each covers; and [unit types, values] the units in each."""
    railway, types = scenario.railway, scenario.railway.settings.units
    covered = [
        [[cap.covers(at, u) for u in types] for at in railway.stations] for cap in scenario.borrow_limit
    ]
    units = [[0, *(c.units.count(unit) for c in railway.compositions.values())] for unit in types]
    return (
        np.array(covered, np.bool_).reshape(len(covered), len(railway.stations), len(types)),
        np.array(units, np.int64).reshape(len(types), len(railway.compositions) + 1),
    )
