"""The table of a network's legs, hops, shunts and loans: the values that each may hold, and prices."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Longs, Records, ints, raw
from graphs.blockage.passages import MAY, NEVER
from graphs.blockage.problem.borrowing import on_offer
from graphs.blockage.problem.day import (
    Day,
    calls_of,
    duration,
    names_of,
    section_ends,
    section_km,
    steps,
    window_of,
)
from graphs.blockage.problem.past import joined_records
from graphs.blockage.stock.allowed import Index
from graphs.blockage.stock.network import BORROW, EMERGENCY, EMPTY, LEG, SHUNT, TRIP, Network
from graphs.blockage.stock.routes import Ending
from graphs.blockage.track import END, START, Track
from instances.blockage.scenario import BlockageScenario
from instances.blockage.shunting import shunt_forms

MOST_BORROWED_AT_A_DEPOT = 12  # borrowing is dear, and so rare; more than this is left to its neighbours

Part = tuple[Records, Flags]  # trips, and [trips, values] which each is allowed


def _new_trips(count: int, **fields: Any) -> Records:
    trips = np.zeros(count, TRIP)
    for name, values in (
        {"last_hold": -NEVER, "could_leave": NEVER, "opens": True, "closes": True} | fields
    ).items():
        trips[name] = values
    return trips


def _any(flags: Flags, first: Longs, last: Longs) -> Flags:
    """For each range of some flags, whether any is set."""
    before = np.concatenate(([0], np.cumsum(flags)))
    return before[last] > before[first]


def trip_table(
    scenario: BlockageScenario,
    index: Index,
    legs: Longs,
    routes: Records,
    endings: Sequence[Ending],
    near: int,
    horizon: int,
) -> tuple[Records, Flags, Index]:
    """The trips by departure, with the blank one last; what each is allowed; and the index of them."""
    width = max(len(scenario.railway.compositions) + 1, len(index.forms))
    parts = [
        _legs(scenario, index, legs, routes, near, width),
        _hops(scenario, index, len(legs), routes, horizon, width),
    ]
    shunting = [at for at in range(near) if scenario.railway.stations[index.depots[at]].shunting]
    parts += [_shunts(scenario, index, depot, width) for depot in shunting]
    parts += _loans(scenario, index, near, width)
    trips = joined_records([part[0] for part in parts] + [_new_trips(1)])
    allowed = np.vstack([part[1] for part in parts])
    owners = np.searchsorted(legs, [ending.leg for ending in endings])
    first_ending = len(routes) - len(endings)
    for name, side in (("first_ending", "left"), ("end_ending", "right")):
        trips[name][: len(legs)] = first_ending + np.searchsorted(owners, np.arange(len(legs)), side)  # type: ignore[call-overload]
    blank = len(allowed)
    order = np.append(np.argsort(trips.departure[:-1], kind="stable"), blank)
    number = np.argsort(order)
    trips.before = trips.also_before = trips.after = trips.also_after = blank
    follows = np.flatnonzero(np.diff(index.day.legs.train[legs]) == 0)
    trips.after[follows], trips.before[follows + 1] = number[follows + 1], number[follows]
    trip_of = np.full(len(index.day.legs.train), blank)
    trip_of[legs] = number[: len(legs)]
    hops, window = len(index.hops) * horizon, window_of(scenario)
    shunt_slots = np.full((len(index.depots), window), -1, np.int32)
    shunt_slots[shunting] = number[len(legs) + hops :][: len(shunting) * window].reshape(
        len(shunting), window
    )
    hop_slots = ints(number[len(legs) :][:hops].reshape(len(index.hops), horizon))
    return (
        raw(trips)[order].view(TRIP, np.recarray),
        np.vstack([allowed, np.arange(width) == 0])[order],
        index._replace(trip_of=trip_of, hop_slots=hop_slots, shunt_slots=shunt_slots),
    )


def _depot_of(scenario: BlockageScenario, index: Index) -> Longs:
    """For each station its depot; where none is, as for a set-back under way, any will do."""
    numbers = {depot: at for at, depot in enumerate(index.depots)}
    return np.array([numbers.get(station, 0) for station in scenario.railway.stations])


def _legs(
    scenario: BlockageScenario, index: Index, chosen: Longs, routes: Records, near: int, width: int
) -> Part:
    railway, (passages, times, all_legs, _), window = scenario.railway, index.day, window_of(scenario)
    legs = type(all_legs)._make(column[chosen] for column in all_legs)
    first, last, calls = passages[legs.first], passages[legs.last - 1], calls_of(railway)
    by_line = np.zeros((len(railway.lines) + 1, width), np.bool_)
    for line, row in zip(railway.lines, by_line):
        row[0] = line not in scenario.keep_lines
        row[1 : len(railway.compositions) + 1] = [railway.allows(line, name) for name in railway.compositions]
    allowed, origin = by_line[legs.line], _depot_of(scenario, index)[section_ends(railway)[first.section, 0]]
    allowed[:, 0] |= legs.empty
    is_near = np.maximum(origin, routes.destination[1 : len(chosen) + 1]) < near
    allowed &= (is_near & ~first.has_left & (first.due_in < window))[:, None]
    allowed[np.arange(len(chosen)), legs.composition] = True
    may_wait = (passages.may_hold & (passages.latest > passages.earliest)) | (passages.other_stop == MAY)
    may_wait &= ~passages.is_over & (passages.ready < window)
    is_late = (times.enters != passages.due_in) | (times.leaves != passages.due_out) | times.changes_stop
    stops = (
        np.append(calls.weight * calls.stop, np.zeros(len(passages) - len(calls.stop)))
        * scenario.costs.missed_stop
    )
    is_whole = ~passages.continues[legs.last] | (passages.section[legs.last] < 0)
    trips = _new_trips(
        len(chosen),
        kind=LEG,
        source=chosen,
        route=1 + np.arange(len(chosen)),
        origin=origin,
        destination=routes.destination[1 : len(chosen) + 1],
        departure=times.enters[legs.first],
        carries=~legs.empty,
        given=legs.composition,
        planned=legs.planned,
        due=first.due_in,
        due_arrival=last.due_out,
        could_leave=np.where(first.has_left, NEVER, first.ready),
        may_wait=_any(may_wait, legs.first, legs.last),
        retires=legs.retires,
        is_off_plan=_any(is_late | passages.sets_back, legs.first, legs.last)
        | (legs.composition != legs.planned)
        | ~is_whole,
        first_stop=stops[legs.first] * ~legs.empty,
        is_skipped=_skipped(scenario, index.day, chosen),
        last_stop=stops[legs.last] * ~legs.empty * is_whole,
    )
    return trips, allowed


def _skipped(scenario: BlockageScenario, day: Day, legs: Longs) -> Flags:
    """The legs that have come to their destination while it was closed."""
    names, found = names_of(scenario.railway), np.zeros(len(legs), np.bool_)
    last = day.times[day.legs.last[legs] - 1]
    for train, station, arrival in (
        one for one in scenario.restrictions.skipped or () if one[0] and one[2] < scenario.latest_now
    ):
        is_there = section_ends(scenario.railway)[last.section, 1] == names.stations[station]
        found |= (
            is_there
            & (day.legs.train[legs] == names.trains[train])
            & (last.leaves == steps(scenario, arrival))
        )
    return found


def _hops(
    scenario: BlockageScenario, index: Index, legs: int, routes: Records, horizon: int, width: int
) -> Part:
    hops, depot_of = index.hops, {depot: at for at, depot in enumerate(index.depots)}
    source, departure = np.divmod(np.arange(len(hops) * horizon), max(horizon, 1))
    values = [[(hop.compositions | 1) >> value & 1 for value in range(width)] for hop in hops]
    empty, origin = (
        np.array([(hop.empty, depot_of[hop.stations[0]]) for hop in hops], np.int64).reshape(-1, 2).T
    )
    trips = _new_trips(
        len(source),
        kind=np.where(empty, EMPTY, EMERGENCY)[source],
        source=source,
        route=1 + legs + source,
        origin=origin[source],
        destination=routes.destination[1 + legs + source],
        departure=departure,
        carries=1 - empty[source],
        may_wait=True,
    )
    return trips, np.array(values, bool).reshape(-1, width)[source]


def _shunts(scenario: BlockageScenario, index: Index, depot: int, width: int) -> Part:
    """A shunting station's one start at each step of the window."""
    railway, station, clock = scenario.railway, index.depots[depot], np.arange(window_of(scenario))
    allowed, planned = np.zeros((len(clock), width), np.bool_), np.zeros(len(clock), np.int64)
    allowed[:, [0, *map(index.forms.index, shunt_forms(railway, station))]] = True
    for shunt in (shunt for shunt in railway.shunts if shunt.station == station):
        if 0 <= (step := int(steps(scenario, shunt.time))) < len(clock):
            if planned[step]:  # several are planned at once, which leaves no start for a new one
                allowed[step, 1:] = False
            planned[step] = index.form(shunt)
            allowed[step, planned[step]] = True
    end = clock + duration(scenario, railway.settings.shunt)
    times = {"departure": clock, "arrival": end, "ready": end}
    return _new_trips(
        len(clock), kind=SHUNT, origin=depot, destination=depot, given=planned, planned=planned, **times
    ), allowed


