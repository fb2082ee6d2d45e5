import json
import random
import runpy
import sys
from pathlib import Path

import pandas as pd
import pytest

import heur
from heur.studies.fronts.geometry import hypervolume, nondominated, supported, thinned
from instances.synthetic.blockages import random_blockage
from instances.synthetic.breakdown import random_breakdown

SCRIPTS = Path(__file__).resolve().parents[3] / "scripts"


def test_geometry_by_hand():
    points = [(0, 10), (4, 8), (5, 2), (10, 0)]
    assert nondominated([*points, (5, 3)]).tolist() == [True] * 4 + [False]
    assert supported(points) == [True, False, True, True]
    assert hypervolume(points, (11, 11)) == 4 * 1 + 1 * 3 + 5 * 9 + 1 * 11
    assert thinned(points, 3, [0] * 4) == [0, 2, 3]
    assert 1 in thinned(points, 3, [0, 1, 0, 0])
    corners = [(0, 0, 9), (0, 9, 0), (9, 0, 0)]
    assert [supported([*corners, (n, n, n)])[-1] for n in (2, 3, 4)] == [True, True, False]


@pytest.mark.parametrize(
    ("kind", "seed"), [("blockage", 0), ("blockage", 15), ("breakdown", 0), ("breakdown", 6)]
)
def test_a_small_front_is_the_exact_one(kind, seed, monkeypatch):
    pytest.importorskip("highspy")
    monkeypatch.syspath_prepend(SCRIPTS)
    from benchmarks.fronts import SMALL, share_of

    make, exact_front = SMALL[kind]
    scenario = make(seed)
    exact, front = exact_front(scenario), heur.pareto(scenario, iterations=40_000)
    assert len(exact) > 1
    assert 0.99 <= share_of(front.values(), exact) <= 1 + 1e-6
    assert nondominated(front.values()).all()


def test_a_seed_repeats_and_the_callers_chance_is_left_alone():
    scenario, state = random_blockage(3, features=()), random.getstate()
    first, second = (heur.pareto(scenario, iterations=3000) for _ in "12")
    assert random.getstate() == state
    assert first.values() == second.values() != []


def test_a_front_of_plans_that_hold_trains():
    scenario = heur.example("intercity").replace(now="07:00", max_delay=10, borrow_limit=None)
    front = heur.pareto(scenario, iterations=1500)
    assert list(front.frame())[2:5] == ["recovery_minutes", "peak_changes", "cost"]
    assert all(heur.check(scenario, point.plan).feasible for point in front.points)
    assert any(point.verdict.figures["held_trains"] for point in front.points)


def test_a_price_on_lost_time_gives_the_front_of_lost_minutes(tmp_path):
    scenario = heur.example("intercity/all-day").replace(max_delay=10, costs={"lost_time": 0.1, "denied": 0})
    heur.pareto(scenario, iterations=1100).write(tmp_path / "front")
    table = pd.read_csv(tmp_path / "front" / "front.csv")
    assert len(table) > 1
    assert (table["operator_cost"].diff()[1:] > 0).all()
    assert (table["lost_minutes"].diff()[1:] < 0).all()
    for row in table.itertuples():
        verdict = heur.check(scenario, heur.read_plan(tmp_path / "front" / row.plan))
        assert verdict.feasible
        assert verdict.figures["cost"] == pytest.approx(row.operator_cost + 0.1 * row.lost_minutes, abs=0.02)
        summary = json.loads((tmp_path / "front" / row.plan / "summary.json").read_text())
        assert summary["passengers"]["lost_minutes"] == pytest.approx(row.lost_minutes)


def test_either_front_of_a_blockage_can_be_asked_for(command):
    ran = command("pareto", "example:intercity", "--lost-minutes", "--iterations", 50, "--points", 1)
    assert (ran.code, "operator_cost" in ran.out, "Points: 1," in ran.out) == (0, True, True)
    priced = heur.example("intercity").replace(costs={"lost_time": 0.1})
    front = heur.pareto(priced, iterations=200, lost_minutes=False)
    assert front.points
    assert front.objectives[0].key == "recovery_minutes"


def test_the_scenarios_own_limits_hold_and_points_can_be_few():
    scenario = random_breakdown(0, save_at_least=1)
    front = heur.pareto(scenario, iterations=5000, points=2)
    assert len(front) == 2
    assert all(heur.check(scenario, point.plan).feasible for point in front.points)
    assert front.frame()["saved"].min() >= 1


def test_the_command_writes_checked_plans_and_replaces_only_its_own(command, tmp_path):
    out, scenario = tmp_path / "front", heur.example("nanjing-shanghai")
    older = heur.pareto(scenario, iterations=40_000, points=5)
    older.write(out)
    assert (out / "point-05").is_dir()
    (out / "notes.txt").write_text("mine")
    ran = command("pareto", "example:nanjing-shanghai", "--out", out, "--iterations", 20_000, "--points", 3)
    assert ran.code == 0
    table = pd.read_csv(out / "front.csv")
    assert table["saved"].is_monotonic_increasing
    assert table["weighted_delay"].is_monotonic_increasing
    for row in table.itertuples():
        verdict = heur.check(scenario, heur.read_plan(out / row.plan))
        assert verdict.feasible
        assert verdict.figures["weighted_delay"] == pytest.approx(row.weighted_delay)
        assert json.loads((out / row.plan / "summary.json").read_text())["saved"] == row.saved
    names = {"front.csv", "front.html", "notes.txt", "point-01", "point-02", "point-03"}
    assert {path.name for path in out.glob("[!.]*")} == names


def test_bad_input_is_refused(command, tmp_path):
    (tmp_path / "thesis.txt").write_text("mine")
    for arguments, cause in [
        (["example:mesa"], "a shortage has one objective"),
        (["example:five-trains", "--out", tmp_path], "exists and is not a front"),
        (["example:five-trains", "--lost-minutes"], "needs a blockage"),
        (["example:five-trains", "--points", 0], "points must be"),
    ]:
        ran = command("pareto", *arguments)
        assert (ran.code, cause in ran.err) == (2, True)


def test_table_one_has_a_smoother_third_plan(monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", ["reproduce-cadarso", "--moves", "1500"])
    runpy.run_path(str(SCRIPTS / "reproduce-cadarso"))["main"]()
    rows = [line.split("|")[1:-1] for line in capsys.readouterr().out.splitlines()[2:5]]
    assert [row[0].strip() for row in rows] == ["Uncontrolled", "Controlled", "Controlled and smooth"]
    assert int(rows[2][-2]) <= 0.75 * int(rows[1][-2])
