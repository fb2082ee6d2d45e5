"""Replacement buses: a scenario's fleets, road times, and a bus's duty as trips beside the line."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, combinations, pairwise
from typing import NamedTuple

from instances.blockage.scenario import BlockageScenario
from instances.clock import round_up
from instances.frozen import remembered
from instances.plan import Bus
from instances.railway import Call, Train

READY_AFTER = 30  # minutes from `now`
LAYOVER = 2  # minutes: a stop that is at least so long ends a trip

Route = tuple[str, ...]


class Fleet(NamedTuple):
    size: int
    capacity: int
    ready: float
    stations: frozenset[str]

    def allows(self, bus: Bus) -> bool:
        return bus.calls[0].departure >= self.ready and all(c.station in self.stations for c in bus.calls)


@remembered
def fleets_of(scenario: BlockageScenario) -> tuple[Fleet, ...]:
    """The scenario's `[[buses]]`, with their defaults."""
    usual = round_up(scenario.now + READY_AFTER, scenario.railway.settings.step)
    return tuple(
        Fleet(
            keys.count,
            keys.capacity,
            usual if keys.ready is None else max(keys.ready, scenario.now),
            frozenset(keys.stations or _stations_of_stretches(scenario)),
        )
        for keys in scenario.buses
    )


@remembered
def blocked_sections(scenario: BlockageScenario) -> frozenset[tuple[str, str]]:
    """Those that buses may stand in for: of each blockage, and on either side of each closed station."""
    stretches, closed = [blockage.stations for blockage in scenario.blocked], scenario.restrictions.closed
    stretches += [ends for ends in scenario.railway.sections if not closed.keys().isdisjoint(ends)]
    return frozenset(ends for way in stretches for ends in (*pairwise(way), *pairwise(way[::-1])))


@remembered
def blocked_routes(scenario: BlockageScenario) -> list[Route]:
    """The stations of the planned passenger trains that run over a stretch; each such way once."""
    trains = (train for train in scenario.railway.trains.values() if not train.empty)
    routes = dict.fromkeys(tuple([call.station for call in train.calls]) for train in trains)
    return [route for route in routes if not blocked_sections(scenario).isdisjoint(pairwise(route))]


def _stations_of_stretches(scenario: BlockageScenario) -> Iterator[str]:
    """Those of each stretch and closed station, and on along the trains' ways to a turn-back station."""
    yield from (station for blockage in scenario.blocked for station in blockage.stations)
    for route in blocked_routes(scenario):
        turning = sorted({0, len(route) - 1, *(at for at, s in enumerate(route) if s in scenario.depots)})
        for first, last in pairwise(turning):
            if not blocked_sections(scenario).isdisjoint(pairwise(leg := route[first : last + 1])):
                yield from leg


def fleet_numbers(scenario: BlockageScenario, buses: Sequence[Bus]) -> list[int | None]:
    """The fleet of each bus, such that as many as can be have one that allows their duty.

    Where it may, `B7` is the seventh bus of the fleets in their order.
    """
    fleets = fleets_of(scenario)
    named = {name: number for number, names in enumerate(bus_names(scenario)) for name in names}
    members: list[list[int]] = [[] for _ in fleets]

    def place(bus: int, tried: set[int]) -> bool:
        fitting = [n for n, fleet in enumerate(fleets) if n not in tried and fleet.allows(buses[bus])]
        for number in sorted(fitting, key=lambda n: n != named.get(buses[bus].id)):
            if len(members[number]) < fleets[number].size:
                members[number].append(bus)
                return True
        tried.update(fitting)
        for number in fitting:
            if (moved := next((other for other in members[number] if place(other, tried)), None)) is not None:
                members[number][members[number].index(moved)] = bus
                return True
        return False

    for bus in range(len(buses)):
        place(bus, set())
    fleet_of = {bus: number for number, some in enumerate(members) for bus in some}
    return [fleet_of.get(bus) for bus in range(len(buses))]


def bus_names(scenario: BlockageScenario) -> list[list[str]]:
    """For each fleet."""
    bounds = pairwise([0, *accumulate(fleet.size for fleet in fleets_of(scenario))])
    return [[f"B{number + 1}" for number in range(first, last)] for first, last in bounds]


def trips_of(bus: Bus) -> Iterator[tuple[Call, ...]]:
    """The duty, cut where the bus lays over or turns back. A trip has no wait at either end."""
    for first, *between, last in (trip for trip in _pieces(bus) if len(trip) > 1):
        yield (first._replace(arrival=first.departure), *between, last._replace(departure=last.arrival))


def _pieces(bus: Bus) -> Iterator[list[Call]]:
    trip = [*bus.calls[:1]]
    for call in bus.calls[1:]:
        if trip[-1].departure - trip[-1].arrival >= LAYOVER or any(c.station == call.station for c in trip):
            yield trip
            trip = trip[-1:] * (trip[-1].station != call.station)
        trip.append(call)
    yield trip


def beside_the_line(scenario: BlockageScenario, name: str, trip: Sequence[Call]) -> Iterator[Train]:
    """A trip as a train that passes the stations between its stops. It breaks where no sections lead."""
    calls = [trip[0]]
    for here, there in pairwise(trip):
        way = _way(scenario, here.station, there.station)
        if not way:
            yield from [Train(name, "", tuple(calls))] * (len(calls) > 1)
            calls = []
        for at, station in enumerate(way[1:-1], start=1):
            time = here.departure + (there.arrival - here.departure) * at / (len(way) - 1)
            calls.append(Call(station, time, time, stop=False))
        calls.append(there)
    yield from [Train(name, "", tuple(calls))] * (len(calls) > 1)


def _way(scenario: BlockageScenario, origin: str, destination: str) -> Route:
    """That of the trains which the bus replaces, or else the shortest."""
    known, railway = _ways(scenario), scenario.railway
    if (origin, destination) not in known:
        way = railway.path(origin, destination)
        known[origin, destination] = way if all(ends in railway.sections for ends in pairwise(way)) else ()
    return known[origin, destination]


@remembered
def _ways(scenario: BlockageScenario) -> dict[tuple[str, str], Route]:
    served = {station for fleet in fleets_of(scenario) for station in fleet.stations}
    ways = [
        route[first : last + 1]
        for route in blocked_routes(scenario)
        for first, last in combinations([at for at, station in enumerate(route) if station in served], 2)
    ]
    ways.sort(key=lambda way: (not blocked_sections(scenario).isdisjoint(pairwise(way)), -len(way)))
    return {(way[0], way[-1]): way for way in ways}
