"""The batch evaluator's books: what one plan adds to, and takes from, the slacks of the planned day."""

from typing import NamedTuple

import numpy as np

from evaluators.blockage.batch.arrays import Ledger, Loads, PlannedDay, Rules
from graphs.arrays import Flags, Floats, Ints, Records, records
from graphs.blockage.problem.track import OCCUPATION
from graphs.jit import inline, lean

ENTRIES, ACCOUNTS, ROWS, OWN, ENDINGS = range(5)  # what `Books.used` counts

# What is counted for each plan. `running`, `change` and `denied` are priced in the kernel, or just after.
PARTS = (
    *("running", "emergency", "shunt", "swap", "cancellation", "denied", "change", "recovery", "delay"),
    *("order", "borrow", "off_balance"),
)
QUANTITIES = (*PARTS, "peak_changes", "cancelled_legs", "held_trains")
RUNNING, EMERGENCY, SHUNT, SWAP, CANCELLATION, DENIED, CHANGE, RECOVERY, DELAY = range(9)
ORDER, BORROW, OFF_BALANCE, PEAK_CHANGES, CANCELLED_LEGS, HELD_TRAINS = range(9, 15)


class Books(NamedTuple):
    """Scratch for one plan at a time. Closing the books leaves them blank for the next."""

    used: Ints  # [5]
    latest: Ints  # [accounts] the account's latest entry; 0 for none
    accounts: Ints  # those with entries
    entries: Ints  # [entries, 3] time, amount, and the account's entry before this
    amounts: Ints  # [steps] of one account
    changes: Ints  # [steps] by how many the changes under way rise
    extra: Floats  # [loads] seats gained
    touched: Flags  # [loads]
    rows: Ints  # those touched
    timing: Ints  # [legs] 1 more than its row among the retimed; 0 if it keeps its times
    own: Records  # what the retimed legs and the added runs occupy
    earlier: Ints  # [own] the one before it on the same resource, or -1
    last_on: Ints  # [resources] the latest of `own`, or -1
    endings: Ints  # [endings, 3] the last of a train's `own` passages, the call there, and its value
    sets_back: Flags  # [runs]


def blank_books(day: PlannedDay, entries: int, own: int) -> Books:
    accounts, steps, loads = len(day.ledger.profile), len(day.rules.change_price), len(day.loads.spare)
    return Books(
        np.zeros(5, np.int32),
        np.zeros(accounts, np.int32),
        np.zeros(accounts, np.int32),
        np.zeros((entries + 1, 3), np.int32),
        np.zeros(steps, np.int32),
        np.zeros(steps, np.int32),
        np.zeros(loads),
        np.zeros(loads, bool),
        np.zeros(loads, np.int32),
        np.zeros(len(day.legs), np.int32),
        records(own, OCCUPATION),
        np.zeros(own, np.int32),
        np.full(len(day.traffic.planned.first), -1, np.int32),
        np.zeros((own, 3), np.int32),
        np.zeros(own, bool),
    )


@inline
def _account(day: PlannedDay, station: int, kind: int) -> int:
    return station * (len(day.rules.units) + len(day.ledger.sizes)) + kind


@inline
def ready_at(day: PlannedDay, books: Books, station: int, value: int, time: int) -> int:
    """The compositions that are ready at the end of a step, by the entries so far."""
    account, at = _account(day, station, value), min(time - day.rules.dawn, len(books.amounts) - 1)
    count, entry = day.ledger.profiles[day.ledger.profile[account], at], books.latest[account]
    while entry:
        count += books.entries[entry, 1] * (books.entries[entry, 0] <= at)
        entry = books.entries[entry, 2]
    return count


@inline
def _enter(day: PlannedDay, books: Books, station: int, kind: int, time: int, amount: int) -> None:
    account = _account(day, station, kind)
    if not books.latest[account]:
        books.accounts[books.used[ACCOUNTS]] = account
        books.used[ACCOUNTS] += 1
    books.used[ENTRIES] += 1
    entry = books.used[ENTRIES]
    books.entries[entry, 0] = min(max(time - day.rules.dawn, 0), len(books.amounts) - 1)
    books.entries[entry, 1] = amount
    books.entries[entry, 2] = books.latest[account]
    books.latest[account] = entry


@lean
def book_standing(day: PlannedDay, books: Books, station: int, value: int, number: int, time: int) -> None:
    for kind in range(len(day.ledger.sizes)):
        size = day.ledger.sizes[kind, value]
        if size != 0:
            _enter(day, books, station, len(day.rules.units) + kind, time, -number * size)


@lean
def book_stock(
    day: PlannedDay, books: Books, station: int, value: int, number: int, time: int, delay: int
) -> None:
    """Compositions come to a station or go at `time`, which tells on what is ready after `delay`."""
    _enter(day, books, station, value, time + delay, number)
    book_standing(day, books, station, value, number, time)


