"""Pages for many plans at once: a front and a sweep. Each is drawn from its table."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple
from urllib.parse import quote

from heur.kinds import kind_of
from heur.report.charts import Chart, number_text
from heur.report.page import render
from heur.report.study_charts import Record, effects_chart, front_chart, heading, is_number, sweep_charts
from heur.studies.sweeps.effects import effects_of
from instances.railway import Railway
from instances.scenario import Scenario

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

MOST_ROWS = 2000


class Cell(NamedTuple):
    text: str
    value: float | None = None  # to sort by
    link: str = ""


def front_figure(table: "pd.DataFrame", x: str, y: str, colour: str | None = None) -> "Figure":
    return front_chart(_records(table), x, y, colour).figure()


def front_page(
    scenario: Scenario, table: "pd.DataFrame", x: str, y: str, colour: str | None = None, linked: bool = True
) -> str:
    records = _records(table)
    charts = [front_chart(records, x, y, colour)] if records else []
    told = "No plan here beats another in every objective." if records else "No plan obeys the rules."
    lead = [*kind_of(scenario).describe(scenario), told]
    return _page(
        scenario.railway, "Trade-off front", lead, "plan", records, list(table.columns), charts, linked
    )


def sweep_figures(scenario: Scenario, table: "pd.DataFrame", varied: Sequence[str]) -> dict[str, "Figure"]:
    """The figures of a sweep's page, by title. `varied` names the columns to compare the runs by."""
    charts = sweep_charts(_records(table), varied, _measures(scenario, table))
    return {chart.title: chart.figure() for chart in charts}


def sweep_page(scenario: Scenario, table: "pd.DataFrame", varied: Sequence[str], linked: bool = True) -> str:
    records, measures = _records(table), _measures(scenario, table)
    first = [name for name in ("run", "plan", *varied, "feasible", *measures) if name in table]
    # A figure that is the same in every run says nothing about the sweep.
    rest = [name for name in table.columns if len({str(row[name]) for row in records}) > 1]
    rest += ["error"] if any(row.get("error") for row in records) else []
    lead = [*kind_of(scenario).describe(scenario), f"Varied: {', '.join(varied) or 'nothing'}."]
    charts, columns = sweep_charts(records, varied, measures), list(dict.fromkeys(first + rest))
    if measures and (found := _records(effects_of(table, varied, measures[0]))):
        charts.insert(0, effects_chart(found, measures[0]))
    return _page(scenario.railway, "Sweep", lead, "run", records, columns, charts, linked, verbatim=varied)


def _measures(scenario: Scenario, table: "pd.DataFrame") -> list[str]:
    """The headline figure, and the passengers saved where that is set against it."""
    return [name for name in (kind_of(scenario).measure, "saved") if name in table]


def _records(table: "pd.DataFrame") -> list[Record]:
    """The rows, with None for whatever is missing."""
    rows = table.astype(object).where(table.notna(), None).to_dict("records")
    return [{str(name): value for name, value in row.items()} for row in rows]


def _page(
    railway: Railway,
    subject: str,
    lead: list[str],
    noun: str,
    records: list[Record],
    columns: list[str],
    charts: list[Chart],
    linked: bool,
    verbatim: Sequence[str] = (),
) -> str:
    shown = [name for name in columns if any(row[name] not in (None, "") for row in records)]
    failed = sum(bool(row.get("error")) for row in records)
    unsound = sum(not row.get("feasible", True) and not row.get("error") for row in records)
    counts = {f"{noun.capitalize()}s": len(records), "Feasible": len(records) - failed - unsound}
    counts |= {label: count for label, count in (("Not feasible", unsound), ("Failed", failed)) if count}
    cents = {name for name in shown if any(is_number(row[name]) and row[name] % 1 for row in records)}
    rows = [
        (
            not row.get("feasible", True),
            [
                link_to(row[name], linked)
                if name == "plan"
                else cell_of(row[name], name in cents, name in verbatim)
                for name in shown
            ],
        )
        for row in records[:MOST_ROWS]
    ]
    headings = [
        (name if name in verbatim else heading(name), any(is_number(row[name]) for row in records))
        for name in shown
    ]
    lead = [*lead, railway.assumption] if railway.assumption else lead
    content = {"subject": subject, "lead": lead, "counts": counts, "headings": headings, "rows": rows}
    more = {"left_out": len(records) - len(rows), "script": None}
    return render("study.html", [], charts, title=railway.settings.name or "Railway", **content, **more)


def cell_of(value: Any, cents: bool = False, verbatim: bool = False) -> Cell:
    if isinstance(value, bool):
        return Cell("yes" if value else "no")
    if not is_number(value):
        return Cell("" if value is None else str(value))
    return Cell(f"{value:.10g}" if verbatim else f"{value:,.2f}" if cents else number_text(value), value)


def link_to(folder: str | None, linked: bool) -> Cell:
    """Quoted and begun with "./", no folder's name can become the address of anything else."""
    if not folder:
        return Cell("")
    return Cell("Open" if linked else folder, link=f"./{quote(folder)}/report.html" if linked else "")
