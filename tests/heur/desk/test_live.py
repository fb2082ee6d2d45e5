"""The desk with trip updates: pushed, and followed from a file and from a server of the test's own."""

import threading
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from tests.heur.desk.test_api import faults, issue, planned
from tests.heur.replanning.test_live_past import feed, line
from tests.heur.replanning.test_realtime import delay, message, posix, trip

LATE = trip("e") + delay(2, 480)


@pytest.fixture
def railway(tmp_path):
    return line(tmp_path, single_track=["B..C"])


def status_once(desk, holds):
    for _ in range(600):
        if holds(status := desk.get("/api/live").json):
            return status
        time.sleep(0.05)
    pytest.fail(f"the desk's status stays {status}")


def test_drift_is_told_and_a_replan_is_ready_but_not_issued(start, railway, wall):
    desk = start(railway)
    calm = desk.post("/api/realtime", feed(trip("e") + delay(2, 60), at="10:05")).json
    assert (calm["now"], calm["drift"], calm["replan"], calm["feed"]["used"]) == ("10:05", [], None, 1)
    status = desk.post("/api/realtime", feed(LATE, trip("a bus") + delay(1, 60), at="10:20")).json
    assert "single track" in status["drift"][0] and "Birch" in status["drift"][0]
    assert {"name": "e", "way": ["B", "C"], "share": 0.2, "delay": 8} in status["trains"]
    assert len(status["feed"]["passed_over"]) == 1 and not desk.get("/api/versions").json["versions"]
    offer = desk.get(f"/api/plans/{status['replan']['id']}").json
    assert issue(desk, offer).status == 200 and any(order["train"] == "w" for order in offer["orders"])
    assert not desk.post("/api/realtime", feed(LATE, at="10:21")).json["drift"]
    assert not desk.post("/api/realtime", desk.get("/api/realtime/trip-updates.pb").body).json["drift"]
    wall.wait(3)
    assert desk.get("/api/live").json["now"] == "10:24" and desk.get("/api/live").json["feed"]["stale"]


def test_a_controllers_plan_starts_from_the_feed_and_a_late_train_can_fail_after_its_time(start, railway):
    desk = start(railway)
    desk.post("/api/realtime", feed(trip("e") + delay(4, 900), at="10:47"))
    answer = planned(desk, {"max_delay": 30, "failed_train": [{"train": "e", "end": "11:10"}]})
    assert answer["summary"]["feasible"] and "failed between Damson and Élm, 10:47" in answer["happened"][0]


def test_a_bad_or_older_file_changes_nothing_and_a_differential_one_adds(start, railway):
    desk = start(railway)
    before = desk.post("/api/realtime", feed(LATE, at="10:20")).json
    assert "not a GTFS-Realtime feed" in faults(desk.post("/api/realtime", b"<html>"), 422)
    assert "600 s older" in faults(desk.post("/api/realtime", feed(at="10:10")), 422)
    assert desk.get("/api/live").json["drift"] == before["drift"]
    more = message(trip("back") + delay(1, 0), at="10:21")
    more.header.incrementality, more.entity[0].id = more.header.DIFFERENTIAL, "other"
    status = desk.post("/api/realtime", more.SerializeToString()).json
    assert status["drift"] and status["feed"]["used"] == 2 and not status["feed"]["fault"]
    assert not desk.post("/api/realtime", feed(at="10:22")).json["drift"]


def test_a_file_is_followed(start, railway, tmp_path):
    from heur.desk.following import Source

    desk = start(railway, source=Source(str(file := tmp_path / "updates.pb"), 0.05))
    assert "no such file" in status_once(desk, lambda status: status["feed"]["fault"])["feed"]["fault"]
    file.write_bytes(feed(LATE, at="10:20"))
    assert status_once(desk, lambda status: status["replan"])["replan"]["feasible"]


def test_an_address_is_followed_while_it_fails_hangs_redirects_and_goes_stale(start, railway, wall):
    from heur.desk.following import Source

    mood, asked, done = ["fail"], set(), threading.Event()

    class Producer(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.add(self.path)
            self.send_response({"fail": 500, "move": 302}.get(now := mood[0], 200))
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            while now == "drip" == mood[0] and not done.wait(0.05):
                self.wfile.write(b" ")
            self.wfile.write(feed(LATE, at="10:20"))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Producer) as server:
        server.handle_error = lambda *_: None
        threading.Thread(target=server.serve_forever, daemon=True).start()
        wall.posix = posix("10:20") + 10
        desk = start(railway, source=Source(f"http://127.0.0.1:{server.server_port}/rt?key=secret", 0.05, 1))
        for mood[0], cause in (("fail", "status 500"), ("move", "status 302"), ("drip", "within 1 s")):
            fault = status_once(desk, lambda status, cause=cause: cause in status["feed"]["fault"])["feed"][
                "fault"
            ]
            assert "secret" not in fault
        mood[0] = "well"
        assert (
            status_once(desk, lambda status: status["replan"] and not status["feed"]["fault"])["feed"]["age"]
            == 10
        )
        wall.wait(5)
        assert status_once(desk, lambda status: status["feed"]["stale"])["now"] == "10:25"
        done.set()
        server.shutdown()
    assert asked == {"/rt?key=secret"}
