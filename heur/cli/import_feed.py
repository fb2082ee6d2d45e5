"""`heur import`."""

from pathlib import Path
from typing import Annotated

import typer

import heur
from instances.errors import InputError


def command(
    feed: Annotated[Path, typer.Argument(help="A GTFS zip or folder.", show_default=False)],
    date: Annotated[str, typer.Option(help="The service day, as YYYY-MM-DD.", show_default=False)],
    out: Annotated[
        Path,
        typer.Option(
            help="A new folder for the railway, or one that holds a corrections.toml.", show_default=False
        ),
    ],
    lines: Annotated[
        list[str] | None,
        typer.Option(help="Names, ids or patterns, as in C3,C4 or '10T*'.", show_default="all on rails"),
    ] = None,
    route_types: Annotated[
        str, typer.Option(help="GTFS route types to take, as in 2,3.", show_default="those on rails")
    ] = "",
    fleet: Annotated[
        Path | None, typer.Option(help="Unit types and their counts, with the keys of railway.toml.")
    ] = None,
    turn_back: Annotated[
        list[str] | None, typer.Option(help="One more station where trains can turn; may be repeated.")
    ] = None,
    single_track: Annotated[
        list[str] | None, typer.Option(help="A stretch of single track as FROM..TO, or all; may be repeated.")
    ] = None,
    corrections: Annotated[
        Path | None, typer.Option(help="What you know better than the feed.", show_default="that in --out")
    ] = None,
    demand: Annotated[
        Path | None,
        typer.Option(help="Journeys as rows or a matrix, counts by station, or boardings by train."),
    ] = None,
    columns: Annotated[
        list[str] | None, typer.Option(help="The demand's headings, as in origin=Entry,passengers=Total.")
    ] = None,
    rename: Annotated[
        list[str] | None, typer.Option(help="A name in the demand and its station, as NAME=STATION.")
    ] = None,
    names: Annotated[
        Path | None, typer.Option(help="Many such, as a table with the columns name and station.")
    ] = None,
    max_unmatched: Annotated[
        float, typer.Option(help="The share of the demand that may be lost to unknown station names.")
    ] = 0.25,
    load_share: Annotated[
        float | None,
        typer.Option(
            help="With no demand, the share of one unit's capacity on every train.",
            show_default="by how busy its line and hour are",
        ),
    ] = None,
    crew: Annotated[
        bool, typer.Option("--crew", help="Build synthetic shifts, if the feed has no run_events.txt.")
    ] = False,
) -> None:
    """Make a railway from one day of a GTFS feed, and say what was assumed or left out."""
    from heur.feeds.importing.corrections import corrections_in
    from heur.feeds.importing.importer import refuse_used_folder
    from instances.files.assumed import IMPORT_NOTES
    from instances.files.cells import TEXT
    from instances.files.tables import Column, read_table

    if demand is None and (columns or rename or names):
        raise InputError("--columns, --rename and --names describe the file of --demand, which is not given")
    types = [text.strip() for text in route_types.split(",") if text.strip()]
    if not all(text.isdecimal() for text in types):
        raise InputError(f"--route-types: {route_types!r} is not a list of numbers")
    listed = dict(read_table(names, "names", [Column("name", TEXT), Column("station", TEXT)]).rows)
    refuse_used_folder(out)
    imported = heur.import_feed(
        feed,
        date,
        lines=lines or (),
        route_types=[int(text) for text in types],
        fleet=fleet,
        turn_back=turn_back or (),
        single_track=single_track or (),
        corrections=corrections or corrections_in(out),
        demand=demand,
        columns=pairs("--columns", [part for text in columns or () for part in text.split(",")]),
        names=listed | pairs("--rename", rename or []),
        max_unmatched=max_unmatched,
        load_share=load_share,
        crew=crew,
    )
    imported.write(out)
    print(
        f"{imported}\n\nWritten to {out}; {IMPORT_NOTES} there lists what was inferred, and corrections.toml "
        f"corrects it.\nNext: heur info {out}, and heur scenario {out} --help."
    )


def pairs(option: str, texts: list[str]) -> dict[str, str]:
    """The values of an option that are written `A=B`."""
    split = [text.rpartition("=") for text in texts]
    for text, (key, _, value) in zip(texts, split):
        if not key.strip() or not value.strip():
            raise InputError(f"{option}: write {text!r} as two parts with = between them")
    return {key.strip(): value.strip() for key, _, value in split}
