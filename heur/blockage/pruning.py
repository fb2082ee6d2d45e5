"""Orders that a plan might do without. A search that is cut short leaves some from when it was hot."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from graphs.arrays import Shorts
from graphs.blockage.build import IndexMap
from graphs.blockage.network import Network
from graphs.blockage.problem.trips import BORROW, LEG, SHUNT

Balance = Counter[tuple[int, int]]  # compositions that are left at the end of the day, by depot and value


def droppable(network: Network, index_map: IndexMap, values: Shorts) -> Iterator[list[int]]:
    """Sets of changed trips whose undoing leaves each depot's stock as it is.

    They are all the orders that share stock, then two that cancel out, and then one alone, such as a hold.
    """
    orders = [(trips, _balance(network, values, trips)) for trips in _orders(network, index_map, values)]
    moving = [order for order in orders if any(order[1].values())]
    groups: list[tuple[list[int], Balance]] = []
    for trips, balance in moving:
        joined = [group for group in groups if not group[1].keys().isdisjoint(balance)]
        groups = [group for group in groups if group not in joined] + [_together((trips, balance), *joined)]
    groups.sort(key=lambda group: len(group[0]))
    for trips, balance in (*groups, *(_together(*pair) for pair in combinations(moving, 2)), *orders):
        if not any(balance.values()):
            yield trips


def without(network: Network, values: Shorts, trips: list[int]) -> Shorts | None:
    """The values with some trips as planned; None if those may not run so, or would clash."""
    table, fewer = network.trips.view(np.ndarray), values.copy()
    fewer[trips] = table["planned"][trips]
    for index in trips:
        clashing = network.links[table["clashes"][index] : table["end"][index]]
        if fewer[index] and (network.price[index, fewer[index]] == np.inf or fewer[clashing].any()):
            return None
    return None if np.array_equal(fewer, values) else fewer


def _orders(network: Network, index_map: IndexMap, values: Shorts) -> list[list[int]]:
    """The changed trips, by order: a train's holds, its other changes, an added run, a shunt or a loan."""
    table, (_, day, trips) = network.trips.view(np.ndarray), index_map.problem.candidates[:3]
    changed = np.flatnonzero(values != table["planned"])
    only_held = set(table["leg"][changed][values[changed] == table["usual"][changed]].tolist())
    orders, first_hop = defaultdict[object, list[int]](list), dict[int, int]()
    for index, trip in zip(changed.tolist(), table[changed]):
        if trip["kind"] == LEG:
            train = day.legs.train[trips.source[index_map.trips[index]]]
            orders[train, trip["leg"] in only_held].append(index)
        else:
            before = [int(at) for at in (trip["before"], trip["also_before"]) if at in first_hop]
            first_hop[index] = next((first_hop[at] for at in before if values[at] == values[index]), index)
            orders[first_hop[index]].append(index)
    return list(orders.values())


def _balance(network: Network, values: Shorts, trips: list[int]) -> Balance:
    balance: Balance = Counter()
    for index, trip in zip(trips, network.trips.view(np.ndarray)[trips]):
        for value, sign in ((int(values[index]), 1), (int(trip["planned"]), -1)):
            if trip["kind"] == SHUNT:
                made = network.forms[value, 1] - network.forms[value, 0]
                balance.update({(trip["origin"], int(at)): sign * made[at] for at in np.flatnonzero(made)})
            elif value:
                balance[trip["destination"], value] += sign
                balance[trip["origin"], value] -= sign * (trip["kind"] != BORROW)
    return Counter({place: count for place, count in balance.items() if count})


def _together(*orders: tuple[list[int], Balance]) -> tuple[list[int], Balance]:
    balance: Balance = Counter()
    for _, own in orders:
        balance.update(own)
    return [index for trips, _ in orders for index in trips], balance
