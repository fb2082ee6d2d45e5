"""Every figure of a result: the diagrams, its kind's own charts, and the search's progress."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from evaluators.timetable import between
from heur.kinds import kind_of
from heur.output.solution import Solution
from heur.report import charts
from heur.report.buses import bus_strokes
from heur.report.charts import Chart
from heur.report.diagram import BROKEN_RULE, Periods, diagram, meaning_on
from heur.report.lines import Line, affected_lines
from heur.report.pens import OTHER_LINES
from heur.report.scene import Pin, Scene
from heur.report.shifts import shifts_chart
from heur.report.strokes import CANCELLED, DELAYED, FORMER, Stroke, strokes_of

# Minutes shown before the disruption and after it, and the most that stay readable at a page's width.
BEFORE, AFTER, LONGEST_OPENING = 20, 40, 400
# Calls of unchanged trains in all diagrams together; each adds about 70 bytes to the page.
MOST_CALLS = 30_000


class Touch(NamedTuple):
    """A stroke on a diagram's track."""

    stroke: Stroke
    other: bool  # whether it only fills the background, as another line's
    sections: int


class Drawing:
    """A result, ready to draw. A plan that is no timetable of the railway has nothing to show."""

    def __init__(self, result: Solution, passengers: bool = False) -> None:
        self.result, self.railway = result, result.scenario.railway
        self.passengers = result.passengers if passengers or result.scenario.costs.lost_time else None
        self.scene = Scene((), (), {})
        self.strokes: list[Stroke] = []
        if result.verdict.figures:
            scene = kind_of(result.scenario).scene(result.scenario, result.plan, result.verdict)
            self.strokes, turns = strokes_of(self.railway, result.plan, scene.failed)
            self.strokes += bus_strokes(result.scenario, result.plan)
            self.scene = scene._replace(pins=[*scene.pins, *turns, *self._broken_rules()])

    @cached_property
    def diagrams(self) -> dict[str, Chart]:
        if not self.strokes:
            return {}
        lines = affected_lines(self.railway, self.strokes, self.scene.zones)
        periods, on_track = _thinned(self._periods(), [list(self._on_track(line)) for line in lines])
        now = self.result.scenario.latest_now
        return {
            line.title.replace("Line", "line", 1): diagram(
                self.railway, line, drawn, self.scene, now, periods
            )
            for line, drawn in zip(lines, on_track)
        }

    @cached_property
    def charts(self) -> dict[str, Chart]:
        run = self.result.statistics
        progress = {"progress": _progress(self.result)} if run is not None and run.history else {}
        found = self.shifts | self._losses() | dict(self.scene.charts) | progress
        halves = [name for name, chart in found.items() if not chart.wide]
        return found | {name: found[name]._replace(wide=True) for name in halves[-1:] if len(halves) % 2}

    @cached_property
    def shifts(self) -> dict[str, Chart]:
        chart = shifts_chart(self.result.scenario, self.result.plan) if self.result.verdict.figures else None
        return {} if chart is None else {"shifts": chart}

    def _losses(self) -> dict[str, Chart]:
        if self.passengers is None:
            return {}
        from heur.report.losses import losses_chart

        chart = losses_chart(self.railway, self.passengers)
        return {} if chart is None else {"lost_minutes": chart}

    @cached_property
    def _by_route(self) -> dict[tuple[str, ...], list[Stroke]]:
        routes = defaultdict(list)
        for stroke in self.strokes:
            routes[tuple([call.station for call in stroke.calls])].append(stroke)
        return routes

    def _on_track(self, line: Line) -> Iterator[Touch]:
        for route, strokes in self._by_route.items():
            if sections := sum(way in line.track.sections for way in pairwise(route)):
                for stroke in strokes:
                    other = meaning_on(line, stroke) == OTHER_LINES
                    if not (other and stroke.meaning in (CANCELLED, FORMER)):
                        yield Touch(stroke, other, sections)

    def _periods(self) -> Periods:
        first = min(stroke.calls[0].departure for stroke in self.strokes)
        last = max(stroke.calls[-1].arrival for stroke in self.strokes)
        now, zones = self.result.scenario.now, self.scene.zones
        start = min(max(min((zone.start for zone in zones), default=now), now, first), last)
        end = min(max((zone.end for zone in zones), default=last), last)
        changed = [stroke for stroke in self.strokes if stroke.changed]
        settled = max([end, start, *(stroke.calls[-1].arrival for stroke in changed)])
        # Changes made ahead of the disruption belong to its picture, if they are near.
        opens = (max(now, first) if start - AFTER <= now < start else start) - BEFORE
        # A delay is told by where it ends, so the picture must be long enough to show a whole trip.
        trip = max(
            (s.calls[-1].arrival - s.calls[0].departure for s in changed if s.meaning == DELAYED), default=0
        )
        closes = min(max(end, start) + max(AFTER, trip), settled + BEFORE)
        closes = max(closes, min(self.result.scenario.latest_now, last) + AFTER)
        if closes - opens > LONGEST_OPENING:
            opens = max(opens, min(self.result.scenario.latest_now, last) - BEFORE)
            closes = opens + LONGEST_OPENING / 2
        changes = (min(max(now, first) - BEFORE, opens), settled + BEFORE)
        day = (min(first - 10, changes[0]), max(last + 10, changes[1]))
        return Periods((opens, max(closes, opens + BEFORE + AFTER)), changes, day, day, day)

    def _broken_rules(self) -> Iterator[Pin]:
        if self.result.feasible:
            return
        places = {between(self.railway, *way): way[0] for way in self.railway.sections}
        places |= {self.railway.name(station): station for station in self.railway.stations}
        for rule, train, place, time, cause in self.result.verdict.violations:
            # A stretch of several sections is marked at the station by which it begins.
            station = places.get(place) or places.get(place.partition(" to ")[0])
            if station is not None and time is not None:
                yield Pin(BROKEN_RULE, "", station, time, " ".join(filter(None, [f"{rule}:", train, cause])))


