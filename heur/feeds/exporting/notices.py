"""What passengers are told of each disruption, at the times that their clocks show."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from heur.feeds.exporting.changes import Change, Fate, tally
from heur.kinds import kind_of
from instances.blockage.disruptions import Blockage, Disruption, Slow
from instances.blockage.scenario import DEFAULT_RECOVERY, BlockageScenario
from instances.clock import format_time, parse_time
from instances.gtfs.model import ServiceDay, Trip
from instances.gtfs.published import Clock
from instances.plan import Plan
from instances.scenario import Scenario

DELAYS, NO_SERVICE = "SIGNIFICANT_DELAYS", "NO_SERVICE"


class Notice(NamedTuple):
    """An alert on some routes, trips or calls. `effect` is a name of GTFS-Realtime's."""

    id: str  # the same in each later plan's feed
    header: str
    until: float
    routes: frozenset[str] = frozenset()
    trips: tuple[Trip, ...] = ()
    effect: str = ""
    description: str = ""
    calls: tuple[tuple[str, str, Trip | None], ...] = ()  # a route at a stop; or just one trip of it
    since: float = 0


def notices_of(scenario: Scenario, plan: Plan, day: ServiceDay, changes: Sequence[Change]) -> list[Notice]:
    """One for each disruption, and one for the changes that are on none of their routes or trips."""
    changed = [
        change for change in changes if change.fate != Fate.AS_PLANNED and change.trip.route in day.routes
    ]
    routes = frozenset(change.trip.route for change in changed)
    if isinstance(scenario, BlockageScenario):
        notices = [
            *_stretches(scenario, plan, day),
            *_stations(scenario, plan, day),
            *_tracks(scenario, day),
            *_failures(scenario, day),
            *_late_trains(scenario, day, changes),
        ]
    else:
        clock = Clock(day)
        happened = " ".join(kind_of(scenario).describe(scenario))
        header = re.sub(
            r"\b\d\d:[0-5]\d(:[0-5]\d)?\b", lambda time: clock.shows(parse_time(time[0])), happened
        )
        until = max(disruption.end for disruption in getattr(scenario, scenario.kind))
        notices = [
            Notice(
                scenario.kind, header, min(until, scenario.railway.span[1]), routes or frozenset(day.routes)
            )
        ]
    if len(notices) == 1 and notices[0].routes:
        notices = [notices[0]._replace(routes=routes or notices[0].routes)]
    rest = [change for change in changed if not any(_covers(notice, change) for notice in notices)]
    told = [_with_changes(notice, [c for c in changed if _covers(notice, c)]) for notice in notices]
    if rest:
        others = frozenset(change.trip.route for change in rest)
        told.append(_with_changes(Notice("changes", "Trains do not run as planned.", 0, others), rest))
    return [
        notice
        for notice in told
        if notice.until > scenario.latest_now and any((notice.routes, notice.trips, notice.calls))
    ]


def _covers(notice: Notice, change: Change) -> bool:
    if notice.calls and change.published:
        stops = {stop for _, stop, _ in notice.calls}
        return any(time.stop in stops and time not in change.due for time in change.published.times)
    is_its_doing = not notice.until or change.start < notice.until + DEFAULT_RECOVERY
    return (change.trip.route in notice.routes and is_its_doing) or change.published in notice.trips


def _with_changes(notice: Notice, changed: Sequence[Change]) -> Notice:
    """The notice lasts until its last changed trip is over. Unless it has an effect, they decide that."""
    fates = {change.fate for change in changed}
    if notice.trips:
        effect = NO_SERVICE if fates == {Fate.CANCELLED} else DELAYS
    elif fates & {Fate.CANCELLED, Fate.SHORTENED}:
        effect = "REDUCED_SERVICE"
    elif Fate.DELAYED in fates:
        effect = DELAYS
    else:
        effect = "MODIFIED_SERVICE" if fates else "NO_EFFECT"
    return notice._replace(
        # An app takes a stop out of its journeys for just as long as the alert lasts.
        until=notice.until if notice.calls else max([notice.until, *(change.end for change in changed)]),
        effect=notice.effect or effect,
        description=f"{notice.header} {tally(changed)}.{notice.description}",
    )


def _stretches(scenario: BlockageScenario, plan: Plan, day: ServiceDay) -> Iterator[Notice]:
    stretches: tuple[Blockage | Slow, ...] = (*scenario.blockage, *scenario.slow)
    for one in stretches:
        first, last = (scenario.railway.stations[end].name for end in (one.origin, one.destination))
        where = f"from {first} to {last}" if one.one_way else f"between {first} and {last}"
        where += _period(scenario, Clock(day), one)
        routes = _routes_over(scenario, day, one.ways)
        name = f"{type(one).__name__.lower()}-{one.origin}-{one.destination}-{format_time(one.start)}"
        if isinstance(one, Slow):
            yield Notice(
                name, f"Trains take {one.minutes:g} min longer {where}.", one.end, routes, effect=DELAYS
            )
        else:
            what = "Only one track is open" if one.tracks_left else "No trains run"
            yield Notice(name, f"{what} {where}.", one.end, routes, description=_buses(scenario, plan, one))


