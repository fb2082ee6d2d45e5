"""What the user has given a blockage plan to keep to: pins, and the orders of the plan carried out."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from evaluators.blockage.checker.day import Day, Run, legs_by_train, read_day
from evaluators.blockage.checker.earliest import earliest_timing, times_as_run
from evaluators.timetable import between
from evaluators.verdict import Violation
from instances.blockage.pins import BlockagePin
from instances.blockage.recovery import CANCELLED, Leg, calls_of
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered

# A train that has left broke these under facts that were not known when it did. Stock is another matter:
# a past that lacks units cannot have happened.
_BYGONE = {"window", "keep_lines", "composition", "added run", "routes", "shunt", "headway", "limit"}
_BYGONE |= {"late", "dwell", "running time"}


@remembered
def earlier_day(scenario: BlockageScenario) -> Day:
    assert scenario.past is not None
    return read_day(scenario, scenario.past.plan)


def excused(scenario: BlockageScenario, finding: Violation | str) -> Violation | str:
    """A replan is not to blame for a rule that was broken before its `now`, and only warns of it."""
    if isinstance(finding, str) or scenario.past is None or finding.time is None:
        return finding
    is_bygone = finding.rule in _BYGONE and finding.time < scenario.past.now
    return f"in the past, {finding}." if is_bygone else finding


def changed_orders(scenario: BlockageScenario, day: Day) -> int:
    """The orders of the plan carried out that are still to come, and that this plan does not keep."""
    return (_orders(scenario, earlier_day(scenario)) - _orders(scenario, day)).total()


def _orders(scenario: BlockageScenario, day: Day) -> Counter[object]:
    """One for each changed leg, retimed leg, added or dropped shunt, and leg of an added run."""
    now = scenario.latest_now
    orders: list[object] = [
        (leg, run.composition) for leg, run in day.changed.items() if run.departure >= now
    ]
    orders += [(leg, run.timing) for leg, run in day.retimed.items() if run.calls[-2].departure >= now]
    for dropped, shunts in enumerate((day.added_shunts, day.dropped_shunts)):
        orders += [(shunt, dropped) for shunt in shunts if shunt.time >= now]
    for run in (run for run in day.added_runs if run.departure >= now):
        stations = tuple(call.station for call in run.calls)
        cuts = [at for at, station in enumerate(stations) if station in scenario.depots]
        for first, last in pairwise(sorted({0, *cuts, len(stations) - 1})):
            orders.append(
                (stations[first : last + 1], run.calls[first].departure, run.composition, run.empty)
            )
    return Counter(orders)


def pin_violations(scenario: BlockageScenario, day: Day) -> Iterator[Violation]:
    """Pins bind only what can still be decided, so one that has gone by may stay in the scenario."""
    for run in day.added_runs:
        yield from _in_cancelled_path(scenario, day, run)
    for rule, pins in (("pin", scenario.pin), ("forbid", scenario.forbid)):
        for pin in pins:
            if pin.hold:
                yield from _forbidden_holds(scenario, day, pin)
            elif pin.train is not None:
                yield from _legs(scenario, day, pin, rule)
                yield from _pinned_departure(scenario, day, pin)
            elif pin.shunt is not None:
                yield from _shunts(scenario, day, pin, rule)
            elif rule == "pin":
                yield from _missing_run(scenario, day, pin)
            else:
                for run in day.added_runs:
                    yield from _forbidden_run(scenario, run, pin)


def _legs(scenario: BlockageScenario, day: Day, pin: BlockagePin, rule: str) -> Iterator[Violation]:
    train, (first, last) = scenario.railway.trains[pin.train or ""], pin.span(scenario.railway)
    for leg in legs_by_train(scenario)[train.id]:
        start, end = train.calls[leg.first], train.calls[leg.last]
        if leg.last <= first or last <= leg.first or start.departure < scenario.latest_now:
            continue
        composition = day.changed[leg].composition if leg in day.changed else train.composition
        if (composition != CANCELLED and pin.composition in (None, composition)) != (rule == "pin"):
            must = "must run" if rule == "pin" else "must not run"
            cause = f"{must} with {pin.composition}" if pin.composition else must
            place = between(scenario.railway, start.station, end.station)
            yield Violation(rule, train.id, place, start.departure, cause)


@remembered
def cancelled_legs(scenario: BlockageScenario) -> tuple[Leg, ...]:
    """The legs that the scenario forbids to run, be it by a trip update."""
    spans = (
        (pin.train or "", *pin.span(scenario.railway)) for pin in scenario.forbid if pin.is_on_legs_alone
    )
    legs = legs_by_train(scenario)
    return tuple(
        dict.fromkeys(leg for train, a, b in spans for leg in legs[train] if a < leg.last and leg.first < b)
    )


def put_back(scenario: BlockageScenario, run: Run, cancelled: Iterable[Leg]) -> Iterator[Leg]:
    """The cancelled legs that an added run makes from end to end, leaving within a headway of their time."""
    settings, stations = scenario.railway.settings, [call.station for call in run.calls]
    for leg in cancelled:
        calls = scenario.railway.trains[leg.train].calls[leg.first : leg.last + 1]
        for at, call in enumerate(run.calls):
            is_near = abs(call.departure - calls[0].departure) <= max(settings.headway, settings.step)
            if is_near and stations[at : at + len(calls)] == [one.station for one in calls]:
                yield leg


def _in_cancelled_path(scenario: BlockageScenario, day: Day, run: Run) -> Iterator[Violation]:
    leaves = {(call.station, call.departure) for call in run.calls}
    is_pinned = any(pin.is_added_run and (pin.origin, pin.departure) in leaves for pin in scenario.pin)
    if is_pinned or run.departure < scenario.latest_now:
        return
    gone = (leg for leg in put_back(scenario, run, cancelled_legs(scenario)) if leg in day.changed)
    for train in dict.fromkeys(leg.train for leg in gone if day.changed[leg].composition == CANCELLED):
        place = between(scenario.railway, run.calls[0].station, run.calls[-1].station)
        cause = f"runs in the path of train {scenario.railway.label(train)}, which the scenario cancels"
        yield Violation("forbid", run.train, place, run.departure, cause)


def _pinned_departure(scenario: BlockageScenario, day: Day, pin: BlockagePin) -> Iterator[Violation]:
    if pin.departure is None or pin.departure < scenario.latest_now:
        return
    train, (at, _) = scenario.railway.trains[pin.train or ""], pin.span(scenario.railway)
    leaves, _ = times_as_run(day, train.id).get(at, (math.inf, math.inf))
    if scenario.latest_now <= leaves != pin.departure:
        place = scenario.railway.name(train.calls[at].station)
        yield Violation("pin", train.id, place, pin.departure, "must leave at this time")


def _forbidden_holds(scenario: BlockageScenario, day: Day, pin: BlockagePin) -> Iterator[Violation]:
    train, (first, last) = scenario.railway.trains[pin.train or ""], pin.span(scenario.railway)
    earliest = earliest_timing(scenario, train, times_as_run(day, train.id))
    for leg, run in day.retimed.items():
        if leg.train != train.id or leg.last <= first or last <= leg.first:
            continue
        for call, times, soonest in zip(run.calls, run.timing, earliest[leg.first :]):
            if times > soonest:
                place = scenario.railway.name(call.station)
                yield Violation("forbid", train.id, place, soonest[0], "must not be held")
                break


def _shunts(scenario: BlockageScenario, day: Day, pin: BlockagePin, rule: str) -> Iterator[Violation]:
    cause = "the planned shunt must be made" if rule == "pin" else "no shunt may be added"
    for shunt in day.dropped_shunts if rule == "pin" else day.added_shunts:
        if shunt.station == pin.shunt and pin.covers(shunt.time) and shunt.time >= scenario.latest_now:
            yield Violation(rule, "", scenario.railway.name(shunt.station), shunt.time, cause)


def _missing_run(scenario: BlockageScenario, day: Day, pin: BlockagePin) -> Iterator[Violation]:
    """The pinned run may be a part of a longer one."""
    wanted = pin.run(scenario.railway)
    made = {
        (here.station, there.station, here.departure)
        for run in day.added_runs
        if (run.composition, run.empty) == (wanted.composition, wanted.empty)
        for here, there in pairwise(run.calls)
    }
    needed = {(a.station, b.station, a.departure) for a, b in pairwise(calls_of(scenario, wanted))}
    if wanted.departure >= scenario.latest_now and not needed <= made:
        place = between(scenario.railway, wanted.stations[0], wanted.stations[-1])
        cause = (
            f"an {'empty run' if wanted.empty else 'emergency service'} with {wanted.composition} must run"
        )
        yield Violation("pin", "", place, wanted.departure, cause)


def _forbidden_run(scenario: BlockageScenario, run: Run, pin: BlockagePin) -> Iterator[Violation]:
    alike = pin.composition in (None, run.composition) and pin.empty in (None, run.empty)
    sections = set(pin.sections(scenario.railway)) if alike and run.departure >= scenario.latest_now else ()
    for here, there in pairwise(run.calls):
        if (here.station, there.station) in sections and pin.covers(here.departure):
            place = between(scenario.railway, here.station, there.station)
            yield Violation("forbid", run.train, place, here.departure, "no such run may be added")
