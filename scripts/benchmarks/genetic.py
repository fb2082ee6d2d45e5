"""Genetic against tabu search on the reference cases, and what a second core adds to one solve."""

from argparse import Namespace
from collections.abc import Iterator
from statistics import median

import heur
from benchmarks.breakdown import LEAST_DELAY, MOST_SAVED
from benchmarks.common import Case, Run, print_table, reference_cases, timed_runs

SECONDS = 30.0
JOBS_SECONDS = 1.0
MATCH = 1e-4  # medians as near as this, in proportion, match


class Optimal(Exception):
    """The search holds a plan that is as good as the proven optimum."""


def run(options: Namespace) -> None:
    cases = list(reference_cases(options))
    for budget in options.budgets or [SECONDS]:
        verdicts: list[str] = []
        header = ["Case", "Reference", "Tabu", "Worst", "Genetic", "Worst", "Genetic is"]
        rows = (_comparison(case, budget, options.seeds, verdicts) for case in cases)
        print_table(f"Genetic and tabu search at {budget:g} s, median of {options.seeds} seeds", header, rows)
        good = len(verdicts) - verdicts.count("worse")
        target = "met" if 2 * good > len(verdicts) else "MISSED"
        print(f"\nGenetic search matches or beats tabu search on {good} of {len(verdicts)} cases: {target}.")
    header = ["Case", "One job", "Two jobs", "Moves with one", "Moves with two", "Times as many"]
    title = f"One solve on two cores at {JOBS_SECONDS:g} s, median of {options.seeds} seeds"
    print_table(title, header, _two_cores(cases, options.seeds))


def _comparison(case: Case, budget: float, seeds: int, verdicts: list[str]) -> list[object]:
    tabu, genetic = (_costs(case, budget, seeds, method) for method in ("tabu", "genetic"))
    gain = (median(tabu) - median(genetic)) / abs(median(tabu))
    verdicts.append("equal" if abs(gain) <= MATCH else "better" if gain > 0 else "worse")
    figures = [_shown(case, pick(costs)) for costs in (tabu, genetic) for pick in (median, max)]
    by = "" if verdicts[-1] == "equal" else f" by {abs(gain):.2%}"
    return [case.name, case.reference["value"], *figures, verdicts[-1] + by]


def _costs(case: Case, budget: float, seeds: int, method: str) -> list[float]:
    """A run that reaches a proven optimum is stopped there, since no more time could better it."""
    best = _sign(case) * float(case.reference["value"]) if case.reference["status"] == "optimal" else None
    stoppable = best is not None and case.reference["measure"] != "score"
    heur.solve(case.scenario, iterations=10)

    def watch(progress: heur.Progress) -> None:
        if stoppable and progress.feasible and _sign(case) * progress.value <= best + 0.005:
            raise Optimal

    costs = []
    for seed in range(seeds):
        try:
            result = heur.solve(case.scenario, time_limit=budget, seed=seed, method=method, progress=watch)
            costs.append(_cost(case, result))
        except Optimal:
            costs.append(best)
    return costs


def _two_cores(cases: list[Case], seeds: int) -> Iterator[list[object]]:
    for case in cases:
        both = [timed_runs(case.scenario, seeds, time_limit=JOBS_SECONDS, jobs=jobs) for jobs in (1, 2)]
        figures = [_shown(case, median(_cost(case, run.result) for run in runs)) for runs in both]
        one, two = (median(map(_moves, runs)) for runs in both)
        yield [case.name, *figures, f"{one:,.0f}", f"{two:,.0f}", f"{two / max(one, 1):.2f}"]


def _moves(run: Run) -> int:
    return run.result.statistics.iterations


def _sign(case: Case) -> int:
    return -1 if case.reference["measure"] in ("served", "score") else 1


def _cost(case: Case, result: heur.Result) -> float:
    """The case's measure, with lower being better; infinite for a plan that does not count."""
    saved = result.verdict.figures.get("saved", 0)
    if result.feasible and case.reference["measure"] == "score":
        alpha = case.scenario.failure.alpha
        return (1 - alpha) * result.value / LEAST_DELAY - alpha * saved / MOST_SAVED
    counts = result.feasible and saved >= int(case.reference["saved"] or 0)
    return _sign(case) * result.value if counts else float("inf")


def _shown(case: Case, cost: float) -> str:
    return f"{_sign(case) * cost:,.{5 if case.reference['measure'] == 'score' else 2}f}"
