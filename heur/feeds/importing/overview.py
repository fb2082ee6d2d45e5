"""A railway in words and small tables."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from instances.blockage.stretches import single_pieces
from instances.clock import format_time
from instances.gtfs.model import counted
from instances.railway import Railway, Train


def _units(railway: Railway) -> Counter[str]:
    units: Counter[str] = Counter()
    for _, composition, number in railway.stock:
        units.update(railway.compositions[composition].units * number)
    return units


def headline(railway: Railway) -> str:
    """The railway's name and its size."""
    empty = sum(train.empty for train in railway.trains.values())
    turning = sum(station.depot > 0 for station in railway.stations.values())
    lines = [
        railway.settings.name or "A railway",
        f"{counted(len(railway.trains) - empty, 'train')} on {counted(len(railway.lines), 'line')}, "
        f"{counted(len(railway.stations), 'station')} ({turning} turn-back), "
        f"{counted(len(railway.sections), 'section')}",
    ]
    if railway.stock:
        stock = counted(_units(railway).total(), "unit")
        lines.append(f"{stock}, {counted(len(railway.shunts), 'shunt')}, {counted(empty, 'empty run')}")
    if railway.shifts:
        standbys = len(railway.shifts) - len({row.shift for row in railway.crew})
        shifts = f"{counted(len(railway.shifts), 'shift')} ({standbys} standby)"
        lines.append(shifts + ", synthetic" * railway.settings.crew.synthetic)
    if railway.demand:
        journeys = counted(sum(row.passengers for row in railway.demand), "journey")
        lines.append(journeys + ", assumed" * ("demand" in railway.assumed))
    return "\n".join(lines)


def _table(title: str, header: Sequence[str], rows: Sequence[Sequence[object]]) -> str:
    cells = [[str(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells)]
    lines = (
        "  " + "  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip() for row in cells
    )
    return "\n".join([f"\n{title}", *lines]) if rows else ""


def _line_row(railway: Railway, line: str, trains: Sequence[Train]) -> list[object]:
    ends = Counter(tuple(sorted((train.calls[0].station, train.calls[-1].station))) for train in trains)
    departures = [train.calls[0].departure for train in trains]
    return [
        line,
        len(trains),
        len({call.station for train in trains for call in train.calls}),
        f"{format_time(min(departures))}-{format_time(max(departures))}",
        " and ".join(map(railway.name, ends.most_common(1)[0][0])),
    ]


def overview(railway: Railway, every_station: bool = False) -> str:
    """The headline, then the lines, the unit types, the single track, and the turn-back stations or all."""
    by_line, lines_at = defaultdict(list), defaultdict(set)
    for train in (train for train in railway.trains.values() if not train.empty):
        by_line[train.line].append(train)
        for call in (call for call in train.calls if call.stop):
            lines_at[call.station].add(train.line)
    units, settings = _units(railway), railway.settings
    lines = [_line_row(railway, line, by_line[line]) for line in sorted(by_line)]
    types = [
        [name, units[name], f"{unit.capacity:g}", unit.max_coupled, ", ".join(unit.lines or ["all"])]
        for name, unit in settings.units.items()
    ]
    stations = [
        [s.id, s.name, s.depot or "", "yes" if s.shunting else "", ", ".join(sorted(lines_at[s.id]))]
        for s in railway.stations.values()
        if s.depot or every_station
    ]
    pieces = [
        [name, f"{railway.name(way[0])} and {railway.name(way[-1])}", len(way) - 1]
        for name, way in single_pieces(railway).items()
    ]
    parts = [
        headline(railway),
        ", ".join(f"{key} {getattr(settings, key):g} min" for key in ("step", "headway", "turn", "shunt")),
        _table("Lines", ["line", "trains", "stations", "departures", "mostly between"], lines),
        _table("Units", ["type", "count", "capacity", "coupled", "lines"], types),
        _table("Single track", ["piece", "between", "sections"], pieces),
        _table(
            "Stations" if every_station else "Turn-back stations",
            ["id", "name", "depot", "shunting", "lines"],
            sorted(stations, key=lambda row: str(row[1])),
        ),
    ]
    return "\n".join(filter(None, parts))
