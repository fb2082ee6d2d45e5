"""Orders that a plan might do without. A search that is cut short leaves some from when it was hot."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import chain, takewhile
from operator import attrgetter

import numpy as np

from graphs.arrays import Records
from graphs.blockage.stock.network import BORROW, LEG, SHUNT, Network
from heur.blockage.search.genes import Genes
from heur.blockage.search.loading import new_start
from heur.blockage.search.walker import Walker
from heur.search.budget import Budget
from heur.search.interface import Candidate

Balance = Counter[tuple[int, int]]  # compositions that are left at the end of the day, by depot and value
Order = tuple[list[int], Balance]  # with its trips


def pruned(walker: Walker, placed: Candidate, budget: Budget) -> Candidate:
    """A plan whose held trains go sooner where that pays, less the orders that it is better off without.

    `placed` is the plan as the walker has scored it. Each try counts as one of the budget's moves.
    """
    kept, query = placed, walker.state.residual.query
    for discount in (0, 1):  # the surrogate may see a use in a hold where the estimate sees none
        query.discount = discount
        sooner = walker.place(kept.genes, new_start(is_sound=True, releases=True))
        kept = min(kept, sooner, key=attrgetter("score"))
    query.discount, before = 0, None
    while kept is not before and not budget.spent():
        before = kept
        for trips in takewhile(lambda _: not budget.spent(), droppable(walker.state.network, kept.genes)):
            fewer = walker.place(
                without(kept.genes, trips), new_start(is_local=True, blockage_delay=-1, last=-1)
            )
            kept, budget.moves = min(kept, fewer, key=attrgetter("score")), budget.moves + 1
    return kept


def droppable(network: Network, genes: Genes) -> Iterator[list[int]]:
    """Sets of changed trips whose undoing leaves each depot's stock as it is.

    They are all the orders that share stock, then two that cancel out, and then one alone, such as a hold.
    """
    orders = [
        (own["trip"].tolist(), _balance(network, own))
        for own in _orders(network, genes.trips.view(np.ndarray))
    ]
    moving = [order for order in orders if any(order[1].values())]
    groups: list[Order] = []
    for trips, balance in moving:
        joined = [group for group in groups if not group[1].keys().isdisjoint(balance)]
        groups = [group for group in groups if group not in joined] + [_together((trips, balance), *joined)]
    groups.sort(key=lambda group: len(group[0]))
    for trips, balance in chain(groups, _opposites(moving), orders):
        if not any(balance.values()) and not network.trips.is_hit[trips].any():
            yield trips


def _opposites(orders: list[Order]) -> Iterator[Order]:
    """Each two orders that cancel out."""
    by_balance = defaultdict[object, list[Order]](list)
    for order in orders:
        for other in by_balance[frozenset((place, -count) for place, count in order[1].items())]:
            yield _together(other, order)
        by_balance[frozenset(order[1].items())].append(order)


def without(genes: Genes, trips: list[int]) -> Genes:
    """The genes with some trips as they are given."""
    return genes._replace(trips=genes.trips[~np.isin(genes.trips.trip, trips)])


def _orders(network: Network, genes: Records) -> list[Records]:
    """The genes, by order: a train's holds, its other changes, an added run, a shunt or a loan."""
    orders, first_hop = defaultdict[object, list[int]](list), dict[int, int]()
    trips = network.trips.view(np.ndarray)[genes["trip"]]
    trains = network.passages.train[network.routes.first[trips["route"]]]
    for at, (gene, trip, train) in enumerate(zip(genes, trips, trains)):
        index = int(gene["trip"])
        if trip["kind"] != LEG:
            before = (
                first_hop[other] for other in (trip["before"], trip["also_before"]) if other in first_hop
            )
            orders[first_hop.setdefault(index, next(before, index))].append(at)
        elif gene["value"] != trip["given"] or gene["arrival"] != trip["arrival"]:
            orders[train, gene["value"] == trip["given"]].append(at)
    return [genes[own] for own in orders.values()]


def _balance(network: Network, genes: Records) -> Balance:
    balance: Balance = Counter()
    for gene, trip in zip(genes, network.trips.view(np.ndarray)[genes["trip"]]):
        for value, route, sign in ((gene["value"], gene["route"], 1), (trip["given"], trip["route"], -1)):
            if trip["kind"] == SHUNT:
                made = network.forms[value, 1] - network.forms[value, 0]
                balance.update({(trip["origin"], int(at)): sign * made[at] for at in np.flatnonzero(made)})
            elif value and trip["kind"] == BORROW:
                balance[trip["origin"], value] += sign
            elif value:
                balance[network.routes["destination"][route], value] += sign
                balance[trip["origin"], value] -= sign
    return Counter({place: count for place, count in balance.items() if count})


def _together(*orders: Order) -> Order:
    balance: Balance = Counter()
    for _, own in orders:
        balance.update(own)
    return [index for trips, _ in orders for index in trips], balance
