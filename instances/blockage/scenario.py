"""The keys of a blockage scenario."""

import copy
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, PrivateAttr, ValidationInfo, field_validator, model_validator

from instances.blockage import failures
from instances.blockage.disruptions import (
    Blockage,
    ClosedStation,
    ClosedTrack,
    Disruption,
    FailedTrain,
    Late,
    Position,
    Slow,
    TakenTrack,
    Withdrawn,
)
from instances.blockage.ends import Ends, Outcome, end_at, outcomes_of, possible_ends
from instances.blockage.failures import Failure
from instances.blockage.pins import BlockagePin
from instances.blockage.restrictions import Restrictions, SlowZone, shares_of
from instances.clock import format_time, round_down, round_up
from instances.crew.keys import Absence, Standby
from instances.errors import did_you_mean, refuse
from instances.files import columns
from instances.files.validation import limit_faults, load_faults
from instances.frozen import FrozenDict
from instances.keys import Amount, Duration, Keys
from instances.periods import Period, end_of_day
from instances.plan import FailedAt, planned_day
from instances.railway import Limit, Load
from instances.remarks import remark
from instances.scenario import GridTime, LineId, Scenario, StationId, context_of
from instances.travel import Travel

# Minutes from the end of the last disruption or late departure to `recover_by`, where that is left out.
DEFAULT_RECOVERY = 180
UNCERTAIN = ("blockage", "closed_station", "closed_track", "slow", "failed_train")  # keys whose end may be so
# The most stretches with slow running that may touch one of them: kernels keep a bit for each direction.
MOST_SLOW_TOGETHER = 30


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
    """Any mix of blockages, closures, slow running, late or failed trains, and absent drivers.

    It has the rules of recovery too. With none of them, the undisrupted day.
    """

    kind: ClassVar[str] = "blockage"

    blockage: tuple[Blockage, ...] = ()
    closed_station: tuple[ClosedStation, ...] = ()
    closed_track: tuple[ClosedTrack, ...] = ()
    slow: tuple[Slow, ...] = ()
    late: tuple[Late, ...] = ()
    position: tuple[Position, ...] = ()
    failed_train: tuple[FailedTrain, ...] = ()
    withdrawn: tuple[Withdrawn, ...] = ()
    driver: tuple[Absence, ...] = ()
    standby: tuple[Standby, ...] = ()
    standbys: bool = True  # whether the railway's own are on hand
    buses: tuple[Buses, ...] = ()
    recover_by: GridTime = math.nan
    max_delay: Duration = 0
    added_runs: bool = True
    extra_stops: bool = False
    skip_stops: bool = False
    notice: Duration = 0
    firm: Annotated[Duration, Field(gt=0)] = 20
    tolerance: Duration = Field(2, repr=False)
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
    _ends: dict[tuple[str, int], Ends] = PrivateAttr(default_factory=dict)  # by key and place in its list
    _failures: tuple[Failure, ...] = PrivateAttr(default=())

    @field_validator("max_delay")
    @classmethod
    def _in_whole_steps(cls, minutes: float, info: ValidationInfo) -> float:
        return round_down(minutes, context_of(info).railway.settings.step)

    @field_validator("notice", "firm")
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
    def _a_now(self) -> Self:
        starts = [one.start or self.railway.span[0] for one in self._stated_periods()]
        starts += [late.planned_departure(self.railway) for late in self.late]
        starts += [position.arrival for position in self.position]
        fails = [self._start_of(number, one) for number, one in enumerate(self.failed_train, 1)]
        self.settle(now=min(starts + fails, default=0.0))
        if self.past is None and self.now < (last := max(fails, default=0)):
            if "now" in self.model_fields_set:
                remark(f"now: no failure is known beforehand, so no plan is made before {format_time(last)}")
            self.__dict__["now"] = last
        for one, start in zip(self.failed_train, fails):
            one.__dict__["start"] = start
        return self

    def _stated_periods(self) -> tuple[Period, ...]:
        return (
            *self.blockage,
            *self.closed_station,
            *self.closed_track,
            *self.slow,
            *self.withdrawn,
            *self.driver,
        )

    def _start_of(self, number: int, failed: FailedTrain) -> float:
        if self.past is not None and "start" not in failed.model_fields_set:
            return next(
                (one.start for one in self.past.plan.failed if one.train == failed.train), self.past.now
            )
        if "start" in failed.model_fields_set or "now" in self.model_fields_set:
            return failed.start if "start" in failed.model_fields_set else self.now
        try:
            return failures.first_start(self.railway, failed)
        except ValueError as error:
            raise ValueError(f"failed_train[{number}]: {error}") from None

    @model_validator(mode="after")
    def _ends_to_plan_for(self) -> Self:
        """That is the median, or as long as the firm orders last, since those must hold for every end."""
        for key in UNCERTAIN:
            for at, one in enumerate(getattr(self, key)):
                is_dated = "start" in one.model_fields_set or key == "failed_train"
                is_all_day = not (is_dated or one.ends or one.cause or "now" in self.model_fields_set)
                if "end" not in one.model_fields_set and not is_all_day:
                    ends = possible_ends(
                        self.railway, one, one.start if is_dated else self.now, self.latest_now
                    )
                    one.__dict__["end"] = max(
                        end_at(ends, 0.5), min(self.latest_now + self.firm, ends[-1][0])
                    )
                    self._ends |= {(key, at): ends} if len(ends) > 1 else {}
        return self

    @model_validator(mode="after")
    def _trains_that_can_fail(self) -> Self:
        found: dict[str, Failure] = {}
        for number, failed in enumerate(self.failed_train, 1):
            try:
                self._refuse_failure(failed, found)
                found[failed.train] = failures.failure_of(self, failed)
            except ValueError as error:
                raise ValueError(f"failed_train[{number}]: {error}") from None
        self._failures = failures.apart(list(found.values()))
        return self

    @model_validator(mode="after")
    def _units_to_withdraw(self) -> Self:
        """Those for a later time may yet be brought there."""
        for number, one in enumerate(self.withdrawn, 1):
            if self.past is None and one.start <= self.now < one.end:
                steps = failures.ready_steps(
                    self.railway, planned_day(self.railway), (one.station, one.composition)
                )
                ready = sum(n for time, n in steps if time < self.now or (time == self.now and n > 0))
                if ready < one.count:
                    there = f"{ready} × {one.composition} at {self.railway.name(one.station)} ready"
                    cause = f"at {format_time(self.now)} the planned day has {there}, not {one.count}"
                    raise ValueError(f"withdrawn[{number}]: {cause}")
        return self

    def _refuse_failure(self, failed: FailedTrain, others: Collection[str]) -> None:
        start, now = format_time(failed.start), format_time(self.latest_now)
        if failed.train in others:
            raise ValueError(f"{self.railway.label(failed.train)} has failed already")
        if self.caught == "exempt":
            raise ValueError('the trains behind it must be able to wait; leave out caught = "exempt"')
        if failed.start > self.latest_now:
            raise ValueError(
                f"start {start} is after now, {now}; plan without it, and replan when it has failed"
            )
        if failed.end <= failed.start:
            raise ValueError(f"end {format_time(failed.end)} is not after start {start}")

    @model_validator(mode="after")
    def _a_window_and_rolling_stock(self) -> Self:
        ends = [one.end for one in (*self.disruptions, *self.failures)]
        ends += [one.end if one.end < self.end_of_day else max(one.start, self.now) for one in self.withdrawn]
        off = {shift.id: shift.end for shift in self.railway.shifts}
        ends += [min(one.end, off[one.shift]) for one in self.driver]
        ends += [late.planned_departure(self.railway) + late.minutes for late in self.late]
        ends += [position.arrival for position in self.position]
        if not ends:  # beside other trouble, a limit is only one more rule, and may last all day
            own = self.limits[len(self.railway.limits) :]
            ends = [min(limit.end, end_of_day(self.railway)) for limit in own]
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
            if left > max(self.latest_now, self.realtime.now if self.realtime else 0):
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
    def _pinned_stops_allowed(self) -> Self:
        for key, pins, needs in (("pin", self.pin, "extra_stops"), ("forbid", self.forbid, "skip_stops")):
            for number, pin in enumerate(pins, 1):
                train = self.railway.trains[pin.train] if pin.train and pin.stop else None
                if (
                    train
                    and train.calls[pin.stop_call(self.railway)].stop != (key == "pin")
                    and not getattr(self, needs)
                ):
                    raise ValueError(f"{key}[{number}]: changes a planned stop, which needs {needs} = true")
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
        for pin in (pin for pin in (*self.pin, *self.forbid) if pin.names_legs):
            yield self.railway.trains[pin.train or ""].calls[pin.span(self.railway)[1]].arrival
        yield from (pin.departure for pin in self.pin if pin.departure is not None)

    @property
    def window_may_grow(self) -> bool:
        """Whether `recover_by` is left out, so that a plan may take longer than its default."""
        return "recover_by" not in self.model_fields_set

    @property
    def end_of_day(self) -> float:
        """The step after the last planned arrival. A window that reaches it leaves every leg open."""
        return end_of_day(self.railway)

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
        """All that hold for a place and a period: what is `blocked` or closed, and slow running."""
        return (*self.blocked, *self.closed_station, *self.closed_track, *self.slow)

    @property
    def failures(self) -> tuple[Failure, ...]:
        """Each of `failed_train`, with where it stands and all that follows from that."""
        return self._failures

    @property
    def failed_at(self) -> tuple[FailedAt, ...]:
        return tuple(
            FailedAt(one.train, one.start, one.at, one.in_section, one.composition) for one in self.failures
        )

    @cached_property
    def blocked(self) -> tuple[Blockage, ...]:
        """The blockages, and then the track that failed trains and a feed's added trips take."""
        added = self.realtime.added if self.realtime else ()
        return (
            *self.blockage,
            *(one for each in self.failures for one in failures.closures_of(self.railway, each)),
            *(
                TakenTrack.on(way[::-1], start=a, end=b, one_way=True, train=trip)
                for trip, way, a, b in added
            ),
        )

    @cached_property
    def positions(self) -> tuple[Position, ...]:
        """Those of `position`, and those that follow from a failure."""
        stated = {one.train for one in self.position} | {one.train for one in self.failures}
        found = (one for failure in self.failures for one in failures.positions_of(self, failure, stated))
        return tuple({one.train: one for one in (*self.position, *found)}.values())

    @cached_property
    def late_trains(self) -> tuple[Late, ...]:
        """Those of `late`, and those that have failed at a station and go on."""
        return (
            *self.late,
            *(one for each in self.failures for one in failures.lateness_of(self.railway, each)),
        )

    @property
    def outcomes(self) -> tuple[Outcome, ...]:
        """The ways in which the day may turn out, the shortest first; none if every end is known."""
        return outcomes_of(list(self._ends.values()))

    @property
    def firm_until(self) -> float:
        return self.latest_now + self.firm if self._ends else math.inf

    @property
    def planned_ends(self) -> tuple[float, ...]:
        """Of those that are not known, the ends that a plan's tables are for."""
        return tuple(getattr(self, key)[at].end for key, at in self._ends)

    @property
    def mean_ends(self) -> tuple[float, ...]:
        """Their means, or the planned ends where those are later."""
        means = (sum(end * chance for end, chance in ends) for ends in self._ends.values())
        return tuple(
            map(max, (round_up(mean, self.railway.settings.step) for mean in means), self.planned_ends)
        )

    def ends_of(self, one: Disruption) -> Ends:
        """The times at which one of its disruptions may end, with their chances; none if its end is known."""
        return next((ends for (key, at), ends in self._ends.items() if getattr(self, key)[at] is one), ())

    def ending(self, ends: Sequence[float]) -> Self:
        """The scenario in which the ends that are not known are these."""
        keys = {key: self.given[key] for key, _ in self._ends}
        for (key, at), end in zip(self._ends, ends, strict=True):
            known = {name: value for name, value in keys[key][at].items() if name != "ends"}
            start = getattr(self, key)[at].start
            keys[key][at] = (
                known | {"end": format_time(end)} | ({"start": format_time(start)} if start else {})
            )
        return self.replace(**keys, now=format_time(self.now))

    @cached_property
    def restrictions(self) -> Restrictions:
        """What slow running, closed stations and failures do to a train's calls."""
        zones = tuple(
            SlowZone(shares_of(self.railway, way, slow.minutes), slow.start, slow.end)
            for slow in self.slow
            for way in slow.ways
        )
        closed: dict[str, list[tuple[float, float]]] = {}
        for one in self.closed_station:
            closed.setdefault(one.station, []).append((one.start, one.end))
        ended = frozenset((one.train, one.ends_at) for one in self.failures if one.ends_at)
        unserved = frozenset(self.realtime.skipped if self.realtime else ())
        first = Restrictions(zones, closed, self.now, ended=ended, unserved=unserved)
        return first if self.past is None else first.after(self.past, self.railway, self.skip_stops)

    @cached_property
    def late_minutes(self) -> Mapping[str, Mapping[int, float]]:
        """For each train of `late`: its minutes, by the index of the call that it leaves late."""
        trains: dict[str, dict[int, float]] = {}
        for late in self.late_trains:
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
