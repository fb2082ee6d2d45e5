"""What `solve` returns: a solution that can be printed, drawn and written."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from heur.crew.judging import by_the_simple_rule
from heur.kinds import Order, kind_of
from heur.output.briefing import briefing
from heur.output.solution import Solution
from heur.updates.names import issued
from instances.clock import format_time
from instances.files.plans import ORDERS_FILE, orders_text, past_files, plan_tables, write_plan
from instances.files.realtime import realtime_files
from instances.files.tables import Output
from instances.plan import Plan
from instances.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure


@dataclass(frozen=True, repr=False)
class Result(Solution):
    """A plan with the checker's verdict on it. `print(result)` gives the orders and the figures."""

    def simple_rule(self) -> "Result":
        """The simple rule's plan, which may break rules. For a replan, that is to carry on as before."""
        plan, verdict = by_the_simple_rule(self.scenario)
        return Result(self.scenario, issued(self.scenario, plan), verdict)

    def briefing(self, by: str | None = "time") -> str:
        """As text, with the orders by "time", "station", "train" or "driver"; None gives the next ones."""
        return briefing(self, by)

    def frames(self) -> dict[str, "pd.DataFrame"]:
        """Every table that `write` writes, as a DataFrame, by name."""
        return {name: table.frame() for name, table in (plan_tables(self.plan) | self._tables()).items()}

    def figures(self) -> dict[str, "Figure"]:
        """The figures of the report, as plotly objects, by name: the diagrams first."""
        from heur.report.figures import Drawing

        drawing = Drawing(self)
        return {name: chart.figure() for name, chart in (drawing.diagrams | drawing.charts).items()}

    def write_report(self, file: str | Path, passengers: bool = False) -> None:
        """Write the report alone, as one HTML file. With `passengers`, they are simulated for it."""
        from heur.report.page import report_page, write_page

        write_page(report_page(self, passengers), Path(file))

    def write(self, folder: str | Path, report: bool | str = True) -> None:
        """Write the plan folder, whole or not at all; never over an input or a folder that is no plan.

        `report` is whether to write report.html; or the path, from there, of a plotly.js that plans share.
        """
        extras: dict[str, Output | str] = {f"{name}.csv": table for name, table in self._tables().items()}
        extras[ORDERS_FILE] = orders_text(self.all_orders)
        if self.scenario.past:
            extras |= past_files(self.scenario.past)
        if self.scenario.realtime:
            extras |= realtime_files(self.scenario.realtime)
        if report:
            from heur.report.page import report_page

            extras["report.html"] = report_page(self, True, report if isinstance(report, str) else None)
        write_plan(self.plan, Path(folder), self.summary, extras, inputs_of(self.scenario, self.start_from))

    def _tables(self) -> dict[str, Output]:
        orders = {"changes": self._table_of(self.orders)}
        orders |= {"outlook": self._table_of(self.outlook_orders)} if self.outlook_orders else {}
        more = kind_of(self.scenario).tables(self.scenario, self.plan) if self.verdict.figures else {}
        return orders | more | ({} if self.passengers is None else self.passengers.tables())

    def _table_of(self, orders: Sequence[Order]) -> Output:
        name = self.scenario.railway.name
        rows = [(format_time(o.time), o.action, o.train, o.station, name(o.station), o.text) for o in orders]
        return Output(("time", "action", "train", "station", "name", "order"), rows)

    def __repr__(self) -> str:
        return f"Result(feasible={self.feasible}, {kind_of(self.scenario).measure}={self.value})"

    def _repr_html_(self) -> str:
        from heur.report.page import notebook_block

        return notebook_block(self)

    def __str__(self) -> str:
        return self.briefing()


def inputs_of(scenario: Scenario, start_from: Plan | None) -> list[Path]:
    """What a result must not be written over."""
    plans = (start_from, scenario.past and scenario.past.plan)
    return [*scenario.inputs, *(plan.folder for plan in plans if plan and plan.folder)]
