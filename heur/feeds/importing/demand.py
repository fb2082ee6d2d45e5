"""The user's counts, or assumed passengers, as the railway's journeys and the riders of its trains."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from heur.feeds.importing.assignment import assign
from heur.feeds.importing.assumed import fill_trains, load_shares, traffic_of
from heur.feeds.importing.counts_file import BY_TRAIN, JOURNEYS, TOTALS, Counts, Row, rows_of
from heur.feeds.importing.estimates import StationCount, TrainCount, fit_journeys, follow_trains
from heur.feeds.importing.naming import ELSEWHERE, StationNames, plain_id
from heur.feeds.importing.riders import Journey, Riders, demand_rows, doors_of
from instances.clock import DAY
from instances.errors import InputError, did_you_mean, refuse
from instances.files.assumed import NO_DEMAND
from instances.files.tables import Table
from instances.gtfs.model import Notes, ServiceDay, counted, some
from instances.gtfs.stations import plain_name
from instances.railway import Demand, Railway, Train

MOST_UNMATCHED = 0.25
_FEW_NAMES = 2  # so many unknown names are slips, which the output names, and no other way of naming
NIGHT = 4 * 60  # a count before this time may belong to the end of the service day

# For each period of the file: the start, end and share of its parts in the service day.
_Periods = dict[tuple, list[tuple]]


class Passengers(NamedTuple):
    demand: tuple[Demand, ...]
    riders: Riders


class _Placed(NamedTuple):
    """A row whose stations, one or two, are the railway's."""

    row: Row
    stations: tuple[str, ...]


def assumed_passengers(railway: Railway, day: ServiceDay, share: float | None, notes: Notes) -> Passengers:
    """With a `share`, every train carries that much of one unit's capacity."""
    smallest = {
        line: min(c.capacity for c in railway.compositions.values() if railway.allows(line, c.name))
        for line in railway.lines
    }
    trains = railway.trains.values()
    if share is None:
        shares = load_shares(trains, traffic_of(trains, railway.sections))
        carried = (
            f"trains carry {sum(shares.values()) / len(shares):.0%} of the capacity of one unit on average, "
            "more on busy lines and in busy hours (--load-share sets one share for all)"
        )
    else:
        shares = dict.fromkeys(railway.trains, share)
        carried = f"every train carries {share:.0%} of the capacity of one unit"
    loads = {train: own * smallest[railway.trains[train].line] for train, own in shares.items()}
    journeys, riders = fill_trains(trains, loads, doors_of(day))
    notes.assumed.append(f"{NO_DEMAND}: {carried}.")
    return Passengers(demand_rows(journeys), riders)


def counted_passengers(
    railway: Railway,
    day: ServiceDay,
    published: ServiceDay,
    counts: Counts,
    names: StationNames,
    most_unmatched: float,
    notes: Notes,
) -> Passengers:
    """`day` is by train, and `published` by the feed's own trips."""
    kind, table, told = counts
    placed = _place(railway, table, kind, names, most_unmatched, notes)
    notes.assumed += told.assumed
    notes.left_out += told.left_out
    if kind == BY_TRAIN:
        journeys, riders = follow_trains(railway, _by_call(railway, published, table.name, placed, notes))
        notes.assumed.append(
            "Journeys follow from the boardings by train: all aboard are as likely to get off."
        )
        return Passengers(demand_rows(journeys), riders)
    # Counts are of the service day, so the trains of the night before do not decide their periods.
    today = {name: train for name, train in railway.trains.items() if not day.trips[name].days_before}
    periods = _periods(today.values(), placed, notes)
    demand = (
        _journeys(placed, periods, notes) if kind == JOURNEYS else _fitted(railway, placed, periods, notes)
    )
    riders, stranded = assign(replace(railway, demand=demand), doors_of(day))
    notes.assumed.append("Loads are those of passengers who take the earliest arrival.")
    if stranded >= 1:
        notes.left_out.append(
            f"From the loads, {counted(stranded, 'journey')} that no train of the day serves."
        )
    return Passengers(demand, riders)


