"""A synthetic day on lines C3, C4 and C5 of Cercanías Madrid, with the disruption of Cadarso and Marín.

The stations are real, and distances and running times are near the real ones. Frequencies, unit capacities
and the number of journeys are those of Cadarso, Maróti and Marín (2015). The rest is made up.
"""

from functools import cache
from itertools import count, pairwise
from typing import Any

from instances.frozen import FrozenDict
from instances.railway import Link, Railway, Section, Station, Stock
from instances.settings import Settings
from instances.synthetic.circulation import with_circulation, with_room
from instances.synthetic.journeys import with_journeys
from instances.synthetic.timetables import Band, Line, Network, both_ways, trains_of

# Each station: id, name, km and minutes from the one before, and how busy it is.
CORRIDORS: dict[str, tuple[tuple[str, str, float, int, float], ...]] = {
    "C5": (
        ("MO", "Móstoles-El Soto", 0, 0, 3),
        ("MS", "Móstoles", 2, 3, 5),
        ("RE", "Las Retamas", 2.5, 3, 2),
        ("AC", "Alcorcón", 1.5, 2, 4),
        ("SJ", "San José de Valderas", 1.5, 2, 3),
        ("CV", "Cuatro Vientos", 3.5, 3, 2),
        ("AG", "Las Águilas", 1, 2, 2),
        ("FA", "Fanjul", 1, 2, 2),
        ("AL", "Aluche", 1, 2, 3),
        ("LA", "Laguna", 2, 3, 3),
        ("EM", "Embajadores", 4, 5, 5),
        ("AT", "Atocha", 1, 2, 12),
        ("MA", "Méndez Álvaro", 1.5, 3, 4),
        ("DO", "Doce de Octubre", 3, 3, 2),
        ("OR", "Orcasitas", 1.5, 2, 2),
        ("PU", "Puente Alcocer", 2, 2, 2),
        ("VA", "Villaverde Alto", 1.5, 3, 4),
        ("ZA", "Zarzaquemada", 3.5, 3, 4),
        ("LE", "Leganés", 2.5, 3, 5),
        ("PP", "Parque Polvoranca", 2.5, 2, 1),
        ("SE", "La Serna", 2, 3, 3),
        ("FU", "Fuenlabrada", 2, 2, 6),
        ("HU", "Humanes", 4.5, 3, 1),
    ),
    "C3": (
        ("AR", "Aranjuez", 0, 0, 4),
        ("CI", "Ciempozuelos", 15, 10, 2),
        ("VM", "Valdemoro", 7, 5, 4),
        ("PI", "Pinto", 7, 5, 4),
        ("GI", "Getafe Industrial", 7.5, 5, 1),
        ("EC", "El Casar", 1.5, 2, 2),
        ("SI", "San Cristóbal Industrial", 2, 3, 1),
        ("SC", "San Cristóbal de los Ángeles", 2, 3, 1),
        ("VB", "Villaverde Bajo", 1.5, 2, 3),
        ("AT", "Atocha", 6.5, 8, 12),
    ),
    "C4": (
        ("PA", "Parla", 0, 0, 7),
        ("G3", "Getafe Sector 3", 6.5, 6, 1),
        ("GC", "Getafe Centro", 2.5, 3, 4),
        ("LM", "Las Margaritas", 1.5, 2, 3),
        ("VA", "Villaverde Alto", 2.5, 3, 4),
        ("VB", "Villaverde Bajo", 3, 4, 3),
        ("AT", "Atocha", 6.5, 8, 12),
        ("SO", "Sol", 2, 3, 8),
        ("NM", "Nuevos Ministerios", 4, 5, 9),
        ("CH", "Chamartín", 3, 5, 5),
        ("FC", "Fuencarral", 3.5, 4, 1),
        ("CB", "Cantoblanco", 5.5, 5, 3),
    ),
    "C41": (
        ("CB", "Cantoblanco", 0, 0, 3),
        ("UP", "Universidad Pontificia de Comillas", 2, 3, 1),
        ("VF", "Valdelasfuentes", 3, 3, 2),
        ("AS", "Alcobendas-San Sebastián de los Reyes", 2, 2, 4),
    ),
    "C42": (
        ("CB", "Cantoblanco", 0, 0, 3),
        ("GO", "El Goloso", 2, 3, 1),
        ("TC", "Tres Cantos", 5, 4, 4),
        ("CO", "Colmenar Viejo", 8, 7, 3),
    ),
}
SHUNTING = ("MO", "AT", "FU", "HU", "AR", "PA", "CH", "AS", "CO")
TURN_BACK = (*SHUNTING, "AL", "OR", "VA", "VB", "GC")
METRO = (("VA", "EM", 23), ("EM", "SO", 3))
BANDS = (345, 405, 540, 1060, 1130, 1380)  # off the peak and in it, by turns
BUSY = (
    (375, 0.5),
    (435, 1.6),
    (495, 3.2),
    (555, 1.5),
    (600, 0.9),
    (1065, 1),
    (1125, 2),
    (1185, 1),
    (1365, 0.2),
)
JOURNEYS = 530_000

