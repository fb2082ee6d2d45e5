"""What a controller may count on under the default prices: no plan is worse than the obvious one."""

from dataclasses import replace

import pytest

import heur
from heur.blockage.search.passengers import lost_time
from heur.blockage.search.rounds import BlockageSearch
from heur.solving import NO_TIME
from instances.clock import format_time
from instances.synthetic.blockages import random_blockage

PRICES = {"order": 25, "lost_time": 0.1, "denied": 0}
FORMS = (
    ["caught"],
    ["late"],
    ["closed_station"],
    ["slow"],
    ["single_track", "coupling", "spares"],
    ["express"],
)


def priced(seed):
    return random_blockage(seed, features=["holding", "links", *FORMS[seed % len(FORMS)]]).replace(
        costs=PRICES
    )


@pytest.fixture(scope="module")
def madrid():
    return heur.example("madrid/holding")


def late_in_the_peak(madrid, minutes, line):
    train = next(t for t in madrid.railway.trains.values() if t.line == line and t.calls[0].departure >= 480)
    late = [{"train": train.id, "station": train.calls[1].station, "minutes": minutes}]
    return heur.make_scenario(madrid.railway, late=late, max_delay=10, notice=5, costs=PRICES)


@pytest.mark.parametrize("budget", [{"time_limit": 1e-6}, {"iterations": 0}, {"iterations": 60}])
@pytest.mark.parametrize("seed", range(12))
def test_no_plan_is_dearer_than_the_simple_rule(seed, budget):
    result = heur.solve(priced(seed), **budget)
    assert result.feasible
    assert not result.baseline.feasible or result.value <= result.baseline.figures["cost"]
    assert result.verdict.figures["parts"]["lost_time"] >= 0


@pytest.mark.parametrize("seed", range(4))
def test_no_replan_is_dearer_than_carrying_on(seed):
    first = heur.solve(scenario := priced(seed), iterations=200)
    again = heur.replan(scenario, first, now=format_time(scenario.now + 10), time_limit=1e-6)
    assert again.baseline.feasible
    assert again.value <= again.baseline.figures["cost"]


@pytest.mark.parametrize("sample", [10**6, 40])
@pytest.mark.parametrize("seed", range(18))
def test_the_search_hands_out_simulated_costs_however_poor_its_estimate(seed, sample, monkeypatch):
    monkeypatch.setattr(lost_time, "SAMPLE", sample)
    result = heur.solve(priced(seed), iterations=200, seed=seed)
    assert result.feasible
    assert result.statistics.history[-1].value == pytest.approx(result.value, abs=0.02)
    if sample > 40:
        lost = result.passengers.figures["lost_minutes"]
        assert result.summary["lost_minutes_estimated"] == pytest.approx(lost, abs=0.5)


def test_the_search_starts_from_the_simple_rule_too(madrid):
    result = heur.solve(late_in_the_peak(madrid, 6, "C5"), method="greedy")
    assert result.statistics.history[0].value <= result.baseline.figures["cost"] + 0.01


@pytest.mark.parametrize("line", ["C3", "C5"])
def test_a_train_one_minute_late_has_nothing_added_and_nothing_cancelled(madrid, line):
    result = heur.solve(late_in_the_peak(madrid, 1, line), iterations=1000)
    assert {order.action for order in result.orders} <= {"hold"}
    assert 0 < result.value <= result.baseline.figures["cost"]
    assert result.statistics.history[-1].value == pytest.approx(result.value, abs=0.02)


def test_orders_far_from_the_incident_are_dropped_even_with_no_search(madrid):
    scenario = late_in_the_peak(madrid, 4, "C5")
    search, small = BlockageSearch(scenario, 0), heur.solve(scenario, iterations=300).plan
    there, back = [
        t for t in madrid.railway.trains.values() if t.line == "C3" and t.calls[0].departure > 600
    ][:2]
    needless = search.adopt(
        replace(small, trains=tuple(t for t in small.trains if t.id not in (there.id, back.id)))
    )
    assert not needless.score[0] and needless.value > heur.check(scenario, small).figures["cost"] + 1000
    assert (
        heur.check(scenario, search.plan(search.pruned(needless, float("inf")))).figures["cost"]
        <= heur.check(scenario, small).figures["cost"]
    )


def test_the_output_says_if_there_was_no_time_to_search(madrid):
    assert NO_TIME in str(hurried := heur.solve(madrid, time_limit=1e-6))
    assert NO_TIME in hurried.summary["warnings"]
    for budget in ({"iterations": 20}, {"iterations": 0}, {"method": "greedy"}):
        assert NO_TIME not in heur.solve(madrid, **budget).verdict.warnings
