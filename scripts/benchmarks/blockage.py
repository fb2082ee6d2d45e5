"""The blockage search against the best known values."""

from argparse import Namespace
from collections.abc import Iterator
from statistics import median

from benchmarks.common import Run, peak_megabytes, print_table, reference_cases, timed_runs


def greedy_cell(runs: list[Run]) -> str:
    seconds, feasible = median(run.seconds for run in runs), sum(run.result.feasible for run in runs)
    return f"{median(run.result.value for run in runs):,.0f} in {seconds:.3f} s, {feasible} feasible"


def budget_cell(runs: list[Run], reference: float | None) -> str:
    costs = sorted(run.result.value if run.result.feasible else float("inf") for run in runs)
    gap = f" ({median(costs) / reference - 1:+.1%})" if reference else ""
    moves, slowest = (
        median(run.result.statistics.iterations for run in runs),
        max(run.seconds for run in runs),
    )
    return (
        f"{median(costs):,.1f}{gap}; {costs[0]:,.1f} to {costs[-1]:,.1f}; {moves:,.0f} moves; {slowest:.2f} s"
    )


def run(options: Namespace) -> None:
    budgets = options.budgets or [1.0, 10.0]

    def rows() -> Iterator[list[str]]:
        for name, scenario, reference in reference_cases(options, "blockage"):
            cells = [greedy_cell(timed_runs(scenario, options.seeds, method="greedy"))]
            for budget in budgets:
                runs = timed_runs(scenario, options.seeds, time_limit=budget, jobs=options.jobs)
                cells.append(budget_cell(runs, float(reference["value"])))
            yield [name, f"{reference['value']} {reference['status']}", *cells]

    header = ["Case", "Reference", "Greedy", *(f"{budget:g} s" for budget in budgets)]
    print_table("Blockage: median cost (gap); best to worst seed; moves; slowest run", header, rows())
    print(f"\nPeak memory: {peak_megabytes():.0f} MB")
