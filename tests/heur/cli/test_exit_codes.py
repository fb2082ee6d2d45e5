import os
import shutil
import subprocess
import sys

import pytest

import heur


@pytest.mark.parametrize(
    "error", [ZeroDivisionError("no\nmore"), EOFError(), MemoryError(), OSError("no library")]
)
def test_a_failure_of_the_program_has_its_own_code_and_no_traceback(error, command, monkeypatch):
    def fail(*_):
        raise error

    monkeypatch.setattr(heur, "example", fail, raising=False)
    monkeypatch.delenv("HEUR_TRACEBACK", raising=False)
    ran = command("check", "example:mesa")
    assert (ran.code, ran.out, len(ran.err.splitlines())) == (70, "", 2)
    assert ran.err.startswith("railheur has failed") and "HEUR_TRACEBACK=1" in ran.err
    monkeypatch.setenv("HEUR_TRACEBACK", "1")
    ran = command("check", "example:mesa")
    assert (ran.code, "in fail" in ran.err) == (70, True)


def test_bad_input_and_bad_options_exit_2(command):
    assert [command("check", *rest).code for rest in (["example:none"], ["--none"], [])] == [2, 2, 2]


@pytest.mark.skipif(os.name != "posix", reason="needs a pipe that can break")
def test_a_closed_pipe_is_not_taken_for_an_infeasible_plan():
    reading, writing = os.pipe()
    os.close(reading)
    ran = subprocess.run([sys.executable, "-m", "heur", "example"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ran.returncode, ran.stderr) == (141, b"")


def test_a_scenario_for_live_delays_alone_and_one_past_the_limit(command, tmp_path):
    railway = heur.example("intercity").railway
    heur.write_railway(railway, tmp_path / "railway")
    ran = command("scenario", tmp_path / "railway", "--out", tmp_path / "live.toml")
    assert (
        ran.code == 0
        and "--realtime FILE" in ran.out
        and heur.read_scenario(tmp_path / "live.toml").max_delay
    )
    with pytest.raises(heur.InputError, match=r"101 of \[\[blockage\]\]; the limit is 100"):
        heur.make_scenario(railway, blockage=heur.example("intercity").given["blockage"][:1] * 101)


def test_a_sweep_that_cannot_write_names_its_file(command, tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    heur.write_railway(heur.example("intercity").railway, tmp_path / "railway")
    (tmp_path / "s.toml").write_text("max_delay = 5\n")
    (tmp_path / "sweep.toml").write_text('scenario = "s.toml"\n[vary]\nnotice = [1]\n')
    monkeypatch.setattr(os, "fsync", full)
    ran = command("sweep", tmp_path / "sweep.toml", "--out", tmp_path / "out", "--iterations", 1, "--jobs", 1)
    assert ran.code == 2 and "runs.jsonl: cannot be written: No space left" in ran.err


def test_a_solver_process_that_dies_is_a_failure(monkeypatch):
    pytest.importorskip("highspy")
    from evaluators.milp import highs

    monkeypatch.setattr(highs, "LARGE", 0)
    monkeypatch.setattr(sys, "executable", shutil.which("false"))
    with pytest.raises(RuntimeError, match="HiGHS's process has died with code 1"):
        heur.solve_exact(heur.example("five-trains"), cold=True)


@pytest.mark.parametrize("exists", [False, True])
def test_two_commands_on_one_folder_are_told_so(tmp_path, monkeypatch, exists):
    from instances.files import folders

    layout, folder, digests = folders.Layout("a plan", "a"), tmp_path / "out", folders.digests_of

    def write(text):
        with folders.writing(folder, layout) as draft:
            (draft / "a").write_text(text)

    def rival_comes_between(place, names):
        if place != folder:
            monkeypatch.undo()
            write("theirs")
        return digests(place, names)

    if exists:
        write("first")
    monkeypatch.setattr(folders, "digests_of", rival_comes_between)
    with pytest.raises(heur.InputError, match="another command has been writing"):
        write("mine")
    assert (folder / "a").read_text() == "theirs"
