"""`heur serve`."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import heur
from heur.cli import common, scenario
from instances.errors import InputError, import_extra

if TYPE_CHECKING:
    from instances.railway import Railway


def command(
    railway: Annotated[
        Path, typer.Argument(help=f"A railway folder, or a bundled one such as {common.EXAMPLE}madrid.")
    ] = Path(f"{common.EXAMPLE}madrid"),
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 takes any free port.")] = 8000,
    host: Annotated[str, typer.Option(help="Any but a loopback address needs a token.")] = "127.0.0.1",
    state: Annotated[
        Path | None, typer.Option(help="The folder of the issued plans.", show_default="desk-NAME")
    ] = None,
    token: Annotated[
        str, typer.Option(envvar="HEUR_TOKEN", help="What every request must give.", show_default=False)
    ] = "",
    feed_token: Annotated[
        str,
        typer.Option(
            envvar="HEUR_FEED_TOKEN", help="Lets the served feed be read, and no more.", show_default=False
        ),
    ] = "",
    realtime: Annotated[
        str | None, typer.Option(metavar="FILE_OR_URL", help="Trip updates to follow.")
    ] = None,
    interval: Annotated[float, typer.Option(min=0.1, help="Seconds between two readings of those.")] = 30,
    allow_host: Annotated[
        list[str] | None, typer.Option(help="A name by which the desk may be called; may be repeated.")
    ] = None,
    time_limit: Annotated[float, typer.Option(help="Seconds for a search whose request states none.")] = 1,
    date: Annotated[
        str | None, typer.Option(help="The service day.", show_default="the import's, or today")
    ] = None,
    timezone: Annotated[
        str | None, typer.Option(help="The railway's.", show_default="the import's, or this machine's")
    ] = None,
) -> None:
    """Serve the control desk: a page and a JSON API that keep the railway read and the kernels loaded."""
    for module in ("fastapi", "uvicorn", "httpx", "tzlocal", "google.transit.gtfs_realtime_pb2"):
        import_extra(module, "desk")
    from heur.desk import guard, limits

    access = guard.Access(host, token, allow_host or (), feed_token)
    if not 0 < time_limit <= limits.SECONDS:
        raise InputError(f"--time-limit: give seconds above 0, and at most {limits.SECONDS:g}")
    from heur.desk import app, clock, following, serving

    source = following.Source(realtime, interval) if realtime else None

    with serving.bind(access, port) as listener:
        if railway.as_posix().startswith(common.EXAMPLE):
            example = common.open_scenario(railway)
            network, given = example.railway, example.given
        else:
            network, given = heur.read_railway(railway), {}
        name = "-".join(re.findall(r"\w+", network.settings.name.lower()))[:60] or "railway"
        state = state or Path(f"desk-{name}")
        common.announce_compiling()
        day = clock.DeskClock(network, date, timezone)
        plans, defaults = serving.open_plans(network, state, day), defaults_of(network)
        print(f"Loading {network.settings.name or railway}. Issued plans are kept in {state}.", flush=True)
        print(f"The service day is {day.day.date}, and its times are those of {day.timezone}.", flush=True)
        desk = app.create_app(plans, access, time_limit, {"defaults": defaults, "example": given}, source)
        serving.warm(network, defaults)
        listener.listen()
        place = f"[{host}]" if ":" in host else host
        print(f"The desk is at http://{place}:{listener.getsockname()[1]}/ until Ctrl-C.", flush=True)
        serving.server_of(desk).run([listener])


def defaults_of(railway: "Railway") -> dict[str, Any]:
    """The keys with which the page starts a blockage: those that `heur scenario` writes."""
    prices = {"order": railway.settings.costs.order or scenario.ORDER}
    prices |= scenario.passenger_prices(railway, None, None)
    return {
        "max_delay": scenario.MAX_DELAY,
        "notice": scenario.NOTICE,
        **scenario.stop_keys(prices),
        "costs": prices,
    }
