"""`import_feed`: a feed's day, its passengers and a fleet, put together as a checked railway."""

import datetime
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from heur.feeds.importing.assumed import traffic_of
from heur.feeds.importing.circulation import circulate
from heur.feeds.importing.corrections import (
    FILE,
    Corrected,
    corrections_in,
    read_corrections,
    stated_tracks,
    stations_named,
)
from heur.feeds.importing.counts_file import Counts, read_counts
from heur.feeds.importing.demand import MOST_UNMATCHED, assumed_passengers, counted_passengers
from heur.feeds.importing.duties import block_turn, blocks_of, duties_of
from heur.feeds.importing.empties import Empties
from heur.feeds.importing.facilities import with_facilities
from heur.feeds.importing.fleet import Fleet, FleetTooSmall, fleet_settings, read_fleet
from heur.feeds.importing.naming import StationNames
from heur.feeds.importing.overview import headline
from heur.feeds.importing.riders import with_riders
from heur.feeds.importing.runs import Runs, relief_stations, with_drivers
from heur.feeds.importing.single_track import with_single_track
from heur.feeds.importing.stated import loops_of, stated_stations, with_min_runs, with_stated_stations
from heur.feeds.importing.stop_times import stop_losses
from heur.judging import check
from instances.errors import InputError, refuse
from instances.files.assumed import IMPORT_NOTES
from instances.files.folders import Layout, is_vacant, refuse_folder, write_file, writing
from instances.files.limits import TABLE_ROWS
from instances.files.railway import fill_railway_folder
from instances.files.tables import Source
from instances.frozen import FrozenDict
from instances.garbage import no_collecting
from instances.gtfs.archive import Feed
from instances.gtfs.fields import parse_date
from instances.gtfs.geometry import read_shapes
from instances.gtfs.kept import keep_day, with_reserved_ids
from instances.gtfs.lines import RAIL_TYPES
from instances.gtfs.model import Notes, ServiceDay, some
from instances.gtfs.network import build_network, natural_step, stations_of
from instances.gtfs.nights import from_midnight
from instances.gtfs.reading import Choice, read_day
from instances.gtfs.runs import read_runs
from instances.gtfs.trains import trains_of
from instances.gtfs.transfers import read_transfers
from instances.railway import Assumed, Railway
from instances.remarks import noting
from instances.scenario import make_scenario
from instances.settings import Settings

# A folder with corrections and no manifest holds nothing that is known to be the import's own.
_LAYOUT = Layout("an imported railway", IMPORT_NOTES, lambda folder: () if corrections_in(folder) else None)


@dataclass(frozen=True, repr=False)
class Imported:
    """A railway made from a feed, with what was assumed and what was left out, a sentence each.

    `inferred` lists, under a title each, the items that those sentences sum up.
    """

    railway: Railway
    assumed: tuple[str, ...]
    left_out: tuple[str, ...]
    inferred: Mapping[str, tuple[str, ...]]
    _day: ServiceDay
    _corrections: Corrected

    def __repr__(self) -> str:
        return headline(self.railway) + _lists({"Assumed": self.assumed, "Left out": self.left_out})

    def write(self, folder: str | Path) -> None:
        """Write the railway, with the feed's own ids that `export` needs, and a copy of its corrections.

        The folder must be new or empty, or hold those corrections. An earlier import there is replaced,
        unless one of its files has been edited.
        """
        folder = Path(folder)
        refuse_used_folder(folder)
        if (theirs := corrections_in(folder)) and read_corrections(theirs).keys != self._corrections.keys:
            raise InputError(f"{theirs}: this import was made with other corrections; import with these")
        with writing(folder, _LAYOUT) as draft:
            fill_railway_folder(self.railway, draft)
            keep_day(self._day, draft)
            advice = f"\n\nEach list below names the keys of {FILE} that correct it." * bool(self.inferred)
            (draft / IMPORT_NOTES).write_text(f"{self}{advice}{_lists(self.inferred)}\n", encoding="utf-8")
        # It is written apart from the import's own files, so that no later import takes it for one.
        if self._corrections.content and not theirs:
            write_file(folder / FILE, self._corrections.content)


def _lists(lists: Mapping[str, Sequence[str]]) -> str:
    return "".join(f"\n\n{title}:\n  - " + "\n  - ".join(items) for title, items in lists.items() if items)


def refuse_used_folder(folder: Path) -> None:
    """Raise InputError unless an import may be written to the folder, with nothing of the user's lost."""
    if not is_vacant(folder) and not corrections_in(folder):
        again = (
            f", or put a {FILE} in it, even an empty one, to import again" * (folder / IMPORT_NOTES).is_file()
        )
        raise InputError(f"{folder}: already exists; choose a new or empty folder{again}")
    refuse_folder(folder, _LAYOUT)


