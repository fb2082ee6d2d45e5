"""The fewest minutes that passengers can lose to a closure, whatever the plan.

Each has a train of his own, which leaves when he sets out, never stops, and runs as fast as any can. He
still has to go round the closed stretch, or wait for it to open, or give up.
"""

import numpy as np

from evaluators.passengers.market import stretch_of
from evaluators.passengers.normal_day import normal_day_of
from graphs.arrays import Floats, Longs, floats
from graphs.blockage.problem.day import calls_of, names_of, section_ends
from graphs.passengers.service import NEVER
from instances.blockage.disruptions import Blockage
from instances.blockage.scenario import BlockageScenario
from instances.railway import Railway

Pairs = tuple[Longs, Longs]  # each traveller's origin and destination


def least_lost_minutes(scenario: BlockageScenario) -> float:
    """0 where buses, walks round a closed station or exempt trains might take people across."""
    closures = [one for one in scenario.blockage if not one.tracks_left and one.end > scenario.now]
    has_other_ways = scenario.buses or scenario.closed_station or scenario.caught == "exempt"
    if has_other_ways or not (closures and scenario.railway.demand):
        return 0.0
    step, last = scenario.railway.settings.step, min(max(one.end for one in closures), scenario.end_of_day)
    day = normal_day_of(scenario.railway, scenario.travel)
    people = day.journeys[: day.set_out_by(round(last / step))]
    people = people[(people.arrival != NEVER) & (people.arrival * step > scenario.now)]
    destination, origin = np.divmod(people.pair, len(scenario.railway.stations))
    soonest = [_soonest(scenario, one, (origin, destination), people.start * step) for one in closures]
    lost = (np.max(soonest, axis=0) - people.arrival * step).clip(0, scenario.travel.give_up)
    return float(lost @ people.party)


def _soonest(scenario: BlockageScenario, closure: Blockage, pair: Pairs, start: Floats) -> Floats:
    """When each traveller could arrive, were this the only closure."""
    numbers, (origin, destination) = names_of(scenario.railway).stations, pair
    near, far = np.array([[numbers[end] for end in ends] for ends in stretch_of(scenario.railway, closure)]).T
    trains, links = _quickest(scenario.railway, scenario.skip_stops)
    direct, crossing = _shortest(np.minimum(trains, links)), trains[near, far]
    trains[near, far] = np.inf
    around = _shortest(np.minimum(trains, links))
    is_in_time = start + around[:, near].min(axis=1)[origin] < max(closure.start, scenario.now)
    reopened = closure.end + (crossing[:, None] + direct[far]).min(axis=0)[destination]
    through = np.maximum(start + direct[pair], np.where(is_in_time, 0, reopened))
    # A train that is inside at `now` may leave at any time, and pick up on its way.
    for inner in map(numbers.__getitem__, closure.stations[1:-1]):
        through = np.minimum(through, start + around[origin, inner] + direct[inner, destination])
    return np.asarray(np.minimum(start + around[pair], through))


def _quickest(railway: Railway, may_skip: bool) -> tuple[Floats, Floats]:
    """[stations, stations] the least minutes over a section, and by a link; infinite where there is none."""
    calls, numbers = calls_of(railway), names_of(railway).stations
    runs, leaves = floats([section.run for section in railway.sections.values()]), calls.section >= 0
    planned = np.fmin(np.roll(calls.arrival, -1) - calls.departure, calls.min_run)
    planned = (planned - may_skip * (railway.settings.brake + railway.settings.accelerate)).clip(0)
    np.minimum.at(runs, calls.section[leaves], planned[leaves])
    trains, links = np.full((2, len(numbers), len(numbers)), np.inf)
    trains[tuple(section_ends(railway).T)] = runs
    for link in railway.links:
        ends = numbers[link.origin], numbers[link.destination]
        links[ends] = min(links[ends], link.minutes)
    return trains, links


def _shortest(minutes: Floats) -> Floats:
    """The shortest paths between all stations, by Floyd and Warshall's method."""
    np.fill_diagonal(minutes, 0)
    for via in range(len(minutes)):
        np.minimum(minutes, minutes[:, via, None] + minutes[via], out=minutes)
    return minutes
