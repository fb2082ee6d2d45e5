"""The orders and the duties."""

from collections import Counter
from itertools import groupby, pairwise

import pytest

import heur
from evaluators.blockage.checker.day import read_day
from heur.blockage.orders.duties import duties_table
from heur.blockage.simple_rule import simple_plan_of
from instances.clock import format_time, parse_time
from instances.plan import planned_day
from instances.railway import Shunt, Stock
from instances.recovery import CANCELLED, Leg
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import line, shuttle
from tests.evaluators.blockage.shuttle import FIRST, SECOND, run


def orders(*decisions, **more):
    scenario = shuttle.scenario()
    plan = shuttle.plan(scenario, *decisions, **more)
    found = heur.Result(scenario, plan, heur.check(scenario, plan)).orders
    return [f"{format_time(order.time)} {order.action} at {order.station}: {order.text}" for order in found]


@pytest.mark.parametrize(
    ("legs", "order"),
    [
        ({FIRST: CANCELLED, SECOND: CANCELLED}, "08:00 cancel at A: Cancel train 1 from Aston to Dale."),
        (
            {FIRST: CANCELLED},
            "08:00 cancel at A: Cancel train 1 from Aston to Brook; it starts there at 08:04.",
        ),
        (
            {SECOND: CANCELLED},
            "08:04 turn short at B: Train 1 ends at Brook 08:04; its unit stays there.",
        ),
        (
            {FIRST: "a+a", SECOND: "a+a"},
            "08:00 change composition at A: Run train 1 with a+a, not a, from Aston to Dale.",
        ),
    ],
)
def test_successive_legs_make_one_order(legs, order):
    assert orders(legs) == [order]


def test_orders_to_add_couple_and_borrow():
    assert orders(
        added_runs=(run("AB", "10:10", "a+a"), run("DCB", "10:00", empty=True)),
        added_shunts=(Shunt("A", 595, ("a", "a"), ("a+a",)),),
        borrowed=(Stock("D", "a", 2),),
    ) == [
        "07:30 borrow at D: Borrow 2 × a at Dale.",
        "09:55 couple at A: Couple a and a into a+a at Aston, ready at 10:05.",
        "10:00 add empty at D: Add empty run X1 with a from Dale to Brook, arriving 10:08.",
        "10:10 add at A: Add emergency service X2 with a+a from Aston to Brook, arriving 10:14.",
    ]


def duties(scenario, plan):
    table = duties_table(scenario, plan)
    return [dict(zip(table.header, row)) for row in table.rows]


def test_each_unit_runs_on_from_where_it_arrived_and_each_run_has_its_units():
    for seed in range(20):
        scenario = random_blockage(seed, features=["coupling", "mixed", "empty_runs", "spares"])
        plan = simple_plan_of(scenario)
        rows = duties(scenario, plan)
        assert not any("missing" in row["unit"] for row in rows)
        for _, duty in groupby(rows, lambda row: row["unit"]):
            for before, after in pairwise(duty):
                assert before["to"] == after["from"]
                assert parse_time(before["arrival"]) + scenario.railway.settings.turn <= parse_time(
                    after["departure"]
                )
        expected = Counter(
            (run.train, format_time(run.departure), position, unit)
            for run in read_day(scenario, plan).runs
            for position, unit in enumerate(run.composition.split("+"), start=1)
        )
        assert (
            Counter((r["train"], r["departure"], r["position"], r["unit"].split("-")[0]) for r in rows)
            == expected
        )
        assert all(row["as_planned"] for row in rows if parse_time(row["departure"]) < scenario.now)
        assert all(row["as_planned"] for row in duties(scenario, planned_day(scenario.railway)))


def test_an_added_run_takes_the_unit_that_is_needed_last():
    scenario = shuttle.scenario()
    rows = duties(scenario, shuttle.plan(scenario, added_runs=(run("AB", "07:35"), run("BA", "07:45"))))
    assert {row["train"] for row in rows if not row["as_planned"]} == {"X1", "X2"}
    assert [row["train"] for row in rows if row["unit"] == "a-2"][:3] == ["X1", "X2", "3"]


