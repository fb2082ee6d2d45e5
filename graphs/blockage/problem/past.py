"""What is given before any decision: the trains that are late already, and a replan's past.

The problem begins at the latest `now`. What has left by then is part of the day that it starts from.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Longs, Records
from graphs.blockage.problem.day import (
    NEVER,
    Day,
    Legs,
    Timetable,
    calls_of,
    leg_named,
    leg_number,
    names_of,
    planned_day,
    steps,
)
from graphs.blockage.problem.slow_running import mark_slow_running, shared_zones, slowed_on, zones_of
from instances.blockage.recovery import CANCELLED, AddedRun, Leg, Recovery, Timing
from instances.blockage.recovery import calls_of as added_calls
from instances.blockage.scenario import BlockageScenario


class Given(NamedTuple):
    day: Day
    done: Recovery  # what has begun, with its trains running on as soon as they can
    ordered: Recovery  # what the plan carried out has yet to do


def given_day(scenario: BlockageScenario, carried_out: Recovery | None = None) -> Given:
    """The day as it would go on with no further order. In a replan, `carried_out` is the earlier plan."""
    if carried_out is None and not scenario.late and not scenario.slow:
        return Given(planned_day(scenario), Recovery(), Recovery())
    legs = planned_day(scenario).legs
    day = Day(late_timetable(scenario), Legs._make(map(np.copy, legs)))
    earlier = carried_out or Recovery()
    for leg, timing in earlier.retimed.items():
        day.legs.caught[leg_number(scenario, leg)] &= timing[0][0] < scenario.latest_now
    left = {leg: name for leg, name in earlier.legs.items() if day.legs.caught[leg_number(scenario, leg)]}
    for leg, name in left.items():
        day.legs.composition[leg_number(scenario, leg)] = names_of(scenario.railway).compositions[name]
    retimed = {}
    named = {late.train for late in scenario.late} | {leg.train for leg in earlier.retimed}
    for train in {names_of(scenario.railway).trains[train] for train in named} | _near_zones(scenario, day):
        for number in np.flatnonzero(legs.train == train).tolist():
            leg = leg_named(scenario, number)
            late = _run_on(scenario, day, number, earlier.retimed.get(leg))
            if late is not None and left.get(leg) != CANCELLED:
                retimed[leg] = late
    if scenario.slow:
        mark_slow_running(scenario, day)
    return Given(day, *_split(scenario, day, earlier, left, dict(sorted(retimed.items()))))


def late_timetable(scenario: BlockageScenario) -> Timetable:
    """A copy of the planned timetable with the limits that `[[late]]` sets, and the zones."""
    timetable = Timetable._make(map(np.copy, planned_day(scenario).timetable))
    railway, most = scenario.railway, timetable.allowance.max(initial=0)
    for late in scenario.late:
        first, end = calls_of(railway).first[names_of(railway).trains[late.train] :][:2]
        call = first + [call.station for call in railway.trains[late.train].calls].index(late.station)
        lateness = int(steps(scenario, scenario.latest_now + late.minutes))
        timetable.earliest[call] = max(timetable.earliest[call], timetable.due_in[call] + lateness)
        timetable.allowance[call:end] = np.maximum(timetable.allowance[call:end], most + lateness)
    return timetable._replace(zones=zones_of(scenario))


def _near_zones(scenario: BlockageScenario, day: Day) -> set[int]:
    """The trains that are under way, and have slow running on their route."""
    calls, table = calls_of(scenario.railway), day.timetable
    under_way = (table.due_in[calls.first[:-1]] < 0) & (table.due_out[calls.first[1:] - 2] >= 0)
    inside = shared_zones(table.zones, calls.section, calls.section) != 0
    return set(calls.train[inside & under_way[calls.train]].tolist())


def _slow_steps(scenario: BlockageScenario, day: Day, call: int, through: bool, most: int) -> int:
    """What slow running adds to a caught leg's passage, up to `most`. If begun, it adds to the allowance."""
    calls, table = calls_of(scenario.railway), day.timetable
    before, bits = (calls.section[call - 1], table.slowed_by[call - 1]) if through else (-1, 0)
    passage = map(int, (before, calls.section[call], table.enters[call], bits))
    table.slowed_by[call], longer = slowed_on(table.zones, *passage)
    if table.enters[call] < 0:
        longer = min(longer, max(most, 0))
        table.allowance[call + 1 : calls.first[calls.train[call] + 1]] += longer
    else:
        table.slowed[call] = longer
    return longer


