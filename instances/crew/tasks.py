"""A day's trains as the legs that drivers work, and the rows of `crew.csv` as tasks on those legs."""

import math
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from instances.frozen import remembered
from instances.plan import Plan, placed_rows
from instances.railway import DRIVE, TAXI, Railway, Shift, Train, Work
from instances.roads import road_minutes


class Task(NamedTuple):
    """A leg that is driven or ridden, or a trip by taxi.

    `planned`, `first` and `last` say which leg it is in any plan: a planned train and two of its calls. An
    added run stands for itself.
    """

    role: str
    origin: str
    destination: str
    departure: float
    arrival: float
    train: str = ""
    composition: str = ""
    planned: str = ""
    first: int = 0
    last: int = 0

    def follows(self, before: "Task | None") -> bool:
        """Whether the driver stays on the same train."""
        return before is not None and before.train == self.train != "" and before.last == self.first


Roster = dict[str, list[Task]]  # by shift, in running order


def relief_points(railway: Railway, turn_back: Iterable[str] = ()) -> frozenset[str]:
    """Where drivers may change trains: the turn-back stations, and their bases."""
    depots = (station.id for station in railway.stations.values() if station.depot)
    return frozenset((*depots, *turn_back, *(shift.base for shift in railway.shifts)))


def taxi(railway: Railway, origin: str, destination: str, departure: float) -> Task:
    return Task(TAXI, origin, destination, departure, departure + road_minutes(railway, origin, destination))


class Legs:
    """A plan's trains, cut wherever they stop at a relief point. An added run is one leg."""

    def __init__(self, railway: Railway, plan: Plan, relief: frozenset[str]) -> None:
        self.railway, self.relief = railway, relief
        self.of_planned: dict[str, list[Task]] = {}
        self.of_train: dict[str, list[Task]] = {}
        rows: dict[str, list[Train]] = {}
        for train in plan.trains:
            rows.setdefault(train.planned or train.id, []).append(train)
        usual = _planned_legs(railway).setdefault(relief, {})
        for name, parts in rows.items():
            if parts[0] is railway.trains.get(name) and not parts[1:]:
                legs = usual.get(name) or usual.setdefault(name, self._cut(0, parts[0]))
                self.of_planned[name] = self.of_train[name] = legs
                continue
            for first, part in (
                placed_rows(railway.trains[name], parts) if parts[0].planned else [(0, parts[0])]
            ):
                self.of_train[part.id] = self._cut(first, part)
                self.of_planned.setdefault(name, []).extend(self.of_train[part.id])

    def _cut(self, first: int, train: Train) -> list[Task]:
        calls, name = train.calls, train.planned or train.id
        cuts = [
            at for at, call in enumerate(calls) if call.stop and call.station in self.relief and train.planned
        ]
        return [
            Task(
                *(DRIVE, calls[a].station, calls[b].station, calls[a].departure, calls[b].arrival),
                *(train.id, train.composition, name, first + a, first + b),
            )
            for a, b in pairwise(sorted({0, *cuts, len(calls) - 1}))
        ]

    def tasks(
        self, shifts: Iterable[Shift], crew: Sequence[Work], now: float = -math.inf
    ) -> tuple[Roster, list[tuple[int, str]]]:
        """The rows as tasks; and those that make no sense, by index, with the cause.

        A taxi with no time leaves as soon as the driver is free; one that is not the railway's, from `now`.
        """
        starts = {shift.id: shift.start for shift in shifts}
        roster: Roster = {shift: [] for shift in starts}
        faults = []
        for index, row in enumerate(crew):
            if (own := roster.get(row.shift)) is None:
                faults.append((index, f"there is no shift {row.shift!r}"))
                continue
            free = own[-1].arrival if own else starts[row.shift]
            try:
                own += [self._taxi(row, free, now)] if row.role == TAXI else self._on_board(row, free)
            except ValueError as error:
                faults.append((index, str(error)))
        return roster, faults

    def _taxi(self, row: Work, free: float, now: float) -> Task:
        if strangers := {row.origin, row.destination} - self.railway.stations.keys():
            raise ValueError(f"there is no station {min(strangers)!r}")
        if (departure := row.departure) is None:
            departure = free if row in self.railway.crew else max(free, now)
        if (found := taxi(self.railway, row.origin, row.destination, departure)).arrival == math.inf:
            raise ValueError("no way by road is known; give it in roads.csv")
        return found

    def _on_board(self, row: Work, free: float) -> list[Task]:
        legs, ways = self.of_train.get(row.train, []), []
        for a in (a for a, leg in enumerate(legs) if leg.origin == row.origin):
            ways += [legs[a : b + 1] for b in range(a, len(legs)) if legs[b].destination == row.destination]
        if not ways:
            raise ValueError(self._not_on_board(row))
        if row.departure is None:
            way = next((way for way in ways if way[0].departure >= free), ways[0])
        else:
            times = row.departure, row.arrival or 0
            way = min(ways, key=lambda w: (abs(w[0].departure - times[0]), abs(w[-1].arrival - times[1])))
        return way if row.role == DRIVE else [leg._replace(role=row.role) for leg in way]

    def _not_on_board(self, row: Work) -> str:
        name, train = self.railway.name, self.railway.label(row.train)
        if not (legs := self.of_train.get(row.train)):
            return f"no train {train} runs"
        points = ", ".join(map(name, [legs[0].origin, *(leg.destination for leg in legs)]))
        cause = f"drivers get on and off train {train} only at its ends and its turn-back stops ({points})"
        return f"{name(row.origin)} to {name(row.destination)}: {cause}"

    def carried_over(self, tasks: Iterable[Task], now: float) -> list[Task]:
        """Another plan's tasks, on what runs of the same legs in this one. A taxi waits for its driver."""
        found: list[Task] = []
        for task in tasks:
            if task.role == TAXI:
                waits = found and now <= task.departure < found[-1].arrival
                found.append(taxi(self.railway, *task[1:3], found[-1].arrival) if waits else task)
            for leg in self.of_planned.get(task.planned, ()):
                if task.first <= leg.first < task.last:
                    found.append(leg if task.role == DRIVE else leg._replace(role=task.role))
        return found


