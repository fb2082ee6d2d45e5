"""A plan's runs, passage by passage: whether the timing kernel gives them their times, and their cost."""

from evaluators.blockage.batch.arrays import Batch
from evaluators.blockage.batch.books import Books, book_change, book_seats, book_stock, enter, ready_account
from evaluators.blockage.batch.day import PlannedDay
from graphs.arrays import Records
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.passages import NEVER
from graphs.blockage.timing import could_leave, has_choice, may_halt, may_wait, set_times
from graphs.blockage.track import Track
from graphs.jit import inline, lean


@inline
def start_trip(books: Books, value: int, slowed: int) -> None:
    """For a train that slow running has cost so many steps so far."""
    used, blank = books.used[0], books.times[books.used[0].passages]
    blank.section, blank.leaves, blank.halts, blank.slowed = -1, -NEVER, True, slowed
    books.trips[used.trips].first, books.trips[used.trips].value = used.passages + 1, value
    used.trips, used.passages = used.trips + 1, used.passages + 1


@inline
def add_passage(books: Books, passage: Records, enters: int, leaves: int) -> Records:
    """Put a copy of a passage at the end of the latest trip, with the plan's times."""
    at = unsigned(books.used[0].passages)
    books.passages[at], books.times[at].enters, books.times[at].leaves = passage, enters, leaves
    books.used[0].passages += 1
    return books.passages[at]


@lean
def _take_times(track: Track, passages: Records, times: Records, rereads: bool) -> bool:
    """Whether a run's times follow from its waits. Where it is slower, that counts as a hold."""
    fits = True
    for at in range(len(passages)):
        passage, before, own, halts = passages[at], times[at], times[unsigned(at + 1)], True
        enters, leaves = wide(own.enters), wide(own.leaves)
        if enters != passage.earliest if passage.has_left else enters < could_leave(passage, before):
            fits = passage.has_left = passage.is_over = False
        if has_choice(passages, at):
            set_times(track, passage, before, own, -NEVER if passage.has_left else enters, False)
            may_brake = not passage.has_left or passage.is_exempt or passages[at + 1].may_hold
            brakes = (may_brake and leaves == own.leaves + passage.brake) != (rereads and passage.has_left)
            halts = times[at + 2].enters > leaves or (brakes and passage.brake > 0)
        set_times(track, passage, before, own, leaves if passage.has_left else enters, halts)
        fits &= own.leaves == leaves
        own.hold, own.leaves = own.leaves if own.leaves < leaves else own.hold, leaves
    return fits


@lean
def time_trip(day: PlannedDay, books: Books, since: int) -> tuple[bool, bool]:
    """Whether the latest trip may have its times from the passage `since` on, and whether it is held there.

    A train that is in a section at now, and passes the next station late, may have been held in the section
    or have halted for no time. It is read in whichever way its later times bear out.
    """
    trip, sums, held = books.trips[books.used[0].trips - 1], books.sums[0], False
    trip.last = books.used[0].passages
    passages, times = books.passages[since : trip.last], books.times[since - 1 : trip.last]
    fits = _take_times(day.track, passages, times, False)
    if not fits and passages[0].has_left:
        fits = _take_times(day.track, passages, times, True) or _take_times(day.track, passages, times, False)
    for at in range(len(passages)):
        passage, own = passages[at], times[unsigned(at + 1)]
        fits &= may_wait(passage, times[at], own)
        fits &= not (own.halts and has_choice(passages, at)) or may_halt(passage, passages[at + 1], own)
        if own.hold < NEVER:
            held, fits, sums.recovery = True, fits and own.hold >= 0, max(sums.recovery, own.hold)
        sums.stop_delay += passage.weight * max(own.leaves - passage.due_out, 0) * (own.leaves >= 0)
        if passage.carries:
            book_seats(day, books, own, day.rules.capacity[trip.value])
    return fits, held


@lean
def book_added_run(day: PlannedDay, batch: Batch, books: Books, row: int, ended: int) -> bool:
    """`ended` is the call where the latest trip has ended, if this run sets it back; or else -1."""
    rules, sums, run, back = day.rules, books.sums[0], batch.runs.rows[row], 0
    pattern, departure, value = batch.patterns[run[0]], run[1] + rules.dawn, run[2] + 1
    arrival, sound = departure + batch.passages[pattern.last - 1].due_out, departure >= rules.notice
    book_change(day, books, departure, arrival)
    book_stock(day, books, pattern.destination, value, 1, arrival, rules.turn)
    if ended < 0:
        sound &= book_stock(day, books, pattern.origin, value, -1, departure, 0) and pattern.listed
        start_trip(books, value, 0)
    else:
        enter(books, ready_account(day, pattern.origin, value), departure, -1)
        back = day.calls[ended].to_crossover
        sound &= departure >= day.calls[ended].set_back_from and back <= pattern.last - pattern.first
    since = books.used[0].passages
    for at, due in enumerate(batch.passages[pattern.first : pattern.last]):
        passage = add_passage(books, due, departure + due.due_in, departure + due.due_out)
        sound &= at >= back or passage.wrong_line == day.passages[ended - 1 - at].section
        passage.wrong_line = passage.wrong_line if at < back else -1
    books.passages[since].sets_back, books.passages[since].dwell = ended >= 0, rules.turn
    fits, held = time_trip(day, books, since)
    sums.running += pattern.km * rules.cost_per_km[value]
    sums.emergency += pattern.km * books.passages[since].carries
    sums.held_trains += held
    return bool(sound and fits and batch.allowed[run[0], value])
