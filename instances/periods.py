"""The keys of something that holds for a period."""

from collections.abc import Callable
from typing import Any, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from instances.clock import format_time
from instances.keys import Keys
from instances.railway import Railway
from instances.scenario import GridTime, context_of


def end_of_day(railway: Railway) -> float:
    """The step after the last planned arrival."""
    return railway.span[1] + railway.settings.step


class Period(Keys):
    """Something that holds for a period, by default all day."""

    start: GridTime = 0.0
    end: GridTime = Field(None, validate_default=True)  # type: ignore[assignment]

    @field_validator("end", mode="wrap")
    @classmethod
    def _after_the_last_train(cls, end: Any, parse: Callable[[Any], float], info: ValidationInfo) -> float:
        return end_of_day(context_of(info).railway) if end is None else parse(end)

    @model_validator(mode="after")
    def _a_period(self) -> Self:
        if self.end <= self.start:
            raise ValueError(f"end {format_time(self.end)} is not after start {format_time(self.start)}")
        return self
