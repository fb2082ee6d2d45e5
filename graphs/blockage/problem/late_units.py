"""The late trains' units in the problem's numbers."""

import numpy as np

from graphs.arrays import Longs, Records
from graphs.blockage.passages import NEVER
from graphs.blockage.problem.day import calls_of, leg_number, names_of, steps
from instances.blockage.late_units import free_from, late_units
from instances.blockage.scenario import BlockageScenario

# As `LateUnits`. `brought_by` and `unless` are legs, or -1; `made_at` is the step of a shunt, or NEVER.
LATE_UNITS = np.dtype(
    [(name, np.int64) for name in ("station", "value", "start", "end", "brought_by", "made_at", "unless")]
)


def late_unit_records(scenario: BlockageScenario) -> Records:
    names = names_of(scenario.railway)
    rows = [
        (
            names.stations[units.station],
            names.compositions[units.composition],
            *steps(scenario, (units.start, units.end)),
            -1 if units.brought_by is None else leg_number(scenario, units.brought_by),
            NEVER if units.made_by is None else steps(scenario, units.made_by.time),
            -1 if units.unless is None else leg_number(scenario, units.unless),
        )
        for units in late_units(scenario)
    ]
    return np.array(rows, LATE_UNITS).view(np.recarray)


def set_back_from(scenario: BlockageScenario) -> Longs:
    """[calls] the first step at which the units of a train that ends at a call may leave again."""
    calls, numbers = calls_of(scenario.railway), names_of(scenario.railway).trains
    free = np.full(len(calls.train), -NEVER)
    for train, late in scenario.late_minutes.items():
        own = steps(scenario, [free_from(scenario, train, at) for at in range(max(late) + 1)])
        free[calls.first[numbers[train]] + np.arange(len(own))] = own
    return free
