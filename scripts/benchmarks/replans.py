"""Seeded replans, with ends that move at the last minute or after they have passed.

Each blockage gets a plan, and then four updates in a row. An audit of the tables alone sees that the past
never changes. A blockage is named like `012 caltrain`, so that `--only` can repeat it; `--only faults` runs
just the inputs under faults/plans.
"""

import shutil
import tempfile
from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any

import heur
from benchmarks.common import budgets_of, print_table
from benchmarks.everyday import KEYS
from benchmarks.feeds import railway_named
from benchmarks.real_blockages import seeded_blockage
from instances.clock import format_time, parse_time

RAILWAYS = ("example:madrid", "example:intercity", "madrid-c5-case", "bart-case", "caltrain", "corsica")
UPDATES = 4
COLUMNS = ("replans", "after the end", "feasible", "past changed")
# Those with a time are replans.
FAULTS = {"added-run": "09:24", "past-rewritten": "18:06", "long-closure": None, "limit-not-solved": None}


def past_of(plan: heur.Plan, now: float) -> Counter[tuple[Any, ...]]:
    """Every departure, arrival and shunt before a time."""
    events = Counter((shunt.time, *shunt) for shunt in plan.shunts)
    for train in plan.trains:
        for here, there in pairwise(train.calls):
            who = train.planned or train.id, train.composition, here.station, there.station
            events.update([(here.departure, "leaves", *who), (there.arrival, "arrives", *who)])
    return Counter({event: count for event, count in events.items() if event[0] < now})


def chain(
    railway: heur.Railway, seed: int, budget: dict[str, float]
) -> Iterator[tuple[heur.Plan, heur.Result, bool]]:
    """Each plan of a seeded blockage, its replan, and whether its news came only after the end."""
    chance, blockage = Random(f"replans {seed}"), seeded_blockage(railway, seed)
    result = heur.solve(heur.make_scenario(railway, blockage=[blockage], **KEYS), seed=seed, **budget)
    for _ in range(UPDATES):
        end = parse_time(blockage["end"])
        now = max(end + chance.choice((-10, -2, -1, 0, 1, 3, 8)), result.scenario.latest_now + 1)
        later = max(now, end) + chance.choice((5, 15, 30, 60)) if chance.random() < 0.85 else now
        blockage = blockage | {"end": format_time(later)}
        update = heur.make_scenario(railway, blockage=[blockage], **KEYS)
        earlier, result = result, heur.replan(update, result, now=format_time(now), seed=seed, **budget)
        yield earlier.plan, result, now > end


def faults(earlier: heur.Plan | None, result: heur.Result) -> dict[str, str]:
    """The first violation, and the first event before now that only one of two plans has."""
    found = {} if result.feasible else {"infeasible": str(result.verdict.violations[0])}
    if earlier is not None:
        was, has = (past_of(plan, result.scenario.latest_now) for plan in (earlier, result.plan))
        if was != has:
            found["past changed"] = str(min((was - has) + (has - was), key=lambda event: event[0]))
    return found


def run(options: Namespace) -> None:
    budget, *_ = budgets_of(options, 1.0).values()
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for seed in range(-(-options.count // UPDATES)):
        name = RAILWAYS[seed // 2 % len(RAILWAYS)]  # a closure and a single track on each
        if options.only in f"{seed:03} {name}":
            for earlier, result, is_late in chain(railway_named(name, options), seed, budget):
                if found := faults(earlier, result):
                    print(
                        f"- {seed:03} {name}, {format_time(result.scenario.latest_now)}: {found}", flush=True
                    )
                counts[name].update(
                    dict(zip(COLUMNS, (1, is_late, result.feasible, "past changed" in found)))
                )
    if counts:
        counts["all"] = sum(counts.values(), Counter())
        rows = ([name, *(int(count[column]) for column in COLUMNS)] for name, count in counts.items())
        print_table("Seeded replans", ["Railway", *COLUMNS], rows)
    if options.only in "faults" and (options.data / "faults").is_dir():
        print_table(
            "Inputs that are hard to make feasible", ["Input", "Cost", "Faults"], _hard(options, budget)
        )


def _hard(options: Namespace, budget: dict[str, float]) -> Iterator[list[object]]:
    """They name their railways by relative paths, and one of those must first be imported."""
    with tempfile.TemporaryDirectory() as scratch:
        (Path(scratch) / "cases").symlink_to((options.data / "cases").resolve())
        plans = shutil.copytree(options.data / "faults" / "plans", Path(scratch) / "faults" / "plans")
        plans.chmod(0o700)
        heur.write_railway(railway_named("caltrain", options), plans / "caltrain")
        for name, now in FAULTS.items():
            scenario = heur.read_scenario(plans / name / "scenario.toml")
            earlier = heur.read_plan(plans / name / "plan") if now else None
            result = (
                heur.replan(scenario, earlier, now=now, **budget) if now else heur.solve(scenario, **budget)
            )
            yield [name, f"{result.value:,.1f}", faults(earlier, result) or "none"]
