"""The moves, each by itself and at any cost."""

import pytest

import heur
from heur.blockage.search.moves import NUMBERS
from heur.blockage.search.rounds import BlockageSearch
from instances.synthetic.blockages import random_blockage
from tests.graphs.blockage.walks import assert_agrees


def after_moves(scenario, name, count):
    """The plans on which one kind of move leaves the annealer, each with the search."""
    search = BlockageSearch(scenario, 0)
    search.begin(search.greedy())
    for _ in range(count):
        search._walker.shake(1, lambda move: move.name == name)
        search._walker.current()
        yield search, search.ended()


@pytest.mark.parametrize("name", [name for name in NUMBERS if name != "graft" and "stop" not in name])
def test_the_annealer_and_the_checker_agree_after_each(name):
    for seed, holds in enumerate((("holding",), ("holding", "caught", "late"))):
        scenario = random_blockage(seed, "small", ("coupling", "spares", "single_track", *holds))
        for search, candidate in after_moves(scenario, name, 5):
            assert_agrees(scenario, search, candidate)


@pytest.mark.parametrize("name", ["add stops", "change stop"])
def test_they_agree_after_changing_stops(name):
    changed = 0
    for seed in range(8):
        scenario = random_blockage(seed, "small", ("holding", "caught", "spares", "express", "dwell"))
        scenario = scenario.replace(extra_stops=True, skip_stops=True, costs={"order": 0})
        for search, candidate in after_moves(scenario, name, 5):
            assert_agrees(scenario, search, candidate)
            changed += len(search.decisions(candidate).changed_stops)
    assert changed


def test_a_path_finds_another_place_for_a_shunt():
    scenario = heur.example("madrid")
    plans = [search.plan(one) for search, one in after_moves(scenario, "replace shunt", 30)]
    moved = [plan for plan in plans if set(plan.shunts) - set(scenario.railway.shunts)]
    assert any(heur.check(scenario, plan).feasible for plan in moved)


def test_resequencing_gives_the_track_to_the_crowd():
    scenario = heur.example("madrid")
    path = scenario.railway.path(scenario.blockage[0].origin, scenario.blockage[0].destination)

    def crossings(way):
        """With passengers only one way, how many more trains go that way than the other."""
        loads = [
            {"from": way[0], "to": way[1], "start": f"{8 + n // 4}:{n % 4 * 15:02}", "passengers": 4000}
            | {"end": f"{8 + (n + 1) // 4}:{(n + 1) % 4 * 15:02}"}
            for n in range(8)
        ]
        *_, (search, last) = after_moves(scenario.replace(loads=loads), "resequence", 3)
        return sum(
            ((a.station, b.station) == way) - ((b.station, a.station) == way)
            for train in search.plan(last).trains
            for a, b in zip(train.calls, train.calls[1:])
            if 480 <= a.departure < 600 and not train.empty
        )

    assert crossings(path[:2]) > 0 < crossings(path[1::-1])
