"""The types of cell that tables hold: how each is read from text, and shown as text again."""

import datetime
import math
from collections.abc import Callable
from typing import Any, NamedTuple

from instances.clock import format_time, parse_time


class Cell(NamedTuple):
    """`parse` raises ValueError with the cause; `show` gives what is written to a file or frame."""

    parse: Callable[[str], Any]
    show: Callable[[Any], object]


def as_text(value: object) -> str:
    """A value from Python or TOML as the text that a file would hold."""
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        return format_time(value.total_seconds() / 60)
    if isinstance(value, float):
        return "" if math.isnan(value) else str(show_number(value))
    return str(value)


def show_number(number: float | None) -> float | int | None:
    """Whole numbers lose their `.0`."""
    return int(number) if number is not None and float(number).is_integer() else number


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number") from None
    if not abs(number) < 1e9:
        raise ValueError(f"{text!r} is not a usable number")
    return number


def _amount(text: str) -> float:
    if (number := _number(text)) < 0:
        raise ValueError(f"{text!r} is negative")
    return number


def _count(text: str) -> int:
    if not (number := _amount(text)).is_integer():
        raise ValueError(f"{text!r} is not a whole number")
    return int(number)


def _flag(text: str) -> bool:
    word = text.casefold()
    if word in ("1", "1.0", "true", "yes"):
        return True
    if word in ("0", "0.0", "false", "no"):
        return False
    raise ValueError(f"{text!r} is neither 0 nor 1")


def _composition(text: str) -> str:
    units = [unit.strip() for unit in text.split("+")]
    if not all(units):
        raise ValueError(f"{text!r} is not a composition; join unit types with '+'")
    return "+".join(units)


def _compositions(text: str) -> tuple[str, ...]:
    return tuple(_composition(text).split())


TEXT = Cell(str, str)
NUMBER = Cell(_number, show_number)
AMOUNT = Cell(_amount, show_number)
COUNT = Cell(_count, int)
FLAG = Cell(_flag, int)
TIME = Cell(parse_time, format_time)
COMPOSITION = Cell(_composition, str)
COMPOSITIONS = Cell(_compositions, " ".join)
