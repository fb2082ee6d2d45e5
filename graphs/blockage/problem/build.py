"""From a blockage scenario to its problem."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Longs, Records, Shorts, floats
from graphs.blockage.problem import trips as tables
from graphs.blockage.problem.added import bar_additions
from graphs.blockage.problem.caught import CaughtTimings, caught_timings
from graphs.blockage.problem.clashes import Clashes, closed_to, find_clashes
from graphs.blockage.problem.closed_stations import turning_where_closed
from graphs.blockage.problem.day import Day, duration, leg_number, names_of, window_of
from graphs.blockage.problem.departures import hop_departures
from graphs.blockage.problem.depots import depots_in_reach
from graphs.blockage.problem.hops import find_hops
from graphs.blockage.problem.junctions import Junctions, junctions_of
from graphs.blockage.problem.past import Given, given_day, stand_until_set_back
from graphs.blockage.problem.pins import Candidates, apply_pins, orders_kept, pinned_holds, stations_concerned
from graphs.blockage.problem.prices import trip_prices
from graphs.blockage.problem.rows import Rows, denied_cost, limit_rows, load_rows, on_offer
from graphs.blockage.problem.set_backs import Endings, set_back_trips
from graphs.blockage.problem.slow_timings import with_running_on
from graphs.blockage.problem.timings import (
    Holds,
    bounds_of,
    holds_to_try,
    is_late,
    joined_holds,
    late_trips,
    listed_holds,
    timed_passages,
)
from graphs.blockage.problem.track import Track, occupations_of, track_of
from graphs.blockage.problem.trips import LEG, Runs, Trips
from instances.blockage.recovery import Recovery
from instances.blockage.scenario import BlockageScenario

# Minutes past the window in which an added run that began inside it can still begin another hop.
RUNNING_ON = 40


class Problem(NamedTuple):
    """For N trips. A plan gives each a value that it is `allowed`, and runs at most one timing of a leg."""

    candidates: Candidates
    given: Given
    depots: list[str]  # between which things may change
    usable: Flags  # [depots, values] those of the trips that touch each
    stride: int  # steps between the departures of a hop
    through: Longs  # [2, links] planned legs, and hops, that run through if they are alike and in time
    junctions: Junctions
    clashes: Clashes  # among the trips that can change
    crosses: Flags  # [N] a blockage's single track
    endings: Endings
    queues: list[Longs]  # sets of caught legs' timings that do not clash, with late trains running on
    price: Floats  # [N, values], as `trip_prices`
    loads: Rows
    limits: Rows
    weights: Shorts  # [scales, compositions] what each counts for against a limit
    base_cost: float  # of the planned day itself, under today's loads
    hopeless: bool  # trains that nobody may change break a rule of the track, or a pin cannot be kept


def build_problem(
    scenario: BlockageScenario, carried_out: Recovery | None = None, proposed: Recovery | None = None
) -> Problem:
    """In a replan, `carried_out` is the earlier plan. Otherwise a plan may be `proposed`, for its times."""
    railway, window, track = scenario.railway, window_of(scenario), track_of(scenario)
    given = given_day(scenario, carried_out)
    given = given if proposed is None else given._replace(ordered=proposed)
    day, legs = given.day, len(given.day.legs.train)
    planned = tables.planned_passages(scenario, day)
    stand_until_set_back(scenario, given, planned)
    hit = _hit(track, day, planned)
    caught = caught_timings(scenario, day, track, hit, _must_run(scenario, given, planned), given.ordered)
    wanted = stations_concerned(scenario, day, given.done, given.ordered)
    wanted += [one.way.stations[-1] for one in caught.set_backs]
    depots = depots_in_reach(scenario, day.legs, _concerned(scenario, day, planned, hit, caught), wanted)

    hops, hop_pairs = find_hops(scenario, [depot for depot in depots if depot in scenario.depots])
    horizon = window + duration(scenario, RUNNING_ON) * bool(hop_pairs and window)
    forms = tables.all_forms(scenario, depots)
    width = max(len(railway.compositions) + 1, len(forms))
    leg_trips = tables.leg_trips(scenario, day, depots, width)
    departures = hop_departures(scenario, given, hops, hop_pairs, horizon)
    hop_runs = tables.hop_trips(scenario, hops, horizon, width, departures.offered)
    holds, unhindered = _holds(scenario, given, hit, caught, leg_trips, depots)
    late = late_trips(scenario, day, leg_trips, holds)
    set_backs, endings = set_back_trips(scenario, day, leg_trips, caught.set_backs)
    running = [Runs(leg_trips, planned), hop_runs, late, set_backs]
    running.append(tables.settled_runs(scenario, given.done.added_runs, width))
    usable = _usable_at(scenario, [runs.trips for runs in running], depots)
    trips, passages = tables.joined(
        [
            *running,
            *(tables.shunt_trips(scenario, d, forms, width) for d in depots if railway.stations[d].shunting),
            *_borrowing(scenario, depots, usable),
        ]
    )
    first_late = legs + len(hop_runs.trips.kind)
    endings.trip[:] += first_late + len(late.trips.kind)
    first_passage = np.concatenate(([0], np.cumsum(np.bincount(passages.trip, minlength=len(trips.kind)))))
    candidates = Candidates(scenario, day, trips, passages, first_passage, hops, forms, horizon)

    bar_additions(candidates, endings, given.ordered)
    pins_hold = apply_pins(candidates)
    occupations = occupations_of(track, passages)
    turning = turning_where_closed(scenario, passages, len(trips.kind)) & (trips.planned == 0)
    hopeless = _bar(track, day, trips, occupations, turning) or not pins_hold
    free = trips.allowed[:, 1:].any(axis=1) & can_change(trips)
    price = trip_prices(scenario, trips, endings)
    if scenario.past is not None:
        price -= scenario.order_change * orders_kept(candidates, given.ordered)
    seats = floats([0, *(composition.capacity for composition in railway.compositions.values())])
    loads = load_rows(scenario, scenario.loads, trips, passages, seats)
    usual = (
        loads
        if scenario.loads is railway.loads
        else load_rows(scenario, railway.loads, trips, planned, seats)
    )
    follows = np.flatnonzero(np.diff(day.legs.train) == 0)
    return Problem(
        candidates,
        given,
        depots,
        usable,
        departures.stride,
        np.concatenate(
            [
                [follows, follows + 1],
                tables.hop_links(scenario, hops, hop_runs.trips, hop_pairs, horizon) + legs,
            ],
            1,
        ),
        junctions_of(candidates),
        find_clashes(track, occupations, free, free),
        _crossing(track, occupations, len(trips.kind), single=True) & free,
        endings,
        [first_late + np.array([*queue, *unhindered], np.int64) for queue in caught.queues or [[]]],
        price,
        loads,
        *limit_rows(scenario, trips, passages),
        denied_cost(loads.table) - denied_cost(usual.table),
        hopeless,
    )


def can_change(trips: Trips) -> Flags:
    """The trips that a plan may, or must, give another value than the planned one."""
    values, count = trips.allowed.sum(axis=1), len(trips.kind)
    keeps = trips.allowed[np.arange(count), trips.planned]
    is_late = (trips.kind == LEG) & (trips.planned == 0) & (values > trips.allowed[:, 0])
    retimed = np.bincount(trips.source[is_late], minlength=count) > 0
    return (values > keeps) | ((trips.planned > 0) & ~keeps) | retimed


def _crossing(track: Track, occupations: Records, trips: int, single: bool = False) -> Flags:
    """The trips that are in a blockage's stretch in its period; with `single`, only where a track is left."""
    crossings = occupations.take(np.flatnonzero(occupations.resource >= len(track.tracks)))
    stretch = track.stretches[crossings.resource - len(track.tracks)]
    inside = (crossings.enters < stretch.end) & (crossings.leaves >= np.maximum(stretch.start, 0))
    chosen = inside & ~stretch.permanent & ~(stretch.closed & single)
    return np.bincount(crossings.trip[chosen], minlength=trips) > 0


