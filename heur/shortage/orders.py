"""A shortage plan as orders to a dispatcher, and as a table of its connections."""

from collections import defaultdict
from collections.abc import Iterator

from evaluators.shortage.checker.day import read_day
from evaluators.shortage.checker.passengers import connections_kept
from evaluators.shortage.checker.rules import passages_of
from heur.kinds import Order, Pins
from instances.clock import format_time
from instances.files.cells import show_number
from instances.files.tables import Output
from instances.plan import Plan
from instances.railway import Railway, Train
from instances.shortage.scenario import ShortageScenario


def orders_of(scenario: ShortageScenario, plan: Plan) -> Iterator[Order]:
    parts = defaultdict(list)
    for train in plan.trains:
        parts[train.planned].append(train)
    railway, new = scenario.railway, {_start(train): train for train in parts[""]}
    takes_place = {}
    for name, train in railway.trains.items():
        if not parts[name] and _start(train) in new:  # for those who wait for it, it is not cancelled
            takes_place[new.pop(_start(train)).id] = f" in place of {railway.label(name)}"
        else:
            yield from _withdrawal(railway, train, parts[name])
    for train in parts[""]:
        yield _new_train(railway, train, takes_place.get(train.id, ""))


def _start(train: Train) -> tuple[str, float, str]:
    return train.calls[0].station, train.calls[0].departure, train.calls[-1].station


def _withdrawal(railway: Railway, train: Train, parts: list[Train]) -> Iterator[Order]:
    name, first, last = railway.name, train.calls[0], train.calls[-1]
    label = railway.label(train.id)
    if not parts:
        text = f"Cancel {label}, {name(first.station)} to {name(last.station)}."
        yield Order(first.departure, "cancel", train.id, first.station, text)
    for part in parts:
        start, end = part.calls[0], part.calls[-1]
        if start.station != first.station:
            renamed = f", as {railway.label(part.id)}" if part.id != train.id else ""
            text = f"Start {label} at {name(start.station)}{renamed}, for {name(last.station)}."
            yield Order(start.departure, "start", train.id, start.station, text)
        if end.station != last.station:
            yield Order(end.arrival, "turn", train.id, end.station, f"End {label} at {name(end.station)}.")


def _new_train(railway: Railway, train: Train, in_place: str) -> Order:
    name, first, last = railway.name, train.calls[0], train.calls[-1]
    text = f"Run {train.id}{in_place} from {name(first.station)} to {name(last.station)}"
    text += f", arriving {format_time(last.arrival)}"
    held = [
        f"{name(call.station)} until {format_time(call.departure)}"
        for call in train.calls[1:-1]
        if call.departure - call.arrival > railway.stations[call.station].dwell
    ]
    if held:
        text += f"; hold at {', '.join(held)}"
    if passed := [name(call.station) for call in train.calls if not call.stop]:
        text += f"; pass {', '.join(passed)}"
    return Order(first.departure, "add", train.id, first.station, f"{text}.")


def pins_of(scenario: ShortageScenario, plan: Plan, order: Order) -> Pins:
    """A new train's departure; for a cancelled train, that none leaves in its place."""
    for corridor in scenario.corridors:
        first, last, line = corridor.stations[0], corridor.stations[-1], corridor.shortage.line
        if order.action == "cancel" and order.train in corridor.replaced:
            return Pins.of({"train": order.train}).reversed()
        for train in (train for train in plan.trains if order.action == "add" and train.id == order.train):
            if (train.line, train.calls[0].station, train.calls[-1].station) == (line, first, last):
                departure = format_time(train.calls[0].departure)
                return Pins.of({"line": line, "from": first, "to": last, "departure": departure})
    return Pins({}, {})


def connections_table(scenario: ShortageScenario, plan: Plan) -> Output:
    passages = passages_of(scenario, read_day(scenario, plan))
    rows = [
        (
            *(corridor.shortage.line, corridor.stations[-1], c.train, c.station, format_time(c.time)),
            *(
                "incoming" if c.incoming else "outgoing",
                show_number(c.passengers),
                int(c.required),
                int(kept),
            ),
        )
        for corridor in scenario.corridors
        for c, kept in connections_kept(corridor, passages)
    ]
    return Output(("line", "to", "train", "station", "time", "way", "passengers", "required", "kept"), rows)
