"""The figures of a front and a sweep."""

import math
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from heur.report import charts
from heur.report.charts import Chart, Spec, number_text, safe

Record = dict[str, Any]  # a row of a table

HEADINGS = {
    "recovery_minutes": "Recovery, minutes",
    "peak_changes": "Changes at once",
    "saved": "Passengers saved",
}
# From light to dark in one hue, which reads the same in grey and to every eye.
SCALE = [[0, "#eef5fb"], [0.5, "#7db7dd"], [1, "#08386b"]]


def heading(column: str) -> str:
    words = (
        column.replace("baseline.", "simple rule's ").replace("parts.", "").replace("passengers.lost", "lost")
    )
    return HEADINGS.get(column) or words.replace("_", " ").replace(".", " ").capitalize()


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)


def front_chart(points: Sequence[Record], x: str, y: str, colour: str | None) -> Chart:
    def told(point: Record) -> str:
        figures = (f"{heading(key)}: {number_text(point[key])}" for key in (x, y, colour) if key)
        return "<br>".join([f"<b>Point {point.get('point', '')}</b>", *figures])

    edge = sorted((point for point in points if point.get("frontier", True)), key=lambda point: point[x])
    # A staircase, since no plan is known between two points; it keeps to the side of the worse figures.
    falls = len(edge) > 1 and edge[-1][y] < edge[0][y]
    line = {"color": charts.FAINT, "width": 1.5, "shape": "hv" if falls else "vh"}
    data = [_scatter(edge, x, y) | {"name": "Frontier", "mode": "lines", "line": line, "hoverinfo": "skip"}]
    for supported, name, symbol in (
        (True, "A weighted sum reaches it", "circle"),
        (False, "No weighted sum reaches it", "diamond"),
    ):
        if some := [point for point in points if bool(point.get("supported", True)) == supported]:
            marker = {"symbol": symbol, "size": 12, "line": {"color": charts.INK, "width": 1}}
            marker |= {"color": [p[colour] for p in some], "coloraxis": "coloraxis"} if colour else {}
            marker.setdefault("color", charts.BLUE if supported else charts.ORANGE)
            numbers = {"text": [str(point.get("point", "")) for point in some], "textposition": "top right"}
            hover = {"hovertext": [told(point) for point in some], "hovertemplate": charts.BRIEF}
            look = {"name": name, "legendgroup": name, "mode": "markers+text", "marker": marker}
            data.append(
                _scatter(some, x, y) | numbers | hover | look | {"cliponaxis": False, "showlegend": False}
            )
            # The legend cannot take its colour from a scale, so an empty trace stands in for these points.
            plain = marker | {"color": "white", "coloraxis": None} if colour else marker
            data.append(
                {"type": "scatter", "x": [None], "y": [None]} | look | {"marker": plain, "mode": "markers"}
            )
    across, upward = (charts.amount_axis(heading(key), rangemode="normal") for key in (x, y))
    layout = charts.layout(520, xaxis=across, yaxis=upward, coloraxis=_colour_axis(colour or ""))
    caption = "Each point is a checked plan, with its number in the table."
    return Chart("The front", caption, data, layout, wide=True)


def _scatter(rows: Sequence[Record], x: str, y: str) -> Spec:
    return {"type": "scatter", "x": [row[x] for row in rows], "y": [row[y] for row in rows]}


def _colour_axis(column: str) -> Spec:
    bar = {"title": {"text": heading(column)}, "thickness": 14, "tickformat": ",~r", "outlinewidth": 0}
    return {"colorscale": SCALE, "colorbar": bar}


def sweep_charts(runs: Sequence[Record], varied: Sequence[str], measures: Sequence[str]) -> list[Chart]:
    """Each measure by each varied key, and by the two keys that move it most."""
    found = []
    for measure in measures:
        scored = [run for run in runs if is_number(run[measure])]
        keys = list(varied) if scored else []
        found += [_effect(scored, key, measure) for key in keys]
        sound = [run for run in scored if run.get("feasible", True)]
        if len(keys) > 1 and sound:
            first, second = sorted(keys, key=lambda key: -_spread(sound, key, measure))[:2]
            found.append(_interplay(sound, first, second, measure))
    return found


def _value_text(value: object) -> str:
    return f"{value:.10g}" if is_number(value) else "default" if value is None else str(value)


def _grouped(runs: Sequence[Record], key: str) -> dict[str, list[Record]]:
    """By the key's values: numbers in their order, and others in the sweep's."""
    groups = defaultdict(list)
    for run in sorted(runs, key=lambda run: run[key] if is_number(run[key]) else math.inf):
        groups[_value_text(run[key])].append(run)
    return groups


