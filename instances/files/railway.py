"""A railway from its folder or from DataFrames, and back again."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress
from pathlib import Path
from typing import Any

from instances.clock import format_time, round_nearest, round_up
from instances.errors import InputError, collecting, did_you_mean, refuse
from instances.files import columns
from instances.files.assumed import MARK, MARKED, take_marks
from instances.files.crew import with_shifts
from instances.files.finding import find_file, find_sheet, no_such_file, remark_on_strangers
from instances.files.folders import finish_writing, new_folder
from instances.files.running_order import put_in_order
from instances.files.tables import Column, Output, Source, Table, read_table, show_table
from instances.files.validation import (
    fill_times,
    naming_stations,
    railway_faults,
    read_tables,
    remark_on_night,
    repeated,
    with_timetable,
)
from instances.frozen import FrozenDict
from instances.garbage import no_collecting
from instances.keys import format_toml, parse_keys, plain_keys, read_toml
from instances.railway import (
    Assumed,
    Call,
    Demand,
    Limit,
    Link,
    Load,
    Railway,
    Road,
    Section,
    Shunt,
    Station,
    Stock,
    Train,
)
from instances.remarks import noting, remark
from instances.settings import FORMAT, CrewRules, Settings

NEEDED = ("stations", "sections", "trains", "timetable")
SETTINGS = "railway.toml"


def read_railway(folder: str | Path) -> Railway:
    """Read and validate a railway folder.

    Raises
    ------
    InputError
        With every fault found, each by file, row and cause.
    """
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such railway folder")
    finish_writing(folder)
    with noting() as remarks:
        sheets = {name: find_file(folder, f"{name}.csv") for name in columns.RAILWAY}
        if not any(sheets.values()):
            inner = [path.name for path in sorted(folder.iterdir()) if find_sheet(path, "stations")]
            hint = f"; did you mean {folder / inner[0]}?" if inner else ""
            raise InputError(f"{folder}: is no railway: it has no stations.csv, nor any other table{hint}")
        refuse(no_such_file(folder / f"{name}.csv") for name in NEEDED if sheets[name] is None)
        toml = find_file(folder, SETTINGS)
        # Scenarios may be kept beside the settings.
        scenarios = [file for file in folder.glob("*.toml") if toml and "railway" not in file.name.casefold()]
        remark_on_strangers(
            folder, [*sheets.values(), toml, *scenarios], [*(f"{n}.csv" for n in sheets), SETTINGS]
        )
        railway = _read(sheets, lambda: _read_settings(toml), folder.resolve())
    return replace(railway, remarks=tuple(remarks))


def _read_settings(path: Path | None) -> Settings:
    keys = read_toml(path, Settings.model_fields) if path else {}
    if path and not keys:
        remark(f"{path}: is empty")
    return parse_keys(Settings, keys, str(path))


def make_railway(settings: Mapping[str, Any] | Settings | None = None, **tables: "Source | None") -> Railway:
    """Build and validate a railway with no files.

    Parameters
    ----------
    settings
        The keys of `railway.toml`.
    **tables
        A DataFrame, or a list of dicts, for each table, named as its file is: `stations`, `sections`,
        `trains` and `timetable`, and any of `stock`, `shunts`, `loads`, `demand`, `links`, `limits`, `roads`,
        `shifts`, `crew`.
        Another railway's own, such as `railway.loads` or `railway.trains`, will do too.
    """
    tables = with_timetable(tables)
    refuse(f"the table {name!r} is missing" for name in NEEDED if tables.get(name) is None)
    with noting() as remarks:
        railway = _read(tables, lambda: parse_keys(Settings, plain_keys(settings or {}), "settings"), None)
    return replace(railway, remarks=tuple(remarks))


@no_collecting()
def _read(
    sources: Mapping[str, "Source | None"], read_settings: Callable[[], Settings], folder: Path | None
) -> Railway:
    """Each step goes on past the faults of the one before, so that all are reported at once."""
    faults: list[str] = []
    settings, stations, tables = Settings.model_validate({}), Table("stations"), {}
    with collecting(faults):
        settings = read_settings()
    with collecting(faults):
        stations = read_table(sources.get("stations"), "stations", columns.STATIONS)
    faults += repeated(stations, 1, "station")
    named = Railway(settings, {row[0]: Station(row[0], row[1] or row[0]) for row in stations.rows}, {}, {})
    others = {
        name: naming_stations(wanted, named) if stations.rows else wanted
        for name, wanted in columns.RAILWAY.items()
    }
    others |= {name: (*others[name], MARK) for name in MARKED}
    with collecting(faults):
        tables = read_tables({**sources, "stations": None}, others)
    refuse(faults)
    assumed = take_marks(tables, folder) | {name for name in MARKED if isinstance(sources.get(name), Assumed)}
    railway = _build(tables | {"stations": stations}, settings, folder)
    marked: dict[str, Any] = {name: Assumed(getattr(railway, name)) for name in assumed}
    railway = replace(railway, **marked)
    for name in ("loads", "demand", "limits"):
        remark_on_night(tables[name], 2, 3, railway)
        if folder and sources.get(name) and not tables[name].rows and name != "limits":
            remark(f"{tables[name].name}: has no rows, so it counts no passengers")
    remark_on_night(tables["shunts"], 1, 1, railway)
    for name, unit in settings.units.items():
        for line in (line for line in unit.lines or () if line not in railway.lines):
            if hint := did_you_mean(line, set(railway.lines) - set(unit.lines or ())):
                remark(f"units.{name}.lines: no train is of the line {line!r}{hint}")
    return railway


def _build(tables: Mapping[str, Table], settings: Settings, folder: Path | None) -> Railway:
    fill_times(tables["timetable"])
    put_in_order(tables["timetable"], {row[:2] for row in tables["sections"].rows})
    refuse(railway_faults(tables, settings))
    step = settings.step
    calls: dict[str, list[Call]] = {}
    for train, station, arrival, departure, stop, boarding, run, dwell, weight in tables["timetable"].rows:
        times = round_nearest(arrival, step), round_nearest(departure, step)
        least = run and round_up(run, step), dwell and round_up(dwell, step)
        calls.setdefault(train, []).append(Call(station, *times, stop, boarding, 0, *least, weight))
    stations = (Station(*row) for row in tables["stations"].rows)
    railway = Railway(
        settings,
        FrozenDict({s.id: s._replace(name=s.name or s.id, dwell=round_up(s.dwell, step)) for s in stations}),
        FrozenDict(
            {
                (a, b): Section(a, b, km, round_up(run, step), single)
                for a, b, km, run, single in tables["sections"].rows
            }
        ),
        FrozenDict(
            {
                train: Train(train, line, tuple(calls[train]), composition, empty, train, *rest)
                for train, line, composition, empty, *rest in tables["trains"].rows
            }
        ),
        tuple(Stock(*row) for row in tables["stock"].rows),
        tuple(
            Shunt(station, round_nearest(time, step), tuple(sorted(before)), tuple(sorted(after)))
            for station, time, before, after in tables["shunts"].rows
        ),
        tuple(map(Load._make, tables["loads"].rows)),
        tuple(map(Demand._make, tables["demand"].rows)),
        tuple(map(Link._make, tables["links"].rows)),
        tuple(map(Limit._make, tables["limits"].rows)),
        folder,
        roads=tuple(map(Road._make, tables["roads"].rows)),
    )
    return with_shifts(railway, tables["shifts"], tables["crew"])


def railway_tables(railway: Railway) -> dict[str, Output]:
    """The railway's tables by file name, without the optional ones that are empty."""
    trains = railway.trains.values()
    rows: dict[str, Iterable[Any]] = {
        "stations": railway.stations.values(),
        "sections": railway.sections.values(),
        "trains": [
            (t.id, t.line, t.composition, t.empty, t.on_board, t.free_seats, t.number) for t in trains
        ],
        "timetable": [(train.id, *call[:5], *call[6:]) for train in trains for call in train.calls],
        "stock": railway.stock,
        "shunts": railway.shunts,
        "loads": railway.loads,
        "demand": railway.demand,
        "links": railway.links,
        "limits": railway.limits,
        "roads": railway.roads,
        "shifts": railway.shifts,
        "crew": railway.crew,
    }
    tables = {n: _shown(columns.RAILWAY[n], list(rows[n])) for n in rows if n in NEEDED or rows[n]}
    for name in railway.assumed:
        tables[name] = show_table((*columns.RAILWAY[name], MARK), [(*row, True) for row in rows[name]])
    return tables


