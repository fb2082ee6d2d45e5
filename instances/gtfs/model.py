"""One service day in the feed's own terms. Times are minutes after midnight, to the second."""

import datetime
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

    @property
    def serves(self) -> bool:
        return not self.pickup == self.drop_off == NOT_AVAILABLE


class Trip(NamedTuple):
    """One run. Those from frequencies.txt share an `id`, and each has its `start`."""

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


@dataclass(frozen=True)
class ServiceDay:
    """`trips` is by the id of the railway's train."""

    date: datetime.date
    agencies: tuple[Agency, ...]
    routes: Mapping[str, Route]
    stops: Mapping[str, Stop]
    trips: Mapping[str, Trip]


@dataclass
class Notes:
    """What an import tells the user, a sentence each."""

    assumed: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)


def some(names: Iterable[str], most: int = 5) -> str:
    """The first few of a list, for a message."""
    distinct = list(dict.fromkeys(names))
    rest = f" and {len(distinct) - most:,} more" if len(distinct) > most else ""
    return ", ".join(distinct[:most]) + rest


def counted(number: float, noun: str) -> str:
    return f"{number:,.0f} {noun}{'' if round(number) == 1 else 's'}"
