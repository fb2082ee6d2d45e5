"""The shuttle with passengers, and a bus from Aston to Dale if it is wanted."""

from instances.clock import format_time
from tests.evaluators.blockage import shuttle


def group(ends, start, end, passengers):
    return {"origin": ends[0], "destination": ends[1], "start": start, "end": end, "passengers": passengers}


def bus(minutes, every=0, ends="AD"):
    return [{"from": ends[0], "to": ends[1], "minutes": minutes, "every": every, "mode": "Bus"}]


def every(minutes, count):
    """The tables for so many trains from Aston to Dale, from 08:00 on, in place of the shuttle's."""
    times = [
        (str(n + 1), s, format_time(480 + n * minutes + 4 * at))
        for n in range(count)
        for at, s in enumerate("ABCD")
    ]
    return {
        "tables": {
            "timetable": [{"train": n, "station": s, "arrival": t, "departure": t} for n, s, t in times],
            "trains": [{"train": str(n + 1), "line": "L", "composition": "a"} for n in range(count)],
            "stock": [{"station": "A", "composition": "a", "count": count}],
        }
    }


def scenario(*demand, links=None, tables=None, **keys):
    return shuttle.scenario(
        shuttle.railway(demand=list(demand), links=links, loads=None, **tables or {}), **keys
    )
