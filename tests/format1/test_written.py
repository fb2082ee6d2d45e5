"""What the first release wrote opens whole, and can be written over.

Commit 5441957 wrote the folders in `written`, from the synthetic inputs beside them; they must never be
changed. Each sweep was stopped after two of its four runs. The HTML pages are left out for their size.
"""

import json
import os
import shutil
from itertools import count
from pathlib import Path
from unittest.mock import Mock

import pandas as pd
import pytest

import heur
from heur.studies.sweeps import running, worker

HERE = Path(__file__).parent
PLANS = {
    **{f"plan-{kind}": f"../{kind}.toml" for kind in ("blockage", "shortage", "breakdown")},
    "replan": "longer.toml",
    "plan-imported": "imported.toml",
    "front/point-01": "../breakdown.toml",
    "front/point-02": "../breakdown.toml",
    "book/plans/A-B-0800-closed": "book/plans/A-B-0800-closed/scenario.toml",
    "book/plans/B-D-0800-closed": "book/plans/B-D-0800-closed/scenario.toml",
}
BOOK = ["contingency", "../railway", "--at", "08:00", "--minutes", 25, "--tracks-left", 0]
BOOK_KEYS = {"at": ["08:00"], "minutes": 25, "tracks_left": [0], "out": "book"}
BOOK += ["--jobs", 1, "--no-report", "--out", "book"]


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    shutil.copytree(HERE, tmp_path / "copy")
    for file in (tmp_path / "copy").rglob("*"):
        os.utime(file, (1e9, 1e9))
    monkeypatch.chdir(tmp_path / "copy" / "written")


@pytest.fixture
def solved(monkeypatch):
    made, solve_run = [], worker.solve_run
    monkeypatch.setattr(worker, "solve_run", lambda *run: made.append(run) or solve_run(*run))
    return made


def leaves(keys, path=()):
    if not isinstance(keys, dict):
        return {path: keys}
    return {leaf: value for key in keys for leaf, value in leaves(keys[key], (*path, key)).items()}


@pytest.mark.parametrize("plan", PLANS)
def test_a_plan_keeps_its_verdict_and_figures(plan, command):
    stored = json.loads(Path(plan, "summary.json").read_text(encoding="utf-8"))
    ran = command("check", PLANS[plan], plan, "--json")
    assert (ran.code, ran.err.count("Error")) == (0, 0)
    checked = leaves(json.loads(ran.out))
    # The rest is of the search, or simulated, or in words.
    apart = {
        "baseline",
        "search",
        "files",
        "now",
        "passengers",
        "warnings",
        "violations",
        "most_saved",
        "optimal",
    }
    figures = {key: value for key, value in leaves(stored).items() if key[0] not in apart}
    assert {key: checked.get(key) for key in figures} == pytest.approx(figures)


def test_a_replan_keeps_its_past_and_can_be_replanned(command):
    plan = heur.read_plan("replan")
    assert (plan.past.plan, plan.past.first_now, plan.now) == (heur.read_plan("plan-blockage"), 475, 490)
    options = ["--now", "08:20", "--iterations", 50, "--no-report", "--out", "next"]
    assert command("replan", "longer.toml", "replan", *options).code == 0
    assert command("check", "longer.toml", "next", "--after", "replan").code == 0


def test_an_imported_railway_opens_and_exports_with_the_feeds_ids(command):
    realtime = pytest.importorskip("google.transit.gtfs_realtime_pb2", reason="needs the extra 'realtime'")
    railway = heur.read_railway("imported")
    assert (len(railway.stations), len(railway.trains), railway.remarks) == (5, 8, ())
    assert railway.loads and railway.demand and railway.stock

    def trips():
        feed = realtime.FeedMessage.FromString(Path("export/trip-updates.pb").read_bytes())
        return {(e.trip_update.trip.trip_id, e.trip_update.trip.start_date) for e in feed.entity}

    before = trips()
    assert command("export", "imported.toml", "plan-imported", "--out", "export").code == 0
    assert trips() == before != set()


