"""The legs of a planned train: the parts that can be cancelled, or given other units, one by one."""

from itertools import pairwise

from instances.blockage.recovery import Leg
from instances.blockage.scenario import BlockageScenario
from instances.railway import Train


def legs_of_train(scenario: BlockageScenario, train: Train) -> list[Leg]:
    """A passenger train splits at every turn-back station; an empty one, only at those where it stops."""
    depots, inner = scenario.depots, enumerate(train.calls[1:-1], start=1)
    cuts = [at for at, call in inner if call.station in depots and (call.stop or not train.empty)]
    return [Leg(train.id, *ends) for ends in pairwise([0, *cuts, len(train.calls) - 1])]
