"""The plain checker of the sections: headways and limits."""

from collections.abc import Iterator, Mapping
from itertools import pairwise

from evaluators.blockage.checker.day import Day, timing_of
from evaluators.blockage.checker.failures import overtakings
from evaluators.blockage.checker.planned import Passages, Traffic, passages_of, planned_traffic
from evaluators.blockage.checker.scope import Scope
from evaluators.timetable import between
from evaluators.verdict import Violation
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.railway import Railway

Times = tuple[float, float]  # of entering a section and of leaving it
Pairs = set[tuple[tuple[str, str], frozenset[str]]]  # of trains, each with a section
Sections = Mapping[tuple[str, str], Traffic]


def passages_in(railway: Railway, day: Day, scope: Scope) -> Passages:
    """For each section of a scope: when each run enters and leaves it, in and around the scope's period."""
    altered, planned = passages_of(day.altered_runs), planned_traffic(railway)
    return {
        section: [
            *(
                one
                for one in planned[section].near(scope.start, scope.end)
                if one[2].train not in day.altered
            ),
            *altered.get(section, ()),
        ]
        for section in scope.sections
    }


def headway_violations(scenario: BlockageScenario, day: Day, passages: Passages) -> Iterator[Violation]:
    traffic = {section: Traffic(own) for section, own in passages.items()}
    may_overtake = overtakings(scenario, day)
    yield from _added_headways(scenario, day, traffic, may_overtake)
    yield from _late_headways(scenario, day, traffic, may_overtake)


def _added_headways(
    scenario: BlockageScenario, day: Day, traffic: Sections, may_overtake: Pairs
) -> Iterator[Violation]:
    headway, now = scenario.railway.settings.headway, scenario.latest_now
    told: set[frozenset[str]] = set()
    for run in day.added_runs:
        for here, there in pairwise(run.calls):
            period = here.departure - headway, there.arrival + headway
            for enters, leaves, other in traffic[here.station, there.station].near(*period):
                gaps = (here.departure - enters, there.arrival - leaves)
                if gaps[0] >= headway <= gaps[1] or gaps[0] <= -headway >= gaps[1] or other is run:
                    continue
                pair = frozenset((run.train, other.train))
                is_clear = (
                    min(map(abs, gaps)) >= headway and ((here.station, there.station), pair) in may_overtake
                )
                if is_clear or pair in told:
                    continue
                told.add(pair)
                cause = f"is less than {headway:g} min from {scenario.railway.label(other.train)}"
                if gaps[0] * gaps[1] < 0:
                    cause = f"changes order with {scenario.railway.label(other.train)} between stations"
                place = between(scenario.railway, here.station, there.station)
                time, entered = here.departure, max(here.departure, enters)
                if time < now:  # a replan answers for each end of the section that is still to be passed
                    at_entry = abs(gaps[0]) < headway and (entered >= now or abs(gaps[1]) >= headway)
                    time = entered if at_entry and gaps[0] * gaps[1] >= 0 else max(there.arrival, leaves)
                yield Violation("headway", run.train, place, time, cause)


def _late_headways(
    scenario: BlockageScenario, day: Day, traffic: Sections, may_overtake: Pairs
) -> Iterator[Violation]:
    late = {
        (run.train, here.station, there.station, times): due
        for run in day.retimed.values()
        for (here, there), times, due in zip(pairwise(run.calls), run.timing, timing_of(run.planned))
        if times != due
    }
    headway = scenario.railway.settings.headway
    told: set[frozenset[str]] = set()
    for (train, origin, destination, times), due in late.items():
        for enters, leaves, other in traffic[origin, destination].near(
            times[0] - headway, times[1] + headway
        ):
            if (
                times[0] - enters >= headway <= times[1] - leaves
                or enters - times[0] >= headway <= leaves - times[1]
            ):
                continue
            if not other.planned or other.train == train or (pair := frozenset((train, other.train))) in told:
                continue
            theirs = (enters, leaves)
            their_due = late.get((other.train, origin, destination, theirs), theirs)
            label, is_free = (
                scenario.railway.label(other.train),
                ((origin, destination), pair) in may_overtake,
            )
            for time, cause in clashes(scenario, label, (times, theirs), (due, their_due), is_free):
                told.add(pair)
                yield Violation("headway", train, between(scenario.railway, origin, destination), time, cause)
                break


def clashes(
    scenario: BlockageScenario,
    other: str,
    actual: tuple[Times, Times],
    planned: tuple[Times, Times],
    may_overtake: bool = False,
) -> Iterator[tuple[float, str]]:
    """When and how two planned trains come too close on a section. What both have passed does not count."""
    headway = scenario.railway.settings.headway
    gaps, planned_gaps = ([one - two for one, two in zip(*times)] for times in (actual, planned))
    in_order = [gap * due > 0 or gap == due == 0 for gap, due in zip(gaps, planned_gaps)]
    passed = [max(times) for times in zip(*actual)]
    if gaps[0] * gaps[1] < 0 and not (all(in_order) or may_overtake) and passed[1] >= scenario.latest_now:
        yield passed[1], f"changes order with {other} between stations"
    for gap, due, kept, time in zip(gaps, planned_gaps, in_order, passed):
        if abs(gap) < (least := min(headway, abs(due)) if kept else headway) and time >= scenario.latest_now:
            yield time, f"is less than {least:g} min from {other}"


def limit_violations(scenario: BlockageScenario, passages: Passages) -> Iterator[Violation]:
    railway = scenario.railway
    for limit, station, start, end, most, to in scenario.limits:
        if limit == "trains":
            inside = [one for one in passages.get((station, to), ()) if one[0] < end and one[1] >= start]
            for time, train in sorted((max(enters, start), run.train) for enters, _, run in inside):
                if (count := sum(enters <= time <= leaves for enters, leaves, _ in inside)) > most:
                    cause = f"{count} trains are in the section; the limit is {most}"
                    yield Violation("limit", train, between(railway, station, to), time, cause)
            continue
        which = 0 if limit == "departures" else 1
        here = (one for section, some in passages.items() if section[which] == station for one in some)
        events = sorted((time, run.train) for *times, run in here if start <= (time := times[which]) < end)
        for time, train in events[most:]:
            period = f"{format_time(start)}–{format_time(end)}"
            cause = f"{len(events)} {limit} in {period}; the limit is {most}"
            yield Violation("limit", train, railway.name(station), time, cause)
