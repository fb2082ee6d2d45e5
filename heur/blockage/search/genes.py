"""A plan as the search stores it: the trips that are changed, with their values and times."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from graphs.arrays import Records, records, scratch
from graphs.blockage.casts import wide
from graphs.blockage.passages import TIMES, new_times
from graphs.blockage.problem.day import call_number, leg_named, legs_within, names_of, steps
from graphs.blockage.problem.past import endings_of, set_backs_of_runs, timing_of
from graphs.blockage.stock.allowed import Index
from graphs.blockage.stock.flow import Flow, assign, save
from graphs.blockage.stock.network import BORROW, EMPTY, LEG, SHUNT, Network
from graphs.blockage.stock.routes import stations_of
from graphs.blockage.stock.runs import differs, rival_of, set_idle
from graphs.jit import inline, lean
from instances.blockage.scenario import BlockageScenario
from instances.railway import Shunt, Stock
from instances.recovery import AddedRun, Recovery, Timing, calls_of

GENE = np.dtype(
    [
        ("trip", np.int32),
        ("value", np.int32),
        ("route", np.int32),
        ("departure", np.int16),
        ("arrival", np.int16),
        # 1 if its times are only the earliest that are wanted, and must be found anew.
        ("is_stuck", np.int32),
        ("times", np.int32),  # where they begin
    ]
)


class Genes(NamedTuple):
    trips: Records  # GENE; by trip, but in a buffer
    times: Records  # TIMES


def new_buffer(network: Network) -> Genes:
    return Genes(scratch(len(network.trips), GENE), records(len(network.times), TIMES))


@lean
def write_genes(network: Network, flow: Flow, buffer: Genes) -> int:
    """Write a flow's plan into a buffer. Returns the number of its trips."""
    end = 0
    for at in range(flow.tally[0].changed):
        index, gene = flow.changed[at], buffer.trips[at]
        trip, gene.trip, gene.value, gene.times = flow.trips[index], index, flow.value[index], end
        given = trip if gene.value else network.trips[index]
        gene.route, gene.departure, gene.arrival = given.route, given.departure, given.arrival
        gene.is_stuck = given.is_stuck
        for own in range(network.routes[trip.route].count if gene.value else 0):
            buffer.times[end], end = flow.times[trip.times + own], end + 1
    return flow.tally[0].changed


@inline
def gene_of(genes: Records, index: int) -> int:
    """The place of a trip among some sorted genes, or -1."""
    low, high = 0, len(genes)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if genes[middle].trip < index else (low, middle)
    return low if low < len(genes) and genes[low].trip == index else -1


@inline
def has_gene(network: Network, flow: Flow, gene: Records, times: Records) -> bool:
    """Whether a trip is as a gene has it."""
    index, is_run = wide(gene.trip), gene.value != 0 and flow.trips[gene.trip].kind < BORROW
    is_other = is_run and (
        gene.is_stuck or differs(network, flow, index, wide(gene.route), times[gene.times :])
    )
    return flow.value[index] == gene.value and not is_other


@lean
def set_gene(network: Network, flow: Flow, gene: Records, times: Records, deferred: bool) -> None:
    """Give an idle trip a gene's value and times."""
    index = wide(gene.trip)
    if gene.value and flow.trips[index].kind < BORROW:
        save(network, flow, index)
        set_idle(network, flow, index, wide(gene.route), times[gene.times :])
        flow.trips[index].is_stuck = gene.is_stuck != 0
    if rival_of(flow, index) < 0:
        assign(network, flow, index, wide(gene.value), deferred)


def genes_in(network: Network, buffer: Genes, count: int) -> Genes:
    """A copy of the plan in a buffer."""
    trips = buffer.trips.view(np.ndarray)[:count]
    end = (trips["times"] + network.routes["count"][trips["route"]] * (trips["value"] > 0)).max(initial=0)
    return Genes(trips[np.argsort(trips["trip"])].view(np.recarray), buffer.times[:end].copy())


def distance(first: Genes, second: Genes) -> int:
    """In how many trips two plans differ."""
    one, other = ({gene[:5] for gene in genes.trips.tolist()} for genes in (first, second))
    return len({gene[0] for gene in one ^ other})


