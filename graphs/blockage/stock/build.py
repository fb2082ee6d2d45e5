"""From a blockage's problem to the network that the search runs on."""

from typing import Any, NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Longs, Records, Shorts, floats, grouped, ints, records, spans
from graphs.blockage.network import COMPOSITION, COUPLING, TRIP, Network, Terms
from graphs.blockage.problem.build import Problem, can_change
from graphs.blockage.problem.day import NEVER, duration, names_of, planned_day, window_of
from graphs.blockage.problem.depots import UNLIMITED, planned_counts, sizes_and_room
from graphs.blockage.problem.late_units import late_unit_records
from graphs.blockage.problem.past import change_ends
from graphs.blockage.problem.prices import change_prices, prices_of
from graphs.blockage.problem.trips import BORROW, LEG, SHUNT, Trips
from instances.blockage.late_units import late_units
from instances.blockage.recovery import Recovery
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import Form

# A price that is so many times the others is there to forbid something, and says nothing of usual costs.
PROHIBITIVE = 30


class IndexMap(NamedTuple):
    """What a network's numbers stand for, and where its flows start."""

    problem: Problem
    trips: Longs  # for each trip of the network but the blank one, that of the problem,
    numbers: Longs  # and the other way; the blank one for a trip that is left out
    depots: list[str]
    surplus: Longs  # [C, S, T] as in `Flow`, with no change from `now` on
    changes: Longs  # [T] likewise


def build_network(problem: Problem) -> tuple[Network, IndexMap]:
    scenario, day, table = problem.candidates[:3]
    railway, done = scenario.railway, problem.given.done
    # Depots that share compositions stand together, so that a path looks at a narrow range of them.
    order = np.argsort([np.flatnonzero(usable).mean() for usable in problem.usable], kind="stable")
    depots = [problem.depots[at] for at in order]
    depot_of = np.full(len(railway.stations), -1)
    depot_of[[names_of(railway).stations[depot] for depot in depots]] = np.arange(len(depots))
    changing = can_change(table)
    kept = _kept(table, changing, problem.through)
    number = np.full(len(table.kind), len(kept))
    number[kept] = np.arange(len(kept))
    trips = _trip_records(problem, kept, number, changing, depot_of)
    timings = _link_timings(trips)

    terms, ends = _terms(problem, trips, table.km[kept]), change_ends(scenario, problem.given)
    length = int(max(terms.horizon + terms.longest, trips.ready[~trips.fixed].max(initial=0))) + 2
    length = max(length, ends.max(initial=0) + duration(scenario, railway.settings.turn) + 2)
    if day is not planned_day(scenario):
        length = max(
            length,
            int(day.legs.arrival[day.legs.caught].max(initial=0))
            + duration(scenario, railway.settings.turn)
            + 2,
        )
    ready = planned_counts(scenario, planned_day(scenario), Recovery(), depot_of, length, ready=True)
    surplus = (
        planned_counts(scenario, day, done, depot_of, length, ready=True)[..., :length] - ready[..., :length]
    )
    sizes, room = sizes_and_room(
        scenario, depots, planned_counts(scenario, day, done, depot_of, length, ready=False)
    )
    change = np.zeros(length)
    change[: terms.window + 1] = change_prices(scenario)
    price = np.vstack([problem.price[kept], np.full(problem.price.shape[1], np.inf)])
    # A leg that must run can still be taken out for a moment, to be put back with another value or timing.
    price[:-1][~table.allowed[kept, 0], 0] = terms.penalty
    forms, names = list(problem.candidates.forms), names_of(railway).compositions
    slots = _shunt_slots(trips, len(depots), terms.window)
    late = _late_units(problem, trips, number, depot_of, slots)
    is_certain = (late.brought_by < 0) & (late.made_at < 0) & (late.unless < 0)
    for units in late[is_certain]:
        ready[units.value, units.station, units.start : units.end] -= 1
    network = Network(
        trips,
        price,
        _link_lists(problem, trips, kept, number, timings),
        *_usable_lists(trips, price, len(names), terms.horizon),
        _composition_records(scenario, problem.usable[order]),
        np.array([[[side.count(name) for name in names] for side in form] for form in forms], np.int16),
        _couplings(scenario, forms),
        slots,
        problem.loads.table,
        problem.limits.table,
        problem.weights,
        sizes,
        _with_least(ready, length),
        _with_least(room, length),
        np.stack([change, np.cumsum(change[::-1])[::-1]]).astype(np.float32),
        late[~is_certain],
        problem.junctions.barred,
        prices_of(scenario),
        terms,
    )
    changes = np.abs(surplus).sum(axis=(0, 1)) + (np.arange(length) < ends[:, None]).sum(axis=0)
    return network, IndexMap(problem, kept, number, depots, surplus, changes)


