"""Synthetic shifts: each driver takes the next train that has none, rests in time, and goes home."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import count, cycle

from instances.crew.rides import Rides
from instances.crew.tasks import Legs, Task, joined, planned_rows, relief_points
from instances.errors import InputError
from instances.plan import planned_day
from instances.railway import Railway, Shift

LENGTH = 450  # minutes from a shift's first train to the end of its last, unless it is one long trip
LONGEST_WAIT = 100
# Rosters leave slack: before the limit on driving, in a break, and at the end of a shift.
SPARE_DRIVING, SPARE_BREAK, SPARE_END, SIGN_ON = 60, 10, 45, 10
STANDBYS, STANDBY_LENGTH = 0.08, 480  # their share of the other shifts, and their minutes


def with_shifts(railway: Railway) -> Railway:
    """The railway with shifts that cover all its trains, but for those that its own shifts drive."""
    rules, legs = railway.settings.crew, Legs(railway, planned_day(railway), relief_points(railway))
    roster = legs.tasks(railway.shifts, railway.crew)[0]
    driven = {task for tasks in roster.values() for task in tasks}
    stint = max(rules.max_driving - SPARE_DRIVING, rules.max_driving * 0.75)
    trips = [trip for own in legs.of_train.values() for trip in _trips(railway, own, driven, stint)]
    rides = Rides(legs)
    taken, letter = {shift.id for shift in railway.shifts}, "Y" * bool(railway.shifts)
    names = (name for number in count(1) if (name := f"{letter}{number}") not in taken)
    shifts = list(railway.shifts)
    for tasks in _tours(railway, trips, rides, stint, legs.relief):
        start, end = max(tasks[0].departure - SIGN_ON, 0) // 1, math.ceil(tasks[-1].arrival + SPARE_END)
        shifts.append(Shift(next(names), tasks[0].origin, start, end))
        roster[shifts[-1].id] = tasks
    if len(shifts) == len(railway.shifts):
        return railway
    shifts += () if railway.shifts else _standbys(railway, shifts)
    crew = planned_rows(railway, {shift: tasks for shift, tasks in roster.items() if shift not in taken})
    settings = railway.settings.model_copy(update={"crew": rules.model_copy(update={"synthetic": True})})
    return replace(railway, settings=settings, shifts=tuple(shifts), crew=(*railway.crew, *crew))


def _trips(railway: Railway, legs: Sequence[Task], driven: set[Task], stint: float) -> Iterator[Task]:
    """A train's legs that have no driver, joined for as long as one may drive."""
    trip: list[Task] = []
    for leg in legs:
        if trip and (leg in driven or leg.arrival - trip[0].departure > stint):
            yield from joined(trip)
            trip = []
        if leg not in driven and leg.arrival - leg.departure > railway.settings.crew.max_driving:
            way = f"from {railway.name(leg.origin)} to {railway.name(leg.destination)}"
            raise InputError(
                f"train {railway.label(leg.train)} runs {way} with no turn-back stop, which is more than "
                f"max_driving, {railway.settings.crew.max_driving:g} min; give a station on its way a depot"
            )
        trip += [leg] * (leg not in driven)
    yield from joined(trip)


def _tours(
    railway: Railway, trips: Sequence[Task], rides: Rides, stint: float, relief: frozenset[str]
) -> Iterator[list[Task]]:
    rules, waiting = railway.settings.crew, sorted(trips, key=lambda trip: trip.departure)
    leaving: dict[str, list[Task]] = {}
    for trip in waiting:
        leaving.setdefault(trip.origin, []).append(trip)
    for first in (trip for trip in waiting if trip in leaving[trip.origin][:1]):
        tour, driving = [first], first.arrival - first.departure
        while True:
            last = tour[-1]
            for trip in leaving.get(last.destination, ()):
                gap, minutes = trip.departure - last.arrival, trip.arrival - trip.departure
                rests = gap >= rules.break_ + SPARE_BREAK
                fits = rules.connection <= gap <= LONGEST_WAIT and trip.arrival <= first.departure + LENGTH
                may_change = last.destination in relief or trip.composition == last.composition
                if fits and may_change and trip.train != last.train and (rests or driving + minutes <= stint):
                    tour.append(trip)
                    driving = minutes + driving * (not rests)
                    break
            else:
                break
        ends = [at + 1 for at, trip in enumerate(tour) if trip.destination == first.origin]
        tour = (
            tour[: ends[-1]] if ends and tour[ends[-1] - 1].arrival > tour[-1].arrival - LENGTH / 3 else tour
        )
        for trip in tour:
            leaving[trip.origin].remove(trip)
        yield rides.closed(tour)


def _standbys(railway: Railway, shifts: Sequence[Shift]) -> Iterator[Shift]:
    """At the busiest bases, in watches that overlap and last until the last driver is home."""
    start, end = min(shift.start for shift in shifts), max(shift.end for shift in shifts)
    watches = max(math.ceil((end - start) / (STANDBY_LENGTH - 60)), 1)
    bases = [base for base, _ in Counter(shift.base for shift in shifts).most_common()]
    each = math.ceil(STANDBYS * len(shifts) / watches)
    for watch in range(watches):
        begins = start + max(end - start - STANDBY_LENGTH, 0) * watch / max(watches - 1, 1) // 1
        for number, base in zip(range(watch * each + 1, (watch + 1) * each + 1), cycle(bases)):
            yield Shift(f"S{number}", base, begins, begins + STANDBY_LENGTH)
