import math

import pytest

import heur
from evaluators.passengers.loads import as_loads
from heur.blockage.simple_rule import simple_plan_of
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.chance_plans import wander
from tests.evaluators.blockage.shuttle import blockage
from tests.evaluators.blockage.test_batch import assert_both_agree
from tests.evaluators.passengers import towns
from tests.evaluators.passengers.towns import bus, group


def used(loads):
    return {
        (load.origin + load.destination, load.start): load.passengers for load in loads if load.passengers
    }


def test_loads_are_the_default_where_there_are_any_and_else_the_logit():
    demand = [group("AD", "07:50", "08:00", 10)]
    both = shuttle.scenario(shuttle.railway(demand=demand))
    assert both.passengers == shuttle.scenario(shuttle.railway(loads=None)).passengers == "loads"
    assert as_loads(both) is both
    assert towns.scenario(*demand).passengers == "logit"
    assert towns.scenario(*demand, loads=shuttle.tables()["loads"]).passengers == "loads"


@pytest.mark.parametrize(
    ("demand", "keys", "message"),
    [
        (False, {"passengers": "logit"}, "needs the railway's demand.csv"),
        (True, {"passengers": "journey"}, "passengers: input should be 'loads', 'logit' or 'journeys'"),
        (True, {"passengers": "journeys", "loads": shuttle.tables()["loads"]}, "leave out the key loads"),
        (True, {"passengers": "journeys", "travel": {"settle": True}}, "travel.settle needs"),
        (True, {"travel": {"recapture": 2}}, "travel.recapture: input should be less than or equal to 1"),
    ],
)
def test_bad_keys(demand, keys, message):
    with pytest.raises(heur.InputError, match=message):
        towns.scenario(*[group("AD", "07:50", "08:00", 10)] * demand, **keys)


def test_passengers_are_counted_when_their_train_enters_each_section():
    scenario = towns.scenario(group("AC", "07:50", "08:10", 200), travel={"period": 3})
    # Those who are there by 08:00 take that train, and the others the one at 09:00.
    assert used(as_loads(scenario).loads) == {
        ("AB", 480): 110,
        ("BC", 483): 110,
        ("AB", 540): 90,
        ("BC", 543): 90,
    }


def test_shares_are_the_logits():
    scenario = towns.scenario(group("AD", "07:56", "07:57", 40_000), links=bus(20, 4))
    by_train, by_bus = math.exp(-0.15 * 13 - 0.25 * 4), math.exp(-0.15 * 20 - 0.25 * 2)
    assert used(as_loads(scenario).loads)["AB", 480] == pytest.approx(
        40_000 * by_train / (by_train + by_bus), rel=0.01
    )


def test_a_change_costs_its_minutes():
    scenario = towns.scenario(group("AD", "08:00", "08:01", 40_000), links=bus(9, ends="BD"))
    loads = used(as_loads(scenario).loads)
    assert loads["AB", 480] == 40_000
    assert loads["BC", 480] == pytest.approx(40_000 / (1 + math.exp(-0.4 * 3)), rel=0.01)


def test_a_closure_sends_passengers_round_but_only_from_now_on():
    keys = {"links": bus(80), "blockage": blockage("08:00", "08:15"), "now": "07:55"}
    today = as_loads(towns.scenario(group("AD", "07:50", "08:00", 100), **keys))
    assert (used(today.railway.loads)["BC", 480], used(today.loads)["BC", 480]) == (100, 50)


def test_those_with_no_other_way_are_denied_on_the_closed_sections():
    scenario = towns.scenario(group("AD", "07:50", "08:00", 80), blockage=blockage("08:00", "08:15"))
    assert heur.check(scenario, simple_plan_of(scenario)).figures["parts"]["denied"] == 2 * 80


@pytest.mark.parametrize("keys", [{"passengers": "logit"}, {"passengers": "journeys"}])
def test_an_undisrupted_day_costs_nothing(keys):
    crowded = random_blockage(0, features=["ring", "links"]).replace(blockage=[], **keys)
    assert heur.check(crowded).figures["cost"] == 0


@pytest.mark.parametrize(
    "keys",
    [
        {"passengers": "logit"},
        {"passengers": "logit", "travel": {"settle": True}},
        {"passengers": "journeys"},
    ],
)
def test_the_batch_evaluator_agrees_with_the_checker(keys):
    for seed in range(3):
        scenario = random_blockage(seed, features=["ring", "links", "coupling", "odd_step"]).replace(**keys)
        assert_both_agree(scenario, wander(scenario, 20, seed, holding=False))
