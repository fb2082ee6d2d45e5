"""One track on each trunk line of the New York subway. Every solve is the first after reading the railway."""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from statistics import median

import heur
from benchmarks.common import Run, cost_of, print_table, timed_run
from benchmarks.feeds import FEEDS

TRUNKS = {
    "Lexington Av": ("631", "635"),
    "7 Av": ("127", "132"),
    "8 Av": ("A27", "A31"),
    "6 Av": ("D17", "D20"),
    "Broadway": ("R16", "R20"),
}
WRITTEN = {"max_delay": 60, "notice": 5}  # by `heur scenario`, as are these prices
PRICES = {"with lost time": {"order": 25, "denied": 0, "lost_time": 0.1}, "without": {"order": 25}}


def run(options: Namespace) -> None:
    short, long = options.budgets or [1.0, 10.0]
    header = [
        "Line",
        "Prices",
        "First plan, s",
        "Slowest solve, s",
        "Moves",
        f"{short:g} s",
        f"{long:g} s",
        "Above it",
    ]
    heur.solve(heur.example("madrid/holding"), iterations=10)
    with tempfile.TemporaryDirectory() as scratch:
        folder = (options.railways or Path(scratch)) / "new-york"
        if not options.railways:
            feed = next(feed for feed in FEEDS if feed.short_name == folder.name)
            heur.write_railway(feed.railway(options.data / "feeds"), folder)
        print_table("New York, one track from 08:00 to 09:00", header, _rows(options, folder, short, long))


def _first_run(folder: Path, name: str, prices: str, **arguments: float) -> Run:
    ends = TRUNKS[name]
    blockage = {"from": ends[0], "to": ends[1], "start": "08:00", "end": "09:00", "tracks_left": 1}
    keys = WRITTEN | {"blockage": [blockage], "costs": PRICES[prices]}
    return timed_run(heur.make_scenario(heur.read_railway(folder), **keys), **arguments)


def _rows(options: Namespace, folder: Path, short: float, long: float) -> Iterator[list[object]]:
    for prices, name in (one for one in product(PRICES, TRUNKS) if options.only in " ".join(one)):
        runs = [
            _first_run(folder, name, prices, time_limit=short, seed=seed, jobs=options.jobs)
            for seed in range(options.seeds)
        ]
        cost = median(cost_of(run.result) for run in runs)
        best = _first_run(folder, name, prices, time_limit=long).result.value
        yield [
            name,
            prices,
            f"{median(run.result.statistics.history[0].seconds for run in runs):.2f}",
            f"{max(run.seconds for run in runs):.2f}",
            f"{median(run.result.statistics.iterations for run in runs):,.0f}",
            f"{cost:,.0f}",
            f"{best:,.0f}",
            f"{cost / best - 1:.1%}",
        ]
