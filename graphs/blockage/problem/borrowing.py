"""What the scenario offers for borrowing."""

import numpy as np

from graphs.arrays import Flags, Longs
from instances.blockage.scenario import BlockageScenario


def borrow_weights(scenario: BlockageScenario) -> Longs:
    """[borrow limits, stations, values] the units that a borrowed composition counts against each."""
    covered, units = _covered_units(scenario)
    return covered.astype(np.int64) @ units


def on_offer(scenario: BlockageScenario) -> Flags:
    """[stations, values] the compositions of which some limit covers each unit, and no limit is too low."""
    covered, units = _covered_units(scenario)
    most = np.array([cap.most for cap in scenario.borrow_limit]).reshape(-1, 1, 1)
    return (~covered.any(axis=0) @ units == 0) & (borrow_weights(scenario) <= most).all(axis=0)


def _covered_units(scenario: BlockageScenario) -> tuple[Flags, Longs]:
    """[borrow limits, stations, unit types] what each covers; and [unit types, values] the units in each."""
    railway, types = scenario.railway, scenario.railway.settings.units
    covered = [
        [[cap.covers(at, u) for u in types] for at in railway.stations] for cap in scenario.borrow_limit
    ]
    units = [[0, *(c.units.count(unit) for c in railway.compositions.values())] for unit in types]
    return (
        np.array(covered, np.bool_).reshape(len(covered), len(railway.stations), len(types)),
        np.array(units, np.int64).reshape(len(types), len(railway.compositions) + 1),
    )
