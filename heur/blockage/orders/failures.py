"""The orders that follow from a failed train: to pass it, and to take its units out of service."""

import math
from collections.abc import Iterator

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.failures import passers
from heur.blockage.orders.waits import capital, title
from heur.kinds import Order
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time


def failure_orders(scenario: BlockageScenario, day: Day) -> Iterator[Order]:
    railway, name = scenario.railway, scenario.railway.name
    for failure in scenario.failures:
        failed = f"failed train {railway.label(failure.train)}"
        for leg, at in passers(scenario, day, failure):
            first, time = failure.bypass[0], leg.calls[at].departure
            way = f"from {name(first)} {format_time(time)} to {name(failure.bypass[-1])}"
            text = f"{capital(title(railway, leg))} passes {failed} on the other track, {way}."
            yield Order(time, "pass on other track", leg.train, first, text)
        for run in (run for run in day.retired if run.train == failure.train):
            place, passengers = run.calls[-1].station, "put its passengers off, and " * (not run.empty)
            text = f"{capital(failed)} ends at {name(place)}: {passengers}take it out of service."
            yield Order(max(run.arrival, scenario.now), "take out", run.train, place, text)
    for station, composition, number, start, end, _ in (one for one in day.withdrawals if one.number > 0):
        until = "for the day" if end == math.inf else f"until {format_time(end)}"
        text = f"Take {number} × {composition} out of service at {name(station)} {until}."
        yield Order(start, "take out", "", station, text)
