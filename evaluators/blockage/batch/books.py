"""What one plan adds to, and takes from, the planned day: stock, seats and changes under way."""

from typing import NamedTuple

import numpy as np

from evaluators.blockage.batch.day import Loads, PlannedDay
from graphs.arrays import Flags, Floats, Ints, Records, Shorts, records
from graphs.blockage.passages import NEVER, new_passages, new_times
from graphs.jit import inline, lean

# What is counted for each plan: `running` and `change` with their prices, times in steps, and `recovery` as
# the last start.
PARTS = ("running", "emergency", "shunt", "swap", "cancellation", "denied", "change", "recovery", "delay")
PARTS += ("order", "stop_delay", "missed_stop", "borrow", "off_balance")  # type: ignore[assignment]
SUMS = np.dtype([(name, np.float64) for name in (*PARTS, "peak_changes", "cancelled_legs", "held_trains")])
COUNTS = np.dtype([(name, np.int64) for name in ("accounts", "loads", "passages", "trips", "aside")])
TRIP = np.dtype([(name, np.int32) for name in ("first", "last", "value", "call")])  # `call`: its first
COUNT, PRICE, STOCK = range(3)


class Books(NamedTuple):
    """Scratch for one plan at a time. Closing the books leaves them blank for the next."""

    used: Records  # [1] COUNTS: how much of each list below is in use
    gaps: Shorts  # [accounts, steps] by how much an account rises against the planned day's
    spans: Ints  # [accounts, 2] the first step with a gap, and that after the last; 0 for none
    accounts: Ints  # those with gaps
    slack: Shorts  # as `PlannedDay.slack`, with the planned trains; its first rows are the occupancy's `free`
    is_stale: Flags  # [accounts] the plan has changed it, or it is below 0 without
    changes: Floats  # [steps, 3] the rise in the COUNT of changes under way, their PRICE, and those of STOCK
    seats: Floats  # [loads] gained
    loads: Ints  # those with any entry,
    is_listed: Flags  # [loads] and whether each is among them
    timing: Ints  # [legs] 1 more than its row of `Batch.retimed`; 0 if it keeps its times
    set_back: Ints  # [legs] for one that ends early, the row of `Batch.runs` that takes it away, or -1
    sets_back: Flags  # [runs of a plan]
    trips: Records  # TRIP: the plan's runs that take other track than the planned day's,
    passages: Records  # their passages, with a blank before each run's,
    times: Records  # and the times of those
    aside: Ints  # the legs whose planned track the plan does not take


def blank_books(day: PlannedDay, runs: int, passages: int) -> Books:
    """For plans with up to so many added runs, and passages in them."""
    accounts, loads, legs = len(day.slack), len(day.loads.spare), len(day.legs)
    passages += len(day.passages) + legs + runs
    return Books(
        records(1, COUNTS),
        np.zeros(day.slack.shape, np.int16),
        np.zeros((accounts, 2), np.int32),
        np.zeros(accounts, np.int32),
        day.slack.copy(),
        np.ones(accounts, bool),
        np.zeros((day.slack.shape[1] + 1, 3)),
        np.zeros(loads),
        np.zeros(loads, np.int32),
        np.zeros(loads, bool),
        np.zeros(legs, np.int32),
        np.zeros(legs, np.int32),
        np.zeros(runs, bool),
        records(legs + runs, TRIP),
        new_passages(passages),
        new_times(passages),
        np.zeros(legs, np.int32),
    )


@inline
def ready_account(day: PlannedDay, station: int, value: int) -> int:
    return len(day.track.capacity) + station * len(day.rules.units) + value


@inline
def _enter(books: Books, account: int, step: int, amount: int) -> None:
    step, used = max(step, 0), books.used[0]
    if not books.spans[account, 1]:
        books.accounts[used.accounts], books.spans[account, 0] = account, step
        used.accounts += 1
    books.spans[account, 0] = min(books.spans[account, 0], step)
    books.spans[account, 1] = max(books.spans[account, 1], step + 1)
    books.gaps[account, step] += amount


@lean
def book_ready(day: PlannedDay, books: Books, station: int, value: int, number: int, step: int) -> None:
    _enter(books, ready_account(day, station, value), step, number)


