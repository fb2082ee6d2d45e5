import json

import pytest

import heur
from heur.blockage.search.passengers.guided import passenger_search
from heur.blockage.simple_rule import simple_plan_of
from instances.recovery import CANCELLED
from instances.synthetic.blockages import random_blockage
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.shuttle import SECOND, blockage
from tests.evaluators.passengers import towns
from tests.evaluators.passengers.towns import bus, group


@pytest.fixture
def result():
    groups = (group("AD", "07:50", "08:00", 50), group("BC", "07:50", "08:00", 20))
    scenario = towns.scenario(*groups, links=bus(50, ends="BD"), blockage=blockage("08:00", "08:15"))
    plan = shuttle.plan(scenario, {SECOND: CANCELLED, SECOND._replace(train="3"): CANCELLED})
    return heur.Result(scenario, plan, heur.check(scenario, plan))


def test_the_summary_and_the_text_set_the_estimate_beside_the_simulation(result):
    assert result.summary["passengers"] == {
        "total": 70,
        "arrived": 50,
        "denied": 20,
        "rerouted": 50,
        "delayed": 50,
        "mean_delay": 44,
        "denied_normal_day": 0,
        "lost_minutes": 50 * 44 + 20 * 100,
        "gained_minutes": 0,
        "denied_estimated": 20,
    }
    assert "Denied beyond a normal day's 0: 20 simulated, 20 estimated section by section." in str(result)


def test_the_tables_of_reroutings_and_flows(result):
    frames = result.frames()
    assert frames["reroutings"].values.tolist() == [
        [
            "A",
            "D",
            "07:50",
            "08:00",
            "L from Aston to Dale",
            "L from Aston to Brook, then Bus from Brook to Dale",
            50,
            50,
            18.5,
            62.5,
        ]
    ]
    assert frames["flows"].values.tolist()[:3] == [
        ["B", "C", "08:00", "08:10", 0, 70],
        ["B", "C", "08:10", "08:15", 0, 0],
        ["C", "D", "08:00", "08:10", 0, 50],
    ]


def test_a_railway_without_demand_has_no_passengers():
    scenario = shuttle.scenario()
    result = heur.Result(scenario, shuttle.plan(scenario), heur.check(scenario))
    assert result.passengers is None and "passengers" not in result.summary and "flows" not in result.frames()


def test_check_prints_the_passengers_of_the_summary(command, tmp_path):
    scenario = heur.example("intercity")
    plan = simple_plan_of(scenario)
    heur.Result(scenario, plan, heur.check(scenario, plan)).write(tmp_path / "plan")
    checked = json.loads(command("check", "example:intercity", tmp_path / "plan", "--json").out)
    assert checked["passengers"] == json.loads((tmp_path / "plan" / "summary.json").read_text())["passengers"]
    assert checked["passengers"]["denied"] > checked["passengers"]["denied_normal_day"]


@pytest.mark.parametrize(
    "keys",
    [
        {"passengers": "logit"},
        {"passengers": "logit", "travel": {"settle": True}},
        {"passengers": "journeys"},
    ],
)
def test_the_search_knows_the_checkers_cost_and_a_seed_repeats(keys):
    scenario = random_blockage(5, features=["ring", "links", "coupling", "single_track"]).replace(**keys)
    result = heur.solve(scenario, iterations=2000)
    assert result.feasible and result.statistics.history[-1].value == pytest.approx(result.value, abs=0.011)
    assert result.value < result.baseline.figures["cost"]
    assert heur.solve(scenario, iterations=2000).plan == result.plan


def test_a_round_that_is_cut_short_still_gives_its_best():
    scenario = random_blockage(5, features=["ring", "links", "coupling", "single_track"]).replace(
        passengers="journeys"
    )
    search = passenger_search(scenario, 0)
    search.greedy()
    first = search.adopt(simple_plan_of(scenario))
    search.begin(first)
    search.walk(1500, 0.5)
    assert search.best_so_far() is first
    assert search.best().score < first.score


def test_madrids_journeys(case):
    result = heur.solve(case("madrid/single-track-journeys"), iterations=400)
    passengers = result.summary["passengers"]
    assert result.feasible and result.verdict.figures["parts"]["recapture"] > 0
    assert passengers["total"] == passengers["arrived"] + passengers["denied"] == 541_306
