"""The shuttle with passengers, and a bus from Aston to Dale if it is wanted."""

from tests.evaluators.blockage import shuttle


def group(ends, start, end, passengers):
    return {"origin": ends[0], "destination": ends[1], "start": start, "end": end, "passengers": passengers}


def bus(minutes, every=0, ends="AD"):
    return [{"from": ends[0], "to": ends[1], "minutes": minutes, "every": every, "mode": "Bus"}]


def scenario(*demand, links=None, **keys):
    return shuttle.scenario(shuttle.railway(demand=list(demand), links=links, loads=None), **keys)
