"""Seeded synthetic railways, from five trains to ten times Madrid. Each planned day obeys the rules."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace
from itertools import count, pairwise
from random import Random
from typing import Any, NamedTuple

from instances.clock import round_up
from instances.errors import InputError, did_you_mean, refuse
from instances.frozen import FrozenDict
from instances.railway import Limit, Link, Railway, Section, Station, Stock, Train
from instances.settings import Settings
from instances.synthetic.circulation import with_circulation, with_room
from instances.synthetic.journeys import with_journeys
from instances.synthetic.timetables import Band, Line, Network, both_ways, timed_calls, trains_of

RAILWAY_FEATURES = (
    "ring",  # a line leaves another and joins it again
    "unit_types",  # several, each for some of the lines
    "coupling",  # longer trains in the peak, and so planned shunts
    "mixed",  # listed compositions of mixed types, with `side` and `platforms`
    "dwell",
    "odd_step",  # 0.5 or 2
    "express",  # a line passes stations, and planned times differ from `run`
    "empty_runs",
    "spares",
    "limits",
    "links",
)


class Size(NamedTuple):
    lines: int
    stations: int  # that each line adds
    start: float
    end: float
    every: float  # minutes between trains off the peak
    longest_run: int
    period: float  # of the loads
    blockage: float  # its longest duration
    recovery: float  # the most minutes from its end to `recover_by`


SIZES = {
    "tiny": Size(1, 3, 480, 504, 12, 4, 12, 6, 8),
    "small": Size(2, 5, 420, 600, 20, 4, 20, 30, 50),
    "medium": Size(3, 9, 360, 780, 15, 4, 15, 60, 120),
    "madrid": Size(3, 16, 330, 1410, 12, 5, 15, 120, 180),
    "huge": Size(30, 16, 330, 1410, 12, 5, 15, 120, 180),
}


def size_of(size: str | Size) -> Size:
    if isinstance(size, str) and size not in SIZES:
        raise InputError(f"there is no size {size!r}; choose from {', '.join(SIZES)}")
    return SIZES[size] if isinstance(size, str) else size


def chosen_features(chance: Random, wanted: Collection[str] | None, known: Collection[str]) -> set[str]:
    """The features that are asked for; if none is named, each by chance."""
    refuse(f"there is no feature {f!r}{did_you_mean(f, known)}" for f in wanted or () if f not in known)
    return {feature for feature in known if chance.random() < 0.35} if wanted is None else set(wanted)


def random_railway(seed: int, size: str | Size = "small", features: Collection[str] | None = None) -> Railway:
    """A synthetic railway with trains, stock, demand and loads. The same arguments give the same railway.

    Parameters
    ----------
    size
        A name in `SIZES`, or a `Size`.
    features
        Names from `RAILWAY_FEATURES`. By default each is there by chance.
    """
    chance = Random(f"railway {seed}")
    return _Draft(chance, size_of(size), chosen_features(chance, features, RAILWAY_FEATURES)).railway()


class _Draft:
    def __init__(self, chance: Random, size: Size, features: set[str]) -> None:
        self.chance, self.size, self.features = chance, size, features
        self.tiny = size.end - size.start < 60
        usual, odd = (2, [1]) if self.tiny else (1, [0.5, 2])
        self.step = chance.choice(odd) if "odd_step" in features else usual
        self.stations: dict[str, Station] = {}
        self.sections: dict[tuple[str, str], Section] = {}

    def railway(self) -> Railway:
        ways = self._ways()
        settings, formed = self._settings(list(ways))
        network, numbers = Network(self.step, self.stations, self.sections), count(1)
        lines = [self._line(name, way, *formed[name]) for name, way in ways.items()]
        trains = [train for line in lines for train in trains_of(network, line, numbers)]
        if "empty_runs" in self.features:
            trains += [train for line in lines for train in self._empty_runs(network, line)]
        spares = [Stock(self.chance.choice(self._depots(ways[n])), formed[n][0], 1) for n in ways]
        railway = Railway(
            settings,
            FrozenDict(self.stations),
            FrozenDict(self.sections),
            FrozenDict({train.id: train for train in trains}),
            links=tuple(self._links(lines)) if "links" in self.features else (),
        )
        railway = with_room(with_circulation(railway, tuple(spares) if "spares" in self.features else ()))
        if "limits" in self.features:
            railway = replace(railway, limits=tuple(self._limits(trains)))
        return self._with_passengers(railway)

    def _ways(self) -> dict[str, tuple[str, ...]]:
        """Each further line comes in on a branch of its own, shares a stretch, and leaves on another."""
        ways = [self._new_stations(self.size.stations)]
        for _ in range(1, self.size.lines):
            other, own = self.chance.choice(ways[-3:]), self._new_stations(self.size.stations)
            first = self.chance.randrange(len(other) - 1)
            shared = other[first : first + self.chance.randint(2, 4)]
            middle = len(own) // 2
            if "ring" in self.features and len(ways) % 2 and len(own) > 2:
                shared = (shared[0], own[middle], shared[-1])
                own = own[:middle] + own[middle + 1 :]
            ways.append((*own[:middle], *shared, *own[middle:]))
            for junction in (shared[0], shared[-1]):
                self._make_depot(junction)
        for way in ways:
            for station in (way[0], *way[self.chance.randint(1, 2) :: self.chance.randint(2, 4)], way[-1]):
                self._make_depot(station, terminus=station in (way[0], way[-1]))
            for ends in pairwise(way):
                run = round_up(self.chance.uniform(1.1, self.size.longest_run), self.step)
                self.sections = (
                    both_ways(*ends, round(run * self.chance.uniform(0.6, 1.2), 1), run) | self.sections
                )
        return {f"L{number}": way for number, way in enumerate(ways, start=1)}

    def _new_stations(self, number: int) -> tuple[str, ...]:
        first = len(self.stations) + 1
        for index in range(first, first + number):
            dwell = self.chance.choice([0, self.step]) if "dwell" in self.features else 0
            self.stations[f"S{index}"] = Station(f"S{index}", f"Station {index}", dwell=dwell)
        return tuple(self.stations)[-number:]

    def _make_depot(self, name: str, terminus: bool = False) -> None:
        """Room here is what is spare; what the planned day needs is added later."""
        room = self.chance.randint(2, 4) if self.tiny else self.chance.randint(4, 10)
        shunting = terminus or self.stations[name].shunting or self.chance.random() < 0.3
        self.stations[name] = self.stations[name]._replace(depot=room, shunting=shunting)
        if "mixed" in self.features:
            side, platforms = self.chance.choice(["both", "front", "rear"]), self.chance.choice([None, 1, 2])
            self.stations[name] = self.stations[name]._replace(side=side, platforms=platforms)

    def _depots(self, way: tuple[str, ...]) -> list[str]:
        return [station for station in way if self.stations[station].depot]

    def _settings(self, lines: list[str]) -> tuple[Settings, dict[str, tuple[str, str]]]:
        """The settings, and each line's composition off the peak and in it."""
        chance, coupled = self.chance, 2 if "coupling" in self.features else 1
        units: dict[str, dict[str, Any]] = {"a": {"capacity": 400, "cost_per_km": 4, "max_coupled": coupled}}
        types = dict.fromkeys(lines, "a")
        if "unit_types" in self.features:
            for first in range(0, len(lines), 2):
                name, own = f"u{first // 2 + 1}", lines[first : first + chance.randint(1, 2)]
                units[name] = {"capacity": 500, "cost_per_km": 5.5, "max_coupled": coupled, "lines": own}
                types[own[0]] = name
        formed = {line: (unit, "+".join([unit] * coupled)) for line, unit in types.items()}
        keys: dict[str, Any] = {"name": "Synthetic railway", "step": self.step, "units": units}
        if "mixed" in self.features:
            units["b"] = {"capacity": 250, "cost_per_km": 3}
            longer = ["a+b"] if self.tiny else ["a+b", "b+a", "a+b+a"]
            keys["compositions"] = sorted({"a", "b", *longer, *(c for pair in formed.values() for c in pair)})
            formed[lines[-1]] = ("a", chance.choice(longer))
        keys |= {"headway": chance.randint(1, 3), "turn": chance.randint(1, 2 if self.tiny else 6)}
        keys["shunt"] = chance.randint(1, 4 if self.tiny else 10)
        keys["costs"] = {"denied": chance.choice([0.5, 1, 2]), "recovery": chance.choice([2, 10])}
        return Settings.model_validate(keys), formed

    def _peak(self) -> tuple[float, float]:
        length = self.size.end - self.size.start
        return self.size.start + min(length / 3, 90), self.size.start + min(2 * length / 3, 270)

    def _line(self, name: str, way: tuple[str, ...], short: str, long: str) -> Line:
        size, (rise, fall) = self.size, self._peak()
        bands = (
            Band(size.start, rise, size.every, short),
            Band(rise, fall, size.every if self.tiny else size.every / 2, long),
            Band(fall, size.end, size.every, short),
        )
        offsets = (self.chance.uniform(0, size.every / 2), self.chance.uniform(0, size.every / 2))
        if "express" not in self.features or name != f"L{size.lines}":
            return Line(name, way, bands, offsets)
        passes = {station for station in way[1:-1] if self.chance.random() < 0.3}
        return Line(name, way, bands, offsets, passes, self.step)

    def _empty_runs(self, network: Network, line: Line) -> Iterator[Train]:
        for number in range(1, 2 if self.tiny else 4):
            way = line.stations[:: self.chance.choice([1, -1])]
            way = way[way.index(self.chance.choice(self._depots(way)[:-1])) :]
            departure = round_up(self.chance.uniform(self.size.start, self._peak()[1]), self.step)
            calls, name = timed_calls(network, way, departure, way), f"{line.name}-E{number}"
            yield Train(name, line.name, calls, line.bands[0].composition, True, name)

    def _links(self, lines: list[Line]) -> Iterator[Link]:
        for line in lines:
            first, last = sorted(self.chance.sample(range(len(line.stations)), 2))
            minutes = 4 + sum(self.sections[ends].run for ends in pairwise(line.stations[first : last + 1]))
            for a, b in ((first, last), (last, first)):
                yield Link(line.stations[a], line.stations[b], minutes, 6, "Metro")

    def _limits(self, trains: list[Train]) -> Iterator[Limit]:
        """Limits that the planned day reaches, or nearly."""
        moves = [(a, b) for train in trains for a, b in pairwise(train.calls)]
        for kind in ("arrivals", "departures", "trains") * min(self.size.lines, 4):
            origin, to = self.chance.choice(list(self.sections))
            start = round_up(self.chance.uniform(self.size.start, self._peak()[1]), self.step)
            end, spare = start + 3 * self.size.period, self.chance.randint(0, 1)
            if kind == "trains":
                inside = [
                    (a.departure, b.arrival) for a, b in moves if (a.station, b.station) == (origin, to)
                ]
                most = max(sum(a <= time <= b for a, b in inside) for time, _ in inside)
                yield Limit(kind, origin, start, end, most, to)
            else:
                events = [(b[0], b.arrival) if kind == "arrivals" else (a[0], a.departure) for a, b in moves]
                planned = Counter(station for station, time in events if start <= time < end)
                yield Limit(kind, origin, start, end, planned[origin] + spare)

    def _with_passengers(self, railway: Railway) -> Railway:
        """So many that the trains are half full on average, and some in the peak are quite full."""
        rise, fall = self._peak()
        profile = [
            (self.size.start, 0.6),
            (rise, 1),
            ((rise + fall) / 2, 2.5),
            (fall, 1),
            (self.size.end, 0.5),
        ]
        sizes = {name: self.chance.uniform(1, 3) for name in self.stations}
        seats = sum(railway.compositions[train.composition].capacity for train in railway.trains.values())
        return with_journeys(
            railway, sizes, profile, self.chance.uniform(0.6, 1.1) * seats, self.size.period, 50
        )
