"""The desk's page on ways, assumed passengers, and what a breakdown leaves out."""

from tests.heur.breakdown.test_scope import DEMAND, railway
from tests.heur.desk.test_page import press, visit  # noqa: F401
from tests.instances.blockage.test_keys import network
from tests.instances.gtfs.feeds import Feed, imported_railway


def test_the_map_marks_the_way_that_trains_run(start, visit):  # noqa: F811
    page = visit(start(network("ABCD", "AX", "XD")))
    for station in "DA":
        page.locator(f"#map circle[data-id={station}]").click(force=True)
    assert len(page.get_attribute("#map .disrupted", "points").split()) == len("DCBA")


def test_assumed_demand_is_called_so_beside_the_figures(start, visit, tmp_path):  # noqa: F811
    page = visit(start(imported_railway(Feed().shuttle(), tmp_path)))
    for key, text in {"from": "Birch", "to": "Cedar", "start": "08:00", "end": "08:04"}.items():
        page.fill(f"[name={key}]", text)
    press(page, "Make a plan")
    assert "The demand is assumed" in page.inner_text("#assumption")
    assert "lost minutes (assumed)" in page.inner_text("#choices")


def test_a_breakdown_is_refused_on_single_track_and_else_says_what_it_leaves(start):
    keys = {"breakdown": [{"train": "1", "from": "A", "end": "08:40"}]}
    desk = start(railway("AB", demand=DEMAND))
    refused = desk.post("/api/plans?iterations=50", keys)
    assert refused.status == 422
    assert "A to B is single track" in refused.json["faults"][0]
    keys["breakdown"][0]["from"] = "B"
    assert "next to run 2 at 08:40" in desk.post("/api/plans?iterations=50", keys).json["warnings"][0]
