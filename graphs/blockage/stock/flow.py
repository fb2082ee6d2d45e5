"""A plan as a flow of compositions on the network, with its cost kept up to date as trips change.

A change can *defer* what it does to the stock. Each composition that it would have given or taken is then
an *imbalance*: a supply or a demand at a depot and step. The counts stay as they were, and so describe a
sound flow in whose residual network a path can lead from a supply to a demand.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints, Records, Shorts, records, spans
from graphs.blockage.casts import wide
from graphs.blockage.network import Network
from graphs.blockage.problem.prices import junction_cost
from graphs.blockage.problem.trips import BORROW, LEG, SHUNT
from graphs.jit import inline, lean, summing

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
        ("touched", np.int64),
        ("stale", np.int64),
        ("journal", np.int64),  # the changes ever made
    ]
)

CAUGHT_WEIGHT = 1000  # violations for a caught leg that is left out, so that nothing else is mended that way
JOURNAL = 1 << 11
STOCK = np.dtype([("cost", np.float64), ("violations", np.int32), ("stale", np.bool_)], align=True)


class Flow(NamedTuple):
    value: Shorts  # [N] the plan itself
    timing: Ints  # [N] for a leg's planned timing, the one that runs or last ran; for other trips, themselves
    blocked: Shorts  # [N] running trips that clash with each
    unseated: Floats  # for each load; below 0, spare seats
    slack: Ints  # for each limit
    surplus: Shorts  # [C, S, T] ready, less planned ready
    room: Shorts  # [rooms, S, T] free
    changes: Shorts  # [T] under way; kept only where they are limited
    stock: Records  # [C * S] STOCK: each row's part of the tally; for composition 0, that of the room
    stale: Ints  # rows of `stock` to be worked out again
    changed: Ints  # the trips that are not as planned,
    place: Ints  # [N] and where each is in that list
    touched: Ints  # the trips changed since the last `commit`,
    was: Shorts  # [N] and their values then; -1 for the others
    journal: Ints  # [JOURNAL, 2] a ring of the latest changes: the trip, and the value that it had
    imbalances: Records  # IMBALANCE
    tally: Records  # [1] TALLY


def planned_flow(network: Network) -> Flow:
    """The planned day. It may hold barred and clashing legs, which must be taken out before it is scored."""
    trips = network.trips
    count, (compositions, depots, length) = len(trips), network.ready.shape[1:]
    running = np.flatnonzero(trips.planned)
    clashing = network.links[spans(trips.clashes[running], (trips.end - trips.clashes)[running])]
    flow = Flow(
        value=trips.planned.copy(),
        timing=np.arange(count, dtype=np.int32),
        blocked=np.bincount(clashing, minlength=count).astype(np.int16),
        unseated=network.loads.unseated.copy(),
        slack=network.limits.slack.copy(),
        surplus=np.zeros((compositions, depots, length), np.int16),
        room=network.room[0].copy(),
        changes=np.zeros(length, np.int16),
        stock=records(compositions * depots, STOCK),
        stale=np.arange(compositions * depots, dtype=np.int32),
        changed=np.zeros(count, np.int32),
        place=np.zeros(count, np.int32),
        touched=np.zeros(count, np.int32),
        was=np.full(count, -1, np.int16),
        journal=np.zeros((JOURNAL, 2), np.int32),
        imbalances=records(4 * int(np.count_nonzero(trips.planned)) + 256, IMBALANCE),
        tally=records(1, TALLY),
    )
    flow.stock.stale = True
    flow.tally.stale = len(flow.stale)
    flow.tally.cost = network.terms.base_cost
    flow.tally.violations = np.maximum(-flow.slack, 0).sum() + _planned_junction_breaks(network)
    return flow


def _planned_junction_breaks(network: Network) -> int:
    trips = network.trips
    if network.junctions.size == 2:
        return 0
    legs = np.flatnonzero((trips.kind == LEG) & (trips.leg == np.arange(len(trips))))
    firsts = legs[trips.before[legs] == len(trips) - 1]
    a, b = trips[[*legs, *trips.before[firsts]]], trips[[*trips.after[legs], *firsts]]
    through = (a.planned == b.planned) & (a.planned > 0) & (a.onward <= b.departure)
    classes = a.arriving * (a.planned > 0), b.leaving * (b.planned > 0), through.astype(np.int64)
    return int((network.junctions[classes] & ~(a.fixed & b.fixed)).sum())


@inline
def _mark_stale(flow: Flow, row: int) -> None:
    if not flow.stock[row].stale:
        flow.stock[row].stale = True
        flow.stale[flow.tally[0].stale] = row
        flow.tally[0].stale += 1


@lean
def _count_in(
    network: Network, flow: Flow, composition: int, depot: int, ready: int, stands: int, sign: int
) -> None:
    """One composition more or less at a depot, from when it is ready and from when it stands."""
    surplus = flow.surplus[composition, depot, ready:]
    if network.terms.max_changes >= 0:
        changes = flow.changes[ready:]
        for t in range(len(surplus)):
            changes[t] += abs(surplus[t] + sign) - abs(surplus[t])
    for t in range(len(surplus)):
        surplus[t] += sign
    for kind in range(len(flow.room)):
        room, size = flow.room[kind, depot, stands:], sign * network.sizes[kind, composition]
        for t in range(len(room)):
            room[t] -= size
    _mark_stale(flow, composition * flow.surplus.shape[1] + depot)
    _mark_stale(flow, depot)


@inline
def _drop_end(flow: Flow, index: int) -> None:
    flow.tally[0].imbalances -= 1
    flow.imbalances[index] = flow.imbalances[flow.tally[0].imbalances]


@lean
def absorb(network: Network, flow: Flow, index: int) -> None:
    """Let an imbalance count in the stock. The last one takes its place in the list."""
    end = flow.imbalances[index]
    _count_in(network, flow, end.composition, end.depot, end.ready, end.stands, end.sign)
    _drop_end(flow, index)


@lean
def _move_stock(
    network: Network,
    flow: Flow,
    composition: int,
    depot: int,
    ready: int,
    stands: int,
    sign: int,
    deferred: bool,
) -> None:
    count, ready, stands = flow.tally[0].imbalances, max(ready, 0), max(stands, 0)
    if not deferred or count == len(flow.imbalances):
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
    _move_stock(network, flow, composition, depot, step, step, sign, True)


@inline
def is_running(network: Network, flow: Flow, index: int) -> bool:
    """Whether a trip runs; or for a leg, any of its timings."""
    return flow.value[flow.timing[network.trips[index].leg]] != 0


@inline
def through_from(network: Network, flow: Flow, index: int, composition: int) -> int:
    """The trip from which a trip with this composition would run through, or -1."""
    trip = network.trips[index]
    before = flow.timing[trip.before]
    if flow.value[before] == composition and network.trips[before].onward <= trip.departure:
        return before
    return trip.also_before if flow.value[trip.also_before] == composition else -1


@inline
def through_to(network: Network, flow: Flow, index: int, composition: int) -> int:
    """The trip to which a trip with this composition would run through, or -1."""
    trip = network.trips[index]
    after = flow.timing[trip.after]
    if flow.value[after] == composition and trip.onward <= network.trips[after].departure:
        return after
    return trip.also_after if flow.value[trip.also_after] == composition else -1


@inline
def junction_change(network: Network, flow: Flow, index: int, new: int, at_end: bool) -> float:
    """What a leg's new value costs more where it meets the leg before it, or the one after it."""
    trip, old, prices = network.trips[index], flow.value[index], network.prices
    neighbour = flow.timing[trip.after if at_end else trip.before]
    other, value = network.trips[neighbour], flow.value[neighbour]
    if at_end:
        return junction_cost(prices, trip, new, other, value) - junction_cost(prices, trip, old, other, value)
    return junction_cost(prices, other, value, trip, new) - junction_cost(prices, other, value, trip, old)


