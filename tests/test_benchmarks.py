"""The benchmark takes hours, so nothing else would notice that a change has broken its imports."""

from importlib import import_module
from pathlib import Path

import pytest

SCRIPTS = Path(__file__).parents[1] / "scripts"
SUITES = sorted({file.stem for file in (SCRIPTS / "benchmarks").glob("*.py")} - {"__init__", "common"})


@pytest.mark.parametrize(("name", "entry"), [*((name, "run") for name in SUITES), ("solvers.worker", "main")])
def test_each_suite_can_be_started(name, entry, monkeypatch):
    monkeypatch.syspath_prepend(SCRIPTS)
    assert callable(getattr(import_module(f"benchmarks.{name}"), entry))
