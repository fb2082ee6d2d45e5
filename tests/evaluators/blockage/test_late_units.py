"""A late train's units are late, and a train that the scenario cancels is not put back."""

import csv
from dataclasses import replace

import pytest

import heur
from evaluators.blockage.checker.day import read_day
from heur.blockage.search.rounds import BlockageSearch
from heur.blockage.simple_rule import simple_plan_of
from instances.railway import Shunt
from instances.recovery import CANCELLED, Leg
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import line, shuttle
from tests.evaluators.blockage.chance_plans import strict_features, wander
from tests.evaluators.blockage.line import late
from tests.evaluators.blockage.shuttle import FIRST, SECOND, run
from tests.evaluators.blockage.test_batch import assert_both_agree

GONE = {FIRST: CANCELLED, SECOND: CANCELLED}  # train 1
BACK = {Leg("2", 0, 2): CANCELLED, Leg("2", 2, 3): CANCELLED}  # train 2
CROWD = [{"from": a, "to": b, "start": "08:00", "end": "08:12", "passengers": 100} for a, b in ("AB", "CD")]


def with_units(at_a=1, more=None, **keys):
    stock = [{"station": "A", "composition": "a", "count": at_a}]
    return shuttle.scenario(shuttle.railway(stock=stock, **more or {}), **keys)


def broken(scenario, plan):
    """The violations. The batch evaluator and the exact model must think alike."""
    verdict = heur.check(scenario, plan)
    assert heur.evaluate(scenario, [plan]).feasible[0] == verdict.feasible
    if not scenario.is_bound:
        pytest.importorskip("highspy")
        from evaluators.blockage.milp.model import BlockageModel
        from tests.evaluators.milp.helpers import value_in

        assert (value_in(BlockageModel(scenario), plan) is not None) == verdict.feasible
    return list(map(str, verdict.violations))


@pytest.mark.parametrize(
    ("station", "too_soon", "in_time"),
    [("A", "07:50", "08:10"), ("A", "08:09", "08:10"), ("B", "08:00", "08:10"), ("C", "08:00", "08:11")],
)
def test_they_do_not_make_the_trains_way_sooner_as_an_added_run(station, too_soon, in_time):
    scenario = with_units(late=late("1", station, 10), max_delay=15)

    def plan(time, on=scenario):
        return shuttle.plan(on, GONE | BACK, (run("ABCD", time), run("DCBA", "08:35")))

    cause = f"takes the a of train 1, which is late and cannot leave until {in_time}"
    assert broken(scenario, plan(too_soon)) == [f"late: train X1, Aston, {too_soon}: {cause}"]
    assert broken(scenario, plan(in_time)) == []
    assert broken(with_units(2, late=late("1", station, 10)), plan(too_soon)) == []


def test_they_wait_at_the_turn_back_station_where_the_train_ends():
    scenario = with_units(late=late("1", "B", 30))
    legs = {SECOND: CANCELLED, Leg("2", 0, 2): CANCELLED}
    assert broken(scenario, shuttle.plan(scenario, legs)) == [
        "late: train 2, Brook, 08:29: takes the a of train 1, which is late and cannot leave until 08:34"
    ]
    sooner = with_units(late=late("1", "B", 25))
    assert broken(sooner, shuttle.plan(sooner, legs)) == []


def test_they_are_not_coupled_sooner():
    scenario = with_units(2, late=late("1", "A", 10))

    def plan(time):
        shunts = (Shunt("A", time, ("a", "a"), ("a+a",)), Shunt("A", 510, ("a+a",), ("a", "a")))
        return shuttle.plan(scenario, GONE | BACK, added_shunts=shunts)

    assert broken(scenario, plan(490)) == []
    assert broken(scenario, plan(489))[0].startswith("late: Aston, 08:09: a shunt takes the a of train 1")


def test_units_that_never_come_are_not_kept_back():
    scenario = with_units(late=late("2", "D", 10))
    assert broken(scenario, shuttle.plan(scenario, GONE | BACK)) == []
    renamed = shuttle.plan(scenario, BACK, (run("DCBA", "08:20"),))
    assert [one[:26] for one in broken(scenario, renamed)] == ["late: train X1, Dale, 08:2"]


def test_units_that_a_dropped_shunt_was_to_make_are_not_kept_back():
    more = {
        "trains": [{"train": t, "line": "L", "composition": "a+a"} for t in "1234"],
        "shunts": [{"station": "A", "time": "07:40", "before": "a a", "after": "a+a"}],
    }
    scenario = with_units(2, more, late=late("1", "A", 10))
    renamed = shuttle.plan(scenario, GONE, (run("ABCD", "08:00", "a+a"),))
    assert [one[:14] for one in broken(scenario, renamed)] == ["late: train X1"]
    (shunt,) = scenario.railway.shunts
    later = {"added_shunts": (shunt._replace(time=520),), "dropped_shunts": (shunt,)}
    assert broken(scenario, shuttle.plan(scenario, GONE | BACK, **later)) == []


