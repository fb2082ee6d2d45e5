"""Where opposing trains cross on a single-track line, if that is not where they were planned to."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from evaluators.blockage.checker.day import Day, Run, timing_of
from evaluators.blockage.checker.stretch import Crossing, crossings_of, stretches_of
from instances.blockage.scenario import BlockageScenario
from instances.railway import Call, Railway


class Place(NamedTuple):
    """A station, or the two ends of a double-track section."""

    stations: tuple[str, ...]
    is_end: bool = False  # of the way that two trains share, so that they need not be there at once

    def text(self, railway: Railway) -> str:
        return f"{'between' if self.stations[1:] else 'at'} {' and '.join(map(railway.name, self.stations))}"


class Meet(NamedTuple):
    """From `time` on, the train `first` takes single track that it was to take after `second`."""

    time: float
    first: Run
    second: Run
    place: Place
    planned: Place


def moved_meets(scenario: BlockageScenario, day: Day) -> Iterator[Meet]:
    if not day.late_runs:
        return
    swapped: dict[tuple[str, str], tuple[Crossing, Crossing]] = {}
    start = min(run.planned[0].departure for run in day.late_runs)
    end = max(run.arrival for run in day.late_runs)
    for piece in (stretch for stretch in stretches_of(scenario) if stretch.piece):
        found = crossings_of(scenario, day.planned_runs, piece.stations, start, end)
        for at, late in enumerate(found):
            for one in found[:at] if not late.on_time and late.entry >= scenario.now else ():
                if one.forward != late.forward and one.train != late.train and _due(one) > _due(late):
                    known = swapped.get((one.train, late.train), (one, late))
                    swapped[one.train, late.train] = min(known, (one, late), key=lambda two: two[0].entry)
    for two in swapped.values():
        first, second = (_run_of(day, one.leg) for one in two)
        ways = [set(pairwise(call.station for call in calls)) for calls in (first.calls, second.calls[::-1])]
        if ways[0].isdisjoint(ways[1]):  # one ends within the single track, short of the other
            continue
        place = _place(scenario.railway, first.calls, second.calls)
        planned = _place(
            scenario.railway, *(scenario.railway.trains[run.train].calls for run in (first, second))
        )
        if place.stations != planned.stations:
            yield Meet(max(two[0].entry, scenario.now), first, second, place, planned)


def _due(crossing: Crossing) -> float:
    leg = crossing.leg
    calls = zip(leg.calls, leg.planned)
    return next(
        due.departure
        for call, due in calls
        if (call.station, call.departure) == (crossing.origin, crossing.entry)
    )


def _run_of(day: Day, leg: Run) -> Run:
    return next(
        run for run in day.planned_runs if run.train == leg.train and run.first <= leg.first < run.last
    )


def _place(railway: Railway, calls: Sequence[Call], others: tuple[Call, ...]) -> Place:
    """Where a train comes to the first section that it is not through before the other enters it."""
    theirs = dict(zip(((b.station, a.station) for a, b in pairwise(others)), timing_of(others)))
    shared = [(a, b) for a, b in pairwise(calls) if (a.station, b.station) in theirs]
    for number, (here, there) in enumerate(shared):
        ends = here.station, there.station
        enters, leaves = theirs[ends]
        # Published times are rounded, and may overlap on single track.
        if enters <= here.departure if railway.sections[ends].single else leaves <= here.departure:
            return Place(ends[:1], not number)
        if enters < there.arrival and not railway.sections[ends].single:
            return Place(ends)
    return Place((shared[-1][1].station,), True)
