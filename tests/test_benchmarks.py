"""The benchmark takes hours, so nothing else would notice that a change has broken its imports."""

import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import heur

SCRIPTS = Path(__file__).parents[1] / "scripts"
SUITES = sorted({file.stem for file in (SCRIPTS / "benchmarks").glob("*.py")} - {"__init__", "common"})


@pytest.mark.parametrize(("name", "entry"), [*((name, "run") for name in SUITES), ("solvers.worker", "main")])
def test_each_suite_can_be_started(name, entry, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    assert callable(getattr(import_module(f"benchmarks.{name}"), entry))


def test_a_bundled_scenario_is_written_and_a_plan_for_it_scored_with_no_outside_data(tmp_path):
    def benchmark(*options):
        line = [
            sys.executable,
            SCRIPTS / "benchmark",
            "--data",
            tmp_path,
            "--only",
            "shortage-small",
            *options,
        ]
        return subprocess.run(line, capture_output=True, text=True, check=True).stdout

    benchmark("--write", tmp_path)
    scenario = heur.read_scenario(tmp_path / "shortage-small" / "scenario.toml")
    heur.solve(scenario, iterations=2000).write(tmp_path / "plans" / "shortage-small", report=False)
    assert benchmark("--plans-in", tmp_path / "plans").endswith("| yes | 0.0% |\n")
