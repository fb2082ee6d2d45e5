"""The simulated passengers of a plan: figures for the summary, lines for people, and tables."""

import math
from collections.abc import Iterator
from functools import cache, cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from evaluators.passengers.lost_time import lost_minutes
from evaluators.passengers.market import stretch_of
from evaluators.passengers.outcome import Loss, Outcome
from evaluators.verdict import Verdict
from graphs.passengers.rides import NONE
from heur.kinds import simple_plan
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.files.cells import show_number
from instances.files.tables import Output
from instances.plan import Plan
from instances.scenario import Scenario

FLOW_MINUTES, LOSS_MINUTES = 10, 15
LOSSES = ("origin", "name", "start", "end", "lost_minutes", "denied")
REROUTINGS = (
    *("origin", "destination", "start", "end", "original_itinerary", "alternative_itinerary"),
    *("passengers", "demand", "original_minutes", "alternative_minutes"),
)


class Passengers:
    """`figures` is `passengers` in the summary."""

    def __init__(self, scenario: Scenario, plan: Plan, verdict: Verdict) -> None:
        self._scenario, self._outcome = scenario, Outcome(scenario, plan)
        self.figures: dict[str, Any] = self._outcome.figures()
        if isinstance(scenario, BlockageScenario) and scenario.costs.denied:
            self.figures["denied_estimated"] = round(
                verdict.figures["parts"]["denied"] / scenario.costs.denied, 1
            )

    @cached_property
    def simple_lost_minutes(self) -> float:
        """The lost minutes under the simple rule's plan."""
        return lost_minutes(self._scenario, simple_plan(self._scenario))

    @cached_property
    def losses(self) -> list[Loss]:
        """By the station and the period in which passengers set out."""
        return self._outcome.losses_by_origin(LOSS_MINUTES)

    def lines(self) -> list[str]:
        figures = self.figures
        denied = f"{figures['denied'] - figures['denied_normal_day']:,} simulated"
        if "denied_estimated" in figures:
            by_journey = getattr(self._scenario, "passengers", "") == "journeys"
            denied += (
                f", {figures['denied_estimated']:,.0f} estimated{'' if by_journey else ' section by section'}"
            )
        return [
            "Passengers, simulated train by train"
            + " from assumed demand" * ("demand" in self._scenario.railway.assumed),
            f"  {figures['total']:,} journeys: {figures['arrived']:,} arrive, "
            f"and {figures['denied']:,} are denied.",
            f"  {figures['rerouted']:,} go another way and {figures['delayed']:,} arrive later; "
            f"the mean delay of all is {figures['mean_delay']:.2f} min.",
            f"  Denied beyond a normal day's {figures['denied_normal_day']:,}: {denied}.",
            f"  Lost minutes: {figures['lost_minutes']:,.0f}{self._where_most_is_lost()}.",
            *[f"  Others gain {figures['gained_minutes']:,.0f} minutes, which make up for none of that."]
            * (figures["gained_minutes"] >= 1),
        ]

    def _where_most_is_lost(self) -> str:
        worst = max(self.losses, key=lambda loss: loss.minutes, default=None)
        if worst is None:
            return ""
        station = self._scenario.railway.name(list(self._scenario.railway.stations)[worst.station])
        return (
            f"; the most, {worst.minutes:,.0f}, by those who set out from {station}, "
            f"{format_time(worst.start)}–{format_time(worst.start + LOSS_MINUTES)}"
        )

    def tables(self) -> dict[str, Output]:
        tables = {"reroutings": Output(REROUTINGS, list(self._reroutings()))}
        tables["lost_minutes"] = Output(LOSSES, list(self._loss_rows()))
        if isinstance(self._scenario, BlockageScenario):
            header = ("from", "to", "start", "end", "passengers", "normal_day")
            tables["flows"] = Output(header, list(self._flows(self._scenario)))
        return tables

    def _loss_rows(self) -> Iterator[tuple[object, ...]]:
        stations = list(self._scenario.railway.stations.values())
        for station, start, minutes, denied in self.losses:
            period = (format_time(start), format_time(start + LOSS_MINUTES))
            yield *stations[station][:2], *period, show_number(round(minutes, 2)), denied

    def _reroutings(self) -> Iterator[tuple[object, ...]]:
        demand, told = self._scenario.railway.demand, cache(self._told)
        for row in self._outcome.reroutings():
            origin, destination, start, end, wanted = demand[row.group]
            ways = (told(way) for way in (row.chosen, row.second_choice) if way != NONE)
            way = "; changed on the way to ".join(ways)
            minutes = (None if math.isnan(m) else show_number(round(m, 1)) for m in row[-2:])
            period = (format_time(start), format_time(end))
            yield (
                origin,
                destination,
                *period,
                told(row.original),
                way,
                row.passengers,
                show_number(wanted),
                *minutes,
            )

    def _told(self, itinerary: int) -> str:
        railway = self._scenario.railway
        market, names = self._outcome.market, list(map(railway.name, railway.stations))
        rides, itineraries, parts = market.network.rides, market.network.itineraries, []
        while itinerary != NONE:
            ride, itinerary = itineraries.ride[itinerary], itineraries.rest[itinerary]
            parts.append(
                f"{market.served_by[ride]} from {names[rides.origin[ride]]} "
                f"to {names[rides.destination[ride]]}"
            )
        return ", then ".join(parts)

    def _flows(self, scenario: BlockageScenario) -> Iterator[tuple[object, ...]]:
        numbers = {ends: number for number, ends in enumerate(scenario.railway.sections)}
        first_train = min((train.calls[0].departure for train in scenario.railway.trains.values()), default=0)
        for blockage in scenario.blocked:
            start = max(blockage.start, first_train - first_train % FLOW_MINUTES)
            bounds = np.append(np.arange(start, blockage.end, FLOW_MINUTES), blockage.end)
            for ends in stretch_of(scenario.railway, blockage):
                for period, *carried in zip(
                    pairwise(bounds.tolist()), *self._outcome.carried(numbers[ends], bounds)
                ):
                    yield *ends, *map(format_time, period), *map(int, carried)
