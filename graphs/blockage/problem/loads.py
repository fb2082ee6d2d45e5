"""The loads as rows: passengers who want to enter a section in a period, against the seats that do."""

from collections.abc import Sequence

import numpy as np

from graphs.arrays import Floats, Longs, Records, floats, records, spans, within
from graphs.blockage.problem.day import Day, names_of, steps
from instances.blockage.scenario import BlockageScenario
from instances.railway import Load

LOAD = np.dtype(
    [
        ("unseated", np.float64),  # with no further decision; below 0, spare seats
        ("price", np.float64),
        ("section", np.int64),
        ("start", np.int64),
        ("end", np.int64),
    ]
)


def seats_of(scenario: BlockageScenario) -> Floats:
    return floats([0, *(composition.capacity for composition in scenario.railway.compositions.values())])


def new_loads(
    scenario: BlockageScenario,
    day: Day,
    periods: tuple[Longs, Longs, Longs],
    passengers: Floats,
    price: Floats,
) -> Records:
    """Rows for some passengers. `periods` are their sections, first steps and ends."""
    rows, legs = records(len(passengers), LOAD), day.legs
    (rows.section, rows.start, rows.end), rows.price = periods, price
    counts = (legs.last - legs.first) * ~legs.empty
    carried, seats = spans(legs.first, counts), np.repeat(seats_of(scenario)[legs.composition], counts)
    kept = np.flatnonzero(np.isin(day.times.section[carried], rows.section))
    passage, row = within(
        day.times.section[carried[kept]].astype(np.int64), day.times.enters[carried[kept]], *periods
    )
    rows.unseated = passengers - np.bincount(row, seats[kept[passage]], len(rows))
    return rows


def load_rows(scenario: BlockageScenario, day: Day, loads: Sequence[Load]) -> Records:
    sections = names_of(scenario.railway).sections
    section = np.array([sections[load[0], load[1]] for load in loads], np.int64)
    start, end = (steps(scenario, [load[column] for load in loads]) for column in (2, 3))
    passengers, price = floats([load[4] for load in loads]), np.full(len(loads), float(scenario.costs.denied))
    return new_loads(scenario, day, (section, start, end), passengers, price)


def denied_cost(loads: Records) -> float:
    return float(np.maximum(loads.unseated, 0) @ loads.price)
