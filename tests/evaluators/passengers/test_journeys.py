import numpy as np
import pytest

import heur
from evaluators.passengers.journeys import journey_model
from evaluators.passengers.loads import assignment_of
from evaluators.passengers.seating import Seater
from graphs.arrays import floats, ints, ragged
from graphs.passengers.flows import Flows
from instances.recovery import CANCELLED
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.shuttle import FIRST, SECOND
from tests.evaluators.passengers import towns
from tests.evaluators.passengers.towns import bus, group


def flows_of(*flows):
    """Each flow is its passengers, and then the rows of each option."""
    first_option = ints(np.cumsum([0, *(len(flow) - 1 for flow in flows)]))
    return Flows(
        floats([flow[0] for flow in flows]), first_option, *ragged([o for flow in flows for o in flow[1:]])
    )


def seated(flows, seats, share=0.6):
    return pytest.approx(Seater(flows, len(seats), share, 0.25).seat(floats(seats))[:2], abs=1e-4)


def test_who_is_denied_on_one_section_leaves_his_seat_on_the_others():
    assert seated(flows_of((100, [0, 1]), (50, [1])), [40, 90]) == (60, 0)


def test_a_share_is_recaptured_as_far_as_there_is_room():
    flows = flows_of((100, [0], [1]), (70, [1]))
    assert seated(flows, [50, 200]) == (20, 30)
    assert seated(flows, [50, 80]) == (40, 10)
    assert seated(flows, [0, 0]) == (170, 0)
    assert seated(flows, [50, 200], share=0) == (50, 0)


def least_cost(flows, seats, share, price):
    """The whole program, with nothing left out, by HiGHS."""
    highspy = pytest.importorskip("highspy")
    highs = highspy.Highs()
    highs.silent()
    highs.addRows(len(seats), np.zeros(len(seats)), seats, 0, ints([]), ints([]), floats([]))
    for flow, passengers in enumerate(flows.passengers):
        highs.addRow(0, passengers, 0, ints([]), floats([]))
        for place, option in enumerate(range(flows.first_option[flow], flows.first_option[flow + 1])):
            rows = flows.row[flows.first_row[option] : flows.first_row[option + 1]]
            need, gain = (share, share * (1 - price)) if place else (1, 1)
            highs.addCol(
                -gain,
                0,
                np.inf,
                len(rows) + 1,
                ints([*rows, len(seats) + flow]),
                floats([need] * len(rows) + [1]),
            )
    highs.run()
    return flows.passengers.sum() + highs.getObjectiveValue()


def assert_optimal(seater, seats):
    denied, recaptured, _ = seater.seat(seats)
    best = least_cost(seater.flows, seats, seater.share, seater.price)
    assert denied + seater.price * recaptured == pytest.approx(best, abs=1e-3, rel=1e-7)


def test_random_flows_are_seated_as_well_as_by_highs():
    for seed in range(150):
        chance = np.random.default_rng(seed)
        rows, scale = chance.integers(1, 12), 10 ** chance.integers(0, 5)

        def option(least, chance=chance, rows=rows):
            return chance.permutation(rows)[: chance.integers(least, 5)].tolist()

        flows = [
            (scale * chance.integers(1, 9), option(1), *(option(0) for _ in range(chance.integers(3))))
            for _ in range(20)
        ]
        seater = Seater(
            flows_of(*flows), rows, chance.choice([0, 0.05, 0.6, 1]), chance.choice([0, 0.25, 1.5])
        )
        assert_optimal(seater, floats(scale * 10 * chance.integers(0, 5, rows)))


def test_a_railways_flows_are_seated_as_well_as_by_highs():
    scenario = random_blockage(1, features=["ring", "links"]).replace(passengers="journeys")
    planned = assignment_of(scenario).planned_seats
    for seed in range(3):
        assert_optimal(
            journey_model(scenario).seater,
            planned * np.random.default_rng(seed).choice([0, 0.3, 1, 1], len(planned)),
        )


def test_a_journey_is_denied_once_where_the_loads_count_each_section():
    scenario = towns.scenario(group("AD", "07:50", "08:00", 80), costs={"denied": 2})
    plan = shuttle.plan(scenario, {FIRST: CANCELLED, SECOND: CANCELLED})
    assert heur.check(scenario, plan).figures["parts"]["denied"] == 2 * 3 * 80
    parts = heur.check(scenario.replace(passengers="journeys"), plan).figures["parts"]
    assert (parts["denied"], parts["recapture"]) == (2 * 80, 0)


def test_denial_and_recapture_are_priced():
    keys = {"passengers": "journeys", "travel": {"ride": 5, "recapture": 0.75}, "costs": {"recapture": 0.5}}
    scenario = towns.scenario(group("AD", "07:59", "08:00", 80), links=bus(30), **keys)
    parts = heur.check(scenario, shuttle.plan(scenario, {SECOND: CANCELLED})).figures["parts"]
    assert (parts["denied"], parts["recapture"]) == (20, 0.5 * 60)
