"""What the manual of 0.1.0 names beyond `heur` and its commands, which tests/test_api.py holds."""

import inspect
from pkgutil import resolve_name

import pytest

import heur

# Each path, with the arguments that it begins with.
PATHS = {
    "graphs.shortage.routing:timetable_points": "scenario",
    "graphs.timetable_points:Running": "",
    "graphs.timetable_points:Slots": "",
    "graphs.timetable_points:TimetablePoints": "",
    "graphs.timetable_points:are_paths": "running slots departures stops",
    "graphs.timetable_points:best_continuations": "",
    "graphs.timetable_points:build_points": "running slots earliest latest",
    "graphs.timetable_points:follow": "",
    "graphs.timetable_points:free_slots": "stations steps",
    "graphs.timetable_points:longest_path": "points weights",
    "graphs.timetable_points:to_networkx": "points weights",
    "heur:Result": "scenario plan verdict statistics findings start_from",
    "heur.report.scene:Scene": "zones headlines charts",
    "heur.report.studies:sweep_figures": "scenario table varied",
    "instances.recovery:AddedRun": "stations departure composition empty",
    "instances.recovery:Recovery": "",
    "instances.recovery:plan_of": "railway recovery",
    "instances.synthetic.blockages:random_blockage": "seed size features",
}


@pytest.mark.parametrize("path", PATHS)
def test_a_path_leads_where_it_did(path):
    arguments = PATHS[path].split()
    assert list(inspect.signature(resolve_name(path)).parameters)[: len(arguments)] == arguments


def test_the_timetable_point_example_gives_what_it_did():
    from graphs.shortage.routing import timetable_points
    from graphs.timetable_points import longest_path, to_networkx

    points, passengers = timetable_points(heur.example("mesa"))
    most, path = longest_path(points, passengers)
    assert (most, points.departure[path].tolist()) == (
        pytest.approx(4190.98150),
        [264, 266, 268, 270, 273, 275, 276],
    )
    assert {"source", "sink"} <= set(to_networkx(points, passengers))


def test_a_recovery_is_encoded_as_it_was():
    from instances.recovery import Recovery, plan_of

    scenario = heur.example("madrid/closure")
    evaluator = heur.evaluator(scenario)
    scores = evaluator.evaluate(evaluator.encode([Recovery({})]))
    verdict = heur.check(scenario, plan_of(scenario.railway, Recovery({})))
    assert (scores.feasible[0], scores["cost"][0]) == (
        verdict.feasible,
        pytest.approx(verdict.figures["cost"]),
    )
