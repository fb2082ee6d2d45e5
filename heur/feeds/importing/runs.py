"""Shifts from a feed's runs, and synthetic ones for the trains that are in none."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise

from instances.crew.rides import Rides
from instances.crew.tasks import Legs, Roster, Task, joined, planned_rows, relief_points
from instances.gtfs.model import Notes, ServiceDay, counted, some
from instances.gtfs.published import Piece, pieces_of
from instances.gtfs.runs import Event
from instances.plan import planned_day
from instances.railway import DRIVE, RIDE, Railway, Shift
from instances.synthetic.shifts import with_shifts

Runs = Mapping[str, Sequence[Event]]


def relief_stations(runs: Runs, railway: Railway, day: ServiceDay) -> set[str]:
    """Where the feed's drivers get on and off. They must be turn-back stations."""
    trips = {trip.id for trip in day.trips.values()}
    stops = (
        stop for run in runs.values() for e in run if e.trip in trips for stop in (e.origin, e.destination)
    )
    return set(map(day.station_of, stops)) & railway.stations.keys()


def with_drivers(railway: Railway, runs: Runs, day: ServiceDay, is_asked: bool, notes: Notes) -> Railway:
    """`day` is by the feed's own trips. With no runs, there are shifts only if they are asked for."""
    railway = _with_runs(railway, runs, day, notes) if runs else railway
    if not railway.shifts and not is_asked:
        return railway
    whole = with_shifts(railway)
    if more := len(whole.shifts) - len(railway.shifts):
        which = (
            ", named Y1 and so on, for trains that are in no run" if railway.shifts else ", standbys included"
        )
        notes.assumed.append(f"Drivers: {counted(more, 'synthetic shift')}{which}. No roster has been seen.")
    return whole


def _with_runs(railway: Railway, runs: Runs, day: ServiceDay, notes: Notes) -> Railway:
    legs = Legs(railway, planned_day(railway), relief_points(railway))
    todays = {key: trip.id for key, trip in day.trips.items() if not trip.days_before and trip.start is None}
    pieces = {todays[key]: own for key, own in pieces_of(railway, day).items() if key in todays}
    rides, driven = Rides(legs), set[Task]()
    shifts: list[Shift] = []
    roster: Roster = {}
    for name, events in runs.items():
        tasks: list[Task] = []
        for event in events:
            for leg in (
                leg for leg in _worked(legs, pieces.get(event.trip, ()), event, day) if leg not in tasks
            ):
                tasks.append(leg._replace(role=RIDE) if event.rides or leg in driven else leg)
                driven.add(tasks[-1])
        start, end = min(e.start for e in events) // 1, math.ceil(max(e.end for e in events))
        base = day.station_of(events[0].origin)
        if not tasks and base in legs.relief and start < end and any(e.stands_by for e in events):
            shifts.append(Shift(name, base, start, end))
        for number, tour in enumerate(
            map(rides.closed, _tours(tasks, rides, railway.settings.crew.connection))
        ):
            roster[own := f"{name}/{number + 1}" if number else name] = tour
            shifts.append(
                Shift(own, tour[0].origin, min(start, tour[0].departure), max(end, tour[-1].arrival))
            )
            notes.listed["Runs that are split where they cannot be followed"] += [name] * (number == 1)
    if not roster:
        notes.left_out.append("run_events.txt, as none of its runs of that day is on these trains.")
        return railway
    others = [name for name in runs if name not in {shift.id for shift in shifts}]
    notes.left_out += [f"{counted(len(others), 'run')} on none of these trains: {some(others)}."] * bool(
        others
    )
    notes.assumed.append(
        f"Drivers: {counted(len(shifts), 'shift')} from run_events.txt. Each begins and ends at one station, "
        "with rides added where that needs them. Trains can turn wherever drivers change."
    )
    railway = replace(railway, shifts=tuple(shifts), crew=planned_rows(railway, roster))
    return _with_rules_that_fit(railway, roster, notes)


def _worked(legs: Legs, pieces: Sequence[Piece], event: Event, day: ServiceDay) -> list[Task]:
    """The legs of an event's trip, from its first place to its last, or else to the trip's own ends."""
    whole = [
        leg
        for train, visits in pieces
        for leg in legs.of_train[train.id]
        if visits and min(visits) <= leg.first < max(visits)
    ]
    origin, destination = day.station_of(event.origin), day.station_of(event.destination)
    firsts = [(abs(leg.departure - event.start), at) for at, leg in enumerate(whole) if leg.origin == origin]
    lasts = [
        (abs(leg.arrival - event.end), at) for at, leg in enumerate(whole) if leg.destination == destination
    ]
    return whole[min(firsts, default=(0, 0))[1] : min(lasts, default=(0, len(whole)))[1] + 1]


def _tours(tasks: Sequence[Task], rides: Rides, connection: float) -> Iterator[list[Task]]:
    """A run may move by means that the railway lacks. It then rides, or else goes on as another shift."""
    tour = list(tasks[:1])
    for before, task in pairwise(tasks):
        way = [] if before.destination == task.origin else rides.onward(before, task.origin)
        if way and way[-1].arrival + connection <= task.departure:
            tour += way
        elif before.destination != task.origin or task.departure < before.arrival:
            yield tour
            tour = []
        tour.append(task)
    yield from [tour] * bool(tour)


def _with_rules_that_fit(railway: Railway, roster: Roster, notes: Notes) -> Railway:
    """A real roster shows what its railway allows."""
    rules = railway.settings.crew
    connection, longest = rules.connection, rules.max_driving
    for tasks in map(joined, roster.values()):
        driving = 0.0
        for before, task in zip([None, *tasks], tasks):
            wait = task.departure - before.arrival if before else math.inf
            connection = min(connection, wait) if task.train and not task.follows(before) else connection
            driving = driving * (wait < rules.break_) + (task.arrival - task.departure) * (task.role == DRIVE)
            longest = max(longest, driving)
    found = {"connection": connection, "max_driving": longest}
    fitted = {
        key: value
        for key, value in found.items()
        if value != getattr(rules, key) and key not in rules.model_fields_set
    }
    notes.assumed += [
        f"In [crew]: {key} {value:g} min, since the runs need that." for key, value in fitted.items()
    ]
    return replace(
        railway, settings=railway.settings.model_copy(update={"crew": rules.model_copy(update=fitted)})
    )