def _kept(table: Trips, changing: Flags, links: Longs) -> Longs:
    """The trips that can change, and the legs next to them, by departure."""
    keep = changing.copy()
    for one, other in (links, links[::-1]):
        keep[other[changing[one] & (table.kind[other] == LEG)]] = True
    kept = np.flatnonzero(keep)
    return kept[np.argsort(table.departure[kept], kind="stable")]


def _trip_records(problem: Problem, kept: Longs, number: Longs, changing: Flags, depot_of: Longs) -> Records:
    scenario, _, table = problem.candidates[:3]
    blank, turn = len(kept), duration(scenario, scenario.railway.settings.turn)
    trips = records(blank + 1, TRIP)
    real, is_leg = trips[:blank], table.kind[kept] == LEG
    for name in ("kind", "planned", "usual", "departure", "due", "onward", "last_hold", "is_held"):
        real[name] = getattr(table, name)[kept]
    real.origin, real.destination = depot_of[table.origin[kept]], depot_of[table.destination[kept]]
    real.arrival = np.maximum(table.arrival[kept], 0)
    real.ready = np.maximum(table.arrival[kept] + (real.kind < BORROW) * turn, 0)
    real.swaps, real.crosses, real.fixed = (
        table.carries[kept] & is_leg,
        problem.crosses[kept],
        ~changing[kept],
    )
    real.arriving, real.leaving = problem.junctions.arriving[kept], problem.junctions.leaving[kept]
    real.late = table.late[kept] * real.swaps
    ending = number[problem.endings.trip]
    trips.cancelled_from[ending], trips.sets_back[ending] = (
        problem.endings.cancelled_from,
        problem.endings.ready,
    )
    trips.ends_early[ending] = True
    trips.swaps &= trips.onward < NEVER
    trips[blank] = records(1, TRIP)[0]
    trips.fixed[blank], trips.leg = True, np.arange(blank + 1)
    trips.leg[:blank][is_leg] = number[table.source[kept][is_leg]]
    links = number[problem.through]
    a, b = links[:, (links < blank).all(axis=0)]
    for one, other, first, second in (
        (a, b, trips.after, trips.also_after),
        (b, a, trips.before, trips.also_before),
    ):
        first[:] = second[:] = blank
        first[one] = other
        again = first[one] != other
        second[one[again]] = other[again]
        first[:] = first[trips.leg]
    return trips


def _link_timings(trips: Records) -> Longs:
    """Fill in `next_timing` and `feeder`. Returns the legs' trips, with those of one leg together."""
    legs = np.flatnonzero(trips.kind[:-1] == LEG)
    leg, onward = trips.leg.astype(np.int64), trips.onward.astype(np.int64)
    # Of timings that arrive together, the one that leaves last is the latest.
    timings = legs[np.lexsort((trips.departure[legs], onward[legs], leg[legs] != legs, leg[legs]))]
    trips.next_timing, trips.feeder = -1, len(trips) - 1
    same = leg[timings[1:]] == leg[timings[:-1]]
    trips.next_timing[timings[:-1][same]] = timings[1:][same]
    if len(legs):
        before = trips.before[legs].astype(np.int64)
        at = np.searchsorted(
            (leg[timings] << 17) + onward[timings], (before << 17) + trips.departure[legs], "right"
        )
        feeder = timings[at - 1]
        trips.feeder[legs] = np.where((at > 0) & (leg[feeder] == before), feeder, len(trips) - 1)
    return timings


