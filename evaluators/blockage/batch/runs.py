"""A plan's runs, passage by passage: whether the timing kernel gives them their times, and what those cost."""

from evaluators.blockage.batch.arrays import Batch
from evaluators.blockage.batch.books import Books, book_change, book_ready, book_seats, book_stock
from evaluators.blockage.batch.day import PlannedDay
from graphs.arrays import Ints, Records
from graphs.blockage.casts import wide
from graphs.blockage.passages import NEVER
from graphs.blockage.timing import could_leave, has_choice, may_halt, may_wait, set_times
from graphs.blockage.track import Track
from graphs.jit import inline, lean


@inline
def start_trip(books: Books, value: int, slowed: int) -> None:
    """For a train that slow running has cost so many steps so far."""
    used = books.used[0]
    trip, blank = books.trips[used.trips], books.times[used.passages]
    blank.section, blank.leaves, blank.halts, blank.slowed = -1, -NEVER, True, slowed
    used.trips, used.passages = used.trips + 1, used.passages + 1
    trip.first, trip.last, trip.value = used.passages, used.passages, value


@inline
def add_passage(books: Books, passage: Records, enters: int, leaves: int) -> Records:
    """Put a copy of a passage at the end of the latest trip, with the plan's times."""
    used, at = books.used[0], books.used[0].passages
    books.passages[at], books.times[at].enters, books.times[at].leaves = passage, enters, leaves
    books.trips[used.trips - 1].last = used.passages = at + 1
    return books.passages[at]


@inline
def _take_times(track: Track, passages: Records, times: Records, at: int, rereads: bool) -> bool:
    """Whether a passage may have the times that it has. If it is slower, that counts as a hold."""
    passage, before, own = passages[at], times[at], times[at + 1]
    enters, leaves, is_open = wide(own.enters), wide(own.leaves), has_choice(passages, at)
    fits = enters == passage.earliest if passage.has_left else enters >= could_leave(passage, before)
    passage.has_left, passage.is_over = passage.has_left and fits, passage.is_over and fits
    if is_open:
        set_times(track, passage, before, own, -NEVER if passage.has_left else enters, False)
        brakes = passage.brake > 0 and leaves == own.leaves + passage.brake
        own.halts = times[at + 2].enters > leaves or brakes != (rereads and passage.has_left)
    set_times(track, passage, before, own, leaves if passage.has_left else enters, own.halts or not is_open)
    fits &= own.leaves == leaves
    fits &= not (is_open and own.halts) or may_halt(passage, passages[at + 1], own)
    own.hold, own.leaves = own.leaves if own.leaves < leaves else own.hold, leaves
    return fits


@lean
def _take_all_times(track: Track, passages: Records, times: Records, rereads: bool) -> bool:
    fits = True
    for at in range(len(passages)):
        fits &= _take_times(track, passages, times, at, rereads)
    return fits


@lean
def time_trip(day: PlannedDay, books: Books, since: int, sums: Records) -> tuple[bool, bool]:
    """Whether the latest trip may have its times from the passage `since` on, and whether it is held there.

    A train that is in a section at now, and passes the next station late, may have been held in the section
    or have halted for no time. It is read in whichever way its later times bear out.
    """
    trip, held = books.trips[books.used[0].trips - 1], False
    passages, times = books.passages[since : trip.last], books.times[since - 1 : trip.last]
    fits = _take_all_times(day.track, passages, times, False)
    if not fits and passages[0].has_left:
        fits = _take_all_times(day.track, passages, times, True)
        fits = fits or _take_all_times(day.track, passages, times, False)
    for at in range(len(passages)):
        passage, own = passages[at], times[at + 1]
        fits &= may_wait(passage, times[at], own)
        if own.hold < NEVER:
            held, fits, sums.recovery = True, fits and own.hold >= 0, max(sums.recovery, own.hold)
        sums.stop_delay += passage.weight * max(own.leaves - passage.due_out, 0) * (own.leaves >= 0)
        if passage.carries:
            book_seats(day.loads, books, own, day.rules.capacity[trip.value])
    return fits, held


@lean
def book_added_run(day: PlannedDay, batch: Batch, books: Books, run: Ints, ended: int, sums: Records) -> bool:
    """`ended` is the call where the latest trip has ended, if this run sets it back; or else -1."""
    rules, pattern, departure, value = day.rules, batch.patterns[run[0]], run[1] + day.rules.dawn, run[2] + 1
    arrival, back = departure + batch.passages[pattern.last - 1].due_out, 0
    sound = book_change(day, books, departure, arrival, sums) and departure >= rules.notice
    sound &= book_stock(day, books, pattern.destination, value, 1, arrival, rules.turn)
    if ended < 0:
        sound &= book_stock(day, books, pattern.origin, value, -1, departure, 0) and pattern.listed
        start_trip(books, value, 0)
    else:
        book_ready(day, books, pattern.origin, value, -1, departure)
        back = day.calls[ended].to_crossover
        sound &= departure >= day.calls[ended].set_back_from and back <= pattern.last - pattern.first
    since = books.used[0].passages
    for at, due in enumerate(batch.passages[pattern.first : pattern.last]):
        passage = add_passage(books, due, departure + due.due_in, departure + due.due_out)
        sound &= at >= back or passage.wrong_line == day.passages[ended - 1 - at].section
        passage.wrong_line = passage.wrong_line if at < back else -1
    first = books.passages[since]
    first.ready, first.sets_back, first.dwell = departure, ended >= 0, rules.turn * (ended >= 0)
    fits, held = time_trip(day, books, since, sums)
    sums.running += pattern.km * rules.cost_per_km[value]
    sums.emergency += pattern.km * first.carries
    sums.held_trains += held
    return bool(sound and fits and pattern.allowed >> value & 1)
