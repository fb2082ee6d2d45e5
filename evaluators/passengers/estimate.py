"""Building the fluid model of a scenario, and estimating the lost minutes of whole plans with it."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from evaluators.passengers.market import Market, market_of, stretch_of
from graphs.arrays import Floats, Ints, Longs, floats, ints, records, spans
from graphs.jit.rows import as_rows, rows
from graphs.passengers.buses import bus_passages
from graphs.passengers.fluid import kernel
from graphs.passengers.fluid.model import (
    GROUP,
    NONE,
    PASSAGE,
    PLATFORM,
    TALLY,
    Model,
    Routing,
    Runs,
    Usual,
    Work,
)
from graphs.passengers.fluid.routing import Area, routing_of
from graphs.passengers.service import NEVER, Passages, passages_of
from graphs.passengers.travellers import Travellers
from instances.blockage.recovery import Recovery, plan_of
from instances.blockage.scenario import BlockageScenario
from instances.frozen import remembered
from instances.plan import Bus, Plan

WARM_UP, RUN_OUT = 90, 150  # minutes modelled before `now`, and after `recover_by`
MOST_CHANGED = 30_000  # passages of the runs that a plan changes
NO_CHANGES = (ints([]), floats([]), ints([]))


class _Basis(NamedTuple):
    """All of a model that does not depend on its runs."""

    routing: Routing
    usual: Usual
    planned: Runs  # a run for each planned train
    clock: tuple[float, int, int, int, float, float]  # the fields of `Model` from `step` on


def fluid_model(scenario: BlockageScenario, runs: Runs, buses: Sequence[Bus] = ()) -> Model:
    """The model for `kernel.lost_minutes`, in which `buses` always run. The railway must have demand."""
    basis = _basis(scenario)
    types = (ints, ints, ints, ints, _flags, _flags, floats, ints)
    runs = Runs._make(typed(values) for typed, values in zip(types, runs))
    first_bus = len(runs.seats)
    if (passages := bus_passages(scenario, buses)) is not None:
        runs = joined(runs, runs_of(scenario, passages))
    return _model(runs, first_bus, basis)


def usual_loads(scenario: BlockageScenario) -> tuple[Longs, Longs, Floats, Floats]:
    """The planned departures by section and time: section, step from `latest_now`, and passengers on board.

    Last, for each section, the share of those on it whose waiting its trains decide.
    """
    routing, usual, _, clock = _basis(scenario)
    section = np.searchsorted(usual.slot_at[:, 0], np.arange(len(usual.load)), side="right") - 1
    real = usual.departure != NEVER
    return section[real], usual.departure[real].astype(np.int64) + clock[1], usual.load[real], routing.claim


def estimated_lost_minutes(scenario: BlockageScenario, plan: Plan | Recovery) -> float:
    """What the search takes a plan's lost minutes to be."""
    if not scenario.railway.demand:
        return 0.0
    model, changes = model_of_plan(scenario, plan_of(scenario, plan) if isinstance(plan, Recovery) else plan)
    return kernel.lost_minutes(model, *changes, len(changes[0]))


def model_of_plan(
    scenario: BlockageScenario, plan: Plan, more_buses: Runs | None = None
) -> tuple[Model, tuple[Ints, Floats, Ints]]:
    """A model whose runs are whole trains, and the plan as the changes that `kernel.lost_minutes` takes.

    `more_buses` are idle runs from `Model.first_bus` on, for trying out.
    """
    passages = passages_of(scenario.railway, plan, 0, scenario.restrictions.skippable)
    planned, today = _basis(scenario).planned, runs_of(scenario, passages)
    before, after = _signatures(planned), _signatures(today)
    gone, new = np.flatnonzero(~np.isin(before, after)), np.flatnonzero(~np.isin(after, before))
    trains = joined(planned, today._replace(seats=np.zeros(len(after))))
    model = fluid_model(scenario, trains if more_buses is None else joined(trains, more_buses), plan.buses)
    model = model._replace(first_bus=len(trains.seats))
    runs = ints(np.concatenate((gone, len(before) + new)))
    return model, (runs, np.concatenate((np.zeros(len(gone)), today.seats[new])), np.full_like(runs, NONE))


def runs_of(scenario: BlockageScenario, passages: Passages) -> Runs:
    """A run for each train."""
    first = ints(np.concatenate(([0], np.flatnonzero(~passages.goes_on) + 1)))
    now, count = round(scenario.latest_now / scenario.railway.settings.step), len(first) - 1
    return Runs(
        first,
        passages.section,
        ints(passages.departure - now),
        ints(passages.arrival - now),
        passages.alights,
        np.ones(count, bool),
        passages.seats[first[:-1]],
        np.full(count, NONE, np.int32),
    )