def _terms(problem: Problem, trips: Records, km: Floats) -> Terms:
    scenario = problem.candidates.scenario
    costs, settings, compositions = (
        scenario.costs,
        scenario.railway.settings,
        scenario.railway.compositions.values(),
    )
    free = trips.take(np.flatnonzero(~trips.fixed & (trips.departure >= 0)))
    reach = np.maximum(free.ready, np.maximum(trips.departure[free.after], trips.ready[free.before]))
    seats = max((composition.capacity for composition in compositions), default=0)
    units = max((len(composition.units) for composition in compositions), default=1)
    per_km = max((composition.cost_per_km for composition in compositions), default=0)
    legs = (trips.kind == LEG)[:-1] & (trips.planned > 0)[:-1]
    leg_km = float(km[legs].mean()) if legs.any() else 1.0
    leg_steps = float((trips.arrival - trips.departure)[:-1][legs].mean()) if legs.any() else 1.0
    denied = costs.denied + costs.lost_time * scenario.travel.deadline
    parts = [costs.cancellation * leg_km, per_km * leg_km, 0.1 * seats * denied, costs.order]
    parts.append(costs.change_price(scenario.now) * leg_steps * settings.step)
    usual = sorted(parts)[:-1]
    typical = sum(usual) + min(max(parts), PROHIBITIVE * sum(usual) or np.inf) or 1.0
    dearest = 4 * units * (costs.borrow + costs.off_balance) + 50 * seats * denied
    dearest += max(4 * (max(parts) + costs.swap + costs.shunt) - 100 * typical, 0)
    crossings, window = trips.departure[trips.crosses].clip(0), window_of(scenario)
    return Terms(
        window=window,
        latest=window - 1,
        horizon=problem.candidates.horizon,
        stride=problem.stride,
        longest=int((reach - free.departure).max(initial=0)),
        first_crossing=int(crossings.min()) if len(crossings) else -1,
        last_crossing=int(crossings.max(initial=-1)),
        shunting=duration(scenario, settings.shunt),
        max_changes=-1 if scenario.max_changes is None else min(scenario.max_changes, NEVER),
        step=float(settings.step),
        holding=bool((trips.next_timing >= 0).any()),
        base_cost=problem.base_cost,
        typical=float(typical),
        penalty=float(100 * typical + dearest),
    )


def _link_lists(problem: Problem, trips: Records, kept: Longs, number: Longs, timings: Longs) -> Ints:
    """For each trip in turn: its rows of the loads, its rows of the limits, and the trips that clash."""
    count, clashes = len(trips), problem.clashes
    loads, limits = problem.loads, problem.limits
    priced = loads.table.price[loads.row] > 0
    lists = [grouped(number[loads.trip[priced]], loads.row[priced], count)]
    lists.append(grouped(number[limits.trip], limits.row, count))
    one, other = _exclusive_pairs(trips, timings)
    lists.append(grouped(one, other, count))
    parts: list[tuple[Any, Any, Ints]] = [
        (first[: count - 1], np.diff(first)[:-1], items) for first, items in lists
    ]
    parts.append((clashes.first[kept], np.diff(clashes.first)[kept], ints(number)[clashes.other]))
    sizes = np.stack([size for _, size, _ in parts], axis=1)
    starts = (np.cumsum(sizes) - sizes.ravel()).reshape(sizes.shape)
    links = np.empty(sizes.sum(), np.int32)
    for start, (first, size, items) in zip(starts.T, parts):
        links[spans(start, size)] = items[spans(first, size)]
    real = trips[:-1]
    real.loads, real.limits, real.clashes = starts[:, 0], starts[:, 1], starts[:, 2]
    real.end = starts[:, -1] + sizes[:, -1]
    return links


def _exclusive_pairs(trips: Records, timings: Longs) -> Longs:
    """[2, pairs] in both orders: two timings of one leg, and two hops that could run through with a third."""
    leg = trips.leg[timings]
    first = np.searchsorted(leg, leg)
    count = np.searchsorted(leg, leg, "right") - first
    pairs = [np.stack([np.repeat(timings, count), timings[spans(first, count)]])]
    for one, other in ((trips.before, trips.also_before), (trips.after, trips.also_after)):
        fork = np.stack([one, other])[:, other != len(trips) - 1]
        pairs += [fork, fork[::-1]]
    both = np.concatenate(pairs, axis=1)
    return both[:, both[0] != both[1]]