def _place(
    railway: Railway, table: Table, kind: str, names: StationNames, most_unmatched: float, notes: Notes
) -> list[_Placed]:
    """The rows at the railway's stations. Counts often cover more than the imported lines."""
    stations = _stations(railway, table, kind, names, notes)
    placed: list[_Placed] = []
    elsewhere, unknown, totals = (defaultdict[str, float](float) for _ in range(3))
    for row in rows_of(table):
        places = _places(row, kind)
        found = [stations[place] for place in places]
        if all(found):
            placed.append(_Placed(row, tuple(map(str, found))))
        elif number := row.passengers + row.boardings:
            lost = None if None in found else ELSEWHERE
            name = _name(places[found.index(lost)]) or "(blank)"
            (elsewhere if lost is not None else totals if plain_name(name) in TOTALS else unknown)[name] += (
                number
            )
    noun = "journey" if kind == JOURNEYS else "boarding"
    hinted = [f"{name!r}{names.hint(name)}" if at < 5 else name for at, name in enumerate(_busiest(unknown))]
    kept = sum(row.passengers + row.boardings for row, _ in placed)
    if not kept:
        seen = f" It has {some(hinted or elsewhere)}" if unknown or elsewhere else ""
        raise InputError(f"{table.name}: has no passenger at a station of the imported lines.{seen}")
    lost_share = sum(unknown.values()) / (kept + sum(unknown.values()))
    served = {call.station for train in railway.trains.values() for call in train.calls if call.stop}
    bare = sorted(map(railway.name, served - set(stations.values())))
    if lost_share > most_unmatched and len(unknown) > _FEW_NAMES and bare:
        raise InputError(
            f"{table.name}: {lost_share:.0%} of the {noun}s are at stations that the feed does not know: "
            + some(hinted),
            f"It has no row for {some(bare)}. Match the names with --rename or --names, or leave those rows "
            "out with --max-unmatched 1",
        )
    if elsewhere:
        cause = f"at stations that the imported trains do not serve: {some(_busiest(elsewhere))}"
        notes.left_out.append(f"{counted(sum(elsewhere.values()), noun)} {cause}.")
    if unknown:
        cause = f"at stations that the feed does not know (see --rename): {some(hinted)}"
        notes.left_out.append(f"{counted(sum(unknown.values()), noun)} ({lost_share:.0%}) {cause}")
        notes.listed["Names in the demand that match no station (`[names]`)"] += _busiest(unknown)
    if totals:
        notes.left_out.append(f"The demand's totals: {some(totals)}.")
    return placed


def _places(row: Row, kind: str) -> list[tuple[str, ...]]:
    """For each station of a row, the cells that may name it."""
    return [(row.origin,), (row.destination,)] if kind == JOURNEYS else [(row.station, row.name)]


def _name(place: tuple[str, ...]) -> str:
    return place[-1] or place[0]


def _busiest(numbers: Mapping[str, float]) -> list[str]:
    return sorted(numbers, key=lambda name: -numbers[name])


def _stations(
    railway: Railway, table: Table, kind: str, names: StationNames, notes: Notes
) -> dict[tuple[str, ...], str | None]:
    """What `names` finds for each place of the file."""
    found: dict[tuple[str, ...], str | None] = {}
    faults: dict[str, str] = {}
    for at, row in enumerate(rows_of(table)):
        for place in (place for place in _places(row, kind) if place not in found):
            try:
                found[place] = next((s for text in place if (s := names.find(text)) is not None), None)
            except ValueError as error:
                found[place] = None
                faults.setdefault(str(error), table.fault(at, f"{error}, here or with --rename"))
    refuse(faults.values())
    strangers = [place for place, station in found.items() if station is None]
    near = names.find_qualified(set(map(_name, strangers)), {s for s in found.values() if s})
    if taken := [f"{text} is {railway.name(station)}" for text, station in sorted(near.items()) if station]:
        notes.assumed.append(
            f"Names in the demand differ from the feed's by a town or a note: {some(taken, 3)}."
        )
        notes.listed["Names in the demand that match in part (`[names]`)"] += taken
    return found | {place: near.get(_name(place)) for place in strangers}


