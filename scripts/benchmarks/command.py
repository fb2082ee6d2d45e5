"""The whole of `heur solve`, from the shell: with an empty cache of kernels, and then with them compiled."""

import json
import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace
from pathlib import Path
from statistics import median

from benchmarks.common import print_table

HERE = Path(__file__).resolve().parents[2]
CASE = "madrid/single-track"


def run(options: Namespace) -> None:
    checkouts = [HERE, *filter(None, [options.beside])]
    with tempfile.TemporaryDirectory() as scratch:
        # In turns, since the machine's speed drifts.
        runs = [
            [
                _solve(options, checkout, Path(scratch) / str(number), seed)
                for number, checkout in enumerate(checkouts)
            ]
            for seed in range(1 + options.seeds)
        ]
    rows = [
        [
            checkout.name,
            f"{first[0]:.1f}",
            f"{first[1]:,.0f}",
            *(f"{median(each):,.2f}" for each in zip(*later)),
        ]
        for checkout, (first, *later) in zip(checkouts, zip(*runs))
    ]
    header = ["Checkout", "Empty cache, s", "Its cost", "Compiled, s", "Its cost"]
    print_table(f"heur solve {CASE} --no-report", header, rows)


def _solve(options: Namespace, checkout: Path, scratch: Path, seed: int) -> tuple[float, float]:
    """The seconds by the wall, and the plan's cost."""
    plan, scenario = scratch / f"plan-{seed}", (options.data / "cases" / f"{CASE}.toml").resolve()
    command = [
        sys.executable,
        "-m",
        "heur",
        "solve",
        scenario,
        "--out",
        plan,
        "--no-report",
        "--seed",
        str(seed),
    ]
    environment = os.environ | {
        "HEUR_CACHE_DIR": str(scratch / "cache"),
        "PYTHONPATH": str(checkout.resolve()),
    }
    started = time.perf_counter()
    subprocess.run(command, cwd=checkout, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started, json.loads((plan / "summary.json").read_text("utf-8"))["cost"]
