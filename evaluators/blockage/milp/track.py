"""The constraints of sections and stations: headways, tracks, capacities and set-backs."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from evaluators.blockage.milp.arcs import SPAN, Arcs, groups, keyed, step_of
from evaluators.blockage.milp.places import ARRIVED, BEYOND, MOVE
from evaluators.blockage.milp.stock import Stock
from evaluators.blockage.milp.variables import Variables
from evaluators.milp.builder import ONE, Spans, ranges, stacked
from graphs.blockage.passages import NEVER
from graphs.blockage.track import ARRIVALS, TRAINS, UNLIMITED
from graphs.bounds.program import Array

COMMON = -1  # as an owner


class Slots(NamedTuple):
    """Passages that the track cannot tell apart, as one column.

    Most keep the whole headway from all others. One that may keep less from some has its call as `owner`.
    """

    column: Array
    section: Array
    owner: Array
    since: Array
    enters: Array
    leaves: Array
    until: Array
    clear: Array  # the step from which it is no longer in the way of a set-back
    passing: Array


def spans(columns: Array, resource: object, first: object, until: object, weights: object = 1) -> Spans:
    return Spans(columns, keyed(resource, first), keyed(resource, until), np.asarray(weights))


def keep_track(v: Variables, stock: Stock, owners: Array) -> None:
    slots, waits = _slots(v, owners), v.on_track.where(v.on_track.kind != MOVE)
    if v.track.headway:
        _headways(v, slots, waits.where(waits.inside))
    _headways_in_pairs(v, slots)
    _tracks_by_section(v, slots, waits, owners)
    _set_backs(v, slots, waits)
    _capacities(v, stock)


def owners_of(v: Variables) -> Array:
    """[calls + 1] the owner of each passage's slots, and last that of added runs."""
    passages, headway = v.day.passages, v.track.headway
    owners = np.full(len(passages) + 1, COMMON)
    own = v.moves.planned()
    calls = np.unique(own.call[own.until + headway >= 0])
    for some in (calls[passages.section[calls] == section] for section in np.unique(passages.section[calls])):
        one = passages[some]
        gaps = [np.subtract.outer(due, due.astype(int)) for due in (one.due_in, one.due_out)]
        is_close = (np.minimum(*gaps) < headway) & (np.maximum(*gaps) > -headway)
        is_close |= np.equal.outer(one.train, one.train)
        some = some[(is_close.sum(axis=1) > 1) | one.has_left | (headway == 0)]
        owners[some] = some
    return owners


def _slots(v: Variables, owners: Array) -> Slots:
    builder, own = v.builder, v.on_track
    own = own.where((own.kind == MOVE) & (own.until + v.track.headway >= 0))
    # With no time to turn in, a train that ends is not in the way of its own set-back.
    clear = own.leaves + ~(own.ends_early & (own.until == own.leaves))
    owner = owners[own.call.clip(max=len(owners) - 1)]
    fields = own.section, owner, own.since, own.enters, own.leaves, own.until, clear, own.passing
    first, group = groups(*fields)
    # With no headway, many added runs may share a slot, and its column says whether any does.
    is_shared = (owner[first] == COMMON) & (v.track.headway == 0)
    is_summed, columns = (np.bincount(group) > 2) | is_shared, np.zeros(len(first), int)
    columns[is_summed] = builder.columns("slot", int(is_summed.sum()))
    rows, summed = np.zeros(len(first), int), is_summed[group]
    rows[is_summed] = builder.rows("slot", int(is_summed.sum()), 0, np.where(is_shared, np.inf, 0)[is_summed])
    builder.enter(rows[group[summed]], own.column[summed], -1)
    builder.enter(rows[is_summed], columns[is_summed], np.where(is_shared, v.fleet, 1)[is_summed])
    kept = np.append(first[is_summed], np.flatnonzero(~summed))
    return Slots(np.append(columns[is_summed], own.column[~summed]), *(field[kept] for field in fields))


