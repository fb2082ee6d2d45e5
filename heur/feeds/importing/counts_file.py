"""A file of passenger counts in the user's own columns: which kind it is, and its rows."""

import datetime
import re
from collections.abc import Iterator, Mapping
from itertools import pairwise
from typing import Any, NamedTuple

from heur.feeds.importing.count_dates import texts_of_the_day, with_dates_apart
from heur.feeds.importing.count_groups import SUM, of_one_group
from heur.feeds.importing.matrix import COLUMNS, ROWS, find_corner, read_matrix
from instances.clock import LAST_HOUR, format_time, parse_time
from instances.errors import InputError, did_you_mean, refuse
from instances.files.cells import AMOUNT, TEXT, Cell
from instances.files.sheets import HEADER_ROWS, heading
from instances.files.tables import Cells, Column, Source, Table, parse_cells, read_cells
from instances.gtfs.model import Notes, some
from instances.gtfs.stations import plain_name
from instances.remarks import noting

# Each column's other headings, the likeliest first.
HEADINGS = {
    "origin": "from origin_id origin_station from_station from_stop_id entry_station entry origen von",
    "destination": "to destination_id destination_station to_station to_stop_id exit_station exit destino",
    "passengers": "trips journeys riders ridership count pax demand viajeros viajes voyageurs fahrgaste",
    "station": "station_id stop_id station_code stop_code code codigo_estacion stop",
    "name": "station_name stop_name nombre_estacion estacion gare bahnhof",
    "boardings": "boarding on ons entries entrances viajeros_subidos subidos montees einsteiger",
    "alightings": "alighting off offs exits viajeros_bajados bajados descentes aussteiger",
    "train": "trip_id train_id traincode train_code train_number train_no trip_short_name trip tren zug",
    "start": "period time_period tramo_horario interval start_time from_time hour time hora heure stunde"
    " datetime timestamp",
    "end": "end_time to_time",
    "date": "service_date fecha datum",
}
JOURNEYS, BY_TRAIN, BY_STATION = "journeys", "boardings by train", "counts by station"
# Names under which a table sums up its stations.
TOTALS = {"total", "totals", "grand total", "sum", "all", "entries", "exits", "totale", "summe", "gesamt"}
_WHEN = ("start", "end", "date")


class Row(NamedTuple):
    """`start` is None where the file has no periods."""

    origin: str
    destination: str
    passengers: float
    station: str
    name: str
    boardings: float
    alightings: float
    train: str
    start: Any
    end: Any
    date: str


class Counts(NamedTuple):
    """The kind of counts, a table of `Row`, and what the user is to be told of how it was read."""

    kind: str
    table: Table
    notes: Notes


def _clock(text: str) -> float:
    """A time, or a bare hour."""
    hour = re.fullmatch(r"(\d\d?)(?:\.0)?", text)
    return int(hour[1]) * 60 if hour and int(hour[1]) < LAST_HOUR - 1 else parse_time(text)


def _period(text: str) -> tuple[float, float | None]:
    start, *end = re.split(r"\s*(?:[-–—]|\bto\b)\s*", text, maxsplit=1)
    return _clock(start), _clock(end[0]) if end else None


def _columns(present: Mapping[str, str]) -> list[Column]:
    cells = dict.fromkeys(HEADINGS, TEXT) | dict.fromkeys(("passengers", "boardings", "alightings"), AMOUNT)
    cells |= {"start": Cell(_period, str), "end": Cell(_clock, str)}
    blanks: dict[str, Any] = {
        "passengers": 0.0,
        "boardings": 0.0,
        "alightings": 0.0,
        "start": None,
        "end": None,
    }
    needed = {"origin", "destination", "train", "start", "end"} & set(present)
    return [
        Column(name, cells[name]) if name in needed else Column(name, cells[name], blanks.get(name, ""))
        for name in HEADINGS
    ]


def read_counts(source: Source, columns: Mapping[str, str], date: datetime.date) -> Counts:
    """`columns` gives the file's heading for any of ours. A matrix's `origin` is `rows` or `columns`."""
    summed = [heading(name) for name in columns.get(SUM, "").split("+") if name]
    columns = {name: theirs for name, theirs in columns.items() if name != SUM}
    every = f"; there are {', '.join(HEADINGS)}"
    strangers = [name for name in columns if name not in HEADINGS]
    refuse(
        f"columns: there is no column {name!r}{did_you_mean(name, HEADINGS) or every}" for name in strangers
    )
    notes = Notes()
    cells, kind, present = _cells(source, columns, date, notes)
    ours = {theirs: name for name, theirs in present.items()}
    if unread := [h for h in cells.header if h and h not in ours]:
        notes.left_out.append(f"Columns of the demand, read as {kind} (see --columns): {some(unread, 12)}.")
    refuse(f"{cells.label}: there is no column {name!r} to add up" for name in summed if name not in unread)
    keys = [
        theirs for name, theirs in present.items() if name not in ("passengers", "boardings", "alightings")
    ]
    cells = of_one_group(_without_totals(cells, notes), keys, unread, summed, date, notes)
    cells = with_dates_apart(cells._replace(header=[ours.get(h, "-") for h in cells.header]))
    table = parse_cells(cells, _columns(present))
    rows = [Row(*row) for row in table.rows]
    dates = texts_of_the_day({row.date for row in rows}, date, table.name, notes)
    kept = [at for at, row in enumerate(rows) if row.date in dates]
    table = Table(table.name, [rows[at] for at in kept], [table.numbers[at] for at in kept])
    return Counts(kind, _with_periods(table), notes)


