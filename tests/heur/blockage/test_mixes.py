"""One closed direction, closed stations and slow running, on a line that can be reckoned by hand."""

from dataclasses import replace
from random import Random

import pytest

import heur
from heur.blockage.simple_rule import simple_plan_of
from instances.clock import format_time
from instances.plan import planned_day
from instances.recovery import CANCELLED, AddedRun, Leg, calls_of
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import line
from tests.evaluators.blockage.chance_plans import mix_features
from tests.evaluators.passengers import towns

JUNCTION = {"C": {"depot": 2}}


def slow(start, end, minutes, ends="BD", **keys):
    return [{"from": ends[0], "to": ends[1], "start": start, "end": end, "minutes": minutes} | keys]


def closed(station, start, end):
    return [{"station": station, "start": start, "end": end}]


def rules(scenario, plan=None):
    return {(one.rule, one.train) for one in heur.check(scenario, plan or line.plan(scenario)).violations}


def solved(scenario):
    result = heur.solve(scenario, iterations=200)
    assert result.feasible, result.verdict.violations
    assert heur.check(scenario, simple_plan_of(scenario)).feasible
    return result


def calls(plan, train):
    return {call.station: call for one in plan.trains if one.planned == train for call in one.calls}


def arrivals(plan, train):
    return " ".join(format_time(call.arrival)[3:] for call in calls(plan, train).values())


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"blockage": [{"from": "C", "to": "D", "one_way": True, "tracks_left": 1}]}, "give one of the two"),
        ({"slow": slow("08:00", "09:00", 0)}, "minutes"),
        ({"slow": [{"from": "B", "to": "D"}]}, "minutes"),
        ({"slow": slow("08:00", "09:00", 2, "BB")}, "the same station"),
        ({"slow": slow("08:00", "09:00", 2) * 31}, "at most 30"),
        ({"closed_station": closed("Coal", "08:00", "09:00")}, "Cole"),
        ({"closed_station": closed("C", "09:00", "08:30")}, "not after start"),
    ],
)
def test_bad_keys_are_refused(keys, cause):
    with pytest.raises(heur.InputError, match=cause):
        line.scenario(**keys)


def test_the_window_follows_from_every_disruption():
    keys = {"slow": slow("08:10", "08:30", 2), "closed_station": closed("Cole", "08:20", "09:00")}
    scenario = heur.make_scenario(line.railway(), **keys)
    assert (format_time(scenario.now), format_time(scenario.recover_by)) == ("08:10", "12:00")


def test_one_way_closes_one_direction():
    blockage = {"start": "08:00", "end": "09:00", "one_way": True}
    assert rules(line.scenario(blockage=[blockage | {"from": "D", "to": "C"}])) == {("closure", "w1")}
    eastward = line.scenario(blockage=[blockage | {"from": "C", "to": "D"}])
    assert rules(eastward) == {("closure", "e1"), ("closure", "e2")}
    assert solved(eastward).verdict.figures["cancelled_legs"] >= 2


def test_slow_running_is_shared_by_length_and_is_no_hold():
    scenario = line.scenario(
        line.railway(w1="08:30"), slow=slow("08:00", "08:10", 3), costs={"order": 25, "cancellation": 99}
    )
    assert rules(scenario) == {("running time", "e1"), ("running time", "e2")}
    result = solved(scenario)
    assert (arrivals(result.plan, "e1"), arrivals(result.plan, "w1")) == ("00 04 10 16 21", "30 34 39 44 48")
    figures = result.verdict.figures
    assert (figures["held_trains"], figures["delay_minutes"], figures["parts"]["order"]) == (0, 6, 0)
    assert [order.action for order in result.orders] == ["slow"]


def test_an_added_run_is_slowed_in_the_slow_direction_only():
    scenario = line.scenario(slow=slow("07:00", "07:50", 4, one_way=True))
    there, back = (AddedRun(tuple(way), 455, "a", True) for way in ("ABCDE", "EDCBA"))
    assert [calls_of(scenario, run)[-1].arrival - 455 for run in (there, back)] == [20, 16]
    assert not rules(scenario, line.plan(scenario, added_runs=(there,)))
    assert rules(scenario, line.plan(line.scenario(), added_runs=(there,))) == {("added run", "X1")}


@pytest.mark.parametrize(
    ("start", "end", "expected"), [("08:05", "08:08", "00 04 08 13 18"), ("08:00", "08:05", "00 04 09 15 20")]
)
def test_the_entry_decides_also_beyond_a_turn_back_station(start, end, expected):
    scenario = line.scenario(line.railway(JUNCTION, e2=None), slow=slow(start, end, 2))
    assert arrivals(solved(scenario).plan, "e1") == expected


def test_only_a_train_that_was_slowed_may_be_later():
    scenario = line.scenario(line.railway(JUNCTION, e2=None), slow=slow("08:00", "08:05", 2, "AB"))
    slowed = {"to B": "08:06"}
    assert not rules(scenario, line.plan(scenario, e1=slowed))
    assert ("max_delay", "e1") in rules(scenario, line.plan(scenario, e1=slowed | {"C": "08:12"}))
    assert ("max_delay", "e1") in rules(
        scenario, line.plan(scenario, e1=slowed, legs={Leg("e1", 0, 2): CANCELLED})
    )


def test_a_train_that_catches_up_with_a_slowed_one_is_held():
    result = solved(line.scenario(slow=slow("08:00", "08:06", 4), max_delay=5, now="08:05"))
    assert calls(result.plan, "e2")["D"].arrival >= calls(result.plan, "e1")["D"].arrival + 2
    assert result.verdict.figures["cancelled_legs"] == 0


