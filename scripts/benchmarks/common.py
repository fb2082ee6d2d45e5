"""What the suites share: the reference cases, timed runs over seeds, and Markdown tables."""

import csv
import resource
import sys
import time
from argparse import Namespace
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import heur
from graphs.jit import compiling


class Case(NamedTuple):
    name: str
    scenario: heur.Scenario
    reference: dict[str, str]  # its row of reference.csv


class Run(NamedTuple):
    result: heur.Result
    seconds: float  # by the wall, around the whole call, less any compiling


def reference_cases(options: Namespace, kind: str | None = None) -> Iterator[Case]:
    with (options.data / "cases" / "reference.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    for row in rows:
        if kind in (None, row["kind"]) and options.only in row["scenario"]:
            yield Case(row["scenario"], open_case(options, row["scenario"]), row)


def open_case(options: Namespace, name: str) -> heur.Scenario:
    return heur.read_scenario(options.data / "cases" / f"{name}.toml")


def budgets_of(options: Namespace, *seconds: float) -> dict[str, dict[str, float]]:
    """Arguments for `solve`, by name: `--iterations`, or else each of `--budgets` or of these limits."""
    if options.iterations:
        return {f"{options.iterations:,} moves": {"iterations": options.iterations}}
    return {f"{limit:g} s": {"time_limit": limit} for limit in options.budgets or seconds}


def cost_of(result: heur.Result) -> float:
    return result.value if result.feasible else float("inf")


def timed_run(scenario: heur.Scenario, **arguments: Any) -> Run:
    started = time.perf_counter() - compiling.seconds
    result = heur.solve(scenario, **arguments)
    return Run(result, time.perf_counter() - compiling.seconds - started)


def timed_runs(scenario: heur.Scenario, seeds: int, **arguments: Any) -> list[Run]:
    """One solve a seed, after one that loads the kernels."""
    heur.solve(scenario, iterations=10)
    return [timed_run(scenario, seed=seed, **arguments) for seed in range(seeds)]


def median_seconds(work: Callable[[], object]) -> float:
    """By the wall, of three runs."""
    seconds = []
    for _ in range(3):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return sorted(seconds)[1]


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    if (status := Path("/proc/self/status")).exists():  # on Linux, getrusage counts the parent's too
        return int(status.read_text("utf-8").split("VmHWM:")[1].split()[0]) / 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / (1 << 20 if sys.platform == "darwin" else 1 << 10)


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as it comes, since some take minutes."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
