"""A plan as a flow of compositions on the network, with its cost kept up to date as trips change.

A change can *hold back* what it does to the stock. Each composition that it would have given or taken is
then a loose end, and the counts stay as they were: sound, for a path to be found from one end to another.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints, Records, Shorts, records
from graphs.blockage.casts import wide
from graphs.blockage.network import BORROW, LEG, SHUNT, Network
from graphs.jit import inline, lean, summing

LOOSE_END = np.dtype(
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
        ("cost", np.float64),  # all but what `review` adds
        ("breaches", np.int64),  # of every rule but max_changes, in units times steps
        ("changed", np.int64),  # the lengths of the lists of these names
        ("loose", np.int64),
        ("touched", np.int64),
        ("stale", np.int64),
    ]
)

STOCK = np.dtype([("cost", np.float64), ("breaches", np.int32), ("stale", np.bool_)], align=True)


class Flow(NamedTuple):
    value: Shorts  # [N] the plan itself
    blocked: Shorts  # [N] running trips that clash with each
    unseated: Floats  # for each load; below 0, spare seats
    slack: Ints  # for each limit
    gap: Shorts  # [C, S, T] ready, less planned ready
    room: Shorts  # [rooms, S, T] free
    changes: Shorts  # [T] under way; kept only where they are limited
    stock: (
        Records  # [C * S] STOCK: what each row of `gap` adds to the tally; those of composition 0, the room
    )
    stale: Ints  # rows of `stock` to be worked out again
    changed: Ints  # the trips that are not as planned,
    place: Ints  # [N] and where each is in that list
    touched: Ints  # the trips changed since the last `commit`,
    was: Shorts  # [N] and their values then; -1 for the others
    loose: Records  # LOOSE_END
    tally: Records  # [1] TALLY


def planned_flow(network: Network) -> Flow:
    """The planned day. It may hold barred and clashing legs, which must be taken out before it is scored."""
    trips = network.trips
    count, (compositions, depots, length) = len(trips), network.ready.shape[1:]
    running = np.repeat(trips.planned > 0, trips.end - trips.loads)
    running &= np.arange(len(network.links)) >= np.repeat(trips.clashes, trips.end - trips.loads)
    flow = Flow(
        value=trips.planned.copy(),
        blocked=np.bincount(network.links[running], minlength=count).astype(np.int16),
        unseated=network.loads.unseated.copy(),
        slack=network.limits.slack.copy(),
        gap=np.zeros((compositions, depots, length), np.int16),
        room=network.room[0].copy(),
        changes=np.zeros(length, np.int16),
        stock=records(compositions * depots, STOCK),
        stale=np.arange(compositions * depots, dtype=np.int32),
        changed=np.zeros(count, np.int32),
        place=np.zeros(count, np.int32),
        touched=np.zeros(count, np.int32),
        was=np.full(count, -1, np.int16),
        loose=records(4 * int(np.count_nonzero(trips.planned)) + 256, LOOSE_END),
        tally=records(1, TALLY),
    )
    flow.stock.stale = True
    flow.tally.stale = len(flow.stale)
    flow.tally.cost = network.terms.standing_cost
    flow.tally.breaches = np.maximum(-flow.slack, 0).sum()
    return flow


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
    gap = flow.gap[composition, depot, ready:]
    if network.terms.max_changes >= 0:
        changes = flow.changes[ready:]
        for t in range(len(gap)):
            changes[t] += abs(gap[t] + sign) - abs(gap[t])
    for t in range(len(gap)):
        gap[t] += sign
    for kind in range(len(flow.room)):
        room, size = flow.room[kind, depot, stands:], sign * network.sizes[kind, composition]
        for t in range(len(room)):
            room[t] -= size
    _mark_stale(flow, composition * flow.gap.shape[1] + depot)
    _mark_stale(flow, depot)


@inline
def _drop_end(flow: Flow, index: int) -> None:
    flow.tally[0].loose -= 1
    flow.loose[index] = flow.loose[flow.tally[0].loose]


@lean
def tie_off(network: Network, flow: Flow, index: int) -> None:
    """Let a loose end count in the stock. The last one takes its place in the list."""
    end = flow.loose[index]
    _count_in(network, flow, end.composition, end.depot, end.ready, end.stands, end.sign)
    _drop_end(flow, index)


@lean
def _move_stock(
    network: Network, flow: Flow, composition: int, depot: int, ready: int, stands: int, sign: int, hold: bool
) -> None:
    count = flow.tally[0].loose
    if not hold or count == len(flow.loose):
        _count_in(network, flow, composition, depot, ready, stands, sign)
        return
    for index in range(count):
        end = flow.loose[index]
        opposite = end.ready == ready and end.stands == stands and end.sign == -sign
        if opposite and end.composition == composition and end.depot == depot:
            _drop_end(flow, index)
            return
    end = flow.loose[count]
    end.composition, end.depot, end.ready, end.stands, end.sign = composition, depot, ready, stands, sign
    flow.tally[0].loose += 1


@lean
def loosen(network: Network, flow: Flow, composition: int, depot: int, step: int, sign: int) -> None:
    """Take a composition out of the stock from a step on (`sign` 1), or put one in (-1), as a loose end."""
    _count_in(network, flow, composition, depot, step, step, -sign)
    _move_stock(network, flow, composition, depot, step, step, sign, True)


@inline
def neighbour_with(flow: Flow, one: int, other: int, composition: int) -> int:
    """Whichever of two neighbours runs with the composition, or -1."""
    return one if flow.value[one] == composition else other if flow.value[other] == composition else -1


@lean
def run_stock(network: Network, flow: Flow, index: int, value: int, sign: int, hold: bool) -> None:
    """What the stock gains and loses when a trip comes to hold a value (`sign` 1), or ceases to (-1)."""
    trip = network.trips[index]
    if trip.kind == SHUNT:
        for composition in range(1, len(network.compositions)):
            for _ in range(network.forms[value, 0, composition]):
                _move_stock(
                    network, flow, composition, trip.origin, trip.departure, trip.departure, -sign, hold
                )
            for _ in range(network.forms[value, 1, composition]):
                _move_stock(network, flow, composition, trip.origin, trip.ready, trip.departure, sign, hold)
        return
    # Running through, a trip takes what its neighbour would have given, and gives what it would have taken.
    ready = stands = trip.departure
    before = neighbour_with(flow, trip.before, trip.also_before, value)
    if before >= 0:
        ready, stands = network.trips[before].ready, network.trips[before].arrival
    if trip.kind != BORROW:
        _move_stock(network, flow, value, trip.origin, ready, stands, -sign, hold)
    ready, stands = trip.ready, trip.arrival
    after = neighbour_with(flow, trip.after, trip.also_after, value)
    if after >= 0:
        ready = stands = network.trips[after].departure
    _move_stock(network, flow, value, trip.destination, ready, stands, sign, hold)


@inline
def swap_change(network: Network, neighbour: int, old: int, new: int) -> float:
    """The change in the price of swaps at one end of a passenger leg, whose neighbour holds `neighbour`."""
    swaps = int((new != 0) & (new != neighbour)) - int((old != 0) & (old != neighbour))
    return network.terms.swap * swaps * (neighbour != 0)


@lean
def _count_changes(network: Network, flow: Flow, index: int, value: int, sign: int) -> None:
    trip = network.trips[index]
    if value == trip.planned:
        return
    start, end = trip.departure, trip.arrival
    if trip.kind != LEG:
        # An added run is under way through its stops, too.
        before = neighbour_with(flow, trip.before, trip.also_before, value) if value else -1
        after = neighbour_with(flow, trip.after, trip.also_after, value) if value else -1
        start = network.trips[before].arrival if before >= 0 else start
        end = network.trips[after].departure if after >= 0 else end
    for t in range(start, end):
        flow.changes[t] += 2 * sign if trip.kind == SHUNT and value and trip.planned else sign


@inline
def _count_rows(network: Network, flow: Flow, index: int, old: int, new: int) -> None:
    trip, tally = network.trips[index], flow.tally[0]
    for link in range(trip.loads, trip.limits):
        row = network.links[link]
        before = flow.unseated[row]
        flow.unseated[row] -= network.compositions[new].seats - network.compositions[old].seats
        tally.cost += network.loads[row].price * (max(flow.unseated[row], 0.0) - max(before, 0.0))
    for link in range(trip.limits, trip.clashes):
        row = network.links[link]
        scale = network.limits[row].scale
        tally.breaches -= max(-flow.slack[row], 0)
        flow.slack[row] -= network.weights[scale, new] - network.weights[scale, old]
        tally.breaches += max(-flow.slack[row], 0)
    if old == 0 or new == 0:
        for link in range(trip.clashes, trip.end):
            flow.blocked[network.links[link]] += 1 if old == 0 else -1


@inline
def _count_price(network: Network, flow: Flow, index: int, value: int, sign: int) -> None:
    price = network.price[index, value]
    if price == network.terms.breach:
        flow.tally[0].breaches += sign
    elif value != network.trips[index].planned:
        flow.tally[0].cost += sign * price


@inline
def _list_change(flow: Flow, index: int, old: int, new: int, planned: int) -> None:
    tally = flow.tally[0]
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
def assign(network: Network, flow: Flow, index: int, new: int, hold: bool) -> None:
    """Give a trip a value. The caller sees to it that the trip may hold it, and that nothing clashes."""
    trip, old = network.trips[index], wide(flow.value[index])
    if old == new:
        return
    for value, sign in ((old, -1), (new, 1)):
        _count_price(network, flow, index, value, sign)
        if value != 0:
            run_stock(network, flow, index, value, sign, hold)
    if trip.swaps:
        flow.tally[0].cost += swap_change(network, flow.value[trip.before], old, new)
        flow.tally[0].cost += swap_change(network, flow.value[trip.after], old, new)
    _count_rows(network, flow, index, old, new)
    if network.terms.max_changes >= 0:
        _count_changes(network, flow, index, old, -1)
        _count_changes(network, flow, index, new, 1)
    _list_change(flow, index, old, new, trip.planned)
    flow.value[index] = new


@summing
def _stock_row(network: Network, flow: Flow, composition: int, depot: int) -> tuple[float, int]:
    """The cost and the breaches of one composition's count at one depot."""
    gap, ready, price = flow.gap[composition, depot], network.ready[0, composition, depot], network.change[0]
    cost, lacking = np.float32(0), 0
    for t in range(len(gap)):
        cost += price[t] * np.float32(abs(gap[t]))
        lacking += max(-gap[t] - ready[t], 0)
    return cost + network.compositions[composition].off_balance * max(-gap[-1], 0), lacking


