"""Who is on a planned train, from whatever the railway knows of its passengers."""

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import accumulate, combinations, pairwise

import numpy as np

from instances.frozen import remembered
from instances.railway import Railway, Train

Ends = tuple[str, str]
Periods = list[tuple[float, float, float]]  # start, end and passengers


class Riders:
    """It holds no railway, so that it can be remembered for as long as its railway lives."""

    def __init__(self, railway: Railway) -> None:
        self._trains = [train for train in railway.trains.values() if not train.empty]
        self._loads, self._demand = railway.loads, railway.demand
        self._shares: dict[Ends, Mapping[str, float]] = {}
        self.has_on_board = any(train.on_board for train in self._trains)
        self.has_free_seats = any(train.free_seats for train in self._trains)
        has_boarding = any(call.boarding for train in self._trains for call in train.calls)
        tables = {"boardings": has_boarding, "loads": railway.loads, "demand": railway.demand}
        self.source = next((name for name, rows in tables.items() if rows), "")  # of `by_section`

    def by_section(self, train: Train) -> list[float]:
        """The passengers on each section of the train's way."""
        if train.empty or not self.source:
            return [0.0] * (len(train.calls) - 1)
        if self.source == "loads":
            return [self._entering[a.station, b.station, a.departure] for a, b in pairwise(train.calls)]
        changes = [0.0] * len(train.calls)
        for on, off, passengers in self._rides(train):
            changes[on] += passengers
            changes[off] -= passengers
        return list(accumulate(changes[:-1]))

    def aboard(self, train: Train, at: int) -> float:
        """The passengers on the section that begins at `calls[at]`."""
        if train.on_board and self.source != "boardings":
            return train.on_board
        loads = self.by_section(train)
        if train.on_board:  # beside boardings it is the peak, which few sections reach
            return train.on_board * (loads[at] / max(loads) if max(loads) else 1)
        return loads[at]

    def by_destination(self, train: Train, at: int) -> dict[str, int]:
        """Those who are `aboard`, by the stop at which they get off; evenly, where nothing says which."""
        weights: dict[str, float] = defaultdict(float)
        for on, off, passengers in sorted(self._rides(train), key=lambda ride: ride[1]):
            if on <= at < off:
                weights[train.calls[off].station] += passengers
        if not sum(weights.values()):
            weights = {call.station: 1 for call in train.calls[at + 1 :] if call.stop}
        scale = self.aboard(train, at) / (sum(weights.values()) or 1)
        totals = [round(total * scale) for total in accumulate(weights.values(), initial=0.0)]
        return {station: after - before for station, (before, after) in zip(weights, pairwise(totals))}

    def _rides(self, train: Train) -> Iterator[tuple[int, int, float]]:
        """The calls at which passengers get on and off, and how many. `boarding` overrules the demand."""
        stops = [at for at, call in enumerate(train.calls) if call.stop]
        wanted: dict[int, dict[int, float]] = defaultdict(dict)
        for on, off in combinations(stops, 2):
            wanted[on][off] = self._share(train.calls[on].station, train.calls[off].station).get(train.id, 0)
        for on, onward in wanted.items():
            if self.source == "boardings":
                total, boarding = sum(onward.values()), train.calls[on].boarding
                onward = {
                    off: boarding * (n / total if total else 1 / len(onward)) for off, n in onward.items()
                }
            yield from ((on, off, passengers) for off, passengers in onward.items())

    def _share(self, origin: str, destination: str) -> Mapping[str, float]:
        """By train, the journeys between two stations, if everybody takes the next one that serves both."""
        ends = origin, destination
        if ends in self._journeys and ends not in self._shares:
            there = self._stops[destination]
            direct = sorted(
                (time, train) for train, time in self._stops[origin].items() if there.get(train, -1) > time
            )
            start, end, passengers = np.array(self._journeys[ends]).T
            times = np.array([time for time, _ in direct])[:, None]
            come = np.clip((times - start) / (end - start), 0, 1) @ passengers
            self._shares[ends] = dict(zip((train for _, train in direct), np.diff(come, prepend=0).tolist()))
        return self._shares.get(ends, {})

    @cached_property
    def _journeys(self) -> Mapping[Ends, Periods]:
        periods: dict[Ends, Periods] = {}
        for origin, destination, start, end, passengers in self._demand:
            periods.setdefault((origin, destination), []).append((start, end, passengers))
        return periods

    @cached_property
    def _stops(self) -> Mapping[str, Mapping[str, float]]:
        stops: dict[str, dict[str, float]] = defaultdict(dict)
        for train in self._trains:
            for call in (call for call in train.calls if call.stop):
                stops[call.station].setdefault(train.id, call.departure)
        return stops

    @cached_property
    def _entering(self) -> Mapping[tuple[str, str, float], float]:
        """By section and time of entry, a train's passengers: an even share of its period's load."""
        entries: dict[Ends, list[float]] = defaultdict(list)
        for here, there in (section for train in self._trains for section in pairwise(train.calls)):
            insort(entries[here.station, there.station], here.departure)
        entering: dict[tuple[str, str, float], float] = defaultdict(float)
        for origin, destination, start, end, passengers in self._loads:
            times = entries[origin, destination]
            sharing = times[bisect_left(times, start) : bisect_left(times, end)]
            for time in set(sharing):
                entering[origin, destination, time] += passengers / len(sharing)
        return entering


@remembered
def riders_of(railway: Railway) -> Riders:
    return Riders(railway)
