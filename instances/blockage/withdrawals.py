"""Units that may not be used: those of `[[withdrawn]]`, and those of a failed train."""

import math
from collections import Counter
from typing import NamedTuple

from instances.blockage.failures import Failure, ready_steps
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.plan import planned_day


class Withdrawal(NamedTuple):
    """Standing compositions that are not ready in a period. One for the rest of the day has no finite end.

    A `number` below zero is for those that are ready though the plan does not bring them.
    """

    station: str
    composition: str
    number: int
    start: float
    end: float
    stands: bool = True  # they go on taking room


@remembered
def withdrawals(scenario: BlockageScenario) -> tuple[Withdrawal, ...]:
    """Those of standing stock. A train that fails at its origin has its units taken out there."""
    found = [
        Withdrawal(one.station, one.composition, one.count, max(one.start, scenario.now), end)
        for one in scenario.withdrawn
        if (end := one.end if one.end < scenario.end_of_day else math.inf) > scenario.now
    ]
    for failure in (one for one in scenario.failures if one.ends_at == 0):
        start = _first_there(scenario, failure)
        found.append(Withdrawal(failure.tow[0], failure.composition, 1, start, math.inf, stands=False))
    for station, composition, start, end in scenario.realtime.covers if scenario.realtime else ():
        found.append(
            Withdrawal(station, composition, -1, start, end if end < scenario.end_of_day else math.inf)
        )
    return tuple(found)


def _first_there(scenario: BlockageScenario, failure: Failure) -> float:
    """When the units of a train that has failed before setting out are first ready at its origin."""
    railway, start = scenario.railway, max(failure.start, scenario.now)
    origin = railway.trains[failure.train].calls[0]
    moves = ready_steps(railway, planned_day(railway), (origin.station, failure.composition), failure.train)
    latest = max(origin.departure, start)
    times = sorted({start, *(time for time, _ in moves if start < time < latest)})
    return next((time for time in times if sum(n for when, n in moves if when <= time) > 0), latest)


def compositions_out_of_service(scenario: BlockageScenario) -> Counter[str]:
    """Those that are out for the rest of the day."""
    gone = Counter(one.composition for one in scenario.failures if one.ends_at)
    for one in (one for one in withdrawals(scenario) if one.end == math.inf and one.number > 0):
        gone[one.composition] += one.number
    return gone


def units_out_of_service(scenario: BlockageScenario) -> int:
    """So many may lack at night at no cost."""
    compositions, gone = scenario.railway.compositions, compositions_out_of_service(scenario)
    return sum(len(compositions[name].units) * count for name, count in gone.items())
