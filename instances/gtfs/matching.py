"""Which published trip a TripDescriptor means."""

import datetime
from collections import defaultdict
from collections.abc import Container
from typing import Any

from instances.clock import DAY, format_time
from instances.files.cells import one_line
from instances.gtfs.fields import time_of
from instances.gtfs.model import ServiceDay, Trip
from instances.realtime import STALE, UNMATCHED

NEAR = 30  # minutes from a run with only a headway within which a start_time can mean it
STILL_RUNNING = 180  # minutes after its planned end in which a trip of last night may be meant


class Unused(Exception):
    """An update is passed over. The arguments are its outcome, and the cause."""


class Matcher:
    def __init__(self, day: ServiceDay, now: float) -> None:
        self._day, self._now = day, now
        self.by_id: dict[str, list[str]] = defaultdict(list)
        self._by_route: dict[str, list[str]] = defaultdict(list)
        for key, trip in day.trips.items():
            self.by_id[trip.id].append(key)
            self._by_route[trip.route].append(key)

    def match(self, descriptor: Any, taken: Container[str]) -> str:
        """A trip's key: by its id, or else by route, direction and start. Raises Unused.

        Of runs that only have a headway, one that is not `taken` is preferred.
        """
        trips, start = self._day.trips, start_of(descriptor)
        keys = self.by_id.get(descriptor.trip_id, [])
        if by_start := not keys and start is not None:
            way = descriptor.direction_id if descriptor.HasField("direction_id") else None
            keys = [key for key in self._by_route[descriptor.route_id] if way in (None, trips[key].direction)]
        if not keys:
            raise Unused(UNMATCHED, f"the railway has no such trip on {self._day.date}")
        is_cancelled = descriptor.schedule_relationship in (descriptor.CANCELED, descriptor.DELETED)
        if descriptor.start_date:
            keys = self._dated(keys, str(descriptor.start_date), is_cancelled)
        if start is not None and (by_start or self._are_of_one_day(keys) or not trips[keys[0]].exact):
            keys = self._starting(keys, start, taken)
        if self._are_of_one_day(keys):
            raise Unused(UNMATCHED, "several trips fit; it needs a trip_id and a start_time")
        key = min(keys, key=lambda key: abs(trips[key].times[0].departure - self._now))
        first, last = trips[key].times[0].departure, trips[key].times[-1].arrival
        is_last_nights = first - STILL_RUNNING > self._now < last - DAY + STILL_RUNNING
        if is_last_nights and not (is_cancelled and descriptor.start_date):
            raise Unused(UNMATCHED, "it is of last night's trip, which is not in the railway's day")
        return key

    def _are_of_one_day(self, keys: list[str]) -> bool:
        """Whether any two are."""
        return len({self._day.trips[key].days_before for key in keys}) < len(keys)

    def _dated(self, keys: list[str], date: str, is_cancelled: bool) -> list[str]:
        """Some feeds give the calendar's date for a trip that starts after midnight.

        A cancellation may come a day ahead, so it goes by the service day where both readings fit.
        """

        def after(days: float) -> str:
            return f"{self._day.date + datetime.timedelta(days):%Y%m%d}"

        trips = self._day.trips
        by_service = [key for key in keys if after(-trips[key].days_before) == date]
        by_calendar = [key for key in keys if after(trips[key].times[0].due[1] // DAY) == date]
        found = by_service if is_cancelled and by_service else list(dict.fromkeys(by_service + by_calendar))
        if not found:
            raise Unused(STALE, f"of the day {one_line(date)}, not of {self._day.date}")
        return found

    def _starting(self, keys: list[str], start: float, taken: Container[str]) -> list[str]:
        """The runs with this start_time. Of those that only have a headway, the nearest fits."""
        trips = self._day.trips
        off = {key: abs(start_shift(trips[key], start)) for key in keys}
        if same := [key for key in keys if off[key] < 0.5 / 60]:
            return same
        loose = [key for key in keys if not trips[key].exact and off[key] <= NEAR]
        if not loose:
            raise Unused(UNMATCHED, f"no such trip starts at {format_time(start)}")
        far = {key: abs(trips[key].times[0].departure - self._now) > DAY / 2 for key in loose}
        return [min(loose, key=lambda key: (far[key], key in taken, off[key]))]


def start_shift(trip: Trip, start: float) -> float:
    """How much later than a trip's own a start_time is, be it given as 24:10 or as 00:10."""
    own = trip.times[0].departure if trip.start is None else trip.start
    return (start - own + DAY / 2) % DAY - DAY / 2


def start_of(descriptor: Any) -> float | None:
    try:
        return time_of("start_time", str(descriptor.start_time))
    except ValueError:
        return None
