"""Tasks of an outside benchmark on the line from Groningen to Leeuwarden, whose optima are proven."""

import re
import subprocess
import sys
import tempfile
from argparse import Namespace
from pathlib import Path
from statistics import median

import heur
from benchmarks.common import budgets_of, cost_of, print_table, timed_runs
from instances.files.plans import write_plan


def is_legal(task: Path, result: heur.Result) -> bool:
    """Whether the benchmark's own program finds no rule broken, and the same cost."""
    with tempfile.TemporaryDirectory() as scratch:
        write_plan(result.plan, plan := Path(scratch) / "plan", {})
        command = [sys.executable, task.parent / "score.py", task.name, plan]
        ran = subprocess.run(command, capture_output=True, text=True)
    cost = re.search(r"cost=([\d.]+).*broken=\[\]", ran.stdout)
    if not (agrees := cost is not None and float(cost[1]) == result.value):
        said = (ran.stdout + ran.stderr).strip().splitlines()[-1]
        print(f"- seed {result.statistics.seed}, at {result.value:g}: {said[:300]}", flush=True)
    return agrees


def run(options: Namespace) -> None:
    tasks = sorted(file.parent for file in options.data.glob("groningen/*/scenario.toml"))
    tasks = [task for task in tasks if options.only in task.name]
    header = ["Task", "Optimum", "Median", "Above it", "Best", "Worst", "Optimal", "Legal", "Moves"]
    for name, budget in budgets_of(options, 1.0, 10.0).items() if tasks else ():
        rows = [_row(task, options.seeds, budget) for task in tasks]
        optima, medians = (sum(row[at] for row in rows) for at in (1, 2))
        together = ["together", optima, medians, f"{medians / optima - 1:.1%}", *[""] * 5]
        print_table(f"Groningen, {name}", header, [*rows, together])


def _row(task: Path, seeds: int, budget: dict[str, float]) -> list:
    scenario = heur.read_scenario(task / "scenario.toml")
    published = heur.check(scenario, heur.read_plan(task / "optimum"))
    assert published.feasible, published.violations
    results = [run.result for run in timed_runs(scenario, seeds, **budget)]
    optimum, costs = published.figures["cost"], list(map(cost_of, results))
    is_scored = (task.parent / "score.py").exists()
    return [
        *(task.name, optimum, median(costs), f"{median(costs) / optimum - 1:.1%}", min(costs), max(costs)),
        f"{sum(cost <= optimum for cost in costs)}/{seeds}",
        f"{sum(is_legal(task, result) for result in results)}/{seeds}" if is_scored else "",
        f"{median(result.statistics.iterations for result in results):,.0f}",
    ]
