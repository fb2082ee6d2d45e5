"""The batch evaluator's main kernel, with the rules on set-backs' stock, shunts, borrowing and late units."""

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
from evaluators.blockage.batch.trains import book_train
from graphs.arrays import Flags, Floats, Ints, Records, Shorts
from graphs.blockage.casts import wide
from graphs.blockage.passages import NEVER
from graphs.jit import inline, lean


@lean
def score_batch(
    day: PlannedDay, batch: Batch, books: Books, traffic: Traffic, sheet: tuple[Flags, Records, Floats]
) -> None:
    """Fill in each plan's feasibility, `max_changes` aside; its SUMS; and the seats that loads gain."""
    for plan in range(len(batch.legs)):
        retimed = batch.retimed.rows[batch.retimed.first[plan] : batch.retimed.first[plan + 1]]
        books.sums[0] = sheet[1][plan]
        _retime(day, batch, books, retimed, True)
        _find_set_backs(day, batch, books, plan, retimed)
        sound = _book_decisions(day, batch, books, plan) and books.sums[0].recovery <= day.rules.last_start
        close_accounts(day, books)
        close_loads(day, books, sheet[2][plan])
        close_changes(day, books)
        sound = sound and lasts(books, len(day.track.capacity), len(day.slack))
        sheet[0][plan], sheet[1][plan] = sound and keeps_track(day, books, traffic), books.sums[0]
        _retime(day, batch, books, retimed, False)
        _clear(day, books)


@inline
def _retime(day: PlannedDay, batch: Batch, books: Books, retimed: Ints, is_on: bool) -> None:
    """Give legs the plan's times, or the timetable's again."""
    for row in retimed:
        leg, times, books.is_retimed[row[0]] = day.legs[row[0]], batch.times[row[1] :], is_on
        books.reach[row[0]] = leg.first + row[2] if is_on else leg.last
        for at in range(row[2]):
            own, due = books.actual[leg.first + at], day.times[leg.first + at]
            own.enters = times[at, 0] + day.rules.dawn if is_on else due.enters
            own.leaves = times[at, 1] + day.rules.dawn if is_on else due.leaves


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
def _book_decisions(day: PlannedDay, batch: Batch, books: Books, plan: int) -> bool:
    legs, sound, runs = batch.legs[plan], True, batch.runs.first[plan : plan + 2]
    shunts = batch.shunts.rows[batch.shunts.first[plan] : batch.shunts.first[plan + 1]]
    leg = _next_change(day.planned, books.is_retimed, legs, 0)
    while leg < len(legs):
        sound &= book_train(day, batch, books, legs, wide(day.legs[leg].first_leg))
        leg = _next_change(day.planned, books.is_retimed, legs, wide(day.legs[leg].end_leg))
    for run in range(runs[1] - runs[0]):
        sound &= books.sets_back[run] or book_added_run(day, batch, books, runs[0] + run, wide(-1))
        books.sets_back[run] = False
    books.sums[0].order += runs[1] - runs[0] + len(shunts)
    for units in day.late_units:
        account = ready_account(day, units.station, units.value)
        start = _stands_from(day, batch, books, legs, shunts, units)
        add_to(books.slack[account, max(start, 0) : units.end], -1)
        books.is_stale[account] = True
    borrowed = batch.borrowed.rows[batch.borrowed.first[plan] : batch.borrowed.first[plan + 1]]
    return sound & _book_shunts(day, batch, books, shunts) & _book_borrowing(day, books, borrowed)


@inline
def _next_change(planned: Shorts, is_retimed: Flags, legs: Shorts, first: int) -> int:
    planned, is_retimed, legs = planned[first:], is_retimed[first:], legs[first:]  # no index is negative
    for leg in range(len(legs)):
        if (legs[leg] != planned[leg]) | is_retimed[leg]:
            return first + leg
    return first + len(legs)


@inline
def _find_set_backs(day: PlannedDay, batch: Batch, books: Books, plan: int, retimed: Ints) -> None:
    """Each train that ends early, in order of arrival, takes the first added run that can take its units.

    Where it cannot change track, a run that goes back the way it came is taken before any other.
    """
    legs, first, unset = batch.legs[plan], batch.runs.first[plan], -2
    for leg in retimed[:, 0]:
        books.set_back[leg] = unset if legs[leg] >= 0 and books.reach[leg] < day.legs[leg].last else -1
    while True:
        ended, arrival, found, best = -1, NEVER, -1, 2 * NEVER
        for leg in retimed[:, 0]:
            if books.set_back[leg] == unset and books.actual[books.reach[leg] - 1].leaves < arrival:
                ended, arrival = leg, books.actual[books.reach[leg] - 1].leaves
        if ended < 0:
            return
        end, came = day.calls[books.reach[ended]], day.passages[books.reach[ended] - 1].section
        for number, run in enumerate(batch.runs.rows[first : batch.runs.first[plan + 1]]):
            pattern, departure = batch.patterns[run[0]], run[1] + day.rules.dawn
            strays = end.to_crossover > 0 and batch.passages[pattern.first].wrong_line != came
            rank = run[1] + NEVER * strays
            is_free = departure >= arrival + day.rules.turn and not books.sets_back[number]
            if pattern.origin == end.station and run[2] == legs[ended] and is_free and rank < best:
                found, best = number, rank
        books.set_back[ended] = first + found if found >= 0 else -1
        books.sets_back[found] |= found >= 0


@inline
def _book_shunts(day: PlannedDay, batch: Batch, books: Books, shunts: Ints) -> bool:
    rules, sound = day.rules, True
    for shunt in shunts:
        form, step, sign, starts = batch.forms[shunt[0]], shunt[1] + rules.dawn, shunt[2], 0
        for piece in batch.pieces[form.first : form.last]:
            lag = rules.shunt * (piece[1] > 0)
            sound &= book_stock(day, books, form.station, piece[0], sign * piece[1], step, lag)
        for other in shunts:
            starts += other[2] * (other[1] == shunt[1] and batch.forms[other[0]].station == form.station)
        for other in day.shunts[: len(day.shunts) * (sign > 0)]:
            starts += other[0] == form.station and other[1] == step
        book_change(day, books, step, step + rules.shunt)
        may_add = form.may_add > 0 and starts == 1 and step >= rules.notice
        sound &= may_add if sign > 0 else form.may_drop > 0 and step >= 0
        books.sums[0].shunt += sign
    return sound


@inline
def _book_borrowing(day: PlannedDay, books: Books, borrowed: Ints) -> bool:
    rules, sound = day.rules, True
    for loan in borrowed:
        sound &= book_stock(day, books, loan[0], loan[1] + 1, loan[2], 0, 0)
        books.sums[0].borrow += loan[2] * rules.units[loan[1] + 1]
        books.sums[0].order += loan[2] != 0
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
        is_there = batch.forms[shunt[0]].station == units.station
        stands &= not (is_there and shunt[2] < 0 and shunt[1] + day.rules.dawn == units.made_at)
    if stands and leg >= 0 and legs[leg] + 1 == units.value and books.reach[leg] == day.legs[leg].last:
        return int(max(units.start, books.actual[books.reach[leg] - 1].leaves + day.rules.turn))
    return int(units.start if stands and leg < 0 else NEVER)
