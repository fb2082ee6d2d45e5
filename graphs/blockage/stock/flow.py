"""A plan as a flow of compositions on the network, with its cost and occupancy kept up to date.

A change can *defer* what it does to the stock. Each composition that it would have given or taken is then
an *imbalance*: a supply or a demand at a depot and step. The counts stay as they were, and so describe a
sound flow in whose residual network a path can lead from a supply to a demand.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Longs, Records, Shorts, copied, records, scratch, spans
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.occupancy import (
    FIXED,
    Occupancy,
    book,
    book_arrival,
    book_departure,
    book_stay,
    new_occupancy,
)
from graphs.blockage.stock.network import BORROW, LEG, SHUNT, Network
from graphs.blockage.stock.trips import (
    junction_cost,
    may_end,
    may_start,
    passages_of,
    rows_at,
    times_of,
    value_cost,
)
from graphs.blockage.timing import Timing, new_timing
from graphs.jit import inline, lean, spliced, summing

IMBALANCE = np.dtype(
    [
        ("composition", np.int32),
        ("depot", np.int32),
        ("ready", np.int32),  # from when it counts as ready,
        ("stands", np.int32),  # and from when as standing
        ("sign", np.int32),  # 1 for a composition to spare, -1 for one that is wanted
    ]
)
TALLY = np.dtype(
    [
        ("cost", np.float64),  # all but what `objective` adds
        ("denied", np.float64),  # the part of that which the loads have added
        ("violations", np.int64),  # of every rule but max_changes, in units times steps
        ("changed", np.int64),  # the lengths of the lists of these names
        ("imbalances", np.int64),
        ("stale", np.int64),
        ("checkpoint", np.int64),  # the innermost that is open
    ]
)
STOCK = np.dtype([("cost", np.float64), ("violations", np.int32), ("stale", np.bool_)], align=True)
STUCK = 30  # violations for a train with no path, or left out though it must run: worse than a brief shortage


TRIAL, MOVE, STEP = range(3)  # checkpoints, one within the other: before several moves, one, or a part of one


class Checkpoints(NamedTuple):
    """What the flow was at each checkpoint: only what has changed since."""

    lengths: Longs  # [3]
    touched: Ints  # [3, N] the trips that have changed
    value: Shorts  # [3, N] -1 for the others
    trips: Records  # [3, N]
    times: Records  # [3, times]


class Flow(NamedTuple):
    value: Shorts  # [N] the plan itself,
    trips: Records  # [N] with the network's records
    times: Records  # and times, as they now are
    occupancy: Occupancy
    timing: Timing  # scratch
    unseated: Floats  # for each load; below 0, spare seats
    on_offer: Longs  # for each limit on borrowing
    surplus: Shorts  # [C, S, T] ready, less planned ready
    room: Shorts  # [kinds, S, T] the first rows of the occupancy's `free`
    overflow: Longs  # for each capacity, its part of the tally's violations
    changes: Shorts  # [T] under way; kept only where they are limited
    stock: Records  # [C * S] STOCK: each row's part of the tally
    stale: Ints  # rows of `stock` to be worked out again
    changed: Ints  # the trips that are not as given, or not as planned,
    place: Ints  # [N] and where each is in that list, or -1
    is_changed_leg: Flags  # [N]
    saved: Checkpoints
    imbalances: Records  # IMBALANCE
    tally: Records  # [1] TALLY


def given_flow(network: Network) -> Flow:
    """The day with no further decision. Its trains may conflict, and must be timed anew to be scored."""
    trips, times, track = network.trips, network.times, network.track
    count, (compositions, depots, length) = len(trips), network.surplus.shape
    occupancy = _new_occupancy(network)
    flow = Flow(
        np.zeros(count, np.int16),
        copied(trips),
        copied(times),
        occupancy,
        new_timing(_longest_run(network)),
        network.loads.rows.unseated.copy(),
        network.on_offer.copy(),
        network.surplus.copy(),
        occupancy.free[: len(track.sizes) * depots].reshape(-1, depots, length),
        np.zeros(len(occupancy.free), np.int64),
        np.abs(network.surplus).sum(axis=(0, 1), dtype=np.int16) + network.shunting,
        records(compositions * depots, STOCK),
        np.arange(compositions * depots, dtype=np.int32),
        np.zeros(count, np.int32),
        np.full(count, -1, np.int32),
        np.zeros(count, np.bool_),
        Checkpoints(
            np.zeros(3, np.int64),
            np.zeros((3, count), np.int32),
            np.full((3, count), -1, np.int16),
            scratch(3 * count, trips.dtype).reshape(3, -1),
            scratch(3 * len(times), times.dtype).reshape(3, -1),
        ),
        records(4 * int(np.count_nonzero(trips.given)) + 256, IMBALANCE),
        records(1, TALLY),
    )
    flow.stock.stale, flow.tally.stale = True, len(flow.stale)
    flow.tally.cost, flow.tally.checkpoint = network.terms.base_cost, MOVE
    _count_given(network, flow)
    return flow


def _longest_run(network: Network) -> int:
    starts = np.flatnonzero(network.passages.is_first)
    return int(
        np.diff(starts, append=len(network.passages)).max(initial=0) + network.routes["count"].max(initial=0)
    )


def _new_occupancy(network: Network) -> Occupancy:
    trips, track, length = network.trips, network.track, network.surplus.shape[2]
    routes = network.routes[trips.route[trips.kind == LEG]]
    legs = network.passages.section[spans(routes.first, routes["count"])]
    room = np.bincount(legs, minlength=len(track.sections)) + length // max(track.headway, 1) + 16
    occupancy = new_occupancy(track, room, len(trips), int(network.passages.train.max(initial=0)) + 1)
    occupancy.rank[(network.price[:, 0] >= network.terms.penalty) & ~trips.may_wait] = FIXED
    occupancy.shaded[:] = trips.is_hit
    return occupancy._replace(uses=network.uses, first_use=network.first_use, slots=network.hop_slots)


@lean
def _count_given(network: Network, flow: Flow) -> None:
    blank = len(flow.value) - 1
    for index in range(blank):
        trip = flow.trips[index]
        _count_value(network, flow, index, wide(trip.given), 1)
        flow.value[index] = trip.given
        _list_change(flow, index)
        if trip.kind == LEG:
            after = flow.trips[trip.after]
            flow.tally[0].cost += junction_cost(network.prices, trip, trip.given, after, after.given)
            if trip.before == blank:
                flow.tally[0].cost += junction_cost(network.prices, flow.trips[blank], 0, trip, trip.given)


@spliced
def touched(flow: Flow) -> Ints:
    """The trips that have changed in this move."""
    return flow.saved.touched[MOVE, : flow.saved.lengths[MOVE]]


@inline
def is_new(flow: Flow, index: int) -> bool:
    """Whether a trip has another value than before this move."""
    return 0 <= flow.saved.value[MOVE, index] != flow.value[index]


@inline
def mark_stale(flow: Flow, row: int) -> None:
    if not flow.stock[row].stale:
        flow.stock[row].stale, flow.stale[flow.tally[0].stale] = True, row
        flow.tally[0].stale += 1


@lean
def _count_in(
    network: Network, flow: Flow, composition: int, depot: int, ready: int, stands: int, sign: int
) -> None:
    """One composition more or less at a depot, from when it is ready and from when it stands."""
    surplus, row = flow.surplus[composition, depot, ready:], composition * flow.surplus.shape[1] + depot
    if network.terms.max_changes >= 0:
        changes = flow.changes[ready:]
        for t in range(len(surplus)):
            changes[t] += abs(surplus[t] + sign) - abs(surplus[t])
    for t in range(len(surplus)):
        surplus[t] += sign
    for kind in range(len(flow.room)):
        room, size = flow.room[kind, depot, stands:], sign * network.track.sizes[kind, composition]
        for t in range(len(room)):
            room[t] -= size
        flow.occupancy.is_stale[kind * flow.surplus.shape[1] + depot] = True
    mark_stale(flow, row)


@inline
def _drop_end(flow: Flow, index: int) -> None:
    flow.tally[0].imbalances -= 1
    flow.imbalances[index] = flow.imbalances[flow.tally[0].imbalances]


@lean
def absorb(network: Network, flow: Flow, index: int) -> None:
    """Let an imbalance count in the stock. The last one takes its place in the list."""
    end = flow.imbalances[index]
    _count_in(
        network,
        flow,
        wide(end.composition),
        wide(end.depot),
        wide(end.ready),
        wide(end.stands),
        wide(end.sign),
    )
    _drop_end(flow, index)


@lean
def _move_stock(
    network: Network,
    flow: Flow,
    composition: int,
    depot: int,
    when: tuple[int, int],
    sign: int,
    deferred: bool,
) -> None:
    """`when` is from which step the composition is ready, and from which it stands."""
    count, ready, stands = flow.tally[0].imbalances, max(when[0], 0), max(when[1], 0)
    if not deferred or count == len(flow.imbalances) or depot >= network.terms.near:
        _count_in(network, flow, composition, depot, ready, stands, sign)
        return
    for index in range(count):
        end = flow.imbalances[index]
        opposite = end.ready == ready and end.stands == stands and end.sign == -sign
        if opposite and end.composition == composition and end.depot == depot:
            _drop_end(flow, index)
            return
    end = flow.imbalances[count]
    end.composition, end.depot, end.ready, end.stands, end.sign = composition, depot, ready, stands, sign
    flow.tally[0].imbalances += 1


@lean
def add_imbalance(network: Network, flow: Flow, composition: int, depot: int, step: int, sign: int) -> None:
    """Take a composition out of the stock from a step on (`sign` 1), or put one in (-1), as an imbalance."""
    _count_in(network, flow, composition, depot, step, step, -sign)
    _move_stock(network, flow, composition, depot, (step, step), sign, True)


@inline
def through_from(flow: Flow, index: int, composition: int) -> int:
    """The trip from which a trip with this composition would run through, or -1."""
    trip = flow.trips[unsigned(index)]
    for before in (trip.before, trip.also_before):
        if (
            flow.value[unsigned(before)] == composition
            and flow.trips[unsigned(before)].onward <= trip.departure
        ):
            return wide(before)
    return -1


@inline
def through_to(flow: Flow, index: int, composition: int) -> int:
    """The trip to which a trip with this composition would run through, or -1."""
    trip = flow.trips[unsigned(index)]
    for after in (trip.after, trip.also_after):
        if (
            flow.value[unsigned(after)] == composition
            and trip.onward <= flow.trips[unsigned(after)].departure
        ):
            return wide(after)
    return -1


@inline
def junction_change(network: Network, flow: Flow, index: int, new: int, at_end: bool) -> float:
    """What a leg's new value costs more where it meets the leg before it, or the one after it."""
    trip, old, prices = flow.trips[index], flow.value[index], network.prices
    neighbour = trip.after if at_end else trip.before
    other, value = flow.trips[neighbour], flow.value[neighbour]
    if at_end:
        return junction_cost(prices, trip, new, other, value) - junction_cost(prices, trip, old, other, value)
    return junction_cost(prices, other, value, trip, new) - junction_cost(prices, other, value, trip, old)