@remembered
def _planned_legs(railway: Railway) -> dict[frozenset[str], dict[str, list[Task]]]:
    """Room for those of each unchanged train, by the relief points."""
    return {}


def joined(tasks: Iterable[Task]) -> list[Task]:
    """One task for each stay on a train in one role."""
    found: list[Task] = []
    for task in tasks:
        if found and task.follows(found[-1]) and task.role == found[-1].role:
            found[-1] = found[-1]._replace(destination=task.destination, arrival=task.arrival, last=task.last)
        else:
            found.append(task)
    return found


def is_same_work(one: Sequence[Task], other: Sequence[Task]) -> bool:
    """Whether a driver goes the same way on the same trains, at whatever times and under whatever names."""

    def work(tasks: Sequence[Task]) -> list[tuple[str, ...]]:
        return [(*task[:3], task.train) for task in joined(t._replace(train=t.planned) for t in tasks)]

    return one == other or work(one) == work(other)


def crew_rows(roster: Mapping[str, Sequence[Task]]) -> tuple[Work, ...]:
    return tuple(
        Work(shift, task.train, task.origin, task.destination, task.role, task.departure, task.arrival)
        for shift, tasks in roster.items()
        for task in joined(tasks)
    )


def planned_rows(railway: Railway, roster: Mapping[str, Sequence[Task]]) -> tuple[Work, ...]:
    """As `crew_rows`, with times only for taxis, and for trains that come to a station twice."""

    def is_plain(row: Work) -> bool:
        calls = railway.trains[row.train].calls if row.train else ()
        return 0 < len(calls) == len({call.station for call in calls})

    return tuple(Work(*row[:5]) if is_plain(row) else row for row in crew_rows(roster))
