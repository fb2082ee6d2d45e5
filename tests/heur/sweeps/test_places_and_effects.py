"""The sections of a contingency book, and what one more unit, crossover or driver is worth."""

from dataclasses import replace

import pandas as pd
import pytest

import heur
from heur.studies.sweeps.places import places_of, starts_of
from tests.heur.crew import line
from tests.instances.gtfs.feeds import Feed, imported_railway


def one_track(railway):
    places = places_of(railway, [], [480], [60], [0, 1])
    return {
        "".join(place.section): [
            c.blockage["from"] + c.blockage["to"] for c in place.cases if c.blockage["tracks_left"]
        ]
        for place in places
    }


def test_one_track_is_worked_between_the_nearest_crossovers_and_not_where_there_is_only_one(tmp_path):
    railway = imported_railway(Feed().shuttle(), tmp_path, single_track=["D..E"])
    assert one_track(railway) == {"AB": ["AB"], "BC": ["BC"], "CD": ["CD"], "DE": []}
    stations = {**railway.stations, "B": railway.stations["B"]._replace(crossover=True)}
    assert one_track(replace(railway, stations=stations)) == {
        "AB": ["AB"],
        "BC": ["BD"],
        "CD": ["BD"],
        "DE": [],
    }


def test_a_sections_cases_have_chances_that_add_up_and_favour_the_usual():
    railway = heur.example("madrid").railway
    assert len(starts_of(railway, [])) == 2
    places = places_of(railway, ["C5"], [480, 720], [30, 600], [0, 1])
    chances = {(c.blockage["start"], c.blockage["end"]): c.chance for c in places[0].cases}
    assert sum(case.chance for case in places[0].cases) == pytest.approx(1)
    assert chances["12:00", "12:30"] > chances["08:00", "08:30"] > chances["08:00", "18:00"]
    assert len(places) < len(places_of(railway, [], [480], [30], [0]))
    with pytest.raises(heur.InputError, match="there is no line 'C9'"):
        places_of(railway, ["C9"], [480], [30], [0])


def test_one_more_pays_where_it_is_needed():
    lacks = {"withdrawn": [{"station": "A", "composition": "u", "start": "07:00"}], "now": "07:55"}
    values = ["nothing", "driver@C", "unit@A", "crossover@B"]
    found = heur.effects(heur.sweep(line.scenario(**lacks), {"one_more": values}, seeds=2, iterations=200))
    assert (found["value"][0], found["pairs"][0]) == ("unit@A", 2)
    assert found["effect"][0] < found["effect"][1] <= 0


@pytest.mark.parametrize(
    ("value", "message"),
    [("unit", "write nothing, or"), ("unit@Z", "no station 'Z'"), ("drivr@A", "did you mean 'driver'")],
)
def test_a_faulty_value_is_refused_before_any_run(value, message):
    with pytest.raises(heur.InputError, match=f"one_more: .*{message}"):
        heur.sweep(line.scenario(), {"one_more": ["nothing", value]})


def test_an_effect_compares_feasible_runs_that_are_otherwise_the_same():
    rows = [
        ("a", 1, 0, 10),
        ("b", 1, 0, 7),
        ("a", 1, 1, 20),
        ("b", 1, 1, 15),
        ("a", 2, 0, 99),
        ("b", 2, 0, 0),
    ]
    runs = pd.DataFrame(
        [(n, way, size, seed, cost != 99, cost) for n, (way, size, seed, cost) in enumerate(rows)],
        columns=["run", "way", "size", "seed", "feasible", "cost"],
    )
    assert heur.effects(runs).fillna(0).to_numpy().tolist() == [
        ["way", "b", -4, 1.41, 2],
        ["size", "2", -7, 0, 1],
    ]
