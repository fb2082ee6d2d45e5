"""Judging plans: one by the plain checker, or many by the batch evaluator."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from evaluators.verdict import Verdict
from heur.kinds import kind_of
from instances.plan import Plan, planned_day
from instances.scenario import Scenario

if TYPE_CHECKING:
    from evaluators.batch import Evaluator, Scores


def check(scenario: Scenario, plan: Plan | None = None) -> Verdict:
    """Check a plan against every rule, and work out its figures. With no plan, check the planned day."""
    return kind_of(scenario).check(scenario, planned_day(scenario.railway) if plan is None else plan)


def evaluator(scenario: Scenario) -> "Evaluator":
    """The scenario's batch evaluator, for scoring batch after batch: `encode`, then `evaluate`."""
    return kind_of(scenario).evaluator(scenario)


def evaluate(scenario: Scenario, plans: Iterable[Plan]) -> "Scores":
    """Feasibility and figures of many plans, in one compiled call."""
    judge = evaluator(scenario)
    return judge.evaluate(judge.encode(plans))