def _hit(track: Track, day: Day, planned: Records) -> Flags:
    """The legs that meet a blockage, or are late."""
    return _crossing(track, occupations_of(track, planned), len(day.legs.train)) | is_late(day)


def _must_run(scenario: BlockageScenario, given: Given, planned: Records) -> Records:
    """The passages that a caught leg must keep clear of, since no plan can cancel them."""
    legs, railway = given.day.legs, scenario.railway
    kept = np.isin(legs.line, [names_of(railway).lines[line] for line in scenario.keep_lines]) & ~legs.empty
    must = np.where(legs.caught, legs.ended, kept | (legs.departure >= window_of(scenario)))
    settled = tables.settled_runs(scenario, given.done.added_runs, len(railway.compositions) + 1).passages
    settled.trip += len(must)
    return tables.end_to_end([planned.take(np.flatnonzero(must[planned.trip])), settled])


def _concerned(
    scenario: BlockageScenario, day: Day, planned: Records, hit: Flags, caught: CaughtTimings
) -> Flags:
    """The legs that are hit, that may be held though caught, or that those may get in the way of."""
    concerned = hit.copy()
    concerned[caught.holds.leg] = True
    if caught.queues:
        queue = timed_passages(scenario, day, caught.holds)
        queue = queue[np.isin(queue.trip, caught.queues[0]) & (queue.leaves >= 0)]
        timely = (planned.leaves >= 0) & (planned.leaves < queue.leaves.max(initial=0))
        concerned[planned.trip[timely & np.isin(planned.resource, queue.resource)]] = True
    return concerned


