"""The plain checker of a blockage plan. It shares no logic with the kernels."""

from collections.abc import Iterator

from evaluators.blockage.checker import buses, closed_stations, costs, holding, pins, stock, stretch, track
from evaluators.blockage.checker.causes import with_cause
from evaluators.blockage.checker.day import Day, read_day
from evaluators.blockage.checker.decisions import decision_violations
from evaluators.blockage.checker.failures import failure_violations
from evaluators.blockage.checker.late_units import late_unit_violations
from evaluators.blockage.checker.notice import notice_violations
from evaluators.blockage.checker.planned import Passages, passages_of
from evaluators.blockage.checker.scope import scope_of, whole_day
from evaluators.blockage.checker.set_backs import set_back_violations
from evaluators.blockage.checker.stations import station_violations
from evaluators.blockage.checker.stops import changed_stop_violations
from evaluators.blockage.checker.window import in_window_of
from evaluators.past import past_violations
from evaluators.verdict import Verdict, Violation
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.files.cells import show_number
from instances.plan import Plan
from instances.recovery import CANCELLED


def check_blockage(scenario: BlockageScenario, plan: Plan, is_local: bool = False) -> Verdict:
    """With `is_local`, rules are tested only where the plan differs from the planned day, to the same end."""
    day = read_day(scenario, plan)
    if faults := (*day.faults, *buses.bus_faults(scenario, plan)):
        return Verdict(faults)
    # Only what depends on the window gets this copy, for which nothing has been worked out and remembered.
    judged, default = in_window_of(scenario, day), scenario.until(0).recover_by
    scope = scope_of(scenario, day) if is_local else whole_day(scenario)
    passages = track.passages_in(scenario.railway, day, scope)
    ready, standing = stock.at_stations(scenario, day, scope.stations)
    differences = stock.differences(scenario, day)
    changes = costs.changes_under_way(judged, day, differences)
    findings = [
        *past_violations(scenario, plan),
        *pins.pin_violations(scenario, day),
        *decision_violations(judged, day),
        *notice_violations(scenario, day),
        *holding.holding_violations(scenario, day),
        *holding.hold_violations(judged, day.holds),
        *set_back_violations(judged, day),
        *failure_violations(scenario, day),
        *changed_stop_violations(judged, day),
        *station_violations(scenario, day, passages),
        *track.headway_violations(scenario, day, passages),
        *track.limit_violations(scenario, passages),
        *stretch.stretch_findings(scenario, day, scope),
        *closed_stations.closed_station_violations(scenario, plan, day),
        *stock.stock_violations(scenario.railway, ready, scenario.latest_now * bool(scenario.realtime)),
        *late_unit_violations(scenario, day, ready),
        *stock.room_violations(scenario.railway, scenario.depots, standing),
        *stock.platform_violations(scenario.railway, standing),
        *buses.bus_findings(scenario, plan),
        *_smoothness_violations(scenario, changes),
        *_stock_warnings(scenario, day, differences),
        *_next_day_warnings(scenario, day),
    ]
    grown = {"recover_by": format_time(judged.recover_by)} if judged.recover_by > default else {}
    if grown:
        findings.append(
            f"changes go on past {format_time(default)}, so the window runs to {grown['recover_by']}; "
            "state recover_by to end it sooner."
        )
    if not scenario.follows_choices:
        denied = costs.denied_beyond_plan(scenario.railway, scope.today, scope.usual, passages)
        passengers = {"denied": scenario.costs.denied * denied}
    else:
        passengers = _chosen_way_parts(scenario, plan, passages_of(day.runs))
    if scenario.costs.lost_time:
        from evaluators.passengers.lost_time import lost_minutes

        passengers["lost_time"] = scenario.costs.lost_time * lost_minutes(scenario, plan)
    if scenario.buses or plan.buses:
        passengers["bus"] = scenario.costs.bus * buses.bus_hours(plan)
    parts = costs.cost_parts(scenario, day, passengers, differences, changes)
    replanned = {}
    findings = list(pins.excused(scenario, findings))
    if scenario.past is not None:
        replanned["changed_orders"] = pins.changed_orders(scenario, day)
        parts["order_change"] = scenario.order_change * replanned["changed_orders"]
    figures = {
        "cost": _cents(sum(parts.values())),
        "parts": {name: _cents(part) for name, part in parts.items()},
        "peak_changes": max(changes.counts, default=0),
        "recovery_minutes": show_number(costs.recovery_minutes(scenario, day)),
        "added_runs": len(day.added_runs),
        "cancelled_legs": sum(leg.composition == CANCELLED for leg in day.changed.values()),
        "held_trains": len({hold.run.train for hold in day.holds}),
        "delay_minutes": show_number(costs.delay_minutes(day)),
        **replanned,
        **grown,
    }
    violations = tuple(
        with_cause(scenario, one) for one in dict.fromkeys(findings) if isinstance(one, Violation)
    )
    return Verdict(violations, tuple(finding for finding in findings if isinstance(finding, str)), figures)


def _chosen_way_parts(scenario: BlockageScenario, plan: Plan, passages: Passages) -> dict[str, float]:
    # Only here does the checker need compiled code: to know which way each passenger goes.
    from evaluators.passengers.journeys import journey_model
    from evaluators.passengers.loads import as_loads, assignment_of

    railway, loads = as_loads(scenario).railway, as_loads(scenario).loads
    if scenario.passengers == "journeys":
        return journey_model(scenario).parts(list(costs.seats_offered(railway, loads, passages)))
    if scenario.travel.settle:
        loads = assignment_of(scenario).table(assignment_of(scenario).loads_under(plan))
    return {
        "denied": scenario.costs.denied * costs.denied_beyond_plan(railway, loads, railway.loads, passages)
    }


def _cents(amount: float) -> float:
    return round(amount, 2) + 0.0  # adding 0.0 turns -0.0 into 0.0


def _smoothness_violations(scenario: BlockageScenario, changes: costs.Changes) -> Iterator[Violation]:
    most, before = scenario.max_changes, 0
    for time, count in zip(changes.times, changes.counts):
        if time < scenario.latest_now:
            continue
        if most is not None and before <= most < count:
            yield Violation(
                "max_changes", "", "", time, f"{count} changes are under way; the limit is {most}"
            )
        before = count


def _next_day_warnings(scenario: BlockageScenario, day: Day) -> Iterator[str]:
    ends = [one.end for one in scenario.disruptions] + [run.arrival for run in day.altered_runs]
    if (start := scenario.railway.settings.next_day) is not None and max(ends, default=0) > start:
        yield (
            f"trains of the next service day run from {format_time(start)}, and are left out; "
            "import that day to plan for them too."
        )


def _stock_warnings(scenario: BlockageScenario, day: Day, differences: costs.Differences) -> Iterator[str]:
    name = scenario.railway.name
    for station, composition, number in day.borrowed:
        yield f"the plan borrows {number} × {composition} at {name(station)}."
    lacking = costs.lacking_at_night(differences) if costs.units_off_balance(scenario, differences) else {}
    for (station, composition), number in sorted(lacking.items()):
        yield f"{name(station)} ends the day short of {number} × {composition}."
