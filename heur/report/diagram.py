"""The time-distance diagram of a line."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from heur.report import charts, strokes
from heur.report.charts import Chart, Spec, clock, safe
from heur.report.lines import Line
from heur.report.scene import Pin, Scene, Zone
from heur.report.strokes import Stroke
from heur.report.track import Track
from instances.clock import format_time
from instances.railway import Railway

OTHER_LINES = "Other lines"
BROKEN_RULE = "Broken rule"
# Trains are straight between stations, but plotly hovers only at points; so long sections get more of them.
HOVER_PIXELS = 45
MOST_LABELS = 150


class Look(NamedTuple):
    colour: str
    width: float
    dash: str = "solid"
    symbol: str = ""  # at both ends of each stroke
    size: float = 7


# From the bottom of the picture to its top.
LOOKS = {
    OTHER_LINES: Look("#dcdfe4", 0.8),
    strokes.AS_PLANNED: Look(charts.FAINT, 1),
    strokes.FORMER: Look("#c9a0b5", 1, "3px,3px"),
    strokes.SHORT_TURNED: Look(charts.INK, 1.3),
    strokes.DELAYED: Look(charts.WINE, 1.8, symbol="triangle-right", size=8),
    strokes.RECOMPOSED: Look(charts.GREEN, 2.4, "11px,4px", "square", 6),
    strokes.CANCELLED: Look(charts.RED, 2, "2px,3px", "x-thin", 6),
    strokes.ADDED_EMPTY: Look(charts.BLUE, 1.8, "9px,3px,2px,3px", "circle-open"),
    strokes.ADDED: Look(charts.BLUE, 3, symbol="circle"),
    strokes.FAILED: Look(charts.INK, 4, symbol="hexagram", size=11),
}
PINS = {strokes.TURN: ("diamond", "white", 8), BROKEN_RULE: ("star", charts.RED, 15)}
OTHER_PINS = (("circle", "white", 8), ("square", charts.ORANGE, 9), ("triangle-up", charts.SKY, 10))


class Periods(NamedTuple):
    """What a diagram opens on, and what it can be zoomed out to."""

    opening: tuple[float, float]
    changes: tuple[float, float]
    day: tuple[float, float]
    drawn: tuple[float, float]  # where unchanged trains are drawn


def diagram(
    railway: Railway,
    line: Line,
    drawn: Sequence[Stroke],
    scene: Scene,
    now: float,
    periods: Periods,
) -> Chart:
    """`drawn` are the strokes that touch the line's track."""
    by_meaning: dict[str, list[Stroke]] = defaultdict(list)
    for stroke in drawn:
        by_meaning[meaning_on(line, stroke)].append(stroke)
    zones = [zone for zone in scene.zones if zone.line is None or zone.line in line.names]
    data = list(_zones(line.track, zones, periods.day))
    for meaning in LOOKS:
        data += _trains(railway, line.track, meaning, by_meaning[meaning]) if by_meaning[meaning] else ()
    own = [stroke for meaning, some in by_meaning.items() if meaning != OTHER_LINES for stroke in some]
    data += _pins(railway, line.track, scene.pins, own)
    layout = _layout(railway, line.track, scene, now, periods.opening)
    offered = {"Disruption": periods.opening, "All changes": periods.changes}
    offered |= {"Whole day": periods.day} if periods.drawn == periods.day else {}
    ranges = {name: [clock(start), clock(end)] for name, (start, end) in offered.items()}
    ends = " – ".join(railway.name(line.track.bands[0][at][0]) for at in (0, -1))
    branches = "; branches are drawn below, each from its junction" if len(line.track.bands) > 1 else ""
    caption = f"{ends}{branches}."
    if periods.drawn != periods.day:
        start, end = (format_time(max(time, 0)) for time in periods.drawn)
        caption += f" Unchanged trains are drawn for {start}–{end} only."
    return Chart(line.title, caption, data, layout, wide=True, periods=ranges)


def meaning_on(line: Line, stroke: Stroke) -> str:
    """Other lines' trains only fill the background, unless they have no diagram of their own."""
    train = stroke.train
    ours = train.line in line.names or (stroke.changed and (train.empty or not train.planned))
    return stroke.meaning if ours or stroke.meaning == strokes.FAILED else OTHER_LINES


def is_drawn(line: Line, stroke: Stroke) -> bool:
    runs = stroke.meaning not in (strokes.CANCELLED, strokes.FORMER)
    on_track = any((a.station, b.station) in line.track.sections for a, b in pairwise(stroke.calls))
    return on_track and (runs or meaning_on(line, stroke) != OTHER_LINES)


class Point(NamedTuple):
    time: float
    y: float
    call: int  # the call that it is at, or comes after
    between: bool = False