def _run_on(scenario: BlockageScenario, day: Day, leg: int, as_run: Timing | None) -> Timing | None:
    """Fill in a leg's earliest times. Returns them if it is caught and does not keep its planned ones."""
    (table, legs), replan = day, scenario.past is not None
    calls = range(legs.first[leg], legs.last[leg])
    planned = np.stack([table.due_in[calls], table.due_out[calls]], axis=1)
    run = planned if as_run is None else steps(scenario, as_run)
    joined = leg and legs.train[leg - 1] == legs.train[leg] and legs.caught[leg] and not legs.ended[leg - 1]
    through = joined and legs.composition[leg - 1] == legs.composition[leg]
    for at, call in enumerate(calls):
        enters = table.earliest[call]
        if at or through:
            enters = max(enters, table.leaves[call - 1] + table.dwell[call])
        has_left = replan and legs.caught[leg] and at < len(run) and run[at, 0] < 0
        enters = run[at, 0] if has_left else max(enters, 0) if replan else enters
        table.enters[call], leaves = enters, enters + table.due_out[call] - table.due_in[call]
        if scenario.slow and legs.caught[leg] and legs.composition[leg]:
            # A passage that is over took what it took.
            over = run[at, 1] if has_left else leaves
            goes_on = at or (through and enters >= table.leaves[call - 1] + table.dwell[call])
            leaves += _slow_steps(scenario, day, call, bool(goes_on), over - leaves if over < 0 else NEVER)
        if has_left:
            leaves = run[at, 1] if run[at, 1] < 0 else max(leaves, 0)
        table.leaves[call] = leaves
    if not legs.caught[leg]:
        return None
    if len(run) < len(calls) and run[-1, 1] < 0:
        legs.ended[leg], legs.last[leg] = True, calls[len(run)]
    calls = range(legs.first[leg], legs.last[leg])
    legs.departure[leg], legs.arrival[leg] = table.enters[calls[0]], table.leaves[calls[-1]]
    times = np.stack([table.enters[calls], table.leaves[calls]], axis=1)
    return None if np.array_equal(times, planned) else timing_of(scenario, times)


def timing_of(scenario: BlockageScenario, times: Longs) -> Timing:
    """[sections, 2] steps, as times of day."""
    return tuple(map(tuple, (scenario.latest_now + times * scenario.railway.settings.step).tolist()))


def _split(
    scenario: BlockageScenario, day: Day, earlier: Recovery, left: dict[Leg, str], retimed: dict[Leg, Timing]
) -> tuple[Recovery, Recovery]:
    """What has begun, and what has not. A train that has ended sets back as it was told to."""
    now, stations = scenario.latest_now, list(scenario.railway.stations)
    ends = [stations[at] for at in calls_of(scenario.railway).station[day.legs.last[day.legs.ended]]]
    runs: tuple[list[AddedRun], list[AddedRun]] = ([], [])
    for run in sorted(earlier.added_runs, key=lambda run: run.departure):
        has_ended = run.stations[0] in ends
        runs[run.departure >= now and not has_ended].append(run)
        if has_ended:
            ends.remove(run.stations[0])
    shunts = [
        [tuple(shunt for shunt in some if (shunt.time < now) == gone) for gone in (True, False)]
        for some in (earlier.added_shunts, earlier.dropped_shunts)
    ]
    borrowed = tuple(loan.stock for loan in scenario.past.loans) if scenario.past else ()
    return (
        Recovery(left, tuple(runs[0]), shunts[0][0], shunts[1][0], borrowed, retimed),
        Recovery(
            {leg: name for leg, name in earlier.legs.items() if leg not in left},
            tuple(runs[1]),
            shunts[0][1],
            shunts[1][1],
            retimed={
                leg: timing
                for leg, timing in earlier.retimed.items()
                if timing[-1][1] >= now and not day.legs.ended[leg_number(scenario, leg)]
            },
        ),
    )


def stand_until_set_back(scenario: BlockageScenario, given: Given, passages: Records) -> None:
    """Let each train that has ended keep its track until it sets back. `passages` are those of all legs."""
    legs, stations = given.day.legs, list(scenario.railway.stations)
    runs = sorted(given.done.added_runs, key=lambda run: run.departure)
    for leg in sorted(np.flatnonzero(legs.ended), key=lambda leg: legs.arrival[leg]):
        station, arrival = stations[calls_of(scenario.railway).station[legs.last[leg]]], legs.arrival[leg]
        away = (
            run for run in runs if run.stations[0] == station and steps(scenario, run.departure) > arrival
        )
        if (set_back := next(away, None)) is not None:
            last = np.searchsorted(passages.trip, leg, "right") - 1
            passages.held_from[last], passages.held_until[last] = arrival, steps(scenario, set_back.departure)
            runs.remove(set_back)


def change_ends(scenario: BlockageScenario, given: Given) -> Longs:
    """The step at which each change that has begun is over."""
    railway, done, planned = scenario.railway, given.done, planned_day(scenario).legs
    changed = [leg_number(scenario, leg) for leg in done.legs]
    ends = [added_calls(scenario, run)[-1].arrival for run in done.added_runs]
    ends += [shunt.time + railway.settings.shunt for shunt in done.added_shunts + done.dropped_shunts]
    legs = given.day.legs
    return np.concatenate([legs.arrival[changed], planned.arrival[legs.ended], steps(scenario, ends)])
