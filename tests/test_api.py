"""The promise to programs: what is listed here may gain names, and never lose one."""

import inspect
from pathlib import Path

import pytest
import typer

import heur
from heur.cli import app
from scripts import api_reference

ROOT = Path(__file__).resolve().parent.parent

# Arguments that may be given by position, then "*", then the others.
FUNCTIONS = {
    "bound": "scenario result * time_limit",
    "check": "scenario plan * after now",
    "contingency": "railway * at minutes tracks_left lines out time_limit iterations seed "
    "jobs cluster reports "
    "progress",
    "effects": "runs measure",
    "evaluate": "scenario plans",
    "evaluator": "scenario",
    "example": "name",
    "export": "scenario plan folder * only date timezone force",
    "fewer_orders": "result",
    "import_feed": "feed date * lines route_types fleet turn_back demand columns names load_share",
    "make_plan": "",
    "make_railway": "settings",
    "make_scenario": "railway",
    "pareto": "scenario * time_limit iterations seed points lost_minutes",
    "read_plan": "folder",
    "read_railway": "folder",
    "read_scenario": "path",
    "replan": "scenario plan * now time_limit iterations",
    "solve": "scenario * time_limit iterations seed method jobs start_from progress",
    "solve_exact": "scenario * time_limit start_from cold seed write_model",
    "sweep": "source vary * out seeds methods time_limit iterations jobs cluster keep_plans reports "
    "passengers progress",
    "write_railway": "railway folder",
}
CLASSES = {
    "Bound": "measure value gap",
    "ExactResult": "status bound gap",
    "Front": "objectives points frame figure write",
    "Imported": "railway assumed left_out write",
    "InputError": "",
    "Plan": "trains shunts borrowed reassigned",
    "Progress": "seconds iterations value feasible",
    "Railway": "settings stations sections trains stock shunts loads demand links limits",
    "Result": "plan verdict feasible value orders baseline passengers statistics summary "
    "frames figures write write_report all_orders pins simple_rule briefing",
    "Scenario": "railway now costs replace",
    "Verdict": "feasible violations warnings figures",
}
FLAGS = {
    "solve": "--out --time-limit --iterations --seed --method --jobs --start-from --bound --no-report --json",
    "replan": "--now --out --time-limit --iterations --seed --method --jobs --start-from --no-report --json",
    "check": "--after --now --json",
    "exact": "--out --time-limit --start-from --cold --seed --write-model --no-report --json",
    "report": "--out --passengers",
    "pareto": "--out --time-limit --iterations --seed --points --reports --lost-minutes",
    "sweep": "--out --jobs --time-limit --iterations --seeds --method --keep-plans --reports "
    "--passengers --cluster",
    "contingency": "--out --at --minutes --tracks-left --lines --jobs --time-limit --iterations --seed "
    "--no-report --cluster",
    "import": "--date --out --lines --route-types --fleet --turn-back --demand --columns --rename --names "
    "--load-share",
    "info": "--stations",
    "scenario": "--out --from --to --start --end --now --tracks-left --recover-by --keep-lines --turn-back "
    "--line --trains --train --passengers",
    "example": "--out",
    "export": "--out --only --date --timezone --force",
    "warmup": "",
    "serve": "--port --host --state --token --allow-host --date --timezone",
}


def test_the_public_names_are_these_and_are_documented():
    assert set(heur.__all__) == {*FUNCTIONS, *CLASSES}
    page = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert page == api_reference.page(), "run: python scripts/api_reference.py"
    assert [name for name in heur.__all__ if f"`{name}`" not in page] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_keeps_its_arguments(name):
    parameters = inspect.signature(getattr(heur, name)).parameters
    positional, _, keywords = (part.split() for part in FUNCTIONS[name].partition("*"))
    assert list(parameters)[: len(positional)] == positional
    assert set(keywords) <= set(parameters)


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_keeps_its_attributes(name):
    bases = getattr(heur, name).__mro__
    known = {each for base in bases for each in (*vars(base), *inspect.get_annotations(base))}
    assert set(CLASSES[name].split()) <= known


@pytest.mark.parametrize("name", FLAGS)
def test_a_command_keeps_its_flags(name):
    options = typer.main.get_command(app).commands[name].params
    assert set(FLAGS[name].split()) <= {flag for option in options for flag in option.opts}