@inline
def closed_ends(flow: Flow, index: int, value: int, at_end: bool) -> int:
    """How many more runs start or end at a closed station if a trip runs, at one of its ends, than if not."""
    trip, blank = flow.trips[index], len(flow.value) - 1
    neighbour = through_to(flow, index, value) if at_end else through_from(flow, index, value)
    if neighbour < 0:
        return int(not (may_end(trip, blank) if at_end else may_start(trip, blank)))
    other = flow.trips[neighbour]
    return -int(not (may_start(other, blank) if at_end else may_end(other, blank)))


@lean
def run_stock(network: Network, flow: Flow, index: int, value: int, sign: int, deferred: bool) -> None:
    """What the stock gains and loses when a trip comes to hold a value (`sign` 1), or ceases to (-1)."""
    trip = flow.trips[index]
    origin, departure, ready = wide(trip.origin), wide(trip.departure), wide(trip.ready)
    if trip.kind == SHUNT:
        for composition in range(1, len(network.compositions)):
            for _ in range(network.forms[value, 0, composition]):
                _move_stock(network, flow, composition, origin, (departure, departure), -sign, deferred)
            for _ in range(network.forms[value, 1, composition]):
                _move_stock(network, flow, composition, origin, (ready, departure), sign, deferred)
        return
    # Running through, a trip takes what its neighbour would have given, and gives what it would have taken.
    takes, gives = (departure, departure), (ready, wide(trip.arrival))
    before, after = through_from(flow, index, value), through_to(flow, index, value)
    if before >= 0:
        takes = wide(flow.trips[before].ready), wide(flow.trips[before].arrival)
    if after >= 0:
        gives = wide(flow.trips[after].departure), wide(flow.trips[after].departure)
    if trip.kind != BORROW:
        _move_stock(network, flow, value, origin, takes, -sign, deferred)
    if not trip.retires:
        _move_stock(network, flow, value, wide(trip.destination), gives, sign, deferred)


