"""Trip updates, read as the GTFS-Realtime reference has it: how late each trip is at each of its stops."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from instances.clock import DAY, format_time
from instances.files.cells import one_line
from instances.gtfs.matching import Matcher, Unused, start_of, start_shift
from instances.gtfs.messages import seconds_of
from instances.gtfs.model import ServiceDay, Trip
from instances.gtfs.published import Clock
from instances.realtime import STALE, UNMATCHED, USED, Update

FRESH = 30  # minutes for which a file's predictions hold
BACKWARDS = 2  # minutes by which a trip's times may fall, as rounding makes them
BUS = "replacement-bus"  # how the ids of an export's buses begin
_FURTHER_PART = re.compile(r"(.+)/\d+")  # as an export names what goes on of a trip after a gap


class Prediction(NamedTuple):
    """An update of a published trip. Delays are minutes, by stop sequence; an unknown one is left out."""

    key: str
    name: str
    arrivals: dict[int, float]
    departures: dict[int, float]
    skipped: frozenset[int]


class AddedTrip(NamedTuple):
    """A trip that is not in the timetable. It has no stops if it has been withdrawn."""

    name: str
    stops: list[tuple[str, float, float]]  # the station, the arrival and the departure


def predictions_of(message: Any, day: ServiceDay, now: float) -> Iterator[Prediction | AddedTrip | Update]:
    """For each trip update, what it predicts or why it is of no use. Of two for a trip, the later counts."""
    reader = _Reader(day, now, seconds_of(message.header.timestamp))
    updates = [e.trip_update for e in message.entity if e.HasField("trip_update") and not e.is_deleted]
    for update in sorted(updates, key=lambda update: seconds_of(update.timestamp))[::-1]:
        trip = update.trip
        is_repeated = not trip.trip_id or len(reader.matcher.by_id.get(trip.trip_id, ())) > 1
        name = update.trip_properties.trip_id or trip.trip_id or f"route {trip.route_id}"
        name = one_line(f"{name} {trip.start_time if is_repeated else ''}").strip()
        try:
            yield reader.read(name, update)
        except Unused as unused:
            yield Update(name, *unused.args)


class _Reader:
    def __init__(self, day: ServiceDay, now: float, made: int) -> None:
        self._day, self._now, self._clock, self.matcher = day, now, Clock(day), Matcher(day, now)
        # An update's own timestamp is when its train was last measured: long ago, if it stands.
        self._age = now - self._clock.minutes(made) if made else 0
        self._read: set[str] = set()

    def read(self, name: str, update: Any) -> Prediction | AddedTrip:
        trip, relation = update.trip, update.trip.schedule_relationship
        is_cancelled = relation in (trip.CANCELED, trip.DELETED)
        if abs(self._age) > DAY / 2 and not trip.start_date:
            raise Unused(STALE, f"of another day than {self._day.date}")
        if FRESH < self._age <= DAY / 2 and not is_cancelled:
            raise Unused(STALE, f"{self._age:.0f} min old at {format_time(self._now)}")
        if relation in (trip.ADDED, trip.NEW, trip.DUPLICATED):
            self._only_once(f"added {name}")
            return self._added(name, update)
        key = self.matcher.match(trip, self._read)
        published = self._day.trips[key]
        if is_cancelled:
            prediction = Prediction(key, name, {}, {}, frozenset(time.sequence for time in published.times))
        else:
            prediction = self._delays(key, name, update, lists_all=relation == trip.REPLACEMENT)
        self._only_once(key)
        return prediction

    def _only_once(self, key: str) -> None:
        if key in self._read:
            raise Unused(STALE, "a later update is of the same trip")
        self._read.add(key)

    def _added(self, name: str, update: Any) -> Prediction | AddedTrip:
        trip = update.trip
        if trip.schedule_relationship == trip.DUPLICATED:
            return AddedTrip(name, self._copied_stops(update))
        if name.startswith(BUS):
            raise Unused(USED, "a replacement bus")
        if (whole := _FURTHER_PART.fullmatch(trip.trip_id)) and whole[1] in self._day.trips:
            return self._delays(whole[1], name, update, lists_all=True)
        if trip.route_id and trip.route_id not in self._day.routes:
            raise Unused(UNMATCHED, "an added trip of a route that the railway lacks")
        stops = []
        for stop in (one for one in update.stop_time_update if one.schedule_relationship != one.SKIPPED):
            times = [self._minutes(event.time) for event in (stop.arrival, stop.departure) if event.time]
            if times and (station := self._day.station_of(stop.stop_id)):
                stops.append((station, times[0], times[-1]))
        _refuse_falling([time for _, *times in stops for time in times])
        return AddedTrip(name, stops)

    def _copied_stops(self, update: Any) -> list[tuple[str, float, float]]:
        originals, start = self.matcher.by_id.get(update.trip.trip_id), start_of(update.trip_properties)
        if not originals or start is None:
            raise Unused(UNMATCHED, "a duplicated trip needs a known trip_id, and a start_time of its own")
        times = self._day.trips[originals[0]].times
        later = start - times[0].departure + update.delay / 60
        return [(self._day.station_of(t.stop), t.arrival + later, t.departure + later) for t in times]

    def _minutes(self, time: int) -> float:
        minutes = self._clock.minutes(seconds_of(time))
        if not -DAY / 2 < minutes < 2 * DAY:
            raise Unused(STALE, f"its times are of another day than {self._day.date}")
        return minutes

    def _delays(self, key: str, name: str, update: Any, lists_all: bool) -> Prediction:
        """A delay carries on down the trip, over skipped stops, until another is given or NO_DATA."""
        trip = self._day.trips[key]
        given = self._stops(update, trip, lists_all)
        if not given and not update.HasField("delay"):
            raise Unused(UNMATCHED, "it names no stop of the trip")
        start = None if trip.exact else start_of(update.trip)
        shift = 0 if start is None else start_shift(trip, start)
        delay = _possible(update.delay / 60 + shift) if update.HasField("delay") else None
        arrivals, departures, skipped, stated = {}, {}, set(), []
        for at, time in enumerate(trip.times):
            stop, arrival = given.get(at), delay
            if lists_all if stop is None else stop.schedule_relationship == stop.SKIPPED:
                skipped.add(time.sequence)
            elif stop is not None and stop.schedule_relationship == stop.NO_DATA:
                arrival = delay = None
            elif stop is not None:
                own = [self._delay(*event, shift) for event in zip((stop.arrival, stop.departure), time.due)]
                stated += [due + late for due, late in zip(time.due, own) if late is not None][:1]
                arrival = delay if own[0] is None else own[0]
                delay = arrival if own[1] is None else own[1]
            if arrival is not None:
                arrivals[time.sequence] = arrival - time.arrival_cut
            if delay is not None:
                departures[time.sequence] = delay - time.departure_cut
        _refuse_falling(stated)
        return Prediction(key, name, arrivals, departures, frozenset(skipped))

    def _delay(self, event: Any, due: float, shift: float) -> float | None:
        """An absolute time counts before a delay."""
        if not event.time and not event.HasField("delay"):
            return None
        return _possible(self._minutes(event.time) - due if event.time else event.delay / 60 + shift)

    def _stops(self, update: Any, trip: Trip, renumbered: bool) -> dict[int, Any]:
        """Each stop's update by its place in the trip. Another platform of the same station will do."""
        stations = [self._day.stops[time.stop].station for time in trip.times]
        sequences = {time.sequence: at for at, time in enumerate(trip.times)}
        found: dict[int, Any] = {}
        last = 0
        for stop in update.stop_time_update:
            at = sequences.get(stop.stop_sequence) if stop.HasField("stop_sequence") else None
            station = self._day.station_of(stop.stop_id)
            if renumbered or at is None or station not in ("", stations[at]):
                visits = [n for n in range(last, len(stations)) if stations[n] == station]
                at = self._visit(stop, trip, [n for n in visits if n not in found] or visits, bool(found))
            # A change of platform may be told as a skipped stop and a new one, in either order.
            if at is not None and not (at in found and stop.schedule_relationship == stop.SKIPPED):
                found[last := at] = stop
        return found

    def _visit(self, stop: Any, trip: Trip, visits: list[int], follows: bool) -> int | None:
        """Where a trip comes to a station twice, the one that `follows` an earlier update, or is nearest."""
        time = stop.arrival.time or stop.departure.time
        if len(visits) < 2 or follows:
            return next(iter(visits), None)
        if time:
            return min(visits, key=lambda at: abs(trip.times[at].arrival - self._minutes(time)))
        late = (stop.arrival.delay or stop.departure.delay) / 60
        ahead = [at for at in visits if trip.times[at].departure + late >= self._now - BACKWARDS]
        if len(ahead) > 1:
            raise Unused(
                UNMATCHED, f"the trip calls twice at {one_line(stop.stop_id)}; it needs a stop_sequence"
            )
        return (ahead or visits)[-1]


def _possible(delay: float) -> float:
    if abs(delay) > DAY / 2:
        raise Unused(STALE, f"it is {abs(delay) / 60:.0f} hours off its timetable, and so of another day")
    return delay


def _refuse_falling(times: list[float]) -> None:
    if any(later < earlier - BACKWARDS for earlier, later in pairwise(times)):
        raise Unused(UNMATCHED, "its times run backwards")
