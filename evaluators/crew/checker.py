"""The plain checker of drivers' work. It judges what leaves from `now` on; the rest must be as it was."""

from collections.abc import Iterator, Sequence

from evaluators.timetable import between
from evaluators.verdict import Verdict, Violation
from instances.clock import format_time
from instances.crew.day import CrewDay
from instances.crew.tasks import Roster, Task, is_same_work
from instances.files.cells import show_number
from instances.plan import Plan
from instances.railway import DRIVE, TAXI, Shift
from instances.scenario import Scenario

NO_DRIVER = "driver"  # the rule that each leg has one
PARTS = ("overtime", "shift_change", "taxi")  # of the cost


def with_crew(scenario: Scenario, plan: Plan, verdict: Verdict) -> Verdict:
    """The verdict on a plan's trains, with that on its drivers."""
    if not scenario.railway.shifts or not verdict.figures:
        return verdict
    day = CrewDay(scenario, plan)
    roster, faults = day.legs.tasks(day.shifts, plan.crew, day.now)
    findings: list[Violation | str] = [
        Violation("crew", "", "", None, f"shift {plan.crew[at].shift}: {cause}") for at, cause in faults
    ]
    if plan.crew:
        findings += _drivers_of_legs(day, roster)
        findings += (one for shift in day.shifts for one in shift_findings(day, shift, roster[shift.id]))
    else:
        findings.append(Violation("crew", "", "", None, "the railway has shifts, and the plan no crew.csv"))
    findings += [
        "shifts are synthetic, so the orders for drivers and their costs are a guess."
    ] * day.rules.synthetic
    amounts = [sum(of) for of in zip(*(amounts_of(day, shift, roster[shift.id]) for shift in day.shifts))]
    figures = dict(verdict.figures)
    if "cost" in figures:
        parts = {name: round(getattr(day.costs, name) * amount, 2) for name, amount in zip(PARTS, amounts)}
        figures |= {
            "cost": round(figures["cost"] + sum(parts.values()), 2),
            "parts": figures["parts"] | parts,
        }
    figures |= dict(zip(("overtime_minutes", "changed_shifts", "taxis"), map(show_number, amounts)))
    return Verdict(
        (*verdict.violations, *(one for one in findings if isinstance(one, Violation))),
        (*verdict.warnings, *(one for one in findings if isinstance(one, str))),
        figures,
    )


def amounts_of(day: CrewDay, shift: Shift, tasks: Sequence[Task]) -> tuple[float, float, float]:
    """What a shift pays each of PARTS for: its overtime, whether it differs, and if so its taxis."""
    planned = day.planned[shift.id]
    differs, due = not is_same_work(tasks, planned), max([shift.end, *(one.arrival for one in planned[-1:])])
    overtime = max(tasks[-1].arrival - due, 0) if tasks else 0
    return overtime, differs, sum(task.role == TAXI for task in tasks) if differs else 0


def _drivers_of_legs(day: CrewDay, roster: Roster) -> Iterator[Violation]:
    drivers: dict[Task, list[str]] = {}
    for shift, tasks in roster.items():
        for task in tasks:
            drivers.setdefault(task, []).append(shift)
    for leg in (leg for legs in day.legs.of_train.values() for leg in legs if leg.departure >= day.now):
        if len(own := drivers.get(leg, ())) != 1:
            cause = f"is driven by the shifts {' and '.join(own)}" if own else f"has none: {_why(day, leg)}"
            place = between(day.railway, leg.origin, leg.destination)
            yield Violation(NO_DRIVER, leg.train, place, leg.departure, cause)


def _why(day: CrewDay, leg: Task) -> str:
    for shift in (shift for shift in day.shifts if leg in day.in_force[shift.id]):
        broken = (
            one for one in shift_findings(day, shift, day.in_force[shift.id]) if not isinstance(one, str)
        )
        return next((one.cause for one in broken), f"shift {shift.id} was to drive it")
    return "it is in no shift"


def shift_findings(day: CrewDay, shift: Shift, tasks: Sequence[Task]) -> Iterator[Violation | str]:
    """The rules that one driver's tasks break, and warnings."""
    name, done = day.railway.name, day.done(shift)

    def broken(rule: str, task: Task, cause: str) -> Violation:
        return Violation(rule, task.train, name(task.origin), task.departure, f"shift {shift.id} {cause}")

    if list(tasks[: len(done)]) != done or any(task.departure < day.now for task in tasks[len(done) :]):
        yield Violation("past", "", "", None, f"shift {shift.id} is changed before {format_time(day.now)}")
        return
    ahead, free = tasks[len(done) :], max(done[-1].arrival if done else shift.start, day.now)
    # Whatever has happened, a driver may go straight home.
    goes_home = all(task.role == TAXI and task.departure <= free for task in ahead)
    before, driving = None, 0.0
    for task in tasks:
        if before and task.follows(before) and before.role == task.role == DRIVE:
            driving += task.departure - before.arrival
        elif before and task.departure - before.arrival >= day.rules.break_:
            driving = 0
        driving += (task.arrival - task.departure) * (task.role == DRIVE)
        if task.departure >= day.now:
            if cause := _missed(day, shift, before, task):
                yield broken("connection", task, cause)
            if task.role == DRIVE and driving > day.rules.max_driving:
                yield broken("max_driving", task, f"drives for {driving:g} min with no break")
            for start, end in () if goes_home else day.absences.get(shift.id, ()):
                if task.departure < end and start < task.arrival:
                    period = (
                        f"from {format_time(max(start, shift.start))} to {format_time(min(end, shift.end))}"
                    )
                    yield broken("absence", task, f"cannot work {period}")
        before = task
    if before is None or (not ahead and day.is_over(shift)):
        return
    if before.destination != shift.base:
        yield broken("base", before, f"ends at {name(before.destination)}, and not at {name(shift.base)}")
    elif (over := before.arrival - shift.end) > day.rules.overtime:
        cause = f"ends {over:g} min late; the limit is {day.rules.overtime:g}"
        yield (
            f"shift {shift.id} {cause}, but cannot be home sooner."
            if goes_home
            else broken("overtime", before, cause)
        )


def _missed(day: CrewDay, shift: Shift, before: Task | None, task: Task) -> str:
    """Why a driver cannot go on to a task; blank if they can."""
    name = day.railway.name
    place, time = (before.destination, before.arrival) if before else (shift.base, shift.start)
    if place != task.origin:
        return f"is at {name(place)}, and not at {name(task.origin)}"
    needed = 0.0
    if before and task.role != TAXI and not task.follows(before):
        needed, is_same = day.rules.connection, before.role != TAXI and before.composition == task.composition
        if is_same:  # but in less than `turn` it is another unit, unless the train only goes on from here
            needed = min(needed, day.railway.settings.turn) * (place in day.legs.relief)
        elif before.role != TAXI and place not in day.legs.relief:
            return f"changes trains at {name(place)}, which is no turn-back station"
    return f"is not ready at {name(place)} until {format_time(time + needed)}" * (
        task.departure < time + needed
    )
