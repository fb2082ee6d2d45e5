"""The breakdown's targets: the reference cases, and a feasible plan for each run of the 792-run sweep."""

import itertools
import time
import tomllib
from argparse import Namespace
from collections.abc import Iterator
from statistics import median

import heur
from benchmarks.common import Case, Run, open_case, print_table, reference_cases, timed_runs

GREEDY_SECONDS = 0.05
SWEEP_SECONDS = 0.25
# The balanced case is scored with its proven most saved and least delay, not with those that a run found.
MOST_SAVED, LEAST_DELAY = 900, 19.9


def run(options: Namespace) -> None:
    header = ["Case", "Search", "Seconds", "Saved", "Weighted delay", "Worst", "Score", "Reference", "Target"]
    rows = (row for case in reference_cases(options, "breakdown") for row in _rows(case, options))
    print_table(f"Breakdown, median of {options.seeds} seeds", header, rows)
    if options.only in "nanjing-shanghai/sweep":
        header = ["Runs", "Feasible", "All saved at alpha 1", "Proven best", "Slowest, s", "In all, s"]
        print_table(f"Breakdown sweep at {SWEEP_SECONDS} s", header, [_sweep(options)])


def _rows(case: Case, options: Namespace) -> Iterator[list[object]]:
    reference, scored = float(case.reference["value"]), case.reference["measure"] == "score"
    for budget in [None, *(options.budgets or [1.0, 10.0])]:
        runs = timed_runs(
            case.scenario, options.seeds, method="tabu" if budget else "greedy", time_limit=budget
        )
        seconds = median(run.seconds for run in runs)
        saved = median(run.result.verdict.figures["saved"] for run in runs)
        delays, score = [run.result.value for run in runs], median(map(_score, runs))
        if budget is None:
            met = seconds <= GREEDY_SECONDS
        elif scored:
            met = score >= reference - 1e-5
        else:
            allowed = reference * (1.01 if budget < 10 else 1)
            met = saved >= int(case.reference["saved"]) and median(delays) <= allowed
        yield [
            case.name,
            f"tabu, {budget:g} s" if budget else "greedy",
            f"{seconds:.3f}",
            f"{saved:,g}",
            f"{median(delays):.2f}",
            f"{max(delays):.2f}",
            f"{score:.5f}" if scored else "",
            reference,
            "met" if met and all(run.result.feasible for run in runs) else "MISSED",
        ]


def _score(run: Run) -> float:
    alpha, saved = run.result.scenario.failure.alpha, run.result.verdict.figures["saved"]
    return alpha * saved / MOST_SAVED - (1 - alpha) * run.result.value / LEAST_DELAY


def _sweep(options: Namespace) -> list[object]:
    sweep = tomllib.loads((options.data / "cases/nanjing-shanghai/sweep.toml").read_text(encoding="utf-8"))
    base = open_case(options, f"nanjing-shanghai/{sweep['scenario'].removesuffix('.toml')}")
    names = [key.removeprefix("breakdown.") for key in sweep["vary"]]
    heur.solve(base, iterations=10)
    seconds, feasible, proven, full = [], 0, 0, []
    for values in itertools.product(*sweep["vary"].values()):
        scenario = base.replace(breakdown=[base.given["breakdown"][0] | dict(zip(names, values))])
        started = time.perf_counter()
        result = heur.solve(scenario, time_limit=SWEEP_SECONDS)
        seconds.append(time.perf_counter() - started)
        feasible += result.feasible
        proven += result.findings["optimal"]
        if scenario.failure.alpha == 1:
            full.append(result.verdict.figures["saved"] == result.findings["most_saved"])
    return [
        len(seconds),
        feasible,
        f"{sum(full)} of {len(full)}",
        proven,
        f"{max(seconds):.3f}",
        f"{sum(seconds):.0f}",
    ]
