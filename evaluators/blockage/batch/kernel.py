"""The batch evaluator's main kernel, with the rules on set-backs' stock, shunts, borrowing and late units."""

from typing import NamedTuple

from evaluators.blockage.batch.arrays import Batch
from evaluators.blockage.batch.books import (
    Books,
    add_to,
    book_change,
    book_stock,
    close_accounts,
    close_changes,
    close_loads,
    ready_account,
)
from evaluators.blockage.batch.day import PlannedDay
from evaluators.blockage.batch.runs import book_added_run
from evaluators.blockage.batch.track import Traffic, keeps_track, lasts, lowest
from evaluators.blockage.batch.trains import arrival_of, book_train, reach
from graphs.arrays import Flags, Floats, Ints, Records, Shorts
from graphs.blockage.casts import wide
from graphs.blockage.passages import NEVER
from graphs.jit import inline, lean


class Sheet(NamedTuple):
    """What the kernel fills in."""

    feasible: Flags  # [plans] but for `max_changes`
    sums: Records  # [plans] SUMS
    gained: Floats  # [plans, loads] seats beyond the planned day's; or [plans, 0] if they are not wanted


@lean
def score_batch(day: PlannedDay, batch: Batch, books: Books, traffic: Traffic, sheet: Sheet) -> None:
    for plan in range(len(batch.legs)):
        sums, retimed = sheet.sums[plan], range(batch.retimed.first[plan], batch.retimed.first[plan + 1])
        for row in retimed:
            books.timing[batch.retimed.rows[row, 0]] = row + 1
        sound = _book_decisions(day, batch, books, plan, sums) and sums.recovery <= day.rules.last_start
        close_accounts(day, books, sums)
        close_loads(day.loads, books, sums, sheet.gained[plan])
        close_changes(day, books, sums)
        sound = sound and lasts(books, len(day.track.capacity), len(day.slack))
        sheet.feasible[plan] = sound and keeps_track(day, books, traffic)
        for row in retimed:
            books.timing[batch.retimed.rows[row, 0]] = 0
        _clear(day, books)


@inline
def _clear(day: PlannedDay, books: Books) -> None:
    used = books.used[0]
    used.accounts = used.loads = used.passages = used.trips = used.aside = 0
    for account in range(len(day.slack)):
        if books.is_stale[account]:
            slack, planned = books.slack[account], day.slack[account]
            for step in range(len(slack)):
                slack[step] = planned[step]
            books.is_stale[account] = lowest(planned) < 0


@lean
def _book_decisions(day: PlannedDay, batch: Batch, books: Books, plan: int, sums: Records) -> bool:
    legs, sound = batch.legs[plan], True
    runs = batch.runs.rows[batch.runs.first[plan] : batch.runs.first[plan + 1]]
    shunts = batch.shunts.rows[batch.shunts.first[plan] : batch.shunts.first[plan + 1]]
    borrowed = batch.borrowed.rows[batch.borrowed.first[plan] : batch.borrowed.first[plan + 1]]
    _find_set_backs(day, batch, books, plan)
    leg = _next_change(day.planned, books.timing, legs, 0)
    while leg < len(legs):
        sound &= book_train(day, batch, books, legs, wide(day.legs[leg].first_leg), sums)
        leg = _next_change(day.planned, books.timing, legs, wide(day.legs[leg].end_leg))
    for run in range(len(runs)):
        sound &= books.sets_back[run] or book_added_run(day, batch, books, runs[run], -1, sums)
        books.sets_back[run] = False
    sums.order += len(runs) + len(shunts)
    for units in day.late_units:
        start = _stands_from(day, batch, books, legs, shunts, units)
        if start < units.end:
            account = ready_account(day, units.station, units.value)
            add_to(books.slack[account, max(start, 0) : units.end], -1)
            books.is_stale[account] = True
    return sound & _book_shunts(day, batch, books, shunts, sums) & _book_borrowing(day, books, borrowed, sums)


@inline
def _next_change(planned: Shorts, timing: Ints, legs: Shorts, first: int) -> int:
    planned, timing, legs = planned[first:], timing[first:], legs[first:]  # so that no index is negative
    for leg in range(len(legs)):
        if (legs[leg] != planned[leg]) | (timing[leg] != 0):
            return first + leg
    return first + len(legs)


