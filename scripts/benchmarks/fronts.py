"""The fronts' targets: the whole command on two reference cases, and hypervolume beside exact fronts."""

import csv
import math
import tempfile
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import numpy as np

import heur
from benchmarks.common import print_table
from benchmarks.sweeps import timed_command
from evaluators.blockage.milp.model import BlockageModel
from evaluators.milp import highs
from heur.studies.fronts.geometry import hypervolume, nondominated
from instances.synthetic.blockages import random_blockage
from instances.synthetic.breakdown import random_breakdown

SECONDS = {"madrid-c5/closure": 30, "nanjing-shanghai/evening-55": 10}
SHARE = 0.99
CASES_A_SEED = 2
SMALL_SECONDS = 3.0
EXACT_SECONDS = 60.0  # for one point

Values = list[tuple[float, ...]]


def run(options: Namespace) -> None:
    header = ["Case", "Points", "Beyond a weighted sum", "Seconds", "Target"]
    print_table("heur pareto, with start-up and writing", header, _timed(options))
    header = ["Kind", "Cases", "Exact points", "Of them found", "Mean hypervolume", "Least", "Target"]
    rows = (_small(kind, options) for kind in SMALL if options.only in f"small {kind}")
    print_table("Fronts of small synthetic cases, against exact ones", header, rows)


def _timed(options: Namespace) -> Iterator[list[object]]:
    for name, allowed in SECONDS.items():
        if options.only in name:
            with tempfile.TemporaryDirectory() as folder:
                command = ["pareto", options.data / "cases" / f"{name}.toml"]
                timed_command(*command, "--iterations", 100)  # compiles
                seconds = timed_command(*command, "--out", folder)
                rows = list(csv.DictReader((Path(folder) / "front.csv").read_text("utf-8").splitlines()))
            hidden = sum(row["supported"] == "False" for row in rows)
            yield [name, len(rows), hidden, f"{seconds:.1f}", "met" if seconds <= allowed else "MISSED"]


def _small(kind: str, options: Namespace) -> list[object]:
    """The first synthetic cases whose exact front has more than one point."""
    (make, exact_front), shares, points, found = SMALL[kind], [], 0, 0
    seed = 0
    while len(shares) < CASES_A_SEED * options.seeds:
        scenario, seed = make(seed), seed + 1
        if len(exact := exact_front(scenario)) > 1:
            ours = heur.pareto(scenario, time_limit=(options.budgets or [SMALL_SECONDS])[0]).values()
            shares.append(share_of(ours, exact))
            points += len(exact)
            found += sum(any(np.allclose(point, own) for own in ours) for point in exact)
    target = "met" if min(shares) >= SHARE else "MISSED"
    return [kind, len(shares), points, found, f"{mean(shares):.2%}", f"{min(shares):.2%}", target]


def share_of(ours: Values, exact: Values) -> float:
    """Of the exact hypervolume, up to a tenth of each objective's range beyond its worst exact value."""
    spans = np.ptp(exact, axis=0)
    reference = np.max(exact, axis=0) + np.where(spans > 0, spans / 10, 1)
    return hypervolume(ours, reference) / hypervolume(exact, reference)


def exact_breakdown_front(scenario: heur.Scenario) -> Values:
    """The least delay for ever more passengers saved."""
    values: Values = []
    saved = 0
    while saved <= scenario.stranded:
        failure = scenario.given["breakdown"][0] | {"alpha": 0, "save_at_least": saved}
        result = heur.solve_exact(scenario.replace(breakdown=[failure]), time_limit=EXACT_SECONDS)
        if result.status == "infeasible":
            break
        if result.status != "optimal":
            raise TimeoutError(f"no proof in {EXACT_SECONDS:g} s")
        saved = result.verdict.figures["saved"] + 1
        values.append((1 - saved, result.value))
    return _front_of(values)


def exact_blockage_front(scenario: heur.Scenario) -> Values:
    """For ever fewer changes at once, the least cost of an ever shorter recovery."""
    values: Values = []
    changes, step = scenario.max_changes, scenario.railway.settings.step
    while changes is None or changes >= 0:
        row, starts = [], None
        while (starts is None or starts >= 0) and (point := _cheapest(scenario, changes, starts)):
            row.append(point)
            starts = math.floor((point[0] - 1) / step + 1e-6) if point[0] else -1
        values += row
        changes = int(max((point[1] for point in row), default=0)) - 1
    return _front_of(values)


def _cheapest(scenario: heur.Scenario, changes: int | None, starts: int | None) -> tuple[float, ...] | None:
    """The best plan whose changes all start in the first `starts` steps."""
    model = BlockageModel(scenario.replace(max_changes=changes))
    if starts is not None:
        model.builder.forbid(model.v.unsettled[starts:])
    model.builder.forbid(model.beyond)
    outcome = highs.solve(highs.Task(model.program, EXACT_SECONDS))
    if not outcome.finished:
        raise TimeoutError(f"no proof in {EXACT_SECONDS:g} s")
    if outcome.x is None:
        return None
    figures = heur.check(scenario, model.plan(outcome.x)).figures
    return figures["recovery_minutes"], figures["peak_changes"], figures["cost"]


def _front_of(values: Values) -> Values:
    values = sorted(set(values))
    return [value for value, stands in zip(values, nondominated(values)) if stands]


SMALL = {
    "blockage": (lambda seed: random_blockage(seed, "tiny"), exact_blockage_front),
    "breakdown": (random_breakdown, exact_breakdown_front),
}
