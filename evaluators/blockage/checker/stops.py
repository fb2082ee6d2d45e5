"""The plain checker of extra and skipped stops."""

from collections.abc import Iterator

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.decisions import outside
from evaluators.verdict import Violation
from instances.blockage.scenario import BlockageScenario


def changed_stop_violations(scenario: BlockageScenario, day: Day) -> Iterator[Violation]:
    for run in day.late_runs:
        for at in sorted(at - run.first for at in run.changed_stops):
            call, causes = run.calls[at], []
            where = (run.train, scenario.railway.name(call.station), call.arrival)
            if not scenario.now <= call.arrival < scenario.recover_by:
                yield Violation("window", *where, f"a stop changes {outside(scenario)}")
            if call.stop:
                causes += ["must pass, since extra_stops is false"] * (not scenario.extra_stops)
            else:
                is_late = run.calls[at - 1].departure > run.planned[at - 1].departure
                is_late |= call.arrival > run.planned[at].arrival
                causes += ["must stop, since skip_stops is false"] * (not scenario.skip_stops)
                causes += ["must stop, since it is not late"] * (not is_late)
                causes += ["must stop, since it waits here"] * (call.departure > call.arrival)
            yield from (Violation("stop", *where, cause) for cause in causes[:1])
