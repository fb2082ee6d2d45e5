"""What one plan adds to, and takes from, the planned day: stock, seats and changes under way."""

from typing import NamedTuple

import numpy as np

from evaluators.blockage.batch.day import PlannedDay
from graphs.arrays import Flags, Floats, Ints, Records, Shorts, records
from graphs.blockage.casts import unsigned
from graphs.blockage.passages import NEVER, new_passages, new_times
from graphs.jit import inline, lean

# What is counted for a plan: `running` and `change` with their prices, times in steps, and `recovery` as the
# last start.
PARTS = ["running", "emergency", "shunt", "swap", "cancellation", "denied", "change", "recovery", "delay"]
PARTS += ["order", "stop_delay", "missed_stop", "borrow", "off_balance"]
SUMS = np.dtype([(name, np.float64) for name in (*PARTS, "peak_changes", "cancelled_legs", "held_trains")])
USED = np.dtype([(name, np.int64) for name in ("accounts", "loads", "passages", "trips", "aside")])
TRIP = np.dtype([(name, np.int32) for name in ("first", "last", "value")])
COUNT, PRICE, STOCK = range(3)


class Books(NamedTuple):
    """Scratch for one plan at a time. Closing the books leaves them blank for the next."""

    sums: Records  # [1] SUMS
    used: Records  # [1] USED: how much of each list below is in use
    actual: Records  # as `PlannedDay.times`, the plan's
    reach: Ints  # [legs] the call at which each ends
    is_retimed: Flags  # [legs]
    set_back: Ints  # [legs] for one that ends early, the row of `Batch.runs` that takes it away, or -1
    sets_back: Flags  # [a plan's runs]
    slack: Shorts  # as `PlannedDay.slack`, the plan's; its first rows are the occupancy's `free`
    is_stale: Flags  # [accounts] the plan has changed it, or it is below 0 without
    gaps: Shorts  # [accounts, steps] by how much an account rises against the planned day's
    spans: Ints  # [accounts, 2] the first step with a gap, and that after the last; 0 for none
    accounts: Ints  # those with gaps
    changes: Floats  # [steps, 3] the rise in the COUNT of changes under way, their PRICE, and those of STOCK
    seats: Floats  # [loads] gained; NaN for one with no entry
    loads: Ints  # those with entries
    trips: Records  # TRIP: the plan's runs that may take other track than the planned day's,
    passages: Records  # their passages, with a blank before each run's,
    times: Records  # and the times of those
    aside: Ints  # the legs whose planned track the plan does not take


def blank_books(day: PlannedDay, runs: int, passages: int) -> Books:
    """For plans with up to so many added runs, and passages in them."""
    (accounts, steps), loads, legs = day.slack.shape, len(day.loads.spare), len(day.legs)
    passages += len(day.passages) + legs + runs
    return Books(
        records(1, SUMS),
        records(1, USED),
        day.times.copy(),
        day.legs["last"].copy(),
        np.zeros(legs, bool),
        np.zeros(legs, np.int32),
        np.zeros(runs, bool),
        day.slack.copy(),
        np.ones(accounts, bool),
        np.zeros((accounts, steps), np.int16),
        np.zeros((accounts, 2), np.int32),
        np.zeros(accounts, np.int32),
        np.zeros((steps, 3)),
        np.full(loads, np.nan),
        np.zeros(loads, np.int32),
        records(legs + runs, TRIP),
        new_passages(passages),
        new_times(passages),
        np.zeros(legs, np.int32),
    )


@inline
def ready_account(day: PlannedDay, station: int, value: int) -> int:
    return len(day.track.capacity) + station * len(day.rules.units) + value


@inline
def enter(books: Books, account: int, step: int, amount: int) -> None:
    step, used, span = max(step, 0), books.used[0], books.spans[unsigned(account)]
    if not span[1]:
        books.accounts[used.accounts], span[0] = account, step
        used.accounts += 1
    span[0], span[1] = min(span[0], step), max(span[1], step + 1)
    books.gaps[unsigned(account), unsigned(step)] += amount


