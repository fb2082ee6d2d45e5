"""Itineraries and the choice of trains, against slow twins."""

import math
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

from evaluators.passengers.market import market_of, stretch_of
from graphs.passengers.choice import follow
from graphs.passengers.itineraries import usual_itineraries
from graphs.passengers.rides import NONE
from graphs.passengers.service import NEVER
from heur.blockage.simple_rule import simple_plan_of
from instances.synthetic.blockages import random_blockage

FEATURES = ["ring", "links", "express", "dwell", "empty_runs"]


def stations_of(rides, ride):
    way = [rides.origin[ride]]
    while rides.tail[ride] != NONE:
        ride = rides.tail[ride]
        way.append(rides.origin[ride])
    return [*way, rides.destination[ride]]


def rides_in(itineraries, itinerary):
    while itinerary != NONE:
        yield itineraries.ride[itinerary]
        itinerary = itineraries.rest[itinerary]


def every_itinerary(rides, origin, goal, seen=()):
    if origin == goal:
        yield ()
        return
    for ride in (
        r for r in range(len(rides.origin)) if rides.origin[r] == origin and rides.waiting[r] < math.inf
    ):
        way = stations_of(rides, ride)
        if set(way[1:]).isdisjoint(seen):
            yield from ((ride, *rest) for rest in every_itinerary(rides, way[-1], goal, (*seen, *way)))


@pytest.mark.parametrize("seed", range(3))
def test_the_best_itinerary_is_offered_and_so_is_the_best_round_the_blockage(seed):
    scenario = random_blockage(seed, features=FEATURES)
    rides, itineraries, *_ = market_of(scenario).network
    sections = list(scenario.railway.sections)
    names, blocked = list(scenario.railway.stations), set(stretch_of(scenario.railway, scenario.blockage[0]))
    assert blocked <= set(sections)

    def minutes(way):
        return sum(rides.riding[r] + rides.waiting[r] + 2 * scenario.travel.change_minutes for r in way)

    @cache
    def hits(ride):
        return rides.section[ride] != NONE and not blocked.isdisjoint(
            pairwise(names[s] for s in stations_of(rides, ride))
        )

    for pair in range(seed, len(names) ** 2, 7):
        goal, origin = divmod(pair, len(names))
        numbers = itineraries.offered[itineraries.first[pair] : itineraries.first[pair + 1]]
        offered = [tuple(rides_in(itineraries, number)) for number in numbers]
        every = [way for way in every_itinerary(rides, origin, goal) if way]
        assert set(offered) <= set(every) and len(set(itineraries.mark[numbers])) == len(offered)
        for wanted in (bool, lambda way: not any(map(hits, way))):
            least = [min(map(minutes, filter(wanted, ways)), default=0) for ways in (offered, every)]
            assert least[0] == pytest.approx(least[1])


def soonest_arrival(trains, way, time):
    """Take any train along the way, and leave it at the last stop on the way."""
    if len(way) == 1:
        return time
    soonest = NEVER
    for calls in trains:
        for first in (
            i for i, c in enumerate(calls) if c.station == way[0] and c.stop and c.departure >= time
        ):
            along = next((n for n, (c, s) in enumerate(zip(calls[first:], way)) if c.station != s), len(way))
            stops = [n for n, call in enumerate(calls[first : first + along]) if n and call.stop]
            if stops:
                soonest = min(
                    soonest, soonest_arrival(trains, way[stops[-1] :], calls[first + stops[-1]].arrival)
                )
    return soonest


@pytest.mark.parametrize("seed", range(3))
def test_a_ride_takes_the_trains_that_end_it_soonest(seed):
    scenario = random_blockage(seed, features=FEATURES)
    network, plan, names = (
        market_of(scenario).network,
        simple_plan_of(scenario),
        list(scenario.railway.stations),
    )
    service = market_of(scenario).service(scenario.replace(now="00:00"), plan)
    trains = [train.calls for train in plan.trains if not train.empty]
    for ride in (
        ride for ride in range(0, len(network.rides.origin), 2) if network.rides.section[ride] != NONE
    ):
        way = [names[station] for station in stations_of(network.rides, ride)]
        for time in (int(scenario.now) - 5, int(scenario.now) + 12, 590):
            assert follow(network, service, ride, NONE, time)[1] == soonest_arrival(trains, way, time)


@pytest.mark.parametrize("seed", range(3))
def test_a_search_that_stops_early_offers_the_same_on_the_way_of_its_pairs(seed, monkeypatch):
    scenario = random_blockage(seed, features=FEATURES)
    rides, stations = market_of(scenario).network.rides, len(scenario.railway.stations)
    travel, pairs = scenario.travel.model_copy(update={"detour": 5}), np.arange(seed, stations**2, 11)
    whole = usual_itineraries(rides, stations, travel, 1, pairs)
    monkeypatch.setattr("graphs.passengers.itineraries.ALL_PAIRS_UP_TO", 0)
    early = usual_itineraries(rides, stations, travel, 1, pairs)

    def offered(found, pair):
        return [tuple(rides_in(found, n)) for n in found.offered[found.first[pair] : found.first[pair + 1]]]

    assert len(early.ride) < len(whole.ride)
    for pair in pairs:
        passed = {s for way in offered(whole, pair) for ride in way for s in stations_of(rides, ride)}
        for onward in (pair, *(pair - pair % stations + station for station in passed)):
            assert offered(early, onward) == offered(whole, onward)