@lean
def leave_gap(network: Network, flow: Flow, index: int, value: int) -> None:
    """Count the stock as if an idle trip ran, and leave the two imbalances that make up for it."""
    run_stock(network, flow, index, value, 1, False)
    run_stock(network, flow, index, value, -1, True)


@lean
def _book_between(network: Network, flow: Flow, arriving: int, leaving: int, sign: int) -> None:
    """The tracks and room of a station at which one trip runs through to another. Either may be -1."""
    track, occupancy, a, b = network.track, flow.occupancy, flow.trips[arriving], flow.trips[leaving]
    came, goes = flow.times[a.times + network.routes[a.route].count - 1], flow.times[b.times]
    owner = leaving if leaving >= 0 else arriving
    train = wide(network.passages[network.routes[flow.trips[owner].route].first].train)
    occupancy.claim[0].trip = owner
    if leaving < 0:
        book_arrival(track, occupancy, train, came, sign)
    elif arriving < 0:
        book_departure(track, occupancy, train, goes, sign)
    else:
        book_stay(track, occupancy, train, came, wide(max(b.could_leave, a.onward)), wide(b.departure), sign)


@inline
def _book_trip(network: Network, flow: Flow, index: int, value: int, sign: int) -> None:
    trip, claim = flow.trips[index], flow.occupancy.claim[0]
    claim.trip, claim.value = index, value
    book(
        network.track,
        flow.occupancy,
        passages_of(network, trip.route),
        times_of(network, flow.times, trip),
        sign,
    )
    before, after = through_from(flow, index, value), through_to(flow, index, value)
    for arriving, leaving in ((before, wide(index)), (wide(index), after)):
        if arriving >= 0 and leaving >= 0:  # the neighbour no longer ends, or starts, there
            _book_between(
                network,
                flow,
                arriving if leaving == index else -1,
                -1 if leaving == index else leaving,
                -sign,
            )
        _book_between(network, flow, arriving, leaving, sign)
    for at_end in range(2 if len(network.track.closures) else 0):
        flow.tally[0].violations += sign * STUCK * closed_ends(flow, index, value, at_end == 1)


