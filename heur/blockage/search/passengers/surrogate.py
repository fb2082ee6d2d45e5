"""A surrogate for lost minutes, by which a path can price a single trip.

It is a set of rows like those of the loads. Each charges for the passengers who have found no seat so
long after their planned train.
"""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from evaluators.passengers.lost_time import simulator_of
from evaluators.passengers.market import stretch_of
from graphs.arrays import Floats, Longs, floats
from graphs.blockage.problem.day import Day, calls_of, duration, names_of, section_ends, window_of
from graphs.blockage.problem.loads import new_loads
from graphs.blockage.problem.past import joined_records
from graphs.blockage.stock.load_index import with_loads
from graphs.blockage.stock.network import Network
from graphs.passengers.rides import NONE
from instances.blockage.scenario import BlockageScenario


class Window(NamedTuple):
    """A row for each planned departure: those of that train, and of any up to `before` minutes earlier,
    lose `lost` minutes more if they have found no seat `after` minutes later.

    Waiting counts once along a journey, so each section bears its share. A queue counts wherever it forms,
    and for each minute since the planned train before.
    """

    before: float
    after: float
    lost: float
    is_queue: bool = False


# Fitted to lost minutes by non-negative least squares, on plans for Madrid and BART.
WINDOWS = (Window(0, 5, 3.3), Window(10, 3, 4.0), Window(40, 1, 0.67, is_queue=True))
MOST_RIDERS = 50_000  # of whose rides the sections' shares are worked out
EARLY = 1  # minutes before its planned time at which a train still serves them


def with_surrogate(scenario: BlockageScenario, network: Network, day: Day) -> Network:
    """The network with the surrogate's rows after those of the loads."""
    section, start, end, passengers, price = _windows(scenario)
    rows = joined_records(
        [network.loads.rows, new_loads(scenario, day, (section, start, end), passengers, price)]
    )
    return with_loads(network, rows)


def _windows(scenario: BlockageScenario) -> tuple[Longs, Longs, Longs, Floats, Floats]:
    """The surrogate's rows: section, first step, end, passengers and price.

    The busiest section stands for each stretch of line between turn-back stations and junctions.
    """
    section, departure, load, claim = _usual_loads(scenario)
    timely = (departure >= -duration(scenario, scenario.travel.deadline)) & (departure < window_of(scenario))
    total = np.bincount(section[timely], load[timely], len(claim))
    group = _line_groups(scenario)
    order = np.lexsort((total, group))
    busiest = order[np.append(np.diff(group[order]) != 0, True) & (total[order] > 0)]
    weight = np.bincount(group, total * claim)[group] / np.maximum(total, 1)
    first = np.flatnonzero(timely & np.isin(section, busiest) & (load > 0))
    keys, so_far = section * (1 << 17) + departure, np.concatenate(([0], np.cumsum(load)))
    gap = np.where(section[first - 1] == section[first], departure[first] - departure[first - 1], 0)
    gap, rows = np.clip(gap * scenario.railway.settings.step, 0, scenario.travel.deadline), []
    for before, after, lost, is_queue in WINDOWS:
        start = departure[first] - duration(scenario, before)
        end = departure[first] + max(duration(scenario, after), 1)
        earliest = np.searchsorted(keys, section[first] * (1 << 17) + start)
        price = (
            lost
            * scenario.costs.lost_time
            * (gap if is_queue else weight[section[first]] / (first + 1 - earliest))
        )
        rows.append(
            (
                section[first],
                start - duration(scenario, EARLY),
                end,
                so_far[first + 1] - so_far[earliest],
                price,
            )
        )
    section, start, end, passengers, price = map(np.concatenate, zip(*rows))
    return section, start, end, passengers, price


def _line_groups(scenario: BlockageScenario) -> Longs:
    """For each section, the first of those that all its trains pass through with it, within a leg."""
    section, station = calls_of(scenario.railway).section, calls_of(scenario.railway).station
    turns = np.array([name in scenario.depots for name in scenario.railway.stations])[station]
    count = len(section_ends(scenario.railway))
    joined = (section[:-1] >= 0) & (section[1:] >= 0) & ~turns[1:]
    a, b = np.divmod(np.unique(section[:-1][joined] * count + section[1:][joined]), count)
    plain = (np.bincount(a, minlength=count)[a] == 1) & (np.bincount(b, minlength=count)[b] == 1)
    group = np.arange(count)
    group[b[plain]] = a[plain]
    for _ in range(count.bit_length()):
        group = group[group]
    return group


def _usual_loads(scenario: BlockageScenario) -> tuple[Longs, Longs, Floats, Floats]:
    """The planned departures by section and time: section, step from `latest_now`, and passengers on board.

    Last, for each section, the share of those on it whose waiting its trains decide. For a ride over a
    blocked stretch those on the stretch do; for any other, all alike.
    """
    simulator, sections = simulator_of(scenario), names_of(scenario.railway).sections
    history, (rides, _, _, planned) = simulator.market.normal_day.history, simulator.market.network
    known = np.flatnonzero(planned.passages.departure < simulator.period[1])
    time = planned.passages.departure[known] - round(scenario.latest_now / simulator.market.step)
    keys, slot = np.unique(
        (planned.passages.section[known].astype(np.int64) << 18) + time + (1 << 17), return_inverse=True
    )
    blocked = np.zeros(len(sections), bool)
    blocked[[sections[ends] for one in scenario.blocked for ends in stretch_of(scenario.railway, one)]] = True
    first, end = (bisect_left(history.entries.start, step) for step in simulator.period)
    entries = history.entries[first : end : 1 + (end - first) // MOST_RIDERS]
    queued = entries.passage != NONE
    riders = np.bincount(entries.ride[queued], entries.party[queued], len(rides.section))
    owner = part = np.flatnonzero(riders)
    ways = [(owner[:0], rides.section[:0])]
    while len(part):
        ways.append((owner, rides.section[part]))
        owner, part = (some[rides.tail[part] != NONE] for some in (owner, rides.tail[part]))
    ride, section = map(np.concatenate, zip(*ways))
    decides = blocked[section] | (np.bincount(ride, blocked[section], len(riders))[ride] == 0)
    claimed = np.bincount(
        section, riders[ride] * decides / np.bincount(ride, decides, len(riders))[ride], len(sections)
    )
    claim = claimed / np.maximum(np.bincount(section, riders[ride], len(sections)), 1)
    return (
        keys >> 18,
        keys % (1 << 18) - (1 << 17),
        floats(np.bincount(slot, history.usual.aboard[known])),
        claim,
    )
