"""Checks across the tables of a railway or a plan. Each yields faults that name table and row."""

from collections import namedtuple
from collections.abc import Collection, Iterator, Mapping, Sequence, ValuesView
from itertools import count, pairwise
from typing import Any

from instances.blockage.stretches import chain
from instances.clock import DAY, format_time, onward, round_nearest, round_up
from instances.errors import collecting, did_you_mean, refuse
from instances.files.columns import STATION
from instances.files.tables import Column, Source, Table, read_table
from instances.names import folded
from instances.railway import Call, Railway, Station, Train, compositions_of
from instances.remarks import remark
from instances.settings import Settings

# Hints are slow to work out, and nobody reads more than the first few.
MOST_HINTS = 30

_TrainCall = namedtuple("_TrainCall", ["train", *Call._fields])  # type: ignore[misc]


def read_tables(
    sources: Mapping[str, "Source | None"], columns: Mapping[str, Sequence[Column]]
) -> dict[str, Table]:
    """Parse several tables, and report the faults of all at once."""
    tables: dict[str, Table] = {}
    faults = [f"there is no table {n!r}{did_you_mean(n, columns)}" for n in sources if n not in columns]
    for name, wanted in columns.items():
        with collecting(faults):
            tables[name] = read_table(sources.get(name), name, wanted)
    refuse(faults)
    return tables


def with_timetable(tables: Mapping[str, Any]) -> dict[str, Any]:
    """The tables, with the calls as the timetable where the trains are a railway's or a plan's own."""
    trains = tables.get("trains")
    trains = list(trains.values()) if isinstance(trains, Mapping) else trains
    if not isinstance(trains, list | tuple | ValuesView) or not all(isinstance(t, Train) for t in trains):
        return dict(tables)
    calls = [_TrainCall._make((train.id, *call)) for train in trains for call in train.calls]
    return {"timetable": calls, **tables, "trains": [train._replace(calls=()) for train in trains]}


def naming_stations(columns: Sequence[Column], railway: Railway) -> list[Column]:
    """The columns, with each station checked as it is read. It may be given by id or by name."""
    ids = {name: found[0] for name, found in railway.stations_called.items() if len(found) == 1}
    hints = count()

    def find(cell: str) -> str:
        if (text := STATION.parse(cell)) in railway.stations:
            return text
        if folded(text) in ids:
            return ids[folded(text)]
        if next(hints) < MOST_HINTS:
            return railway.find_station(text)
        raise ValueError(f"there is no station {text!r}")

    return [c._replace(cell=STATION._replace(parse=find)) if c.cell is STATION else c for c in columns]


def unknown(table: Table, column: int, known: Collection[str], what: str) -> Iterator[str]:
    """Cells that name something that does not exist. Each such name is reported once."""
    seen: set[str] = set()
    for index, row in enumerate(table.rows):
        if (name := row[column]) not in known and name not in seen:
            seen.add(name)
            hint = did_you_mean(name, known) if len(seen) <= MOST_HINTS else ""
            yield table.fault(index, f"there is no {what} {name!r}{hint}")


def repeated(table: Table, width: int, what: str) -> Iterator[str]:
    """Rows whose first `width` cells stood in an earlier row."""
    first: dict[tuple[str, ...], int] = {}
    for index, row in enumerate(table.rows):
        if (earlier := first.setdefault(row[:width], index)) != index:
            name = " to ".join(row[:width])
            yield table.fault(index, f"the {what} {name} is already in row {table.numbers[earlier]}")


def rows_by_train(timetable: Table) -> dict[str, list[int]]:
    """The indices of each train's rows, in running order."""
    rows: dict[str, list[int]] = {}
    for index, row in enumerate(timetable.rows):
        rows.setdefault(row[0], []).append(index)
    return rows


def fill_times(timetable: Table) -> None:
    """Where a call has only one of its two times, the other is the same."""
    faults = []
    for index, row in enumerate(timetable.rows):
        if row[2] is None and row[3] is None:
            faults.append(timetable.fault(index, "arrival and departure are both blank"))
        elif row[2] is None or row[3] is None:
            time = row[3] if row[2] is None else row[2]
            timetable.rows[index] = (*row[:2], time, time, *row[4:])
    refuse(faults)


def train_faults(trains: Table, timetable: Table) -> Iterator[str]:
    """What makes the two tables unreadable as trains, whatever the railway."""
    if bool(trains.rows) != bool(timetable.rows):
        yield f"{(timetable if trains.rows else trains).name}: the table has no rows"
        return
    yield from repeated(trains, 1, "train")
    yield from unknown(timetable, 0, {row[0] for row in trains.rows}, "train")
    rows = rows_by_train(timetable)
    for index, row in enumerate(trains.rows):
        if len(rows.get(row[0], ())) < 2:
            yield trains.fault(index, f"train {row[0]} has fewer than two rows in the timetable")


def period_faults(table: Table) -> Iterator[str]:
    """Periods that end too soon. One that runs over midnight, as 23:00 to 00:00 does, is counted on."""
    for index, row in enumerate(table.rows):
        if (end := onward(row[3], row[2])) != row[3] and end > row[2]:
            table.rows[index] = (*row[:3], end, *row[4:])
            remark(f"{table.name}: an end after midnight is counted on from 24:00")
        elif row[3] <= row[2]:
            yield table.fault(index, f"end {format_time(row[3])} is not after start {format_time(row[2])}")