def _loans(scenario: BlockageScenario, index: Index, near: int, width: int) -> list[Part]:
    offered, parts = on_offer(scenario), []
    for depot, station in enumerate(index.depots[:near] if window_of(scenario) else ()):
        own = np.pad(offered[names_of(scenario.railway).stations[station]], (0, width - offered.shape[1]))
        count = min(scenario.depots.get(station, 0), MOST_BORROWED_AT_A_DEPOT) * bool(own[1:].any())
        parts.append(
            (_new_trips(count, kind=BORROW, origin=depot, destination=depot), np.tile(own, (count, 1)))
        )
    return parts


def mark_crossings(
    scenario: BlockageScenario,
    track: Track,
    index: Index,
    trips: Records,
    allowed: Flags,
    uses: Records,
    first_use: Ints,
) -> None:
    """Note the trips that meet a blockage at their given times, and bar the legs that cannot wait it out."""
    passages, times, legs, _ = index.day
    owner = np.repeat(
        np.arange(len(track.sections)), track.sections.end_stretch - track.sections.first_stretch
    )
    for number, (start, end, closed, *_) in enumerate(track.stretches[: len(scenario.blocked)].tolist()):
        marks, resource = trips.is_hit if closed else trips.crosses, len(track.sections) + number
        is_in = np.isin(passages.section, owner[track.members.stretch == number])
        is_in &= (times.enters < end) & (times.leaves + track.clearance > max(start, 0))
        marks[index.trip_of[_any(is_in, legs.first, legs.last)]] = True
        for hop, enters, leaves, _ in uses[first_use[resource] : first_use[resource + 1]].tolist():
            marks[index.hop_slots[hop, max(start - leaves, 0) : max(end - enters, 0)]] = True
        if closed and not scenario.slow:
            barred = index.trip_of[
                _any(
                    is_in & (passages.latest < end) & (passages.bypass_until == -NEVER), legs.first, legs.last
                )
            ]
            allowed[barred[allowed[barred, 0]], 1:] = False
    trips.is_hit[-1] = trips.crosses[-1] = False


