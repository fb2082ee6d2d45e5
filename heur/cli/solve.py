"""`heur solve`."""

from dataclasses import replace
from typing import Annotated

import typer

import heur
from heur.cli import common
from heur.search.options import default_jobs


def command(
    scenario: common.ScenarioFile,
    out: common.Out = None,
    time_limit: common.TimeLimit = None,
    iterations: common.Iterations = None,
    seed: common.Seed = 0,
    method: common.Method = None,
    jobs: common.Jobs = None,
    start_from: common.StartFrom = None,
    realtime: common.Realtime = None,
    bound: Annotated[
        bool,
        typer.Option("--bound", help="Then take up to 5 s to say how far from the best the plan can be."),
    ] = False,
    no_report: common.NoReport = False,
    as_json: common.AsJson = False,
    every: common.AllOrders = False,
    by: common.By = None,
) -> None:
    """Find a plan, check it, and print its orders. Exits 1 if it breaks a rule."""
    disruption = common.open_scenario(scenario)
    start = common.open_start(disruption, start_from, out)
    common.announce_compiling()
    common.simulate_ahead(disruption)
    result = heur.solve(
        disruption,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        method=method,
        jobs=default_jobs(iterations) if jobs is None else jobs,
        start_from=start,
        realtime=realtime,
    )
    gap = ""
    if bound:
        limit = heur.bound(result.scenario, result)
        result, gap = replace(result, findings={**result.findings, **limit.summary()}), f"\n{limit}"
    common.deliver(result, out, no_report, as_json, every, by, gap)