@inline
def _crowding(flow: Flow, depot: int) -> int:
    crowding = 0
    for kind in range(len(flow.room)):
        room = flow.room[kind, depot]
        for t in range(len(room)):
            crowding += max(-room[t], 0)
    return crowding


@lean
def settle(network: Network, flow: Flow) -> None:
    """Tie off every loose end where it is, and bring the tally up to date."""
    tally = flow.tally[0]
    while tally.loose:
        tie_off(network, flow, tally.loose - 1)
    for row in flow.stale[: tally.stale]:
        composition, depot = divmod(row, flow.gap.shape[1])
        cost, breaches = (
            _stock_row(network, flow, composition, depot) if composition else (0.0, _crowding(flow, depot))
        )
        stock = flow.stock[row]
        tally.cost += cost - stock.cost
        tally.breaches += breaches - stock.breaches
        stock.cost, stock.breaches, stock.stale = cost, breaches, False
    tally.stale = 0


@inline
def continued(network: Network, flow: Flow, index: int) -> int:
    """The hop from which a running hop runs through; -1 if it begins its run, or is no running hop."""
    trip, value = network.trips[index], flow.value[index]
    return neighbour_with(flow, trip.before, trip.also_before, value) if trip.kind != LEG and value else -1


@lean
def review(network: Network, flow: Flow) -> tuple[float, int, int]:
    """A settled flow's cost, its breaches, and the step at which its last change starts, or -1."""
    terms, trips, price = network.terms, network.trips, network.change[0]
    cost, breaches, last = flow.tally[0].cost, flow.tally[0].breaches, -1
    for index in flow.changed[: flow.tally[0].changed]:
        trip, before = trips[index], continued(network, flow, index)
        if before < 0:
            last = last if trip.kind == BORROW else max(last, trip.departure)
            breaches += trip.departure > terms.latest and trip.kind != BORROW
            continue
        # A run is one change, under way through its stops, at the price of its start.
        first = before
        while continued(network, flow, first) >= 0:
            first = continued(network, flow, first)
        arrival = min(trip.arrival, terms.window)
        cost += price[trips[first].departure] * max(arrival - trips[before].arrival, 0)
        cost -= price[trip.departure] * max(arrival - trip.departure, 0)
    return cost + terms.recovery * (last * terms.step + 1) * (last >= 0), breaches, last


@inline
def roughness(network: Network, flow: Flow) -> int:
    """Changes under way beyond `max_changes`, summed over the window."""
    beyond = 0
    if network.terms.max_changes >= 0:
        for t in range(network.terms.window):
            beyond += max(flow.changes[t] - network.terms.max_changes, 0)
    return beyond


@lean
def commit(flow: Flow) -> None:
    """Make the flow as it is the one that `roll_back` returns to."""
    for index in flow.touched[: flow.tally[0].touched]:
        flow.was[index] = -1
    flow.tally[0].touched = 0


@lean
def roll_back(network: Network, flow: Flow) -> None:
    while flow.tally[0].loose:
        tie_off(network, flow, flow.tally[0].loose - 1)
    touched = flow.touched[: flow.tally[0].touched]
    # Added runs go first, so that two that clash never run at once.
    for index in touched:
        if network.trips[index].kind != LEG and flow.value[index] != flow.was[index]:
            assign(network, flow, index, 0, False)
    for index in touched:
        assign(network, flow, index, flow.was[index], False)
    commit(flow)
