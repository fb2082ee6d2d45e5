"""The shifts that a plan changes, as a Gantt chart."""

from heur.crew.orders import changed_shifts
from heur.report import charts
from heur.report.charts import Chart, Spec, clock, safe
from instances.clock import format_time
from instances.crew.tasks import Task
from instances.plan import Plan
from instances.railway import DRIVE, RIDE, TAXI, Railway
from instances.scenario import Scenario

ROW, BEFORE = 30, 30  # pixels for a shift, and minutes shown before now
PLANNED = "planned"
LOOKS = {
    DRIVE: ("Drives", charts.BLUE, ""),
    RIDE: ("Rides", charts.GREEN, "/"),
    TAXI: ("Taxi", charts.RED, "x"),
    PLANNED: ("As planned", charts.FAINT, ""),
}


def shifts_chart(scenario: Scenario, plan: Plan) -> Chart | None:
    if not (changed := list(changed_shifts(scenario, plan))):
        return None
    bars: dict[str, list[tuple[int, Task]]] = {role: [] for role in LOOKS}
    for row, (_, planned, tasks) in enumerate(changed):
        bars[PLANNED] += [(row, task) for task in planned]
        for task in tasks:
            bars[task.role].append((row, task))
    now, end = scenario.latest_now, max(task.arrival for some in bars.values() for _, task in some)
    names = [charts.shortened(f"Shift {shift.id}") for shift, _, _ in changed]
    upright = {"x0": clock(now), "x1": clock(now), "yref": "paper", "y0": 0, "y1": 1}
    layout = charts.layout(
        ROW * len(changed) + 110,
        xaxis=charts.time_axis(min(now, end) - BEFORE, max(now, end) + BEFORE),
        yaxis=charts.axis(
            tickvals=list(range(len(names))), ticktext=names, range=[len(names) - 0.4, -0.6], showgrid=False
        ),
        barmode="overlay",
        shapes=[upright | {"type": "line", "line": {"color": charts.INK, "width": 1}}],
        annotations=[
            {"x": clock(now), "yref": "paper", "y": 1, "text": "now", "showarrow": False, "yanchor": "bottom"}
        ],
    )
    data = [_trace(scenario.railway, role, some) for role, some in bars.items() if some]
    return Chart(
        "Changed shifts", "What each driver now does, above what was planned.", data, layout, wide=True
    )


def _trace(railway: Railway, role: str, bars: list[tuple[int, Task]]) -> Spec:
    (name, colour, hatching), is_plan = LOOKS[role], role == PLANNED
    trains = [safe(railway.label(task.train)) for _, task in bars]
    starts = [f"{railway.name(task.origin)} {format_time(task.departure)}" for _, task in bars]
    ways = (
        f"{at} to {railway.name(t.destination)} {format_time(t.arrival)}" for at, (_, t) in zip(starts, bars)
    )
    return {
        "type": "bar",
        "orientation": "h",
        "name": name,
        "base": [clock(task.departure) for _, task in bars],
        "x": [round((task.arrival - task.departure) * 60_000) for _, task in bars],
        "y": [row + 0.34 * is_plan for row, _ in bars],
        "width": 0.14 if is_plan else 0.5,
        "marker": {
            "color": colour,
            "pattern": {"shape": hatching, "fgcolor": "white", "fillmode": "overlay"},
        },
        "text": trains if role == DRIVE else [""] * len(bars),
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "hovertext": [f"<b>{name}</b> {train}<br>{safe(way)}" for train, way in zip(trains, ways)],
        "hovertemplate": charts.BRIEF,
    }
