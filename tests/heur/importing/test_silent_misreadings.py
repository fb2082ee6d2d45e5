"""What an import must not misread in silence, and the names that it leaves people with."""

import pandas as pd
import pytest

import heur
from instances.gtfs.fields import show_time
from tests.instances.gtfs.feeds import DATE, Feed, imported_railway


def journeys(tmp_path, column, values, **options):
    rows = [
        {"origin": "Alder", "destination": "Cedar", "hour": 8, "trips": n, column: v}
        for v, n in values.items()
    ]
    imported = heur.import_feed(Feed().shuttle().write(tmp_path), DATE, demand=pd.DataFrame(rows), **options)
    return sum(row.passengers for row in imported.railway.demand)


def test_of_several_day_types_the_dates_counts(tmp_path):
    assert journeys(tmp_path, "kind", {"Weekday": 100, "SATURDAY": 40, "Sunday": 7}) == 100
    with pytest.raises(heur.InputError, match="is a Wednesday"):
        journeys(tmp_path, "kind", {"Saturday": 40, "Sunday": 7})


def test_rows_that_differ_in_an_unread_column_are_added_up_only_if_asked(tmp_path):
    with pytest.raises(heur.InputError, match=r"rows \d and \d.*--columns sum=ticket"):
        journeys(tmp_path, "ticket", {"single": 100, "season": 40})
    assert journeys(tmp_path, "ticket", {"single": 100, "season": 40}, columns={"sum": "ticket"}) == 140


def test_trips_of_one_number_with_different_stops_are_one_train(tmp_path):
    feed = Feed().trip("back", "EDCBA", 700)
    for stops in ("ABE", "ACE", "CDE"):
        feed.add("trips", route_id="r1", service_id="week", trip_id=stops, trip_short_name="77")
        for at, stop in (pair for pair in enumerate("ABCDE") if pair[1] in stops):
            times = dict.fromkeys(("arrival_time", "departure_time"), show_time(480 + 10 * at))
            feed.add("stop_times", trip_id=stops, stop_id=stop, stop_sequence=at, **times)
    railway = imported_railway(feed, tmp_path)
    [train] = (train for train in railway.trains.values() if train.number)
    assert [(call.station, call.stop) for call in train.calls] == [(stop, True) for stop in "ABCDE"]
    late = heur.make_scenario(railway, late=[{"train": "77", "station": "A", "minutes": 5}])
    assert "3 trips delayed" in heur.export(late, heur.solve(late, iterations=5).plan, tmp_path / "out")


def test_an_express_that_is_made_to_reverse_is_named(tmp_path):
    feed = Feed().stop("X", "Spur", 40.02, -3.02).trip("local", "XBCDE", 500).trip("express", "ABXE", 480, 9)
    assumed = " ".join(heur.import_feed(feed.write(tmp_path), DATE).assumed)
    assert "taken to reverse" in assumed and "at Spur, to go on by Birch" in assumed


def test_a_plan_that_reaches_the_next_days_trains_says_that_they_are_left_out(tmp_path):
    railway = imported_railway(Feed().trip("first", "ABC", 10).trip("last", "CBA", 1400), tmp_path)
    for end, is_told in (("23:59", False), ("25:00", True)):
        closure = {"from": "A", "to": "B", "start": "23:50", "end": end}
        warnings = heur.check(heur.make_scenario(railway, blockage=[closure])).warnings
        assert any("next service day run from 24:10" in warning for warning in warnings) == is_told


def test_long_ids_give_way_to_line_time_and_destination_and_namesakes_have_their_lines(tmp_path):
    feed = Feed().route("r2", "M").stop("Z", "Birch", 41).stop("Y", "Yew", 41.02)
    feed.trip("WKD-0001-L..N02R", "ABC", 480).trip("WKD-0002-M..S01R", "ZY", 490, route="r2")
    railway = imported_railway(feed, tmp_path)
    assert railway.label("WKD-0001-L..N02R") == "L 08:00 to Cedar"
    assert railway.find_train("l 08:00 to cedar") == "WKD-0001-L..N02R"
    assert [railway.name(station) for station in "BZ"] == ["Birch (L)", "Birch (M)"]
    assert railway.find_station("Birch (M)") == railway.find_station("Birch (Z)") == "Z"