@inline
def book_stock(day: PlannedDay, books: Books, at: int, value: int, number: int, step: int, lag: int) -> bool:
    """Compositions come to a station or go, and are ready `lag` later. Returns whether it keeps stock."""
    enter(books, ready_account(day, at, value), step + lag, number)
    for kind in range(len(day.track.sizes) if day.depot_of[at] >= 0 else 0):
        enter(books, kind * day.track.depots + day.depot_of[at], step, -number * day.track.sizes[kind, value])
    return bool(day.depot_of[at] >= 0 or number == 0)


@inline
def add_to(slack: Shorts, amount: int) -> None:
    for at in range(len(slack)):
        slack[at] += amount


@lean
def close_accounts(day: PlannedDay, books: Books) -> None:
    """Bring the gaps into the slack. Those in ready compositions are changes under way."""
    for account in books.accounts[: books.used[0].accounts]:
        since, end, gap = books.spans[account, 0], books.spans[account, 1], 0
        gaps, ready = books.gaps[account], account - len(day.track.capacity)
        while since < end:
            until, before, gap = since + 1, gap, gap + gaps[since]
            while until < end and not gaps[unsigned(until)]:
                until += 1
            if gap:
                add_to(books.slack[account, since : until if until < end else len(gaps)], gap)
                books.is_stale[account] = True
            books.changes[since, STOCK] += (abs(gap) - abs(before)) * (ready >= 0)
            gaps[since], since = 0, until
        if ready >= 0 and gap < 0:
            books.sums[0].off_balance -= gap * day.rules.units[ready % len(day.rules.units)]
        books.spans[account, 1] = 0


@inline
def add_seats(books: Books, row: int, seats: float) -> None:
    if np.isnan(books.seats[unsigned(row)]):
        books.seats[row], books.loads[books.used[0].loads] = 0.0, row
        books.used[0].loads += 1
    books.seats[unsigned(row)] += seats


@inline
def book_seats(day: PlannedDay, books: Books, times: Records, seats: float) -> None:
    """A passage brings so many seats to its section."""
    periods = day.loads.periods[day.loads.first[times.section] : day.loads.first[times.section + 1]]
    low, high = 0, len(periods)
    while low < high:
        middle = (low + high) >> 1
        low, high = (low, middle) if periods[unsigned(middle)].reach > times.enters else (middle + 1, high)
    for period in periods[low:]:
        if period.start > times.enters:
            break
        if times.enters < period.end:
            add_seats(books, period.row, seats)


@inline
def close_loads(day: PlannedDay, books: Books, gained: Floats) -> None:
    """`gained` gets the seats that each load has gained, unless it is empty."""
    for row in books.loads[: books.used[0].loads]:
        spare, seats, books.seats[row] = day.loads.spare[row], books.seats[row], np.nan
        books.sums[0].denied += min(spare, 0.0) - min(spare + seats, 0.0)
        if len(gained):
            gained[row] = seats


@inline
def book_change(day: PlannedDay, books: Books, start: int, end: int) -> None:
    """A changed leg, an added run or a changed shunt is under way."""
    price = day.rules.change_price[start - day.rules.dawn]
    books.sums[0].recovery = max(books.sums[0].recovery, start)
    for step, sign in ((max(start, 0), 1), (max(start, end, 0), -1)):
        books.changes[step, COUNT] += sign
        books.changes[step, PRICE] += sign * price


@inline
def close_changes(day: PlannedDay, books: Books) -> None:
    """A window that may grow ends with the last start."""
    rules, sums, count, price, stock, paid, peak = day.rules, books.sums[0], 0.0, 0.0, 0.0, 0.0, 0.0
    for step in range(max(rules.window, int(sums.recovery) + 1 if rules.last_start == NEVER else 0)):
        rise = books.changes[step]
        count, price, stock = count + rise[COUNT], price + rise[PRICE], stock + rise[STOCK]
        paid, peak = paid + (price + stock * rules.change_price[step - rules.dawn]), max(peak, count + stock)
    sums.change, sums.peak_changes = paid, peak
    for step in range(len(books.changes)):
        books.changes[step, COUNT] = books.changes[step, PRICE] = books.changes[step, STOCK] = 0.0
