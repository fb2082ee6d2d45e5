"""The pins that a blockage's orders stand for."""

from collections.abc import Iterator, Sequence
from typing import Any

from evaluators.blockage.checker.day import Day, read_day
from evaluators.blockage.checker.pins import put_back
from heur.blockage.orders.reasons import Reasons
from heur.blockage.orders.waits import Wait, waits_of
from heur.blockage.orders.wording import changed_alike, wait_orders
from heur.kinds import Order, Pins
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.plan import Plan
from instances.recovery import CANCELLED

_SUBJECTS = {"turn short": "cancel", "end": "cancel", "add empty": "add", "uncouple": "couple"}


def pins_of(scenario: BlockageScenario, plan: Plan, orders: Sequence[Order]) -> list[Pins]:
    found: dict[tuple[str, str, str], list[tuple[float, Pins]]] = {}
    for action, train, station, time, pins in _decisions(scenario, read_day(scenario, plan), plan.firm_until):
        found.setdefault((action, train, station), []).append((time, pins))

    def nearest(order: Order) -> Pins:
        """A train may call at a station twice, and a station may shunt often."""
        alike = found.get((_SUBJECTS.get(order.action, order.action), order.train, order.station), [])
        time, pins = min(alike, key=lambda one: abs(one[0] - order.time), default=(0, Pins({}, {})))
        return pins if time >= scenario.latest_now or order.action in ("hold", "cross") else Pins({}, {})

    return list(map(nearest, orders))


def _decisions(
    scenario: BlockageScenario, day: Day, firm_until: float
) -> Iterator[tuple[str, str, str, float, Pins]]:
    keys: dict[str, Any]
    ended = {(ending.run.train, ending.run.last) for ending in day.endings}
    for series in changed_alike(day):
        station = series.calls[0].station
        keys = {"train": series.train, "from": station, "to": series.calls[-1].station}
        if series.composition != CANCELLED:
            pins = Pins.of(keys | {"composition": series.composition})
            yield "change composition", series.train, station, series.departure, pins
        elif (series.train, series.first) not in ended:  # a pin binds no leg that has left
            legs = [
                leg
                for leg in day.changed
                if leg.train == series.train and series.first <= leg.first < series.last
            ]
            # A forbid would also rule out the run that takes the train's path in this plan.
            is_replaced = any(any(put_back(scenario, run, legs)) for run in day.added_runs)
            pins = Pins({} if is_replaced else {"forbid": keys}, {"pin": keys})
            yield "cancel", series.train, station, max(series.departure, scenario.now), pins
    for (train, _), call in day.changed_stops.items():
        pins = Pins.of({"train": train, "stop": call.station})
        yield (
            "extra stop" if call.stop else "skip stop",
            train,
            call.station,
            call.arrival,
            pins if call.stop else pins.reversed(),
        )
    reasons = Reasons(scenario, day, firm_until)
    for order, wait in wait_orders(reasons, list(waits_of(reasons))):
        yield order.action, order.train, order.station, order.time, _of_wait(scenario, wait)
    for run, added in zip(day.added_runs, day.added):
        stations = added.stations
        keys = {"from": stations[0], "to": stations[-1], "departure": format_time(run.departure)}
        keys["empty"] = run.empty
        # A pin takes the way of the fewest sections, with no wait, so it cannot name any other run.
        direct = stations == scenario.railway.path(stations[0], stations[-1])
        pin = {"pin": keys | {"composition": run.composition}} if direct and not added.timing else {}
        pins = Pins(pin, {"forbid": keys if direct else keys | {"to": stations[1]}})
        yield "add", run.train, stations[0], run.departure, pins
    step = scenario.railway.settings.step
    for action, key, shunts in (
        ("couple", "forbid", day.added_shunts),
        ("drop shunt", "pin", day.dropped_shunts),
    ):
        for station, time, *_ in shunts:
            keys = {"shunt": station, "start": format_time(time), "end": format_time(time + step)}
            yield action, "", station, time, Pins({}, {key: keys})
    for time, stock in day.loans:
        pins = Pins({}, {"borrow_limit": {"station": stock.station, "most": 0}})
        yield "borrow", "", stock.station, time, pins


def _of_wait(scenario: BlockageScenario, wait: Wait) -> Pins:
    """It is kept by the departure that ends it, and ruled out with all holds of its legs."""
    if not wait or not wait[0].hold.run.planned or wait[-1].hold.end < scenario.latest_now:
        return Pins({}, {})
    first, last = wait[0].hold, wait[-1].hold
    train, calls = first.run.train, first.run.calls
    keep = {"train": train, "from": last.station, "departure": format_time(last.end)}
    span = {
        "from": calls[first.at - first.in_section].station,
        "to": calls[last.at + (not last.in_section)].station,
    }
    is_held = any(hold.end > max(hold.start, scenario.latest_now) for hold, *_ in wait)
    return Pins(
        {} if last.in_section else {"pin": keep},
        {"forbid": {"train": train, "hold": True} | span} if is_held else {},
    )
