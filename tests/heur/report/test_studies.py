import re

from heur.report import book, studies
from tests.heur.report import fork
from tests.heur.report.tables import BOOK, FRONT, SWEEP

OBJECTIVES = ("recovery_minutes", "peak_changes", "cost")


def body(page):
    return page.partition("<main")[2].partition("</main>")[0]


def test_a_front_shows_its_frontier_and_the_points_that_no_weights_reach():
    traces = {
        trace.name: trace for trace in studies.front_figure(FRONT, *OBJECTIVES).data if trace.x != (None,)
    }
    assert traces["Frontier"].x == (60, 90, 120)
    assert traces["No weighted sum reaches it"].text == ("2",)
    assert traces["A weighted sum reaches it"].marker.color == (900.5, 700, 600)


def test_a_front_links_only_to_reports_that_were_written():
    assert 'href="./point-01/report.html"' in body(studies.front_page(fork.scenario(), FRONT, *OBJECTIVES))
    assert "href" not in body(studies.front_page(fork.scenario(), FRONT, *OBJECTIVES, linked=False))


def test_an_empty_front_says_so():
    assert "No plan obeys the rules." in studies.front_page(fork.scenario(), FRONT[:0], *OBJECTIVES)


def test_a_sweeps_means_leave_out_runs_that_are_not_feasible():
    figures = studies.sweep_figures(fork.scenario(), SWEEP, ["costs.denied", "seed"])
    assert list(figures) == ["Cost by costs.denied", "Cost by seed", "Cost by costs.denied and seed"]
    traces = {trace.name: trace.y for trace in figures["Cost by costs.denied"].data}
    assert traces["Mean of the feasible"] == (20.5, 100.5) and traces["Not feasible"] == (999,)


def test_a_sweeps_page_shows_errors_and_drops_constant_columns():
    page = body(studies.sweep_page(fork.scenario(), SWEEP, ["costs.denied", "seed"]))
    assert "&lt;b&gt;it broke" in page and "<b>1</b>Failed" in page and "Format" not in page
    assert "<b>1</b>Failed" in studies.sweep_page(fork.scenario(), SWEEP[-1:].drop(columns="cost"), ["seed"])


def test_the_book_names_stations_and_keeps_links_inside_its_folder():
    page = body(book.book_page(fork.scenario().railway, BOOK, "cost"))
    assert "&lt;img src=x" in page and "<td>One track, " in page
    links = re.findall('href="(.*?)"', page)
    assert links == [
        "#place-1",
        "#place-2",
        "./plans/B%20C%231/report.html",
        "./javascript%3Awindow.ran%3D1/report.html",
    ]