@inline
def _count_changes(network: Network, flow: Flow, index: int, value: int, sign: int) -> None:
    trip, route = flow.trips[index], network.routes[flow.trips[index].route]
    start, end = wide(trip.departure), wide(trip.arrival)
    if trip.kind == LEG and not value:
        start, end = wide(trip.due), wide(trip.due_arrival)
    elif trip.ends_early:
        end = wide(flow.times[trip.times + route.own - 1].leaves)
        for period in (
            (end + network.terms.turn, wide(trip.arrival)),
            (wide(route.cancelled_from), wide(trip.due_arrival)),
        ):
            for t in range(max(period[0], 0), min(period[1], len(flow.changes))):
                flow.changes[t] += sign
    elif trip.kind != LEG and value:
        # An added run is under way through its stops, too.
        before, after = through_from(flow, index, value), through_to(flow, index, value)
        start = wide(flow.trips[before].arrival) if before >= 0 else start
        end = wide(flow.trips[after].departure) if after >= 0 else end
    for t in range(max(start, 0), min(end, len(flow.changes)) if value != trip.planned else 0):
        flow.changes[t] += 2 * sign if trip.kind == SHUNT and value and trip.planned else sign


@lean
def _count_value(network: Network, flow: Flow, index: int, value: int, sign: int) -> None:
    """All that comes of a trip's holding a value but stock, seats and the price of its junctions."""
    trip, tally, price = flow.trips[index], flow.tally[0], network.price[index, value]
    if price == network.terms.penalty:
        tally.violations += sign * (STUCK + 1)  # so that a train which must run is not left out for nothing
    else:  # the given day may hold barred trips
        tally.cost += sign * (value_cost(network, trip, index, value) if price < np.inf else trip.cost)
    if network.terms.max_changes >= 0:
        _count_changes(network, flow, index, value, sign)
    if value and trip.kind < BORROW:
        tally.violations += sign * STUCK * trip.is_stuck
        _book_trip(network, flow, index, value, sign)
    for limit in range(len(flow.on_offer) if trip.kind == BORROW else 0):
        tally.violations -= STUCK * max(-flow.on_offer[limit], 0)
        flow.on_offer[limit] -= sign * network.loans[limit, trip.origin, value]
        tally.violations += STUCK * max(-flow.on_offer[limit], 0)


