"""From a blockage scenario to the network that the search runs on."""

from collections.abc import Sequence

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Longs, Records, grouped, ints, raw, records, spans
from graphs.blockage.occupancy import USE
from graphs.blockage.passages import NEVER, new_times
from graphs.blockage.problem.borrowing import borrow_weights
from graphs.blockage.problem.day import (
    Day,
    duration,
    names_of,
    planned_day,
    steps,
    window_of,
)
from graphs.blockage.problem.depots import depots_in_reach, stock_stations
from graphs.blockage.problem.loads import denied_cost, load_rows, seats_of
from graphs.blockage.problem.past import given_day
from graphs.blockage.problem.prices import change_prices, prices_of
from graphs.blockage.stock.allowed import Index, bar_values, orders_kept, pin_times
from graphs.blockage.stock.depots import (
    late_unit_trips,
    ready_counts,
    standing_since,
    take_what_is_given,
    with_least,
    without_room_to_end,
)
from graphs.blockage.stock.load_index import no_loads, with_loads
from graphs.blockage.stock.network import COMPOSITION, COUPLING, LEG, SHUNT, Network, Terms
from graphs.blockage.stock.routes import endings_for, routes_of
from graphs.blockage.stock.scope import (
    RUNNING_ON,
    caught_in_trouble,
    hop_steps,
    legs_in_play,
    named_legs,
    named_stations,
    ordered_with_hops,
    steps_needed,
    trouble_ends,
    troubled_legs,
    usual_wait,
    what_is_done,
)
from graphs.blockage.stock.table import link_hops, mark_crossings, trip_prices, trip_table
from graphs.blockage.stock.trips import time_as_given
from graphs.blockage.track import Track, track_of
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import Form, shunt_forms
from instances.blockage.withdrawals import units_out_of_service
from instances.recovery import Recovery

# A price that is so many times the others is there to forbid something, and says nothing of usual costs.
PROHIBITIVE = 30


