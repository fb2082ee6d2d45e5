"""A network's depots: their stock and room with no further decision, and the units that must stay there."""

from collections.abc import Iterator

import numpy as np

from graphs.arrays import Ints, Longs, Records, Shorts, spans
from graphs.blockage.problem.day import (
    duration,
    planned_day,
    steps,
)
from graphs.blockage.problem.depots import running_totals, runs_through, stock_counts, stock_movements
from graphs.blockage.problem.late_units import late_unit_records
from graphs.blockage.problem.prices import change_prices
from graphs.blockage.stock.allowed import Index
from graphs.blockage.track import ARRIVALS, TRAINS, UNLIMITED, Track
from instances.blockage.late_units import late_units
from instances.blockage.scenario import BlockageScenario
from instances.recovery import Recovery


def take_what_is_given(
    scenario: BlockageScenario, track: Track, index: Index, legs: Longs, depot_of: Longs
) -> Shorts:
    """Take off the track's capacities what no trip books: standing stock, and the other trains' events.

    Returns `Network.later_room`.
    """
    day, (kinds, length) = index.day, (len(track.sizes), track.capacity.shape[1])
    composition, depot, time, number = np.tile(
        stock_movements(scenario, day, index.done, depot_of, False), kinds
    )
    kind = np.arange(kinds).repeat(len(depot) // kinds)
    taken = running_totals(
        (kinds, track.depots), (kind, depot), time, -number * track.sizes[kind, composition], length, True
    )
    room = track.capacity[: kinds * track.depots].reshape(kinds, track.depots, length)
    free = with_least(room + taken)
    room[:] = free[0]
    if (track.limits.counts != TRAINS).any():
        counts = (day.legs.last - day.legs.first) * (day.legs.composition > 0)
        times = day.times[spans(day.legs.first, counts)]
        is_booked = np.isin(np.arange(len(counts)), legs).repeat(counts)
        owner = np.repeat(
            np.arange(len(track.sections)), track.sections.end_limit - track.sections.first_limit
        )
        for capacity, counted, start, end in {one for one in track.limits.tolist() if one[1] != TRAINS}:
            step = times.leaves if counted == ARRIVALS else times.enters
            is_in = (
                np.isin(times.section, owner[track.limits.capacity == capacity])
                & (start <= step)
                & (step < end)
            )
            left = max(track.capacity[capacity, 0] - np.sum(is_in & (step < 0)), 0)
            track.capacity[capacity, 0] = left - np.sum(is_in & (step >= 0) & ~is_booked)
    return np.asarray(free[1] - free[0], np.int16)


def ready_counts(scenario: BlockageScenario, index: Index, depot_of: Longs, length: int) -> tuple[Ints, Ints]:
    """[C, S, length] ready in the timetable, with the least of the rest of the day last; and the surplus."""
    shape = len(scenario.railway.compositions) + 1, depot_of.max() + 1
    planned = stock_movements(scenario, planned_day(scenario), Recovery(), depot_of, True)
    given = stock_movements(scenario, index.day, index.done, depot_of, True)
    both = np.hstack([given, planned * [[1], [1], [1], [-1]]])
    ready, surplus = (
        running_totals(shape, (composition, depot), time, number, length, least)
        for (composition, depot, time, number), least in ((planned, True), (both, False))
    )
    return ready, surplus


def standing_since(
    scenario: BlockageScenario, index: Index, trips: Records, depot_of: Longs
) -> Iterator[tuple[int, float, bool]]:
    """In a replan, each leg whose train came in so long ago that its units are ready, unless it goes on.

    With it: what that has cost in changes under way, and whether those units have left as another train.
    """
    day, start = index.day, int(steps(scenario, scenario.now))
    turn = duration(scenario, scenario.railway.settings.turn)
    ready = day.times.leaves[day.legs.last[:-1] - 1] + turn
    waiting = (
        np.flatnonzero(runs_through(day)[:-1] & (ready < 0) & ~day.passages.has_left[day.legs.first[1:]]) + 1
    )
    if start < 0 and len(waiting):
        given = stock_counts(scenario, day, index.done, depot_of, -start, True, start)
        planned = stock_counts(scenario, planned_day(scenario), Recovery(), depot_of, -start, True, start)
        for leg, trip in zip(waiting, index.trip_of[waiting]):
            cells = trips.given[trip], trips.origin[trip], slice(max(ready[leg - 1] - start, 0), -start)
            surplus = given[cells] - planned[cells]
            changes = (np.abs(surplus + 1) - np.abs(surplus)).sum()
            yield trip, changes * change_prices(scenario)[0], bool((given[cells] < 0).any())


def without_room_to_end(
    scenario: BlockageScenario, track: Track, index: Index, trips: Records, depot_of: Longs
) -> Iterator[int]:
    """The legs that must go on with their train, as it would else have ended before now in a full depot."""
    day, kinds = index.day, track.held_kinds
    arrival = day.times.leaves[day.legs.last[:-1] - 1]
    waits = runs_through(day)[:-1] & (arrival < 0) & ~day.passages.has_left[day.legs.first[1:]]
    if since := int(arrival[waits].min(initial=0)):
        composition, depot, time, number = stock_movements(scenario, day, index.done, depot_of, False)
        standing = running_totals(
            (track.sizes.shape[1], track.depots), (composition, depot), time - since, number, -since
        )
        most = track.capacity[: kinds * track.depots, :1].reshape(kinds, -1, 1)
        free = most - np.tensordot(track.sizes[:kinds], standing, 1)
        for first, trip in zip(arrival[waits] - since, index.trip_of[1:][waits]):
            if (track.sizes[:kinds, trips.given[trip]] > free[:, trips.origin[trip], first:].T).any():
                yield trip


def late_unit_trips(scenario: BlockageScenario, index: Index, trips: Records, depot_of: Longs) -> Records:
    """With a depot as the station, and trips for legs and shunts; -1 for those that no plan can change."""
    late, legs, slots = late_unit_records(scenario), index.day.legs, index.shunt_slots
    late.station = depot_of[late.station]
    holds = np.array([one.made_by not in index.done.dropped_shunts for one in late_units(scenario)], bool)
    for name in ("brought_by", "unless"):
        leg = late[name].copy()
        is_gone = (leg >= 0) & (index.trip_of[leg] == len(trips) - 1)
        has_them = legs.composition[leg] == late.value
        holds &= ~is_gone | (has_them == (name == "brought_by"))
        late[name] = np.where((leg < 0) | is_gone, -1, index.trip_of[leg])
    late.made_at = [
        slots[one.station, one.made_at] if 0 <= one.made_at < slots.shape[1] else -1 for one in late
    ]
    return late[holds & (late.station >= 0) & (late.start < late.end)]


def with_least(counts: Ints | Longs) -> Shorts:
    """[2, ...] the counts; and the least from each step on."""
    own = counts.clip(-UNLIMITED, UNLIMITED).astype(np.int16)
    return np.stack([own, np.minimum.accumulate(own[..., ::-1], axis=-1)[..., ::-1]])
