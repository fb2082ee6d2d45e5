"""Judging plans: one by the plain checker, or many by the batch evaluator."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from evaluators.crew.checker import with_crew
from evaluators.verdict import Verdict
from heur.crew.judging import with_drivers_found
from heur.kinds import kind_of
from heur.updates.situation import situation_of
from instances.errors import InputError
from instances.plan import Plan, planned_day
from instances.scenario import Scenario

if TYPE_CHECKING:
    from evaluators.batch import Evaluator, Scores


def check(
    scenario: Scenario, plan: Plan | None = None, *, after: Plan | None = None, now: str | None = None
) -> Verdict:
    """Check a plan against every rule, and work out its figures. With no plan, check the planned day.

    A plan from `replan` carries its past, which must be unchanged. With `after`, the plan must instead take
    over from that one, at `now`: by default its own, or else the scenario's.
    """
    kind = kind_of(scenario)
    plan = planned_day(scenario.railway) if plan is None else plan
    scenario = situation_of(scenario, plan, after, now)
    return with_crew(scenario, plan, kind.check_whole_day(scenario, plan))


def evaluator(scenario: Scenario) -> "Evaluator":
    """The scenario's batch evaluator, for scoring batch after batch: `encode`, then `evaluate`."""
    kind = kind_of(scenario)
    if not scenario.railway.shifts:
        return kind.evaluator(scenario)
    from evaluators.one_by_one import OneByOne

    def as_plan(decisions: Any) -> Plan:
        plan = kind.as_plan(scenario, decisions)
        return plan if plan is decisions else with_drivers_found(scenario, plan)[0]

    return OneByOne(as_plan, lambda plan: with_crew(scenario, plan, kind.check(scenario, plan)))


def evaluate(scenario: Scenario, plans: Iterable[Plan]) -> "Scores":
    """Feasibility and figures of many plans, in one compiled call."""
    judge, plans = evaluator(scenario), list(plans)
    if scenario.past is None and any(isinstance(plan, Plan) and plan.past for plan in plans):
        raise InputError("a replan is scored with its past: pass its result's scenario, or use check")
    if scenario.realtime is None and any(isinstance(plan, Plan) and plan.realtime for plan in plans):
        raise InputError("a plan is scored with its trip updates: pass its result's scenario, or use check")
    return judge.evaluate(judge.encode(plans))
