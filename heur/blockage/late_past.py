"""News of where a train is may come after the plan carried out had it move on."""

import math
from dataclasses import replace

from evaluators.blockage.checker.day import Day, read_day
from evaluators.blockage.checker.pins import earlier_day
from evaluators.blockage.checker.running import Report, could_leave, reports, running_of
from evaluators.blockage.checker.runs import Run
from instances.blockage.legs import legs_of_train
from instances.blockage.scenario import BlockageScenario
from instances.plan import Plan
from instances.recovery import least_dwell, plan_of


def as_it_ran(scenario: BlockageScenario, plan: Plan) -> Plan:
    """The plan carried out, with each train's past corrected where `late` or `position` belies it."""
    runs = _reported_runs(scenario, earlier_day(scenario), scenario.latest_now)
    plan = _without_early_tows(scenario, plan, {run.train for run in runs})
    return _with_runs(scenario, plan, earlier_day(scenario), runs)


def carried_on(scenario: BlockageScenario, plan: Plan) -> Plan:
    """The day that follows if a plan's orders stand, and late trains run on as soon as they can."""
    day = read_day(scenario, plan)
    plan = _with_runs(scenario, plan, day, _reported_runs(scenario, day, math.inf))
    return replace(plan, trains=tuple(scenario.restrictions.with_passes(plan.trains)))


def _reported_runs(scenario: BlockageScenario, day: Day, until: float) -> list[Run]:
    """The runs whose times before `until` are belied, as they must then be."""
    found = []
    for given in (run for run in day.late_runs if run.train in reports(scenario)):
        run = _at_its_position(scenario, given, reports(scenario)[given.train], until)
        gone = (at for at, call in enumerate(run.calls[:-1]) if call.departure < until)
        if run is not given or any(run.calls[at].departure < could_leave(scenario, run, at) for at in gone):
            found.append(_pushed_back(scenario, run))
    return found


def _with_runs(scenario: BlockageScenario, plan: Plan, day: Day, runs: list[Run]) -> Plan:
    if not runs:
        return plan
    recovery, corrected = day.recovery(), {run.train for run in runs}
    retimed = dict(recovery.retimed)
    for run in runs:
        for leg in legs_of_train(scenario, scenario.railway.trains[run.train]):
            if run.first <= leg.first < run.last:
                retimed[leg] = run.timing[leg.first - run.first : leg.last - run.first]
    rows = plan_of(scenario, replace(recovery, retimed=retimed)).trains
    kept = [train for train in plan.trains if train.planned not in corrected]
    return replace(plan, trains=(*kept, *(train for train in rows if train.planned in corrected)))


def _without_early_tows(scenario: BlockageScenario, plan: Plan, corrected: set[str]) -> Plan:
    """A failed train has not been taken away if it has stood for longer than was thought."""
    early = {
        back.train
        for _, _, back, failure in earlier_day(scenario).endings
        if failure and back and back.departure < scenario.latest_now
        if back.departure < failure.end or failure.train in corrected
    }
    return replace(plan, trains=tuple(row for row in plan.trains if row.id not in early)) if early else plan


def _at_its_position(scenario: BlockageScenario, run: Run, report: Report, until: float) -> Run:
    """A position that the past bears out may be an old one, from which the train has since moved on."""
    now, at = scenario.latest_now, report.at - run.first
    if not 0 < at < len(run.calls):
        return run
    before, there = run.calls[at - 1 : at + 1]
    left = before.departure if report.left is None else report.left
    if left == before.departure and there.arrival >= min(report.arrival, until):
        return run
    if at > 1 and before.arrival + least_dwell(scenario.railway, run.planned[at - 1]) > left:
        run = run._replace(calls=run.planned[:at] + run.calls[at:])  # it was not held as the plan had it
    leaves = max(there.departure, now)
    run = _leaving(scenario, _with_times(run, at, there.arrival, leaves), at - 1, left)
    return _leaving(scenario, run, at, leaves) if at < len(run.calls) - 1 else run


def _pushed_back(scenario: BlockageScenario, run: Run) -> Run:
    for at in range(len(run.calls) - 1):
        if run.calls[at].departure < (ready := could_leave(scenario, run, at)):
            run = _leaving(scenario, run, at, ready)
    return run


def _leaving(scenario: BlockageScenario, run: Run, at: int, time: float) -> Run:
    """The run, leaving `calls[at]` then and unhindered to the next. It brakes if it must wait there."""

    def arriving(waits: bool) -> Run:
        arrival = running_of(scenario, _with_times(left, at + 1, 0, waits))[at].unhindered
        return _with_times(left, at + 1, arrival, run.calls[at + 1].departure)

    left = _with_times(run, at, run.calls[at].arrival, time)
    passing = arriving(waits=False)
    there = passing.calls[at + 1]
    return arriving(waits=max(there.departure, could_leave(scenario, passing, at + 1)) > there.arrival)


def _with_times(run: Run, at: int, arrival: float, departure: float) -> Run:
    call = run.calls[at]._replace(arrival=arrival, departure=departure)
    return run._replace(calls=(*run.calls[:at], call, *run.calls[at + 1 :]))
