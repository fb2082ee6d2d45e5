import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import graphs.jit
from graphs.jit import cache

CALLEE = "from graphs.jit import inline\n\n@inline\ndef headway():\n    return {}\n"
CALLER = (
    "from graphs.callee import headway\nfrom graphs.jit import compiling, kernel\n\n"
    "@kernel\ndef twice():\n    return 2 * headway()\n\nprint(twice(), compiling.seconds > 0)\n"
)


def run_caller(root, caller_text=CALLER, **environment):
    (root / "graphs").mkdir(exist_ok=True)
    (root / "graphs" / "__init__.py").touch()
    if not (root / "graphs" / "jit").exists():
        shutil.copytree(Path(graphs.jit.__file__).parent, root / "graphs" / "jit")
    if not (caller := root / "graphs" / "caller.py").exists():  # older numbas go by the file's date
        caller.write_text(caller_text)
    command = [sys.executable, "-B", "-m", "graphs.caller"]
    path = os.pathsep.join([str(root), os.environ.get("PYTHONPATH", "")])
    environment = os.environ | {"NUMBA_DISABLE_JIT": "0", "PYTHONPATH": path} | environment
    ran = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


def test_the_cache_is_used_until_a_callee_in_another_file_changes(tmp_path):
    (tmp_path / "graphs").mkdir()
    callee, cache = tmp_path / "graphs" / "callee.py", str(tmp_path / "cache")
    callee.write_text(CALLEE.format(2))
    assert run_caller(tmp_path, HEUR_CACHE_DIR=cache).split() == ["4", "True"]
    assert run_caller(tmp_path, HEUR_CACHE_DIR=cache).split() == ["4", "False"]
    callee.write_text(CALLEE.format(3))
    assert run_caller(tmp_path, HEUR_CACHE_DIR=cache).split() == ["6", "True"]


def test_kernels_run_where_the_usual_folders_cannot_be_written(tmp_path):
    (tmp_path / "graphs").mkdir()
    (tmp_path / "graphs" / "callee.py").write_text(CALLEE.format(2))
    below_a_file = str(tmp_path / "graphs" / "callee.py" / "cache")
    folders = dict.fromkeys(("HEUR_CACHE_DIR", "NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), below_a_file)
    assert run_caller(tmp_path, TMPDIR=str(tmp_path), **folders).split()[0] == "4"
    assert list(tmp_path.glob("railheur-*/**/*.nbc"))


def test_the_stamp_follows_every_form_of_import(tmp_path, monkeypatch):
    sources = {
        "top.py": "from graphs.moves import MOVES\nfrom graphs import problem\nimport graphs.whole\n",
        "moves/__init__.py": "from graphs.moves import (\ncancel,\nhold,\n)\nfrom .turn import turn\n",
        "problem/__init__.py": "from . import runs\n",
        "problem/runs.py": "from ..prices import PRICE\n",
    } | dict.fromkeys(["moves/cancel.py", "moves/hold.py", "moves/turn.py", "whole.py", "prices.py"], "")
    for name, text in (sources | {"other.py": ""}).items():
        (tmp_path / "graphs" / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / "graphs" / name).write_text(text)
    monkeypatch.setattr(cache, "_ROOT", tmp_path)
    monkeypatch.setattr(cache, "_imports", cache._imports.__wrapped__)

    def stamp_after_editing(name):
        with (tmp_path / "graphs" / name).open("a") as file:
            file.write("# edited\n")
        return cache.source_stamp.__wrapped__(tmp_path / "graphs" / "top.py")

    stamps = [stamp_after_editing(name) for name in sources]
    assert len(set(stamps)) == len(sources)
    assert stamp_after_editing("other.py") == stamps[-1]


DAMAGE = {
    "empty": lambda content: b"",
    "truncated": lambda content: content[: len(content) // 2],
    "garbage": lambda content: bytes(range(255, 0, -1)),
    "zeroed": lambda content: content[:300] + bytes(400) + content[700:],
}


@pytest.mark.parametrize("plain", ["0", "1"])
def test_a_damaged_cache_heals(tmp_path, plain):
    # Only checksums show damage inside the machine code, and plain numba has none.
    harms = [(harm, suffix) for harm in ("empty", "truncated", "garbage") for suffix in ("nbi", "nbc")]
    harms += [("zeroed", "nbc")] if plain == "0" else []
    caller = "from graphs.jit import compiling, kernel\n"
    for number in range(len(harms)):
        caller += f"@kernel\ndef k{number}():\n    return {number}\n"
        caller += f"before = compiling.seconds\nprint(k{number}(), compiling.seconds > before)\n"

    def compiled():
        lines = run_caller(tmp_path, caller, HEUR_CACHE_DIR=str(tmp_path / "cache"), HEUR_PLAIN_NUMBA=plain)
        assert lines.split()[::2] == [str(number) for number in range(len(harms))]
        return set(lines.split()[1::2])

    assert compiled() == {"True"}
    for number, (harm, suffix) in enumerate(harms):
        (file,) = tmp_path.glob(f"cache/**/caller.k{number}-*.{suffix}")
        file.write_bytes(DAMAGE[harm](file.read_bytes()))
    assert compiled() == {"True"}
    assert compiled() == {"False"}
