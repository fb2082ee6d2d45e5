"""Failed trains, withdrawn units and changed stops: reckoned by hand, and then on seeded scenarios."""

from dataclasses import replace

import pytest

import heur
from evaluators.blockage.checker.day import read_day
from instances.clock import format_time, parse_time
from instances.frozen import FrozenDict
from instances.recovery import AddedRun, Leg, Recovery, plan_of
from tests.evaluators.blockage import line
from tests.evaluators.blockage.chance_plans import any_failure

CROSSOVERS = {"B": {"crossover": 1}, "D": {"crossover": 1}}


def failed(on=None, keys=None, **own):
    """e1 stands between B and C from 08:06, with two of its four minutes to go."""
    table = {"train": "e1", "end": "08:30"} | own
    return line.scenario(on, **{"now": "08:06", "max_delay": 60, "failed_train": [table]} | (keys or {}))


def calls(plan, train):
    rows = (row for row in plan.trains if row.id == train)
    return {c.station: (format_time(c.arrival), format_time(c.departure)) for r in rows for c in r.calls}


def broken(scenario, plan):
    return {violation.rule for violation in heur.check(scenario, plan).violations}


def changed(scenario, result, **fields):
    return plan_of(scenario, replace(read_day(scenario, result.plan).recovery(), **fields))


def test_it_ends_at_the_first_station_and_is_taken_away_for_the_day():
    result = heur.solve(scenario := failed(), iterations=300)
    assert result.feasible
    assert list(calls(result.plan, "e1")) == ["A", "B", "C"] and calls(result.plan, "e1")["C"][0] == "08:32"
    [tow] = read_day(scenario, result.plan).tows
    assert [call.station for call in tow.calls] == ["C", "D", "E"] and tow.empty
    assert tow.departure >= parse_time("08:37")
    assert calls(result.plan, "e2")["B"][1] >= "08:30"
    assert result.verdict.figures["parts"]["off_balance"] == 0
    duties = result.frames()["duties"]
    [unit] = duties.unit[duties.train == "e1"]
    assert duties.train[duties.unit == unit].tolist()[-2:] == ["e1", tow.train]
    assert "Failed train 4711 ends at Cole: put its passengers off." in [o.text for o in result.orders]


def test_the_checker_refuses_what_ignores_the_failure():
    result = heur.solve(scenario := failed(), iterations=300)
    recovery = read_day(scenario, result.plan).recovery()
    on_time = {leg: timing for leg, timing in recovery.retimed.items() if leg.train != "e2"}
    assert "closure" in broken(scenario, changed(scenario, result, retimed=on_time))
    assert "set back" in broken(scenario, changed(scenario, result, added_runs=()))
    goes_on = heur.solve(failed(withdrawn=False), iterations=300)
    assert goes_on.feasible and "E" in calls(goes_on.plan, "e1")
    assert "failed train" in broken(scenario, goes_on.plan)
    service = AddedRun(("C", "D", "E"), parse_time("08:37"), "a", False)
    assert "failed train" in broken(scenario, changed(scenario, result, added_runs=(service,)))


def test_a_train_passes_it_between_the_crossovers_but_not_against_another():
    scenario = failed(line.railway(CROSSOVERS))
    result = heur.solve(scenario, iterations=300)
    assert result.feasible and calls(result.plan, "e2")["E"][0] == "08:22"
    assert any(order.text.startswith("Train e2 passes failed train 4711") for order in result.orders)
    assert "closure" in broken(failed(line.railway(CROSSOVERS), single_line=False), result.plan)
    against = failed(line.railway(CROSSOVERS, w2="08:08"))
    assert "single track" in broken(against, plan_of(against, read_day(scenario, result.plan).recovery()))
    pinned = heur.solve(
        against.replace(pin=[{"train": "e2", "from": "B", "departure": "08:08"}]), iterations=300
    )
    waits = [order.text for order in pinned.orders if order.train == "w2"]
    assert pinned.feasible and "for e2 to clear the single track between Dale and Brook" in " ".join(waits)


def test_on_single_track_it_stops_both_directions():
    result = heur.solve(failed(line.railway(single="BC", w2="08:08")), iterations=300)
    assert result.feasible and calls(result.plan, "w2").get("C", "99")[1] > "08:30"


def test_at_a_station_it_takes_one_of_the_tracks():
    for tracks, is_passed in ((1, False), (2, True)):
        on = line.railway({"C": {"tracks": tracks}}, e2="08:10")
        result = heur.solve(
            failed(on, {"now": "08:09"}, station="C", withdrawn=False, single_line=False), iterations=300
        )
        assert result.feasible and (calls(result.plan, "e2").get("C", ["99"])[0] < "08:30") == is_passed


def test_it_keeps_its_track_at_a_turn_back_station_until_the_end():
    on = line.railway({"C": {"depot": 2, "tracks": 1, "layout": "shared"}}, e2="08:10")
    result = heur.solve(failed(on, {"now": "08:09"}, station="C"), iterations=300)
    there = (call for row in result.plan.trains for call in row.calls if call.station == "C")
    assert result.feasible and not [call for call in there if 8 * 60 + 9 < call.arrival < 8 * 60 + 30]


def test_it_may_end_at_a_closed_station_where_it_has_failed():
    closed = [{"station": "C", "start": "08:00", "end": "09:00"}]
    scenario = failed(
        line.railway({"C": {"depot": 2}}), {"now": "08:08", "closed_station": closed}, station="C"
    )
    assert heur.solve(scenario, iterations=300).feasible


