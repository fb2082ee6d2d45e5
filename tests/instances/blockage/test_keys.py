"""The keys of stretches, single track, late trains and holds."""

from itertools import pairwise

import pytest

import heur
from heur.kinds import kind_of
from instances.blockage.stretches import keys_of_stretch, single_pieces
from tests.evaluators.blockage import line


def network(*ways, single=None):
    """A railway with a train along each way, such as "ABC"."""
    sections = {(a, b): 0 for way in ways for a, b in pairwise(way)}
    ends = {way[at] for way in ways for at in (0, -1)}
    return heur.make_railway(
        {"units": {"a": {}}},
        stations=[{"station": at, "depot": 9 * (at in ends)} for at in sorted(set("".join(ways)))],
        sections=[
            {"from": a, "to": b, "km": 1, "run": 1, "single": (single or {}).get(a + b, "")}
            for a, b in sections
        ],
        trains=[{"train": way, "line": "L", "composition": "a"} for way in ways],
        timetable=[
            {"train": way, "station": station, "arrival": f"08:0{at}", "departure": f"08:0{at}"}
            for way in ways
            for at, station in enumerate(way)
        ],
        stock=[{"station": at, "composition": "a", "count": 4} for at in sorted(ends)],
    )


def stretch(railway, ends, **keys):
    scenario = heur.make_scenario(railway, blockage=[{"from": ends[0], "to": ends[1]} | keys])
    return "".join(scenario.blockage[0].stations)


def test_a_stretch_follows_the_direction_of_the_sections():
    assert stretch(network("ABCD", "DA"), "AD") == "ABCD"
    assert stretch(network("ABCD", "DA"), "DA") == "DA"
    assert stretch(network("ABCD"), "CA") == "CBA"


def test_equally_short_ways_are_listed_and_via_chooses():
    railway = network("ABD", "ACD")
    with pytest.raises(heur.InputError, match="equally short: by B; or by C; say which with via"):
        stretch(railway, "AD")
    assert stretch(railway, "AD", via="C") == "ACD"
    scenario = heur.make_scenario(railway, blockage=[{"from": "A", "to": "D", "via": "C"}])
    assert "between A and D (by C)" in kind_of(scenario).describe(scenario)[0]


def test_via_may_be_a_list_and_lies_on_the_way():
    railway = network("ABDEG", "ACDFG")
    with pytest.raises(heur.InputError, match="by B, D, E; or by C, D, F; name one more station"):
        stretch(railway, "AG", via="D")
    assert stretch(railway, "AG", via="B") == "ABDEG"
    assert stretch(railway, "AG", via=["B", "F"]) == "ABDFG"
    with pytest.raises(heur.InputError, match="comes to B twice"):
        stretch(network("ABC", "CBA"), "AB", via="C")


@pytest.mark.parametrize(
    ("ways", "expected"),
    [
        (("ABD", "DBA", "ACD"), ["ABD", "ACD"]),
        (("ABCD", "DEA"), ["ABCD", "DEA"]),
        (("ABDEG", "ACDFG"), ["ABDEG", "ACDFG"]),
        (("ABE", "ACDE", "EDCA"), ["ABE", "ACDE"]),
    ],
)
def test_keys_can_name_every_way(ways, expected):
    railway = network(*ways)
    for way in map(tuple, expected):
        assert (
            heur.make_scenario(railway, blockage=[keys_of_stretch(railway, way)]).blockage[0].stations == way
        )


def test_a_piece_of_single_track_is_one_chain_and_both_directions():
    assert single_pieces(line.railway(single="BCD")) == {"piece": ("B", "C", "D")}
    with pytest.raises(heur.InputError, match="the section from B to A needs that name too"):
        network("ABC", "CBA", single={"AB": "x"})
    with pytest.raises(heur.InputError, match="'x' has a gap, a branch or a ring"):
        network("ABCD", single={"AB": "x", "CD": "x"})


def test_late_trains_alone_make_a_scenario():
    scenario = heur.make_scenario(
        line.railway(), late=line.late("4711", "Cole", 6.2) + line.late("w1", "E", 1)
    )
    assert scenario.late_minutes == {"e1": {2: 7}, "w1": {0: 1}}
    assert (scenario.now, scenario.recover_by) == (8 * 60 + 9, 11 * 60 + 26)
    assert (
        kind_of(scenario).describe(scenario)[0]
        == "Train 4711 is 7 min late: it cannot leave Cole until 08:16."
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"late": line.late("e1", "E", 5)}, "does not leave Elm; it leaves Aston, Brook"),
        ({"late": line.late("e9", "A", 5)}, "no planned train 'e9'"),
        ({"late": line.late("e1", "A", -5)}, r"late\[1\].minutes"),
        ({"pin": {"train": "e1", "from": "C", "departure": "08:08"}}, "no train leaves early"),
        ({"pin": {"train": "e1", "hold": True}}, "hold goes in a forbid"),
        ({"forbid": {"train": "e1", "departure": "08:10"}}, "hold = true forbids holds"),
        ({"forbid": {"from": "A", "hold": True}}, "hold needs a train"),
        ({"forbid": {"train": "e1", "hold": True, "composition": "a"}}, "composition does not go with hold"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(heur.InputError, match=message):
        line.scenario(**keys)


def test_the_command_writes_holds_via_and_late_trains(command, tmp_path):
    heur.write_railway(line.railway(), tmp_path / "railway")

    def written(name, *options):
        assert command("scenario", tmp_path / "railway", "--out", tmp_path / name, *options).code == 0
        return heur.read_scenario(tmp_path / name)

    closure = written(
        "a.toml", "--from", "A", "--to", "D", "--via", "Cole", "--start", "8:00", "--end", "9:00"
    )
    assert (closure.max_delay, closure.costs.order, closure.blockage[0].via) == (60, 25, ("C",))
    late = written("b.toml", "--late", "4711@Cole=6", "--max-delay", 0, "--order", 0)
    assert (late.max_delay, late.costs.order, late.blockage, late.late_minutes) == (0, 0, (), {"e1": {2: 6}})
    refused = command("scenario", tmp_path / "railway", "--out", tmp_path / "c.toml", "--late", "4711=6")
    assert refused.code == 2 and "TRAIN@STATION=MINUTES" in refused.err


def test_a_sweep_varies_the_keys_of_holding():
    from heur.studies.sweeps.grid import Grid, runs_of
    from heur.studies.sweeps.runs import Options

    vary = {"max_delay": [0, 5], "late.minutes": [3, 9], "costs.order": [25], "caught": ["exempt"]}
    runs = runs_of(Grid("sweep", line.scenario(late=line.late("e1", "B", 1)), vary, Options(), None))
    varied = [
        (s.max_delay, s.late[0].minutes, s.costs.order, s.caught) for s in (run.scenario for run in runs)
    ]
    assert varied == [(most, minutes, 25, "exempt") for most in (0, 5) for minutes in (3, 9)]
