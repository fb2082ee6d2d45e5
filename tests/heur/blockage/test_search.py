import json
import os
import signal
import subprocess
import sys
from random import Random

import numpy as np
import pytest

import heur
from heur.blockage.search.moves import MOVES
from heur.blockage.search.rounds import BlockageSearch
from instances.plan import planned_day
from instances.synthetic.blockages import random_blockage
from instances.synthetic.railways import SIZES, random_railway


def holding_features(seed):
    chance = Random(seed)
    others = ("late", "single", "single_track", "coupling", "spares", "max_changes", "keep_lines", "limits")
    return ("holding", "caught", *(name for name in others if chance.random() < 0.4))


@pytest.fixture(scope="module")
def madrid():
    return heur.example("madrid")


@pytest.mark.parametrize("seed", range(40))
def test_the_search_and_the_checker_agree_on_the_plan_found(seed):
    result = heur.solve(random_blockage(seed), iterations=300, seed=seed)
    last = result.statistics.history[-1]
    assert result.feasible
    assert last.feasible
    assert last.value == pytest.approx(result.value, abs=0.02)


def test_tabu_beats_greedy_and_the_simple_rule_with_every_move(madrid):
    greedy, tabu = heur.solve(madrid, method="greedy"), heur.solve(madrid, method="tabu", iterations=8000)
    assert greedy.feasible
    assert tabu.feasible
    assert tabu.value < min(greedy.value, tabu.baseline.figures["cost"])
    assert {name for name, (tried, _) in tabu.statistics.moves.items() if tried} >= {
        move.name for move in MOVES if not move.descent
    } - {"mend", "reinstate"}


def test_holding_trains_makes_the_plan_cheaper(madrid):
    cut, held = (heur.solve(madrid.replace(max_delay=most), iterations=4000) for most in (0, 10))
    assert held.feasible
    assert held.value < cut.value
    assert held.verdict.figures["cancelled_legs"] < cut.verdict.figures["cancelled_legs"]
    assert all(held.statistics.moves[name][1] for name in ("hold", "reinstate"))


def test_a_prohibitive_price_that_is_not_paid_leaves_the_search_as_it_is(madrid):
    def cost(price):
        scenario = madrid.replace(costs={"off_balance": price, "borrow": price})
        return sum(heur.solve(scenario, iterations=2000, seed=seed).value for seed in range(4))

    assert cost(1e8) < 1.15 * cost(5000)


def test_a_seed_repeats_under_an_iteration_limit(madrid):
    plans = [heur.solve(madrid, iterations=500, seed=seed).plan for seed in (3, 3, 4)]
    assert plans[0] == plans[1] != plans[2]


def test_a_start_plan_is_never_made_worse(madrid):
    good = heur.solve(madrid, iterations=3000)
    for method in ("greedy", "tabu"):
        assert (
            heur.solve(madrid, method=method, iterations=20, seed=9, start_from=good.plan).value <= good.value
        )


def test_a_start_plan_that_breaks_rules_is_mended(madrid):
    other = heur.solve(heur.example("madrid/closure"), method="greedy").plan
    assert not heur.check(madrid, other).feasible
    assert heur.solve(madrid, iterations=200, start_from=other).feasible


@pytest.mark.parametrize("seed", range(4))
def test_caught_trains_are_sent_on_from_a_junction_with_no_room(seed):
    # Lines cross at S15, which holds four units, and the trains bound for it cannot be cancelled.
    railway = random_railway(0, SIZES["madrid"]._replace(lines=10), ("coupling", "spares"))
    blockage = {"from": "S15", "to": "S16", "start": "08:00", "end": "09:30", "tracks_left": 1}
    scenario = heur.make_scenario(railway, blockage=[blockage], recover_by="12:00")
    assert heur.solve(scenario, iterations=200, seed=seed).feasible


def test_progress_is_told_of_each_better_plan(madrid):
    told = []
    result = heur.solve(madrid, iterations=800, progress=told.append)
    values = [news.value for news in told if news.feasible]
    assert len(values) > 1
    assert values == sorted(values, reverse=True)
    assert values[-1] == pytest.approx(result.value, abs=0.02)


def test_ctrl_c_gives_the_best_plan_so_far(madrid):
    told = []

    def interrupt(news):
        told.append(news)
        if len(told) == 3:
            signal.raise_signal(signal.SIGINT)

    result = heur.solve(madrid, time_limit=600, progress=interrupt)
    assert result.statistics.interrupted
    assert result.feasible
    assert result.value == pytest.approx(told[-1].value, abs=0.02)
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_where_no_plan_exists_the_least_bad_comes_with_its_reasons(madrid):
    closed = heur.example("madrid/closure")
    result = heur.solve(closed.replace(keep_lines=list(madrid.railway.lines)), iterations=200)
    assert not result.feasible
    assert {violation.rule for violation in result.verdict.violations} == {"closure"}


def test_an_undisrupted_day_is_left_alone(madrid):
    result = heur.solve(heur.make_scenario(madrid.railway))
    assert (result.feasible, result.value, result.orders, result.statistics.iterations) == (True, 0, (), 0)


@pytest.mark.parametrize(
    "option", [{"time_limit": 0}, {"iterations": -1}, {"seed": 0.5}, {"method": "taboo"}]
)
def test_a_bad_option_is_refused(madrid, option):
    with pytest.raises(heur.InputError, match=r"time limit|iterations|seed|no method"):
        heur.solve(madrid, **option)


def test_the_command_writes_a_plan_that_check_accepts(command, tmp_path):
    solved = command(
        "solve", "example:madrid", "--iterations", 200, "--out", tmp_path / "plan", "--no-report"
    )
    checked = command("check", "example:madrid", tmp_path / "plan", "--json")
    assert (solved.code, checked.code) == (0, 0)
    assert "Gain over cancelling" in solved.out
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text(encoding="utf-8"))
    assert json.loads(checked.out)["parts"] == summary["parts"]
    assert command("check", "example:madrid").code == 1


def test_help_loads_no_heavy_package():
    heavy = ("numba", "numpy", "pandas", "pydantic", "plotly", "networkx")
    code = f"import sys, heur.cli; print([name for name in {heavy} if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout.strip() == "[]"


@pytest.mark.skipif(np.__version__.startswith("1."), reason="numpy 1 adds int and uint64 to a float")
def test_the_kernels_run_as_plain_python_to_the_same_cost():
    code = (
        "import heur; from instances.synthetic.blockages import random_blockage, random_features\n"
        "result = heur.solve(random_blockage(7), iterations=40)\n"
        "print(result.feasible, round(result.value - result.statistics.history[-1].value, 1) == 0)"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    ran = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert ran.stdout.split() == ["True", "True"], ran.stderr


@pytest.mark.parametrize("seed", range(40))
def test_the_search_finds_a_plan_and_agrees_with_the_checker_where_trains_are_held(seed):
    result = heur.solve(random_blockage(seed, "small", holding_features(seed)), iterations=300, seed=seed)
    last = result.statistics.history[-1]
    assert result.feasible, result.verdict.violations
    assert last.feasible
    assert last.value == pytest.approx(result.value, abs=0.02)


def test_the_first_plan_is_returned_if_the_checker_refuses_the_last(madrid, monkeypatch):
    search = BlockageSearch(madrid, 0)
    first = search.plan(search.greedy())
    monkeypatch.setattr(BlockageSearch, "finalists", lambda *_: [planned_day(madrid.railway)])
    result = heur.solve(madrid, iterations=500)
    assert result.feasible
    assert result.plan == first
