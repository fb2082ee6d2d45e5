"""What a plan does to each published trip, in the feed's own ids and times."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from enum import Enum
from itertools import count
from typing import NamedTuple

from heur.feeds.exporting.platforms import Platforms
from instances.gtfs.model import NOT_AVAILABLE, ServiceDay, StopTime, Trip, counted
from instances.gtfs.published import Piece, pieces_of
from instances.plan import Plan, placed_rows
from instances.railway import Call, Railway, Train


class Fate(Enum):
    AS_PLANNED = "as planned"
    CANCELLED = "cancelled"
    SHORTENED = "with skipped stops"
    DELAYED = "delayed"
    REPLACED = "with extra stops"
    NEW = "new"


class Change(NamedTuple):
    """`trip` has the times that now hold, and `due` has each as it was published, if it was.

    `published` is None for a new trip. `key` is unique in the day.
    """

    key: str
    fate: Fate
    trip: Trip
    published: Trip | None
    due: tuple[StopTime | None, ...] = ()

    @property
    def start(self) -> float:
        return (self.published or self.trip).times[0].departure

    @property
    def end(self) -> float:
        """When the trip is over, both as it runs and as it was published."""
        return max(trip.times[-1].arrival for trip in (self.trip, self.published) if trip and trip.times)


class _Visit(NamedTuple):
    time: StopTime
    due: StopTime | None


class _Ride(NamedTuple):
    """Stops that a passenger can ride between, with the calls at which the train begins and ends."""

    visits: list[_Visit]
    start: Call
    end: Call


def tally(changes: Iterable[Change]) -> str:
    """Such as "4 trips cancelled, 2 trips new"."""
    fates = Counter(change.fate for change in changes)
    del fates[Fate.AS_PLANNED]
    told = [f"{counted(fates[fate], 'trip')} {fate.value}" for fate in Fate if fates[fate]]
    return ", ".join(told) or "All trips run as planned"


def changes_of(railway: Railway, day: ServiceDay, plan: Plan) -> list[Change]:
    """Every trip of the day, changed or not.

    A train goes on as a new trip where its middle is cancelled, or where its second part leaves before the
    first is in. One trip would promise a ride across the gap.
    """
    trips, pieces = _Trips(railway, day), pieces_of(railway, day)
    rows: dict[str, list[Train]] = defaultdict(list)
    for train in sorted((t for t in plan.trains if not t.empty), key=lambda train: train.calls[0].departure):
        rows[train.planned].append(train)
    changes, added = [], []
    for key, made_by in pieces.items():
        published = day.trips[key]
        if sum(time.serves for time in published.times) < 2:
            continue
        if all([row.calls for row in rows[train.id]] == [train.calls] for train, _ in made_by):
            changes.append(Change(key, Fate.AS_PLANNED, published, published, published.times))
            continue
        parts = (ride for piece in made_by for ride in trips.rides(piece, rows[piece.train.id]))
        rides = [ride for ride in _joined(parts) if sum(time.serves for time, _ in ride) > 1] or [[]]
        changes.append(trips.changed(key, published, rides[0]))
        added += [trips.further(key, published, ride) for ride in rides[1:]]
    known = {piece.train.id for made_by in pieces.values() for piece in made_by}
    for train in (train for planned in rows if planned not in known for train in rows[planned]):
        if sum(call.stop for call in train.calls) > 1:
            added.append(trips.new(train))
    return changes + added


def _joined(rides: Iterable[_Ride]) -> list[list[_Visit]]:
    """One ride wherever a passenger can go on from one part of a train to the next."""
    joined: list[list[_Visit]] = []
    end = None
    for visits, start, last in rides:
        if end is None or end.station != start.station or start.departure < end.arrival:
            joined.append([])
        ride = joined[-1]
        for time, due in visits:
            if ride and due is not None and due == ride[-1].due:
                time = time._replace(arrival=ride.pop().time.arrival)
            arrival = max(time.arrival, ride[-1].time.departure if ride else 0)
            ride.append(_Visit(time._replace(arrival=arrival, departure=max(arrival, time.departure)), due))
        end = last
    return joined


class _Trips:
    """Makes the day's trips as they now run. A new one gets an id that the feed has on no day."""

    def __init__(self, railway: Railway, day: ServiceDay) -> None:
        self._railway, self._day, self._platforms = railway, day, Platforms(day)
        self._taken = {*day.trips, *(trip.id for trip in day.trips.values()), *day.reserved}

    def rides(self, piece: Piece, rows: Sequence[Train]) -> Iterator[_Ride]:
        """What each of the plan's rows of a train makes of its piece of a trip."""
        for first, row in placed_rows(piece.train, rows):
            start = max(min(piece.visits, default=0) - first, 0)
            calls = row.calls[start : max(max(piece.visits, default=0) - first + 1, 0)]
            if len(calls) > 1:
                yield _Ride(list(self._visits(piece, calls, first + start)), calls[0], calls[-1])

    def _visits(self, piece: Piece, calls: Sequence[Call], first: int) -> Iterator[_Visit]:
        """The feed's times are moved, and not the plan's taken, to keep the seconds that the grid lost."""
        for at, (call, planned) in enumerate(zip(calls, piece.train.calls[first:])):
            late, leaves_late = call.arrival - planned.arrival, call.departure - planned.departure
            # Where a ride begins or ends, one of its two times has no meaning.
            late = leaves_late if at == 0 else late
            leaves_late = late if at == len(calls) - 1 else leaves_late
            times = piece.visits.get(first + at, [])
            is_anothers = (
                planned.stop and 0 < at < len(calls) - 1
            )  # a stop that only another of its trips lists
            if call.stop and not (planned.stop and times) and not is_anothers:
                stop = times[0].stop if times else self._platforms.stop([c.station for c in calls], at)
                yield _Visit(StopTime(stop, 0, call.arrival, call.departure), None)
            elif call.stop or not planned.stop:
                for due in times:
                    departure = due.departure + (leaves_late if due is times[-1] else late)
                    arrival = min(due.arrival + late, departure)
                    yield _Visit(due._replace(arrival=arrival, departure=departure), due)

    def changed(self, key: str, published: Trip, ride: Sequence[_Visit]) -> Change:
        if not ride:
            return Change(key, Fate.CANCELLED, published._replace(times=()), published)
        trip, due = self._running(published, ride), tuple(due for _, due in ride)
        if None in due:
            fate = Fate.REPLACED
        elif sum(time.serves for time in trip.times) < sum(time.serves for time in published.times):
            fate = Fate.SHORTENED
        else:
            fate = Fate.AS_PLANNED if trip.times == due else Fate.DELAYED
        return Change(key, fate, trip, published, due)

    def further(self, key: str, published: Trip, ride: Sequence[_Visit]) -> Change:
        """A later part of a trip, which keeps its number, its destination and its rules of boarding."""
        key = self._new_id(key)
        trip = self._running(published, ride)._replace(id=key, start=None, exact=True, days_before=0)
        trip = trip._replace(headsign=trip.headsign or self._destination(trip.times))
        return Change(key, Fate.NEW, trip, None, tuple(due for _, due in ride))

    def new(self, train: Train) -> Change:
        way, trains = [call.station for call in train.calls], self._railway.trains
        times = tuple(
            StopTime(self._platforms.stop(way, at), at + 1, call.arrival, call.departure)
            for at, call in enumerate(train.calls)
            if call.stop
        )
        own = {
            t.route for key, t in self._day.trips.items() if key in trains and trains[key].line == train.line
        }
        route, direction = self._platforms.route(way, own)
        number = trains[train.planned].number if train.planned else ""
        trip = Trip(self._new_id(train.id), route, times, direction, self._destination(times), number)
        return Change(trip.id, Fate.NEW, trip, None, (None,) * len(times))

    def _running(self, published: Trip, ride: Sequence[_Visit]) -> Trip:
        times = [time for time, _ in ride]
        if any(due is None for _, due in ride):
            times = [time._replace(sequence=at) for at, time in enumerate(times, start=1)]
        last = max(at for at, time in enumerate(times) if time.serves)
        if ride[last].due == next(time for time in reversed(published.times) if time.serves):
            return published._replace(times=tuple(times))
        # All must get off where a train now ends, though it was only to take passengers up there.
        if times[last].drop_off == NOT_AVAILABLE:
            times[last] = times[last]._replace(drop_off=0)
        return published._replace(times=tuple(times), headsign=self._destination(times))

    def _destination(self, times: Sequence[StopTime]) -> str:
        stop = self._day.stops[next(time for time in reversed(times) if time.serves).stop]
        return self._railway.stations.get(stop.station, stop).name

    def _new_id(self, name: str) -> str:
        key = next(k for n in count(1) if (k := name + (f"/{n}" if n > 1 else "")) not in self._taken)
        self._taken.add(key)
        return key
