"""A railway's passengers with their itineraries, and what they choose on a normal day or under a plan."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np

from evaluators.passengers.normal_day import habits_key, normal_day_of
from graphs.arrays import Ints
from graphs.passengers.changes import (
    change_service,
    changes_of,
    new_today,
    restrictions_of,
    room_for,
    walking_hours,
)
from graphs.passengers.choice import Network, choose_all
from graphs.passengers.itineraries import with_ways_round
from graphs.passengers.rides import with_walks
from graphs.passengers.service import NEVER, Service, with_closed_links
from instances.blockage.disruptions import Blockage
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.plan import Plan
from instances.railway import Railway
from instances.scenario import Scenario
from instances.travel import Travel

MOST_REMEMBERED = 4  # markets of one railway, as in a sweep over stretches


class Market:
    """It holds no railway, so that it can be remembered for as long as its railway lives."""

    def __init__(
        self, railway: Railway, travel: Travel, blocked: Collection[int], closed: Collection[str]
    ) -> None:
        self.step, self.normal_day = railway.settings.step, normal_day_of(railway, travel)
        (_, usual, habits, planned), self.travellers = self.normal_day.network, self.normal_day.travellers
        rides, self.served_by = with_walks(railway, closed)
        planned = with_closed_links(planned, int(rides.is_walk.sum()))
        numbers = [number for number, station in enumerate(railway.stations) if station in closed]
        itineraries = with_ways_round(usual, rides, travel, self.step, self.travellers.pair, blocked, numbers)
        self.network = Network(rides, itineraries, habits, planned)

    @property
    def normal_choice(self) -> Ints:
        return self.normal_day.choice

    def service(self, scenario: Scenario, plan: Plan) -> Service:
        """The plan's trains and buses."""
        rides, planned, changes = self.network.rides, self.network.planned, changes_of(scenario, plan)
        today = new_today(rides, planned, room_for(changes, planned), walking_hours(scenario, rides, planned))
        change_service(rides, planned, today, changes, round(scenario.now / self.step))
        return today.service

    def first_from(self, minutes: float) -> int:
        """The first traveller to set out at that time or later."""
        return self.normal_day.set_out_by(int(min(minutes / self.step, NEVER)))

    def choice(self, service: Service, start: float, end: float = np.inf) -> Ints:
        """Each traveller's itinerary, if those who set out from `start` to `end` know of the service."""
        chosen = self.normal_choice.copy()
        choose_all(
            self.network, service, self.travellers, self.first_from(start), self.first_from(end), chosen
        )
        return chosen


def travel_of(scenario: Scenario) -> Travel:
    return scenario.travel if isinstance(scenario, BlockageScenario) else Travel()


def market_of(scenario: Scenario) -> Market:
    """Built once for a railway, its `[travel]` keys, the blocked stretches and the closed stations."""
    railway, travel = scenario.railway, travel_of(scenario)
    blocked: set[tuple[str, str]] = set()
    if isinstance(scenario, BlockageScenario):
        blocked = {ends for blockage in scenario.blocked for ends in stretch_of(railway, blockage)}
    numbers = tuple(number for number, ends in enumerate(railway.sections) if ends in blocked)
    closed = frozenset(restrictions_of(scenario).closed)
    markets = _markets(railway)
    key = (habits_key(travel), numbers, closed)
    if key not in markets:
        if len(markets) == MOST_REMEMBERED:
            del markets[next(iter(markets))]
        markets[key] = Market(railway, travel, numbers, closed)
    return markets[key]


@remembered
def _markets(_: Railway) -> dict[object, Market]:
    return {}


def stretch_of(railway: Railway, blockage: Blockage) -> list[tuple[str, str]]:
    """The blocked sections: there, and unless it is `one_way`, back."""
    return [ends for way in blockage.ways for ends in pairwise(way) if ends in railway.sections]
