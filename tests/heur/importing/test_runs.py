"""Drivers' shifts from a feed's run_events.txt, or synthetic ones."""

import heur
from instances.gtfs.fields import show_time
from tests.heur.crew.line import work
from tests.instances.gtfs.feeds import DATE, Feed, imported_railway, told


def event(feed, run, trip, way, start, end, job="Operator", kind="Run", service="week"):
    feed.add(
        "run_events",
        service_id=service,
        run_id=run,
        event_sequence=start,
        job_type=job,
        event_type=kind,
        trip_id=trip,
        start_location=way[0],
        end_location=way[1],
        start_time=show_time(start),
        end_time=show_time(end),
    )


def feed_with_runs():
    feed = Feed().shuttle(hours=(7, 8))
    event(feed, "10", "s450", "EA", 450, 470)
    event(feed, "10", "", "AA", 410, 415, kind="Sign-in")
    event(feed, "10", "n420", "AE", 420, 440)
    event(feed, "11", "s420", "EC", 420, 430)
    event(feed, "11", "n450", "CE", 460, 470)
    event(feed, "12", "s420", "CA", 430, 440)
    event(feed, "12", "n450", "AC", 450, 460)
    event(feed, "13", "", "AA", 400, 600, kind="Stand by")
    event(feed, "90", "n420", "AE", 420, 440, job="Conductor")
    event(feed, "91", "n420", "AE", 420, 440, service="sunday")
    return feed


def test_runs_become_shifts_with_their_reliefs_and_standbys(tmp_path):
    railway = imported_railway(feed_with_runs(), tmp_path)
    assert [tuple(shift) for shift in sorted(railway.shifts)] == [
        ("10", "A", 410, 470),
        ("11", "E", 420, 470),
        ("12", "C", 430, 460),
        ("13", "A", 400, 600),
    ]
    assert work(railway, "10") == ["drive n420 AE", "drive s450 EA"]
    assert work(railway, "12") == ["drive s420 CA", "drive n450 AC"]
    assert railway.stations["C"].depot
    assert not railway.settings.crew.synthetic


def test_trains_in_no_run_get_synthetic_shifts_and_a_faulty_row_is_named(tmp_path):
    feed = feed_with_runs()
    feed.tables["run_events"][0]["end_time"] = "soon"
    result = heur.import_feed(feed.write(tmp_path), DATE)
    assert "run_events.txt, row 2: end_time" in told(result)
    assert "service_id 'sunday' is in no calendar" in told(result)
    assert "1 synthetic shift," in told(result)
    assert "drive s450 EA" in work(result.railway, "Y1")
    assert work(result.railway, "10") == ["drive n420 AE", "ride s450 EA"]


def test_a_run_may_have_a_service_of_its_own_and_tighter_rules(tmp_path):
    feed = Feed().trip("out", "ABCDE", 420).trip("back", "EDCBA", 443)
    feed.add("calendar_dates_supplement", service_id="crew", date=DATE.replace("-", ""), exception_type=1)
    event(feed, "1", "out", "AE", 420, 440, service="crew")
    event(feed, "1", "back", "EA", 443, 463, service="crew")
    railway = imported_railway(feed, tmp_path)
    assert (work(railway, "1"), railway.settings.crew.connection) == (["drive out AE", "drive back EA"], 3)


def test_shifts_are_made_up_only_on_request_and_are_called_synthetic(tmp_path):
    assert not imported_railway(Feed().shuttle(), tmp_path / "plain").shifts
    railway = imported_railway(Feed().shuttle(), tmp_path / "crew", crew=True)
    assert {shift.id for shift in railway.shifts} > {row.shift for row in railway.crew}
    verdict = heur.check(heur.make_scenario(railway))
    assert verdict.feasible
    assert "synthetic" in verdict.warnings[0]
