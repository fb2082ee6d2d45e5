"""The orders that hold for every train: to pass a closed station, and to run slowly."""

from collections.abc import Iterator

from heur.kinds import Order
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time


def standing_orders(scenario: BlockageScenario) -> Iterator[Order]:
    name, now = scenario.railway.name, scenario.now
    for closed in (one for one in scenario.closed_station if one.end > now):
        text = (
            f"All trains pass {name(closed.station)} until {format_time(closed.end)}, at their usual times."
        )
        yield Order(max(closed.start, now), "pass", "", closed.station, text)
    for slow in (one for one in scenario.slow if one.end > now):
        first, last = name(slow.origin), name(slow.destination)
        where = f"from {first} to {last}" if slow.one_way else f"between {first} and {last}"
        text = (
            f"All trains run slowly {where} until {format_time(slow.end)}: allow {slow.minutes:g} min more."
        )
        yield Order(max(slow.start, now), "slow", "", slow.origin, text)
