"""The numbers that steer the blockage search as a whole. A move's own stand beside it.

Times are minutes. Prices are in *typical costs*: about what cancelling one leg costs in the scenario at hand.
"""

from typing import NamedTuple

from graphs.arrays import Floats, floats


class Tuning(NamedTuple):
    moves: float = (
        35.0  # the length of a round, for each trip that its first plan changes; twice that with holds
    )
    hot: float = 0.75  # a round's first temperature, as a share of what a bad move usually costs
    cold: float = 0.025  # and its last
    discount: float = 0.55  # the share of the passengers' cost that is let off at the first temperature
    patience: float = 1.0  # multiplies how far a move's cost may rise before it is given up
    window_mean: float = 24.0  # by which a repair path's time window is widened, on average
    trial: float = (
        3.0  # a move that cancels or adds trains, and is too dear by no more than this, is put on trial
    )
    trial_moves: float = 6.0  # which ends when so many moves in a row have found no better times
    x: Floats = floats([0.0] * 20)


DEAR = 0.7  # typical costs for each changed trip, beyond which the temperature and the patience grow with it
MOST_SCALE = 12.0


def scaled(tuning: Tuning, dearness: float) -> Tuning:
    """The tuning for a scenario whose first plan costs so many typical costs for each trip that it changes.

    A metro's long, full legs are worth many times the typical cost, which counts few passengers.
    """
    scale = min(max(dearness / DEAR, 1.0), MOST_SCALE)
    return tuning._replace(hot=scale * tuning.hot, patience=scale * tuning.patience)
