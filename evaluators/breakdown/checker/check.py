"""A breakdown plan's verdict: the rules for one train and for seats, joined with all the others."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace

from evaluators.breakdown.checker import pins
from evaluators.breakdown.checker.figures import figures_of, unseated
from evaluators.breakdown.checker.scope import passenger_warnings, single_track_faults, stock_warnings
from evaluators.breakdown.checker.sharing import (
    changed_trains,
    headway_faults,
    platform_occupations,
    track_faults,
    track_warnings,
)
from evaluators.past import past_violations
from evaluators.timetable import between, malformed
from evaluators.verdict import Verdict, Violation
from instances.breakdown.scenario import BreakdownScenario
from instances.clock import format_time
from instances.plan import Plan
from instances.railway import Call, Train


def check(scenario: BreakdownScenario, plan: Plan) -> Verdict:
    """The rules that a plan breaks, and its figures."""
    railway = scenario.railway
    if faults := tuple(malformed(railway, plan)) or tuple(_route_faults(scenario, plan)):
        return Verdict(faults)
    trains = {train.planned: train for train in plan.trains}
    changed, crowds = changed_trains(scenario, trains), list(platform_occupations(scenario, trains))
    violations = [
        *single_track_faults(scenario, trains),
        *past_violations(scenario, plan),
        *pins.boarding_violations(scenario, plan),
        *pins.pin_violations(scenario, plan),
        *_broken_faults(scenario, trains[scenario.broken.id]),
        *(fault for train in changed.values() for fault in _train_faults(scenario, train)),
        *headway_faults(scenario, trains, changed),
        *track_faults(scenario, trains, crowds),
        *_seat_faults(scenario, plan),
    ]
    warnings = [*stock_warnings(scenario, changed), *passenger_warnings(scenario)]
    warnings += [
        f"{left:,} passengers for {railway.name(group.destination)}"
        f"{f' ({group.name})' if group.name else ''} have no seat"
        for group, left in unseated(scenario, plan)
        if left
    ]
    warnings += track_warnings(scenario, trains, crowds)
    figures = figures_of(scenario, plan, changed)
    if scenario.past is not None:
        figures["changed_orders"] = pins.changed_orders(scenario, trains)
        figures["order_change"] = scenario.order_change * figures["changed_orders"]
    return Verdict(tuple(violations), tuple(warnings), figures)


def misfits(scenario: BreakdownScenario) -> Iterator[str]:
    """The reasons why the plan carried out does not fit the scenario of a replan."""
    assert scenario.past is not None
    plan, now, end = scenario.past.plan, scenario.past.now, scenario.failure.end
    if faults := [str(fault) for fault in _route_faults(scenario, plan)]:
        yield from faults
        return
    trains = {train.planned: train for train in plan.trains}
    call = trains[scenario.broken.id].calls[scenario.failed_after + 1]
    if call.arrival != end and (sooner := min(call.arrival, end)) < now:
        yield (
            f"has {scenario.broken.id} reach {scenario.railway.name(call.station)} at "
            f"{format_time(call.arrival)}, and an end of {format_time(end)} would change the past; "
            f"replan with a now of {format_time(sooner)} or earlier"
        )
    gone = tuple(row for row in plan.reassigned if scenario.boarded(replace(plan, reassigned=(row,))))
    yield from (str(f) for f in _seat_faults(scenario, replace(plan, reassigned=gone)) if f.rule == "seats")


def _route_faults(scenario: BreakdownScenario, plan: Plan) -> Iterator[Violation]:
    """Each planned train runs once, over its whole route; the broken one as far as `to`."""
    railway, rows = scenario.railway, Counter(train.planned for train in plan.trains)
    for name in railway.trains:
        if rows[name] != 1:
            yield Violation(
                "route", name, "", None, "is in parts" if rows[name] else "is missing from the plan"
            )
    for train in plan.trains:
        if not train.planned:
            yield Violation("route", train.id, "", None, "is not a planned train, and none may be added")
            continue
        calls = railway.trains[train.planned].calls
        if train.planned == scenario.broken.id and not scenario.failure.resumes:
            calls = calls[: scenario.failed_after + 2]
        if train.calls is not calls and [c.station for c in train.calls] != [c.station for c in calls]:
            cause = (
                f"must run from {between(railway, calls[0].station, calls[-1].station)} by its planned way"
            )
            yield Violation("route", train.id, "", None, cause)


def _broken_faults(scenario: BreakdownScenario, train: Train) -> Iterator[Violation]:
    at, name, end = scenario.failed_after, scenario.railway.name, scenario.failure.end
    here, there = train.calls[at : at + 2]
    if there.arrival != end:
        cause = f"gets there at {format_time(end)}, when the breakdown ends"
        yield Violation("breakdown", train.id, name(there.station), there.arrival, cause)
    if here.departure > scenario.now:
        yield Violation("breakdown", train.id, name(here.station), here.departure, "has left when it fails")


def _train_faults(scenario: BreakdownScenario, train: Train) -> Iterator[Violation]:
    """The rules that concern one train alone. Its first arrival and its last departure do not count."""
    railway, planned = scenario.railway, scenario.railway.trains[train.planned]
    # As at the failure, a train that a replan finds at a station or in a section may have to stay there.
    replanned = scenario.past.now if scenario.past else 0.0
    last, waits_freely = len(train.calls) - 1, scenario.waits_freely(planned)
    extra = [
        0 < at < last and call.stop and not planned.calls[at].stop for at, call in enumerate(train.calls)
    ]
    for at, (call, due) in enumerate(zip(train.calls, planned.calls)):
        place = railway.name(call.station)
        events = [("arrives", call.arrival, due.arrival)] * (at > 0)
        events += [("departs", call.departure, due.departure)] * (at < last)
        for verb, time, then in events:
            if then < scenario.now and time != then:
                yield Violation("past", train.id, place, time, f"{verb} at {format_time(then)}, before now")
            elif time < then:
                yield Violation(
                    "early", train.id, place, time, f"{verb} before its time, {format_time(then)}"
                )
        if 0 < at < last:
            for rule, cause in _call_faults(
                scenario, call, due, at in waits_freely or call.arrival < replanned
            ):
                yield Violation(rule, train.id, place, call.arrival, cause)
        if at < last:
            there, due_there = train.calls[at + 1], planned.calls[at + 1]
            least = due_there.arrival - due.departure
            least += extra[at] * railway.settings.accelerate + extra[at + 1] * railway.settings.brake
            inside = (
                due.departure < scenario.now
                or call.departure < replanned
                or (planned is scenario.broken and at == scenario.failed_after)
            )
            takes, most = there.arrival - call.departure, least + scenario.failure.extra_run
            if takes < least or (takes > most and not inside):
                rule, bound = (
                    ("running", f"needs {least:g}") if takes < least else ("extra_run", f"may take {most:g}")
                )
                section = between(railway, call.station, there.station)
                yield Violation(rule, train.id, section, call.departure, f"takes {takes:g} min and {bound}")


def _call_faults(
    scenario: BreakdownScenario, call: Call, due: Call, waits_freely: bool
) -> Iterator[tuple[str, str]]:
    dwell, planned = call.departure - call.arrival, due.departure - due.arrival
    least = planned if due.stop else scenario.failure.boarding
    if not call.stop:
        if due.stop:
            yield "stop", "passes where it is planned to stop"
        elif dwell != planned:
            yield "stop", f"stands {dwell:g} min where the plan says that it passes"
    elif not due.stop and due.arrival < scenario.now:
        yield "past", "has passed before now"
    elif dwell < max(least, planned):
        yield "stop", f"stops {dwell:g} min and needs {max(least, planned):g}"
    elif dwell > least + scenario.failure.extra_dwell and not waits_freely:
        yield "extra_dwell", f"stops {dwell:g} min and may stop {least + scenario.failure.extra_dwell:g}"


def _seat_faults(scenario: BreakdownScenario, plan: Plan) -> Iterator[Violation]:
    railway, trains = scenario.railway, {train.id: train for train in plan.trains}
    rows = [row for row in plan.reassigned if row.passengers]
    by_train: Counter[str] = Counter()
    by_destination: Counter[str] = Counter()
    for row in rows:
        by_train[row.train] += row.passengers
        by_destination[row.destination] += row.passengers
        if row.passengers < 0:
            yield Violation("seats", row.train, railway.name(row.destination), None, "takes fewer than none")
    for name, count in by_train.items():
        train = trains.get(name)
        if train is None or train.planned not in scenario.takers:
            cause = "is no train that follows the broken one within the horizon, so it may take nobody"
            yield Violation("seats", name, "", None, cause)
            continue
        if count > (free := scenario.free_seats(train.planned)):
            yield Violation("seats", name, "", None, f"takes {count} passengers and has {free} free seats")
        yield from _boarding_faults(
            scenario, train, dict.fromkeys(r.destination for r in rows if r.train == name)
        )
    for station, count in by_destination.items():
        if count > (stranded := sum(g.passengers for g in scenario.groups if g.destination == station)):
            cause = f"{count} seats are given to the {stranded} passengers who go there"
            yield Violation("seats", "", railway.name(station), None, cause)
    if (saved := by_train.total()) < (least := scenario.failure.save_at_least):
        yield Violation("save_at_least", "", "", None, f"{saved} passengers are saved, and {least} must be")


def _boarding_faults(
    scenario: BreakdownScenario, train: Train, destinations: Mapping[str, None]
) -> Iterator[Violation]:
    name, boarding = scenario.railway.name, scenario.failure.boarding
    board, *onward = train.calls[scenario.takers[train.planned] :]
    calls = [board]
    for station in destinations:
        alight = next((call for call in onward if call.station == station), None)
        if alight is None:
            yield Violation(
                "seats", train.id, name(station), None, "takes passengers there and does not go there"
            )
        elif alight is not onward[-1]:
            calls.append(alight)
    for call in calls:
        if not call.stop or call.departure - call.arrival < boarding:
            cause = f"must stop {boarding:g} min for the stranded passengers"
            yield Violation("boarding", train.id, name(call.station), call.arrival, cause)
