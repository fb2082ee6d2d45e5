"""A blockage plan as orders to a dispatcher."""

import re
from collections.abc import Iterator
from itertools import pairwise

from evaluators.blockage.checker.day import Day, Ending, Hold, Run, read_day
from heur.blockage.orders.exempt import exempt_orders
from heur.blockage.orders.reasons import Reasons
from heur.kinds import Order
from instances.blockage.recovery import CANCELLED
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.garbage import no_collecting
from instances.plan import Plan
from instances.railway import Call, Railway, Shunt


@no_collecting()
def orders_of(scenario: BlockageScenario, plan: Plan) -> list[Order]:
    railway, day = scenario.railway, read_day(scenario, plan)
    reasons = Reasons(scenario, day)
    orders = list(exempt_orders(scenario, day))
    orders += [
        Order(time, "borrow", "", at, f"Borrow {number} × {composition} at {railway.name(at)}.")
        for time, (at, composition, number) in day.loans
    ]
    for series in changed_alike(day):
        orders.append(
            _cancelled(reasons, series) if series.composition == CANCELLED else _recomposed(railway, series)
        )
    orders += _other_units(reasons)
    orders += [_hold(railway, hold, reasons.of(hold)) for hold in day.holds]
    set_backs = {ending.set_back.train: ending for ending in day.endings if ending.set_back}
    orders += [_added(railway, run, set_backs.get(run.train)) for run in day.added_runs]
    orders += [_shunt(railway, shunt, dropped=True) for shunt in day.dropped_shunts]
    return orders + [_shunt(railway, shunt, dropped=False) for shunt in day.added_shunts]


def without_reason(order: Order) -> Order:
    """A hold up to its time: it is the same order whatever its reason."""
    time = re.search(r" (until|at) \d\d:\d\d(:\d\d)?", order.text) if order.action == "hold" else None
    return order._replace(text=order.text[: time.end()]) if time else order


def changed_alike(day: Day) -> list[Run]:
    """Successive legs that are changed alike, as one."""
    series: list[Run] = []
    for leg in day.changed.values():
        before = series[-1] if series else None
        if before and (before.train, before.last, before.composition) == (
            leg.train,
            leg.first,
            leg.composition,
        ):
            series[-1] = before._replace(calls=before.calls + leg.calls[1:])
        else:
            series.append(leg)
    return series


def _recomposed(railway: Railway, series: Run) -> Order:
    first, last, planned = series.calls[0], series.calls[-1], railway.trains[series.train].composition
    units = f"with {series.composition}, not {planned}"
    text = f"Run {_title(railway, series)} {units}, {_span(railway, first, last)}."
    return Order(first.departure, "change composition", series.train, first.station, text)


def _cancelled(reasons: Reasons, gap: Run) -> Order:
    railway, day, first, last = reasons.railway, reasons.day, gap.calls[0], gap.calls[-1]
    runs = [run for run in day.planned_runs if run.train == gap.train]
    before = next((run for run in runs if run.last == gap.first), None)
    after = next((run for run in runs if run.first == gap.last), None)
    if before is None:
        starts = f"; it starts there at {format_time(after.departure)}" if after else ""
        text = f"Cancel {_title(railway, gap)} {_span(railway, first, last)}{starts}."
        return Order(first.departure, "cancel", gap.train, first.station, text)
    place, arrival = railway.name(first.station), format_time(before.arrival)
    text = f"ends at {place} {arrival}; {_next_work(reasons, before)}."
    if after is not None:
        text += f" It starts again at {railway.name(last.station)} {format_time(after.departure)}."
    if after is not None and first.station == last.station:
        if (task := reasons.roster.task_beside(before, 1)) and task.work is after:
            text = f"stays at {place} from {arrival} until {format_time(after.departure)}."
        skipped = dict.fromkeys(
            railway.name(call.station) for call in gap.calls if call.station != first.station
        )
        text = f"skips {', '.join(skipped)}: it {text}"
    title = _title(railway, gap)
    action = "end" if any(ending.run is before for ending in day.endings) else "turn short"
    # The train may already stand there.
    time = max(before.arrival, reasons.scenario.now)
    return Order(time, action, gap.train, first.station, f"{title[0].upper()}{title[1:]} {text}")


def _next_work(reasons: Reasons, run: Run) -> str:
    """What becomes of the units of a run."""
    task, many = reasons.roster.task_beside(run, 1), "+" in run.composition
    units, s = ("its units", "") if many else ("its unit", "s")
    if task is None:
        return f"{units} stay{s} there"
    if isinstance(task.work, Shunt):
        return f"{units} {'are' if many else 'is'} {_verb(task.work)}d at {format_time(task.time)}"
    sets_back = any(ending.set_back is task.work for ending in reasons.day.endings)
    deed = f"set{s} back as" if sets_back else f"form{s}"
    return f"{units} {deed} {reasons.railway.label(task.work.train)} at {format_time(task.time)}"


def _other_units(reasons: Reasons) -> Iterator[Order]:
    """Where a train does not wait for its own first part."""
    railway = reasons.railway
    for before, run in pairwise(reasons.day.late_runs):
        if (before.train, before.last, before.composition) == (run.train, run.first, run.composition):
            station = run.calls[0].station
            text = (
                f"Start {_title(railway, run)} at {railway.name(station)} with another {run.composition}. "
                f"Its late part ends there at {format_time(before.arrival)}; {_next_work(reasons, before)}."
            )
            yield Order(run.departure, "change unit", run.train, station, text)


def _hold(railway: Railway, hold: Hold, reason: str) -> Order:
    station, time = railway.name(hold.station), format_time(hold.end)
    place = f"outside {station}, to arrive at {time}" if hold.in_section else f"at {station} until {time}"
    text = f"Hold {_title(railway, hold.run)} {place}{', ' * bool(reason)}{reason}."
    return Order(hold.start, "hold", hold.run.train, hold.station, text)


def _added(railway: Railway, run: Run, ending: Ending | None) -> Order:
    first, last = run.calls[0], run.calls[-1]
    direct = railway.path(first.station, last.station)
    aside = [call.station for call in run.calls if call.station not in direct]
    via = f" by way of {railway.name(aside[len(aside) // 2])}" if aside else ""
    title = f"{'empty run' if run.empty else 'emergency service'} {run.train}"
    way = f"{_span(railway, first, last)}{via}, arriving {format_time(run.arrival)}"
    if ending is not None:
        text = f"Set {_title(railway, ending.run)} back as {title} {way}."
        return Order(run.departure, "set back", run.train, first.station, text)
    text = f"Add {title} with {run.composition} {way}."
    return Order(run.departure, "add empty" if run.empty else "add", run.train, first.station, text)


def _shunt(railway: Railway, shunt: Shunt, dropped: bool) -> Order:
    verb = _verb(shunt)
    what = f"{' and '.join(shunt.before)} into {' and '.join(shunt.after)} at {railway.name(shunt.station)}"
    if dropped:
        return Order(shunt.time, "drop shunt", "", shunt.station, f"Do not {verb} {what}.")
    ready = format_time(shunt.time + railway.settings.shunt)
    return Order(shunt.time, verb, "", shunt.station, f"{verb.capitalize()} {what}, ready at {ready}.")


def _verb(shunt: Shunt) -> str:
    return "couple" if len(shunt.after) < len(shunt.before) else "uncouple"


def _title(railway: Railway, run: Run) -> str:
    return f"{'empty run' if run.empty else 'train'} {railway.label(run.train)}"


def _span(railway: Railway, first: Call, last: Call) -> str:
    return f"from {railway.name(first.station)} to {railway.name(last.station)}"
