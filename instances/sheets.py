"""The one place where a user's file becomes text and rows of cells, and rows become a file."""

import csv
import io
from collections.abc import Iterable, Sequence
from pathlib import Path

from instances.errors import InputError


def read_text(path: Path) -> str:
    """The text of a file."""
    try:
        return path.read_bytes().decode("utf-8-sig")
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not UTF-8; save the file as UTF-8") from None


def find_sheet(folder: Path, name: str) -> Path | None:
    """The file in `folder` that holds the table `name`, if there is one."""
    path = folder / f"{name}.csv"
    return path if path.exists() else None


def read_sheet(path: Path) -> list[list[str]]:
    """Every row of a table file, blank ones too, so that a row's index gives its number."""
    reader = csv.reader(io.StringIO(read_text(path), newline=""))
    try:
        return list(reader)
    except csv.Error as error:
        raise InputError(f"{path}, row {reader.line_num}: {error}") from None


def write_sheet(path: Path, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Write a table as UTF-8 CSV."""
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)
