"""Six successive updates of madrid/single-track: is each replan feasible within the second?"""

import time
from argparse import Namespace
from collections.abc import Iterator
from statistics import mean
from typing import Any

import heur
from benchmarks.common import open_case, print_table

FIRST = {"from": "37001", "to": "35703", "start": "08:00", "tracks_left": 1}
SECOND = {"from": "35607", "to": "35600", "start": "09:30", "end": "10:15", "tracks_left": 0}
UPDATES: list[tuple[str, str, list[dict[str, Any]]]] = [
    ("08:30", "lasts until 10:30", [FIRST | {"end": "10:30"}]),
    ("09:00", "lasts until 11:00", [FIRST | {"end": "11:00"}]),
    ("09:30", "a closure begins elsewhere", [FIRST | {"end": "11:00"}, SECOND]),
    ("10:00", "the closure lasts until 10:45", [FIRST | {"end": "11:00"}, SECOND | {"end": "10:45"}]),
    ("10:20", "the single track ends at once", [FIRST | {"end": "10:20"}, SECOND | {"end": "10:45"}]),
    ("10:40", "the closure lasts until 11:15", [FIRST | {"end": "10:20"}, SECOND | {"end": "11:15"}]),
]


def chain(scenario: heur.Scenario, seed: int, **budget: Any) -> Iterator[tuple[heur.Result, float]]:
    """Each replan, and its seconds by the wall."""
    result = heur.solve(scenario, seed=seed, **budget)
    for now, _, blockages in UPDATES:
        update, started = scenario.replace(blockage=blockages), time.perf_counter()
        result = heur.replan(update, result.plan, now=now, seed=seed, **budget)
        yield result, time.perf_counter() - started


def run(options: Namespace) -> None:
    scenario = open_case(options, "madrid/single-track")
    next(chain(scenario, 0, iterations=10))  # loads the kernels
    chains = [list(chain(scenario, seed)) for seed in range(options.seeds)]
    rows = [
        (
            *(now, news),
            f"{sum(result.feasible for result, _ in runs)}/{len(runs)}",
            f"{max(seconds for _, seconds in runs):.2f}",
            f"{mean(result.value for result, _ in runs):,.0f}",
            f"{mean(result.verdict.figures['changed_orders'] for result, _ in runs):.1f}",
            f"{mean(len(result.orders) for result, _ in runs):.1f}",
        )
        for (now, news, _), runs in zip(UPDATES, zip(*chains))
    ]
    header = ("Now", "News", "Feasible", "Most seconds", "Cost of the day", "Orders changed", "Orders listed")
    print_table("Replanning madrid/single-track", header, rows)
