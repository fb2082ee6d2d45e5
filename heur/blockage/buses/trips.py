"""The trips that replacement buses might make: routes over a stretch, stops, and departures."""

import math
from collections.abc import Iterator
from itertools import combinations, pairwise

from instances.blockage.buses import Fleet, Route, blocked_routes, blocked_sections
from instances.blockage.scenario import BlockageScenario
from instances.clock import round_down, round_up
from instances.plan import Plan
from instances.railway import Call
from instances.roads import road_minutes

Trip = tuple[Call, ...]

MOST_ROUTES, MOST_DEPARTURES = 16, 40  # of a fleet; and of a route, beside those that meet trains
EVERY, DWELL = 4, 1  # minutes between departures; and at a stop on the way


def candidate_trips(scenario: BlockageScenario, plan: Plan, fleet: Fleet) -> list[list[Trip]]:
    """For each route its trips in order: at even intervals, and to meet each train that ends at its start."""
    railway, step = scenario.railway, scenario.railway.settings.step
    walk = round_up(scenario.travel.change_minutes, step)
    closures = (*scenario.blocked, *scenario.closed_station)
    start = max(fleet.ready, scenario.latest_now, min((one.start for one in closures), default=0))
    end = min(max((one.end for one in closures), default=0), scenario.recover_by, railway.span[1])
    every = round_up(max(EVERY, (end - start) / MOST_DEPARTURES), step)
    even = {start + number * every for number in range(math.ceil((end - start) / every))}
    ends = [train.calls[-1] for train in plan.trains if not train.empty]
    found = []
    for stops in _routes(scenario, fleet):
        meeting = sorted({call.arrival + walk for call in ends if call.station == stops[0]})
        meeting = [time for time in meeting if start <= time < end]
        times = sorted({*even, *meeting[:: len(meeting) // MOST_DEPARTURES + 1]})
        drives = [road_minutes(railway, *way) for way in pairwise(stops)]
        found.append([tuple(_calls(stops, drives, time, round_down(DWELL, step))) for time in times])
    return [trips for trips in found if trips]


def _routes(scenario: BlockageScenario, fleet: Fleet) -> list[Route]:
    """Between the stations where trains may end, express or calling at all; the longest first."""
    blocked, routes = blocked_sections(scenario), set()
    ends = {*scenario.depots, *(b.stations[at] for b in scenario.blocked for at in (0, -1))}
    ends |= {end for way in blocked if not scenario.restrictions.closed.keys().isdisjoint(way) for end in way}
    for route in blocked_routes(scenario):
        served = [at for at, station in enumerate(route) if station in fleet.stations]
        termini = [at for at in served if route[at] in ends or at in (served[0], served[-1])]
        for first, last in combinations(termini, 2):
            way = route[first : last + 1]
            if (hit := sum(section in blocked for section in pairwise(way))) and len(set(way)) == len(way):
                stops = tuple(station for station in way if station in fleet.stations)
                routes |= {(-hit, len(way), stops), (-hit, len(way), (way[0], way[-1]))}
    return list(dict.fromkeys(stops for *_, stops in sorted(routes)))[:MOST_ROUTES]


def _calls(stops: Route, drives: list[float], time: float, dwell: float) -> Iterator[Call]:
    yield Call(stops[0], time, time)
    for station, minutes in zip(stops[1:], drives):
        arrival = time + minutes
        time = arrival + dwell * (station != stops[-1])
        yield Call(station, arrival, time)