def _usable_lists(trips: Records, price: Floats, compositions: int, horizon: int) -> tuple[Ints, Ints]:
    free, shunt = ~trips.fixed, trips.kind == SHUNT
    lists = [np.flatnonzero(free & ~shunt)]
    lists += [lists[0][np.isfinite(price[lists[0], value])] for value in range(1, compositions)]
    lists.append(np.flatnonzero(free & shunt))
    offsets, steps = np.cumsum([0, *map(len, lists)]), np.arange(horizon + 1)
    first = [at + np.searchsorted(trips.departure[each], steps) for at, each in zip(offsets, lists)]
    return ints(np.concatenate(lists)), ints(first)


def _composition_records(scenario: BlockageScenario, usable: Flags) -> Records:
    compositions = scenario.railway.compositions.values()
    table = records(len(compositions) + 1, COMPOSITION)
    table.seats[1:] = floats([composition.capacity for composition in compositions])
    table.off_balance[1:] = [scenario.costs.off_balance * len(c.units) for c in compositions]
    for value in range(len(table)):
        if len(reached := np.flatnonzero(usable[:, value])):
            table.first_depot[value], table.end_depot[value] = reached[0], reached[-1] + 1
    return table


def _couplings(scenario: BlockageScenario, forms: list[Form]) -> Records:
    numbers, form_numbers = names_of(scenario.railway).compositions, {form: n for n, form in enumerate(forms)}
    joined = {
        (few, many) for form in forms for few, many in (form, form[::-1]) if (len(few), len(many)) == (1, 2)
    }
    rows = {
        (
            numbers[part],
            numbers[carrier],
            numbers[whole[0]],
            form_numbers.get((parts, whole), 0),
            form_numbers.get((whole, parts), 0),
        )
        for whole, parts in joined
        for part, carrier in (parts, parts[::-1])
    }
    return np.array(sorted(rows), COUPLING).view(np.recarray)


def _shunt_slots(trips: Records, depots: int, window: int) -> Ints:
    slots = np.full((depots, window), -1, np.int32)
    shunts = np.flatnonzero((trips.kind == SHUNT) & ~trips.fixed)
    slots[trips.origin[shunts], trips.departure[shunts]] = shunts
    return slots


def _late_units(problem: Problem, trips: Records, number: Longs, depot_of: Longs, slots: Ints) -> Records:
    """With a depot as the station, and trips for legs and shunts; -1 for those that no plan can change."""
    scenario, (_, legs) = problem.candidates[:2]
    late, turn = late_unit_records(scenario), duration(scenario, scenario.railway.settings.turn)
    late.station = depot_of[late.station]
    holds = late.station >= 0
    holds &= np.array(
        [one.made_by not in problem.given.done.dropped_shunts for one in late_units(scenario)], bool
    )
    for name in ("brought_by", "unless"):
        leg = late[name].copy()
        is_fixed, has_them = (leg >= 0) & trips.fixed[number[leg]], legs.composition[leg] == late.value
        if name == "brought_by":
            holds &= ~is_fixed | (has_them & ~legs.ended[leg])
            late.start = np.maximum(late.start, (legs.arrival[leg] + turn) * is_fixed)
        else:
            holds &= ~(is_fixed & has_them)
        late[name] = np.where((leg < 0) | is_fixed, -1, number[leg])
    late.made_at = [
        slots[one.station, one.made_at] if 0 <= one.made_at < slots.shape[1] else -1 for one in late
    ]
    return late[holds & (late.start < late.end)]


def _with_least(counts: Longs, length: int) -> Shorts:
    """[2, ..., length]: the counts, whose last is the least of the rest; and the least from each on."""
    least = np.minimum.accumulate(counts[..., ::-1], axis=-1)[..., ::-1]
    both = np.clip(np.stack([counts[..., :length], least[..., :length]]), -UNLIMITED, UNLIMITED)
    both[0, ..., -1] = both[1, ..., -1]
    return both.astype(np.int16)
