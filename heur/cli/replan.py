"""`heur replan`."""

from pathlib import Path
from typing import Annotated

import typer

import heur
from heur.cli import common
from heur.search.options import default_jobs
from instances.clock import format_time


def command(
    scenario: common.ScenarioFile,
    plan: Annotated[
        Path, typer.Argument(help="The folder of the plan being carried out.", show_default=False)
    ],
    now: Annotated[
        str | None, typer.Option(help="HH:MM; nothing before it changes.", show_default="the scenario's")
    ] = None,
    out: common.Out = None,
    time_limit: common.TimeLimit = None,
    iterations: common.Iterations = None,
    seed: common.Seed = 0,
    method: common.Method = None,
    jobs: common.Jobs = None,
    start_from: common.StartFrom = None,
    realtime: common.Realtime = None,
    no_report: common.NoReport = False,
    as_json: common.AsJson = False,
    every: common.AllOrders = False,
    by: common.By = None,
) -> None:
    """Plan again as the facts change: keep what has happened, and print only the orders that are new."""
    earlier = heur.read_plan(plan)
    update, stated = common.open_update(scenario, earlier)
    if realtime is not None and earlier.now is not None and stated == format_time(earlier.now):
        stated = None  # the scenario's `now` is still the last plan's, so the file's own time counts
    start = common.open_start(update, start_from, out, plan.resolve())
    common.announce_compiling()
    common.simulate_ahead(update)
    result = heur.replan(
        *(update, earlier),
        now=now or stated,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        method=method,
        jobs=default_jobs(iterations) if jobs is None else jobs,
        start_from=start,
        realtime=realtime,
    )
    common.deliver(result, out, no_report, as_json, every, by)
