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
            way = f"from {name(failure.bypass[0])} {format_time(leg.calls[at].departure)} to {name(failure.bypass[-1])}"
            text = f"{capital(title(railway, leg))} passes {failed} on the other track, {way}."
            yield Order(leg.calls[at].departure, "pass on other track", leg.train, failure.bypass[0], text)
        for run in (run for run in day.retired if run.train == failure.train):
            place, time = run.calls[-1].station, max(run.arrival, scenario.now)
            text = f"{capital(failed)} ends at {name(place)}: put its passengers off, and take it out of service."
            text = text.replace("put its passengers off, and ", "") if run.empty else text
            yield Order(time, "take out", run.train, place, text)
    for station, composition, number, start, end, _ in day.withdrawals:
        until = "for the day" if end == math.inf else f"until {format_time(end)}"
        text = f"Take {number} × {composition} out of service at {name(station)} {until}."
        yield Order(start, "take out", "", station, text)
