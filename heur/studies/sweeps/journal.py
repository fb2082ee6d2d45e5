"""A sweep's folder: a line for each run the moment that it ends, and the plans."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from heur.studies.sweeps.runs import Outcome, Outputs, Row, Run
from instances.errors import InputError
from instances.files.folders import Layout, refuse_folder, writing
from instances.files.ownership import MANIFEST, is_plain_file
from instances.files.plans import PLAN_FOLDER, unlisted_plan_files
from instances.files.tables import Output

JOURNAL = "runs.jsonl"


def _unlisted_files(folder: Path) -> list[str] | None:
    """The tables and pages of a sweep or a book that has no manifest."""
    from heur.report.page import shown_files

    if not (folder / JOURNAL).is_file():
        return None
    headers = {"results.csv": b"run,", "book.csv": b"rank,from,to,"}
    tables = [name for name in headers if is_plain_file(folder, name)]
    tables = [name for name in tables if (folder / name).read_bytes().startswith(headers[name])]
    return tables + shown_files(folder, "results.html", "index.html")


SWEEP_FOLDER = Layout("a sweep", "", _unlisted_files)


def write_beside_journal(file: Path, content: Output | str) -> None:
    """Write a table or a page of a sweep's folder, and leave the rest as it is."""
    with writing(file.parent, SWEEP_FOLDER, adding=True) as draft:
        if isinstance(content, str):
            (draft / file.name).write_text(content, encoding="utf-8")
        else:
            content.write(draft / file.name)


def _plan_folder(run: Run) -> Layout:
    """With no manifest, a run's folder is from 0.1.0, or holds only a user's files."""

    def unlisted(folder: Path) -> list[str]:
        names = unlisted_plan_files(folder)
        return [] if names is None else names + run.recognise(folder)

    return PLAN_FOLDER._replace(recognise=unlisted)


class Journal:
    """Lines are only ever added, so that a kill can spoil no more than the last."""

    def __init__(self, folder: Path, outputs: Outputs, names: Iterable[str]) -> None:
        self.folder, self._outputs = folder, outputs
        path = folder / JOURNAL
        refuse_folder(folder, SWEEP_FOLDER, names)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            self._file = path.open("a+b")
        except OSError as error:
            raise InputError(f"{folder}: cannot be written: {error.strerror}") from None
        self._lock()
        self._file.seek(0)
        lines = self._file.readlines()
        if lines and not lines[-1].endswith(b"\n"):
            self._file.write(b"\n")
        entries = [entry for entry in map(_entry, lines) if entry]
        self._rows: dict[str, Row] = {entry["run"]: entry["row"] for entry in entries}
        self._plans = {entry["plan"]: entry for entry in entries if isinstance(entry.get("plan"), str)}

    def finished(self, run: Run, fingerprint: str) -> Row | None:
        """The row of an earlier run that was asked the same, and left all that is wanted now."""
        if not self._outputs.plans:
            return self._rows.get(fingerprint)
        entry, plan = self._plans.get(run.name), self.folder / "plans" / run.name
        needed = ["summary.json", *["report.html"] * self._outputs.reports]
        whole = all((plan / name).is_file() for name in needed)
        return entry["row"] if whole and entry and entry["run"] == fingerprint else None

    def claim_plans(self, runs: Iterable[Run]) -> None:
        """Raise InputError if writing these runs' plans would lose a user's work."""
        plans = {self.folder / "plans" / run.name: _plan_folder(run) for run in runs if self._outputs.plans}
        for folder, layout in plans.items():
            refuse_folder(folder, layout)
        # Give older folders their manifests now: their files are known by the table, which will change.
        for folder, layout in plans.items():
            if folder.is_dir() and not (folder / MANIFEST).exists():
                with writing(folder, layout, adding=True):
                    pass

    def record(self, run: Run, fingerprint: str, outcome: Outcome) -> None:
        entry = {"run": fingerprint, "row": outcome.row}
        if outcome.files:
            entry["plan"] = run.name
            with writing(self.folder / "plans" / run.name, _plan_folder(run)) as draft:
                for name, content in outcome.files.items():
                    (draft / Path(name).name).write_bytes(content)
                for name, text in run.files.items():
                    (draft / name).write_text(text, encoding="utf-8")
        try:
            self._file.write(json.dumps(entry).encode() + b"\n")
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise InputError(f"{self.folder / JOURNAL}: cannot be written: {error.strerror}") from None

    def _lock(self) -> None:
        with suppress(ImportError, OSError):  # not every system can lock a file
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                self._file.close()
                raise InputError(f"{self.folder}: another sweep is writing to this folder") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):  # every line was flushed, or has been refused already
            self._file.close()


def _entry(line: bytes) -> dict[str, Any] | None:
    """None for a line that is cut short or damaged, or whose run failed: such runs are made again."""
    try:
        entry = json.loads(line)
        sound = isinstance(entry["run"], str) and "feasible" in entry["row"].keys()  # noqa: SIM118
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return entry if sound and not entry["row"].get("error") else None
