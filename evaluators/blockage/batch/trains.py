"""The batch evaluator's kernels for a planned train: its compositions, its times and its holds."""

from evaluators.blockage.batch.arrays import PlannedDay
from evaluators.blockage.batch.books import (
    CANCELLATION,
    CANCELLED_LEGS,
    DELAY,
    ENDINGS,
    HELD_TRAINS,
    ORDER,
    OWN,
    RUNNING,
    SWAP,
    Books,
    book_change,
    book_planned_seats,
    book_seats,
    book_standing,
    book_start,
    book_stock,
)
from graphs.arrays import Floats, Ints, Records, Shorts
from graphs.blockage.problem.day import NEVER
from graphs.blockage.problem.slow_running import slowed_on
from graphs.blockage.problem.track import add_crossings
from graphs.jit import inline


@inline
def book_train(
    day: PlannedDay, books: Books, legs: Shorts, retimed: Ints, times: Ints, first: int, sums: Floats
) -> bool:
    """Book the train that begins with leg `first` as it runs, in place of the planned one."""
    rules, calls, usual = day.rules, day.calls, day.legs[first].composition
    book_stock(day, books, calls[day.legs[first].first].station, usual, 1, day.legs[first].departure, 0)
    # `running` is the value that has come in at `arrival`; `change` is that of the leg before, if changed.
    sound, running, arrival, change, held, ever_held = True, 0, 0, -1, False, False
    bits = slowed = 0  # the zones that slow the train, and the steps that it has lost so far
    for number in range(first, len(legs)):
        leg, value = day.legs[number], legs[number] + 1
        planned = day.passages[leg.first - leg.train : leg.last - leg.train]
        is_retimed, own = value != 0 and books.timing[number] != 0, books.used[OWN]
        passages = planned[: len(planned) * (value != 0)]
        if is_retimed:
            passages = books.own[own : own + retimed[books.timing[number] - 1, 2]]
            _retime(day, books, planned, retimed[books.timing[number] - 1], times)
        reached, start = leg.first + len(passages), calls[leg.first]
        through = value != 0 and value == running and passages[0].enters >= arrival + start.dwell
        if running and not through:
            _book_arrival(day, books, leg, leg.first, running, arrival, sums)
            sums[SWAP] += value != 0 and not leg.empty
            sound &= leg.empty or not is_closed_at(day, start.station, arrival)
        if value and not through:
            book_stock(day, books, start.station, value, -1, int(passages[0].enters), 0)
            held, arrival = False, -NEVER
            sound &= leg.empty or number == first or not is_closed_at(day, start.station, passages[0].enters)
        if value and day.zones.shape[1]:
            before = day.passages[leg.first - leg.train - 1].resource if through else -1
            in_time, bits = _slow_down(day, passages, is_retimed, int(before), bits if through else 0)
            sound &= in_time
        if is_retimed:
            in_time, waits, slowed = _book_holds(day, books, leg, passages, value, arrival, slowed, sums)
            sound &= in_time and not (rules.exempt and leg.caught and (waits or reached < leg.last))
            sums[ORDER] += waits and not held
            held, ever_held = held or waits, ever_held or waits
            book_seats(day.loads, books, passages, 0, rules.capacity[value])
        if is_retimed or value != usual:
            seats = rules.capacity[value] * (not is_retimed) - rules.capacity[usual]
            book_planned_seats(day.loads, books, number, seats)
        km = leg.km if value else 0.0
        if value:
            arrival = int(passages[-1].leaves)
        running = value if reached == leg.last else 0
        if value and not running:
            km -= _km(calls, reached, leg.last)
            sound &= _book_ending(day, books, leg, own + len(passages) - 1, reached, value, sums)
        if value and value != usual:
            sound &= book_change(rules, books, int(passages[0].enters), arrival, sums)
            sound &= day.allowed[leg.line, value]
            sums[RUNNING] += km * (rules.cost_per_km[value] - rules.cost_per_km[usual])
            sums[ORDER] += change != value
        if value:
            change = value if value != usual else -1
        if reached < leg.last:
            in_window = book_change(rules, books, calls[reached].due_in, leg.arrival, sums)
            sound &= (in_window or value != 0) and (leg.empty or day.allowed[leg.line, 0])
            sums[RUNNING] -= (leg.km - km) * rules.cost_per_km[usual]
            sums[CANCELLATION] += 0.0 if leg.empty else leg.km - km
            sums[CANCELLED_LEGS] += 1
            sums[ORDER] += change != 0
            change = 0
        if not leg.goes_on:
            book_stock(day, books, calls[leg.last].station, usual, -1, leg.arrival, rules.turn)
            if running:
                _book_arrival(day, books, leg, leg.last, running, arrival, sums)
            break
    sums[HELD_TRAINS] += ever_held
    return sound


