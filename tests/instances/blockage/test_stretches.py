"""A stretch is a way that trains run."""

import pytest

import heur
from instances.blockage.stretches import keys_of_stretch, routes_of, stretch_by
from tests.instances.blockage.test_keys import network, stretch


@pytest.mark.parametrize(
    ("ways", "expected"),
    [
        (("ABCD", "AX", "XD"), "ABCD"),
        (("DCBA", "AX", "XD"), "ABCD"),
        (("ABD", "AC", "CD"), "ABD"),
        (("AB", "BC", "CD", "AX", "XD"), "AXD"),
    ],
)
def test_any_path_will_do_only_where_no_train_runs(ways, expected):
    railway = network(*ways)
    assert stretch(railway, "AD") == expected
    slow = heur.make_scenario(railway, slow=[{"from": "A", "to": "D", "minutes": 2}])
    assert "".join(slow.slow[0].stations) == expected
    assert slow.remarks == ()


def test_on_a_ring_the_stretch_goes_the_way_of_the_trains():
    scenario = heur.make_scenario(network("ABCDEFA"), blockage=[{"from": "A", "to": "F"}])
    assert "goes by B, C, D and 1 more. Trains also run directly." in scenario.remarks[0]


def test_via_leads_off_the_ways_of_the_trains():
    railway = network("ABCD", "AX", "XD")
    assert stretch(railway, "AD", via="X") == "AXD"
    assert keys_of_stretch(railway, "AXD") == {"from": "A", "to": "D", "via": "X"}
    assert keys_of_stretch(railway, "ABCD") == {"from": "A", "to": "D"}


@pytest.mark.parametrize("longer", ["ABCD", "DCBA"])
def test_a_longer_way_that_trains_take_is_named(longer):
    railway = network(longer, "AXD")
    result = heur.solve(heur.make_scenario(railway, blockage=[{"from": "A", "to": "D"}]), iterations=1)
    told = "A to D: the stretch goes by X. Trains also run by B, C. To mean another way, give via"
    assert result.summary["remarks"] == [told]
    assert heur.make_scenario(railway, blockage=[{"from": "A", "to": "D", "via": "B"}]).remarks == ()


def test_two_stations_of_madrids_c5_close_only_its_tracks():
    railway = heur.example("madrid").railway
    way = stretch_by(railway, [railway.find_station(name) for name in ("Méndez Álvaro", "Zarzaquemada")])
    users = [t for t in railway.trains.values() if "|".join(way) in "|".join(c.station for c in t.calls)]
    assert {train.line for train in users} == {"C5"}


def test_the_keys_of_any_part_of_a_trains_way_give_it_back():
    railway = network("ABDEG", "ACDFG", "GFDBA", "ABG", "AX", "XG")
    for way in {route[a:b] for route in routes_of(railway) for a in range(4) for b in range(a + 2, 6)}:
        if way[1:]:
            keys = keys_of_stretch(railway, way)
            assert heur.make_scenario(railway, blockage=[keys]).blockage[0].stations == way