def build_network(scenario: BlockageScenario, carried_out: Recovery | None = None) -> tuple[Network, Index]:
    """In a replan, `carried_out` is the earlier plan, and costs leave out what is past."""
    railway, earlier, window = scenario.railway, carried_out or Recovery(), window_of(scenario)
    troubled, trouble = troubled_legs(scenario), trouble_ends(scenario)
    near = depots_in_reach(
        scenario, troubled | named_legs(scenario, earlier), named_stations(scenario, earlier)
    )
    near, hops, pairs = ordered_with_hops(scenario, near)
    depots = near + [depot for depot in stock_stations(scenario)[0] if depot not in near]
    depot_of = np.full(len(railway.stations), -1)
    depot_of[[names_of(railway).stations[depot] for depot in depots]] = np.arange(len(depots))
    horizon = window + duration(scenario, RUNNING_ON) * bool(pairs and window)
    length = steps_needed(scenario, hops, horizon, trouble)
    track = track_of(scenario, depots, length)
    day = given_day(scenario, track, carried_out)
    pin_times(scenario, day)
    legs = legs_in_play(scenario, day, length)
    done = what_is_done(scenario, earlier, day, legs)

    endings = endings_for(scenario, day, caught_in_trouble(day, troubled), earlier)
    routes, passages = routes_of(scenario, day, legs, hops, endings, depot_of, earlier)
    forms = [((), ()), *sorted({form for depot in near for form in shunt_forms(railway, depot)})]
    index = Index(day, depots, hops, forms, np.zeros(0, np.int64), ints([]), ints([]), done)
    trips, allowed, index = trip_table(
        scenario,
        index,
        legs,
        routes,
        endings,
        len(near),
        hop_steps(scenario, hops, horizon, trouble, earlier),
    )
    uses, first_use = _hop_uses(track, routes[1 + len(legs) :][: len(hops)], passages)
    mark_crossings(scenario, track, index, trips, allowed, uses, first_use)
    bar_values(scenario, index, trips, allowed, earlier)
    standing = list(standing_since(scenario, index, trips, depot_of))
    for trip, _, has_gone in standing:
        allowed[trip, trips.given[trip]] &= not has_gone
    for trip in without_room_to_end(scenario, track, index, trips, depot_of):
        allowed[trip] &= np.arange(allowed.shape[1]) == trips.given[trip]
    is_given = allowed[np.arange(len(trips)), trips.given]
    trips.fixed = (allowed.sum(axis=1) == is_given) & (is_given | (trips.kind != LEG))
    times = _given_times(day, trips, routes)

    change = np.zeros(length)
    change[: window + 1] = change_prices(scenario)
    step, left = railway.settings.step, np.flatnonzero(trips.departure < 0)
    starts = np.maximum(scenario.latest_now + trips.departure[left] * step, scenario.now)
    trips.past_price[left] = [scenario.costs.change_price(start) * step for start in starts.tolist()]
    terms = _terms(scenario, day, legs, len(near), horizon, troubled)
    price = trip_prices(scenario, index, trips, allowed, change, terms.penalty)
    for trip, cost, _ in standing:
        price[trip] += cost * (np.arange(price.shape[1]) != trips.given[trip]) * allowed[trip]
    if scenario.past is not None:
        price -= (
            scenario.order_change * orders_kept(scenario, index, trips, price.shape[1], earlier) * allowed
        )
    planned, surplus = ready_counts(scenario, index, depot_of, length)
    late = late_unit_trips(scenario, index, trips, depot_of)
    is_certain = (late.brought_by < 0) & (late.made_at < 0) & (late.unless < 0)
    for units in late[is_certain]:
        planned[units.value, units.station, units.start : units.end] -= 1
    later_room = take_what_is_given(scenario, track, index, legs, depot_of)
    names, is_priced = names_of(railway).compositions, bool(scenario.costs.denied)
    loads = load_rows(scenario, day, scenario.loads if is_priced else ())
    usual = load_rows(scenario, planned_day(scenario), railway.loads if is_priced else ())
    shunt_ends = steps(
        scenario, [s.time + railway.settings.shunt for s in done.added_shunts + done.dropped_shunts]
    )
    weights = borrow_weights(scenario)
    lent = sum(
        weights[:, names_of(railway).stations[at], names[name]] * count for at, name, count in done.borrowed
    )
    network = Network(
        trips,
        price,
        routes,
        passages,
        times,
        track,
        ints(np.searchsorted(trips.departure[:-1], np.arange(length + 1))),
        *_caught_by_section(day, trips, len(railway.sections)),
        *_usable_lists(trips, price, len(names), horizon),
        index.hop_slots,
        uses,
        first_use,
        _composition_records(scenario, trips, price, len(near)),
        np.array([[[side.count(name) for name in names] for side in form] for form in forms], np.int16),
        _couplings(scenario, forms),
        index.shunt_slots,
        no_loads(len(trips), len(railway.sections) * length),
        np.ascontiguousarray(weights[:, [names_of(railway).stations[depot] for depot in depots]]),
        np.array([cap.most for cap in scenario.borrow_limit], np.int64) - lent,
        with_least(planned),
        surplus.astype(np.int16),
        later_room,
        (np.arange(length) < shunt_ends[:, None]).sum(axis=0).astype(np.int16),
        np.stack([change, np.cumsum(change[::-1])[::-1]]).astype(np.float32),
        late[~is_certain],
        prices_of(scenario),
        terms._replace(base_cost=denied_cost(loads) - denied_cost(usual)),
    )
    time_as_given(network, new_times(1))
    link_hops(network, pairs)
    free = trips.take(np.flatnonzero(~trips.fixed & (trips.departure >= 0)))
    reach = np.maximum(free.ready, np.maximum(trips.departure[free.after], trips.ready[free.before]))
    longest = int((reach - free.departure).max(initial=0))
    return with_loads(network._replace(terms=network.terms._replace(longest=longest)), loads), index


def _given_times(day: Day, trips: Records, routes: Records) -> Records:
    counts = routes["count"][trips.route]
    room = counts.copy()
    for at in np.flatnonzero(trips.end_ending > trips.first_ending):
        room[at] = max(counts[at], routes["count"][trips.first_ending[at] : trips.end_ending[at]].max())
    trips.times = np.cumsum(room) - room
    times, legs = records(int(room.sum()) + 1, day.times.dtype), np.flatnonzero(trips.kind[:-1] == LEG)
    own = raw(day.times)[spans(routes.first[trips.route[legs]], counts[legs])]
    raw(times)[spans(trips.times[legs], counts[legs])] = own
    return times


def _hop_uses(track: Track, routes: Records, passages: Records) -> tuple[Records, Ints]:
    """How each hop uses each section and stretch, by resource; and where each resource's begin."""
    uses: dict[tuple[int, int, int], list[int]] = {}
    first, end = track.sections.first_stretch.tolist(), track.sections.end_stretch.tolist()
    members = track.members.tolist()
    for hop, (start, count) in enumerate(zip(routes.first.tolist(), routes["count"].tolist())):
        own = passages.view(np.ndarray)[start : start + count]
        for section, enters, leaves in zip(
            *(own[name].tolist() for name in ("section", "due_in", "due_out"))
        ):
            uses[section, hop, 0] = [enters, leaves]
            for stretch, direction in members[first[section] : end[section]]:
                times = uses.setdefault((len(first) + stretch, hop, direction), [enters, 0])
                times[1] = leaves + track.clearance - 1
    rows = np.array([(hop, *times, direction) for (_, hop, direction), times in uses.items()], USE)
    resources = np.array([resource for resource, _, _ in uses], np.int64)
    first_use, order = grouped(resources, np.arange(len(uses)), len(first) + len(track.stretches))
    return rows[order].view(np.recarray), first_use


