"""A railway and its planned day, as frozen data. Times are minutes after midnight, on the grid."""

import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple

from instances.clock import format_time
from instances.errors import did_you_mean
from instances.frozen import FrozenDict
from instances.names import folded, unaccented
from instances.settings import Settings

# The names that plans give to trains of their own.
LONG_ID = 12  # characters, from which nobody can say an id on the radio
_ADDED = re.compile(r"[NRX]\d+")


class Station(NamedTuple):
    id: str
    name: str
    depot: int = 0
    shunting: bool = False
    tracks: int = 1
    dwell: float = 0
    lat: float | None = None
    lon: float | None = None
    platforms: int | None = None  # compositions of several units that can stand here; single units need none
    side: str = "both"  # the end of a composition at which units are coupled and uncoupled
    layout: str = ""  # "directional" or "shared": whether `tracks` is of each direction, or of both
    crossover: bool | None = None  # whether a train can change to the other track here


class Section(NamedTuple):
    origin: str
    destination: str
    km: float
    run: float
    single: str = ""  # sections with the same name here are one piece of single track


class Call(NamedTuple):
    """A train at a station. `track` is 0 unless a plan names the track at which it stops.

    `min_run`, `min_dwell` and `weight` are the railway's: read them from the planned call, not from a plan's.
    """

    station: str
    arrival: float
    departure: float
    stop: bool = True
    boarding: float = 0
    track: int = 0
    min_run: float | None = None  # the least running time to the next station; by default the planned one
    min_dwell: float | None = None
    weight: float = 1.0  # of the stop, in `stop_delay` and `missed_stop`


class Train(NamedTuple):
    """`planned` is the planned train that this is, or is a part of; it is blank for an added run.

    `number` is what staff and passengers call it, where that is not its id. To show one, use `Railway.label`.
    """

    id: str
    line: str
    calls: tuple[Call, ...]
    composition: str = ""
    empty: bool = False
    planned: str = ""
    on_board: float = 0
    free_seats: int = 0
    number: str = ""


class Stock(NamedTuple):
    station: str
    composition: str
    number: int


class Shunt(NamedTuple):
    """`before` and `after` are sorted, so that equal shunts compare equal."""

    station: str
    time: float
    before: tuple[str, ...]
    after: tuple[str, ...]


class Load(NamedTuple):
    """Passengers who want to enter a section in a period."""

    origin: str
    destination: str
    start: float
    end: float
    passengers: float


class Demand(NamedTuple):
    """Journeys that begin evenly over a period."""

    origin: str
    destination: str
    start: float
    end: float
    passengers: float


class Link(NamedTuple):
    origin: str
    destination: str
    minutes: float
    every: float = 0
    mode: str = ""


class Road(NamedTuple):
    """How long a bus takes from one station to another."""

    origin: str
    destination: str
    minutes: float


class Limit(NamedTuple):
    """The most `arrivals` or `departures` of a station in a period, or `trains` in a section at once."""

    limit: str
    station: str
    start: float
    end: float
    most: int
    to: str = ""  # for `trains`: the section runs from `station` to here


DRIVE, RIDE, TAXI = "drive", "ride", "taxi"


class Shift(NamedTuple):
    """A driver's day, which begins and ends at the station `base`."""

    id: str
    base: str
    start: float
    end: float


class Work(NamedTuple):
    """A row of `crew.csv`: a driver drives a train, rides it, or takes a taxi, for which `train` is blank.

    `departure` says when a taxi leaves, and which passage is meant where a train comes the same way twice.
    """

    shift: str
    train: str
    origin: str
    destination: str
    role: str = DRIVE
    departure: float | None = None
    arrival: float | None = None


class Composition(NamedTuple):
    """Coupled units. Capacity and cost per km are the sums over them."""

    name: str
    units: tuple[str, ...]
    capacity: float
    cost_per_km: float


class Assumed(tuple[Any, ...]):
    """A railway's `demand` or `loads` that nobody counted. Other rows in their place lose the mark."""

    __slots__ = ()


