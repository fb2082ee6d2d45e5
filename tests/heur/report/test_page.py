import html
from dataclasses import replace

import pytest

import heur
from heur.report import page
from instances.plan import planned_day
from tests.heur.report import fork


def words(result):
    """The page up to its figures, without plotly.js."""
    return html.unescape(page.report_page(result, script="p.js").partition('<script type="app')[0])


def test_the_verdict_warnings_and_orders_come_before_the_diagrams():
    result = fork.result()
    text = words(result)
    expected = [
        "No track between",
        "✓ Feasible",
        "The plan borrows 1 × u+u",
        *(o.text for o in result.orders),
    ]
    expected += ["Against the simple rule", f"{result.baseline.figures['cost']:,.2f}", "<h2>Trains</h2>"]
    at = 0
    for piece in expected:
        assert (at := text.find(piece, at)) > 0, piece


def test_a_plan_that_breaks_rules_says_so_first():
    result = fork.judged(fork.scenario(), planned_day(fork.scenario().railway))
    text = words(result)
    assert text.index("Not feasible") < text.index(str(result.verdict.violations[0])) < text.index("0 orders")


def test_a_plan_of_another_railway_gets_its_faults_and_no_figures():
    result = fork.judged(fork.scenario(), planned_day(heur.example("mesa").railway))
    assert "there is no planned train" in words(result) and "<figure" not in words(result)
    assert result.figures() == {}


def test_the_undisrupted_day_has_a_page():
    scenario = heur.make_scenario(fork.scenario().railway)
    text = words(fork.judged(scenario, planned_day(scenario.railway)))
    assert "No disruption." in text and "Nothing is to be changed." in text and "<h2>Trains</h2>" in text


def test_a_replans_page_is_about_what_is_new():
    scenario = heur.example("five-trains")
    first = heur.solve(scenario, iterations=50)
    later = scenario.replace(breakdown=[scenario.given["breakdown"][0] | {"end": "08:40"}])
    result = heur.replan(later, first.plan, now="08:20", iterations=50)
    text = words(result)
    assert "plan from 08:20" in text and "new orders" in text and "Against the earlier plan" in text
    assert result.figures()["line G"].layout.annotations[0].x.endswith("08:20")


def test_a_notebook_gets_the_orders_with_no_script():
    result = fork.result()
    block = result._repr_html_()
    assert "<script" not in block and "<img" not in block and len(block) < 20_000
    assert all(order.text in html.unescape(block) for order in result.orders)


def test_the_report_is_part_of_the_plans_one_write(tmp_path, monkeypatch):
    result, folder = fork.result(), tmp_path / "plan"
    result.write(folder)
    before = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert b"plotly.js" in before["report.html"]

    def fail(*_):
        raise heur.InputError("no page")

    with monkeypatch.context() as patch, pytest.raises(heur.InputError):
        patch.setattr(page, "report_page", fail)
        replace(result, findings={"other": 1}).write(folder)
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == before
    result.write(folder, report=False)
    assert not (folder / "report.html").exists()


@pytest.mark.parametrize("flags", [(), ("--no-report",)])
def test_solve_writes_a_report_unless_told_not_to(command, tmp_path, flags):
    assert command("solve", "example:mesa", "--iterations", 5, "--out", tmp_path / "plan", *flags).code == 0
    assert (tmp_path / "plan" / "report.html").exists() == (not flags)


def test_the_command_exits_by_the_verdict(command, tmp_path):
    heur.solve(heur.example("mesa"), iterations=5).write(tmp_path / "plan", report=False)
    good, bad = tmp_path / "new" / "good.html", tmp_path / "bad.html"
    assert command("report", "example:mesa", tmp_path / "plan", "--out", good).code == 0
    ran = command("report", "example:mesa", "--out", bad)
    assert ran.code == 1 and "NOT FEASIBLE" in ran.out
    assert "✓ Feasible" in good.read_text("utf-8") and "✕ Not feasible" in bad.read_text("utf-8")


def test_the_command_refuses_bad_places_and_leaves_them_alone(command, tmp_path):
    table = tmp_path / "trains.csv"
    table.write_text("kept")
    for arguments, cause in [
        (("--out", table), "must end in .html"),
        (("--out", tmp_path), "is a folder"),
        (("--out", table / "r.html"), "cannot be written"),
        ((tmp_path / "none", "--out", tmp_path / "r.html"), "no such plan folder"),
    ]:
        ran = command("report", "example:mesa", *arguments)
        assert ran.code == 2 and cause in ran.err
    assert [path.name for path in tmp_path.iterdir()] == ["trains.csv"] and table.read_text() == "kept"
