import pytest

from evaluators.passengers.outcome import Outcome
from graphs.passengers import travellers
from instances.plan import planned_day
from instances.recovery import CANCELLED
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.shuttle import FIRST, SECOND, blockage, run
from tests.evaluators.passengers import towns
from tests.evaluators.passengers.towns import bus, group


def figures(scenario, *decisions, **more):
    found = Outcome(scenario, shuttle.plan(scenario, *decisions, **more)).figures()
    assert found["total"] == found["arrived"] + found["denied"]
    return found["arrived"], found["denied"], found["rerouted"], found["mean_delay"]


def test_a_full_train_leaves_passengers_who_wait_until_their_deadline():
    # Three trains take 300, and the next after them leaves 30 minutes after the first.
    frequent, crowd = towns.every(10, count=4), group("AD", "07:51", "08:00", 330)
    assert figures(towns.scenario(crowd, **frequent)) == (300, 30, 0, 0)
    assert figures(towns.scenario(crowd, **frequent, travel={"deadline": 30})) == (330, 0, 0, 0)


@pytest.mark.parametrize(("gap", "arrived"), [(21, 200), (120, 200), (121, 100)])
def test_where_trains_are_rare_they_wait_for_the_next_one_up_to_two_hours(gap, arrived):
    scenario = towns.scenario(group("AD", "07:50", "08:00", 230), **towns.every(gap, count=3))
    assert figures(scenario) == (arrived, 230 - arrived, 0, 0)


def test_an_added_run_takes_those_whom_the_last_train_leaves():
    scenario = towns.scenario(group("AD", "08:50", "09:00", 130))
    assert figures(scenario) == (100, 30, 0, 0)
    assert figures(scenario, added_runs=(run("ABCD", "11:00"),)) == (130, 0, 0, 0)
    assert figures(scenario, added_runs=(run("ABCD", "11:01"),)) == (100, 30, 0, 0)
    assert figures(scenario, added_runs=(run("ABCD", "09:20", empty=True),)) == (100, 30, 0, 0)


def test_those_left_behind_turn_to_another_way():
    scenario = towns.scenario(group("AD", "08:59", "09:00", 130), links=bus(30), travel={"ride": 5})
    today = Outcome(scenario, shuttle.plan(scenario)).everybody
    assert sorted(today.arrival) == [553] * 100 + [541 + 30] * 30


def test_those_who_get_off_make_room():
    groups = (
        group("AB", "08:50", "09:00", 40),
        group("AD", "08:50", "09:00", 60),
        group("BD", "08:50", "09:00", 70),
    )
    assert figures(towns.scenario(*groups)) == (140, 30, 0, 0)


def test_passengers_change_where_their_train_turns_short():
    scenario = towns.scenario(group("AD", "07:50", "08:00", 50))
    assert figures(scenario, {SECOND: CANCELLED}, (run("BCD", "08:10"),)) == (50, 0, 0, 6)
    assert figures(scenario, {SECOND: CANCELLED}) == (50, 0, 0, 60)
    assert figures(scenario, {SECOND: CANCELLED, SECOND._replace(train="3"): CANCELLED}) == (0, 50, 0, 0)


def test_a_change_of_composition_delays_only_those_who_no_longer_fit():
    assert figures(towns.scenario(group("AD", "07:50", "08:00", 130)), {FIRST: "a+a"}) == (130, 0, 0, 0)


@pytest.mark.parametrize("now", ["07:30", "08:02"])
def test_passengers_go_round_whether_they_hear_before_or_on_the_way(now):
    keys = {"links": bus(50, ends="BD"), "now": now, "blockage": blockage("08:03", "08:15")}
    scenario = towns.scenario(group("AD", "07:50", "08:00", 50), **keys)
    changing = 3 if now == "07:30" else 0  # who is put off at Brook is there already
    assert figures(scenario, {SECOND: CANCELLED}) == (50, 0, 50, 41 + changing)


def test_odd_demand_adds_up():
    odd = [
        group("AA", "08:00", "09:00", 5),
        group("AD", "23:00", "30:00", 7),
        group("DA", "00:00", "00:01", 0),
    ]
    thirds = [group("AB", "07:00", "08:00", 1 / 3)] * 9
    assert figures(towns.scenario(*odd, *thirds)) == (8, 7, 0, 0)
    assert figures(towns.scenario(*odd, links=bus(15))) == (12, 0, 0, 0)


def test_a_huge_demand_travels_in_parties(monkeypatch):
    monkeypatch.setattr(travellers, "MOST_TRAVELLERS", 14)
    assert figures(towns.scenario(group("AD", "08:50", "09:00", 133))) == (100, 33, 0, 0)


def test_an_undisrupted_day_is_the_normal_day():
    scenario = random_blockage(2, features=["ring", "links", "express"])
    outcome = Outcome(scenario, planned_day(scenario.railway))
    assert not len(outcome.today) and not outcome.reroutings()
