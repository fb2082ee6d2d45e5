from dataclasses import replace
from random import Random

import pytest

import heur
from evaluators.blockage.checker.day import read_day
from heur.blockage.search.rounds import BlockageSearch
from instances.clock import format_time
from instances.railway import Stock
from instances.synthetic.blockages import random_blockage
from tests.graphs.blockage.walks import updated

MOVES = 400


@pytest.fixture(scope="module")
def closure():
    return heur.example("intercity/closure")


@pytest.fixture(scope="module")
def first(closure):
    return heur.solve(closure, iterations=2000)


@pytest.fixture(scope="module")
def shuttled():
    """A result with an emergency service of several sections."""
    results = (heur.solve(random_blockage(seed, features=()), iterations=MOVES) for seed in range(40))
    return next(result for result in results if result.feasible and shuttles(result.plan))


def shuttles(plan):
    return [train for train in plan.trains if not train.planned and not train.empty and len(train.calls) > 2]


def until(scenario, end, **keys):
    return scenario.replace(blockage=[scenario.given["blockage"][0] | {"end": end}], **keys)


def left_before(plan, now):
    calls = ((train, call) for train in plan.trains for call in train.calls[:-1])
    return {(t.id, t.composition, c.station, c.departure) for t, c in calls if c.departure < now}


def rules(verdict):
    return {violation.rule for violation in verdict.violations}


@pytest.mark.parametrize("seed", range(30))
def test_a_chain_keeps_the_past_and_the_search_agrees_with_the_checker(seed):
    scenario, chance = random_blockage(seed), Random(seed)
    result = heur.solve(scenario, iterations=MOVES)
    for _ in range(2 * result.feasible):
        update = updated(scenario, result.plan, chance)
        scenario, now = update, update.latest_now
        search = BlockageSearch(update, seed)
        search.begin(search.greedy())
        search.walk(MOVES, 0.5)
        verdict = heur.check(update, search.plan(search.best()))
        assert "past" not in rules(verdict)
        assert verdict.feasible == (search.best().score[0] == 0)
        assert search.best().value == pytest.approx(verdict.figures["cost"], rel=1e-4, abs=5)
        earlier, result = result, heur.replan(update, result, iterations=0, now=format_time(now))
        assert left_before(result.plan, now) == left_before(earlier.plan, now)
        assert all(order.time >= now for order in result.orders)
        if not result.feasible:
            break


def test_with_no_news_and_dear_changes_nothing_is_ordered(closure, first):
    result = heur.replan(closure.replace(order_change=1e5), first, now="07:20", iterations=0)
    assert result.feasible and result.value <= first.value
    assert result.verdict.figures["changed_orders"] == 0
    assert bool(result.orders) == (result.value < first.value)


def test_an_early_end_lets_cancelled_legs_run_at_a_price(closure, first):
    result = heur.replan(until(closure, "07:15"), first, now="07:15", iterations=2000)
    figures = result.verdict.figures
    assert result.feasible and figures["cancelled_legs"] < first.verdict.figures["cancelled_legs"]
    assert figures["parts"]["order_change"] == 100 * figures["changed_orders"] > 0
    assert any(order.action == "withdraw" for order in result.orders)
    assert not set(result.orders) & set(first.orders)
    thorough = heur.replan(until(closure, "07:15", order_change=1e6), first, now="07:15", iterations=MOVES)
    assert thorough.verdict.figures["changed_orders"] == 0


def test_an_added_run_that_has_left_is_caught_and_keeps_its_name(shuttled):
    closure, run = shuttled.scenario, shuttles(shuttled.plan)[0]
    now = format_time(run.calls[0].departure + closure.railway.settings.step)
    second = {"from": run.calls[-2].station, "to": run.calls[-1].station, "start": now}
    second["end"] = format_time(run.calls[-1].arrival + 5)
    update = closure.replace(blockage=[*closure.given["blockage"], second])
    stuck = heur.check(update, shuttled.plan, after=shuttled.plan, now=now).violations
    assert ("closure", run.id) in [violation[:2] for violation in stuck]
    held = heur.replan(update, shuttled, now=now, iterations=MOVES)
    (own,) = (train for train in held.plan.trains if train.id == run.id)
    assert held.feasible and own.calls[0] == run.calls[0] and own != run
    result = heur.replan(update.replace(caught="exempt"), shuttled, now=now, iterations=MOVES)
    assert result.feasible and run in result.plan.trains
    assert any(f"train {run.id} is already under way" in warning for warning in result.verdict.warnings)


def test_a_single_track_that_is_reported_late_is_not_blamed_on_the_new_plan(closure):
    late = closure.replace(blockage=[closure.given["blockage"][0] | {"tracks_left": 1, "end": "09:00"}])
    planned = heur.solve(closure.replace(blockage=None, now="06:50"), iterations=0)
    assert "single track" in rules(heur.check(late, planned.plan))
    assert not heur.check(late, planned.plan, after=planned.plan, now="09:00").violations
    assert heur.replan(late, planned, now="08:00", iterations=MOVES).feasible


