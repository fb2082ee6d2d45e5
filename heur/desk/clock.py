"""The desk's service day, and its time of day."""

import datetime
import time
from collections.abc import Callable
from dataclasses import replace
from zoneinfo import ZoneInfo

from tzlocal import get_localzone_name

from instances.clock import DAY, round_down
from instances.gtfs.kept import kept_day
from instances.gtfs.model import ServiceDay
from instances.gtfs.published import Clock, published_day
from instances.railway import Railway

NIGHT = 180  # the time of night at which one service day follows another, unless trains run then
LIVE = 20  # a plan that is made within so many minutes of its `now` is no exercise


class DeskClock:
    """The day is `date`, or the import's, or today. One that begins as today goes on with the calendar."""

    def __init__(
        self,
        railway: Railway,
        date: str | None = None,
        timezone: str | None = None,
        posix: Callable[[], float] = time.time,
    ) -> None:
        kept, self._railway, self.posix, self.is_stated = kept_day(railway.folder), railway, posix, bool(date)
        own_zone = kept.agencies[0].timezone if kept and kept.agencies else None
        self._day = published_day(railway, date, timezone or own_zone or get_localzone_name(), [])
        self.timezone = self._day.agencies[0].timezone
        self._goes_on = not (date or kept) or self._day.date == self._date_at(posix())

    def _date_at(self, posix: float) -> datetime.date:
        first, last = self._railway.span
        change = datetime.timedelta(minutes=max(min(NIGHT, first), last - DAY, 0))
        return (datetime.datetime.fromtimestamp(posix, ZoneInfo(self.timezone)) - change).date()

    @property
    def day(self) -> ServiceDay:
        if self._goes_on and (today := self._date_at(self.posix())) != self._day.date:
            self._day = replace(self._day, date=today)
        return self._day

    def stamp(self) -> datetime.datetime:
        return datetime.datetime.fromtimestamp(int(self.posix()), ZoneInfo(self.timezone))

    def minutes(self, posix: float) -> float | None:
        """A moment as a time of the service day; None if it is of another."""
        day = self.day
        return Clock(day).minutes(int(posix)) if self._date_at(posix) == day.date else None

    def on_grid(self, minutes: float) -> float:
        return round_down(minutes, self._railway.settings.step)

    def wall(self) -> float:
        """What the clocks show, on whatever day."""
        day = replace(self.day, date=self._date_at(self.posix()))
        return self.on_grid(Clock(day).minutes(int(self.posix())))

    def since(self, now: float, made: datetime.datetime) -> float:
        """The time of a plan that was `made` for `now`. It runs on from there, as in an exercise.

        That of a plan which was made in advance stands still until the clocks reach it.
        """
        then, passed = self.minutes(made.timestamp()), (self.posix() - made.timestamp()) / 60
        return self.on_grid(max(min(now, now if then is None else then) + passed, now))

    def in_force(self, now: float, made: datetime.datetime) -> float:
        """The desk's time under such a plan: as `since`, but a live plan goes by the clocks."""
        then = self.minutes(made.timestamp())
        time = (
            max(self.wall(), now) if then is not None and 0 <= then - now <= LIVE else self.since(now, made)
        )
        return time if time < self._railway.span[1] + NIGHT else now