@inline
def _count_seats(network: Network, flow: Flow, index: int, seats: float) -> None:
    trip, tally = flow.trips[index], flow.tally[0]
    passages, times = passages_of(network, trip.route), times_of(network, flow.times, trip)
    for at in range(len(passages)):
        if passages[at].carries and times[at].enters >= 0:
            for row in rows_at(network, times[at].section, times[at].enters):
                before = flow.unseated[row]
                flow.unseated[row] -= seats
                more = network.loads.rows[row].price * (max(flow.unseated[row], 0.0) - max(before, 0.0))
                tally.cost, tally.denied = tally.cost + more, tally.denied + more


@inline
def _list_change(flow: Flow, index: int) -> None:
    trip, tally, value = flow.trips[index], flow.tally[0], flow.value[index]
    is_changed = (
        value != trip.given or trip.is_off_plan or (value != 0 and (trip.is_retimed or trip.is_stuck))
    )
    if is_changed and flow.place[index] < 0:
        flow.changed[tally.changed], flow.place[index] = index, tally.changed
        tally.changed += 1
    elif not is_changed and flow.place[index] >= 0:
        tally.changed -= 1
        last = flow.changed[tally.changed]
        flow.changed[flow.place[index]], flow.place[last] = last, flow.place[index]
        flow.place[index] = -1
    flow.is_changed_leg[index] = is_changed and trip.kind == LEG


@lean
def save(network: Network, flow: Flow, index: int) -> None:
    """Note a trip as it is, before it changes."""
    saved, trip = flow.saved, flow.trips[index]
    for level in range(flow.tally[0].checkpoint + 1):
        if saved.value[level, index] < 0:
            saved.value[level, index], saved.trips[level, index] = flow.value[index], trip
            saved.touched[level, saved.lengths[level]] = index
            saved.lengths[level] += 1
            for at in range(trip.times, trip.times + network.routes[trip.route].count):
                saved.times[level, at] = flow.times[at]


