"""A sweep's file, and the runs that its grid makes."""

import copy
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from numbers import Integral
from pathlib import Path
from typing import Any, NamedTuple

from heur.search.options import refuse_bad_options
from heur.studies.sweeps import one_more
from heur.studies.sweeps.runs import Options, Run
from instances.errors import InputError, collecting, did_you_mean, refuse
from instances.examples import example
from instances.files.cells import as_text
from instances.files.railway import read_railway
from instances.files.sheets import heading
from instances.keys import read_toml, toml_value
from instances.railway import Railway
from instances.scenario import Scenario, read_scenario

MOST_RUNS = 100_000
FILE_KEYS = ("scenario", "vary", "seeds", "methods", "time_limit", "iterations")
PLURALS = {"seeds": "seed", "methods": "method"}


class Grid(NamedTuple):
    label: str  # for messages
    scenario: Scenario
    vary: dict[str, list[Any]]  # values by dotted key; also by an option of `solve`
    options: Options  # where they do not vary
    folder: Path  # from which a varied railway is counted


def read_grid(path: Path) -> Grid:
    keys = read_toml(path, FILE_KEYS)
    faults = [
        f"{path}, {key}: unknown key{did_you_mean(key, FILE_KEYS)}" for key in keys if key not in FILE_KEYS
    ]
    if not isinstance(name := keys.get("scenario"), str) or "\0" in name:
        faults.append(f"{path}, scenario: give the name of a scenario file, counted from this one")
    refuse(faults)
    source = str(name)
    bundled = source.startswith("example:")
    scenario = example(source.removeprefix("example:")) if bundled else read_scenario(path.parent / source)
    given = {key: _unquoted(value) for key, value in keys.items() if key != "scenario"}
    return widened(Grid(str(path), scenario, {}, Options(), path.parent), **given)


def _unquoted(value: Any) -> Any:
    """A limit that stands in quotes, as a number."""
    if isinstance(value, str) and re.fullmatch(r"\d+(\.\d+)?", value.strip()):
        return float(value) if "." in value else int(value)
    return value


def widened(grid: Grid, vary: Any = None, seeds: Any = None, methods: Any = None, **limits: Any) -> Grid:
    """The grid with more keys to vary, and other limits. What is None stays as it was."""
    if vary is not None and not isinstance(vary, Mapping):
        raise InputError(f"{grid.label}, vary: must be a table of dotted keys, each with a list of values")
    if isinstance(seeds, Integral) or (isinstance(seeds, str) and seeds.strip().isdecimal()):
        seeds = range(min(int(seeds), MOST_RUNS + 1))
    asked = {"seed": seeds, "method": [methods] if isinstance(methods, str) else methods}
    lists = [
        *_dotted(vary or {}, ""),
        *((key, values) for key, values in asked.items() if values is not None),
    ]
    more: dict[str, list[Any]] = {}
    faults = []
    for key, values in lists:
        listed = (
            list(values) if isinstance(values, Iterable) and not isinstance(values, str | Mapping) else []
        )
        if twin := next((other for other in more if heading(other) == heading(key)), None):
            faults.append(f"{grid.label}, {key}: this key is varied twice, also as {twin}")
        more[key] = [value.item() if hasattr(value, "dtype") else value for value in listed]
        if not listed:
            faults.append(f"{grid.label}, {key}: needs a list of one or more values, not {values!r}")
    refuse(faults)
    options = grid.options._replace(**{key: value for key, value in limits.items() if value is not None})
    return grid._replace(vary=grid.vary | more, options=options)


