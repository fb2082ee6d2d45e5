"""Seeded single tracks that the search was not tuned on: how far 1 s is from a longer search's best."""

from argparse import Namespace
from collections.abc import Iterator
from itertools import count
from statistics import mean, median

import heur
from benchmarks.common import print_table, timed_runs
from benchmarks.feeds import FEEDS
from benchmarks.real_blockages import seeded_blockage
from instances.clock import parse_time

# Scenarios on each reference railway, and on each feed.
CASES = {"madrid-c5": 6, "madrid": 9, "bart": 6}
IMPORTED = {"new-york": 2, "madrid-metro": 2, "caltrain": 3, "trimet": 1, "porto": 2, "trenord": 2}
HELD_OUT_SEEDS = 5001
HOLDS = {"max_delay": 10, "costs": {"delay": 2, "order": 25}}
MODES = {
    "no holds": {},
    "holds": HOLDS,
    "lost time": HOLDS | {"costs": HOLDS["costs"] | {"denied": 0, "lost_time": 0.1}},
}


def _railways(options: Namespace) -> Iterator[tuple[str, heur.Railway, int]]:
    for name, number in CASES.items():
        yield name, heur.read_railway(options.data / "cases" / name / "railway"), number
    for feed in (feed for feed in FEEDS if feed.short_name in IMPORTED):
        railway = feed.imported(options)
        yield feed.short_name, railway, IMPORTED[feed.short_name]


def seeded_scenarios(options: Namespace, first_seed: int) -> Iterator[tuple[str, str, heur.Scenario]]:
    """Name, mode and scenario: an hour or more, in the daytime. Odd seeds leave a track, even ones none."""
    for name, railway, number in _railways(options):
        modes = list(MODES)[: 3 if railway.demand else 2]
        for seed in count(first_seed, 2):
            blockage = seeded_blockage(railway, seed)
            start, end = (parse_time(blockage[key]) for key in ("start", "end"))
            if number and end - start >= 60 and parse_time("06:30") <= start <= parse_time("19:30"):
                number, mode = number - 1, modes[number % len(modes)]
                yield f"{name} {seed}", mode, heur.make_scenario(railway, blockage=[blockage], **MODES[mode])
            if not number:
                break


def run(options: Namespace) -> None:
    short, long = options.budgets or [1.0, 10.0]
    gaps: dict[str, list[float]] = {mode: [] for mode in MODES}

    def rows() -> Iterator[list[object]]:
        for name, mode, scenario in seeded_scenarios(options, HELD_OUT_SEEDS):
            if options.only in f"{name} {mode}":
                costs = [run.result.value for run in timed_runs(scenario, options.seeds, time_limit=short)]
                best = min(heur.solve(scenario, time_limit=long).value, *costs)
                gaps[mode].append((median(costs) - best) / max(abs(best), 1))
                yield [name, mode, f"{best:,.1f}", f"{median(costs):,.1f}", f"{gaps[mode][-1]:.1%}"]

    header = ["Scenario", "Mode", f"Best, with {long:g} s", f"Median at {short:g} s", "Above it"]
    print_table("Seeded single tracks", header, rows())
    summary = [
        [mode, len(each), *(f"{measure(each):.1%}" for measure in (median, mean, max))]
        for mode, each in gaps.items()
        if each
    ]
    print_table("Their gaps", ["Mode", "Scenarios", "Median", "Mean", "Worst"], summary)
