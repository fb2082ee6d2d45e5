"""Large neighbourhood search over shifts: a few drivers give up their legs, and choose again in turn.

A leg with no driver has a price, which rises while it has none and falls while it has one. That is also
the prize for driving it.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Records, copied, floats, ints
from graphs.crew.links import BY_TAXI
from graphs.crew.network import NONE, Network, next_to_leave
from graphs.crew.paths import Paths, best_path
from graphs.jit import inline, lean
from graphs.rng import Rng, below, exponential, uniform

UNCOVERED = 1e5  # what a leg with no driver counts for in the best roster, beside its minutes
OTHERS_LEG = 0.3  # the price of driving a leg that was another's, only to break ties
MOST_IN_GROUP = 6
FIRST_PRIZE, PRIZE_A_MINUTE, RISE, FALL = 60.0, 2.0, 1.15, 0.97
HOTTEST, COLDEST = 50.0, 8.0
POLISH = 0.8  # the share of the search after which it only improves on the best roster
# A driver keeps to an `option`, or else has a path of their own, with its link `home`.
WORK = np.dtype([("cost", "f8"), ("option", "i4"), ("home", "i4")], align=True)


class Options(NamedTuple):
    """Lawful shifts that drivers have already: each one's first is the one in force."""

    first: Ints  # by driver
    cost: Floats
    first_leg: Ints
    legs: Ints
    usual: Ints  # by leg: its driver in the plan in force


class Roster(NamedTuple):
    driver: Ints  # by leg
    link: Ints  # by leg: how its driver gets to it
    work: Records  # by driver


class _Search(NamedTuple):
    network: Network
    paths: Paths
    options: Options
    roster: Roster
    saved: Roster  # as it was before the move, for the group and the pool
    price: Floats  # by leg
    prize: Floats  # by leg, for the driver who is choosing
    pool: Ints  # the legs of the group, and those with no driver
    free: Ints  # those that are left of them
    group: Ints
    in_group: Flags  # by driver, and for NONE
    rng: Rng


def repair(
    network: Network, paths: Paths, options: Options, roster: Roster, moves: int, arcs: float, rng: Rng
) -> Roster:
    """The best roster found from the one in force, within so many moves and arcs looked at."""
    legs = network.nodes[: len(network.leaving)]
    saved, best = (Roster(roster.driver.copy(), roster.link.copy(), copied(roster.work)) for _ in range(2))
    price = FIRST_PRIZE + PRIZE_A_MINUTE * floats(legs.arrival - legs.departure)
    pool, free, group = (ints(np.arange(size)) for size in (len(legs), len(legs), MOST_IN_GROUP))
    in_group = np.arange(len(roster.work) + 1) == len(roster.work)
    search = _Search(
        network, paths, options, roster, saved, price, price.copy(), pool, free, group, in_group, rng
    )
    _anneal(search, best, moves, float(arcs))
    return best


@lean
def _anneal(search: _Search, best: Roster, moves: int, arcs: float) -> None:
    roster, spent, least = search.roster, 0, np.inf
    for driver in range(len(roster.work)):
        if roster.work[driver].option == NONE:
            spent += _assign(search, driver, len(search.pool), -1.0, NONE)
    for move in range(moves + 1):
        total = _total(search.network, roster)
        if total < least:
            least = total
            _copy(roster, best)
        progress = max(move / max(moves, 1), spent / arcs)
        if progress >= POLISH and total > least:
            _copy(best, roster)
        target = _target(search.options, roster, search.free, search.rng)
        if target == NONE or progress >= 1:
            break
        if roster.driver[target] == NONE:
            search.price[target] = min(search.price[target] * RISE, UNCOVERED)
        else:
            search.price[target] = max(search.price[target] * FALL, FIRST_PRIZE)
        heat = HOTTEST * (COLDEST / HOTTEST) ** (progress / POLISH) if progress < POLISH else 0.0
        spent += _move(search, target, exponential(search.rng, heat))


@lean
def _move(search: _Search, target: int, allowance: float) -> int:
    """Plan a group again, and keep that unless it is dearer by more than the allowance."""
    roster, saved, pool, group = search.roster, search.saved, search.pool, search.group
    size, count = _gather(search.network, search.options, roster, target, group, search.rng), 0
    for at in range(size):
        search.in_group[group[at]], saved.work[group[at]] = True, roster.work[group[at]]
    for leg in range(len(pool)):
        if search.in_group[roster.driver[leg]]:
            pool[count], saved.driver[leg], saved.link[leg] = leg, roster.driver[leg], roster.link[leg]
            roster.driver[leg] = NONE
            count += 1
    # All but the last leave legs to those after them, so theirs is only a share of the prizes.
    share, spent = np.exp(-4 * uniform(search.rng)), len(pool) // 8
    for at in range(size):
        search.in_group[group[at]] = False
        spent += _assign(search, group[at], count, share if at < size - 1 else 1.0, target)
    if _priced(search, roster, size, count) > _priced(search, saved, size, count) + allowance:
        for at in range(size):
            roster.work[group[at]] = saved.work[group[at]]
        for at in range(count):
            roster.driver[pool[at]], roster.link[pool[at]] = saved.driver[pool[at]], saved.link[pool[at]]
    return spent