@dataclass(frozen=True, repr=False)
class Railway:
    """Stations, sections, trains, stock and passengers. Get one from `read_railway` or `make_railway`."""

    settings: Settings
    stations: Mapping[str, Station]
    sections: Mapping[tuple[str, str], Section]
    trains: Mapping[str, Train]
    stock: tuple[Stock, ...] = ()
    shunts: tuple[Shunt, ...] = ()
    loads: tuple[Load, ...] = ()
    demand: tuple[Demand, ...] = ()
    links: tuple[Link, ...] = ()
    limits: tuple[Limit, ...] = ()
    folder: Path | None = field(default=None, compare=False)
    remarks: tuple[str, ...] = field(default=(), compare=False)  # on what its files hold
    roads: tuple[Road, ...] = ()
    shifts: tuple[Shift, ...] = ()
    crew: tuple[Work, ...] = ()  # each shift's rows are in running order

    def __repr__(self) -> str:
        return f"Railway({self.settings.name!r}, {len(self.stations)} stations, {len(self.trains)} trains)"

    @property
    def assumed(self) -> tuple[str, ...]:
        """Which of `demand` and `loads` nobody counted. Boardings and free seats go with the loads."""
        tables = {"demand": self.demand, "loads": self.loads}
        return tuple(name for name, rows in tables.items() if rows and isinstance(rows, Assumed))

    @property
    def assumption(self) -> str:
        """A sentence to put beside passenger figures; blank if none rests on what is `assumed`."""
        if "demand" in self.assumed:
            return "The demand is assumed, not counted: passenger figures and their costs are a guess."
        if self.assumed:
            return "The trains' loads are assumed, not counted: figures that rest on them are a guess."
        return ""

    @cached_property
    def lines(self) -> tuple[str, ...]:
        return tuple(sorted({train.line for train in self.trains.values()}))

    @cached_property
    def span(self) -> tuple[float, float]:
        """The first departure of the day, and the last arrival."""
        ends = [(train.calls[0].departure, train.calls[-1].arrival) for train in self.trains.values()]
        return min(ends, default=(0, 0))[0], max((arrival for _, arrival in ends), default=0)

    @cached_property
    def compositions(self) -> Mapping[str, Composition]:
        """Every composition that may be formed, by name."""
        return compositions_of(self.settings)

    def allows(self, line: str, composition: str) -> bool:
        """Whether every unit of the composition may run on the line."""
        return all(self.settings.units[unit].runs(line) for unit in self.compositions[composition].units)

    def name(self, station: str) -> str:
        """The station's name, for people to read. Namesakes have their lines beside it, or else their ids."""
        return self._names.get(station, station)

    @cached_property
    def _names(self) -> Mapping[str, str]:
        used = Counter(folded(station.name) for station in self.stations.values())
        lines = {
            s.id: set[str]() for s in self.stations.values() if used[folded(s.name)] > 1 and s.name != s.id
        }
        for train in self.trains.values() if lines else ():
            for call in (
                call for call in train.calls if call.stop and call.station in lines and not train.empty
            ):
                lines[call.station].add(train.line)
        names = {
            at: f"{self.stations[at].name} ({', '.join(sorted(own - {''}))})" for at, own in lines.items()
        }
        by_id = {at: f"{self.stations[at].name} ({at})" for at in lines}
        used.update(map(folded, (*names.values(), *by_id.values())))
        told_apart = {
            at: name if used[folded(name)] == 1 and lines[at] - {""} else by_id[at]
            for at, name in names.items()
        }
        return {s.id: s.name for s in self.stations.values()} | told_apart

    def label(self, train: str) -> str:
        """The name by which people know the train with this id, in the railway or in a plan.

        That is its number; `4711 (id)` if the number could mean another train; or the id if it has none.
        Where ids are a database's long keys, a train with no number goes by line, time and destination.
        The part `id/2` of a split train is `4711/2`, and an added run keeps its name.
        """
        if train in self.trains:
            return self._labels.get(train, train)
        whole, _, part = train.rpartition("/")
        return f"{self._labels[whole]}/{part}" if whole in self._labels else train

    @cached_property
    def _labels(self) -> Mapping[str, str]:
        numbered = [train for train in self.trains.values() if train.number not in ("", train.id)]
        used = Counter([*self.trains, *(train.number for train in numbered)])
        return self._labels_by_destination() | {
            t.id: t.number
            if used[t.number] == 1 and not _ADDED.fullmatch(t.number)
            else f"{t.number} ({t.id})"
            for t in numbered
        }

    def _labels_by_destination(self) -> dict[str, str]:
        trains = [
            train for train in self.trains.values() if not train.number and train.line and not train.empty
        ]
        if not trains or median(len(train.id.partition("@")[0]) for train in trains) < LONG_ID:
            return {}
        labels = {
            t.id: f"{t.line} {format_time(t.calls[0].departure // 1)} to {self.name(t.calls[-1].station)}"
            for t in trains
        }
        for more in (lambda t: f" from {self.name(t.calls[0].station)}", lambda t: f" ({t.id})"):
            used = Counter(labels.values())
            labels = {t.id: labels[t.id] + more(t) * (used[labels[t.id]] > 1) for t in trains}
        return labels

    def find_train(self, text: str) -> str:
        """The id of the planned train with this id, number or label. Raises ValueError with the cause."""
        if text in self.trains:
            return text
        word = folded(text)
        known = {t.id: (t.id, t.number, self.label(t.id)) for t in self.trains.values()}
        found = [train for train, names in known.items() if word and word in map(folded, names)]
        if len(found) > 1:
            choices = ", ".join(map(self._described, found[:12])) + (" and more" if found[12:] else "")
            raise ValueError(f"several trains are called {text!r}; give one of the ids {choices}")
        if not found:
            hint = did_you_mean(text, {name for names in known.values() for name in names})
            raise ValueError(f"there is no train {text!r}{hint}")
        return found[0]

    def _described(self, train: str) -> str:
        first = self.trains[train].calls[0]
        return f"{train} ({format_time(first.departure)} from {self.name(first.station)})"

    @cached_property
    def stations_called(self) -> Mapping[str, list[str]]:
        """The stations that go by each folded name. A name counts before an id in another letter case."""
        by_name: dict[str, list[str]] = {}
        by_id: dict[str, list[str]] = {}
        for station in self.stations.values():
            by_id.setdefault(folded(station.id), []).append(station.id)
            for name in set(
                map(folded, (station.name, self.name(station.id), f"{station.name} ({station.id})"))
            ):
                by_name.setdefault(name, []).append(station.id)
        return by_id | by_name

    def find_station(self, text: str) -> str:
        """The id of the station with this id or name. Raises ValueError with the cause."""
        if text in self.stations:
            return text
        found = self.stations_called.get(folded(text), [])
        if len(found) > 1:
            raise ValueError(f"several stations are called {text!r}; give one of the ids {', '.join(found)}")
        if found:
            return found[0]
        names, word = list(self._names.values()), unaccented(text)
        holding = sorted((name for name in names if word and word in unaccented(name)), key=len)
        hint = f"; did you mean {holding[0]!r}?" if holding else did_you_mean(text, [*names, *self.stations])
        raise ValueError(f"there is no station {text!r}{hint}")

    def path(self, origin: str, destination: str) -> tuple[str, ...]:
        """The first of `paths`; empty if there is no way."""
        return next(iter(self.paths(origin, destination)), ())

    def paths(self, origin: str, destination: str, most: int = 6) -> list[tuple[str, ...]]:
        """The stations of each way with the fewest sections, up to `most` ways.

        Only if no way leads from `origin` to `destination` are sections taken against their direction too.
        """
        neighbours: dict[str, dict[str, None]] = {}
        for a, b in self.sections:
            neighbours.setdefault(a, {})[b] = neighbours.setdefault(b, {})[a] = None
        for directed in (True, False):
            reached: set[str] = set()
            ways: dict[str, list[tuple[str, ...]]] = {origin: [(origin,)]}
            while ways and destination not in ways:
                reached |= ways.keys()
                shorter, ways = ways, {}
                for here, there in ((a, b) for a in shorter for b in neighbours.get(a, ())):
                    if there not in reached and ((here, there) in self.sections or not directed):
                        ways[there] = [*ways.get(there, ()), *((*way, there) for way in shorter[here])][:most]
            if ways:
                return ways[destination]
        return []


def compositions_of(settings: Settings) -> Mapping[str, Composition]:
    """The railway's own list; or else one to `max_coupled` units of each type."""
    formed = [(name,) * n for name, unit in settings.units.items() for n in range(1, unit.max_coupled + 1)]
    if settings.compositions is not None:
        formed = [tuple(name.split("+")) for name in settings.compositions]
    return FrozenDict(
        {
            "+".join(units): Composition(
                "+".join(units),
                units,
                sum(settings.units[unit].capacity for unit in units),
                sum(settings.units[unit].cost_per_km for unit in units),
            )
            for units in formed
        }
    )
