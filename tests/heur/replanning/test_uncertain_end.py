"""An end that is not known: the ends, the firm orders, the outlook, and what a replan makes of them."""

import json

import pytest
from typer.testing import CliRunner

import heur
from instances.blockage.causes import CAUSES, likely_durations
from instances.clock import parse_time
from tests.evaluators.blockage import line

ENDS = [["08:20", 0.3], ["08:40", 0.4], ["09:30", 0.3]]


def closure(**own):
    table = {"from": "C", "to": "D", "start": "08:02"} | own
    on = line.railway(e3="08:24", e4="08:50", w2="08:45")
    return heur.make_scenario(on, now="08:02", max_delay=60, blockage=[table])


def departures(plan, until):
    calls = ((row, call) for row in plan.trains for call in row.calls[:-1] if call.departure < until)
    return {(row.planned, row.composition, call.station, call.departure) for row, call in calls}


@pytest.fixture(scope="module")
def first():
    return heur.solve(closure(ends=ENDS), iterations=1500)


def test_a_cause_gives_ends_that_grow_with_the_time_that_it_has_lasted():
    fresh, old = (likely_durations(CAUSES["signal failure"], lasted) for lasted in (0, 200))
    assert [chance for _, chance in fresh] == [0.3, 0.4, 0.3]
    assert fresh[1][0] == pytest.approx((105 + 127) / 2)
    assert 200 < old[0][0] < old[1][0] < old[2][0]
    scenario = closure(cause="Emergency call")
    assert scenario.blockage[0].end == parse_time("08:27") and len(scenario.outcomes) == 3


def test_leaving_out_the_end_does_not_close_the_line_for_the_day():
    scenario = closure()
    assert scenario.blockage[0].end < parse_time("09:00") and scenario.firm_until == parse_time("08:22")


def test_the_firm_orders_hold_for_every_end(first):
    until = parse_time("08:22")
    assert first.feasible and [one.end for one in first.outlook] == [parse_time(end) for end, _ in ENDS]
    for one in first.outlook:
        assert one.feasible and departures(one.plan, until) == departures(first.plan, until)
    assert first.outlook[0].cost < first.outlook[1].cost == first.value < first.outlook[2].cost
    assert first.orders and all(order.time < until for order in first.orders)
    assert first.outlook_orders and all(order.time >= until for order in first.outlook_orders)
    assert first.decide_by >= until and "Replan by" in str(first)


def test_firm_orders_outlast_a_median_end_that_comes_sooner():
    result = heur.solve(closure(ends=[["08:10", 0.8], ["09:30", 0.2]]), iterations=500)
    entering = [one for one in departures(result.plan, parse_time("08:22")) if one[2] == "C"]
    assert result.feasible and not [one for one in entering if one[0][0] == "e"]


def test_a_replan_neither_withdraws_the_outlook_nor_pays_for_it(first, tmp_path):
    first.write(tmp_path / "plan", report=False)
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text())
    assert [one["end"] for one in summary["outlook"]] == [end for end, _ in ENDS]
    assert summary["firm_until"] == "08:22" <= summary["decide_by"]
    result = heur.replan(closure(end="08:25"), heur.read_plan(tmp_path / "plan"), now="08:22", iterations=500)
    assert result.feasible and result.verdict.figures["changed_orders"] == 0
    outlook = {order.text for order in first.outlook_orders}
    assert not any(
        order.text.removeprefix("Withdrawn: ") in outlook
        for order in result.orders
        if order.action == "withdraw"
    )
    result.write(tmp_path / "second", report=False)
    assert (
        heur.check(closure(end="08:25"), heur.read_plan(tmp_path / "second")).figures
        == result.verdict.figures
    )


def test_what_was_outlook_is_issued_once_it_is_firm(first):
    result = heur.replan(closure(ends=ENDS), first, now="08:22", iterations=1500)
    assert result.feasible and len(result.outlook) == 2
    due = [order for order in result.all_orders if order.time >= parse_time("08:22")]
    assert due and all(any(order.text in new.text for new in result.orders) for order in due)


def test_the_example_is_reported_and_only_its_firm_part_exported(tmp_path):
    result = heur.solve(scenario := heur.example("madrid/failed-train"), iterations=300)
    result.write(tmp_path / "plan")
    page = (tmp_path / "plan" / "report.html").read_text()
    assert result.feasible and "Outlook, not to be issued" in page and "has failed" in page
    options = {"date": "2026-04-15", "timezone": "Europe/Madrid", "only": "static"}
    firm = heur.export(scenario, heur.read_plan(tmp_path / "plan"), tmp_path / "firm", **options)
    assert "Only what is firm is published: what differs before 10:26." in firm


def test_the_command_writes_a_failed_train_with_its_ends(tmp_path):
    from heur.cli import app

    def run(*arguments):
        outcome = CliRunner().invoke(app, list(map(str, arguments)))
        assert outcome.exit_code == 0, outcome.output

    run("example", "madrid", "--out", tmp_path / "m")
    options = ["--failed-train", "C5-109", "--start", "10:06", "--end", "10:20=0.25", "--end", "11:00=0.75"]
    run("scenario", tmp_path / "m" / "railway", "--out", tmp_path / "s.toml", *options)
    scenario = heur.read_scenario(tmp_path / "s.toml")
    assert [(one.end, one.chance) for one in scenario.outcomes] == [(620, 0.25), (660, 0.75)]
    assert scenario.failures[0].in_section and scenario.extra_stops and scenario.skip_stops
