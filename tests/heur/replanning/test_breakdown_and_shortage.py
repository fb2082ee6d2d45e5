from dataclasses import replace
from random import Random

import pytest

import heur
from instances.clock import format_time
from instances.synthetic.breakdown import random_breakdown
from instances.synthetic.shortage import FEATURES, random_shortage


def changed(scenario, **keys):
    first, *others = scenario.given[scenario.kind]
    return scenario.replace(**{scenario.kind: [first | keys, *others]})


def rules(verdict):
    return {violation.rule for violation in verdict.violations}


def happened(plan, now):
    calls = ((train.id, call) for train in plan.trains for call in train.calls[:-1])
    return {(train, call.station, call.departure) for train, call in calls if call.departure < now}


def added(plan):
    return [train for train in plan.trains if not train.planned]


@pytest.fixture(scope="module")
def breakdown():
    return heur.solve(heur.example("nanjing-shanghai/breakdown"), iterations=3000)


@pytest.fixture(scope="module")
def shortage():
    return heur.solve(heur.example("mesa/two-trains"), iterations=5)


@pytest.mark.parametrize("seed", range(30))
def test_a_chain_of_tows_keeps_the_past(seed):
    scenario, chance = random_breakdown(seed), Random(seed)
    result, now, step = heur.solve(scenario, iterations=300), scenario.now, scenario.railway.settings.step
    for _ in range(3 * result.feasible):
        now += step * chance.randint(0, 15)
        longer = now <= scenario.failure.end
        if longer:
            scenario = changed(scenario, end=format_time(scenario.failure.end + step * chance.randint(0, 12)))
        earlier, result = result, heur.replan(scenario, result, now=format_time(now), iterations=300)
        assert happened(result.plan, now) == happened(earlier.plan, now)
        assert result.feasible or (longer and result.findings["binding_limits"])
        assert "past" not in rules(result.verdict)
        assert all(order.time >= now for order in result.orders)
        assert result.verdict.figures["saved"] <= result.findings["most_saved"]
        if not result.feasible:
            break


def test_a_longer_tow_keeps_the_stops_that_are_dear_to_change(breakdown):
    update = changed(breakdown.scenario, end="20:40")
    free, dear = (
        heur.replan(update.replace(order_change=price), breakdown, now="20:00", iterations=3000)
        for price in (0, 1000)
    )
    assert free.feasible and dear.feasible and dear.verdict.figures["saved"] == 900
    assert dear.verdict.figures["changed_orders"] == 0 < free.verdict.figures["changed_orders"]
    assert any(order.action == "end" and order.text.startswith("Changed") for order in dear.orders)


def test_passengers_who_have_boarded_stay_on_their_trains(breakdown):
    result = heur.replan(breakdown.scenario, breakdown, now="20:30", iterations=1000)
    aboard = result.scenario.boarded(breakdown.plan)
    assert result.feasible and aboard and result.scenario.boarded(result.plan) == aboard
    assert "past" in rules(heur.check(breakdown.scenario, replace(result.plan, reassigned=())))


def test_a_tow_that_is_over_cannot_take_longer(breakdown):
    with pytest.raises(heur.InputError, match="replan with a now of 20:14 or earlier"):
        heur.replan(changed(breakdown.scenario, end="20:40"), breakdown, now="20:20")


def test_stops_can_be_pinned_and_forbidden(breakdown):
    scenario, taker = breakdown.scenario, breakdown.plan.reassigned[0].train
    train, call = next(
        (t, c) for t in breakdown.plan.trains for c in t.calls if not c.stop and c.arrival > 21 * 60
    )
    for keys in ({"forbid": {"train": taker}}, {"pin": {"train": train.id, "stop": call.station}}):
        pinned = scenario.replace(**keys)
        assert rules(heur.check(pinned, breakdown.plan)) == set(keys)
        assert heur.solve(pinned, iterations=500).feasible
        assert heur.replan(pinned, breakdown, now="19:30", iterations=500).feasible


@pytest.mark.parametrize("seed", range(20))
def test_a_chain_of_shortages_keeps_the_past(seed):
    chance = Random(seed)
    scenario = random_shortage(seed, chance.sample(FEATURES, 2), trains=4)
    scenario = changed(scenario, keep_outside=bool(seed % 2))
    result, now, step = heur.solve(scenario, iterations=3), scenario.now, scenario.railway.settings.step
    for _ in range(2 * result.feasible):
        now, own = now + step * chance.randint(0, 25), scenario.shortage[0]
        end = min(max(own.end + step * chance.randint(-15, 15), own.start + step, now + step), 24 * 60)
        scenario = changed(scenario, end=format_time(end), trains=own.trains + chance.randint(0, 1))
        earlier, result = result, heur.replan(scenario, result, now=format_time(now), iterations=3)
        assert happened(result.plan, now) == happened(earlier.plan, now)
        assert rules(result.verdict) <= {"connection"}
        assert all(order.time >= now for order in result.orders)


def test_one_more_train_is_all_that_is_listed_if_changes_are_dear(shortage):
    update = changed(shortage.scenario, trains=3).replace(order_change=1e4)
    now = format_time(added(shortage.plan)[0].calls[0].departure + 1)
    result = heur.replan(update, shortage, now=now, iterations=10)
    assert result.feasible and set(added(shortage.plan)) < set(added(result.plan))
    assert [(order.action, order.train) for order in result.orders] == [("add", "R3")]


def test_trains_that_have_left_cannot_be_taken_away(shortage):
    with pytest.raises(heur.InputError, match="2 new trains have left"):
        heur.replan(changed(shortage.scenario, trains=1), shortage, now="09:29")


def test_departures_can_be_pinned_and_forbidden(shortage):
    scenario, leaving = shortage.scenario, [train.calls[0].departure for train in added(shortage.plan)]
    trains = scenario.railway.trains
    lost = next(
        name for name in scenario.corridors[0].replaced if trains[name].calls[0].departure not in leaving
    )
    period = {"start": format_time(leaving[0] - 3), "end": format_time(leaving[0] + 4)}
    for keys in ({"pin": {"train": lost}}, {"pin": {"departure": "09:50"}}, {"forbid": period}):
        pinned = scenario.replace(**keys)
        assert rules(heur.check(pinned, shortage.plan)) == set(keys)
        assert heur.solve(pinned, iterations=5).feasible
        assert heur.replan(pinned, shortage, iterations=5).feasible
