"""The feed's own ids and times, kept in the railway's folder so that an export can speak in them."""

import re
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from instances.errors import InputError, refuse
from instances.files.cells import COUNT, FLAG, NUMBER, TEXT, TIME, Cell
from instances.files.finding import find_sheet
from instances.files.tables import Column, show_table
from instances.files.validation import read_tables, unknown
from instances.gtfs.archive import Feed
from instances.gtfs.fields import date_of
from instances.gtfs.model import Agency, Part, Route, ServiceDay, Stop, StopTime, Trip

FOLDER = "feed"
_SEQUENCE = Cell(int, int)


def _texts(*names: str) -> list[Column]:
    return [Column(name, TEXT, "") for name in names]


_TABLES = {
    "day": [Column("date", Cell(lambda text: date_of("date", text), str))],
    "agencies": _texts("agency_id", "name", "url", "timezone"),
    "routes": [
        Column("route_id", TEXT),
        *_texts("short_name", "long_name"),
        Column("type", COUNT),
        *_texts("agency_id", "color", "text_color"),
    ],
    "stops": [
        Column("stop_id", TEXT),
        *_texts("name"),
        Column("lat", NUMBER, None),
        Column("lon", NUMBER, None),
        *_texts("parent", "code", "station"),
    ],
    "trips": [
        Column("train", TEXT),
        Column("trip_id", TEXT),
        Column("route_id", TEXT),
        Column("direction", COUNT, None),
        *_texts("headsign", "number", "block"),
        Column("start", TIME, None),
        Column("exact", FLAG, True),
        Column("days_before", COUNT, 0),
    ],
    "calls": [
        Column("train", TEXT),
        Column("stop_id", TEXT),
        Column("sequence", _SEQUENCE),
        Column("arrival", TIME),
        Column("departure", TIME),
        Column("pickup", COUNT, 0),
        Column("drop_off", COUNT, 0),
        Column("arrival_cut", TIME, 0),
        Column("departure_cut", TIME, 0),
    ],
    "parts": [
        Column("trip", TEXT),
        Column("train", TEXT),
        Column("first", _SEQUENCE),
        Column("last", _SEQUENCE),
    ],
    "reserved": [Column("trip_id", TEXT)],
}
_OPTIONAL = ("parts", "reserved")


class _LikeNewIds:
    """The ids that have the form of an added run's, `X1`, or of a further part's, `1234/2`."""

    def __contains__(self, trip: object) -> bool:
        return bool(re.fullmatch(r"\D+\d*|.+/\d+", str(trip)))


def with_reserved_ids(day: ServiceDay, feed: Feed) -> ServiceDay:
    """The day with the ids that an export must not give a new trip, since a reader has the whole feed."""
    return replace(day, reserved=frozenset(feed.read("trips", str, ("trip_id",), only=_LikeNewIds())))


def keep_day(day: ServiceDay, railway_folder: Path) -> None:
    """Write the day into a folder that the caller makes safe."""
    rows = {
        "day": [[day.date]],
        "agencies": day.agencies,
        "routes": day.routes.values(),
        "stops": [s for s in day.stops.values() if s.station or day.station_of(s.id)],
        "trips": [(train, t.id, t.route, *t[3:7], *t[8:]) for train, t in day.trips.items()],
        "calls": [(train, *time[:6], *time[7:]) for train, trip in day.trips.items() for time in trip.times],
        "parts": day.parts,
        "reserved": [[trip] for trip in sorted(day.reserved - {trip.id for trip in day.trips.values()})],
    }
    (railway_folder / FOLDER).mkdir()
    for name, columns in _TABLES.items():
        if rows[name] or name not in _OPTIONAL:
            show_table(columns, rows[name]).write(railway_folder / FOLDER / f"{name}.csv")  # type: ignore[arg-type]


def kept_day(railway_folder: Path | None) -> ServiceDay | None:
    """The day that a railway was imported from, if it was."""
    if railway_folder is None or not (folder := railway_folder / FOLDER).is_dir():
        return None
    sheets = {name: find_sheet(folder, name) for name in _TABLES}
    refuse(
        f"{folder / name}.csv: no such file" for name in sheets if not sheets[name] and name not in _OPTIONAL
    )
    tables = read_tables(sheets, _TABLES)
    if len(tables["day"].rows) != 1:
        raise InputError(f"{tables['day'].name}: needs exactly one date")
    routes = {row[0]: Route(*row) for row in tables["routes"].rows}
    stops = {row[0]: Stop(*row) for row in tables["stops"].rows}
    refuse([*unknown(tables["trips"], 2, routes, "route"), *unknown(tables["calls"], 1, stops, "stop")])
    times = defaultdict(list)
    for row in tables["calls"].rows:
        times[row[0]].append(StopTime._make((*row[1:7], None, *row[7:])))
    trips = {
        train: Trip(trip, route, tuple(times[train]), direction, sign, number, block, "", *rest)
        for train, trip, route, direction, sign, number, block, *rest in tables["trips"].rows
    }
    agencies = tuple(map(Agency._make, tables["agencies"].rows))
    parts = tuple(map(Part._make, tables["parts"].rows))
    refuse(
        tables["parts"].fault(at, f"calls.csv has no such stops of the trip {part.trip!r}")
        for at, part in enumerate(parts)
        if part.trip not in trips or not {part.first, part.last} <= {t.sequence for t in times[part.trip]}
    )
    reserved = frozenset(row[0] for row in tables["reserved"].rows)
    return ServiceDay(tables["day"].rows[0][0], agencies, routes, stops, trips, parts, reserved)
