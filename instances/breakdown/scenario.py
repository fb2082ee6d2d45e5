"""The keys of a breakdown scenario, and what they mean for the planned trains."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, ValidationInfo, field_validator, model_validator

from instances.breakdown.pins import BreakdownPin
from instances.breakdown.riders import riders_of
from instances.clock import format_time, round_up
from instances.errors import InputError
from instances.frozen import FrozenDict
from instances.keys import Amount, Duration, Keys
from instances.plan import Plan
from instances.railway import Railway, Train
from instances.scenario import GridTime, Scenario, StationId, context_of

Count = Annotated[int, Field(ge=0, le=1_000_000)]
Priority = Annotated[float, Field(gt=0, lt=1e9)]
Limit = Annotated[float, Field(ge=0)]


class Group(Keys):
    """Stranded passengers with one destination. `priority` is what each counts for, such as a fare."""

    destination: StationId
    passengers: Count
    priority: Priority = 1
    name: str = ""


class Breakdown(Keys):
    """A train that fails on a section, and reaches the station after it at `end`."""

    train: str
    origin: StationId | None = Field(None, alias="from")
    destination: StationId | None = Field(None, alias="to")
    end: GridTime
    passengers: Annotated[Mapping[StationId, Count], AfterValidator(FrozenDict)] = FrozenDict()
    groups: tuple[Group, ...] = ()
    horizon: Limit = 240
    boarding: Duration = Field(3, validate_default=True)
    extra_run: Limit = math.inf
    extra_dwell: Limit = math.inf
    alpha: Annotated[float, Field(ge=0, le=1)] = 1
    save_at_least: Count = 0
    resumes: bool = False

    @field_validator("train")
    @classmethod
    def _a_planned_train(cls, train: str, info: ValidationInfo) -> str:
        return context_of(info).railway.find_train(train)

    @field_validator("passengers", mode="wrap")
    @classmethod
    def _each_station_once(cls, given: Any, validate: Any) -> Any:
        passengers = validate(given)
        if len(passengers) < len(given):
            raise ValueError("names one station twice")
        return passengers

    @field_validator("boarding")
    @classmethod
    def _up_to_the_grid(cls, minutes: float, info: ValidationInfo) -> float:
        return round_up(minutes, context_of(info).railway.settings.step)

    @field_validator("extra_run", "extra_dwell")
    @classmethod
    def _down_to_the_grid(cls, minutes: float, info: ValidationInfo) -> float:
        return abs(round_up(-minutes, context_of(info).railway.settings.step))


class BreakdownScenario(Scenario):
    """One train fails on a section at `now`."""

    kind: ClassVar[str] = "breakdown"

    breakdown: tuple[Breakdown, ...]
    pin: tuple[BreakdownPin, ...] = Field((), repr=False)
    forbid: tuple[BreakdownPin, ...] = Field((), repr=False)
    order_change: Amount = Field(1, repr=False)

    @field_validator("breakdown")
    @classmethod
    def _just_one(cls, breakdowns: tuple[Breakdown, ...]) -> tuple[Breakdown, ...]:
        if len(breakdowns) != 1:
            raise ValueError(f"a scenario holds one breakdown, not {len(breakdowns)}")
        return breakdowns

    @model_validator(mode="after")
    def _a_train_on_its_section(self) -> Self:
        before, after = self.broken.calls[self.failed_after : self.failed_after + 2]
        self.settle(now=before.departure)
        if self.failure.end < after.arrival:
            raise ValueError(
                f"end {format_time(self.failure.end)} is before {self.broken.id} is even due at "
                f"{self.railway.name(after.station)}, at {format_time(after.arrival)}"
            )
        if self.failure.resumes and self.groups:
            raise ValueError("a train that resumes keeps its passengers: leave out resumes, or them")
        if any(group.destination == after.station for group in self.groups):
            place = self.railway.name(after.station)
            raise ValueError(f"passengers for {place} are not stranded, since the train gets there")
        if self.failure.save_at_least > self.stranded:
            raise ValueError(f"save_at_least is more than the {self.stranded} passengers who are stranded")
        return self

    @model_validator(mode="after")
    def _pins_on_stops(self) -> Self:
        for number, pin in enumerate(self.pin, 1):
            if pin.stop is None:
                raise ValueError(f"pin[{number}]: say at which station {pin.train} must stop, with stop")
        if self.broken.id in {pin.train for pin in self.pin + self.forbid}:
            raise ValueError(
                f"{self.broken.id} is the broken train, whose stops cannot be pinned or forbidden"
            )
        return self

    @property
    def failure(self) -> Breakdown:
        return self.breakdown[0]

    @property
    def broken(self) -> Train:
        return self.railway.trains[self.failure.train]

    @cached_property
    def failed_after(self) -> int:
        """The index of the broken train's call at `from`."""
        failure, name = self.failure, self.railway.name
        if failure.origin is None and failure.destination is None and math.isnan(self.now):
            raise ValueError("say where the train fails, with from and to, or when, with now")
        sections = [
            (index, here, there)
            for index, (here, there) in enumerate(pairwise(self.broken.calls))
            if failure.origin in (None, here.station) and failure.destination in (None, there.station)
        ]
        if not sections:
            route = ", ".join(name(call.station) for call in self.broken.calls)
            raise ValueError(f"from and to must be successive stations of {failure.train}: {route}")
        for index, here, there in reversed(sections):
            if math.isnan(self.now) or here.departure <= self.now <= there.arrival:
                return index
        _, here, there = min(sections, key=lambda section: abs(section[1].departure - self.now))
        raise ValueError(
            f"now is {format_time(self.now)}, but {failure.train} runs from {name(here.station)} to "
            f"{name(there.station)} between {format_time(here.departure)} and {format_time(there.arrival)}"
        )

    @cached_property
    def section(self) -> tuple[str, str]:
        """`from` and `to`. The passengers wait at `to`."""
        calls = self.broken.calls
        return calls[self.failed_after].station, calls[self.failed_after + 1].station

    @cached_property
    def refusal(self) -> str | None:
        """Why no plan can be made, if that is so: the model knows no trains in the other direction."""
        railway, calls = self.railway, self.broken.calls[self.failed_after :]
        for here, there in pairwise(call.station for call in calls):
            if railway.sections[here, there].single:
                return (
                    f"{railway.name(here)} to {railway.name(there)} is single track, and [[breakdown]] does "
                    "not keep opposing trains apart; use [[failed_train]] instead"
                )
        return None

    def solvable(self) -> Self:
        """Raise the `refusal`. The reader does not, so that a stored plan can still be checked and shown."""
        if self.refusal is not None:
            file = next((str(path) for path in self.inputs if path.suffix == ".toml"), "scenario")
            raise InputError(f"{file}, breakdown[1]: {self.refusal}")
        return self

    @property
    def strands_its_load(self) -> bool:
        """Whether the scenario leaves it to the railway's data who is stranded."""
        failure = self.failure
        return not (failure.resumes or failure.groups or "passengers" in failure.model_fields_set)

    @property
    def load_is_known(self) -> bool:
        broken = self.broken
        return bool(broken.empty or self._ends_at_to or broken.on_board or riders_of(self.railway).source)

    @property
    def _ends_at_to(self) -> bool:
        return self.failed_after + 2 == len(self.broken.calls)

    def on_board(self, name: str) -> float:
        """A planned train's `on_board`; or, where no train has any, its peak load."""
        riders, train = riders_of(self.railway), self.railway.trains[name]
        return train.on_board if riders.has_on_board else round(max(riders.by_section(train)))

    @property
    def seats_are_estimated(self) -> bool:
        """Beside an `on_board`, no `free_seats` may well mean that the trains are full."""
        riders = riders_of(self.railway)
        is_stated = riders.has_free_seats or riders.has_on_board
        return bool(riders.source and self.broken.composition) and not is_stated

    def free_seats(self, name: str) -> int:
        """A follower's `free_seats`; or, where they are estimated, the fewest free places from `to` on."""
        train = self.railway.trains[name]
        if not self.seats_are_estimated or train.empty or not train.composition:
            return train.free_seats
        peak = max(riders_of(self.railway).by_section(train)[self.followers[name] :], default=0)
        return max(int(self.railway.compositions[train.composition].capacity) - round(peak), 0)

    @cached_property
    def groups(self) -> tuple[Group, ...]:
        """All stranded passengers, by falling priority."""
        passengers = self.failure.passengers
        if self.strands_its_load and not self._ends_at_to:
            # Those who wait for it at `to` have lost their train as well, so it is the load from there on.
            load = riders_of(self.railway).by_destination(self.broken, self.failed_after + 1)
            passengers = {station: n for station, n in load.items() if station != self.section[1]}
        plain = [
            Group.model_construct(destination=station, passengers=n) for station, n in passengers.items()
        ]
        groups = [group for group in (*plain, *self.failure.groups) if group.passengers]
        return tuple(sorted(groups, key=lambda group: -group.priority))

    @property
    def stranded(self) -> int:
        return sum(group.passengers for group in self.groups)

    @cached_property
    def followers(self) -> Mapping[str, int]:
        """The trains planned to enter the section after the broken one, in order, with their call at `to`."""
        here, there = self.broken.calls[self.failed_after : self.failed_after + 2]
        entries = sorted(
            (a.departure, b.arrival, train.id, index)
            for train in self.railway.trains.values()
            for index, (a, b) in enumerate(pairwise(train.calls), 1)
            if (a.station, b.station) == self.section and train is not self.broken
        )
        followers: dict[str, int] = {}
        for entry, exit_, train, index in entries:
            if (entry, exit_) >= (here.departure, there.arrival):
                followers.setdefault(train, index)
        return FrozenDict(followers)

    @cached_property
    def takers(self) -> Mapping[str, int]:
        """The followers that enter the section within the horizon, and so may take passengers."""
        trains, last = self.railway.trains, self.now + self.failure.horizon
        return FrozenDict(
            {
                train: at
                for train, at in self.followers.items()
                if trains[train].calls[at - 1].departure <= last
            }
        )

    def boarded(self, plan: Plan) -> Counter[tuple[str, str]]:
        """By planned train and destination, those whom a plan takes from `to` before the latest now."""
        trains, seats = {train.id: train for train in plan.trains}, Counter[tuple[str, str]]()
        for name, destination, passengers in plan.reassigned:
            at = self.takers.get(trains[name].planned) if name in trains else None
            if at and passengers and trains[name].calls[at].departure < self.latest_now:
                seats[trains[name].planned, destination] += passengers
        return seats

    @cached_property
    def ordered_stops(self) -> tuple[tuple[str, int], ...]:
        """The extra stops of the plan carried out that are still to come, by planned train and call."""
        return tuple(
            (train.planned, at)
            for train in (self.past.plan.trains if self.past else ())
            for at, (call, due) in enumerate(zip(train.calls[:-1], self.railway.trains[train.planned].calls))
            if at and call.stop and not due.stop and call.arrival >= self.latest_now
        )

    @cached_property
    def pinned_stops(self) -> tuple[tuple[str, int], ...]:
        return tuple(self._calls_of(self.pin))

    @cached_property
    def forbidden_stops(self) -> tuple[tuple[str, int], ...]:
        """Passengers who are on board must still be set down."""
        aboard = self.boarded(self.past.plan) if self.past else ()
        calls, trains = self._calls_of(self.forbid), self.railway.trains
        return tuple(
            (train, at) for train, at in calls if (train, trains[train].calls[at].station) not in aboard
        )

    def _calls_of(self, pins: tuple[BreakdownPin, ...]) -> Iterator[tuple[str, int]]:
        """The calls that pins name, of those that a train has yet to reach."""
        running = (
            {train.planned: train for train in self.past.plan.trains} if self.past else self.railway.trains
        )
        for pin in pins:
            for at, call in enumerate(running[pin.train].calls[1:-1], 1):
                if pin.stop in (None, call.station) and call.arrival >= self.latest_now:
                    yield pin.train, at

    def waits_freely(self, train: Train) -> set[int]:
        """The calls of a train that are up to or at `from`, where `extra_dwell` does not bind."""
        stations = [call.station for call in train.calls]
        free = {at for at, way in enumerate(pairwise(stations), 1) if way in self._approaches}
        if self.section[0] in stations:
            free.update(range(stations.index(self.section[0]) + 1))
        return free

    @cached_property
    def _approaches(self) -> set[tuple[str, str]]:
        """The sections over which trains come up to the failure."""
        calls = [self.railway.trains[train].calls[:at] for train, at in self.followers.items()]
        calls.append(self.broken.calls[: self.failed_after + 1])
        return {(here.station, there.station) for way in calls for here, there in pairwise(way)}

    @cached_property
    def directions(self) -> Mapping[tuple[str, str], str]:
        """For a section, the direction in which its trains stop at its end, named after one neighbour."""
        return FrozenDict(_directions(self.railway))


def _directions(railway: Railway) -> Iterator[tuple[tuple[str, str], str]]:
    """Trains from different sides are of one direction at a station if they can go on the same way."""
    onward: dict[str, dict[str, set[str]]] = {}
    for route in {tuple(call.station for call in train.calls) for train in railway.trains.values()}:
        for before, here, after in zip(route, route[1:], route[2:]):
            onward.setdefault(here, {}).setdefault(before, set()).update({after} - {before})
    for here, ways in onward.items():
        merged: list[tuple[set[str], set[str]]] = []
        for before in sorted(ways):
            comes, goes = {before}, set(ways[before])
            for other in [side for side in merged if side[1] & goes]:
                # At a triangle, joining all that meet would put both ways of a section together.
                if not (comes | other[0]) & (goes | other[1]):
                    merged.remove(other)
                    comes, goes = comes | other[0], goes | other[1]
            merged.append((comes, goes))
        yield from (((before, here), min(comes)) for comes, _ in merged for before in comes)
