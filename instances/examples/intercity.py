"""A small synthetic intercity line, with rolling stock in the manner of NS (Cadarso and others, 2010).

Units of three and four carriages run in listed compositions whose order matters. Each end of the line couples
and uncouples at one side only, and has few platforms for coupled trains to wait at.
"""

from functools import cache
from itertools import count, pairwise
from typing import Any

from instances.frozen import FrozenDict
from instances.railway import Limit, Railway, Section, Station, Stock
from instances.settings import Settings
from instances.synthetic.circulation import with_circulation, with_room
from instances.synthetic.journeys import with_journeys
from instances.synthetic.timetables import Band, Line, Network, both_ways, trains_of

# `depot` and `platforms` are what is spare here; what the planned day needs is added to them.
STATIONS = (
    Station("WH", "Westhaven", depot=4, shunting=True, platforms=1, side="rear"),
    Station("DD", "Duindorp", dwell=1),
    Station("MB", "Middenburg", depot=6, shunting=True, dwell=2, platforms=1, side="rear"),
    Station("HV", "Heideveld", depot=4, dwell=1, platforms=1),
    Station("OB", "Oosterbrug", depot=4, shunting=True, platforms=1, side="front"),
)
SECTIONS = ((14, 9), (18, 11), (16, 10), (20, 12))  # km and minutes
BANDS = (
    Band(360, 420, 20, "ic4"),
    Band(420, 480, 20, "ic4+ic3"),
    Band(480, 520, 20, "ic4+ic3+ic3"),
    Band(520, 540, 20, "ic4+ic3"),
    Band(540, 780, 20, "ic4"),
)
BUSY = ((380, 0.7), (440, 1.2), (500, 2.2), (560, 1.3), (620, 0.9), (780, 0.7))
SETTINGS = {
    "name": "An intercity line (synthetic)",
    "headway": 3,
    "turn": 6,
    "shunt": 8,
    "units": {"ic3": {"capacity": 300, "cost_per_km": 3}, "ic4": {"capacity": 400, "cost_per_km": 4}},
    "compositions": ["ic3", "ic4", "ic3+ic3", "ic3+ic4", "ic4+ic3", "ic4+ic3+ic3"],
}

_STRETCH = {"from": "Middenburg", "to": "Heideveld"}
SCENARIOS: dict[str, dict[str, Any]] = {
    "closure": {
        "recover_by": "12:00",
        "blockage": [_STRETCH | {"start": "06:50", "end": "08:15"}],
        "borrow_limit": [{"most": 1, "unit": "ic3", "station": "Westhaven"}],
    },
    "all-day": {"blockage": [_STRETCH | {"tracks_left": 1}]},
}


@cache
def railway() -> Railway:
    stations = {station.id: station for station in STATIONS}
    sections: dict[tuple[str, str], Section] = {}
    for ends, (km, run) in zip(pairwise(stations), SECTIONS):
        sections |= both_ways(*ends, km, run)
    trains = trains_of(Network(1, stations, sections), Line("IC", tuple(stations), BANDS, (0, 4)), count(1))
    bare = Railway(
        Settings.model_validate(SETTINGS),
        FrozenDict(stations),
        FrozenDict(sections),
        FrozenDict({train.id: train for train in trains}),
        stock=tuple(Stock(end, unit, 4) for end in ("WH", "OB") for unit in ("ic3", "ic4")),
        limits=(Limit("departures", "MB", 450, 510, 7), Limit("trains", "HV", 360, 840, 1, "OB")),
    )
    stocked = with_room(with_circulation(bare, (Stock("MB", "ic3", 2),)))
    return with_journeys(stocked, {"WH": 3, "DD": 1, "MB": 4, "HV": 1, "OB": 3}, BUSY, 32_000, 20)