def recovery_of(scenario: BlockageScenario, network: Network, index: Index, genes: Genes) -> Recovery:
    done, compositions = index.done, list(names_of(scenario.railway).compositions)
    legs, retimed, runs = dict(done.legs), dict(done.retimed), list(done.added_runs)
    stops = set(done.changed_stops)
    shunts, borrowed = (list(done.added_shunts), list(done.dropped_shunts)), _counted(done.borrowed)
    trips, routes, all_times = (
        table.view(np.ndarray) for table in (network.trips, network.routes, genes.times)
    )
    hops: dict[int, tuple[int, list[Records]]] = {}  # the last of each added run so far: its value, and times
    for number, value, route, *_, start in genes.trips.tolist():
        trip, count, own = trips[number], routes["count"][route], routes["own"][route]
        times, name = all_times[start : start + count], compositions[value] if trip["kind"] != SHUNT else ""
        if trip["kind"] == SHUNT:
            time = scenario.latest_now + int(trip["departure"]) * network.terms.step
            for made, form in zip(shunts, (value, trip["planned"])):
                made += [Shunt(index.depots[trip["origin"]], time, *index.forms[form])] if form else []
        elif trip["kind"] == BORROW:
            borrowed[index.depots[trip["origin"]], name] += 1
        elif trip["kind"] != LEG:
            joined = (
                at
                for at in (trip["before"], trip["also_before"])
                if _joins(network, hops.get(at), at, value, times)
            )
            hops[number] = value, [*hops.pop(next(joined, -1), (0, []))[1], times]
        elif not trip["planned"]:
            runs.append(_added_run(scenario, times[:own], name, not trip["carries"]))
        else:
            leg = leg_named(scenario, trip["source"])
            legs |= {leg: name} if value != trip["planned"] else {}
            due = network.passages.view(np.ndarray)[routes["first"][route] :][:own]
            changed = np.flatnonzero(times["changes_stop"][: own * (value > 0)]).tolist()
            stops |= {(leg.train, leg.first + at + 1) for at in changed}
            is_on_time = (
                value
                and (times["enters"][:own] == due["due_in"]).all()
                and (times["leaves"][:own] == due["due_out"]).all()
            )
            if value and not (is_on_time and own == leg.last - leg.first):
                retimed[leg] = timing_of(scenario, times[:own])
        if value and own < count:
            runs.append(
                _added_run(
                    scenario, times[own:], name, not network.passages[routes["first"][route] + own].carries
                )
            )
    for last, (value, parts) in hops.items():
        runs.append(
            _added_run(scenario, np.concatenate(parts), compositions[value], trips["kind"][last] == EMPTY)
        )
    stock = tuple(Stock(*place, number) for place, number in sorted(borrowed.items()))
    return Recovery(
        legs, tuple(runs), tuple(shunts[0]), tuple(shunts[1]), stock, retimed, (), frozenset(stops)
    )


def _joins(
    network: Network, run: tuple[int, list[Records]] | None, last: int, value: int, times: Records
) -> bool:
    """Whether an added run so far, whose `last` hop this is, runs through to a hop with a value and times."""
    dwell = network.routes[network.trips[last].route].dwell if run else 0
    return (
        run is not None and run[0] == value and bool(run[1][-1]["leaves"][-1] + dwell <= times["enters"][0])
    )


def _added_run(scenario: BlockageScenario, times: Records, composition: str, empty: bool) -> AddedRun:
    timing = timing_of(scenario, times)
    run = AddedRun(stations_of(scenario, times["section"]), timing[0][0], composition, bool(empty))
    return run if _timing(scenario, run) == timing else run._replace(timing=timing)


def _timing(scenario: BlockageScenario, run: AddedRun) -> Timing:
    calls = calls_of(scenario, run)
    return tuple((here.departure, there.arrival) for here, there in pairwise(calls))


def _counted(stock: Iterable[Stock]) -> Counter[tuple[str, str]]:
    return Counter(each[:2] for each in stock for _ in range(each.number))


