"""The rules and prices that concern one train or added run by itself."""

from collections.abc import Iterator

import numpy as np

from evaluators.blockage.milp.arcs import ADDED, SPAN, Arcs, keyed, step_of
from evaluators.blockage.milp.places import BEYOND, HOLD, MOVE
from evaluators.blockage.milp.variables import Variables
from evaluators.milp.builder import Spans
from graphs.blockage.problem.day import calls_of, section_km
from graphs.bounds.program import Array


def run_trains(v: Variables) -> Iterator[tuple[Spans, Array]]:
    """Write their rows and costs. Yields their changes under way, each with its price for a step."""
    arcs, moves = v.arcs, v.moves
    _charge_moves(v)
    _mark_starts(v)
    _change_stops(v)
    _keep_closed_stations(v)
    _charge_missed_stops(v)
    _limit_delays(v)
    _join_legs(v)
    own = arcs.where(arcs.price >= 0)
    yield Spans(own.column, own.since, np.where(own.continues, own.until, own.leaves)), own.price
    early, legs, passages = moves.where(moves.ends_early), v.day.legs, v.day.passages
    columns = np.append(early.column, list(v.cancelled.values())).astype(int)
    first = np.append(early.call + 1, legs.first[list(v.cancelled)])
    leg, start = v.places.leg_of[first], passages.due_in[first].clip(0)
    km = np.append(0, np.cumsum(section_km(v.railway)[passages.section]))
    per_km = v.scenario.costs.cancellation * ~legs.empty[leg] - _cost_per_km(v)[legs.planned[leg]]
    v.builder.charge(columns, (km[legs.last[leg]] - km[first]) * per_km)
    v.unsettle(columns, start, leg)
    yield Spans(columns, start, passages.due_out[legs.last[leg] - 1].clip(start)), v.change_price[start]


def _cost_per_km(v: Variables) -> Array:
    return np.array([0, *(one.cost_per_km for one in v.railway.compositions.values())])


def _charge_moves(v: Variables) -> None:
    charge, km, per_km = v.builder.charge, section_km(v.railway), _cost_per_km(v)
    own = v.moves.added()
    charge(own.column, km[own.section] * (per_km[own.composition] + v.scenario.costs.emergency * own.carries))
    charge(own.column, v.prices.order * own.starts)
    own = v.moves.planned()
    planned, passages = v.day.legs.planned[v.places.leg_of[own.call]], v.day.passages
    charge(own.column, km[own.section] * (per_km[own.composition] - per_km[planned]))
    price = v.prices.delay * (own.ends & own.carries)
    price = price + v.prices.stop_delay * passages.weight[own.call].astype(float) * (own.leaves >= 0)
    charge(own.column, price * np.maximum(own.leaves - passages.due_out[own.call], 0))
    charge(own.column, v.prices.order * own.ends_early)


def _late_starts(v: Variables, arcs: Arcs) -> tuple[Arcs, Array]:
    """Planned runs that start later than they could, and since when they are held."""
    own = arcs.where(arcs.starts & (arcs.call != ADDED) & (arcs.enters > 0))
    ready = v.day.passages.ready[own.call].clip(0)
    return own.where(own.enters > ready), ready[own.enters > ready]


def _mark_starts(v: Variables) -> None:
    """Each hold, changed leg and added run counts for the recovery period."""
    arcs, apart, passages = v.arcs, max(v.track.headway, 1), v.day.passages
    own, ready = _late_starts(v, arcs)
    v.unsettle(own.column, ready, own.call)
    planned = arcs.planned()
    changes = (planned.kind == MOVE) & (planned.price >= 0) & ~passages.continues[planned.call]
    for own in (planned.where(changes), planned.where(planned.kind == HOLD)):
        v.unsettle(own.column, own.since, own.call)
    added = arcs.added()
    own = added.where(added.starts)
    v.unsettle(own.column, own.since, own.section, apart=apart)
    own = added.where((added.kind == HOLD) & ~added.ended)
    if v.track.headway:  # they have come over one section, a headway apart, and have had the same stop
        for column in own.column.tolist():
            v.builder.upper[column] = 1
    v.unsettle(own.column, own.since, own.came, own.carries, apart=apart)


