import json
import os
import signal
import subprocess
import sys
import time
from unittest.mock import Mock

import pandas as pd
import pytest

import heur
from heur.studies.sweeps import dispatch, runs, worker
from heur.studies.sweeps.fingerprints import fingerprint
from heur.studies.sweeps.grid import read_grid, runs_of
from instances.synthetic.blockages import random_blockage
from instances.synthetic.breakdown import random_breakdown

VARY = {"breakdown.alpha": [0, 0.5, 1], "breakdown.extra_run": [2, float("inf")]}


def sweep_file(folder, vary, top=""):
    (folder / "sweep.toml").write_text(f'scenario = "example:nanjing-shanghai"\n{top}\n[vary]\n{vary}\n')
    return folder / "sweep.toml"


def figures(frame):
    return frame.drop(columns="search.seconds")


def journal(folder):
    path = folder / "runs.jsonl"
    return path.read_text().splitlines() if path.exists() else []


@pytest.fixture
def solved(monkeypatch):
    """The options of each run that is made in this process."""
    made, solve_run = [], worker.solve_run
    monkeypatch.setattr(worker, "solve_run", lambda *run: made.append(run[1]) or solve_run(*run))
    return made


def test_rows_are_those_of_single_solves_whatever_the_jobs():
    scenario = random_breakdown(2)
    one, two = (heur.sweep(scenario, VARY, seeds=2, iterations=300, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(figures(one), figures(two))
    assert list(one.columns[:7]) == ["run", *VARY, "seed", "method", "feasible", "weighted_delay"]
    assert one["run"].tolist() == list(range(1, 13))
    failure = scenario.given["breakdown"][0] | {"alpha": 1, "extra_run": float("inf")}
    last = heur.solve(scenario.replace(breakdown=[failure]), iterations=300, seed=1)
    assert one.iloc[-1][["weighted_delay", "saved"]].tolist() == [last.value, last.summary["saved"]]


def test_keys_are_set_in_tables_and_lists(tmp_path):
    vary = 'breakdown.passengers.SHH = [1, 2]\n"breakdown[1].alpha" = [0.25]\nmethod = ["greedy"]'
    made = runs_of(read_grid(sweep_file(tmp_path, vary, "seeds = [4, 5]\ntime_limit = 2")))
    assert [run.scenario.failure.passengers["SHH"] for run in made] == [1, 1, 2, 2]
    assert {run.scenario.failure.alpha for run in made} == {0.25}
    assert made[1].options == runs.Options(5, "greedy", 2, None)


@pytest.mark.parametrize(
    ("vary", "top", "cause"),
    [
        ('"breakdown.alhpa" = [0, 1]', "", "unknown key; did you mean 'alpha'?"),
        ('"costs.denid" = [1]', "", "did you mean 'denied'?"),
        ('"breakdown.alpha" = 0.5', "", "needs a list"),
        ('"breakdown.alpha" = []', "", "needs a list"),
        ('"breakdown.alpha" = [2, 3]', "", "no combination makes a scenario"),
        ('"breakdown.2.alpha" = [1]', "", "numbered from 1 to 1"),
        ('"now.hour" = [1]', "", "not a key of a table"),
        ('method = ["tabbu"]', "", "did you mean 'tabu'?"),
        ("", "sedes = 2", "sedes: unknown key"),
        ("", "seeds = 10000000", "the most is 100,000"),
    ],
)
def test_a_mistake_is_refused_before_any_run(vary, top, cause, command, tmp_path):
    ran = command("sweep", sweep_file(tmp_path, vary, top), "--out", tmp_path / "out")
    assert ran.code == 2
    assert cause in ran.err
    assert not (tmp_path / "out").exists()


def test_a_failed_run_is_a_row_and_plans_are_kept(command, tmp_path, monkeypatch):
    def solve(scenario, seed=0, **options):
        return 1 / 0 if seed == 1 else heur.solve(scenario, seed=seed, **options)

    monkeypatch.setattr(worker, "solve", solve)
    file, out = sweep_file(tmp_path, '"breakdown.alpha" = [1, 7]', "seeds = 2"), tmp_path / "out"
    ran = command("sweep", file, "--out", out, "--iterations", 100, "--jobs", 1, "--keep-plans")
    assert (ran.code, "1 feasible, 0 not, 3 failed" in ran.out) == (3, True)
    assert "weighted_delay" in ran.out.splitlines()[0] and len(ran.out.splitlines()) > 5
    table = pd.read_csv(out / "results.csv")
    assert "ZeroDivisionError" in table["error"][1]
    assert "alpha" in table["error"][2]
    verdict = heur.check(heur.example("nanjing-shanghai"), heur.read_plan(out / table["plan"][0]))
    assert verdict.figures["weighted_delay"] == pytest.approx(table["weighted_delay"][0])
    assert (out / "results.html").exists()


def test_only_runs_that_are_asked_the_same_are_reused(tmp_path, solved):
    scenario = random_breakdown(2)
    first = heur.sweep(scenario, seeds=2, iterations=50, out=tmp_path)
    with (tmp_path / "runs.jsonl").open("a") as file:
        file.write('{"run": "cut sho')
    wider = heur.sweep(random_breakdown(2), seeds=3, iterations=50, out=tmp_path)
    assert [options.seed for options in solved] == [0, 1, 2]
    pd.testing.assert_frame_equal(wider[:2], first)
    heur.sweep(scenario, seeds=3, iterations=50, out=tmp_path)
    assert len(solved) == 3
    heur.sweep(scenario, iterations=60, out=tmp_path)
    heur.sweep(random_breakdown(2, boarding=9), iterations=50, out=tmp_path)
    heur.sweep(scenario, iterations=50, out=tmp_path, keep_plans=True)
    assert len(solved) == 6


def test_a_folder_that_is_no_sweep_is_left_alone(tmp_path):
    (tmp_path / "results.csv").write_text("mine")
    with pytest.raises(heur.InputError, match="is not a sweep"):
        heur.sweep(random_breakdown(2), out=tmp_path)
    assert (tmp_path / "results.csv").read_text() == "mine"


def test_a_killed_sweep_resumes(tmp_path, solved):
    file, out = sweep_file(tmp_path, "", "seeds = 12\niterations = 3000"), tmp_path / "out"
    with subprocess.Popen(
        [sys.executable, "-m", "heur", "sweep", file, "--out", out, "--jobs", "1"]
    ) as process:
        while len(journal(out)) < 2 and process.poll() is None:
            time.sleep(0.005)
        process.kill()
    finished = journal(out)
    frame = heur.sweep(file, out=out)
    assert 0 < len(solved) == 12 - len(finished)
    assert frame["feasible"].tolist() == [True] * 12
    assert frame["search.seconds"][0] == json.loads(finished[0])["row"]["search.seconds"]


def test_a_worker_unpacks_a_railway_once():
    scenario = random_blockage(1, "tiny")
    first, second = (runs.unpack(runs.pack(scenario.replace(max_changes=most))) for most in (5, 6))
    assert first.railway is second.railway is not scenario.railway
    assert (first.railway, second.max_changes) == (scenario.railway, 6)


def test_a_run_that_kills_its_worker_takes_no_other_with_it(monkeypatch):
    def work(number, *_):
        return os._exit(1) if number == 1 else (number, runs.Outcome({"feasible": True}))

    monkeypatch.setattr(dispatch, "_work", work)
    frame = heur.sweep(random_breakdown(2), seeds=4, jobs=2)
    assert frame["error"].tolist() == ["", dispatch.DEATH, "", ""]


def test_a_dask_cluster_outlives_a_killed_worker(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    scenario, in_parallel = random_breakdown(2), dispatch._in_parallel
    expected = heur.sweep(scenario, VARY, seeds=2, iterations=300)
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    with distributed.LocalCluster(2, 1, **local) as cluster, distributed.Client(cluster) as client:
        victims = list(client.run(os.getpid).values())[:1]

        def with_a_kill(*arguments):
            for outcome in in_parallel(*arguments):
                yield outcome
                if victims:
                    os.kill(victims.pop(), signal.SIGKILL)

        monkeypatch.setattr(dispatch, "_in_parallel", with_a_kill)
        keys = {"seeds": 2, "iterations": 300, "out": tmp_path / "out", "keep_plans": True}
        frame = heur.sweep(scenario, VARY, cluster=cluster.scheduler_address, **keys)
    assert not victims
    pd.testing.assert_frame_equal(figures(frame).drop(columns="plan"), figures(expected))
    assert all((tmp_path / "out" / plan / "timetable.csv").exists() for plan in frame["plan"])


def test_a_lost_scheduler_ends_the_sweep_and_loses_no_run(tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed", reason="needs the extra 'cluster'")
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": tmp_path / "dask"}
    in_parallel = dispatch._in_parallel
    with distributed.LocalCluster(1, 1, processes=False, protocol="tcp", **local) as cluster:

        def with_a_loss(*arguments):
            for outcome in in_parallel(*arguments):
                yield outcome
                cluster.close()

        monkeypatch.setattr(dispatch, "_in_parallel", with_a_loss)
        keys = {"seeds": 50, "iterations": 300, "out": tmp_path / "out"}
        with pytest.raises(heur.InputError, match="the connection is lost"):
            heur.sweep(random_breakdown(2), cluster=cluster.scheduler_address, **keys)
    assert 0 < len(pd.read_csv(tmp_path / "out" / "results.csv")) == len(journal(tmp_path / "out"))


def test_a_book_has_a_checked_plan_for_each_section(command, tmp_path):
    railway, out = random_blockage(3, features=()).railway, tmp_path / "book"
    heur.write_railway(railway, tmp_path / "railway")
    options = ["--at", "8:00", "--minutes", 20, "--iterations", 50, "--jobs", 1, "--no-report"]
    assert command("contingency", tmp_path / "railway", "--out", out, *options).code == 0
    book = pd.read_csv(out / "book.csv", dtype={"from": str, "to": str})
    cases = sorted(zip(book["from"], book["to"], book["tracks_left"]))
    places = pd.read_csv(out / "places.csv", dtype={"from": str, "to": str})
    sections = list(zip(places["from"], places["to"]))
    assert set(map(frozenset, sections)) == set(map(frozenset, railway.sections))
    assert cases == sorted((*section, tracks) for section in sections for tracks in (0, 1))
    assert places["expected"].is_monotonic_decreasing and places["share"].sum() == pytest.approx(1, abs=1e-3)
    first = book[(book["from"] == sections[0][0]) & (book["to"] == sections[0][1])]
    assert places["mean"][0] == pytest.approx(first["passengers.lost_minutes"].mean(), abs=0.01)
    assert book["passengers.lost_minutes"][book["feasible"]].is_monotonic_decreasing
    for row in book.itertuples():
        verdict = heur.check(
            heur.read_scenario(out / row.plan / "scenario.toml"), heur.read_plan(out / row.plan)
        )
        assert (verdict.feasible, verdict.figures["cost"]) == (row.feasible, row.cost)
    assert (out / "index.html").exists()
    scenario = heur.read_scenario(out / book["plan"][0] / "scenario.toml")
    assert (scenario.max_delay, scenario.costs.order) == (60, 25)


def test_a_book_with_no_price_on_lost_time_ranks_by_cost():
    railway = random_blockage(3, features=()).railway
    book = heur.contingency(railway, at=["8:00"], minutes=20, iterations=50, jobs=1, lost_time=0)
    assert book["cost"][book["feasible"]].nunique() > 1
    assert book["cost"][book["feasible"]].is_monotonic_decreasing


def test_a_rerun_keeps_what_a_user_has_put_in_a_sweep(tmp_path):
    scenario, plan = random_breakdown(2), tmp_path / "plans" / "run-0001"
    heur.sweep(scenario, iterations=10, out=tmp_path, keep_plans=True)
    mine = [plan / "scenario.toml", plan / "notes.txt", tmp_path / "index.html"]
    for file in mine:
        file.write_text("mine")
    heur.sweep(scenario, iterations=20, out=tmp_path, keep_plans=True)
    assert [file.read_text() for file in mine] == ["mine"] * 3
    for edited in (plan / "timetable.csv", tmp_path / "results.csv"):
        edited.write_text("mine")
        with pytest.raises(heur.InputError, match=f"{edited.name}: has been changed"):
            heur.sweep(scenario, iterations=30, out=tmp_path, keep_plans=True)
        assert (edited.read_text(), len(journal(tmp_path))) == ("mine", 2)


def test_a_book_keeps_what_a_user_has_put_in_its_railway(tmp_path):
    keys = {"at": ["08:00"], "tracks_left": [0], "iterations": 5, "reports": False, "out": tmp_path}
    first, second = (random_blockage(seed, "tiny", ()).railway for seed in (1, 2))
    heur.contingency(first, **keys)
    (tmp_path / "railway" / "notes.txt").write_text("mine")
    heur.contingency(second, **keys)
    assert heur.read_railway(tmp_path / "railway").trains == second.trains
    assert (tmp_path / "railway" / "notes.txt").read_text() == "mine"


def test_a_later_key_in_use_changes_the_fingerprint():
    scenario = random_blockage(1, "tiny")
    keys = [{}, {"max_delay": 0}, {"max_delay": 5}, {"costs": scenario.costs.model_dump() | {"order": 3}}]
    marks = [fingerprint(scenario.replace(**one), runs.Options(), runs.Outputs()) for one in keys]
    assert marks[0] == marks[1] and len(set(marks)) == 3


@pytest.mark.parametrize(("handle", "ended"), [(7, True), (None, False)])
def test_on_windows_a_worker_waits_on_its_parents_handle(handle, ended, monkeypatch):
    system = Mock(**{"OpenProcess.return_value": handle, "WaitForSingleObject.return_value": 0})
    monkeypatch.setattr(dispatch.ctypes, "WinDLL", lambda _: system, raising=False)
    assert dispatch._outlive_on_windows(1234) is ended
    assert (system.OpenProcess.call_args.args[2], system.WaitForSingleObject.called) == (1234, ended)