def genes_of(scenario: BlockageScenario, network: Network, index: Index, recovery: Recovery) -> Genes:
    """The genes nearest to a recovery. What the network has no trip for is left as it is given."""
    trips, blank = network.trips, len(network.trips) - 1
    values = dict(_values(scenario, network, index, recovery))
    wanted = dict(_routes_and_times(scenario, network, index, recovery))
    stops = [call_number(scenario.railway, *stop) - 1 for stop in recovery.changed_stops]
    stopping = (
        index.trip_of[legs_within(scenario, name, at - 1, at).start] for name, at in recovery.changed_stops
    )
    rows, parts = [], [new_times(0)]
    for number in sorted({*values, *wanted, *map(int, stopping)} - {-1, blank}):
        trip = trips[number]
        value = trip.given if trip.fixed else values.get(number, trip.given)
        route, timing = wanted.get(number, (trip.route, ()))
        first, count = network.routes[route].first, network.routes[route]["count"]
        if trip.kind == LEG and network.passages[first + count - 1].is_over and trip.given:
            continue
        times = network.times[trip.times : trip.times + count].copy()
        if timing and len(timing) == count:
            passages = network.passages[first : first + count]
            last = network.surplus.shape[2] - network.terms.turn - 2
            enters, leaves = steps(scenario, timing).clip(max=last).T
            # Time that braking explains is no hold in the section.
            is_free = passages.has_left & ~passages.is_over & (leaves <= passages.soonest + passages.brake)
            leaves = np.where(is_free, passages.soonest, leaves)
            times = new_times(count, section=passages.section, enters=enters, leaves=leaves)
        if stops and trip.kind == LEG and len(times) == count:
            times.changes_stop = np.isin(network.routes[trip.route].first + np.arange(count), stops)
        rows.append(
            (number, value, route, trip.departure, trip.arrival, trip.kind < BORROW, sum(map(len, parts)))
        )
        parts.append(times)
    return Genes(np.array(rows, GENE).view(np.recarray), np.concatenate(parts, dtype=TIMES).view(np.recarray))


def _values(
    scenario: BlockageScenario, network: Network, index: Index, recovery: Recovery
) -> Iterator[tuple[int, int]]:
    trips, compositions = network.trips, names_of(scenario.railway).compositions
    for number in np.flatnonzero((trips.kind == LEG) & (trips.given != trips.planned)).tolist():
        yield number, trips.planned[number]
    for leg, name in recovery.legs.items():
        yield from (
            (number, compositions[name]) for number in index.trip_of[legs_within(scenario, *leg)].tolist()
        )
    for run in _runs_to_come(scenario, recovery):
        yield from ((number, compositions[run.composition]) for number in index.hop_trips(scenario, run))
    yield from ((index.shunt_trip(scenario, shunt), 0) for shunt in recovery.dropped_shunts)
    yield from ((index.shunt_trip(scenario, shunt), index.form(shunt)) for shunt in recovery.added_shunts)
    loans = {
        depot: np.flatnonzero((trips.kind == BORROW) & (trips.origin == at)).tolist()
        for at, depot in enumerate(index.depots)
    }
    for station, name in (_counted(recovery.borrowed) - _counted(index.done.borrowed)).elements():
        if loans.get(station):
            yield loans[station].pop(0), compositions[name]


def _runs_to_come(scenario: BlockageScenario, recovery: Recovery) -> list[AddedRun]:
    set_backs = [
        *(run for _, run in endings_of(scenario, recovery)),
        *set_backs_of_runs(scenario, recovery).values(),
    ]
    return [
        run for run in recovery.added_runs if run.departure >= scenario.latest_now and run not in set_backs
    ]


def _routes_and_times(
    scenario: BlockageScenario, network: Network, index: Index, recovery: Recovery
) -> Iterator[tuple[int, tuple[int, Timing]]]:
    trips, routes, set_backs = network.trips, network.routes, dict(endings_of(scenario, recovery))
    for number in np.flatnonzero(
        trips.is_off_plan & (trips.planned > 0)
    ).tolist():  # on time, unless retimed below
        due = network.passages[routes[route := trips.route[number]].first :][: routes[route].own]
        yield number, (route, timing_of(scenario, {"enters": due.due_in, "leaves": due.due_out}))
    for leg, timing in recovery.retimed.items():
        for number in legs_within(scenario, *leg):
            trip, back = trips[index.trip_of[number]], set_backs.get(number)
            own, timing = timing[: routes[trip.route].own], timing[routes[trip.route].own :]
            found, whole = trip.route, own + (_timing(scenario, back) if back else ())
            for route in range(trip.first_ending, trip.end_ending if back else 0):
                carries = network.passages[routes[route].first + routes[route].own].carries
                if routes[route].own == len(own) and (
                    found == trip.route or (back and carries != back.empty)
                ):
                    found = route
            yield (
                int(index.trip_of[number]),
                (found, whole if routes[found].own < routes[found]["count"] else own),
            )
    for number, run in enumerate(index.day.added, len(index.trip_of) - len(index.day.added)):
        alike = (one for one in recovery.added_runs if one[:4] == run[:4])
        for one in alike:
            yield int(index.trip_of[number]), (trips[index.trip_of[number]].route, _timing(scenario, one))
    for run in (run for run in _runs_to_come(scenario, recovery) if run.timing):
        timing = run.timing
        for number in index.hop_trips(scenario, run):
            own, timing = timing[: routes[trips[number].route].own], timing[routes[trips[number].route].own :]
            yield number, (trips[number].route, own)
