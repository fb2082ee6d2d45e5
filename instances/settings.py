"""The keys of `railway.toml`: times that every train keeps, unit types and costs."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated, Any

from pydantic import AfterValidator, Field, TypeAdapter, ValidationInfo, field_serializer, field_validator

from instances.clock import format_time, round_up
from instances.errors import did_you_mean
from instances.frozen import FrozenDict
from instances.keys import Amount, Duration, Keys, Time

FORMAT = 1
# Minutes, each as likely as any other.
Durations = Annotated[tuple[Annotated[float, Field(gt=0, le=1e6)], ...], Field(min_length=1)]


class Unit(Keys):
    """A type of self-propelled unit. With no `lines`, it may run on all."""

    capacity: Amount = 500
    cost_per_km: Amount = 4
    max_coupled: Annotated[int, Field(ge=1, le=12)] = 1
    lines: tuple[str, ...] | None = None

    def runs(self, line: str) -> bool:
        return self.lines is None or line in self.lines


class Costs(Keys):
    """The price of each part of a blockage plan's cost."""

    cancellation: Amount = 20
    emergency: Amount = 1
    denied: Amount = 1
    recapture: Amount = 0.25
    shunt: Amount = 60
    swap: Amount = 200
    change: float | tuple[tuple[float, float], ...] = 1
    recovery: Amount = 10
    delay: Amount = 2
    order: Amount = 0
    stop_delay: Amount = 0
    missed_stop: Amount = 0
    lost_time: Amount = 0
    bus: Amount = 100
    borrow: Amount = 5000
    off_balance: Amount = 1000
    overtime: Amount = 3
    shift_change: Amount = 100
    taxi: Amount = 200

    @field_validator("change", mode="plain")
    @classmethod
    def _one_price_or_steps(cls, value: Any) -> Any:
        steps = list(value.items()) if isinstance(value, Mapping) else value
        if not isinstance(steps, list | tuple):
            return TypeAdapter(Amount).validate_python(value)
        steps = TypeAdapter(tuple[tuple[Time, Amount], ...]).validate_python(steps)
        if not steps or any(earlier >= later for (earlier, _), (later, _) in pairwise(steps)):
            raise ValueError("give one price, or [time, price] pairs in rising order of time")
        return steps

    @field_serializer("change")
    def _show_change(self, change: Any) -> Any:
        return [[format_time(time), price] for time, price in change] if isinstance(change, tuple) else change

    def change_price(self, start: float) -> float:
        """The price per minute of a change that starts at `start`. The first step reaches back for ever."""
        if not isinstance(self.change, tuple):
            return self.change
        return next((price for time, price in reversed(self.change) if time <= start), self.change[0][1])


class CrewRules(Keys):
    """What binds drivers, in minutes; and whether their shifts are `synthetic`, and not the railway's own."""

    connection: Duration = 5
    max_driving: Duration = 240
    break_: Duration = Field(30, alias="break")
    overtime: Duration = 30
    synthetic: bool = False


class Settings(Keys):
    """`railway.toml`. Durations are rounded up to the grid."""

    format: int = FORMAT
    name: str = ""
    step: Annotated[float, Field(gt=0, le=10, multiple_of=0.25)] = 1
    headway: Duration = Field(2, validate_default=True)
    turn: Duration = Field(5, validate_default=True)
    shunt: Duration = Field(10, validate_default=True)
    brake: Duration = 0
    accelerate: Duration = 0
    clearance: Duration = Field(None, validate_default=True)  # type: ignore[assignment]
    next_day: Time | None = None  # from when trains of the next service day run, which the railway lacks
    units: Annotated[Mapping[str, Unit], AfterValidator(FrozenDict)] = Field(default_factory=FrozenDict)
    compositions: tuple[str, ...] | None = None
    costs: Costs = Field(default_factory=Costs)
    causes: Annotated[Mapping[str, Durations], AfterValidator(FrozenDict)] = Field(default_factory=FrozenDict)
    crew: CrewRules = Field(default_factory=lambda: CrewRules.model_validate({}))

    @field_validator("format")
    @classmethod
    def _known_format(cls, number: int) -> int:
        if number != FORMAT:
            raise ValueError(f"this release reads format {FORMAT}, not {number}")
        return number

    @field_validator("clearance", mode="before")
    @classmethod
    def _one_step(cls, minutes: Any, info: ValidationInfo) -> Any:
        return info.data.get("step", 1) if minutes is None else minutes

    @field_validator("headway", "turn", "shunt", "brake", "accelerate", "clearance")
    @classmethod
    def _on_grid(cls, minutes: float, info: ValidationInfo) -> float:
        return round_up(minutes, info.data.get("step", 1))

    @field_validator("units")
    @classmethod
    def _plain_names(cls, units: Mapping[str, Unit]) -> Mapping[str, Unit]:
        for name in units:
            if "+" in name or len(name.split()) != 1:
                raise ValueError(f"the unit type {name!r} needs a name with no '+' and no space")
        return units

    @field_validator("compositions")
    @classmethod
    def _of_known_units(cls, names: tuple[str, ...] | None, info: ValidationInfo) -> tuple[str, ...] | None:
        if names is None or "units" not in info.data:
            return names
        formed = [[unit.strip() for unit in name.split("+")] for name in names]
        for unit in (unit for units in formed for unit in units):
            if unit not in info.data["units"]:
                raise ValueError(f"there is no unit type {unit!r}{did_you_mean(unit, info.data['units'])}")
        return tuple("+".join(units) for units in formed)
