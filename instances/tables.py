"""Typed rows from a file or a DataFrame, with every fault placed by table and row."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from instances.cells import Cell, as_text
from instances.errors import InputError, did_you_mean, refuse
from instances.sheets import read_sheet, write_sheet

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "Path | pd.DataFrame | Sequence[Mapping[str, object]]"

REQUIRED: Any = object()


class Column(NamedTuple):
    """A column of a table. With a default, the column or any cell of it may be left out."""

    name: str
    cell: Cell
    default: Any = REQUIRED


@dataclass
class Table:
    """Rows as tuples in the order of the columns, and the number by which the user finds each."""

    name: str
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    numbers: list[int] = field(default_factory=list)

    def fault(self, index: int, cause: str) -> str:
        """The message for a fault in `rows[index]`."""
        return f"{self.name}, row {self.numbers[index]}: {cause}"


class Output(NamedTuple):
    """A table ready to be written or shown: cells are text and plain numbers."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def write(self, path: Path) -> None:
        write_sheet(path, self.header, self.rows)

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(list(self.rows), columns=list(self.header))


def show_table(columns: Sequence[Column], rows: Iterable[Sequence[Any]]) -> Output:
    """The reverse of `read_table`."""
    shows = [column.cell.show for column in columns]
    shown = [[show(value) for show, value in zip(shows, row, strict=True)] for row in rows]
    return Output([column.name for column in columns], shown)


def read_table(source: "Source | None", name: str, columns: Sequence[Column]) -> Table:
    """Parse a table; no source gives an empty one. `name` stands in messages where there is no file."""
    if source is None:
        return Table(name)
    label = str(source) if isinstance(source, Path) else name
    numbered = [(number, row) for number, row in _cells(source) if any(row)]
    if not numbered:
        return Table(label)
    header = [cell.strip().casefold() for cell in numbered[0][1]]
    refuse(_header_faults(label, numbered[0][0], header, columns))
    table = Table(label, numbers=[number for number, _ in numbered[1:]])
    body = [row + [""] * (len(header) - len(row)) for _, row in numbered[1:]]
    faults = [
        (index, f"{len(row)} cells under a header of {len(header)}")
        for index, row in enumerate(body)
        if any(row[len(header) :])
    ]
    values = []
    for column in columns:
        if column.name in header:
            at = header.index(column.name)
            values.append(_parse_column(column, [row[at] for row in body], faults))
        else:
            values.append([column.default] * len(body))
    refuse(table.fault(index, cause) for index, cause in sorted(faults))
    table.rows = list(zip(*values, strict=True))
    return table


def _cells(source: Source) -> Iterator[tuple[int, list[str]]]:
    """Header and rows as text. A file counts its header as row 1; a frame counts from its first row, 0."""
    if isinstance(source, Path):
        yield from enumerate(read_sheet(source), start=1)
    elif isinstance(source, list | tuple):
        header = list(dict.fromkeys(key for record in source for key in record))
        yield 0, header
        yield from enumerate([as_text(record.get(key)) for key in header] for record in source)
    elif hasattr(source, "itertuples"):
        frame: Any = source
        frame = frame.reset_index() if frame.index.name and frame.index.name not in frame else frame
        frame = frame.astype(object).where(frame.notna(), None)
        yield 0, [str(name) for name in frame.columns]
        yield from enumerate([as_text(value) for value in row] for row in frame.itertuples(index=False))
    else:
        raise InputError(f"a table must be a DataFrame or a list of dicts, not {type(source).__name__}")


def _header_faults(label: str, number: int, header: list[str], columns: Sequence[Column]) -> Iterator[str]:
    strangers = set(header) - {column.name for column in columns}
    for column in columns:
        if header.count(column.name) > 1:
            yield f"{label}, row {number}: the column {column.name!r} stands twice"
        if column.default is REQUIRED and column.name not in header:
            yield f"{label}, row {number}: no column {column.name!r}{did_you_mean(column.name, strangers)}"


def _parse_column(column: Column, texts: list[str], faults: list[tuple[int, str]]) -> list[Any]:
    # Timetables repeat a few values many times, so each distinct text is parsed once.
    parsed: dict[str, Any] = {}
    causes: dict[str, str] = {}
    for text in set(texts):
        try:
            if trimmed := text.strip():
                parsed[text] = column.cell.parse(trimmed)
            elif column.default is REQUIRED:
                causes[text] = f"{column.name} is blank"
            else:
                parsed[text] = column.default
        except ValueError as error:
            causes[text] = f"{column.name}: {error}"
    if causes:
        faults.extend((index, causes[text]) for index, text in enumerate(texts) if text in causes)
        return []
    return [parsed[text] for text in texts]
