"""The sweep's targets: 792 runs in two minutes on two cores, and two workers against one."""

import csv
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path

from benchmarks.common import print_table

SWEEP = "nanjing-shanghai/sweep"
RUN_SECONDS = 0.25
MOST_SECONDS = 120
LEAST_SPEED_UP = 1.7


def run(options: Namespace) -> None:
    if options.only not in SWEEP:
        return
    file = options.data / "cases" / f"{SWEEP}.toml"
    timed_command("solve", file.with_name("evening-55.toml"), "--iterations", 100)  # compiles
    for budget in options.budgets or [RUN_SECONDS]:
        (runs, feasible, two), (*alone, one) = (_sweep(file, budget, jobs) for jobs in (2, 1))
        in_time, faster = two <= MOST_SECONDS and feasible == runs, one / two >= LEAST_SPEED_UP
        rows = [
            [1, *alone, f"{one:.1f}", "", ""],
            [2, runs, feasible, f"{two:.1f}", f"{one / two:.2f}", "met" if in_time and faster else "MISSED"],
        ]
        header = ["Workers", "Runs", "Feasible", "Seconds", "Times as fast", "Target"]
        print_table(f"heur sweep at {budget:g} s a run, with start-up and writing", header, rows)


def _sweep(file: Path, budget: float, jobs: int) -> tuple[int, int, float]:
    with tempfile.TemporaryDirectory() as folder:
        seconds = timed_command("sweep", file, "--out", folder, "--jobs", jobs, "--time-limit", budget)
        rows = list(csv.DictReader((Path(folder) / "results.csv").read_text("utf-8").splitlines()))
    return len(rows), sum(row["feasible"] == "True" for row in rows), seconds


def timed_command(*arguments: object) -> float:
    """The seconds that `heur` takes in a process of its own."""
    started = time.perf_counter()
    ran = subprocess.run([sys.executable, "-m", "heur", *map(str, arguments)], capture_output=True, text=True)
    if ran.returncode:
        sys.exit(ran.stderr or ran.stdout)
    return time.perf_counter() - started
