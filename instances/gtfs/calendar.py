"""Which services run on a date, by calendar.txt and calendar_dates.txt."""

import datetime
from collections.abc import Collection, Iterator
from typing import NamedTuple

from instances.gtfs.archive import Feed
from instances.gtfs.fields import date_of, whole_of
from instances.gtfs.model import some

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED, _REMOVED = 1, 2
# Some feeds run until the year 9999.
_MOST_DAYS = 3660


class _Weekly(NamedTuple):
    service: str
    start: datetime.date
    end: datetime.date
    days: tuple[bool, ...]


def _weekly(service: str, start: str, end: str, *days: str) -> _Weekly:
    runs = tuple(whole_of(name, text, 0) == 1 for name, text in zip(WEEKDAYS, days))
    return _Weekly(service, date_of("start_date", start), date_of("end_date", end), runs)


def _exception(service: str, date: str, kind: str) -> tuple[datetime.date, str, bool]:
    if (number := whole_of("exception_type", kind)) not in (_ADDED, _REMOVED):
        raise ValueError(f"exception_type: {kind!r} is neither 1 nor 2")
    return date_of("date", date), service, number == _ADDED


class Calendar:
    def __init__(self, feed: Feed, suffix: str = "") -> None:
        self._weekly = feed.read(
            f"calendar{suffix}", _weekly, ("service_id", "start_date", "end_date", *WEEKDAYS)
        )
        self._exceptions: dict[datetime.date, dict[str, bool]] = {}
        columns = ("service_id", "date", "exception_type")
        for date, service, runs in feed.read(f"calendar_dates{suffix}", _exception, columns):
            self._exceptions.setdefault(date, {})[service] = runs

    def services(self, date: datetime.date) -> set[str]:
        usual = {w.service for w in self._weekly if w.start <= date <= w.end and w.days[date.weekday()]}
        exceptions = self._exceptions.get(date, {})
        return {service for service in usual | set(exceptions) if exceptions.get(service, True)}

    def known(self) -> set[str]:
        """The services that either file names."""
        return {w.service for w in self._weekly}.union(*self._exceptions.values())

    def describe(self, services: Collection[str], near: datetime.date) -> str:
        """The dates on which any of the services runs, for a user who chose another."""
        dates = sorted(set(self._dates(services)))
        if not dates:
            return "nor on any other date"
        nearest = sorted(sorted(dates, key=lambda date: abs(date - near))[:5])
        listed = some(f"{date} ({WEEKDAYS[date.weekday()].title()})" for date in nearest)
        return (
            f"there is service on {len(dates):,} days from {dates[0]} to {dates[-1]}; the nearest: {listed}"
        )

    def _dates(self, services: Collection[str]) -> Iterator[datetime.date]:
        for date, exceptions in self._exceptions.items():
            if any(runs and service in services for service, runs in exceptions.items()):
                yield date
        for service, start, end, days in (w for w in self._weekly if w.service in services):
            for offset in range(min((end - start).days + 1, _MOST_DAYS)):
                date = start + datetime.timedelta(offset)
                if days[date.weekday()] and self._exceptions.get(date, {}).get(service, True):
                    yield date
