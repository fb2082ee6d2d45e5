import json

import pytest

import heur
from instances.files.tables import Output
from instances.railway import Shunt, Stock
from instances.recovery import CANCELLED
from tests.evaluators.blockage import shuttle
from tests.evaluators.blockage.shuttle import FIRST, SECOND, run


def result_of(scenario, *decisions, start_from=None, **more):
    plan = shuttle.plan(scenario, *decisions, **more)
    return heur.Result(scenario, plan, heur.check(scenario, plan), start_from=start_from)


@pytest.fixture
def result():
    shunts, borrowed = (Shunt("A", 460, ("a", "a"), ("a+a",)),), (Stock("B", "a", 1),)
    return result_of(
        shuttle.scenario(), {FIRST: "a+a"}, (run("DCB", "10:00", empty=True),), shunts, (), borrowed
    )


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_plan_survives_its_files_and_its_frames(result, tmp_path):
    result.write(tmp_path / "plan")
    frames = {name: result.frames()[name] for name in ("trains", "timetable", "shunts", "borrowed")}
    assert heur.read_plan(tmp_path / "plan") == result.plan == heur.make_plan(**frames)
    summary = json.loads((tmp_path / "plan" / "summary.json").read_text())
    assert (summary["format"], summary["feasible"], summary["cost"]) == (1, result.feasible, result.value)


def test_the_parts_of_a_split_train_name_it(result):
    assert [(train.id, train.planned) for train in result.plan.trains[:2]] == [("1", "1"), ("1/2", "1")]
    assert (result.plan.trains[-1].id, result.plan.trains[-1].planned) == ("X1", "")


def test_a_new_plan_replaces_an_old_one_and_keeps_the_users_files(result, tmp_path):
    result.write(tmp_path / "plan")
    (tmp_path / "plan" / "notes.txt").write_text("mine")
    other = result_of(result.scenario, {SECOND: CANCELLED})
    other.write(tmp_path / "plan")
    assert heur.read_plan(tmp_path / "plan") == other.plan
    assert (tmp_path / "plan" / "notes.txt").read_text() == "mine"
    assert [path.name for path in tmp_path.iterdir()] == ["plan"]


@pytest.mark.parametrize("old_plan", [False, True])
def test_a_write_that_fails_leaves_everything_as_it_was(result, tmp_path, monkeypatch, old_plan):
    if old_plan:
        result_of(result.scenario).write(tmp_path / "plan")
    before, write = contents(tmp_path), Output.write

    def disk_fills_up(table, path):
        if path.name == "shunts.csv":
            raise OSError(28, "No space left on device")
        write(table, path)

    monkeypatch.setattr(Output, "write", disk_fills_up)
    with pytest.raises(heur.InputError, match="cannot be written: No space left"):
        result.write(tmp_path / "plan")
    assert contents(tmp_path) == before and len(list(tmp_path.iterdir())) == old_plan


def test_a_plan_is_never_written_over_an_input_or_what_is_no_plan(result, tmp_path):
    heur.write_railway(shuttle.railway(), tmp_path / "railway")
    result.write(tmp_path / "start")
    (tmp_path / "papers").mkdir()
    (tmp_path / "papers" / "summary.json").write_text("{}")
    (tmp_path / "file").write_text("mine")
    scenario = shuttle.scenario(heur.read_railway(tmp_path / "railway"))
    solved, before = result_of(scenario, start_from=heur.read_plan(tmp_path / "start")), contents(tmp_path)
    causes = {"railway": "is an input", "start": "is an input", "papers": "not a plan", "file": "not a plan"}
    for name, cause in causes.items():
        with pytest.raises(heur.InputError, match=cause):
            solved.write(tmp_path / name)
    assert contents(tmp_path) == before


def test_a_folder_that_cannot_be_read_as_a_plan(result, tmp_path):
    with pytest.raises(heur.InputError, match="no such plan folder"):
        heur.read_plan(tmp_path / "plan")
    result.write(tmp_path / "plan")
    (tmp_path / "plan" / "trains.csv").write_text("train,composition\n1,a\n")
    with pytest.raises(heur.InputError, match=r"timetable\.csv, row 4: there is no train '1/2'"):
        heur.read_plan(tmp_path / "plan")
    (tmp_path / "plan" / "summary.json").write_text('{"format": 2}')
    with pytest.raises(heur.InputError, match="reads format 1, not 2"):
        heur.read_plan(tmp_path / "plan")
