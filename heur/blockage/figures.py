"""What the report shows of a blockage: the changes under way, the stock, and the loads."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, pairwise
from typing import NamedTuple

from evaluators.blockage.checker import costs, stock
from evaluators.blockage.checker.day import Day, read_day
from evaluators.blockage.checker.planned import passages_of
from evaluators.blockage.checker.stretch import crossings
from evaluators.blockage.checker.window import in_window_of
from evaluators.verdict import Verdict
from heur.blockage.orders.reasons import Reasons
from heur.blockage.orders.waits import waits_of
from heur.kinds import simple_plan
from heur.report import charts
from heur.report.charts import Chart, Panel, shortened, steps
from heur.report.diagram import HELD
from heur.report.scene import Pin, Scene, Zone, rival
from instances.blockage.disruptions import StretchDisruption
from instances.blockage.scenario import BlockageScenario
from instances.blockage.stretches import single_pieces
from instances.plan import Plan, planned_day
from instances.railway import Load

MOST_DEPOTS, MOST_SECTIONS = 24, 9


class Supply(NamedTuple):
    """A row of the loads, with the places that the plan and the planned day offer it."""

    load: Load
    places: float
    planned: float


def scene(scenario: BlockageScenario, plan: Plan, verdict: Verdict) -> Scene:
    railway = scenario.railway
    day, planned = read_day(scenario, plan), read_day(scenario, planned_day(railway))
    zones = [
        Zone(
            blockage.stations,
            blockage.start,
            blockage.end,
            "One track" if blockage.tracks_left else _one_way("Closed", scenario, blockage),
            closed=not blockage.tracks_left,
            one_track=bool(blockage.tracks_left),
        )
        for blockage in scenario.blockage
    ]
    for failure in scenario.failures:
        calls = railway.trains[failure.train].calls[failure.at - failure.in_section : failure.at + 1]
        label = f"{railway.label(failure.train)} has failed"
        zones.append(
            Zone(tuple(call.station for call in calls), failure.start, failure.end, label, closed=True)
        )
    zones += [Zone(s.stations, s.start, s.end, _one_way("Slow running", scenario, s)) for s in scenario.slow]
    zones += [
        Zone((c.station,), c.start, c.end, "Station closed", closed=True) for c in scenario.closed_station
    ]
    zones += [Zone((c.station,), c.start, c.end, "Track closed") for c in scenario.closed_track]
    figures = {
        "changes": _changes(scenario, day),
        "stock": _stock(scenario, day, planned),
        "loads": _loads(scenario, plan, day, planned),
    }
    shown = {name: chart for name, chart in figures.items() if chart is not None}
    pins = [*_caught(scenario, day), *_waiting(scenario, day)]
    return Scene(
        zones,
        ["Total cost"],
        shown,
        pins,
        "",
        frozenset(scenario.depots),
        list(single_pieces(railway).values()),
    )


def _one_way(label: str, scenario: BlockageScenario, one: StretchDisruption) -> str:
    return f"{label} toward {scenario.railway.name(one.destination)}" if one.one_way else label


def _caught(scenario: BlockageScenario, day: Day) -> Iterator[Pin]:
    for blockage in scenario.blockage:
        for one in () if blockage.tracks_left else crossings(scenario, day, blockage):
            if one.exempt and one.entry >= scenario.latest_now:
                yield Pin("Caught train", one.train, one.origin, one.entry, "Due to enter the closed stretch")


def _waiting(scenario: BlockageScenario, day: Day) -> Iterator[Pin]:
    for late in scenario.late:
        due = late.planned_departure(scenario.railway)
        yield Pin("Reported late", late.train, late.station, due, f"{late.minutes:g} min late")
    for position in scenario.position:
        yield Pin(
            "Reported position", position.train, position.station, position.arrival, "Reported to be here"
        )
    for one in chain.from_iterable(waits_of(Reasons(scenario, day))):
        hold = one.hold
        text = f"Held {hold.end - hold.start:g} min{' outside' * hold.in_section} {one.text}"
        yield Pin(HELD, hold.run.train, hold.station, hold.end, text.strip())


def _period(scenario: BlockageScenario, day: Day) -> tuple[float, float]:
    """From a little before `now` until the blockages and the changes are over, while trains run."""
    trains = scenario.railway.trains.values()
    first = min((train.calls[0].departure for train in trains), default=0)
    last = max((train.calls[-1].arrival for train in trains), default=0)
    start = max(scenario.now, first) - 30
    ends = [end for _, end in (*_shaded(scenario), *costs.change_periods(scenario, day))]
    ends += [run.arrival for run in day.retimed.values()]
    return start, max(min(max(ends, default=last) + 45, last), start + 60)


def _shaded(scenario: BlockageScenario) -> list[tuple[float, float]]:
    return [
        (one.start, one.end)
        for one in (*scenario.disruptions, *(f for f in scenario.failures if not f.blocked))
    ]


def _changes(scenario: BlockageScenario, day: Day) -> Chart | None:
    scenario = in_window_of(scenario, day)

    def under_way(day: Day) -> list[tuple[float, float]]:
        differences = stock.differences(scenario, day)
        changes = costs.changes_under_way(scenario, day, differences)
        return list(zip(changes.times, changes.counts))

    if scenario.recover_by == scenario.now:
        return None
    period = _period(scenario, day)
    data = [
        steps("This plan", under_way(day), charts.FILLED),
        steps(rival(scenario), under_way(read_day(scenario, simple_plan(scenario))), charts.SIMPLE_RULE),
    ]
    if scenario.max_changes is not None:
        data.append(steps("Limit", [(time, scenario.max_changes) for time in period], charts.LIMIT))
    layout = charts.layout(
        xaxis=charts.time_axis(*period),
        yaxis=charts.amount_axis("Changes"),
        shapes=[charts.shading(*times) for times in _shaded(scenario)],
        hovermode="x unified",
    )
    caption = "Changed and added runs and shunts, and stock that is not where it was planned to be."
    return Chart("Changes under way", caption, data, layout)


def _standing(scenario: BlockageScenario, day: Day) -> dict[str, list[tuple[float, float]]]:
    """For each station, the units that stand there from each moment on."""
    moves: dict[str, Counter[float]] = defaultdict(Counter)
    for time, station, composition, number, _ in stock.standing_movements(scenario, day):
        moves[station][time] += number * len(scenario.railway.compositions[composition].units)
    night = max([scenario.recover_by, *(time for some in moves.values() for time in some)]) + 30
    levels: dict[str, list[tuple[float, float]]] = {}
    for station in scenario.depots:
        units, levels[station] = 0, []
        for time in sorted({stock.BEFORE_THE_DAY, *moves[station], night}):
            units += moves[station][time]
            levels[station].append((time, units))
    return levels


def _stock(scenario: BlockageScenario, day: Day, planned: Day) -> Chart | None:
    if not scenario.depots:
        return None
    today, usual = _standing(scenario, day), _standing(scenario, planned)
    changed = {at: len(set(today[at][:-1]) ^ set(usual[at][:-1])) for at in scenario.depots}
    depots = sorted(scenario.depots, key=lambda station: -changed[station])
    caption = "Units that stand there, ready or not. The depots that differ most from the plan come first."
    if len(depots) > MOST_DEPOTS:
        depots = depots[: max(sum(map(bool, changed.values())), MOST_DEPOTS // 2)]
        caption += f" The {len(scenario.depots) - len(depots)} that are left out are as planned."
    shown = []
    for station in depots:
        room = [(today[station][at][0], scenario.depots[station]) for at in (0, -1)]
        lines = [
            steps(
                "This plan", today[station], charts.FILLED | {"line": {"color": charts.BLUE, "width": 1.4}}
            ),
            steps("As planned", usual[station], charts.PLANNED),
            steps("Room", room, charts.LIMIT),
        ]
        shown.append(Panel(f"<b>{shortened(scenario.railway.name(station), 28)}</b>", lines))
    figure = charts.panels(shown, _period(scenario, day), _shaded(scenario), columns=4)
    return Chart("Stock at each depot", caption, *figure, wide=True)


def _todays_loads(scenario: BlockageScenario, plan: Plan) -> Sequence[Load]:
    if scenario.passengers == "loads":
        return scenario.loads
    from evaluators.passengers.loads import as_loads, assignment_of

    if scenario.travel.settle:
        return assignment_of(scenario).table(assignment_of(scenario).loads_under(plan))
    return as_loads(scenario).loads


def _loads(scenario: BlockageScenario, plan: Plan, day: Day, planned: Day) -> Chart | None:
    railway, period = scenario.railway, _period(scenario, day)
    loads = [
        load for load in _todays_loads(scenario, plan) if load.start < period[1] and load.end > period[0]
    ]
    offers = (costs.seats_offered(railway, loads, passages_of(one.runs)) for one in (day, planned))
    sections: dict[tuple[str, str], list[Supply]] = defaultdict(list)
    for supply in sorted(map(Supply, loads, *offers), key=lambda supply: supply.load.start):
        sections[supply.load.origin, supply.load.destination].append(supply)
    if not sections:
        return None
    shown = []
    for way in _telling_sections(scenario, sections):
        rows = sections[way]
        over = _over(scenario, rows)
        title = f"<b>{' → '.join(shortened(railway.name(station), 19) for station in way)}</b>"
        lines = [
            steps("Passengers", _levels(rows, [row.load.passengers for row in rows]), _CROWD),
            steps("Places, this plan", _levels(rows, [row.places for row in rows]), charts.THIS_PLAN),
            steps("Places, as planned", _levels(rows, [row.planned for row in rows]), charts.PLANNED),
        ]
        shown.append(Panel(title, lines, f"{over:,.0f} over capacity" if over >= 1 else ""))
    caption = (
        "Passengers who want to enter a section in each period, and the places on its trains: first into the "
        "blockage, then where most are over capacity from now on."
    )
    figure = charts.panels(shown, period, _shaded(scenario), columns=3)
    return Chart("Load against capacity", caption, *figure, wide=True)


_CROWD = {"line": {"color": charts.INK, "width": 0.6}, "fill": "tozeroy", "fillcolor": "rgba(60,70,85,0.3)"}


def _over(scenario: BlockageScenario, rows: Sequence[Supply]) -> float:
    return sum(max(row.load.passengers - row.places, 0) for row in rows if row.load.end > scenario.now)


def _telling_sections(
    scenario: BlockageScenario, sections: dict[tuple[str, str], list[Supply]]
) -> list[tuple[str, str]]:
    def strain(way: tuple[str, str]) -> tuple[float, float]:
        rows = sections[way]
        changed = [row.load.passengers / max(row.places, 1) for row in rows if row.places != row.planned]
        return _over(scenario, rows), max(changed, default=0)

    paths = [blockage.stations for blockage in scenario.blockage]
    entries = [next(pairwise(way)) for path in paths for way in (path, path[::-1])]
    ranked = [way for way in entries if way in sections] + sorted(sections, key=strain, reverse=True)
    return list(dict.fromkeys(ranked))[:MOST_SECTIONS]


def _levels(rows: Sequence[Supply], amounts: Sequence[float]) -> Iterator[tuple[float, float]]:
    """Each amount over its row's period, and nothing between periods."""
    for row, amount, later in zip(rows, amounts, [*rows[1:], None]):
        yield row.load.start, amount
        if later is None or later.load.start > row.load.end:
            yield row.load.end, 0