@inline
def _find_set_backs(day: PlannedDay, batch: Batch, books: Books, plan: int) -> None:
    """Each added run, in order of departure, sets back the first train to have ended that it can take away."""
    retimed, legs = (
        batch.retimed.rows[batch.retimed.first[plan] : batch.retimed.first[plan + 1], 0],
        batch.legs[plan],
    )
    first_run, runs, unset = batch.runs.first[plan], batch.runs.rows, -2
    for leg in retimed:
        books.set_back[leg] = (
            unset if legs[leg] >= 0 and reach(day, batch, books, leg) < day.legs[leg].last else -1
        )
    while True:
        first, arrival, found = -1, NEVER, -1
        for leg in retimed:
            if books.set_back[leg] == unset and arrival_of(day, batch, books, leg) < arrival:
                first, arrival = leg, arrival_of(day, batch, books, leg)
        if first < 0:
            return
        end, best = reach(day, batch, books, first), 2 * NEVER
        for run in range(first_run, batch.runs.first[plan + 1]):
            fits = (
                batch.patterns[runs[run, 0]].origin == day.calls[end].station and runs[run, 2] == legs[first]
            )
            fits &= (
                runs[run, 1] + day.rules.dawn >= arrival + day.rules.turn
                and not books.sets_back[run - first_run]
            )
            track = batch.passages[batch.patterns[runs[run, 0]].first].wrong_line
            rank = runs[run, 1] + NEVER * (
                day.calls[end].to_crossover > 0 and track != day.passages[end - 1].section
            )
            if fits and rank < best:
                found, best = run, rank
        books.set_back[first] = found
        if found >= 0:
            books.sets_back[found - first_run] = True


@inline
def _book_shunts(day: PlannedDay, batch: Batch, books: Books, shunts: Ints, sums: Records) -> bool:
    rules, sound = day.rules, True
    for shunt in shunts:
        form, step, sign, starts = batch.forms[shunt[0]], shunt[1] + rules.dawn, shunt[2], 0
        for piece in batch.pieces[form.first : form.last]:
            sound &= book_stock(
                day, books, form.station, piece[0], sign * piece[1], step, rules.shunt * (piece[1] > 0)
            )
        for other in shunts:
            starts += other[2] * (other[1] == shunt[1] and batch.forms[other[0]].station == form.station)
        for other in day.shunts:
            starts += other[0] == form.station and other[1] == step
        sound &= book_change(day, books, step, step + rules.shunt, sums)
        sound &= (
            bool(form.may_drop) if sign < 0 else bool(form.may_add) and starts == 1 and step >= rules.notice
        )
        sums.shunt += sign
    return sound


@inline
def _book_borrowing(day: PlannedDay, books: Books, borrowed: Ints, sums: Records) -> bool:
    rules, sound = day.rules, True
    for loan in borrowed:
        sound &= book_stock(day, books, loan[0], loan[1] + 1, loan[2], 0, 0)
        sums.borrow += loan[2] * rules.units[loan[1] + 1]
        sums.order += loan[2] != 0
    for limit in range(len(rules.borrow_most)):
        units = 0
        for loan in borrowed:
            units += loan[2] * rules.borrow_counts[limit, loan[0], loan[1] + 1]
        sound &= units <= rules.borrow_most[limit]
    return sound


@inline
def _stands_from(
    day: PlannedDay, batch: Batch, books: Books, legs: Shorts, shunts: Ints, units: Records
) -> int:
    """From when a late train's units must stay among those that are ready; or NEVER."""
    stands, leg = units.unless < 0 or legs[units.unless] + 1 != units.value, units.brought_by
    for shunt in shunts:
        is_theirs = (
            batch.forms[shunt[0]].station == units.station and shunt[1] + day.rules.dawn == units.made_at
        )
        stands &= shunt[2] > 0 or not is_theirs
    if (
        stands
        and leg >= 0
        and legs[leg] + 1 == units.value
        and reach(day, batch, books, leg) == day.legs[leg].last
    ):
        return max(wide(units.start), arrival_of(day, batch, books, leg) + day.rules.turn)
    return wide(units.start) if stands and leg < 0 else NEVER
