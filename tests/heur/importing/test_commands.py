import re

import pytest

import heur
from instances.examples import example_names
from tests.instances.gtfs.feeds import DATE, Feed


@pytest.fixture
def railway(tmp_path, command):
    ran = command("import", Feed().shuttle().write(tmp_path), "--date", DATE, "--out", tmp_path / "r")
    assert ran.code == 0
    assert "No demand was given" in ran.out
    return tmp_path / "r"


def test_an_imported_railway_passes_the_check_and_describes_itself(command, railway):
    assert command("check", railway).code == 0
    described = command("info", railway).out
    assert re.search(r"L +12 +5 +07:00-09:30 +Alder and Élm", described)
    assert "Birch" not in described
    assert "Birch" in command("info", railway, "--stations").out


def test_a_failed_import_writes_nothing_and_spares_a_used_folder(command, railway, tmp_path):
    before = sorted(tmp_path.rglob("*"))
    assert (
        command("import", tmp_path / "feed.zip", "--date", "2026-03-07", "--out", tmp_path / "new").code == 2
    )
    assert "already exists" in command("import", tmp_path / "feed.zip", "--date", DATE, "--out", railway).err
    assert sorted(tmp_path.rglob("*")) == before


def test_the_options_for_demand_reach_the_import(command, railway, tmp_path):
    (tmp_path / "d.csv").write_text("In,Out,hour,trips\nNorth,South,8,10\n")
    (tmp_path / "n.csv").write_text("name,station\nSouth,Alder\n")
    mapping = ["--columns", "origin=In,destination=Out", "--rename", "North=E", "--names", tmp_path / "n.csv"]
    options = ["--date", DATE, "--out", tmp_path / "d", "--demand", tmp_path / "d.csv", *mapping]
    assert command("import", tmp_path / "feed.zip", *options).code == 0
    assert heur.read_railway(tmp_path / "d").demand == (("E", "A", 480, 540, 10),)


KINDS = {
    "blockage": "--from birch --to elm --start 8:00 --end 8.45 --tracks-left 1 --turn-back Cedar",
    "shortage": "--from Alder --to E --start 7:00 --end 10:00 --trains 4",
    "breakdown": "--train n480 --from Alder --to Birch --end 8:20 --passengers elm=100",
}


@pytest.mark.parametrize("kind", KINDS)
def test_a_written_scenario_reads_with_its_comments_or_without(command, railway, tmp_path, kind):
    path = tmp_path / "today" / "s.toml"
    assert command("scenario", railway, "--out", path, *KINDS[kind].split()).code == 0
    scenario, text = heur.read_scenario(path), path.read_text(encoding="utf-8")
    assert scenario.kind == kind
    assert '"Élm"' in text
    path.write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", text), encoding="utf-8")
    assert getattr(heur.read_scenario(path), kind)[0].model_dump() == getattr(scenario, kind)[0].model_dump()
    assert "already exists" in command("scenario", railway, "--out", path, *KINDS[kind].split()).err


def test_a_written_scenario_closes_tracks_and_lets_trains_be_an_hour_late(command, railway, tmp_path):
    options = "--closed-track birch --closed-track B --start 8:00 --end 9:00"
    ran = command("scenario", railway, "--out", tmp_path / "s.toml", *options.split())
    assert "# Birch has 2 tracks fewer, 08:00–09:00." in ran.out
    scenario = heur.read_scenario(tmp_path / "s.toml")
    assert (scenario.blockage, scenario.closed_track[0].count, scenario.max_delay) == ((), 2, 60)


@pytest.mark.parametrize(
    ("options", "cause"),
    [("--from Aldre --to B", "did you mean 'Alder'"), ("--trains 2 --train n480", "holds one kind")],
)
def test_a_bad_scenario_is_not_written(command, railway, tmp_path, options, cause):
    ran = command("scenario", railway, "--out", tmp_path / "s.toml", *options.split())
    assert (ran.code, (tmp_path / "s.toml").exists()) == (2, False)
    assert cause in ran.err


@pytest.mark.parametrize("name", sorted({name.split("/")[0]: name for name in example_names()}.values()))
def test_a_copied_example_is_the_bundled_one(command, tmp_path, name):
    assert name in command("example").out
    assert command("example", name, "--out", tmp_path / "e").code == 0
    copied, bundled = heur.read_scenario(tmp_path / "e" / f"{name.split('/')[1]}.toml"), heur.example(name)
    assert copied.railway == bundled.railway
    assert heur.check(copied).summary() == heur.check(bundled).summary()