def _headways(v: Variables, slots: Slots, inside: Arcs) -> None:
    """Trains pass a section's ends a headway apart, and so many points between that none overtakes unseen."""
    headway, run = v.track.headway, slots.leaves - slots.enters
    is_ahead, sections = slots.enters < 0, len(v.origin)
    least, most = np.full(sections, run.max(initial=0)), np.zeros(sections, int)
    np.minimum.at(least, slots.section[~is_ahead], run[~is_ahead])
    np.maximum.at(most, slots.section[~is_ahead], run[~is_ahead])
    _cliques(v, slots, np.ones(len(run), bool), slots.enters)
    stride = 2 * headway - 1
    for longer in range(stride, (most - least).max(initial=0), stride):
        chosen = (least + longer < most)[slots.section] & ~is_ahead
        _cliques(v, slots, chosen, np.minimum(slots.enters + least[slots.section] + longer, slots.leaves))
    # A train that is in a section at now lets none out before it.
    has_failed = v.day.passages.has_failed[inside.call]
    _cliques(v, slots, (least < most)[slots.section] | is_ahead, slots.leaves, inside.where(~has_failed))
    if has_failed.any():
        behind = Slots._make(field[~slots.passing] for field in slots)
        _cliques(v, behind, behind.passing, behind.leaves, inside.where(has_failed))


def _cliques(v: Variables, slots: Slots, chosen: Array, times: Array, inside: Arcs | None = None) -> None:
    """At most one common slot passes within a headway; nor one of them and one of an owner's."""
    headway, common = v.track.headway, slots.owner == COMMON
    own = chosen & ~common
    counted = [(slots.column[own], slots.owner[own], times[own], times[own] + headway)]
    counted += [] if inside is None else [(inside.column, inside.call, inside.since, inside.until)]
    columns, owner, first, until = stacked(counted, 4)
    passing = spans(slots.column[common], slots.section[common], times[common], times[common] + headway)
    # A clique is at its largest just before one of its members is over.
    starts = np.unique(np.asarray(passing.first))
    ends = np.unique(keyed(slots.section, times + headway - 1)[common & chosen])
    v.builder.at_each("headway", np.unique(starts[np.searchsorted(starts, ends, "right") - 1]), [passing], 1)
    which, steps = ranges(first.clip(0), until)
    section = v.day.passages.section[owner[which]]
    firsts, group = groups(section, steps, owner[which])
    rows = v.builder.at_each("headway", keyed(section, steps)[firsts], [passing], 1)
    v.builder.enter(rows[group], columns[which])


def _headways_in_pairs(v: Variables, slots: Slots) -> None:
    """Between owners' slots. Trains in their planned order at an end need no more than their planned gap."""
    headway, passages = v.track.headway, v.day.passages
    paired = np.flatnonzero((slots.owner != COMMON) | (headway == 0))
    for section in np.unique(slots.section[paired]):
        own = Slots._make(field[paired[slots.section[paired] == section]] for field in slots)
        due, is_added = passages[own.owner], own.owner == COMMON
        # Of the slots of one party, no two are used together.
        party = groups(own.owner, np.where(is_added, own.column, 0))[1]
        for number in range(party.max()):
            a = np.flatnonzero(party == number)[:, None]
            near = (own.leaves + headway >= own.enters[a].min()) & (
                own.enters - headway <= own.leaves[a].max()
            )
            b = np.flatnonzero((party > number) & near)
            alike = planned = ~is_added[a] & ~is_added[b]
            breaks, order = np.zeros_like(planned), np.ones_like(planned, int)
            for times, dues in ((own.enters, due.due_in), (own.leaves, due.due_out)):
                gap, due_gap = times[b] - times[a], dues[b] - dues[a]
                in_order = planned & (np.sign(gap) == np.sign(due_gap))
                least = np.where(in_order, np.minimum(abs(due_gap), headway), headway)
                breaks |= (abs(gap) < least) & (np.maximum(times[a], times[b]) >= 0)
                order, alike = order * np.sign(gap), alike & in_order
            gets_past = own.passing | (own.leaves < 0)
            alike = alike | (due.has_failed[a] & gets_past[b]) | (due.has_failed[b] & gets_past[a])
            breaks |= (order < 0) & ~alike & (np.maximum(own.leaves[a], own.leaves[b]) >= 0)
            mine, other = np.nonzero(breaks & ~(planned & (due.train[a] == due.train[b])))
            others, row = np.unique(other, return_inverse=True)
            rows = v.builder.rows("headway", len(others), most=1)
            v.builder.enter(np.append(rows, rows[row]), own.column[np.append(b[others], a[mine, 0])])


