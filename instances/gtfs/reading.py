"""One service day out of a feed."""

import datetime
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from instances.errors import InputError
from instances.files.sheets import unguard
from instances.gtfs.archive import Feed
from instances.gtfs.calendar import Calendar
from instances.gtfs.fields import number_of, whole_of
from instances.gtfs.lines import choose_routes, name_lines
from instances.gtfs.model import Agency, Notes, Route, ServiceDay, Stop, Trip, counted, some
from instances.gtfs.nights import note_clock_change, start_of_next_day, with_night_before
from instances.gtfs.stations import with_stations
from instances.gtfs.trips import timed_trips

_TRIP_COLUMNS = ("route_id", "service_id", "trip_id")
_TRIP_OPTIONS = (
    "direction_id",
    "trip_route_type",
    "trip_headsign",
    "trip_short_name",
    "block_id",
    "shape_id",
)


class Choice(NamedTuple):
    """What to take from a feed. Each of `stations` lists the stops of one station."""

    date: datetime.date
    lines: Sequence[str]
    route_types: Collection[int]
    leave_out: Collection[str] = ()
    night_before: bool = True
    stations: Sequence[Sequence[str]] = ()


def read_day(feed: Feed, choice: Choice, notes: Notes) -> tuple[ServiceDay, dict[str, str]]:
    """The chosen trips of the date with every stop of the feed, and the line of each route.

    A trip of the night before may have times below zero.
    """
    try:
        return _read_day(feed, choice, notes)
    except InputError as error:
        # A row that was passed over may be the very cause.
        skipped = (fault for faults in feed.faults.values() for fault in faults)
        raise InputError(*dict.fromkeys([*error.faults, *skipped])) from None


def _read_day(feed: Feed, choice: Choice, notes: Notes) -> tuple[ServiceDay, dict[str, str]]:
    options = ("route_short_name", "route_long_name", "agency_id", "route_color", "route_text_color")
    routes = {route.id: route for route in feed.read("routes", _route, ("route_id", "route_type"), options)}
    chosen = choose_routes(routes.values(), choice.lines, choice.route_types, feed.label("routes"))
    if not choice.lines and (others := [r.name for r in routes.values() if r.type not in choice.route_types]):
        notes.left_out.append(f"{counted(len(others), 'route')} not of a railway's type: {some(others)}.")
    listed, (tomorrow, *days) = _trips_of_the_date(feed, routes, chosen, choice, notes)
    stops = _read_stops(feed)
    runs = timed_trips(feed, listed, days[0], stops, notes)
    if not any(trip.id in days[0] for trip in runs.values()):
        raise InputError(f"{feed.label('stop_times')}: no trip of {choice.date} has times at two stops")
    agencies = feed.read("agency", _agency, ("agency_timezone",), ("agency_id", "agency_name", "agency_url"))
    zone = next((agency.timezone for agency in agencies if agency.timezone), "")
    trips = with_night_before(runs, days, choice.date, zone, choice.night_before, notes)
    next_day = start_of_next_day(runs.values(), tomorrow, trips.values(), notes)
    note_clock_change(trips.values(), choice.date, zone, notes)
    running = {trip.route for trip in trips.values()}
    routes = {name: route for name, route in routes.items() if name in running}
    operating = [a for a in agencies if any(route.agency == a.id for route in routes.values())] or agencies
    stops = with_stations(stops, trips.values(), routes, choice.stations, notes)
    day = ServiceDay(choice.date, tuple(operating), routes, stops, trips, next_day=next_day)
    return day, name_lines(day, chosen, notes)


def _name(text: str) -> str:
    return " ".join(unguard(text).split())


def _agency(timezone: str, agency: str, name: str, url: str) -> Agency:
    return Agency(agency, _name(name), url, timezone)


def _route(route: str, kind: str, short: str, long: str, *rest: str) -> Route:
    if not route:
        raise ValueError("route_id is blank")
    return Route(route, _name(short), _name(long), whole_of("route_type", kind), *rest)