def _dotted(vary: Mapping[Any, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """In TOML, a dotted key without quotes is a table in a table."""
    for key, values in vary.items():
        name = f"{prefix}{str(key).strip()}"
        if isinstance(values, Mapping) and values:
            yield from _dotted(values, f"{name}.")
        else:
            option = PLURALS.get(heading(name), heading(name))
            yield option if option in Options._fields else name, values


def runs_of(grid: Grid) -> list[Run]:
    """A run for each combination, the last key changing fastest.

    Values that make no scenario are that run's error. A key that none can have is refused, as is a grid in
    which no run is left.
    """
    if (count := math.prod(map(len, grid.vary.values()))) > MOST_RUNS:
        raise InputError(f"{grid.label}: the grid has {count:,} runs; the most is {MOST_RUNS:,}")
    _refuse_bad_options(grid)
    railways = [_railway(grid, value) for value in grid.vary.get("railway", ())]
    own = [key for key in grid.vary if key not in Options._fields]
    scenarios: dict[tuple[int, ...], Scenario | InputError] = {}
    runs = []
    for number, places in enumerate(product(*(range(len(values)) for values in grid.vary.values())), 1):
        place = dict(zip(grid.vary, places))
        values = {key: grid.vary[key][at] for key, at in place.items()}
        if (which := tuple(place[key] for key in own)) not in scenarios:
            keys = {key: railways[place[key]] if key == "railway" else values[key] for key in own}
            scenarios[which] = _scenario(grid, keys)
        scenario = scenarios[which]
        options = grid.options._replace(**{key: values[key] for key in values if key not in own})
        cells = {"run": number} | {key: _cell(value) for key, value in values.items()}
        name = f"run-{number:0{max(len(str(count)), 4)}}"
        runs.append(
            Run(name, cells, str(scenario) if isinstance(scenario, InputError) else scenario, options)
        )
    if all(isinstance(run.scenario, str) for run in runs):
        raise InputError(f"{grid.label}: no combination makes a scenario. The first:", str(runs[0].scenario))
    return runs


def _refuse_bad_options(grid: Grid) -> None:
    faults: list[str] = []
    for key in Options._fields:
        for value in grid.vary.get(key, [getattr(grid.options, key)]):
            with collecting(faults):
                refuse_bad_options(**Options(**{key: value})._asdict())
    refuse(f"{grid.label}: {fault}" for fault in faults)


def _railway(grid: Grid, value: Any) -> Railway:
    if isinstance(value, Railway):
        return value
    if not isinstance(value, str | Path) or "\0" in str(value) or not (grid.folder / value).is_dir():
        raise InputError(f"{grid.label}, railway: there is no folder {value!r}")
    return read_railway(grid.folder / value)


def _scenario(grid: Grid, values: Mapping[str, Any]) -> Scenario | InputError:
    keys = grid.scenario.given
    for key, value in (item for item in values.items() if item[0] != one_more.KEY):
        try:
            _put(keys, re.sub(r"\[(\d+)\]", r".\1", key).split("."), value)
        except LookupError as error:
            raise InputError(f"{grid.label}, {key}: {error.args[0]}") from None
    try:
        more = values.get(one_more.KEY, one_more.NOTHING)
        keys = one_more.with_one_more(keys.get("railway", grid.scenario.railway), keys, more)
    except ValueError as error:
        raise InputError(f"{grid.label}, {one_more.KEY}: {error}") from None
    try:
        return grid.scenario.replace(**keys)
    except InputError as error:
        mistyped = (fault.removeprefix("scenario") for fault in error.faults if ": unknown key" in fault)
        refuse(f"{grid.label}{fault}" for fault in mistyped)
        return error


def _put(table: Any, path: list[str], value: Any) -> None:
    """Set a key. In a list of tables it is set in each, unless a number from 1 picks one."""
    step: Any = path[0]
    if isinstance(table, list) and not step.isdecimal():
        for inner in table:
            _put(inner, path, value)
        return
    if isinstance(table, list):
        if not 0 <= (step := int(step) - 1) < len(table):
            raise LookupError(f"the tables are numbered from 1 to {len(table)}")
    elif isinstance(table, dict):
        step = step if step in table else next((k for k in table if heading(str(k)) == heading(step)), step)
        table.setdefault(step, {})
    else:
        raise LookupError(f"{step!r} is not a key of a table")
    if len(path) == 1:
        table[step] = copy.deepcopy(value) if isinstance(value, dict | list) else value
    else:
        _put(table[step], path[1:], value)


def _cell(value: Any) -> Any:
    if isinstance(value, Mapping | list | tuple):
        return toml_value(value)
    if isinstance(value, float):
        return float(value)
    return value if value is None or isinstance(value, int | str) else as_text(value)
