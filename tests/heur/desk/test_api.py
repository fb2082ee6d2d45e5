"""The desk's API, on a real server."""

import base64
import io
import json
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor, as_completed

import pytest

import heur
from heur.desk import limits
from scripts.driving import served
from tests.heur.report import fork

STRETCH = {"from": "B", "to": "C", "start": "08:00", "end": "09:00"}
CLOSURE = {"blockage": [STRETCH]}
LONGER = {"now": "08:30", "blockage": [STRETCH | {"end": "10:00"}]}


def planned(desk, keys=CLOSURE, query=""):
    reply = desk.post(f"/api/plans?iterations=100&{query}", keys)
    assert reply.status == 200, reply.body
    return reply.json


def issue(desk, answer):
    return desk.post(f"/api/plans/{answer['id']}/issue")


def faults(reply, status):
    assert reply.status == status, reply.body
    return " ".join(reply.json["faults"])


def feed(desk):
    from google.transit.gtfs_realtime_pb2 import FeedMessage

    return FeedMessage.FromString(desk.get("/api/realtime/trip-updates.pb").body)


def unpacked(desk, answer, folder):
    zipfile.ZipFile(io.BytesIO(desk.get(f"/api/plans/{answer['id']}.zip").body)).extractall(folder)
    return folder


@pytest.mark.parametrize("name", ["intercity", "mesa", "five-trains"])
def test_the_answer_is_the_librarys_and_its_folder_checks(start, tmp_path, name):
    scenario = heur.example(name)
    desk, result = start(scenario.railway), heur.solve(scenario, iterations=100, time_limit=limits.SECONDS)
    answer = planned(desk, scenario.given)
    assert [order["text"] for order in answer["orders"]] == [order.text for order in result.orders]
    assert json.loads(json.dumps(result.verdict.summary())).items() <= answer["summary"].items()
    folder = unpacked(desk, answer, tmp_path / "plan")
    assert heur.check(scenario, heur.read_plan(folder)).figures == result.verdict.figures
    assert {"report.html", "changes.csv", "scenario.toml"} <= {file.name for file in folder.iterdir()}
    assert desk.get(f"/api/plans/{answer['id']}").json == answer
    assert desk.get(f"/api/plans/{answer['id']}/diagrams").json[0]["data"]
    simple = desk.post(f"/api/plans/{answer['id']}/simple-rule").json
    assert simple["summary"]["feasible"] == result.baseline.feasible and simple["id"] != answer["id"]
    places = {(round(s["x"], 2), round(s["y"], 2)) for s in desk.get("/api/railway").json["stations"]}
    assert len(places) == len(scenario.railway.stations)


def test_bad_input_gets_its_faults(desk):
    for body, fault in [
        ({"blockage": [STRETCH | {"from": "Nowhere"}]}, "blockage[1].from: there is no station 'Nowhere'"),
        ({"blokage": []}, "did you mean 'blockage'?"),
        (CLOSURE | {"max_delay": 241}, "limit is 240"),
        (CLOSURE | {"now": "08:00", "Now": "08:05"}, "stands twice"),
        (CLOSURE | {"past": {}}, "past"),
        (b"{", "not JSON"),
        (b'{"max_delay": NaN}', "not JSON"),
        (b'{"now": "\\ud800"}', "not JSON"),
        (b"[]", "must be a JSON object"),
        (b'{"late":' + b"[" * 400 + b"]" * 400 + b"}", "nested"),
    ]:
        assert fault in faults(desk.post("/api/plans", body), 422)
    assert "time_limit" in faults(desk.post("/api/plans?time_limit=31", CLOSURE), 422)
    assert "not a time" in faults(desk.get("/api/trains?at=soon"), 422)
    for path in ("/api/plans/none.zip", "/api/plans/none", "/static/none.js", "/none"):
        assert faults(desk.get(path), 404)