def _pieces(track: Track, stroke: Stroke, detailed: bool) -> Iterator[list[Point]]:
    """The stroke as unbroken lines: it breaks where it leaves the track or changes to another band."""
    piece: list[Point] = []
    for at, (here, there) in enumerate(pairwise(stroke.calls)):
        ends = track.sections.get((here.station, there.station))
        if piece and (ends is None or ends[0] != piece[-1].y):
            yield piece
            piece = []
        if ends is None:
            continue
        if not piece or piece[-1].time != here.departure:
            piece.append(Point(here.departure, ends[0], at))
        parts = math.ceil(abs(ends[1] - ends[0]) / HOVER_PIXELS) if detailed else 1
        for share in (part / parts for part in range(1, parts)):
            time = here.departure + share * (there.arrival - here.departure)
            piece.append(Point(time, round(ends[0] + share * (ends[1] - ends[0]), 1), at, between=True))
        piece.append(Point(there.arrival, ends[1], at + 1))
    if piece:
        yield piece


def _trains(railway: Railway, track: Track, meaning: str, drawn: Sequence[Stroke]) -> Iterator[Spec]:
    """One trace for all trains of a meaning, since a browser is slow with a trace for each."""
    look, faint = LOOKS[meaning], meaning in (OTHER_LINES, strokes.AS_PLANNED, strokes.FORMER)
    x: list[str | None] = []
    y: list[float | None] = []
    told: list[str] = []
    ends: list[tuple[Point, str]] = []
    labels: list[tuple[Point, str, bool]] = []
    for stroke in drawn:
        pieces = list(_pieces(track, stroke, detailed=not faint or len(drawn) < 100))
        title = _title(stroke, meaning)
        for piece in pieces:
            x += [*(clock(point.time) for point in piece), None]
            y += [*(point.y for point in piece), None]
            brief = meaning in (OTHER_LINES, strokes.AS_PLANNED)
            told += [*(title if brief else title + _moment(railway, stroke, p) for p in piece), ""]
        first, last = pieces[0][0], pieces[-1][-1]
        ends += [(point, title + _moment(railway, stroke, point)) for point in (first, last) if look.symbol]
        if label := _label(stroke, meaning):
            end, before = (last, pieces[-1][-2]) if meaning == strokes.DELAYED else (first, pieces[0][1])
            labels.append((end, label, before.y > end.y))
    shared = {"type": "scatter", "name": meaning, "legendgroup": meaning, "hovertemplate": charts.BRIEF}
    pen = {"color": look.colour, "width": look.width, "dash": look.dash}
    trace = shared | {"mode": "lines", "x": x, "y": y, "hovertext": told, "line": pen}
    if meaning in (OTHER_LINES, strokes.AS_PLANNED):
        trace["hovertemplate"] = "%{hovertext}<br>%{x}<extra></extra>"
    if not look.symbol:
        yield trace
        return
    marker = {"symbol": look.symbol, "size": look.size, "color": look.colour}
    marker["line"] = {"color": look.colour, "width": 1.6 if look.symbol in ("x-thin", "circle-open") else 0}
    # The legend shows line and marker together by an empty trace that has both.
    yield shared | {"mode": "lines+markers", "x": [None], "y": [None], "line": pen, "marker": marker}
    yield trace | {"showlegend": False}
    hidden = shared | {"showlegend": False}
    at_ends = {"mode": "markers", "marker": marker, "hovertext": [text for _, text in ends]}
    yield hidden | at_ends | _places([point for point, _ in ends])
    if 0 < len(labels) <= MOST_LABELS:
        words = {"mode": "markers+text", "text": [text for _, text, _ in labels], "hoverinfo": "skip"}
        sides = ["top center" if above else "bottom center" for _, _, above in labels]
        font = {"textfont": {"color": look.colour, "size": 10}, "textposition": sides, "hovertemplate": ""}
        yield hidden | words | font | {"marker": {"size": 4, "opacity": 0}} | _places([p for p, *_ in labels])


def _places(points: Sequence[Point]) -> Spec:
    return {"x": [clock(point.time) for point in points], "y": [point.y for point in points]}


def _title(stroke: Stroke, meaning: str) -> str:
    train = stroke.train
    if meaning == OTHER_LINES:
        return safe(f"{train.id}, line {train.line}")
    about = ["empty" * (train.empty and meaning != strokes.ADDED_EMPTY), stroke.note]
    if meaning != strokes.AS_PLANNED:
        about.insert(0, meaning.lower())
    return " · ".join([f"<b>{safe(train.id)}</b>", *(safe(words) for words in about if words)])


