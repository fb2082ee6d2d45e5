"""Orders for drivers: one wherever a shift goes on otherwise than planned."""

import re
from collections.abc import Iterator
from itertools import pairwise

from instances.clock import format_time
from instances.crew.day import CrewDay
from instances.crew.tasks import Task, is_same_work, joined
from instances.plan import Order, Plan
from instances.railway import DRIVE, TAXI, Railway, Shift
from instances.scenario import Scenario

DRIVER = "driver"  # the action of these orders


def changed_shifts(scenario: Scenario, plan: Plan) -> Iterator[tuple[Shift, list[Task], list[Task]]]:
    """Each with its planned tasks and those of the plan, a task for each stay on a train."""
    if plan.crew and scenario.railway.shifts:
        day = CrewDay(scenario, plan)
        roster = day.legs.tasks(day.shifts, plan.crew, day.now)[0]
        for shift in day.shifts:
            if not is_same_work(day.planned[shift.id], roster[shift.id]):
                yield shift, joined(day.planned[shift.id]), joined(roster[shift.id])


def driver_orders(scenario: Scenario, plan: Plan) -> Iterator[Order]:
    for shift, planned, tasks in changed_shifts(scenario, plan):
        known = {_step(*pair): pair[1] for pair in pairwise([None, *planned, None])}
        for before, after in pairwise([None, *tasks, None]):
            first, place = (
                after or (planned[0] if planned else None),
                before.destination if before else shift.base,
            )
            time = before.arrival if before else first.departure if first else shift.start
            if _step(before, after) not in known:
                words = _words(scenario.railway, shift, before, after)
            elif after and (usual := known[_step(before, after)]) and after.last > usual.last:
                name, train = scenario.railway.name, scenario.railway.label(after.train)
                time, place = min(usual.arrival, after.arrival), usual.destination
                words = f"stay on {train} at {name(place)}, and {after.role} on to {name(after.destination)}"
            else:  # one who gets off sooner is told so by the next order
                continue
            yield Order(max(time, scenario.now), DRIVER, "", place, f"Shift {shift.id}: {words}.")


def _step(before: Task | None, after: Task | None) -> tuple[object, ...]:
    onward = after and (after.role, after.origin, after.planned or after.destination)
    return before and (before.planned, before.destination), onward


def _words(railway: Railway, shift: Shift, before: Task | None, after: Task | None) -> str:
    name, label = railway.name, railway.label
    if after is None:
        if before is None:
            return f"take no train, and stay at {name(shift.base)}"
        how = f"leave {label(before.train)}" if before.train else "arrive"
        return f"{how} at {name(before.destination)} {format_time(before.arrival)}, and sign off"
    vehicle = "a taxi" if after.role == TAXI else label(after.train)
    verb, way = (
        "take" if after.role in (DRIVE, TAXI) else "ride",
        f"{format_time(after.departure)} to {name(after.destination)}",
    )
    if before is None or not before.train:
        return f"{verb} {vehicle} at {name(after.origin)} {way}"
    if after.follows(before):
        deed = "take over" if after.role == DRIVE else "hand over"
        return f"{deed} {vehicle} at {name(after.origin)}, and {after.role} on at {way}"
    leave = f"leave {label(before.train)} at {name(before.destination)} {format_time(before.arrival)}"
    return f"{leave}, and {verb} {vehicle} at {way}"


def shift_of(order: Order) -> str:
    """Whom an order is for, as in "Shift 214"; blank if it is for no driver."""
    return next(iter(re.findall(r"Shift .+?(?=: (?:leave|stay|take|ride|hand|arrive) )", order.text)), "")
