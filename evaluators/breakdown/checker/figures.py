"""The figures of a breakdown plan: who is saved, and where the delay comes from."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from instances.breakdown.scenario import BreakdownScenario, Group
from instances.plan import Plan
from instances.railway import Train

CAUSES = ("primary", "extra_stops", "longer_stops", "conflicts")


def unseated(scenario: BreakdownScenario, plan: Plan) -> Iterator[tuple[Group, int]]:
    """Each group, and how many of it have no seat. Seats to a station go to its groups by priority."""
    seats: Counter[str] = Counter()
    for row in plan.reassigned:
        seats[row.destination] += row.passengers
    for group in scenario.groups:
        seated = min(group.passengers, seats[group.destination])
        seats[group.destination] -= seated
        yield group, group.passengers - seated


def figures_of(scenario: BreakdownScenario, plan: Plan, changed: Mapping[str, Train]) -> dict[str, Any]:
    """The keys of the summary. `changed` holds, by planned name, the trains that do not run as planned."""
    minutes, parts = 0.0, dict.fromkeys(CAUSES, 0.0)
    for name, causes in delays(scenario, plan, changed).items():
        minutes += sum(causes)
        on_board = scenario.on_board(name)
        for cause, late in zip(CAUSES, causes):
            parts[cause] += late * on_board / 1000
    groups = list(unseated(scenario, plan))
    figures: dict[str, Any] = {
        "saved": sum(row.passengers for row in plan.reassigned),
        "unseated": sum(left for _, left in groups),
        "weighted_delay": round(sum(parts.values()), 6),
        "delay": minutes,
        "parts": {cause: round(part, 6) for cause, part in parts.items()},
    }
    if any(group.priority != 1 for group in scenario.groups):
        figures["worth"] = sum(group.priority * (group.passengers - left) for group, left in groups)
    return figures


def delays(scenario: BreakdownScenario, plan: Plan, trains: Mapping[str, Train]) -> dict[str, list[float]]:
    """The minutes by which trains are late at their last stations, by cause, for those that are.

    Where a train loses time for two reasons at once, the earlier of CAUSES has it.
    """
    settings, boarding = scenario.railway.settings, scenario.failure.boarding
    queued = _queue(scenario, trains)
    found: dict[str, list[float]] = {}
    for name, train in trains.items():
        planned = scenario.railway.trains[name].calls
        late = train.calls[-1].arrival - planned[-1].arrival
        if not late or (name == scenario.broken.id and not scenario.failure.resumes):
            continue
        served = {row.destination for row in plan.reassigned if row.train == train.id and row.passengers}
        served |= {scenario.section[1]} if served else set()
        calls = list(zip(train.calls[1:-1], planned[1:-1]))
        extra = sum(call.stop and not due.stop for call, due in calls)
        dwells = [due.departure - due.arrival for _, due in calls if due.stop and due.station in served]
        found[name] = []
        for claim in (
            queued.get(name, 0.0),
            extra * (settings.brake + boarding + settings.accelerate),
            sum(max(boarding - dwell, 0) for dwell in dwells),
        ):
            found[name].append(min(claim, max(late, 0)))
            late -= found[name][-1]
        found[name].append(late)
    return found


def _queue(scenario: BreakdownScenario, trains: Mapping[str, Train]) -> dict[str, float]:
    """How late trains would reach `to` if they only queued behind the broken one, in the plan's order."""
    railway = scenario.railway
    arrivals = sorted(
        (
            trains.get(name, railway.trains[name]).calls[at].arrival,
            railway.trains[name].calls[at].arrival,
            name,
        )
        for name, at in scenario.followers.items()
    )
    clear, leader_due = scenario.failure.end, scenario.broken.calls[scenario.failed_after + 1].arrival
    queued = {scenario.broken.id: clear - leader_due}
    for _, due, name in arrivals:
        gap = (
            due - leader_due if 0 <= due - leader_due < railway.settings.headway else railway.settings.headway
        )
        clear, leader_due = max(due, clear + gap), due
        queued[name] = clear - due
    return queued
