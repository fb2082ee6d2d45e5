"""The scenario's prices, by the step."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats
from graphs.blockage.problem.day import window_of
from instances.blockage.scenario import BlockageScenario


class Prices(NamedTuple):
    """Those that depend on when trains run, or on more than one trip."""

    swap: float  # where a passenger train runs on, but not through
    delay: float  # for each step by which a run of a passenger train ends late,
    stop_delay: float  # and by which it comes to a stop of weight 1
    missed_stop: float
    order: float  # for a series of legs changed alike, a held run, an added run, or a row of borrowing
    recovery: float  # for each minute up to the start of the last change or hold


def prices_of(scenario: BlockageScenario) -> Prices:
    costs, step = scenario.costs, scenario.railway.settings.step
    late = costs.delay * step, costs.stop_delay * step
    return Prices(*map(float, (costs.swap, *late, costs.missed_stop, costs.order, costs.recovery)))


def change_prices(scenario: BlockageScenario) -> Floats:
    """[window + 1] what a change that starts at each step costs for a step; 0 after the window."""
    step, price = scenario.railway.settings.step, scenario.costs.change_price
    return np.array(
        [*(price(scenario.latest_now + t * step) * step for t in range(window_of(scenario))), 0.0]
    )
