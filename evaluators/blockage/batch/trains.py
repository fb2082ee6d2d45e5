"""A planned train as a plan runs it: its compositions, its runs, and where it ends."""

from evaluators.blockage.batch.arrays import Batch
from evaluators.blockage.batch.books import Books, book_change, book_planned_seats, book_ready, book_stock
from evaluators.blockage.batch.day import PlannedDay
from evaluators.blockage.batch.runs import add_passage, book_added_run, start_trip, time_trip
from graphs.arrays import Records, Shorts
from graphs.blockage.casts import wide
from graphs.jit import inline, lean


@inline
def reach(day: PlannedDay, batch: Batch, books: Books, leg: int) -> int:
    """The last call of a leg that runs."""
    row = books.timing[leg] - 1
    return wide(day.legs[leg].last if row < 0 else day.legs[leg].first + batch.retimed.rows[row, 2])


@inline
def times_at(day: PlannedDay, batch: Batch, books: Books, leg: int, call: int) -> tuple[int, int]:
    """When a leg leaves a call, and reaches the next."""
    if not books.timing[leg]:
        return wide(day.times[call].enters), wide(day.times[call].leaves)
    row = batch.retimed.rows[books.timing[leg] - 1, 1] + call - day.legs[leg].first
    return batch.times[row, 0] + day.rules.dawn, batch.times[row, 1] + day.rules.dawn


@inline
def arrival_of(day: PlannedDay, batch: Batch, books: Books, leg: int) -> int:
    return times_at(day, batch, books, leg, reach(day, batch, books, leg) - 1)[1]


@inline
def _runs_on(day: PlannedDay, batch: Batch, books: Books, legs: Shorts, leg: int) -> bool:
    call = day.legs[leg].last
    if leg + 1 == day.legs[leg].end_leg or legs[leg + 1] != legs[leg] or reach(day, batch, books, leg) < call:
        return False
    ready = arrival_of(day, batch, books, leg) + day.passages[call].dwell
    return bool(times_at(day, batch, books, leg + 1, call)[0] >= ready)


@lean
def book_train(day: PlannedDay, batch: Batch, books: Books, legs: Shorts, first: int, sums: Records) -> bool:
    """Book the train that begins with leg `first` as it runs, in place of the planned one."""
    end, usual, is_timed = day.legs[first].end_leg, day.legs[first].composition, day.rules.by_train
    origin, terminus = day.legs[first].first, day.legs[end - 1].last
    book_stock(day, books, day.calls[origin].station, usual, 1, wide(day.times[origin].enters), 0)
    book_stock(
        day,
        books,
        day.calls[terminus].station,
        usual,
        -1,
        wide(day.times[terminus - 1].leaves),
        day.rules.turn,
    )
    for leg in range(first, end):
        is_timed |= books.timing[leg] != 0 or day.legs[leg].may_be_late
    sound, start, slowed, ever_held, trips = (
        _book_legs(day, batch, books, legs, first, is_timed, sums),
        first,
        0,
        False,
        books.used[0].trips,
    )
    for leg in range(first, end):
        if legs[leg] >= 0 and _runs_on(day, batch, books, legs, leg):
            continue
        if legs[leg] >= 0:
            follows = (
                start > first
                and legs[start - 1] >= 0
                and reach(day, batch, books, start - 1) == day.legs[start].first
            )
            sums.swap += follows and not day.legs[leg].empty
            if is_timed:
                fits, held, slowed = _time_run(day, batch, books, start, leg, legs[leg] + 1, slowed, sums)
                sound, ever_held = sound and fits, ever_held or held
            sound &= _book_ends(day, batch, books, start, leg, legs[leg] + 1, sums)
        start = leg + 1
    sums.held_trains += ever_held
    if is_timed:
        sums.missed_stop += _missed_stops(day, books, origin, terminus, trips)
    return sound


