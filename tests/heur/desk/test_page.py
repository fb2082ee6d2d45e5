"""The desk's page in headless Chromium, against a real server."""

import re
import zipfile

import pytest

import heur
from tests.heur.desk.test_api import CLOSURE, STRETCH, issue, planned
from tests.heur.report.fork import NAMES


@pytest.fixture
def visit(browser):
    """Opens a desk, and fails the test on any script error, breach of its policy, or request elsewhere."""
    context = browser.new_context(viewport={"width": 1600, "height": 900})
    context.set_default_timeout(240_000)
    troubles = []

    def by_moves(route):
        """So that a busy machine finds the same plans."""
        url = route.request.url
        route.continue_(url=f"{url}{'&' if '?' in url else '?'}time_limit=30&iterations=100")

    context.route(re.compile(r"/(plans|fewer-orders|search-on)(\?|$)"), by_moves)

    def opened(desk):
        page = context.new_page()
        page.on("pageerror", troubles.append)
        page.on("console", lambda said: "Failed to load resource" in said.text or troubles.append(said.text))
        page.on("request", lambda request: request.url.startswith(desk.url) or troubles.append(request.url))
        page.goto(desk.url)
        page.wait_for_selector("body.ready")
        return page

    yield opened
    context.close()
    assert not troubles


def answered(page, act):
    """Does what asks for a plan, waits until all is shown, and gives the answer."""
    with page.expect_response(lambda response: response.url.partition("?")[0].endswith("/plans")) as asked:
        act()
    answer = asked.value.json()
    assert answer["summary"]["feasible"], answer["happened"] + answer["broken_rules"]
    page.wait_for_selector(f"#plot[data-plan='{answer['id']}']")
    page.wait_for_selector(".choice:nth-child(2):not(:has-text('Searching'))")
    return answer


def press(page, name):
    return answered(page, page.get_by_role("button", name=name).first.click)


def tab_to(page, selector):
    for _ in range(80):
        if page.evaluate("(selector) => document.activeElement.matches(selector)", selector):
            return
        page.keyboard.press("Tab")
    pytest.fail(f"the keyboard does not reach {selector}")


def test_from_the_map_to_a_second_version(desk, visit):
    page = visit(desk)
    for station in "BC":
        page.locator(f"#map circle[data-id={station}]").click(force=True)
    assert [page.input_value(f"[name={key}]") for key in ("from", "to")] == [NAMES["B"], NAMES["C"]]
    page.fill("[name=start]", "08:00")
    page.fill("[name=end]", "soon")
    page.get_by_role("button", name="Make a plan").click()
    assert page.wait_for_selector("#faults p").text_content().startswith("Until: 'soon' is not a time")
    page.fill("[name=end]", "09:00")
    first = press(page, "Make a plan")
    shown = page.text_content("#sheets")
    assert "Feasible" in page.text_content("#verdict") and all(o["text"] in shown for o in first["orders"])
    assert page.locator("#plot .cartesianlayer").count() == 1
    page.get_by_label("By station").check()
    assert NAMES["B"] in page.locator("#sheets h3").all_text_contents()
    assert page.pdf().startswith(b"%PDF")
    page.get_by_role("button", name="Simple rule").click()
    assert page.get_attribute("#result", "data-plan") != first["id"]
    better = press(page, "Keep searching")
    assert better["summary"]["cost"] <= first["summary"]["cost"]

    page.get_by_role("button", name="Issue this plan").click()
    page.wait_for_selector("#judgement:has-text('Version 1, in force')")
    with page.expect_download() as download:
        page.get_by_role("link", name="Folder").click()
    assert "timetable.csv" in zipfile.ZipFile(download.value.path()).namelist()

    page.fill("#now", "08:30")
    for _ in range(4):
        page.get_by_role("button", name="15 minutes longer").click()
    second = press(page, "Plan again")
    assert second["after"] == better["id"] and "08:00–10:00" in page.text_content("#happened")
    withdrawn = sum(order["action"] == "withdraw" for order in second["orders"])
    assert page.text_content("#count") == f"{len(second['orders']) - withdrawn} new, {withdrawn} withdrawn"
    assert "Train d5" in page.text_content("#sheets") and "d2 ends" not in page.text_content("#sheets")
    pinned = press(page, "Pin: Train d5")
    assert pinned["scenario"]["forbid"][0]["train"] == "d5" and "d5" in page.text_content("#pins")
    page.fill("[name=end]", "10:05")
    assert page.is_disabled("#issue") and "form has changed" in page.text_content("#judgement")
    page.fill("[name=end]", "10:00")
    page.get_by_role("button", name="Issue this plan").click()
    page.wait_for_selector("#judgement:has-text('Version 2, in force')")

    page.reload()
    page.wait_for_selector("#judgement:has-text('Version 2, in force')")
    assert page.input_value("[name=end]") == "10:00" and page.locator("#versions li").count() == 2
    page.fill("[name=end]", "09:00")
    page.get_by_role("button", name="Take back").click()
    assert "withdraw" in {order["action"] for order in press(page, "Plan again")["orders"]}
    assert page.evaluate("window.ran") is None and not page.locator("img").count()