@lean
def assign(network: Network, flow: Flow, index: int, new: int, deferred: bool) -> None:
    """Give a trip a value, at the times that it has. Whether it may, and is clear, is the caller's affair."""
    trip, old = flow.trips[index], wide(flow.value[index])
    if old == new:
        return
    save(network, flow, index)
    for value, sign in ((old, -1), (wide(new), 1)):
        _count_value(network, flow, index, value, sign)
        if value != 0:
            run_stock(network, flow, index, value, sign, deferred)
    for at_end in range(2 if trip.kind == LEG else 0):
        flow.tally[0].cost += junction_change(network, flow, index, new, at_end == 1)
    if trip.kind < BORROW and len(network.loads.members):
        _count_seats(network, flow, index, network.compositions[new].seats - network.compositions[old].seats)
    flow.value[index] = new
    _list_change(flow, index)


@lean
def copy_trip(network: Network, flow: Flow, index: int, trip: Records, times: Records) -> None:
    """Give an idle trip another record, and its part of `times`."""
    save(network, flow, index)
    flow.trips[index] = trip
    for at in range(trip.times, trip.times + network.routes[trip.route].count):
        flow.times[at] = times[at]


@summing
def _stock_row(network: Network, flow: Flow, composition: int, depot: int) -> tuple[float, int]:
    """The cost and the violations of one composition's count at one depot."""
    surplus, ready = flow.surplus[composition, depot], network.ready[0, composition, depot]
    price = network.change[0]
    cost, lacking = np.float32(0), 0
    for t in range(len(surplus)):
        cost += price[t] * np.float32(abs(surplus[t]))
        lacking += max(-surplus[t] - ready[t], 0)
    return cost + network.compositions[composition].off_balance * max(-surplus[-1], 0), lacking


@lean
def update_tally(network: Network, flow: Flow) -> None:
    """Absorb every imbalance where it is, and bring the tally up to date."""
    tally, occupancy = flow.tally[0], flow.occupancy
    while tally.imbalances:
        absorb(network, flow, tally.imbalances - 1)
    for row in flow.stale[: tally.stale]:
        composition, depot = divmod(row, flow.surplus.shape[1])
        (cost, violations), stock = _stock_row(network, flow, composition, depot), flow.stock[row]
        tally.cost += cost - stock.cost
        tally.violations += violations - stock.violations
        stock.cost, stock.violations, stock.stale = cost, violations, False
    tally.stale = 0
    for capacity in range(len(flow.overflow)):
        if occupancy.is_stale[capacity]:
            free, overflow = occupancy.free[capacity], 0
            for t in range(len(free)):
                overflow += max(-free[t], 0)
            tally.violations += overflow - flow.overflow[capacity]
            flow.overflow[capacity], occupancy.is_stale[capacity] = overflow, False


@lean
def commit(flow: Flow, level: int) -> None:
    """Make the flow as it is the one that `roll_back` returns to at a checkpoint."""
    for index in flow.saved.touched[level, : flow.saved.lengths[level]]:
        flow.saved.value[level, index] = -1
    flow.saved.lengths[level] = 0


@lean
def roll_back(network: Network, flow: Flow, level: int) -> None:
    """Return to a checkpoint. Within a move, no change since then may have been deferred."""
    saved = flow.saved
    while flow.tally[0].imbalances and level < STEP:
        absorb(network, flow, flow.tally[0].imbalances - 1)
    for index in saved.touched[level, : saved.lengths[level]]:
        assign(network, flow, wide(index), wide(0), False)
    for index in saved.touched[level, : saved.lengths[level]]:
        copy_trip(network, flow, wide(index), saved.trips[level, index], saved.times[level])
        assign(network, flow, wide(index), wide(saved.value[level, index]), False)
    for inner in range(level, STEP + 1):
        commit(flow, inner)
