"""What becomes of the passengers under a plan, by simulation, beside a normal day."""

from typing import NamedTuple

import numpy as np

from evaluators.passengers.lost_time import simulator_of
from evaluators.passengers.market import market_of, travel_of
from graphs.arrays import Floats, Records, floats
from graphs.passengers.changes import changes_of
from graphs.passengers.rides import NONE
from graphs.passengers.service import NEVER
from instances.plan import Plan
from instances.scenario import Scenario


class Rerouting(NamedTuple):
    """Passengers of one group who arrived by another way than on a normal day."""

    group: int  # the row of the demand
    original: int  # itineraries
    chosen: int
    second_choice: int  # taken on the way, after setting out on `chosen`; or NONE
    passengers: int
    original_minutes: float  # on average; NaN if none of them arrives on a normal day
    minutes: float


class Loss(NamedTuple):
    """What those lose who set out from one station in one period."""

    station: int
    start: float
    minutes: float
    denied: int  # of those who arrive on a normal day


class Outcome:
    """`today` and `normal` have the journeys, on both days, of all for whom anything could be otherwise."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self.market, self._give_up = market_of(scenario), travel_of(scenario).give_up
        day = simulator_of(scenario).simulate(changes_of(scenario, plan))[1].day
        self.everybody, crowd = self.market.normal_day.journeys, day.crowd[: day.tally[0].travellers]
        self.today = today = crowd[np.argsort(crowd.number)]
        self.normal = normal = self.everybody[today.number]
        self.losses, self._sizes = self._losses(today, normal), self.market.travellers.size[today.number]
        self._passages, self._aboard = day.service.passages.copy(), day.aboard.copy()
        turned = (today.second_choice != NONE) & (today.second_choice != normal.second_choice)
        self._rerouted = (today.arrival != NEVER) & ((today.chosen != normal.chosen) | turned)
        self._denied = (today.arrival == NEVER).astype(int) - (normal.arrival == NEVER)

    def figures(self) -> dict[str, float]:
        """`mean_delay` is in minutes, over all who arrive both today and on a normal day."""
        today, normal, sizes, everybody = self.today, self.normal, self._sizes, self.market.travellers.size
        total, usually = int(everybody.sum()), int(everybody.sum(where=self.everybody.arrival == NEVER))
        denied = usually + int(self._denied @ sizes)
        late = np.where(
            (today.arrival == NEVER) | (normal.arrival == NEVER), 0, today.arrival - normal.arrival
        )
        compared = total - usually - int(sizes.sum(where=self._denied > 0))
        return {
            "total": total,
            "arrived": total - denied,
            "denied": denied,
            "rerouted": int(sizes.sum(where=self._rerouted)),
            "delayed": int(sizes.sum(where=late > 0)),
            "mean_delay": round(float((late * sizes).sum()) * self.market.step / max(compared, 1), 3) + 0.0,
            "denied_normal_day": usually,
            "lost_minutes": round(float(self.losses.sum()), 2) + 0.0,
            "gained_minutes": round(float(self._losses(normal, today).sum()), 2) + 0.0,
        }

    def reroutings(self) -> list[Rerouting]:
        today, normal = self.today[self._rerouted], self.normal[self._rerouted]
        start, _, group, size = (values[today.number] for values in self.market.travellers)
        keys = np.stack((group, normal.chosen, today.chosen, today.second_choice), axis=1)
        kinds, kind = np.unique(keys, axis=0, return_inverse=True)

        def total(weights: np.ndarray) -> np.ndarray:
            return np.bincount(kind.ravel(), weights, len(kinds))

        def minutes(arrival: np.ndarray) -> list[float]:
            counted = size * (arrival != NEVER)
            with np.errstate(invalid="ignore"):
                return (total(counted * (arrival - start)) / total(counted) * self.market.step).tolist()

        figures = zip(total(size).astype(int).tolist(), minutes(normal.arrival), minutes(today.arrival))
        return [Rerouting._make((*key, *more)) for key, more in zip(kinds.tolist(), figures)]

    def losses_by_origin(self, period: float) -> list[Loss]:
        """In order of time and then of station, wherever anybody loses."""
        who, stations = np.flatnonzero(self.losses), self.market.network.itineraries.stations
        start, pair = self.today.start[who], self.today.pair[who]
        keys = (start * self.market.step // period).astype(np.int64) * stations + pair % stations
        cells, cell = np.unique(keys, return_inverse=True)
        amounts = self.losses, self._denied * self._sizes
        totals = (np.bincount(cell, each[who], len(cells)).tolist() for each in amounts)
        return [
            Loss(key % stations, key // stations * period, minutes, round(number))
            for key, minutes, number in zip(cells.tolist(), *totals)
        ]

    def carried(self, section: int, bounds: Floats) -> tuple[Floats, Floats]:
        """Who enters a section between each two of `bounds` (minutes): today, and on a normal day."""

        def entering(aboard: Floats) -> Floats:
            passages = self._passages[: len(aboard)]
            here = (passages.section == section) & ~passages.is_bus
            period = np.searchsorted(bounds, passages.departure[here] * self.market.step, "right")
            return np.bincount(period, aboard[here], len(bounds) + 1)[1:-1].astype(float)

        usual = entering(self.market.normal_day.usual.aboard)
        return usual + entering(self._aboard), usual

    def _losses(self, one: Records, other: Records) -> Floats:
        """The minutes that each traveller loses on one day against the other; 0 if he gains."""
        step, deadline = self.market.step, self.market.network.habits.deadline
        denied = self._give_up + (one.patience - deadline).clip(0) * step
        each = np.where(one.arrival == NEVER, denied, (one.arrival - other.arrival).clip(0) * step)
        return floats(each * (other.arrival != NEVER) * self.market.travellers.size[one.number])
