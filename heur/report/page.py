"""A result as an HTML page, and as a block for a notebook."""

import json
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from importlib.metadata import version
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from heur.kinds import kind_of
from heur.output.solution import Solution
from heur.report import strokes
from heur.report.charts import Chart, number_text
from heur.report.figures import Drawing
from heur.report.scene import rival
from instances.clock import format_time
from instances.errors import InputError
from instances.files.folders import refuse_file, write_file
from instances.files.ownership import SEAL, is_page

if TYPE_CHECKING:
    from jinja2 import Environment

MOST_VIOLATIONS = 200
COUNTED = (
    *(strokes.CANCELLED, strokes.SHORT_TURNED, strokes.ADDED, strokes.ADDED_EMPTY),
    *(strokes.RECOMPOSED, strokes.DELAYED),
)


class Row(NamedTuple):
    """A figure of the plan, beside the simple rule's."""

    label: str
    value: float
    simple: float | None


def report_page(
    result: Solution, passengers: bool = False, script: str | None = None, standing: str = ""
) -> str:
    """The whole report. It holds plotly.js, unless `script` is the relative address of a copy.

    `standing` says at its head whether the plan has been issued.
    """
    drawing = Drawing(result, passengers)
    figures = {"diagrams": list(drawing.diagrams.values()), "charts": list(drawing.charts.values())}
    content: dict[str, Any] = figures | _briefing(drawing) | {"standing": standing}
    return render("report.html", script=script, **content)


def notebook_block(result: Solution) -> str:
    """The head of the report, with no script, so that it shows in any notebook and keeps it small."""
    return _templates().get_template("notebook.html").render(_briefing(Drawing(result)))


def render(template: str, diagrams: list[Chart], charts: list[Chart], **content: Any) -> str:
    specs = [{"data": chart.data, "layout": chart.layout} for chart in (*diagrams, *charts)]
    # With no "<" in it, no name can end the script element that holds the figures.
    figures = json.dumps(specs, separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c")
    plotly = plotly_script() if specs and not content.get("script") else ""
    more = {"figures": figures, "plotly": plotly, "version": version("railheur")}
    return _templates().get_template(template).render(content | more, diagrams=diagrams, charts=charts)


def plotly_script() -> str:
    """plotly.js, from the plotly package, which is not imported for it."""
    package = find_spec("plotly")
    if package is None or package.origin is None:
        raise InputError("a report needs plotly, which is not installed; run: pip install plotly")
    return (Path(package.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def refuse_page_file(file: Path) -> None:
    """Every input has another ending, so that a page never takes the place of one."""
    if file.is_dir():
        raise InputError(f"{file}: is a folder; name a file, such as {file / 'report.html'}")
    if file.suffix.casefold() not in (".html", ".htm"):
        raise InputError(f"{file}: a report's name must end in .html")
    refuse_file(file)


def shown_files(folder: Path, *pages: str) -> list[str]:
    """Those of these pages in a folder that are railheur's, and the copy of plotly.js that they share."""
    tests = dict.fromkeys(pages, is_page) | {"plotly.min.js": lambda content: b"plotly.js v" in content[:100]}
    return [
        name
        for name, test in tests.items()
        if (folder / name).is_file() and test((folder / name).read_bytes())
    ]


def write_page(text: str, file: Path) -> None:
    refuse_page_file(file)
    write_file(file, text.replace("</head>", f"<!-- {SEAL} --></head>", 1).encode())


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, FunctionLoader, StrictUndefined

    folder = files("heur.report") / "templates"
    templates = Environment(
        loader=FunctionLoader(lambda name: (folder / name).read_text(encoding="utf-8")),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters |= {"clock": format_time, "number": number_text}
    return templates


def _briefing(drawing: Drawing) -> dict[str, Any]:
    result = drawing.result
    kind, railway, verdict = kind_of(result.scenario), result.scenario.railway, result.verdict
    compared = bool(verdict.figures and result.baseline.figures)
    simple: Mapping[str, float] = kind.figures(result.baseline) if compared else {}
    figures = kind.figures(verdict) if verdict.figures else {}
    rows = {label: Row(label, value, simple.get(label)) for label, value in figures.items()}
    headlines, simulated = [rows[label] for label in drawing.scene.headlines], drawing.passengers
    if simulated is not None:
        usual = simulated.simple_lost_minutes if compared else None
        headlines.append(Row("Lost minutes", simulated.figures["lost_minutes"], usual))
    return {
        "title": railway.settings.name or "Railway",
        "standing": "",
        "now": result.scenario.latest_now,
        "happened": kind.describe(result.scenario),
        "feasible": result.feasible,
        "has_figures": bool(verdict.figures),
        "violations": result.broken_rules[:MOST_VIOLATIONS],
        "violation_count": len(verdict.violations),
        "warnings": [warning[:1].upper() + warning[1:] for warning in verdict.warnings],
        "headlines": headlines,
        "assumption": railway.assumption,
        "counts": _counts(drawing),
        "orders": result.orders,
        "strategy": result.sheets.strategy(),
        "sheets": result.sheets.by,
        "views": result.sheets.views,
        "name": railway.name,
        "listings": [*result.listings, *result.outlook_listings()],
        "next_decision": result.next_decision(),
        "rows": list(rows.values()),
        "rival": rival(result.scenario),
        "replanned": bool(result.scenario.past),
        "rule": result.baseline_name,
        "gain": kind.gain(verdict, result.baseline) if compared else "",
        "rule_breaks": sorted({v.rule for v in result.baseline.violations}) if compared else [],
        "passengers": [] if simulated is None else simulated.lines(),
        "proof": list(result.provenance()),
    }


def _counts(drawing: Drawing) -> dict[str, int]:
    """Trains by what becomes of them. One that runs in part is short-turned, not cancelled."""
    trains = defaultdict(set)
    for stroke in drawing.strokes:
        trains[stroke.meaning].add(stroke.train.id)
    running = {train.planned for train in drawing.result.plan.trains}
    trains[strokes.SHORT_TURNED] = (trains[strokes.CANCELLED] & running) - {drawing.scene.failed}
    trains[strokes.CANCELLED] -= running
    return {meaning: len(trains[meaning]) for meaning in COUNTED if trains[meaning]}
