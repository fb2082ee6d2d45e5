"""A synthetic running day, for scripts and tests: trains obey a plan, lose time, and say where they are."""

from dataclasses import replace
from random import Random

from google.transit.gtfs_realtime_pb2 import FeedMessage

from heur.feeds.exporting.changes import Fate, changes_of
from heur.feeds.exporting.realtime import Realtime
from instances.gtfs.model import ServiceDay
from instances.gtfs.published import Clock
from instances.plan import planned_day
from instances.railway import Railway, Train

NOISE, AHEAD, SILENT = 60, 20, 0.05  # seconds in a prediction; minutes before a trip; share with no update


class RunningDay:
    """`plan` is the one that trains obey. `rate` is how many trains an hour are kept at a station."""

    def __init__(self, railway: Railway, day: ServiceDay, seed: int, rate: float) -> None:
        self.railway, self.day, self.plan = railway, day, planned_day(railway)
        self._chance, self._rate, self._time = Random(seed), rate, None
        self._silent = {key for key in day.trips if self._chance.random() < SILENT}
        self.delays = 0

    def updates(self, time: float) -> bytes:
        """The feed at a time, which lists only the stops that are still to come."""
        if self._time is not None and self._chance.random() < self._rate * (time - self._time) / 60:
            self._keep_a_train(time)
        self._time, posix = time, Clock(self.day).posix(time)
        near = [
            change._replace(fate=Fate.DELAYED) if change.fate == Fate.AS_PLANNED else change
            for change in changes_of(self.railway, self.day, self.plan)
            if change.end >= time and (change.start < time + AHEAD or change.fate != Fate.AS_PLANNED)
            if change.key not in self._silent or change.fate != Fate.AS_PLANNED
        ]
        message = FeedMessage.FromString(Realtime(self.day, time).trip_updates(near))
        for update in (entity.trip_update for entity in message.entity):
            stops, off = update.stop_time_update, self._chance.randint(0, NOISE)
            if update.trip.schedule_relationship == update.trip.SCHEDULED:
                while len(stops) > 1 and 0 < stops[0].departure.time < posix:
                    del stops[0]
            for event in (event for stop in stops for event in (stop.arrival, stop.departure) if event.time):
                event.time += off
        return message.SerializeToString()

    def _keep_a_train(self, time: float) -> None:
        rows = [row for row in self.plan.trains if not row.empty and row.calls[0].departure - 5 < time]
        if rows := [
            row for row in rows if any(call.stop and call.departure > time + 1 for call in row.calls[:-1])
        ]:
            row, minutes = self._chance.choice(rows), self._chance.choice((3, 4, 5, 6, 8, 12, 20))
            at = next(at for at, call in enumerate(row.calls) if call.stop and call.departure > time + 1)
            trains = (_later(one, at, minutes) if one is row else one for one in self.plan.trains)
            self.plan, self.delays = replace(self.plan, trains=tuple(trains)), self.delays + 1


def _later(row: Train, at: int, minutes: float) -> Train:
    calls = (
        call._replace(arrival=call.arrival + minutes * (n > at or not n), departure=call.departure + minutes)
        for n, call in enumerate(row.calls[at:], at)
    )
    return row._replace(calls=(*row.calls[:at], *calls))
