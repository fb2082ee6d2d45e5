"""All that could keep a run from being where it is any sooner: the candidates for the reason of a hold."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from evaluators.blockage.checker.day import Day, Hold, Run, timing_of
from evaluators.blockage.checker.scope import scope_of
from evaluators.blockage.checker.set_backs import ways_back
from evaluators.blockage.checker.stations import Step, stands_of, track_steps
from evaluators.blockage.checker.stock import Movement, ready_movements, standing_movements
from evaluators.blockage.checker.stretch import (
    Crossing,
    Stretch,
    bypass_crossings,
    crossings_of,
    stretches_of,
)
from evaluators.blockage.checker.track import passages_in
from heur.blockage.orders.duties import Roster, roster_of
from instances.blockage.failures import Failure
from instances.blockage.layouts import StationTracks
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time


class Reason(NamedTuple):
    """A run cannot leave `calls[at]`, or if `arriving` reach it, before `until`."""

    at: int
    arriving: bool
    until: float
    text: str
    leader: str = ""  # the train ahead, if it is one that the run is queueing behind
    opposing: str = ""  # the train that comes the other way
    is_closure: bool = False


class Reasons:
    """Those of the runs of a day."""

    def __init__(self, scenario: BlockageScenario, day: Day, firm_until: float = math.inf) -> None:
        self.firm_until = firm_until
        self.scenario, self.railway, self.day = scenario, scenario.railway, day
        self.name, self.label, self.settings = self.railway.name, self.railway.label, self.railway.settings
        self.scope = scope_of(scenario, day)
        self.passages, self.stands = passages_in(scenario.railway, day, self.scope), stands_of(scenario, day)
        self.ways_back = list(ways_back(scenario, day))
        self._crossings: dict[Stretch, list[Crossing]] = {}

    @cached_property
    def roster(self) -> Roster:
        return roster_of(self.scenario, self.day)

    def of(self, run: Run) -> Iterator[Reason]:
        """Of two that lie at one place and last as long, the more telling comes first."""
        yield from self._pins(run)
        yield from self._units(run)
        for at in range(len(run.calls) - 1):
            yield from self._set_backs(run, at)
            yield from self._platform(run, at + 1)
            yield from self._train_ahead(run, at)
        yield from self._stretches(run)
        yield from self._bypasses(run)
        for at in range(len(run.calls)):
            yield from self._layout(run, at)
        yield from self._restrictions(run)
        yield from self._room(run)

    def ahead(self, run: Run, at: int) -> list[tuple[float, float, Run]]:
        """The trains that go from `calls[at]` to the next station before the run does, the nearest first."""
        here, there = run.calls[at : at + 2]
        passages = self.passages.get((here.station, there.station), ())
        found = (one for one in passages if one[:2] < (here.departure, there.arrival))
        return sorted(
            (one for one in found if one[2].train != run.train), key=lambda one: one[:2], reverse=True
        )

    def _pins(self, run: Run) -> Iterator[Reason]:
        for pin in self.scenario.pin:
            if pin.train == run.train and pin.departure is not None:
                at = pin.span(self.railway)[0] - run.first
                if 0 <= at < len(run.calls):
                    yield Reason(at, False, pin.departure, "as pinned")

    def _train_ahead(self, run: Run, at: int) -> Iterator[Reason]:
        due = timing_of(run.planned[at : at + 2])
        # Planned trains may run closer than a headway, so the one before the nearest may be the one to bind.
        for *times, other in self.ahead(run, at)[:2]:
            their_due = dict(zip(other.timing, timing_of(other.planned))).get((times[0], times[1]))
            for end, passed in enumerate(times):
                gap = due[0][end] - their_due[end] if due and their_due else -1
                until = passed + (gap if 0 <= gap < self.settings.headway else self.settings.headway)
                other_train, name = self.label(other.train), self.name(run.calls[at + end].station)
                text = f"to follow {other_train} {'into' if end else 'out of'} {name}"
                yield Reason(at + end, bool(end), until, text, other.train)

    def at_hold(self, reason: Reason, hold: Hold) -> Reason:
        """A train does not queue behind one that overtakes it there, or joins the line further on."""
        run, at, call = hold.run, hold.at, hold.run.calls[hold.at]
        if at and not hold.in_section:
            for _, arrives, other in self.passages.get((run.calls[at - 1].station, call.station), ()):
                if other.train == reason.leader and call.arrival < arrives <= call.departure:
                    text = f"for {self.label(other.train)} to overtake it at {self.name(call.station)}"
                    return Reason(at, False, reason.until, text)
        ahead = (other.train for *_, other in self.ahead(run, at - hold.in_section))
        return reason if not reason.leader or reason.leader in ahead else reason._replace(leader="")

    def _platform(self, run: Run, at: int) -> Iterator[Reason]:
        call = run.calls[at]
        stands = self.stands.get((run.calls[at - 1].station, call.station), ())
        stands = [one for one in stands if one.train != run.train]
        for stand in (one for one in stands if one.end <= call.arrival):
            if (
                sum(one.start < stand.end <= one.end for one in stands)
                >= self.railway.stations[call.station].tracks
            ):
                text = f"for {self.label(stand.train)} to clear the platform at {self.name(call.station)}"
                leader = next((one.train for *_, one in self.ahead(run, at - 1)), "")
                yield Reason(at, True, stand.end, text, leader)

    def _set_backs(self, run: Run, at: int) -> Iterator[Reason]:
        for way in self.ways_back:
            if (run.calls[at].station, run.calls[at + 1].station) in way.sections:
                ends = f"from {self.name(way.sections[0][1])} to {self.name(way.sections[-1][0])}"
                text = f"for {self.label(way.ended.train)} to set back {ends}"
                yield Reason(at, False, way.end + self.settings.step, text)

    def _layout(self, run: Run, at: int) -> Iterator[Reason]:
        """The last time before the run comes to a station that all its tracks were taken."""
        call, name = run.calls[at], self.name(run.calls[at].station)
        section = tuple(one.station for one in run.calls[max(at - 1, 0) :][:2])
        for tracks, steps in self._tracks.get(call.station, ()):
            if section in tracks.sections and (at or not tracks.shared):
                count, was_full, freed = 0, False, None
                for time, number, train in steps:
                    if (time, number) > (call.arrival if at else call.departure, 0):
                        break
                    count += number
                    is_full = any(a <= time < b and count >= most for a, b, most in tracks.tracks)
                    freed, was_full = (time, train) if was_full and not is_full else freed, is_full
                if freed and (train := freed[1]):
                    ahead = [other.train for *_, other in self.ahead(run, at - 1)] if at else []
                    text = f"for {self.label(train)} to clear a track at {name}"
                    yield Reason(at, at > 0, freed[0], text, ahead[0] if train in ahead else "")
                elif freed:
                    yield Reason(at, at > 0, freed[0], f"for a track at {name} to be free")

    @cached_property
    def _tracks(self) -> dict[str, list[tuple[StationTracks, list[Step]]]]:
        """A step of no train marks each time at which the number of tracks may change."""
        found = defaultdict(list)
        for tracks, steps in track_steps(self.scenario, self.day):
            changes = ((time, 0, "") for period in tracks.tracks for time in period[:2])
            found[tracks.station].append((tracks, sorted((*steps, *changes))))
        return found

    def _entries(self, run: Run, stretch: Stretch) -> Iterator[tuple[int, Crossing, str]]:
        """Each call at which a run enters a stretch, with its way through and the stretch's name."""
        for own in crossings_of(self.scenario, [run], stretch.stations, stretch.start, math.inf):
            if own.forward or not stretch.one_way:
                at = [(call.station, call.departure) for call in run.calls].index((own.origin, own.entry))
                first, *_, last = stretch.stations[:: 1 if own.forward else -1]
                yield at, own, f"between {self.name(first)} and {self.name(last)}"

    def _stretches(self, run: Run) -> Iterator[Reason]:
        for stretch in stretches_of(self.scenario):
            for at, own, where in self._entries(run, stretch):
                if stretch.closed:
                    text = f"for the line {where} to reopen"
                    if stretch.taken_by:
                        text = f"for {stretch.taken_by} to clear the line {where}"
                    yield Reason(at, False, stretch.end, text, is_closure=True)
                    continue
                for other in self._on(stretch):
                    if other.forward != own.forward and other.train != own.train:
                        free = min(other.exit + self.settings.clearance, stretch.end)
                        text = f"for {self.label(other.train)} to clear the single track {where}"
                        yield Reason(at, False, free, text, opposing=other.train)

    def _bypasses(self, run: Run) -> Iterator[Reason]:
        for failure, crossings in self._beside_failures.items():
            for at, own, where in self._entries(run, Stretch(failure.bypass, failure.start, math.inf)):
                is_beside = own in crossings or not own.forward
                for other in (one for one in crossings if is_beside and one.forward != own.forward):
                    text = f"for {self.label(other.train)} to clear the single track {where}"
                    yield Reason(at, False, other.exit + self.settings.clearance, text, opposing=other.train)

    @cached_property
    def _beside_failures(self) -> dict[Failure, list[Crossing]]:
        scenario, day = self.scenario, self.day
        return {one: bypass_crossings(scenario, day, one) for one in scenario.failures if one.bypass}

    def _on(self, stretch: Stretch) -> list[Crossing]:
        if stretch not in self._crossings:
            period = max(stretch.start, self.scope.start), min(stretch.end, self.scope.end)
            self._crossings[stretch] = crossings_of(self.scenario, self.day.runs, stretch.stations, *period)
        return self._crossings[stretch]

    def _restrictions(self, run: Run) -> Iterator[Reason]:
        for slow in self.scenario.slow:
            for at, _, where in self._entries(
                run, Stretch(slow.stations, slow.start, slow.end, one_way=slow.one_way)
            ):
                yield Reason(at, False, slow.end, f"for slow running {where} to end")
        for at, call in enumerate(run.calls):
            name = self.name(call.station)
            for _, end in self.scenario.restrictions.closed.get(call.station, ()):
                if call.stop and not run.empty:
                    yield Reason(at, at > 0, end, f"for {name} to reopen")
            for limit in (one for one in self.scenario.limits if one.station == call.station):
                text = f"for the limit on {limit.limit} at {name}"
                if limit.limit != "trains":
                    yield Reason(at, limit.limit == "arrivals", limit.end, text)
                elif [one.station for one in run.calls[at + 1 : at + 2]] == [limit.to]:
                    for _, leaves, other in self.ahead(run, at)[max(limit.most - 1, 0) :][:1]:
                        text = f"for {self.label(other.train)} to reach {self.name(limit.to)}"
                        yield Reason(at, False, min(leaves + self.settings.step, limit.end), text)

    @cached_property
    def _ready(self) -> dict[str, list[Movement]]:
        return _by_station(ready_movements(self.scenario, self.day))

    @cached_property
    def _standing(self) -> dict[str, list[Movement]]:
        return _by_station(standing_movements(self.scenario, self.day))

    def _units(self, run: Run) -> Iterator[Reason]:
        level, since = 0, -math.inf
        for move in (one for one in self._ready[run.calls[0].station] if one.composition == run.composition):
            if (move.time, move.train, move.number) == (run.departure, run.train, -1):
                break
            since = move.time if level <= 0 else since
            level += move.number
        if since > self.scenario.now and (task := self.roster.task_beside(run, -1)) is not None:
            many = "+" in run.composition
            which = f"{'are' if many else 'is'} being shunted there"
            if isinstance(work := task.work, Run):
                which = (
                    f"come{'s' * (not many)} in as {self.label(work.train)} at {format_time(work.arrival)}"
                )
            yield Reason(0, False, since, f"for its unit{'s' * many}, which {which}")

    def _room(self, run: Run) -> Iterator[Reason]:
        """In the depots in which the run itself comes to stand."""
        size = {name: len(one.units) for name, one in self.railway.compositions.items()}
        for at, call in enumerate(run.calls[1:], start=1):
            moves = self._standing[call.station] if call.station in self.scenario.depots else []
            if not any(m.train == run.train and call.arrival <= m.time <= call.departure for m in moves):
                continue
            free, since = self.scenario.depots[call.station] - size[run.composition], -math.inf
            for move in (one for one in moves if one.time <= call.arrival and one.train != run.train):
                since = move.time if free < 0 else since
                free -= move.number * size[move.composition]
            yield Reason(at, True, since, f"for room at {self.name(call.station)}")


def _by_station(moves: Iterable[Movement]) -> dict[str, list[Movement]]:
    """In order of time, and what comes before what goes."""
    found = defaultdict(list)
    for move in sorted(moves, key=lambda move: (move.time, -move.number)):
        found[move.station].append(move)
    return found
