"""Why a train is held: of all that it would have run into had it gone on, what it only just avoids."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from evaluators.blockage.checker.day import Day, Hold, Run, timing_of
from evaluators.blockage.checker.holding import stands_of
from evaluators.blockage.checker.scope import scope_of
from evaluators.blockage.checker.stock import Movement, ready_movements
from evaluators.blockage.checker.stretch import Stretch, crossings_of, stretches_of
from evaluators.blockage.checker.track import passages_of
from heur.blockage.orders.duties import Roster, roster_of
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time


class Reason(NamedTuple):
    """`slack` is how much sooner the train could have gone for all that this reason has to say."""

    slack: float
    text: str
    is_closure: bool = False


class Reasons:
    """The reasons for the holds of a day."""

    def __init__(self, scenario: BlockageScenario, day: Day) -> None:
        self.scenario, self.railway, self.day = scenario, scenario.railway, day
        self.scope = scope_of(scenario, day)
        self.passages, self.stands = passages_of(day.runs, self.scope), stands_of(scenario, day)
        self.crossings = {
            stretch: crossings_of(scenario, day.runs, stretch.stations, *self._period(stretch))
            for stretch in stretches_of(scenario)
            if not stretch.closed
        }

    @cached_property
    def roster(self) -> Roster:
        return roster_of(self.scenario, self.day)

    def of(self, hold: Hold) -> str:
        """As in "for 4702 to clear the single track"; blank if nothing is in the train's way."""
        run, first = hold.run, hold.at - hold.in_section
        later = (one.at for one in self.day.holds if one.run is run and one.start >= hold.end)
        # What lies beyond its next hold explains this one only if nothing nearer does.
        for last in dict.fromkeys((min(later, default=len(run.calls) - 1), len(run.calls) - 1)):
            ahead = run.part(first, last)
            reasons = [*self._pins(hold), *self._stretches(hold, ahead), *self._units(hold)]
            reasons += [
                *self._restrictions(hold, ahead),
                *self._tracks(ahead),
                *self._trains_ahead(hold, ahead),
            ]
            nearest = min(reasons, key=lambda reason: reason.slack, default=Reason(math.inf, ""))
            if nearest.slack < hold.end - hold.start:
                # A train that would have run into a closure waits for that, whatever else it waits for.
                closures = [
                    one.text for one in reasons if one.is_closure and one.slack < hold.end - hold.start
                ]
                return ", and ".join(dict.fromkeys([*closures[:1], nearest.text]))
        return ""

    def _period(self, stretch: Stretch) -> tuple[float, float]:
        return max(stretch.start, self.scope.start), min(stretch.end, self.scope.end)

    def _pins(self, hold: Hold) -> Iterator[Reason]:
        for pin in self.scenario.pin:
            if (pin.train, pin.departure) == (hold.run.train, hold.end):
                yield Reason(0, "as pinned")

    def _stretches(self, hold: Hold, ahead: Run) -> Iterator[Reason]:
        name, step = self.railway.name, self.railway.settings.step
        for stretch in stretches_of(self.scenario):
            for own in crossings_of(self.scenario, [ahead], stretch.stations, stretch.start, math.inf):
                if own.entry < hold.end or (stretch.one_way and not own.forward):
                    continue
                if stretch.closed and own.entry >= stretch.end:
                    ends = f"{name(own.origin)} and {name(own.destination)}"
                    yield Reason(own.entry - stretch.end, f"for the line between {ends} to reopen", True)
                for other in self.crossings.get(stretch, ()):
                    free = min(other.exit + step, stretch.end)
                    if other.forward != own.forward and other.train != own.train and free <= own.entry:
                        yield Reason(
                            own.entry - free,
                            f"for {self.railway.label(other.train)} to clear the single track",
                        )

    def _restrictions(self, hold: Hold, ahead: Run) -> Iterator[Reason]:
        name, last = self.railway.name, hold.run.calls[-1]
        for _, end in self.scenario.restrictions.closed.get(last.station, ()):
            if end <= last.arrival and not ahead.empty:
                yield Reason(last.arrival - end, f"for {name(last.station)} to reopen")
        for slow in self.scenario.slow:
            for own in crossings_of(self.scenario, [ahead], slow.stations, slow.end, math.inf):
                if own.entry >= max(hold.end, slow.end) and (own.forward or not slow.one_way):
                    ends = f"{name(own.origin)} and {name(own.destination)}"
                    yield Reason(own.entry - slow.end, f"for slow running between {ends} to end")

    @cached_property
    def _ready(self) -> dict[tuple[str, str], list[Movement]]:
        moves = defaultdict(list)
        for move in sorted(
            ready_movements(self.scenario, self.day), key=lambda move: (move.time, -move.number)
        ):
            moves[move.station, move.composition].append(move)
        return moves

    def _units(self, hold: Hold) -> Iterator[Reason]:
        if hold.at:
            return
        run, level, since = hold.run, 0, -math.inf
        for move in self._ready[hold.station, run.composition]:
            if (move.time, move.train, move.number) == (run.departure, run.train, -1):
                break
            since = move.time if level <= 0 else since
            level += move.number
        if since > hold.start and (task := self.roster.task_beside(run, -1)) is not None:
            units = "its units, which" if "+" in run.composition else "its unit, which"
            many = "+" in run.composition
            if isinstance(task.work, Run):
                arrival = f"{self.railway.label(task.work.train)} at {format_time(task.work.arrival)}"
                yield Reason(
                    run.departure - since, f"for {units} {'come' if many else 'comes'} in as {arrival}"
                )
            else:
                yield Reason(run.departure - since, f"for {units} {'are' if many else 'is'} being shunted")

    def _tracks(self, ahead: Run) -> Iterator[Reason]:
        for here, there in pairwise(ahead.calls):
            stands = [
                one for one in self.stands.get((here.station, there.station), ()) if one.train != ahead.train
            ]
            for stand in stands:
                taken = sum(other.start < stand.end <= other.end for other in stands)
                if stand.end <= there.arrival and taken >= self.railway.stations[there.station].tracks:
                    train, station = self.railway.label(stand.train), self.railway.name(there.station)
                    yield Reason(there.arrival - stand.end, f"for {train} to clear the platform at {station}")

    def _trains_ahead(self, hold: Hold, ahead: Run) -> Iterator[Reason]:
        headway = self.railway.settings.headway
        for (here, there), times, due in zip(pairwise(ahead.calls), ahead.timing, timing_of(ahead.planned)):
            for enters, leaves, other in self.passages.get((here.station, there.station), ()):
                if (
                    other.train == ahead.train
                    or leaves > times[1]
                    or (
                        leaves + headway + hold.end - hold.start <= times[1]
                        and enters + headway + hold.end - hold.start <= times[0]
                    )
                ):
                    continue
                theirs = dict(zip(other.timing, timing_of(other.planned))).get((enters, leaves))
                slacks = []
                for end, passed in enumerate((enters, leaves)):
                    planned_gap = due[end] - theirs[end] if theirs else -1
                    if times[end] >= hold.end:
                        slacks.append(
                            times[end] - passed - (min(headway, planned_gap) if planned_gap >= 0 else headway)
                        )
                yield Reason(max(min(slacks), 0), f"to follow {self.railway.label(other.train)}")
