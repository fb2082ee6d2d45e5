"""Seeded blockages anywhere on the public feeds: each must get a plan that can be run.

Beside the checker, an audit reads nothing but the plan's written timetable. A trial is named like
`caltrain 07 single 10`, for its feed, seed, kind and `max_delay`, so that `--only` can repeat it.
"""

import csv
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from itertools import combinations, groupby, pairwise
from pathlib import Path
from random import Random
from statistics import median

import heur
from benchmarks.common import print_table, timed_run
from benchmarks.feeds import FEEDS
from instances.blockage.scenario import BlockageScenario
from instances.blockage.stretches import keys_of_stretch
from instances.clock import format_time, parse_time
from instances.files.plans import plan_tables

SEEDS, SECONDS, DELAYS = 20, 2.0, (0, 10)


def seeded_blockage(railway: heur.Railway, seed: int) -> dict[str, object]:
    """One to three sections that a train is about to enter, for 30 to 120 minutes; closed for even seeds."""
    chance = Random(seed)
    train = chance.choice([train for train in railway.trains.values() if not train.empty])
    first = chance.randrange(len(train.calls) - 1)
    stations = tuple(
        dict.fromkeys(call.station for call in train.calls[first : first + chance.randint(2, 4)])
    )
    start = max(int(train.calls[first].departure) - chance.randint(0, 20), 1)
    period = {"start": format_time(start), "end": format_time(start + chance.choice((30, 45, 60, 90, 120)))}
    return (
        keys_of_stretch(railway, railway.path(stations[0], stations[-1])) | period | {"tracks_left": seed % 2}
    )


def audit(scenario: BlockageScenario, timetable: Path) -> Iterator[str]:
    """Each train that enters the closure, and each two that meet on the one track."""
    (blockage,) = scenario.blockage
    ways = dict.fromkeys(pairwise(blockage.stations), 1) | dict.fromkeys(
        pairwise(blockage.stations[::-1]), -1
    )
    with timetable.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    inside = []
    for train, calls in groupby(rows, lambda row: row["train"]):
        for way, moves in groupby(pairwise(calls), lambda ab: ways.get((ab[0]["station"], ab[1]["station"]))):
            moves = list(moves)
            entry = parse_time(moves[0][0]["departure"])
            for here, there in moves if way else ():
                enters, leaves = parse_time(here["departure"]), parse_time(there["arrival"])
                if enters < blockage.end and leaves >= blockage.start:
                    inside.append(
                        (train, way, entry < scenario.now, enters, leaves, here["station"], there["station"])
                    )
    if not blockage.tracks_left:
        yield from (f"{one[0]} enters the closure" for one in inside if not one[2])
    for a, b in combinations(inside if blockage.tracks_left else (), 2):
        meet = max(a[3], b[3], blockage.start) <= min(a[4], b[4]) and max(a[3], b[3]) < blockage.end
        if meet and a[1] != b[1] and a[0] != b[0] and not (a[2] and b[2]):
            yield f"{a[0]} meets {b[0]}"


def run(options: Namespace) -> None:
    header = ["Feed", "Trials", "Feasible", "Faults in the audit", "Median s to a plan", "Slowest solve, s"]
    print_table(
        "Seeded blockages on real feeds", header, filter(None, (_row(feed, options) for feed in FEEDS))
    )


def _row(feed, options: Namespace) -> list[object] | None:
    trials = [
        (seed, delay, name)
        for seed in range(SEEDS)
        for delay in DELAYS
        if options.only in (name := f"{feed.short_name} {seed:02} {('closed', 'single')[seed % 2]} {delay}")
    ]
    if not trials:
        return None
    railway = feed.imported(options)
    feasible, faults, firsts, seconds = 0, 0, [], []
    for seed, delay, name in trials:
        keys = {"blockage": [seeded_blockage(railway, seed)], "max_delay": delay, "costs": {"order": 25}}
        scenario = heur.make_scenario(railway, **keys)
        result, taken = timed_run(scenario, time_limit=(options.budgets or [SECONDS])[0], seed=seed)
        with tempfile.TemporaryDirectory() as scratch:
            plan_tables(result.plan)["timetable"].write(Path(scratch) / "timetable.csv")
            found = list(audit(scenario, Path(scratch) / "timetable.csv"))
        if found or not result.feasible:
            print(f"- {name}: {[*found, *map(str, result.verdict.violations)][:3]}", flush=True)
        feasible, faults = feasible + result.feasible, faults + len(found)
        firsts += [news.seconds for news in result.statistics.history if news.feasible][:1]
        seconds.append(taken)
    return [
        feed.short_name,
        len(trials),
        feasible,
        faults,
        f"{median(firsts or [0]):.2f}",
        f"{max(seconds):.2f}",
    ]
