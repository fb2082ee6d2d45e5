"""The key `one_more` of a sweep: a spare unit, a crossover or a standby driver at a station."""

from collections import Counter
from dataclasses import replace
from typing import Any

from instances.errors import did_you_mean
from instances.frozen import FrozenDict
from instances.railway import Railway, Stock

KEY, NOTHING = "one_more", "nothing"


def with_one_more(railway: Railway, keys: dict[str, Any], value: object) -> dict[str, Any]:
    """A scenario's keys, with its `railway`. Raises ValueError with the cause."""
    what, _, place = (part.strip() for part in str(value).partition("@"))
    if what.casefold() == NOTHING and not place:
        return keys
    if not place:
        raise ValueError(f"write {NOTHING}, or unit, crossover or driver and then @STATION; not {value!r}")
    station = railway.stations[railway.find_station(place)]
    if what.casefold() == "driver":
        return keys | {"standby": [*keys.get("standby", ()), {"base": station.id}]}
    if what.casefold() == "crossover":
        station = station._replace(crossover=True)
    else:
        name = _usual_unit(railway, station.id) if what.casefold() == "unit" else what
        if name not in railway.compositions:
            hint = did_you_mean(what, [*railway.compositions, "unit", "crossover", "driver"])
            raise ValueError(f"there is no composition {what!r}{hint}")
        if not station.depot:
            raise ValueError(f"{railway.name(station.id)} is no turn-back station, so no unit can wait there")
        station = station._replace(depot=station.depot + len(railway.compositions[name].units))
        railway = replace(railway, stock=(*railway.stock, Stock(station.id, name, 1)))
    return keys | {
        "railway": replace(railway, stations=FrozenDict({**railway.stations, station.id: station}))
    }


def _usual_unit(railway: Railway, station: str) -> str:
    """The composition of most trains that call there."""
    trains = (train for train in railway.trains.values() if any(c.station == station for c in train.calls))
    return next((name for name, _ in Counter(train.composition for train in trains).most_common()), "")