def trip_prices(
    scenario: BlockageScenario, index: Index, trips: Records, allowed: Flags, change: Floats, penalty: float
) -> Floats:
    """As `Network.price`. A trip that must run can be taken out for a moment, at the `penalty`."""
    railway, costs, (passages, _, legs, _) = scenario.railway, scenario.costs, index.day
    compositions, values = railway.compositions.values(), np.arange(allowed.shape[1])
    per_km, units = np.zeros((2, len(values)))
    per_km[1 : len(compositions) + 1] = [composition.cost_per_km for composition in compositions]
    units[1 : len(compositions) + 1] = [len(composition.units) for composition in compositions]
    kind, price, window = trips.kind[:-1], np.zeros(allowed.shape), window_of(scenario)

    def under_way(start: Longs, end: Longs) -> Floats:
        return change[start.clip(0, window)] * (
            end.clip(max=window) - start.clip(steps(scenario, scenario.now))
        ).clip(0)

    for hop, slots in zip(index.hops, index.hop_slots):
        way = sum(railway.sections[ends].km for ends in pairwise(hop.stations))
        price[slots] = way * (per_km + costs.emergency * (not hop.empty) * (values > 0))
    price[np.flatnonzero(kind == BORROW)] = costs.borrow * units
    own = trips[at := np.flatnonzero(kind == LEG)]
    first, last = legs.first[own.source], legs.last[own.source]
    km, stops = (
        np.append(0, np.cumsum(one, dtype=float))
        for one in (section_km(railway)[passages.section], passages.weight)
    )
    price[at] = (km[last] - km[first])[:, None] * (per_km - per_km[own.planned, None])
    price[at, 0] += costs.cancellation * (km[last] - km[first]) * own.carries + under_way(
        own.due, own.due_arrival
    )
    price[at, 0] += costs.missed_stop * (stops[last - 1] - stops[first])
    own = trips[at := np.flatnonzero(kind == SHUNT)]
    planned, changing = own.planned[:, None], under_way(own.departure, own.arrival)[:, None] + costs.order
    # One shunt in the place of another is two changes: one dropped, one added.
    price[at] = costs.shunt * ((values > 0) * 1 - (planned > 0)) + changing * (values != planned) * (
        1 + (planned * values > 0)
    )
    price[~allowed] = np.inf
    price[~allowed[:, 0], 0] = penalty
    return price


def link_hops(network: Network, pairs: Sequence[tuple[int, int]]) -> None:
    """Note which hops run through, for the pairs of them that can."""
    trips, slots, zones, blank = network.trips, network.hop_slots, network.track.zones, len(network.trips) - 1
    inside = (zones[..., START] < zones[..., END]) @ (1 << np.arange(zones.shape[1]))
    before, also_before, after, also_after = trips.before, trips.also_before, trips.after, trips.also_after
    onward, first_times, counts = trips.onward, trips.times, network.routes["count"]
    for one, other in pairs:
        a = slots[one, onward[slots[one]] < slots.shape[1]]
        b = slots[other, onward[a]]
        if zones.shape[1]:
            # A hop is timed as if it began its run, so it follows only one that a zone of both slows alike.
            x, y = network.times[first_times[a] + counts[trips.route[a]] - 1], network.times[first_times[b]]
            alike = (x.zones ^ y.zones) & inside[x.section] & inside[y.section] == 0
            b, unique = np.unique(b[alike], return_index=True)  # when slow running ends, two arrive together
            a = a[alike][unique]
        for own, second, here, there in ((after, also_after, a, b), (before, also_before, b, a)):
            is_taken = own[here] != blank
            own[here[~is_taken]], second[here[is_taken]] = there[~is_taken], there[is_taken]
