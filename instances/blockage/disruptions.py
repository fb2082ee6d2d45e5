"""The keys of each thing that can go wrong in a blockage scenario."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from instances.blockage.causes import cause_named
from instances.blockage.stretches import stretch_by
from instances.clock import format_time, round_up
from instances.keys import Duration, Keys
from instances.periods import Period
from instances.pins import CompositionName, TrainId
from instances.railway import Call, Railway
from instances.recovery import least_dwell
from instances.scenario import GridTime, StationId, context_of

MOST_ENDS = 5  # of one disruption; each needs a plan of its own
Visit = Annotated[int, Field(ge=1)]  # which of a train's calls at a station is meant, where it has several


def visit_of(calls: Sequence[Call], at: int) -> int:
    """How often a train has come to the station of its call `at`, that one included."""
    return sum(call.station == calls[at].station for call in calls[: at + 1])


def _refuse_visit(railway: Railway, train: str, station: str, visit: int | None, calls: int) -> None:
    most = sum(call.station == station for call in railway.trains[train].calls[:calls])
    if (visit or 1) > most:
        raise ValueError(f"visit: {train} has only {most} at {railway.name(station)}")


class Disruption(Period):
    """Its end is known; or it is one of `ends`, each with its chance; or it follows from the `cause`.

    Where it is not known, the scenario sets `end` to the one that a plan's tables are for.
    """

    ends: tuple[tuple[GridTime, Annotated[float, Field(gt=0, le=1)]], ...] = Field((), max_length=MOST_ENDS)
    cause: str = ""

    @field_validator("ends")
    @classmethod
    def _chances(cls, ends: tuple[tuple[float, float], ...]) -> tuple[tuple[float, float], ...]:
        if ends and not math.isclose(total := sum(chance for _, chance in ends), 1, abs_tol=0.02):
            raise ValueError(f"the chances add up to {total:g}, and not to 1")
        return tuple(sorted(ends))

    @field_validator("cause")
    @classmethod
    def _a_known_cause(cls, cause: str, info: ValidationInfo) -> str:
        return cause and cause_named(context_of(info).railway.settings, cause)

    @model_validator(mode="after")
    def _one_kind_of_end(self) -> Self:
        if self.ends and "end" in self.model_fields_set:
            raise ValueError("give end or ends, but not both")
        if self.ends and self.ends[0][0] <= self.start:
            raise ValueError(
                f"ends: {format_time(self.ends[0][0])} is not after start {format_time(self.start)}"
            )
        return self


class StretchDisruption(Disruption):
    """A disruption of a stretch: in both directions, or with `one_way` only from `from` to `to`."""

    origin: StationId = Field(alias="from")
    destination: StationId = Field(alias="to")
    via: tuple[StationId, ...] = ()
    one_way: bool = False

    _stations: tuple[str, ...] = PrivateAttr(default=())

    @property
    def stations(self) -> tuple[str, ...]:
        """The stations of the stretch, from `from` to `to`."""
        return self._stations

    @property
    def ways(self) -> tuple[tuple[str, ...], ...]:
        """The stations of each direction that is disrupted."""
        return (self._stations, self._stations[::-1])[: 2 - self.one_way]

    @field_validator("via", mode="before")
    @classmethod
    def _one_or_several(cls, via: Any) -> Any:
        return via if isinstance(via, list | tuple) else [] if via is None else [via]

    @model_validator(mode="after")
    def _a_stretch(self, info: ValidationInfo) -> Self:
        railway = context_of(info).railway
        if self.origin == self.destination:
            raise ValueError("from and to are the same station")
        self._stations = stretch_by(railway, (self.origin, *self.via, self.destination))
        if self.one_way and railway.sections.keys().isdisjoint(pairwise(self._stations)):
            ends = f"from {railway.name(self.origin)} to {railway.name(self.destination)}"
            raise ValueError(f"one_way: no section leads {ends}; exchange from and to")
        return self


class Blockage(StretchDisruption):
    """A stretch that has `tracks_left` tracks for both directions, or of which one direction is closed."""

    tracks_left: Annotated[int, Field(ge=0, le=1)] = 0

    @model_validator(mode="after")
    def _one_way_is_closed(self) -> Self:
        if self.one_way and self.tracks_left:
            raise ValueError(
                "one_way closes a direction, and tracks_left = 1 has both share a track; give one of the two"
            )
        return self


class TakenTrack(Blockage):
    """Track that no scenario states as closed, but that a failed train or an added trip takes."""

    train: str = ""

    @classmethod
    def on(cls, way: Sequence[str], **keys: Any) -> Self:
        taken = cls.model_construct(origin=way[0], destination=way[-1], **keys)
        taken._stations = tuple(way)
        return taken


class Slow(StretchDisruption):
    """A stretch over which each train that enters it in the period takes `minutes` longer."""

    minutes: Annotated[Duration, Field(gt=0)]

    @field_validator("minutes")
    @classmethod
    def _in_whole_steps(cls, minutes: float, info: ValidationInfo) -> float:
        return round_up(minutes, context_of(info).railway.settings.step)


class ClosedStation(Disruption):
    """A station at which nobody gets on or off in the period."""

    station: StationId


class ClosedTrack(Disruption):
    """A station that has `count` tracks fewer in the period."""

    station: StationId
    count: Annotated[int, Field(ge=1, le=1000)] = 1

    @model_validator(mode="after")
    def _has_tracks(self, info: ValidationInfo) -> Self:
        railway = context_of(info).railway
        if not railway.stations[self.station].tracks:
            raise ValueError(f"{railway.name(self.station)} is a junction, with no track to close")
        return self


class Position(Keys):
    """Where a train is at `now`: at a station, or on its way there from the one before, which it `left`."""

    train: TrainId
    station: StationId
    arrival: GridTime
    left: GridTime | None = None
    visit: Visit | None = None

    @model_validator(mode="after")
    def _on_its_way(self, info: ValidationInfo) -> Self:
        railway = context_of(info).railway
        calls, name = railway.trains[self.train].calls, railway.name(self.station)
        if all(call.station != self.station for call in calls):
            route = ", ".join(railway.name(call.station) for call in calls)
            raise ValueError(f"{self.train} does not come to {name}; it runs by {route}")
        _refuse_visit(railway, self.train, self.station, self.visit, len(calls))
        at, left = self.call(railway), self.departure(railway)
        if not at and self.left is not None:
            raise ValueError(f"left: {self.train} starts at {name}, so there is no station before")
        if at and self.arrival < left:
            before = f"{railway.name(calls[at - 1].station)} at {format_time(left)}"
            raise ValueError(f"arrival {format_time(self.arrival)} is before {self.train} left {before}")
        if at > 1 and left < (ready := calls[at - 1].arrival + least_dwell(railway, calls[at - 1])):
            before = f"{railway.name(calls[at - 1].station)} at {format_time(ready)}"
            raise ValueError(f"left {format_time(left)} is before {self.train} could leave {before}")
        return self

    def call(self, railway: Railway) -> int:
        """The index of the train's call at the station; with no `visit`, the one that is nearest in time."""
        calls = railway.trains[self.train].calls
        there = [at for at, call in enumerate(calls) if call.station == self.station]
        if self.visit:
            return there[self.visit - 1]
        return min(there, key=lambda at: abs(calls[at].arrival - self.arrival))

    def departure(self, railway: Railway) -> float:
        """When it left the station before: at `left`, or else as planned. Minus infinity if there is none."""
        if self.left is not None:
            return self.left
        at = self.call(railway)
        return railway.trains[self.train].calls[at - 1].departure if at else -math.inf


