"""The fleet that the user states, or one that suits the feed."""

import re
from collections.abc import Mapping
from pathlib import Path
from statistics import fmean
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, Field

from heur.feeds.importing.line_groups import line_groups
from instances.errors import InputError, did_you_mean
from instances.frozen import FrozenDict
from instances.gtfs.lines import mode_of
from instances.gtfs.model import Notes, ServiceDay, counted, some
from instances.keys import parse_keys, read_toml
from instances.railway import Train, compositions_of
from instances.settings import Settings, Unit

_USUAL_UNIT = {
    "tram": Unit(capacity=200, cost_per_km=2, max_coupled=2),
    "metro": Unit(capacity=600, cost_per_km=4, max_coupled=2),
    "rail": Unit(capacity=600, cost_per_km=4, max_coupled=2),
}
_RAILCAR = 150.0  # places
_QUIET = 0.5  # lines with less than this share of a busy line's traffic run railcars


class _CountedUnit(Unit):
    count: Annotated[int, Field(ge=0, le=100_000)] | None = None


class _FleetFile(Settings):
    """The keys of `railway.toml`, and with each unit type how many there are."""

    units: Annotated[Mapping[str, _CountedUnit], AfterValidator(FrozenDict)] = Field(
        default_factory=FrozenDict
    )


class Fleet(NamedTuple):
    """`keys` are those that were stated, without `count`. A type with no count has as many as it needs."""

    label: str
    keys: dict[str, Any]
    counts: dict[str, int]


class FleetTooSmall(InputError):
    """The stated fleet has too few units for the day, or none for a line."""


def read_fleet(source: str | Path | Mapping[str, Any] | None, name: str = "fleet") -> Fleet:
    """`name` stands in messages where there is no file."""
    label = str(source) if isinstance(source, str | Path) else name
    keys = read_toml(Path(source)) if isinstance(source, str | Path) else dict(source or {})
    stated = parse_keys(_FleetFile, keys, label)
    units = {name: unit.model_dump(exclude={"count"}) for name, unit in stated.units.items()}
    keys = stated.model_dump(include=stated.model_fields_set - {"units"}) | (
        {"units": units} if units else {}
    )
    return Fleet(label, keys, {name: u.count for name, u in stated.units.items() if u.count is not None})


def fleet_settings(
    fleet: Fleet,
    defaults: Mapping[str, Any],
    day: ServiceDay,
    trains: Mapping[str, Train],
    traffic: Mapping[str, float],
    notes: Notes,
) -> Settings:
    """The railway's settings, with a composition for every line.

    Units that the fleet does not state are railcars where the `traffic` of their trains is light.
    """
    keys = {**defaults, **fleet.keys}
    if "units" not in keys:
        keys["units"] = units = _usual_units(day, trains, traffic)
        sizes = some(f"{unit.capacity:g} places" for unit in units.values())
        notes.assumed.append(
            f"No --fleet was given: {counted(len(units), 'unit type')} of {sizes}, singly or in twos."
            + " Each serves a group of lines that can share stock." * (len(units) > 1)
        )
        notes.listed["Lines that share a unit type (`[fleet.units.NAME]`)"] += [
            f"{name}: {', '.join(unit.lines or ())}" for name, unit in units.items()
        ]
    settings = parse_keys(Settings, keys, fleet.label)
    lines = sorted({train.line for train in trains.values()})
    formed = [[settings.units[unit] for unit in c.units] for c in compositions_of(settings).values()]
    named = {line for unit in settings.units.values() for line in unit.lines or ()}
    faults = [
        f"{fleet.label}: no unit type may run line {line!r}"
        + did_you_mean(line, named - set(lines)).replace("did you mean", "is it meant by")
        for line in lines
        if not any(all(unit.runs(line) for unit in units) for units in formed)
    ]
    if faults:
        raise FleetTooSmall(*faults)
    if strangers := sorted(named - set(lines)):
        notes.left_out.append(f"Lines of the fleet that are not imported: {some(strangers)}.")
    return settings


def _usual_units(
    day: ServiceDay, trains: Mapping[str, Train], traffic: Mapping[str, float]
) -> dict[str, Unit]:
    """A unit type for each group of lines."""
    modes = {train.line: mode_of(day.routes[day.trips[train.id].route]) for train in trains.values()}
    found = line_groups(day, trains)
    units = {}
    for number, lines in enumerate(found, start=1):
        is_short = re.fullmatch(r"[A-Za-z0-9]{1,5}", lines[0])
        name = modes[lines[0]] + ("" if len(found) == 1 else f"-{lines[0]}" if is_short else str(number))
        shares = [share for train, share in traffic.items() if trains[train].line in lines] or [1]
        unit = _USUAL_UNIT[modes[lines[0]]].model_copy(update={"lines": tuple(lines)})
        units[name] = unit.model_copy(update={"capacity": _RAILCAR}) if fmean(shares) < _QUIET else unit
    return units
