from collections import Counter
from itertools import pairwise

import pytest

import heur
from heur.blockage.simple_rule import simple_plan_of
from heur.kinds import kind_of
from heur.report import figures, strokes
from heur.report.charts import clock
from heur.report.figures import Drawing
from heur.report.lines import affected_lines
from heur.report.track import bands_of
from instances.plan import planned_day
from instances.synthetic.blockages import random_blockage
from instances.synthetic.shortage import FEATURES, random_shortage
from tests.heur.report import fork


def trace(chart, name):
    return next(one for one in chart.data if one["name"] == name and one["x"] != [None])


def test_each_change_has_its_own_meaning():
    drawing = Drawing(fork.result())
    found = {(s.train.id, s.meaning, "".join(call.station for call in s.calls)) for s in drawing.strokes}
    assert {one for one in found if one[1] != strokes.AS_PLANNED} == {
        *(
            ("d2", strokes.SHORT_TURNED, "AB"),
            ("d2", strokes.CANCELLED, "BC"),
            ("d2", strokes.SHORT_TURNED, "CD"),
        ),
        *(
            ("u4", strokes.SHORT_TURNED, "DC"),
            ("u4", strokes.CANCELLED, "CB"),
            ("u4", strokes.SHORT_TURNED, "BA"),
        ),
        ("e3", strokes.CANCELLED, "ABCE"),
        ("d5", strokes.RECOMPOSED, "ABCD"),
        ("X1", strokes.ADDED, "CE"),
        ("X2", strokes.ADDED_EMPTY, "BA"),
    }
    turns = {(pin.train, pin.station, pin.time) for pin in drawing.scene.pins}
    assert turns == {("d2", "B", 490), ("d2", "C", 500), ("u4", "C", 500), ("u4", "B", 510)}


def test_meanings_differ_without_colour():
    from heur.report.pens import LOOKS

    assert len({(look.width, look.dash, look.symbol) for look in LOOKS.values()}) == len(LOOKS)


def test_a_train_goes_on_in_its_branch_from_the_repeated_junction():
    (chart,) = Drawing(fork.result()).diagrams.values()
    a, b, c, _, junction, e = chart.layout["yaxis"]["tickvals"]
    cancelled = trace(chart, strokes.CANCELLED)
    at_stations = [
        (x, y) for x, y in zip(cancelled["x"], cancelled["y"]) if y in (a, b, c, junction, e, None)
    ]
    way = [
        (clock(500), a),
        (clock(510), b),
        (clock(520), c),
        (None, None),
        (clock(520), junction),
        (clock(530), e),
    ]
    assert any(at_stations[at : at + len(way)] == way for at in range(len(at_stations)))


def test_a_diagram_opens_on_the_shaded_blockage():
    (chart,) = Drawing(fork.result()).diagrams.values()
    closed, (start, end) = trace(chart, "Closed"), chart.layout["xaxis"]["range"]
    assert set(closed["x"]) == {clock(480), clock(540)}
    assert set(closed["y"]) == set(chart.layout["yaxis"]["tickvals"][1:3])
    assert clock(450) <= start < clock(480) and clock(540) < end <= clock(600)


@pytest.mark.parametrize(
    ("routes", "bands"),
    [
        ({"ABCD": 5, "BC": 9, "DE": 1}, ["ABCDE"]),
        ({"DCBA": 5}, ["ABCD"]),
        ({"ABCD": 5, "ECBA": 2}, ["ABCD", "CE"]),
        ({"ABCD": 5, "DCBZ": 2}, ["ABCD", "ZB"]),
        ({"ABCA": 1, "ACBA": 1}, ["ABCA"]),
        ({"ABCDCB": 1}, ["ABCD"]),
    ],
)
def test_bands_hold_each_section_once_with_the_stretch_pointing_down(routes, bands):
    found = bands_of({tuple(route): count for route, count in routes.items()}, {("B", "C")})
    assert ["".join(band) for band in found] == bands


@pytest.mark.parametrize("seed", range(25))
def test_every_change_is_drawn_whole_in_some_diagram(seed):
    scenario = random_blockage(seed)
    drawing = Drawing(fork.judged(scenario, simple_plan_of(scenario)))
    lines = affected_lines(scenario.railway, drawing.strokes, drawing.scene.zones)
    assert len(drawing.diagrams) == len(lines) > 0
    for stroke in drawing.strokes:
        assert not stroke.changed or any(line.track.sections.keys() >= set(stroke.sections) for line in lines)
    for line in lines:
        rows = [y for band in line.track.bands for _, y in band]
        assert min(lower - upper for upper, lower in pairwise(rows)) >= 15


