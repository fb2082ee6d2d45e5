"""What the report shows of a breakdown: who gets which seat, how long they wait, and who is late."""

from collections import Counter
from collections.abc import Iterator

from evaluators.breakdown.checker.figures import CAUSES, delays, unseated
from evaluators.verdict import Verdict
from heur.kinds import simple_plan
from heur.report import charts
from heur.report.charts import Chart, bar_layout, bars, steps
from heur.report.scene import Pin, Scene, Zone, rival
from instances.breakdown.scenario import BreakdownScenario
from instances.plan import Plan
from instances.railway import Call, Train

CAUSE_NAMES = dict(zip(CAUSES, ("Queue behind the failure", "Extra stops", "Longer stops", "Conflicts")))


def scene(scenario: BreakdownScenario, plan: Plan, verdict: Verdict) -> Scene:
    figures = {}
    if scenario.stranded:
        figures["seats"] = _seats(scenario, plan)
        figures["stranded"] = _stranded(scenario, plan)
        figures["waiting"] = _waiting(scenario, plan)
    if late := delays(scenario, plan, {train.planned: train for train in plan.trains}):
        figures["delays"] = _delays(scenario, late)
    zone = Zone(scenario.section, scenario.now, scenario.failure.end, "Held up by the failure")
    headlines = ["Passengers saved", "Left without a seat"] * bool(scenario.stranded) + ["Weighted delay"]
    pins = list(_pins(scenario, plan))
    return Scene([zone], headlines, figures, pins, scenario.broken.id, frozenset(scenario.section))


def _taking(scenario: BreakdownScenario, plan: Plan) -> list[tuple[Train, Call, int]]:
    """The trains that take stranded passengers, in order, with their call where those wait, and how many."""
    taken: Counter[str] = Counter()
    for row in plan.reassigned:
        taken[row.train] += row.passengers
    found = [
        (train, train.calls[scenario.takers[train.planned]], taken[train.id])
        for train in plan.trains
        if taken[train.id] and train.planned in scenario.takers
    ]
    return sorted(found, key=lambda one: one[1].departure)


def _pins(scenario: BreakdownScenario, plan: Plan) -> Iterator[Pin]:
    for train in plan.trains:
        for call, due in zip(train.calls[1:-1], scenario.railway.trains[train.planned].calls[1:]):
            if call.stop and not due.stop:
                text = f"Extra stop of {call.departure - call.arrival:g} min"
                yield Pin("Extra stop", train.planned, call.station, call.arrival, text)
    for train, call, count in _taking(scenario, plan):
        yield Pin("Takes passengers", train.planned, call.station, call.departure, f"Takes {count:,}")


def _seats(scenario: BreakdownScenario, plan: Plan) -> Chart:
    trains = [train for train, _, _ in _taking(scenario, plan)]
    names = [train.id for train in trains]
    seats: Counter[tuple[str, str]] = Counter()
    for train, destination, passengers in plan.reassigned:
        seats[train, destination] += passengers
    data = [
        bars(scenario.railway.name(station), names, [seats[name, station] for name in names], number)
        for number, station in enumerate(dict.fromkeys(group.destination for group in scenario.groups))
    ]
    data.append(charts.dashes("Free seats", names, [scenario.free_seats(t.planned) for t in trains]))
    caption = "Stranded passengers on each train, by destination." if trains else "No train takes any."
    return Chart("Seats reassigned", caption, data, bar_layout(names, "Passengers"))


def _stranded(scenario: BreakdownScenario, plan: Plan) -> Chart:
    groups = list(unseated(scenario, plan))
    names = [", ".join(filter(None, [scenario.railway.name(g.destination), g.name])) for g, _ in groups]
    data = [
        bars("Seated", names, [group.passengers - left for group, left in groups], 0),
        bars("Without a seat", names, [left for _, left in groups], 1),
    ]
    return Chart("Stranded passengers", "By destination.", data, bar_layout(names, "Passengers"))


def _waiting(scenario: BreakdownScenario, plan: Plan) -> Chart:
    plans = (plan, simple_plan(scenario))
    taking, arrived = [_taking(scenario, one) for one in plans], scenario.failure.end
    end = max([arrived + 30, *(call.departure for some in taking for _, call, _ in some)]) + 20
    data = []
    for name, some, look in zip(("This plan", rival(scenario)), taking, (charts.FILLED, charts.SIMPLE_RULE)):
        points = [(scenario.now, 0), (arrived, scenario.stranded)]
        for _, call, count in some:
            points.append((call.departure, points[-1][1] - count))
        data.append(steps(name, [*points, (end, points[-1][1])], look))
    layout = charts.layout(
        xaxis=charts.time_axis(scenario.now, end),
        yaxis=charts.amount_axis("Passengers"),
        shapes=[charts.shading(scenario.now, arrived)],
        hovermode="x unified",
    )
    caption = f"At {scenario.railway.name(scenario.section[1])}, until a train takes them on."
    return Chart("Passengers waiting", caption, data, layout)


def _delays(scenario: BreakdownScenario, late: dict[str, list[float]]) -> Chart:
    names = sorted(late, key=lambda name: scenario.railway.trains[name].calls[-1].arrival)
    data = [
        bars(CAUSE_NAMES[cause], names, [late[name][number] for name in names], number)
        for number, cause in enumerate(CAUSES)
    ]
    layout = bar_layout(names, "Minutes late", barmode="relative")
    return Chart("Delays", "At each train's last station, by cause.", data, layout, wide=len(names) > 24)
