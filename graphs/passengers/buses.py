"""Replacement buses as passengers see them: small trains along the line that they replace."""

from collections.abc import Iterable, Sequence

import numpy as np

from graphs.arrays import Records, floats, records
from graphs.passengers.passages import PASSAGE, lengths_of, passages_of
from instances.blockage.buses import beside_the_line, fleet_numbers, fleets_of, trips_of
from instances.blockage.scenario import BlockageScenario, Buses
from instances.clock import round_up
from instances.plan import Bus
from instances.railway import Call
from instances.scenario import Scenario


def bus_passages(scenario: Scenario, buses: Sequence[Bus]) -> Records:
    """Buses that make the same trip count as one, with all their seats."""
    if not buses or not isinstance(scenario, BlockageScenario):
        return records(0, PASSAGE)
    fleets, seats = fleets_of(scenario), dict[tuple[Call, ...], float]()
    for bus, number in zip(buses, fleet_numbers(scenario, buses)):
        capacity = Buses.model_fields["capacity"].default if number is None else fleets[number].capacity
        for trip in trips_of(bus):
            seats[trip] = seats.get(trip, 0) + capacity
    return trip_passages(scenario, sorted(seats.items()))


def trip_passages(scenario: BlockageScenario, trips: Iterable[tuple[Sequence[Call], float]]) -> Records:
    """For trips with their seats. The bus stop is `change_minutes` from the platform, on either way."""
    step = scenario.railway.settings.step
    runs = [(train, seats) for trip, seats in trips for train in beside_the_line(scenario, "", trip)]
    trains = [train for train, _ in runs]
    passages = passages_of(scenario.railway, trains)
    walk = round(round_up(scenario.travel.change_minutes, step) / step)
    passages.departure, passages.arrival = (passages.departure - walk).clip(0), passages.arrival + walk
    passages.is_bus, passages.seats = (
        True,
        np.repeat(floats([seats for _, seats in runs]), lengths_of(trains)),
    )
    return passages