def _change_stops(v: Variables) -> None:
    """Each is an order, and a change within the window. Only a late train skips a stop."""
    own = v.moves.where(v.moves.changes_stop)
    due = v.day.passages[own.call]
    is_open = (own.leaves < v.window) & ~(
        due.stops & (own.enters <= due.due_in) & (own.leaves <= due.due_out)
    )
    v.builder.forbid(own.column[~is_open])
    own = own.where(is_open)
    v.builder.charge(own.column, v.prices.order)
    v.unsettle(own.column, own.leaves, own.call)


def _keep_closed_stations(v: Variables) -> None:
    """A passenger run starts or ends at one only where its planned train does."""
    own, passages = v.moves.where(v.moves.carries & (v.moves.state != BEYOND)), v.day.passages
    is_first, is_last = (
        np.append(f, False)[own.call.clip(max=len(f))] for f in (passages.is_first, passages.is_last)
    )
    for station, start, end in v.track.closures:
        for here, times in (
            (own.starts & ~is_first & (v.origin[own.section] == station), own.enters),
            (own.ends & ~is_last & (v.destination[own.section] == station), own.leaves),
        ):
            v.builder.forbid(own.column[here & (start <= times) & (times < end)])


def _charge_missed_stops(v: Variables) -> None:
    """A stop is made if a part of the train arrives or starts there, and not while the station is closed."""
    if not v.prices.missed_stop:
        return
    builder, calls, passages = v.builder, calls_of(v.railway), v.day.passages
    is_gone = np.where(calls.section < 0, np.roll(passages.is_over, 1), passages.has_left)
    ahead = np.flatnonzero(calls.stop & passages.carries & ~is_gone)
    missed, rows = builder.columns("missed", len(ahead)), np.full(len(is_gone), -1)
    builder.charge(missed, v.prices.missed_stop * calls.weight[ahead])
    rows[ahead] = builder.rows("stop", len(ahead), least=1)
    builder.enter(rows[ahead], missed)
    own = v.moves.planned()
    for made in (
        np.where(own.changes_stop, -1, rows[own.call + 1]),
        np.where(own.starts, rows[own.call], -1),
    ):
        builder.enter(made[made >= 0], own.column[made >= 0])
    own = v.on_track.planned()
    for station, start, end in v.track.closures:
        closed = np.flatnonzero(calls.station[ahead] == station)
        there = own.where(np.isin(own.call, ahead[closed]) & ~own.inside)
        comes = own.where(np.isin(own.call + 1, ahead[closed]) & (own.kind == MOVE))
        stays = np.where(comes.ends, comes.leaves + 1, comes.until)
        keys = np.unique(
            np.append(keyed(there.call, there.since), keyed(comes.call + 1, comes.leaves.clip(start)))
        )
        keys = np.union1d(keys, keyed(ahead[closed], start))
        stop, step = keys // SPAN, step_of(keys)
        is_closed = (start <= step) & (step < end)
        spans = (
            Spans(there.column, keyed(there.call, there.since), keyed(there.call, there.since + 1)),
            Spans(comes.column, keyed(comes.call + 1, comes.leaves), keyed(comes.call + 1, stays)),
        )
        passed = builder.at_each("passed", keys[is_closed], spans, 0)
        builder.enter(passed, missed[np.searchsorted(ahead, stop[is_closed])], -1)


