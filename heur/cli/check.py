"""`heur check`."""

from pathlib import Path
from typing import Annotated

import typer

import heur
from heur.cli import common


def command(
    scenario: common.ScenarioFile,
    plan: common.PlanFolder = None,
    after: Annotated[
        Path | None, typer.Option(help="The plan carried out before it, whose past it must keep.")
    ] = None,
    now: Annotated[
        str | None, typer.Option(help="With --after: when the plan takes over.", show_default="its own")
    ] = None,
    as_json: common.AsJson = False,
) -> None:
    """Check a plan against every rule, and print its figures. Exits 1 if it breaks a rule."""
    from heur.output.briefing import verdict_text

    disruption, checked = common.open_with_plan(scenario, plan, after, now)
    if disruption.railway.demand:
        common.announce_compiling()
    result = heur.Result(disruption, checked, heur.check(disruption, checked))
    common.finish(result.checked_summary if as_json else verdict_text(result), result.feasible)
