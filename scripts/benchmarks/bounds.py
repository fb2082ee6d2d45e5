"""The bounds that need no solver, beside the reference values. Target: 5 s each."""

import time
from argparse import Namespace

import heur
from benchmarks.common import Case, print_table, reference_cases


def row_of(case: Case) -> list[str]:
    began = time.perf_counter()
    limit = heur.bound(case.scenario)
    seconds, reference = time.perf_counter() - began, float(case.reference["value"])
    gap = (limit.value - reference if limit.maximised else reference - limit.value) / abs(reference)
    figures = (f"{number:,.{4 if abs(number) < 10 else 2}f}" for number in (limit.value, reference))
    return [case.name, limit.measure, *figures, case.reference["status"], f"{gap:.1%}", f"{seconds:.1f}"]


def run(options: Namespace) -> None:
    cases = list(reference_cases(options))
    for scenario in {case.scenario.kind: case.scenario for case in reversed(cases)}.values():
        heur.bound(scenario, time_limit=1)  # loads the kernels
    header = ["Case", "Figure", "Bound", "Reference", "Which is", "Gap", "Seconds"]
    print_table("Bounds", header, map(row_of, cases))
