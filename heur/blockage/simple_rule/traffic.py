"""Who has been given the track, and the earliest way through it for one more train."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from evaluators.blockage.checker.closed_stations import is_closed_at
from evaluators.blockage.checker.day import Run, as_planned, legs_by_train, through_runs, timing_of
from evaluators.blockage.checker.earliest import earliest_timing
from evaluators.blockage.checker.running import (
    cannot_keep_time,
    could_leave,
    holds_of,
    is_caught,
    running_of,
    slow_minutes,
)
from evaluators.blockage.checker.stretch import Crossing, Stretch, crossings_of, stretches_of
from evaluators.blockage.checker.track import Times, clashes
from instances.blockage.recovery import Leg
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.railway import Call, Limit

Section = tuple[str, str]
# Minutes past the end of the window and of every blockage until which a caught train may be kept waiting.
PATIENCE = 60


class Passage(NamedTuple):
    """A leg in a section. An added run has no `due` times, and a `Leg` of its name stands for it."""

    times: Times
    due: Times | None
    leg: Leg


class Use(NamedTuple):
    """A stretch that a section of some run lies in. `inside` says that the section before it does too."""

    stretch: Stretch
    forward: bool
    exempt: bool
    inside: bool


class Timetable:
    """The planned legs that can matter, and the stretches, by section."""

    def __init__(self, scenario: BlockageScenario) -> None:
        railway = scenario.railway
        late = sum(one.minutes for one in scenario.late) + sum(one.minutes for one in scenario.slow)
        self.latest = max([scenario.recover_by, *(one.end for one in scenario.disruptions)]) + late + PATIENCE
        since = scenario.now - railway.settings.headway
        self.legs: dict[Leg, Run] = {}
        for name, legs in legs_by_train(scenario).items():
            whole = as_planned(railway.trains[name])
            if name in cannot_keep_time(scenario) or (
                since <= whole.arrival and whole.departure < self.latest + PATIENCE
            ):
                self.legs |= {leg: whole.part(leg.first, leg.last) for leg in legs}
        self.sections = {leg: sections_of(run) for leg, run in self.legs.items()}
        self.passages: dict[Section, list[Passage]] = defaultdict(list)
        for leg, run in self.legs.items():
            for section, times in zip(self.sections[leg], run.timing):
                self.passages[section].append(Passage(times, times, leg))
        for passages in self.passages.values():
            passages.sort()
        self.longest = {at: max(b - a for (a, b), _, _ in some) for at, some in self.passages.items()}
        self.stretches: dict[Section, list[tuple[Stretch, bool]]] = defaultdict(list)
        self.crossings: dict[Stretch, list[tuple[Leg, Crossing]]] = {}
        for stretch in stretches_of(scenario):
            for forward, way in ((True, stretch.stations), (False, stretch.stations[::-1]))[
                : 2 - stretch.one_way
            ]:
                for section in pairwise(way):
                    self.stretches[section].append((stretch, forward))
            found = crossings_of(scenario, self.legs.values(), *stretch[:3])
            self.crossings[stretch] = [
                (leg_of(one.leg), one) for one in found if one.forward or not stretch.one_way
            ]
        self.limits: dict[Section, list[Limit]] = defaultdict(list)
        self.limited: dict[Limit, list[Section]] = {}
        for limit in scenario.limits:
            end = int(limit.limit == "arrivals")
            counted = [ends for ends in railway.sections if ends[end] == limit.station]
            self.limited[limit] = [(limit.station, limit.to)] if limit.limit == "trains" else counted
            for section in self.limited[limit]:
                self.limits[section].append(limit)


timetable_of = remembered(Timetable)


def sections_of(run: Run) -> list[Section]:
    return [(here.station, there.station) for here, there in pairwise(run.calls)]


def leg_of(run: Run) -> Leg:
    return Leg(run.train, run.first, run.last)


class Traffic:
    """The legs and added runs that have been given their times so far."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self.scenario, self.timetable = scenario, timetable_of(scenario)
        self.running: dict[Leg, Run] = {}
        self.on_time: set[Leg] = set()
        self.kept_out: set[Leg] = set()  # legs that may not reach their last station while it is closed
        # The rest holds only what is not on time.
        self.passages: dict[Section, list[Passage]] = defaultdict(list)
        self.stands: dict[Section, list[tuple[Leg, float, float]]] = defaultdict(list)
        self.crossings: dict[Stretch, list[tuple[Leg, Crossing]]] = defaultdict(list)
        self.disturbed = {
            at for at, some in self.timetable.stretches.items() if any(not s.piece for s, _ in some)
        }
        self.disturbed.update(section for zone in scenario.restrictions.zones for section in zone.shares)

    def reserve(self, leg: Leg, run: Run) -> None:
        self.running[leg] = run
        if run.planned and run.last == leg.last and not run.is_late:
            self.on_time.add(leg)
            return
        sections = sections_of(run)
        for section, times, due in zip(
            sections, run.timing, timing_of(run.planned) or [None] * len(sections)
        ):
            self.passages[section].append(Passage(times, due, leg))
            for limit in self.timetable.limits.get(section, ()):
                self.disturbed.update(self.timetable.limited[limit])
        self.disturbed.update(sections)
        for stretch in {stretch for at in sections for stretch, _ in self.timetable.stretches.get(at, ())}:
            self.crossings[stretch] += [
                (leg, one) for one in crossings_of(self.scenario, [run], *stretch[:3])
            ]
            self.disturbed.update(pairwise(stretch.stations), pairwise(stretch.stations[::-1]))
        for hold in holds_of(run, running_of(self.scenario, run)):
            if hold.at and not hold.in_section and hold.station not in self.scenario.depots:
                self.stands[sections[hold.at - 1]].append((leg, hold.start, hold.end))

    def release(self, leg: Leg) -> None:
        run = self.running.pop(leg)
        if leg in self.on_time:
            self.on_time.remove(leg)
            return
        for section in sections_of(run):
            self.passages[section] = [one for one in self.passages[section] if one.leg != leg]
            self.stands[section] = [one for one in self.stands[section] if one[0] != leg]
        for stretch, found in self.crossings.items():
            self.crossings[stretch] = [one for one in found if one[0] != leg]

    def runs_of(self, train: str, until: float = math.inf) -> list[Run]:
        """What runs of a train, up to its call `until`."""
        earlier = (one for one in legs_by_train(self.scenario)[train] if one.last <= until)
        return through_runs(self.scenario, [self.running[one] for one in earlier if one in self.running])

    def earliest_way(self, planned: Run, ready: float, not_before: float = 0) -> Run | None:
        """A leg, or its first sections, waiting only where it must and as far on as it can; or None.

        It could leave at `ready`, and is held there until `not_before`.
        """
        if (
            max(ready, not_before) == planned.departure
            and planned.train not in self.scenario.late_minutes
            and leg_of(planned) not in self.kept_out
            and self.disturbed.isdisjoint(
                self.timetable.sections.get(leg_of(planned)) or sections_of(planned)
            )
        ):
            return planned
        calls = _Way(self, planned, not_before).onward((planned.calls[0],), ready)
        return None if calls is None else planned._replace(calls=calls)

    def first_without_room(self, added: Run) -> int | None:
        """The first of an added run's sections that has no room for it."""
        sections = sections_of(added)
        for at, (section, uses) in enumerate(zip(sections, self.uses(sections, 0))):
            times = added.calls[at].departure, added.calls[at + 1].arrival
            passage = Passage(times, None, leg_of(added))
            if not (self.is_clear(added.train, uses, times, False) and self.may_pass(section, passage)):
                return at
        return None

    def uses(self, sections: list[Section], exempt: int) -> list[list[Use]]:
        """For each section of a run that has entered its first `exempt` sections before now."""
        found: list[list[Use]] = []
        for at, section in enumerate(sections):
            before = {use[:2]: use.exempt for use in found[-1]} if found else {}
            ways = self.timetable.stretches.get(section, ())
            found.append([Use(*way, before.get(way, at < exempt), way in before) for way in ways])
        return found

    def is_clear(self, train: str, uses: list[Use], times: Times, on_time: bool) -> bool:
        """Whether a train may be in some stretches for these times."""
        for stretch, forward, exempt, _ in uses:
            start, end = max(times[0], stretch.start), times[1]
            if start > end or start >= stretch.end or (stretch.closed and exempt):
                continue
            if stretch.closed:
                return False
            planned = (one for one in self.timetable.crossings[stretch] if one[0] in self.on_time)
            for _, other in (*self.crossings[stretch], *planned):
                meets = other.forward != forward and other.entry <= end and start <= other.exit
                excused = (exempt and other.exempt) or (stretch.piece and on_time and other.on_time)
                if meets and other.train != train and not excused:
                    return False
        return True

    def may_pass(self, section: Section, own: Passage) -> bool:
        """Whether a passage keeps the headways and the limits, and finds a track at the far end."""
        headway, (enters, leaves) = self.scenario.railway.settings.headway, own.times
        if self._standing(section, leaves) >= self._tracks(section):
            return False
        for times, due, leg in self._near(section, enters - headway, leaves + headway):
            gaps = enters - times[0], leaves - times[1]
            if min(gaps) >= headway or max(gaps) <= -headway or leg.train == own.leg.train:
                continue
            if (
                own.due is None
                or due is None
                or any(clashes(self.scenario, "", (own.times, times), (own.due, due)))
            ):
                return False
        return all(self._within(limit, own) for limit in self.timetable.limits.get(section, ()))

    def may_stand(self, section: Section, time: float) -> bool:
        """Whether one more train may wait where a section ends, without keeping another from arriving."""
        is_full = self._standing(section, time) + 1 >= self._tracks(section)
        return not (is_full and any(one.times[1] == time for one in self._near(section, time, time)))

    def _within(self, limit: Limit, own: Passage) -> bool:
        sections = self.timetable.limited[limit]
        if limit.limit == "trains":
            start, end = max(own.times[0], limit.start), own.times[1]
            if start > end or start >= limit.end:
                return True
            others = [one.times for one in self._near(sections[0], start, end)]
            moments = [
                start,
                *(enters for enters, _ in others if start < enters <= end and enters < limit.end),
            ]
            return all(sum(a <= time <= b for a, b in others) < limit.most for time in moments)
        which = int(limit.limit == "arrivals")
        times = (
            one.times[which] for section in sections for one in self._near(section, limit.start, limit.end)
        )
        return (
            not limit.start <= own.times[which] < limit.end
            or sum(limit.start <= t < limit.end for t in times) < limit.most
        )

    def _tracks(self, section: Section) -> int:
        return max(self.scenario.railway.stations[section[1]].tracks, 1)

    def _standing(self, section: Section, time: float) -> int:
        return sum(start <= time < end for _, start, end in self.stands.get(section, ()))

    def _near(self, section: Section, start: float, end: float) -> Iterator[Passage]:
        """At least all that are in a section at some time from `start` to `end`."""
        yield from self.passages.get(section, ())
        if planned := self.timetable.passages.get(section):
            first = bisect_left(
                planned, start - self.timetable.longest[section], key=lambda one: one.times[0]
            )
            last = bisect_right(planned, end, key=lambda one: one.times[0])
            yield from (one for one in planned[first:last] if one.leg in self.on_time)


