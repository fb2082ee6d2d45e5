"""Importing public feeds: the time and memory of the whole command, then a blockage on the result."""

import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import heur
from benchmarks.common import print_table

MOST_MEGABYTES = 2048


class Feed(NamedTuple):
    """A public feed, a weekday in it, and the options with which it is imported."""

    short_name: str
    name: str  # of the zip
    date: str
    stretch: tuple[str, str]  # closed from 08:00 to 09:00
    lines: str = ""
    demand: str = ""
    most_seconds: float | None = None

    def arguments(self, folder: Path) -> list[str]:
        """What follows `heur import`, but for `--out`. `folder` holds the feeds."""
        arguments = [str(folder / f"{self.name}.zip"), "--date", self.date]
        arguments += ["--lines", self.lines] if self.lines else []
        return arguments + (["--demand", str(folder / self.demand)] if self.demand else [])

    def railway(self, folder: Path) -> heur.Railway:
        """The same import, in this process."""
        demand = folder / self.demand if self.demand else None
        lines = [self.lines] if self.lines else []
        return heur.import_feed(folder / f"{self.name}.zip", self.date, lines=lines, demand=demand).railway

    def imported(self, options: Namespace) -> heur.Railway:
        """As `railway`, but read from the folder `--railways` if one is given."""
        kept = options.railways and options.railways / self.short_name
        return heur.read_railway(kept) if kept else self.railway(options.data / "feeds")


FEEDS = (
    Feed(
        "madrid",
        "renfe-cercanias-2026",
        "2026-04-15",
        ("Madrid-Villaverde Alto", "Orcasitas"),
        "10T*C3,10T*C4*,10T*C5",
        "renfe-madrid-station-counts.csv",
        30,
    ),
    Feed("new-york", "nyc-subway-2018", "2018-06-27", ("Bedford Av", "1 Av"), most_seconds=60),
    Feed("madrid-metro", "metro-madrid-2025", "2025-06-04", ("Puerta del Sol", "Tirso de Molina")),
    Feed("bart", "bart-2016", "2016-03-31", ("West Oakland", "Embarcadero"), demand="bart-od-2016-03-31.csv"),
    Feed("caltrain", "caltrain-2019", "2019-02-06", ("70171", "70161"), demand="caltrain-counts-2019.csv"),
    Feed(
        "trimet", "trimet-2routes-2021", "2021-10-27", ("NE 60th Ave MAX Station", "NE 82nd Ave MAX Station")
    ),
    Feed("portugal", "cp-portugal-2026", "2026-03-11", ("Soure", "Pombal")),
    Feed("porto", "porto-metro-2026", "2026-08-05", ("Trindade", "Lapa")),
    Feed("trenord", "trenord-2022", "2022-03-09", ("Monza", "Sesto S.Giovanni")),
    Feed("corsica", "corsica-2025", "2025-11-05", ("Furiani", "Biguglia")),
)


_READ: dict[str, heur.Railway] = {}


def railway_named(name: str, options: Namespace) -> heur.Railway:
    """A bundled one as `example:madrid`, a reference case's as `bart-case`, or a feed's."""
    if name not in _READ:
        if name.startswith("example:"):
            _READ[name] = heur.example(name.removeprefix("example:")).railway
        elif name.endswith("-case"):
            _READ[name] = heur.read_railway(options.data / "cases" / name.removesuffix("-case") / "railway")
        else:
            _READ[name] = next(feed for feed in FEEDS if feed.short_name == name).imported(options)
    return _READ[name]


def run(options: Namespace) -> None:
    header = ["feed", "trains", "stations", "import, s", "memory, MB", "target", "a closure, in 1 s"]
    with tempfile.TemporaryDirectory() as scratch:
        print_table("Importing feeds", header, _rows(options, Path(scratch)))


def _rows(options: Namespace, scratch: Path) -> Iterator[list[object]]:
    chosen = [feed for feed in FEEDS if options.only in feed.name]
    measured = [_import(feed, options.data / "feeds", scratch / feed.name) for feed in chosen]
    for feed, (seconds, megabytes) in zip(chosen, measured):
        railway = heur.read_railway(scratch / feed.name)
        closure = {"from": feed.stretch[0], "to": feed.stretch[1], "start": "08:00", "end": "09:00"}
        result = heur.solve(heur.make_scenario(railway, blockage=[closure]), time_limit=1)
        target = ""
        if feed.most_seconds:
            is_met = seconds <= feed.most_seconds and megabytes <= MOST_MEGABYTES
            target = f"{feed.most_seconds} s and 2 GB: {'met' if is_met else 'MISSED'}"
        trains = sum(not train.empty for train in railway.trains.values())
        verdict = "feasible" if result.feasible else "INFEASIBLE"
        yield [
            feed.name,
            trains,
            len(railway.stations),
            f"{seconds:.1f}",
            f"{megabytes:.0f}",
            target,
            verdict,
        ]


def _import(feed: Feed, folder: Path, out: Path) -> tuple[float, float]:
    """Seconds by the wall, and the peak memory, of `heur import` in a process of its own."""
    started = time.perf_counter()
    command = [sys.executable, "-m", "heur", "import", *feed.arguments(folder), "--out", str(out)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"importing {feed.name} failed")
    return time.perf_counter() - started, usage.ru_maxrss / (1 << 20 if sys.platform == "darwin" else 1 << 10)