@inline
def is_closed_at(day: PlannedDay, station: int, step: int) -> bool:
    closed = False
    for closure in day.closures:
        closed |= closure[0] == station and closure[1] <= step < closure[2]
    return closed


@inline
def _slow_down(
    day: PlannedDay, passages: Records, is_retimed: bool, before: int, bits: int
) -> tuple[bool, int]:
    """Note a retimed leg's slow running. Returns whether another meets none, and the zones at its end."""
    sound = True
    for passage in passages:
        bits, longer = slowed_on(day.zones, before, int(passage.resource), int(passage.enters), bits)
        if passage.leaves < 0:  # it took what it took
            longer = min(longer, max(passage.leaves - passage.enters - passage.due_out + passage.due_in, 0))
        if is_retimed:
            passage.slowed = longer
        sound, before = sound and (is_retimed or longer == 0), passage.resource
    return sound, bits


@inline
def _km(calls: Records, first: int, last: int) -> float:
    km = 0.0
    for call in calls[first:last]:
        km += call.km
    return km


@inline
def _retime(day: PlannedDay, books: Books, planned: Records, timing: Ints, times: Ints) -> None:
    """Add a retimed leg's occupations to the plan's own."""
    first, count = books.used[OWN], timing[2]
    for at in range(count):
        books.own[first + at] = planned[at]
        books.own[first + at].enters = times[timing[1] + at, 0] + day.rules.dawn
        books.own[first + at].leaves = times[timing[1] + at, 1] + day.rules.dawn
    books.used[OWN] = add_crossings(day.traffic.track, books.own, int(first), int(first + count))


@inline
def _book_arrival(
    day: PlannedDay, books: Books, leg: Records, call: int, value: int, arrival: int, sums: Floats
) -> None:
    """A run of the leg's train ends at a call."""
    book_stock(day, books, day.calls[call].station, value, 1, arrival, day.rules.turn)
    sums[DELAY] += 0.0 if leg.empty else (arrival - day.calls[call - 1].due_out) * day.rules.step


@inline
def _book_holds(
    day: PlannedDay,
    books: Books,
    leg: Records,
    passages: Records,
    value: int,
    arrival: int,
    slowed: int,
    sums: Floats,
) -> tuple[bool, bool, int]:
    """Whether a leg's times are allowed, whether it is held, and the train's `slowed` steps after it.

    `arrival` is -NEVER if it starts a run.
    """
    sound, held = True, False
    for at in range(len(passages)):
        call, enters, leaves = day.calls[leg.first + at], int(passages[at].enters), int(passages[at].leaves)
        could, unhindered = max(call.earliest, arrival + call.dwell), enters + call.due_out - call.due_in
        sound &= could <= enters and (leg.caught or enters <= call.due_in + call.allowance + slowed)
        unhindered, slowed = unhindered + passages[at].slowed, slowed + passages[at].slowed
        sound &= leaves == unhindered or (leaves > unhindered and enters < 0)
        if could < enters:
            sound &= book_start(day.rules, could, sums)
            if call.turns and arrival > -NEVER:
                book_standing(day, books, call.station, value, 1, could)
                book_standing(day, books, call.station, value, -1, enters)
            elif at:
                passages[at - 1].held_from, passages[at - 1].held_until = could, enters
        if unhindered < leaves:
            sound &= book_start(day.rules, unhindered, sums)
        held, arrival = held or could < enters or unhindered < leaves, leaves
    return sound, held, slowed


@inline
def _book_ending(
    day: PlannedDay, books: Books, leg: Records, passage: int, reached: int, value: int, sums: Floats
) -> bool:
    """A train ends early, and takes a track there instead of room. Returns whether it may."""
    call, arrival, ending = day.calls[reached], int(books.own[passage].leaves), books.used[ENDINGS]
    _book_arrival(day, books, leg, reached, value, arrival, sums)
    book_standing(day, books, call.station, value, -1, arrival)
    books.endings[ending, 0], books.endings[ending, 1], books.endings[ending, 2] = (
        passage,
        reached,
        value,
    )
    books.used[ENDINGS] += 1
    could = max(call.earliest, arrival + call.dwell)
    is_open = leg.empty or not is_closed_at(day, call.station, arrival)
    return is_open and leg.caught and could >= day.rules.now and call.due_in < day.rules.window