class _Request(NamedTuple):
    """The arguments of `import_feed`, with its small files read."""

    feed: Path
    choice: Choice
    fleet: Fleet
    corrected: Corrected
    turn_back: Sequence[str]
    single_track: Sequence[str]
    counts: Counts | None
    names: Mapping[str, str]
    max_unmatched: float
    load_share: float | None
    crew: bool


@no_collecting()
def import_feed(
    feed: str | Path,
    date: str | datetime.date,
    *,
    lines: str | Sequence[str] = (),
    route_types: Collection[int] = (),
    fleet: str | Path | Mapping[str, Any] | None = None,
    turn_back: Sequence[str] = (),
    single_track: str | Sequence[str] = (),
    corrections: str | Path | Mapping[str, Any] | None = None,
    demand: "str | Source | None" = None,
    columns: Mapping[str, str] | None = None,
    names: Mapping[str, str] | None = None,
    max_unmatched: float = MOST_UNMATCHED,
    load_share: float | None = None,
    crew: bool = False,
) -> Imported:
    """Make a railway from one day of a GTFS feed.

    Parameters
    ----------
    feed
        A zip or a folder.
    date
        The service day, as `YYYY-MM-DD`.
    lines
        Names, ids or patterns such as `10T*`. By default, every railway line.
    route_types
        GTFS route types to take instead of the railway ones.
    fleet
        A TOML file or a mapping with the keys of `railway.toml`; a unit type may have a `count`.
    turn_back
        Stations where trains can turn, beside those where one begins or ends.
    single_track
        Stretches of single track, each as `FROM..TO` or `FROM..VIA..TO`; or `all`.
    corrections
        A TOML file or a mapping with the keys of `corrections.toml`.
    demand
        A table file or a DataFrame of journeys, a matrix of them, counts by station, or boardings by train.
    columns
        The demand's heading for any of our columns, as in `{"origin": "Entry"}`.
    names
        The station for any name or id in the demand that the feed does not have.
    max_unmatched
        The share of the demand that may be lost to unknown names while some stations have no count.
    load_share
        With no demand, the share of one unit's capacity that every train carries. By default it follows
        from how busy a train's line and hour are.
    crew
        Whether to build synthetic shifts for drivers. A feed's own `run_events.txt` is read in any case.

    Raises
    ------
    InputError
        With every fault found, each by file, row and cause.
    """
    if load_share is not None and not 0 <= load_share <= 10:
        raise InputError(f"load share: {load_share:g} is no share of the capacity; half is 0.5")
    if not 0 <= max_unmatched <= 1:
        raise InputError(f"max unmatched: {max_unmatched:g} is no share of the demand; half is 0.5")
    notes = Notes()
    # The small files come first, so that a slip in one does not wait for the feed.
    with _remarks_to(notes):
        corrected = read_corrections(corrections)
        keys = corrected.keys
        stated = read_fleet(keys.fleet, f"{corrected.label}, fleet") if fleet is None else read_fleet(fleet)
        types = route_types or RAIL_TYPES
        choice = Choice(
            parse_date(date), _several(lines), types, keys.leave_out, keys.night_before, keys.stations
        )
        source = Path(demand) if isinstance(demand, str) else demand
        counts = None if source is None else read_counts(source, columns or {}, choice.date)
    if isinstance(corrections, str | Path):
        notes.assumed.append(f"The corrections in {corrections} hold.")
    if fleet is not None and keys.fleet is not None:
        notes.left_out.append("The fleet of the corrections, since --fleet was given.")
    request = _Request(
        Path(feed),
        choice,
        stated,
        corrected,
        _several(turn_back),
        _several(single_track),
        counts,
        {**keys.names, **(names or {})},
        max_unmatched,
        load_share,
        crew,
    )
    try:
        return _imported(request, deepcopy(notes))
    except FleetTooSmall:
        if not choice.night_before:
            raise
    # A fleet is stated for the service day, and need not also cover the end of the one before.
    notes.assumed.append("The fleet is too small to run the trains of the night before as well.")
    return _imported(request._replace(choice=choice._replace(night_before=False)), notes)


@contextmanager
def _remarks_to(notes: Notes) -> Iterator[None]:
    """What the readers of files remark on in the block becomes a part of the notes."""
    with noting() as remarks:
        yield
        notes.assumed += remarks
        remarks.clear()


