"""`heur sweep`, and what `heur contingency` shares with it."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import heur
from heur.cli import common, exits

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 20
Jobs = Annotated[int, typer.Option(help="Worker processes; -1 for one on each core.")]
Cluster = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
RunLimit = Annotated[float | None, typer.Option(help="Seconds for each run.", show_default="1")]


def command(
    sweep: Annotated[Path, typer.Argument(help="A sweep file: a scenario, and the keys to vary.")],
    out: Annotated[Path, typer.Option(help="The folder for results.csv. A sweep in it is resumed.")],
    jobs: Jobs = -1,
    time_limit: RunLimit = None,
    iterations: common.Iterations = None,
    seeds: Annotated[int | None, typer.Option(help="Run each combination with so many seeds.")] = None,
    method: Annotated[list[str] | None, typer.Option(help="Run each with this method; may repeat.")] = None,
    keep_plans: Annotated[bool, typer.Option("--keep-plans", help="Write each run's plan.")] = False,
    reports: Annotated[bool, typer.Option("--reports", help="Write each plan with its report.")] = False,
    passengers: Annotated[
        bool, typer.Option("--passengers", help="Simulate each plan's passengers.")
    ] = False,
    cluster: Cluster = None,
) -> None:
    """Solve a scenario for every combination of some keys' values, a row for each run."""
    with resumable(out):
        frame = heur.sweep(
            sweep,
            out=out,
            seeds=seeds,
            methods=method or None,
            time_limit=time_limit,
            iterations=iterations,
            jobs=jobs,
            cluster=cluster,
            keep_plans=keep_plans,
            reports=reports,
            passengers=passengers,
            progress=True,
        )
    print(results(frame), end="\n\n")
    if len(found := heur.effects(frame).head(MOST_ROWS)):
        print("Against each key's first value, with the spread over seeds:")
        print(found.to_string(index=False, na_rep="", float_format="{:,.2f}".format), end="\n\n")
    print(tally(frame, out / "results.csv"))
    exit_if_any_failed(frame)


def results(frame: "pd.DataFrame") -> str:
    """The first rows, with the varied keys and the headline figure."""
    shown = frame.iloc[:MOST_ROWS, : list(frame.columns).index("feasible") + 2]
    more = f"\n... and {len(frame) - MOST_ROWS:,} more" * (len(frame) > MOST_ROWS)
    return shown.to_string(index=False, na_rep="", max_colwidth=30, float_format="{:,.2f}".format) + more


def exit_if_any_failed(frame: "pd.DataFrame") -> None:
    if (frame["error"] != "").any():
        raise typer.Exit(exits.RUNS_FAILED)


@contextmanager
def resumable(out: Path) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        print(f"Stopped. Finished runs are kept in {out}; the same command goes on.", file=sys.stderr)
        raise typer.Exit(exits.INTERRUPTED) from None


def tally(frame: "pd.DataFrame", table: Path) -> str:
    errors, feasible = frame["error"][frame["error"] != ""], int(frame["feasible"].sum())
    counts = f"{feasible:,} feasible, {len(frame) - feasible - len(errors):,} not, {len(errors):,} failed"
    first = f"\nThe first failure: {errors.iloc[0]}" if len(errors) else ""
    return f"Runs: {len(frame):,}; {counts}.{first}\nWritten to {table}."
