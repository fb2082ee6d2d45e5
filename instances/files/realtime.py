"""`realtime.toml`: what a plan's folder holds of the trip updates that it was made with."""

from pathlib import Path
from typing import Any, NamedTuple

from pydantic import Field

from instances.clock import format_time
from instances.keys import Duration, Keys, Time, format_toml, parse_keys, read_toml
from instances.realtime import AddedPassage, Cancellation, Cover, Delay, Realtime, Sighting, SkippedStop

REALTIME_FILE = "realtime.toml"


class _Call(Keys):
    train: str
    station: str


class _Delay(_Call):
    minutes: Duration
    visit: int = 1


class _Sighting(_Call):
    arrival: Time
    left: Time
    visit: int = 1


class _Cancellation(Keys):
    train: str
    origin: str = Field("", alias="from")
    destination: str = Field("", alias="to")


class _Period(Keys):
    start: Time
    end: Time


class _AddedPassage(_Period):
    trip: str
    stations: tuple[str, ...]


class _Cover(_Period):
    station: str
    composition: str


class _File(Keys):
    now: Time
    recover_by: Time = 0
    under_way: tuple[str, ...] = ()
    late: tuple[_Delay, ...] = ()
    position: tuple[_Sighting, ...] = ()
    forbid: tuple[_Cancellation, ...] = ()
    skipped: tuple[_Call, ...] = ()
    added: tuple[_AddedPassage, ...] = ()
    cover: tuple[_Cover, ...] = ()


def read_realtime(path: Path) -> Realtime:
    keys = parse_keys(_File, read_toml(path), str(path))
    return Realtime(
        now=keys.now,
        recover_by=keys.recover_by,
        under_way=keys.under_way,
        late=tuple(Delay(**dict(one)) for one in keys.late),
        positions=tuple(Sighting(**dict(one)) for one in keys.position),
        cancelled=tuple(Cancellation(**dict(one)) for one in keys.forbid),
        skipped=tuple(SkippedStop(**dict(one)) for one in keys.skipped),
        added=tuple(AddedPassage(**dict(one)) for one in keys.added),
        covers=tuple(Cover(**dict(one)) for one in keys.cover),
    )


def realtime_files(realtime: Realtime) -> dict[str, str]:
    """The file's text, by its name."""

    def period(one: NamedTuple) -> dict[str, Any]:
        keys = one._asdict()
        return keys | {name: format_time(keys[name]) for name in ("start", "end")}

    keys = realtime.scenario_keys() | {
        "recover_by": realtime.recover_by and format_time(realtime.recover_by),
        "under_way": realtime.under_way,
        "skipped": [one._asdict() for one in realtime.skipped],
        "added": list(map(period, realtime.added)),
        "cover": list(map(period, realtime.covers)),
    }
    text = format_toml({name: value for name, value in keys.items() if value})
    return {
        REALTIME_FILE: f"# What the trip updates added to the scenario. The plan is checked with it.\n{text}"
    }
