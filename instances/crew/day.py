"""The drivers' side of a scenario, on the trains of one plan."""

from collections.abc import Iterator
from functools import cached_property
from itertools import count

from instances.crew.tasks import Legs, Roster, Task, relief_points
from instances.frozen import remembered
from instances.plan import Plan, planned_day
from instances.railway import Shift
from instances.scenario import Scenario


class CrewDay:
    """Only a blockage scenario can name absences, standbys and more turn-back stations."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.scenario, self.railway, self.now = scenario, scenario.railway, scenario.latest_now
        self.rules, self.costs = self.railway.settings.crew, scenario.costs
        self.shifts, self.planned, self._earlier = _rosters(scenario)
        self.legs = _legs(scenario, plan)
        self.absences: dict[str, list[tuple[float, float]]] = {}
        for one in getattr(scenario, "driver", ()):
            self.absences.setdefault(one.shift, []).append((one.start, one.end))

    @cached_property
    def in_force(self) -> Roster:
        """What each driver has been told to do, on what runs of it in this plan."""
        return {shift: self.legs.carried_over(own, self.now) for shift, own in self._earlier.items()}

    def done(self, shift: Shift) -> list[Task]:
        """The tasks that have begun."""
        return [task for task in self.in_force[shift.id] if task.departure < self.now]

    def is_over(self, shift: Shift) -> bool:
        """Whether the driver has gone off duty, wherever a past that nobody planned has left them."""
        ends = [task.arrival for task in self.done(shift)[-1:]]
        return max([shift.end + self.rules.overtime, *ends]) < self.now


def _legs(scenario: Scenario, plan: Plan) -> Legs:
    return Legs(scenario.railway, plan, relief_points(scenario.railway, getattr(scenario, "turn_back", ())))


@remembered
def _rosters(scenario: Scenario) -> tuple[list[Shift], Roster, Roster]:
    """Today's shifts, with their tasks in the planned day and in the plan being carried out."""
    railway, earlier = scenario.railway, scenario.past and scenario.past.plan
    busy = {row.shift for row in (*railway.crew, *(earlier.crew if earlier else ()))}
    shifts = [one for one in railway.shifts if one.id in busy or getattr(scenario, "standbys", True)]
    shifts += _more_standbys(scenario)
    planned = _legs(scenario, planned_day(railway)).tasks(shifts, railway.crew)[0]
    if not earlier or not earlier.crew:
        return shifts, planned, planned
    return shifts, planned, _legs(scenario, earlier).tasks(shifts, earlier.crew)[0]


def _more_standbys(scenario: Scenario) -> Iterator[Shift]:
    taken = {shift.id for shift in scenario.railway.shifts}
    names = (name for number in count(1) if (name := f"extra{number}") not in taken)
    for one in getattr(scenario, "standby", ()):
        yield from (Shift(next(names), one.base, one.start, one.end) for _ in range(one.count))
