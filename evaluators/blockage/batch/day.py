"""The planned day as the batch evaluator's kernels see it. A plan is scored as its difference from it."""

from typing import Any, NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Longs, Records, Shorts, floats, grouped, ints, spans, within
from graphs.blockage.passages import NEVER
from graphs.blockage.problem.borrowing import borrow_weights, on_offer
from graphs.blockage.problem.day import (
    calls_of,
    duration,
    names_of,
    planned_day,
    section_km,
    steps,
    window_of,
)
from graphs.blockage.problem.depots import stock_counts, stock_stations
from graphs.blockage.problem.late_units import late_unit_records, set_back_from
from graphs.blockage.problem.loads import load_rows, seats_of
from graphs.blockage.problem.past import free_of_the_past, given_day
from graphs.blockage.track import END, START, Track, track_of
from instances.blockage.scenario import BlockageScenario
from instances.recovery import Recovery


class Rules(NamedTuple):
    dawn: int  # the step that is 0 in a batch
    window: int  # by default
    last_start: int  # of a change or a hold
    notice: int
    turn: int
    shunt: int
    by_train: bool  # where a run starts and ends bears on more than stock, so no leg is taken by itself
    units: Ints  # [values]
    capacity: Floats  # [values]
    cost_per_km: Floats  # [values]
    allowed: Flags  # [lines, values] for a passenger train
    change_price: Floats  # [steps from dawn] for each step of a change that starts then
    borrow_counts: Ints  # [limits, stations, values] the units that count against a limit
    borrow_most: Ints  # [limits]


class Loads(NamedTuple):
    spare: Floats  # [loads] seats less passengers, on the planned day
    first: Ints  # [sections + 1] into the next
    periods: Records  # row of `spare`, start, end, and `reach`: the latest end so far; in order of start
    first_served: Ints  # [calls + 1] into the next
    served: Ints  # the rows that a passage serves at its planned times


class PlannedDay(NamedTuple):
    rules: Rules
    track: Track
    passages: Records  # those of `given_day`
    times: Records  # for each, the timetable's
    calls: Records  # see `_calls`
    legs: Records  # the fields of `Legs`; the range of its train's legs; and `may_be_late`
    planned: Shorts  # [legs] as in `Batch.legs`; or what no plan has, if it `may_be_late`
    # [accounts, steps] what no plan may take below 0: what is free of each of the track's capacities, with no
    # train running; and then the ready compositions of each station and value.
    slack: Shorts
    depot_of: Longs  # [stations] its place among the track's depots, or -1
    shunts: Ints  # [shunts, 2] the station and step of each planned one
    loads: Loads
    late_units: Records  # LATE_UNITS


def planned_arrays(scenario: BlockageScenario, length: int) -> PlannedDay:
    """For plans in which nothing happens from the step `length` on."""
    railway, day, (depots, depot_of) = scenario.railway, planned_day(scenario), stock_stations(scenario)
    track, legs, names = track_of(scenario, depots, length), day.legs, names_of(railway)
    given = given_day(scenario, track)
    ready, standing = (
        stock_counts(scenario, day, Recovery(), depot_of, length, is_ready) for is_ready in (True, False)
    )
    slack = np.zeros((len(track.capacity) + len(depot_of) * len(ready), length), np.int16)
    slack[: len(track.capacity)] = free_of_the_past(track, given)
    slack[: len(track.sizes) * len(depots)] -= np.tensordot(track.sizes, standing, 1).reshape(-1, length)
    slack[len(track.capacity) :].reshape(len(depot_of), -1, length)[depot_of >= 0] = ready.transpose(1, 0, 2)
    late = np.logical_or.reduceat(_may_be_late(scenario, track, given.passages, given.times), legs.first)
    first, end = np.searchsorted(legs.train, legs.train), np.searchsorted(legs.train, legs.train, "right")
    shunts = [(names.stations[one.station], steps(scenario, one.time)) for one in railway.shunts]
    return PlannedDay(
        _rules(scenario, track, length),
        track,
        given.passages,
        day.times,
        _calls(scenario, given.passages),
        _records(**legs._asdict(), first_leg=first, end_leg=end, may_be_late=late),
        np.where(late, -2, legs.composition - 1).astype(np.int16),
        slack,
        depot_of,
        ints(shunts).reshape(-1, 2),
        _loads(scenario),
        late_unit_records(scenario),
    )


