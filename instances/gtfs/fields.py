"""The field types of GTFS. Each parser raises ValueError with the field's name and the cause."""

import datetime
import math
import re
from functools import lru_cache

from instances.clock import parse_time
from instances.errors import InputError

_TIME = re.compile(r"(\d{1,3}):([0-5]\d):([0-5]\d)")


@lru_cache(maxsize=1 << 17)
def time_of(name: str, text: str) -> float:
    if match := _TIME.fullmatch(text):
        return int(match[1]) * 60 + int(match[2]) + int(match[3]) / 60
    try:
        return parse_time(text)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None


def show_time(minutes: float) -> str:
    whole, seconds = divmod(round(minutes * 60), 60)
    return f"{whole // 60:02d}:{whole % 60:02d}:{seconds:02d}"


def date_of(name: str, text: str) -> datetime.date:
    try:
        return datetime.date.fromisoformat(text)
    except ValueError:
        raise ValueError(f"{name}: {text!r} is not a date; write YYYY-MM-DD") from None


def number_of(name: str, text: str, limit: float = 1e12) -> float | None:
    """None for a blank."""
    try:
        number = float(text.replace(",", ".")) if text else None
    except ValueError:
        number = math.nan
    if number is not None and not abs(number) <= limit:
        raise ValueError(f"{name}: {text!r} is not a usable number")
    return number


@lru_cache(maxsize=1 << 12)
def whole_of(name: str, text: str, default: int | None = None) -> int:
    number = number_of(name, text, 2**32 - 1)
    if number is None and default is not None:
        return default
    if number is None or number < 0 or not number.is_integer():
        raise ValueError(f"{name}: {text!r} is not a whole number")
    return int(number)


def parse_date(date: str | datetime.date) -> datetime.date:
    """A date that the user gives."""
    try:
        return date_of("date", str(date).strip()[:10])
    except ValueError as error:
        raise InputError(str(error)) from None
