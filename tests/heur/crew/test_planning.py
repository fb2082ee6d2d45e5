"""Trains and drivers in one answer."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

import heur
from evaluators.crew.checker import PARTS
from heur.crew.judging import with_drivers_found
from instances.synthetic.blockages import random_blockage
from instances.synthetic.shifts import with_shifts
from tests.heur.crew import line

LATE = {"driver": [{"shift": 3, "start": "09:00", "end": "10:04"}]}
CLOSURE = {"blockage": [{"from": "B", "to": "C", "start": "08:25", "end": "08:55"}]}


def solved(scenario, **options):
    result = heur.solve(scenario, iterations=400, **options)
    checked = heur.check(scenario, result.plan)
    assert (result.verdict.violations, result.verdict.figures) == (checked.violations, checked.figures)
    return result


def test_a_standby_takes_the_work_of_a_sick_driver():
    result = solved(line.scenario(driver=[{"shift": 1, "start": "07:00"}], standby=[{"base": "A"}]))
    assert (result.feasible, result.value) == (True, 200)
    assert line.work(result.plan, "extra1") == ["drive n0 AC", "drive s1 CA", "drive n2 AC", "drive s3 CA"]
    sheets = {sheet.title: [e.orders[0].text for e in sheet.entries] for sheet in result.sheets.by("driver")}
    assert sheets["Shift 1"] == ["Shift 1: take no train, and stay at A."]
    assert sheets["Shift extra1"][1] == "Shift extra1: leave n0 at C 08:20, and take s1 at 08:30 to A."
    assert "shifts" in result.figures()


def test_with_no_one_to_spare_a_train_waits_for_its_driver_or_is_cancelled():
    keys = {"driver": [{"shift": 1, "start": "07:00", "end": "08:04"}]}
    held = solved(line.scenario(**keys, max_delay=10))
    assert held.feasible
    assert next(train for train in held.plan.trains if train.id == "n0").calls[0].departure == 484
    cancelled = solved(line.scenario(**keys, added_runs=False))
    assert cancelled.feasible
    assert cancelled.verdict.figures["cancelled_legs"] > 0


def test_where_no_plan_exists_the_train_and_the_reason_are_named():
    result = solved(line.scenario(driver=[{"shift": 1, "start": "07:00", "end": "08:04"}], keep_lines=["L"]))
    assert result.broken_rules[:1] == [
        "driver: train n0, A to B, 08:00: has none: shift 1 cannot work from 07:50 to 08:04"
    ]
    assert "no plan was found that holds or cancels" in result.verdict.warnings[-1]


def test_a_driver_who_falls_ill_on_the_way_finishes_the_leg_and_is_taken_home():
    result = solved(line.scenario(driver=[{"shift": 1, "start": "08:05"}], standby=[{"base": "B"}]))
    assert result.feasible
    assert line.work(result.plan, "1") == ["drive n0 AB", "taxi  BA"]
    assert [order.text for order in result.orders if order.text.startswith("Shift 1:")] == [
        "Shift 1: leave n0 at B 08:10, and take a taxi at 08:10 to A.",
        "Shift 1: arrive at A 08:22, and sign off.",
    ]


def test_a_replan_keeps_what_has_been_driven_and_repeats_no_order(tmp_path):
    scenario = line.scenario(**CLOSURE, max_delay=10, standby=[{"base": "A"}])
    first = solved(scenario)
    first.write(tmp_path / "plan")
    plan = heur.read_plan(tmp_path / "plan")
    assert first.verdict.figures["changed_shifts"] > 0
    assert (plan.crew, heur.check(scenario, plan)) == (first.plan.crew, first.verdict)
    assert heur.replan(scenario, plan, now="08:35", iterations=200).orders == ()
    second = heur.replan(scenario.replace(**LATE, now="08:25"), plan, now="09:00", iterations=200)
    assert second.feasible
    assert heur.check(scenario.replace(**LATE, now="08:25"), second.plan).feasible
    begun = [[row[:3] for row in one.crew if row.departure < 540] for one in (first.plan, second.plan)]
    assert begun[0] == begun[1]
    assert any("Shift 3" in order.text for order in second.orders)


def test_an_end_that_is_not_known_gives_only_firm_orders_to_drivers():
    ends = [["08:45", 0.6], ["09:55", 0.4]]
    result = solved(
        line.scenario(blockage=[{"from": "B", "to": "C", "start": "08:25", "ends": ends}], max_delay=10)
    )
    assert result.feasible
    assert all(order.time < result.plan.firm_until for order in result.orders)


def test_the_evaluator_the_exact_solver_and_a_front_count_drivers_too():
    pytest.importorskip("highspy")
    scenario = line.scenario(**CLOSURE, standby=[{"base": "A"}])
    result = solved(scenario)
    scores = heur.evaluate(scenario, [result.plan, replace(result.plan, crew=scenario.railway.crew)])
    assert (list(scores.feasible), scores["cost"][0]) == ([True, False], result.value)
    exact = heur.solve_exact(scenario, start_from=result.plan)
    assert heur.check(scenario, exact.plan).feasible
    assert exact.bound <= exact.value <= result.value
    front = heur.pareto(scenario, iterations=500)
    assert len(front)
    assert all(heur.check(scenario, point.plan).feasible for point in front.points)


def test_a_shortage_and_a_breakdown_get_drivers():
    for name in ("mesa", "five-trains"):
        scenario = heur.example(name)
        result = solved(scenario.replace(railway=with_shifts(scenario.railway)))
        assert result.feasible
        assert result.plan.crew


def test_a_sweep_varies_the_standbys(tmp_path):
    scenario = line.scenario(driver=[{"shift": 1, "start": "07:00"}], standby=[{"base": "A"}])
    table = heur.sweep(scenario, {"standby.count": [0, 1]}, iterations=200, jobs=1)
    assert list(table["changed_shifts"])[1] == 2
    assert table["cost"][0] > table["cost"][1]


def staffed_blockage(seed, size):
    blockage = random_blockage(seed, size, ("spares", "coupling"))
    railway = with_shifts(blockage.railway)
    shift = railway.shifts[seed % len(railway.shifts)]
    away = {"shift": shift.id, "start": blockage.now + seed % 7, "end": blockage.now + 10 * (1 + seed % 5)}
    return blockage.replace(
        railway=railway, driver=[away] * (seed % 2), now=blockage.now, max_delay=seed % 3 * 5
    )


@pytest.mark.parametrize("seed", range(12))
def test_whatever_the_search_gives_a_driver_to_do_is_lawful(seed):
    scenario = staffed_blockage(seed, "small")
    assert heur.check(heur.make_scenario(scenario.railway)).feasible
    result = solved(scenario)
    assert {violation.rule for violation in result.verdict.violations} <= {"driver"}
    assert not result.baseline.feasible or result.value <= result.baseline.figures["cost"]


@pytest.mark.parametrize("seed", range(8))
def test_the_crew_cost_is_that_of_a_milp(seed, monkeypatch):
    pytest.importorskip("highspy")
    monkeypatch.syspath_prepend(Path(__file__).parents[3] / "scripts")
    from benchmarks.solvers.crew_model import least_crew_cost

    scenario = staffed_blockage(seed, "tiny")
    alone = scenario.replace(railway=replace(scenario.railway, shifts=(), crew=()), driver=None)
    plan, verdict = with_drivers_found(scenario, heur.solve(alone, iterations=200).plan)
    cost = sum(verdict.figures["parts"][part] for part in PARTS) if verdict.feasible else math.inf
    assert cost == pytest.approx(least_crew_cost(scenario, plan, 60), rel=0.02)
