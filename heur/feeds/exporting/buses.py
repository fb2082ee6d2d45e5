"""A plan's buses as new trips."""

from collections.abc import Collection
from dataclasses import replace
from itertools import count

from heur.feeds.exporting.changes import Change, Fate
from heur.feeds.exporting.platforms import Platforms
from instances.blockage.buses import trips_of
from instances.clock import format_time
from instances.gtfs.model import Route, ServiceDay, StopTime, Trip
from instances.gtfs.trip_updates import BUS
from instances.plan import Plan
from instances.railway import Railway

ROUTE_NAME, BUS_TYPE, TO = "Rail replacement bus", 3, "Replacement bus to "


def bus_trips(railway: Railway, day: ServiceDay, plan: Plan, changes: list[Change]) -> list[Change]:
    """A trip for each departure, however many buses make it. Its id says which, and so outlasts a replan.

    It has the stops and the route of the trains that it stands in for: a reader of updates knows no others.
    """
    if not plan.buses:
        return []
    taken = {name for change in changes for name in (change.key, change.trip.id)} | day.reserved
    platforms, added = Platforms(day), []
    for calls in sorted({trip for bus in plan.buses for trip in trips_of(bus)}):
        way = [call.station for call in calls]
        key = _unused(f"{BUS}-{way[0]}-{way[-1]}-{format_time(calls[0].departure)}", taken)
        times = tuple(StopTime(platforms.stop(way, at), at + 1, *c[1:3]) for at, c in enumerate(calls))
        route, direction = platforms.route(way, ())
        trip = Trip(key, route, times, direction, TO + railway.name(way[-1]))
        added.append(Change(key, Fate.NEW, trip, None, (None,) * len(times)))
        taken.add(key)
    return added


def with_bus_route(day: ServiceDay, buses: list[Change]) -> ServiceDay:
    """For a static feed, which can have a route of their own."""
    route = Route(_unused(BUS, day.routes), "Bus", ROUTE_NAME, BUS_TYPE, day.agencies[0].id)
    trips = {
        key: trip._replace(route=route.id, headsign=trip.headsign.removeprefix(TO))
        for key, _, trip, *_ in buses
    }
    return (
        replace(day, routes={**day.routes, route.id: route}, trips={**day.trips, **trips}) if buses else day
    )


def _unused(name: str, taken: Collection[str]) -> str:
    return next(one for number in count() if (one := name + "+" * number) not in taken)
