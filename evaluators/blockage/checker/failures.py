"""The plain checker of failed trains: where they end, how they are taken away, and who passes them."""

from collections.abc import Iterator
from itertools import pairwise

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.running import has_left
from evaluators.blockage.checker.runs import Ending, Run, legs_of
from evaluators.verdict import Violation
from instances.blockage.failures import Failure, tow_from_inside
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time

RULE = "failed train"


def failure_violations(scenario: BlockageScenario, day: Day) -> Iterator[Violation]:
    for failure in (one for one in scenario.failures if one.ends_at):
        if all(run.last != failure.ends_at for run in day.altered[failure.train]):
            place = scenario.railway.name(failure.tow[0])
            yield Violation(RULE, failure.train, place, failure.end, "has failed, and must end here")
    for ending in day.endings:
        if ending.failure and ending.set_back:
            yield from _tow(scenario, ending, ending.failure, ending.set_back)


def _tow(scenario: BlockageScenario, ending: Ending, failure: Failure, tow: Run) -> Iterator[Violation]:
    railway, failed = scenario.railway, scenario.railway.label(failure.train)
    where, due = (tow.train, railway.name(ending.station), tow.departure), tow_from_inside(railway, failure)
    if not tow.empty or tuple(call.station for call in tow.calls) != failure.tow:
        yield Violation(RULE, *where, f"must take {failed} on empty to {railway.name(failure.tow[-1])}")
    if scenario.latest_now <= tow.departure < failure.end:
        yield Violation(RULE, *where, f"cannot move {failed} until {format_time(failure.end)}")
    if due is not None and tow.departure > max(due, scenario.latest_now):
        yield Violation(RULE, *where, f"must take {failed} off the single track at {format_time(due)}")


def passers(scenario: BlockageScenario, day: Day, failure: Failure) -> Iterator[tuple[Run, int]]:
    """Each leg or added run that passes a failed train on the other track, with the call where it crosses."""
    if not (failure.bypass and failure.blocked):
        return
    way, blocked = list(failure.bypass), failure.bypass.index(failure.blocked[0])
    near = (run for run in day.runs if run.departure < failure.end and run.arrival >= failure.start)
    near = (run for run in near if run.train != failure.train and run not in day.tows)
    for leg in (leg for run in near for leg in legs_of(scenario, run)):
        stations = [call.station for call in leg.calls]
        for at in (at for at in range(len(stations)) if stations[at : at + len(way)] == way):
            has_crossed = (leg.train * bool(leg.planned), leg.calls[at].departure) in failure.passing
            is_early = leg.calls[at + blocked].departure < failure.end
            if has_crossed or (is_early and not has_left(scenario, leg, at)):
                yield leg, at


def overtakings(scenario: BlockageScenario, day: Day) -> set[tuple[tuple[str, str], frozenset[str]]]:
    """Sections, each with two trains of which one has failed there, and the other may get out before it."""
    found = set()
    for failure in scenario.failures:
        if failure.in_section and (section := failure.blocked):
            others = [leg.train for leg, _ in passers(scenario, day, failure)]
            others += [
                run.train
                for run in day.runs
                if run.departure < scenario.latest_now and run.arrival >= (failure.left or 0)
                for here, there in pairwise(run.calls)
                if (here.station, there.station) == section and there.arrival < scenario.latest_now
            ]
            found |= {(section, frozenset((failure.train, other))) for other in others}
    return found
