"""Files of format 1 keep their meaning. Those in this folder are synthetic, and must never be changed."""

import json
from pathlib import Path

import pytest

import heur

HERE = Path(__file__).parent
KINDS = ("blockage", "shortage", "breakdown")


def test_the_railway_is_read_whole():
    railway = heur.read_railway(HERE / "railway")
    tables = ("stations", "sections", "trains", "stock", "shunts", "loads", "demand", "links")
    assert [len(getattr(railway, table)) for table in tables] == [4, 6, 6, 2, 1, 6, 2, 2]
    assert railway.compositions["a+a"].capacity == 200
    assert railway.trains["T6"].calls[-1].arrival == 24 * 60 + 10
    assert heur.check(heur.make_scenario(railway)).feasible


@pytest.mark.parametrize("kind", KINDS)
def test_a_stored_plan_keeps_its_figures(kind, command):
    stored = json.loads((HERE / "plans" / kind / "summary.json").read_text(encoding="utf-8"))
    ran = command("check", HERE / f"{kind}.toml", HERE / "plans" / kind, "--json")
    assert ran.code == 0
    checked = json.loads(ran.out)
    for key, figure in stored.items():
        found = {part: checked[key][part] for part in figure} if key == "parts" else checked[key]
        assert found == pytest.approx(figure), key


@pytest.mark.parametrize("kind", KINDS)
def test_a_search_starts_from_a_stored_plan(kind):
    scenario, plan = heur.read_scenario(HERE / f"{kind}.toml"), heur.read_plan(HERE / "plans" / kind)
    assert scenario.kind == kind
    assert heur.solve(scenario, iterations=1, start_from=plan).feasible
