"""What the user has given a blockage plan to keep to: pins, and the orders of the plan carried out."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise

from evaluators.blockage.checker.day import Day, Run, read_day
from evaluators.blockage.checker.running import has_left, was_gone
from evaluators.timetable import between
from evaluators.verdict import Violation
from instances.blockage.issued import firm_departures, issued_until, ordered_trains
from instances.blockage.legs import legs_of_train
from instances.blockage.pins import BlockagePin
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.recovery import CANCELLED, Leg, calls_of

# A train that has left broke these under facts that were not known when it did. Stock is another matter:
# a past that lacks units cannot have happened.
_BYGONE = {"window", "keep_lines", "composition", "added run", "routes", "shunt", "headway", "limit"}
_BYGONE |= {"late", "dwell", "running time", "position", "junction", "stop", "max_delay"}
# Trip updates tell where trains are, and only roughly how they came there.
_UNKNOWN = {"stock", "room", "platforms", "headway", "limit", "junction"}


@remembered
def earlier_day(scenario: BlockageScenario) -> Day:
    assert scenario.past is not None
    return read_day(scenario, scenario.past.plan)


def excused(scenario: BlockageScenario, findings: Iterable[Violation | str]) -> Iterator[Violation | str]:
    """A replan is not to blame for a rule that was broken before its `now`, and only warns of it."""
    bygone = _BYGONE if scenario.past else set()
    for one in findings:
        if isinstance(one, str) or one.time is None or one.time >= scenario.latest_now:
            yield one
        elif scenario.realtime is None:
            yield f"in the past, {one}." if one.rule in bygone else one
        elif one.rule not in bygone | _UNKNOWN:
            yield one


def changed_orders(scenario: BlockageScenario, day: Day) -> int:
    """The issued orders of the plan carried out that are still to come, and that this plan does not keep."""
    earlier, until = earlier_day(scenario), issued_until(scenario)
    lost = (_orders(scenario, earlier, until) - _orders(scenario, day, math.inf)).total()
    for leg, run in (one for one in earlier.retimed.items() if one[0].train in ordered_trains(scenario)):
        today = day.retimed[leg].timing if leg in day.retimed else ()
        if until == math.inf:
            lost += run.calls[-2].departure >= scenario.latest_now and run.timing != today
        else:
            firm = firm_departures(scenario, leg, run.timing)
            lost += firm != tuple(departure for departure, _ in today[: len(firm)])
    return lost


def _orders(scenario: BlockageScenario, day: Day, until: float) -> Counter[object]:
    """One for each changed leg, added or dropped shunt, and leg of an added run, that starts by `until`."""
    now, starts = scenario.latest_now, {leg: run.departure for leg, run in day.changed.items()}
    for _, rest, back, failure in day.endings:
        if rest and (failure or (back and back.departure >= until)):
            del starts[rest]
        elif rest and starts[rest] >= now:
            starts[rest] = now
    orders: list[object] = [
        (leg, day.changed[leg].composition) for leg in starts if now <= starts[leg] < until
    ]
    for dropped, shunts in enumerate((day.added_shunts, day.dropped_shunts)):
        orders += [(shunt, dropped) for shunt in shunts if now <= shunt.time < until]
    for run in (run for run in day.added_runs if now <= run.departure < until and run not in day.tows):
        stations = tuple(call.station for call in run.calls)
        is_route = scenario.routes is not None and not run.empty  # of which no part may run alone
        cuts = [at for at, station in enumerate(stations) if station in scenario.depots and not is_route]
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
            elif pin.stop is not None:
                yield from _pinned_stop(scenario, day, pin, rule)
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


def _named_legs(scenario: BlockageScenario, pin: BlockagePin) -> list[Leg]:
    train, (first, last) = scenario.railway.trains[pin.train or ""], pin.span(scenario.railway)
    return [leg for leg in legs_of_train(scenario, train) if first < leg.last and leg.first < last]


def _is_open(scenario: BlockageScenario, leg: Leg) -> bool:
    """Whether a leg is still to leave. One that a replan's past has cancelled has gone by at its time."""
    if scenario.past is None:
        return not was_gone(scenario, leg.train, leg.first)
    due = scenario.railway.trains[leg.train].calls[leg.first]
    return earlier_day(scenario).retimed.get(leg, due).departure >= scenario.latest_now


def _legs(scenario: BlockageScenario, day: Day, pin: BlockagePin, rule: str) -> Iterator[Violation]:
    train = scenario.railway.trains[pin.train or ""]
    for leg in (leg for leg in _named_legs(scenario, pin) if _is_open(scenario, leg)):
        start, end = train.calls[leg.first], train.calls[leg.last]
        composition = day.changed[leg].composition if leg in day.changed else train.composition
        if (composition != CANCELLED and pin.composition in (None, composition)) != (rule == "pin"):
            must = "must run" if rule == "pin" else "must not run"
            cause = f"{must} with {pin.composition}" if pin.composition else must
            place = between(scenario.railway, start.station, end.station)
            yield Violation(rule, train.id, place, start.departure, cause)


@remembered
def cancelled_legs(scenario: BlockageScenario) -> tuple[Leg, ...]:
    """The legs that the scenario forbids to run, be it by a trip update."""
    pins = (pin for pin in scenario.forbid if pin.is_on_legs_alone)
    return tuple(dict.fromkeys(leg for pin in pins for leg in _named_legs(scenario, pin)))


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
    runs = (run for run in day.planned_runs if run.train == train.id and run.first <= at < run.last)
    leaves = next((run.calls[at - run.first].departure for run in runs), math.inf)
    if scenario.latest_now <= leaves != pin.departure:
        place = scenario.railway.name(train.calls[at].station)
        yield Violation("pin", train.id, place, pin.departure, "must leave at this time")


def _pinned_stop(scenario: BlockageScenario, day: Day, pin: BlockagePin, rule: str) -> Iterator[Violation]:
    """It binds the train if that runs through the station, and has yet to set out for it."""
    at = pin.stop_call(scenario.railway)
    for run in (run for run in day.planned_runs if run.train == pin.train and run.first < at < run.last):
        call = run.calls[at - run.first]
        if call.stop != (rule == "pin") and not has_left(scenario, run, at - run.first - 1):
            cause = "must stop here" if rule == "pin" else "must not stop here"
            yield Violation(rule, run.train, scenario.railway.name(call.station), call.arrival, cause)


def _forbidden_holds(scenario: BlockageScenario, day: Day, pin: BlockagePin) -> Iterator[Violation]:
    for leg in _named_legs(scenario, pin):
        for hold in [hold for hold in day.holds if hold.is_of(leg) and hold.end > scenario.latest_now][:1]:
            yield Violation(
                "forbid", leg.train, scenario.railway.name(hold.station), hold.start, "must not be held"
            )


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
