import pytest

import heur
from instances.blockage.shunting import shunt_forms
from instances.files.railway import railway_tables
from instances.synthetic.blockages import FEATURES, random_blockage, random_features
from instances.synthetic.railways import random_railway


def assert_sound(railway):
    """The planned day obeys the rules, and the railway is one that could have been read from tables."""
    verdict = heur.check(heur.make_scenario(railway))
    assert verdict.feasible and verdict.figures["cost"] == 0, verdict.violations
    tables = {
        name: [dict(zip(t.header, row)) for row in t.rows] for name, t in railway_tables(railway).items()
    }
    assert heur.make_railway(railway.settings.model_dump(), **tables) == railway


@pytest.mark.parametrize(("size", "seeds"), [("tiny", 40), ("small", 20), ("medium", 2)])
def test_every_planned_day_obeys_the_rules(size, seeds):
    for seed in range(seeds):
        assert_sound(random_railway(seed, size))


@pytest.mark.parametrize(("size", "seeds"), [("tiny", 30), ("small", 10)])
def test_the_planned_day_obeys_the_tracks_that_it_is_given(size, seeds):
    for seed in range(seeds):
        features = [feature for feature in random_features(seed) if feature != "rounded"]
        assert_sound(random_blockage(seed, size, [*features, "layouts"]).railway)


def test_a_seed_repeats():
    assert random_blockage(3) == random_blockage(3) != random_blockage(4)


@pytest.mark.parametrize("feature", FEATURES)
def test_each_feature_makes_a_difference(feature):
    assert any(
        random_blockage(seed, features=[feature]) != random_blockage(seed, features=[]) for seed in range(9)
    )


def test_most_blockages_upset_the_planned_day():
    assert sum(not heur.check(random_blockage(seed, "tiny")).feasible for seed in range(50)) >= 40


def test_an_unknown_feature_or_size_is_refused():
    with pytest.raises(heur.InputError, match="did you mean 'routes'"):
        random_blockage(0, features=["route"])
    with pytest.raises(heur.InputError, match="choose from tiny"):
        random_railway(0, "big")


def test_the_madrid_example_has_the_papers_proportions():
    scenario = heur.example("madrid")
    assert scenario.blockage[0].tracks_left == 1 and not heur.check(scenario).feasible
    assert heur.check(heur.make_scenario(scenario.railway)).feasible
    assert 700 < len(scenario.railway.trains) < 850
    assert sum(group.passengers for group in scenario.railway.demand) == pytest.approx(530_000, rel=0.001)


def test_the_intercity_example_needs_order_sides_and_platforms():
    railway = heur.example("intercity").railway
    assert_sound(railway)
    assert any(train.composition == "ic4+ic3+ic3" for train in railway.trains.values())
    at_the_rear = (("ic3", "ic4+ic3"), ("ic4+ic3+ic3",))
    assert at_the_rear in shunt_forms(railway, "WH") and at_the_rear not in shunt_forms(railway, "OB")
    assert all(station.platforms for station in railway.stations.values() if station.depot)
