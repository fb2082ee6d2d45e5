"""The numbers that steer the blockage search as a whole. A move's own stand beside it.

Prices are in *typical costs*: about what cancelling one leg costs in the scenario at hand.
"""

from typing import NamedTuple

from graphs.blockage.stock.network import Network


class Tuning(NamedTuple):
    moves: float = 35.0  # of a round, for each trip that its first plan changes; twice as many with holds
    hot: float = 0.55  # a round's first temperature, as a share of what a bad move usually costs
    cold: float = 0.05  # a round's last temperature, likewise
    discount: float = 0.55  # the share of the passengers' cost that is let off at the first temperature
    patience: float = 1.25  # multiplies how far a move's cost may rise before the move is given up
    trial: float = 0.0  # a move that cancels or adds trains, and is too dear by no more, is put on trial


# A change on a single-track railway moves crossings all along the line, and its first times are seldom good.
SINGLE_TRACK = Tuning(moves=15.0, hot=3.0, cold=0.05, patience=2.4, trial=4.0)
NO_DELAY = Tuning(trial=0.15)  # where only caught trains can be held
DEAR = 0.7  # the cost for each changed trip beyond which the temperature and the patience grow with it
MOST_SCALE = 12.0


def tuning_for(network: Network) -> Tuning:
    if network.terms.holding:
        return SINGLE_TRACK if network.terms.is_single else Tuning()
    return NO_DELAY if network.trips.may_wait.any() else Tuning()


def scaled(tuning: Tuning, dearness: float) -> Tuning:
    """The tuning for a scenario whose first plan costs so many typical costs for each trip that it changes.

    A metro's long, full legs are worth many times the typical cost, which counts few passengers.
    """
    scale = min(max(dearness / DEAR, 1.0), MOST_SCALE)
    return tuning._replace(hot=scale * tuning.hot, patience=scale**0.5 * tuning.patience)