class Late(Keys):
    """A train that cannot leave a station until `minutes` after its planned time."""

    train: TrainId
    station: StationId
    minutes: Duration
    visit: Visit = 1

    @field_validator("minutes")
    @classmethod
    def _in_whole_steps(cls, minutes: float, info: ValidationInfo) -> float:
        return round_up(minutes, context_of(info).railway.settings.step)

    @model_validator(mode="after")
    def _leaves_there(self, info: ValidationInfo) -> Self:
        railway = context_of(info).railway
        left = [call.station for call in railway.trains[self.train].calls[:-1]]
        if self.station not in left:
            route = ", ".join(map(railway.name, left))
            raise ValueError(f"{self.train} does not leave {railway.name(self.station)}; it leaves {route}")
        _refuse_visit(railway, self.train, self.station, self.visit, len(left))
        return self

    def call(self, railway: Railway) -> int:
        """The index of the train's call at the station."""
        calls = railway.trains[self.train].calls
        return [at for at, call in enumerate(calls) if call.station == self.station][self.visit - 1]

    def planned_departure(self, railway: Railway) -> float:
        return railway.trains[self.train].calls[self.call(railway)].departure


class FailedTrain(Disruption):
    """A train that stands in the period: where it then is, at `station`, or between `from` and `to`."""

    train: TrainId
    station: StationId | None = None
    origin: StationId | None = Field(None, alias="from")
    destination: StationId | None = Field(None, alias="to")
    withdrawn: bool = True
    single_line: bool = True

    @model_validator(mode="after")
    def _one_place(self) -> Self:
        if (self.origin is None) != (self.destination is None):
            raise ValueError("from and to go together; for a train at a station, give station")
        if self.station is not None and self.origin is not None:
            raise ValueError("give station, or from and to, but not both")
        return self


class Withdrawn(Period):
    """Compositions that stand at a station, and may not be used in the period."""

    station: StationId
    composition: CompositionName
    count: Annotated[int, Field(ge=1, le=1000)] = 1
