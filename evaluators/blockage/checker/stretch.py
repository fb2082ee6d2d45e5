"""The plain checker of the stretches: those that are blocked, and the railway's pieces of single track."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.failures import passers
from evaluators.blockage.checker.running import has_left, is_caught
from evaluators.blockage.checker.runs import Run, legs_of
from evaluators.blockage.checker.scope import Scope
from evaluators.timetable import between
from evaluators.verdict import Violation
from instances.blockage.disruptions import Blockage, TakenTrack
from instances.blockage.failures import Failure, FailureClosure
from instances.blockage.scenario import BlockageScenario
from instances.blockage.stretches import single_pieces
from instances.clock import format_time


class Crossing(NamedTuple):
    """A leg or an added run in a stretch, which it occupies until just before `clearance` after `exit`."""

    train: str
    origin: str
    destination: str
    entry: float
    exit: float
    forward: bool
    exempt: bool
    on_time: bool  # a planned train that enters and leaves at its planned times
    leg: Run


class Stretch(NamedTuple):
    """A blockage, or a `piece` of single track, where trains that keep their times never conflict."""

    stations: tuple[str, ...]
    start: float
    end: float
    closed: bool = False
    piece: bool = False
    one_way: bool = False
    taken_by: str = ""  # words for the train that blocks it


def stretches_of(scenario: BlockageScenario) -> list[Stretch]:
    blocked = [
        Stretch(
            one.stations,
            one.start,
            one.end,
            not one.tracks_left,
            False,
            one.one_way,
            _taken_by(scenario, one),
        )
        for one in scenario.blocked
    ]
    return blocked + [
        Stretch(way, 0, math.inf, piece=True) for way in single_pieces(scenario.railway).values()
    ]


def _taken_by(scenario: BlockageScenario, one: Blockage) -> str:
    if isinstance(one, FailureClosure):
        return f"failed train {scenario.railway.label(one.train)}"
    return f"the added trip {one.train}" if isinstance(one, TakenTrack) else ""


def crossings(scenario: BlockageScenario, day: Day, blockage: Blockage) -> list[Crossing]:
    """Who occupies the stretch in the blockage's period, in order of entry."""
    found = crossings_of(scenario, day.runs, blockage.stations, blockage.start, blockage.end)
    return [one for one in found if one.forward or not blockage.one_way]


def crossings_of(
    scenario: BlockageScenario, runs: Iterable[Run], stations: Sequence[str], start: float, end: float
) -> list[Crossing]:
    """The same for any runs, stretch and period. Of two that enter at once, an added run comes first."""
    forward = dict.fromkeys(pairwise(stations), True) | dict.fromkeys(pairwise(stations[::-1]), False)
    on_it, found, clearance = set(stations), [], scenario.railway.settings.clearance
    near = (run for run in runs if run.departure < end and run.arrival + clearance > start)
    near = (run for run in near if not on_it.isdisjoint([call.station for call in run.calls]))
    for leg in (leg for run in near for leg in legs_of(scenario, run)):
        last = 0
        for direction, group in groupby(forward.get((a.station, b.station)) for a, b in pairwise(leg.calls)):
            first, last = last, last + len(list(group))
            here, there = leg.calls[first], leg.calls[last]
            times = here.departure, there.arrival
            if direction is None or max(times[0], start) >= min(times[1] + clearance, end):
                continue
            exempt = has_left(scenario, leg, first) or (
                scenario.caught == "exempt" and is_caught(scenario, leg)
            )
            on_time = bool(leg.planned) and times == (leg.planned[first].departure, leg.planned[last].arrival)
            found.append(
                Crossing(leg.train, here.station, there.station, *times, direction, exempt, on_time, leg)
            )
    return sorted(found, key=lambda crossing: (crossing.entry, bool(crossing.leg.planned)))


