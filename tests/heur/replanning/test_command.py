import json

import pytest

import heur
from instances.keys import format_toml

UPDATES = {
    "intercity/closure": [("07:20", {"end": "09:00"}), ("08:30", {"end": "08:40"})],
    "mesa/two-trains": [("08:30", {"trains": 3}), ("08:50", {"trains": 4})],
    "five-trains/reseat": [("08:20", {"end": "08:35"}), ("08:33", {"end": "08:45"})],
}
QUICK = ("--iterations", 20, "--no-report")


def scenario_file(folder, name, disruption=None, **keys):
    scenario = heur.example(name)
    if not (folder / "railway").exists():
        heur.write_railway(scenario.railway, folder / "railway")
    updated = {scenario.kind: [scenario.given[scenario.kind][0] | (disruption or {})]}
    (folder / "scenario.toml").write_text(format_toml(scenario.given | updated | keys), encoding="utf-8")
    return folder / "scenario.toml"


@pytest.mark.parametrize("in_the_file", [False, True])
@pytest.mark.parametrize("name", UPDATES)
def test_a_chain_works_from_folders_alone(command, tmp_path, name, in_the_file):
    plan = tmp_path / "0"
    heur.solve(heur.example(name), iterations=20).write(plan, report=False)
    for number, (now, news) in enumerate(UPDATES[name], 1):
        file = scenario_file(tmp_path, name, news, **({"now": now} if in_the_file else {}))
        earlier, plan = plan, tmp_path / str(number)
        ran = command(
            "replan", file, earlier, *(() if in_the_file else ("--now", now)), "--out", plan, *QUICK
        )
        assert ran.code == 0 and f"New orders from {now}" in ran.out
        summary = json.loads((plan / "summary.json").read_text())
        assert summary["now"] == now
        for options in ((), ("--after", earlier)):
            checked = json.loads(command("check", file, plan, "--json", *options).out)
            assert checked["feasible"] and checked.items() <= summary.items()
    assert command("report", file, plan, "--out", tmp_path / "page.html").code == 0
    assert "carrying on with the earlier plan" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.fixture
def folders(command, tmp_path):
    file = scenario_file(tmp_path, "intercity/closure")
    heur.solve(heur.read_scenario(file), iterations=200).write(tmp_path / "a", report=False)
    command("replan", file, tmp_path / "a", "--now", "07:40", "--out", tmp_path / "b", *QUICK)
    return file, tmp_path / "a", tmp_path / "b"


def test_a_folder_whose_past_was_edited_is_refused(command, folders):
    file, _, replanned = folders
    first = next(iter(heur.read_scenario(file).railway.trains))
    for table in (replanned / "trains.csv", replanned / "timetable.csv"):
        lines = table.read_text(encoding="utf-8").splitlines(keepends=True)
        table.write_text("".join(x for x in lines if not x.startswith(f"{first},")), encoding="utf-8")
    ran = command("check", file, replanned)
    assert ran.code == 1 and f"past: train {first}" in ran.out


def test_bad_input_is_named(command, folders, tmp_path):
    file, first, replanned = folders
    for arguments, cause in (
        (("replan", file, replanned, "--now", "07:00"), "was made for 07:40"),
        (("replan", file, first, "--now", "soon"), "now: 'soon' is not a time"),
        (("replan", file, first, "--now", "13:00"), "recover_by 12:00 is before now"),
        (("replan", file, first, "--out", first), "is an input"),
        (("replan", "example:mesa", first), "is no plan of this railway"),
        (("check", file, first, "--now", "07:00"), "give the earlier plan too"),
    ):
        ran = command(*arguments)
        assert ran.code == 2 and cause in ran.err
    (replanned / "past.toml").unlink()
    assert "past.toml" in command("check", file, replanned).err


@pytest.mark.parametrize(
    ("name", "keys", "cause"),
    [
        ("intercity", {"pin": {"train": "X1"}}, "no planned train 'X1'"),
        ("intercity", {"pin": {"from": "Westhaven"}}, "needs from, to, departure and composition"),
        ("intercity", {"forbid": {"start": "07:00"}}, "say what is meant"),
        ("intercity", {"forbid": {"shunt": "Westhaven", "empty": True}}, "empty does not go with shunt"),
        ("mesa", {"pin": {"start": "08:30"}}, "not a period"),
        ("five-trains", {"forbid": {"train": "G1"}}, "is the broken train"),
    ],
)
def test_bad_pins_are_named(name, keys, cause):
    with pytest.raises(heur.InputError, match=cause):
        heur.example(name).replace(**keys)
