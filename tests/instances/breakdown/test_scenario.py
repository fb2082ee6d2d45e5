import math

import pytest

import heur
from instances.plan import planned_day
from instances.synthetic.breakdown import random_breakdown
from tests.evaluators.breakdown.line import DAY, railway, scenario


def test_defaults():
    by_time = heur.make_scenario(railway(), now="08:15", breakdown={"train": "X", "end": "08:30"})
    by_place = heur.make_scenario(railway(), breakdown={"train": "X", "to": "Cton", "end": "08:30"})
    assert by_time.section == by_place.section == ("B", "C")
    assert by_place.now == 8 * 60 + 10
    failure = by_time.failure
    assert (failure.horizon, failure.boarding, failure.alpha) == (240, 3, 1)
    assert failure.extra_run == failure.extra_dwell == math.inf
    assert [(group.destination, group.passengers) for group in by_time.groups] == [("E", 500)]


def test_durations_go_to_the_grid_on_the_safe_side():
    failure = scenario(boarding=2.5, extra_run=1.5, extra_dwell=math.inf).failure
    assert (failure.boarding, failure.extra_run, failure.extra_dwell) == (3, 1, math.inf)


def test_who_may_take_passengers():
    assert dict(scenario().takers) == {"P": 2, "Q": 2, "R": 2}
    assert list(scenario(horizon=30).takers) == ["P", "Q"]


def test_branches_that_merge_are_one_direction():
    directions = scenario(DAY | {"Branch": "F 10:00, C 10:10+1, D 10:21"}).directions
    assert directions["F", "C"] == directions["B", "C"] != directions["D", "C"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"train": "Bak"}, r"breakdown\[1\].train: there is no train 'Bak'; did you mean 'Back'"),
        ({"to": "D"}, "successive stations of X: Aton, Bton, Cton"),
        ({"now": "08:21"}, "now is 08:21, but X runs from Bton to Cton between 08:10 and 08:20"),
        ({"end": "08:19"}, "before X is even due at Cton"),
        ({"passengers": {"Nowhere": 1}}, "there is no station 'Nowhere'"),
        ({"passengers": {"D": -1}}, "passengers.D"),
        ({"passengers": {"D": 1, "Dton": 2}}, "one station twice"),
        ({"passengers": {"C": 1}}, "not stranded"),
        ({"passengers": 90}, "passengers"),
        ({"groups": [{"destination": "D", "passengers": 1, "priority": 0}]}, r"groups\[1\].priority"),
        ({"alpha": 1.5}, "alpha"),
        ({"extra_run": math.nan}, "extra_run"),
        ({"extra_dwel": 1}, "did you mean 'extra_dwell'"),
        ({"resumes": True}, "keeps its passengers"),
        ({"save_at_least": 91}, "more than the 90"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(heur.InputError, match=message):
        scenario(**keys)


def test_one_breakdown_and_a_place_or_a_time():
    failure = {"train": "X", "end": "08:30"}
    with pytest.raises(heur.InputError, match="one breakdown, not 2"):
        heur.make_scenario(railway(), now="08:15", breakdown=[failure, failure])
    with pytest.raises(heur.InputError, match="say where the train fails"):
        heur.make_scenario(railway(), breakdown=[failure])


def test_synthetic_lines_repeat_and_run_without_conflicts():
    assert random_breakdown(3).given == random_breakdown(3).given != random_breakdown(4).given
    for seed in range(20):
        line = random_breakdown(seed).railway
        train = next(iter(line.trains.values()))
        arrival = f"{int(train.calls[1].arrival) // 60}:{int(train.calls[1].arrival) % 60:02d}"
        on_time = {"train": train.id, "from": train.calls[0].station, "end": arrival, "resumes": True}
        assert heur.check(heur.make_scenario(line, breakdown=on_time), planned_day(line)).feasible
