"""A blockage's problem as the arrays of the batch evaluator."""

from typing import Any

import numpy as np

from evaluators.blockage.batch.arrays import LIMITS, PLENTY, SLOWED, Ledger, Loads, PlannedDay, Rules, Traffic
from graphs.arrays import Records, floats, grouped, ints
from graphs.blockage.problem.clashes import closed_to, find_clashes, index_of
from graphs.blockage.problem.closed_stations import closures_of
from graphs.blockage.problem.day import (
    Day,
    calls_of,
    duration,
    leg_named,
    names_of,
    planned_day,
    section_km,
    steps,
    window_of,
)
from graphs.blockage.problem.depots import planned_counts, sizes_and_room, stock_stations
from graphs.blockage.problem.late_units import late_unit_records, set_back_from
from graphs.blockage.problem.past import late_timetable
from graphs.blockage.problem.rows import (
    Rows,
    borrow_weights,
    denied_cost,
    limited_sections,
    load_rows,
    on_offer,
)
from graphs.blockage.problem.slow_running import in_force
from graphs.blockage.problem.track import occupations_of, track_of
from graphs.blockage.problem.trips import leg_trips, planned_passages
from instances.blockage.recovery import Recovery
from instances.blockage.scenario import BlockageScenario


class Numbering:
    """The numbers by which a batch knows the stations, sections, compositions, legs and times."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self.scenario, self.railway, self.step = scenario, scenario.railway, scenario.railway.settings.step
        self.stations, self.sections = names_of(self.railway)[:2]
        self.compositions = {name: number for number, name in enumerate(self.railway.compositions)}
        self.legs = {leg_named(scenario, leg): leg for leg in range(len(planned_day(scenario).legs.train))}

    def at(self, minutes: float) -> int:
        """The step of a time on the grid."""
        return round(minutes / self.step) + 1


def planned_arrays(scenario: BlockageScenario) -> tuple[PlannedDay, float]:
    """With them, what the passengers without a seat cost under today's loads if nothing changes."""
    railway, day = scenario.railway, planned_day(scenario)
    calls, legs, table = calls_of(railway), day.legs, late_timetable(scenario)
    rules, passages = _rules(scenario, day), planned_passages(scenario, day)
    trips = leg_trips(scenario, day, (), len(rules.units))
    today, usual = (
        load_rows(scenario, loads, trips, passages, rules.capacity)
        for loads in (scenario.loads, railway.loads)
    )
    allowed = [
        [line not in scenario.keep_lines, *(railway.allows(line, name) for name in railway.compositions)]
        for line in railway.lines
    ]
    by_call = {name: column for name, column in table._asdict().items() if name != "zones"}
    meets = np.cumsum(np.append(0, in_force(table.zones, calls.section, table.due_in) != 0))
    arrays = PlannedDay(
        rules,
        _records(
            **by_call,
            station=calls.station,
            set_back_from=set_back_from(scenario),
            km=section_km(railway)[calls.section],
        ),
        _records(**legs._asdict(), goes_on=calls.section[legs.last] >= 0),
        np.where(meets[legs.last] > meets[legs.first], SLOWED, legs.composition - 1).astype(np.int16),
        np.array(allowed, bool).reshape(-1, len(rules.units)),
        passages,
        _ledger(scenario, day, rules),
        _loads(scenario, today, len(legs.train)),
        _traffic(scenario, Day(table, legs), passages),
        table.zones,
        ints([duration(scenario, section.run) for section in railway.sections.values()]),
        closures_of(scenario),
        late_unit_records(scenario),
    )
    return arrays, denied_cost(today.table) - denied_cost(usual.table)


def _records(**columns: Any) -> Records:
    types = [
        (name, np.int32 if column.dtype == np.int64 else column.dtype) for name, column in columns.items()
    ]
    return np.rec.fromarrays(list(columns.values()), np.dtype(types, align=True))