@inline
def _add_seats(books: Books, row: int, seats: float) -> None:
    books.extra[row] += seats
    if not books.touched[row]:
        books.touched[row] = True
        books.rows[books.used[ROWS]] = row
        books.used[ROWS] += 1


@inline
def book_planned_seats(loads: Loads, books: Books, leg: int, seats: float) -> None:
    """A leg has so many more seats at its planned times."""
    for place in range(loads.first_of_leg[leg], loads.first_of_leg[leg + 1]):
        _add_seats(books, loads.of_leg[place], seats)


@lean
def book_seats(loads: Loads, books: Books, passages: Records, shift: int, seats: float) -> None:
    """A run brings so many seats to each of its sections."""
    for one in passages:
        time, last = one.enters + shift, loads.first[one.resource + 1]
        index, high = loads.first[one.resource], last if one.carries else 0
        while index < high:
            middle = (index + high) >> 1
            if loads.reach[middle] > time:
                high = middle
            else:
                index = middle + 1
        while one.carries and index < last and loads.start[index] <= time:
            if time < loads.end[index]:
                _add_seats(books, loads.row[index], seats)
            index += 1


@inline
def _under_way(rules: Rules, books: Books, start: int, end: int, number: int) -> float:
    """Changes are under way from `start` to `end`; returns the minutes of that which are in the window."""
    start, end = max(start, rules.now), min(end, rules.window)
    if start >= end:
        return 0.0
    books.changes[start - rules.dawn] += number
    books.changes[end - rules.dawn] -= number
    return (end - start) * rules.step


@inline
def book_start(rules: Rules, start: int, sums: Floats) -> bool:
    """A change or a hold starts; returns whether it does so in the window."""
    sums[RECOVERY] = max(sums[RECOVERY], (start - rules.now) * rules.step + 1)
    return rules.now <= start < rules.window


@lean
def book_change(rules: Rules, books: Books, start: int, end: int, sums: Floats) -> bool:
    """A changed leg, an added run or a changed shunt; returns whether it starts in the window."""
    price = rules.change_price[min(max(start - rules.dawn, 0), len(rules.change_price) - 1)]
    sums[CHANGE] += price * _under_way(rules, books, start, end, 1)
    return book_start(rules, start, sums)


@lean
def close_account(rules: Rules, ledger: Ledger, books: Books, account: int, sums: Floats) -> bool:
    """Price an account's departure from the planned day. Returns whether its slack lasts."""
    steps, value = len(books.amounts), account % (len(rules.units) + len(ledger.sizes))
    first, last, total, entry = steps, 0, 0, books.latest[account]
    while entry:
        time, amount = books.entries[entry, 0], books.entries[entry, 1]
        books.amounts[time] += amount
        first, last, total = min(first, time), max(last, time), total + amount
        entry = books.entries[entry, 2]
    books.latest[account] = 0
    is_ready = value < len(rules.units)
    if is_ready and total < 0:
        sums[OFF_BALANCE] -= total * rules.units[value]
    if ledger.overdrawn[account]:
        first, last = 0, steps - 1
    planned, gap, lasts, since = ledger.profiles[ledger.profile[account]], 0, True, first
    while since < steps and (since <= last or gap):
        gap += books.amounts[since]
        books.amounts[since] = 0
        until = since + 1
        while until <= last and not books.amounts[until]:
            until += 1
        until = steps if until > last else until
        if gap < 0 or ledger.overdrawn[account]:
            lasts = lasts and _lowest(planned, since, until) + gap >= 0
        if gap and is_ready and _under_way(rules, books, since + rules.dawn, until + rules.dawn, abs(gap)):
            paid = 0.0
            for time in range(max(since, rules.now - rules.dawn), min(until, rules.window - rules.dawn)):
                paid += rules.change_price[time]
            sums[CHANGE] += abs(gap) * rules.step * paid
        since = until
    return lasts


@inline
def _lowest(values: Ints, start: int, end: int) -> int:
    lowest = values[start]
    part = values[start:end]
    for at in range(len(part)):  # by index, which the compiler can vectorise
        lowest = min(lowest, part[at])
    return lowest


@inline
def close_loads(loads: Loads, books: Books, gained: Floats) -> float:
    """How many more passengers lack a seat than on the planned day.

    `gained` gets the seats that each load has gained, unless it is empty.
    """
    denied = 0.0
    for row in books.rows[: books.used[ROWS]]:
        denied += min(loads.spare[row], 0.0) - min(loads.spare[row] + books.extra[row], 0.0)
        if len(gained):
            gained[row] = books.extra[row]
        books.extra[row], books.touched[row] = 0.0, False
    return denied


@inline
def close_changes(rules: Rules, books: Books) -> int:
    """The most changes under way at once."""
    count, peak = 0, 0
    for time in range(rules.now - rules.dawn, rules.window - rules.dawn + 1):
        count += books.changes[time]
        peak = max(peak, count)
        books.changes[time] = 0
    return peak
