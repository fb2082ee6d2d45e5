"""The parts that all figures are made of: colours, safe text, axes, and the common kinds of trace."""

import html
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import datetime, timedelta
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

Spec = dict[str, Any]  # a trace, a layout or a part of one, in plotly's format

# Okabe and Ito's colours and Paul Tol's wine, which colour-blind readers tell apart. No meaning rests on
# colour alone: each also has a dash, a marker or a hatching.
BLUE, RED, GREEN, ORANGE, SKY, WINE = "#0072b2", "#d55e00", "#009e73", "#e69f00", "#56b4e9", "#882255"
INK, GREY, FAINT, GRID = "#1c2430", "#6b7480", "#aab1ba", "#e9ecef"
COLOURS = (BLUE, ORANGE, GREEN, WINE, SKY, RED, GREY)
HATCHINGS = ("", "/", ".", "\\", "x", "-", "+")
FONT = "system-ui, 'Segoe UI', Helvetica, Arial, sans-serif"
LEGEND = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
BRIEF = "%{hovertext}<extra></extra>"

_MIDNIGHT = datetime(2000, 1, 1)


class Chart(NamedTuple):
    """A figure with the words that go with it. A `wide` one has a row of the page to itself."""

    title: str
    caption: str
    data: list[Spec]
    layout: Spec
    wide: bool = False
    periods: Mapping[str, list[str]] | None = None  # ranges of the time axis to offer, by name

    def figure(self) -> "Figure":
        from plotly.graph_objects import Figure

        margin = self.layout["margin"] | {"t": self.layout["margin"]["t"] + 60}
        title = {"text": safe(self.title), "x": 0.01, "y": 1, "yanchor": "top", "pad": {"t": 12}}
        more = {"title": title, "margin": margin, "height": self.layout["height"] + 60, "template": "none"}
        return Figure(self.data, self.layout | more)


@lru_cache(maxsize=1 << 14)
def safe(text: str) -> str:
    """Text in which plotly finds no tag, no template and no formula."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def shortened(name: str, most: int = 30) -> str:
    return safe(name if len(name) <= most else f"{name[: most - 1].rstrip()}…")


@lru_cache(maxsize=1 << 14)
def clock(minutes: float) -> str:
    """A time as plotly wants it. As a number, it would be shifted by the reader's time zone."""
    return (_MIDNIGHT + timedelta(minutes=minutes)).isoformat(" ", "seconds").removesuffix(":00")


def axis(title: str = "", **more: Any) -> Spec:
    plain = {"gridcolor": GRID, "linecolor": FAINT, "showline": True, "zeroline": False, "automargin": True}
    return plain | {"title": {"text": title, "standoff": 8}} | more


def amount_axis(title: str = "", **more: Any) -> Spec:
    return axis(title, rangemode="tozero", separatethousands=True, exponentformat="none") | more


def time_axis(start: float, end: float, **more: Any) -> Spec:
    period = [clock(start), clock(end)]
    return axis(type="date", tickformat="%H:%M", hoverformat="%H:%M", range=period, tickangle=0) | more


def names_axis(names: Sequence[str], **more: Any) -> Spec:
    """For bars at 0, 1, 2 and so on. A category axis would merge equal names, and read some as numbers."""
    ticks = {"tickvals": list(range(len(names))), "ticktext": [shortened(name, 24) for name in names]}
    return axis(showgrid=False, autotickangles=[0, -45, -90], ticklabeloverflow="allow") | ticks | more


def layout(height: int = 320, **more: Any) -> Spec:
    return {
        "height": height,
        "margin": {"l": 56, "r": 16, "t": 36, "b": 36},
        "font": {"family": FONT, "size": 12, "color": INK},
        "paper_bgcolor": "white",
        "plot_bgcolor": "white",
        "hovermode": "closest",
        "hoverlabel": {"bgcolor": "white", "font": {"color": INK}, "align": "left", "namelength": -1},
        "showlegend": True,
        "legend": LEGEND,
    } | more


def steps(name: str, points: Iterable[tuple[float, float | None]], look: Spec, shape: str = "hv") -> Spec:
    """A level over time that holds from each point to the next. None leaves a gap."""
    shown = list(points)
    return look | {
        "type": "scatter",
        "mode": "lines",
        "name": name,
        "x": [clock(time) for time, _ in shown],
        "y": [None if level is None else round(level, 1) for _, level in shown],
        "line": look["line"] | {"shape": shape},
    }


