"""Orders as they are laid out, the pins that they stand for, and the plans to weigh beside the best."""

import re
from collections import Counter
from functools import cache

import pytest

import heur
from heur.kinds import Order
from heur.output.sheets import VIEWS, Sheets
from instances.plan import planned_day
from tests.heur.report import fork


@cache
def solved(name):
    if name == "fork":
        return fork.result()
    scenario = heur.example(name)
    return heur.solve(scenario.replace(max_delay=5) if name == "madrid" else scenario, iterations=300)


def sheets_of(*texts, start=480):
    scenario = fork.scenario()
    orders = [Order(start + 10 * n, "turn short", text.split()[1], "B", text) for n, text in enumerate(texts)]
    return Sheets(scenario, planned_day(scenario.railway), orders)


@pytest.mark.parametrize("name", ["fork", "madrid", "mesa", "five-trains"])
@pytest.mark.parametrize("view", VIEWS)
def test_every_view_gives_each_order_once_and_a_pattern_loses_no_word(name, view):
    result = solved(name)
    entries = [entry for sheet in result.sheets.by(view) for entry in sheet.entries]
    assert Counter(order for entry in entries for order in entry.orders) == Counter(result.orders)
    for entry in entries:
        for order, cells in zip(entry.orders, entry.cells, strict=True):
            assert "".join(words + cell for words, cell in zip(entry.words, (*cells, ""))) == order.text


def test_a_pattern_is_said_once_and_reaches_those_whom_it_concerns():
    rest = f"; its unit forms u7. It starts again at {fork.NAMES['C']}."
    sheets = sheets_of(
        *(f"Train {train} ends at 08:{n}0{rest}" for n, train in enumerate(("d1", "d2", "d5")))
    )
    here, there = sheets.by("station")
    (pattern,) = here.entries
    assert pattern.words == ("Train ", " ends at ", rest) and pattern.cells[2] == ("d5", "08:20")
    assert pattern.caption == "3 times, every 10 min, 08:00–08:20"
    assert (there.title, there.entries, there.elsewhere) == (fork.NAMES["C"], [], [pattern])
    assert [(s.title, len(s.entries), len(s.elsewhere)) for s in sheets.by("train")[2:]] == [
        ("d5", 1, 0),
        ("u7", 0, 1),
    ]
    assert sheets.strategy() == [f"Turn 3 trains short at {fork.NAMES['B']}, 08:00–08:20."]


@pytest.mark.parametrize(
    ("start", "title"), [(480, "Next quarter hour, 08:00–08:15"), (540, "First quarter hour, 09:00–09:15")]
)
def test_the_quarter_hour_is_the_first_with_anything_to_do(start, title):
    sheets = sheets_of(*["Train d1 ends."] * 3, start=start).by("time")
    assert [(sheet.title, len(sheet.entries)) for sheet in sheets] == [(title, 2), ("Later", 1)]


def test_the_terminal_leads_with_the_verdict_and_a_flag_gives_all(command):
    result = heur.solve(heur.example("madrid"), iterations=20)
    brief, whole, by_station = (
        command("solve", "example:madrid", "--iterations", 20, *flags).out
        for flags in ([], ["--all"], ["--by", "station"])
    )
    assert brief.startswith("Feasible") and brief.index(result.sheets.strategy()[0]) < brief.index(
        "Next quarter"
    )
    soon = [order for order in result.orders if order.time < 495]
    assert re.findall(r"^  \d\d:\d\d  (.*)", brief, re.MULTILINE) == [order.text for order in soon]
    assert f"{len(result.orders) - len(soon)} more later" in brief
    assert all(order.text in whole and order.text in str(result) for order in result.orders)
    assert "\nOrcasitas\n" in by_station and "Ordered elsewhere" in by_station


@pytest.mark.parametrize("name", ["fork", "madrid", "mesa", "five-trains"])
def test_a_plan_obeys_the_pins_that_keep_its_orders_and_breaks_those_that_rule_them_out(name):
    result, tried = solved(name), Counter()
    for order in result.orders:
        tried[order.action] += 1
        for ruling, obeyed in zip(result.pins[order], (True, False)):
            if ruling and tried[order.action] <= 2:
                scenario = result.scenario.replace(**{key: [table] for key, table in ruling.items()})
                assert heur.check(scenario, result.plan).feasible == obeyed, (order, ruling)
    pinned = {order.action for order in result.orders if result.pins[order].rule_out}
    wanted = {"turn short", "cancel", "add", "add empty", "change composition", "borrow", "extra stop"}
    assert pinned and pinned >= (wanted | ({"hold"} if name == "madrid" else set())) & set(tried)


def test_the_other_plans_are_judged_by_the_scenarios_own_prices():
    result = solved("madrid")
    fewer, simple = heur.fewer_orders(result, iterations=300), result.simple_rule()
    assert fewer.feasible and len(fewer.orders) < 0.8 * len(result.orders)
    assert fewer.verdict.figures == heur.check(result.scenario, fewer.plan).figures
    assert simple.verdict.figures == result.baseline.figures and simple.orders
    stopping = solved("five-trains")
    assert len(heur.fewer_orders(stopping, iterations=50).orders) < len(stopping.orders)
    with pytest.raises(heur.InputError, match="shortage"):
        heur.fewer_orders(solved("mesa"))
