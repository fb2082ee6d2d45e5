"""The stations where stock may stand, and what stands there through the day."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from graphs.arrays import Flags, Ints, Longs, ints
from graphs.blockage.passages import NEVER
from graphs.blockage.problem.day import Day, calls_of, duration, names_of, planned_day, section_ends, steps
from instances.blockage.scenario import BlockageScenario
from instances.blockage.withdrawals import withdrawals
from instances.recovery import Recovery

# The time that a path takes grows with the depots that it can visit. A railway with more keeps the nearest.
MOST_DEPOTS = 32


def stock_stations(scenario: BlockageScenario) -> tuple[list[str], Longs]:
    """The stations where stock may be, set-backs aside; and each station's place among them, or -1."""
    railway, calls = scenario.railway, calls_of(scenario.railway)
    used = {*scenario.depots, *(each[0] for each in (*railway.stock, *railway.shunts))}
    is_used = np.array([station in used for station in railway.stations])
    is_used[calls.station[np.concatenate([calls.first[:-1], calls.first[1:] - 1])]] = True
    stations = [station for station, own in zip(railway.stations, is_used) if own]
    return stations, np.where(is_used, np.cumsum(is_used) - 1, -1)


def depots_in_reach(scenario: BlockageScenario, concerned: Flags, wanted: Iterable[str]) -> list[str]:
    """The stations between which stock may be rerouted: all where it may be, or those nearest to the trouble.

    Distance is counted in legs, so a line that only crosses the blocked one is far from it. Those `wanted`,
    and those of the trains with a `concerned` leg, are always among them.
    """
    railway, legs, everywhere = scenario.railway, planned_day(scenario).legs, stock_stations(scenario)[0]
    if len(everywhere) <= MOST_DEPOTS:
        return everywhere
    station, stations = calls_of(railway).station, list(railway.stations)
    ends = np.stack([station[legs.first], station[legs.last]], axis=1)
    neighbours: dict[int, list[int]] = {}
    for a, b in zip(*np.divmod(np.unique(ends @ (len(stations), 1)), len(stations))):
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    # Without every depot of a train that changes, its stock could not be set right.
    chosen = dict.fromkeys(np.unique(ends[np.isin(legs.train, legs.train[concerned])]).tolist())
    chosen |= dict.fromkeys(names_of(railway).stations[depot] for depot in wanted if depot in everywhere)
    queue = deque(chosen)
    while queue and len(chosen) < MOST_DEPOTS:
        for near in neighbours.get(queue.popleft(), ()):
            if near not in chosen:
                chosen[near] = None
                queue.append(near)
    return [stations[number] for number in sorted(chosen)]


def runs_through(day: Day) -> Flags:
    """For each leg, whether the next one goes on with the same train and composition, and in time."""
    legs, onward = day.legs, day.legs.first[1:]
    alike = (legs.last[:-1] == onward) & (legs.composition[1:] == legs.composition[:-1]) & ~legs.retires[:-1]
    dwell = np.where(
        day.times.changes_stop[onward - 1], day.passages.other_dwell[onward], day.passages.dwell[onward]
    )
    timely = day.times.leaves[onward - 1] + dwell <= day.times.enters[onward]
    return np.append(alike & timely, False)[: len(legs.train)]


def stock_counts(
    scenario: BlockageScenario,
    day: Day,
    done: Recovery,
    depot_of: Longs,
    length: int,
    ready: bool,
    start: int = 0,
) -> Ints:
    """[C, S, steps] compositions that are ready, or that stand, from `start` to the day's end or `length`.

    `done` has the shunts that have been added or dropped, and the loans.
    """
    composition, depot, time, number = stock_movements(scenario, day, done, depot_of, ready)
    shape = len(scenario.railway.compositions) + 1, depot_of.max() + 1
    length = max(length, (time - start).max(initial=0) + 1)
    return running_totals(shape, (composition, depot), time - start, number, length)


def running_totals(
    shape: tuple[int, int],
    place: tuple[Longs, Longs],
    time: Longs,
    number: Longs,
    length: int,
    least: bool = False,
) -> Ints:
    """[*shape, length] the sum of the numbers at each place up to each step.

    With `least`, the last step has the least sum of all that follow. Most places of a metro never see a unit.
    """
    used, row = np.unique(np.ravel_multi_index(place, shape), return_inverse=True)
    totals = np.zeros((len(used), max(length, time.max(initial=0) + 1)), np.int32)
    np.add.at(totals, (row, np.maximum(time, 0)), ints(number))
    np.cumsum(totals, axis=1, out=totals)
    if least:
        totals[:, length - 1] = totals[:, length - 1 :].min(axis=1)
    found = np.zeros((shape[0] * shape[1], length), np.int32)
    found[used] = totals[:, :length]
    return found.reshape(*shape, length)


def stock_movements(
    scenario: BlockageScenario, day: Day, done: Recovery, depot_of: Longs, ready: bool
) -> Longs:
    """[4, movements] the composition, depot, step and number of all that becomes ready, or comes, or goes."""
    railway, settings = scenario.railway, scenario.railway.settings
    names, legs, ends = names_of(railway), day.legs, ~runs_through(day)
    turning, shunting = (duration(scenario, ready * minutes) for minutes in (settings.turn, settings.shunt))
    others = list(_other_movements(scenario, done, shunting))
    for out in withdrawals(scenario) if day is not planned_day(scenario) else ():
        periods = ((out.start, -1), (out.end, 1))[: (ready or not out.stands) * (1 + (out.end < np.inf))]
        others += [(out.composition, out.station, time, 0, sign * out.number) for time, sign in periods]
    times = steps(scenario, [time for _, _, time, _, _ in others]).tolist()
    rows = [
        (names.compositions[c], names.stations[s], t + lag, n) for (c, s, _, lag, n), t in zip(others, times)
    ]
    one, (first, last) = np.ones_like(legs.train), (day.times[legs.first], day.times[legs.last - 1])
    origin, destination = section_ends(railway)[first.section, 0], section_ends(railway)[last.section, 1]
    composition, station, time, number = np.concatenate(
        [
            np.stack([legs.composition, origin, first.enters, -one])[:, np.roll(ends, 1)],
            np.stack([legs.composition, destination, last.leaves + turning, one])[:, ends & ~legs.retires],
            np.array(rows, np.int64).reshape(-1, 4).T,
        ],
        axis=1,
    )
    kept: Longs = np.stack([composition, depot_of[station], time, number])
    return kept[:, (depot_of[station] >= 0) & (composition > 0)]


def _other_movements(
    scenario: BlockageScenario, done: Recovery, shunting: int
) -> Iterator[tuple[str, str, float, int, int]]:
    """All but the runs': composition, station, time, the steps after it at which it counts, and number."""
    railway = scenario.railway
    for station, composition, number in railway.stock + done.borrowed:
        yield composition, station, scenario.latest_now, -NEVER, number
    for shunts, sign in ((railway.shunts + done.added_shunts, 1), (done.dropped_shunts, -1)):
        for shunt in shunts:
            yield from ((taken, shunt.station, shunt.time, 0, -sign) for taken in shunt.before)
            yield from ((given, shunt.station, shunt.time, shunting, sign) for given in shunt.after)
