"""What passengers expect before they know a plan: that the legs which hit a blockage are cancelled."""

from collections.abc import Iterator

from evaluators.blockage.checker.day import legs_by_train, read_day
from evaluators.blockage.checker.stretch import Crossing, crossings
from instances.blockage.scenario import BlockageScenario
from instances.plan import planned_day
from instances.recovery import Leg


def _may_cancel(scenario: BlockageScenario, leg: Leg) -> bool:
    train = scenario.railway.trains[leg.train]
    kept = train.line in scenario.keep_lines and not train.empty
    return not kept and scenario.now <= train.calls[leg.first].departure < scenario.recover_by


def legs_that_hit(scenario: BlockageScenario) -> frozenset[Leg]:
    """The legs that would enter a closure, or that lose their turn on a single track."""
    day = read_day(scenario, planned_day(scenario.railway))
    hit: set[Leg] = set()
    for blockage in sorted(scenario.blocked, key=lambda blockage: blockage.tracks_left):
        due = [one for one in crossings(scenario, day, blockage) if _leg_of(scenario, one) not in hit]
        free = [one for one in due if _may_cancel(scenario, _leg_of(scenario, one))]
        losers = _out_of_turn(free, [one for one in due if one not in free]) if blockage.tracks_left else free
        hit |= {_leg_of(scenario, one) for one in losers}
    return frozenset(hit)


def _leg_of(scenario: BlockageScenario, crossing: Crossing) -> Leg:
    return next(leg for leg in legs_by_train(scenario)[crossing.train] if leg.first == crossing.leg.first)


def _out_of_turn(free: list[Crossing], running: list[Crossing]) -> Iterator[Crossing]:
    """First come, first served; but the direction that is ahead gives way, or stock would pile up."""
    for index, one in enumerate(free):
        lead = sum(1 if other.forward == one.forward else -1 for other in running if other.entry <= one.entry)
        rivals = running
        if lead > 0:
            rivals = running + [
                later for later in free[index + 1 :] if later.entry <= one.exit and not _meets(later, running)
            ]
        if _meets(one, rivals):
            yield one
        else:
            running.append(one)


def _meets(one: Crossing, others: list[Crossing]) -> bool:
    opposed = (other for other in others if other.forward != one.forward and other.train != one.train)
    return any(other.entry <= one.exit and one.entry <= other.exit for other in opposed)
