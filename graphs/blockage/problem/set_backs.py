"""Caught legs that end at a station on their way, and set back from it."""

from collections.abc import Iterator, Sequence
from functools import cache
from itertools import islice
from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Longs
from graphs.blockage.problem.day import NEVER, Day, calls_of, duration, section_km, steps, window_of
from graphs.blockage.problem.hops import Hop, open_ways, ways_from
from graphs.blockage.problem.late_units import set_back_from
from graphs.blockage.problem.timings import late_trips, listed_holds, timed_passages
from graphs.blockage.problem.trips import Runs, Trips, added_runs, end_to_end
from instances.blockage.scenario import BlockageScenario

SET_BACK_AFTER = (0, 2, 5, 10, 1, 3, 20, 7, 15, 30)  # minutes beyond the turn, the most useful first
MOST_WAYS_BACK = 2


class SetBack(NamedTuple):
    leg: int
    bounds: tuple[int, ...]  # as in `Holds`, up to the station where the train ends
    way: Hop
    departure: int


def set_backs_from(
    scenario: BlockageScenario, day: Day, places: list[tuple[int, tuple[int, ...]]], choices: int
) -> Iterator[SetBack]:
    """For each leg and its bounds up to a station: the ways back from there, each at so many times."""
    railway, legs = scenario.railway, day.legs
    kept = np.isin(legs.line, [n for n, line in enumerate(railway.lines) if line in scenario.keep_lines])
    places = [
        (leg, bounds)
        for leg, bounds in places
        if (legs.empty[leg] or not kept[leg])
        and day.timetable.due_in[legs.first[leg] + len(bounds)] >= steps(scenario, scenario.now)
    ]
    if not places:
        return
    holds, stations = listed_holds(places), list(railway.stations)
    arrivals = timed_passages(scenario, day, holds).leaves[np.cumsum(holds.counts) - 1].tolist()
    leaving = cache(lambda at, empty: list(ways_from(open_ways(scenario, empty), at, scenario.depots, empty)))
    waits = sorted(
        {duration(scenario, railway.settings.turn + minutes) for minutes in SET_BACK_AFTER[:choices]}
    )
    free, notice = set_back_from(scenario), duration(scenario, scenario.notice)
    for (leg, bounds), arrival in zip(places, arrivals):
        call = legs.first[leg] + len(bounds)
        if (soonest := max(int(free[call]), notice)) > 0:
            arrival = max(arrival, soonest - waits[0])
        here, ahead = (stations[at] for at in calls_of(railway).station[call : call + 2])
        for found in (leaving(here, False), leaving(here, True)):
            back = (
                w
                for w in found
                if w.stations[1] != ahead and w.compositions >> int(legs.composition[leg]) & 1
            )
            for way in islice(back, MOST_WAYS_BACK if choices >= len(SET_BACK_AFTER) else 1):
                departures = {
                    max(arrival + wait, 0) for wait in waits if arrival + wait < window_of(scenario)
                }
                yield from (SetBack(leg, bounds, way, departure) for departure in sorted(departures))


class Endings(NamedTuple):
    """The trips in which a caught leg ends early and sets back."""

    trip: Longs
    cancelled_from: Longs  # when it was to leave the station where it ends
    ready: Longs  # when it could set back,
    departure: Longs  # and when it does
    km_cancelled: Floats
    km_emergency: Floats


def set_back_trips(
    scenario: BlockageScenario, day: Day, legs: Trips, set_backs: Sequence[SetBack]
) -> tuple[Runs, Endings]:
    """Each ending with its set-back, as one more timing of the leg."""
    holds = listed_holds([(one.leg, one.bounds) for one in set_backs])
    trips, passages = late_trips(scenario, day, legs, holds)
    ways = {way: number for number, way in enumerate(dict.fromkeys(one.way for one in set_backs))}
    source, departure = np.array([(ways[s.way], s.departure) for s in set_backs], np.int64).reshape(-1, 2).T
    back = added_runs(scenario, list(ways), source, departure, trips.allowed)
    last = np.cumsum(holds.counts) - 1
    passages.held_from[last], passages.held_until[last] = trips.arrival, departure
    km = np.bincount(passages.trip, section_km(scenario.railway)[passages.resource], len(last))
    endings = Endings(
        np.arange(len(last)),
        day.timetable.due_in[day.legs.first[holds.leg] + holds.counts],
        trips.arrival + duration(scenario, scenario.railway.settings.turn),
        departure,
        (trips.km - km) * trips.carries,
        back.trips.km * back.trips.carries,
    )
    trips = trips._replace(
        destination=back.trips.destination,
        arrival=back.trips.arrival,
        km=km + back.trips.km,
        onward=np.full(len(last), NEVER),
        last_hold=np.maximum(departure, endings.cancelled_from),
    )
    passages = end_to_end([passages, back.passages])
    return Runs(trips, passages.take(np.argsort(passages.trip, kind="stable"))), endings