@pytest.mark.parametrize("kind", ["blockage", "shortage", "breakdown"])
def test_a_half_done_sweep_resumes(kind, solved):
    done = [json.loads(line)["row"] for line in Path(f"sweep-{kind}/runs.jsonl").read_text().splitlines()]
    frame = heur.sweep(f"sweep-{kind}.toml", out=f"sweep-{kind}", keep_plans=kind == "blockage")
    assert (len(done), len(solved)) == (2, 2)
    assert frame["search.seconds"][:2].tolist() == [row["search.seconds"] for row in done]
    assert pd.read_csv(f"sweep-{kind}/results.csv")["feasible"].tolist() == [True] * 4


def test_a_book_is_resumed_or_made_again_around_a_users_files(command, solved, monkeypatch):
    monkeypatch.setattr(running, "time", Mock(monotonic=count(step=60).__next__))  # so that each run saves
    before, notes = pd.read_csv("book/book.csv"), Path("book/plans/A-B-0800-closed/mine.toml")
    notes.write_text("mine")
    heur.contingency(heur.read_railway("../railway"), iterations=100, reports=False, **BOOK_KEYS)
    # The line from B to D is now two sections, and the plan for the whole of it stays.
    assert len(solved) == 2
    assert heur.read_plan("book/plans/B-D-0800-closed") == heur.read_plan(
        HERE / "written/book/plans/B-D-0800-closed"
    )
    rows = [one.query("`from` == 'A'")[before.columns[1:]] for one in (pd.read_csv("book/book.csv"), before)]
    pd.testing.assert_frame_equal(*(one.reset_index(drop=True) for one in rows))
    assert command(*BOOK, "--iterations", 50, "--minutes", 20).code == 0
    assert (len(solved), notes.read_text()) == (5, "mine")


def test_a_books_edited_scenario_is_not_replaced(command):
    edited = Path("book/plans/A-B-0800-closed/scenario.toml")
    edited.write_text(text := edited.read_text().replace("08:25", "08:30"))
    ran = command(*BOOK, "--iterations", 50)
    assert (ran.code, "scenario.toml" in ran.err, edited.read_text()) == (2, True, text)


def test_a_front_is_replaced_around_a_users_files(command):
    shutil.copytree("front/point-01", "front/point-01-approved-2026-12-24")
    shutil.copytree("front/point-01", "front/point-09")
    Path("front/point-02/notes.txt").write_text("mine")
    assert (
        command("pareto", "../breakdown.toml", "--iterations", 300, "--points", 1, "--out", "front").code == 0
    )
    assert os.listdir("front/point-02") == ["notes.txt"]
    for copy in ("point-01-approved-2026-12-24", "point-09"):
        assert heur.read_plan(f"front/{copy}") == heur.read_plan(HERE / "written/front/point-01")


def test_a_plan_is_replaced_unless_it_was_edited(command):
    solve = ["solve", "../blockage.toml", "--iterations", 10, "--no-report", "--out"]
    assert command(*solve, "replan").code == 0
    assert heur.read_plan("replan").past is None and not list(Path("replan").glob("earlier-*"))
    Path("plan-blockage/trains.csv").write_text(text := "train,line\n")
    assert command(*solve, "plan-blockage").code == 2
    assert Path("plan-blockage/trains.csv").read_text() == text


def test_an_edit_that_does_not_show_is_kept_in_a_copy(command):
    Path("plan-blockage/changes.csv").write_text("mine")
    os.utime("plan-blockage/changes.csv", (1e9, 1e9))
    for _ in range(2):
        options = ["--iterations", 10, "--no-report", "--out", "plan-blockage"]
        assert command("solve", "../blockage.toml", *options).code == 0
    (copy,) = Path("plan-blockage").glob(".railheur-replaced-*/changes.csv")
    assert copy.read_text() == "mine"


def test_a_model_with_no_digest_is_refused_and_once_it_is_removed_its_start_goes(command):
    pytest.importorskip("highspy")
    arguments = "exact", "../breakdown.toml", "--cold", "--write-model", "model/m.lp"
    ran = command(*arguments)
    assert (ran.code, "m.lp: is not known to be railheur's" in ran.err, len(os.listdir("model"))) == (
        2,
        True,
        4,
    )
    os.remove("model/m.lp")
    assert command(*arguments).code == 0
    assert os.listdir("model") == ["m.lp"]
