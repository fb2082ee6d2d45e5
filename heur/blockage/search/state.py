"""All that a move works on, and the ways of picking a trip in it at random."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Ints, Longs, Records, records
from graphs.blockage.casts import wide
from graphs.blockage.passages import TIMES
from graphs.blockage.stock.arcs import passenger_change
from graphs.blockage.stock.flow import TRIAL, Flow, given_flow
from graphs.blockage.stock.network import BORROW, Network
from graphs.blockage.stock.paths import Paths, new_paths
from graphs.blockage.stock.residual import Residual, new_residual
from graphs.jit import inline, lean
from graphs.rng import Rng, below, new_rng, uniform
from heur.blockage.search.genes import GENE, Genes
from heur.blockage.search.tuning import Tuning

OPTIONS = np.dtype(
    [
        # How one move's trains are timed.
        ("stamp", np.int64),  # counts the times that the queue has been emptied
        ("holds", np.bool_),  # a leg that is in the way is held; if not, only one that must run is
        ("most_delay", np.int64),  # by which it is held rather than cancelled
        ("last_hold", np.int64),  # or the last step at which its hold may start
        ("place", np.int64),  # the stations where trains wait if they can, as in the timing's terms
        ("lead", np.int64),  # the claims of the trains that the move has chosen,
        ("opposing_lead", np.int64),
        ("knock_on_lead", np.int64),  # and of those that they delay, against trains the other way
        ("insists", np.bool_),  # a leg that finds no path pushes even those before it is cancelled
        ("keeps_order", np.bool_),  # a train that has been timed is not pushed aside by later ones
        ("joins", np.bool_),  # a chosen train's later legs wait for it, even if they had other stock
        ("sets_back", np.bool_),  # caught trains that meet a closure do, where they can
        ("matching", np.int64),  # a supply and a demand so many steps apart at a depot need no path
        # A run that has been timed so often pushes nobody, lest two push each other for ever. One that must
        # run, and finds no other way, has three times as many.
        ("tries", np.int64),
        ("effort", np.int64),  # the runs that may yet be timed
        ("is_on_trial", np.bool_),  # an earlier move is kept only if this one and others make it pay
        ("is_deferring", np.bool_),  # changes leave imbalances; if not, they count in the stock at once
        # How its imbalances are resolved.
        ("margin", np.int64),  # steps that a path may stray from the imbalances
        ("radius", np.int64),  # and trips from their depots
        ("is_thorough", np.bool_),  # search again, with more sweeps, before taking a path that breaks a rule
        # A path may leave a composition lacking at that price too, for trains to wait out.
        ("may_lack", np.bool_),
        ("largest_first", np.bool_),  # the composition with most seats has the first pick of the trips
        ("is_shaking", np.bool_),  # moves are wide, and none is too dear
        ("cutoff", np.int64),  # the length of a path beyond which the move is given up
        ("ceiling", np.float64),  # and the tally's cost, less the discount, at which it seeks no more paths
        ("exchange", np.float64),  # where the imbalances allow it, the chance that a path is an exchange,
        ("coupling", np.float64),  # and that it may couple and uncouple on its way
        ("lacking", np.float64),  # the price that an exchange puts on a composition lacking for a step
    ],
    align=True,
)
# What is wanted of a trip that waits to be timed. By default it goes no sooner than it did.
REQUEST = np.dtype(
    [
        ("stamp", np.int64),  # that of the options, if the rest holds
        ("is_chosen", np.bool_),  # by the move, so that no other train pushes it aside
        ("is_afresh", np.bool_),  # it and the rest of its run go as soon as they can
        ("most_delay", np.int64),
        ("passage", np.int64),  # this one is entered
        ("step", np.int64),  # no sooner than this
        ("arrival", np.int64),  # and the last is left no sooner than this
        ("route", np.int64),
        ("stops", np.int64),  # a bit for each passage at whose end a stop is to be changed, or changed back
        ("behind", np.int64),  # the train that has pushed it aside
        ("tries", np.int64),  # how often its run has been timed
    ],
    align=True,
)
EVERY_TRIP = 0  # the row of `Network.usable_from` for trips of any composition; the last row is the shunts
NEAR = 8.5  # minutes within which two trips at one depot are neighbours; running ones, half as many more


class Donors(NamedTuple):
    """Plans to copy from, end to end."""

    genes: Genes
    first: Longs  # [plans + 1]


class SearchState(NamedTuple):
    network: Network
    flow: Flow
    residual: Residual
    paths: Paths
    options: Records  # [1] OPTIONS
    requests: Records  # [N] REQUEST
    listed: Ints  # [N] scratch
    donors: Donors
    rng: Rng
    tuning: Tuning


def new_state(network: Network, seed: int, tuning: Tuning) -> SearchState:
    residual, options, count = new_residual(network), records(1, OPTIONS), len(network.trips)
    residual.query.excess_price, options.is_deferring, options.stamp = 0.02 * network.terms.typical, True, 1
    scratch = records(count, REQUEST), np.zeros(count, np.int32)
    donors = Donors(Genes(records(0, GENE), records(0, TIMES)), np.zeros(2, np.int64))
    paths = new_paths(network, residual)
    return SearchState(
        network, given_flow(network), residual, paths, options, *scratch, donors, new_rng(seed), tuning
    )


@inline
def steps_in(state: SearchState, minutes: float) -> int:
    return int(minutes / state.network.terms.step + 0.5)


@inline
def forbid(state: SearchState, index: int) -> None:
    """Make a trip tabu: no path of this move may undo what was done to it."""
    state.residual.tabu[index] = state.residual.query[0].clock + 1


@inline
def may_hold(state: SearchState, index: int, value: int) -> bool:
    is_taken_out = value == 0 and state.flow.trips[index].fixed
    return state.network.price[index, value] < np.inf and not is_taken_out


@inline
def must_run(state: SearchState, index: int) -> bool:
    return state.network.price[index, 0] == state.network.terms.penalty


@inline
def any_trip(state: SearchState, row: int, first: int, last: int) -> int:
    """A trip of a row of `usable_from` that is due in a period, and early enough to change; or -1."""
    usable_from, limit = state.network.usable_from, state.residual.query[0].last + 1
    low, high = usable_from[row, min(max(first, 0), limit)], usable_from[row, max(min(last + 1, limit), 0)]
    return wide(state.network.usable[low + below(state.rng, high - low)]) if high > low else -1


@inline
def any_changed(state: SearchState) -> int:
    """A trip that is not as planned, or -1. While a move is on trial, one that it has touched."""
    saved = state.flow.saved
    if state.options[0].is_on_trial:
        return wide(saved.touched[TRIAL, below(state.rng, saved.lengths[TRIAL])])
    count = state.flow.tally[0].changed
    return wide(state.flow.changed[below(state.rng, count)]) if count else -1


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
    trips, steps = state.flow.trips, steps_in(state, NEAR * (1.5 if running else 1))
    here = trips[centre]
    depot, step = (here.origin, here.departure) if below(state.rng, 2) else (here.destination, here.ready)
    arriving = below(state.rng, 2)
    for _ in range(400):
        index = any_trip(
            state, EVERY_TRIP, step - steps - arriving * state.network.terms.longest, step + steps
        )
        if index < 0:
            break
        if (state.flow.value[index] != 0) == running:  # which spares reading most trips
            trip = trips[index]
            arrives = trip.destination == depot and abs(trip.ready - step) <= steps
            if (arrives if arriving else trip.origin == depot) and trip.kind != BORROW:
                return index
    return -1


@lean
def crowded_trip(state: SearchState, running: bool) -> int:
    """A trip that runs, or does not, where passengers are denied: the more, the likelier. Or -1."""
    for _ in range(100 if len(state.network.loads.members) else 0):
        index = any_trip(state, EVERY_TRIP, 0, state.residual.query[0].last)
        if index >= 0 and (state.flow.value[index] != 0) == running:
            gain = -passenger_change(state.network, state.flow, index, 0, 1)[0]
            if gain > uniform(state.rng) * state.network.terms.typical:
                return index
    return -1
