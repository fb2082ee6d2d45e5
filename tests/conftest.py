import io
import os
import sys
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

import heur
from heur.cli import main

DATA = Path(os.environ.get("HEUR_DATA", Path(__file__).resolve().parents[2] / "shared"))


def _folder(name):
    if not (DATA / name).is_dir():
        pytest.skip(f"{name}/ is not part of the project; set HEUR_DATA to the folder that holds it")
    return DATA / name


@pytest.fixture(scope="session")
def cases():
    """The folder of reference cases."""
    return _folder("cases")


@pytest.fixture(scope="session")
def feeds():
    """The folder of public feeds."""
    return _folder("feeds")


@pytest.fixture(scope="session")
def groningen():
    """The folder of the tasks on the line from Groningen to Leeuwarden."""
    return _folder("groningen")


@pytest.fixture(scope="session")
def case(cases):
    """`case("madrid/single-track")` is that scenario, read once."""
    return cache(lambda name: heur.read_scenario(cases / f"{name}.toml"))


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium."""
    pytest.importorskip("playwright.sync_api", reason="the browser tests need the extra 'dev'")
    from scripts.driving import NO_CHROMIUM, chromium, find_chromium

    if find_chromium() is None:
        pytest.skip(NO_CHROMIUM)
    with chromium() as launched:
        yield launched


class Ran(NamedTuple):
    code: int
    out: str
    err: str


@pytest.fixture
def command(monkeypatch):
    """`command("solve", path)` runs the command line in this process."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["heur", *map(str, arguments)])
        out, err = io.StringIO(), io.StringIO()
        with redirect_stdout(out), redirect_stderr(err), pytest.raises(SystemExit) as ended:
            main()
        return Ran(ended.value.code or 0, out.getvalue(), err.getvalue())

    return run
