"""A line A, B, C with a train each way every half hour, and four drivers who shuttle on it."""

import heur
from instances.clock import format_time

RULES = {"name": "line", "units": {"u": {}}, "turn": 5}


def tables():
    trains, timetable, crew = [], [], []
    for number, start in enumerate(range(480, 720, 30)):
        for name, way in ((f"n{number}", "ABC"), (f"s{number}", "CBA")):
            trains.append({"train": name, "line": "L", "composition": "u"})
            for at, station in enumerate(way):
                timetable.append(
                    {"train": name, "station": station, "departure": format_time(start + 10 * at)}
                )
            shift = 1 + (number + (way == "CBA")) % 2 + 2 * (number >= 4)
            crew.append({"shift": shift, "train": name, "from": way[0], "to": way[-1]})
    periods = [("07:50", "10:30"), ("09:50", "12:30")]
    shifts = [
        {"shift": 2 * half + at + 1, "base": base, "start": start, "end": end}
        for half, (start, end) in enumerate(periods)
        for at, base in enumerate("AC")
    ]
    return {
        "stations": [{"station": station, "depot": 4, "tracks": 2} for station in "ABC"],
        "sections": [{"from": a, "to": b, "km": 8, "run": 10} for a, b in ("AB", "BA", "BC", "CB")],
        "roads": [{"from": a, "to": b, "minutes": 12} for a, b in ("AB", "BC")],
        "stock": [{"station": station, "composition": "u", "count": 1} for station in "AC"],
        "trains": trains,
        "timetable": timetable,
        "shifts": shifts,
        "crew": crew,
    }


def railway(crew_rules=None, **changed):
    return heur.make_railway(RULES | {"crew": crew_rules or {}}, **tables() | changed)


def scenario(**keys):
    return heur.make_scenario(railway(), **keys)


def work(plan, shift):
    return [
        f"{row.role} {row.train} {row.origin}{row.destination}" for row in plan.crew if row.shift == shift
    ]
