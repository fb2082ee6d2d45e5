"""One day, one history: the desk's ledger, its clock, and what it serves."""

import io
import shutil
import zipfile
from pathlib import Path

import pytest

import heur
from tests.heur.desk.test_api import CLOSURE, LONGER, STRETCH, faults, feed, issue, planned, unpacked
from tests.heur.exporting.validator import broken_rules
from tests.heur.report import fork

LATER = {"now": "10:00", "blockage": [STRETCH | {"start": "10:00", "end": "10:40"}]}
FORMAT_1 = Path(__file__).parents[2] / "format1"


def issued(desk, keys, after=None):
    answer = planned(desk, keys, f"after={after['id']}" if after else "")
    assert issue(desk, answer).status == 200
    return answer


def texts(answer):
    return [order["text"] for order in answer["orders"]]


def history(desk):
    return desk.get("/api/versions").json


def test_a_changed_order_is_listed_and_only_issued_ones_are_withdrawn(desk):
    closed = {"station": "C", "start": "08:00", "end": "09:00"}
    slow = STRETCH | {"minutes": 3}
    last = issued(desk, {"closed_station": [closed], "slow": [slow], "max_delay": 20})
    given = set(texts(last))
    for now, end in (("08:20", "11:00"), ("08:30", "08:35")):
        keys = {"closed_station": [closed | {"end": end}], "slow": [slow | {"end": end}], "max_delay": 20}
        last = issued(desk, keys | {"now": now}, last)
        assert sum(text.startswith("Changed: All trains") and end in text for text in texts(last)) == 2
        assert {t.removeprefix("Withdrawn: ") for t in texts(last) if t.startswith("Withdrawn")} <= given
        given |= {text.removeprefix("Changed: ") for text in texts(last)}
        assert set(texts(last["in_force"])) <= given


def test_a_waiting_unit_that_forms_another_train_is_told(start):
    closure = {"blockage": heur.example("intercity/closure").given["blockage"]}
    desk = start(heur.example("intercity").railway)
    first = issued(desk, closure)
    turn = next(order for order in first["orders"] if "its unit forms" in order["text"])
    forms = turn["text"].partition("its unit forms ")[2].split()[0].partition("/")[0]
    now = f"{turn['time'][:3]}{int(turn['time'][3:]) + 1:02}"
    second = planned(desk, closure | {"now": now, "forbid": [{"train": forms}]}, f"after={first['id']}")
    assert any((one["train"], one["station"]) == (turn["train"], turn["station"]) for one in second["orders"])


def test_the_next_incident_has_the_same_past_and_the_orders_stand(desk, tmp_path, command):
    first = issued(desk, CLOSURE)
    desk.post(f"/api/plans/{first['id']}/close")
    assert (history(desk)["in_force"], history(desk)["carried_out"]) == (None, first["id"])
    second = issued(desk, LATER)
    assert second["after"] == first["id"] and second["scenario"] == LATER
    assert set(texts(first)) <= set(texts(second["in_force"])) and not set(texts(first)) & set(texts(second))
    folders = [unpacked(desk, one, tmp_path / one["id"]) for one in (first, second)]
    ran = command("check", folders[1] / "scenario.toml", folders[1], "--after", folders[0])
    assert ran.code == 0, ran


def test_a_disruption_keeps_its_id(desk):
    first = issued(desk, {"blockage": [STRETCH | {"id": "points"}]})
    other = {"from": "C", "to": "E", "start": "08:30", "end": "08:40"}
    second = planned(
        desk, {"now": "08:30", "blockage": [other, STRETCH | {"start": "07:55"}]}, f"after={first['id']}"
    )
    assert (
        first["scenario"] == CLOSURE
        and second["ids"]["blockage"][1] == "points" != second["ids"]["blockage"][0]
    )


def test_the_clock_is_followed_and_past_orders_are_not_issued(desk, wall):
    wall.wait(600)  # an exercise in the afternoon
    first = issued(desk, CLOSURE)
    wall.wait(20)
    draft = planned(desk, {"blockage": LONGER["blockage"]}, f"after={first['id']}")
    assert draft["summary"]["now"] == desk.get("/api/live").json["now"] == "08:20"
    wall.wait(70)
    assert "it is 09:30 by now" in faults(issue(desk, draft), 409)


def test_the_clock_waits_for_a_plan_that_was_made_in_advance(desk, wall):
    issued(desk, CLOSURE)
    for minutes, now in ((60, "08:00"), (130, "08:10")):
        wall.wait(minutes)
        assert desk.get("/api/live").json["now"] == now


def test_the_last_version_can_be_taken_back(desk):
    first = issued(desk, CLOSURE)
    told = {entity.id for entity in feed(desk).entity}
    slip = issued(desk, LONGER | {"now": "08:50"}, first)
    assert faults(desk.post("/api/versions/1/take-back"), 409)
    undone = desk.post("/api/versions/2/take-back").json
    assert (undone["plan"], history(desk)["in_force"]) == (first["id"],) * 2
    assert {f"Withdrawn: {text}" for text in texts(slip) if ": " not in text} & {
        text for _, text in undone["news"]
    }
    still = {e.id for e in feed(desk).entity if any(s.departure.time for s in e.trip_update.stop_time_update)}
    assert still <= told and issued(desk, LONGER, first)
    for number in (4, 1):
        assert desk.post(f"/api/versions/{number}/take-back").status == 200
    assert history(desk)["carried_out"] is None and issued(desk, CLOSURE)["after"] is None


