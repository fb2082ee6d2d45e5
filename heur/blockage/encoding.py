"""Between the values of a network's trips and the decisions that they stand for."""

from collections import Counter

import numpy as np

from graphs.arrays import Shorts
from graphs.blockage.build import IndexMap
from graphs.blockage.network import Network
from graphs.blockage.problem.day import leg_named, leg_number, names_of
from graphs.blockage.problem.hops import hops_of
from graphs.blockage.problem.trips import BORROW, LEG, SHUNT
from instances.blockage.recovery import CANCELLED, AddedRun, Recovery
from instances.railway import Shunt, Stock


def _counted(stock: tuple[Stock, ...]) -> Counter[tuple[str, str]]:
    return Counter(each[:2] for each in stock for _ in range(each.number))


def recovery_of(network: Network, index_map: IndexMap, values: Shorts) -> Recovery:
    candidates, done, trips = index_map.problem.candidates, index_map.problem.given.done, network.trips
    scenario, source = candidates.scenario, candidates.trips.source[index_map.trips]
    compositions = list(names_of(scenario.railway).compositions)
    before, after = (trips.before, trips.also_before), (trips.after, trips.also_after)
    legs, retimed, runs = dict(done.legs), dict(done.retimed), list(done.added_runs)
    shunts = (list(done.added_shunts), list(done.dropped_shunts))
    borrowed, running = _counted(done.borrowed), set(trips.leg[values > 0].tolist())
    changed = np.flatnonzero(values != trips.planned)
    for index, trip in zip(changed.tolist(), trips.view(np.ndarray)[changed]):
        value, time = int(values[index]), scenario.latest_now + int(trip["departure"]) * network.terms.step
        if trip["kind"] == LEG:
            leg = leg_named(scenario, source[index])
            if value != trip["usual"] and (value or index not in running):
                legs[leg] = compositions[value]
            if not trip["planned"]:
                retimed[leg], set_back = candidates.timing(index_map.trips[index], compositions[value])
                runs += set_back
        elif trip["kind"] == SHUNT:
            for made, form in zip(shunts, (value, trip["planned"])):
                made += (
                    [Shunt(index_map.depots[trip["origin"]], time, *candidates.forms[form])] if form else []
                )
        elif trip["kind"] == BORROW:
            borrowed[index_map.depots[trip["origin"]], compositions[value]] += 1
        elif all(values[other[index]] != value for other in before):
            hop = candidates.hops[source[index]]
            stations = hop.stations
            while onward := [other[index] for other in after if values[other[index]] == value]:
                index = onward[0]
                stations += candidates.hops[source[index]].stations[1:]
            runs.append(AddedRun(stations, time, compositions[value], hop.empty))
    stock = tuple(Stock(*place, number) for place, number in sorted(borrowed.items()))
    return Recovery(legs, tuple(runs), tuple(shunts[0]), tuple(shunts[1]), stock, retimed)


def values_of(network: Network, index_map: IndexMap, recovery: Recovery) -> Shorts:
    """The values nearest to a recovery: what the network has no trip for is left as planned."""
    candidates, number, trips = index_map.problem.candidates, index_map.numbers, network.trips
    scenario, values = candidates.scenario, trips.planned.copy()
    compositions = names_of(scenario.railway).compositions
    for leg, composition in recovery.legs.items():
        values[number[leg_number(scenario, leg)]] = compositions[composition]
    for leg, timing in recovery.retimed.items():
        planned = number[leg_number(scenario, leg)]
        name, ends_early = list(compositions)[values[planned]], len(timing) < leg.last - leg.first
        nearest = [
            (
                distance,
                ends_early and not set(candidates.timing(trip, name)[1]) <= set(recovery.added_runs),
                trip,
            )
            for distance, trip in candidates.distances(leg, timing)
            if name != CANCELLED and np.isfinite(network.price[number[trip], values[planned]])
        ]
        if nearest:
            value, values[planned] = values[planned], 0
            values[number[min(nearest)[2]]] = value
    for run in (run for run in recovery.added_runs if run.departure >= scenario.latest_now):
        for hop, departure in hops_of(scenario, candidates.hops, run):
            if (trip := candidates.hop_trip(hop, departure)) is not None:
                values[number[trip]] = compositions[run.composition]
    for shunt in recovery.dropped_shunts + recovery.added_shunts:
        is_added = shunt in recovery.added_shunts and shunt[2:] in candidates.forms
        values[number[candidates.shunt_trips(shunt)]] = candidates.forms.index(shunt[2:]) if is_added else 0
    depots = {depot: at for at, depot in enumerate(index_map.depots)}
    to_borrow = _counted(recovery.borrowed) - _counted(index_map.problem.given.done.borrowed)
    for (station, composition), count in to_borrow.items():
        free = (trips.kind == BORROW) & (trips.origin == depots.get(station, -1)) & (values == 0)
        values[np.flatnonzero(free)[:count]] = compositions[composition]
    return np.where(trips.fixed, trips.planned, values)
