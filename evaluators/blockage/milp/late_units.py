"""The constraints that keep a late train's units from leaving sooner under another name."""

from collections import defaultdict

import numpy as np

from evaluators.blockage.milp.stock import Depot
from evaluators.blockage.milp.variables import Variables
from evaluators.milp.builder import ONE, Spans
from graphs.blockage.problem.day import leg_number
from graphs.blockage.problem.late_units import set_back_from
from instances.blockage.late_units import LateUnits, late_units


def keep_late_units(v: Variables, depots: list[Depot]) -> None:
    standing = defaultdict(list)
    for units in late_units(v.scenario):
        standing[units.station, units.composition].append(_standing(v, units))
    for depot in depots:
        if late := standing.get((depot.station, depot.composition)):
            ready = [span._replace(weights=np.negative(span.weights)) for span in depot.ready]
            steps = np.unique(np.concatenate([np.asarray(span.first) for span in late]))
            v.builder.at_each("late_units", steps, [*late, *ready], 0)
    free = set_back_from(v.scenario)
    for ending in (ending for _, path in v.paths() for ending in path.endings):
        steps, columns = ending.sets_back
        v.builder.forbid(columns[steps < free[ending.passes.call + 1]])


def _standing(v: Variables, units: LateUnits) -> Spans:
    """A column for each step, which is 1 at least if the units then stand there."""
    steps, name = np.arange(v.steps(units.start), v.steps(units.end)), units.composition
    stands = v.builder.columns("late_units", len(steps), 1, 0, False)
    rows = v.builder.rows("late_units_stand", len(steps), 0, np.inf)
    v.builder.enter(rows, stands)
    if units.unless is not None:
        v.builder.enter(rows, v.legs[leg_number(v.scenario, units.unless)].runs[name])
    if units.brought_by is not None:
        arrivals, columns = v.legs[leg_number(v.scenario, units.brought_by)].ends(name)
        row, arc = np.nonzero(arrivals + v.turn <= steps[:, None])
        v.builder.enter(rows[row], columns[arc], -1)
    elif units.made_by is not None:
        v.builder.enter(rows, v.shunts[v.railway.shunts.index(units.made_by)].arcs.columns[0], -1)
    else:
        v.builder.enter(rows, ONE, -1)
    return Spans(stands, steps, steps + 1)
