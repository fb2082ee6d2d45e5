"""The trains that are inside a blocked stretch when it is reported, for the controller to confirm."""

from collections.abc import Iterator

from evaluators.blockage.checker.day import Day
from evaluators.blockage.checker.stretch import crossings
from heur.blockage.orders.waits import title
from heur.kinds import Order
from heur.updates.orders import CONFIRM
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time


def exempt_orders(scenario: BlockageScenario, day: Day) -> Iterator[Order]:
    """Those inside at `now`. A replan adds any that the earlier plan let in, not knowing of the blockage."""
    railway, now, past = scenario.railway, scenario.latest_now, scenario.past
    told_until = now if past is None or past.plan.now is None else past.plan.now
    for blockage in scenario.blockage:
        found = crossings(scenario, day, blockage)
        for one in found:
            is_opposed = any(
                other.forward != one.forward and other.entry < now <= other.exit for other in found
            )
            if one.entry < scenario.now <= one.exit:
                time = scenario.now
            elif told_until <= one.entry < now <= one.exit and (is_opposed or not blockage.tracks_left):
                time = now
            else:
                continue
            stretch = "single track" if blockage.tracks_left else "closed stretch"
            text = (
                f"Confirm that {title(railway, one.leg)} can run on to {railway.name(one.destination)}: "
                f"it entered the {stretch} at {railway.name(one.origin)} at {format_time(one.entry)}, "
                "and is still inside."
            )
            yield Order(time, CONFIRM, one.train, one.origin, text)
