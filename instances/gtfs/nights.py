"""Midnight and after: the trips of earlier service days that still run, and a change of the clocks."""

import datetime
import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from zoneinfo import ZoneInfo

from instances.clock import DAY, format_time
from instances.gtfs.model import NOT_AVAILABLE, Notes, ServiceDay, StopTime, Trip, counted

_NIGHT_WINDOW = 180  # minutes after the last train for which a plan may go on


def _zone(name: str) -> datetime.tzinfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        return datetime.UTC


def _ahead(date: datetime.date, zone: str) -> float:
    """Minutes by which the clocks are ahead of UTC at noon. GTFS counts times from 12 hours before."""
    offset = _zone(zone).utcoffset(datetime.datetime.combine(date, datetime.time(12)))
    return offset.total_seconds() / 60 if offset else 0


def with_night_before(
    runs: Mapping[str, Trip],
    days: Sequence[Collection[str]],
    date: datetime.date,
    zone: str,
    is_wanted: bool,
    notes: Notes,
) -> dict[str, Trip]:
    """Today's runs and, as `key@date`, those of earlier days that end today; in order of time.

    `days[n]` has the ids of the trips that run n days before the date.
    """
    trips = {key: trip for key, trip in runs.items() if trip.id in days[0]}
    late = {}
    for back, ids in enumerate(days[1:], start=1):
        earlier = date - datetime.timedelta(back)
        shift = back * DAY + _ahead(earlier, zone) - _ahead(date, zone)
        for key, trip in runs.items():
            if trip.id in ids and trip.times[-1].arrival > shift:
                times = (
                    t._replace(arrival=t.arrival - shift, departure=t.departure - shift) for t in trip.times
                )
                late[f"{key}@{earlier}"] = trip._replace(
                    times=tuple(times), start=trip.times[0].departure, days_before=back
                )
    if late:
        until = format_time(round(max(trip.times[-1].arrival for trip in late.values())))
        what = f"{counted(len(late), 'train')} of the day before, running until {until}"
        if is_wanted:
            early = sum(trip.times[0].departure < 0 for trip in late.values())
            under_way = f" Those under way at midnight ({early:,}) pass their earlier stations at 00:00."
            notes.assumed.append(f"The day begins with {what}, such as {min(late)}.{under_way * bool(early)}")
            trips |= late
        else:
            notes.left_out.append(f"{what}.")
    return dict(sorted(trips.items(), key=lambda item: (item[1].times[0].departure, item[0])))


def start_of_next_day(
    runs: Iterable[Trip], tomorrow: Collection[str], today: Iterable[Trip], notes: Notes
) -> float | None:
    """When the next service day's first train leaves, if a plan for today's last might reach that."""
    first = min((run.times[0].departure + DAY for run in runs if run.id in tomorrow), default=math.inf)
    if first > max(trip.times[-1].arrival for trip in today) + _NIGHT_WINDOW:
        return None
    notes.left_out.append(f"The trains of the next service day, which begins at {format_time(first // 1)}.")
    return first // 1


def from_midnight(day: ServiceDay) -> ServiceDay:
    """The day with no time below zero.

    A train can begin only where stock stands. So one that is under way at midnight still leaves its origin,
    at 00:00, and passes in that minute all the stations before its last stop.
    """
    trips = {}
    for key, trip in day.trips.items():
        if trip.times[0].arrival < 0:
            behind = max((at for at, t in enumerate(trip.times) if t.serves and t.arrival <= 0), default=0)
            times = list(map(_cut_off, trip.times))
            times[:behind] = (
                t._replace(pickup=NOT_AVAILABLE, drop_off=NOT_AVAILABLE) for t in times[:behind]
            )
            trip = trip._replace(times=tuple(times))
        if trip.times[-1].arrival > 0 or not trip.days_before:
            trips[key] = trip
    return replace(day, trips=trips, parts=tuple(part for part in day.parts if part.trip in trips))


def _cut_off(time: StopTime) -> StopTime:
    cuts = {"arrival_cut": max(-time.arrival, 0), "departure_cut": max(-time.departure, 0)}
    return time._replace(arrival=max(time.arrival, 0), departure=max(time.departure, 0), **cuts)  # type: ignore[arg-type]


def note_clock_change(trips: Iterable[Trip], date: datetime.date, zone: str, notes: Notes) -> None:
    """Say so if the clocks change between the day's first and last train."""
    first, last = zip(*((max(trip.times[0].departure, 0), trip.times[-1].arrival) for trip in trips))
    if not datetime.MINYEAR < date.year < datetime.MAXYEAR:
        return
    noon = datetime.datetime.combine(date, datetime.time(12), _zone(zone)).astimezone(datetime.UTC)

    def error(minutes: float) -> float:
        """How far the clocks are then ahead of the timetable."""
        offset = (noon + datetime.timedelta(minutes=minutes - DAY / 2)).astimezone(_zone(zone)).utcoffset()
        return (offset.total_seconds() / 60 if offset else 0) - _ahead(date, zone)

    for edge, step, word in ((min(first), -15, "before"), (max(last), 15, "from")):
        if off := error(edge):
            change = next(t for t in range(DAY // 2, DAY // 2 + 400 * step, step) if error(t)) + 15 * (
                step < 0
            )
            clock = format_time((edge + off) // 1 % DAY)
            notes.assumed.append(
                f"The clocks change in this service day. Times count on as in the feed, so {word} "
                f"{format_time(change)} they are not the clock's: {format_time(edge // 1)} is {clock}."
            )
