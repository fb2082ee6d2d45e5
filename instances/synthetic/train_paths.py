"""A conflict-free synthetic timetable, laid one train at a time into the gaps that the others leave."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from instances.clock import format_time
from instances.railway import Call


class Wish(NamedTuple):
    """A train to lay. `dwells` has an entry for each station between the ends, with None for a pass."""

    route: Sequence[str]
    departure: float
    runs: Sequence[float]  # for each section, at full speed
    dwells: Sequence[float | None]
    patience: float = 0  # how much longer it may stop, to be overtaken


class Timetable:
    """The trains laid so far. `settings` has `step`, `headway`, `brake` and `accelerate`."""

    def __init__(self, settings: Mapping[str, Any], tracks: Mapping[str, int]) -> None:
        self._settings, self._tracks = settings, tracks
        self._passages: dict[tuple[str, str], list[tuple[float, float]]] = {}
        self._stops: dict[tuple[str, bool], list[tuple[float, float]]] = {}
        self.rows: list[dict[str, Any]] = []

    def lay(self, train: str, wish: Wish, outward: bool = True) -> None:
        """Add a train at the first departure from the wished one at which it finds a way."""
        start = wish.departure
        while (calls := self._way(wish, [Call(wish.route[0], start, start)], outward)) is None:
            start += self._settings["step"]
        for here, there in pairwise(calls):
            self._passages.setdefault((here.station, there.station), []).append(
                (here.departure, there.arrival)
            )
        for call in calls[1:-1]:
            if call.stop:
                self._stops.setdefault((call.station, outward), []).append((call.arrival, call.departure))
        for station, arrival, departure, stop, *_ in calls:
            times = {"arrival": format_time(arrival), "departure": format_time(departure)}
            self.rows.append({"train": train, "station": station, **times, "stop": int(stop)})

    def _way(self, wish: Wish, calls: list[Call], outward: bool) -> list[Call] | None:
        """Complete a way, stopping no longer than it must."""
        at, here, settings = len(calls), calls[-1], self._settings
        if at == len(wish.route):
            return calls
        station, dwell = wish.route[at], [*wish.dwells, 0][at - 1]
        arrival = here.departure + wish.runs[at - 1]
        arrival += here.stop * settings["accelerate"] + (dwell is not None) * settings["brake"]
        for entry, exit_ in self._passages.get((here.station, station), ()):
            gaps = (here.departure - entry, arrival - exit_)
            if min(gaps) < settings["headway"] and max(gaps) > -settings["headway"]:
                return None
        if dwell is None or at + 1 == len(wish.route):
            return self._way(wish, [*calls, Call(station, arrival, arrival, dwell is not None)], outward)
        for wait in range(int(wish.patience / settings["step"]) + 1):
            departure = arrival + dwell + wait * settings["step"]
            stops = self._stops.get((station, outward), ())
            if sum(comes <= departure and arrival <= goes for comes, goes in stops) >= self._tracks[station]:
                break
            if way := self._way(wish, [*calls, Call(station, arrival, departure)], outward):
                return way
        return None
