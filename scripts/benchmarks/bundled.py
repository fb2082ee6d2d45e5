"""Synthetic scenarios of every kind, against their best known values. It needs no outside data.

`--write FOLDER` gives them to another solver, and `--plans-in FOLDER` scores its plans, by name.
`--improve SECONDS` searches that long for each seed, tries for a proof, and records what is better.
"""

import csv
from argparse import Namespace
from collections.abc import Callable, Collection
from functools import partial
from pathlib import Path
from statistics import median

import heur
from benchmarks.common import print_table, timed_runs
from instances.clock import format_time
from instances.keys import format_toml
from instances.synthetic.blockages import random_blockage
from instances.synthetic.breakdown import random_breakdown
from instances.synthetic.failures import with_failure
from instances.synthetic.shifts import with_shifts
from instances.synthetic.shortage import FEATURES, random_shortage

BEST_KNOWN = Path(__file__).with_suffix(".csv")
MOST_TRAINS_TO_PROVE = 300
STOCK = ("coupling", "spares")


def blockage(seed: int, size: str, features: Collection[str], **costs: float) -> heur.Scenario:
    """With prices under which no plan gains by cancelling trains, since a gap needs a cost above 0."""
    return random_blockage(seed, size, features).replace(costs={"cancellation": 300, "order": 25, **costs})


def failed(seed: int, size: str) -> heur.Scenario:
    return with_failure(seed, blockage(seed, size, (*STOCK, "holding", "open_line")), ["failed_train"])


def with_drivers(seed: int, size: str) -> heur.Scenario:
    bare = blockage(seed, size, (*STOCK, "holding"))
    return bare.replace(railway=with_shifts(bare.railway), now=format_time(bare.now))


BLOCKAGES = {
    "closure": STOCK,
    "one-track": (*STOCK, "single_track", "holding"),
    "mix": (*STOCK, "holding", "one_way", "closed_station", "slow", "late"),
}
SIZES = {"tiny": "tiny", "small": "small", "medium": "medium", "large": "madrid", "metro": "huge"}
SCENARIOS: dict[str, Callable[[], heur.Scenario]] = {
    **{
        f"{name}-{size}": partial(blockage, seed, SIZES[size], features)
        for seed, (name, features) in enumerate(BLOCKAGES.items(), 1)
        for size in SIZES
    },
    # Its normal day is so crowded that a plan would gain more by relieving that than the blockage costs.
    "one-track-metro": lambda: blockage(2, "huge", BLOCKAGES["one-track"], denied=0),
    **{f"failure-{size}": partial(failed, 4, SIZES[size]) for size in [*SIZES][1:]},
    **{f"drivers-{size}": partial(with_drivers, 5, SIZES[size]) for size in ("small", "medium", "large")},
    "sick-driver": partial(heur.example, "drivers/sick-driver"),
    "lost-time": partial(heur.example, "madrid/holding"),
    "buses": partial(heur.example, "madrid/buses"),
    "unknown-end": partial(heur.example, "madrid/failed-train"),
    "shortage-small": partial(random_shortage, 6, (), 6, 4),
    "shortage-mix": partial(random_shortage, 7, FEATURES, 6, 4),
    "shortage-large": partial(random_shortage, 8, (), 15, 12),
    # Each must save as many as can be saved, so that the delay alone tells plans apart.
    "breakdown-small": partial(random_breakdown, 11, 12, 7, alpha=0, save_at_least=50),
    "breakdown-medium": partial(random_breakdown, 13, 12, 7, alpha=0, save_at_least=90),
    "breakdown-large": partial(random_breakdown, 13, 30, 12, alpha=0, save_at_least=420),
}


def best_known() -> dict[str, tuple[float, bool]]:
    """By name: the value, and whether it is proven optimal."""
    with BEST_KNOWN.open(encoding="utf-8") as file:
        return {row["scenario"]: (float(row["value"]), row["proven"] == "1") for row in csv.DictReader(file)}


def gap(scenario: heur.Scenario, verdict: heur.Verdict, best: float) -> float:
    """By how much a plan is worse; infinite if it breaks a rule."""
    if not verdict.feasible:
        return float("inf")
    value = heur.Result(scenario, heur.Plan(()), verdict).value
    return (best - value if scenario.kind == "shortage" else value - best) / max(abs(best), 1)


def write(scenario: heur.Scenario, folder: Path) -> None:
    heur.write_railway(scenario.railway, folder / "railway")
    (folder / "scenario.toml").write_text(format_toml({"railway": "railway", **scenario.given}), "utf-8")


def improve(name: str, scenario: heur.Scenario, options: Namespace) -> None:
    known = best_known()
    results = [heur.solve(scenario, time_limit=options.improve, seed=100 + n) for n in range(options.seeds)]
    best, is_proven = min(results, key=lambda one: gap(scenario, one.verdict, 0)), False
    if len(scenario.railway.trains) <= MOST_TRAINS_TO_PROVE and not scenario.railway.shifts:
        best = heur.solve_exact(scenario, time_limit=options.prove, start_from=best.plan)
        is_proven = best.status == "optimal"
    if best.feasible and (
        name not in known or gap(scenario, best.verdict, known[name][0]) < 1e-9 * is_proven
    ):
        known[name] = round(best.value, 4), is_proven
        rows = [f"{one},{known[one][0]},{known[one][1]:d}\n" for one in SCENARIOS if one in known]
        BEST_KNOWN.write_text("".join(["scenario,value,proven\n", *rows]), "utf-8")


def row_of(name: str, options: Namespace) -> list[object]:
    scenario = SCENARIOS[name]()
    if options.write:
        write(scenario, options.write / name)
    if options.improve:
        improve(name, scenario, options)
    best, is_proven = best_known()[name]
    row = [name, f"{len(scenario.railway.trains):,}", f"{best:,.2f}", "yes" * is_proven]
    if options.write or options.improve:
        return row
    if options.plans_in:
        if not (folder := options.plans_in / name).is_dir():
            return [*row, "no plan"]
        return [*row, _shown(gap(scenario, heur.check(scenario, heur.read_plan(folder)), best))]
    runs = timed_runs(scenario, options.seeds, time_limit=(options.budgets or [1.0])[0], jobs=options.jobs)
    gaps = [gap(scenario, run.result.verdict, best) for run in runs]
    simple = gap(scenario, runs[0].result.baseline, best)
    return [*row, *map(_shown, (median(gaps), max(gaps), simple)), f"{max(run.seconds for run in runs):.1f}"]


def _shown(share: float) -> str:
    return "breaks a rule" if share == float("inf") else f"{round(share, 3) + 0.0:.1%}"


def run(options: Namespace) -> None:
    header = ["Scenario", "Trains", "Best known", "Proven"]
    if not (options.write or options.improve):
        header += ["Gap"] if options.plans_in else ["Median gap", "Worst gap", "Simple rule", "Slowest, s"]
    print_table(
        "Bundled scenarios", header, (row_of(name, options) for name in SCENARIOS if options.only in name)
    )