def _spread(runs: Sequence[Record], key: str, measure: str) -> float:
    means = [fmean(run[measure] for run in group) for group in _grouped(runs, key).values()]
    return max(means) - min(means)


def _effect(runs: Sequence[Record], key: str, measure: str) -> Chart:
    groups = _grouped(runs, key)
    data: list[Spec] = []
    for feasible, name, marker in (
        (True, "A run", {"color": charts.FAINT, "size": 5}),
        (False, "Not feasible", {"color": charts.RED, "size": 8, "symbol": "x"}),
    ):
        # Spread sideways in a fixed pattern, so that equal runs do not hide each other.
        placed = [
            (at + (0.4 * (n / (len(group) - 1) - 0.5) if len(group) > 1 else 0), run)
            for at, group in enumerate(groups.values())
            for n, run in enumerate(group)
            if bool(run.get("feasible", True)) == feasible
        ]
        dots = {"x": [round(x, 3) for x, _ in placed], "y": [run[measure] for _, run in placed]}
        told = [f"Run {run.get('run', '')}: {number_text(run[measure])}" for _, run in placed]
        look = {"type": "scatter", "mode": "markers", "name": name, "marker": marker, "hovertext": told}
        data += [dots | look | {"hovertemplate": charts.BRIEF}] if placed else []
    sound = ([run[measure] for run in group if run.get("feasible", True)] for group in groups.values())
    means = {"x": list(range(len(groups))), "y": [round(fmean(some), 2) if some else None for some in sound]}
    mean = {"type": "scatter", "mode": "lines+markers", "name": "Mean of the feasible", "marker": {"size": 8}}
    data.append(means | mean | charts.THIS_PLAN | {"hovertemplate": "Mean: %{y:,.2f}<extra></extra>"})
    across = charts.names_axis(list(groups), title={"text": safe(key)})
    layout = charts.layout(xaxis=across, yaxis=charts.amount_axis(heading(measure), rangemode="normal"))
    return Chart(f"{heading(measure)} by {key}", "", data, layout)


def _interplay(runs: Sequence[Record], first: str, second: str, measure: str) -> Chart:
    columns, rows = list(_grouped(runs, first)), _grouped(runs, second)
    means = {
        (row, column): fmean(run[measure] for run in cell)
        for row, group in rows.items()
        for column, cell in _grouped(group, first).items()
    }
    data, layout = _grid(list(rows), columns, means, measure)
    layout["xaxis"]["title"], layout["yaxis"]["title"] = {"text": safe(first)}, {"text": safe(second)}
    return Chart(f"{heading(measure)} by {first} and {second}", "Means of the feasible runs.", data, layout)


def effects_chart(effects: Sequence[Record], measure: str) -> Chart:
    names = [f"{row['key']} = {row['value']}" for row in effects]
    spreads = [row["spread"] or 0 for row in effects]
    bars = charts.bars("Effect", names, [row["effect"] for row in effects], 0)
    bars |= {"orientation": "h", "x": bars["y"], "y": bars["x"]}
    bars["error_x"] = {"type": "data", "array": spreads, "color": charts.INK, "visible": any(spreads)}
    down = charts.names_axis(names, autorange="reversed", ticktext=[charts.shortened(n, 64) for n in names])
    across = charts.amount_axis(f"Change in {heading(measure).lower()}", zeroline=True)
    layout = charts.layout(24 * len(names) + 120, xaxis=across, yaxis=down, showlegend=False)
    caption = (
        "Against each key's first value, all else equal. Whiskers are the standard deviation over seeds."
    )
    return Chart("Effects", caption, [bars], layout, wide=True)


def _grid(
    rows: list[str], columns: list[str], values: dict[tuple[str, str], float], measure: str
) -> tuple[list[Spec], Spec]:
    """A heat map that has its numbers written in."""
    cells = [[values.get((row, column)) for column in columns] for row in rows]
    texts = [
        ["" if v is None else number_text(round(v, 0 if abs(v) >= 100 else 2)) for v in row] for row in cells
    ]
    told = [
        [f"{safe(row)}<br>{safe(column)}<br><b>{text}</b>" for column, text in zip(columns, line)]
        for row, line in zip(rows, texts)
    ]
    grid = {"type": "heatmap", "z": cells, "coloraxis": "coloraxis", "xgap": 2, "ygap": 2, "text": texts}
    grid |= {"texttemplate": "%{text}", "hovertext": told, "hovertemplate": charts.BRIEF}
    down = charts.names_axis(rows, autorange="reversed", ticktext=[charts.shortened(row, 64) for row in rows])
    return [grid], charts.layout(
        max(24 * len(rows) + 90, 320),
        xaxis=charts.names_axis(columns),
        yaxis=down,
        coloraxis=_colour_axis(measure),
        showlegend=False,
    )
