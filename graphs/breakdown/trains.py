"""From a schedule to trains with names and minutes, and back."""

from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from graphs.arrays import Flags, Ints
from graphs.breakdown.arrays import NONE, Schedule
from graphs.breakdown.model import Model
from instances.railway import Call, Train


def trains_of(model: Model, schedule: Schedule) -> dict[str, Train]:
    """The model's trains as the schedule runs them. One that is unchanged is the planned train itself."""
    traffic, step = model.traffic, model.scenario.railway.settings.step
    runs = len(traffic.train)
    extra = schedule.serves & ~traffic.stops & (traffic.platform != NONE)
    moved = (schedule.time != traffic.planned)[: 2 * runs].reshape(runs, 2).any(axis=1)
    trains = {train.id: train for train in model.trains}
    for number in np.unique(traffic.train[moved | (extra == 1)]).tolist():
        train, start = model.trains[number], model.start[number]
        first, stop = traffic.first[number : number + 2]
        times = (schedule.time[2 * first : 2 * stop] * step).tolist()
        last = train.calls[-1]
        ends = train.id == model.scenario.broken.id and not model.scenario.failure.resumes
        times = [train.calls[start].arrival, *times, times[-1] + (not ends) * (last.departure - last.arrival)]
        added = [False, *extra[first : stop - 1].tolist(), ends]
        calls = [
            Call(call.station, arrival, departure, bool(call.stop or stops), call.boarding)
            for call, arrival, departure, stops in zip(train.calls[start:], times[::2], times[1::2], added)
        ]
        trains[train.id] = train._replace(calls=(*train.calls[:start], *calls))
    return trains


def read_times(model: Model, trains: Iterable[Train]) -> tuple[Ints, Flags, Flags]:
    """The time of each event, whether each call is a stop, and which model trains were found.

    A train that is missing, or takes another route, keeps its planned times.
    """
    traffic, step = model.traffic, model.scenario.railway.settings.step
    time, stops = traffic.planned[: 2 * len(traffic.train)].copy(), traffic.stops == 1
    found = np.zeros(len(model.trains), bool)
    given = {train.planned: train for train in trains}
    for number, planned in enumerate(model.trains):
        calls = given[planned.id].calls if planned.id in given else ()
        if calls is not planned.calls:
            if [call.station for call in calls] != [call.station for call in planned.calls]:
                continue
            first, stop = traffic.first[number : number + 2]
            ahead = calls[model.start[number] :]
            minutes = [at for here, there in pairwise(ahead) for at in (here.departure, there.arrival)]
            time[2 * first : 2 * stop] = np.rint(np.array(minutes) / step)
            stops[first : stop - 1] = [call.stop for call in ahead[1:-1]]
        found[number] = True
    return time, stops, found


def serving(model: Model, time: Ints, stops: Flags) -> Ints:
    """The calls that serve, by design or by luck, under these times and stops."""
    traffic, events = model.traffic, 2 * len(model.traffic.train)
    dwell = np.roll(time[:events:2], -1) - time[1:events:2]
    return traffic.always | (traffic.optional & stops & (dwell >= traffic.least_dwell[:, 1]))
