"""A failed train, worked out: where it stands, what it blocks, and where its units leave service."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple, Protocol

from instances.blockage.disruptions import Blockage, FailedTrain, Late, Position, TakenTrack, visit_of
from instances.blockage.stretches import single_pieces
from instances.clock import format_time
from instances.plan import Past, Plan
from instances.railway import Call, Railway, Train
from instances.recovery import AddedRun

Section = tuple[str, str]


class Situation(Protocol):
    """A blockage scenario, as far as a failure depends on it."""

    railway: Railway
    now: float
    past: Past | None
    blockage: tuple[Blockage, ...]
    late: tuple[Late, ...]
    position: tuple[Position, ...]

    @property
    def latest_now(self) -> float: ...

    @property
    def depots(self) -> Mapping[str, int]: ...

    @property
    def crossovers(self) -> frozenset[str]: ...


class Place(NamedTuple):
    """Where a train is: at its call `at`, or on its way there."""

    at: int
    in_section: bool
    calls: Sequence[Call]  # of the whole train, at the times that it has had
    composition: str


class Failure(NamedTuple):
    train: str
    composition: str
    start: float
    end: float
    at: int  # the call at which it stands, or to which it is on its way
    in_section: bool
    left: float | None  # the station before; None at its origin
    arrival: float  # at that call
    blocked: Section | None  # that in which it stands, or over which it has come to a station's only track
    bypass: tuple[str, ...]  # the stations between the crossovers, if trains may pass it on the other track
    ends_at: int | None  # if it is withdrawn: the call at which its passengers get off,
    tow: tuple[str, ...]  # and the stations from there to where its units leave service
    # In a replan, those that have crossed over to pass it: the planned train, and when it did.
    passing: frozenset[tuple[str, float]] = frozenset()

    def takes_track_from(self, railway: Railway) -> float | None:
        """If it has failed at a station: from when it counts there like a held train.

        An only track is kept clear by the closure until then, so that others can pass on the other one.
        """
        if self.in_section or not self.at:
            return None
        return self.end if self.blocked else self.arrival

    def is_tow(self, run: AddedRun) -> bool:
        """Whether an added run goes the way on which its units are taken away, once they can be."""
        alike = (run.stations, run.composition, run.empty) == (self.tow, self.composition, True)
        return alike and run.departure >= self.start


class FailureClosure(TakenTrack):
    """The track that a failed train blocks."""


def first_start(railway: Railway, failed: FailedTrain) -> float:
    """When a train is due at the place where it has failed. Raises ValueError if none is given."""
    calls = railway.trains[failed.train].calls
    for call in calls:
        if call.station in (failed.station, failed.origin):
            return call.departure if failed.origin or call is calls[0] else call.arrival
    if failed.station or failed.origin:
        raise ValueError(_off_route(railway, failed))
    raise ValueError("say when it has failed, by start or now; or where, by station, or from and to")


def failure_of(scenario: Situation, failed: FailedTrain) -> Failure:
    """Raises ValueError if the train cannot be there then."""
    railway, place = scenario.railway, _place_of(scenario, failed)
    at, calls, planned = place.at, place.calls, railway.trains[failed.train]
    station, arrival = railway.stations[calls[at].station], calls[at].arrival
    if place.in_section:
        run = planned.calls[at].arrival - planned.calls[at - 1].departure
        arrival = failed.end + max(run - (failed.start - calls[at - 1].departure), railway.settings.step)
    is_blocking = place.in_section or (at > 0 and station.tracks == 1 and station.layout != "shared")
    blocked = (calls[at - 1].station, station.id) if is_blocking else None
    bypass = _bypass(scenario, planned, place, failed) if blocked and failed.single_line else ()
    ends_at, tow = _tow(scenario, planned, at) if failed.withdrawn else (None, ())
    left = calls[at - 1].departure if at else None
    failure = Failure(
        *(failed.train, place.composition, failed.start, failed.end, at, place.in_section, left, arrival),
        *(blocked, bypass, ends_at, tow),
    )
    return failure._replace(passing=frozenset(_crossed_over(scenario, failure)))


def _off_route(railway: Railway, failed: FailedTrain) -> str:
    route = ", ".join(railway.name(call.station) for call in railway.trains[failed.train].calls)
    wanted = "come to that station" if failed.station else "run from the one to the other"
    return f"{railway.label(failed.train)} does not {wanted}; it runs by {route}"


def _as_it_ran(scenario: Situation, failed: FailedTrain) -> tuple[list[Call], dict[int, str]]:
    """The train's calls by the plan carried out, or by the timetable and what is reported; and its units."""
    railway, planned = scenario.railway, scenario.railway.trains[failed.train]
    calls, units = list(planned.calls), dict[int, str]()
    rows = (
        [row for row in scenario.past.plan.trains if row.planned == planned.id]
        if scenario.past
        else [planned]
    )
    for row in rows:
        stations = [call.station for call in row.calls]
        fitting = (
            at for at in range(len(calls)) if [c.station for c in calls[at:][: len(stations)]] == stations
        )
        first = min(
            fitting, key=lambda at: abs(planned.calls[at].departure - row.calls[0].departure), default=0
        )
        arrival = calls[first].arrival if first - 1 in units else row.calls[0].arrival
        calls[first : first + len(stations)] = [row.calls[0]._replace(arrival=arrival), *row.calls[1:]]
        units |= dict.fromkeys(range(first, first + len(stations) - 1), row.composition)
    for late in (one for one in scenario.late if one.train == planned.id):
        _put_off(calls, late.call(railway), late.planned_departure(railway) + late.minutes, False)
    for position in (one for one in scenario.position if one.train == planned.id and one.call(railway)):
        _put_off(calls, position.call(railway) - 1, position.departure(railway), False)
        _put_off(calls, position.call(railway), position.arrival, True)
    return calls, units


