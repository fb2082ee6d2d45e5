"""The bounds beside the reference values, and the size of a model. Targets: 5 s each, and 20 MB."""

import tempfile
import time
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

import heur
from benchmarks.common import Case, print_table, reference_cases
from benchmarks.feeds import railway_named


def row_of(case: Case) -> list[str]:
    began = time.perf_counter()
    limit = heur.bound(case.scenario)
    seconds, reference = time.perf_counter() - began, float(case.reference["value"])
    gap = (limit.value - reference if limit.maximised else reference - limit.value) / abs(reference)
    figures = (f"{number:,.{4 if abs(number) < 10 else 2}f}" for number in (limit.value, reference))
    return [case.name, limit.measure, *figures, case.reference["status"], f"{gap:.1%}", f"{seconds:.1f}"]


def groningen_cases(options: Namespace) -> Iterator[Case]:
    for file in sorted(options.data.glob("groningen/*/scenario.toml")):
        if options.only in (name := f"groningen/{file.parent.name}"):
            scenario = heur.read_scenario(file)
            optimum = heur.check(scenario, heur.read_plan(file.parent / "optimum")).figures["cost"]
            yield Case(name, scenario, {"value": str(optimum), "status": "optimal"})


def model_sizes(options: Namespace) -> Iterator[list[str]]:
    """Ten minutes of closure on Caltrain, with the keys that `heur scenario` writes."""
    closure = {"from": "70091", "to": "70111", "start": "08:10", "end": "08:20"}
    costs = {"order": 25, "lost_time": 0.1, "denied": 0}
    railway = railway_named("caltrain", options)
    scenario = heur.make_scenario(railway, blockage=[closure], max_delay=60, notice=5, costs=costs)
    for cold in (False, True):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder) / "model.mps"
            heur.solve_exact(scenario, time_limit=10, cold=cold, write_model=file)
            yield ["whole, with --cold" if cold else "near the start", f"{file.stat().st_size / 1e6:.1f}"]


def run(options: Namespace) -> None:
    cases = [*reference_cases(options), *groningen_cases(options)]
    for scenario in {case.scenario.kind: case.scenario for case in reversed(cases)}.values():
        heur.bound(scenario, time_limit=1)  # loads the kernels
    header = ["Case", "Figure", "Bound", "Reference", "Which is", "Gap", "Seconds"]
    print_table("Bounds", header, map(row_of, cases))
    if options.only in "caltrain":
        print_table("The model of a closure on Caltrain", ["Model", "MB"], model_sizes(options))