def _periods(trains: Iterable[Train], placed: Iterable[_Placed], notes: Notes) -> _Periods:
    trains = (train for train in trains if not train.empty)
    by_hour = Counter(int(call.departure // 60) for train in trains for call in train.calls[:-1] if call.stop)
    parts: _Periods = {}
    for start, end in {(row.start, row.end) for row, _ in placed}:
        if start is None:
            parts[start, end] = [
                (h * 60, h * 60 + 60, n / by_hour.total()) for h, n in sorted(by_hour.items())
            ]
            notes.assumed.append(
                "The counts have no periods, so they are spread over the day as the trains are."
            )
        else:
            is_late = end <= NIGHT and by_hour[start // 60] < sum(by_hour[start // 60 + h] for h in (23, 24))
            parts[start, end] = [(start + DAY * is_late, end + DAY * is_late, 1)]
    if any(parts[period][0][0] != period[0] for period in parts if period[0] is not None):
        notes.assumed.append("Counts just after midnight belong to the end of the service day.")
    return parts


def _journeys(placed: Sequence[_Placed], periods: _Periods, notes: Notes) -> tuple[Demand, ...]:
    journeys: dict[Journey, float] = defaultdict(float)
    for row, (origin, destination) in placed:
        for start, end, share in periods[row.start, row.end] if origin != destination else ():
            journeys[origin, destination, start, end] += share * row.passengers
    if circular := sum(row.passengers for row, (origin, destination) in placed if origin == destination):
        notes.left_out.append(f"{counted(circular, 'journey')} that end where they begin.")
    if placed[0].row.start is None:
        return demand_rows(journeys)
    return tuple(Demand(*journey, round(n, 6)) for journey, n in sorted(journeys.items()) if n)


def _fitted(
    railway: Railway, placed: Sequence[_Placed], periods: _Periods, notes: Notes
) -> tuple[Demand, ...]:
    counts = [
        StationCount(station, start, end, share * row.boardings, share * row.alightings)
        for row, (station,) in placed
        for start, end, share in periods[row.start, row.end]
    ]
    notes.assumed.append(
        "Journeys are fitted to the counts by a gravity model. All who are counted at a station ride the "
        "imported lines, even where others call."
    )
    covered = {count.station for count in counts}
    if bare := [station.name for station in railway.stations.values() if station.id not in covered]:
        notes.assumed.append(f"Nobody uses a station that has no count: {some(bare)}.")
    return demand_rows(fit_journeys(railway, counts))


def _by_call(
    railway: Railway, day: ServiceDay, label: str, placed: Sequence[_Placed], notes: Notes
) -> dict[str, dict[int, TrainCount]]:
    """The counts by train and call. A train goes by its trip's id or its public number."""
    running: dict[str, list[str]] = defaultdict(list)
    for part in day.parts:
        running[part.trip].append(part.train)
    numbered: dict[str, list[str]] = defaultdict(list)
    for key, trip in day.trips.items():
        if not trip.days_before and any(time.serves for time in trip.times):
            numbered[plain_id(trip.number)] += running.get(key, [key])
    counts: dict[str, dict[int, TrainCount]] = defaultdict(dict)
    unknown, moved = Counter[str](), 0.0
    for row, (station,) in placed:
        known = (
            running.get(row.train, [row.train])
            if row.train in day.trips
            else numbered.get(plain_id(row.train), [])
        )
        places = [place for name in known if (place := _nearest_stop(railway, name, station, row))]
        if places:
            # Where a portion parts from its train, those who board take the portion.
            away, name, at = min(places, key=lambda place: (place[0], place[2] > 0, place))
            before = counts[name].get(at, TrainCount())
            counts[name][at] = TrainCount(
                before.boardings + row.boardings, before.alightings + row.alightings
            )
            moved += row.boardings * (away > 0)
        elif row.boardings:
            unknown[row.train] += row.boardings  # type: ignore[assignment]
    if not counts:
        first = placed[0].row.train
        hint = did_you_mean(first, [*day.trips, *numbered]) or f"; the feed has {some(day.trips, 3)}"
        raise InputError(f"{label}: none of its trains runs on {day.date}, such as {first!r}{hint}")
    if unknown:
        cause = f"on trains that do not run, or not by that station: {some(unknown)}"
        notes.left_out.append(f"{counted(unknown.total(), 'boarding')} {cause}.")
    if moved:
        cause = "where the train takes nobody on are put at its nearest stop"
        notes.assumed.append(f"{counted(moved, 'boarding')} {cause}.")
    if bare := [train.id for train in railway.trains.values() if not train.empty and train.id not in counts]:
        notes.assumed.append(
            f"Nobody rides the {counted(len(bare), 'train')} with no count: {some(bare, 3)}."
        )
    return counts


def _nearest_stop(railway: Railway, name: str, station: str, row: Row) -> tuple[int, str, int] | None:
    """How many calls away the stop for a count is, the train, and that call."""
    if name not in railway.trains:
        return None
    calls = railway.trains[name].calls
    here = [at for at, call in enumerate(calls) if call.station == station]
    stops = [at for at, call in enumerate(calls[:-1] if row.boardings else calls) if call.stop]
    return min(((abs(at - place), name, at) for at in stops for place in here), default=None)
