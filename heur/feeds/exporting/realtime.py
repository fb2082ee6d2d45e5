"""Changes and notices as GTFS-Realtime messages."""

import datetime
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

from heur.feeds.exporting.changes import Change, Fate
from heur.feeds.exporting.notices import Notice
from instances.errors import import_extra
from instances.gtfs.fields import show_time
from instances.gtfs.model import ServiceDay, StopTime, Trip
from instances.gtfs.published import Clock

VERSION = "2.0"
KEPT = 60  # minutes after its end for which a trip that has been told of stays in the feed


class Realtime:
    """Writes the messages of one service day, as they stand at `now`."""

    def __init__(self, day: ServiceDay, now: float) -> None:
        self._pb = import_extra("google.transit.gtfs_realtime_pb2", "realtime")
        self._day, self._now, self._posix = day, now, Clock(day).posix
        self._runs = Counter((trip.id, trip.days_before) for trip in day.trips.values())

    def _message(self) -> Any:
        message = self._pb.FeedMessage()
        message.header.gtfs_realtime_version = VERSION
        message.header.incrementality = message.header.FULL_DATASET
        message.header.timestamp = self._posix(self._now)
        return message

    def trip_updates(self, changes: Sequence[Change], told: Sequence[bytes] = ()) -> bytes:
        """An update for each trip that changes, and for each that the earlier messages `told` of in vain."""
        message = self._message()
        since = self._now - KEPT if told else 0
        for change in (one for one in changes if one.fate != Fate.AS_PLANNED and one.end >= since):
            update = message.entity.add(id=change.key).trip_update
            update.timestamp = message.header.timestamp
            self._describe(update.trip, change.published or change.trip)
            update.trip.schedule_relationship = relation = self._relation(change)
            if relation in (update.trip.NEW, update.trip.REPLACEMENT):
                self._list_every_stop(update, change)
            elif relation != update.trip.CANCELED and change.published:
                self._update_stops(update, change.trip, change.published)
        self._withdraw(message, told, {*self._day.trips, *(change.key for change in changes)})
        return message.SerializeToString()

    def _withdraw(self, message: Any, told: Iterable[bytes], standing: set[str]) -> None:
        """An added trip that merely vanished from the feed would leave those who wait for it untold."""
        for entity in (
            entity for earlier in told for entity in self._pb.FeedMessage.FromString(earlier).entity
        ):
            trip = entity.trip_update.trip
            is_todays = trip.start_date == f"{self._day.date:%Y%m%d}" and entity.trip_update.stop_time_update
            if entity.id not in standing and is_todays:
                standing.add(entity.id)
                update = message.entity.add(id=entity.id).trip_update
                update.timestamp = message.header.timestamp
                update.trip.CopyFrom(trip)
                update.trip.schedule_relationship = trip.NEW  # CANCELED is for the static feed's trips
                update.trip_properties.CopyFrom(entity.trip_update.trip_properties)
                for told_stop in entity.trip_update.stop_time_update:
                    stop = update.stop_time_update.add(
                        stop_sequence=told_stop.stop_sequence, stop_id=told_stop.stop_id
                    )
                    stop.schedule_relationship = stop.SKIPPED

    def _describe(self, descriptor: Any, trip: Trip) -> None:
        descriptor.trip_id, descriptor.route_id = trip.id, trip.route
        descriptor.start_date = f"{self._day.date - datetime.timedelta(trip.days_before):%Y%m%d}"
        first = trip.times[0]
        # Readers differ on whether a trip starts at its first arrival or departure, and the id says enough.
        if first.due[0] == first.due[1] or self._runs[trip.id, trip.days_before] > 1 or not trip.exact:
            descriptor.start_time = show_time(first.departure if trip.start is None else trip.start)
        if trip.direction is not None:
            descriptor.direction_id = trip.direction

    def _relation(self, change: Change) -> Any:
        trip, exact = self._pb.TripDescriptor, change.trip.exact
        return {
            Fate.CANCELLED: trip.CANCELED,
            Fate.REPLACED: trip.REPLACEMENT,
            Fate.NEW: trip.NEW,
            # Every stop of an UNSCHEDULED trip must be UNSCHEDULED, so none can be SKIPPED.
            Fate.SHORTENED: trip.SCHEDULED if exact else trip.REPLACEMENT,
            Fate.DELAYED: trip.SCHEDULED if exact else trip.UNSCHEDULED,
        }[change.fate]

    def _list_every_stop(self, update: Any, change: Change) -> None:
        if change.trip.headsign:
            update.trip_properties.trip_headsign = change.trip.headsign
        if change.trip.number:
            update.trip_properties.trip_short_name = change.trip.number
        for time, due in (pair for pair in zip(change.trip.times, change.due) if pair[0].serves):
            stop = update.stop_time_update.add(stop_sequence=time.sequence, stop_id=time.stop)
            self._set_times(update, time)
            stop.arrival.scheduled_time, stop.departure.scheduled_time = map(self._posix, (due or time).due)
            if 0 < time.pickup <= 3:
                stop.stop_time_properties.pickup_type = time.pickup
            if 0 < time.drop_off <= 3:
                stop.stop_time_properties.drop_off_type = time.drop_off

    def _update_stops(self, update: Any, trip: Trip, published: Trip) -> None:
        if trip.headsign != published.headsign:
            update.trip_properties.trip_headsign = trip.headsign
        running = {time.sequence: time for time in trip.times}
        for due in (time for time in published.times if time.serves):
            stop = update.stop_time_update.add(stop_sequence=due.sequence, stop_id=due.stop)
            if (time := running.get(due.sequence)) is None:
                stop.schedule_relationship = stop.SKIPPED
                continue
            self._set_times(update, time)
            if trip.exact:
                stop.arrival.delay = stop.arrival.time - self._posix(due.due[0])
                stop.departure.delay = stop.departure.time - self._posix(due.due[1])
            else:  # a trip that only has a headway has no schedule to be late against
                stop.schedule_relationship = stop.UNSCHEDULED
            if time.drop_off != due.drop_off:
                stop.stop_time_properties.drop_off_type = time.drop_off

    def _set_times(self, update: Any, time: StopTime) -> None:
        """Of the update's last stop. Times must rise, though a timetable has two stops in one minute."""
        *earlier, stop = update.stop_time_update
        left = next((one.departure.time for one in reversed(earlier) if one.departure.time), 0)
        arrival, departure = (self._posix(own or due) for own, due in zip(time[2:4], time.due))
        stop.arrival.time = max(arrival, left + 1)
        stop.departure.time = max(departure, stop.arrival.time)
        stop.schedule_relationship = stop.SCHEDULED

    def alerts(self, notices: Sequence[Notice]) -> bytes:
        message = self._message()
        for notice in notices:
            alike = sum(entity.id.rstrip("+") == notice.id for entity in message.entity)
            alert = message.entity.add(id=notice.id + "+" * alike).alert
            alert.active_period.add(
                start=self._posix(max(self._now, notice.since)), end=self._posix(notice.until)
            )
            for route in sorted(notice.routes):
                alert.informed_entity.add(route_id=route)
            for trip in notice.trips:
                self._describe(alert.informed_entity.add().trip, trip)
            for route, stop, only in notice.calls:
                selector = alert.informed_entity.add(route_id=route, stop_id=stop)
                if only is not None:
                    self._describe(selector.trip, only)
            alert.effect = getattr(alert, notice.effect)
            alert.header_text.translation.add(text=notice.header, language="en")
            alert.description_text.translation.add(text=notice.description, language="en")
        return message.SerializeToString()
