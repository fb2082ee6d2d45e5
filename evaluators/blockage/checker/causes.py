"""Which keys of a scenario stand in the way of mending a violation."""

from collections.abc import Iterator

from evaluators.verdict import Violation
from instances.blockage.scenario import BlockageScenario

# A train that breaks one of these could be cancelled or held, unless a key says otherwise.
_AVOIDABLE = {"closure", "single track", "headway", "tracks", "layout", "stock", "room", "max_delay"}
_AVOIDABLE |= {"closed station"}


def with_cause(scenario: BlockageScenario, violation: Violation) -> Violation:
    return violation._replace(cause="; ".join([violation.cause, *_keys(scenario, violation)]))


def _keys(scenario: BlockageScenario, violation: Violation) -> Iterator[str]:
    train = scenario.railway.trains.get(violation.train)
    if train is None or violation.rule not in _AVOIDABLE or violation.time is None:
        return
    if violation.time < scenario.now:
        if (scenario.late_trains or scenario.positions) and violation.rule in ("stock", "room"):
            yield "this is before now: set an earlier now, or give each train that was late a [[late]]"
        return
    if train.line in scenario.keep_lines and not train.empty:
        yield f"it cannot be cancelled, since keep_lines has line {train.line}"
    if scenario.slow and not scenario.window_may_grow and violation.time >= scenario.recover_by:
        yield "this is too late for a change: set a later recover_by"
    for number, pin in enumerate(scenario.pin, 1):
        if pin.train == train.id and pin.stop is None:
            yield f"pin[{number}] says {'that it runs' if pin.departure is None else 'when it leaves'}"
    for number, pin in enumerate(scenario.forbid, 1):
        if pin.train == train.id and pin.hold:
            yield f"forbid[{number}] says that it is not held"