def _failures(scenario: BlockageScenario, day: ServiceDay) -> Iterator[Notice]:
    for failed, failure in zip(scenario.failed_train, scenario.failures):
        calls = scenario.railway.trains[failure.train].calls
        before, there = (
            scenario.railway.stations[calls[at].station].name for at in (failure.at - 1, failure.at)
        )
        where = f"between {before} and {there}" if failure.in_section else f"at {there}"
        routes = _routes_over(scenario, day, [[call.station for call in calls[max(failure.at - 1, 0) :][:2]]])
        header = f"A train has broken down {where}{_period(scenario, Clock(day), failed)}."
        yield Notice(f"failed-{failure.train}", header, failure.end, routes)


def _buses(scenario: BlockageScenario, plan: Plan, one: Disruption) -> str:
    calls = (
        call
        for bus in plan.buses
        for call in bus.calls
        if one.start <= call.departure < one.end + DEFAULT_RECOVERY
    )
    served = dict.fromkeys(scenario.railway.stations[call.station].name for call in calls)
    return f" Replacement buses call at {', '.join(served)}." if served else ""


def _stations(scenario: BlockageScenario, plan: Plan, day: ServiceDay) -> Iterator[Notice]:
    """Only trains leave the station out. Replacement buses share their routes, so then each trip is named."""
    for closed in scenario.closed_station:
        has_buses = any(call.station == closed.station for bus in plan.buses for call in bus.calls)
        calls = {
            (trip.route, time.stop, trip if has_buses else None): None
            for trip in day.trips.values()
            for time in trip.times
            if day.stops[time.stop].station == closed.station
            if not has_buses or closed.start - scenario.max_delay <= time.departure < closed.end
        }
        name = scenario.railway.stations[closed.station].name
        yield Notice(
            f"station-{closed.station}-{format_time(closed.start)}",
            f"Trains do not stop at {name}{_period(scenario, Clock(day), closed)}.",
            closed.end,
            effect=NO_SERVICE,
            description=_buses(scenario, plan, closed),
            calls=tuple(calls),
            since=closed.start,
        )


def _tracks(scenario: BlockageScenario, day: ServiceDay) -> Iterator[Notice]:
    for closed in scenario.closed_track:
        routes = _routes_over(
            scenario, day, [way for way in scenario.railway.sections if closed.station in way]
        )
        name = scenario.railway.stations[closed.station].name
        header = f"Fewer tracks are open at {name}{_period(scenario, Clock(day), closed)}."
        yield Notice(f"tracks-{closed.station}-{format_time(closed.start)}", header, closed.end, routes)


def _period(scenario: BlockageScenario, clock: Clock, disruption: Disruption) -> str:
    start, end = clock.shows(disruption.start), clock.shows(disruption.end)
    if scenario.ends_of(disruption):
        return f"{f', from {start}' * bool(disruption.start)} until further notice"
    if disruption.end > scenario.railway.span[1] and "end" not in disruption.model_fields_set:
        return f" from {start} until the end of service" if disruption.start else " today"
    return f", {start}–{end}" if disruption.start else f" until {end}"


def _routes_over(scenario: Scenario, day: ServiceDay, ways: Sequence[Sequence[str]]) -> frozenset[str]:
    sections = {section for way in ways for section in pairwise(way)}
    trains = {
        train.id
        for train in scenario.railway.trains.values()
        if not sections.isdisjoint(pairwise(call.station for call in train.calls))
    }
    keys = trains | {part.trip for part in day.parts if part.train in trains}
    return frozenset(trip.route for key, trip in day.trips.items() if key in keys) or frozenset(day.routes)


def _late_trains(scenario: BlockageScenario, day: ServiceDay, changes: Sequence[Change]) -> Iterator[Notice]:
    railway, clock = scenario.railway, Clock(day)
    late = {name: dict(minutes) for name, minutes in scenario.late_minutes.items()}
    for position in scenario.position:
        at = position.call(railway)
        late.setdefault(position.train, {})[at] = max(
            position.arrival - railway.trains[position.train].calls[at].arrival, 0
        )
    for cancelled in scenario.realtime.cancelled if scenario.realtime else ():
        late.pop(cancelled.train, None)  # its entry only says that it has not left
    for name, minutes in late.items():
        keys = {name, *(part.trip for part in day.parts if part.train == name)}
        trips = tuple(change.published for change in changes if change.key in keys and change.published)
        train, at = railway.trains[name], max(minutes, key=lambda at: minutes[at])
        origin, here = (railway.stations[train.calls[call].station].name for call in (0, at))
        called = f"Train {train.number}, the" if train.number else "The"
        header = (
            f"{called} {clock.shows(train.calls[0].departure)} from {origin}{',' * bool(train.number)} "
            f"is delayed by {minutes[at]:g} min at {here}."
        )
        if trips and minutes[at]:
            yield Notice(f"late-{name}", header, train.calls[-1].arrival, trips=trips)
