"""Passengers on the Madrid case: the time that they take, and whether planning for them strands fewer."""

import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from statistics import mean, median

import heur
from benchmarks.common import open_case, peak_megabytes, print_table, timed_runs
from evaluators.passengers.journeys import journey_model
from evaluators.passengers.loads import as_loads
from evaluators.passengers.market import market_of
from evaluators.passengers.outcome import Outcome

CASE = "madrid/single-track-journeys"


def run(options: Namespace) -> None:
    if options.only not in CASE:
        return
    print_table(f"Passengers on {CASE}, median seconds", ("step", "seconds", "target"), _times(options))
    header = (
        "plan made with",
        "budget",
        "feasible",
        "slowest, s",
        "cost but for passengers",
        "denied, estimated",
    )
    header += ("denied, simulated", "its range", "rerouted", "mean delay")
    print_table(f"Denied beyond a normal day, mean of {options.seeds} seeds", header, _strandings(options))
    print(f"\nPeak memory: {peak_megabytes():.0f} MB")


def _seconds(work: Callable[[], object]) -> float:
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def _times(options: Namespace) -> Iterator[tuple[str, str, str]]:
    plan = heur.read_plan(options.data / "cases" / "madrid" / "plans" / "single-track")

    def steps() -> list[float]:
        """Each on a railway that has just been read, so that nothing is remembered."""
        scenario, other = open_case(options, CASE), open_case(options, CASE)
        return [
            _seconds(lambda: (as_loads(scenario), journey_model(scenario))),
            _seconds(lambda: market_of(scenario).normal_day.history),
            _seconds(lambda: Outcome(scenario, plan).figures()),
            _seconds(lambda: Outcome(other, plan).figures()),
            _seconds(lambda: heur.solve(scenario, method="greedy")),
        ]

    steps()
    labels = {
        "itineraries, choices, loads and flows": "2",
        "simulating the normal day, choices made": "0.3",
        "simulating a plan: its trains, the choices, the day, the figures": "0.3",
        "all of that from nothing: itineraries, normal day and plan": "",
        "a first checked plan, itineraries built": "1",
    }
    for (label, target), seconds in zip(labels.items(), zip(*(steps() for _ in range(options.seeds)))):
        yield label, f"{median(seconds):.3f}", target


def _strandings(options: Namespace) -> Iterator[list[object]]:
    journeys = open_case(options, CASE)
    logit = journeys.replace(passengers="logit")
    scenarios = {
        "the normal day's loads, as given": journeys.replace(passengers="loads"),
        "the normal day's loads, by the logit": as_loads(logit).model_copy(
            update={"loads": as_loads(logit).railway.loads}
        ),
        "logit": logit,
        "logit, settled": logit.replace(travel={"settle": True}),
        "journeys": journeys,
    }
    for budget in options.budgets or [1.0]:
        for name, scenario in scenarios.items():
            runs = timed_runs(scenario, options.seeds, time_limit=budget)
            figures = [run.result.summary["passengers"] for run in runs]
            denied = [one["denied"] - one["denied_normal_day"] for one in figures]
            parts = [run.result.verdict.figures["parts"] for run in runs]
            yield [
                name,
                f"{budget:g} s",
                f"{sum(run.result.feasible for run in runs)}/{len(runs)}",
                f"{max(run.seconds for run in runs):.2f}",
                f"{mean(sum(p.values()) - p['denied'] - p.get('recapture', 0) for p in parts):,.0f}",
                f"{mean(one['denied_estimated'] for one in figures):,.0f}",
                f"{mean(denied):,.0f}",
                f"{min(denied):,} to {max(denied):,}",
                f"{mean(one['rerouted'] for one in figures):,.0f}",
                f"{mean(one['mean_delay'] for one in figures):.2f}",
            ]
