"""The plain checker of drivers, and their files."""

from dataclasses import replace

import pytest

import heur
from instances.plan import planned_day
from instances.railway import Work
from tests.heur.crew import line


def broken(scenario, crew):
    plan = replace(planned_day(scenario.railway), crew=tuple(crew))
    return {violation.rule for violation in heur.check(scenario, plan).violations}


def test_the_planned_day_obeys_the_rules_and_costs_nothing():
    verdict = heur.check(line.scenario())
    assert (verdict.feasible, verdict.figures["cost"], verdict.figures["changed_shifts"]) == (True, 0, 0)


def test_each_leg_needs_just_one_driver():
    scenario = line.scenario(standby=[{"base": "A"}])
    crew = scenario.railway.crew
    assert broken(scenario, crew[:-4]) == {"driver"}
    twice = [Work("extra1", "n0", "A", "C"), Work("extra1", "s1", "C", "A", "ride")]
    assert broken(scenario, [*crew, *twice]) == {"driver"}
    assert broken(scenario, ()) == {"crew"}


@pytest.mark.parametrize(
    ("rows", "rules"),
    [
        ([("n0", "A", "C", "ride"), ("s1", "C", "A", "ride")], set()),
        ([("n0", "A", "C", "ride")], {"base"}),
        ([("n0", "A", "B", "ride"), ("s0", "B", "A", "ride")], {"connection"}),
        ([("s1", "C", "A", "ride")], {"connection"}),
        ([("n0", "A", "C", "ride"), ("", "C", "A", "taxi")], set()),
        ([("n0", "A", "C", "ride"), ("s4", "C", "A", "ride")], {"overtime"}),
        ([("n0", "C", "A", "ride")], {"crew"}),
        ([("n99", "A", "C", "ride")], {"crew"}),
    ],
)
def test_a_driver_goes_on_from_where_they_are_and_gets_home_in_time(rows, rules):
    scenario = line.scenario(standby=[{"base": "A", "start": "07:00", "end": "09:30"}])
    assert broken(scenario, [*scenario.railway.crew, *(Work("extra1", *row) for row in rows)]) == rules


def test_overtime_a_changed_shift_and_a_taxi_are_priced():
    scenario = line.scenario(standby=[{"base": "A", "start": "07:00", "end": "08:30"}])
    trip = [Work("extra1", "n0", "A", "C", "ride"), Work("extra1", "", "C", "A", "taxi")]
    plan = replace(planned_day(scenario.railway), crew=(*scenario.railway.crew, *trip))
    parts = heur.check(scenario, plan).figures["parts"]
    assert (parts["overtime"], parts["shift_change"], parts["taxi"]) == (3 * 14, 100, 200)


@pytest.mark.parametrize(
    ("rules", "found"),
    [
        ({"max_driving": 80}, set()),
        ({"max_driving": 79}, {"max_driving"}),
        ({"max_driving": 20, "break": 10}, set()),
        ({"connection": 60}, set()),  # they stay with their unit
    ],
)
def test_driving_adds_up_until_a_break(rules, found):
    railway = line.railway(rules)
    assert broken(heur.make_scenario(railway), railway.crew) == found


def test_an_absent_driver_works_no_leg_that_touches_the_absence():
    for start, rules in (("09:49", {"absence"}), ("09:50", set())):
        scenario = line.scenario(now="08:00", driver=[{"shift": 1, "start": start}])
        assert broken(scenario, scenario.railway.crew) == rules


def test_what_has_begun_keeps_its_driver():
    scenario = line.scenario(now="08:05", standby=[{"base": "A"}])
    crew = [row._replace(shift="extra1") if row.shift == "1" else row for row in scenario.railway.crew]
    assert broken(scenario, crew) == {"past"}


def test_shifts_and_their_rules_are_written_and_read_back(tmp_path):
    railway = line.railway({"break": 20})
    heur.write_railway(railway, tmp_path / "railway")
    assert heur.read_railway(tmp_path / "railway") == railway
    assert "break = 20" in (tmp_path / "railway" / "railway.toml").read_text("utf-8")
    assert (tmp_path / "railway" / "crew.csv").read_text("utf-8-sig").startswith("shift,train,from,to,role\n")


@pytest.mark.parametrize(
    ("table", "cells", "message"),
    [
        ("crew", {"shift": 9}, "crew, row 0: there is no shift '9'"),
        ("crew", {"train": "m0"}, "crew, row 0: there is no train 'm0'"),
        ("crew", {"train": ""}, "crew, row 0: train is blank"),
        ("crew", {"from": "C", "to": "A"}, "crew, row 0: C to A: drivers get on and off train n0 only"),
        ("crew", {"role": "guard"}, "crew, row 0: role: 'guard' is none of"),
        ("shifts", {"base": "Z"}, "shifts, row 0: base: there is no station 'Z'"),
        ("shifts", {"end": "07:00"}, "shifts, row 0: end 07:00 is not after start"),
        ("shifts", {"shift": 2}, "shifts, row 1: the shift 2 is already in row 0"),
    ],
)
def test_a_faulty_row_is_named(table, cells, message):
    first, *rest = line.tables()[table]
    with pytest.raises(heur.InputError, match=message):
        line.railway(**{table: [first | cells, *rest]})


def test_a_driver_must_be_one_of_the_railway():
    with pytest.raises(heur.InputError, match="there is no shift '7'"):
        line.scenario(driver=[{"shift": 7}])
    with pytest.raises(heur.InputError, match="the railway has no drivers"):
        heur.make_scenario(line.railway(shifts=None, crew=None), driver=[{"shift": 1}])
    with pytest.raises(heur.InputError, match="crew: is missing or has no rows"):
        line.railway(crew=None)