def _put_off(calls: list[Call], at: int, time: float, arriving: bool) -> None:
    """Make an arrival or a departure, and all that follow, so much later that it is no sooner than a time."""
    minutes = max(time - (calls[at].arrival if arriving else calls[at].departure), 0)
    for later, call in enumerate(calls[at:], at):
        arrival = call.arrival + minutes * (arriving or later > at)
        calls[later] = call._replace(arrival=arrival, departure=call.departure + minutes)


def _place_of(scenario: Situation, failed: FailedTrain) -> Place:
    railway, (calls, units), start = scenario.railway, _as_it_ran(scenario, failed), failed.start
    name, label, stations = railway.name, railway.label(failed.train), [call.station for call in calls]
    for known in scenario.past.plan.failed if scenario.past else ():
        ahead = set(stations[known.call :]) if known.in_section else set()
        is_there = failed.station in (None, *stations[known.call : known.call + (not known.in_section)])
        is_there &= failed.origin is None or (
            failed.origin in stations[: known.call] and failed.destination in ahead
        )
        if (known.train, known.start) == (failed.train, start) and is_there and known.call < len(calls):
            return Place(known.call, known.in_section, calls, known.composition)
    if failed.station:
        options = [(at, False) for at, station in enumerate(stations) if station == failed.station]
    elif failed.origin:
        firsts = [at for at, station in enumerate(stations) if station == failed.origin]
        ways = (
            (at, stations.index(failed.destination, at + 1))
            for at in firsts
            if failed.destination in stations[at + 1 :]
        )
        options = [(at + 1, True) for first, last in ways for at in range(first, last)]
    else:
        at = max((at for at in units if calls[at].departure < start), default=min(units, default=0) - 1) + 1
        options = [(at, at - 1 in units and calls[at].arrival > start)]
        if at - 1 in units and at < len(calls) - 1 and calls[at].arrival == start and not calls[at].stop:
            options = [(at + 1, True)]
    if not options:
        raise ValueError(_off_route(railway, failed))

    def since(option: tuple[int, bool]) -> float:
        return calls[option[0] - 1].departure if option[1] else calls[option[0]].arrival if option[0] else 0

    at, in_section = max(options, key=lambda option: (since(option) <= start, -abs(since(option) - start)))
    if since((at, in_section)) > start:
        due = f"leave {name(stations[at - 1])}" if in_section else f"reach {name(stations[at])}"
        then = format_time(since((at, in_section)))
        raise ValueError(f"at {format_time(start)} {label} is not there yet: it is to {due} at {then}")
    if not in_section and at == len(calls) - 1:
        ended = f"{label} has ended at {name(stations[at])} at {format_time(calls[at].arrival)}"
        raise ValueError(f"{ended}; to take its units out of service, use [[withdrawn]]")
    if not in_section and at and not railway.stations[stations[at]].tracks:
        raise ValueError(f"{name(stations[at])} is a junction; give from and to")
    if (composition := units.get(at - 1, None if at else units.get(0))) is None:
        raise ValueError(f"in the plan carried out, {label} does not come to {name(stations[at])}")
    return Place(at, in_section, calls, composition)


