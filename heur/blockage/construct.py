"""Putting the annealer on given values: as they are, or with what no longer holds repaired."""

import numpy as np

from graphs.arrays import Ints, Shorts
from graphs.blockage.flow import Flow, add_imbalance, assign, is_running, leave_gap
from graphs.blockage.network import Network
from graphs.jit import inline, lean
from heur.blockage.annealer import Annealer, anneal
from heur.blockage.knock_on import force
from heur.blockage.lost_time import Estimate
from heur.blockage.moves.trips import change_cost
from heur.blockage.neighbourhood import open_neighbourhood
from heur.blockage.repair import expose_shortfalls
from heur.blockage.state import SearchState, may_hold, must_run


def place(state: SearchState, annealer: Annealer, lost: Estimate | None, values: Shorts) -> None:
    """Put the annealer on given values, less those that are barred or that clash."""
    _start(state, values, -1)
    anneal(state, annealer, lost, 0, 0.0)


def construct(
    state: SearchState, annealer: Annealer, lost: Estimate | None, values: Shorts, last: int
) -> None:
    """From the flow of the planned day, go to given values as far as they can run, and repair the rest.

    Of trips that clash, those that must run have the first pick, and then the most useful. Paths may
    change trips up to the step `last`, or up to the last that had to be taken out.
    """
    _start(state, values, int(last))
    anneal(state, annealer, lost, 0, 0.0)


@lean
def _start(state: SearchState, values: Shorts, last: int) -> None:
    # One thin entry for both, as `anneal` is one: each entry compiles all that it calls.
    _go_to(state, values, last)


@lean
def _go_to(state: SearchState, values: Shorts, last: int) -> None:
    network, flow = state.network, state.flow
    left, count, repairing = state.residual.picked, 0, last >= 0
    for index in range(len(values) - 1):
        if flow.value[index] != values[index]:
            assign(network, flow, index, 0, False)
    for index in range(len(values) - 1):
        state.placed[index] = 0
        if flow.value[index] and (flow.blocked[index] or not may_hold(state, index, values[index])):
            left[count], count = index, count + 1
    for index in left[:count]:
        assign(network, flow, index, 0, repairing)
        state.placed[index] = -int(repairing)
    for index in range(len(values) - 1):
        if values[index] and not flow.value[index] and state.placed[index] == 0:
            if may_hold(state, index, values[index]) and not flow.blocked[index]:
                assign(network, flow, index, values[index], False)
            elif repairing:
                leave_gap(network, flow, index, values[index])
                left[count], count = index, count + 1
    if not repairing:
        return
    for index in left[:count]:
        last = max(last, min(network.trips[index].departure, network.terms.latest))
    open_neighbourhood(state, last)
    _put_back(state, left[:count], values)
    for index in range(len(values) - 1):
        trip = network.trips[index]
        for row in network.links[trip.limits : trip.clashes if flow.value[index] else 0]:
            if flow.slack[row] < 0 and not must_run(state, index):
                assign(network, flow, index, 0, True)
    for row in range(flow.surplus.shape[1], len(flow.stock)):
        expose_shortfalls(network, flow, row)
        _expose_end_of_day(network, flow, row)


@inline
def _put_back(state: SearchState, trips: Ints, values: Shorts) -> None:
    """Run those of some trips that must, and then as many others as do not clash, the most useful first."""
    flow = state.flow
    while True:
        best, least = -1, np.inf
        for index in trips:
            if not is_running(state.network, flow, index) and state.placed[index] <= 0:
                cost = change_cost(state, index, values[index])
                if cost < least and (must_run(state, index) or not flow.blocked[index]):
                    best, least = index, cost
        if best < 0:
            return
        force(state, best, values[best])


@inline
def _expose_end_of_day(network: Network, flow: Flow, row: int) -> None:
    """Turn what a depot has too many or too few of at the end of the day into imbalances."""
    composition, depot = divmod(row, flow.surplus.shape[1])
    surplus = flow.surplus[composition, depot]
    while surplus[-1] and flow.tally[0].imbalances < len(flow.imbalances) - 2:
        sign, step = 1 if surplus[-1] > 0 else -1, len(surplus) - 1
        while step and sign * surplus[step - 1] > 0:
            step -= 1
        add_imbalance(network, flow, composition, depot, step, sign)
