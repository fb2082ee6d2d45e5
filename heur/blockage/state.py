"""All that a move works on, and the ways of picking a trip in it at random."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Longs, Records, Shorts, records
from graphs.blockage.arcs import passenger_change
from graphs.blockage.casts import wide
from graphs.blockage.flow import Flow, is_running
from graphs.blockage.network import Network
from graphs.blockage.paths import Paths, new_paths
from graphs.blockage.problem.trips import BORROW
from graphs.blockage.residual import Residual, new_residual
from graphs.jit import inline, lean
from graphs.rng import Rng, below, new_rng, uniform
from heur.blockage.tuning import Tuning

# How one move changes trips, and how its imbalances are resolved.
REPAIR_OPTIONS = np.dtype(
    [
        ("margin", np.int64),  # steps that a path may stray from the imbalances
        ("radius", np.int64),  # and trips from their depots
        ("sweeps", np.int64),  # of each search for a path
        ("thorough", np.bool_),  # search again, with more sweeps, before taking a path that breaks a rule
        ("largest_first", np.bool_),  # the composition with most seats has the first pick of the trips
        ("shaking", np.bool_),  # moves are wide, and none is too dear
        ("knock_on", np.bool_),  # a leg that is in the way is held; if not, only one that must run is
        ("following", np.bool_),  # a train's later legs are retimed to run through from an earlier one
        ("deferring", np.bool_),  # `force` leaves imbalances; if not, it changes the stock at once
        ("displacing", np.float64),  # steps of delay that a held leg accepts rather than displace a trip
        ("stamp", np.int64),  # counts the calls of `force`,
        ("queued", np.int64),  # and the legs that this one has displaced
        ("cutoff", np.int64),  # the length of a path beyond which the move is given up
        ("ceiling", np.float64),  # and the tally's cost, less the discount, at which it seeks no more paths
        ("exchange", np.float64),  # where the imbalances allow it, the chance that a path is an exchange,
        ("coupling", np.float64),  # and that it may couple and uncouple on its way
        ("lacking", np.float64),  # the price that an exchange puts on a composition lacking for a step
    ],
    align=True,
)
# A leg that waits for another timing. It `leads` if the next leg ran through from it.
DISPLACED = np.dtype(
    [(name, np.int64) for name in ("trip", "value", "not_before")] + [("leads", np.bool_)], align=True
)
MOST_DISPLACED = 64
EVERY_TRIP = 0  # the row of `Network.usable_from` for trips of any composition; the last row is the shunts


class SearchState(NamedTuple):
    network: Network
    flow: Flow
    residual: Residual
    paths: Paths
    options: Records  # [1] REPAIR_OPTIONS
    queue: Records  # [MOST_DISPLACED] DISPLACED
    placed: Longs  # [N] the stamp of the call of `force` that last placed each trip
    donors: Shorts  # [plans, N] to copy from
    rng: Rng
    tuning: Tuning


def new_state(network: Network, flow: Flow, seed: int, tuning: Tuning) -> SearchState:
    residual, options = new_residual(network), records(1, REPAIR_OPTIONS)
    residual.query.excess_price, options.deferring = tuning.excess_price * network.terms.typical, True
    scratch = records(MOST_DISPLACED, DISPLACED), np.zeros(len(flow.value), np.int64)
    paths, donors = new_paths(network, residual), flow.value[None].copy()
    return SearchState(network, flow, residual, paths, options, *scratch, donors, new_rng(seed), tuning)


@inline
def steps_in(state: SearchState, minutes: float) -> int:
    return int(minutes / state.network.terms.step + 0.5)


@inline
def forbid(state: SearchState, index: int) -> None:
    """Make a trip tabu: no path of this move may undo what was done to it."""
    state.residual.tabu[index] = state.residual.query[0].clock + 1


@inline
def may_hold(state: SearchState, index: int, value: int) -> bool:
    return state.network.price[index, value] < np.inf


@inline
def must_run(state: SearchState, index: int) -> bool:
    return state.network.price[index, 0] == state.network.terms.penalty


@inline
def has_timings(state: SearchState, index: int) -> bool:
    """Whether a trip is one of several timings of a leg."""
    return state.network.trips[state.network.trips[index].leg].next_timing >= 0


@lean
def any_timing(state: SearchState, index: int, not_before: int) -> int:
    """A timing of a trip's leg from `not_before` on, the earlier the likelier; failing that, the trip."""
    trips, chosen, total, rank = state.network.trips, index, 0.0, 0
    other = wide(trips[index].leg)
    while other >= 0:
        if trips[other].departure >= not_before and state.network.price[other, trips[other].usual] < np.inf:
            weight, rank = 1.0 if trips[other].departure < 0 else 1 / (3 + rank), rank + 1
            total += weight
            chosen = other if uniform(state.rng) * total < weight else chosen
        other = trips[other].next_timing
    return chosen


@inline
def _runs_or_idles(state: SearchState, index: int, running: bool) -> bool:
    return state.flow.value[index] != 0 if running else not is_running(state.network, state.flow, index)


@inline
def any_trip(state: SearchState, row: int, first: int, last: int) -> int:
    """A trip of a row of `usable_from` that departs in a period, and early enough to change; or -1."""
    usable_from, limit = state.network.usable_from, state.residual.query[0].last + 1
    low, high = usable_from[row, min(max(first, 0), limit)], usable_from[row, max(min(last + 1, limit), 0)]
    return state.network.usable[low + below(state.rng, high - low)] if high > low else -1


@inline
def any_changed(state: SearchState) -> int:
    """A trip that is not as planned, or -1."""
    count = state.flow.tally[0].changed
    return state.flow.changed[below(state.rng, count)] if count else -1


@lean
def other_value(state: SearchState, index: int) -> int:
    """Another value that a trip may hold, not 0; or 0 if there is none."""
    chosen, seen = 0, 0
    for value in range(1, state.network.price.shape[1]):
        if value != state.flow.value[index] and may_hold(state, index, value):
            seen += 1
            chosen = value if below(state.rng, seen) == 0 else chosen
    return chosen


@lean
def trip_near(state: SearchState, centre: int, running: bool) -> int:
    """A trip that runs, or does not, and that touches one end of `centre` at about its time; or -1."""
    trips, steps = state.network.trips, steps_in(state, state.tuning.near * (1.5 if running else 1))
    here = trips[centre]
    depot, step = (here.origin, here.departure) if below(state.rng, 2) else (here.destination, here.ready)
    arriving = below(state.rng, 2)
    for _ in range(400):
        index = any_trip(
            state, EVERY_TRIP, step - steps - arriving * state.network.terms.longest, step + steps
        )
        if index < 0:
            break
        if running and not state.flow.value[index]:  # which spares reading most trips
            continue
        trip = trips[index]
        there = (
            trip.destination == depot and abs(trip.ready - step) <= steps
            if arriving
            else trip.origin == depot
        )
        if there and _runs_or_idles(state, index, running) and trip.kind != BORROW:
            return index
    return -1


@lean
def crowded_trip(state: SearchState, running: bool) -> int:
    """A trip that runs, or does not, where passengers are denied: the more, the likelier. Or -1."""
    for _ in range(100):
        index = any_trip(state, EVERY_TRIP, 0, state.residual.query[0].last)
        if index >= 0 and _runs_or_idles(state, index, running):
            gain = -passenger_change(state.network, state.flow, index, 0, 1)[0]
            if gain > uniform(state.rng) * state.network.terms.typical:
                return index
    return -1
