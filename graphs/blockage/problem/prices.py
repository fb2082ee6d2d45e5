"""What each decision costs: by itself, and where two legs of a train meet."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Longs, Records
from graphs.blockage.problem.day import steps, window_of
from graphs.blockage.problem.set_backs import Endings
from graphs.blockage.problem.trips import BORROW, EMERGENCY, LEG, SHUNT, Trips
from graphs.jit import inline
from instances.blockage.scenario import BlockageScenario


class Prices(NamedTuple):
    """The prices of what no single trip decides."""

    swap: float  # where a passenger train runs on, but not through
    delay: float  # for each step by which a run of a passenger train ends late
    order: float  # for a series of legs changed alike, a held run, an added run, or a row of borrowing
    recovery: float  # for each minute up to the start of the last change or hold


def prices_of(scenario: BlockageScenario) -> Prices:
    costs, step = scenario.costs, scenario.railway.settings.step
    return Prices(*map(float, (costs.swap, costs.delay * step, costs.order, costs.recovery)))


def change_prices(scenario: BlockageScenario) -> Floats:
    """[window + 1] what a change that starts at each step costs for a step; 0 after the window."""
    step, price = scenario.railway.settings.step, scenario.costs.change_price
    return np.array(
        [*(price(scenario.latest_now + t * step) * step for t in range(window_of(scenario))), 0.0]
    )


def trip_prices(scenario: BlockageScenario, trips: Trips, endings: Endings) -> Floats:
    """[trips, values] what holding a value costs beyond the planned day; inf if the trip may not run so.

    Passengers, stock and `Prices` are left out. Every timing of a leg has the price of cancelling it as that
    of 0, so a difference within one row is right as long as no other timing runs.
    """
    costs, compositions = scenario.costs, scenario.railway.compositions.values()
    values, change = np.arange(trips.allowed.shape[1]), change_prices(scenario)
    per_km, units = np.zeros((2, len(values)))
    per_km[1 : len(compositions) + 1] = [composition.cost_per_km for composition in compositions]
    units[1 : len(compositions) + 1] = [len(composition.units) for composition in compositions]

    def under_way(start: Longs, end: Longs) -> Floats:
        start, end = (np.clip(time, 0, len(change) - 1) for time in (start, end))
        return change[start] * (end - start)

    # On a large railway most trips have no choice, and so no price to work out.
    every, whole = trips, np.where(trips.allowed, 0.0, np.inf)
    rows = np.flatnonzero(trips.allowed.sum(axis=1) > trips.allowed[np.arange(len(whole)), trips.planned])
    trips = Trips._make(column[rows] for column in every)
    as_planned = np.where(trips.kind == LEG, trips.source, rows)
    kind, km, usual, runs = trips.kind[:, None], trips.km[:, None], trips.usual[:, None], values > 0
    changing = under_way(trips.departure, trips.arrival)
    cancelling = under_way(every.departure[as_planned], every.arrival[as_planned])
    changing = np.where(runs, changing[:, None], cancelling[:, None]) + costs.order * (kind == SHUNT)
    price = (
        km * (per_km + costs.emergency * (kind == EMERGENCY) * runs)
        - every.km[as_planned, None] * per_km[usual]
    )
    price += costs.borrow * (kind == BORROW) * units
    price += costs.shunt * (kind == SHUNT) * (runs * 1 - (usual > 0))
    # One shunt in the place of another is two changes: one dropped, one added.
    price += changing * (values != usual) * (1 + ((kind == SHUNT) & (usual > 0) & runs))
    price[:, 0] += costs.cancellation * every.km[as_planned] * (trips.carries & (trips.kind == LEG))
    price[:, 1:][~trips.allowed[:, 1:]] = np.inf
    whole[:, 0], whole[rows] = 0, price

    paid_by = np.concatenate(([0], np.cumsum(change)))
    waiting = np.diff(paid_by[np.clip([endings.ready, endings.departure], 0, len(change))], axis=0)[0]
    ending = costs.cancellation * endings.km_cancelled + costs.emergency * endings.km_emergency + waiting
    due = (every.arrival - every.late)[every.source[endings.trip]]
    ending += under_way(endings.cancelled_from, due)
    # In a replan the train may have stood there a while, and ending it makes those minutes changes too.
    for start, end in ((endings.cancelled_from, due), (endings.ready, endings.departure)):
        ending += change[0] * np.maximum(
            np.minimum(end, 0) - np.maximum(start, steps(scenario, scenario.now)), 0
        )
    ending += under_way(endings.departure, every.arrival[endings.trip]) + costs.order
    whole[endings.trip, 1:] += ending[:, None]
    return whole


@inline
def junction_cost(prices: Prices, a: Records, value_a: int, b: Records, value_b: int) -> float:
    """What it costs that one leg's timing `a` and the next one's `b` hold these values.

    A series of legs that are changed alike is one order, of which each of its ends bears half.
    """
    cost = 0.0
    if value_a and not (value_a == value_b and a.onward <= b.departure):
        cost = prices.delay * a.late + prices.swap * (value_b != 0 and a.swaps)
    if prices.order:
        ends_early = a.ends_early and value_a != 0
        change_a = 0 if ends_early else -1 if value_a == a.usual else value_a
        change_b = -1 if value_b == b.usual else value_b
        ends = (int(change_a >= 0) + int(change_b >= 0)) * (change_a != change_b) + ends_early
        cost += prices.order * ends / 2
    return cost