def test_a_borrowed_unit_appears_when_it_was_borrowed(closure, first):
    scenario, station = closure.replace(borrow_limit=[{"most": 9}]), next(iter(closure.depots))
    loan = Stock(station, next(iter(closure.railway.compositions)), 1)
    second = heur.replan(scenario, first, now="07:00", iterations=0).plan
    second = replace(second, borrowed=(*second.borrowed, loan))
    third = heur.replan(scenario, second, now="07:30", iterations=0)
    assert (7 * 60, loan) in read_day(third.scenario, third.plan).loans
    assert not [order for order in third.orders if order.action == "borrow"]
    assert "past" in rules(heur.check(scenario, replace(third.plan, borrowed=())))


def test_the_checker_finds_a_changed_past(shuttled):
    scenario, gone = shuttled.scenario, shuttles(shuttled.plan)[0]
    result = heur.replan(scenario, shuttled, now=format_time(gone.calls[1].departure), iterations=MOVES)
    forged = replace(result.plan, trains=tuple(train for train in result.plan.trains if train != gone))
    for verdict in (
        heur.check(scenario, forged),
        heur.check(scenario, replace(forged, past=None), after=shuttled.plan),
    ):
        assert ("past", gone.id) in [violation[:2] for violation in verdict.violations]


def test_pins_and_forbids_bind_a_plain_solve(closure, first):
    railway = closure.railway
    running = next(t for t in first.plan.trains if t.planned and 9 * 60 < t.calls[0].departure < 10 * 60)
    other = next(
        c for c in railway.compositions if c != running.composition and railway.allows(running.line, c)
    )
    assert_binds(first, forbid={"train": running.planned})
    assert_binds(first, pin={"train": running.planned, "composition": other})


def test_added_runs_can_be_pinned_and_forbidden(shuttled):
    run = shuttles(shuttled.plan)[0]
    ends = {"from": run.calls[0].station, "to": run.calls[-1].station}
    at = {"departure": format_time(run.calls[0].departure), "composition": run.composition}
    assert_binds(shuttled, forbid=ends)
    without = heur.solve(shuttled.scenario.replace(forbid=ends), iterations=MOVES)
    assert_binds(without, forbid=None, pin=ends | at)


def assert_binds(result, **keys):
    pinned = result.scenario.replace(borrow_limit=[{"most": 9}], **keys)
    assert rules(heur.check(pinned, result.plan)) == {key for key in keys if keys[key]}
    assert heur.solve(pinned, iterations=MOVES).feasible
    assert heur.replan(pinned, result, iterations=MOVES).feasible


@pytest.mark.parametrize("key", ["pin", "forbid"])
def test_shunts_can_be_pinned_and_forbidden(key):
    scenarios = (random_blockage(seed, features=["coupling"]) for seed in range(40))
    days = ((s, read_day(s, heur.solve(s, iterations=MOVES).plan)) for s in scenarios)
    scenario, shunts = next(
        (s, x) for s, d in days if (x := d.dropped_shunts if key == "pin" else d.added_shunts)
    )
    pinned = scenario.replace(**{key: {"shunt": shunts[0].station}})
    assert key in rules(heur.check(pinned, heur.solve(scenario, iterations=MOVES).plan))
    assert heur.solve(pinned, iterations=MOVES).feasible


def test_a_pin_that_cannot_be_kept_gives_no_feasible_plan(closure, first):
    cancelled = next(leg for leg, run in read_day(closure, first.plan).changed.items() if not run.composition)
    pins = {"pin": {"train": cancelled.train}, "forbid": {"train": cancelled.train, "hold": True}}
    result = heur.solve(closure.replace(**pins), iterations=50)
    assert rules(result.verdict) & {"pin", "forbid", "closure"}


def test_batches_honour_a_replan_and_exact_solvers_refuse_it(closure, first):
    result = heur.replan(until(closure, "09:00"), first, now="07:45", iterations=MOVES, method="genetic")
    scores = heur.evaluate(result.scenario, [result.plan, first.plan])
    assert scores.feasible.tolist() == [True, False] and scores["cost"][0] == result.value
    with pytest.raises(heur.InputError, match="scored with its past"):
        heur.evaluate(closure, [result.plan])
    with pytest.raises(heur.InputError, match="cannot keep to a replan's past"):
        heur.bound(result.scenario)
    with pytest.raises(heur.InputError, match=r"cannot keep to \[\[pin\]\]"):
        heur.bound(closure.replace(pin={"train": next(iter(closure.railway.trains))}))


def test_madrid_is_feasible_at_each_update(case):
    scenario = case("madrid/single-track")
    result = heur.solve(scenario, iterations=200)
    for now, end in (("08:30", "10:30"), ("09:00", "11:00"), ("10:20", "10:20")):
        result = heur.replan(until(scenario, end), result, now=now, iterations=200)
        assert result.feasible