def test_a_request_can_name_no_file(desk, tmp_path):
    file = tmp_path / "loads.csv"
    file.write_text("from,to,start,end,passengers\nB,C,08:00,09:00,5\n")
    shortage = {"from": "A", "to": "D", "trains": 1}
    for name in (str(file), str(tmp_path / "absent.csv")):
        bodies = [CLOSURE | {key: name} for key in ("loads", "limits", "Loads ")]
        for keys in (*bodies, {"shortage": [shortage | {"connections": name}]}):
            assert "no file can be named here" in faults(desk.post("/api/plans", keys), 422)
        for key in ("railway", "Railway", "realtime"):
            assert key.lower() in faults(desk.post("/api/plans", CLOSURE | {key: name}), 422)
    rows = [{"from": "B", "to": "C", "start": "08:00", "end": "09:00", "passengers": 900}]
    assert planned(desk, CLOSURE | {"loads": rows})["summary"]["cost"] > planned(desk)["summary"]["cost"]


def test_other_origins_unknown_hosts_and_large_bodies_are_refused(desk):
    assert "Host" in faults(desk.get("/api/versions", Host="desk.example"), 403)
    for origin in ("http://desk.example", "null", "http://127.0.0.1:1"):
        assert "origins" in faults(desk.post("/api/plans", CLOSURE, Origin=origin), 403)
    assert "origins" in faults(desk.get("/api/versions", Sec_Fetch_Site="cross-site"), 403)
    assert desk.get("/", Sec_Fetch_Site="cross-site", Sec_Fetch_Mode="navigate").status == 200
    own = desk.get("/api/versions", Host=f"localhost:{desk.port}", Origin=f"http://localhost:{desk.port}")
    assert own.status == 200 and "script-src 'self'" in own.headers["content-security-policy"]
    assert "limit" in faults(desk.post("/api/plans", Content_Length=str(limits.BODY_BYTES + 1)), 413)
    assert "limit" in faults(desk.post("/api/plans", iter([b" " * limits.BODY_BYTES, b"{}"])), 413)


def test_a_token_is_needed_beyond_loopback_and_then_by_every_route(start):
    from starlette.datastructures import Headers

    from heur.desk.guard import Access

    for host in ("0.0.0.0", "::", "", "192.0.2.7", "desk.example"):
        with pytest.raises(heur.InputError, match="needs a token"):
            Access(host)
    wide = Access("0.0.0.0", "sesame", ["Desk.example"])  # only the rule; nothing listens there
    for host in ("192.0.2.7:8000", "[2001:db8::1]:80", "desk.example"):
        wide.admit("GET", "/", Headers({"host": host, "authorization": "Bearer sesame"}))
    with pytest.raises(limits.Refusal, match="Host"):
        wide.admit("GET", "/", Headers({"host": "other.example", "authorization": "Bearer sesame"}))

    desk, password = start(token="sesame"), base64.b64encode(b"anyone:sesame").decode()
    for path in ("/", "/api/versions", "/openapi.json", "/api/realtime/alerts.pb"):
        wrong = [desk.get(path, Authorization=given) for given in ("", "Bearer sésame", "Basic ?", "Basic a")]
        assert {reply.status for reply in wrong} == {401}
        right = [desk.get(path, Authorization=given) for given in ("Bearer sesame", f"Basic {password}")]
        assert {reply.status for reply in right} == {200}


def test_a_full_queue_says_busy_and_the_desk_answers_meanwhile(desk, monkeypatch):
    solve, go = heur.solve, threading.Event()
    monkeypatch.setattr(heur, "solve", lambda *a, **k: go.wait(300) and solve(*a, **k), raising=False)
    with ThreadPoolExecutor(limits.QUEUE + 1) as pool:
        asked = [pool.submit(desk.post, "/api/plans?iterations=5", CLOSURE) for _ in range(limits.QUEUE + 1)]
        first, meanwhile = next(as_completed(asked)).result(), desk.get("/api/versions")
        go.set()
    assert "busy" in faults(first, 503) and first.headers["retry-after"] and meanwhile.status == 200
    answers = [one.result().json for one in asked if one.result().status == 200]
    assert len({answer["id"] for answer in answers if answer["summary"]["feasible"]}) == limits.QUEUE


