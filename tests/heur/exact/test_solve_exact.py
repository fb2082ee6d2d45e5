import json
import os
import sys
import xml.etree.ElementTree as xml

import pytest

import heur
from evaluators.blockage.milp.model import BlockageModel
from evaluators.milp import highs
from heur.blockage import exact
from instances.plan import planned_day
from instances.synthetic.blockages import random_blockage
from instances.synthetic.breakdown import random_breakdown
from tests.evaluators.blockage import shuttle
from tests.evaluators.breakdown.tiny import breakdown as tiny_breakdown
from tests.evaluators.shortage.tiny import shortage as tiny_shortage

highspy = pytest.importorskip("highspy")


def closure(**keys):
    return shuttle.scenario(
        blockage=shuttle.blockage("08:00", "08:15"), now="08:00", recover_by="08:30", **keys
    )


SCENARIOS = {
    "cost": closure,
    "served": lambda: heur.example("mesa"),
    "weighted_delay": lambda: random_breakdown(3, trains=6, alpha=1),
}


@pytest.mark.parametrize("measure", SCENARIOS)
def test_warm_and_cold_prove_one_optimum(measure):
    scenario = SCENARIOS[measure]()
    cold, warm = heur.solve_exact(scenario, cold=True), heur.solve_exact(scenario)
    assert cold.status == warm.status == "optimal"
    assert cold.value == warm.value == cold.bound == cold.summary[measure]
    assert cold.gap == 0 and cold.summary["bound_on"] == measure


def test_the_papers_optimum_for_mesa():
    assert heur.solve_exact(heur.example("mesa"), cold=True).value == pytest.approx(8091.16, abs=0.011)


@pytest.mark.parametrize("suffix", [".mps", ".lp"])
@pytest.mark.parametrize("measure", SCENARIOS)
def test_highs_takes_the_written_start_at_the_checkers_value(measure, suffix, tmp_path):
    scenario = SCENARIOS[measure]()
    start = heur.solve(scenario, method="greedy")
    result = heur.solve_exact(
        scenario, start_from=start.plan, time_limit=0.01, write_model=tmp_path / f"m{suffix}"
    )
    model, values, for_gurobi, for_cplex = result.model_files
    solver = highspy.Highs()
    solver.silent()
    assert solver.readModel(str(model)) == solver.readSolution(str(values), 0) == highspy.HighsStatus.kOk
    solver.setOptionValue("mip_max_nodes", 0)
    solver.setOptionValue("presolve", "off")
    solver.run()
    # With no node allowed, the only solution that HiGHS can hold is the start, and only if it is feasible.
    info, names = solver.getInfo(), solver.getLp().col_names_
    written = {name: float(value) for name, value in map(str.split, for_gurobi.read_text().splitlines())}
    assert info.primal_solution_status == highspy.kSolutionStatusFeasible
    assert dict(zip(names, solver.getSolution().col_value)) == pytest.approx(written)
    assert abs(info.objective_function_value) == pytest.approx(start.value, abs=0.006)
    listed = [f"{v.get('name')} {v.get('value')}" for v in xml.parse(for_cplex).iter("variable")]
    assert listed == for_gurobi.read_text().splitlines() == values.read_text().splitlines()[1:]


def test_a_cold_model_has_no_start_files(tmp_path):
    result = heur.solve_exact(closure(), cold=True, write_model=tmp_path / "m.lp")
    assert list(result.model_files) == list(tmp_path.iterdir()) == [tmp_path / "m.lp"]


def test_of_a_large_model_the_part_near_the_start_is_written_and_named(monkeypatch, tmp_path):
    scenario = closure(max_delay=10)
    whole = heur.solve_exact(scenario, write_model=tmp_path / "whole.mps")
    monkeypatch.setattr(exact, "LARGE", 0)
    part = heur.solve_exact(scenario, write_model=tmp_path / "part.mps")
    assert part.model_files[0].stat().st_size < whole.model_files[0].stat().st_size
    assert "bound_note" not in whole.summary and "over 0 minutes later" in part.summary["bound_note"]
    assert (part.status, part.value) == (whole.status, whole.value) == ("optimal", whole.bound)


def test_the_horizon_grows_until_the_best_plan_lies_within_it(monkeypatch):
    keys = {"blockage": shuttle.blockage("08:04", "09:00"), "now": "08:03", "recover_by": "08:21"}
    scenario = shuttle.scenario(**keys, added_runs=False, max_delay=120)
    best = heur.solve_exact(scenario, cold=True)
    monkeypatch.setattr(exact, "MARGIN", 200)
    far = heur.solve_exact(scenario, cold=True)
    assert (best.status, best.value) == (far.status, far.value) == ("optimal", best.bound)
    assert best.summary["delay_minutes"] > 50


def test_with_no_time_the_start_comes_back_with_a_bound():
    start = heur.solve(closure(), method="greedy")
    result = heur.solve_exact(closure(), start_from=start.plan, time_limit=1e-4)
    assert result.plan == start.plan and result.status == "feasible"
    assert float("-inf") < result.bound < result.value


def test_a_start_that_breaks_a_rule_is_mended():
    scenario = closure()
    assert heur.solve_exact(scenario, start_from=planned_day(scenario.railway)).status == "optimal"


def test_with_no_plan_found_it_says_so_and_gives_the_bound():
    result = heur.solve_exact(closure(), cold=True, time_limit=1e-4)
    assert (result.status, result.feasible, result.gap) == ("no_plan", False, None)
    assert "no plan that obeys the rules was found" in str(result) and "cost is at least" in str(result)
    assert result.summary["bound"] <= heur.solve_exact(closure(), cold=True).value