def _cells(
    source: Source, columns: Mapping[str, str], date: datetime.date, notes: Notes
) -> tuple[Cells, str, dict[str, str]]:
    """The table with a row for each count, its kind, and its heading for each of our columns."""
    periods = {
        word for name in _WHEN for word in (name, *HEADINGS[name].split(), heading(columns.get(name, name)))
    }
    known = {word for name, words in HEADINGS.items() for word in (name, *words.split())}
    side = heading(columns.get("origin", ""))
    with noting() as remarks:
        try:
            cells = read_cells(
                source, "demand", known | set(map(heading, columns.values())), ("start", "end")
            )
            if not cells.rows:
                raise InputError(f"{cells.label}: the table has no rows")
            found = cells, *_kind(cells, _headings(cells, columns))
            corner = find_corner([cells.header, *cells.rows[:HEADER_ROWS]], periods | known)
            if corner is None or corner.row:
                return found
            refusal = None
        except InputError as error:
            refusal = error
        remarks.clear()
    matrix = read_matrix(source, date, side if side in (ROWS, COLUMNS) else "", periods, notes)
    if matrix is None and refusal:
        raise refusal
    if matrix is None:
        return found
    return matrix, *_kind(
        matrix, _headings(matrix, {name: columns[name] for name in _WHEN if name in columns})
    )


def _without_totals(cells: Cells, notes: Notes) -> Cells:
    """The cells without the rows that sum the others up, and leave blank what those have."""

    def is_total(row: list[str]) -> bool:
        has_blank = len(row) < len(cells.header) or not all(map(str.strip, row[: len(cells.header)]))
        return has_blank and plain_name(next(filter(str.strip, row))) in TOTALS

    totals = {at for at, row in enumerate(cells.rows) if is_total(row)}
    if totals:
        rows = some(str(cells.numbers[at]) for at in sorted(totals))
        notes.left_out.append(f"The demand's totals, in row {rows}.")
    kept = [at for at in range(len(cells.rows)) if at not in totals]
    return cells._replace(rows=[cells.rows[at] for at in kept], numbers=[cells.numbers[at] for at in kept])


def _headings(cells: Cells, columns: Mapping[str, str]) -> dict[str, str]:
    """The file's heading for each of our columns that it has."""
    present = {name: heading(theirs) for name, theirs in columns.items()}
    refuse(
        f"{cells.label}, row {cells.header_number}: no column {theirs!r}{did_you_mean(theirs, cells.header)}"
        for theirs in present.values()
        if theirs not in cells.header
    )
    free = {plain_name(h): h for h in cells.header if h not in present.values()}
    for name, words in HEADINGS.items():
        if name not in present and (found := [free[word] for word in (name, *words.split()) if word in free]):
            present[name] = found[0]
    return present


def _kind(cells: Cells, present: dict[str, str]) -> tuple[str, dict[str, str]]:
    """The kind, and its own columns alone: another that happens to have a known heading is not parsed."""
    has_station = "station" in present or "name" in present
    if has_station and "boardings" not in present and "passengers" in present and "origin" not in present:
        present = present | {"boardings": present["passengers"]}
    counts = ("station", "name", "boardings", "alightings", "date")
    if has_station and "boardings" in present:
        kind, names = (
            (BY_TRAIN, (*counts, "train")) if "train" in present else (BY_STATION, (*counts, "start", "end"))
        )
    elif {"origin", "destination", "passengers"} <= set(present):
        kind, names = JOURNEYS, ("origin", "destination", "passengers", "start", "end", "date")
    else:
        raise InputError(
            f"{cells.label}, row {cells.header_number}: needs the columns origin, destination and "
            f"passengers, or station and boardings, but has {some(cells.header, 20)}; "
            f"name them with --columns, as in --columns origin={cells.header[0]}. "
            "A matrix needs its stations along the top and down the side"
        )
    return kind, {name: present[name] for name in names if name in present}


def rows_of(table: Table) -> Iterator[Row]:
    return (row for row in table.rows if isinstance(row, Row))


def _with_periods(table: Table) -> Table:
    """A period with no end lasts as long as the shortest gap between the file's starts, or else an hour."""
    starts = sorted({row.start[0] for row in rows_of(table) if row.start})
    length = min((b - a for a, b in pairwise(starts)), default=60)
    if all(start % 60 == 0 for start in starts):
        length = 60
    faults = []
    for at, row in enumerate(rows_of(table)):
        if row.start is not None:
            start = row.start[0]
            end = next(time for time in (row.end, row.start[1], start + length) if time is not None)
            end += start % 15 == 0 and end % 15 == 14  # 07:00-07:59 means the whole hour
            if end <= start - 12 * 60 or end == start == 0:
                end += 24 * 60
            if not start < end < LAST_HOUR * 60:
                faults.append(
                    table.fault(at, f"end {format_time(end)} is not after start {format_time(start)}")
                )
            table.rows[at] = row._replace(start=start, end=end)
    refuse(faults)
    return table