def _rules(scenario: BlockageScenario, day: Day) -> Rules:
    railway, settings, names = scenario.railway, scenario.railway.settings, names_of(scenario.railway)
    dawn, window = int(steps(scenario, 0)) - 1, window_of(scenario)
    turn, shunt = duration(scenario, settings.turn), duration(scenario, settings.shunt)
    shunts = steps(scenario, [planned.time for planned in railway.shunts])
    # Nothing is ever taken after the last step, so whatever comes later may as well come then.
    last = max(day.legs.arrival.max(initial=window), shunts.max(initial=0)) + turn + shunt + 2
    last += late_timetable(scenario).allowance.max(initial=0)
    last += sum(duration(scenario, slow.minutes) for slow in scenario.slow)
    planned_shunts = np.zeros((len(names.stations), last - dawn), np.int32)
    np.add.at(planned_shunts, (ints([names.stations[s.station] for s in railway.shunts]), shunts - dawn), 1)
    formed = railway.compositions.values()
    loans = [
        (names.stations[station], names.compositions[composition], number, steps(scenario, time))
        for time, (station, composition, number) in (scenario.past.loans if scenario.past else ())
    ]
    return Rules(
        dawn,
        int(steps(scenario, scenario.now)),
        window,
        duration(scenario, scenario.notice),
        turn,
        shunt,
        PLENTY if scenario.max_changes is None else min(scenario.max_changes, PLENTY),
        float(settings.step),
        scenario.caught == "exempt",
        ints([0, *(len(c.units) for c in formed)]),
        floats([0, *(c.capacity for c in formed)]),
        floats([0, *(c.cost_per_km for c in formed)]),
        floats([scenario.costs.change_price((index - 1) * settings.step) for index in range(last - dawn)]),
        planned_shunts,
        ints([*borrow_weights(scenario), ~on_offer(scenario)]),  # the last limit is on what is not offered
        ints([*(min(limit.most, PLENTY) for limit in scenario.borrow_limit), 0]),
        ints(loans).reshape(-1, 4),
    )


def _ledger(scenario: BlockageScenario, day: Day, rules: Rules) -> Ledger:
    depots, depot_of = stock_stations(scenario)
    ready, standing = (
        planned_counts(scenario, day, Recovery(), depot_of, len(rules.change_price), is_ready, rules.dawn)
        for is_ready in (True, False)
    )
    sizes, room = sizes_and_room(scenario, depots, standing)
    slacks = np.concatenate([ready, room]).transpose(1, 0, 2)
    profiles = ints(np.concatenate([np.zeros((1, slacks.shape[2]), int), *slacks]))
    profile = (depot_of[:, None] * slacks.shape[1] + np.arange(slacks.shape[1]) + 1).clip(0).ravel()
    return Ledger(sizes, ints(profile), profiles, profiles.min(axis=1)[profile] < 0)


def _loads(scenario: BlockageScenario, planned: Rows, legs: int) -> Loads:
    sections, loads = names_of(scenario.railway).sections, scenario.loads
    section = np.array([sections[load[0], load[1]] for load in loads], np.int64)
    start, end = (steps(scenario, [load[column] for load in loads]) for column in (2, 3))
    order = np.argsort(start, kind="stable")
    first, row = grouped(section[order], order, len(sections))
    reach = np.maximum.accumulate(section[row] * PLENTY + end[row]) - section[row] * PLENTY
    spare, of_legs = floats(-planned.table.unseated), grouped(planned.trip, planned.row, legs)
    return Loads(first, ints(start[row]), ints(end[row]), ints(reach), row, spare, *of_legs)


def _traffic(scenario: BlockageScenario, day: Day, passages: Records) -> Traffic:
    railway, track, legs = scenario.railway, track_of(scenario), day.legs
    occupations, every = occupations_of(track, passages), np.ones(len(legs.train), bool)
    crossings = occupations.take(np.flatnonzero(occupations.resource >= len(track.tracks)))
    first, other = find_clashes(track, crossings, every, every)
    pairs = np.stack([np.repeat(np.arange(len(every)), np.diff(first)), other], axis=1)
    late = np.cumsum([0, *(day.timetable.earliest > day.timetable.due_in).tolist()])
    barred = np.flatnonzero(closed_to(track, crossings, len(every)) | (late[legs.last] > late[legs.first]))
    limits = [
        (LIMITS.index(one.limit), *steps(scenario, (one.start, one.end)), min(one.most, PLENTY))
        for one in scenario.limits
    ]
    return Traffic(
        track._replace(tracks=ints([max(railway.stations[end].tracks, 1) for _, end in railway.sections])),
        index_of(track, occupations, np.arange(len(occupations))),
        ints(np.concatenate([pairs[pairs[:, 0] < other], np.stack([barred, barred], axis=1)])),
        ints(limits).reshape(-1, 4),
        limited_sections(scenario),
    )
