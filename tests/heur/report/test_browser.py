"""The pages in headless Chromium."""

import pytest

import heur
from heur.report import studies
from heur.report.book import book_page
from heur.report.charts import clock
from heur.report.page import plotly_script
from tests.heur.report import fork
from tests.heur.report.tables import BOOK, FRONT, SWEEP

# Where a point of a trace lies in the window, by the axes that plotly has laid out.
PLACE = """([name, at]) => {
    const plot = document.querySelector(".plot"), { xaxis, yaxis } = plot._fullLayout;
    const trace = plot.data.find((trace) => trace.name === name && trace.x[0]);
    const box = plot.getBoundingClientRect();
    return [box.x + xaxis._offset + xaxis.d2p(trace.x[at]), box.y + yaxis._offset + yaxis.d2p(trace.y[at])];
}"""
PERIOD = "document.querySelector('.plot').layout.xaxis.range"


@pytest.fixture
def visit(browser):
    """Opens a file, and fails the test on any error, warning or request beyond the files named."""
    context = browser.new_context(viewport={"width": 1300, "height": 900}, timezone_id="Asia/Kolkata")
    context.set_default_timeout(120_000)
    troubles = []

    def opened(file, *beside):
        page, allowed = context.new_page(), {path.as_uri() for path in (file, *beside)}
        page.on("pageerror", troubles.append)
        page.on("console", lambda message: troubles.append(message.text))
        page.on("request", lambda request: request.url in allowed or troubles.append(request.url))
        page.goto(file.as_uri())
        page.wait_for_selector("body.drawn")
        assert page.locator(".plot").count() == page.locator(".plot .cartesianlayer").count() > 0
        assert page.evaluate("window.ran") is None and not page.locator("main img").count()
        return page

    yield opened
    context.close()
    assert not troubles


def hover(page, name, at):
    page.locator(".plot").first.scroll_into_view_if_needed()
    x, y = page.evaluate(PLACE, [name, at])
    page.mouse.move(x + 1, y + 1)
    return page.wait_for_selector(".hoverlayer .hovertext").text_content()


def test_a_blockages_page_keeps_names_as_text_and_answers_the_pointer(visit, tmp_path):
    fork.result().write_report(tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert page.title().startswith(fork.NAMES["A"])
    ticks = page.locator(".plot").first.locator("g.ytick").all_text_contents()
    assert ticks[2:] == [fork.NAMES[station] for station in "CDCE"]
    assert hover(page, "Added", 0) == f"X1 · added · u{fork.NAMES['C']} 08:40"

    opening, (x, y) = page.evaluate(PERIOD), page.evaluate(PLACE, ["Added", 0])
    page.mouse.down()
    page.mouse.move(x - 200, y - 150, steps=3)
    page.mouse.up()
    page.wait_for_selector(".zoombox", state="detached")
    assert opening[0] < page.evaluate(PERIOD)[0] < clock(520)
    page.get_by_role("button", name="Whole day").click()
    assert page.evaluate(PERIOD)[1] > clock(630)
    page.get_by_role("button", name="Disruption").click()
    assert page.evaluate(PERIOD) == opening

    page.get_by_role("searchbox").fill("ea x1")
    assert page.locator("#orders tbody tr:visible .time").all_text_contents() == ["08:40"]
    page.get_by_label("By train").check()
    assert page.locator("#orders .title:visible").all_text_contents()[-1] == "X1"
    assert page.pdf().startswith(b"%PDF")


@pytest.mark.parametrize(
    ("example", "name", "told"),
    [("mesa/rewarded-connections", "Added", "added"), ("five-trains", "Delayed", "delayed")],
)
def test_the_other_kinds_pages_work_with_a_shared_script(visit, tmp_path, example, name, told):
    script = tmp_path / "plotly.min.js"
    script.write_text(plotly_script(), encoding="utf-8")
    heur.solve(heur.example(example), iterations=50).write(tmp_path / "plan", report="../plotly.min.js")
    assert (tmp_path / "plan" / "report.html").stat().st_size < 200_000
    assert told in hover(visit(tmp_path / "plan" / "report.html", script), name, 1)


def test_the_pages_of_many_plans_draw_and_sort(visit, tmp_path):
    pages = {
        "front": studies.front_page(fork.scenario(), FRONT, "recovery_minutes", "peak_changes", "cost"),
        "sweep": studies.sweep_page(fork.scenario(), SWEEP, ["costs.denied", "seed"]),
        "book": book_page(fork.scenario().railway, BOOK, "cost"),
    }
    for name, text in pages.items():
        (tmp_path / f"{name}.html").write_text(text, encoding="utf-8")
        page = visit(tmp_path / f"{name}.html")
    page.get_by_role("button", name="Share of train-km").click()
    assert page.locator("#row-table td:first-child").all_text_contents() == ["1", "2"]
    page.get_by_role("button", name="Share of train-km").click()
    assert page.locator("#row-table td:first-child").all_text_contents() == ["2", "1"]
