"""What the trains must do about legs that no driver can take, as pins and forbids."""

import math
from collections.abc import Iterator
from typing import Any

from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time, round_up
from instances.crew.day import CrewDay
from instances.crew.tasks import Roster, Task
from instances.plan import Plan
from instances.railway import DRIVE
from instances.roads import road_minutes

LONGEST_HOLD = 30  # minutes for which a train waits for a driver
NEARLY = 15  # minutes by which a dropped run would have to move, to be another run


class Feedback:
    """A planned leg is held for a driver who can come in time, or else cancelled. An added run is dropped."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self._scenario = scenario
        self._holds: dict[tuple[str, int], tuple[Task, float]] = {}
        self._forbids: list[dict[str, Any]] = []

    def scenario(self) -> BlockageScenario:
        given = self._scenario.given
        pins = [
            {"train": leg.planned, "from": leg.origin, "departure": format_time(time)}
            for leg, time in self._holds.values()
        ]
        return self._scenario.replace(
            pin=[*given.get("pin", ()), *pins], forbid=[*given.get("forbid", ()), *self._forbids]
        )

    def learn(self, plan: Plan, may_hold: bool) -> None:
        """From a plan with its drivers."""
        day = CrewDay(self._scenario, plan)
        roster = day.legs.tasks(day.shifts, plan.crew, day.now)[0]
        driven = {task for tasks in roster.values() for task in tasks}
        for train in plan.trains:
            legs = [
                leg for leg in day.legs.of_train[train.id] if leg.departure >= day.now and leg not in driven
            ]
            if legs and not train.planned:
                start, end = (format_time(max(legs[0].departure + by, 0)) for by in (-NEARLY, NEARLY))
                way = {"from": train.calls[0].station, "to": train.calls[1].station}
                self._forbids.append(way | {"start": start, "end": end})
            elif legs and may_hold:
                self._hold_or_cancel(day, roster, legs)
            else:
                self._cancel(legs)

    def _hold_or_cancel(self, day: CrewDay, roster: Roster, legs: list[Task]) -> None:
        leg = legs[0]
        due = day.railway.trains[leg.planned].calls[leg.first].departure
        ready = min((time for time in _ready(day, roster, leg) if time > leg.departure), default=math.inf)
        if ready <= min(due + self._scenario.max_delay, leg.departure + LONGEST_HOLD):
            self._holds[leg.planned, leg.first] = leg, round_up(ready, day.railway.settings.step)
        else:
            self._cancel(legs)

    def give_up_holds(self) -> bool:
        """Cancel the legs that were to wait, as the trains cannot run so. False if there are none."""
        legs = [leg for leg, _ in self._holds.values()]
        self._cancel(legs)
        return bool(legs)

    def _cancel(self, legs: list[Task]) -> None:
        for leg in legs:
            self._holds.pop((leg.planned, leg.first), None)
            self._forbids.append({"train": leg.planned, "from": leg.origin, "to": leg.destination})


def _ready(day: CrewDay, roster: Roster, leg: Task) -> Iterator[float]:
    """When each driver who has nothing else to drive by then could take the leg."""
    minutes = leg.arrival - leg.departure
    for shift in day.shifts:
        driving = [task for task in roster[shift.id] if task.role == DRIVE or task.departure < day.now]
        before = [task for task in driving if task.departure < leg.departure]
        place, time = (before[-1].destination, before[-1].arrival) if before else (shift.base, shift.start)
        for start, end in sorted(day.absences.get(shift.id, ())):
            time = max(time, end) if start < leg.arrival else time
        if place != leg.origin:
            time = max(time, day.now) + road_minutes(day.railway, place, leg.origin)
        time += day.rules.connection * (bool(before) or place != leg.origin)
        is_busy = any(task.departure < time + minutes for task in driving[len(before) :])
        if leg in day.in_force[shift.id] or not (is_busy or time + minutes > shift.end):
            yield time