def bypass_crossings(scenario: BlockageScenario, day: Day, failure: Failure) -> list[Crossing]:
    """Who is on the track beside a failed train from now on, for as long as any pass it there."""
    passing = [leg for leg, _ in passers(scenario, day, failure)]
    end = max((leg.arrival + scenario.railway.settings.clearance for leg in passing), default=0)
    found = crossings_of(scenario, day.runs, failure.bypass, scenario.latest_now, end) if passing else []
    return [one for one in found if not one.forward or one.leg in passing]


def stretch_findings(scenario: BlockageScenario, day: Day, scope: Scope) -> Iterator[Violation | str]:
    """Violations of each stretch, and warnings of the exempt trains that are due to run into trouble."""
    passing = {one.train: [leg for leg, _ in passers(scenario, day, one)] for one in scenario.failures}
    for failure in scenario.failures:
        for one, other in _opposed(scenario, bypass_crossings(scenario, day, failure)):
            yield from _meeting(scenario, one._replace(exempt=False), other, scenario.latest_now)
    for blockage in scenario.blocked:
        found = crossings(scenario, day, blockage)
        if isinstance(blockage, FailureClosure):
            found = [one for one in found if one.leg not in passing[blockage.train]]
        if blockage.tracks_left:
            for one, other in _opposed(scenario, found):
                yield from _meeting(scenario, one, other, blockage.start)
        else:
            for one in found:
                yield from _in_closure(scenario, blockage, one)
    for stations in single_pieces(scenario.railway).values():
        if scope.sections.isdisjoint([*pairwise(stations), *pairwise(stations[::-1])]):
            continue
        for one, other in _opposed(
            scenario, crossings_of(scenario, day.runs, stations, scope.start, scope.end + 1)
        ):
            if not (one.on_time and other.on_time):
                yield from _meeting(scenario, one, other, 0)


def _in_closure(scenario: BlockageScenario, blockage: Blockage, one: Crossing) -> Iterator[Violation | str]:
    place = between(scenario.railway, one.origin, one.destination)
    if not one.exempt:
        what = "this direction" if blockage.one_way else "the stretch"
        cause = f"{what} is closed until {format_time(blockage.end)}"
        if isinstance(blockage, TakenTrack):
            cause = f"{scenario.railway.label(blockage.train)} blocks it until {format_time(blockage.end)}"
        if one.leg.departure >= scenario.recover_by and not scenario.window_may_grow:
            cause += ", and the leg departs too late to be cancelled: set a later recover_by"
        elif is_caught(scenario, one.leg):
            cause += "; the train is under way, and must be held or set back"
        yield Violation("closure", one.train, place, max(one.entry, blockage.start), cause)
    elif one.entry >= scenario.latest_now and scenario.caught == "exempt":
        yield (
            f"train {scenario.railway.label(one.train)} is already under way, and is due to enter the "
            f"closed stretch {place} at {format_time(one.entry)}."
        )


def _opposed(scenario: BlockageScenario, found: Sequence[Crossing]) -> Iterator[tuple[Crossing, Crossing]]:
    """Each crossing, with each of another train that is still coming the other way when it enters."""
    inside: list[Crossing] = []
    for one in found:
        inside = [other for other in inside if other.exit + scenario.railway.settings.clearance > one.entry]
        for other in inside:
            if other.forward != one.forward and (other.train != one.train or not one.leg.planned):
                yield one, other
        inside.append(one)


def _meeting(
    scenario: BlockageScenario, one: Crossing, other: Crossing, start: float
) -> Iterator[Violation | str]:
    place, time = between(scenario.railway, one.origin, one.destination), max(one.entry, start)
    label = scenario.railway.label
    if not (one.exempt and other.exempt):
        yield Violation("single track", one.train, place, time, f"meets {label(other.train)}")
    elif scenario.caught == "exempt" and min(one.exit, other.exit) >= scenario.latest_now:
        yield (
            f"trains {label(one.train)} and {label(other.train)} are already under way, and are due to "
            f"meet on the single track {place} at {format_time(max(time, scenario.latest_now))}."
        )
