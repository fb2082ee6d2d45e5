"""The page through whole incidents: with two controllers, a reload, faults, sheets, and a feed."""

import heur
from tests.heur.crew import line as with_drivers
from tests.heur.desk.test_api import CLOSURE, STRETCH, issue, planned
from tests.heur.desk.test_page import press, visit  # noqa: F401
from tests.heur.replanning.test_live_past import feed, line
from tests.heur.replanning.test_realtime import delay, trip
from tests.heur.report.fork import NAMES
from tests.instances.blockage.test_keys import network


def issued(page, number):
    page.get_by_role("button", name="Issue this plan").click()
    page.wait_for_selector(f"#judgement:has-text('Version {number}, in force')")


def test_two_controllers_change_one_disruption_and_then_take_a_second_incident(desk, visit):  # noqa: F811
    issue(desk, planned(desk))
    one, other = visit(desk), visit(desk)
    other.fill("[name=start]", "07:58")
    one.fill("[name=end]", "09:30")
    press(one, "Plan again")
    issued(one, 2)
    other.get_by_role("button", name="Add my changes").click()
    other.wait_for_selector("#plan:focus")
    [both] = press(other, "Plan again")["scenario"]["blockage"]
    assert (both["start"], both["end"]) == ("07:58", "09:30")
    issued(other, 3)

    one.wait_for_selector("#judgement:has-text('Version 3, in force')")
    one.on("dialog", lambda dialog: dialog.accept())
    one.get_by_role("button", name="Close the incident").click()
    other.wait_for_selector("#standing:has-text('the orders of version 3 stand')")
    other.wait_for_function("() => document.querySelector('[name=from]').value === ''")
    for key, text in (STRETCH | {"start": "10:00", "end": "10:30"}).items():
        other.fill(f"[name={key}]", text)
    second = press(other, "Make a plan")
    assert len(second["in_force"]["orders"]) > len(second["orders"]) > 0
    issued(other, 5)
    one.get_by_role("button", name="Undo version 5").click()
    assert "Withdrawn: " in one.wait_for_selector("#taken-back").text_content()


def test_the_form_and_the_draft_outlast_a_reload_and_a_look_at_a_version(desk, visit):  # noqa: F811
    issue(desk, planned(desk))
    page = visit(desk)
    page.fill("[name=end]", "09:45")
    draft = press(page, "Plan again")
    page.reload()
    page.wait_for_selector(f"#result[data-plan='{draft['id']}']")
    page.locator("#versions button").click()
    page.get_by_role("button", name="Back to the draft").click()
    assert page.input_value("[name=end]") == "09:45"
    issued(page, 2)


def test_a_fault_is_in_sight_at_its_field_and_in_the_forms_words(desk, visit):  # noqa: F811
    page = visit(desk)
    page.set_viewport_size({"width": 1366, "height": 768})
    for at in range(3):
        if at:
            page.get_by_role("button", name="Add a disruption").click()
        for key, text in (STRETCH | {"end": "09:00" if at else "07:00"}).items():
            page.locator(f"[name={key}]").nth(at).fill(text)
    page.get_by_role("button", name="Make a plan").click()
    note = page.wait_for_selector("fieldset .fault")
    assert (
        note.text_content() == "Until: 07:00 is not after “Since” 08:00"
        and 44 < note.bounding_box()["y"] < 740
    )
    assert page.locator("[name=end]").first.get_attribute("aria-invalid")


def test_a_sheet_is_whole_or_says_how_it_was_filtered_and_a_chip_says_what_was_asked(desk, visit):  # noqa: F811
    issue(desk, planned(desk, CLOSURE))
    page = visit(desk)
    page.get_by_label("By station").check()
    whole = page.locator("#sheets section", has=page.locator("h3", has_text=NAMES["B"])).text_content()
    page.fill("#find", NAMES["B"])
    assert page.locator("#sheets section").all_text_contents() == [whole]
    page.fill("#find", "d2")
    assert "NOT COMPLETE" in page.inner_text("#filtered") and "only orders with" in page.inner_text("#sheets")
    pinned = press(page, "Pin: Train d2")
    assert [chip.split()[:2] for chip in page.locator("#pins li").all_text_contents()] == [
        ["Pinned:", "cancelling"]
    ]
    assert pinned["scenario"]["pin"]
    page.get_by_role("button", name="Take back").click()
    assert not page.locator("#pins li").count()


def test_a_breakdowns_time_goes_with_it_and_two_ways_are_offered(start, visit):  # noqa: F811
    page = visit(start(network("ABCD", "AXD")))
    for kind, is_filled in (("Breakdown: reseat its passengers", True), ("Line closed", False)):
        page.get_by_label("Kind of disruption").select_option(label=kind)
        assert bool(page.input_value("#now")) == is_filled
    page.fill("[name=from]", "A")
    page.fill("[name=to]", "D")
    page.get_by_role("button", name="By B").click()
    assert len(page.get_attribute("#map .disrupted", "points").split()) == len("ABCD")


def test_the_diagram_opens_on_the_whole_disruption(start, visit):  # noqa: F811
    page = visit(start(heur.example("intercity").railway))
    closure = heur.example("intercity/closure").given["blockage"][0] | {"start": "08:00", "end": "10:30"}
    for key in ("from", "to", "start", "end"):
        page.fill(f"[name={key}]", closure[key])
    press(page, "Make a plan")
    assert page.evaluate("document.querySelector('#plot').layout.xaxis.range[1]")[11:16] >= "10:30"


def test_drift_is_offered_without_moving_the_page(start, visit, tmp_path):  # noqa: F811
    desk = start(line(tmp_path, single_track=["B..C"]))
    page = visit(desk)
    before = page.locator("#map").bounding_box()
    desk.post("/api/realtime", feed(trip("e") + delay(2, 480), at="10:20"))
    offer = page.wait_for_selector("#offer")
    assert page.locator("#map").bounding_box() == before and page.text_content("#map .late text") == "+8"
    assert "Feed 0 s old" in page.inner_text("#feed") and page.inner_text("#clock") == "10:20"
    offer.click()
    page.wait_for_selector("#sheets .order")
    top = page.locator("#orders").bounding_box()["y"]
    page.wait_for_selector(".choice:nth-child(4):not(:has-text('Searching'))")
    assert page.locator("#orders").bounding_box()["y"] == top
    issued(page, 1)


def test_a_driver_is_reported_ill_and_the_orders_and_the_chart_show_who_takes_over(start, visit):  # noqa: F811
    page = visit(start(with_drivers.railway()))
    page.get_by_label("Kind of disruption").select_option("driver")
    page.fill("[name=shift]", "1")
    page.fill("[name=start]", "09:15")
    assert press(page, "Make a plan")["summary"]["feasible"]
    page.get_by_text("By driver").click()
    page.wait_for_selector("#sheets h3:has-text('Shift 1')")
    page.select_option("#line", "Changed shifts")
    page.wait_for_selector("#plot .barlayer .point")