def _bypass(scenario: Situation, train: Train, place: Place, failed: FailedTrain) -> tuple[str, ...]:
    """The train's way between the nearest crossovers, if the track beside all of it is there and is open."""
    railway, stations = scenario.railway, [call.station for call in train.calls]
    before = [at for at in range(place.at) if stations[at] in scenario.crossovers]
    beyond = [
        at
        for at in range(place.at + (not place.in_section), len(stations))
        if stations[at] in scenario.crossovers
    ]
    way = tuple(stations[before[-1] : beyond[0] + 1]) if before and beyond else ()
    others = (one for one in scenario.blockage if one.end > failed.start)
    taken = {frozenset(ends) for one in others for ends in pairwise(one.stations)}
    is_double = all(
        (b, a) in railway.sections and not railway.sections[a, b].single and {a, b} not in taken
        for a, b in pairwise(way)
    )
    # A train could be turned at a turn-back station within, and so be left on the wrong track.
    return (
        way
        if is_double and len(set(way)) == len(way) and scenario.depots.keys().isdisjoint(way[1:-1])
        else ()
    )


def _tow(scenario: Situation, train: Train, at: int) -> tuple[int, tuple[str, ...]]:
    calls, last = train.calls, len(train.calls) - 1
    turns = (
        n
        for n in range(at, last)
        if calls[n].station in scenario.depots and (calls[n].stop or not train.empty)
    )
    end = next(turns, last) if at else 0
    first = next((n for n in range(at, end) if scenario.railway.stations[calls[n].station].tracks), end)
    first = end if train.empty else first
    return first, tuple(call.station for call in calls[first : end + 1])


def runs_over(train: Train, way: Sequence[str]) -> Iterator[int]:
    """Each call from which a train runs by these stations."""
    for at, call in enumerate(train.calls):
        if call.station == way[0] and [one.station for one in train.calls[at : at + len(way)]] == list(way):
            yield at


def _crossed_over(scenario: Situation, failure: Failure) -> Iterator[tuple[str, float]]:
    """Those that have gone onto the other track: the plan carried out has them overtake the failed train."""
    if scenario.past is None or not failure.bypass or not failure.blocked:
        return
    rows, at = scenario.past.plan.trains, failure.bypass.index(failure.blocked[0])
    own = (
        row.calls[n + 1]
        for row in rows
        if row.planned == failure.train
        for n in runs_over(row, failure.blocked)
    )
    stood = next(own, None)
    until = 0.0 if stood is None else stood.arrival if failure.in_section else _gone(rows, failure, stood)
    for row in (row for row in rows if row.planned != failure.train):
        for first in runs_over(row, failure.bypass):
            entry, passed = row.calls[first].departure, row.calls[first + at + 1].arrival
            if (
                failure.start <= entry < scenario.latest_now
                and row.calls[first + at].departure < until > passed
            ):
                yield row.planned, entry


def _gone(rows: Sequence[Train], failure: Failure, stood: Call) -> float:
    """When some plan has a train leave the station where it has failed, under whatever name."""
    added = (as_added(row) for row in rows if not row.planned)
    return max(stood.departure, min((run.departure for run in added if failure.is_tow(run)), default=0))


def as_added(row: Train) -> AddedRun:
    return AddedRun(
        tuple(call.station for call in row.calls), row.calls[0].departure, row.composition, row.empty
    )


def apart(failures: Sequence[Failure]) -> tuple[Failure, ...]:
    """No train passes a failed one where another has failed meanwhile, on either track."""

    def sections(one: Failure) -> set[frozenset[str]]:
        return set(map(frozenset, pairwise(one.bypass or one.blocked or ())))

    def meet(one: Failure, other: Failure) -> bool:
        return (
            one is not other
            and one.start < other.end
            and other.start < one.end
            and bool(sections(one) & sections(other))
        )

    return tuple(
        one._replace(bypass=()) if any(meet(one, other) for other in failures) else one for one in failures
    )


