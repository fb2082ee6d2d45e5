"""`heur contingency`."""

from pathlib import Path
from typing import Annotated

import typer

import heur
from heur.cli import common, scenario, sweep
from instances.errors import InputError

SHOWN = 15


def command(
    railway: Annotated[Path, typer.Argument(help=f"A railway folder, or such as {common.EXAMPLE}madrid.")],
    out: Annotated[Path, typer.Option(help="The book's folder. A book in it is resumed.")] = Path(
        "contingency"
    ),
    at: Annotated[
        list[str] | None,
        typer.Option(
            help="When the blockages start, such as 08:00,17:30.", show_default="a busy and a middling hour"
        ),
    ] = None,
    minutes: Annotated[str, typer.Option(help="How long the blockages last.")] = "30,120",
    tracks_left: Annotated[
        int | None, typer.Option(help="0 for closures only, 1 for single tracks only.", show_default="both")
    ] = None,
    lines: Annotated[list[str] | None, typer.Option(help="Only the sections of these lines: A,B.")] = None,
    max_delay: Annotated[float, typer.Option(help=scenario.MAX_DELAY_HELP)] = scenario.MAX_DELAY,
    notice: Annotated[float, typer.Option(help=scenario.NOTICE_HELP)] = scenario.NOTICE,
    order: Annotated[float, typer.Option(help=scenario.ORDER_HELP)] = scenario.ORDER,
    lost_time: Annotated[
        float | None, typer.Option(help=scenario.LOST_TIME_HELP, show_default=scenario.WITH_DEMAND)
    ] = None,
    denied: Annotated[
        float | None, typer.Option(help=scenario.DENIED_HELP, show_default=scenario.WITH_LOST_TIME)
    ] = None,
    jobs: sweep.Jobs = -1,
    time_limit: sweep.RunLimit = None,
    iterations: common.Iterations = None,
    seed: common.Seed = 0,
    no_report: common.NoReport = False,
    cluster: sweep.Cluster = None,
) -> None:
    """Plan for a blockage of every section, and rank the sections by the harm to expect."""
    network = common.open_scenario(railway).railway
    prices = scenario.passenger_prices(network, lost_time, denied)
    try:
        durations = [float(text) for text in _split([minutes])]
    except ValueError:
        raise InputError(f"--minutes: {minutes!r} is not a list of numbers, such as 30,120") from None
    with sweep.resumable(out):
        book = heur.contingency(
            network,
            at=_split(at),
            minutes=durations,
            tracks_left=(0, 1) if tracks_left is None else (tracks_left,),
            lines=_split(lines),
            max_delay=max_delay,
            notice=notice,
            order=order,
            lost_time=prices.get("lost_time"),
            denied=prices.get("denied"),
            out=out,
            time_limit=time_limit,
            iterations=iterations,
            seed=seed,
            jobs=jobs,
            cluster=cluster,
            reports=not no_report,
            progress=True,
        )
    harm = "Lost minutes" if "passengers.lost_minutes" in book else "Cost"
    print(f"{harm}: expected, by each section's share of the train-km; and in an incident there.")
    print("Rank      Expected         There  Section")
    for row in book.attrs["places"][:SHOWN]:
        unsolved = f" ({row['without_plan']} with no plan)" * bool(row["without_plan"])
        figures = f"{row['rank']:>4}{row['expected']:>14,.0f}{row['mean']:>14,.0f}"
        print(f"{figures}  {row['from_name']} – {row['to_name']}{unsolved}")
    if network.assumption:
        print(network.assumption)
    print(f"\n{sweep.tally(book, out / 'book.csv')} Open {out / 'index.html'} to read it.")
    sweep.exit_if_any_failed(book)


def _split(values: list[str] | None) -> list[str]:
    return [part.strip() for value in values or () for part in value.split(",")]
