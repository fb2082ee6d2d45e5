"""The moves that plan much at once, each by itself."""

import pytest

import heur
from heur.blockage.search.rounds import BlockageSearch
from instances.synthetic.blockages import random_blockage


def after_moves(scenario, name, count, heat):
    """The plans on which one kind of move leaves the annealer, with its own reckoning of each."""
    search = BlockageSearch(scenario, 0)
    search.begin(search.greedy())
    for _ in range(count):
        search._at_any_cost(1, heat, lambda move: move.name == name)
        search._place(search._state.flow.value.copy())
        yield search.best(), search.plan(search.best())


@pytest.mark.parametrize("name", ["retake turns", "replace shunt"])
@pytest.mark.parametrize("seed", range(6))
def test_the_annealer_and_the_checker_agree_after_each(name, seed):
    scenario = random_blockage(seed, "small", ("coupling", "spares", "single_track"))
    for candidate, plan in after_moves(scenario, name, 8, 20.0):
        verdict = heur.check(scenario, plan)
        assert verdict.feasible == (not candidate.score[0])
        assert verdict.figures["cost"] == pytest.approx(candidate.value, abs=0.02)


def test_a_path_finds_another_place_for_a_shunt():
    scenario = heur.example("madrid")
    plans = [plan for _, plan in after_moves(scenario, "replace shunt", 30, 20.0)]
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
        *_, (_, plan) = after_moves(scenario.replace(loads=loads), "retake turns", 3, 200.0)
        return sum(
            ((a.station, b.station) == way) - ((b.station, a.station) == way)
            for train in plan.trains
            for a, b in zip(train.calls, train.calls[1:])
            if 480 <= a.departure < 600 and not train.empty
        )

    assert crossings(path[:2]) > 0 < crossings(path[1::-1])