def _thinned(periods: Periods, on_track: Sequence[list[Touch]]) -> tuple[Periods, list[list[Stroke]]]:
    """Keep a large railway's page light, by drawing less and less of what has not changed."""

    def needed(touch: Touch) -> bool:
        return touch.stroke.changed and not touch.other

    def within(touch: Touch, period: tuple[float, float]) -> bool:
        return touch.stroke.calls[0].departure <= period[1] and touch.stroke.calls[-1].arrival >= period[0]

    day, changes, opening = periods.day, periods.changes, periods.opening
    for own, others in ((day, day), (day, changes), (changes, changes), (opening, opening)):
        kept = [[t for t in some if needed(t) or within(t, others if t.other else own)] for some in on_track]
        if sum(touch.sections for some in kept for touch in some if not needed(touch)) <= MOST_CALLS:
            break
    return periods._replace(drawn=own, others=others), [[touch.stroke for touch in some] for some in kept]


def _progress(result: Solution) -> Chart:
    assert result.statistics is not None
    run, measure = result.statistics, kind_of(result.scenario).measure.replace("_", " ")
    data = []
    for feasible, name, look in (
        (False, "Breaks a rule", charts.LIMIT),
        (True, "Feasible", charts.THIS_PLAN),
    ):
        points = [(step.seconds, step.value) for step in run.history if step.feasible == feasible]
        if points and feasible == run.history[-1].feasible:
            points.append((max(run.seconds, points[-1][0]), points[-1][1]))
        trace: charts.Spec = {"type": "scatter", "mode": "lines+markers", "name": name, "marker": {"size": 4}}
        trace |= {"x": [round(x, 4) for x, _ in points], "y": [round(y, 2) for _, y in points]}
        told = {"hovertemplate": "%{y:,.2f} after %{x:.3f} s<extra></extra>"}
        data += [trace | told | {"line": look["line"] | {"shape": "hv"}}] if points else []
    layout = charts.layout(
        xaxis=charts.amount_axis("Seconds"),
        yaxis=charts.amount_axis(measure.capitalize(), rangemode="normal"),
    )
    caption = f"The best plan so far, by the search's own reckoning: {run.method}, {run.iterations:,} moves."
    return Chart("The search's progress", caption, data, layout)
