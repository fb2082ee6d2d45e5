"""Seeded mixes of closures, single tracks, closed directions and stations, slow running and late trains.

Each must get a plan that can be run, or else a reason. Beside the checker, an audit reads only the plan's
timetable. A trial is named like `012 caltrain`, so that `--only` can repeat it; `--only small` runs just the
small synthetic cases, on which the search is compared with the exact model.
"""

from argparse import Namespace
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise
from random import Random
from statistics import mean
from typing import Any

import heur
from benchmarks.common import budgets_of, print_table, timed_run
from benchmarks.feeds import FEEDS, railway_named
from instances.blockage.scenario import BlockageScenario
from instances.blockage.stretches import keys_of_stretch
from instances.clock import format_time
from instances.synthetic.blockages import MIX_FEATURES, random_blockage

TRIALS, SMALL, SECONDS, NEAR = 300, 40, 1.0, 0.02
REFERENCE = ("madrid-case", "bart-case")
RAILWAYS = (*REFERENCE, *REFERENCE, *(feed.short_name for feed in FEEDS))
PARTS = ("closure", "single", "one_way", "closed_station", "slow", "late")
COLUMNS = ("trials", "feasible", "proven infeasible", "no plan known", "missed a plan", "faults in the audit")


def seeded_mix(railway: heur.Railway, seed: int) -> dict[str, Any]:
    """One to four disruptions at about one time on one train's way. The first is no plain blockage."""
    chance = Random(f"mix {seed}")
    train = chance.choice([train for train in railway.trains.values() if not train.empty])
    now = max(int(chance.choice(train.calls[:-1]).departure) - chance.randint(0, 20), 1)
    parts = [chance.choice(PARTS[2:5]), *chance.sample(PARTS, chance.randint(0, 3))]
    keys: dict[str, Any] = defaultdict(list, max_delay=chance.choice((0, 10, 10)), costs={"order": 25})
    for number, part in enumerate(parts):
        start = now + chance.choice((0, 10, 20)) * bool(number)
        period = {"start": format_time(start), "end": format_time(start + chance.choice((30, 45, 60, 90)))}
        calls = train.calls[chance.randrange(len(train.calls) - 1) :][: chance.randint(2, 4)]
        stations = list(dict.fromkeys(call.station for call in calls))
        stretch = {**keys_of_stretch(railway, railway.path(stations[0], stations[-1])), **period}
        if part == "closed_station":
            keys[part].append({"station": chance.choice(stations)} | period)
        elif part == "slow":
            keys[part].append(stretch | {"minutes": chance.randint(1, 10), "one_way": chance.random() < 0.3})
        elif part == "late":
            keys[part] += _late_train(railway, train.line, now, chance)
        else:
            keys["blockage"].append(
                stretch | {"tracks_left": int(part == "single"), "one_way": part == "one_way"}
            )
    return dict(keys)


def _late_train(railway: heur.Railway, line: str, now: float, chance: Random) -> list[dict[str, Any]]:
    due = [
        {"train": train.id, "station": call.station, "minutes": chance.randint(2, 15)}
        for train in railway.trains.values()
        for at, call in enumerate(train.calls[:-1] if train.line == line else ())
        if now <= call.departure < now + 30 and all(c.station != call.station for c in train.calls[:at])
    ]
    return chance.sample(due, min(len(due), 1))


def audit(scenario: BlockageScenario, plan: heur.Plan) -> Iterator[str]:
    """Each train that enters a closure, stops at a closed station, or is too quick over a slow stretch."""
    railway = scenario.railway
    for train in plan.trains:
        stations = tuple(call.station for call in train.calls)
        for closed in () if train.empty else scenario.closed_station:
            if any(
                c.stop and c.station == closed.station and closed.start <= c.arrival < closed.end
                for c in train.calls
            ):
                yield f"{train.id} stops at the closed station"
        for one in (*scenario.blockage, *scenario.slow):
            for way in one.ways:
                for at in (at for at in range(len(stations)) if stations[at : at + len(way)] == way):
                    calls = train.calls[at : at + len(way)]
                    if not one.start <= calls[0].departure < one.end:
                        continue
                    if one in scenario.slow and _running(calls) < _usual(railway, train, way) + one.minutes:
                        yield f"{train.id} is too quick"
                    elif one in scenario.blockage and not one.tracks_left:
                        yield f"{train.id} enters the closure"


