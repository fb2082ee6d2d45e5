"""The columns of every table of a railway and a plan, with their defaults."""

from instances.files.cells import AMOUNT, COMPOSITION, COMPOSITIONS, COUNT, FLAG, NUMBER, TEXT, TIME, Cell
from instances.files.tables import Column
from instances.railway import DRIVE, RIDE, TAXI


def _one_of(*words: str) -> Cell:
    def parse(text: str) -> str:
        if text.casefold() not in words:
            raise ValueError(f"{text!r} is none of {', '.join(words)}")
        return text.casefold()

    return Cell(parse, str)


# Plain text, in a cell of its own that `naming_stations` can find and make stricter.
STATION = Cell(*TEXT)

_PERIOD = (Column("start", TIME), Column("end", TIME), Column("passengers", AMOUNT))
_ENDS = (Column("from", STATION), Column("to", STATION))
_TRAIN = (
    Column("train", TEXT),
    Column("line", TEXT, ""),
    Column("composition", COMPOSITION, ""),
    Column("empty", FLAG, False),
)
_CALL = (
    Column("train", TEXT),
    Column("station", STATION),
    Column("arrival", TIME, None),
    Column("departure", TIME, None),
    Column("stop", FLAG, True),
)

STATIONS = (
    Column("station", TEXT),
    Column("name", TEXT, ""),
    Column("depot", COUNT, 0),
    Column("shunting", FLAG, False),
    Column("tracks", COUNT, 1),
    Column("dwell", AMOUNT, 0.0),
    Column("lat", NUMBER, None),
    Column("lon", NUMBER, None),
    Column("platforms", COUNT, None),
    Column("side", _one_of("both", "front", "rear"), "both"),
    Column("layout", _one_of("directional", "shared"), ""),
    Column("crossover", FLAG, None),
)
SECTIONS = (*_ENDS, Column("km", AMOUNT), Column("run", AMOUNT), Column("single", TEXT, ""))
TRAINS = (
    *_TRAIN,
    Column("on_board", AMOUNT, 0.0),
    Column("free_seats", COUNT, 0),
    Column("number", TEXT, ""),
)
TIMETABLE = (
    *_CALL,
    Column("boarding", AMOUNT, 0.0),
    Column("min_run", AMOUNT, None),
    Column("min_dwell", AMOUNT, None),
    Column("weight", AMOUNT, 1.0),
)
# Columns that are written only where some row uses them.
RARE = ("number", "layout", "crossover", "min_run", "min_dwell", "weight", "departure", "arrival")
STOCK = (Column("station", STATION), Column("composition", COMPOSITION), Column("count", COUNT))
SHUNTS = (
    Column("station", STATION),
    Column("time", TIME),
    Column("before", COMPOSITIONS),
    Column("after", COMPOSITIONS),
)
LOADS = (*_ENDS, *_PERIOD)
DEMAND = (Column("origin", STATION), Column("destination", STATION), *_PERIOD)
LINKS = (*_ENDS, Column("minutes", AMOUNT), Column("every", AMOUNT, 0.0), Column("mode", TEXT, ""))
LIMITS = (
    Column("limit", _one_of("arrivals", "departures", "trains")),
    Column("station", STATION),
    *_PERIOD[:2],
    Column("most", COUNT),
    Column("to", STATION, ""),
)

CREW = (
    Column("shift", TEXT),
    Column("train", TEXT, ""),
    *_ENDS,
    Column("role", _one_of(DRIVE, RIDE, TAXI), DRIVE),
    Column("departure", TIME, None),
    Column("arrival", TIME, None),
)

RAILWAY = {
    "stations": STATIONS,
    "sections": SECTIONS,
    "trains": TRAINS,
    "timetable": TIMETABLE,
    "stock": STOCK,
    "shunts": SHUNTS,
    "loads": LOADS,
    "demand": DEMAND,
    "links": LINKS,
    "limits": LIMITS,
    "roads": (*_ENDS, Column("minutes", AMOUNT)),
    "shifts": (Column("shift", TEXT), Column("base", STATION), *_PERIOD[:2]),
    "crew": CREW,
}

PLAN = {
    "trains": (*_TRAIN, Column("planned", TEXT, "")),
    "timetable": (*_CALL, Column("track", COUNT, 0)),
    "shunts": SHUNTS,
    "borrowed": STOCK,
    "reassigned": (Column("train", TEXT), Column("destination", STATION), Column("passengers", COUNT)),
    "buses": (Column("bus", TEXT), *_CALL[1:4]),
    "crew": CREW,
}