class _Way:
    """A depth-first search for the times of one leg: it goes on whenever it can, and waits if that fails."""

    def __init__(self, traffic: Traffic, planned: Run, not_before: float) -> None:
        self.traffic, self.scenario, self.planned = traffic, traffic.scenario, planned
        self.not_before, self.step = not_before, self.scenario.railway.settings.step
        self.sections, self.due = sections_of(planned), planned.timing
        self.caught = is_caught(self.scenario, planned)
        soonest = (
            earliest_timing(self.scenario, self.scenario.railway.trains[planned.train], {})
            if self.caught
            else ()
        )
        self.uses = traffic.uses(
            self.sections, sum(t < self.scenario.now for t, _ in soonest[planned.first :])
        )
        self.failed: set[tuple[int, float]] = set()
        self.before = traffic.runs_of(planned.train, planned.first) if self.scenario.slow else []

    def onward(self, calls: tuple[Call, ...], ready: float) -> tuple[Call, ...] | None:
        """All the calls, given those up to one that the train could leave at `ready`."""
        at, traffic, now = len(calls) - 1, self.traffic, self.scenario.now
        for leaves in self._departures(calls, ready):
            so_far = (*calls[:-1], calls[-1]._replace(departure=leaves))
            for arrives in self._arrivals(so_far):
                own = Passage((leaves, arrives), self.due[at], leg_of(self.planned))
                if arrives >= now and not (
                    traffic.is_clear(own.leg.train, self.uses[at], own.times, own.times == own.due)
                    and traffic.may_pass(self.sections[at], own)
                ):
                    continue
                there = self.planned.calls[at + 1]._replace(arrival=arrives, departure=arrives)
                further = (*so_far, there)
                if len(further) == len(self.planned.calls):
                    if own.leg in traffic.kept_out and is_closed_at(self.scenario, there.station, arrives):
                        continue
                    return further
                if found := self.onward(
                    further, could_leave(self.scenario, self.planned._replace(calls=further), at + 1)
                ):
                    return found
        return None

    def _runs(self, calls: tuple[Call, ...]) -> list[Run]:
        """The train's runs, if this leg makes these calls."""
        own = self.planned._replace(calls=calls, planned=self.planned.planned[: len(calls)])
        return [*self.before[:-1], *through_runs(self.scenario, [*self.before[-1:], own])]

    def _departures(self, calls: tuple[Call, ...], ready: float) -> Iterator[float]:
        at, arrived = len(calls) - 1, calls[-1].arrival
        scenario, traffic, train = self.scenario, self.traffic, self.planned.train
        late = scenario.late_minutes.get(train, {})
        allowed = scenario.max_delay + max(
            (n for i, n in late.items() if i <= self.planned.first + at), default=0
        )
        for run in self._runs(calls) if scenario.slow else ():
            allowed += sum(slow_minutes(scenario, run))
        latest = traffic.timetable.latest if self.caught else self.due[at][0] + allowed
        if not scenario.now <= ready < scenario.recover_by:
            latest = min(latest, ready)
        takes_a_track = at > 0 and self.sections[at][0] not in scenario.depots
        inside, time = [use for use in self.uses[at] if use.inside], ready
        while time <= latest and (at, time) not in self.failed:
            if time >= scenario.now and not traffic.is_clear(
                train, inside, (arrived, time), time == self.due[at][0]
            ):
                return
            if time >= self.not_before:
                yield time
            self.failed.add((at, time))
            if takes_a_track and not traffic.may_stand(self.sections[at - 1], time):
                return
            time += self.step

    def _arrivals(self, calls: tuple[Call, ...]) -> Iterator[float]:
        at, leaves = len(calls) - 1, calls[-1].departure
        time = leaves + self.due[at][1] - self.due[at][0]
        if self.scenario.slow and time >= self.scenario.now:
            time += self.scenario.restrictions.slow_minutes(self._runs(calls)[-1].calls, self.sections[at][1])
        may_wait = leaves < self.scenario.now <= time < self.scenario.recover_by
        yield time
        while may_wait and (time := time + self.step) <= self.traffic.timetable.latest:
            yield time
