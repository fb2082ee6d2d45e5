"""The legs of a planned train: the parts that can be cancelled, or given other units, one by one."""

from collections.abc import Sequence
from itertools import pairwise

from instances.blockage.scenario import BlockageScenario
from instances.railway import Call, Train
from instances.recovery import Leg


def legs_of_train(scenario: BlockageScenario, train: Train) -> list[Leg]:
    return [Leg(train.id, *ends) for ends in pairwise(leg_ends(scenario, train.calls, train.empty))]


def leg_ends(scenario: BlockageScenario, calls: Sequence[Call], empty: bool) -> list[int]:
    """A passenger train splits at every turn-back station; an empty one, only at those where it stops."""
    depots, inner = scenario.depots, enumerate(calls[1:-1], start=1)
    return [
        0,
        *[at for at, call in inner if call.station in depots and (call.stop or not empty)],
        len(calls) - 1,
    ]
