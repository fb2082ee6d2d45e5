"""The batch evaluator's main kernel: each plan as its difference from the planned day."""

from typing import NamedTuple

from evaluators.blockage.batch.arrays import Batch, Entries, Patterns, PlannedDay, Shunts
from evaluators.blockage.batch.books import (
    ACCOUNTS,
    BORROW,
    DENIED,
    EMERGENCY,
    ENDINGS,
    ORDER,
    PEAK_CHANGES,
    RUNNING,
    SHUNT,
    Books,
    book_change,
    book_seats,
    book_standing,
    book_stock,
    close_account,
    close_changes,
    close_loads,
)
from evaluators.blockage.batch.late_units import keeps_late_units
from evaluators.blockage.batch.track import keeps_track
from evaluators.blockage.batch.trains import book_train, is_closed_at
from graphs.arrays import Flags, Floats, Ints, Records, Shorts
from graphs.blockage.problem.slow_running import slowed_on
from graphs.jit import inline, lean, spliced


class Sheet(NamedTuple):
    """What the kernel fills in."""

    feasible: Flags  # [plans]
    quantities: Floats  # [plans, QUANTITIES]
    gained: Floats  # [plans, loads] seats beyond the planned day's; or [plans, 0] if they are not wanted


@lean
def score_batch(day: PlannedDay, batch: Batch, books: Books, sheet: Sheet) -> None:
    ledger, planned_overdrawn = day.ledger, 0
    for flag in ledger.overdrawn:
        planned_overdrawn += flag
    for plan in range(len(batch.legs)):
        legs, sums, overdrawn = batch.legs[plan], sheet.quantities[plan], planned_overdrawn
        runs, retimed = _rows(batch.runs, plan), _rows(batch.retimed, plan)
        shunts, borrowed = _rows(batch.shunts, plan), _rows(batch.borrowed, plan)
        for row in range(len(retimed)):
            books.timing[retimed[row, 0]] = row + 1
        sound = _book_legs(day, books, legs, retimed, batch.times, sums)
        sound &= _book_runs(day, books, batch.patterns, runs, sums)
        sound &= _book_shunts(day, books, batch.forms, shunts, sums)
        sound &= _book_borrowing(day, books, borrowed, sums)
        sound &= keeps_late_units(day, batch, books, plan)
        for account in books.accounts[: books.used[ACCOUNTS]]:
            lasts = close_account(day.rules, ledger, books, account, sums)
            overdrawn += int(not lasts) - int(ledger.overdrawn[account])
        sums[ORDER] += len(runs) + len(shunts)
        sums[DENIED] = close_loads(day.loads, books, sheet.gained[plan])
        sums[PEAK_CHANGES] = close_changes(day.rules, books)
        if sound and not overdrawn and sums[PEAK_CHANGES] <= day.rules.max_changes:
            sheet.feasible[plan] = keeps_track(day.traffic, books, legs, batch.patterns, runs, day.rules.dawn)
        for row in range(len(retimed)):
            books.timing[retimed[row, 0]] = 0
        for counter in range(len(books.used)):
            books.used[counter] = 0


@spliced
def _rows(entries: Entries, plan: int) -> Ints:
    return entries.rows[entries.first[plan] : entries.first[plan + 1]]


@lean
def _book_legs(day: PlannedDay, books: Books, legs: Shorts, retimed: Ints, times: Ints, sums: Floats) -> bool:
    sound, leg = True, _next_change(day.planned, books.timing, legs, 0)
    while leg < len(legs):
        while leg and day.legs[leg - 1].goes_on:
            leg -= 1
        sound &= book_train(day, books, legs, retimed, times, leg, sums)
        while day.legs[leg].goes_on:
            leg += 1
        leg = _next_change(day.planned, books.timing, legs, leg + 1)
    return sound


@inline
def _next_change(planned: Shorts, timing: Ints, legs: Shorts, first: int) -> int:
    planned, timing, legs = planned[first:], timing[first:], legs[first:]  # so that no index is negative
    for leg in range(len(legs)):
        if (legs[leg] != planned[leg]) | (timing[leg] != 0):
            return first + leg
    return first + len(legs)


