"""The plain reckoning of a blockage plan's changes and cost."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from evaluators.blockage.checker.day import Day, Run
from evaluators.blockage.checker.planned import Passages, passages_of, planned_runs
from evaluators.blockage.checker.running import was_gone
from instances.blockage.scenario import BlockageScenario
from instances.blockage.withdrawals import units_out_of_service
from instances.frozen import remembered
from instances.railway import Load, Railway
from instances.recovery import CANCELLED

Differences = Mapping[tuple[str, str], Counter[float]]


class Changes(NamedTuple):
    """For each step of the window: its time, the changes under way, and their price per minute."""

    times: list[float]
    counts: list[int]
    prices: list[float]


def change_periods(scenario: BlockageScenario, day: Day) -> list[tuple[float, float]]:
    """When each changed leg or stop, added run, and added or dropped shunt starts and ends."""
    shunting = scenario.railway.settings.shunt
    periods = [(max(leg.departure, scenario.now), leg.arrival) for leg in day.changed.values()]
    periods += [(run.departure, run.arrival) for run in day.added_runs]
    periods += [(call.arrival, call.arrival) for call in day.changed_stops.values()]
    return periods + [(shunt.time, shunt.time + shunting) for shunt in day.added_shunts + day.dropped_shunts]


def changes_under_way(scenario: BlockageScenario, day: Day, differences: Differences) -> Changes:
    step, costs = scenario.railway.settings.step, scenario.costs
    times = [scenario.now + i * step for i in range(round((scenario.recover_by - scenario.now) / step))]
    counts = [0] * len(times)
    for steps in differences.values():
        gap = 0
        for time, until in pairwise([*sorted(steps), scenario.recover_by]):
            gap += steps[time]
            if gap:
                for i in range(bisect_left(times, time), bisect_left(times, until)):
                    counts[i] += abs(gap)
    prices = [count * costs.change_price(time) for time, count in zip(times, counts)]
    for start, end in change_periods(scenario, day):
        price = costs.change_price(start)
        for i in range(bisect_left(times, start), bisect_left(times, end)):
            counts[i] += 1
            prices[i] += price
    return Changes(times, counts, prices)


def change_starts(scenario: BlockageScenario, day: Day) -> list[float]:
    """When each change and each hold starts."""
    return [start for start, _ in change_periods(scenario, day)] + [hold.start for hold in day.holds]


def recovery_minutes(scenario: BlockageScenario, day: Day) -> float:
    return max([0, *(start - scenario.now + 1 for start in change_starts(scenario, day))])


def delay_minutes(day: Day) -> float:
    """Minutes late at the end of each run of a planned passenger train."""
    return sum(max(run.arrival - run.planned[-1].arrival, 0) for run in day.late_runs if not run.empty)


def stop_delay(scenario: BlockageScenario, day: Day) -> float:
    """Minutes late at each planned stop that a passenger train reaches from now on, by its weight."""
    return sum(
        due.weight * max(call.arrival - due.arrival, 0)
        for run in day.late_runs
        for call, due in zip(run.calls[1:], run.planned[1:])
        if due.stop and not run.empty and call.arrival >= scenario.now
    )


def missed_stops(scenario: BlockageScenario, day: Day) -> float:
    """The weight of the planned stops that lay ahead of a passenger train, and that no part of it makes."""
    closed, trains = scenario.restrictions.skippable, scenario.railway.trains
    runs = {run.train: run for run in day.planned_runs}
    changed = {name for name in trains if name not in runs or runs[name].calls is not trains[name].calls}
    made = {
        (run.train, at)
        for run in day.planned_runs
        if run.train in changed
        for at, call in enumerate(run.calls, start=run.first)
        if call.stop or not (call.station in closed or at in run.changed_stops)
    }
    return sum(
        due.weight
        for train in trains.values()
        if train.id in changed and not train.empty
        for at, due in enumerate(train.calls)
        if due.stop and (train.id, at) not in made and not was_gone(scenario, train.id, at)
    )


def things_to_order(day: Day) -> int:
    """Successive legs that are changed alike are one order, and so are all the holds of a planned run."""
    ends = {(run.train, run.last, run.composition) for run in day.changed.values()}
    series = sum((run.train, run.first, run.composition) not in ends for run in day.changed.values())
    held = {(hold.run.train, hold.run.first) for hold in day.holds if hold.run.planned}
    others = day.changed_stops, day.added_runs, day.added_shunts, day.dropped_shunts, day.borrowed
    return series + len(held) + sum(map(len, others))


def seats_offered(railway: Railway, loads: Iterable[Load], passages: Passages) -> Iterator[float]:
    """For each load, the capacity of the passenger trains that enter its section in its period."""
    capacity = {name: composition.capacity for name, composition in railway.compositions.items()}
    offers = {}
    for section, runs in passages.items():
        entering = sorted([(time, capacity[run.composition]) for time, _, run in runs if not run.empty])
        offers[section] = ([time for time, _ in entering], [0, *accumulate([seats for _, seats in entering])])
    for origin, destination, start, end, _ in loads:
        times, seats_before = offers.get((origin, destination)) or ([], [0])
        yield seats_before[bisect_left(times, end)] - seats_before[bisect_left(times, start)]


@remembered
def denied_as_planned(railway: Railway) -> Mapping[Load, float]:
    """For each of the railway's loads that is above the planned capacity, by how much."""
    offered = seats_offered(railway, railway.loads, passages_of(planned_runs(railway).values()))
    return {
        load: load.passengers - seats
        for load, seats in zip(railway.loads, offered)
        if load.passengers > seats
    }


