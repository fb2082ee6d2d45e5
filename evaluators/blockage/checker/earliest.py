"""The soonest that a planned train can run: by its timetable, by `late`, and by what has happened."""

from collections.abc import Mapping

from evaluators.blockage.checker.runs import Run
from instances.blockage.recovery import Timing, least_dwell
from instances.blockage.scenario import BlockageScenario
from instances.railway import Call, Train

TimesByCall = Mapping[int, tuple[float, float]]  # when a train leaves a call, and reaches the next


def with_timing(run: Run, timing: Timing) -> Run:
    departures, arrivals = zip(*timing)
    times = zip(run.calls, (departures[0], *arrivals), (*departures, arrivals[-1]))
    return run._replace(calls=tuple(call._replace(arrival=a, departure=b) for call, a, b in times))


def earliest_timing(scenario: BlockageScenario, train: Train, as_run: TimesByCall) -> Timing:
    """The whole train running through with no hold to come. In a replan, the past is that of `as_run`."""
    late, now = scenario.late_minutes.get(train.id, {}), scenario.latest_now
    timing: list[tuple[float, float]] = []
    calls: list[Call] = []
    for at, call in enumerate(train.calls[:-1]):
        leaves = call.departure + late.get(at, 0)
        if timing and (scenario.past is None or at - 1 in as_run or timing[-1][0] >= now):
            leaves = max(leaves, timing[-1][1] + least_dwell(scenario.railway, call))
        has_left = scenario.past is not None and at in as_run and as_run[at][0] < now
        if scenario.past is not None and at in as_run:
            leaves = as_run[at][0] if has_left else max(leaves, now)
        calls.append(call._replace(departure=leaves))
        there = train.calls[at + 1]
        arrives = leaves + there.arrival - call.departure
        if has_left or arrives >= now:
            arrives += scenario.restrictions.slow_minutes(calls, there.station)
        timing.append((leaves, min(as_run[at][1], max(arrives, now)) if has_left else arrives))
    return tuple(timing)