def _imported(request: _Request, notes: Notes) -> Imported:
    corrected, stated = request.corrected, request.fleet
    with _remarks_to(notes):
        railway, day, published, runs = _timetable(request, notes)
    known = StationNames(railway.stations, day.stops, request.names)
    turning = {
        *stations_named(request.turn_back, known.require, "turn back"),
        *stations_named(corrected.keys.turn_back, known.require, f"{corrected.label}, turn_back"),
        *relief_stations(runs, railway, published),
    }
    tracks = stated_tracks(railway, corrected, request.single_track, known.require)
    cells = stated_stations(railway, corrected, known.require)
    tracks = tracks._replace(loops={*tracks.loops, *loops_of(cells)})
    railway = with_single_track(railway, tracks, turning, notes)
    if (counts := request.counts) is None:
        passengers = assumed_passengers(railway, day, request.load_share, notes)
    else:
        passengers = counted_passengers(railway, day, published, counts, known, request.max_unmatched, notes)
    if len(passengers.demand) >= TABLE_ROWS:
        cause = f"the journeys take more than the limit of {TABLE_ROWS:,} rows"
        raise InputError(f"demand: {cause}; choose fewer --lines, or count in longer periods")
    empties = Empties(railway)
    duties = duties_of(railway, blocks_of(day, railway.trains), empties, notes)
    railway = circulate(railway, duties, passengers.riders.peaks(), stated, empties, notes)
    railway = with_facilities(with_riders(railway, passengers.riders), turning)
    railway = with_min_runs(with_stated_stations(railway, cells, corrected.label), corrected, known.require)
    railway = replace(railway, demand=passengers.demand)
    if counts is None:
        railway = replace(railway, demand=Assumed(railway.demand), loads=Assumed(railway.loads))
    railway = with_drivers(railway, runs, published, request.crew, notes)
    _note_the_settings(railway, stated.keys, notes)
    blame = f"{corrected.label}, layout: " * bool(corrected.keys.layout)
    broken = check(make_scenario(railway)).violations
    refuse(f"{blame}the planned day breaks a rule: {one}" for one in broken)
    inferred = FrozenDict({title: tuple(items) for title, items in notes.listed.items() if items})
    return Imported(railway, tuple(notes.assumed), tuple(notes.left_out), inferred, published, corrected)


def _several(texts: str | Sequence[str]) -> Sequence[str]:
    return [texts] if isinstance(texts, str) else texts


def _timetable(request: _Request, notes: Notes) -> tuple[Railway, ServiceDay, ServiceDay, Runs]:
    """The railway with no stock or passengers yet, the day by train and as published, and drivers' runs."""
    feed, choice, fleet, corrected = request.feed, request.choice, request.fleet, request.corrected
    with Feed(feed) as files:
        day, line_of = read_day(files, choice, notes)
        shapes = read_shapes(files, {trip.shape for trip in day.trips.values()} - {""})
        walks, linked = read_transfers(files, day, line_of, notes)
        runs = read_runs(files, choice.date, notes)
        files.report(notes)
        day = with_reserved_ids(day, files)
    step = fleet.keys.get("step") or natural_step(day)
    turn = fleet.keys.get("turn", Settings.model_validate({"step": step}).turn)
    day, published = map(from_midnight, trains_of(day, linked, turn, corrected.keys.separate, notes))
    find = StationNames(stations_of(day), day.stops, {}).require if corrected.keys.way else str
    ways = [
        stations_named(way.waypoints, find, f"{corrected.label}, way[{number}]")
        for number, way in enumerate(corrected.keys.way, start=1)
    ]
    stations, sections, trains = build_network(day, line_of, shapes, ways, step, notes)
    if all(train.empty for train in trains.values()):
        raise InputError(f"{feed}: no trip of {day.date} takes passengers from one station to another")
    day = replace(day, trips={train: day.trips[train] for train in trains})
    parts = tuple(part for part in published.parts if part.train in trains)
    running = {*trains, *(part.trip for part in parts)}
    published = replace(
        published, trips={k: t for k, t in published.trips.items() if k in running}, parts=parts
    )
    name = f"{some((agency.name for agency in day.agencies), 2) or feed.stem}, {day.date}"
    defaults = {"name": name, "step": step, "next_day": day.next_day}
    if "turn" not in fleet.keys:
        defaults["turn"] = block_turn(blocks_of(day, trains), turn, notes)
    if fleet.keys.keys().isdisjoint(("brake", "accelerate")):
        defaults |= stop_losses(trains, step, notes)
    is_guessed = request.counts is None and request.load_share is None
    traffic = traffic_of(trains.values(), sections) if is_guessed else {}
    settings = fleet_settings(fleet, defaults, day, trains, traffic, notes)
    links = tuple(walk for walk in walks if walk.origin in stations and walk.destination in stations)
    railway = Railway(settings, FrozenDict(stations), FrozenDict(sections), FrozenDict(trains), links=links)
    return railway, day, published, runs


def _note_the_settings(railway: Railway, stated: Collection[str], notes: Notes) -> None:
    settings = railway.settings
    usual = [
        f"{key} {getattr(settings, key):g} min" for key in ("headway", "turn", "shunt") if key not in stated
    ]
    if usual := usual + ["the default costs"] * ("costs" not in stated):
        notes.assumed.append(f"In railway.toml: {', '.join(usual)}.")
    notes.assumed.append(
        "Trains can turn where one begins or ends (add more with --turn-back), with room for all that "
        "stand there or are on their way."
    )
