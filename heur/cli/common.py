"""Arguments, options and endings that several commands share."""

import json
import sys
import threading
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NoReturn

import typer

from heur.cli.exits import FEASIBLE, INFEASIBLE

if TYPE_CHECKING:
    from heur.result import Result
    from instances.plan import Plan
    from instances.scenario import Scenario

EXAMPLE = "example:"


class View(StrEnum):
    TIME = "time"
    STATION = "station"
    TRAIN = "train"
    DRIVER = "driver"


ScenarioFile = Annotated[
    Path,
    typer.Argument(help=f"A scenario file, or a bundled one such as {EXAMPLE}madrid.", show_default=False),
]
Out = Annotated[Path | None, typer.Option(help="Write the plan to this folder.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Leave report.html out of the plan's folder.")]
TimeLimit = Annotated[float | None, typer.Option(help="Seconds for the search.", show_default="1")]
Iterations = Annotated[int | None, typer.Option(help="Stop after this many moves; a seed then repeats.")]
Seed = Annotated[int, typer.Option(help="The seed of the random numbers.")]
Method = Annotated[str | None, typer.Option(help="greedy, tabu or genetic.", show_default="the best")]
Jobs = Annotated[
    int | None,
    typer.Option(help="Cores to search on; -1 for all.", show_default="all, up to 8; 1 with --iterations"),
]
PlanFolder = Annotated[Path | None, typer.Argument(help="A plan folder.", show_default="the planned day")]
StartFrom = Annotated[Path | None, typer.Option(help="A plan to start from; the result is never worse.")]
Realtime = Annotated[Path | None, typer.Option(help="A GTFS-Realtime file of trip updates to start from.")]
AllOrders = Annotated[
    bool, typer.Option("--all", help="Print every order, and not only the next quarter hour's.")
]
By = Annotated[View | None, typer.Option(help="Print every order, by time, station or train.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print the summary as JSON, and nothing else.")]


def open_scenario(path: Path) -> "Scenario":
    import heur

    name = path.as_posix()
    return heur.example(name.removeprefix(EXAMPLE)) if name.startswith(EXAMPLE) else heur.read_scenario(path)


def open_update(path: Path, plan: "Plan") -> tuple["Scenario", str | None]:
    """A scenario as of the first `now` of a plan's day, and the later `now` that its file may state.

    A breakdown's `now` is the time of the failure, so its file cannot be read with a later one.
    """
    import heur
    from instances.clock import SMALL_HOURS, format_time, onward
    from instances.keys import Keys, Time, parse_keys, read_toml

    class Now(Keys):
        now: Time

    if plan.now is None or not path.is_file() or "now" not in (keys := read_toml(path)):
        return open_scenario(path), None
    stated = parse_keys(Now, {"now": keys["now"]}, str(path)).now
    first = plan.past.first_now if plan.past else plan.now
    if stated < min(first, SMALL_HOURS):
        stated = onward(stated, plan.now)
    return heur.read_scenario(path, now=format_time(first)), format_time(max(stated, plan.now))


def open_with_plan(
    path: Path, folder: Path | None, after: Path | None = None, now: str | None = None
) -> tuple["Scenario", "Plan"]:
    """A plan, or else the planned day, and the scenario by which it is judged: a replan's has its past."""
    import heur
    from heur.updates.situation import situation_of
    from instances.plan import planned_day

    plan, earlier = (None if one is None else heur.read_plan(one) for one in (folder, after))
    if earlier is not None:
        scenario, stated = open_update(path, earlier)
        now = now or (None if plan and plan.past else stated)
    else:
        scenario = open_update(path, plan)[0] if plan and plan.past else open_scenario(path)
    plan = plan or planned_day(scenario.railway)
    return situation_of(scenario, plan, earlier, now), plan


def open_start(
    scenario: "Scenario", start_from: Path | None, out: Path | None, *inputs: Path
) -> "Plan | None":
    """The plan to start from, if any. An `out` that could not be written is refused before the search."""
    from heur.result import inputs_of
    from instances.files.plans import read_plan, refuse_plan_folder

    start = None if start_from is None else read_plan(start_from)
    if out is not None:
        refuse_plan_folder(out, [*inputs_of(scenario, start), *inputs])
    return start


def announce_compiling() -> None:
    """Explain the wait of the first run, if it comes. Loading kernels is part of a command's start-up."""
    from graphs.jit import compiling

    message = "Compiling the kernels. This happens once, and does not count against the time limit."
    compiling.announce, compiling.with_loading = lambda: print(message, file=sys.stderr), True


def simulate_ahead(scenario: "Scenario") -> None:
    """Begin on the passengers' normal day, which the output needs, while the search's kernels are loaded."""
    if scenario.railway.demand:
        from evaluators.passengers.market import travel_of
        from evaluators.passengers.normal_day import normal_day_of

        day = normal_day_of(scenario.railway, travel_of(scenario))
        threading.Thread(target=day.index).start()


def deliver(
    result: "Result",
    out: Path | None,
    no_report: bool,
    as_json: bool,
    every: bool,
    by: View | None,
    more: str = "",
) -> NoReturn:
    """Write a result if asked to, print it with `more` after it, and exit by its verdict."""
    if out is not None:
        result.write(out, report=not no_report)
        more += f"\nWritten to {out}."
    view = by or (View.TIME if every else None)
    finish(result.summary if as_json else result.briefing(view) + more, result.feasible)


def finish(shown: str | dict[str, Any], feasible: bool) -> NoReturn:
    print(shown if isinstance(shown, str) else json.dumps(shown, indent=1))
    raise typer.Exit(FEASIBLE if feasible else INFEASIBLE)
