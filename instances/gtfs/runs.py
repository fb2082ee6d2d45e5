"""Drivers' runs of one day, from `run_events.txt` of the Transit Operational Data Standard, version 2."""

import datetime
import re
from collections import Counter
from typing import NamedTuple

from instances.gtfs.archive import Feed
from instances.gtfs.calendar import Calendar
from instances.gtfs.fields import time_of, whole_of
from instances.gtfs.model import Notes

# The standard leaves the words for jobs and events to each producer.
_DRIVES = re.compile(r"operator|driver|engineer|motor(wo)?man", re.IGNORECASE)
_RIDES = re.compile(r"passenger|\brid(e|ing)\b|travel|deadhead", re.IGNORECASE)
_STANDS_BY = re.compile(r"stand.?by|spare|reserve|extra.?board|cover", re.IGNORECASE)
_ENDS = ("start_location", "start_time", "end_location", "end_time")
_NEEDED = ("service_id", "run_id", "event_sequence", "event_type", *_ENDS)


class Event(NamedTuple):
    service: str
    run: str
    sequence: int
    job: str
    kind: str
    origin: str  # a stop
    start: float
    destination: str
    end: float
    trip: str

    @property
    def rides(self) -> bool:
        return bool(_RIDES.search(self.kind))

    @property
    def stands_by(self) -> bool:
        return bool(_STANDS_BY.search(f"{self.job} {self.kind}"))


def read_runs(feed: Feed, date: datetime.date, notes: Notes) -> dict[str, list[Event]]:
    """By name, each in order. If any job is a driver's, the runs of other staff are left out."""
    if "run_events" not in feed:
        return {}
    calendars = Calendar(feed), Calendar(feed, "_supplement")
    known = calendars[0].known() | calendars[1].known()
    services = calendars[0].services(date) | calendars[1].services(date)

    def todays(service: str, *cells: str) -> Event | None:
        if service not in known:
            raise ValueError(f"service_id {service!r} is in no calendar")
        return _event(service, *cells) if service in services else None

    events = list(filter(None, feed.read("run_events", todays, _NEEDED, ("job_type", "trip_id"))))
    notes.left_out += [f"run_events.txt, which has no runs for {date}."] * (not events)
    runs: dict[tuple[str, str], list[Event]] = {}
    for event in sorted(events, key=lambda event: event.sequence):
        runs.setdefault(event[:2], []).append(event)
    jobs = {key: " ".join(event.job for event in own) for key, own in runs.items()}
    drivers = [key for key in runs if _DRIVES.search(jobs[key]) or not jobs[key].strip()] or list(runs)
    used = Counter(run for _, run in drivers)
    return {run if used[run] == 1 else f"{run} {service}": runs[service, run] for service, run in drivers}


def _event(
    service: str,
    run: str,
    sequence: str,
    kind: str,
    origin: str,
    start: str,
    destination: str,
    end: str,
    job: str,
    trip: str,
) -> Event:
    times = time_of("start_time", start), time_of("end_time", end)
    if times[1] < times[0]:
        raise ValueError(
            f"end_time {end} is before start_time {start}; after midnight, count on from 24:00:00"
        )
    return Event(
        service,
        run,
        whole_of("event_sequence", sequence),
        job,
        kind,
        origin,
        times[0],
        destination,
        times[1],
        trip,
    )