@lean
def _assign(search: _Search, driver: int, count: int, share: float, target: int) -> int:
    """Give a driver their best work among the pool's free legs. With a negative `share`, among their own."""
    options, roster, prize = search.options, search.roster, search.prize
    size, loyalty = 0, 1 + 2 * uniform(search.rng)
    for at in range(count):
        leg = search.pool[at]
        was, is_usual = search.saved.driver[leg], options.usual[leg] == driver
        if roster.driver[leg] == NONE and (share >= 0 or is_usual):
            search.free[size], prize[leg] = leg, search.price[leg]
            size += 1
            if 0 <= share < 1 and (was != NONE or leg != target):
                liking = loyalty if is_usual or was in (np.int32(driver), np.int32(NONE)) else 1.0
                prize[leg] *= min(share * (0.5 + uniform(search.rng)) * liking, 1.0)
            prize[leg] -= 0.0 if is_usual else OTHERS_LEG
    work = roster.work[driver]
    value, node, label, home, arcs = best_path(search.network, search.paths, driver, search.free, size, prize)
    value, work.option, work.home = value + search.network.drivers[driver].change, NONE, home
    for option in range(options.first[driver], options.first[driver + 1] if share >= 0 else 0):
        cost = options.cost[option]
        for at in range(options.first_leg[option], options.first_leg[option + 1]):
            cost += -prize[options.legs[at]] if roster.driver[options.legs[at]] == NONE else np.inf
        if cost <= value:
            value, work.option, work.cost = cost, option, options.cost[option]
    if work.option != NONE:
        for at in range(options.first_leg[work.option], options.first_leg[work.option + 1]):
            roster.driver[options.legs[at]], roster.link[options.legs[at]] = driver, 0
        return arcs + size
    while node < len(roster.driver):
        step = search.paths.labels[node, label]
        roster.driver[node], roster.link[node] = driver, step.link
        value += prize[node] + (0.0 if options.usual[node] == driver else OTHERS_LEG)
        node, label = step.node, step.label
    work.cost = value
    return arcs + size


@lean
def _target(options: Options, roster: Roster, room: Ints, rng: Rng) -> int:
    """A leg with no driver; or one of a changed shift, mostly where it has changed."""
    first = 0 if uniform(rng) < 0.6 else 1 if uniform(rng) < 0.7 else 2
    for turn in range(3):
        sort, count = (first + turn) % 3, 0
        for leg in range(len(roster.driver)):
            driver, usual = roster.driver[leg], options.usual[leg]
            if sort == 0:
                fits = driver == NONE
            elif sort == 1:
                fits = driver != usual or roster.link[leg] % 3 == BY_TAXI
            else:
                fits = driver != NONE and roster.work[driver].cost > 0
            room[count] = leg
            count += fits
        if count:
            return room[below(rng, count)]
    return NONE


@lean
def _gather(network: Network, options: Options, roster: Roster, target: int, group: Ints, rng: Rng) -> int:
    """Fill `group` with drivers who may do better together about a leg, in the order in which they choose."""
    usual, size = options.usual[target], 0
    if usual != NONE and usual != roster.driver[target] and uniform(rng) < 0.2:
        size = _joined(group, size, usual)  # who may get the whole of their shift back
        for leg in range(len(roster.driver)):
            size = _joined(group, size, roster.driver[leg] if options.usual[leg] == usual else NONE)
        fixed, wanted = 1, size + below(rng, 2)
    else:
        size = _joined(group, size, roster.driver[target])
        fixed, wanted = 0, max(size + 1, 1 + below(rng, 3))
    leg = network.nodes[target]
    for _ in range(40):
        if size >= wanted:
            break
        draw, driver = uniform(rng), below(rng, len(network.drivers))
        if draw < 0.2:
            station, time = (leg.origin, leg.departure) if draw < 0.13 else (leg.destination, leg.arrival)
            near = next_to_leave(network, station, time + exponential(rng, 30.0) - 30)
            driver = NONE if near == NONE else roster.driver[near]
        elif draw < 0.24:
            driver = usual
        elif roster.work[driver].cost <= 0 and draw > 0.3 and not _is_idle(options, driver):
            driver = NONE
        shift = network.drivers[driver]
        if shift.start <= leg.departure and leg.arrival <= shift.end + network.rules.most_overtime:
            size = _joined(group, size, driver)
    for at in range(size - 1, fixed, -1):
        other = fixed + below(rng, at - fixed + 1)
        group[at], group[other] = group[other], group[at]
    return size


@inline
def _is_idle(options: Options, driver: int) -> bool:
    option = options.first[driver]
    return option < options.first[driver + 1] and options.first_leg[option] == options.first_leg[option + 1]


@lean
def _joined(group: Ints, size: int, driver: int) -> int:
    for at in range(size):
        if group[at] == driver:
            return size
    if driver == NONE or size == len(group):
        return size
    group[size] = driver
    return size + 1


@lean
def _priced(search: _Search, roster: Roster, size: int, count: int) -> float:
    total = 0.0
    for at in range(size):
        total += roster.work[search.group[at]].cost
    for at in range(count):
        total += search.price[search.pool[at]] if roster.driver[search.pool[at]] == NONE else 0.0
    return total


@inline
def _total(network: Network, roster: Roster) -> float:
    total = 0.0
    for driver in range(len(roster.work)):
        total += roster.work[driver].cost
    for leg in range(len(roster.driver)):
        if roster.driver[leg] == NONE:
            total += UNCOVERED + 100 * (network.nodes[leg].arrival - network.nodes[leg].departure)
    return total


@inline
def _copy(roster: Roster, other: Roster) -> None:
    for leg in range(len(roster.driver)):
        other.driver[leg], other.link[leg] = roster.driver[leg], roster.link[leg]
    for driver in range(len(roster.work)):
        other.work[driver] = roster.work[driver]