def _read_stops(feed: Feed) -> dict[str, Stop]:
    """Every stop. One whose position cannot be read has none."""
    stops: dict[str, Stop] = {}

    def add(stop: str, name: str, lat: str, lon: str, parent: str, code: str) -> None:
        if not stop:
            raise ValueError("stop_id is blank")
        earlier = stops.get(stop)
        stops[stop] = Stop(stop, _name(name) or stop, None, None, parent, code)
        north, east = number_of("stop_lat", lat, 90), number_of("stop_lon", lon, 180)
        if north is not None and east is not None and not north == east == 0:
            stops[stop] = stops[stop]._replace(lat=north, lon=east)
        if earlier not in (None, stops[stop]):
            raise ValueError(f"the stop {stop!r} stands twice, and only this row counts")

    feed.read(
        "stops", add, ("stop_id",), ("stop_name", "stop_lat", "stop_lon", "parent_station", "stop_code")
    )
    return stops


class _AllBut:
    def __init__(self, names: Collection[str]) -> None:
        self._names = names

    def __contains__(self, name: object) -> bool:
        return name not in self._names


def _trips_of_the_date(
    feed: Feed, routes: Collection[str], chosen: Mapping[str, Sequence[Route]], choice: Choice, notes: Notes
) -> tuple[dict[str, Trip], list[set[str]]]:
    """The trips of the date and the days beside it; and the ids of those -1, 0, 1 and 2 days before."""
    calendar, date = Calendar(feed), choice.date
    dates = [date - datetime.timedelta(days) for days in range(min(3, date.toordinal()))]
    running, known = [calendar.services(day) for day in dates], calendar.known()
    onward = calendar.services(date + datetime.timedelta(1)) if date < datetime.date.max else set()
    wanted = onward.union(*running[:2])
    tomorrow: set[str] = set()
    trips: dict[str, Trip] = {}
    days: list[set[str]] = [set() for _ in dates]
    services: set[str] = set()
    dropped: dict[str, list[str]] = defaultdict(list)

    def add(route: str, service: str, trip: str, direction: str, kind: str, *texts: str) -> None:
        sign, number, block, shape = texts
        if route not in routes:
            why = "whose route is not in routes.txt" if service in running[0] else ""
        elif service not in known:
            why = "whose service is in no calendar"
        elif service not in wanted:
            services.add(service)
            return
        elif trip in choice.leave_out:
            why = "that the corrections leave out"
        elif kind and whole_of("trip_route_type", kind) not in choice.route_types:
            why = "whose trip_route_type is not a railway's"
        else:
            services.add(service)
            if not trip:
                raise ValueError("trip_id is blank")
            way = int(direction[0]) if direction.removesuffix(".0") in ("0", "1") else None
            found = Trip(trip, route, (), way, _name(sign), _name(number), block, shape)
            for ids in (
                ids for ids, of_the_day in zip((tomorrow, *days), (onward, *running)) if service in of_the_day
            ):
                ids.add(trip)
            if trips.setdefault(trip, found) != found:
                raise ValueError(f"the trip {trip!r} stands twice, and only its first row counts")
            if direction and way is None:
                raise ValueError(f"direction_id: {direction!r} is neither 0 nor 1")
            return
        if why and (service in running[0] or service not in known):
            dropped[why].append(trip)

    unchosen = set(routes) - {route.id for found in chosen.values() for route in found}
    feed.read("trips", add, _TRIP_COLUMNS, _TRIP_OPTIONS, only=_AllBut(unchosen))
    told = [f"{counted(len(ids), 'trip')} {why}: {some(ids, 3)}." for why, ids in dropped.items()]
    if not days[0]:
        whose = "" if "" in chosen else f" of {some(chosen)}"
        cause = f"no train{whose} runs on {date}; {calendar.describe(services, date)}"
        raise InputError(f"{feed.path}: {cause}", *(f"Left out: {sentence}" for sentence in told))
    notes.left_out += told
    notes.listed["Trips left out"] += [f"{trip}, {why}" for why, ids in dropped.items() for trip in ids]
    if idle := sorted(set(choice.leave_out) - set(dropped["that the corrections leave out"])):
        notes.left_out.append(f"Corrections for trips that do not run on {date}: {some(idle)}.")
    served = {trips[trip].route for trip in days[0]}
    if idle := [text for text, found in chosen.items() if not any(r.id in served for r in found)]:
        notes.left_out.append(f"Lines with no train on {date}: {some(idle)}.")
    return trips, [tomorrow, *days]
