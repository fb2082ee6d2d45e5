"""Which decisions of the plan carried out were issued as orders. The rest were only its outlook."""

import math
from collections.abc import Container
from dataclasses import replace

from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.recovery import Leg, Recovery, Timing


def issued_until(scenario: BlockageScenario) -> float:
    """What has begun by the replan's `now` counts as issued, firm or not."""
    return max(scenario.past.plan.firm_until, scenario.latest_now) if scenario.past else math.inf


@remembered
def ordered_trains(scenario: BlockageScenario) -> Container[str]:
    """Those that have had an order. The times of any other are only a forecast, and are free to change."""
    orders = scenario.past.plan.orders if scenario.past else None
    return scenario.railway.trains if orders is None else {order.train for order in orders}


def firm_departures(scenario: BlockageScenario, leg: Leg, timing: Timing) -> tuple[float, ...]:
    """A leg's departures up to the last that was firm; none unless one of those to come is a late one."""
    until, due = issued_until(scenario), scenario.railway.trains[leg.train].calls[leg.first :]
    firm = tuple(departure for departure, _ in timing if departure < until)
    is_order = any(scenario.latest_now <= time != call.departure for time, call in zip(firm, due))
    return firm if is_order else ()


def issued_part(scenario: BlockageScenario, earlier: Recovery) -> Recovery:
    """Its changed legs, added runs and shunts that were issued. Times and stops are all left in."""
    if (until := issued_until(scenario)) == math.inf:
        return earlier

    def departure(leg: Leg) -> float:
        timing = earlier.retimed.get(leg)
        return timing[0][0] if timing else scenario.railway.trains[leg.train].calls[leg.first].departure

    return replace(
        earlier,
        legs={leg: name for leg, name in earlier.legs.items() if departure(leg) < until},
        added_runs=tuple(run for run in earlier.added_runs if run.departure < until),
        added_shunts=tuple(shunt for shunt in earlier.added_shunts if shunt.time < until),
        dropped_shunts=tuple(shunt for shunt in earlier.dropped_shunts if shunt.time < until),
    )
