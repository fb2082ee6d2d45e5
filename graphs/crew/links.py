"""The arcs of a driver's DAG: how, and at what price, to get from the end of one leg to another, or home."""

import numpy as np

from graphs.arrays import Records
from graphs.crew.network import NONE, Network, next_to_leave
from graphs.jit import inline, lean

STAYS, RIDES, BY_TAXI = range(3)
# When a driver may set out.
AT_ONCE, AFTER_BREAK, AFTER_ABSENCE = range(3)
TIMES = 3
# The first leg to `board`, and the start of the absence by which the trip must be over.
SETTING_OUT = np.dtype([("time", "f8"), ("until", "f8"), ("board", "i4")], align=True)
# Of shifts that cost the same, these prefer the plainer: with fewer rides, and fewer reliefs on the way.
RIDE_PRICE, RELIEF_PRICE = 2.0, 2.0


@inline
def packed(means: int, time: int, by_leg: int) -> int:
    """A link as one number. `by_leg` is where a driver joins, as a passenger, the train to be driven."""
    return ((by_leg + 1) * TIMES + time) * 3 + means


def unpacked(link: int) -> tuple[int, int, int]:
    return link % 3, link // 3 % TIMES, link // (3 * TIMES) - 1


@lean
def set_out(network: Network, driver: int, node: int, ways: Records) -> None:
    """Fill `ways[node]`."""
    rules, source = network.rules, network.nodes[node]
    first, last = network.first_absence[driver], network.first_absence[driver + 1]
    time = max(source.arrival, rules.now)
    for number in range(TIMES):
        way = ways[node, number]
        if number == AFTER_BREAK:
            time = max(time, source.arrival + rules.rest)
        way.until = np.inf
        away = False
        for at in range(first, last):
            start, end = network.absent[at, 0], network.absent[at, 1]
            if number == AFTER_ABSENCE and end > ways[node, AT_ONCE].time and (not away or start <= time):
                time, away = max(time, end) if away else end, True
            elif end > time:
                way.until = min(way.until, start)
        if number == AFTER_ABSENCE and not away:
            way.until = -np.inf
        way.time = time
        way.board = next_to_leave(network, source.destination, max(time, source.arrival + source.connection))


@inline
def by_train(network: Network, node: int, ways: Records, time: int, station: int) -> float:
    """The soonest arrival there as a passenger."""
    soonest = network.waiting[ways[node, time].board, station]
    if time == AT_ONCE:
        soonest = min(soonest, network.on_board[network.nodes[node].after, station])
    return soonest if soonest <= ways[node, time].until else np.inf


@inline
def _by_taxi(network: Network, node: int, ways: Records, time: int, station: int) -> float:
    arrival = ways[node, time].time + network.road[network.nodes[node].destination, station]
    return arrival if arrival <= ways[node, time].until else np.inf


@inline
def _waits(network: Network, node: int, leg: int, rests: bool) -> bool:
    """Whether a driver who is at the leg's station can take it."""
    rules, source, target = network.rules, network.nodes[node], network.nodes[leg]
    needed = source.connection
    if source.after == leg:
        return not rests
    if source.composition == target.composition:
        needed = min(needed, rules.turn) if network.relief[target.origin] else 0.0
    elif source.composition != NONE and not network.relief[target.origin]:
        return False
    return target.departure - source.arrival >= (max(needed, rules.rest) if rests else needed)


@inline
def _margin(network: Network, node: int, ways: Records, time: int, rests: bool) -> float:
    """The least wait after a trip. It holds the break, unless that was taken before."""
    rules = network.rules
    has_rested = ways[node, time].time - network.nodes[node].arrival >= rules.rest
    return max(rules.connection, rules.rest) if rests and not has_rested else rules.connection


@lean
def link(network: Network, node: int, ways: Records, leg: int, rests: bool) -> tuple[float, int]:
    """The price and the means of getting from a node to a leg; if `rests`, with a break on the way."""
    source, target = network.nodes[node], network.nodes[leg]
    if source.destination == target.origin:
        return 0.0 if _waits(network, node, leg, rests) else np.inf, packed(STAYS, AT_ONCE, NONE)
    at = leg
    while at != NONE and network.nodes[at].departure >= ways[node, AT_ONCE].time:
        joined, by_leg = network.nodes[at], NONE if at == leg else at
        if by_leg != NONE and ways[node, AT_ONCE].until < target.departure:
            break
        if source.destination == joined.origin:
            if _waits(network, node, at, rests):
                return RIDE_PRICE, packed(STAYS, AT_ONCE, by_leg)
            break
        for time in range(TIMES):
            margin = _margin(network, node, ways, time, rests)
            if by_train(network, node, ways, time, joined.origin) + margin <= joined.departure:
                return RIDE_PRICE, packed(RIDES, time, by_leg)
        at = joined.before
    for time in range(TIMES):
        margin = _margin(network, node, ways, time, rests)
        if _by_taxi(network, node, ways, time, target.origin) + margin <= target.departure:
            return network.rules.taxi_price, packed(BY_TAXI, time, NONE)
    return np.inf, 0


@lean
def way_home(network: Network, driver: int, node: int, ways: Records) -> tuple[float, int]:
    """As `link`, to the base, with the overtime. One who does no more work may always go straight there."""
    rules, source, shift = network.rules, network.nodes[node], network.drivers[driver]
    latest, is_start = shift.end + rules.most_overtime, node >= len(network.leaving)
    if source.destination == shift.base:
        return rules.overtime_price * max(source.arrival - shift.end, 0.0), packed(STAYS, AT_ONCE, NONE)
    best, how = np.inf, 0
    for time in range(TIMES):
        for means in (RIDES, BY_TAXI):
            if means == RIDES:
                arrival, price = by_train(network, node, ways, time, shift.base), RIDE_PRICE
            else:
                arrival, price = _by_taxi(network, node, ways, time, shift.base), rules.taxi_price
            is_straight = is_start and means == BY_TAXI and time == AT_ONCE
            if is_straight:
                arrival = ways[node, time].time + network.road[source.destination, shift.base]
            price += rules.overtime_price * max(arrival - shift.end, 0.0)
            if price < best and (arrival <= latest or is_straight):
                best, how = price, packed(means, time, NONE)
    return best, how
