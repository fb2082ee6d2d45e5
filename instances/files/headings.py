"""Which of a table's headings stands for which column."""

import re
from collections.abc import Collection, Iterator, Sequence

from instances.errors import did_you_mean

# Other headings that can mean only that column. No unit but the column's own: `run_s` is not `run`.
_ALSO = {
    "train": "train_id trip_id id",
    "station": "station_id stop_id id",
    "name": "station_name stop_name",
    "lat": "latitude stop_lat",
    "lon": "longitude lng long stop_lon",
    "number": "train_number train_no trip_short_name",
    "line": "line_id",
    "from": "origin from_station",
    "to": "destination to_station",
    "origin": "from from_station",
    "destination": "to to_station",
    "km": "distance_km length_km",
    "run": "run_time running_time",
    "arrival": "arrival_time arr arr_time arrive arrives",
    "departure": "departure_time dep dep_time depart departs",
    "start": "start_time",
    "end": "end_time",
    "count": "number",
    "passengers": "pax",
}
_OWN_UNIT = re.compile(r"_?[(\[]?(?<=[_(\[])(?:min|mins|minutes|hh?:mm(?::ss)?|0/1)[)\]]?$")
# Columns that seldom change a plan, so that a heading like one, such as `member` or `height`, needs only a
# remark.
_HARMLESS = ("number", "weight")


def other_headings(columns: Collection[str]) -> set[str]:
    return {other for column in columns for other in _ALSO.get(column, "").split()}


def nearly_right(header: Sequence[str], columns: Collection[str]) -> dict[str, str]:
    """The column that a heading stands for, where the column is absent and no other heading could be it."""
    found: dict[str, str] = {}
    bare = {name: _OWN_UNIT.sub("", name) for name in header if name not in columns}
    for column in (column for column in columns if column not in header):
        spellings = {column, column.replace("_", ""), *other_headings([column])}
        fitting = [name for name in bare if bare[name] in spellings and name not in found]
        fitting = [name for name in fitting if name != "id"] or fitting
        # An `id` beside a `train` or a `station` is the number of the row.
        if len(fitting) == 1 and (fitting != ["id"] or column == next(iter(columns))):
            found[fitting[0]] = column
    return found


def header_faults(header: Sequence[str], required: Sequence[str], optional: Sequence[str]) -> Iterator[str]:
    strangers = set(header) - {*required, *optional}
    for column in (*required, *optional):
        if header.count(column) > 1:
            yield f"the column {column!r} stands twice"
        elif column in required and column not in header:
            yield f"no column {column!r}{did_you_mean(column, strangers)}"
        elif column not in header and column not in _HARMLESS:
            # Other columns are the user's own, but a mistyped one would give every row the default.
            for stranger in sorted(strangers):
                if hint := did_you_mean(stranger, [column], cutoff=0.8):
                    yield f"unknown column {stranger!r}{hint}"
