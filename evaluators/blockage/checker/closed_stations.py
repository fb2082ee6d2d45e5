"""The plain checker of closed stations: trains pass them, and no passenger train is turned short there."""

from collections.abc import Iterator

from evaluators.blockage.checker.day import Day, Run
from evaluators.verdict import Violation
from instances.blockage.scenario import BlockageScenario
from instances.plan import Plan
from instances.railway import Call

RULE = "closed station"


def closed_station_violations(scenario: BlockageScenario, plan: Plan, day: Day) -> Iterator[Violation]:
    yield from stop_violations(scenario, plan, day)
    # An added run that has left may still end where it was bound for. A replan warns of it.
    settled = {run.train: run.departure for run in day.added_runs}
    for run in day.runs if scenario.closed_station else ():
        for violation in turned_short(scenario, run):
            since = settled.get(run.train, scenario.latest_now)
            yield (
                violation._replace(rule="added run", time=since) if since < scenario.latest_now else violation
            )


def stop_violations(scenario: BlockageScenario, plan: Plan, day: Day) -> Iterator[Violation]:
    restrictions, name = scenario.restrictions, scenario.railway.name
    if not (stations := restrictions.skippable):
        return
    planned = {
        (run.train, call.station, call.arrival): due.stop
        for run in day.planned_runs
        for call, due in zip(run.calls, run.planned)
        if call.station in stations
    }
    for train in plan.trains:
        for at, call in enumerate(train.calls):
            if call.station not in stations or (scenario.past and call.arrival < scenario.latest_now):
                continue
            is_closed = restrictions.is_closed(call, train.planned) and not train.empty
            usual = planned.get((train.planned, call.station, call.arrival), not train.empty)
            where = (train.id, name(call.station), call.arrival)
            if is_closed and call.stop and call.departure >= scenario.now:
                yield Violation(RULE, *where, "must pass, since the station is closed")
            elif not is_closed and call.stop != usual and 0 < at < len(train.calls) - 1:
                yield Violation(
                    RULE, *where, "must stop, since the station is open" if usual else "must pass"
                )


def is_closed_at(scenario: BlockageScenario, station: str, time: float) -> bool:
    """Whether a station is closed at a time that is still to come."""
    return time >= scenario.latest_now and scenario.restrictions.is_closed(Call(station, time, time))


def turned_short(scenario: BlockageScenario, run: Run) -> Iterator[Violation]:
    """A passenger run may start or end at a closed station only where its planned train does, or fails."""
    ends: tuple[int, ...] = (0, len(scenario.railway.trains[run.train].calls) - 1) if run.planned else ()
    ends += (run.last,) * ((run.train, run.last) in scenario.restrictions.ended)
    for at, call, time, verb in (
        (run.first, run.calls[0], run.departure, "start"),
        (run.last, run.calls[-1], run.arrival, "end"),
    ):
        if not run.empty and at not in ends and is_closed_at(scenario, call.station, time):
            cause = f"cannot {verb} here, since the station is closed"
            yield Violation(RULE, run.train, scenario.railway.name(call.station), time, cause)
