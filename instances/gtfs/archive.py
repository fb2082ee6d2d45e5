"""The files of a feed, in a zip or a folder, as a stream of rows."""

import codecs
import csv
import io
import lzma
import re
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Callable, Container, Iterator, Sequence
from difflib import get_close_matches
from itertools import chain, islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, Self, TypeVar

from instances.errors import InputError, did_you_mean, refuse
from instances.files import limits
from instances.files.cells import one_line
from instances.files.decoding import decode, encoding_of, tidy
from instances.files.sheets import HEADER_ROWS, find_header, find_separator, heading, mend_quotes
from instances.gtfs.mending import mend_decimals, without_open_quotes
from instances.gtfs.model import Notes, counted, some

NEEDED = ("routes", "trips", "stops", "stop_times")
# Of the Transit Operational Data Standard, which adds drivers' runs to a feed.
OPERATIONS = ("run_events", "calendar_supplement", "calendar_dates_supplement")
OTHERS = ("agency", "calendar", "calendar_dates", "frequencies", "shapes", "transfers", *OPERATIONS)
MOST_FAULTS = 200

# A railway can be made without these, so no fault in them refuses a feed.
_DISPENSABLE = ("agency", "shapes", "transfers", *OPERATIONS)
_DECIMALS = ("stop_lat", "stop_lon", "shape_pt_lat", "shape_pt_lon", "shape_dist_traveled")

# A file up to this size is decoded whole, so that its code page can be told.
_WHOLE = 32 * limits.MEGABYTE
_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, NotImplementedError, UnicodeError)

T = TypeVar("T")


class Feed:
    """A GTFS feed. A feed can be far larger than the memory, so rows are sifted as they are read.

    A bad row does not stop the reading. `faults` has the first of them by table, and `report` tells of them.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.faults: dict[str, list[str]] = defaultdict(list)
        self._mended: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._unread: list[str] = []
        self._zip: zipfile.ZipFile | None = None
        if path.is_dir():
            found = (*path.glob("*"), *path.glob("*/*"))
            self._find([f.relative_to(path).as_posix() for f in found if f.is_file()])
            size = sum((path / file).stat().st_size for file in self._files.values())
            limits.refuse_size(str(path), size, limits.FEED_BYTES)
            return
        if not path.is_file():
            raise InputError(f"{path}: no such file or folder")
        try:
            self._zip = zipfile.ZipFile(path)
        except _DAMAGE:
            raise InputError(
                f"{path}: is neither a zip that can be read nor a folder of GTFS files"
            ) from None
        try:
            limits.refuse_archive(str(path), self._zip.infolist(), limits.FEED_BYTES)
            self._find(self._zip.namelist())
        except InputError:
            self._zip.close()
            raise

    def _find(self, names: Sequence[str]) -> None:
        self._files = _feed_files(names, self.path)
        folder = PurePosixPath(self._files["stops"]).parent
        others = (PurePosixPath(name) for name in sorted(set(names) - set(self._files.values())))
        for file in (file for file in others if file.parent == folder):
            if table := _meant(file.name):
                self._unread.append(f"The file {file.name}, since only {table}.txt is read.")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._zip:
            self._zip.close()

    def __contains__(self, name: str) -> bool:
        return name in self._files

    def label(self, name: str) -> str:
        return str(self.path / self._files.get(name, f"{name}.txt"))

    def read(
        self,
        name: str,
        build: Callable[..., T],
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: Container[str] | None = None,
    ) -> list[T]:
        """`build(*cells)` for each row; with `only`, for those whose first required cell is in it.

        `build` raises ValueError with the cause of a fault, which joins `faults`. A file that is absent has
        no rows.
        """
        built = []
        try:
            for number, cells in self._rows(name, required, optional, only) if name in self else ():
                try:
                    built.append(build(*cells))
                except InputError:
                    raise
                except ValueError as error:
                    self._fault(name, number, str(error))
        except InputError as error:
            if name not in _DISPENSABLE:
                raise
            self.faults[name] += error.faults
        return built

    def _fault(self, name: str, number: int, cause: str) -> None:
        if len(self.faults[name]) < MOST_FAULTS:
            self.faults[name].append(f"{self.label(name)}, row {number}: {cause}")

    def report(self, notes: Notes) -> None:
        """Tell of all that was mended or could not be used."""
        for (name, how), rows in (item for item in self._mended.items() if item[1]):
            numbers = some(map(str, rows), 3)
            notes.assumed.append(f"In {name}.txt, {how}: row{'s' * (len(rows) > 1)} {numbers}.")
        for name, faults in ((name, faults) for name, faults in self.faults.items() if faults):
            short = [fault.replace(self.label(name), f"{name}.txt") for fault in faults]
            amount = counted(len(faults), "fault") + " or more" * (len(faults) >= MOST_FAULTS)
            notes.left_out.append(f"What cannot be read, with {amount}: {'; '.join(short[:3])}.")
            notes.listed["Rows that cannot be read"] += short
        notes.left_out += self._unread

    def _rows(
        self, name: str, required: Sequence[str], optional: Sequence[str], only: Container[str] | None
    ) -> Iterator[tuple[int, list[str]]]:
        label, wanted = self.label(name), [*required, *optional]
        blocks = self._blocks(name)
        first = next(blocks, "")
        separator = find_separator(first, wanted)
        if name not in ("stop_times", "shapes"):  # these are long, and hold no names
            first, rows = without_open_quotes(first, separator)
            self._mended[name, "a quote that is never closed is dropped"] += rows
            first = mend_quotes(first, separator, label)
        lines = chain.from_iterable(io.StringIO(block, newline="") for block in chain([first], blocks))
        reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
        try:
            top = list(islice(reader, HEADER_ROWS))
            if not any(map(any, top)):
                return
            at, _ = find_header(top, wanted)
            header = [heading(cell) for cell in top[at]]
            self._check_header(name, at + 1, header, required, optional)
            # A column that is absent reads the blank cell added to the end of each row.
            places = [header.index(column) if column in header else -1 for column in wanted]
            key, padding = places[0], [""] * len(header)
            for number, row in enumerate(chain(top[at + 1 :], reader), start=at + 2):
                if only is not None and (len(row) <= key or row[key].strip() not in only):
                    continue
                if len(row) > len(header) and "".join(row[len(header) :]).strip():
                    row = self._shortened(name, number, row, header)
                if "".join(row).strip():
                    row += padding
                    yield number, [one_line(row[place].strip()) for place in places]
        except csv.Error:
            cause = "a quote is never closed, or a cell is far too long"
            raise InputError(f"{label}, near line {reader.line_num}: {cause}") from None

    def _check_header(
        self, name: str, number: int, header: Sequence[str], required: Sequence[str], optional: Sequence[str]
    ) -> None:
        others = set(header) - {*required, *optional}
        refuse(
            f"{self.label(name)}, row {number}: no column {column!r}{did_you_mean(column, others)}"
            for column in required
            if column not in header
        )
        absent = [column for column in optional if column not in header]
        for other in sorted(others):
            if hint := did_you_mean(other, absent, cutoff=0.85):
                self._unread.append(f"The column {other!r} of {name}.txt{hint}")

    def _shortened(self, name: str, number: int, row: list[str], header: Sequence[str]) -> list[str]:
        """A row that has more cells than its header. One with a position that is in doubt has none."""
        decimals = [at for at, column in enumerate(header) if column in _DECIMALS]
        if mended := mend_decimals(row, len(header), decimals):
            self._mended[name, "commas in numbers are decimal commas"].append(number)
            return mended
        self._fault(name, number, f"{len(row)} cells under a header of {len(header)}")
        if any("." not in row[at] for at in decimals):
            return ["" if at in decimals else cell for at, cell in enumerate(row)]
        return row

    def _blocks(self, name: str) -> Iterator[str]:
        """The file's text, in blocks of whole lines."""
        label = self.label(name)
        try:
            with self._open(name) as file:
                pieces = _pieces(file)
                head = bytearray()
                while len(head) <= _WHOLE and (piece := next(pieces, b"")):
                    head += piece
                if len(head) <= _WHOLE:
                    yield decode(bytes(head), label)
                    return
                decoder = codecs.getincrementaldecoder(encoding_of(bytes(head)) or "utf-8")("replace")
                rest = ""
                for piece in chain([bytes(head)], pieces):
                    text = rest + decoder.decode(piece)
                    cut = text.rfind("\n") + 1 or text.rfind("\r") + 1
                    rest = text[cut:]
                    limits.refuse_size(label, len(rest), limits.FEED_LINE_BYTES, "has a line of")
                    yield tidy(text[:cut])
                yield tidy(rest)
        except (*_DAMAGE, OSError) as error:
            raise InputError(f"{label}: cannot be read: {error}") from None

    def _open(self, name: str) -> IO[bytes]:
        file = self._files[name]
        return self._zip.open(file) if self._zip else (self.path / file).open("rb")