def _shown(wanted: Sequence[Column], rows: Sequence[Any]) -> Output:
    """The table without the rare columns that no row uses."""
    used = [
        column.name not in columns.RARE or any(row[at] != column.default for row in rows)
        for at, column in enumerate(wanted)
    ]
    return show_table(list(compress(wanted, used)), [list(compress(row, used)) for row in rows])


def write_railway(railway: Railway, folder: str | Path) -> None:
    """Write a railway to a new or empty folder, whole or not at all."""
    with new_folder(Path(folder)) as draft:
        fill_railway_folder(railway, draft)


def fill_railway_folder(railway: Railway, folder: Path) -> None:
    """Write the railway's files into a folder that the caller makes safe."""
    for name, table in railway_tables(railway).items():
        table.write(folder / f"{name}.csv")
    settings = railway.settings
    prices = {name for name in ("stop_delay", "missed_stop") if not getattr(settings.costs, name)}
    prices |= (
        set() if railway.shifts else {"overtime", "shift_change", "taxi"} - settings.costs.model_fields_set
    )
    unused: Any = {
        "clearance": settings.clearance == settings.step,
        "costs": prices,
        "crew": not railway.shifts and settings.crew == CrewRules.model_validate({}),
    }
    keys = {"format": FORMAT} | settings.model_dump(
        exclude={k: v for k, v in unused.items() if v}, by_alias=True
    )
    keys["next_day"] = settings.next_day and format_time(settings.next_day)
    (folder / SETTINGS).write_text(format_toml(keys), encoding="utf-8")