def joined(runs: Runs, more: Runs) -> Runs:
    """One table after the other. None of `more` may follow another run."""
    more = more._replace(first=more.first[1:] + runs.first[-1])
    return Runs._make(np.concatenate((getattr(runs, name), getattr(more, name))) for name in Runs._fields)


def _flags(values: Iterable[object]) -> np.ndarray:
    return np.ascontiguousarray(values, bool)


def _signatures(runs: Runs) -> np.ndarray:
    """A number for each run, which is the same for two that passengers cannot tell apart."""
    mixed = np.zeros(len(runs.section), np.uint64)
    seats = np.repeat(runs.seats.clip(0, NEVER), np.diff(runs.first))
    for values in (runs.section, runs.enters, runs.leaves, runs.stops, seats):
        mixed = (mixed + values.astype(np.int64).astype(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        mixed ^= mixed >> np.uint64(29)
    return np.add.reduceat(mixed, runs.first[:-1]) if len(mixed) else mixed


def _model(runs: Runs, first_bus: int, basis: _Basis) -> Model:
    routing, (sections, steps), origin = basis.routing, basis.usual.slot_at.shape, basis.clock[1]
    planned = np.flatnonzero((runs.seats > 0)[:first_bus] & runs.carries[:first_bus])
    lengths = np.diff(runs.first)[planned]
    passages = spans(runs.first[planned], lengths)
    matters = routing.inside[runs.section[passages]] & (runs.leaves[passages] >= origin + basis.clock[2])
    planned = np.unique(np.repeat(planned, lengths)[matters])
    room = len(passages) + min(len(runs.section), MOST_CHANGED)
    groups, slots = room * int(np.diff(routing.first_turn).max(initial=0)), len(basis.usual.departure)
    work = Work(
        records(1, TALLY),
        records(room, PASSAGE),
        np.zeros(room, np.int32),
        np.zeros(steps + 2, np.int32),
        rows(room),
        rows(room),
        rows(room),
        rows(room),
        records(sections, PLATFORM),
        rows(sections),
        rows(sections),
        records(groups, GROUP),
        rows(groups),
        np.zeros(len(runs.seats), bool),
        np.full((len(runs.seats), 2), NONE, np.int32),
        np.zeros(slots),
        np.full(slots, float(NONE)),
        np.zeros(slots),
        np.full(steps, np.nan),
    )
    by_departure = ints(planned[np.argsort(runs.enters[runs.first[planned]], kind="stable")])
    return Model(runs, by_departure, first_bus, first_bus, routing, basis.usual, work, *basis.clock)


@remembered
def _basis(scenario: BlockageScenario) -> _Basis:
    market, travel = market_of(scenario), scenario.travel
    step, habits = market.step, market.network.habits
    now, zero = round(scenario.now / step), round(scenario.latest_now / step)
    first = now - round(WARM_UP / step)
    last = min(round((scenario.recover_by + RUN_OUT) / step), market.network.planned.next_place.shape[1])
    steps = max(last, zero) - first + habits.deadline + 2
    start, end = market.first_from(first * step), market.first_from(last * step)
    who = Travellers(*(values[start:end] for values in market.travellers))
    # One mix of destinations serves the whole period, so it is mostly that of the disruption's own.
    over = max((one.end for one in scenario.disruptions), default=scenario.now + 60) / step
    weight = np.where((who.start >= now - 15 / step) & (who.start < over + 15 / step), 1, 0.02)
    chosen = market.usual_choice(end)[start:end]
    routing = routing_of(
        market.network,
        _area(scenario, market, over),
        who._replace(start=who.start - first),
        chosen,
        weight,
        steps,
    )
    clock = (float(step), first - zero, now - first, habits.deadline, travel.give_up / step, habits.wait)
    usual = _slots(market, first, steps, round(scenario.recover_by / step))
    return _with_planned_day(
        _Basis(routing, usual, runs_of(scenario, market.network.planned.passages), clock)
    )


def _area(scenario: BlockageScenario, market: Market, over: float) -> Area:
    """The sections of the lines that meet a disruption or have a late train; or else all."""
    railway = scenario.railway
    stations = {name: number for number, name in enumerate(railway.stations)}
    ends = ints([(stations[a], stations[b]) for a, b in railway.sections]).reshape(-1, 2)
    stretches = {way for blockage in scenario.blockage for way in stretch_of(railway, blockage)}
    blocked = np.array([way in stretches for way in railway.sections], bool)
    passages = market.network.planned.passages
    lines = np.array([train.line for train in railway.trains.values() if not train.empty], str)
    line = lines[np.cumsum(~passages.goes_on) - ~passages.goes_on]
    slow = {way for zone in scenario.restrictions.zones for way in zone.shares}
    closed = scenario.restrictions.closed.keys()
    met = blocked | [way in slow or not closed.isdisjoint(way) for way in railway.sections]
    hit = {*line[met[passages.section]], *(railway.trains[late.train].line for late in scenario.late)}
    inside = np.bincount(passages.section[np.isin(line, list(hit))], minlength=len(ends)) > 0
    inside |= not inside.any()
    weight = np.ones(len(stations))
    weight[np.bincount(ends[inside].ravel(), minlength=len(stations)) > 4] = 4  # junctions
    weight[[stations[station] for station in scenario.depots]] = 4
    weight[ends[blocked]] = 8
    during = (passages.departure >= scenario.now / market.step) & (passages.departure < over)
    free = (passages.seats - market.normal_until(round(over)).aboard)[during]
    return Area(ends, inside, blocked, floats(np.bincount(passages.section[during], free, len(ends))), weight)


def _slots(market: Market, first: int, steps: int, last_change: int) -> Usual:
    """The planned departures, as yet with no passengers of the model's own."""
    passages, sections = market.network.planned.passages, market.network.planned.next_place.shape[0]
    normal, time = market.normal_until(last_change + market.interval), passages.departure - first
    kept = np.flatnonzero((time >= 0) & (time < steps - 1))
    keys = np.concatenate(
        (passages.section[kept] * steps + time[kept], np.arange(1, sections + 1) * steps - 1)
    )
    slots, slot = np.unique(keys, return_inverse=True)
    departure = np.where(slots % steps == steps - 1, NEVER, slots % steps)
    seats, load, getting_off = (
        floats(np.bincount(slot[: len(kept)], values[kept], len(slots)))
        for values in (
            passages.seats,
            normal.aboard * (time < last_change + market.interval - first),
            normal.getting_off,
        )
    )
    return Usual(
        ints(np.searchsorted(slots, np.arange(sections * steps))).reshape(sections, steps),
        ints(departure),
        rows(len(slots)),
        rows(len(slots)),
        as_rows(np.full((len(slots), 1), steps + 60 / market.step)),
        rows(len(slots)),
        rows(sections),
        rows(sections),
        seats,
        load,
        getting_off * (load > 0),
    )


def _with_planned_day(basis: _Basis) -> _Basis:
    """Fill in which trains the model's passengers take on the planned day, and where they are at `now`."""
    (step, origin, begin), usual = basis.clock[:3], basis.usual
    model = _model(
        basis.planned, len(basis.planned.seats), basis._replace(clock=(step, origin, 0, *basis.clock[3:]))
    )
    work, steps = model.work, usual.slot_at.shape[1]

    def planned_until(end: int) -> tuple[Ints, Ints]:
        kernel.evaluate(model, *NO_CHANGES, kernel.PLANNED_DAY, 0, end, False)
        order = work.order[: work.tally[0].passages]
        return order, usual.slot_at[work.passages.section[order], work.passages.enters[order]]

    order, slot = planned_until(steps - 1)
    usual.arrival[slot[::-1]] = work.best[order[::-1]]
    usual.suits[slot] = work.suits[order]
    shared = np.flatnonzero(np.bincount(slot)[slot] > 1)
    np.maximum.at(usual.suits, slot[shared], work.suits[order[shared]])
    # The next departure that suits, or the present one where none does.
    taken = (usual.suits > 0) | (usual.departure == NEVER)[:, None]
    place = np.minimum.accumulate(np.where(taken, np.arange(len(taken))[:, None], NEVER)[::-1])[::-1]
    usual.promised[:] = np.minimum(usual.departure[place], steps)
    order, slot = planned_until(begin)
    under_way = work.passages.leaves[order] >= begin
    usual.aboard[slot[under_way]] = work.aboard[order[under_way]]
    come = basis.routing.come
    fresh = come[:, begin - 1] - come[np.arange(len(come)), work.platforms.last]
    waiting = work.waiting + basis.routing.mix * fresh[:, None]
    for section, group in enumerate(work.platforms.group.tolist()):
        while group != NONE and work.groups.came[group] < begin:
            waiting[section] += work.changing[group]
            group = work.groups.next[group]
    usual.waiting[:], usual.since[:] = waiting, work.since
    return basis
