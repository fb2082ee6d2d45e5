"""The batch evaluator of blockage plans: plans a second, to score and to encode."""

from argparse import Namespace
from collections.abc import Callable, Iterator
from dataclasses import replace
from random import Random

import heur
from benchmarks.common import median_seconds, print_table, reference_cases
from evaluators.blockage.checker.day import read_day
from instances.recovery import Recovery, plan_of

PLANS = 10_000
WHOLE_PLANS = 100
TARGET = 20_000  # plans a second, on madrid-c5


def run(options: Namespace) -> None:
    header = (
        "case",
        "decisions a plan",
        "scored",
        "if all are feasible",
        "encoded, Recovery",
        "encoded, Plan",
        "checker",
    )
    print_table(
        f"Batch evaluator, plans a second (target: {TARGET:,} scored on madrid-c5)", header, _rows(options)
    )


def _rows(options: Namespace) -> Iterator[list[object]]:
    for case in reference_cases(options, "blockage"):
        yield [
            case.name,
            *_measure(
                case.scenario, heur.read_plan(options.data / "cases" / case.name.replace("/", "/plans/"))
            ),
        ]


def _measure(scenario: heur.Scenario, plan: heur.Plan) -> list[object]:
    """Variations of the reference plan; and copies of it, since only a feasible plan meets every test."""
    reference, chance = read_day(scenario, plan).recovery(), Random(0)
    recoveries = [_varied(reference, chance) for _ in range(PLANS)]
    plans = [plan_of(scenario, recovery) for recovery in recoveries[:WHOLE_PLANS]]
    evaluator = heur.evaluator(scenario)
    varied, feasible = evaluator.encode(recoveries), evaluator.encode([reference] * PLANS)
    assert evaluator.evaluate(feasible).feasible.all()
    return [
        len(reference.legs)
        + len(reference.added_runs)
        + len(reference.added_shunts + reference.dropped_shunts),
        _rate(PLANS, lambda: evaluator.evaluate(varied)),
        _rate(PLANS, lambda: evaluator.evaluate(feasible)),
        _rate(PLANS, lambda: evaluator.encode(recoveries)),
        _rate(WHOLE_PLANS, lambda: evaluator.encode(plans)),
        _rate(10, lambda: [heur.check(scenario, plan) for plan in plans[:10]]),
    ]


def _varied(recovery: Recovery, chance: Random) -> Recovery:
    legs = {leg: composition for leg, composition in recovery.legs.items() if chance.random() < 0.95}
    runs = (run._replace(departure=run.departure + (chance.random() < 0.1)) for run in recovery.added_runs)
    return replace(recovery, legs=legs, added_runs=tuple(runs))


def _rate(plans: int, work: Callable[[], object]) -> str:
    return f"{plans / median_seconds(work):,.0f}"
