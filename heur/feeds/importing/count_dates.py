"""The dates in a file of counts, however they are written, and the rows of the service day."""

import datetime
import re
from collections.abc import Collection

from instances.clock import format_time
from instances.errors import InputError
from instances.files.dates import date_in, dated_times, split_date
from instances.files.tables import Cells
from instances.gtfs.model import Notes, some

_SPREADSHEET_YEARS = re.compile(r".*(?:1899|1900|1904)")


def with_dates_apart(cells: Cells) -> Cells:
    """The cells with plain times under `start` and `end`. The date of a `start` goes under `date`."""
    header = cells.header + ["date"] * ("date" not in cells.header)
    places = [header.index(name) for name in ("end", "start") if name in header]
    texts = {row[at].strip() for row in cells.rows for at in places if at < len(row)}
    dated = {text: match for text in texts if (match := split_date(text))}
    if not dated:
        return cells
    # A spreadsheet shows 24:05 as five past midnight on the first day of its calendar.
    late, _ = dated_times([*filter(_SPREADSHEET_YEARS.match, dated), "00:00"])
    rows = []
    for given in cells.rows:
        row = [*given, *[""] * (len(cells.header) - len(given))]
        row[len(cells.header) : len(cells.header)] = [""] * (len(header) - len(cells.header))
        for at in (at for at in places if row[at].strip() in dated):
            text = row[at].strip()
            row[at] = format_time(late[text]) if text in late else dated[text][4] or "00:00"
            if text not in late and "date" not in cells.header:
                row[len(cells.header)] = text[: dated[text].end(3)]
        rows.append(row)
    return cells._replace(header=header, rows=rows)


def texts_of_the_day(
    texts: Collection[str], date: datetime.date, label: str, notes: Notes
) -> Collection[str]:
    """Those of a file's dates that mean the service day; all of them if the file is of one day."""
    given = sorted(filter(None, texts))
    readings = [{text: date_in(text, day_first) for text in given} for day_first in (True, False)]
    readings = [reading for reading in readings if all(reading.values())] or readings
    meant = {frozenset(text for text in given if reading[text] == date) for reading in readings} - {
        frozenset()
    }
    if len({readings[0][text] or text for text in given}) < 2:
        if given and not meant:
            notes.assumed.append(f"The counts of {given[0]} stand for {date}.")
        return texts
    if len(meant) > 1:
        both = " or ".join(sorted(min(found) for found in meant))
        raise InputError(f"{label}: {date} may be written as {both}; write its dates as YYYY-MM-DD")
    if not meant:
        cause = f"holds several days ({some(given)}), and none is {date}"
        raise InputError(f"{label}: {cause}; keep the rows of one day")
    kept = meant.pop()
    notes.assumed.append(f"Of the demand's several days, only the rows of {min(kept)} count.")
    return kept
