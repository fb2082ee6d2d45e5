"""What a worker does with a run."""

import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from graphs.jit import taking_turns
from heur.kinds import kind_of
from heur.result import Result
from heur.solving import solve
from heur.studies.sweeps.runs import SCRIPT, Options, Outcome, Outputs, PackedScenario, Row, failure, unpack
from instances.files.ownership import MANIFEST
from instances.scenario import Scenario

_warm: set[tuple[str, str | None]] = set()


def solve_run(packed: PackedScenario, options: Options, outputs: Outputs) -> Outcome:
    """Solve, and give the row and the plan's files. Whatever goes wrong is the row's error."""
    try:
        scenario = unpack(packed)
        with taking_turns:
            kind_of(scenario).prepare(scenario)
            _warm_up(scenario, options.method)
        with taking_turns:
            result = solve(scenario, **options._asdict())
            if result.statistics is not None and result.statistics.interrupted:
                raise KeyboardInterrupt
            return Outcome(_row(result, outputs), _files(result, outputs) if outputs.plans else {})
    except Exception as error:
        return failure(error)


def _warm_up(scenario: Scenario, method: str | None) -> None:
    """Load the kernels, which would otherwise take most of a first run's short time limit."""
    if (scenario.kind, method) not in _warm:
        result = solve(scenario, iterations=1, method=method)
        if result.statistics is not None and result.statistics.interrupted:
            raise KeyboardInterrupt
        if method == "genetic":
            evaluator = kind_of(scenario).evaluator(scenario)
            evaluator.evaluate(evaluator.encode([result.plan]))
        _warm.add((scenario.kind, method))


def _row(result: Result, outputs: Outputs) -> Row:
    if not outputs.passengers and not outputs.plans:
        vars(result)["passengers"] = None  # as if there were no demand to simulate
    row = dict(_flattened(result.summary, ""))
    return {"seed": row.pop("search.seed"), "method": row.pop("search.method")} | row


def _flattened(keys: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    for key, value in keys.items():
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}.")
        elif key in ("violations", "warnings"):
            yield prefix + key, len(value)
        else:
            yield prefix + key, "; ".join(map(str, value)) if isinstance(value, list | tuple) else value


def _files(result: Result, outputs: Outputs) -> dict[str, bytes]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "plan"
        result.write(folder, report=outputs.reports and f"../../{SCRIPT}")
        return {file.name: file.read_bytes() for file in folder.iterdir() if file.name != MANIFEST}
