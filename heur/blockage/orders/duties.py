"""The duty of each physical unit: a plan counts compositions, but a depot must know which unit goes where."""

import math
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from evaluators.blockage.checker.day import Day, Run, read_day
from evaluators.blockage.checker.decisions import orders_that_form
from evaluators.blockage.checker.planned import planned_runs
from instances.blockage.late_units import late_units
from instances.blockage.scenario import BlockageScenario
from instances.blockage.withdrawals import Withdrawal
from instances.clock import format_time
from instances.files.tables import Output
from instances.frozen import remembered
from instances.plan import Plan
from instances.railway import Shunt

HEADER = (
    "unit",
    "train",
    "from",
    "departure",
    "to",
    "arrival",
    "composition",
    "position",
    "empty",
    "as_planned",
)


class Unit(NamedTuple):
    type: str
    origin: str  # blank for the railway's own; else "borrowed", or "missing" where a plan lacks stock
    number: int

    def __str__(self) -> str:
        return "-".join(filter(None, (self.type, self.origin, str(self.number))))


class Task(NamedTuple):
    """A run or a shunt, as the taking of compositions at a station."""

    time: float
    station: str
    work: Run | Shunt


Formed = tuple[Unit, ...]  # from the front to the rear


def duties_table(scenario: BlockageScenario, plan: Plan) -> Output:
    """A row for each run of each unit. `train` is a planned train's name, even where that train is split."""
    planned, today = _planned_roster(scenario), roster_of(scenario, read_day(scenario, plan))
    rows = []
    for unit, tasks in sorted(today.duties.items()):
        for run, position in (
            (task.work, position) for task, position in tasks if isinstance(task.work, Run)
        ):
            start = (run.calls[0].station, format_time(run.departure))
            end = (run.calls[-1].station, format_time(run.arrival))
            as_planned = int(unit in planned.units.get(run.train, ()))
            rows.append(
                (str(unit), run.train, *start, *end, run.composition, position, int(run.empty), as_planned)
            )
    return Output(HEADER, rows)


def roster_of(scenario: BlockageScenario, day: Day) -> "Roster":
    return Roster(scenario, day, _planned_roster(scenario))


@remembered
def _planned_roster(scenario: BlockageScenario) -> "Roster":
    runs = list(planned_runs(scenario.railway).values())
    return Roster(scenario, Day(planned_runs=runs, shunts=scenario.railway.shunts), None)


