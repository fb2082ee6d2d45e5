"""Rules from the list of the public GTFS-Realtime validator (MobilityData), by their numbers there."""

import re
from itertools import pairwise

from instances.gtfs.fields import show_time
from instances.gtfs.published import Clock


def broken_rules(message, day):
    """`day` is the static feed that the message refers to."""
    found = set()
    header = message.header
    found |= {"E038"} if header.gtfs_realtime_version != "2.0" else set()
    found |= {"E048"} if not 1.1e9 < header.timestamp < 1e10 else set()
    found |= {"E049"} if not header.HasField("incrementality") else set()
    found |= {"ids"} if len({entity.id for entity in message.entity}) < len(message.entity) else set()
    for entity in message.entity:
        tests = (
            _of_alert(entity.alert, day)
            if entity.HasField("alert")
            else _of_update(entity.trip_update, header, day)
        )
        found |= {f"{rule} {entity.id}" for rule, holds in tests if not holds}
    return sorted(found)


def _platforms(day):
    """Those that trips use, and stations with no platforms."""
    plain = {stop.id for stop in day.stops.values() if not stop.parent} - {
        s.parent for s in day.stops.values()
    }
    return plain | {time.stop for one in day.trips.values() for time in one.times}


def _of_trip(trip, day):
    runs = [one for one in day.trips.values() if one.id == trip.trip_id]
    is_new = trip.schedule_relationship == trip.NEW
    yield "E016" if is_new else "E003", is_new != bool(runs)
    yield "E004", trip.route_id in day.routes
    yield "E020", not trip.start_time or re.fullmatch(r"\d\d:[0-5]\d:[0-5]\d", trip.start_time)
    yield "E021", re.fullmatch(r"\d{8}", trip.start_date)
    if runs:
        starts = {show_time(run.times[0].arrival if run.start is None else run.start) for run in runs}
        yield "E019, E023", not trip.start_time or trip.start_time in starts
        yield "E006", runs[0].exact or trip.start_time
        yield "E024", not trip.HasField("direction_id") or trip.direction_id == runs[0].direction
        yield "E035", trip.route_id == runs[0].route


def _of_update(update, header, day):
    trip, stops = update.trip, update.stop_time_update
    yield from _of_trip(trip, day)
    yield "E012", 0 < update.timestamp <= header.timestamp
    yield (
        "W009",
        trip.HasField("schedule_relationship") and all(s.HasField("schedule_relationship") for s in stops),
    )
    yield "E041", bool(stops) != (trip.schedule_relationship == trip.CANCELED)
    yield "E002, E036", all(a.stop_sequence < b.stop_sequence for a, b in pairwise(stops))
    used = _platforms(day)
    yield "E011, E015", all(stop.stop_id in used for stop in stops)
    made = [stop for stop in stops if stop.schedule_relationship != stop.SKIPPED]
    yield "E043, E044", all(stop.arrival.time and stop.departure.time for stop in made)
    yield "E025", all(stop.arrival.time <= stop.departure.time for stop in made)
    yield "E022", all(a.departure.time < b.arrival.time for a, b in pairwise(made))
    if trip.schedule_relationship == trip.SCHEDULED:
        clock = Clock(day)
        runs = [run for run in day.trips.values() if run.id == trip.trip_id]
        due = {(t.sequence, t.stop, clock.posix(t.due[0])) for run in runs for t in run.times}
        yield (
            "E045, E051",
            all((s.stop_sequence, s.stop_id, s.arrival.time - s.arrival.delay) in due for s in made),
        )


def _of_alert(alert, day):
    used = _platforms(day)
    yield "E032", alert.informed_entity
    yield "period", all(period.start < period.end for period in alert.active_period)
    for selector in alert.informed_entity:
        yield "E033", selector.ListFields()
        yield "E004", not selector.route_id or selector.route_id in day.routes
        yield "E011", not selector.stop_id or selector.stop_id in used
        if selector.HasField("trip"):
            yield from _of_trip(selector.trip, day)
            yield "E030, E031", selector.route_id in ("", selector.trip.route_id)