def test_by_keyboard_alone_and_beside_a_colleague(desk, visit):
    page = visit(desk)
    for key, text in STRETCH.items():
        tab_to(page, f"[name={key}]")
        page.keyboard.type(text)
    answered(page, lambda: page.keyboard.press("Enter"))
    tab_to(page, "#views input")
    page.keyboard.press("ArrowLeft")
    assert page.get_attribute("#sheets", "data-view") == "train"
    tab_to(page, ".rulings button")
    answered(page, lambda: page.keyboard.press("Space"))

    other = {"from": "C", "to": "E", "start": "08:00", "end": "08:20"}
    assert issue(desk, planned(desk, CLOSURE | {"blockage": [other]})).status == 200
    tab_to(page, "#issue")
    page.keyboard.press("Enter")
    assert "version 1 was issued" in page.wait_for_selector("#faults p").text_content()
    tab_to(page, "#merge")
    page.keyboard.press("Enter")
    page.wait_for_selector("#plan:focus")
    both = answered(page, lambda: page.keyboard.press("Enter"))
    assert len(both["happened"]) == 2 and page.locator("#pins li").count() == 1
    tab_to(page, "#issue")
    page.keyboard.press("Enter")
    page.wait_for_selector("#judgement:has-text('Version 2, in force')")


def test_the_form_takes_every_kind_of_disruption(start, visit):
    railway = heur.example("intercity").railway
    page = visit(start(railway))
    train = next(t for t in railway.trains.values() if t.calls[0].departure > 450 and len(t.calls) > 3)
    first, second, third, *_ = (railway.name(call.station) for call in train.calls)
    last, period = railway.name(train.calls[-1].station), {"start": "12:00", "end": "12:20"}
    stretch = {"from": second, "to": third}
    for kind, fields, told in [
        ("One track left", stretch | period, "One track"),
        ("One direction closed", {}, second),
        ("Slow running", {"minutes": "3"}, "3 min"),
        ("Station closed", {"station": third}, third),
        ("Train late", {"train": train.id, "station": second, "minutes": "7"}, "7 min late"),
        (
            "Too few trains",
            {"line": train.line, "trains": "1", "from": first, "to": last, "start": "12:00", "end": "14:00"},
            "1 in place of",
        ),
        (
            "Train failed",
            {"train": train.id, **stretch, "start": "", "end": "09:30 50%, 10:00 50%"},
            "09:30 (50%) or 10:00",
        ),
        (
            "Breakdown: reseat its passengers",
            {"train": train.id, **stretch, "end": "09:30", "passengers": f"{last} = 40"},
            "40 passengers",
        ),
    ]:
        page.get_by_label("Kind of disruption").select_option(label=kind)
        page.fill("#now", "")
        for key, text in fields.items():
            page.fill(f"[name={key}]", text)
        answer = press(page, "Make a plan")
        assert told in page.text_content("#happened"), kind
        assert ("one_way" in str(answer["scenario"])) == (kind == "One direction closed")
