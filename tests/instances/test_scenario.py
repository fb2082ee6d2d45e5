import pickle

import pandas as pd
import pytest

import heur
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.shuttle import blockage

TEXT = """
railway = "railway"
keep_lines = ["L"]
loads = "today.csv"

[costs]
denied = 3

[[blockage]]
from = "brook"
to = "D"
start = "08:00"
end = "08:40"
"""


def test_a_file_gives_what_python_gives(tmp_path):
    heur.write_railway(shuttle.railway(), tmp_path / "railway")
    loads = pd.DataFrame([{"from": "B", "to": "C", "start": "08:00", "end": "09:00", "passengers": 7}])
    loads.to_csv(tmp_path / "today.csv", index=False)
    (tmp_path / "closure.toml").write_text(TEXT)
    read = heur.read_scenario(tmp_path / "closure.toml")
    keys = {
        "keep_lines": ["L"],
        "loads": loads,
        "costs": {"denied": 3},
        "blockage": blockage("08:00", "08:40"),
    }
    assert (
        dict(read)
        == dict(heur.make_scenario(shuttle.railway(), **keys))
        == dict(pickle.loads(pickle.dumps(read)))
    )
    assert {path.name for path in read.inputs} == {"closure.toml", "today.csv", "railway"}


def test_defaults():
    scenario = heur.make_scenario(
        shuttle.railway(), blockage=blockage("08:10", "08:40") + blockage("09:00", "09:30")
    )
    assert (scenario.now, scenario.recover_by, scenario.max_changes, scenario.routes) == (
        490,
        750,
        None,
        None,
    )
    assert scenario.loads == scenario.railway.loads and scenario.costs == scenario.railway.settings.costs


def test_a_blockage_with_no_times_is_a_closure_all_day():
    scenario = heur.make_scenario(shuttle.railway(), blockage=[{"from": "B", "to": "C"}])
    one = scenario.blockage[0]
    assert (one.start, one.end, one.tracks_left, scenario.now) == (0, 574, 0, 480)


def test_costs_override_the_railways_one_by_one():
    railway = shuttle.railway({"costs": {"swap": 7, "denied": 8}})
    costs = shuttle.scenario(railway, costs={"denied": 9}).costs
    assert (costs.swap, costs.denied, costs.shunt) == (7, 9, 60)


def test_a_scenario_is_frozen_and_replace_makes_another():
    scenario = shuttle.scenario(blockage=blockage("08:00", "08:40"))
    with pytest.raises(ValueError, match="frozen"):
        scenario.max_changes = 3
    other = scenario.replace(max_changes=3, now=None)
    assert (scenario.max_changes, scenario.now, other.max_changes, other.now) == (None, 450, 3, 480)


def test_turn_back_gives_a_station_room():
    assert shuttle.scenario(turn_back=["Cole", "B"]).depots == {"A": 6, "B": 2, "C": 2, "D": 6}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"max_change": 3}, "max_change: unknown key; did you mean 'max_changes'"),
        ({"max_changes": -1}, "max_changes: input should be greater than or equal to 0"),
        ({"recover_by": "07:00"}, "recover_by 07:00 is before now"),
        ({"keep_lines": ["K"]}, r"keep_lines\[1\]: there is no line 'K'"),
        ({"routes": [["A", "C"]]}, "routes: Cole is not a turn-back station"),
        ({"borrow_limit": [{"most": 1, "unit": "q"}]}, "there is no unit type 'q'"),
        ({"blockage": blockage("09:00", "08:00")}, "end 08:00 is not after start 09:00"),
        ({"blockage": blockage("08:00", "09:00", 2)}, r"blockage\[1\].tracks_left"),
        ({"blockage": blockage("08:00", "09:00", ends="BB")}, "from and to are the same station"),
        ({"blockage": blockage("08:00", "09:00", ends=("Astn", "B"))}, "did you mean 'Aston'"),
        ({"blockage": [], "shortage": []}, "one kind of disruption"),
        ({"loads": "nowhere.csv"}, "nowhere.csv: no such file"),
    ],
)
def test_a_fault_names_key_and_cause(keys, message):
    with pytest.raises(heur.InputError, match=message):
        shuttle.scenario(**keys)
