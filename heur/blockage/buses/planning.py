"""Planning replacement buses for a plan of the trains.

Duties are chosen greedily, for a few buses at a time: each is the chain of trips that saves the most, less
the bus's hours. What a trip saves comes from the estimate of lost minutes. It is worked out again only when
the trip is about to be chosen, since more buses seldom make it greater.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evaluators.blockage.checker.buses import bus_findings, bus_hours
from evaluators.passengers.difference import lost_steps
from evaluators.passengers.lost_time import lost_minutes, simulator_of
from graphs.arrays import spans
from graphs.passengers.buses import trip_passages
from graphs.passengers.changes import changes_of, listed, room_for
from graphs.passengers.rides import NONE
from heur.blockage.buses.trips import Trip, candidate_trips
from instances.blockage.buses import LAYOVER, Fleet, bus_names, fleet_numbers, fleets_of, trips_of
from instances.blockage.scenario import BlockageScenario
from instances.plan import Bus, Plan
from instances.railway import Call
from instances.recovery import Recovery, plan_of

EFFORT = 400  # estimates in all; a fixed number, so that plans repeat
SAMPLE = 400  # about the travellers that each simulates
BATCHES = 8  # in which a fleet is sent
FIRST_LOOK = 1 / 2  # the share of the effort that may go into valuing trips before any is chosen


class _Duty(NamedTuple):
    trips: tuple[int, ...]
    since: float | None  # when the bus ends what it has already begun; None for one that has not been out


def plan_buses(scenario: BlockageScenario, trains: Plan | Recovery) -> tuple[Bus, ...]:
    """The buses for these trains, in the place of any that they have. Each pays for itself, by the estimate.

    In a replan they begin with what the buses have done, so every plan of a replan needs them.
    """
    plan = plan_of(scenario, trains) if isinstance(trains, Recovery) else trains
    plan = replace(plan, buses=buses_under_way(scenario))
    if not (scenario.buses and scenario.costs.lost_time and scenario.railway.demand):
        return plan.buses
    fleets = fleets_of(scenario)
    for number, (fleet, names) in enumerate(zip(fleets, bus_names(scenario))):
        own = [bus for bus, n in zip(plan.buses, fleet_numbers(scenario, plan.buses)) if n == number]
        unused = [name for name in names if all(bus.id != name for bus in plan.buses)]
        if fleet.size and (routes := candidate_trips(scenario, plan, fleet)):
            planner = _Planner(scenario, plan, fleet, routes, EFFORT // len(fleets))
            sent = planner.buses(own, unused[: fleet.size - len(own)])
            plan = replace(plan, buses=tuple({bus.id: bus for bus in (*plan.buses, *sent)}.values()))
    if scenario.past is not None and scenario.past.plan.buses:
        earlier = replace(plan, buses=scenario.past.plan.buses)
        still_run = not any(bus_findings(scenario, earlier))
        if still_run and _total(scenario, earlier) <= _total(scenario, plan) + scenario.order_change:
            return earlier.buses
    return plan.buses


def buses_under_way(scenario: BlockageScenario) -> tuple[Bus, ...]:
    """In a replan, the buses that have been out, each to the end of the last trip that it has begun."""
    kept = []
    for bus in scenario.past.plan.buses if scenario.past else ():
        if begun := [trip for trip in trips_of(bus) if trip[0].departure < scenario.latest_now]:
            end = begun[-1][-1]
            kept.append(Bus(bus.id, (*(call for call in bus.calls if call.arrival < end.arrival), end)))
    return tuple(kept)


def _total(scenario: BlockageScenario, plan: Plan) -> float:
    costs = scenario.costs
    return costs.lost_time * lost_minutes(scenario, plan) + costs.bus * bus_hours(plan)


class _Planner:
    """One fleet's buses, beside those that the plan has already. Values are money for one bus."""

    def __init__(
        self, scenario: BlockageScenario, plan: Plan, fleet: Fleet, routes: list[list[Trip]], effort: int
    ) -> None:
        self.fleet, self.effort = fleet, effort
        self.price, self.wage = scenario.costs.lost_time, scenario.costs.bus / 60
        self.trips = [trip for trips in routes for trip in trips]
        self.route = np.repeat(np.arange(len(routes)), [len(trips) for trips in routes])
        self.passages = trip_passages(scenario, [(trip, 0) for trip in self.trips])
        self.first = np.flatnonzero(np.append(True, self.passages.onward == NONE))
        simulator, trains = simulator_of(scenario), changes_of(scenario, plan)
        self.fixed, self.step = trains.counts[0].passages, simulator.market.step
        self.changes = listed([trains.passages, self.passages], trains.withdrawn)
        one_in = max(simulator.simulate(trains)[1].day.tally[0].travellers / SAMPLE, 1)
        self.sample = simulator.sample(room_for(self.changes, simulator.market.network.planned), one_in)
        # A bus is free for its next trip after a layover, and arrivals come before departures.
        self.events = sorted(
            [(trip[0].departure, True, trip[0].station, n) for n, trip in enumerate(self.trips)]
            + [(trip[-1].arrival + LAYOVER, False, trip[-1].station, n) for n, trip in enumerate(self.trips)]
        )
        self.running: Counter[int] = Counter()
        self.lost = self._lost(self.running)
        self.batch = math.ceil(fleet.size / BATCHES)
        self.value, self.fresh = [0.0] * len(self.trips), set[int]()
        stride = math.ceil(len(self.trips) * (effort - self.effort) / (FIRST_LOOK * effort))
        for trip in range(len(self.trips)):
            if (trip - np.searchsorted(self.route, self.route[trip])) % stride == 0:
                self._value(trip, self.batch, stride - 1)

    def buses(self, under_way: Sequence[Bus], names: Sequence[str]) -> list[Bus]:
        """The buses that get trips: of those that are under way, and of the new ones with these names."""
        pools: dict[Call | None, list[Bus]] = defaultdict(list)
        for bus in under_way:
            pools[bus.calls[-1]].append(bus)
        pools[None] = [Bus(name, ()) for name in names]
        duties = {start: self._send(len(pool), start) for start, pool in pools.items()}
        for some in duties.values():
            self._prune(some)
        return [
            self._driving(bus, duty)
            for start, pool in pools.items()
            for bus, duty in zip(
                pool, sorted(duties[start], key=lambda d: self.trips[d.trips[0]][0].departure)
            )
        ]

    def _send(self, count: int, start: Call | None) -> list[_Duty]:
        duties: list[_Duty] = []
        batch = self.batch
        while len(duties) < count:
            size = min(batch, count - len(duties))
            allowed = self.effort * (1 - batch / (count - len(duties) + batch))
            duty = self._best_duty(start)
            while self.effort > max(allowed, 0) and (stale := set(duty.trips) - self.fresh):
                for trip in sorted(stale):
                    self._value(trip, size, 1)
                duty = self._best_duty(start)
            if not duty.trips:
                break
            if self._try(Counter(duty.trips * size), size * self._hours_cost(duty)):
                duties += [duty] * size
            elif size > 1:
                batch = size // 2
            elif self.effort <= 0:
                break
            else:
                for trip in duty.trips:  # they take one another's passengers
                    self.value[trip] /= 2
        return duties

    def _prune(self, duties: list[_Duty]) -> None:
        """Later buses may have made a whole duty needless, or its first or last trip."""
        tried = set()
        while (duty := next((one for one in duties if one not in tried), None)) is not None:
            tried.add(duty)
            shorter = [(), duty.trips[:-1], duty.trips[1:] if duty.since is None else ()]
            for rest in (duty._replace(trips=trips) for trips in dict.fromkeys(shorter)):
                change = Counter(rest.trips)
                change.subtract(duty.trips)
                while duty in duties and self._try(change, self._hours_cost(rest) - self._hours_cost(duty)):
                    duties.remove(duty)
                    duties += [rest] * bool(rest.trips)

    def _best_duty(self, start: Call | None) -> _Duty:
        """The longest path through the trips, from anywhere or from the end of what a bus has begun."""
        idle: dict[
            str, tuple[float, tuple[int, ...]]
        ] = {}  # by station: the gain before the wage since 00:00
        after: dict[int, tuple[float, tuple[int, ...]]] = {}
        best: tuple[float, tuple[int, ...]] = (0.0, ())
        for time, departs, station, trip in self.events:
            if departs:
                ways = [idle[station]] if station in idle else []
                if start is None:
                    ways.append((self.wage * time, ()))
                elif start.station == station and start.arrival + LAYOVER <= time:
                    ways.append((self.wage * start.arrival, ()))
                if ways:
                    gain, trips = max(ways)
                    after[trip] = (gain + self.value[trip], (*trips, trip))
            elif trip in after:
                idle[station] = max(after[trip], idle.get(station, after[trip]))
                best = max(best, (after[trip][0] - self.wage * (time - LAYOVER), after[trip][1]))
        return _Duty(best[1] if best[0] > 0 else (), None if start is None else start.arrival)

    def _value(self, trip: int, buses: int, reach: int) -> None:
        """Value a trip, and take that for its route's trips within `reach` until they are valued too."""
        value = self.price * (self.lost - self._lost(self.running + Counter({trip: buses}))) / buses
        self.fresh.add(trip)
        self.value[trip] = value
        for other in range(max(trip - 1, 0), min(trip + reach + 1, len(self.trips))):
            if other not in self.fresh and self.route[other] == self.route[trip]:
                self.value[other] = value

    def _try(self, change: Counter[int], cost: float) -> bool:
        """Add buses to trips or take them off, if that pays."""
        running = self.running + change
        lost = self._lost(running)
        if self.price * (self.lost - lost) <= cost:
            return False
        self.running, self.lost, self.fresh = running, lost, set()
        return True

    def _lost(self, running: Counter[int]) -> float:
        trips, counts = np.array([*running.items()], np.int64).reshape(-1, 2).T
        lengths = np.diff(self.first)[trips]
        self.changes.counts[0].passages = end = self.fixed + lengths.sum()
        buses = self.changes.passages[self.fixed : end]
        buses[:] = self.passages[spans(self.first[trips], lengths)]
        buses.seats, self.effort = np.repeat(self.fleet.capacity * counts, lengths), self.effort - 1
        return self.step * lost_steps(self.sample, self.changes)

    def _hours_cost(self, duty: _Duty) -> float:
        if not duty.trips:
            return 0.0
        since = self.trips[duty.trips[0]][0].departure if duty.since is None else duty.since
        return self.wage * (self.trips[duty.trips[-1]][-1].arrival - since)

    def _driving(self, bus: Bus, duty: _Duty) -> Bus:
        calls = list(bus.calls)
        for first, *further in (self.trips[trip] for trip in duty.trips):
            calls[-1:] = [calls[-1]._replace(departure=first.departure) if calls else first, *further]
        return Bus(bus.id, tuple(calls))
