"""The report: the time to write it, in Python and as a whole command, and its size."""

import subprocess
import sys
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import heur
from benchmarks.common import Case, median_seconds, print_table, reference_cases

TARGET = "2 s and 8 MB for madrid/single-track"


def run(options: Namespace) -> None:
    header = ("case", "write_report, s", "heur report, s", "MB")
    print_table(f"Report of the reference plan, medians of three (target: {TARGET})", header, _rows(options))


def _rows(options: Namespace) -> Iterator[list[object]]:
    with tempfile.TemporaryDirectory() as folder:
        for case in reference_cases(options):
            yield [case.name, *_measure(case, options.data / "cases", Path(folder) / "report.html")]


def _measure(case: Case, cases: Path, page: Path) -> list[str]:
    """The command's time covers starting Python, reading the files and checking the plan as well."""
    folder = cases / case.name.replace("/", "/plans/")
    plan = heur.read_plan(folder)
    verdict = heur.check(case.scenario, plan)
    command = [sys.executable, "-m", "heur", "report", cases / f"{case.name}.toml", folder, "--out", page]
    seconds = [
        median_seconds(lambda: heur.Result(case.scenario, plan, verdict).write_report(page)),
        median_seconds(lambda: subprocess.run(command, check=True, capture_output=True)),
    ]
    return [*(f"{taken:.2f}" for taken in seconds), f"{page.stat().st_size / 1e6:.1f}"]