def test_they_do_not_set_back_sooner():
    scenario = line.scenario(line.railway(e2=None, w1=None), now="08:06", late=line.late("e1", "C", 20))

    def plan(time):
        return line.plan(scenario, e1={"end": "C"}, added_runs=(run("CBA", time, empty=True),))

    assert broken(scenario, plan("08:29")) == []
    assert broken(scenario, plan("08:28")) == [
        "late: train X1, Cole, 08:28: takes the a of train 4711, which is late and cannot leave until 08:29"
    ]


@pytest.mark.parametrize("station", "ABC")
def test_the_search_runs_the_train_late_unless_there_is_a_spare(station, tmp_path):
    keys = {"late": late("1", station, 20), "max_delay": 30, "loads": CROWD, "costs": {"denied": 100}}
    result = heur.solve(with_units(**keys), iterations=500)
    assert result.feasible and not result.verdict.figures["added_runs"]
    assert not result.verdict.figures["cancelled_legs"]
    result = heur.solve(with_units(2, **keys), iterations=500)
    assert result.feasible and result.verdict.figures["added_runs"]
    if station == "A":
        result.write(tmp_path / "plan")
        rows = csv.DictReader((tmp_path / "plan" / "duties.csv").read_text().splitlines())
        assert {row["unit"] for row in rows if row["departure"] < "08:20"} == {"a-2"}


def test_a_late_train_runs_through_its_legs_with_no_hold():
    """Its later legs are held in strides, which need not include its own delay."""
    scenario = shuttle.scenario(late=late("1", "A", 41), max_delay=50, costs={"cancellation": 1000})
    result = heur.solve(scenario, iterations=300)
    assert result.feasible and not result.orders and result.verdict.figures["delay_minutes"] == 41


def test_a_replan_does_not_ask_for_units_that_left_before_the_delay_was_known():
    scenario = with_units()
    earlier = replace(shuttle.plan(scenario, GONE, (run("ABCD", "07:40"),)), now=scenario.now)
    assert heur.replan(with_units(late=late("1", "A", 10)), earlier, now="07:45", iterations=100).feasible


@pytest.mark.parametrize("seed", range(12))
def test_every_judge_agrees_on_synthetic_late_trains(seed):
    scenario = random_blockage(seed, "small", strict_features(seed)).replace(recover_by=None)
    assert heur.check(scenario, simple_plan_of(scenario)).feasible
    assert_both_agree(
        scenario, wander(scenario, 20, seed, read_day(scenario, simple_plan_of(scenario)).recovery())
    )
    search = BlockageSearch(scenario, seed)
    search.begin(search.greedy())
    search.walk(200, 0.5)
    verdict = heur.check(scenario, search.plan(best := search.best()))
    assert verdict.feasible and best.score == (0, pytest.approx(verdict.figures["cost"], abs=0.02))


@pytest.mark.parametrize(
    ("added", "is_put_back"),
    [
        (run("ABCD", "08:00"), True),
        (run("ABCD", "07:59"), True),
        (run("ABCD", "08:01", empty=True), True),
        (run("ABCD", "08:03", empty=True), False),
    ],
)
def test_a_cancelled_train_is_not_put_back(added, is_put_back):
    scenario = shuttle.scenario(forbid=[{"train": "1"}])
    causes = [one.split(": ")[-1] for one in broken(scenario, shuttle.plan(scenario, GONE, (added,)))]
    assert causes == ["runs in the path of train 1, which the scenario cancels"] * is_put_back


def test_the_search_and_the_simple_rule_cancel_it_and_move_its_unit_later():
    scenario = with_units(forbid=[{"train": "1"}], loads=CROWD, costs={"denied": 100}, recover_by=None)
    result = heur.solve(scenario, iterations=500)
    assert "Train 1 is cancelled from Aston to Dale." in str(result)
    for plan in (result.plan, simple_plan_of(scenario)):
        day = read_day(scenario, plan)
        assert heur.check(scenario, plan).feasible and GONE.items() <= day.recovery().legs.items()
        assert not [one for one in day.added_runs if not one.empty and abs(one.departure - 480) <= 15]


def test_a_pinned_run_may_take_the_path():
    pin = {"from": "A", "to": "D", "departure": "08:00", "composition": "a"}
    assert heur.solve(with_units(forbid=[{"train": "1"}], pin=[pin]), iterations=200).feasible


@pytest.mark.parametrize("seed", range(8))
def test_synthetic_cancellations_are_kept(seed):
    scenario = random_blockage(seed, "small", ["cancelled", "no_offer", "open_line"]).replace(recover_by=None)
    for plan in (simple_plan_of(scenario), heur.solve(scenario, iterations=200).plan):
        assert heur.check(scenario, plan).feasible
        assert not {pin.train for pin in scenario.forbid} & {train.planned for train in plan.trains}