def _running(calls) -> float:
    return sum(there.arrival - here.departure for here, there in pairwise(calls))


def _usual(railway: heur.Railway, train, way: tuple[str, ...]) -> float:
    if not train.planned:
        return sum(railway.sections[ends].run for ends in pairwise(way))
    calls = railway.trains[train.planned].calls
    pieces = (calls[at : at + len(way)] for at in range(len(calls)))
    return min(_running(piece) for piece in pieces if tuple(call.station for call in piece) == way)


def run(options: Namespace) -> None:
    budget, *_ = budgets_of(options, SECONDS).values()
    heur.solve(random_blockage(0, "tiny", ("slow", "caught", "holding")), iterations=10)
    if rows := list(_real_rows(options, budget)):
        print_table("Seeded mixes", ["Railway", *COLUMNS, "slowest solve, s"], rows)
    if options.only in "small":
        header = ["Cases", "Proven optimal", f"Within {NEAR:.0%}", "Mean gap", "Worst gap"]
        print_table("Small mixes against the exact model", header, [_small_row(options, budget)])


def _real_rows(options: Namespace, budget: dict[str, Any]) -> Iterator[list[object]]:
    for name in dict.fromkeys(RAILWAYS):
        seeds = [seed for seed in range(min(options.count, TRIALS)) if RAILWAYS[seed % len(RAILWAYS)] == name]
        counts, slowest = Counter[str](), 0.0
        for seed in (seed for seed in seeds if options.only in f"{seed:03} {name}"):
            railway = railway_named(name, options)
            result, taken = timed_run(
                heur.make_scenario(railway, **seeded_mix(railway, seed)), seed=seed, **budget
            )
            faults = list(audit(result.scenario, result.plan)) if result.feasible else []
            outcome = "feasible" if result.feasible else _second_look(result.scenario, options)
            if faults or not result.feasible:
                print(
                    f"- {seed:03} {name}: {outcome}: {[*faults, *map(str, result.verdict.violations)][:3]}",
                    flush=True,
                )
            counts.update({"trials": 1, outcome: 1, "faults in the audit": len(faults)})
            slowest = max(slowest, taken)
        if counts:
            yield [name, *(counts[column] for column in COLUMNS), f"{slowest:.2f}"]


def _second_look(scenario: BlockageScenario, options: Namespace) -> str:
    """Whether there is a plan after all: by a longer search, and then by the exact model."""
    if options.prove and heur.solve(scenario, time_limit=5 * SECONDS, seed=1).feasible:
        return "missed a plan"
    try:
        exact = heur.solve_exact(scenario, time_limit=options.prove, cold=True) if options.prove else None
    except heur.InputError:  # too large for it
        exact = None
    if exact is not None and (exact.feasible or exact.status == "infeasible"):
        return "missed a plan" if exact.feasible else "proven infeasible"
    return "no plan known"


def _small_row(options: Namespace, budget: dict[str, Any]) -> list[object]:
    gaps, count = [], min(options.count, SMALL)
    for seed in range(count):
        chance = Random(seed)
        others = [
            name for name in ("holding", "caught", "late", "spares", *MIX_FEATURES) if chance.random() < 0.4
        ]
        scenario = random_blockage(seed, "tiny", [MIX_FEATURES[seed % 3], *others])
        found = heur.solve(scenario, seed=seed, **budget)
        exact = heur.solve_exact(scenario, time_limit=options.prove, start_from=found.plan)
        if exact.status == "optimal":
            gaps.append((found.value - exact.value) / max(abs(exact.value), 1) if found.feasible else 1.0)
            if gaps[-1] > NEAR:
                print(f"- small {seed}: {found.value} against {exact.value}", flush=True)
    return [
        count,
        len(gaps),
        sum(gap <= NEAR for gap in gaps),
        f"{mean(gaps or [0]):.1%}",
        f"{max(gaps or [0]):.1%}",
    ]