def test_a_new_day_starts_clean(start, wall):
    desk = start()
    first = issued(desk, CLOSURE)
    wall.wait(20 * 60)  # one in the morning is still that day
    assert history(desk)["in_force"] == first["id"]
    assert {entity.trip_update.trip.start_date for entity in feed(desk).entity} == {"20260506"}
    wall.wait(4 * 60)
    assert history(desk)["in_force"] is None and not feed(desk).entity and issued(desk, CLOSURE)
    desk = start(date="2026-05-08")
    assert history(desk)["in_force"] is None and issued(desk, CLOSURE)["after"] is None
    assert faults(desk.post("/api/new-day?latest=2"), 409)
    assert desk.post("/api/new-day?latest=3").status == 200 and issued(desk, CLOSURE)["after"] is None


@pytest.mark.parametrize(
    "name", ["version.json", "answer.json", "plan/timetable.csv", "feed/trip-updates.pb"]
)
def test_a_damaged_file_is_named_and_the_other_versions_open(start, tmp_path, name):
    desk = start()
    first = issued(desk, CLOSURE)
    second = issued(desk, LONGER, first)
    (tmp_path / "state" / "version-0002" / name).write_bytes(b"\x00 cut")
    desk = start()
    asked = [
        desk.get(f"/api/plans/{second['id']}.zip"),
        desk.get("/api/realtime/trip-updates.pb"),
        desk.post("/api/plans?iterations=5", CLOSURE),
    ]
    assert all(reply.status < 500 for reply in asked) and any(
        name.encode() in reply.body for reply in asked if reply.status > 200
    )
    assert desk.get(f"/api/plans/{first['id']}.zip").status == 200
    assert desk.post("/api/versions/2/take-back").status == 200 and issued(desk, LONGER, first)


def test_a_report_says_which_version_it_is(desk):
    def report(answer):
        return desk.get(f"/api/plans/{answer['id']}/report.html").body.decode()

    first = issued(desk, CLOSURE)
    second = planned(desk, LONGER, f"after={first['id']}")
    assert "Version 1, issued 2026-05-06 05:00:00. In force" in report(
        first
    ) and "DRAFT, NOT ISSUED" in report(second)
    issue(desk, second)
    zipped = zipfile.ZipFile(io.BytesIO(desk.get(f"/api/plans/{first['id']}.zip").body))
    assert "NO LONGER IN FORCE" in report(first) and b"NO LONGER IN FORCE" in zipped.read("report.html")


def test_the_served_feed_is_valid_and_its_timestamp_moves_and_never_falls(desk, wall):
    from instances.gtfs.published import published_day

    issued(desk, LONGER, issued(desk, CLOSURE))
    stamps = []
    for minutes in (0, 1, -5):
        wall.wait(minutes)
        stamps.append(feed(desk).header.timestamp)
    assert stamps[0] + 60 == stamps[1] == stamps[2]
    assert not broken_rules(
        feed(desk), published_day(fork.scenario().railway, "2026-05-06", "Europe/Madrid", [])
    )


def test_reading_the_feed_gives_no_right_to_write_and_a_proxy_needs_the_token(start):
    desk = start(token="sesame", feed_token="reader")
    assert desk.get("/api/realtime/alerts.pb", Authorization="Bearer reader").status == 200
    assert desk.get("/api/versions", Authorization="Bearer reader").status == 401
    for path in ("/api/realtime", "/api/realtime/alerts.pb", "/api/plans/any/close"):
        assert desk.post(path, Authorization="Bearer reader").status == 401
    desk = start(names=["desk.example"])
    assert desk.get("/api/realtime/alerts.pb", Host="desk.example").status == 200
    for headers in ({"Host": "desk.example"}, {"X_Forwarded_For": "192.0.2.7"}):
        assert "token" in faults(desk.post("/api/plans", CLOSURE, **headers), 403)


def test_a_state_folder_of_format_1_opens_whole(start, tmp_path):
    shutil.copytree(FORMAT_1 / "desk", tmp_path / "state")
    railway = heur.read_railway(FORMAT_1 / "railway")
    desk = start(railway)
    versions = history(desk)["versions"]
    assert [one["kind"] for one in versions] == ["issue", "new day", "issue", "issue"]
    for plan in filter(None, (one["plan"] for one in versions)):
        assert desk.get(f"/api/plans/{plan}").json["orders"] is not None
        assert desk.get(f"/api/plans/{plan}.zip").status == 200
    last = desk.get(f"/api/plans/{history(desk)['in_force']}").json
    assert last["id"] == versions[-1]["plan"] and feed(desk).entity
    assert not [text for text in texts(issued(desk, last["scenario"], last)) if text.startswith("Changed")]
    assert history(start(railway, date="2031-01-01"))["in_force"] is None
