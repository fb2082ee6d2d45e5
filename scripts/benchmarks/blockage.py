"""The blockage search against the reference values."""

from argparse import Namespace
from collections.abc import Iterator
from statistics import median

from benchmarks.common import Case, Run, open_case, peak_megabytes, print_table, reference_cases, timed_runs

WITHOUT_REFERENCE = "madrid/tunnel-closure-peak"
GREEDY_SECONDS = 0.15


def allowed_gap(case: Case, budget: float) -> float:
    return 0.03 if budget < 10 else 0.005 if case.reference["status"] == "optimal" else 0.0


def greedy_cell(case: Case, runs: list[Run]) -> str:
    seconds, feasible = median(run.seconds for run in runs), sum(run.result.feasible for run in runs)
    may_fail = case.scenario.max_changes is not None
    missed = seconds > GREEDY_SECONDS or (2 * feasible <= len(runs) and not may_fail)
    cost = median(run.result.value for run in runs)
    return f"{cost:,.0f} in {seconds:.3f} s, {feasible} feasible{' MISSED' * missed}"


def budget_cell(case: Case, runs: list[Run], budget: float) -> str:
    costs = sorted(run.result.value if run.result.feasible else float("inf") for run in runs)
    slowest = max(run.seconds for run in runs)
    missed, gap = costs[-1] == float("inf") or slowest > 1.1 * budget, ""
    if reference := float(case.reference["value"] or 0):
        missed |= median(costs) > reference * (1 + allowed_gap(case, budget)) + 0.005
        gap = f" ({median(costs) / reference - 1:+.2%})"
    return (
        f"{median(costs):,.1f}{gap}; {costs[0]:,.1f} to {costs[-1]:,.1f}; {slowest:.2f} s{' MISSED' * missed}"
    )


def run(options: Namespace) -> None:
    budgets = options.budgets or [1.0, 10.0]

    def rows() -> Iterator[list[str]]:
        cases = list(reference_cases(options, "blockage"))
        if options.only in WITHOUT_REFERENCE:
            blank = {"value": "", "status": "none"}
            cases.append(Case(WITHOUT_REFERENCE, open_case(options, WITHOUT_REFERENCE), blank))
        for case in cases:
            cells = [greedy_cell(case, timed_runs(case.scenario, options.seeds, method="greedy"))]
            for budget in budgets:
                runs = timed_runs(case.scenario, options.seeds, time_limit=budget)
                cells.append(budget_cell(case, runs, budget))
            yield [case.name, f"{case.reference['value']} {case.reference['status']}", *cells]

    header = ["Case", "Reference", "Greedy", *(f"{budget:g} s" for budget in budgets)]
    print_table("Blockage: median cost (gap); best to worst seed; slowest run", header, rows())
    print(f"\nPeak memory: {peak_megabytes():.0f} MB")
