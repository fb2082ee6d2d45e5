"""The rules and the cost of replacement buses."""

from collections.abc import Iterator
from itertools import pairwise

from evaluators.verdict import Violation
from instances.blockage.buses import fleet_numbers, fleets_of
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.plan import Bus, Plan
from instances.roads import road_minutes

RULE = "bus"


def bus_faults(scenario: BlockageScenario, plan: Plan) -> list[Violation]:
    """What makes the buses no part of a plan of this railway."""
    faults = [
        Violation(RULE, "", "", None, f"bus {bus.id} has no stop") for bus in plan.buses if not bus.calls
    ]
    return faults + [
        Violation(RULE, "", call.station, call.arrival, f"bus {bus.id} stops here, which is no station")
        for bus in plan.buses
        for call in bus.calls
        if call.station not in scenario.railway.stations
    ]


def bus_findings(scenario: BlockageScenario, plan: Plan) -> Iterator[Violation | str]:
    for bus, fleet in zip(plan.buses, fleet_numbers(scenario, plan.buses)):
        yield from _drive_violations(scenario, bus)
        if fleet is None:
            yield _without_a_fleet(scenario, bus)
    yield from _past_violations(scenario, plan)
    if scenario.buses and not plan.buses and not (scenario.costs.lost_time and scenario.railway.demand):
        yield "buses are sent only to save lost minutes; that needs demand.csv and a price for lost_time."


def bus_hours(plan: Plan) -> float:
    return sum(max(bus.calls[-1].arrival - bus.calls[0].departure, 0) for bus in plan.buses) / 60


def _drive_violations(scenario: BlockageScenario, bus: Bus) -> Iterator[Violation]:
    railway = scenario.railway
    for call in bus.calls:
        if call.departure < call.arrival:
            cause = f"bus {bus.id} departs before it arrives"
            yield Violation(RULE, "", railway.name(call.station), call.departure, cause)
    for here, there in pairwise(bus.calls):
        needed = road_minutes(railway, here.station, there.station)
        if (given := there.arrival - here.departure) < needed - 1e-6:
            goal = railway.name(there.station)
            cause = f"bus {bus.id} has {given:g} min to {goal}, and the road takes {needed:g}"
            yield Violation(RULE, "", railway.name(here.station), here.departure, cause)


def _without_a_fleet(scenario: BlockageScenario, bus: Bus) -> Violation:
    fleets, call = fleets_of(scenario), bus.calls[0]
    serving = [fleet for fleet in fleets if all(call.station in fleet.stations for call in bus.calls)]
    if not fleets:
        cause = "runs, but the scenario has no [[buses]]"
    elif not serving:
        call = next(call for call in bus.calls if call.station not in fleets[0].stations)
        cause = "stops here, and no [[buses]] have all of its stations"
    elif not any(fleet.allows(bus) for fleet in serving):
        cause = f"starts before it is ready, at {format_time(min(fleet.ready for fleet in serving))}"
    else:
        cause = f"is one too many: there are {sum(fleet.size for fleet in serving if fleet.allows(bus))}"
    return Violation(RULE, "", scenario.railway.name(call.station), call.departure, f"bus {bus.id} {cause}")


def _past_violations(scenario: BlockageScenario, plan: Plan) -> Iterator[Violation]:
    """A bus that has left a stop is settled as far as the next."""
    if (past := scenario.past) is None:
        return
    was, is_now = (
        {
            (here.departure, bus.id, here.station, there.station, there.arrival)
            for bus in one.buses
            for here, there in pairwise(bus.calls)
            if here.departure < past.now
        }
        for one in (past.plan, plan)
    )
    name = scenario.railway.name
    for drives, cause in ((was - is_now, "was made"), (is_now - was, "was not made")):
        for time, bus, origin, destination, _ in sorted(drives):
            told = f"this drive of bus {bus} to {name(destination)} {cause} before {format_time(past.now)}"
            yield Violation("past", "", name(origin), time, told)