def remark_on_night(table: Table, start: int, end: int, railway: Railway) -> None:
    """Name rows whose column `end` is before the first train, at an hour when the night's trains run."""
    first, last = railway.span
    early = [at for at, row in enumerate(table.rows) if row[end] <= first and row[start] + DAY < last]
    if early and all(row[start] < DAY for row in table.rows):
        more = f", like {len(early) - 1:,} more," if early[1:] else ""
        cause = f"this row{more} is before the first train; after midnight, count on from 24:00"
        remark(table.fault(early[0], cause))


def load_faults(loads: Table, sections: Collection[tuple[str, str]]) -> Iterator[str]:
    yield from period_faults(loads)
    for index, row in enumerate(loads.rows):
        if row[:2] not in sections:
            yield loads.fault(index, f"there is no section from {row[0]} to {row[1]}")


def limit_faults(
    limits: Table, stations: Collection[str], sections: Collection[tuple[str, str]]
) -> Iterator[str]:
    yield from period_faults(limits)
    yield from unknown(limits, 1, stations, "station")
    for index, (limit, station, _, _, _, to) in enumerate(limits.rows):
        if limit == "trains" and (station, to) not in sections:
            yield limits.fault(
                index, f"a limit on trains needs a section, and none runs from {station} to {to!r}"
            )
        elif limit != "trains" and to:
            yield limits.fault(index, f"a limit on {limit} is a station's; leave `to` blank")


def railway_faults(tables: Mapping[str, Table], settings: Settings) -> Iterator[str]:
    """Everything that is wrong across a railway's tables."""
    for name in ("stations", "sections"):
        if not tables[name].rows:
            yield f"{tables[name].name}: the table has no rows"
            return
    stations = {row[0] for row in tables["stations"].rows}
    sections = {row[:2] for row in tables["sections"].rows}
    yield from repeated(tables["sections"], 2, "section")
    for index, row in enumerate(tables["sections"].rows):
        if row[0] == row[1]:
            yield tables["sections"].fault(index, "a section needs two different stations")
    for index, station in enumerate(map(Station._make, tables["stations"].rows)):
        if station.layout and not station.tracks:
            yield tables["stations"].fault(index, "tracks 0 is a junction, which has no layout")
    yield from train_faults(tables["trains"], tables["timetable"])
    yield from _single_track_faults(tables["sections"])
    yield from _running_faults(tables["timetable"], sections, settings.step)
    yield from load_faults(tables["loads"], sections)
    yield from period_faults(tables["demand"])
    yield from repeated(tables["roads"], 2, "road")
    yield from limit_faults(tables["limits"], stations, sections)
    yield from _composition_faults(tables, settings)


def _single_track_faults(sections: Table) -> Iterator[str]:
    names = {row[:2]: row[4] for row in sections.rows}
    pieces: dict[str, list[int]] = {}
    for index, (a, b, _, _, name, *_) in enumerate(sections.rows):
        if name:
            pieces.setdefault(name, []).append(index)
            if names.get((b, a), name) != name:
                cause = f"is on the single track {name!r}, so the section from {b} to {a} needs that name too"
                yield sections.fault(index, cause)
    for name, rows in pieces.items():
        if not chain(sections.rows[index][:2] for index in rows):
            cause = f"the single track {name!r} has a gap, a branch or a ring; give each piece its own name"
            yield sections.fault(rows[0], cause)


def _running_faults(timetable: Table, sections: set[tuple[str, ...]], step: float) -> Iterator[str]:
    rows = timetable.rows
    for index, row in enumerate(rows):
        if row[3] < row[2]:
            yield timetable.fault(index, f"train {row[0]} departs before it arrives")
    for indices in rows_by_train(timetable).values() if any(row[7] for row in rows) else ():
        for index in indices[1:-1]:
            train, _, arrival, departure, _, _, _, least, _ = rows[index]
            stop = round_nearest(departure, step) - round_nearest(arrival, step)
            if least and round_up(least, step) > stop >= 0:
                cause = f"min_dwell {least:g} is above the {stop:g} min for which train {train} stands here"
                yield timetable.fault(index, cause)
    for train, indices in rows_by_train(timetable).items():
        for before, index in pairwise(indices):
            origin, destination = rows[before][1], rows[index][1]
            if (origin, destination) not in sections:
                cause = f"train {train} runs from {origin} to {destination}, which is no section"
                yield timetable.fault(index, f"{cause}; list every station on the way")
            elif rows[index][2] < rows[before][3]:
                cause = f"train {train} arrives before it left {origin}"
                yield timetable.fault(index, f"{cause}; check both times, and the order of the rows")


def _composition_faults(tables: Mapping[str, Table], settings: Settings) -> Iterator[str]:
    compositions = compositions_of(settings)
    trains, shunts = tables["trains"], tables["shunts"]
    yield from unknown(trains, 2, {"", *compositions}, "composition (see [units] in railway.toml)")
    yield from unknown(tables["stock"], 1, compositions, "composition (see [units] in railway.toml)")
    for index, (train, line, composition, empty, *_) in enumerate(trains.rows):
        units = compositions[composition].units if composition in compositions and not empty else ()
        if not all(settings.units[unit].runs(line) for unit in units):
            yield trains.fault(index, f"train {train}: {composition} may not run on line {line!r}")
    for index, (_, _, before, after) in enumerate(shunts.rows):
        if strangers := [name for name in before + after if name not in compositions]:
            yield shunts.fault(index, f"there is no composition {strangers[0]!r}")
        elif sorted("+".join(before).split("+")) != sorted("+".join(after).split("+")):
            yield shunts.fault(index, "before and after must hold the same units")