def _tracks_by_section(v: Variables, slots: Slots, waits: Arcs, owners: Array) -> None:
    """No train arrives over a section while `tracks` others that came over it are held, or have ended."""
    sections, headway, ends = v.track.sections, v.track.headway, v.on_track.where(v.on_track.ends_early)
    held = waits.where(~waits.inside & ((sections.depot[waits.came] < 0) | waits.ended))
    fresh, held = held.where((held.state == ARRIVED) & ~held.ended), held.where(held.state != ARRIVED)
    passages, failed = v.day.passages, np.flatnonzero(v.day.passages.stands_from < NEVER)
    failed = np.setdiff1d(failed, ends.call + 1)
    waited_at = np.concatenate([fresh.came, held.came, ends.section, passages.section[failed - 1]])
    since = passages.stands_from[ends.call + 1]
    comes = (sections.tracks[slots.section] > 0) & (slots.leaves >= 0) & np.isin(slots.section, waited_at)
    section, step, owner = slots.section[comes], slots.leaves[comes], slots.owner[comes]
    first, group = groups(section, step, owner, slots.column[comes] * (headway == 0))
    # Since the last arrival, only those that were at their stop then can have come to be held as well.
    more = np.ones(len(sections), int)
    np.maximum.at(more, slots.section, -((slots.leaves - slots.until) // headway) if headway else v.fleet)
    np.add.at(more, v.day.passages.section[np.unique(slots.owner[slots.owner != COMMON])], 1)
    standing = (
        spans(held.column, held.came, held.since, held.until),
        spans(ends.column, ends.section, np.where(since < NEVER, since, ends.leaves + 1), ends.until),
        spans(
            0 * failed + ONE,
            passages.section[failed - 1],
            passages.stands_from[failed],
            passages.ready[failed],
        ),
    )
    keys = keyed(section, step)[first]
    rows = v.builder.at_each("tracks", keys, standing, (sections.tracks - 1 + more)[section[first]])
    v.builder.enter(rows[group], slots.column[comes], more[section])
    # One that stands from the step of its arrival is in the way of another owner's that comes in that step.
    for own, came, at, call in (
        (fresh, fresh.came, fresh.since, fresh.call - 1),
        (ends, ends.section, ends.leaves, ends.call),
    ):
        arc, row = ranges(*(np.searchsorted(keys, keyed(came, at + n)) for n in (0, 1)))
        counts = (owners[call.clip(max=len(owners) - 1)][arc] != owner[first[row]]) & (own.until > at)[arc]
        v.builder.enter(rows[row[counts]], own.column[arc[counts]])


def _set_backs(v: Variables, slots: Slots, waits: Arcs) -> None:
    """While one runs to its crossover, no other does there, and no train is on the track that it takes."""
    builder, own = v.builder, v.on_track
    own = own.where((own.blocks > 0) & ((own.kind == MOVE) | ~own.ended))
    if not len(own.call):
        return
    ways, numbers = list(v.places.ways), v.names.sections
    last = np.array([v.names.stations[way[-1]] if way else -1 for way in ways])[own.blocks]
    until = np.where((own.kind == MOVE) & (v.destination[own.section] == last), own.leaves + 1, own.until)
    running = spans(own.column, own.blocks, own.since, until, -1)
    keys = np.unique(ranges(np.asarray(running.first), np.asarray(running.until))[1])
    columns = builder.columns("set_back", len(keys))
    builder.enter(builder.at_each("set_back", keys, [running], 0, 0), columns)
    # Each section has two resources: itself, and the station at its end.
    taken = []
    for number, way in enumerate(ways):
        chosen = keys // SPAN == number
        for at, (there, here) in enumerate(pairwise(way)):
            for resource in range(2 * numbers[here, there], 2 * numbers[here, there] + 1 + (at > 0)):
                taken.append((columns[chosen], keyed(resource, step_of(keys[chosen]))))
    inside, waits = waits.where(waits.inside), waits.where(~waits.inside)
    trains = (
        spans(slots.column, 2 * slots.section, slots.since, slots.clear),
        spans(inside.column, 2 * inside.section, inside.since, inside.until),
        spans(slots.column, 2 * slots.section + 1, slots.leaves + 1, slots.until + 1),
        spans(waits.column, 2 * waits.came + 1, waits.until, waits.until + 1),
    )
    columns, keys = stacked(taken, 2)
    keys, row = np.unique(keys, return_inverse=True)
    closed = builder.columns("wrong_line", len(keys))
    rows = builder.rows("wrong_line", len(keys), 0, 0)
    builder.enter(rows[row], columns, -1)
    builder.enter(rows, closed)
    builder.enter(builder.at_each("followers", keys, trains, v.fleet), closed, v.fleet)


def _capacities(v: Variables, stock: Stock) -> None:
    """Room, platforms, the tracks of stations with a layout, and the scenario's limits."""
    track, free = v.track, v.track.capacity.astype(int)
    stations, depot_of = [v.names.stations[one] for one in v.depots], np.full(len(v.railway.stations), -1)
    depot_of[stations] = range(len(stations))
    planned = np.tensordot(track.sizes, stock.planned[:, stations], 1).reshape(-1, v.length)
    free[: len(planned)] -= planned
    counted = stacked([*_standing(v, stock, depot_of), *_at_stations(v), *_limited(v)], 5)
    columns, row, first, until, weights = (each[(counted[1] >= 0) & (counted[4] != 0)] for each in counted)
    is_binding = np.diff(free, prepend=UNLIMITED) < 0
    falls = weights < 0
    is_binding[row, np.where(falls, until, first).clip(0, v.length - 1)] = True
    at, step = np.nonzero(is_binding & (track.capacity < UNLIMITED))
    used = spans(columns, row, first, until, weights)
    v.builder.at_each("capacity", keyed(at, step), [used], free[at, step])


def _standing(v: Variables, stock: Stock, depot_of: Array) -> Iterator[tuple[ArrayLike, ...]]:
    track, (columns, value, station, first, until, number) = v.track, stock.standing()
    held = v.on_track.where((v.on_track.kind != MOVE) & ~v.on_track.inside & ~v.on_track.ended)
    depot = track.sections.depot[held.came]
    for kind, sizes in enumerate(track.sizes):
        rows = np.where(depot_of < 0, -1, kind * track.depots + depot_of)
        yield columns, rows[station], first, until, number * sizes[value] * (first < until)
        if kind < track.held_kinds:
            rows = np.where(depot < 0, -1, kind * track.depots + depot)
            yield held.column, rows, held.since, held.until, sizes[held.composition]


def _at_stations(v: Variables) -> Iterator[tuple[ArrayLike, ...]]:
    """A train counts from its arrival to its departure, both included, unless it counts as standing stock."""
    sections, own = v.track.sections, v.on_track
    own = own.where(
        ((sections.arriving >= 0) | (sections.starting >= 0))[own.section]
        | (sections.arriving[own.came] >= 0)
    )
    here = np.where(own.came < 0, sections.starting[own.section], sections.arriving[own.came])
    yield own.column, np.where(own.inside, -1, here), own.since, own.since + 1, 1
    there = np.where(own.kind == MOVE, sections.arriving[own.section], -1)
    is_directional = there >= len(v.track.sizes) * v.track.depots
    yield own.column, there, own.leaves, own.until + (own.ends & ~own.ends_early & is_directional), 1


def _limited(v: Variables) -> Iterator[tuple[ArrayLike, ...]]:
    for number, section in enumerate(v.track.sections):
        for capacity, counts, start, end in v.track.limits[section.first_limit : section.end_limit].tolist():
            own = v.arcs.where((v.arcs.section == number) & ((v.arcs.kind == MOVE) | v.arcs.inside))
            moves, is_real = own.kind == MOVE, own.state != BEYOND
            if counts == TRAINS:
                first, until = own.since.clip(start), (own.leaves + moves).clip(max=end)
                yield own.column, capacity, first, until, is_real & (first < until)
            else:
                times, is_real = (
                    (own.leaves, is_real) if counts == ARRIVALS else (own.enters, is_real | own.inside)
                )
                yield own.column, capacity, 0, 1, moves & is_real & (start <= times) & (times < end)
