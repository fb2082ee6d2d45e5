"""From a blockage scenario to the network that the search runs on."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Longs, Records, Shorts, grouped, ints, records, spans
from graphs.blockage.occupancy import USE
from graphs.blockage.passages import NEVER, new_times
from graphs.blockage.problem.borrowing import borrow_weights
from graphs.blockage.problem.day import (
    Day,
    calls_of,
    duration,
    legs_within,
    names_of,
    planned_day,
    steps,
    window_of,
)
from graphs.blockage.problem.depots import depots_in_reach, runs_through, stock_counts, stock_stations
from graphs.blockage.problem.hops import Hop, find_hops
from graphs.blockage.problem.late_units import late_unit_records
from graphs.blockage.problem.loads import denied_cost, load_rows, seats_of
from graphs.blockage.problem.past import given_day
from graphs.blockage.problem.prices import change_prices, prices_of
from graphs.blockage.stock.allowed import Index, bar_values, orders_kept, pin_times
from graphs.blockage.stock.load_index import no_loads, with_loads
from graphs.blockage.stock.network import COMPOSITION, COUPLING, LEG, SHUNT, Network, Terms
from graphs.blockage.stock.routes import endings_for, routes_of
from graphs.blockage.stock.table import link_hops, mark_crossings, trip_prices, trip_table
from graphs.blockage.stock.trips import time_as_given
from graphs.blockage.track import ARRIVALS, TRAINS, UNLIMITED, Track, track_of
from instances.blockage.late_units import late_units
from instances.blockage.recovery import Recovery
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import Form, shunt_forms

RUNNING_ON = 40  # minutes past the window in which an added run that began inside it can begin another hop
MOST_PASSAGES = 100_000  # of all hops. Beyond this,
NEEDED_FOR = 60  # they leave for only so many minutes after the trouble
QUEUEING = 60  # minutes after the trouble by which the trains that have waited for it are on their way
# A price that is so many times the others is there to forbid something, and says nothing of usual costs.
PROHIBITIVE = 30


def build_network(scenario: BlockageScenario, carried_out: Recovery | None = None) -> tuple[Network, Index]:
    """In a replan, `carried_out` is the earlier plan, and costs leave out what is past."""
    railway, earlier, window = scenario.railway, carried_out or Recovery(), window_of(scenario)
    troubled, trouble = _troubled_legs(scenario), _trouble_ends(scenario)
    near = depots_in_reach(
        scenario, troubled | _named_legs(scenario, earlier), _named_stations(scenario, earlier)
    )
    near, hops, pairs = _ordered_with_hops(scenario, near)
    depots = near + [depot for depot in stock_stations(scenario)[0] if depot not in near]
    depot_of = np.full(len(railway.stations), -1)
    depot_of[[names_of(railway).stations[depot] for depot in depots]] = np.arange(len(depots))
    horizon = window + duration(scenario, RUNNING_ON) * bool(pairs and window)
    length = _length(scenario, hops, horizon, trouble)
    track = track_of(scenario, depots, length)
    day = given_day(scenario, track, carried_out)
    pin_times(scenario, day)
    legs = _legs_in_play(scenario, day, length)
    done = _done(scenario, earlier, day, legs)

    endings = endings_for(scenario, day, _caught_in_trouble(day, troubled), earlier)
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
        _hop_steps(scenario, hops, horizon, trouble, earlier),
    )
    uses, first_use = _hop_uses(track, routes[1 + len(legs) :][: len(hops)], passages)
    mark_crossings(scenario, track, index, trips, allowed, uses, first_use)
    bar_values(scenario, index, trips, allowed, earlier)
    standing = list(_standing_since(scenario, index, trips, depot_of))
    for trip, _, has_gone in standing:
        allowed[trip, trips.given[trip]] &= not has_gone
    is_given = allowed[np.arange(len(trips)), trips.given]
    trips.fixed = (allowed.sum(axis=1) == is_given) & (is_given | (trips.kind != LEG))
    times = _given_times(day, trips, routes)

    change = np.zeros(length)
    change[: window + 1] = change_prices(scenario)
    terms = _terms(scenario, day, legs, len(near), horizon, trouble)
    price = trip_prices(scenario, index, trips, allowed, change, terms.penalty)
    for trip, cost, _ in standing:
        price[trip] += cost * (np.arange(price.shape[1]) != trips.given[trip]) * allowed[trip]
    if scenario.past is not None:
        price -= (
            scenario.order_change * orders_kept(scenario, index, trips, price.shape[1], earlier) * allowed
        )
    planned = stock_counts(scenario, planned_day(scenario), Recovery(), depot_of, length, ready=True)
    surplus = (
        stock_counts(scenario, day, done, depot_of, length, ready=True)[..., :length] - planned[..., :length]
    )
    late = _late_units(scenario, index, trips, depot_of)
    is_certain = (late.brought_by < 0) & (late.made_at < 0) & (late.unless < 0)
    for units in late[is_certain]:
        planned[units.value, units.station, units.start : units.end] -= 1
    later_room = _take_what_is_given(scenario, track, index, legs, depot_of)
    names, loads = (
        names_of(railway).compositions,
        load_rows(scenario, day, scenario.loads * bool(scenario.costs.denied)),
    )
    usual = load_rows(scenario, planned_day(scenario), railway.loads * bool(scenario.costs.denied))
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
        _with_least(planned, length),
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


def _trouble_ends(scenario: BlockageScenario) -> int:
    railway = scenario.railway
    ends = [
        min(one.end, scenario.end_of_day)
        for one in (*scenario.blockage, *scenario.slow, *scenario.closed_track)
    ]
    ends += [late.planned_departure(railway) + late.minutes for late in scenario.late]
    ends += [position.arrival for position in scenario.position]
    return int(steps(scenario, ends).max(initial=0))


def _troubled_legs(scenario: BlockageScenario) -> Flags:
    """The planned legs that meet a disruption at their planned times, and those of late trains."""
    railway, (passages, _, legs, _) = scenario.railway, planned_day(scenario)
    names, meets = names_of(railway), np.zeros(len(passages), np.bool_)
    for one in scenario.disruptions:
        ways = [ends for way in getattr(one, "ways", ()) for ends in pairwise(way)]
        ways += [ends for ends in railway.sections if getattr(one, "station", None) in ends]
        start, end = steps(scenario, (one.start, one.end))
        is_on = np.isin(passages.section, [names.sections[ends] for ends in ways if ends in names.sections])
        meets |= is_on & (passages.due_in < end) & (passages.due_out >= max(start, 0))
    late = [names.trains[one.train] for one in (*scenario.late, *scenario.position)]
    return np.isin(legs.train, late) | (np.add.reduceat(meets, legs.first) > 0 if len(meets) else False)


def _named_legs(scenario: BlockageScenario, earlier: Recovery) -> Flags:
    named = {pin.train for pin in scenario.pin + scenario.forbid if pin.train is not None}
    named |= {leg.train for leg in (*earlier.legs, *earlier.retimed)}
    return np.isin(
        planned_day(scenario).legs.train, [names_of(scenario.railway).trains[train] for train in named]
    )


def _named_stations(scenario: BlockageScenario, earlier: Recovery) -> list[str]:
    runs = [*(pin.run(scenario.railway) for pin in scenario.pin if pin.is_added_run), *earlier.added_runs]
    others = (*earlier.added_shunts, *earlier.dropped_shunts, *earlier.borrowed)
    return [*(station for run in runs for station in run.stations), *(one.station for one in others)]


def _ordered_with_hops(
    scenario: BlockageScenario, near: list[str]
) -> tuple[list[str], list[Hop], list[tuple[int, int]]]:
    """Depots that share compositions stand together, so that a path looks at a narrow range of them."""
    legs, station = planned_day(scenario).legs, calls_of(scenario.railway).station
    count = len(scenario.railway.stations)
    mean = np.bincount(station[legs.first], legs.planned, count) / np.bincount(
        station[legs.first], minlength=count
    ).clip(1)
    ordered = sorted(near, key=lambda depot: mean[names_of(scenario.railway).stations[depot]])
    return ordered, *find_hops(scenario, [depot for depot in near if depot in scenario.depots])


def _hop_steps(
    scenario: BlockageScenario, hops: Sequence[Hop], horizon: int, trouble: int, earlier: Recovery
) -> int:
    """The steps in which a hop may depart. A large railway has fewer, but keeps those of pins and orders."""
    wanted = [one.departure for one in (*scenario.pin, *earlier.added_runs) if one.departure is not None]
    needed = max(
        trouble + duration(scenario, NEEDED_FOR),
        steps(scenario, wanted).max(initial=0) + duration(scenario, RUNNING_ON),
    )
    return min(max(MOST_PASSAGES // max(sum(len(hop.stations) - 1 for hop in hops), 1), int(needed)), horizon)


def _length(scenario: BlockageScenario, hops: Sequence[Hop], horizon: int, trouble: int) -> int:
    """The steps until every train that may be changed or late has arrived, and its units are ready."""
    railway, calls, settings = scenario.railway, calls_of(scenario.railway), scenario.railway.settings
    departure, arrival = (
        steps(scenario, calls.departure[calls.first[:-1]]),
        steps(scenario, calls.arrival[calls.first[1:] - 1]),
    )
    sections, stations = railway.sections, railway.stations
    longest = max(
        (sum(sections[a, b].run + stations[b].dwell for a, b in pairwise(h.stations)) for h in hops),
        default=0,
    )
    may_wait = min(scenario.max_delay, 2 * QUEUEING)
    ends = (
        horizon + duration(scenario, longest),
        arrival[departure < max(window_of(scenario), trouble)].max(initial=0) + duration(scenario, may_wait),
        trouble + (arrival - departure).max(initial=0) + duration(scenario, QUEUEING),
    )
    slack = sum(slow.minutes for slow in scenario.slow) + max(settings.turn, settings.shunt)
    slack += 2 * (settings.brake + settings.accelerate)
    return min(int(max(ends)) + duration(scenario, slack) + 3, NEVER // 2)


def _legs_in_play(scenario: BlockageScenario, day: Day, length: int) -> Longs:
    """All legs of each train that is on the line between now and `length`, or could be."""
    legs, settings = day.legs, scenario.railway.settings
    departure, arrival = day.times.enters[legs.first], day.times.leaves[legs.last - 1]
    since = -duration(scenario, settings.headway + settings.turn + settings.clearance)
    could_run = day.passages.latest[legs.first] >= 0
    is_live = np.where(
        legs.composition > 0, (arrival >= since) & (departure < length), could_run & (departure < length)
    )
    if scenario.past is None:
        is_live |= arrival > day.passages.due_out[legs.last - 1]  # its delay counts, though it is over
    return np.flatnonzero(np.isin(legs.train, legs.train[is_live]))


def _done(scenario: BlockageScenario, earlier: Recovery, day: Day, legs: Longs) -> Recovery:
    in_play, now = set(legs.tolist()), scenario.latest_now
    first_run = len(day.legs.train) - len(day.added)
    return replace(
        earlier,
        legs={
            leg: name
            for leg, name in earlier.legs.items()
            if legs_within(scenario, *leg).start not in in_play
        },
        retimed={
            leg: t for leg, t in earlier.retimed.items() if legs_within(scenario, *leg).start not in in_play
        },
        added_runs=tuple(run for number, run in enumerate(day.added, first_run) if number not in in_play),
        added_shunts=tuple(shunt for shunt in earlier.added_shunts if shunt.time < now),
        dropped_shunts=tuple(shunt for shunt in earlier.dropped_shunts if shunt.time < now),
        borrowed=tuple(loan.stock for loan in scenario.past.loans) if scenario.past else (),
        buses=(),
    )


def _caught_in_trouble(day: Day, troubled: Flags) -> Longs:
    """The legs under way whose trains are troubled, or that follow such a one on its sections."""
    legs, passages = day.legs, day.passages
    is_caught = passages.has_left[legs.first] & ~passages.has_left[legs.last - 1] & (legs.composition > 0)
    is_hit = is_caught & (np.isin(legs.train, legs.train[: len(troubled)][troubled]) | (legs.line < 0))
    ahead = passages.section[spans(legs.first[is_hit], (legs.last - legs.first)[is_hit])]
    follows = np.isin(passages.section[legs.last - 1], ahead)
    return np.flatnonzero(is_hit | (is_caught & follows))


def _given_times(day: Day, trips: Records, routes: Records) -> Records:
    counts = routes["count"][trips.route]
    room = counts.copy()
    for at in np.flatnonzero(trips.end_ending > trips.first_ending):
        room[at] = max(counts[at], routes["count"][trips.first_ending[at] : trips.end_ending[at]].max())
    trips.times = np.cumsum(room) - room
    times, legs = records(int(room.sum()) + 1, day.times.dtype), np.flatnonzero(trips.kind[:-1] == LEG)
    raw = np.dtype((np.void, times.dtype.itemsize))  # which numpy copies whole, and not field by field
    own = day.times.view(raw, np.ndarray)[spans(routes.first[trips.route[legs]], counts[legs])]
    times.view(raw, np.ndarray)[spans(trips.times[legs], counts[legs])] = own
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


def _take_what_is_given(
    scenario: BlockageScenario, track: Track, index: Index, legs: Longs, depot_of: Longs
) -> Shorts:
    """Take off the track's capacities what no trip books: standing stock, and the other trains' events.

    Returns `Network.later_room`.
    """
    day, (kinds, length) = index.day, (len(track.sizes), track.capacity.shape[1])
    standing = stock_counts(scenario, day, index.done, depot_of, length, ready=False)
    room = track.capacity[: kinds * track.depots].reshape(kinds, track.depots, length)
    most = np.pad(room, ((0, 0), (0, 0), (0, standing.shape[2] - length)), "edge")
    free = _with_least(most - np.tensordot(track.sizes, standing, 1), length)
    room[:] = free[0]
    if (track.limits.counts != TRAINS).any():
        counts = (day.legs.last - day.legs.first) * (day.legs.composition > 0)
        times, is_booked = (
            day.times[spans(day.legs.first, counts)],
            np.isin(np.arange(len(counts)), legs).repeat(counts),
        )
        owner = np.repeat(
            np.arange(len(track.sections)), track.sections.end_limit - track.sections.first_limit
        )
        for capacity, counted, start, end in {one for one in track.limits.tolist() if one[1] != TRAINS}:
            step = times.leaves if counted == ARRIVALS else times.enters
            is_in = (
                np.isin(times.section, owner[track.limits.capacity == capacity])
                & (start <= step)
                & (step < end)
            )
            left = max(track.capacity[capacity, 0] - np.sum(is_in & (step < 0)), 0)
            track.capacity[capacity, 0] = left - np.sum(is_in & (step >= 0) & ~is_booked)
    return np.asarray(free[1] - free[0], np.int16)


def _terms(scenario: BlockageScenario, day: Day, legs: Longs, near: int, horizon: int, trouble: int) -> Terms:
    costs, settings, compositions = (
        scenario.costs,
        scenario.railway.settings,
        scenario.railway.compositions.values(),
    )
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
        trouble=trouble,
        last_past=-NEVER,
        longest=0,
        near=near,
        turn=duration(scenario, settings.turn),
        shunting=duration(scenario, settings.shunt),
        max_changes=-1 if scenario.max_changes is None else min(scenario.max_changes, NEVER),
        step=float(settings.step),
        holding=scenario.max_delay > 0,
        is_single=any(section.single for section in scenario.railway.sections.values()),
        depends=bool(scenario.slow or own.to_pass.any() or not own.may_hold.all()),
        base_cost=0.0,
        typical=float(typical),
        penalty=float(100 * typical + dearest),
    )


def _standing_since(
    scenario: BlockageScenario, index: Index, trips: Records, depot_of: Longs
) -> Iterator[tuple[int, float, bool]]:
    """In a replan, each leg whose train came in so long ago that its units were ready, unless it runs through.

    With it: what that has cost in changes under way, and whether those units have since left as another train.
    """
    day, start, turn = (
        index.day,
        int(steps(scenario, scenario.now)),
        duration(scenario, scenario.railway.settings.turn),
    )
    ready = day.times.leaves[day.legs.last[:-1] - 1] + turn
    waiting = (
        np.flatnonzero(runs_through(day)[:-1] & (ready < 0) & ~day.passages.has_left[day.legs.first[1:]]) + 1
    )
    if start < 0 and len(waiting):
        given = stock_counts(scenario, day, index.done, depot_of, -start, True, start)
        planned = stock_counts(scenario, planned_day(scenario), Recovery(), depot_of, -start, True, start)
        for leg, trip in zip(waiting, index.trip_of[waiting]):
            cells = trips.given[trip], trips.origin[trip], slice(max(ready[leg - 1] - start, 0), -start)
            surplus = given[cells] - planned[cells]
            changes = (np.abs(surplus + 1) - np.abs(surplus)).sum()
            yield trip, changes * change_prices(scenario)[0], bool((given[cells] < 0).any())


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


def _late_units(scenario: BlockageScenario, index: Index, trips: Records, depot_of: Longs) -> Records:
    """With a depot as the station, and trips for legs and shunts; -1 for those that no plan can change."""
    late, legs, slots = late_unit_records(scenario), index.day.legs, index.shunt_slots
    late.station = depot_of[late.station]
    holds = np.array([one.made_by not in index.done.dropped_shunts for one in late_units(scenario)], bool)
    for name in ("brought_by", "unless"):
        leg = late[name].copy()
        is_gone, has_them = (
            (leg >= 0) & (index.trip_of[leg] == len(trips) - 1),
            legs.composition[leg] == late.value,
        )
        holds &= ~is_gone | (has_them == (name == "brought_by"))
        late[name] = np.where((leg < 0) | is_gone, -1, index.trip_of[leg])
    late.made_at = [
        slots[one.station, one.made_at] if 0 <= one.made_at < slots.shape[1] else -1 for one in late
    ]
    return late[holds & (late.station >= 0) & (late.start < late.end)]


def _with_least(counts: Longs, length: int) -> Shorts:
    """[2, ..., length]: the counts, whose last is the least of the rest; and the least from each on."""
    own = counts[..., :length].copy()
    own[..., -1] = counts[..., length - 1 :].min(axis=-1)
    least = np.minimum.accumulate(own[..., ::-1], axis=-1)[..., ::-1]
    return np.clip(np.stack([own, least]), -UNLIMITED, UNLIMITED).astype(np.int16)