@lean
def _book_runs(day: PlannedDay, books: Books, patterns: Patterns, runs: Ints, sums: Floats) -> bool:
    rules, sound = day.rules, _find_set_backs(day, books, patterns, runs)
    for run in range(len(runs)):
        pattern, departure, value = patterns.table[runs[run, 0]], runs[run, 1] + rules.dawn, runs[run, 2] + 1
        passages = patterns.occupations[pattern.first : pattern.crossings]
        arrival = departure + passages[-1].leaves
        book_stock(day, books, pattern.origin, value, -1, departure, 0)
        book_stock(day, books, pattern.destination, value, 1, arrival, rules.turn)
        book_seats(day.loads, books, passages, departure, rules.capacity[value])
        sums[RUNNING] += pattern.km * rules.cost_per_km[value]
        sums[EMERGENCY] += 0.0 if pattern.empty else pattern.km
        sound &= book_change(rules, books, departure, arrival, sums) and patterns.allowed[runs[run, 0], value]
        sound &= (pattern.listed or books.sets_back[run]) and _takes_its_time(day, passages, departure)
        turns = is_closed_at(day, pattern.origin, departure) or is_closed_at(
            day, pattern.destination, arrival
        )
        sound &= (pattern.empty or not turns) and not 0 <= departure < rules.notice
        books.sets_back[run] = False
    return sound


@inline
def _takes_its_time(day: PlannedDay, passages: Records, departure: int) -> bool:
    """Whether an added run takes the running time of each section, with any slow running."""
    sound, before, bits = True, -1, 0
    for passage in passages:
        bits, longer = slowed_on(day.zones, before, int(passage.resource), departure + passage.enters, bits)
        sound &= passage.leaves - passage.enters == day.runs[passage.resource] + longer
        before = passage.resource
    return sound


@inline
def _find_set_backs(day: PlannedDay, books: Books, patterns: Patterns, runs: Ints) -> bool:
    """Each train that ends early, in order of arrival, takes the first added run that can set it back."""
    sound, endings, own = True, books.endings[: books.used[ENDINGS]], books.own
    for _ in range(len(endings)):
        first, found = -1, -1
        for at in range(len(endings)):
            if endings[at, 2] and (first < 0 or own[endings[at, 0]].leaves < own[endings[first, 0]].leaves):
                first = at
        last, call, value = own[endings[first, 0]], day.calls[endings[first, 1]], endings[first, 2]
        station = call.station
        endings[first, 2], ready = 0, last.leaves + day.rules.turn - day.rules.dawn
        for run in range(len(runs)):
            alike = patterns.table[runs[run, 0]].origin == station and runs[run, 2] + 1 == value
            sooner = found < 0 or runs[run, 1] < runs[found, 1]
            if alike and sooner and runs[run, 1] >= ready and not books.sets_back[run]:
                found = run
        sound &= found >= 0
        if found >= 0:
            books.sets_back[found], departure = True, runs[found, 1] + day.rules.dawn
            last.held_from, last.held_until = last.leaves, min(departure, day.rules.window)
            book_standing(day, books, station, value, 1, departure)
            sound &= departure >= call.set_back_from
    return sound


@lean
def _book_shunts(day: PlannedDay, books: Books, forms: Shunts, shunts: Ints, sums: Floats) -> bool:
    sound = True
    for shunt in range(len(shunts)):
        form, time, sign = shunts[shunt, 0], shunts[shunt, 1] + day.rules.dawn, shunts[shunt, 2]
        station = forms.station[form]
        for item in range(forms.first[form], forms.first[form + 1]):
            delay = day.rules.shunt if forms.number[item] > 0 else 0
            book_stock(
                day, books, station, forms.composition[item] + 1, sign * forms.number[item], time, delay
            )
        sums[SHUNT] += sign
        if not book_change(day.rules, books, time, time + day.rules.shunt, sums):
            sound = False
        elif sign < 0:
            sound &= forms.may_drop[form]
        else:
            starts = day.rules.planned_shunts[station, shunts[shunt, 1]]
            for other in range(len(shunts)):
                if shunts[other, 1] == shunts[shunt, 1] and forms.station[shunts[other, 0]] == station:
                    starts += shunts[other, 2]
            sound &= forms.may_add[form] and starts == 1 and not 0 <= time < day.rules.notice
    return sound


@lean
def _book_borrowing(day: PlannedDay, books: Books, borrowed: Ints, sums: Floats) -> bool:
    rules, sound = day.rules, True
    for row in range(len(borrowed)):
        value, number = borrowed[row, 1] + 1, borrowed[row, 2]
        book_stock(day, books, borrowed[row, 0], value, number, 0, 0)
        sums[BORROW] += number * rules.units[value]
        sums[ORDER] += number != 0
    for loan in rules.loans:  # they are among the plan's, but came sooner
        book_stock(day, books, loan[0], loan[1], loan[2], loan[3], 0)
        book_stock(day, books, loan[0], loan[1], -loan[2], 0, 0)
    for limit in range(len(rules.borrow_most)):
        units = 0
        for row in range(len(borrowed)):
            units += borrowed[row, 2] * rules.borrow_counts[limit, borrowed[row, 0], borrowed[row, 1] + 1]
        sound &= units <= rules.borrow_most[limit]
    return sound
