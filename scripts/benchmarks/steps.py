"""Where a solve's second goes. Each solve is the first on its railway, and is timed by Python's profiler."""

import cProfile
import pstats
from argparse import Namespace
from collections import Counter
from statistics import median

import heur
from benchmarks.common import open_case, print_table

CASES = (
    "madrid/single-track",
    "madrid/single-track-time",
    "bart/transbay-single-track",
    "bart/transbay-time",
)
# The functions that make up each step, by file and name. None of them calls another.
STEPS = {
    "Arrays and simple rule": [("kinds.py", "simple_plan")],
    "Setting the search up": [("kind.py", "search")],
    "First plans": [("rounds.py", "greedy")],
    "Annealing": [("methods.py", "__call__")],
    "Needless orders": [("rounds.py", "pruned")],
    "Checking": [("solving.py", "_checked"), ("rounds.py", "finalists")],
}


def run(options: Namespace) -> None:
    heur.solve(heur.example("madrid/holding"), iterations=100)
    rows = []
    for name in (name for name in CASES if options.only in name):
        runs = [_seconds(open_case(options, name), seed) for seed in range(options.seeds)]
        rows.append([name, *(f"{1000 * median(one[step] for one in runs):.0f}" for step in STEPS)])
    print_table("Milliseconds of a solve with a limit of 1 s", ["Case", *STEPS], rows)


def _seconds(scenario: heur.Scenario, seed: int) -> Counter[str]:
    profile, found = cProfile.Profile(), Counter[str]()
    profile.runcall(heur.solve, scenario, seed=seed)
    for (file, _, function), (*_, seconds, _) in pstats.Stats(profile).stats.items():
        for step, parts in STEPS.items():
            found[step] += seconds * any(file.endswith(end) and function == name for end, name in parts)
    return found