class Roster:
    """Hands out units in time order: first in, first out, unless the `planned` roster gives reason not to."""

    def __init__(self, scenario: BlockageScenario, day: Day, planned: "Roster | None") -> None:
        self.settings, self.planned = scenario.railway.settings, planned
        self.duties: dict[Unit, list[tuple[Task, int]]] = defaultdict(list)  # with the unit's position
        self.units: dict[str | Shunt, Formed] = {}  # by train or shunt
        self.standing: dict[tuple[str, str], list[tuple[float, Formed]]] = defaultdict(list)  # ready when
        self.made: Counter[tuple[str, str]] = Counter()
        self._places: dict[
            tuple[str, int], tuple[Unit, int]
        ] = {}  # each run's front unit, and where in its duty
        self._set_back = {(one.run.train, one.run.first): one.set_back for one in day.endings}
        self._kept_for: dict[Formed, Run | None] = {}  # the units of an ended train wait for their set-back
        self._late = late_units(scenario) if planned else ()
        own = [(0.0, stock) for stock in scenario.railway.stock]
        for origin, stock in (("", own), ("borrowed", day.loans)):
            for ready, (station, composition, number) in stock:
                for _ in range(number):
                    self._put(station, ready, self._new(composition, origin))
        tasks = [Task(shunt.time, shunt.station, shunt) for shunt in day.shunts]
        tasks += [Task(run.departure, run.calls[0].station, run) for run in day.runs]
        self._retired, waiting = day.retired, sorted(day.withdrawals, key=lambda one: -one.start)
        for task in sorted(tasks, key=lambda task: task.time):
            while waiting and waiting[-1].start <= task.time:
                self._withdraw(scenario, waiting.pop())
            self._do(task)

    def task_beside(self, run: Run, offset: int) -> Task | None:
        """What the units of a run do next (`offset` 1), or did before (-1)."""
        unit, at = self._places[run.train, run.first]
        return self.duties[unit][at + offset][0] if 0 <= at + offset < len(self.duties[unit]) else None

    def _new(self, composition: str, origin: str) -> Formed:
        units = []
        for kind in composition.split("+"):
            self.made[kind, origin] += 1
            units.append(Unit(kind, origin, self.made[kind, origin]))
        return tuple(units)

    def _put(self, station: str, ready: float, formed: Formed) -> None:
        self.standing[station, "+".join(unit.type for unit in formed)].append((ready, formed))

    def _withdraw(self, scenario: BlockageScenario, one: Withdrawal) -> None:
        """Those of a train that has failed before setting out, if they are there; or else the first in."""
        if one.number < 0:
            self._put(one.station, one.start, self._new(one.composition, "unplanned"))
            return
        standing, failed = (
            self.standing[one.station, one.composition],
            [each.train for each in scenario.failures],
        )
        standing.sort(key=lambda each: (not any(self._belongs_to(t, each[1][0]) for t in failed), each))
        for ready, formed in [each for each in standing if each[0] <= one.start][: one.number]:
            standing[standing.index((ready, formed))] = one.end, formed

    def _do(self, task: Task) -> None:
        work = task.work
        if isinstance(work, Run):
            units = self.units[work.train] = self._take(task, work.composition, work.train)
            if work not in self._retired:
                self._put(work.calls[-1].station, work.arrival + self.settings.turn, units)
            self._places[work.train, work.first] = units[0], len(self.duties[units[0]])
            self._kept_for[units] = self._set_back.get((work.train, work.first))
        else:
            taken = [self._take(task, composition, work) for composition in work.before]
            units = self.units[work] = sum(taken, ())
            for formed in self._reformed(units, work.after):
                self._put(task.station, task.time + self.settings.shunt, formed)
        for position, unit in enumerate(units, start=1):
            self.duties[unit].append((task, position))

    def _take(self, task: Task, composition: str, name: str | Shunt) -> Formed:
        standing = self.standing[task.station, composition]
        ready = [one for one in standing if one[0] <= task.time]
        if not ready:
            return self._new(composition, "missing")
        chosen = min(ready, key=lambda one: (self._upset(task, name, one[1]), one))
        standing.remove(chosen)
        return chosen[1]

    def _upset(self, task: Task, name: str | Shunt, formed: Formed) -> tuple[float, ...]:
        """Best are the run's own units; then those not due here soon; then those due at the far end.

        Those of a late train come last.
        """
        if self.planned is None:
            return ()
        duty = self.planned.duties.get(formed[0], [])
        goal = task.work.calls[-1].station if isinstance(task.work, Run) else task.station
        done = task.work.arrival if isinstance(task.work, Run) else task.time
        now, later = (_next_task(duty, time) for time in (task.time, done))
        due_here = now.time if now is not None and now.station == task.station else math.inf
        own = sum(unit in self.planned.units.get(name, ()) for unit in formed)
        kept_for = self._kept_for.get(formed)
        late = (one.train for one in self._late if one.station == task.station and task.time < one.end)
        return (
            kept_for is not task.work,
            any(train != name and self._belongs_to(train, formed[0]) for train in late),
            kept_for is not None,
            -own,
            -due_here,
            later is None or later.station != goal,
        )

    def _belongs_to(self, train: str, unit: Unit) -> bool:
        """Whether a unit has come in with a train; or was planned for it, if that has not set out."""
        return unit in self.units.get(train, self.planned.units.get(train, ()) if self.planned else ())

    def _reformed(self, units: Formed, after: tuple[str, ...]) -> Iterator[Formed]:
        """The units as the compositions `after`, in the order in which they stand wherever that can be."""
        types = "+".join(unit.type for unit in units)
        left = list(units)
        for composition in next(orders_that_form(types, after), after):
            formed = []
            for kind in composition.split("+"):
                unit = (
                    next((unit for unit in left if unit.type == kind), None) or self._new(kind, "missing")[0]
                )
                left = [other for other in left if other != unit]
                formed.append(unit)
            yield tuple(formed)


def _next_task(duty: list[tuple[Task, int]], time: float) -> Task | None:
    index = bisect_left(duty, time, key=lambda entry: entry[0].time)
    return duty[index][0] if index < len(duty) else None
