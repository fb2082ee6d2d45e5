"""Every example in the manual runs, page by page and in its order, on a bundled railway."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import heur
from instances.keys import format_toml
from instances.railway import Settings
from tests.test_docs import PAGES, ROOT

# The example that stands for `scenario` and `scenario.toml` on a page.
EXAMPLES = {
    "breakdown.md": "nanjing-shanghai",
    "drivers.md": "drivers",
    "exact.md": "five-trains",
    "export.md": "intercity",
    "fronts.md": "five-trains",
    "import.md": "intercity",
    "realtime.md": "intercity",
    "sweeps.md": "intercity",
}
NEEDS = {
    "for-researchers.md": "highspy",
    "exact.md": "highspy",
    "export.md": "google.transit",
    "realtime.md": "google.transit",
}
# These install, measure, serve or need other machines. CI and their own tests run what they can of them.
NOT_HERE = re.compile(r"pip |scripts/|cd |python -m benchmarks|dask |.*--cluster|heur warmup|heur serve|#")
SECONDS = 0.02  # in place of every time limit: the examples are to run, not to find good plans
NEW_FOLDER = ("README.md", "tutorial.md")


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)


@pytest.fixture
def hurried(monkeypatch):
    from heur.search.budget import Budget

    start = Budget.__init__
    monkeypatch.setattr(
        Budget, "__init__", lambda self, seconds, *rest: start(self, seconds and min(seconds, SECONDS), *rest)
    )


def furnished(page, command):
    """The files and names that a page takes for granted."""
    if page.name in NEW_FOLDER:
        return {}
    example = heur.example(EXAMPLES.get(page.name, "madrid"))
    heur.write_railway(example.railway, "railway")
    Path("scenario.toml").write_text(format_toml({"railway": "railway"} | example.given), encoding="utf-8")
    if page.name in ("import.md", "export.md", "realtime.md"):
        feed = ["--only", "static", "--date", "2026-03-02", "--timezone", "UTC", "--force", "--out", "feed"]
        assert command("export", "scenario.toml", *feed).code == 0
        shutil.copy("feed/gtfs.zip", "gtfs.zip")
        shutil.copy("railway/demand.csv", "journeys.csv")
    if page.name in ("export.md", "realtime.md"):
        heur.import_feed("gtfs.zip", "2026-03-02").write("imported")
        stretch = {key: example.given["blockage"][0][key] for key in ("from", "to", "start", "end")}
        Path("scenario.toml").write_text(format_toml({"railway": "imported", "blockage": [stretch]}), "utf-8")
    scenario = heur.read_scenario("scenario.toml")
    result = heur.solve(scenario, method="greedy")
    result.write("plan", report=False)
    if page.name == "realtime.md":
        heur.export(scenario, result.plan, "told", only="realtime")
        shutil.copy("told/trip-updates.pb", "trip-updates.pb")
    return {"heur": heur, "scenario": scenario, "railway": scenario.railway, "result": result}


def try_toml(text):
    """A named file is written for later examples; anything else is part of a scenario, and is solved."""
    if named := re.match(r"# (\w+\.toml)\n", text):
        Path(named[1]).write_text(text, encoding="utf-8")
        if named[1] == "corrections.toml":
            assert heur.import_feed("gtfs.zip", "2026-03-02", corrections=named[1]).railway.settings.units[
                "railcar"
            ]
        elif named[1] != "sweep.toml":
            keys = tomllib.loads(re.sub(r"count = \d+", "", text))
            assert Settings.model_validate(keys).units
        return
    given = dict(heur.read_scenario("scenario.toml").given)
    if re.search(r"^\[\[(blockage|shortage|breakdown)\]\]", text, re.IGNORECASE | re.MULTILINE):
        whole = text if text.startswith("railway") else f'railway = "railway"\n{text}'
    elif text.startswith("[[breakdown."):
        whole = format_toml({"railway": "railway"} | given) + text
    else:
        whole = format_toml({"railway": "railway"} | given | tomllib.loads(text))
    Path("example.toml").write_text(whole, encoding="utf-8")
    assert heur.solve(heur.read_scenario("example.toml")).verdict.figures


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_the_examples_run(page, command, hurried, tmp_path, monkeypatch):
    if page.name in NEEDS:
        pytest.importorskip(NEEDS[page.name])
    monkeypatch.chdir(tmp_path)
    names = furnished(page, command)
    for language, text in blocks(page):
        assert language in ("sh", "python", "toml", "text")
        if language == "python" and not text.startswith("# heur/"):  # a file of the source has its own test
            exec(text, names)
        elif language == "toml":
            try_toml(text)
        elif language == "sh":
            for line in (line for line in text.splitlines() if not NOT_HERE.match(line)):
                program, *arguments = shlex.split(line, comments=True)
                ran = command(*arguments)
                assert (program, ran.code) == ("heur", 0), (line, ran.out, ran.err)


def test_the_new_move_is_drawn_and_the_plan_stays_feasible(tmp_path):
    [text] = [text for _, text in blocks(ROOT / "docs" / "for-researchers.md") if text.startswith("# heur/")]
    shutil.copytree(ROOT / "heur", tmp_path / "heur", ignore=shutil.ignore_patterns("__pycache__"))
    (move := tmp_path / text.splitlines()[0].removeprefix("# ")).write_text(text, encoding="utf-8")
    table = move.with_name("__init__.py")
    row = 'from . import giving_up\nMOVES = (Move("give up", giving_up.give_up, 2.0),'
    table.write_text(table.read_text(encoding="utf-8").replace("MOVES = (", row), encoding="utf-8")
    program = (
        "import heur; from instances.synthetic.blockages import random_blockage;"
        "result = heur.solve(random_blockage(1, 'tiny', ('spares',)), iterations=400);"
        "print(result.feasible, result.statistics.moves['give up'][0] > 0)"
    )
    # Uncompiled, since a new move would otherwise compile the whole search again.
    env = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": os.pathsep.join(map(str, (tmp_path, ROOT)))}
    ran = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, env=env, capture_output=True, text=True, check=False
    )
    assert ran.stdout.split() == ["True", "True"], ran.stderr
