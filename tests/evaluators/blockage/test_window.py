"""Where `recover_by` is left out, the window is 3 hours past the trouble, or as long as a plan needs."""

from dataclasses import replace

import pytest

import heur
from evaluators.blockage.checker.window import window_needed
from heur.blockage.simple_rule import simple_plan_of
from instances.clock import format_time, parse_time
from instances.plan import planned_day
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import line, shuttle
from tests.evaluators.blockage.chance_plans import wander
from tests.evaluators.blockage.shuttle import blockage, run

LIMIT = {"limit": "arrivals", "station": "B", "start": "08:00", "end": "08:40", "most": 1}
CLOSURE = {"blockage": blockage("07:30", "07:40")}


def open_ended(**keys):
    return shuttle.scenario(recover_by=None, **keys)


@pytest.mark.parametrize(
    ("keys", "end"),
    [
        (CLOSURE, "10:40"),
        ({"forbid": [{"train": "1"}]}, "11:13"),
        ({"pin": [{"train": "3", "to": "B", "composition": "a+a"}]}, "12:04"),
        ({"pin": [{"from": "A", "to": "B", "departure": "09:30", "composition": "a"}]}, "12:30"),
        ({"limits": [LIMIT]}, "11:40"),
        (CLOSURE | {"forbid": [{"train": "1"}], "limits": [LIMIT]}, "10:40"),
        (CLOSURE | {"pin": [{"from": "A", "to": "B", "departure": "11:00", "composition": "a"}]}, "14:00"),
    ],
)
def test_the_default_end(keys, end):
    assert format_time(open_ended(**keys).recover_by) == end


def test_until_moves_only_an_end_that_was_left_out():
    scenario, stated = open_ended(**CLOSURE), shuttle.scenario(**CLOSURE)
    longer = scenario.until(parse_time("12:00"))
    assert (scenario.recover_by, longer.recover_by, longer.window_may_grow) == (640, 720, True)
    assert longer.until(0) == scenario and scenario.until(600) is scenario
    assert not stated.window_may_grow and stated.until(720) is stated


def test_a_plan_is_judged_in_the_shortest_window_that_holds_its_changes():
    scenario = open_ended(**CLOSURE)
    early, late = (shuttle.plan(scenario, added_runs=(run("AB", time),)) for time in ("10:39", "11:15"))
    assert "recover_by" not in heur.check(scenario, early).figures
    assert (window_needed(scenario, early), window_needed(scenario, late)) == (640, 676)
    verdict = heur.check(scenario, late)
    assert verdict.feasible and verdict.summary()["recover_by"] == "11:16"
    assert any("past 10:40, so the window runs to 11:16" in warning for warning in verdict.warnings)
    assert verdict.figures["cost"] == heur.check(scenario.replace(recover_by="11:16"), late).figures["cost"]
    assert not heur.check(scenario.replace(recover_by="10:40"), late).feasible
    for plan in (early, late):
        assert heur.check(scenario.until(800), plan) == heur.check(scenario, plan)


def test_the_batch_evaluator_gives_each_plan_its_own_window():
    grown = 0
    for seed in range(6):
        scenario = random_blockage(seed, "small", ["holding", "coupling"]).replace(recover_by=None)
        longer = scenario.until(scenario.recover_by + 600)
        _, plans, verdicts = zip(*wander(longer, 50, seed))
        scores = heur.evaluate(scenario, plans)
        assert list(scores.feasible) == [verdict.feasible for verdict in verdicts]
        costs = [verdict.figures.get("cost", float("nan")) for verdict in verdicts]
        assert list(scores["cost"]) == pytest.approx(costs, abs=0.006, nan_ok=True)
        grown += sum("recover_by" in verdict.figures for verdict in verdicts)
    assert grown > 10


def stranded():
    """e1 is cancelled, and its unit was to form w1 at 14:00. Nothing may go to Elm before noon."""
    railway = line.railway(e2=None, w9=None, w1="14:00")
    limit = {"limit": "arrivals", "station": "E", "start": "07:00", "end": "12:00", "most": 0}
    return heur.make_scenario(railway, blockage=line.blocked("08:00", "08:30"), limits=[limit])


def test_the_simple_rule_takes_a_longer_window_where_it_needs_one(tmp_path):
    scenario = stranded()
    plan = simple_plan_of(scenario)
    result = heur.Result(scenario, plan, heur.check(scenario, plan))
    assert result.feasible and window_needed(scenario, plan) > scenario.recover_by
    short = scenario.replace(recover_by="11:30")
    assert not heur.check(short, simple_plan_of(short)).feasible
    assert result.orders[-1].time >= scenario.recover_by
    result.write(tmp_path / "plan")
    result.write_report(tmp_path / "report.html")
    assert "so the window runs to" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert heur.check(scenario, heur.read_plan(tmp_path / "plan")) == result.verdict
    assert heur.replan(scenario, replace(plan, now=scenario.now), now="09:00", iterations=50).feasible


def test_solve_and_replan_take_a_longer_window_where_they_need_one():
    scenario = stranded()
    result = heur.solve(scenario, iterations=300)
    assert result.feasible and result.scenario is scenario and not result.plan.borrowed
    assert result.statistics.history[-1].feasible
    assert result.verdict == heur.check(scenario, result.plan)
    # Carrying on with the planned day leaves the unit missing, so the search must find the window itself.
    no_runs = [{"from": station, "start": "07:00", "end": "12:00"} for station in scenario.depots]
    again = heur.replan(
        scenario.replace(limits=None, forbid=no_runs),
        planned_day(scenario.railway),
        now="08:00",
        iterations=300,
    )
    assert again.feasible and window_needed(scenario, again.plan) > scenario.recover_by


@pytest.mark.parametrize("cold", [False, True])
def test_the_exact_model_takes_the_longer_window_too(cold):
    pytest.importorskip("highspy")
    # A run that could leave Aston in the window could also wait on its way until noon.
    limit = {"limit": "departures", "station": "A", "start": "07:00", "end": "12:00", "most": 0}
    scenario = stranded().replace(limits=[limit])
    plan = simple_plan_of(scenario)
    result = heur.solve_exact(scenario, start_from=None if cold else plan, cold=cold, time_limit=30)
    assert result.feasible and result.limit.value <= result.value
    assert "The bound is for recover_by" in result.limit.note
