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

    disruption = common.open_scenario(scenario)
    verdict = heur.check(disruption, None if plan is None else heur.read_plan(plan))
    common.finish(verdict.summary() if as_json else verdict_text(disruption, verdict), verdict.feasible)
