"""The keys of a blockage scenario."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from instances.blockage.pins import BlockagePin
from instances.blockage.recovery import least_dwell
from instances.blockage.restrictions import Restrictions, SlowZone, shares_of
from instances.blockage.stretches import stretch_by
from instances.clock import format_time, round_down, round_up
from instances.errors import did_you_mean, refuse
from instances.files import columns
from instances.files.validation import limit_faults, load_faults
from instances.frozen import FrozenDict
from instances.keys import Amount, Duration, Keys
from instances.pins import TrainId
from instances.railway import Limit, Load, Railway
from instances.scenario import GridTime, LineId, Scenario, StationId, context_of
from instances.travel import Travel

# Minutes from the end of the last disruption or late departure to `recover_by`, where that is left out.
DEFAULT_RECOVERY = 180
# The most stretches with slow running that may touch one of them: kernels keep a bit for each direction.
MOST_SLOW_TOGETHER = 30


def _end_of_day(railway: Railway) -> float:
    return railway.span[1] + railway.settings.step


class Disruption(Keys):
    """Something that holds for a period, by default all day."""

    start: GridTime = 0.0
    end: GridTime = Field(None, validate_default=True)  # type: ignore[assignment]

    @field_validator("end", mode="wrap")
    @classmethod
    def _after_the_last_train(cls, end: Any, parse: Callable[[Any], float], info: ValidationInfo) -> float:
        return _end_of_day(context_of(info).railway) if end is None else parse(end)

    @model_validator(mode="after")
    def _a_period(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"end {format_time(self.end)} is not after start {format_time(self.start)}")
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

    @model_validator(mode="after")
    def _on_its_way(self, info: ValidationInfo) -> Self:
        railway = context_of(info).railway
        calls, name = railway.trains[self.train].calls, railway.name(self.station)
        if all(call.station != self.station for call in calls):
            route = ", ".join(railway.name(call.station) for call in calls)
            raise ValueError(f"{self.train} does not come to {name}; it runs by {route}")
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
        """The index of the train's call at the station; of several, that whose planned arrival is nearest."""
        calls = railway.trains[self.train].calls
        there = (at for at, call in enumerate(calls) if call.station == self.station)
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
        return self

    def call(self, railway: Railway) -> int:
        """The index of the train's first call at the station."""
        return [call.station for call in railway.trains[self.train].calls].index(self.station)

    def planned_departure(self, railway: Railway) -> float:
        return railway.trains[self.train].calls[self.call(railway)].departure


class Buses(Keys):
    """A fleet of replacement buses. `instances.blockage.buses.fleets_of` fills in what is left out."""

    count: Annotated[int, Field(ge=0, le=1000)]
    capacity: Annotated[int, Field(ge=1, le=1000)] = 70
    ready: GridTime | None = None
    stations: tuple[StationId, ...] | None = None

    @field_validator("stations")
    @classmethod
    def _two_at_least(cls, stations: tuple[str, ...] | None) -> tuple[str, ...] | None:
        if stations is not None and len(set(stations)) < 2:
            raise ValueError("a bus needs at least two stations")
        return stations


class BorrowLimit(Keys):
    """Units on offer for borrowing: of one type or of any, at one station or at all together.

    A unit may be borrowed only if some limit covers it, and then every limit that covers it holds.
    """

    most: Annotated[int, Field(ge=0)]
    unit: str | None = None
    station: StationId | None = None

    @field_validator("unit")
    @classmethod
    def _a_unit_type(cls, unit: str | None, info: ValidationInfo) -> str | None:
        units = context_of(info).railway.settings.units
        if unit is not None and unit not in units:
            raise ValueError(f"there is no unit type {unit!r}{did_you_mean(unit, units)}")
        return unit

    def covers(self, station: str, unit: str) -> bool:
        return self.station in (None, station) and self.unit in (None, unit)