def test_old_drafts_are_made_again_or_dropped_but_issued_plans_stay(desk, monkeypatch, tmp_path):
    monkeypatch.setattr(limits, "DRAFTS", 6)
    issued, dropped = planned(desk), planned(desk)
    issue(desk, issued)
    replan, *_ = [planned(desk, LONGER, f"after={issued['id']}") for _ in range(6)]
    assert "there is no plan" in faults(desk.get(f"/api/plans/{dropped['id']}"), 404)
    for answer in (issued, replan):
        summary = json.loads((unpacked(desk, answer, tmp_path / answer["id"]) / "summary.json").read_text())
        assert (summary["cost"], summary["now"]) == (answer["summary"]["cost"], answer["summary"]["now"])


def test_of_two_who_change_one_incident_the_later_is_told(desk):
    first, rival = planned(desk), planned(desk)
    assert not feed(desk).entity
    assert issue(desk, first).json["number"] == issue(desk, first).json["number"] == 1
    assert "version 1 was issued" in faults(issue(desk, rival), 409)
    told = {entity.id for entity in feed(desk).entity}
    assert any("d2" in trip for trip in told) and not any("d5" in trip for trip in told)

    mine, theirs = (planned(desk, LONGER, f"after={first['id']}") for _ in range(2))
    texts = [{order["text"] for order in answer["orders"]} for answer in (first, mine, mine["in_force"])]
    assert texts[1] and not texts[0] & texts[1] and any("d5" in text for text in texts[2])
    assert mine["in_force"]["sheets"]["time"][-1]["title"] == "Before 08:30"
    carrying_on = desk.post(f"/api/plans/{mine['id']}/simple-rule").json
    assert "breaks a rule" in faults(issue(desk, carrying_on), 422)
    with ThreadPoolExecutor(2) as pool:
        assert sorted(reply.status for reply in pool.map(issue, [desk] * 2, [mine, theirs])) == [200, 409]
    assert any("d5" in entity.id for entity in feed(desk).entity)
    assert desk.get(f"/api/plans/{mine['id']}").json == mine

    assert faults(desk.post(f"/api/plans/{first['id']}/close"), 409)
    assert desk.post(f"/api/plans/{desk.get('/api/versions').json['in_force']}/close").json["plan"] is None
    assert any("d5" in entity.id for entity in feed(desk).entity)  # the orders stand
    assert issue(desk, planned(desk, LONGER)).json["number"] == 4


def test_a_breakdown_is_replanned_from_a_later_now(start):
    scenario = heur.example("five-trains")
    desk = start(scenario.railway)
    later = {"now": "08:20", "breakdown": [scenario.given["breakdown"][0] | {"end": "08:40"}]}
    answer = planned(desk, later, f"after={planned(desk, scenario.given)['id']}")
    assert answer["summary"]["now"] == "08:20" and answer["summary"]["feasible"]
    assert "close that incident first" in faults(desk.post(f"/api/plans?after={answer['id']}", CLOSURE), 422)


def test_a_version_that_cannot_be_stored_is_not_issued(desk, tmp_path):
    (tmp_path / "state").write_text("in the way")
    assert "nothing was issued" in faults(issue(desk, planned(desk)), 507)
    assert desk.get("/api/versions").json["versions"] == []


def test_versions_survive_a_kill(start, tmp_path, command):
    heur.write_railway(fork.scenario().railway, tmp_path / "railway")
    with served(tmp_path / "railway", "--state", tmp_path / "state", "--date", "2026-05-06") as (desk, _):
        issue(desk, first := planned(desk))
        issue(desk, second := planned(desk, LONGER, f"after={first['id']}"))
        before = desk.get("/api/versions").json, [entity.id for entity in feed(desk).entity]
        taken = command("serve", tmp_path / "railway", "--port", desk.port)
        assert taken.code == 2 and "cannot listen" in taken.err
    desk = start()
    assert (desk.get("/api/versions").json, [entity.id for entity in feed(desk).entity]) == before
    assert before[0]["in_force"] == second["id"]
    assert issue(desk, planned(desk, LONGER | {"now": "08:45"}, f"after={second['id']}")).json["number"] == 3
    with pytest.raises(heur.InputError, match="does not fit this railway"):
        start(heur.example("intercity").railway)


def test_the_api_describes_itself(desk):
    description = desk.get("/openapi.json").json
    assert {"requestBody", "responses"} <= description["paths"]["/api/plans"]["post"].keys()
    assert planned(desk).keys() == description["components"]["schemas"]["Answer"]["properties"].keys()
