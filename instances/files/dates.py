"""Dates as people write them, times that have been given one, and times that Python gives as minutes."""

import datetime
import re
from collections.abc import Iterable

from instances.clock import DAY, LAST_HOUR, format_time, parse_time

_DATED = re.compile(r"(\d{4}|\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d?)(?:(?:T|,? +)(.*))?")
_COMPACT = re.compile(r"^(\d{4})(\d\d)(\d\d)(?!\d)")
_SERIAL = re.compile(r"([3-6]\d{4})(?:[.,]\d+)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
# Spreadsheets count from the turn of 1900, or of 1904, so 24:05 shows as five past midnight on their day 1.
# Excel's day 0 is 0 January 1900. That of the others is 30 December 1899.
_SPREADSHEET_DAYS = {
    **{(1900, 1, day): day for day in range(3)},
    **{(1904, 1, day + 1): day for day in range(3)},
    (1899, 12, 30): 0,
    (1899, 12, 31): 1,
}
_NIGHT_ENDS = 6 * 60

Date = tuple[int, int, int]


def split_date(text: str) -> re.Match[str] | None:
    """A date with a year of four digits, and the time after it as the group 4."""
    match = _DATED.fullmatch(text)
    return match if match and len(match[1] + match[3]) > 4 else None


def date_in(text: str, day_first: bool) -> datetime.date | None:
    """Of a date alone or with a time: by numbers, with a month's name, or as a spreadsheet counts days."""
    if serial := _SERIAL.fullmatch(text):
        return datetime.date(1899, 12, 30) + datetime.timedelta(int(serial[1]))
    named = re.search(rf"\b(?:{'|'.join(_MONTHS)})", text.casefold())
    if named and len(numbers := re.findall(r"\d+", text)) > 1:
        text, day_first = f"{numbers[0]}/{_MONTHS.index(named[0]) + 1}/{numbers[1]}", True
    if not (match := _DATED.fullmatch(_COMPACT.sub(r"\1-\2-\3 ", text))):
        return None
    year, month, day = _date(match, day_first)
    try:
        return datetime.date(year + 2000 * (year < 100), month, day)
    except ValueError:
        return None


def dated_times(texts: Iterable[str]) -> tuple[dict[str, float], str]:
    """The minutes of those among a table's times that have a date, and the service day if it is a real one.

    There are none if the dates do not settle which day is meant.
    """
    matches = {text: split_date(text) for text in texts if text}
    dated = {text: match for text, match in matches.items() if match}
    alone = len(dated) == len(matches)
    try:
        clock = {text: parse_time(match[4]) if match[4] else 0.0 for text, match in dated.items()}
    except ValueError:
        return {}, ""
    for day_first in (True, False) if dated else ():
        dates = {text: _date(match, day_first) for text, match in dated.items()}
        if set(dates.values()) <= _SPREADSHEET_DAYS.keys():
            days, first = {text: _SPREADSHEET_DAYS[date] for text, date in dates.items()}, ""
            # pandas puts every time on 1 January 1900, and R counts from 31 December.
            if alone and max(clock.values()) >= _NIGHT_ENDS:
                days = _counted(dates) or days
        elif alone and (days := _counted(dates)):
            first = str(datetime.date(*min(dates.values())))
        else:
            continue
        return {text: days[text] * DAY + clock[text] for text in dated}, first
    return {}, ""


def _date(match: re.Match[str], day_first: bool) -> Date:
    a, b, c = int(match[1]), int(match[2]), int(match[3])
    return (a, b, c) if len(match[1]) == 4 else (c, b, a) if day_first else (c, a, b)


def _counted(dates: dict[str, Date]) -> dict[str, int]:
    """Days from the first of the dates; nothing unless they are real and fit in one service day."""
    try:
        ordinals = {text: datetime.date(*date).toordinal() for text, date in dates.items()}
    except ValueError:
        return {}
    first = min(ordinals.values())
    fits = max(ordinals.values()) - first < LAST_HOUR // 24
    return {text: ordinal - first for text, ordinal in ordinals.items()} if fits else {}


def as_clock(minutes: float) -> str:
    """Minutes as the text of a time; or as they are if they make none, for the parser to refuse."""
    return format_time(minutes) if 0 <= minutes < LAST_HOUR * 60 else str(minutes)
