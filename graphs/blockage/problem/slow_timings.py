"""The timings that legs need where trains are slowed or late, beside those with a hold."""

import numpy as np

from graphs.arrays import Flags, Longs, spans
from graphs.blockage.problem.day import Day, calls_of
from graphs.blockage.problem.slow_running import END, START, entry_calls, in_force, slow_balance, zones_within
from graphs.blockage.problem.timings import Holds, is_late, joined_holds, listed_holds, no_holds, timed
from instances.blockage.scenario import BlockageScenario


def running_on(scenario: BlockageScenario, day: Day) -> Holds:
    """A timing for each leg to come of a train that is slowed or late, if it runs through with no hold."""
    (table, legs), section = day, calls_of(scenario.railway).section
    to_come = np.isin(legs.train, legs.train[is_late(day)]) & ~legs.caught
    follows = np.diff(legs.train, prepend=-1) == 0
    goes_on = follows & ~np.roll(legs.ended, 1) & (np.diff(legs.composition, prepend=-1) == 0)
    onward, bits = legs.arrival + table.dwell[legs.last], table.slowed_by[legs.last - 1]
    found = [listed_holds([])]
    while len(chosen := np.flatnonzero(to_come & ~(follows & np.roll(to_come, 1)))):
        call, holds = legs.first[chosen], no_holds(day, chosen)
        leaves = np.maximum(table.enters[call], onward[chosen - 1] * goes_on[chosen])
        last = np.cumsum(holds.counts) - 1
        holds.bounds[last + 1 - holds.counts] = leaves + table.due_out[call] - table.due_in[call]
        differing = bits[chosen - 1] ^ in_force(table.zones, section[call], leaves)
        holds.carried[:] = (differing & zones_within(scenario, call)) * goes_on[chosen]
        passages, bits[chosen] = timed(scenario, day, holds)
        onward[chosen], to_come[chosen] = passages.leaves[last] + table.dwell[legs.last[chosen]], False
        found.append(holds)
    return joined_holds(found)


def with_running_on(
    scenario: BlockageScenario, day: Day, caught: Holds, others: Holds, free: Flags
) -> tuple[Holds, Longs]:
    """All timings, with those of the `caught` legs first; and those that run on with no hold."""
    (table, legs), section = day, calls_of(scenario.railway).section
    unhindered = running_on(scenario, day)
    unhindered = _some(unhindered, np.flatnonzero(free[unhindered.leg]))
    starting = in_force(table.zones, section[legs.first], legs.departure) & zones_within(scenario, legs.first)
    holds = joined_holds([caught, unhindered, others, no_holds(day, np.flatnonzero(free & (starting != 0)))])
    if not len(holds.leg):
        return holds, holds.leg
    holds = _with_carried(scenario, day, holds)
    kept = _is_of_use(scenario, day, holds) | (np.arange(len(holds.leg)) < len(caught.leg))
    count = np.count_nonzero(kept[len(caught.leg) :][: len(unhindered.leg)])
    return _some(holds, np.flatnonzero(kept)), len(caught.leg) + np.arange(count)


def _some(holds: Holds, chosen: Longs) -> Holds:
    bounds = holds.bounds[spans((np.cumsum(holds.counts) - holds.counts)[chosen], holds.counts[chosen])]
    return Holds(holds.leg[chosen], holds.counts[chosen], bounds, holds.carried[chosen])


def _with_carried(scenario: BlockageScenario, day: Day, holds: Holds) -> Holds:
    """A second timing for a leg that starts within a zone, if its period began or ended since the entry."""
    table, section = day.timetable, calls_of(scenario.railway).section
    leaves = timed(scenario, day, holds)[0].enters[np.cumsum(holds.counts) - holds.counts]
    for bit in range(table.zones.shape[1]):
        call = day.legs.first[holds.leg]
        entry, zone = entry_calls(scenario, bit)[call], table.zones[section[call], bit]
        edge = np.where(leaves < zone[:, END], zone[:, START], zone[:, END])
        chosen = np.flatnonzero(
            (entry < call) & (table.due_in[entry] < edge) & (np.maximum(edge, 0) <= leaves)
        )
        others = _some(holds, chosen)
        holds = joined_holds([holds, others._replace(carried=others.carried ^ 1 << bit)])
        leaves = np.concatenate([leaves, leaves[chosen]])
    return holds


def _is_of_use(scenario: BlockageScenario, day: Day, holds: Holds) -> Flags:
    """The timings that are not too late, and differ from the planned one and from all before them."""
    (table, legs), (passages, bits) = day, timed(scenario, day, holds)
    first, call = np.cumsum(holds.counts) - holds.counts, legs.first[holds.leg]
    own = in_force(table.zones, passages.resource[first], passages.enters[first]) ^ holds.carried
    on_time = np.logical_and.reduceat(passages.leaves == passages.due_out, first)
    is_planned = on_time & ~is_late(day)[holds.leg] & (own | bits == 0)
    times = np.stack([passages.enters, passages.leaves], axis=1)
    keys = zip(holds.leg.tolist(), holds.carried.tolist(), first.tolist(), (first + holds.counts).tolist())
    firsts: dict[object, int] = {}
    for number, (leg, carried, start, end) in enumerate(keys):
        firsts.setdefault((leg, carried, times[start:end].tobytes()), number)
    is_new = np.isin(np.arange(len(first)), list(firsts.values()))
    return is_new & ~is_planned & (slow_balance(day, holds.leg, passages)[0] <= table.slack[call])
