"""The depots that the search looks at, and their planned stock and room through the day."""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from graphs.arrays import Flags, Longs, Shorts
from graphs.blockage.problem.day import NEVER, Day, Legs, calls_of, names_of, runs_through, steps
from instances.blockage.recovery import Recovery
from instances.blockage.recovery import calls_of as added_calls
from instances.blockage.scenario import BlockageScenario

# The time that a path takes grows with the depots that it can visit. A railway with more keeps the nearest.
MOST_DEPOTS = 32
UNLIMITED = 10_000


def depots_in_reach(
    scenario: BlockageScenario, legs: Legs, concerned: Flags, wanted: Iterable[str]
) -> list[str]:
    """The stations between which things may change: all where legs end, or those nearest to the trouble.

    Distance is counted in legs, so a line that only crosses the blocked one is far from it. Those `wanted`,
    and those of the trains with a `concerned` leg, are always among them.
    """
    railway = scenario.railway
    names, calls, stations = names_of(railway), calls_of(railway), list(railway.stations)
    legs, concerned = Legs._make(column[~legs.ended] for column in legs), concerned[~legs.ended]
    ends = np.stack([calls.station[legs.first], calls.station[legs.last]], axis=1)
    everywhere = {*np.unique(ends).tolist(), *(names.stations[depot] for depot in scenario.depots)}
    if len(everywhere) <= MOST_DEPOTS:
        return [stations[station] for station in sorted(everywhere)]
    neighbours: dict[int, list[int]] = {}
    for a, b in np.unique(ends, axis=0).tolist():
        neighbours.setdefault(a, []).append(b)
        neighbours.setdefault(b, []).append(a)
    # Without every depot of a train that changes, its stock could not be set right.
    chosen = dict.fromkeys(np.unique(ends[np.isin(legs.train, legs.train[concerned])]).tolist())
    chosen |= dict.fromkeys(names.stations[station] for station in wanted)
    queue = deque(chosen)
    while queue and len(chosen) < MOST_DEPOTS:
        for station in neighbours.get(queue.popleft(), ()):
            if station not in chosen:
                chosen[station] = None
                queue.append(station)
    return [stations[station] for station in sorted(chosen)]


def planned_counts(
    scenario: BlockageScenario,
    day: Day,
    done: Recovery,
    depot_of: Longs,
    length: int,
    ready: bool,
    start: int = 0,
) -> Longs:
    """[C, S, steps] compositions that are ready, or that stand, from `start` to the day's end or `length`."""
    railway = scenario.railway
    names, calls, settings = names_of(railway), calls_of(railway), railway.settings
    turning, shunting = (
        round(ready * minutes / settings.step) for minutes in (settings.turn, settings.shunt)
    )
    legs, ends = day.legs, ~runs_through(day)
    begins = np.roll(ends, 1)
    others = [
        (names.compositions[composition], names.stations[station], int(steps(scenario, time)) + lag, number)
        for composition, station, time, lag, number in _other_movements(scenario, done, turning, shunting)
    ]
    one = np.ones(len(legs.train), np.int64)
    composition, station, time, number = np.concatenate(
        [
            np.stack([legs.composition, calls.station[legs.first], legs.departure, -one])[:, begins],
            np.stack([legs.composition, calls.station[legs.last], legs.arrival + turning, one])[:, ends],
            np.array(others, np.int64).reshape(-1, 4).T,
        ],
        axis=1,
    )
    here, time = (depot_of[station] >= 0) & (composition > 0), time - start
    counts = np.zeros(
        (len(names.compositions), depot_of.max() + 1, max(length, time.max(initial=0) + 1)), np.int64
    )
    np.add.at(counts, (composition[here], depot_of[station[here]], np.maximum(time[here], 0)), number[here])
    return np.cumsum(counts, axis=2, out=counts)


def _other_movements(
    scenario: BlockageScenario, done: Recovery, turning: int, shunting: int
) -> Iterator[tuple[str, str, float, int, int]]:
    """All but the legs': composition, station, time, the steps after it at which it counts, and number."""
    railway = scenario.railway
    for station, composition, number in railway.stock + done.borrowed:
        yield composition, station, scenario.latest_now, -NEVER, number
    for shunts, sign in ((railway.shunts + done.added_shunts, 1), (done.dropped_shunts, -1)):
        for shunt in shunts:
            yield from ((taken, shunt.station, shunt.time, 0, -sign) for taken in shunt.before)
            yield from ((given, shunt.station, shunt.time, shunting, sign) for given in shunt.after)
    for run in done.added_runs:
        yield run.composition, run.stations[0], run.departure, 0, -1
        yield run.composition, run.stations[-1], added_calls(scenario, run)[-1].arrival, turning, 1


def sizes_and_room(scenario: BlockageScenario, depots: list[str], standing: Longs) -> tuple[Shorts, Longs]:
    """What each composition takes of each kind of room, and what the planned day leaves free of it."""
    railway = scenario.railway
    units = [0, *(len(composition.units) for composition in railway.compositions.values())]
    sizes, room = [units], [[scenario.depots.get(depot, 0) for depot in depots]]
    platforms = [railway.stations[depot].platforms for depot in depots]
    if any(number is not None for number in platforms):
        sizes.append([int(number > 1) for number in units])
        room.append([UNLIMITED if number is None else number for number in platforms])
    free = np.array(room, np.int64)[:, :, None] - np.einsum("rc,cst->rst", np.array(sizes), standing)
    return np.array(sizes, np.int16), free


def stock_stations(scenario: BlockageScenario) -> tuple[list[str], Longs]:
    """The stations where stock may be, set-backs aside; and each station's place among them, or -1."""
    railway = scenario.railway
    used = {
        *scenario.depots,
        *(each.station for each in railway.stock),
        *(each.station for each in railway.shunts),
    }
    used |= {train.calls[end].station for train in railway.trains.values() for end in (0, -1)}
    is_used = np.array([station in used for station in railway.stations])
    return [s for s in railway.stations if s in used], np.where(is_used, np.cumsum(is_used) - 1, -1)