def denied_beyond_plan(
    railway: Railway, today: Sequence[Load], usual: Iterable[Load], passages: Passages
) -> float:
    """Passengers above capacity, less the same for the planned day under some of the railway's own loads."""
    offered = zip(today, seats_offered(railway, today, passages)) if today else ()
    denied = sum(load.passengers - seats for load, seats in offered if load.passengers > seats)
    return denied - sum(denied_as_planned(railway).get(load, 0) for load in usual)


def km_of(railway: Railway, run: Run) -> float:
    return sum(railway.sections[here.station, there.station].km for here, there in pairwise(run.calls))


def lacking_at_night(differences: Differences) -> dict[tuple[str, str], int]:
    """Compositions that each station lacks at the end of the day, against the plan."""
    return {place: -steps.total() for place, steps in differences.items() if steps.total() < 0}


def units_off_balance(scenario: BlockageScenario, differences: Differences) -> int:
    """The units that lack at night, beyond those that are out of service."""
    compositions, lacking = scenario.railway.compositions, lacking_at_night(differences)
    units = sum(number * len(compositions[name].units) for (_, name), number in lacking.items())
    return max(units - units_out_of_service(scenario), 0)


def cost_parts(
    scenario: BlockageScenario,
    day: Day,
    passengers: dict[str, float],
    differences: Differences,
    changes: Changes,
) -> dict[str, float]:
    """Every part of the cost, with `passengers` as the parts that passengers make."""
    railway, costs = scenario.railway, scenario.costs
    per_km = {name: c.cost_per_km for name, c in railway.compositions.items()} | {CANCELLED: 0.0}
    units = {name: len(composition.units) for name, composition in railway.compositions.items()}
    running = sum(km_of(railway, run) * per_km[run.composition] for run in day.added_runs)
    for leg in day.changed.values():
        running += km_of(railway, leg) * (
            per_km[leg.composition] - per_km[railway.trains[leg.train].composition]
        )
    cancelled = [leg for leg in day.changed.values() if leg.composition == CANCELLED and not leg.empty]
    by_stop = (("stop_delay", costs.stop_delay, stop_delay), ("missed_stop", costs.missed_stop, missed_stops))
    return {
        "running": running,
        "emergency": costs.emergency * sum(km_of(railway, run) for run in day.added_runs if not run.empty),
        "shunt": costs.shunt * (len(day.shunts) - len(railway.shunts)),
        "swap": costs.swap * len(day.swaps),
        "cancellation": costs.cancellation * sum(km_of(railway, leg) for leg in cancelled),
        **passengers,
        "change": railway.settings.step * sum(changes.prices),
        "recovery": costs.recovery * recovery_minutes(scenario, day),
        "delay": costs.delay * delay_minutes(day),
        "order": costs.order * things_to_order(day),
        **{name: price * quantity(scenario, day) for name, price, quantity in by_stop if price},
        "borrow": costs.borrow * sum(stock.number * units[stock.composition] for stock in day.borrowed),
        "off_balance": costs.off_balance * units_off_balance(scenario, differences),
    }
