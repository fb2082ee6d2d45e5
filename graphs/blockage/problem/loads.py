"""The loads as rows: passengers who want to enter a section in a period, against the seats that do."""

from collections.abc import Sequence

import numpy as np

from graphs.arrays import Floats, Longs, Records, floats, records, spans, within
from graphs.blockage.problem.day import Day, names_of, steps
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.railway import Load, Railway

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
    kept = np.flatnonzero(np.isin(day.times.section[carried], rows.section) & day.passages.carries[carried])
    passage, row = within(
        day.times.section[carried[kept]].astype(np.int64), day.times.enters[carried[kept]], *periods
    )
    rows.unseated = passengers - np.bincount(row, seats[kept[passage]], len(rows))
    return rows


def load_rows(scenario: BlockageScenario, day: Day, loads: Sequence[Load]) -> Records:
    railway = scenario.railway
    section, start, end, passengers = (
        railway_loads(railway) if loads is railway.loads else _columns(railway, loads)
    )
    periods = section.astype(np.int64), steps(scenario, start), steps(scenario, end)
    return new_loads(scenario, day, periods, passengers, np.full(len(loads), float(scenario.costs.denied)))


@remembered
def railway_loads(railway: Railway) -> Floats:
    return _columns(railway, railway.loads)


def _columns(railway: Railway, loads: Sequence[Load]) -> Floats:
    """[4, loads] section, start, end and passengers."""
    sections = names_of(railway).sections
    return floats([(sections[load[:2]], *load[2:]) for load in loads]).reshape(-1, 4).T


def denied_cost(loads: Records) -> float:
    return float(np.maximum(loads.unseated, 0) @ loads.price)