def _pieces(file: Any) -> Iterator[bytes]:
    """`zipfile` unpacks all the LZMA that it reads at once, so it is asked for little at a time."""
    return iter(lambda: file.read1(1 << 13), b"")


def _feed_files(names: Sequence[str], path: Path) -> dict[str, str]:
    """The feed's files by table. People often zip the folder, so they may lie inside one."""
    folders: dict[PurePosixPath, dict[str, str]] = {}
    for name in sorted(names):
        file = PurePosixPath(name)
        if file.suffix.casefold() in (".txt", ".csv") and file.stem.casefold() in NEEDED + OTHERS:
            folders.setdefault(file.parent, {})[file.stem.casefold()] = name
    whole = [folder for folder, files in folders.items() if "stop_times" in files]
    if len(whole) > 1 and PurePosixPath() not in whole:
        raise InputError(f"{path}: holds several feeds, in {', '.join(map(str, whole))}; give one")
    files = folders.get(min(whole or folders, key=lambda f: len(f.parts), default=PurePosixPath()), {})
    missing = [f"{name}.txt" for name in NEEDED if name not in files]
    if "calendar" not in files and "calendar_dates" not in files:
        missing.append("calendar.txt or calendar_dates.txt")
    if missing:
        near = [name for name in names if (table := _meant(PurePosixPath(name).name)) and table not in files]
        hint = f"; rename {some(near)}" if near else ""
        raise InputError(f"{path}: is not a GTFS feed: it has no {', no '.join(missing)}{hint}")
    return files


def _meant(file: str) -> str:
    """The table that a file such as `stops.txt.txt`, `Stop Times (1).txt` or `frequences.txt` is meant as."""
    stem = heading(re.sub(r"^copy of |[ _-]*(copy|\(?\d+\)?)$", "", file.casefold().split(".")[0]))
    return next(iter(get_close_matches(stem, NEEDED + OTHERS, 1, 0.88)), "")