THIS_PLAN: Spec = {"line": {"color": BLUE, "width": 2}}
FILLED: Spec = THIS_PLAN | {"fill": "tozeroy", "fillcolor": "rgba(0,114,178,0.13)"}
SIMPLE_RULE: Spec = {"line": {"color": ORANGE, "width": 1.8, "dash": "6px,3px"}}
PLANNED: Spec = {"line": {"color": GREY, "width": 1.3, "dash": "2px,2px"}}
LIMIT: Spec = {"line": {"color": RED, "width": 1.3, "dash": "8px,3px,2px,3px"}}


def bars(name: str, names: Sequence[str], amounts: Sequence[float], number: int) -> Spec:
    """The series `number` of a bar chart over a `names_axis`."""
    hatching = {"shape": HATCHINGS[number % len(HATCHINGS)], "fgcolor": "white", "fillmode": "overlay"}
    return {
        "type": "bar",
        "name": safe(name),
        "x": list(range(len(names))),
        "y": [round(amount, 2) for amount in amounts],
        "marker": {"color": COLOURS[number % len(COLOURS)], "pattern": hatching | {"size": 6}},
        "hovertext": [
            f"<b>{safe(at)}</b><br>{safe(name)}: {number_text(amount)}" for at, amount in zip(names, amounts)
        ],
        "hovertemplate": BRIEF,
    }


def dashes(name: str, names: Sequence[str], amounts: Sequence[float]) -> Spec:
    """What the bars are measured against."""
    marker = {"symbol": "line-ew", "size": 18, "line": {"color": INK, "width": 2.5}}
    return bars(name, names, amounts, 0) | {"type": "scatter", "mode": "markers", "marker": marker}


def bar_layout(names: Sequence[str], title: str, **more: Any) -> Spec:
    # A few bars would otherwise grow as wide as the figure.
    spare = max(6 - len(names), 0) / 2 + 0.6
    across = names_axis(names, range=[-spare, len(names) - 1 + spare])
    return layout(xaxis=across, yaxis=amount_axis(title), barmode="stack") | more


def shading(start: float, end: float, panel: str = "") -> Spec:
    """The disruption's period, behind a chart over time."""
    across = {"xref": f"x{panel}", "x0": clock(start), "x1": clock(end)}
    upward = {"yref": f"y{panel} domain", "y0": 0, "y1": 1}
    look = {"fillcolor": "rgba(230,159,0,0.14)", "line": {"width": 0}, "layer": "below"}
    return {"type": "rect"} | across | upward | look


class Panel(NamedTuple):
    title: str
    lines: list[Spec]
    remark: str = ""


def panels(
    traces: Sequence[Panel],
    period: tuple[float, float],
    shaded: Sequence[tuple[float, float]],
    columns: int,
) -> tuple[list[Spec], Spec]:
    """Small charts over one period, each under its title, with one legend."""
    columns = min(columns, len(traces))
    rows, high, gap = math.ceil(len(traces) / columns), 112, 58
    total = rows * (high + gap)
    whole = layout(total + 62, hovermode="x unified", annotations=[], shapes=[])
    whole["margin"] |= {"b": 26}
    data = []
    for number, (title, lines, remark) in enumerate(traces):
        row, column = divmod(number, columns)
        panel, left = str(number + 1) if number else "", column / columns
        top = 1 - (row * (high + gap) + 28) / total
        across = [left, left + 1 / columns - 0.045 * (columns > 1)]
        linked: Spec = {"matches": "x"} if number else {}
        whole[f"xaxis{panel}"] = time_axis(*period, domain=across, anchor=f"y{panel}", nticks=5, **linked)
        whole[f"yaxis{panel}"] = amount_axis(
            domain=[max(top - high / total, 0), top], anchor=f"x{panel}", nticks=4, tickformat=",~f"
        )
        place = {"xref": "paper", "yref": "paper", "x": left, "y": top, "xanchor": "left"}
        whole["annotations"].append(place | {"text": title, "yanchor": "bottom", "showarrow": False})
        if remark:
            corner = {"x": across[1], "xanchor": "right", "yanchor": "top", "bgcolor": "white"}
            words = {"text": f"<b>{remark}</b>", "font": {"color": "#a63a00"}, "showarrow": False}
            whole["annotations"].append(place | corner | words)
        whole["shapes"] += [shading(*times, panel) for times in shaded]
        shared = {"xaxis": f"x{panel}", "yaxis": f"y{panel}", "showlegend": not number}
        data += [line | shared | {"legendgroup": line["name"]} for line in lines]
    return data, whole


def number_text(number: float) -> str:
    """Whole numbers as they are, others to two places."""
    return f"{round(number):,}" if float(number).is_integer() else f"{number:,.2f}"
