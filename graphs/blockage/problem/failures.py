"""Failed trains in the day's arrays: where each stands, who may pass it, and the run that takes it away."""

from itertools import pairwise

import numpy as np

from graphs.blockage.passages import ADDED, NEVER, STOP
from graphs.blockage.problem.day import Day, call_number, duration, names_of, steps
from instances.blockage.failures import Failure, tow_from_inside
from instances.blockage.scenario import BlockageScenario


def state_failures(scenario: BlockageScenario, day: Day, has_tows: bool) -> None:
    """A tow that has yet to leave takes the place of the rest of its train's leg."""
    for failure in scenario.failures:
        first = call_number(scenario.railway, failure.train, 0)
        day.passages.has_failed[first + failure.at - 1] |= failure.in_section
        since = failure.takes_track_from(scenario.railway)
        if since is not None and day.passages.continues[first + failure.at]:
            day.passages.stands_from[first + failure.at] = steps(scenario, since)
        if not failure.ends_at:
            continue
        gone = (at for at, run in enumerate(day.added, -len(day.added)) if failure.is_tow(run))
        leg = next(gone, int(np.searchsorted(day.legs.last, first + failure.ends_at)))
        day.legs.retires[leg] = True
        if leg >= 0 and failure.tow[1:] and has_tows:
            _tow(scenario, day, failure, first + failure.ends_at)


def _tow(scenario: BlockageScenario, day: Day, failure: Failure, first: int) -> None:
    railway, own = scenario.railway, day.passages[first : first + len(failure.tow) - 1]
    own.run = [duration(scenario, railway.sections[ends].run) for ends in pairwise(failure.tow)]
    own.train, own.place, own.latest = ADDED, STOP, NEVER
    own.ready = own.soonest = own.earliest = -NEVER
    own.dwell = own.accelerate = own.brake = own.to_pass = own.carries = own.is_last = 0
    own.sets_back[0], own.continues[0] = True, False
    own.dwell[0] = duration(scenario, railway.settings.turn)
    own.earliest[0] = max(steps(scenario, tow_from_inside(railway, failure) or failure.end), 0)


def open_bypasses(scenario: BlockageScenario, day: Day) -> None:
    """Let legs pass a failed train that go the whole way between the crossovers, and have yet to set out."""
    railway, passages = scenario.railway, day.passages
    names = names_of(railway)
    for failure in scenario.failures:
        if (time := tow_from_inside(railway, failure)) is not None:
            tow = call_number(railway, failure.train, failure.ends_at or 0)
            passages.latest[tow] = max(steps(scenario, time), 0) if passages.sets_back[tow] else NEVER
        if not (failure.bypass and failure.blocked):
            continue
        way = [names.sections[ends] for ends in pairwise(failure.bypass)]
        entries = np.flatnonzero(passages.section == way[0])
        for at, section in enumerate(way[1:], start=1):
            entries = entries[(passages.section[entries + at] == section) & passages.continues[entries + at]]
        entries = entries[
            (passages.train[entries] != names.trains[failure.train]) & ~passages.sets_back[entries]
        ]
        blocked = failure.bypass.index(failure.blocked[0])
        passages.bypass_until[entries[~passages.has_left[entries]] + blocked] = steps(scenario, failure.end)
        for train, time in failure.passing:
            is_it = passages.train[entries] == names.trains.get(train, ADDED)
            is_it &= day.times.enters[entries] == steps(scenario, time)
            passages.bypass_until[entries[is_it] + blocked] = NEVER
