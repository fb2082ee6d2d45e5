"""The plain checker of `notice`: the time that people need to act on a new run or shunt."""

from collections.abc import Iterator
from itertools import pairwise

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.pins import earlier_day
from evaluators.verdict import Violation
from instances.blockage.issued import issued_until
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time


def notice_violations(scenario: BlockageScenario, day: Day) -> Iterator[Violation]:
    """What the plan carried out has ordered had its notice then, wherever it now starts and ends."""
    now, name = scenario.latest_now, scenario.railway.name
    soonest, earlier = now + scenario.notice, earlier_day(scenario) if scenario.past else Day()
    until = issued_until(scenario)
    cause = f"before {format_time(soonest)}, within the notice of {scenario.notice:g} min"
    ordered = {
        (here.station, there.station, here.departure, run.composition, run.empty)
        for run in earlier.added_runs
        if run.departure < until
        for here, there in pairwise(run.calls)
    }
    for run in (run for run in day.added_runs if run not in day.tows):
        start = (run.calls[0].station, run.calls[1].station, run.departure, run.composition, run.empty)
        if now <= run.departure < soonest and start not in ordered:
            yield Violation(
                "notice", run.train, name(run.calls[0].station), run.departure, f"departs {cause}"
            )
    for shunt in day.added_shunts:
        if now <= shunt.time < soonest and not (shunt in earlier.added_shunts and shunt.time < until):
            yield Violation("notice", "", name(shunt.station), shunt.time, f"a shunt starts {cause}")
