"""How a blockage's time and memory grow with trains, stations and the window; and the largest railways."""

import tempfile
import time
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from random import Random
from statistics import median

import heur
from benchmarks.common import peak_megabytes, print_table
from benchmarks.feeds import FEEDS
from instances.clock import format_time
from instances.synthetic.railways import SIZES, random_railway

MOST_SECONDS, MOST_MEGABYTES = 3.0, 2048
START, MINUTES, WINDOW = 8 * 60, 90, 240
MADRID = SIZES["madrid"]


def run(options: Namespace) -> None:
    header = ["Railway", "Trains", "Stations", "Window, min", "Reading, s", "Greedy, s", "Solve, s", "Moves"]
    title = f"One track for {MINUTES} minutes, with a limit of 1 s; medians of {options.seeds} seeds"
    with tempfile.TemporaryDirectory() as scratch:
        print_table(title, [*header, "MB", "Target"], _rows(options, Path(scratch)))


def _railways(options: Namespace) -> Iterator[tuple[str, Callable[[], heur.Railway], int]]:
    def synthetic(**size: int) -> Callable[[], heur.Railway]:
        return partial(random_railway, 0, MADRID._replace(**size), ("coupling", "spares"))

    for lines in (3, 10, 30):
        yield f"{lines} lines", synthetic(lines=lines), WINDOW
    for every in (8, 5):
        yield f"3 lines, every {every} minutes", synthetic(every=every), WINDOW
    for stations in (32, 64):
        yield f"3 lines of {stations} stations", synthetic(stations=stations), WINDOW
    for window in (120, 480, 900):
        yield "3 lines", synthetic(), window
    feed = next(feed for feed in FEEDS if "nyc" in feed.name)
    file = options.data / "feeds" / f"{feed.name}.zip"
    yield "New York subway", lambda: heur.import_feed(file, feed.date).railway, WINDOW


def _rows(options: Namespace, scratch: Path) -> Iterator[list[object]]:
    for number, (name, make, window) in enumerate(_railways(options)):
        if options.only not in name:
            continue
        railway, folder = make(), scratch / str(number)
        heur.write_railway(railway, folder)
        runs = []
        for seed in range(options.seeds):
            # A process for each run, so that it has its own peak of memory and remembers nothing.
            with ProcessPoolExecutor(1, get_context("spawn")) as worker:
                runs.append(worker.submit(_measure, folder, window, seed).result())
        reading, greedy, seconds, moves, megabytes, feasible = zip(*runs)
        met = all(feasible) and max(seconds) <= MOST_SECONDS and max(megabytes) <= MOST_MEGABYTES
        times = [f"{median(each):.2f}" for each in (reading, greedy, seconds)]
        sizes = [len(railway.trains), len(railway.stations), window]
        counts = [f"{median(each):,.0f}" for each in (moves, megabytes)]
        yield [name, *sizes, *times, *counts, "met" if met else "MISSED"]


def _measure(folder: Path, window: int, seed: int) -> tuple[float, float, float, int, float, bool]:
    """The seed picks the stretch too: the middle section of a passenger train that is under way."""
    heur.solve(heur.example("intercity"), iterations=10)
    started = time.perf_counter()
    railway = heur.read_railway(folder)
    reading = time.perf_counter() - started
    trains = [t for t in railway.trains.values() if t.calls[0].departure <= START < t.calls[-1].arrival]
    calls = Random(seed).choice([train for train in trains if not train.empty]).calls
    a, b = (call.station for call in calls[len(calls) // 2 - 1 :][:2])
    period = {"start": format_time(START), "end": format_time(START + MINUTES), "tracks_left": 1}
    blockage = [{"from": a, "to": b} | period]
    scenario = heur.make_scenario(railway, blockage=blockage, recover_by=format_time(START + window))
    started = time.perf_counter()
    result = heur.solve(scenario, time_limit=1, seed=seed)
    seconds, statistics = time.perf_counter() - started, result.statistics
    first = statistics.history[0].seconds
    return reading, first, seconds, statistics.iterations, peak_megabytes(), result.feasible
