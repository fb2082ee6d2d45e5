"""The cases that hold trains, and those that price lost time. Each solve is the first on its railway."""

import csv
from argparse import Namespace
from collections.abc import Iterator
from statistics import median

import heur
from benchmarks.blockage import budget_cell, greedy_cell
from benchmarks.common import Run, open_case, print_table, timed_run

CASES = (
    "shuttle/wait",
    "shuttle/set-back",
    "madrid-c5/single-track-hold",
    "madrid-c5/caught-closure",
    "madrid-c5/caught-single-track",
    "madrid-c5/single-track-time",
    "madrid-c5/closure-time",
    "madrid/single-track-time",
    "bart/transbay-time",
    "madrid/tunnel-closure-buses",
)


def run(options: Namespace) -> None:
    budgets = options.budgets or [1.0, 10.0]
    header = ["Case", "Best known", "Greedy", *(f"{budget:g} s" for budget in budgets)]
    title = "Holding: median cost (gap); best to worst seed; moves; slowest run; lost minutes"
    print_table(title, header, _rows(options, budgets))


def _rows(options: Namespace, budgets: list[float]) -> Iterator[list[object]]:
    with (options.data / "cases" / "best-known.csv").open(encoding="utf-8") as file:
        references = {row["scenario"]: float(row["value"]) for row in csv.DictReader(file)}
    for name in (name for name in CASES if options.only in name):
        heur.solve(open_case(options, name), iterations=10)
        cells = [greedy_cell(_runs(options, name, {}, 1, method="greedy"))]
        for budget in budgets:
            runs = _runs(options, name, {}, options.seeds, time_limit=budget)
            cells.append(budget_cell(runs, references.get(name)) + _lost(runs))
        yield [name, references.get(name, ""), *cells]
        if name.endswith("buses"):
            tries = (
                _runs(options, name, {"buses": None}, options.seeds, time_limit=budget) for budget in budgets
            )
            yield [
                "the same with no buses",
                "",
                "",
                *(budget_cell(runs, None) + _lost(runs) for runs in tries),
            ]


def _runs(
    options: Namespace, name: str, keys: dict[str, object], seeds: int, **arguments: object
) -> list[Run]:
    return [
        timed_run(open_case(options, name).replace(**keys), seed=seed, jobs=options.jobs, **arguments)
        for seed in range(seeds)
    ]


def _lost(runs: list[Run]) -> str:
    price = runs[0].result.scenario.costs.lost_time
    parts = [run.result.verdict.figures["parts"].get("lost_time", 0) for run in runs]
    return f"; {median(parts) / price:,.0f}" if price else ""
