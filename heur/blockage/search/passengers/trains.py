"""From a plan's genes to the trains that passengers find changed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Ints, Records, ints
from graphs.blockage.casts import wide
from graphs.blockage.passages import ADDED
from graphs.blockage.problem.day import calls_of
from graphs.blockage.stock.allowed import Index
from graphs.blockage.stock.network import EMERGENCY, LEG, Network
from graphs.blockage.stock.trips import dwell_after, is_open, passages_of
from graphs.jit import inline, lean
from graphs.passengers.buses import bus_passages
from graphs.passengers.changes import Changes, changes_of, first_passages, listed
from graphs.passengers.rides import NONE
from instances.blockage.scenario import BlockageScenario
from instances.plan import Bus
from instances.recovery import plan_of

MOST_CHANGED = 30_000  # passages of the trains that a plan changes


class PassengerTrains(NamedTuple):
    changes: Changes
    given: tuple[int, int]  # the passages and withdrawn trains with which `changes` always begins
    passing: Ints  # legs that come to a station which is closed at some time
    planned: Ints  # [trains + 1] its first passage in the planned service; NONE for an empty train
    stops: Flags  # [calls]
    gene_of: Ints  # [N] scratch: -1 between calls
    is_listed: Flags  # [N] scratch: for the first leg of each train
    listed: Ints  # [N] scratch
    zero: int  # the step of `latest_now`


def passenger_trains_of(
    scenario: BlockageScenario, network: Network, index: Index, buses: Sequence[Bus]
) -> PassengerTrains:
    railway, trips, count = scenario.railway, network.trips, len(network.trips)
    changes = listed([bus_passages(scenario, buses)], ints([]))
    legs = np.flatnonzero(trips.kind[:-1] == LEG)
    if scenario.past or scenario.closed_station:
        names, plan = list(railway.trains), plan_of(scenario, index.done)
        own = {
            names[train] for train in index.day.legs.train[trips.source[legs]].tolist() if train < len(names)
        }
        rows = (railway.trains[row.planned] if row.planned in own else row for row in plan.trains)
        changes = changes_of(scenario, replace(plan, trains=tuple(rows), buses=tuple(buses)))
    sections, routes = network.track.sections, network.routes[trips.route[legs]]
    closed = network.track.closures[:, 0]
    is_closed = np.isin(sections.origin, closed) | np.isin(sections.destination, closed)
    before = np.append(0, np.cumsum(is_closed[network.passages.section]))
    return PassengerTrains(
        listed([changes.passages], changes.withdrawn, MOST_CHANGED),
        (len(changes.passages), len(changes.withdrawn)),
        ints(legs[before[routes.first + routes["count"]] > before[routes.first]]),
        ints([*(first_passages(railway).get(train, NONE) for train in railway.trains), NONE]),
        calls_of(railway).stop,
        np.full(count, -1, np.int32),
        np.zeros(count, bool),
        np.zeros(count, np.int32),
        round(scenario.latest_now / railway.settings.step),
    )


@lean
def list_changes(network: Network, trains: PassengerTrains, genes: Records, times: Records) -> None:
    """Fill in `trains.changes` for a plan's genes and their times."""
    counts, count = trains.changes.counts[0], 0
    counts.passages, counts.withdrawn = trains.given
    for at in range(len(genes)):
        trains.gene_of[genes[at].trip] = at
    for at in range(-len(trains.passing), len(genes)):
        index = wide(genes[at].trip if at >= 0 else trains.passing[at])
        kind = network.trips[index].kind
        if kind <= EMERGENCY:
            while _neighbour(network, trains, genes, index, False) >= 0:
                index = _neighbour(network, trains, genes, index, False)
            if not trains.is_listed[index]:
                trains.is_listed[index], trains.listed[count], count = True, index, count + 1
    for index in trains.listed[:count]:
        trains.is_listed[index] = False
        _add_train(network, trains, genes, times, wide(index))
    for gene in genes:
        trains.gene_of[gene.trip] = -1


@inline
def _neighbour(network: Network, trains: PassengerTrains, genes: Records, index: int, is_next: bool) -> int:
    """The leg before or after a leg in its train; or the running hop that may join a hop. Or -1."""
    trip, blank = network.trips[index], len(network.trips) - 1
    for other in (trip.after, trip.also_after) if is_next else (trip.before, trip.also_before):
        if other != blank and (trip.kind == LEG or trains.gene_of[other] >= 0):
            return wide(other)
    return -1


@inline
def _add_train(network: Network, trains: PassengerTrains, genes: Records, times: Records, index: int) -> None:
    """Add a planned train's legs as they now run, or an added run's hops, from the first on."""
    counts, before, onward, is_changed = trains.changes.counts[0], wide(0), 0, False
    planned = trains.planned[network.passages[network.routes[network.trips[index].route].first].train]
    if planned != NONE and counts.withdrawn < len(trains.changes.withdrawn):
        trains.changes.withdrawn[counts.withdrawn], counts.withdrawn = planned, counts.withdrawn + 1
    while index >= 0:
        trip, at = network.trips[index], trains.gene_of[index]
        value, route = (genes[at].value, genes[at].route) if at >= 0 else (trip.given, trip.route)
        own = times[genes[at].times :] if at >= 0 else network.times[trip.times :]
        call = network.routes[trip.route].first
        if value:
            runs_through = value == before and onward <= own[0].enters
            whose, last = (wide(value), wide(planned), wide(call)), own[network.routes[route].count - 1]
            _add_trip(network, trains, passages_of(network, route), own, whose, (runs_through, is_changed))
            onward, is_changed = (
                last.leaves + dwell_after(network, network.routes[route], last),
                last.changes_stop,
            )
        before, index = value, _neighbour(network, trains, genes, index, True)


@lean
def _add_trip(
    network: Network,
    trains: PassengerTrains,
    passages: Records,
    times: Records,
    whose: tuple[int, int, int],
    joint: tuple[bool, bool],
) -> None:
    """Add a trip's passages. `whose` is its value, its train in the service, and its first call.

    `joint` says whether it runs through from the trip before, and whether the stop between them is changed.
    """
    changes, counts, (value, planned, call) = trains.changes, trains.changes.counts[0], whose
    for at in range(len(passages)):
        given, own, section = passages[at], times[at], network.track.sections[passages[at].section]
        runs_through, is_changed = (given.continues, times[at - 1].changes_stop) if at else joint
        if not given.carries or counts.passages == len(changes.passages):
            continue
        passage = changes.passages[counts.passages]
        passage.section, passage.seats = given.section, network.compositions[value].seats
        passage.onward = NONE
        passage.departure, passage.arrival = own.enters + trains.zero, own.leaves + trains.zero
        passage.planned = NONE if given.train == ADDED else planned
        passage.boards = is_open(network, section.origin, own.enters, own.enters)
        passage.alights = is_open(network, section.destination, own.leaves, own.leaves)
        if runs_through:
            before = changes.passages[counts.passages - 1]
            stops = given.train == ADDED or trains.stops[call + at] != is_changed
            stops = stops and is_open(network, section.origin, before.arrival - trains.zero, own.enters)
            before.onward, before.alights, passage.boards = counts.passages, stops, stops
        counts.passages += 1
