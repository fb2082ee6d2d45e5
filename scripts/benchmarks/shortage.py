"""The shortage's targets: the reference cases, and one train's longest path over a whole day."""

import timeit
from argparse import Namespace
from collections.abc import Callable, Iterator
from statistics import median

from benchmarks.common import Case, open_case, print_table, reference_cases, timed_runs
from graphs.shortage.routing import timetable_points
from graphs.timetable_points import longest_path

GREEDY_SECONDS = 0.15
PATH_CASE, PATH_MILLISECONDS = "c5-north/strike-day", 1.0


def run(options: Namespace) -> None:
    header = [
        "Case",
        "Search",
        "Seconds",
        "Served",
        "Optimum",
        "Gap, %",
        "Worst gap, %",
        "Simple rule",
        "Target",
    ]
    rows = (row for case in reference_cases(options, "shortage") for row in _rows(case, options))
    print_table(f"Shortage, median of {options.seeds} seeds", header, rows)
    if options.only in PATH_CASE:
        header = ["Case", "Points", "From scenario to DAG, ms", "Longest path, ms", "Target"]
        print_table("One train over a whole day", header, [_longest_path(options)])


def _rows(case: Case, options: Namespace) -> Iterator[list[object]]:
    optimum = float(case.reference["value"])
    for budget in [None, *(options.budgets or [1.0, 10.0])]:
        runs = timed_runs(
            case.scenario, options.seeds, method="tabu" if budget else "greedy", time_limit=budget
        )
        seconds, served = median(run.seconds for run in runs), [run.result.value for run in runs]
        gaps = [100 * (1 - value / optimum) for value in served]
        if budget is None:
            met = seconds <= GREEDY_SECONDS
        else:
            met = median(gaps) <= (0 if case.name.startswith("mesa") else 0.2 if budget < 10 else 0.02)
        yield [
            case.name,
            f"tabu, {budget:g} s" if budget else "greedy",
            f"{seconds:.3f}",
            f"{median(served):,.2f}",
            f"{optimum:,.2f}",
            f"{median(gaps):.4f}",
            f"{max(gaps):.4f}",
            f"{runs[0].result.baseline.figures['served']:,.2f}",
            "met" if met and all(run.result.feasible for run in runs) else "MISSED",
        ]


def _longest_path(options: Namespace) -> list[object]:
    scenario = open_case(options, PATH_CASE)
    points, weights = timetable_points(scenario)
    building = _milliseconds(lambda: timetable_points(scenario))
    finding = _milliseconds(lambda: longest_path(points, weights))
    met = "met" if finding <= PATH_MILLISECONDS else "MISSED"
    return [PATH_CASE, f"{len(weights):,}", f"{building:.2f}", f"{finding:.3f}", met]


def _milliseconds(call: Callable[[], object]) -> float:
    return 1000 * median(timeit.repeat(call, number=1, repeat=51))
