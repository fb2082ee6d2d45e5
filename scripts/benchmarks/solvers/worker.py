"""One peer on one case, in a process of its own. It prints a line of JSON for each checked plan.

As for the heuristic, the clock starts once the scenario is read and the libraries are loaded.
"""

import json
import math
import resource
import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import heur
from evaluators.milp import highs
from heur.exact.attempt import Attempt
from heur.exact.solving import BOUND_SECONDS
from heur.kinds import kind_of
from heur.search.budget import Budget

FIGURES = ("cost", "score", "saved", "worth", "weighted_delay")


def as_raced(scenario: heur.Scenario) -> heur.Scenario:
    """A blockage with the papers' reading of caught trains, whose model the peers solve soonest."""
    return scenario.replace(caught="exempt") if scenario.kind == "blockage" else scenario


def _highs(attempt: Attempt, _: float) -> bool:
    """Cold, HiGHS gets the model at once. Warm, it is all that `solve_exact` does."""
    highs.LARGE = sys.maxsize  # this process is apart already, and its CPU time is what counts
    exact = kind_of(attempt.scenario).exact(attempt.scenario)
    if not attempt.cold:
        exact.relax(BOUND_SECONDS, attempt.search())
    exact.solve(attempt)
    return exact.proves(attempt)


def _cpsat(portfolio: bool) -> Callable[[Attempt, float], bool]:
    solve = import_module("benchmarks.solvers.cpsat").solve
    return lambda attempt, least_delay: solve(attempt.scenario, least_delay, attempt.offer, portfolio)


def main(peer: str, file: str, cap: float, least_delay: float) -> None:
    scenario = as_raced(heur.read_scenario(file))
    if peer.startswith("highs"):
        import_module("highspy")
    run = _highs if peer.startswith("highs") else _cpsat(peer == "cpsat-portfolio")
    # These load the kernels, on a scenario of their own so that nothing of the model is remembered.
    first = heur.solve(scenario.replace(), iterations=10)
    if peer == "highs-warm":
        heur.bound(first.scenario, first, time_limit=1)
    time.perf_counter = time.process_time  # so that a busy machine takes nothing from a warm start either
    wall, cpu = time.monotonic(), time.process_time()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, (math.ceil(cpu + cap),) * 2)

    def report(**news: Any) -> None:
        clocks = {"wall": round(time.monotonic() - wall, 3), "cpu": round(time.process_time() - cpu, 3)}
        print(json.dumps(clocks | news), flush=True)

    def found(result: heur.Result) -> None:
        report(figures={key: value for key, value in result.verdict.figures.items() if key in FIGURES})

    # The cap is on CPU time, so that a busy machine takes nothing from a peer.
    attempt = Attempt(scenario, Budget(10 * cap, None), peer != "highs-warm", found=found)
    report(proven=run(attempt, least_delay))


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], float(sys.argv[3]), float(sys.argv[4]))
