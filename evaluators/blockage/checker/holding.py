"""The plain checker of late running: times, holds, and the limit on delay."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.decisions import outside
from evaluators.blockage.checker.pins import earlier_day
from evaluators.blockage.checker.running import Running, is_caught, keeps_running_time, reports
from evaluators.blockage.checker.runs import Hold, Run, legs_of
from evaluators.timetable import between
from evaluators.verdict import Violation
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.recovery import Leg


def holding_violations(scenario: BlockageScenario, day: Day) -> Iterator[Violation]:
    yield from time_violations(scenario, day.running)
    if scenario.caught == "exempt":
        for retimed in day.retimed.items():
            yield from _exempt_leg(scenario, day, *retimed)


def time_violations(
    scenario: BlockageScenario, runs: Iterable[tuple[Run, list[Running]]]
) -> Iterator[Violation]:
    """Where runs are too soon or too late. Those of one train must come together, in running order."""
    for _, (*parts,) in groupby(runs, key=lambda one: one[0].train):
        slowed: dict[int, float] = {}
        is_limited = scenario.caught == "exempt" or not any(is_caught(scenario, run) for run, _ in parts)
        for run, sections in parts:
            for at, running in enumerate(sections):
                slowed[run.first + at] = running.slower
                if run.calls[at].departure != running.ready:
                    yield from _departure(scenario, run, at, running.ready)
                if not keeps_running_time(scenario, run, at, running):
                    yield _running_time(scenario, run, at, running)
                if running.halts:
                    yield from _halt_at_junction(scenario, run, at + 1)
            for leg in legs_of(scenario, run) if run.planned and is_limited else ():
                yield from _max_delay(scenario, leg, slowed)


def _departure(scenario: BlockageScenario, run: Run, at: int, ready: float) -> Iterator[Violation]:
    call, report = run.calls[at], reports(scenario).get(run.train) if run.planned else None
    where = (run.train, scenario.railway.name(call.station), call.departure)
    if report and run.first + at == report.at - 1 and report.left is not None:
        yield Violation("position", *where, f"has left at {format_time(ready)}")
    elif call.departure > ready:
        return
    elif report and ready in (scenario.now, run.planned[at].departure + report.late.get(run.first + at, 0)):
        yield Violation("late", *where, f"cannot leave until {format_time(ready)}")
    else:
        cause = f"must stop for at least {ready - call.arrival:g} min"
        yield Violation("dwell" if run.planned else "added run", *where, cause)


def _running_time(scenario: BlockageScenario, run: Run, at: int, running: Running) -> Violation:
    here, there = run.calls[at : at + 2]
    place, report = between(scenario.railway, here.station, there.station), reports(scenario).get(run.train)
    # A replan answers for an arrival that is still to come, though the train has left.
    time = there.arrival if scenario.past and here.departure < scenario.latest_now else here.departure
    if report and run.first + at + 1 == report.at:
        return Violation("position", run.train, place, time, f"arrives at {format_time(running.soonest)}")
    brakes = running.halts and scenario.railway.settings.brake > 0
    cause = f"must take {running.unhindered - here.departure:g} min"
    cause += ", with slow running" * bool(running.slower) + ", as it brakes" * brakes
    return Violation("running time" if run.planned else "added run", run.train, place, time, cause)


def _halt_at_junction(scenario: BlockageScenario, run: Run, at: int) -> Iterator[Violation]:
    """A halt that the scenario itself reports is not the plan's doing."""
    call, report, index = run.calls[at], reports(scenario).get(run.train), run.first + at
    is_reported = report and (index in report.late or (index == report.at and report.arrival < scenario.now))
    if not scenario.railway.stations[call.station].tracks and not is_reported:
        yield at_junction(scenario, run, at, call.arrival)


def at_junction(scenario: BlockageScenario, run: Run, at: int, time: float) -> Violation:
    place = scenario.railway.name(run.calls[at].station)
    return Violation("junction", run.train, place, time, "no train may stand here")


def _max_delay(scenario: BlockageScenario, leg: Run, slowed: Mapping[int, float]) -> Iterator[Violation]:
    """What `[[late]]` and slow running have cost a train so far comes on top."""
    if is_caught(scenario, leg):
        return
    late = report.late if (report := reports(scenario).get(leg.train)) else {}
    for at, (call, planned) in enumerate(zip(leg.calls[:-1], leg.planned), start=leg.first):
        if (delay := call.departure - planned.departure) <= scenario.max_delay:
            continue
        most = scenario.max_delay + max(
            (minutes for since, minutes in late.items() if since <= at), default=0
        )
        most += sum(minutes for section, minutes in slowed.items() if section < at)
        if delay > most:
            cause = f"leaves {delay:g} min late; the limit is {most:g}"
            yield Violation(
                "max_delay", leg.train, scenario.railway.name(call.station), call.departure, cause
            )
            return


def place_of(scenario: BlockageScenario, hold: Hold) -> str:
    if hold.in_section:
        return between(scenario.railway, hold.run.calls[hold.at - 1].station, hold.station)
    return scenario.railway.name(hold.station)


def hold_violations(scenario: BlockageScenario, holds: Sequence[Hold]) -> Iterator[Violation]:
    for hold in holds:
        if not scenario.now <= hold.start < scenario.recover_by:
            cause = f"a hold starts {outside(scenario)}"
            yield Violation("window", hold.run.train, place_of(scenario, hold), hold.start, cause)
        is_junction = not hold.in_section and not scenario.railway.stations[hold.station].tracks
        if is_junction and hold.end > scenario.latest_now:
            yield at_junction(scenario, hold.run, hold.at, max(hold.start, scenario.latest_now))


def _exempt_leg(scenario: BlockageScenario, day: Day, leg: Leg, run: Run) -> Iterator[Violation]:
    """In the papers' reading a caught leg keeps its times: in a replan, those that it was given will do."""
    given = earlier_day(scenario).retimed.get(leg) if scenario.past else None
    if not is_caught(scenario, run) or (given is not None and given.timing == run.timing):
        return
    cause = 'is under way, and with caught = "exempt" it runs on at its times'
    for hold in day.holds:
        if hold.is_of(leg) and hold.end > scenario.latest_now:
            yield Violation("caught", leg.train, place_of(scenario, hold), hold.start, cause)
    if run.last < leg.last:
        yield Violation("caught", leg.train, scenario.railway.name(run.calls[-1].station), run.arrival, cause)