@inline
def breaks_junction(network: Network, flow: Flow, index: int, value: int, at_end: bool) -> int:
    """1 if a leg's trip with this value cannot go with the leg before it, or the one after it; or else 0."""
    if network.junctions.shape[0] * network.junctions.shape[1] == 1:
        return 0
    trip = network.trips[index]
    neighbour = flow.timing[trip.after if at_end else trip.before]
    a, b = network.trips[index if at_end else neighbour], network.trips[neighbour if at_end else index]
    runs, other = value != 0, flow.value[neighbour] != 0
    through = runs and value == flow.value[neighbour] and a.onward <= b.departure
    arriving, leaving = a.arriving * (runs if at_end else other), b.leaving * (other if at_end else runs)
    return int(network.junctions[arriving, leaving, int(through)])


@inline
def _count_hold(network: Network, flow: Flow, before: int, after: int, value: int, sign: int) -> None:
    """A train that is held on its way through a depot takes room there."""
    trip = network.trips[after]
    start = max(trip.due, network.trips[before].onward, 0)
    if start < trip.departure:
        for kind in range(len(flow.room)):
            for t in range(start, trip.departure):
                flow.room[kind, trip.origin, t] -= sign * network.sizes[kind, value]
        _mark_stale(flow, trip.origin)


@lean
def run_stock(network: Network, flow: Flow, index: int, value: int, sign: int, deferred: bool) -> None:
    """What the stock gains and loses when a trip comes to hold a value (`sign` 1), or ceases to (-1)."""
    trip = network.trips[index]
    if trip.kind == SHUNT:
        for composition in range(1, len(network.compositions)):
            for _ in range(network.forms[value, 0, composition]):
                _move_stock(
                    network, flow, composition, trip.origin, trip.departure, trip.departure, -sign, deferred
                )
            for _ in range(network.forms[value, 1, composition]):
                _move_stock(
                    network, flow, composition, trip.origin, trip.ready, trip.departure, sign, deferred
                )
        return
    # Running through, a trip takes what its neighbour would have given, and gives what it would have taken.
    ready = stands = trip.departure
    before = through_from(network, flow, index, value)
    if before >= 0:
        ready, stands = network.trips[before].ready, network.trips[before].arrival
        _count_hold(network, flow, before, index, value, sign)
    if trip.kind != BORROW:
        _move_stock(network, flow, value, trip.origin, ready, stands, -sign, deferred)
    ready, stands = trip.ready, trip.arrival
    after = through_to(network, flow, index, value)
    if after >= 0:
        ready = stands = network.trips[after].departure
        _count_hold(network, flow, index, after, value, sign)
    _move_stock(network, flow, value, trip.destination, ready, stands, sign, deferred)


