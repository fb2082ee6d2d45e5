"""Putting the flow on some genes: as they are, or with what no longer holds timed anew or taken out."""

import numpy as np

from graphs.arrays import Records, records
from graphs.blockage.casts import wide
from graphs.blockage.occupancy import enqueue
from graphs.blockage.passages import NEVER
from graphs.blockage.stock.flow import Flow, add_imbalance, assign, mark_stale, touched
from graphs.blockage.stock.network import BORROW, LEG, Network
from graphs.blockage.stock.runs import conflict_of, reset
from graphs.blockage.stock.trips import stretch_entry
from graphs.jit import inline, lean
from heur.blockage.search.genes import Genes, gene_of, has_gene, set_gene
from heur.blockage.search.moves.trips import change_cost
from heur.blockage.search.neighbourhood import open_neighbourhood
from heur.blockage.search.requests import force, is_over, queue_caught, request_of
from heur.blockage.search.state import SearchState, may_hold, must_run

# How to set out from some genes. Times are in steps.
START = np.dtype(
    [
        ("stays", np.bool_),  # the flow stays as it is
        ("is_sound", np.bool_),  # they are the search's own, and are taken as they are; if not:
        ("is_local", np.bool_),  # only those in which they differ from the flow can be unsound
        ("last", np.int64),  # paths may change trips up to this step, or to the last that is taken out
        ("most_delay", np.int64),  # by which a leg is held rather than cancelled,
        ("blockage_delay", np.int64),  # and one that meets a blockage; -1 if they have been seen to
        ("sets_back", np.bool_),  # caught legs that meet a closure end as soon as they can
        ("barred_kinds", np.int64),  # a bit for each kind of trip that paths may not add
        ("balances", np.bool_),  # they also try to end the day with the planned stock
        ("releases", np.bool_),  # last, held trains go sooner where that pays
    ],
    align=True,
)


def new_start(**fields: int) -> Records:
    start = records(1, START)
    for name, value in fields.items():
        start[name] = value
    return start


@inline
def _go_to(state: SearchState, genes: Genes) -> None:
    network, flow, count = state.network, state.flow, 0
    for index in flow.changed[: flow.tally[0].changed]:
        if gene_of(genes.trips, index) < 0:
            state.listed[count], count = index, count + 1
    for gene in genes.trips:
        if not has_gene(network, flow, gene, genes.times):
            assign(network, flow, wide(gene.trip), wide(0), False)
    for index in state.listed[:count]:
        assign(network, flow, wide(index), wide(0), False)
        reset(network, flow, wide(index))
        assign(network, flow, wide(index), wide(flow.trips[index].given), False)
    for gene in genes.trips:
        if not flow.value[gene.trip]:
            set_gene(network, flow, gene, genes.times, False)


@inline
def _obey_bars(state: SearchState, index: int) -> None:
    """Take out a trip whose value is barred, and run one that must."""
    flow, price = state.flow, state.network.price[index]
    if flow.value[index] and not may_hold(state, index, flow.value[index]):
        assign(state.network, flow, index, wide(0), True)
    if not flow.value[index] and must_run(state, index):
        best = wide(flow.trips[index].planned)
        for value in range(1, len(price)):
            best = value if best == 0 or price[best] == np.inf else best
        force(state, index, best)


@inline
def _queue_if_unsound(state: SearchState, index: int, start: Records) -> int:
    """Queue a running trip that meets another, or a blockage. Returns the step at which it is due, or 0."""
    network, flow, trip = state.network, state.flow, state.flow.trips[index]
    step, request = conflict_of(network, flow, index), request_of(state, index)
    is_fresh = start.blockage_delay >= 0
    is_blocked = is_fresh and trip.kind == LEG and (trip.crosses or trip.is_hit)
    if step == NEVER and not is_blocked:
        return 0
    step = (
        stretch_entry(network, flow.times, trip)
        if is_blocked
        else wide(trip.departure)
        if abs(step) == NEVER
        else step
    )
    request.most_delay = start.blockage_delay if is_blocked else -1
    if request.most_delay == 0 and not (must_run(state, index) or start.barred_kinds):
        # Those that cannot wait get the track by what they are worth.
        step = NEVER - int(20 * change_cost(state, index, wide(0)) / network.terms.typical)
    enqueue(flow.occupancy, index, step - NEVER * (trip.departure < 0))
    return min(wide(trip.due), network.terms.latest) if trip.kind == LEG and not trip.is_stuck else 0


@inline
def _expose_end_of_day(network: Network, flow: Flow, row: int) -> None:
    """Turn what a depot has too many or too few of at the end of the day into imbalances."""
    composition, depot = divmod(row, flow.surplus.shape[1])
    surplus = flow.surplus[composition, depot]
    while surplus[-1] and depot < network.terms.near and flow.tally[0].imbalances < len(flow.imbalances) - 2:
        sign, step = 1 if surplus[-1] > 0 else -1, len(surplus) - 1
        while step and sign * surplus[step - 1] > 0:
            step -= 1
        add_imbalance(network, flow, composition, depot, step, sign)


@lean
def load(state: SearchState, genes: Genes, start: Records) -> None:
    """Go to some genes. Unless they are sound, the queue and the imbalances are then left to be settled."""
    network, flow, query = state.network, state.flow, state.residual.query[0]
    open_neighbourhood(state, start.last, start.most_delay)
    if not start.stays:
        _go_to(state, genes)
    if start.is_local:
        for index in touched(flow):
            _obey_bars(state, wide(index))
            if flow.value[index] and flow.trips[index].kind < BORROW and not is_over(state, index):
                _queue_if_unsound(state, wide(index), start)
    if start.is_sound or start.is_local:
        return
    state.options[0].lead = state.options[0].opposing_lead = NEVER if start.blockage_delay == 0 else 0
    query.kinds, state.options[0].sets_back = ~start.barred_kinds, start.sets_back
    if start.blockage_delay == 0:
        state.options[0].knock_on_lead = -NEVER
    for index in range(len(flow.value) - 1):
        if flow.value[index] or must_run(state, index):
            query.last = max(
                query.last,
                min(flow.trips[index].due, network.terms.latest)
                * (not may_hold(state, index, flow.value[index])),
            )
            _obey_bars(state, index)
    for index in range(len(flow.value) - 2, -1, -1):
        trip = flow.trips[index]
        is_open = trip.ready < flow.surplus.shape[2] - 1 and trip.kind < BORROW
        if flow.value[index] and is_open and not is_over(state, index):
            query.last = max(query.last, _queue_if_unsound(state, index, start))
    query.paid = query.last
    state.options[0].last_hold = query.last if start.blockage_delay >= 0 else NEVER
    for index in network.caught[: len(network.caught) * min(flow.occupancy.claim[0].queued, 1)]:
        queue_caught(state, wide(index), stretch_entry(network, flow.times, flow.trips[index]))
    for row in range(flow.surplus.shape[1], len(flow.stock)):
        mark_stale(flow, row)
        if start.balances:
            _expose_end_of_day(network, flow, row)
    for capacity in range(len(flow.overflow)):
        flow.occupancy.is_stale[capacity] = True
