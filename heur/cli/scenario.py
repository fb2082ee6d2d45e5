"""`heur scenario`."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from heur.cli.import_feed import pairs
from instances.errors import InputError

if TYPE_CHECKING:
    from instances.railway import Railway

MAX_DELAY, MAX_DELAY_HELP = 60, "The most minutes late that a train may leave a station."
NOTICE, NOTICE_HELP = 5, "The minutes from now in which no run or shunt can be added."
ORDER, ORDER_HELP = 25, "The price of each order, so that a plan has no needless one."
LOST_TIME, LOST_TIME_HELP = 0.1, "The price of a minute that a passenger loses."
DENIED_HELP = "The price of a passenger above a section's seats."
STOPS = ("extra_stops", "skip_stops")
WITH_DEMAND, WITH_LOST_TIME = f"{LOST_TIME} where there is demand", "0 where lost time has a price"


def passenger_prices(railway: "Railway", lost_time: float | None, denied: float | None) -> dict[str, float]:
    """With demand, lost minutes take the place of the denied as the measure of harm."""
    if lost_time and not railway.demand:
        raise InputError("--lost-time needs the railway's demand.csv")
    if lost_time is None and railway.demand:
        lost_time = railway.settings.costs.lost_time or LOST_TIME
    return _given({"lost_time": lost_time, "denied": 0 if lost_time and denied is None else denied})


def stop_keys(prices: dict[str, float]) -> dict[str, bool]:
    """Unless lost minutes have a price, nothing would speak against skipping every stop."""
    return dict.fromkeys(STOPS, True) if prices.get("lost_time") else {}


def _option(kind: str, text: str, *names: str, default: object = None) -> Any:
    return typer.Option(*names, help=text, rich_help_panel=kind, show_default=bool(default) and str(default))


def command(
    railway: Annotated[Path, typer.Argument(help="A railway folder.", show_default=False)],
    out: Annotated[Path, typer.Option(help="A new file for the scenario.")] = Path("scenario.toml"),
    origin: Annotated[str | None, typer.Option("--from", help="A station, by name or id.")] = None,
    destination: Annotated[str | None, typer.Option("--to", help="The station at the other end.")] = None,
    start: Annotated[str | None, typer.Option(help="When the disruption begins, as in 08:00.")] = None,
    end: Annotated[
        list[str] | None,
        typer.Option(help="When it ends; or, repeated, each end that it may have, as in 08:30=0.5."),
    ] = None,
    cause: Annotated[
        str | None,
        _option("Blockage", "What has happened, such as 'signal failure', if the end is not known."),
    ] = None,
    failed_train: Annotated[
        str | None,
        _option(
            "Blockage", "A train that has failed: where it is at --start, as TRAIN@STATION, or --from --to."
        ),
    ] = None,
    withdrawn: Annotated[
        list[str] | None,
        _option("Blockage", "Standing units out of use, as COMPOSITION@STATION; may be repeated."),
    ] = None,
    driver: Annotated[
        list[str] | None,
        _option("Blockage", "A shift whose driver cannot work in the period; may be repeated."),
    ] = None,
    stops: Annotated[
        bool | None,
        _option(
            "Blockage",
            "Whether trains may add and skip stops.",
            "--stops/--no-stops",
            default="both, where lost time has a price",
        ),
    ] = None,
    now: Annotated[
        str | None, typer.Option(help="Nothing before this changes.", show_default="start")
    ] = None,
    tracks_left: Annotated[
        int | None, _option("Blockage", "0 closes the stretch; 1 leaves one track.")
    ] = None,
    via: Annotated[
        list[str] | None, _option("Blockage", "A station on the stretch, to say which way it goes.")
    ] = None,
    one_way: Annotated[
        bool, _option("Blockage", "Only the direction from --from to --to is closed, or slow.", "--one-way")
    ] = False,
    closed_station: Annotated[
        list[str] | None, _option("Blockage", "A station that is closed in the period; may be repeated.")
    ] = None,
    closed_track: Annotated[
        list[str] | None,
        _option("Blockage", "A station with a track fewer in the period; repeat it for each track."),
    ] = None,
    slow: Annotated[
        list[str] | None,
        _option(
            "Blockage",
            "Slow running in the period, as FROM..TO=MINUTES; or MINUTES, from --from to --to.",
        ),
    ] = None,
    late: Annotated[
        list[str] | None, _option("Blockage", "A late train, as TRAIN@STATION=MINUTES; may be repeated.")
    ] = None,
    max_delay: Annotated[float | None, _option("Blockage", MAX_DELAY_HELP, default=MAX_DELAY)] = None,
    notice: Annotated[float | None, _option("Blockage", NOTICE_HELP, default=NOTICE)] = None,
    order: Annotated[float | None, _option("Blockage", ORDER_HELP, default=ORDER)] = None,
    lost_time: Annotated[float | None, _option("Blockage", LOST_TIME_HELP, default=WITH_DEMAND)] = None,
    denied: Annotated[float | None, _option("Blockage", DENIED_HELP, default=WITH_LOST_TIME)] = None,
    buses: Annotated[int | None, _option("Blockage", "How many replacement buses can be had.")] = None,
    recover_by: Annotated[str | None, _option("Blockage", "No change starts after this time.")] = None,
    keep_lines: Annotated[
        str | None, _option("Blockage", "Lines that must run in full, as in C3,C4.")
    ] = None,
    turn_back: Annotated[list[str] | None, _option("Blockage", "One more station to turn trains at.")] = None,
    line: Annotated[str | None, _option("Shortage", "The line that is short of trains.")] = None,
    trains: Annotated[int | None, _option("Shortage", "How many trains can run in the period.")] = None,
    train: Annotated[
        str | None, _option("Breakdown", "The train that fails, as in the paper; see --failed-train.")
    ] = None,
    passengers: Annotated[
        list[str] | None, _option("Breakdown", "The stranded, as STATION=NUMBER; may be repeated.")
    ] = None,
) -> None:
    """Write a commented scenario file: a blockage, with --trains a shortage, or with --train a breakdown.

    With no disruption, it is one for live delays alone.
    """
    import heur
    from heur.feeds.importing.naming import station_finder
    from heur.feeds.importing.scenario_text import scenario_text
    from instances.breakdown.scenario import BreakdownScenario
    from instances.files.folders import write_file

    if out.exists():
        raise InputError(f"{out}: already exists; name a new file with --out")
    own: dict[str, dict[str, Any]] = {
        "blockage": {"tracks_left": tracks_left, "via": via or None, "one_way": one_way or None},
        "shortage": {"line": line, "trains": trains},
        "breakdown": {"train": train, "passengers": pairs("--passengers", passengers or []) or None},
    }
    top: dict[str, Any] = {"recover_by": recover_by, "keep_lines": keep_lines, "turn_back": turn_back or None}
    top |= {
        "max_delay": max_delay,
        "notice": notice,
        "failed_train": failed_train,
        "withdrawn": withdrawn or None,
        "driver": driver or None,
        "extra_stops": stops,
        "cause": cause,
        "late": late or None,
        "closed_station": closed_station or None,
        "closed_track": closed_track or None,
        "slow": slow or None,
        "buses": None if buses is None else [{"count": buses}],
    }
    top["costs"] = _given({"order": order, "lost_time": lost_time, "denied": denied}) or None
    kinds = [kind for kind, keys in own.items() if _given(keys) or (kind == "blockage" and _given(top))]
    if len(kinds) > 1:
        raise InputError(f"these options describe a {' and a '.join(kinds)}; a scenario holds one kind")
    kind = kinds[0] if kinds else "blockage"
    if keep_lines:
        top["keep_lines"] = [name.strip() for name in keep_lines.split(",")]
    if kind == "breakdown":
        start, now = None, now or start
    network = heur.read_railway(railway)
    station = station_finder(network)
    if turn_back:
        top["turn_back"] = list(map(station, turn_back))
    if via:
        own[kind]["via"] = list(map(station, via))
    if late:
        top["late"] = [_late(text, station) for text in late]
    if kind == "blockage":
        top["max_delay"] = MAX_DELAY if max_delay is None else max_delay
        top["notice"] = NOTICE if notice is None else notice
        top["costs"] = {"order": ORDER if order is None else order}
        top["costs"] |= passenger_prices(network, lost_time, denied)
        top |= stop_keys(top["costs"]) if stops is None else dict.fromkeys(STOPS, stops)
    if passengers:
        own[kind]["passengers"] = {station(name): n for name, n in own[kind]["passengers"].items()}
    ends = {"from": origin and station(origin), "to": destination and station(destination)}
    period = _given({"start": start, "cause": top.pop("cause")}) | _ends(end or [])
    stretch = _given(own[kind] | ends)
    known = {key: period[key] for key in ("start", "end") if key in period and not (stretch or failed_train)}
    if driver:
        top["driver"] = [{"shift": shift} | (known or _given({"start": now or start})) for shift in driver]
    if withdrawn:
        counts = Counter(_at("--withdrawn", "COMPOSITION", text, station) for text in withdrawn).items()
        top["withdrawn"] = [
            {"station": at, "composition": name, "count": n} | known for (name, at), n in counts
        ]
    if failed_train:
        name, place = (
            _at("--failed-train", "TRAIN", failed_train, station)
            if "@" in failed_train
            else (failed_train, None)
        )
        between = {} if tracks_left is not None else {key: stretch.pop(key) for key in ends if key in stretch}
        top["failed_train"] = [_given({"train": name, "station": place}) | between | period]
    if closed_station:
        top["closed_station"] = [{"station": station(name)} | period for name in closed_station]
    if closed_track:
        tracks = Counter(map(station, closed_track)).items()
        top["closed_track"] = [{"station": at, "count": count} | period for at, count in tracks]
    if slow:
        top["slow"] = [_slow(text, station, stretch) | period for text in slow]
        is_blocked = tracks_left is not None or (origin and all("=" in text for text in slow))
        stretch = stretch if is_blocked else {}
    is_other = closed_station or closed_track or slow or failed_train or withdrawn or driver
    is_alone = kind == "blockage" and not stretch and (is_other or not period)
    keys = _given({"now": now} | top) | {kind: [] if is_alone else [stretch | period]}
    scenario = heur.make_scenario(network, **keys)
    text = scenario_text(scenario.solvable() if isinstance(scenario, BreakdownScenario) else scenario, out)
    write_file(out, text.encode())
    live = " --realtime FILE" * (is_alone and not (is_other or late))
    print(f"{text}\nWritten to {out}. Next: heur solve {out}{live} --out plan")


def _ends(texts: list[str]) -> dict[str, Any]:
    if len(texts) < 2 and not any("=" in text for text in texts):
        return {"end": texts[0]} if texts else {}
    ends = (text.partition("=") for text in texts)
    return {"ends": [[time.strip(), chance.strip() or 1 / len(texts)] for time, _, chance in ends]}


def _at(option: str, what: str, text: str, station: Callable[[str], str]) -> tuple[str, str]:
    name, _, place = (part.strip() for part in text.partition("@"))
    if not (name and place):
        raise InputError(f"{option}: write {what}@STATION, not {text!r}")
    return name, station(place)


def _slow(text: str, station: Callable[[str], str], stretch: dict[str, Any]) -> dict[str, Any]:
    ends, _, minutes = (part.strip() for part in text.rpartition("="))
    first, _, last = (part.strip() for part in ends.rpartition(".."))
    if "=" not in text and {"from", "to"} <= stretch.keys():
        return {key: value for key, value in stretch.items() if key != "tracks_left"} | {"minutes": minutes}
    if not (first and last and minutes):
        raise InputError(f"--slow: write FROM..TO=MINUTES, or MINUTES with --from and --to, not {text!r}")
    one_way = {"one_way": True} if stretch.keys() == {"one_way"} else {}
    return {"from": station(first), "to": station(last), "minutes": minutes} | one_way


def _late(text: str, station: Callable[[str], str]) -> dict[str, str]:
    call, _, minutes = text.rpartition("=")
    train, _, name = call.partition("@")
    if not (train.strip() and name.strip() and minutes.strip()):
        raise InputError(f"--late: write TRAIN@STATION=MINUTES, not {text!r}")
    return {"train": train.strip(), "station": station(name.strip()), "minutes": minutes.strip()}


def _given(keys: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in keys.items() if value is not None}