@lean
def leave_gap(network: Network, flow: Flow, index: int, value: int) -> None:
    """Count the stock as if an idle trip ran, and leave the two imbalances that make up for it."""
    run_stock(network, flow, index, value, 1, False)
    run_stock(network, flow, index, value, -1, True)


@lean
def _count_changes(network: Network, flow: Flow, index: int, value: int, sign: int) -> None:
    trip = network.trips[index if value else network.trips[index].leg]
    start, end = trip.departure, trip.arrival
    if trip.ends_early:
        start = trip.sets_back
        for t in range(max(trip.cancelled_from, 0), network.trips[trip.leg].arrival):
            flow.changes[t] += sign
    elif value == trip.usual:
        return
    elif trip.kind != LEG and value:
        # An added run is under way through its stops, too.
        before, after = through_from(network, flow, index, value), through_to(network, flow, index, value)
        start = network.trips[before].arrival if before >= 0 else start
        end = network.trips[after].departure if after >= 0 else end
    for t in range(max(start, 0), end):
        flow.changes[t] += 2 * sign if trip.kind == SHUNT and value and trip.planned else sign


@inline
def _count_rows(network: Network, flow: Flow, index: int, old: int, new: int) -> None:
    trip, tally = network.trips[index], flow.tally[0]
    for link in range(trip.loads, trip.limits):
        row = network.links[link]
        before = flow.unseated[row]
        flow.unseated[row] -= network.compositions[new].seats - network.compositions[old].seats
        more = network.loads[row].price * (max(flow.unseated[row], 0.0) - max(before, 0.0))
        tally.cost, tally.denied = tally.cost + more, tally.denied + more
    for link in range(trip.limits, trip.clashes):
        row = network.links[link]
        scale = network.limits[row].scale
        tally.violations -= max(-flow.slack[row], 0)
        flow.slack[row] -= network.weights[scale, new] - network.weights[scale, old]
        tally.violations += max(-flow.slack[row], 0)
    if old == 0 or new == 0:
        for link in range(trip.clashes, trip.end):
            flow.blocked[network.links[link]] += 1 if old == 0 else -1


@inline
def _count_price(network: Network, flow: Flow, index: int, value: int, sign: int) -> None:
    price = network.price[index, value]
    if price == network.terms.penalty:
        flow.tally[0].violations += sign * (CAUGHT_WEIGHT if network.trips[index].departure < 0 else 1)
    elif price < np.inf:  # the planned day may hold barred trips
        flow.tally[0].cost += sign * price


