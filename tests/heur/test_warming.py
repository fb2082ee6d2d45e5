import subprocess
import sys
from pathlib import Path

from graphs import jit

# In a process of its own, and counting what is loaded too, so that neither other tests nor the cache help.
AFTER_WARMUP = """
import gc
from collections import Counter

import heur
from graphs.jit.private.dispatch import Kernel
from heur.cli import warmup
from instances.clock import format_time
from instances.examples import example_names
from tests.graphs.blockage.walks import seeded

def in_use():
    kernels = [one for one in gc.get_objects() if type(one) is Kernel and "_for_python" in vars(one)]
    return {(one.__module__, one.__name__, types) for one in kernels for types in one._for_python.signatures}

warmup.command()
warmed = in_use()
for name in example_names():
    str(heur.solve(heur.example(name), iterations=100))
for scenario in map(seeded, range(10)):
    first = heur.solve(scenario, iterations=20)
    for result in (first, heur.replan(scenario, first, now=format_time(scenario.now + 10), iterations=20)):
        heur.evaluate(result.scenario, [result.plan])
counts = Counter(name for module, name, _ in in_use() if ".blockage." in module)
print("twice:", *sorted(name for name, count in counts.items() if count > 1))
print("missed:", *sorted(f"{module}.{name}" for module, name, _ in in_use() - warmed))
"""


def test_warmup_leaves_the_examples_nothing_to_compile():
    root = Path(__file__).parents[2]
    ran = subprocess.run([sys.executable, "-c", AFTER_WARMUP], capture_output=True, text=True, cwd=root)
    assert ran.returncode == 0, ran.stderr
    *parts, folder, twice, missed = ran.stdout.splitlines()
    assert [part.split(":")[0] for part in parts] == [
        "blockage",
        "shortage",
        "breakdown",
        "drivers",
        "passengers",
    ]
    assert folder.startswith("The kernels are in")
    assert missed == "missed:"
    assert set(twice.split()[1:]) <= {"anneal"}  # with the estimate of lost time, and without


def test_warmup_refuses_to_compile_what_it_cannot_keep(command, monkeypatch):
    monkeypatch.setattr(jit, "cache_root", lambda: None)
    ran = command("warmup")
    assert ran.code == 2
    assert "HEUR_CACHE_DIR" in ran.err