def _holds(
    scenario: BlockageScenario,
    given: Given,
    hit: Flags,
    caught: CaughtTimings,
    legs: Trips,
    depots: list[str],
) -> tuple[Holds, Longs]:
    """Every late timing: of the caught legs, of the others, and those that have been pinned or ordered.

    With them come those in which slowed and late trains run on with no hold.
    """
    day, near = given.day, [names_of(scenario.railway).stations[depot] for depot in depots]
    free = ~day.legs.caught & np.isin(legs.origin, near) & np.isin(legs.destination, near)
    ordered = ((leg_number(scenario, leg), timing) for leg, timing in given.ordered.retimed.items())
    named = [
        *pinned_holds(scenario, day),
        *((leg, bounds_of(scenario, day, leg, timing)) for leg, timing in ordered if free[leg]),
    ]
    others = joined_holds([holds_to_try(scenario, day, track_of(scenario), hit, free), listed_holds(named)])
    if scenario.slow or scenario.late:
        return with_running_on(scenario, day, caught.holds, others, free)
    return joined_holds([caught.holds, others]), np.zeros(0, np.int64)


def _usable_at(scenario: BlockageScenario, parts: list[Trips], depots: list[str]) -> Flags:
    usable = np.zeros((len(scenario.railway.stations), parts[0].allowed.shape[1]), np.bool_)
    usable[:, 0] = True
    for trips in parts:
        trip, value = np.nonzero(trips.allowed)
        usable[trips.origin[trip], value] = usable[trips.destination[trip], value] = True
    return usable[[names_of(scenario.railway).stations[depot] for depot in depots]]


def _borrowing(scenario: BlockageScenario, depots: list[str], usable: Flags) -> Iterator[Trips]:
    offered = on_offer(scenario)[[names_of(scenario.railway).stations[depot] for depot in depots]]
    offered = usable & np.pad(offered, ((0, 0), (0, usable.shape[1] - offered.shape[1])))
    for depot, own in zip(depots, offered):
        if window_of(scenario) and own[1:].any():
            yield tables.borrow_trips(scenario, depot, own)


def _bar(track: Track, day: Day, trips: Trips, occupations: Records, turning: Flags) -> bool:
    """Bar `turning`, and what enters a closure, leaves too early or clashes with what must run as it is.

    Returns whether that leaves something which must run with no way to; it is then left as planned.
    """
    count, legs = len(trips.kind), len(day.legs.train)
    owner = np.where(trips.kind == LEG, trips.source, np.arange(count))
    must, runs = ~trips.allowed[owner, 0], trips.allowed[:, 1:].any(axis=1)
    barred, fixed = closed_to(track, occupations, count) | turning, np.zeros(count, np.bool_)
    barred[:legs] |= is_late(day) & ~day.legs.caught
    choice = runs & ~(must & (np.bincount(owner, runs, count)[owner] == 1))
    is_out = trips.arrival >= 0
    is_out[occupations.trip[occupations.held_until > 0]] = True
    soon = is_out & (trips.departure <= trips.arrival[choice].max(initial=0) + track.headway)
    timely, left = soon | _crossing(track, occupations, count), runs
    # A leg that is left with one timing bars others in its turn.
    while (new := must & left & timely & ~fixed & (np.bincount(owner, left, count)[owner] == 1)).any():
        fixed |= new
        barred |= np.diff(find_clashes(track, occupations, runs & timely & ~barred, new).first) > 0
        left = runs & ~barred
    stuck = must & (np.bincount(owner, runs & ~barred, count)[owner] == 0)
    spared = np.flatnonzero(stuck & (trips.planned > 0))
    trips.allowed[barred, 1:] = False
    trips.allowed[spared, trips.planned[spared]] = True
    return bool(stuck.any())
