"""The simple rule that a plan is compared with: cancel what hits the blockage, and hold caught trains.

Left at that, later trains would run with units that never arrived, and the cost would be that of a day which
cannot happen. So the rule is followed through, on the track and then with the rolling stock.
"""

from functools import cache
from typing import NamedTuple

from evaluators.blockage.checker.check import check_blockage
from evaluators.blockage.checker.clearing import legs_that_hit, may_cancel
from evaluators.blockage.checker.day import legs_by_train
from evaluators.blockage.checker.pins import cancelled_legs
from evaluators.verdict import Verdict
from heur.blockage.simple_rule.circulation import Circulation
from heur.blockage.simple_rule.dispatching import dispatched
from instances.blockage.recovery import plan_of
from instances.blockage.scenario import DEFAULT_RECOVERY, BlockageScenario
from instances.clock import parse_time
from instances.frozen import remembered
from instances.garbage import no_collecting
from instances.plan import Plan


class Reading(NamedTuple):
    """What the rule leaves open."""

    whole: bool = False  # a train that hits the blockage does not set out at all, rather than turn short
    substitutes: bool = False  # one that lacks its own composition takes another that stands ready
    waits: bool = False  # a caught train waits for a closure to end, rather than set back


class Outcome(NamedTuple):
    standing: tuple[float, ...]  # the less, the better
    plan: Plan
    circulation: Circulation
    verdict: Verdict
    reading: Reading


@remembered
@no_collecting()
def baseline_plan(scenario: BlockageScenario) -> Plan:
    """The rule's plan. A window that may grow is doubled for as long as a rule is broken after its end."""
    outcomes = [_in_window(scenario)]
    while longer := with_more_time(scenario, outcomes[-1].verdict):
        outcomes.append(_in_window(scenario := longer, outcomes[-1].reading))
    return min(outcomes, key=lambda one: one.standing).plan


def with_more_time(scenario: BlockageScenario, verdict: Verdict) -> BlockageScenario | None:
    """The scenario with twice the window, if that may grow and a plan breaks a rule or acts after it."""
    breaks_later = any((one.time or 0) >= scenario.recover_by for one in verdict.violations)
    acts_later = parse_time(verdict.figures.get("recover_by", "00:00")) > scenario.recover_by
    if not (
        (breaks_later or acts_later)
        and scenario.window_may_grow
        and scenario.recover_by < scenario.end_of_day
    ):
        return None
    longer = max(2 * scenario.recover_by - scenario.now, scenario.now + DEFAULT_RECOVERY)
    return scenario.until(min(longer, scenario.end_of_day))


def _in_window(scenario: BlockageScenario, settled: Reading | None = None) -> Outcome:
    """The rule, with each open point settled in turn for the better, so as not to flatter the search."""
    hit, legs = legs_that_hit(scenario), legs_by_train(scenario)
    whole = {leg for train in {leg.train for leg in hit} for leg in legs[train] if may_cancel(scenario, leg)}
    forbidden = {leg for leg in cancelled_legs(scenario) if may_cancel(scenario, leg)}

    @cache
    def outcome(reading: Reading) -> Outcome:
        dispatcher = dispatched(scenario, forbidden | (whole if reading.whole else hit), not reading.waits)
        circulation = Circulation(dispatcher, reading.substitutes)
        circulation.mend()
        return _outcome(circulation, reading)

    best = settled or Reading()
    matters = {
        "waits": bool(outcome(best).circulation.dispatcher.endings),
        "whole": whole != hit,
        "substitutes": len(scenario.railway.compositions) > 1,
    }
    for point in filter(matters.__getitem__, () if settled else matters):
        best = min(best, best._replace(**{point: True}), key=lambda reading: outcome(reading).standing)
    outcome(best).circulation.rebalance()
    return min(outcome(best), _outcome(outcome(best).circulation, best), key=lambda one: one.standing)


def _outcome(circulation: Circulation, reading: Reading) -> Outcome:
    plan = plan_of(circulation.scenario, circulation.recovery())
    verdict = check_blockage(circulation.scenario, plan)
    standing = len(verdict.violations), bool(plan.borrowed), verdict.figures["cost"]
    return Outcome(standing, plan, circulation, verdict, reading)
