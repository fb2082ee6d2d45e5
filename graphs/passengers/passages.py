"""Passenger trains as passages: a record for each train on each section of its way."""

from collections.abc import Collection, Sequence

import numpy as np

from graphs.arrays import Records, floats, ints, records
from graphs.passengers.rides import NONE
from instances.frozen import remembered
from instances.railway import Railway, Train

PASSAGE = np.dtype(
    [
        ("section", np.int32),
        ("departure", np.int32),  # steps after midnight
        ("arrival", np.int32),
        ("onward", np.int32),  # the same train's next passage; NONE after its last
        ("planned", np.int32),  # among changes, a train's first passage on the planned day; or NONE
        ("place", np.int32),  # in a service, among those on its section in order of departure
        ("seats", np.float32),
        ("boards", np.bool_),  # it stops where it enters
        ("alights", np.bool_),  # it stops where it leaves
        ("is_bus", np.bool_),
        ("is_withdrawn", np.bool_),  # it is planned, and does not run so today
    ],
    align=True,
)


def passenger_trains(railway: Railway) -> list[Train]:
    return [train for train in railway.trains.values() if not train.empty]


@remembered
def planned_passages(railway: Railway) -> Records:
    return passages_of(railway, passenger_trains(railway))


def passages_of(railway: Railway, trains: Sequence[Train], closed: Collection[str] = ()) -> Records:
    """Train after train. First and last calls are stops whatever they say, except at `closed` stations."""
    stations = {name: number for number, name in enumerate(railway.stations)}
    section_of = np.zeros((len(stations), len(stations)), np.int32)
    for number, (origin, destination) in enumerate(railway.sections):
        section_of[stations[origin], stations[destination]] = number
    calls, lengths = [call for train in trains for call in train.calls], lengths_of(trains)
    station = ints([stations[call.station] for call in calls])
    stop = np.array([call.stop for call in calls], bool)
    here = np.delete(np.arange(len(calls)), np.cumsum(lengths + 1) - 1)
    is_last = np.zeros(len(here), bool)
    is_last[np.cumsum(lengths) - 1] = True
    is_open = ~np.isin(station, [stations[name] for name in closed])
    formed, step = railway.compositions, railway.settings.step
    seats = [formed[t.composition].capacity if t.composition in formed else np.inf for t in trains]
    passages = records(len(here), PASSAGE)
    passages.section = section_of[station[here], station[here + 1]]
    passages.departure = (floats([call.departure for call in calls])[here] / step).round().clip(0)
    passages.arrival = (floats([call.arrival for call in calls])[here + 1] / step).round().clip(0)
    passages.onward, passages.planned = np.where(is_last, NONE, np.arange(len(here)) + 1), NONE
    passages.seats = np.repeat(floats(seats), lengths)
    passages.boards = stop[here] | (np.roll(is_last, 1) & is_open[here])
    passages.alights = stop[here + 1] | (is_last & is_open[here + 1])
    return passages


def lengths_of(trains: Sequence[Train]) -> np.ndarray:
    """How many passages each train has."""
    return ints([len(train.calls) - 1 for train in trains])