def test_borrowed_and_missing_units_are_named_so():
    scenario = shuttle.scenario()
    for borrowed, unit in (((Stock("B", "a", 1),), "a-borrowed-1"), ((), "a-missing-1")):
        rows = duties(scenario, shuttle.plan(scenario, {FIRST: CANCELLED}, borrowed=borrowed))
        assert [row["unit"] for row in rows if row["train"] == "1"] == [unit]


def test_a_plan_folder_holds_orders_and_duties(tmp_path):
    scenario = heur.example("intercity")
    plan = simple_plan_of(scenario)
    heur.Result(scenario, plan, heur.check(scenario, plan)).write(tmp_path / "plan")
    assert "Train IC-6 ends at Heideveld" in (tmp_path / "plan" / "changes.csv").read_text()
    assert (tmp_path / "plan" / "duties.csv").read_text().startswith("unit,train,from,departure,to,arrival")


def told(scenario, plan):
    result = heur.Result(scenario, plan, heur.check(scenario, plan))
    assert result.feasible, result.verdict.violations
    return [order.text for order in result.orders]


def test_a_single_track_has_its_holds_and_its_sequence(tmp_path):
    scenario = line.scenario(
        line.railway(w0="08:01"), blockage=line.blocked("08:00", "08:25", 1), max_delay=9
    )
    plan = line.plan(scenario, e1={"C": "08:11"}, e2={"C": "08:14"})
    assert told(scenario, plan)[0] == (
        "Hold train 4711 at Cole until 08:11, for w0 to clear the single track between Cole and Dale."
    )
    result = heur.Result(scenario, plan, heur.check(scenario, plan))
    assert "Cole to Dale\n  08:06–08:10  w0 to Cole\n  08:11–08:15  4711 to Dale\n  08:14–08:18  e2" in str(
        result
    )
    result.write(tmp_path / "plan")
    assert "Cole to Dale,2,e1,C,08:11,D,08:15" in (tmp_path / "plan" / "single_track.csv").read_text()
    assert "Sequence on the single track" in (tmp_path / "plan" / "report.html").read_text()


def test_a_hold_that_nothing_explains_is_given_no_reason():
    scenario = line.scenario(max_delay=5)
    assert told(scenario, line.plan(scenario, w1={"E": "08:28"})) == ["Hold train w1 at Elm until 08:28."]


def test_a_train_that_ends_early_is_set_back_with_its_own_unit():
    scenario = line.scenario(line.railway(e2=None, w1=None), now="08:02")
    plan = line.plan(scenario, e1={"end": "C"}, added_runs=(run("CBA", "08:13", empty=True),))
    assert told(scenario, plan) == [
        "Train 4711 ends at Cole 08:08; its unit sets back as X1 at 08:13.",
        "Set train 4711 back as empty run X1 from Cole to Aston, arriving 08:21."
        " It runs on the track on which it came, as far as the crossover at Aston.",
    ]
    assert [(row["unit"], row["train"]) for row in duties(scenario, plan)][:2] == [
        ("a-1", "e1"),
        ("a-1", "X1"),
    ]


def test_a_short_turn_says_what_its_unit_forms():
    assert orders({SECOND: CANCELLED, Leg("2", 0, 2): CANCELLED})[0].endswith(
        "Train 1 ends at Brook 08:04; its unit forms 2 at 08:29."
    )


def test_a_train_that_does_not_wait_for_its_late_part_gets_an_order():
    scenario = shuttle.scenario(late=[{"train": "1", "station": "A", "minutes": 10}], **shuttle.OFFER)
    plan = shuttle.plan(scenario, retimed={FIRST: ((490, 494),)}, borrowed=(Stock("B", "a", 1),))
    assert told(scenario, plan)[1] == (
        "Start train 1 at Brook with another a. Its late part ends there at 08:14; its unit stays there."
    )


def test_a_train_that_leaves_out_a_spur_skips_it():
    railway = shuttle.one_train("ABCBA", range(0, 25, 5))
    scenario = shuttle.scenario(railway)
    assert told(scenario, shuttle.plan(scenario, {Leg("1", 1, 3): CANCELLED})) == [
        "Train 1 skips Cole: it stays at Brook from 08:05 until 08:15."
    ]
