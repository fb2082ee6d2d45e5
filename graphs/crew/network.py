"""A plan's legs from `now` on as arrays, with the soonest that a driver can ride from each to any station."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, Records, floats, grouped, ints, ragged, records
from graphs.jit import lean
from instances.crew.day import CrewDay
from instances.crew.tasks import Task
from instances.frozen import remembered
from instances.railway import DRIVE, TAXI, Railway, Shift
from instances.roads import road_minutes

NONE = -1  # as an index, it finds the last row of a table of arrivals, which is all infinite

# `before` and `after` are the legs of the same train or unit, and `later` the next to leave its station.
# After the legs comes a node for each driver: the end of what they have begun, or else their signing on.
NODE = np.dtype(
    [(name, "f8") for name in ("departure", "arrival", "connection")]
    + [(name, "i4") for name in ("origin", "destination", "composition", "before", "after", "later")],
    align=True,
)
# `driving` is since the last break, and `change` the price of any work but the driver's own.
DRIVER = np.dtype(
    [(name, "f8") for name in ("start", "end", "driving", "change")] + [("base", "i4"), ("drives", "?")],
    align=True,
)


class Rules(NamedTuple):
    now: float
    connection: float
    turn: float
    max_driving: float
    rest: float
    most_overtime: float
    overtime_price: float
    taxi_price: float


class Network(NamedTuple):
    rules: Rules
    nodes: Records
    drivers: Records
    relief: Flags  # by station
    road: Floats
    first_leaving: Ints  # into `leaving`, by station
    leaving: Ints
    on_board: Floats  # by leg and station: the soonest arrival for one who rides that leg
    waiting: Floats  # the same for one who may also wait for a later leg
    first_absence: Ints  # into `absent`, by driver
    absent: Floats  # starts and ends, in order of time


def network_of(day: CrewDay, shifts: Sequence[Shift]) -> tuple[Network, list[Task], list[str]]:
    """With its legs, in order of departure, and its stations."""
    legs = [leg for some in day.legs.of_train.values() for leg in some if leg.departure >= day.now]
    legs.sort(key=lambda leg: (leg.departure, leg.arrival))
    starts = [(day.done(one) or [Task(TAXI, one.base, one.base, one.start, one.start)])[-1] for one in shifts]
    tasks, rules, costs = [*legs, *starts], day.rules, day.costs
    stations = sorted({*day.legs.relief, *(t.origin for t in tasks), *(t.destination for t in tasks)})
    place = {station: at for at, station in enumerate(stations)}
    compositions = {name: at for at, name in enumerate({task.composition: None for task in tasks})}
    begun = {(leg.train, leg.first): at for at, leg in enumerate(legs)}
    ended = {(leg.train, leg.last): at for at, leg in enumerate(legs)}

    nodes = records(len(tasks), NODE)
    nodes.departure, nodes.arrival = [task.departure for task in tasks], [task.arrival for task in tasks]
    nodes.origin, nodes.destination = [place[t.origin] for t in tasks], [place[t.destination] for t in tasks]
    nodes.composition = [compositions[task.composition] if task.train else NONE for task in tasks]
    nodes.before = [ended.get((task.train, task.first), NONE) for task in tasks]
    for at, feeder in _feeders(legs, day.railway.settings.turn, rules.connection):
        nodes.before[at] = feeder if nodes.before[at] == NONE else nodes.before[at]
    nodes.after = [begun.get((task.train, task.last), NONE) for task in tasks]
    nodes.connection = [rules.connection * bool(t.train or t.origin != t.destination) for t in tasks]

    drivers = records(len(shifts), DRIVER)
    drivers.start, drivers.end = [shift.start for shift in shifts], [shift.end for shift in shifts]
    drivers.base, drivers.drives = [place[one.base] for one in shifts], [t.role == DRIVE for t in starts]
    drivers.driving = [_driven(day.done(shift), rules.break_) for shift in shifts]

    absences = [sorted(day.absences.get(shift.id, ())) for shift in shifts]
    never = np.full((len(legs) + 1, len(stations)), np.inf)
    network = Network(
        Rules(
            *map(float, (day.now, rules.connection, day.railway.settings.turn, rules.max_driving)),
            *map(float, (rules.break_, rules.overtime, costs.overtime, costs.taxi)),
        ),
        nodes,
        drivers,
        np.array([station in day.legs.relief for station in stations]),
        _road_times(day.railway, stations),
        *grouped(ints(nodes.origin[: len(legs)]), np.arange(len(legs)), len(stations)),
        never,
        never.copy(),
        ragged([range(len(own)) for own in absences])[0],
        floats([period for own in absences for period in own]).reshape(-1, 2),
    )
    _fill_arrivals(network)
    return network, legs, stations


def _feeders(legs: Sequence[Task], turn: float, connection: float) -> Iterator[tuple[int, int]]:
    """Each leg with one whose unit may form it sooner than a driver could come from another."""
    arrivals: dict[tuple[str, str], list[tuple[float, int]]] = {}
    for at, leg in enumerate(legs if turn < connection else ()):
        earlier = arrivals.get((leg.origin, leg.composition), [])
        yield from ((at, other) for time, other in earlier if turn <= leg.departure - time < connection)
        arrivals.setdefault((leg.destination, leg.composition), []).append((leg.arrival, at))


def _driven(done: Sequence[Task], rest: float) -> float:
    """The minutes of driving since the last break, counted back from the end."""
    minutes = 0.0
    for task, before in zip(done[::-1], [*done[-2::-1], None]):
        stays = before is not None and task.follows(before) and before.role == task.role
        minutes += (task.arrival - (before.arrival if before and stays else task.departure)) * (
            task.role == DRIVE
        )
        if before and task.departure - before.arrival >= rest and not (stays and task.role == DRIVE):
            break
    return minutes


def _road_times(railway: Railway, stations: Sequence[str]) -> Floats:
    known = _known_roads(railway)
    for way in ((a, b) for a in stations for b in stations if (a, b) not in known):
        known[way] = road_minutes(railway, *way)
    return floats([[known[a, b] for b in stations] for a in stations])


@remembered
def _known_roads(railway: Railway) -> dict[tuple[str, str], float]:
    return {}


@lean
def next_to_leave(network: Network, station: int, time: float) -> int:
    """The first leg that can be boarded at the station from that time on."""
    low, end = network.first_leaving[station], network.first_leaving[station + 1]
    high = end
    while low < high:
        middle = (low + high) // 2
        if network.nodes[network.leaving[middle]].departure < time:
            low = middle + 1
        else:
            high = middle
    return network.leaving[low] if low < end and network.relief[station] else NONE


@lean
def _fill_arrivals(network: Network) -> None:
    nodes, on_board, waiting = network.nodes, network.on_board, network.waiting
    for at in range(len(network.leaving)):
        leg = nodes[network.leaving[at]]
        leg.later = network.leaving[at + 1] if at + 1 < network.first_leaving[leg.origin + 1] else NONE
    for at in range(len(network.leaving) - 1, -1, -1):
        leg = nodes[at]
        change = next_to_leave(network, leg.destination, leg.arrival + network.rules.connection)
        for station in range(len(network.relief)):
            soonest = min(on_board[leg.after, station], waiting[change, station])
            on_board[at, station] = (
                leg.arrival if station == leg.destination and network.relief[station] else soonest
            )
            waiting[at, station] = min(on_board[at, station], waiting[leg.later, station])