def _records(**columns: Any) -> Records:
    types = [(name, np.int32 if own.dtype == np.int64 else own.dtype) for name, own in columns.items()]
    return np.rec.fromarrays(list(columns.values()), np.dtype(types, align=True))


def _may_be_late(scenario: BlockageScenario, track: Track, passages: Records, times: Records) -> Flags:
    """The passages that are timed even if a plan leaves them alone: if late, slowed, or missing a stop."""
    found = (times.enters != passages.due_in) | (times.leaves != passages.due_out)
    zones, enters = track.zones[passages.section], passages.due_in[:, None]
    found |= ((zones[..., START] <= enters) & (enters < zones[..., END])).any(axis=1)
    stations = calls_of(scenario.railway).station
    arrivals = steps(scenario, calls_of(scenario.railway).arrival)
    for station, start, end in track.closures if scenario.costs.missed_stop else ():
        found |= (stations == station) & (arrivals < end) & (passages.due_in >= start)
    return np.asarray(found)


def _calls(scenario: BlockageScenario, passages: Records) -> Records:
    calls, number = calls_of(scenario.railway), np.arange(len(passages))
    crosses = np.array([station in scenario.crossovers for station in scenario.railway.stations])
    stations, goes_on = scenario.railway.stations.values(), calls.section >= 0
    is_ahead = ~np.where(goes_on, passages.has_left, np.roll(passages.is_over, 1))
    return _records(
        station=calls.station,
        arrival=steps(scenario, calls.arrival),
        km=np.cumsum(np.append(0, section_km(scenario.railway)[calls.section]))[:-1],  # of all calls before
        weight=calls.weight * calls.stop * passages.carries * is_ahead,  # of a stop that could be missed
        to_crossover=number - np.maximum.accumulate(number * (crosses[calls.station] | passages.is_first)),
        is_junction=np.array([not one.tracks for one in stations])[calls.station] & ~calls.stop & goes_on,
        set_back_from=set_back_from(scenario),
    )


def _rules(scenario: BlockageScenario, track: Track, length: int) -> Rules:
    railway, settings, day = scenario.railway, scenario.railway.settings, planned_day(scenario)
    dawn, formed = int(steps(scenario, 0)) - 1, railway.compositions.values()
    by_train = (
        scenario.costs.missed_stop or scenario.closed_station or {*scenario.depots} - scenario.crossovers
    )
    by_train = by_train or len(track.capacity) > track.held_kinds * track.depots  # a layout, or a limit
    prices = [scenario.costs.change_price(at * settings.step) for at in range(-1, length - dawn)]
    allowed = [
        [line not in scenario.keep_lines, *(railway.allows(line, name) for name in railway.compositions)]
        for line in railway.lines
    ]
    return Rules(
        dawn,
        window_of(scenario),
        NEVER if scenario.window_may_grow else window_of(scenario) - 1,
        duration(scenario, scenario.notice),
        duration(scenario, settings.turn),
        duration(scenario, settings.shunt),
        bool(by_train or day.passages.to_pass[day.legs.last - 1].any()),
        ints([0, *(len(one.units) for one in formed)]),
        seats_of(scenario),
        floats([0, *(one.cost_per_km for one in formed)]),
        np.array(allowed, bool).reshape(-1, len(formed) + 1),
        floats(prices) * settings.step,
        ints([*borrow_weights(scenario), ~on_offer(scenario)]),  # the last limit is on what is not offered
        ints([*(min(limit.most, NEVER) for limit in scenario.borrow_limit), 0]),
    )


def _loads(scenario: BlockageScenario) -> Loads:
    day = planned_day(scenario)
    rows, legs = load_rows(scenario, day, scenario.loads), day.legs
    order = np.argsort(rows.start, kind="stable")
    first, row = grouped(rows.section[order], order, len(scenario.railway.sections))
    apart = rows.section[row] * 4 * NEVER
    reach = np.maximum.accumulate(apart + rows.end[row]) - apart
    carried = spans(legs.first, (legs.last - legs.first) * ~legs.empty)
    entries = day.times.section[carried].astype(np.int64), day.times.enters[carried]
    passage, served = within(*entries, rows.section, rows.start, rows.end)
    periods = _records(row=row, start=rows.start[row], end=rows.end[row], reach=reach)
    by_call = grouped(carried[passage], served, len(day.passages))
    return Loads(floats(-rows.unseated), first, periods, *by_call)
