"""What a feed cannot say and the corrections may: layouts, junctions, crossovers and least running times."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

from heur.feeds.importing.corrections import Corrected, MinRun, stations_named, stretch_named
from instances.clock import format_time, round_down, round_up
from instances.errors import refuse
from instances.frozen import FrozenDict
from instances.railway import Call, Railway, Train

Find = Callable[[str], str]
Cells = dict[str, dict[str, Any]]  # by station and by column of stations.csv


def stated_stations(railway: Railway, corrected: Corrected, find: Find) -> Cells:
    keys, label, _ = corrected
    stated: list[tuple[str, tuple[str, ...], dict[str, Any]]] = [
        *(
            (f"layout[{number}]", one.station, {"layout": one.kind, "tracks": one.tracks})
            for number, one in enumerate(keys.layout, start=1)
        ),
        ("junctions", keys.junctions, {"layout": "", "tracks": 0}),
        ("crossovers", keys.crossovers, {"crossover": True}),
        ("no_crossovers", keys.no_crossovers, {"crossover": False}),
    ]
    cells: Cells = defaultdict(dict)
    first: dict[tuple[str, str], str] = {}
    for key, names, values in stated:
        for station in stations_named(names, find, f"{label}, {key}"):
            other = first.setdefault((station, min(values)), key)
            refuse([f"{label}, {key}: {railway.name(station)} is also in {other}"] * (other != key))
            cells[station] |= values
    return cells


def loops_of(cells: Cells) -> set[str]:
    """The stations whose stated layout has room for two trains to cross."""
    return {at for at, own in cells.items() if own.get("layout") == "directional" or own.get("tracks", 0) > 1}


def with_stated_stations(railway: Railway, cells: Cells, label: str) -> Railway:
    junctions = {station for station, own in cells.items() if own.get("tracks") == 0}
    causes = {at: "trains turn there" for at in junctions if railway.stations[at].depot}
    for train in railway.trains.values():
        for call in (call for call in train.calls if call.station in junctions):
            if call.stop or call.arrival < call.departure:
                cause = f"train {railway.label(train.id)} stops there at {format_time(call.arrival)}"
                causes.setdefault(call.station, cause)
    refuse(
        f"{label}, junctions: no train may stand at a junction, but {railway.name(at)} is none: {causes[at]}"
        for at in sorted(causes)
    )
    stations = {at: station._replace(**cells.get(at, {})) for at, station in railway.stations.items()}
    return replace(railway, stations=FrozenDict(stations))


def with_min_runs(railway: Railway, corrected: Corrected, find: Find) -> Railway:
    """Of two entries for one section, the later holds."""
    least: dict[tuple[str, str], MinRun] = {}
    for number, one in enumerate(corrected.keys.min_run, start=1):
        place = f"{corrected.label}, min_run[{number}]"
        way = stretch_named(railway, one.waypoints, find, place) if one.origin else ()
        if one.minutes is not None and len(way) > 2:
            route = ", ".join(map(railway.name, way))
            refuse([f"{place}: minutes is for one section; state each of {route}, or give a share"])
        least |= dict.fromkeys([*pairwise(way), *pairwise(way[::-1])] or railway.sections, one)
    if not least:
        return railway
    step = railway.settings.step
    trains = {key: t._replace(calls=tuple(_calls(t, least, step))) for key, t in railway.trains.items()}
    return replace(railway, trains=FrozenDict(trains))


def _calls(train: Train, least: dict[tuple[str, str], MinRun], step: float) -> Iterator[Call]:
    """A share of a short section is less than a step, so what cannot be saved on one counts on the next."""
    spare = 0.0
    for here, there in pairwise(train.calls):
        run = planned = there.arrival - here.departure
        one = least.get((here.station, there.station))
        if one is not None and one.share is not None:
            spare += planned * (1 - one.share)
            run -= min(round_down(spare, step), max(planned - step, 0))
            spare -= planned - run
        elif one is not None and one.minutes is not None:
            run = round_up(one.minutes, step)
        yield here._replace(min_run=run) if run < planned else here
    yield train.calls[-1]