@inline
def _list_change(flow: Flow, index: int, old: int, new: int, planned: int) -> None:
    tally = flow.tally[0]
    flow.journal[tally.journal % JOURNAL, 0], flow.journal[tally.journal % JOURNAL, 1] = index, old
    tally.journal += 1
    if flow.was[index] < 0:
        flow.was[index] = old
        flow.touched[tally.touched] = index
        tally.touched += 1
    if old == planned:
        flow.changed[tally.changed], flow.place[index] = index, tally.changed
        tally.changed += 1
    elif new == planned:
        tally.changed -= 1
        last = flow.changed[tally.changed]
        flow.changed[flow.place[index]], flow.place[last] = last, flow.place[index]


@lean
def assign(network: Network, flow: Flow, index: int, new: int, deferred: bool) -> None:
    """Give a trip a value. The caller sees to it that the trip may hold it, and that nothing clashes."""
    trip, old = network.trips[index], wide(flow.value[index])
    if old == new:
        return
    for value, sign in ((old, -1), (wide(new), 1)):
        _count_price(network, flow, index, value, sign)
        if value != 0:
            run_stock(network, flow, index, value, sign, deferred)
    if trip.kind == LEG:
        for at_end in (False, True):
            flow.tally[0].cost += junction_change(network, flow, index, new, at_end)
            flow.tally[0].violations += breaks_junction(network, flow, index, new, at_end)
            flow.tally[0].violations -= breaks_junction(network, flow, index, old, at_end)
        if new:
            flow.timing[trip.leg] = index
    _count_rows(network, flow, index, old, new)
    if network.terms.max_changes >= 0:
        _count_changes(network, flow, index, old, -1)
        _count_changes(network, flow, index, new, 1)
    _list_change(flow, index, old, new, trip.planned)
    flow.value[index] = new


@summing
def _stock_row(network: Network, flow: Flow, composition: int, depot: int) -> tuple[float, int]:
    """The cost and the violations of one composition's count at one depot."""
    surplus, ready, price = (
        flow.surplus[composition, depot],
        network.ready[0, composition, depot],
        network.change[0],
    )
    cost, lacking = np.float32(0), 0
    for t in range(len(surplus)):
        cost += price[t] * np.float32(abs(surplus[t]))
        lacking += max(-surplus[t] - ready[t], 0)
    return cost + network.compositions[composition].off_balance * max(-surplus[-1], 0), lacking


@inline
def _crowding(flow: Flow, depot: int) -> int:
    crowding = 0
    for kind in range(len(flow.room)):
        room = flow.room[kind, depot]
        for t in range(len(room)):
            crowding += max(-room[t], 0)
    return crowding


@lean
def update_tally(network: Network, flow: Flow) -> None:
    """Absorb every imbalance where it is, and bring the tally up to date."""
    tally = flow.tally[0]
    while tally.imbalances:
        absorb(network, flow, tally.imbalances - 1)
    for row in flow.stale[: tally.stale]:
        composition, depot = divmod(row, flow.surplus.shape[1])
        cost, violations = (
            _stock_row(network, flow, composition, depot) if composition else (0.0, _crowding(flow, depot))
        )
        stock = flow.stock[row]
        tally.cost += cost - stock.cost
        tally.violations += violations - stock.violations
        stock.cost, stock.violations, stock.stale = cost, violations, False
    tally.stale = 0


@lean
def undo(network: Network, flow: Flow, mark: int) -> None:
    """Take back the few changes since the tally's `journal` was `mark`. None may have been deferred."""
    for at in range(flow.tally[0].journal - 1, mark - 1, -1):
        assign(network, flow, flow.journal[at % JOURNAL, 0], flow.journal[at % JOURNAL, 1], False)


@lean
def commit(flow: Flow) -> None:
    """Make the flow as it is the one that `roll_back` returns to."""
    for index in flow.touched[: flow.tally[0].touched]:
        flow.was[index] = -1
    flow.tally[0].touched = 0


@lean
def roll_back(network: Network, flow: Flow) -> None:
    while flow.tally[0].imbalances:
        absorb(network, flow, flow.tally[0].imbalances - 1)
    touched = flow.touched[: flow.tally[0].touched]
    # What did not run goes first, so that two trips that clash never run at once.
    for index in touched:
        if flow.was[index] == 0:
            assign(network, flow, index, 0, False)
    for index in touched:
        assign(network, flow, index, flow.was[index], False)
    commit(flow)
