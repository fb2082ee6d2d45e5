"""A blockage plan as orders to a dispatcher."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from evaluators.blockage.checker.day import Day, Run, read_day
from evaluators.blockage.checker.pins import earlier_day
from heur.blockage.orders.exempt import exempt_orders
from heur.blockage.orders.failures import failure_orders
from heur.blockage.orders.meets import Meet, moved_meets
from heur.blockage.orders.reasons import Reasons
from heur.blockage.orders.waits import EXPECTED, EXPLANATION, Wait, capital, end_of, sentence, title, waits_of
from heur.kinds import Order
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.garbage import no_collecting
from instances.plan import Plan
from instances.railway import Call, Railway, Shunt
from instances.recovery import CANCELLED


@no_collecting()
def orders_of(scenario: BlockageScenario, plan: Plan) -> list[Order]:
    railway, day = scenario.railway, read_day(scenario, plan)
    reasons = Reasons(scenario, day, plan.firm_until)
    orders = [*exempt_orders(scenario, day), *failure_orders(scenario, day), *_stops(railway, day)]
    orders += [
        Order(time, "borrow", "", at, f"Borrow {number} × {composition} at {railway.name(at)}.")
        for time, (at, composition, number) in day.loans
    ]
    for series in changed_alike(day):
        orders.append(
            _cancelled(reasons, series) if series.composition == CANCELLED else _recomposed(railway, series)
        )
    orders += _other_units(reasons)
    waits = list(waits_of(reasons))
    orders += [order for order, _ in wait_orders(reasons, waits)]
    orders += [order for run in day.added_runs for order in _added(reasons, run, waits)]
    orders += [_shunt(railway, shunt, dropped=True) for shunt in day.dropped_shunts]
    return orders + [_shunt(railway, shunt, dropped=False) for shunt in day.added_shunts]


def without_reason(order: Order) -> Order:
    """A wait is the same order whatever its reason, and whenever an open one is expected to end."""
    return order._replace(text=EXPECTED.sub("", EXPLANATION.sub("", order.text)))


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


def _stops(railway: Railway, day: Day) -> Iterator[Order]:
    """One for each, since each is a change from the minute of its call."""
    for (train, _), call in day.changed_stops.items():
        who, place, time = (
            f"Train {railway.label(train)}",
            railway.name(call.station),
            format_time(call.arrival),
        )
        if call.stop:
            yield Order(
                call.arrival, "extra stop", train, call.station, f"{who} also stops at {place} {time}."
            )
        else:
            text = f"{who} does not stop at {place} {time}; tell its passengers at the stop before."
            yield Order(call.arrival, "skip stop", train, call.station, text)


def _recomposed(railway: Railway, series: Run) -> Order:
    first, last, planned = series.calls[0], series.calls[-1], railway.trains[series.train].composition
    units = f"with {series.composition}, not {planned}"
    text = f"Run {title(railway, series)} {units}, {_span(railway, first, last)}."
    return Order(first.departure, "change composition", series.train, first.station, text)


def _cancelled(reasons: Reasons, gap: Run) -> Order:
    railway, day, first, last = reasons.railway, reasons.day, gap.calls[0], gap.calls[-1]
    runs = [run for run in day.planned_runs if run.train == gap.train]
    before = next((run for run in runs if run.last == gap.first), None)
    after = next((run for run in runs if run.first == gap.last), None)
    if before is None:
        starts = f"; it starts there at {format_time(after.departure)}" if after else ""
        text = f"Cancel {title(railway, gap)} {_span(railway, first, last)}{starts}."
        return Order(max(first.departure, reasons.scenario.now), "cancel", gap.train, first.station, text)
    if (gap.train, gap.first) in reasons.scenario.restrictions.ended:
        return _after_failure(reasons, gap, before, after)
    place, arrival = railway.name(first.station), format_time(before.arrival)
    text = _ends(reasons, before)
    if after is not None:
        # A late train may reach the gap only after its second part has left.
        again = "It starts again at" if after.departure >= before.arrival else "Other units take it on from"
        text += f" {again} {railway.name(last.station)} {format_time(after.departure)}."
    if after is not None and first.station == last.station:
        if (task := reasons.roster.task_beside(before, 1)) and task.work is after:
            text = f"stays at {place} from {arrival} until {format_time(after.departure)}."
        skipped = dict.fromkeys(
            railway.name(call.station) for call in gap.calls if call.station != first.station
        )
        text = f"skips {', '.join(skipped)}: it {text}"
    action = "end" if any(ending.run is before for ending in day.endings) else "turn short"
    # The train may already stand there.
    time = max(before.arrival, reasons.scenario.now)
    return Order(time, action, gap.train, first.station, f"{capital(title(railway, gap))} {text}")


def _after_failure(reasons: Reasons, gap: Run, before: Run, after: Run | None) -> Order:
    """One that has come to a turn-back station is told to end there by the order that takes it out."""
    railway, first, last = reasons.railway, gap.calls[0], gap.calls[-1]
    action, time, text = (
        "cancel",
        first.departure,
        f"Cancel {title(railway, gap)} {_span(railway, first, last)}.",
    )
    if before not in reasons.day.retired:
        action, time, passengers = "end", before.arrival, ": put its passengers off" * (not gap.empty)
        text = f"Failed {title(railway, gap)} ends at {railway.name(first.station)}{passengers}."
    if after is not None:
        text += f" Other units take it on from {railway.name(last.station)} {format_time(after.departure)}."
    return Order(max(time, reasons.scenario.now), action, gap.train, first.station, text)


def _ends(reasons: Reasons, run: Run) -> str:
    passing = ", where it was to pass" * any(not call.stop for call in run.planned[-1:])
    place = f"{reasons.railway.name(run.calls[-1].station)} {format_time(run.arrival)}{passing}"
    return f"ends at {place}; {_next_work(reasons, run)}."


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
                f"Start {title(railway, run)} at {railway.name(station)} with another {run.composition}. "
                f"Its late part ends there at {format_time(before.arrival)}; {_next_work(reasons, before)}."
            )
            text = text.partition(" Its late part")[0] if before in reasons.day.retired else text
            yield Order(run.departure, "change unit", run.train, station, text)


def wait_orders(reasons: Reasons, waits: Sequence[Wait]) -> Iterator[tuple[Order, Wait]]:
    """Each wait and each moved crossing, as one order where the one is for the other.

    An added run that has yet to leave is told of its waits when it is added.
    """
    railway, meets = reasons.railway, list(moved_meets(reasons.scenario, reasons.day))
    firm = reasons.firm_until
    for wait in waits:
        hold, reason, closure = wait[0]
        run, pair = hold.run, {hold.run.train, reason.opposing}
        here = (one for one in meets if one.place.stations == (hold.station,))
        meet = next((one for one in here if {one.first.train, one.second.train} == pair), None)
        if meet and len(wait) == 1 and not hold.in_section:
            meets.remove(meet)
            until = f"at {railway.name(hold.station)} until {end_of(hold, firm)}{closure and ', '}{closure}"
            text = f"{_crossing(railway, meet)}: hold {railway.label(run.train)} {until}."
            yield Order(min(meet.time, hold.start), "cross", run.train, hold.station, text), wait
        elif run.planned or run.departure < reasons.scenario.latest_now:
            text = sentence(railway, wait, title(railway, run), firm)
            yield Order(hold.start, "hold", run.train, hold.station, text), wait
    for meet in meets:
        text = _crossing(railway, meet)
        if meet.place.is_end:
            first, second = title(railway, meet.first), railway.label(meet.second.train)
            end = railway.name(meet.place.stations[0])
            text = f"{capital(first)} goes first, and reaches {end} before {second} leaves there"
            text += f"; they do not cross {meet.planned.text(railway)}" * (not meet.planned.is_end)
        yield Order(meet.time, "cross", meet.first.train, meet.place.stations[0], f"{text}."), ()


def _crossing(railway: Railway, meet: Meet) -> str:
    trains = " and ".join(sorted(railway.label(run.train) for run in (meet.first, meet.second)))
    if meet.planned.is_end:
        return f"Trains {trains} now cross {meet.place.text(railway)}"
    return f"Trains {trains} cross {meet.place.text(railway)}, not {meet.planned.text(railway)}"


def _added(reasons: Reasons, today: Run, waits: Sequence[Wait]) -> Iterator[Order]:
    """The order for a run that has left stays as it was given, and what then befalls it has its own."""
    railway, run = reasons.railway, _as_ordered(reasons.scenario, today)
    first, last = run.calls[0], run.calls[-1]
    direct = railway.path(first.station, last.station)
    aside = [call.station for call in run.calls if call.station not in direct]
    via = f" by way of {railway.name(aside[len(aside) // 2])}" if aside else ""
    way = f"{_span(railway, first, last)}{via}, arriving {format_time(run.arrival)}"
    action = "add empty" if run.empty else "add"
    text = f"Add {title(railway, run)} with {run.composition} {way}."
    for ending in (one for one in reasons.day.endings if one.set_back is today):
        action, text = "set back", f"Set {title(railway, ending.run)} back as {title(railway, run)} {way}."
        if ending.failure:
            action = "take out"
            moved = f"failed {title(railway, ending.run)} as {title(railway, run)}"
            text = f"Move {moved} {way}; it leaves service there."
    for back in (one for one in reasons.ways_back if one.set_back is today):
        if not all(railway.sections[ends].single for ends in back.sections):
            crossover = railway.name(back.sections[-1][0])
            text += f" It runs on the track on which it came, as far as the crossover at {crossover}."
    if run.departure >= reasons.scenario.latest_now:
        text = " ".join(
            [
                text,
                *(
                    sentence(railway, wait, "it", reasons.firm_until)
                    for wait in waits
                    if wait[0].hold.run is run
                ),
            ]
        )
    yield Order(run.departure, action, run.train, first.station, text)
    if len(today.calls) < len(run.calls):
        text = f"{capital(title(railway, run))} {_ends(reasons, today)}"
        yield Order(today.arrival, "end", run.train, today.calls[-1].station, text)


def _as_ordered(scenario: BlockageScenario, run: Run) -> Run:
    """An added run that has left, as the plan carried out had it."""
    earlier = (
        earlier_day(scenario).added_runs if scenario.past and run.departure < scenario.latest_now else ()
    )
    way = [call.station for call in run.calls]
    alike = (one for one in earlier if (one.departure, one.composition) == (run.departure, run.composition))
    return next((one for one in alike if [call.station for call in one.calls[: len(way)]] == way), run)


def _shunt(railway: Railway, shunt: Shunt, dropped: bool) -> Order:
    verb = _verb(shunt)
    what = f"{' and '.join(shunt.before)} into {' and '.join(shunt.after)} at {railway.name(shunt.station)}"
    if dropped:
        return Order(shunt.time, "drop shunt", "", shunt.station, f"Do not {verb} {what}.")
    ready = format_time(shunt.time + railway.settings.shunt)
    return Order(shunt.time, verb, "", shunt.station, f"{verb.capitalize()} {what}, ready at {ready}.")


def _verb(shunt: Shunt) -> str:
    return "couple" if len(shunt.after) < len(shunt.before) else "uncouple"


def _span(railway: Railway, first: Call, last: Call) -> str:
    return f"from {railway.name(first.station)} to {railway.name(last.station)}"