def test_withdrawn_units_are_not_used():
    units = {"station": "A", "composition": "a", "count": 5, "end": "08:03"}
    scenario = line.scenario(max_delay=60, withdrawn=[units])
    assert "stock" in broken(scenario, None)
    result = heur.solve(scenario, iterations=300)
    assert result.feasible and calls(result.plan, "e1")["A"][1] >= "08:03"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"failed_train": [{"train": "e1", "station": "D", "end": "09:00"}]}, "is not there yet"),
        ({"failed_train": [{"train": "w9", "end": "09:00"}]}, "has ended at Aston"),
        ({"failed_train": [{"train": "e1", "from": "C", "to": "B"}]}, "does not run from the one"),
        ({"failed_train": [{"train": "e1", "ends": [["08:30", 0.5]]}]}, "add up to 0.5"),
        ({"failed_train": [{"train": "e1", "cause": "signl failure"}]}, "signal failure"),
        ({"withdrawn": [{"station": "A", "composition": "a", "count": 9}]}, "ready, not 9"),
    ],
)
def test_what_cannot_be_is_refused(keys, cause):
    with pytest.raises(heur.InputError, match=cause):
        line.scenario(now="08:06", **keys)


def with_an_express():
    """e2 passes C, and a stop costs a minute each of braking, standing and accelerating."""
    on = line.railway({"C": {"dwell": 1}}, dwell=0, e2="08:10")
    e2, settings = on.trains["e2"], on.settings.model_copy(update={"brake": 1, "accelerate": 1})
    e2 = e2._replace(calls=tuple(call._replace(stop=call.station != "C") for call in e2.calls))
    return replace(on, settings=settings, trains=FrozenDict(on.trains | {"e2": e2}))


def test_a_pinned_extra_stop_costs_braking_dwell_and_accelerating():
    keys = {"extra_stops": True, "costs": {"order": 10}}
    scenario = line.scenario(with_an_express(), max_delay=10, pin=[{"train": "e2", "stop": "C"}], **keys)
    result = heur.solve(scenario, iterations=200)
    assert result.feasible and calls(result.plan, "e2")["C"] == ("08:19", "08:20")
    assert calls(result.plan, "e2")["E"][0] == "08:29" and result.verdict.figures["parts"]["order"] == 10
    [order] = result.orders
    assert order.text == "Train e2 also stops at Cole 08:19."
    assert result.pins[order].keep == {"pin": {"train": "e2", "stop": "C"}}
    assert broken(scenario, None) == {"pin"}
    assert not heur.check(scenario.replace(extra_stops=False, pin=None), result.plan).feasible


def test_only_a_late_train_skips_stops():
    keys = {"skip_stops": True, "max_delay": 10, "costs": {"delay": 50}}
    scenario = line.scenario(with_an_express(), late=line.late("e1", "A", 6), pin=[{"train": "e1"}], **keys)
    result = heur.solve(scenario, iterations=2000)
    skipped = [order for order in result.orders if order.action == "skip stop"]
    assert result.feasible and skipped
    assert calls(result.plan, "e1")["E"][0] == format_time(parse_time("08:22") - 2 * len(skipped))
    on_time = line.scenario(with_an_express(), **keys)
    assert "stop" in broken(on_time, plan_of(on_time, Recovery(changed_stops=frozenset({("e1", 2)}))))
    assert Leg("e1", 0, 4) in read_day(scenario, result.plan).retimed


@pytest.mark.parametrize("seed", range(40))
def test_the_search_the_checker_and_the_batch_evaluator_agree(seed):
    scenario = any_failure(seed)
    result = heur.solve(scenario, iterations=200)
    assert result.feasible, result.broken_rules
    assert result.statistics.history[-1].value == pytest.approx(result.value, abs=0.05)
    assert heur.check(scenario, result.plan) == replace(result.verdict)
    scores = heur.evaluate(scenario, [result.plan, result.simple_rule().plan])
    assert scores.feasible[0] and scores["cost"][0] == pytest.approx(result.value, abs=0.01)
    assert scores["cost"][1] == pytest.approx(result.baseline.figures["cost"], abs=0.01)


@pytest.mark.parametrize("seed", range(20))
def test_a_replan_keeps_the_failure_where_it_was(seed):
    scenario = any_failure(seed)
    first, step = heur.solve(scenario, iterations=200), scenario.railway.settings.step
    for table, failure in zip(scenario.given.get("failed_train", ()), scenario.failures):
        longer = scenario.replace(failed_train=[table | {"end": format_time(failure.end + 10)}])
        now = format_time(max(failure.end - 2 * step, scenario.now))
        result = heur.replan(longer, first, now=now, iterations=200)
        assert result.feasible, result.broken_rules
        assert result.plan.failed == first.plan.failed


def test_a_train_may_fail_while_another_plan_is_carried_out():
    keys = {"max_delay": 60, "blockage": line.blocked("08:02", "08:20")}
    first = heur.solve(heur.make_scenario(line.railway(), **keys), iterations=200)
    later = heur.make_scenario(
        line.railway(), failed_train=[{"train": "e1", "start": "08:12", "end": "08:50"}], **keys
    )
    result = heur.replan(later, first, now="08:12", iterations=200)
    assert result.feasible and result.scenario.now == first.scenario.now
    [failure] = result.scenario.failures
    assert (failure.at, failure.in_section) == (2, False)  # held at C, and not where the timetable has it