def closures_of(railway: Railway, failure: Failure) -> Iterator[FailureClosure]:
    """Its direction of a section; and both directions of a piece of single track that it stands in."""
    calls = railway.trains[failure.train].calls
    ways = [(failure.blocked, True)] if failure.blocked else []
    came = {calls[failure.at - 1].station, calls[failure.at].station} if failure.at else set()
    for piece in single_pieces(railway).values():
        is_inside = calls[failure.at].station in piece[1:-1] or failure.in_section
        ways += [(piece, False)] * (is_inside and came in map(set, pairwise(piece)))  # type: ignore[list-item]
    for way, one_way in ways:
        end = failure.end if one_way else max(failure.end, tow_from_inside(railway, failure) or 0)
        yield FailureClosure.on(way, start=failure.start, end=end, one_way=one_way, train=failure.train)


def tow_from_inside(railway: Railway, failure: Failure) -> float | None:
    """When its units must leave the first station, if that lies within a piece of single track."""
    if len(failure.tow) < 2 or not any(
        failure.tow[0] in piece[1:-1] for piece in single_pieces(railway).values()
    ):
        return None
    calls, settings = railway.trains[failure.train].calls, railway.settings
    arrival = (
        failure.arrival + calls[failure.ends_at or 0].arrival - calls[failure.at].arrival + settings.brake
    )
    return max(arrival + settings.turn, failure.end)


def positions_of(scenario: Situation, failure: Failure, stated: Collection[str]) -> Iterator[Position]:
    """That of the failed train; and of those right behind it, if no other rule keeps them off its track."""
    railway, calls = scenario.railway, scenario.railway.trains[failure.train].calls
    if failure.at:
        yield _position(failure.train, calls, failure.at, failure.arrival, failure.left)
    if failure.in_section or not failure.blocked:
        return
    known, free = max(failure.start, scenario.now), failure.end
    rows = scenario.past.plan.trains if scenario.past else railway.trains.values()
    near = (row for row in rows if row.calls[0].departure < known <= row.calls[-1].arrival and row.planned)
    inside = ((row, at) for row in near for at in runs_over(row, failure.blocked))
    for row, entry in sorted(inside, key=lambda one: one[0].calls[one[1]].departure):
        (here, there), train = row.calls[entry : entry + 2], row.planned
        if (failure.left or 0) <= here.departure < known <= there.arrival and train not in stated:
            planned, free = railway.trains[train], free + railway.settings.headway
            at = min(
                runs_over(planned, failure.blocked),
                key=lambda at: abs(planned.calls[at].departure - here.departure),
            )
            yield _position(
                train, planned.calls, at + 1, max(free, planned.calls[at + 1].arrival), here.departure
            )


def _position(train: str, calls: Sequence[Call], at: int, arrival: float, left: float | None) -> Position:
    return Position.model_construct(
        train=train, station=calls[at].station, arrival=arrival, left=left, visit=visit_of(calls, at)
    )


def lateness_of(railway: Railway, failure: Failure) -> Iterator[Late]:
    """For a train that has failed at a station, and goes on."""
    calls = railway.trains[failure.train].calls
    call = calls[failure.at]
    if not failure.in_section and failure.ends_at != failure.at and failure.end > call.departure:
        minutes, visit = failure.end - call.departure, visit_of(calls, failure.at)
        yield Late.model_construct(train=failure.train, station=call.station, minutes=minutes, visit=visit)


def ready_steps(
    railway: Railway, plan: Plan, place: tuple[str, str], but: str = ""
) -> list[tuple[float, int]]:
    """When a composition becomes ready at a station in a plan, or leaves it; `but` for one train."""
    (station, composition), settings = place, railway.settings
    steps = [(-1.0, stock.number) for stock in (*railway.stock, *plan.borrowed) if stock[:2] == place]
    for train in (one for one in plan.trains if one.composition == composition and one.id != but):
        first, last = train.calls[0], train.calls[-1]
        steps += [(first.departure, -1)] * (first.station == station)
        steps += [(last.arrival + settings.turn, 1)] * (last.station == station)
    for shunt in (one for one in plan.shunts if one.station == station):
        steps += [(shunt.time, -shunt.before.count(composition))]
        steps += [(shunt.time + settings.shunt, shunt.after.count(composition))]
    return steps
