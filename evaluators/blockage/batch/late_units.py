"""The batch evaluator's kernel for the units of late trains."""

from evaluators.blockage.batch.arrays import Batch, PlannedDay
from evaluators.blockage.batch.books import Books, ready_at
from graphs.arrays import Records
from graphs.blockage.problem.day import NEVER
from graphs.jit import lean


@lean
def keeps_late_units(day: PlannedDay, batch: Batch, books: Books, plan: int) -> bool:
    """Whether they stay where they must. The plan's stock must be booked, and its accounts still open."""
    for units in day.late_units:
        for time in range(_stands_from(day, batch, books, plan, units), units.end):
            left = ready_at(day, books, units.station, units.value, time)
            for other in day.late_units:
                if other.value == units.value and other.station == units.station and time < other.end:
                    left -= _stands_from(day, batch, books, plan, other) <= time
            if left < 0:
                return False
    return True


@lean
def _stands_from(day: PlannedDay, batch: Batch, books: Books, plan: int, units: Records) -> int:
    legs, dawn, shunts = batch.legs[plan], day.rules.dawn, batch.shunts.rows
    if units.unless >= 0 and legs[units.unless] + 1 == units.value:
        return NEVER
    for row in range(batch.shunts.first[plan], batch.shunts.first[plan + 1]):
        is_dropped = shunts[row, 2] < 0 and batch.forms.station[shunts[row, 0]] == units.station
        if is_dropped and shunts[row, 1] + dawn == units.made_at:
            return NEVER
    if units.brought_by < 0:
        return units.start
    if legs[units.brought_by] + 1 != units.value:
        return NEVER
    leg = day.legs[units.brought_by]
    if not books.timing[units.brought_by]:
        return max(units.start, leg.arrival + day.rules.turn)
    timing = batch.retimed.rows[batch.retimed.first[plan] + books.timing[units.brought_by] - 1]
    if timing[2] < leg.last - leg.first:
        return NEVER
    return max(units.start, batch.times[timing[1] + timing[2] - 1, 1] + dawn + day.rules.turn)