@pytest.mark.parametrize("keys", [{"keep_lines": ["L"]}, {"max_changes": 0}])
def test_a_scenario_with_no_plan_is_proven_so(keys):
    result = heur.solve_exact(closure(**keys), cold=True)
    assert result.status == "infeasible" and result.summary["bound"] is None
    assert "no plan can obey the rules" in str(result)


def test_a_large_model_gives_the_same_from_its_own_process(monkeypatch):
    here = heur.solve_exact(closure(), cold=True)
    monkeypatch.setattr(highs, "LARGE", 0)
    apart = heur.solve_exact(closure(), cold=True)
    assert (apart.status, apart.value) == ("optimal", here.value)


def test_highs_may_have_run_with_more_threads():
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("threads", 2)
    solver.maximize(solver.addIntegral(ub=3))
    assert heur.solve_exact(closure(), cold=True).status == "optimal"


def test_bounds_need_no_solver_and_the_models_name_their_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "highspy", None)
    for scenario in (closure(), tiny_shortage(0), tiny_breakdown(0)):
        assert abs(heur.bound(scenario).value) < float("inf")
    with pytest.raises(heur.InputError, match="extra 'exact'"):
        heur.solve_exact(closure())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"time_limit": 0}, "above 0"),
        ({"time_limit": float("nan")}, "above 0"),
        ({"write_model": "model.txt"}, r"must end in \.mps or \.lp"),
        ({"start_from": "plan"}, "must be a Plan"),
        ({"start_from": heur.Plan(()), "cold": True}, "takes no plan"),
    ],
)
def test_bad_options(options, cause):
    with pytest.raises(heur.InputError, match=cause):
        heur.solve_exact(closure(), **options)


def test_what_cannot_be_bounded_is_refused():
    with pytest.raises(heur.InputError, match="for this scenario"):
        heur.bound(closure(), heur.solve_exact(closure(max_changes=9), cold=True))
    with pytest.raises(heur.InputError, match="settle"):
        heur.bound(random_blockage(1, "tiny", ()).replace(passengers="logit", travel={"settle": True}))


def test_the_commands(command, tmp_path):
    ran = command(
        "exact",
        "example:mesa",
        "--cold",
        "--no-report",
        "--out",
        tmp_path / "plan",
        "--write-model",
        tmp_path / "m.mps",
    )
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text())
    assert ran.code == 0 and "optimal" in ran.out and "m.mps" in ran.out
    assert (summary["status"], summary["bound"]) == ("optimal", summary["served"])
    assert command("check", "example:mesa", tmp_path / "plan").code == 0
    assert command("exact", "example:mesa", "--cold", "--time-limit", "0.0001").code == 1
    assert command("exact", "example:mesa", "--cold", "--start-from", tmp_path / "plan").code == 2
    assert "Gap: 0.38%" in command("solve", "example:mesa", "--bound", "--iterations", 200).out
    bounded = json.loads(command("solve", "example:mesa", "--bound", "--iterations", 200, "--json").out)
    assert bounded["bound"] >= summary["served"] and bounded["gap"] < 0.01


def test_with_lost_minutes_priced_the_bound_is_under_the_whole_cost_and_proves_nothing():
    plain = random_blockage(1, "tiny", ["holding", "caught"])
    scenario = plain.replace(costs={**plain.costs.model_dump(), "lost_time": 0.1}, buses=[{"count": 1}])
    start = heur.solve(scenario, iterations=200)
    result = heur.solve_exact(scenario, start_from=start.plan)
    assert result.status == "feasible" and result.value <= start.value
    assert result.summary["bound_on"] == heur.bound(scenario).measure == "cost"
    assert result.bound == pytest.approx(heur.solve_exact(plain, cold=True).value, abs=0.02)
    assert "minutes that passengers lose" in str(result) and result.summary["bound_note"]


@pytest.mark.parametrize(("value", "said"), [(80, "Gap: 20.00%"), (-445, "too far")])
def test_a_gap_that_tells_nothing_is_not_printed(value, said):
    text = str(heur.Bound("cost", value, False, reached=100))
    assert said in text and ("%" in text) == ("%" in said)


@pytest.mark.parametrize(
    "name",
    [
        *("madrid-c5/closure", "madrid-c5/closure-smooth", "madrid-c5/single-track"),
        *("shuttle/wait", "shuttle/set-back"),
    ],
)
def test_the_model_prices_the_reference_plans(name, case, cases):
    folder, plan = name.split("/")
    assert_is_a_solution(case(name), heur.read_plan(cases / folder / "plans" / plan))


@pytest.mark.parametrize("task", ["real-0121", "real-0212", "loop-0215", "compound-0120"])
def test_the_model_prices_the_optima_of_groningen(task, cases):
    if not (folder := cases.parent / "groningen" / task).exists():
        pytest.skip(f"HEUR_DATA has no groningen/{task}")
    assert_is_a_solution(heur.read_scenario(folder / "scenario.toml"), heur.read_plan(folder / "optimum"))


def assert_is_a_solution(scenario, plan):
    model = BlockageModel(scenario)
    x = highs.completed(model.program, model.decisions(plan), 60)
    assert model.program.value(x) == pytest.approx(heur.check(scenario, plan).figures["cost"])


@pytest.mark.skipif("HEUR_SLOW" not in os.environ, reason="takes a minute; set HEUR_SLOW to run it")
@pytest.mark.parametrize(
    ("name", "optimum"), [("madrid-c5/closure", 18134), ("madrid-c5/evening-closure", 22672)]
)
def test_the_proven_optima(name, optimum, case):
    result = heur.solve_exact(case(name), time_limit=600)
    assert (result.status, result.value) == ("optimal", optimum)
