"""The keys of `[[driver]]` and `[[standby]]`."""

from typing import Annotated, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from instances.crew.tasks import relief_points
from instances.errors import did_you_mean
from instances.names import folded
from instances.periods import Period
from instances.scenario import StationId, context_of

NO_SHIFTS = "the railway has no drivers; give it a shifts.csv and a crew.csv, or import it with --crew"


class Absence(Period):
    """The period in which the driver of a shift cannot work."""

    shift: str

    @field_validator("shift")
    @classmethod
    def _a_shift(cls, text: str, info: ValidationInfo) -> str:
        names = [shift.id for shift in context_of(info).railway.shifts]
        found = [text] if text in names else [name for name in names if folded(name) == folded(text)]
        if len(found) != 1:
            raise ValueError(f"there is no shift {text!r}{did_you_mean(text, names)}" if names else NO_SHIFTS)
        return found[0]


class Standby(Period):
    """More drivers with no work, who are at their `base` in the period."""

    base: StationId
    count: Annotated[int, Field(ge=0, le=100)] = 1

    @model_validator(mode="after")
    def _where_drivers_change(self, info: ValidationInfo) -> Self:
        if not (railway := context_of(info).railway).shifts:
            raise ValueError(NO_SHIFTS)
        if self.base not in relief_points(railway):
            raise ValueError(f"base: {railway.name(self.base)} is no turn-back station, and no shift's base")
        return self
