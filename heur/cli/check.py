"""`heur check`."""

from pathlib import Path
from typing import Annotated

import typer

import heur
from heur.cli import common


def command(
    scenario: common.ScenarioFile,
    plan: Annotated[
        Path | None, typer.Argument(help="A plan folder.", show_default="the planned day")
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Check a plan against every rule, and print its figures. Exits 1 if it breaks a rule."""
    from heur.briefing import verdict_text
    from instances.plan import planned_day

    disruption = common.open_scenario(scenario)
    checked = planned_day(disruption.railway) if plan is None else heur.read_plan(plan)
    if disruption.railway.demand:
        common.announce_compiling()
    result = heur.Result(disruption, checked, heur.check(disruption, checked))
    common.finish(result.checked_summary if as_json else verdict_text(result), result.feasible)
