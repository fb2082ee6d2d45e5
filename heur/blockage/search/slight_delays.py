"""Where trains are only a minute or two late, a controller holds others for them, and does nothing more.

By the prices alone a cancellation can be cheaper, since a one-minute hold an hour later makes the recovery an
hour longer. So the search surcharges all that is not a hold, and does it only where holds give no plan.
"""

import numpy as np

from graphs.arrays import Floats
from graphs.blockage.stock.network import Network
from instances.blockage.scenario import BlockageScenario

SLIGHT = 2  # minutes


def is_slight(scenario: BlockageScenario) -> bool:
    """Whether slightly late trains are all that is wrong, and others may wait for them."""
    is_alone = bool(scenario.late) and not (
        scenario.disruptions or scenario.failures or scenario.withdrawn or scenario.is_bound
    )
    return is_alone and scenario.max_delay > 0 and all(late.minutes <= SLIGHT for late in scenario.late)


def surcharges(network: Network) -> Floats:
    """What to add to `network.price`: more than any hold can cost, and less than a broken rule."""
    price, penalty = network.price, network.terms.penalty
    is_change = np.arange(price.shape[1]) != network.trips.planned[:, None]
    return np.asarray(penalty / 4 * (is_change & (price < penalty)), float)
