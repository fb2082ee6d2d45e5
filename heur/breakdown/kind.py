"""The breakdown as a kind of disruption."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from evaluators.breakdown.checker.check import check, misfits
from evaluators.breakdown.checker.figures import CAUSES, delays, unseated
from evaluators.timetable import between
from evaluators.verdict import Verdict
from heur.breakdown.orders import orders, pins_of
from heur.kinds import Kind, Order, Pins
from instances.breakdown.scenario import BreakdownScenario
from instances.clock import format_time
from instances.files.tables import Output
from instances.plan import Plan

if TYPE_CHECKING:
    from evaluators.batch import Evaluator
    from heur.exact.interface import Exact
    from heur.report.scene import Scene
    from heur.search.interface import Search
    from heur.studies.fronts.tradeoff import Tradeoff


class BreakdownKind(Kind[BreakdownScenario]):
    measure = "weighted_delay"
    baseline_name = "stopping the first trains for every group"

    def describe(self, scenario: BreakdownScenario) -> list[str]:
        railway, failure = scenario.railway, scenario.failure
        sentence = (
            f"{railway.label(failure.train)} fails at {format_time(scenario.now)} on the way from "
            f"{between(railway, *scenario.section)}, and gets there at {format_time(failure.end)}."
        )
        if failure.resumes:
            return [f"{sentence} It then runs on."]
        stranded = f"{scenario.stranded:,} passengers are stranded"
        if scenario.strands_its_load and not scenario.load_is_known:
            stranded = "how many are stranded is not known"
        elif scenario.strands_its_load and scenario.stranded:
            stranded = f"{'an assumed' if railway.assumed else 'about'} {stranded}"
        return [f"{sentence} It goes no further; {stranded}."]

    def check(self, scenario: BreakdownScenario, plan: Plan) -> Verdict:
        return check(scenario, plan)

    def misfits(self, scenario: BreakdownScenario) -> list[str]:
        return list(misfits(scenario))

    def batch_evaluator(self, scenario: BreakdownScenario) -> "Evaluator":
        from evaluators.breakdown.batch import BreakdownEvaluator

        return BreakdownEvaluator(scenario.solvable())

    def search(self, scenario: BreakdownScenario, seed: int) -> "Search":
        from heur.breakdown.search import BreakdownSearch

        return BreakdownSearch(scenario, seed)

    def scene(self, scenario: BreakdownScenario, plan: Plan, verdict: Verdict) -> "Scene":
        from heur.breakdown.figures import scene

        return scene(scenario, plan, verdict)

    def exact(self, scenario: BreakdownScenario) -> "Exact":
        from heur.breakdown.exact import BreakdownExact

        return BreakdownExact(scenario.solvable())

    def tradeoff(self) -> "type[Tradeoff]":
        from heur.breakdown.front import BreakdownTradeoff

        return BreakdownTradeoff

    def compares_with_kernels(self, scenario: BreakdownScenario) -> bool:
        return True

    def baseline(self, scenario: BreakdownScenario) -> Plan:
        from heur.breakdown.baseline import dispatchers_plan

        return dispatchers_plan(scenario)

    def orders(self, scenario: BreakdownScenario, plan: Plan) -> list[Order]:
        return orders(scenario, plan)

    def pins(self, scenario: BreakdownScenario, plan: Plan, orders: Sequence[Order]) -> list[Pins]:
        return [pins_of(scenario, order) for order in orders]

    def sparing_orders(self, scenario: BreakdownScenario, verdict: Verdict, orders: int) -> BreakdownScenario:
        return scenario.replace(breakdown=[scenario.given["breakdown"][0] | {"alpha": 0}])

    def figures(self, verdict: Verdict) -> dict[str, float]:
        figures = verdict.figures
        worth = {"Worth saved": float(figures["worth"])} if "worth" in figures else {}
        return {
            "Passengers saved": figures["saved"],
            **worth,
            "Left without a seat": figures["unseated"],
            "Weighted delay": figures["weighted_delay"],
            **{f"  {cause.replace('_', ' ')}": part for cause, part in figures["parts"].items()},
            "Minutes late, all trains": figures["delay"],
            **({"Order change": float(figures["order_change"])} if "order_change" in figures else {}),
        }

    def gain(self, verdict: Verdict, baseline: Verdict) -> str:
        before = baseline.figures["weighted_delay"]
        less = before - verdict.figures["weighted_delay"]
        more = verdict.figures["saved"] - baseline.figures["saved"]
        share = f" ({abs(less) / before:.0%})" if before else ""
        saved = f"{abs(more):,} {'more' if more > 0 else 'fewer'}" if more else "as many"
        return f"{abs(less):,.2f} {'less' if less >= 0 else 'more'} weighted delay{share}, with {saved} saved"

    def tables(self, scenario: BreakdownScenario, plan: Plan) -> dict[str, Output]:
        name = scenario.railway.name
        groups = [
            (group.destination, name(group.destination), group.name, group.priority, group.passengers, left)
            for group, left in unseated(scenario, plan)
        ]
        late = delays(scenario, plan, {train.planned: train for train in plan.trains})
        return {
            "stranded": Output(
                ("destination", "name", "group", "priority", "passengers", "unseated"), groups
            ),
            "delays": Output(
                ("train", "delay", *CAUSES), [(train, sum(by), *by) for train, by in late.items()]
            ),
        }


KIND = BreakdownKind()
