"""Times of the service day. In memory they are minutes after midnight, and may pass 24:00."""

import math
import re
from functools import lru_cache

LAST_HOUR = 72
_TIME = re.compile(r"(\d{1,2}):([0-5]\d)(?::([0-5]\d))?")


@lru_cache(maxsize=1 << 14)
def parse_time(text: str) -> float:
    """Minutes after midnight for `HH:MM` or `HH:MM:SS`."""
    match = _TIME.fullmatch(text)
    if match is None or int(match[1]) >= LAST_HOUR:
        raise ValueError(f"{text!r} is not a time; write HH:MM or HH:MM:SS")
    return int(match[1]) * 60 + int(match[2]) + int(match[3] or 0) / 60


@lru_cache(maxsize=1 << 14)
def format_time(minutes: float) -> str:
    """`HH:MM`, with seconds only where there are any."""
    whole, seconds = divmod(round(minutes * 60), 60)
    text = f"{whole // 60:02d}:{whole % 60:02d}"
    return f"{text}:{seconds:02d}" if seconds else text


def round_up(minutes: float, step: float) -> float:
    """The first point of the grid at or after `minutes`."""
    return math.ceil(minutes / step - 1e-9) * step if math.isfinite(minutes) else minutes


def round_nearest(minutes: float, step: float) -> float:
    """The nearest point of the grid. Halves go up, so that the order of events is kept."""
    return math.floor(minutes / step + 0.5) * step
