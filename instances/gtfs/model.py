"""One service day in the feed's own terms. Times are minutes after midnight, to the second."""

import datetime
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

NOT_AVAILABLE = 1  # as a pickup or drop-off type


class Agency(NamedTuple):
    id: str
    name: str
    url: str
    timezone: str


class Route(NamedTuple):
    id: str
    short_name: str
    long_name: str
    type: int
    agency: str = ""
    color: str = ""
    text_color: str = ""

    @property
    def name(self) -> str:
        return self.short_name or self.long_name or self.id


class Stop(NamedTuple):
    """`station` is the railway's station that this stop is a platform of; blank if no train calls."""

    id: str
    name: str
    lat: float | None
    lon: float | None
    parent: str = ""
    code: str = ""
    station: str = ""


class StopTime(NamedTuple):
    stop: str
    sequence: int
    arrival: float
    departure: float
    pickup: int = 0
    drop_off: int = 0
    distance: float | None = None  # along the shape, in the feed's own unit
    # For a train that is under way at midnight, whose times are cut off at 00:00: how long before it was due.
    arrival_cut: float = 0
    departure_cut: float = 0

    @property
    def due(self) -> tuple[float, float]:
        """The published arrival and departure, against which a delay is counted."""
        return self.arrival - self.arrival_cut, self.departure - self.departure_cut

    @property
    def serves(self) -> bool:
        return not self.pickup == self.drop_off == NOT_AVAILABLE


class Trip(NamedTuple):
    """One run. Those from frequencies.txt share an `id`, and each has its `start`.

    A trip of an earlier service day has that day's `start`, but its `times` count from today's midnight.
    """

    id: str
    route: str
    times: tuple[StopTime, ...]
    direction: int | None = None
    headsign: str = ""
    number: str = ""
    block: str = ""
    shape: str = ""
    start: float | None = None
    exact: bool = True
    days_before: int = 0


class Part(NamedTuple):
    """A train runs the stops of a published trip from the sequence `first` to `last`."""

    trip: str
    train: str
    first: int
    last: int


@dataclass(frozen=True)
class ServiceDay:
    """A trip's key is the id of the railway's train, unless `parts` name the trains that run it."""

    date: datetime.date
    agencies: tuple[Agency, ...]
    routes: Mapping[str, Route]
    stops: Mapping[str, Stop]
    trips: Mapping[str, Trip]
    parts: tuple[Part, ...] = ()
    reserved: frozenset[str] = frozenset()  # ids of the feed's trips, of any day, that a new trip might take
    next_day: float | None = None  # when the next day's first train leaves, if that is soon after the last

    def station_of(self, stop: str) -> str:
        """The railway's station of a stop, or of its parent: a train may be sent to a spare platform."""
        if (found := self.stops.get(stop)) is None:
            return ""
        return found.station or (self.stops[found.parent].station if found.parent in self.stops else "")


@dataclass
class Notes:
    """What an import tells the user, a sentence each. `listed` has every item that those sum up, by title."""

    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    listed: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))


def some(names: Iterable[str], most: int = 5) -> str:
    """The first few of a list, for a message."""
    distinct = list(dict.fromkeys(names))
    rest = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if round(number) == 1 else 's'}"
