from dataclasses import replace

import numpy as np
import pytest

import heur
from evaluators.passengers.difference import lost_steps
from evaluators.passengers.lost_time import lost_minutes, simulator_of
from evaluators.passengers.market import market_of
from evaluators.passengers.outcome import Outcome
from graphs.passengers.changes import changes_of, room_for
from graphs.passengers.service import on_board
from instances.plan import planned_day
from instances.recovery import CANCELLED
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.shuttle import SECOND, run
from tests.evaluators.passengers import towns
from tests.evaluators.passengers.towns import group

FIFTY = group("AD", "07:50", "08:00", 50)


def late_by(minutes, train=SECOND):
    """Train 1 leaves Brook so many minutes late."""
    return {"retimed": {train: ((484 + minutes, 488 + minutes), (489 + minutes, 493 + minutes))}}


def test_the_late_lose_their_delay_and_the_denied_lose_give_up():
    scenario = towns.scenario(FIFTY, travel={"give_up": 45}, **towns.every(10, count=3))
    cut = [SECOND._replace(train=train) for train in "123"]
    assert lost_minutes(scenario, shuttle.plan(scenario)) == 0
    assert lost_minutes(scenario, shuttle.plan(scenario, dict.fromkeys(cut[:2], CANCELLED))) == 50 * 20
    assert lost_minutes(scenario, shuttle.plan(scenario, dict.fromkeys(cut, CANCELLED))) == 50 * 45


def test_give_up_grows_by_as_much_as_the_deadline_where_trains_are_rare():
    scenario = towns.scenario(FIFTY)
    cut = {SECOND: CANCELLED, SECOND._replace(train="3"): CANCELLED}
    assert lost_minutes(scenario, shuttle.plan(scenario, cut)) == 50 * (60 + 60 - 20)


def test_on_an_hourly_line_lost_minutes_grow_with_the_delay():
    scenario = towns.scenario(group("BD", "07:50", "08:00", 50))
    lost = [lost_minutes(scenario, shuttle.plan(scenario, **late_by(minutes))) for minutes in (20, 21, 55)]
    assert lost == [50 * 20, 50 * 21, 50 * 55]


def test_passengers_stay_on_a_held_train_and_are_put_off_one_that_ends():
    scenario = towns.scenario(FIFTY)
    assert lost_minutes(scenario, shuttle.plan(scenario, **late_by(7))) == 50 * 7
    assert lost_minutes(scenario, shuttle.plan(scenario, retimed={SECOND: ((484, 488),)})) == 50 * 60


def test_nobodys_gain_makes_up_for_anothers_loss():
    # The late train picks up 40 at Brook, who would have waited for the next.
    scenario = towns.scenario(FIFTY, group("BD", "08:05", "08:10", 40))
    figures = Outcome(scenario, shuttle.plan(scenario, **late_by(7))).figures()
    assert (figures["lost_minutes"], figures["gained_minutes"]) == (50 * 7, 40 * 53)


def test_a_plan_earns_nothing_by_improving_the_normal_day():
    scenario = towns.scenario(group("AD", "07:50", "08:00", 130), costs={"lost_time": 1})
    plan = shuttle.plan(scenario, added_runs=(run("ABCD", "08:20"),))
    assert heur.check(scenario, plan).figures["parts"]["lost_time"] == 0
    assert Outcome(scenario, plan).figures()["gained_minutes"] == 30 * 40


@pytest.mark.parametrize(("now", "boarding"), [("07:00", 0), ("08:02", 50)])
def test_nobody_knows_of_a_plan_before_now(now, boarding):
    # Train 1 ends at Brook, so whoever knows that waits at Aston for the emergency service.
    scenario = towns.scenario(FIFTY, now=now)
    plan = shuttle.plan(scenario, {SECOND: CANCELLED}, (run("ABCD", "08:05"),))
    assert Outcome(scenario, plan).carried(0, np.array([480.0, 481.0]))[0].tolist() == [boarding]


def test_lost_time_is_a_part_of_the_cost_where_it_is_priced():
    scenario = towns.scenario(FIFTY)
    plan = shuttle.plan(scenario, {SECOND: CANCELLED})
    free, priced = (heur.check(scenario.replace(costs={"lost_time": p}), plan).figures for p in (0, 0.1))
    assert priced["parts"]["lost_time"] == priced["cost"] - free["cost"] == 300


def test_a_change_far_outside_the_window_counts_too():
    scenario = towns.scenario(
        group("AD", "13:50", "14:00", 50), **towns.every(120, count=5), recover_by="08:00"
    )
    assert lost_minutes(scenario, shuttle.plan(scenario, {SECOND._replace(train="4"): CANCELLED})) == 50 * 120
    assert (
        lost_minutes(
            scenario.replace(now="18:00", recover_by="18:00"),
            shuttle.plan(scenario, {SECOND._replace(train="4"): CANCELLED}),
        )
        == 50 * 120
    )


@pytest.mark.parametrize("name", ["single-track-time", "closure-time"])
def test_a_sample_estimates_the_reference_plans(case, cases, name):
    scenario, plan = case(f"madrid-c5/{name}"), heur.read_plan(cases / "madrid-c5" / "plans" / name)
    simulator, changes = simulator_of(scenario), changes_of(scenario, plan)
    room = room_for(changes, simulator.market.network.planned)
    estimates = [lost_steps(simulator.sample(room, 16, draw), changes) for draw in range(3)]
    assert len(set(estimates)) == 3
    assert estimates == pytest.approx([lost_minutes(scenario, plan)] * 3, rel=0.1)


def test_a_sample_finds_nothing_lost_on_the_planned_day():
    scenario = heur.example("madrid/holding")
    simulator, changes = simulator_of(scenario), changes_of(scenario, planned_day(scenario.railway))
    assert lost_steps(simulator.sample(room_for(changes, simulator.market.network.planned), 30), changes) == 0


def test_a_late_end_reaches_back_to_the_start_though_another_train_leaves_in_the_same_minute():
    scenario = towns.scenario(FIFTY, **towns.every(0, count=2))
    late = {SECOND._replace(train="2"): ((484, 488), (495, 499))}
    market = market_of(scenario)
    service, rides = market.service(scenario, shuttle.plan(scenario, retimed=late)), market.network.rides
    whole_way, second_train = int(np.flatnonzero(rides.length == 3)[0]), 3
    assert on_board(service, whole_way, second_train)["reach"] == 499


def test_nobody_waits_half_the_day_for_another_way():
    rows = [("1", "A", "08:00"), ("1", "B", "08:04"), ("1", "C", "08:08")]
    rows += [("2", "A", "20:00"), ("2", "C", "20:08")]
    tables = {
        "timetable": [{"train": n, "station": s, "arrival": t, "departure": t} for n, s, t in rows],
        "trains": [{"train": n, "line": "L", "composition": "a"} for n in "123"],
        "sections": [{"from": a, "to": b, "km": 5, "run": 4} for a, b in ("AB", "BC", "AC", "CD")],
    }
    tables["timetable"] += [
        {"train": "3", "station": s, "arrival": t, "departure": t}
        for s, t in (("A", "10:20"), ("B", "10:24"), ("C", "10:28"))
    ]
    tables["stock"] = [{"station": "A", "composition": "a", "count": 3}]
    scenario = towns.scenario(group("AC", "07:50", "08:00", 1), tables=tables)
    plan = planned_day(scenario.railway)
    assert lost_minutes(scenario, replace(plan, trains=plan.trains[1:])) == 60 + 120 - 20
