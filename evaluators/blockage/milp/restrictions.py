"""The constraints of slow running on planned trains, and those of closed stations and of the notice."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from evaluators.blockage.milp.timings import Passes
from evaluators.blockage.milp.variables import LegChoice, Variables
from evaluators.milp.builder import stacked
from graphs.blockage.problem.slow_running import in_force, zones_within


def keep_slow_running(v: Variables) -> None:
    """A zone slows a run throughout or not at all, and a train may be later by only what it has lost."""
    for legs in v.trains if v.scenario.slow else ():
        before: list[Passes] = []
        lost: list[tuple[int, int]] = []
        for leg in legs:
            passes = defaultdict(list)
            for one in (one for path in leg.paths for one in path.all_passes()):
                passes[one.call].append(one)
            for at, (call, own) in enumerate(sorted(passes.items())):
                _carry_on(v, call, before, own, None if at else leg)
                _allow(v, leg, call, own, lost)
                before = [path.passes[at] for path in leg.paths]
            before *= bool(leg.paths)


def _slowed(passes: Iterable[Passes], bit: int, sign: int) -> list[tuple[int, int]]:
    return [(column, sign) for one in passes for column in one.columns[one.bits >> bit & 1 == 1].tolist()]


def _carry_on(
    v: Variables, call: int, before: list[Passes], own: list[Passes], leg: LegChoice | None
) -> None:
    """`leg` is given at its first call, where it carries on only if it runs through."""
    zones, within = v.day.timetable.zones, int(zones_within(v.scenario, np.array([call]))[0])
    if not within or v.day.timetable.enters[call] < 0:
        return
    for bit in (bit for bit in range(zones.shape[1]) if within >> bit & 1):
        for sign in (1, -1):
            terms = _slowed(own, bit, sign) + _slowed(before, bit, -sign)
            terms += [(column, 1) for column in (leg.through if leg else ())]
            v.builder.row("slow_on", terms, most=leg is not None)
    if leg is not None:
        enters, bits, columns = stacked([(one.enters, one.bits, one.columns) for one in own], 3)
        carried = columns[bits != in_force(zones, np.full(len(enters), v.section[call]), enters)]
        v.builder.row("slow_on", dict.fromkeys(carried.tolist(), 1) | dict.fromkeys(leg.through, -1), most=0)


def _allow(v: Variables, leg: LegChoice, call: int, own: list[Passes], lost: list[tuple[int, int]]) -> None:
    """Bound a call's delay by `lost`, the terms of the train's slow running so far, and add to those."""
    table = v.day.timetable
    enters, leaves, columns = stacked([(one.enters, one.leaves, one.columns) for one in own], 3)
    beyond = enters - table.due_in[call] - table.allowance[call]
    if not v.day.legs.caught[leg.number] and (beyond > 0).any():
        v.builder.row(
            "slow_delay", [*zip(columns[beyond > 0].tolist(), beyond[beyond > 0].tolist()), *lost], most=0
        )
    longer = (leaves - enters - table.due_out[call] + table.due_in[call]) * (enters >= 0)
    lost += zip(columns[longer > 0].tolist(), (-longer[longer > 0]).tolist())


def keep_closed_stations(v: Variables) -> None:
    """No caught train ends at one, and no emergency service begins or ends there."""
    for leg, path in v.paths():
        for passes in () if leg.train.empty else (ending.passes for ending in path.endings):
            v.forbid_if_closed(v.station(passes.call + 1), passes.leaves, passes.columns)
    for stage in (stage for stage in v.stages if not stage.empty):
        for steps, columns in stage.all_starts():
            v.forbid_if_closed(stage.way.stations[0], steps, columns)
        for (steps, columns), lasts, onward in stage.exits:
            if onward is None:
                v.forbid_if_closed(stage.way.stations[-1], steps + lasts, columns)


def keep_notice(v: Variables) -> None:
    starts = [arcs for stage in v.stages for arcs in stage.all_starts()]
    for steps, columns in (*starts, *(shunt.arcs for shunt in v.shunts if not shunt.planned)):
        v.builder.forbid(columns[steps < v.steps(v.scenario.now + v.scenario.notice)])
