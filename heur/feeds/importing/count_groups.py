"""Counts whose rows differ only in a column that is not read, such as a type of day or of ticket."""

import datetime
from collections import defaultdict
from collections.abc import Collection

from instances.errors import InputError
from instances.files.tables import Cells
from instances.gtfs.model import Notes, some
from instances.gtfs.stations import plain_name

SUM = "sum"  # in place of a column's name: the file's columns over which rows are to be added up
_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAYS: dict[str, Collection[int]] = {
    word: (at,) for at, name in enumerate(_NAMES) for word in (name, name[:3])
}
_DAYS |= dict.fromkeys(("weekday", "weekdays", "workday", "mon fri", "monday friday"), range(5))
_DAYS |= dict.fromkeys(("weekend", "weekends", "sat sun", "weekends holiday"), (5, 6))
_DAYS |= {"holiday": (), "holidays": (), "sunday holiday": (6,)}


def of_one_group(
    cells: Cells,
    keys: Collection[str],
    unread: list[str],
    summed: Collection[str],
    date: datetime.date,
    notes: Notes,
) -> Cells:
    """The cells, with only the date's type of day. `keys` are the headings that say what a count is of.

    Raises InputError if two counts of one thing are told apart only by a column that is not to be `summed`.
    """
    for name in unread:
        texts = _column(cells, name)
        days = {text: _DAYS.get(plain_name(text)) for text in set(texts)}
        if len(days) > 1 and None not in days.values() and name not in summed:
            if not (own := [text for text, fits in days.items() if fits and date.weekday() in fits]):
                raise InputError(f"{cells.label}: {name} has {some(sorted(days))}, and {date} is a {date:%A}")
            wanted = min(own, key=lambda text: len(days[text] or ()))
            notes.assumed.append(f"{date} is a {date:%A}, so only the demand's rows of {wanted} count.")
            kept = [at for at, text in enumerate(texts) if days[text] == days[wanted]]
            cells = cells._replace(
                rows=[cells.rows[at] for at in kept], numbers=[cells.numbers[at] for at in kept]
            )
    others = [name for name in unread if name not in summed]
    alike: dict[tuple[str, ...], list[int]] = defaultdict(list)
    for at, key in enumerate(zip(*(_column(cells, name) for name in (*keys, *summed))) if others else ()):
        alike[key].append(at)
    columns = {name: _column(cells, name) for name in others}
    for first, *rest in alike.values():
        for at in rest:
            if differing := [name for name, texts in columns.items() if texts[at] != texts[first]]:
                rows = f"rows {cells.numbers[first]} and {cells.numbers[at]}"
                raise InputError(
                    f"{cells.label}, {rows}: count the same thing, and differ in {some(differing)}; "
                    f"keep the rows that you want, or add them up with --columns {SUM}={differing[0]}"
                )
    return cells


def _column(cells: Cells, name: str) -> list[str]:
    at = cells.header.index(name)
    return [row[at].strip() if at < len(row) else "" for row in cells.rows]