_SINGLE_TRACK = {
    "recover_by": "14:00",
    "keep_lines": ["C3", "C41", "C42"],
    "blockage": [
        {"from": "Villaverde Alto", "to": "Orcasitas", "start": "08:00", "end": "10:00", "tracks_left": 1}
    ],
}
_CLOSURE = {
    "recover_by": "15:00",
    "blockage": [{"from": "Atocha", "to": "Chamartín", "start": "11:00", "end": "12:00"}],
}
_HOLDING = {"max_delay": 10, "costs": {"order": 25, "lost_time": 0.1, "denied": 0}}
SCENARIOS: dict[str, dict[str, Any]] = {
    "single-track": _SINGLE_TRACK,
    "closure": _CLOSURE,
    "holding": _SINGLE_TRACK | _HOLDING,
    "buses": _CLOSURE | _HOLDING | {"buses": [{"count": 20, "ready": "11:10"}]},
    "mixed": {
        "max_delay": 10,
        "costs": {"order": 25},
        "blockage": [
            {"from": "Atocha", "to": "Chamartín", "start": "11:00", "end": "11:45", "one_way": True}
        ],
        "closed_station": [{"station": "Orcasitas", "start": "11:15", "end": "12:15"}],
        "slow": [
            {"from": "Villaverde Alto", "to": "Leganés", "start": "11:00", "end": "12:30", "minutes": 4}
        ],
    },
    "failed-train": {
        "now": "10:06",
        "max_delay": 60,
        "notice": 5,
        "failed_train": [{"train": "C5-109", "ends": [["10:20", 0.3], ["10:35", 0.4], ["11:20", 0.3]]}],
        "costs": {"order": 25, "lost_time": 0.1, "denied": 0},
    },
}


@cache
def railway() -> Railway:
    stations: dict[str, Station] = {}
    sections: dict[tuple[str, str], Section] = {}
    for corridor in CORRIDORS.values():
        stations |= {
            at: Station(at, name, 6 * (at in TURN_BACK), at in SHUNTING) for at, name, *_ in corridor
        }
        for (here, *_), (there, _, km, run, _) in pairwise(corridor):
            sections |= both_ways(here, there, km, run)
    way = {name: tuple(station[0] for station in corridor) for name, corridor in CORRIDORS.items()}
    lines = (
        Line("C5", way["C5"], _bands((10, "c5+c5"), (3, "c5"))),
        Line("C3", way["C3"], _bands((16, "large"), (6, "large"))),
        Line("C41", way["C4"] + way["C41"][1:], _bands((16, "small"), (6, "small")), (1, 0)),
        Line("C42", way["C4"] + way["C42"][1:], _bands((16, "large"), (6, "small")), (4, 3)),
    )
    network, numbers = Network(1, stations, sections), count(1)
    trains = {train.id: train for line in lines for train in trains_of(network, line, numbers)}
    links = tuple(Link(*ends, minutes, 3, "Metro") for a, b, minutes in METRO for ends in ((a, b), (b, a)))
    bare = Railway(_settings(), FrozenDict(stations), FrozenDict(sections), FrozenDict(trains), links=links)
    spares = (Stock("AT", "c5", 2), Stock("AT", "small", 1), Stock("CH", "large", 1))
    sizes = {station[0]: station[4] for corridor in CORRIDORS.values() for station in corridor}
    return with_journeys(with_room(with_circulation(bare, spares)), sizes, BUSY, JOURNEYS, 15)


def _bands(off_peak: tuple[int, str], peak: tuple[int, str]) -> tuple[Band, ...]:
    return tuple(
        Band(*times, *(peak if index % 2 else off_peak)) for index, times in enumerate(pairwise(BANDS))
    )


def _settings() -> Settings:
    others = {"max_coupled": 2, "lines": ["C3", "C41", "C42"]}
    units = {
        "c5": {"capacity": 588, "max_coupled": 2, "lines": ["C5"]},
        "small": {"capacity": 588, **others},
        "large": {"capacity": 757, "cost_per_km": 5, **others},
    }
    return Settings.model_validate({"name": "Madrid, lines C3, C4 and C5 (synthetic)", "units": units})