@lean
def book_stock(
    day: PlannedDay, books: Books, station: int, value: int, number: int, step: int, lag: int
) -> bool:
    """Compositions come or go at a step, and count as ready `lag` later. Returns whether they may stand there."""
    _enter(books, ready_account(day, station, value), step + lag, number)
    depot, sizes = day.depot_of[station], day.track.sizes
    for kind in range(len(sizes) if depot >= 0 else 0):
        _enter(books, kind * day.track.depots + depot, step, -number * sizes[kind, value])
    return bool(depot >= 0 or number == 0)


@inline
def add_to(slack: Shorts, amount: int) -> None:
    for at in range(len(slack)):
        slack[at] += amount


@lean
def close_accounts(day: PlannedDay, books: Books, sums: Records) -> None:
    """Bring the gaps into the slack. Those in ready compositions are changes under way."""
    for account in books.accounts[: books.used[0].accounts]:
        since, end, gap = books.spans[account, 0], books.spans[account, 1], 0
        gaps, ready = books.gaps[account], account - len(day.track.capacity)
        while since < end:
            until, before, gap = since + 1, gap, gap + gaps[since]
            while until < end and not gaps[until]:
                until += 1
            if gap:
                add_to(books.slack[account, since : until if until < end else len(gaps)], gap)
            books.changes[since, STOCK] += (abs(gap) - abs(before)) * (ready >= 0)
            gaps[since], since = 0, until
        if ready >= 0 and gap < 0:
            sums.off_balance -= gap * day.rules.units[ready % len(day.rules.units)]
        books.spans[account, 1], books.is_stale[account] = 0, True


@inline
def _add_seats(books: Books, row: int, seats: float) -> None:
    books.seats[row] += seats
    if not books.is_listed[row]:
        books.is_listed[row], books.loads[books.used[0].loads] = True, row
        books.used[0].loads += 1


@inline
def book_planned_seats(loads: Loads, books: Books, leg: Records, seats: float) -> None:
    """A leg has so many more seats at its planned times."""
    for row in loads.served[loads.first_served[leg.first] : loads.first_served[leg.last] if seats else 0]:
        _add_seats(books, row, seats)


@inline
def book_seats(loads: Loads, books: Books, times: Records, seats: float) -> None:
    """A passage brings so many seats to its section."""
    low, end = loads.first[times.section], loads.first[times.section + 1]
    high = end
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if loads.periods[middle].reach > times.enters else (middle + 1, high)
    while low < end and loads.periods[low].start <= times.enters:
        if times.enters < loads.periods[low].end:
            _add_seats(books, loads.periods[low].row, seats)
        low += 1


@inline
def close_loads(loads: Loads, books: Books, sums: Records, gained: Floats) -> None:
    """`gained` gets the seats that each load has gained, unless it is empty."""
    for row in books.loads[: books.used[0].loads]:
        sums.denied += min(loads.spare[row], 0.0) - min(loads.spare[row] + books.seats[row], 0.0)
        if len(gained):
            gained[row] = books.seats[row]
        books.seats[row], books.is_listed[row] = 0.0, False


@lean
def book_change(day: PlannedDay, books: Books, start: int, end: int, sums: Records) -> bool:
    """A changed leg, an added run or a changed shunt. Returns whether it starts from now on."""
    price, first, sums.recovery = (
        day.rules.change_price[start - day.rules.dawn],
        max(start, 0),
        max(sums.recovery, start),
    )
    for step, sign in ((np.int64(first), 1), (np.int64(max(end, first)), -1)):
        books.changes[step, COUNT] += sign
        books.changes[step, PRICE] += sign * price
    return start >= 0


@inline
def close_changes(day: PlannedDay, books: Books, sums: Records) -> None:
    """A window that may grow ends with the last start."""
    rules, changes, count, price, stock = day.rules, books.changes, 0.0, 0.0, 0.0
    for step in range(max(rules.window, int(sums.recovery) + 1 if rules.last_start == NEVER else 0)):
        count, price, stock = (
            count + changes[step, COUNT],
            price + changes[step, PRICE],
            stock + changes[step, STOCK],
        )
        sums.change += price + stock * rules.change_price[step - rules.dawn]
        sums.peak_changes = max(sums.peak_changes, count + stock)
    for step in range(len(changes)):
        changes[step, COUNT] = changes[step, PRICE] = changes[step, STOCK] = 0.0
