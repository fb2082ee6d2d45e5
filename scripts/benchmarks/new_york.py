"""One track on each trunk line of the New York subway. Every solve is the first after reading the railway."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import heur
from benchmarks.common import Run, print_table, timed_run
from benchmarks.feeds import FEEDS

TRUNKS = {
    "Lexington Av": ("631", "635"),
    "7 Av": ("127", "132"),
    "8 Av": ("A27", "A31"),
    "6 Av": ("D17", "D20"),
    "Broadway": ("R16", "R20"),
}


def run(options: Namespace) -> None:
    short, long = options.budgets or [1.0, 10.0]
    header = ["Line", "First plan, s", "Slowest solve, s", "Moves", f"{short:g} s", f"{long:g} s", "Above it"]
    heur.solve(heur.example("madrid"), iterations=10)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.railways or Path(scratch)) / "new-york"
        if not options.railways:
            feed = next(feed for feed in FEEDS if feed.short_name == folder.name)
            heur.write_railway(feed.railway(options.data / "feeds"), folder)
        print_table("New York, one track from 08:00 to 09:00", header, _rows(options, folder, short, long))


def _first_run(folder: Path, ends: tuple[str, str], seconds: float, seed: int) -> Run:
    blockage = {"from": ends[0], "to": ends[1], "start": "08:00", "end": "09:00", "tracks_left": 1}
    scenario = heur.make_scenario(heur.read_railway(folder), blockage=[blockage])
    return timed_run(scenario, time_limit=seconds, seed=seed)


def _rows(options: Namespace, folder: Path, short: float, long: float) -> Iterator[list[object]]:
    for name in (name for name in TRUNKS if options.only in name):
        runs = [_first_run(folder, TRUNKS[name], short, seed) for seed in range(options.seeds)]
        cost = median(run.result.value if run.result.feasible else float("inf") for run in runs)
        best = _first_run(folder, TRUNKS[name], long, 0).result.value
        yield [
            name,
            f"{median(run.result.statistics.history[0].seconds for run in runs):.2f}",
            f"{max(run.seconds for run in runs):.2f}",
            f"{median(run.result.statistics.iterations for run in runs):,.0f}",
            f"{cost:,.0f}",
            f"{best:,.0f}",
            f"{cost / best - 1:.1%}",
        ]
