"""A railway's passengers with their itineraries, and what they choose on a normal day or under a plan."""

from collections.abc import Collection
from itertools import pairwise

import numpy as np

from evaluators.passengers.history import History
from evaluators.passengers.normal_day import NormalDay
from graphs.arrays import Ints
from graphs.passengers.changes import (
    change_service,
    changes_of,
    new_today,
    restrictions_of,
    room_for,
    walking_hours,
)
from graphs.passengers.choice import Network, choose_all, habits_of
from graphs.passengers.itineraries import itineraries_of
from graphs.passengers.passages import planned_passages
from graphs.passengers.rides import rides_of, usual_rides
from graphs.passengers.service import NEVER, Service, planned_service
from graphs.passengers.travellers import travellers_of
from instances.blockage.scenario import Blockage, BlockageScenario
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
        self.step = step = railway.settings.step
        rides, self.served_by = rides_of(railway, closed) if closed else usual_rides(railway)
        numbers = [number for number, station in enumerate(railway.stations) if station in closed]
        self.travellers = travellers_of(railway)
        itineraries = itineraries_of(
            rides, len(railway.stations), travel, step, blocked, self.travellers.pair, numbers
        )
        planned = planned_service(rides, planned_passages(railway), len(railway.sections))
        self.network = Network(rides, itineraries, habits_of(travel, step), planned)
        self.normal_day = NormalDay(self.network, self.travellers)
        self.histories: dict[
            tuple[int, int, int, bytes], History
        ] = {}  # the last few: by now, period and walks

    @property
    def normal_choice(self) -> Ints:
        return self.normal_day.choice(len(self.travellers.start))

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
        blocked = {ends for blockage in scenario.blockage for ends in stretch_of(railway, blockage)}
    numbers = tuple(number for number, ends in enumerate(railway.sections) if ends in blocked)
    closed = frozenset(restrictions_of(scenario).closed)
    markets = _markets(railway)
    key = (travel.model_dump_json(exclude={"give_up", "period", "recapture", "settle"}), numbers, closed)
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