def _terms(
    scenario: BlockageScenario, day: Day, legs: Longs, near: int, horizon: int, troubled: Flags
) -> Terms:
    costs, settings = scenario.costs, scenario.railway.settings
    compositions = scenario.railway.compositions.values()
    units = max((len(composition.units) for composition in compositions), default=1)
    per_km = max((composition.cost_per_km for composition in compositions), default=0)
    own = day.passages[spans(day.legs.first[legs], (day.legs.last - day.legs.first)[legs])]
    km = np.array([section.km for section in scenario.railway.sections.values()])[own.section].sum()
    leg_km, leg_steps, leg_stops = np.array([km, (own.due_out - own.due_in).sum(), own.weight.sum()]) / max(
        len(legs), 1
    )
    seats, denied = seats_of(scenario).max(), costs.denied + costs.lost_time * scenario.travel.deadline
    denied *= bool(scenario.loads or scenario.railway.demand)
    parts = [costs.cancellation * leg_km, per_km * leg_km, 0.1 * seats * denied, costs.order]
    parts += [costs.change_price(scenario.now) * leg_steps * settings.step, costs.missed_stop * leg_stops]
    usual = sorted(parts)[:-1]
    typical = sum(usual) + min(max(parts), PROHIBITIVE * sum(usual) or np.inf) or 1.0
    dearest = 4 * units * (costs.borrow + costs.off_balance) + 50 * seats * denied
    dearest += max(4 * (max(parts) + costs.swap + costs.shunt) - 100 * typical, 0)
    return Terms(
        start=int(steps(scenario, scenario.now)),
        window=window_of(scenario),
        latest=window_of(scenario) - 1,
        horizon=horizon,
        trouble=trouble_ends(scenario),
        last_past=-NEVER,
        longest=0,
        near=near,
        wait=usual_wait(scenario, troubled),
        turn=duration(scenario, settings.turn),
        shunting=duration(scenario, settings.shunt),
        max_changes=-1 if scenario.max_changes is None else min(scenario.max_changes, NEVER),
        step=float(settings.step),
        holding=scenario.max_delay > 0,
        is_single=any(section.single for section in scenario.railway.sections.values()),
        depends=bool(scenario.slow or own.to_pass.any() or own.other_stop.any() or not own.may_hold.all()),
        allowance=float(costs.off_balance * units_out_of_service(scenario)),
        base_cost=0.0,
        typical=float(typical),
        penalty=float(100 * typical + dearest),
    )


def _caught_by_section(day: Day, trips: Records, sections: int) -> tuple[Ints, Ints]:
    caught = np.flatnonzero((trips.kind == LEG) & (trips.departure < 0) & (trips.given > 0))
    first, last = day.legs.first[trips.source[caught]], day.legs.last[trips.source[caught]]
    left = np.append(0, np.cumsum(day.passages.has_left))
    at = first + left[last] - left[first] - 1
    order = np.argsort(day.times.leaves[at], kind="stable")
    order = order[~day.passages.is_over[last - 1][order]]
    return grouped(day.times.section[at[order]], caught[order], sections)[::-1]


def _usable_lists(trips: Records, price: Floats, compositions: int, horizon: int) -> tuple[Ints, Ints]:
    free, shunt = ~trips.fixed, trips.kind == SHUNT
    lists = [np.flatnonzero(free & ~shunt)]
    lists += [lists[0][np.isfinite(price[lists[0], value])] for value in range(1, compositions)]
    lists.append(np.flatnonzero(free & shunt))
    offsets, clock = np.cumsum([0, *map(len, lists)]), np.arange(horizon + 1)
    first = [at + np.searchsorted(trips.departure[each], clock) for at, each in zip(offsets, lists)]
    return ints(np.concatenate(lists)), ints(first)


def _composition_records(scenario: BlockageScenario, trips: Records, price: Floats, near: int) -> Records:
    table = records(len(scenario.railway.compositions) + 1, COMPOSITION)
    table.seats = seats_of(scenario)
    table.off_balance[1:] = [
        scenario.costs.off_balance * len(c.units) for c in scenario.railway.compositions.values()
    ]
    ends, is_run = np.stack([trips.origin, trips.destination]), trips.kind != SHUNT
    for value in range(1, len(table)):
        reached = ends[:, is_run & np.isfinite(price[:, value])]
        if len(reached := reached[reached < near]):
            table.first_depot[value], table.end_depot[value] = reached.min(), reached.max() + 1
    return table


def _couplings(scenario: BlockageScenario, forms: Sequence[Form]) -> Records:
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
