"""A scenario's times as the clock shows them after midnight, where the service day counts on from 24:00."""

from collections.abc import Mapping
from typing import Any

from instances.clock import DAY, SMALL_HOURS, format_time, onward
from instances.keys import read_time
from instances.railway import Railway
from instances.remarks import remark

_DECISIONS = ("pin", "forbid")


def counted_on(keys: Mapping[str, Any], railway: Railway, label: str) -> dict[str, Any]:
    """The keys, with 24 hours added to each time that makes sense only in the night at the day's end.

    A time that makes sense as it stands is left, with a remark if trains run at that hour of the night too.
    """
    night = _Night(railway, label)
    keys = dict(keys)
    now = _given(keys, "now")
    disruptions: list[dict[str, Any]] = []
    for name, tables in keys.items():
        if isinstance(tables, list) and all(isinstance(table, dict) for table in tables) and _timed(name):
            keys[name] = [dict(table) for table in tables]
            for number, table in enumerate(keys[name], 1):
                night.period(table, f"{name}[{number}].", None if name in _DECISIONS else now)
            disruptions += keys[name] * (name not in _DECISIONS)
    ends = [_given(table, "end") for table in disruptions if "end" in table or "start" in table]
    ends += [_given(table, "arrival") for table in disruptions if "arrival" in table]
    by_the_clock = night.moved or "breakdown" in keys
    if now is not None and now < night.first and by_the_clock and ends and all((t or 0) > DAY for t in ends):
        now = night.move(keys, "", "now", now + DAY)
    elif now:
        night.doubt("now", now)
    starts = [start for table in disruptions if (start := _given(table, "start")) is not None]
    if (recover_by := _given(keys, "recover_by")) is not None:
        night.move(keys, "", "recover_by", onward(recover_by, min(starts, default=0) if now is None else now))
    if night.moved:
        remark(f"{label}: the day counts on past midnight, so {', '.join(night.moved)}")
    return keys


def _timed(name: str) -> bool:
    """Whether the key holds tables of keys, rather than the rows of a table, which have their own reader."""
    return name not in ("loads", "limits")


def _given(table: Mapping[str, Any], key: str) -> float | None:
    """A key's time. One that is faulty is left for the key's own validator to refuse."""
    try:
        return read_time(table[key])
    except (KeyError, ValueError):
        return None


class _Night:
    def __init__(self, railway: Railway, label: str) -> None:
        self._railway, self._label = railway, label
        self.first, self.last = railway.span
        self.moved: list[str] = []

    def period(self, table: dict[str, Any], place: str, now: float | None) -> None:
        start, end, departure = (_given(table, key) for key in ("start", "end", "departure"))
        if departure is not None and departure < self.first and departure + DAY <= self.last:
            self.move(table, place, "departure", departure + DAY)
        for key in ("left", "arrival"):  # of a position
            if (time := _given(table, key)) is not None:
                self.move(table, place, key, onward(time, self._departure(table)))
        if isinstance(ends := table.get("ends"), list | tuple):
            table["ends"] = [self._end(pair, f"{place}ends: ", start or now or 0) for pair in ends]
        if start is None and end is not None:
            self.move(table, place, "end", onward(end, now or 0, self._departure(table)))
        elif start is not None and end is not None:
            if start < end <= self.first and start + DAY <= self.last:
                start = self.move(table, place, "start", start + DAY)
            end = self.move(table, place, "end", onward(end, start))
        if start is not None and (start > 0 or (end or DAY) < SMALL_HOURS):
            self.doubt(f"{place}start", start)

    def _end(self, pair: Any, place: str, since: float) -> Any:
        """One of `ends`: a time and its chance."""
        own = {"end": pair[0]} if isinstance(pair, list | tuple) and len(pair) == 2 else {}
        if (end := _given(own, "end")) is None:
            return pair
        self.move(own, place, "end", onward(end, since))
        return [own["end"], pair[1]]

    def _departure(self, table: Mapping[str, Any]) -> float:
        try:
            return self._railway.trains[self._railway.find_train(str(table["train"]))].calls[0].departure
        except (KeyError, ValueError):
            return 0

    def move(self, table: dict[str, Any], place: str, key: str, time: float) -> float:
        if time != (was := read_time(table[key])):
            table[key] = format_time(time)
            self.moved.append(f"{place}{key} {format_time(was)} is read as {table[key]}")
        return time

    def doubt(self, place: str, time: float) -> None:
        if time < SMALL_HOURS and time + DAY < self.last:
            remark(
                f"{self._label}, {place}: {format_time(time)} is at the start of the day; "
                f"for the trains of the night at its end, write {format_time(time + DAY)}"
            )