def test_a_blockages_charts_agree_with_the_checker():
    result = fork.result()
    charts = Drawing(result).charts
    assert max(trace(charts["changes"], "This plan")["y"]) == result.verdict.figures["peak_changes"]
    levels = [
        trace(charts["loads"], name)["y"][0]
        for name in ("Passengers", "Places, this plan", "Places, as planned")
    ]
    assert levels == [150, 0, 200]
    assert "<b>150 over capacity</b>" in [note["text"] for note in charts["loads"].layout["annotations"]]
    at_night = [one["y"][-1] for one in charts["stock"].data if one["name"] == "This plan"]
    assert sum(at_night) == 5 * 6 + 2


@pytest.mark.parametrize("seed", range(6))
def test_a_shortages_charts_agree_with_the_checker(seed):
    scenario = random_shortage(seed, FEATURES[: seed + 1])
    result = fork.judged(scenario, kind_of(scenario).baseline(scenario))
    found, charts = result.verdict.figures, Drawing(result).charts
    lost = found["planned_passengers"] - found["served"] - found.get("stranded", 0)
    assert sum(trace(charts["lost"], "This plan")["y"]) == pytest.approx(lost, abs=0.5)
    assert 0 < max(trace(charts["waiting"], "This plan")["y"]) <= found["planned_passengers"]


def test_a_breakdowns_charts_agree_with_the_checker():
    result = heur.solve(heur.example("five-trains"), iterations=200)
    found, drawing = result.verdict.figures, Drawing(result)
    charts = drawing.charts
    assert sum(sum(one["y"]) for one in charts["seats"].data if one["type"] == "bar") == found["saved"] == 4
    assert sum(sum(one["y"]) for one in charts["delays"].data) == found["delay"]
    waiting = trace(charts["waiting"], "This plan")["y"]
    assert (max(waiting), waiting[-1]) == (4, found["unseated"])
    assert trace(charts["progress"], "Feasible")["y"][-1] == pytest.approx(found["weighted_delay"])
    meanings = Counter(stroke.meaning for stroke in drawing.strokes)
    assert meanings[strokes.FAILED] == 1 and meanings[strokes.DELAYED] >= 2


def test_trains_on_a_single_track_and_broken_rules_are_picked_out():
    single = fork.scenario(tracks_left=1)
    (chart,) = Drawing(fork.judged(single, planned_day(single.railway))).diagrams.values()
    through = {text.split("</b>")[0] for text in trace(chart, "On the one track")["hovertext"] if text}
    assert through == {"<b>d2", "<b>e3", "<b>u4"}
    assert "u4" in trace(chart, "Broken rule")["hovertext"][0]


def test_a_large_railway_keeps_its_changes_and_says_what_it_leaves_out(monkeypatch):
    (whole,) = Drawing(fork.result()).diagrams.values()
    monkeypatch.setattr(figures, "MOST_CALLS", 7)
    (light,) = Drawing(fork.result()).diagrams.values()
    assert len(trace(light, strokes.AS_PLANNED)["x"]) < len(trace(whole, strokes.AS_PLANNED)["x"])
    assert trace(light, strokes.CANCELLED) == trace(whole, strokes.CANCELLED)
    assert "only" in light.caption and "only" not in whole.caption


def test_the_figures_are_plotly_objects():
    from plotly.graph_objects import Figure

    found = fork.result().figures()
    assert list(found) == [f"line {fork.LINE}", "changes", "stock", "loads"]
    assert all(isinstance(figure, Figure) and figure.layout.title.text for figure in found.values())
    for name in ("mesa/rewarded-connections", "five-trains"):
        assert "waiting" in heur.solve(heur.example(name), iterations=20).figures()


@pytest.mark.parametrize(
    ("name", "lines"),
    [
        ("madrid/single-track", {"C5"}),
        ("madrid/tunnel-closure", {"C3", "C4"}),
        ("bart/transbay-single-track", {"blue", "green", "orange", "red", "yellow"}),
    ],
)
def test_real_cases_get_their_lines_within_the_size(name, lines, case, cases, tmp_path):
    result = fork.judged(case(name), heur.read_plan(cases / name.replace("/", "/plans/")))
    assert set(Drawing(result).diagrams) == {f"line {line}" for line in lines}
    result.write_report(tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 8e6
