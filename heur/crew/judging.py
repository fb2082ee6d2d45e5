"""Plans that were made for the trains alone, completed and judged. Kernels load only if there are shifts."""

from evaluators.crew.checker import with_crew
from evaluators.verdict import Verdict
from heur.kinds import kind_of, simple_plan
from heur.updates.names import issued
from instances.plan import Plan
from instances.scenario import Scenario


def with_drivers_found(scenario: Scenario, plan: Plan) -> tuple[Plan, Verdict]:
    verdict = kind_of(scenario).check(scenario, plan)
    if scenario.railway.shifts and verdict.figures:
        from heur.crew.staffing import staffed

        plan = issued(scenario, staffed(scenario, issued(scenario, plan)))
    return plan, with_crew(scenario, plan, verdict)


def by_the_simple_rule(scenario: Scenario) -> tuple[Plan, Verdict]:
    plan = simple_plan(scenario)
    verdict = kind_of(scenario).check(scenario, plan)
    if scenario.railway.shifts and verdict.figures:
        from heur.crew.staffing import simple_plan_with_crew

        plan = simple_plan_with_crew(scenario)
    return plan, with_crew(scenario, plan, verdict)
