"""The simple rule: its time on a freshly read railway, and whether it is feasible wherever `solve` is.

A trial is named like `012 caltrain` or `012 synthetic`, so that `--only` can repeat it. `--only seconds`
runs just the timings.
"""

import tempfile
import time
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import heur
from benchmarks.common import budgets_of, open_case, print_table
from benchmarks.everyday import KEYS
from benchmarks.feeds import railway_named
from benchmarks.new_york import TRUNKS
from benchmarks.real_blockages import seeded_blockage
from benchmarks.replans import RAILWAYS
from heur.kinds import simple_plan
from instances.synthetic.blockages import random_blockage, random_features

TRIALS = 300
COLUMNS = ("trials", "solve feasible", "rule feasible", "only solve")


def run(options: Namespace) -> None:
    simple_plan(heur.example("madrid/holding"))  # loads the kernels
    if options.only in "seconds":
        print_table("The simple rule, in seconds", ["Case", "Median", "Slowest", "Feasible"], _times(options))
    budget, *_ = budgets_of(options, 1.0).values()
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for seed, name, scenario in _trials(options):
        verdict = heur.check(scenario, simple_plan(scenario))
        # `solve` never does worse than a feasible plan of the rule.
        is_solved = verdict.feasible or heur.solve(scenario, seed=seed, **budget).feasible
        if is_missed := is_solved and not verdict.feasible:
            print(f"- {seed:03} {name}: {verdict.violations[0]}", flush=True)
        counts[name].update(dict(zip(COLUMNS, (1, is_solved, verdict.feasible, is_missed))))
    if counts:
        rows = ([name, *(int(count[column]) for column in COLUMNS)] for name, count in counts.items())
        print_table("Where the simple rule is feasible", ["Railway", *COLUMNS], rows)


def _trials(options: Namespace) -> Iterator[tuple[int, str, heur.Scenario]]:
    for seed in range(min(options.count, TRIALS)):
        if options.only in f"{seed:03} {(name := RAILWAYS[seed // 2 % len(RAILWAYS)])}":
            railway = railway_named(name, options)
            yield seed, name, heur.make_scenario(railway, blockage=[seeded_blockage(railway, seed)], **KEYS)
        if options.only in f"{seed:03} synthetic":
            # The rule takes no notice of max_changes.
            features = [feature for feature in random_features(seed) if feature != "max_changes"]
            yield seed, "synthetic", random_blockage(seed, "small", features)


def _times(options: Namespace) -> Iterator[list[object]]:
    for name in ("bart/transbay-single-track", "bart/transbay-time"):
        yield [name, *_timed(open_case(options, name) for _ in range(options.seeds))]
    with tempfile.TemporaryDirectory() as scratch:
        heur.write_railway(railway_named("new-york", options), folder := Path(scratch) / "railway")
        for tracks, name in enumerate(("closed", "one track")):
            period = {"start": "08:00", "end": "09:00", "tracks_left": tracks}
            blockages = [{"from": one, "to": other} | period for one, other in TRUNKS.values()][
                : options.seeds
            ]
            scenarios = (
                heur.make_scenario(heur.read_railway(folder), blockage=[one], **KEYS) for one in blockages
            )
            yield [f"New York's trunk lines, {name}", *_timed(scenarios)]


def _timed(scenarios: Iterator[heur.Scenario]) -> list[str]:
    seconds, feasible = [], 0
    for scenario in scenarios:
        started = time.perf_counter()
        plan = simple_plan(scenario)
        seconds.append(time.perf_counter() - started)
        feasible += heur.check(scenario, plan).feasible
    return [f"{median(seconds):.3f}", f"{max(seconds):.3f}", f"{feasible}/{len(seconds)}"]
