"""A scenario as a file that explains itself: the keys that were given, and the others as comments."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from heur.kinds import kind_of
from instances.clock import format_time
from instances.keys import toml_value
from instances.railway import Railway
from instances.scenario import Scenario

_NOW = {"now": "nothing before this time changes"}
_TOP_KEYS = {
    "blockage": _NOW
    | {
        "recover_by": "no change starts after this time; left out, later if need be",
        "max_delay": "the most minutes late that a train may leave a station",
        "added_runs": "false allows no emergency service, empty run or setting back",
        "extra_stops": "a train may stop where it was to pass",
        "skip_stops": "a late train may pass where it was to stop",
        "firm": "if an end is not known, orders are issued for so many minutes",
        "tolerance": "a trip update within so many minutes of the plan causes no orders",
        "notice": "no run or shunt is added within so many minutes of now",
        "caught": 'trains under way are held or set back; "exempt" lets them run on',
        "keep_lines": "lines whose trains must all run",
        "turn_back": "more stations where trains may turn today",
        "max_changes": "the most changes under way at once",
        "borrow_limit": "units that may be borrowed; left out, none",
    }
}
_OWN_KEYS = {
    "blockage": {
        "from": "one end of the stretch",
        "to": "its other end",
        "via": "a station on it, where two ways are equally short",
        "start": "included",
        "end": "excluded",
        "tracks_left": "0 closes the stretch; 1 leaves one track for both directions",
        "one_way": "true closes only the direction from the first to the second",
    },
    "closed_station": {"station": "trains pass it", "start": "included", "end": "excluded"},
    "closed_track": {
        "station": "has",
        "count": "so many tracks fewer",
        "start": "included",
        "end": "excluded",
    },
    "slow": {
        "from": "one end of the stretch",
        "to": "its other end",
        "via": "a station on it, where two ways are equally short",
        "start": "a train that enters from this time",
        "end": "until this",
        "minutes": "takes so much longer",
        "one_way": "true slows only the direction from the first to the second",
    },
    "late": {
        "train": "cannot leave",
        "station": "this station",
        "minutes": "until so long after its planned time",
    },
    "failed_train": {
        "train": "has failed",
        "station": "at this station",
        "from": "after this station",
        "to": "and before this one",
        "start": "it stands from this time",
        "end": "until this",
        "withdrawn": "its passengers then get off, and its units leave service",
        "single_line": "others may pass it on the other track",
    },
    "withdrawn": {
        "station": "here",
        "composition": "such units may not be used",
        "count": "so many",
        "start": "from this time",
        "end": "until this",
    },
    "driver": {"shift": "its driver cannot work", "start": "from this time", "end": "until this"},
    "buses": {"count": "replacement buses that can be had", "capacity": "places in each"},
    "shortage": {
        "line": "the line that is short of trains",
        "from": "its trains that leave here",
        "to": "for here",
        "start": "from this time",
        "end": "until this",
        "trains": "give way to so many new ones",
        "max_hold": "minutes that a new train may wait at a stop",
    },
    "breakdown": {
        "train": "fails at `now`",
        "from": "in the section from here",
        "to": "to here",
        "end": "and arrives there at this time",
        "passengers": "the stranded, by destination; left out, the train's load",
        "horizon": "trains due within so many minutes may take them",
        "boarding": "minutes for an extra stop",
        "alpha": "1 saves the most passengers; 0 delays the least",
    },
}
_PRICES = {
    "order": "the price of each order",
    "delay": "of each minute that a train ends its run late",
    "lost_time": "of each minute that a passenger loses",
    "denied": "of each passenger above the seats of a section",
}
_UNCERTAIN = {
    "ends": "in place of end: each that it may have, and its chance",
    "cause": "says how long it may last",
}
_TIMES = ("now", "recover_by", "start", "end")
# What to show for a key whose default is "no limit", or "none".
_SAMPLES = {"max_changes": 20, "borrow_limit": [{"most": 1}]}


def scenario_text(scenario: Scenario, path: Path) -> str:
    """The text of a scenario with its tables and prices, for a file at `path`."""
    kind, railway, given = scenario.kind, scenario.railway, scenario.given
    lines = [f"# {sentence}" for sentence in kind_of(scenario).describe(scenario)]
    lines += ["# To use a key that stands behind a #, take the # away.", ""]
    lines.append(_line("railway", _relative(railway.folder or Path(), path), "counted from this file", True))
    lines += _lines(scenario, _TOP_KEYS.get(kind, _NOW), given, railway)
    for table in (
        kind,
        "closed_station",
        "closed_track",
        "slow",
        "late",
        "failed_train",
        "withdrawn",
        "driver",
        "buses",
    ):
        for model, keys in zip(getattr(scenario, table, ()), given.get(table, ())):
            meanings = _OWN_KEYS[table] | {key: text for key, text in _UNCERTAIN.items() if key in keys}
            lines += ["", f"[[{table}]]", *_lines(model, meanings, keys, railway)]
    if "costs" in given:
        lines += ["", "[costs]", *_lines(scenario.costs, _PRICES, given["costs"], railway)]
    return "\n".join(lines) + "\n"


def _relative(folder: Path, path: Path) -> str:
    try:
        return Path(os.path.relpath(folder, path.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return folder.as_posix()


def _lines(
    model: BaseModel, meanings: Mapping[str, str], given: Mapping[str, Any], railway: Railway
) -> Iterator[str]:
    values = {field.alias or name: getattr(model, name) for name, field in type(model).model_fields.items()}
    for key, meaning in meanings.items():
        value = values[key]
        if value is None and key not in _SAMPLES:
            continue
        if key in _TIMES:
            value = format_time(value)
        elif key == "ends":
            value = [[format_time(end), round(chance, 4)] for end, chance in value]
        elif key == "via":
            if not value:
                continue
            value = (
                [_station(railway, station) for station in value]
                if value[1:]
                else _station(railway, value[0])
            )
        elif key in ("from", "to", "station"):
            name, value = railway.name(value), _station(railway, value)
            meaning = meaning if value == name else f"{meaning}: {name}"
        elif key == "turn_back":
            value = [_station(railway, station) for station in value]
        elif key == "passengers":
            value = {_station(railway, station): number for station, number in value.items()}
        elif key == "borrow_limit":
            value = given.get(key, _SAMPLES[key])
        elif value is None:
            value = _SAMPLES[key]
        yield _line(key, value, meaning, key in given)


def _station(railway: Railway, station: str) -> str:
    """The name, where that is enough to find the station."""
    try:
        return railway.name(station) if railway.find_station(railway.name(station)) == station else station
    except ValueError:
        return station


def _line(key: str, value: object, meaning: str, is_given: bool) -> str:
    assignment = f"{'' if is_given else '# '}{key} = {toml_value(value)}"
    return f"{assignment:<38}  # {meaning}"
