"""Nothing is borrowed unless the scenario offers it."""

from dataclasses import replace

import pytest

import heur
from graphs.blockage.stock.build import build_network
from graphs.blockage.stock.network import BORROW
from instances.railway import Stock
from tests.evaluators.blockage import shuttle

ONE_AT_DALE = (Stock("D", "a", 1),)


@pytest.mark.parametrize(
    ("offer", "is_allowed"),
    [
        ([], False),
        ([{"most": 1}], True),
        ([{"most": 1, "unit": "a", "station": "D"}], True),
        ([{"most": 1, "unit": "z"}], False),
        ([{"most": 1, "station": "A"}], False),
        ([{"most": 0, "station": "A"}], False),
        ([{"most": 5}, {"most": 0, "station": "D"}], False),
        ([{"most": 1, "unit": "a"}, {"most": 0, "station": "A"}], True),
    ],
)
def test_a_unit_must_be_covered_by_a_limit_and_keep_every_limit_that_covers_it(offer, is_allowed):
    scenario = shuttle.scenario(borrow_limit=offer)
    plan = shuttle.plan(scenario, borrowed=ONE_AT_DALE)
    assert heur.check(scenario, plan).feasible == heur.evaluate(scenario, [plan]).feasible[0] == is_allowed
    network, index = build_network(scenario)
    at_dale = (network.trips.kind == BORROW) & (network.trips.origin == list(index.depots).index("D"))
    assert (network.price[at_dale, 1] < float("inf")).any() == is_allowed


def test_with_no_offer_the_search_has_nothing_to_borrow():
    assert BORROW not in build_network(shuttle.scenario())[0].trips.kind


def test_the_check_names_the_key_that_would_offer_a_unit():
    plan = shuttle.plan(shuttle.scenario(), borrowed=(Stock("D", "a+a", 1),))
    assert list(map(str, heur.check(shuttle.scenario(), plan).violations)) == [
        "borrow_limit: Dale, 07:30: 1 × a+a is borrowed, which nobody has offered; "
        'borrow_limit = [{ most = 2, unit = "a", station = "D" }] would offer it'
    ]


def test_a_replan_keeps_a_unit_that_was_borrowed_before():
    scenario = shuttle.scenario()
    earlier = replace(shuttle.plan(scenario, borrowed=ONE_AT_DALE), now=scenario.now)
    result = heur.replan(scenario, earlier, now="07:45", iterations=50)
    assert result.feasible and result.plan.borrowed == ONE_AT_DALE