def _moment(railway: Railway, stroke: Stroke, point: Point) -> str:
    call, last = stroke.calls[point.call], len(stroke.calls) - 1
    place, leaves = safe(railway.name(call.station)), format_time(call.departure)
    if point.between:
        onward = stroke.calls[point.call + 1]
        return f"<br>{place} {leaves} → {safe(railway.name(onward.station))} {format_time(onward.arrival)}"
    times = format_time(call.arrival) if point.call == last else leaves
    if 0 < point.call < last and call.arrival != call.departure:
        times = f"{format_time(call.arrival)}–{leaves}"
    if stroke.due:
        due = stroke.due[point.call]
        late = call.arrival - due.arrival if point.call == last else call.departure - due.departure
        times += f", {late:g} min late" if late > 0 else ""
    return f"<br>{place}{'' if call.stop else ', passing'} {times}"


def _label(stroke: Stroke, meaning: str) -> str:
    """Added trains are named, as orders refer to them; delayed ones say how late they end."""
    if meaning == strokes.DELAYED:
        late = stroke.calls[-1].arrival - stroke.due[-1].arrival
        return f"{late:+g}" if late else ""
    named = meaning in (strokes.ADDED, strokes.ADDED_EMPTY, strokes.FAILED)
    return charts.shortened(stroke.train.id, 10) if named else ""


def _zones(track: Track, zones: Sequence[Zone], day: tuple[float, float]) -> Iterator[Spec]:
    named = set()
    for zone in zones:
        start, end = (clock(min(max(time, day[0]), day[1])) for time in (zone.start, zone.end))
        fill = {"fillcolor": "rgba(230,159,0,0.10)" if zone.line is not None else "rgba(230,159,0,0.24)"}
        hatched = {"shape": "x", "fgcolor": "#e0b050", "bgcolor": fill["fillcolor"], "solidity": 0.2}
        for top, bottom in track.spans(zone.stations):
            yield fill | {
                "type": "scatter",
                "mode": "lines",
                "name": zone.label,
                "legendgroup": zone.label,
                "showlegend": zone.label not in named,
                "x": [start, end, end, start, start],
                "y": [top, top, bottom, bottom, top],
                "fill": "toself",
                "fillpattern": hatched if zone.closed else {},
                "line": {"color": "#a36f00", "width": 1},
                "hoverinfo": "skip",
            }
            named.add(zone.label)


def _pins(railway: Railway, track: Track, pins: Sequence[Pin], own: Sequence[Stroke]) -> Iterator[Spec]:
    trains = {stroke.train.id for stroke in own}
    others = [label for label in dict.fromkeys(pin.label for pin in pins) if label not in PINS]
    looks = {label: OTHER_PINS[n % len(OTHER_PINS)] for n, label in enumerate(others)} | PINS
    for label, (symbol, colour, size) in looks.items():
        shown = [pin for pin in pins if pin.label == label and (pin.train in trains or not pin.train)]
        if placed := [(pin, y) for pin in shown for y in track.rows(pin.station)]:
            rim = {"color": charts.INK, "width": 1.3}
            yield {
                "type": "scatter",
                "mode": "markers",
                "name": label,
                "x": [clock(pin.time) for pin, _ in placed],
                "y": [y for _, y in placed],
                "marker": {"symbol": symbol, "color": colour, "size": size, "line": rim},
                "hovertext": [
                    f"<b>{safe(pin.train or label)}</b> · {safe(pin.text)}<br>"
                    f"{safe(railway.name(pin.station))} {format_time(pin.time)}"
                    for pin, _ in placed
                ],
                "hovertemplate": charts.BRIEF,
            }


def _layout(railway: Railway, track: Track, scene: Scene, now: float, opening: tuple[float, float]) -> Spec:
    rows = [row for band in track.bands for row in band]
    names = [charts.shortened(railway.name(station)) for station, _ in rows]
    stations = charts.axis(
        tickvals=[y for _, y in rows],
        ticktext=[f"<b>{name}</b>" if at in scene.turning else name for name, (at, _) in zip(names, rows)],
        range=[track.height + 22, -22],
        tickfont={"size": 11},
    )
    across = {"xref": "paper", "x0": 0, "x1": 1, "type": "rect", "fillcolor": "#f0f2f5", "line": {"width": 0}}
    gaps = [
        across | {"y0": upper[-1][1] + 11, "y1": lower[0][1] - 11, "layer": "below"}
        for upper, lower in pairwise(track.bands)
    ]
    upright = {"x0": clock(now), "x1": clock(now), "yref": "paper", "y0": 0, "y1": 1}
    word = {"x": clock(now), "yref": "paper", "y": 1, "xanchor": "right", "yanchor": "top"}
    return charts.layout(
        track.height + 44 + 86,
        margin={"l": 190, "r": 16, "t": 56, "b": 30},
        xaxis=charts.time_axis(*opening, nticks=16, ticks="outside", tickcolor=charts.FAINT),
        yaxis=stations,
        shapes=[*gaps, upright | {"type": "line", "line": {"color": charts.INK, "width": 1, "dash": "dot"}}],
        annotations=[word | {"text": "<b>now</b>", "showarrow": False, "font": {"size": 11}}],
        hoverdistance=30,
    )
