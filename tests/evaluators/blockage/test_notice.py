"""No added run or added shunt starts within `notice` of `now`."""

from dataclasses import replace

import pytest

import heur
from evaluators.blockage.checker.day import read_day
from heur.blockage.simple_rule import simple_plan_of
from heur.cli.serve import defaults_of
from instances.railway import Shunt
from tests.evaluators.blockage import line, shuttle
from tests.evaluators.blockage.shuttle import run
from tests.evaluators.blockage.test_late_units import broken

CROWD = [{"from": "A", "to": "B", "start": "07:30", "end": "07:50", "passengers": 100}]


def test_a_run_and_a_shunt_need_their_notice():
    scenario = shuttle.scenario(shuttle.railway(), notice=5)

    def coupled(time):
        shunts = (Shunt("A", time, ("a", "a"), ("a+a",)), Shunt("A", 467, ("a+a",), ("a", "a")))
        return shuttle.plan(scenario, added_shunts=shunts)

    cause = "before 07:35, within the notice of 5 min"
    assert broken(scenario, shuttle.plan(scenario, added_runs=(run("AB", "07:34"),))) == [
        f"notice: train X1, Aston, 07:34: departs {cause}"
    ]
    assert broken(scenario, coupled(454)) == [f"notice: Aston, 07:34: a shunt starts {cause}"]
    assert broken(scenario, shuttle.plan(scenario, added_runs=(run("AB", "07:35"),))) == []
    assert broken(scenario, coupled(455)) == []


def test_a_set_back_needs_it_too():
    keys = {"now": "08:09", "recover_by": "15:00", "blockage": line.blocked("08:09", "14:00")}
    scenario = line.scenario(line.railway(e2=None), **keys, notice=12, costs={"delay": 20})
    for plan in (simple_plan_of(scenario), heur.solve(scenario, iterations=300).plan):
        assert heur.check(scenario, plan).feasible
        assert [ending.set_back.departure for ending in read_day(scenario, plan).endings] == [8 * 60 + 21]


@pytest.mark.parametrize(("notice", "runs"), [(19, 1), (20, 0)])
def test_the_search_adds_a_run_only_after_it(notice, runs):
    result = heur.solve(shuttle.scenario(loads=CROWD, costs={"denied": 100}, notice=notice), iterations=300)
    early = [train for train in result.plan.trains if not train.empty and train.calls[0].departure < 470]
    assert result.feasible and len(early) == runs


def test_a_replan_keeps_what_had_its_notice_and_adds_nothing_at_once():
    scenario = shuttle.scenario(loads=CROWD, costs={"denied": 100}, notice=10)
    ordered = replace(shuttle.plan(scenario, added_runs=(run("AB", "07:48"),)), now=scenario.now)
    result = heur.replan(scenario, ordered, now="07:45", iterations=300)
    assert result.feasible and 7 * 60 + 48 in [train.calls[0].departure for train in result.plan.trains]
    moved = shuttle.plan(scenario, added_runs=(run("AB", "07:49"),))
    assert [one.rule for one in heur.check(scenario, moved, after=ordered, now="07:45").violations] == [
        "notice"
    ]


def test_a_new_scenario_and_the_desk_ask_for_five_minutes(command, tmp_path):
    heur.write_railway(shuttle.railway(), tmp_path / "railway")
    for name, options, notice in (("usual", (), 5), ("given", ("--notice", "0"), 0)):
        file = tmp_path / f"{name}.toml"
        assert (
            command("scenario", tmp_path / "railway", "--late", "1@Aston=5", "--out", file, *options).code
            == 0
        )
        assert heur.read_scenario(file).notice == notice
    assert defaults_of(shuttle.railway())["notice"] == 5