def test_nothing_before_now_changes():
    keys = {"slow": [{"from": "B", "to": "D", "minutes": 2}], "closed_station": [{"station": "C"}]}
    plan = solved(line.scenario(now="08:10", **keys)).plan
    assert line.railway().trains["w9"] in plan.trains
    assert (arrivals(plan, "e1"), calls(plan, "e1")["C"].stop) == ("00 04 08 14 19", True)


def test_trains_pass_a_closed_station_at_their_times():
    scenario = line.scenario(closed_station=closed("C", "08:09", "08:13"))
    assert rules(scenario, planned_day(scenario.railway)) == {
        ("closed station", "e1"),
        ("closed station", "e2"),
    }
    result = solved(scenario)
    assert [calls(result.plan, train)["C"].stop for train in ("e1", "e2", "w1")] == [False, False, True]
    assert (arrivals(result.plan, "e1"), result.value) == ("00 04 08 13 18", 0)
    shorter = line.scenario(closed_station=closed("C", "08:09", "08:12"))
    assert rules(shorter, result.plan) == {("closed station", "e2")}


@pytest.mark.parametrize("now", ["07:30", "08:06"])
def test_no_train_is_turned_short_at_a_closed_station(now):
    keys = {"blockage": line.blocked("08:06", "08:40"), "closed_station": closed("C", "08:06", "08:50")}
    scenario = line.scenario(line.railway(JUNCTION), now=now, **keys)
    assert ("closed station", "e1") in rules(scenario, line.plan(scenario, legs={Leg("e1", 2, 4): CANCELLED}))
    for train in solved(scenario).plan.trains:
        ends = (call for call in (train.calls[0], train.calls[-1]) if call.station == "C")
        assert train.empty or not any(486 <= call.arrival < 530 for call in ends)


def test_a_replan_keeps_the_passes_and_the_slow_running_that_have_been():
    keys = {"slow": slow("08:00", "09:00", 2), "closed_station": closed("C", "08:00", "09:00")}
    first = solved(line.scenario(**keys))
    again = heur.replan(line.scenario(), first.plan, now="08:22", iterations=100)
    assert again.feasible
    assert calls(again.plan, "e1") == calls(first.plan, "e1")
    assert calls(again.plan, "w1") == calls(planned_day(line.railway()), "w1") != calls(first.plan, "w1")


@pytest.mark.parametrize("seed", range(20))
def test_the_search_the_checker_and_a_replan_agree_on_any_mix(seed):
    scenario = random_blockage(seed, "small", mix_features(seed))
    result = heur.solve(scenario, iterations=200, seed=seed)
    now = format_time(scenario.now + Random(seed).randint(1, 25))
    assert result.statistics.history[-1].value == pytest.approx(result.value, abs=0.02)
    for one in (result, heur.replan(scenario, result.plan, now=now, iterations=100)):
        assert one.feasible and one.statistics.history[-1].feasible, one.verdict.violations


def lost(*demand, **keys):
    scenario = towns.scenario(*demand, closed_station=closed("C", "07:45", "08:45"), **keys)
    return heur.solve(scenario, iterations=50).summary["passengers"]["lost_minutes"]


def test_passengers_of_a_closed_station_give_up_or_go_another_way():
    to_it, past_it = (towns.group(ends, "07:55", "08:00", 10) for ends in ("AC", "AD"))
    assert (lost(to_it), lost(past_it)) == (10 * 60, 0)
    assert 0 < lost(to_it, links=towns.bus(10, ends="DC")) < 10 * 30


def test_they_walk_from_a_neighbouring_station_that_is_near():
    scenario = towns.scenario(towns.group("AC", "07:55", "08:00", 10))
    sections = {ends: one._replace(km=1.2) for ends, one in scenario.railway.sections.items()}
    near = scenario.replace(
        railway=replace(scenario.railway, sections=sections), closed_station=closed("C", "07:45", "08:45")
    )
    # 3 minutes to the street and 15 on foot: 14 are lost from Brook, and 23 by riding on to Dale.
    assert 10 * 14 <= heur.solve(near, iterations=0).summary["passengers"]["lost_minutes"] < 10 * 23


def test_a_bus_takes_them_if_that_pays():
    group, buses = towns.group("CD", "08:00", "08:05", 60), [{"count": 1, "ready": "07:30"}]
    assert lost(group, buses=buses, costs={"lost_time": 1}) < lost(group) / 2


def test_the_command_writes_a_mix_that_solves_with_its_report(command, tmp_path):
    heur.write_railway(line.railway(), tmp_path / "railway")
    period, out = ("--start", "08:00", "--end", "08:20"), tmp_path / "scenario.toml"
    mix = ("--from", "D", "--to", "C", "--one-way", "--closed-station", "Brook", "--slow", "Aston..Cole=2")
    assert command("scenario", tmp_path / "railway", *period, *mix, "--out", out).code == 0
    scenario = heur.read_scenario(out)
    assert (scenario.blockage[0].one_way, scenario.closed_station[0].station) == (True, "B")
    assert (scenario.slow[0].stations, scenario.slow[0].one_way) == (("A", "B", "C"), False)
    done = command("solve", out, "--iterations", 50, "--out", tmp_path / "plan")
    assert done.code == 0 and "pass Brook" in done.out
    report = (tmp_path / "plan" / "report.html").read_text(encoding="utf-8")
    assert all(label in report for label in ("Closed toward Cole", "Station closed", "Slow running"))
    assert command("check", out, tmp_path / "plan").code == 0
    alone = ("--from", "A", "--to", "C", "--slow", "3", "--one-way", "--out", tmp_path / "slow.toml")
    assert command("scenario", tmp_path / "railway", *period, *alone).code == 0
    scenario = heur.read_scenario(tmp_path / "slow.toml")
    assert (scenario.blockage, scenario.slow[0].minutes, scenario.slow[0].one_way) == ((), 3, True)