def _limit_delays(v: Variables) -> None:
    """A train may be later than its limit by only what slow running has cost it so far."""
    passages, first = v.day.passages, calls_of(v.railway).first
    for call in sorted(v.places.limited) if v.scenario.slow else ():
        own, start = v.moves.of(call), first[passages.train[call]]
        if len(beyond := own.enters - passages.latest[call]) and beyond.max() > 0:
            past = v.day.times.slowed[start:call][passages.has_left[start:call]].max(initial=0)
            row, before = v.builder.row("max_delay", {}, most=past), v.moves.of(start, call)
            v.builder.enter(row, own.column, beyond.clip(0))
            v.builder.enter(row, before.column, -before.slower)


def _join_legs(v: Variables) -> None:
    """Swaps, and the orders that span legs: one for each series changed alike, and one for a held run."""
    builder, legs, passages = v.builder, v.day.legs, v.day.passages
    held = None  # the run of the leg before has been
    for leg in np.unique(v.places.leg_of[list(v.places.passages)]).tolist():
        first, last = legs.first[leg], legs.last[leg]
        leaving, coming = v.moves.of(first), v.moves.of(first - 1)
        through = leaving.column[~leaving.starts & (leg in v.places.choices)]
        if leg in v.places.choices and not passages.is_first[first]:
            _run_through(v, coming.where(coming.ends), leaving.where(leaving.starts), through, first)
        if not v.prices.order:
            continue
        for value in (value for value in v.places.choices.get(leg, ()) if value != legs.planned[leg]):
            _order(
                v, leaving.column[leaving.composition == value], coming.column[coming.composition == value]
            )
        if leg in v.cancelled:
            before = v.moves.of(legs.first[leg - 1], first) if not passages.is_first[first] else coming
            alike = [v.cancelled[leg - 1]] if leg - 1 in v.cancelled and not passages.is_first[first] else []
            _order(v, [v.cancelled[leg]], [*alike, *before.column[before.ends_early]])
        own = v.arcs.of(first, last)
        holds, late = own.where(own.kind == HOLD), _late_starts(v, own)[0]
        held, carried = None, held if len(through) else None
        if len(holds.call) or len(late.call) or carried is not None:
            held, calls = builder.column("held"), np.append(holds.call, late.call) - first
            rows = builder.rows("held", last - first, most=0)
            builder.enter(rows[calls], np.append(holds.column, late.column))
            builder.enter(rows, held, -1)
            if carried is not None:
                builder.row("held", [(carried, 1), (held, -1), *((c, 1) for c in through.tolist())], most=1)
            onward = v.moves.of(last)
            _order(v, [held], onward.column[~onward.starts])


def _order(v: Variables, given: Array | list[int], unless: Array | list[int]) -> None:
    """An order is given if one of the first columns is 1, and none of the others."""
    row = v.builder.row("order", {(order := v.builder.column("order")): -1}, most=0)
    v.builder.enter(row, np.array(given, int))
    v.builder.enter(row, np.array(unless, int), -1)
    v.builder.charge(order, v.prices.order)


def _run_through(v: Variables, ends: Arcs, starts: Arcs, through: Array, call: int) -> None:
    """A composition that ends one leg and starts the next has come too late to run through."""
    builder = v.builder
    for value in () if call - 1 in v.places.failed else np.intersect1d(ends.composition, starts.composition):
        give, take = (one.where((one.composition == value) & (one.state != BEYOND)) for one in (ends, starts))
        too_soon = give.leaves + v.day.passages.dwell[call] - 1  # the last step that is
        if len(too_soon) and len(take.enters) and (high := take.enters.max()) > (low := too_soon.min()):
            row = builder.row("run_through", {}, most=1)
            builder.enter(row, take.column, (take.enters - low).clip(0) / (high - low))
            builder.enter(row, give.column, (high - too_soon).clip(0) / (high - low))
            builder.enter(row, through)
    if v.day.passages.carries[call] and v.prices.swap:
        row = builder.row("swap", {(swap := builder.column("swap")): -1}, most=1)
        builder.enter(row, np.concatenate([ends.column, starts.column, through]))
        builder.charge(swap, v.prices.swap)