class BlockageScenario(Scenario):
    """Any mix of blockages, closures at stations, slow running and late trains, and the rules of recovery.

    With none of them, the undisrupted day.
    """

    kind: ClassVar[str] = "blockage"

    blockage: tuple[Blockage, ...] = ()
    closed_station: tuple[ClosedStation, ...] = ()
    closed_track: tuple[ClosedTrack, ...] = ()
    slow: tuple[Slow, ...] = ()
    late: tuple[Late, ...] = ()
    position: tuple[Position, ...] = ()
    buses: tuple[Buses, ...] = ()
    recover_by: GridTime = math.nan
    max_delay: Duration = 0
    added_runs: bool = True
    notice: Duration = 0
    caught: Literal["hold", "exempt"] = "hold"
    max_changes: Annotated[int, Field(ge=0)] | None = None
    keep_lines: tuple[LineId, ...] = ()
    turn_back: tuple[StationId, ...] = ()
    routes: tuple[tuple[StationId, StationId], ...] | None = None
    loads: tuple[Load, ...] = Field(None, validate_default=True, repr=False)  # type: ignore[assignment]
    limits: tuple[Limit, ...] = Field(None, validate_default=True, repr=False)  # type: ignore[assignment]
    borrow_limit: tuple[BorrowLimit, ...] = ()
    passengers: Literal["loads", "logit", "journeys"] = "loads"
    travel: Travel = Field(default_factory=Travel, repr=False)
    pin: tuple[BlockagePin, ...] = Field((), repr=False)
    forbid: tuple[BlockagePin, ...] = Field((), repr=False)
    order_change: Amount = Field(100, repr=False)

    _default_recover_by: float | None = PrivateAttr(default=None)  # set while `until` has moved `recover_by`

    @field_validator("max_delay")
    @classmethod
    def _in_whole_steps(cls, minutes: float, info: ValidationInfo) -> float:
        return round_down(minutes, context_of(info).railway.settings.step)

    @field_validator("notice")
    @classmethod
    def _to_the_next_step(cls, minutes: float, info: ValidationInfo) -> float:
        return round_up(minutes, context_of(info).railway.settings.step)

    @field_validator("limits", mode="plain")
    @classmethod
    def _beside_the_railways(cls, source: Any, info: ValidationInfo) -> tuple[Limit, ...]:
        context = context_of(info)
        table = context.table(source, "limits", columns.LIMITS)
        refuse(limit_faults(table, context.railway.stations, context.railway.sections))
        return (*context.railway.limits, *map(Limit._make, table.rows))

    @field_validator("loads", mode="plain")
    @classmethod
    def _todays_loads(cls, source: Any, info: ValidationInfo) -> tuple[Load, ...]:
        context = context_of(info)
        if source is None:
            return context.railway.loads
        table = context.table(source, "loads", columns.LOADS)
        refuse(load_faults(table, context.railway.sections))
        return tuple(map(Load._make, table.rows))

    @model_validator(mode="after")
    def _a_window_and_rolling_stock(self) -> Self:
        first_train = self.railway.span[0]
        starts = [one.start or first_train for one in self.disruptions]
        ends = [one.end for one in self.disruptions]
        for late in self.late:
            starts.append(late.planned_departure(self.railway))
            ends.append(starts[-1] + late.minutes)
        starts += [position.arrival for position in self.position]
        ends += [position.arrival for position in self.position]
        self.settle(now=min(starts, default=0.0))
        if not ends:  # beside other trouble, a limit is only one more rule, and may last all day
            own = self.limits[len(self.railway.limits) :]
            ends = [min(limit.end, _end_of_day(self.railway)) for limit in own]
        last = max((end + DEFAULT_RECOVERY for end in ends), default=0.0)
        # A pin within the window leaves it as it is, so that pinning an order does not change a plan's cost.
        last = max((end + DEFAULT_RECOVERY for end in self._pinned_ends() if end > last), default=last)
        self.settle(recover_by=round_up(max(last, self.latest_now), self.railway.settings.step))
        if self.recover_by < self.latest_now:
            raise ValueError(f"recover_by {format_time(self.recover_by)} is before now")
        if bare := [train.id for train in self.railway.trains.values() if not train.composition]:
            raise ValueError(f"a blockage needs the composition of every train; {bare[0]} has none")
        for station in (station for route in self.routes or () for station in route):
            if station not in self.depots:
                raise ValueError(f"routes: {self.railway.name(station)} is not a turn-back station")
        return self

    @model_validator(mode="after")
    def _positions_at_now(self) -> Self:
        first: dict[str, int] = {}
        for number, position in enumerate(self.position, 1):
            train, left = position.train, position.departure(self.railway)
            if first.setdefault(train, number) != number:
                raise ValueError(
                    f"position[{number}]: position[{first[train]}] already says where {train} is"
                )
            if left > self.latest_now:
                times = f"at {format_time(left)}, which is after now, {format_time(self.latest_now)}"
                cause = f"{train} leaves the station before {times}; state the now of this position"
                raise ValueError(f"position[{number}]: {cause}")
        return self

    @model_validator(mode="after")
    def _a_way_to_count_passengers(self) -> Self:
        if "passengers" not in self.model_fields_set and self.railway.demand and not self.loads:
            self.__dict__["passengers"] = "logit"
        if self.passengers != "loads" and not self.railway.demand:
            raise ValueError(f'passengers = "{self.passengers}" needs the railway\'s demand.csv')
        if self.passengers != "loads" and "loads" in self.model_fields_set:
            raise ValueError(f'passengers = "{self.passengers}" works the loads out; leave out the key loads')
        if self.travel.settle and self.passengers != "logit":
            raise ValueError('travel.settle needs passengers = "logit"')
        return self

    @model_validator(mode="after")
    def _whole_runs_pinned(self) -> Self:
        for number, pin in enumerate(self.pin, 1):
            if pin.is_added_run and None in (pin.destination, pin.departure, pin.composition):
                raise ValueError(f"pin[{number}]: an added run needs from, to, departure and composition")
            if pin.is_added_run and not {pin.origin, pin.destination} <= self.depots.keys():
                raise ValueError(f"pin[{number}]: an added run goes from one turn-back station to another")
            if pin.is_added_run and not self.added_runs:
                raise ValueError(f"pin[{number}]: is an added run, and added_runs is false")
            if pin.hold:
                raise ValueError(
                    f"pin[{number}]: hold goes in a forbid; pin a hold by train, from and departure"
                )
        for number, pin in enumerate(self.forbid, 1):
            if pin.train is not None and pin.departure is not None:
                raise ValueError(
                    f"forbid[{number}]: departure does not go with train; hold = true forbids holds"
                )
        return self

    @model_validator(mode="after")
    def _slow_stretches_apart(self) -> Self:
        for number, slow in enumerate(self.slow, 1):
            touching = sum(not set(slow.stations).isdisjoint(other.stations) for other in self.slow)
            if touching > MOST_SLOW_TOGETHER:
                most = f"at most {MOST_SLOW_TOGETHER} may"
                raise ValueError(f"slow[{number}]: {touching} slow stretches meet on this one; {most}")
        return self

    def _pinned_ends(self) -> Iterator[float]:
        """When each change that a pin or a forbid asks for is over."""
        for pin in (pin for pin in (*self.pin, *self.forbid) if pin.train is not None and not pin.hold):
            yield self.railway.trains[pin.train or ""].calls[pin.span(self.railway)[1]].arrival
        yield from (pin.departure for pin in self.pin if pin.departure is not None)

    @property
    def window_may_grow(self) -> bool:
        """Whether `recover_by` is left out, so that a plan may take longer than its default."""
        return "recover_by" not in self.model_fields_set

    @property
    def end_of_day(self) -> float:
        """The step after the last planned arrival. A window that reaches it leaves every leg open."""
        return _end_of_day(self.railway)

    def until(self, time: float) -> Self:
        """The scenario with a window that runs to `time`, or to its default if that is later.

        `recover_by` still counts as left out, so `replace` takes it back. One that is stated does not move.
        """
        default = self.recover_by if self._default_recover_by is None else self._default_recover_by
        end = max(round_up(time, self.railway.settings.step), default)
        if not self.window_may_grow or end == self.recover_by:
            return self
        moved = copy.copy(self)
        moved.settle(recover_by=end)
        moved._default_recover_by = default if end > default else None
        return moved

    @property
    def disruptions(self) -> tuple[Blockage | ClosedStation | ClosedTrack | Slow, ...]:
        """All that have a period: the blockages, closed stations and tracks, and slow running."""
        return (*self.blockage, *self.closed_station, *self.closed_track, *self.slow)

    @cached_property
    def restrictions(self) -> Restrictions:
        """What slow running and closed stations do to a train's calls."""
        zones = tuple(
            SlowZone(shares_of(self.railway, way, slow.minutes), slow.start, slow.end)
            for slow in self.slow
            for way in slow.ways
        )
        closed: dict[str, list[tuple[float, float]]] = {}
        for one in self.closed_station:
            closed.setdefault(one.station, []).append((one.start, one.end))
        first = Restrictions(zones, closed, self.now)
        return first if self.past is None else Restrictions.after(self.past, self.railway, first)

    @cached_property
    def late_minutes(self) -> Mapping[str, Mapping[int, float]]:
        """For each train of `late`: its minutes, by the index of the call that it leaves late."""
        trains: dict[str, dict[int, float]] = {}
        for late in self.late:
            calls, at = trains.setdefault(late.train, {}), late.call(self.railway)
            calls[at] = max(late.minutes, calls.get(at, 0))
        return FrozenDict(trains)

    @property
    def follows_choices(self) -> bool:
        """Whether the cost depends on loads that follow from the ways which passengers choose."""
        return self.passengers == "journeys" or (self.passengers == "logit" and self.costs.denied > 0)

    @cached_property
    def depots(self) -> Mapping[str, int]:
        """The room, in units, of each station where trains may turn today.

        A station of `turn_back` that has no depot holds the longest composition on each of its tracks.
        """
        longest = max((len(c.units) for c in self.railway.compositions.values()), default=1)
        return FrozenDict(
            {
                station.id: station.depot or longest * max(station.tracks, 1)
                for station in self.railway.stations.values()
                if station.depot or station.id in self.turn_back
            }
        )

    @cached_property
    def crossovers(self) -> frozenset[str]:
        """The stations at which a train can change to the other track.

        By default those where trains may turn, and the ends of a stretch with one track left.
        """
        ends = {end for one in self.blockage if one.tracks_left for end in (one.origin, one.destination)}
        return frozenset(
            station.id
            for station in self.railway.stations.values()
            if station.crossover
            or (station.crossover is None and (station.id in self.depots or station.id in ends))
        )
