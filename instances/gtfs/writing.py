"""A service day as a static GTFS feed."""

import csv
import io
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path

from instances.files.sheets import guard
from instances.gtfs.fields import show_time
from instances.gtfs.model import ServiceDay

_SERVICE = "day"
_ADDED, _STATION = 1, 1


def write_feed(day: ServiceDay, path: Path) -> None:
    """Write a zip in which each trip goes by its key. Names are guarded from spreadsheets; ids are exact."""
    used = {time.stop for trip in day.trips.values() for time in trip.times}
    # An added run may stop at one of a railway's own stations that every planned train passes.
    used |= {s.id for s in day.stops.values() if s.station == s.id and not s.parent} - {
        s.parent for s in day.stops.values()
    }
    parents = {day.stops[stop].parent for stop in used} & set(day.stops) - used
    stops = (stop for stop in day.stops.values() if stop.id in used or stop.id in parents)
    date = day.date.strftime("%Y%m%d")
    tables: dict[str, tuple[str, Iterable[Sequence[object]]]] = {
        "agency": (
            "agency_id agency_name agency_url agency_timezone",
            [(a.id, guard(a.name), a.url, a.timezone) for a in day.agencies],
        ),
        "calendar_dates": ("service_id date exception_type", [(_SERVICE, date, _ADDED)]),
        "routes": (
            "route_id route_short_name route_long_name route_type agency_id route_color route_text_color",
            [(r.id, guard(r.short_name), guard(r.long_name), *r[3:]) for r in day.routes.values()],
        ),
        "stops": (
            "stop_id stop_name stop_lat stop_lon stop_code location_type parent_station",
            [
                (
                    s.id,
                    guard(s.name),
                    s.lat,
                    s.lon,
                    s.code,
                    _STATION * (s.id in parents),
                    s.parent * (s.parent in parents),
                )
                for s in stops
            ],
        ),
        "trips": (
            "trip_id route_id service_id direction_id trip_headsign trip_short_name",
            [
                (key, t.route, _SERVICE, t.direction, guard(t.headsign), guard(t.number))
                for key, t in day.trips.items()
            ],
        ),
        "stop_times": (
            "trip_id stop_id stop_sequence arrival_time departure_time pickup_type drop_off_type",
            (
                (key, t.stop, t.sequence, show_time(t.arrival), show_time(t.departure), t.pickup, t.drop_off)
                for key, trip in day.trips.items()
                for t in trip.times
            ),
        ),
    }
    with zipfile.ZipFile(path, "w") as archive:
        for name, (header, rows) in tables.items():
            text = io.StringIO()
            csv.writer(text).writerows([header.split(), *rows])
            # With no time stamp of its own, the same day gives the same bytes.
            member = zipfile.ZipInfo(f"{name}.txt")
            member.external_attr = 0o644 << 16
            archive.writestr(member, text.getvalue(), zipfile.ZIP_DEFLATED)
