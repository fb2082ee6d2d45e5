"""The passengers who are denied, by the loads of each section."""

import math
from collections import defaultdict

import numpy as np

from evaluators.exact.blockage.stretch import Directions
from evaluators.exact.blockage.track import Passages, Section
from evaluators.exact.blockage.variables import Variables
from evaluators.exact.builder import ONE, ranges
from graphs.bounds.program import Array
from instances.railway import Load


def charge_denied(v: Variables, passages: dict[Section, Passages], tracks: list[Directions]) -> None:
    costs = v.scenario.costs
    for section, loads in _by_section(v, v.scenario.loads).items():
        periods, short, denied = _denied(v, passages[section], loads)
        for track in (track for track in tracks if section in track.sections):
            over = passages[section]
            running = int((over.leaves - over.enters).min(initial=v.end))
            for (start, end), waiting, column in zip(periods.T, short, denied):
                # A train that enters in the period still holds the track when the first could have left.
                first, until = math.ceil(start) + running, math.ceil(end)
                if terms := track.ever_open(section, first, max(until, first + 1)):
                    served = {other: waiting * sign for other, sign in terms.items()}
                    v.builder.row("open_track", served | {column: 1}, least=waiting)
    as_planned = np.zeros(len(v.builder.lower))
    as_planned[[leg.runs[leg.train.composition] for leg in v.legs]] = 1
    for section, loads in _by_section(v, v.railway.loads).items():
        over = passages[section]
        short = _short(over, loads, as_planned[over.columns])
        v.builder.charge(ONE, -costs.denied * np.maximum(short, 0).sum())


def _by_section(v: Variables, loads: tuple[Load, ...]) -> dict[Section, Array]:
    """For each section, three rows: its loads' starts and ends, in steps, and their passengers."""
    found = defaultdict(list)
    for origin, destination, start, end, passengers in loads:
        found[origin, destination].append((start / v.step, end / v.step, passengers))
    return {section: np.array(rows).T for section, rows in found.items()}


def _short(over: Passages, loads: Array, running: Array) -> Array:
    """Each load's passengers, less the seats of the passages that are `running`."""
    first, until = np.searchsorted(over.enters, loads[:2])
    seats_before = np.concatenate([[0], np.cumsum(over.seats * running)])
    return loads[2] - (seats_before[until] - seats_before[first])


def _denied(v: Variables, over: Passages, loads: Array) -> tuple[Array, Array, Array]:
    """For the loads that a decision bears on: their periods, who is left by the fixed trains, and columns."""
    builder = v.builder
    short = _short(over, loads, over.columns == ONE)
    free = (over.columns != ONE) & (over.seats > 0)
    first, until = np.searchsorted(over.enters[free], loads[:2])
    builder.charge(ONE, v.scenario.costs.denied * short[(short > 0) & (first == until)].sum())
    open_ = (short > 0) & (first < until)
    short, (owners, places) = short[open_], ranges(first[open_], until[open_])
    columns, seats = over.columns[free][places], over.seats[free][places]
    denied = builder.columns("denied", len(short), short, integer=False)
    builder.charge(denied, v.scenario.costs.denied)

    def cover(which: Array, need: Array, worth: Array) -> None:
        rows = np.zeros(len(short), int)
        rows[which] = builder.rows("load", int(which.sum()), least=need[which])
        builder.enter(rows[which], denied[which])
        kept = which[owners]
        builder.enter(rows[owners][kept], columns[kept], np.minimum(worth, need[owners])[kept])

    cover(np.ones(len(short), bool), short, seats)
    # Mixed-integer rounding: the last, part-filled train must be a whole one, or its passengers are denied.
    for unit in sorted({composition.capacity for composition in v.railway.compositions.values()} - {0}):
        if (seats == unit).any():
            rest = short % unit
            worth = rest[owners] * (seats // unit) + np.minimum(rest[owners], seats % unit)
            cover((short > unit) & (rest > 1e-3), rest * np.ceil(short / unit), worth)
    return loads[:2, open_], short, denied