@inline
def _book_legs(
    day: PlannedDay, batch: Batch, books: Books, legs: Shorts, first: int, is_timed: bool, sums: Records
) -> bool:
    """A train's other compositions, and what is cancelled of it."""
    rules, sound, change = (
        day.rules,
        True,
        -1,
    )  # `change` is the value that the leg before has been given, if any
    for number in range(first, day.legs[first].end_leg):
        leg, value = day.legs[number], legs[number] + 1
        usual, reached = leg.composition, reach(day, batch, books, number) if value else leg.first
        book_planned_seats(
            day.loads, books, leg, rules.capacity[value] * (not is_timed) - rules.capacity[usual]
        )
        if is_timed or not value:
            books.aside[books.used[0].aside] = number
            books.used[0].aside += 1
        if value and value != usual:
            start = max(times_at(day, batch, books, number, leg.first)[0], 0)
            book_change(day, books, start, arrival_of(day, batch, books, number), sums)
            sound &= rules.allowed[leg.line, value] and not day.passages[leg.first].has_left
            km = day.calls[reached].km - day.calls[leg.first].km
            sums.running += km * (rules.cost_per_km[value] - rules.cost_per_km[usual])
            sums.order += change != value
        change = change if not value else value if value != usual else -1
        if reached < leg.last:
            rest, km = day.passages[reached], day.calls[leg.last].km - day.calls[reached].km
            book_change(day, books, wide(max(rest.due_in, 0)), wide(day.times[leg.last - 1].leaves), sums)
            sound &= (leg.empty or rules.allowed[leg.line, 0]) and not rest.has_left
            sums.running -= km * rules.cost_per_km[usual]
            sums.cancellation += km * (not leg.empty)
            sums.cancelled_legs += 1
            sums.order += change != 0
            change = 0
    return sound


@inline
def _time_run(
    day: PlannedDay, batch: Batch, books: Books, first: int, last: int, value: int, slowed: int, sums: Records
) -> tuple[bool, bool, int]:
    """Legs that run through, as a trip: whether they may, whether they are held, and the train's `slowed`."""
    start_trip(books, value, slowed)
    since = books.used[0].passages
    for leg in range(first, last + 1):
        for call in range(day.legs[leg].first, reach(day, batch, books, leg)):
            enters, leaves = times_at(day, batch, books, leg, call)
            add_passage(books, day.passages[call], enters, leaves)
    books.trips[books.used[0].trips - 1].call = day.legs[first].first
    fits, held = time_trip(day, books, since, sums)
    sums.order += held
    return fits, held, wide(books.times[books.used[0].passages - 1].slowed)


@inline
def _book_ends(
    day: PlannedDay, batch: Batch, books: Books, first: int, last: int, value: int, sums: Records
) -> bool:
    """The composition of legs that run through. If they end early, it takes a track there and no room."""
    call, leg, turn = day.legs[first].first, day.legs[last], day.rules.turn
    book_stock(day, books, day.calls[call].station, value, -1, times_at(day, batch, books, first, call)[0], 0)
    call, arrival = reach(day, batch, books, last), arrival_of(day, batch, books, last)
    sums.delay += max(arrival - day.times[call - 1].leaves, 0) * (not leg.empty)
    if call == leg.last:
        return book_stock(day, books, day.calls[call].station, value, 1, arrival, turn)
    book_ready(day, books, day.calls[call].station, value, 1, arrival + turn)
    run = books.set_back[last]
    sound = run >= 0 and book_added_run(day, batch, books, batch.runs.rows[run], call, sums)
    return bool(sound and day.passages[leg.first].has_left and day.passages[call].may_hold)


@inline
def _missed_stops(day: PlannedDay, books: Books, origin: int, terminus: int, first_trip: int) -> float:
    """The weight of a train's stops that none of its trips makes."""
    missed, last_made = 0.0, -1
    for call in day.calls[origin : terminus + 1]:
        missed += call.weight
    for trip in books.trips[first_trip : books.used[0].trips]:
        count = 0
        while trip.first + count < trip.last and not books.passages[trip.first + count].sets_back:
            count += 1
        for at in range(count + 1):
            number, before, onward = (
                trip.call + at,
                books.times[trip.first + at - 1],
                books.times[trip.first + min(at, count - 1)],
            )
            call, due_in = day.calls[number], day.times[number].enters
            arrival, departure = (
                before.leaves if at else onward.enters,
                onward.enters if at < count else before.leaves,
            )
            # On time at an end of its route, a train keeps its planned wait at the platform.
            arrival = call.arrival if number == origin and departure == due_in else arrival
            departure = due_in if number == terminus and arrival == call.arrival else departure
            stops = number > last_made
            for closure in day.track.closures:
                stops &= not (closure[0] == call.station and arrival < closure[2] and departure >= closure[1])
            missed, last_made = missed - call.weight * stops, number if stops else last_made
    return missed
