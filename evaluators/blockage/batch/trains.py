"""A planned train as a plan runs it: its compositions, its runs, and where it ends."""

from evaluators.blockage.batch.arrays import Batch
from evaluators.blockage.batch.books import Books, add_seats, book_change, book_stock, enter, ready_account
from evaluators.blockage.batch.day import PlannedDay
from evaluators.blockage.batch.runs import add_passage, book_added_run, start_trip, time_trip
from graphs.arrays import Shorts
from graphs.blockage.casts import unsigned, wide
from graphs.jit import inline, lean


@lean
def book_train(day: PlannedDay, batch: Batch, books: Books, legs: Shorts, first: int) -> bool:
    """Book the train that begins with leg `first` as it runs, in place of the planned one."""
    end, usual, is_timed = day.legs[first].end_leg, day.legs[first].composition, day.rules.by_train
    origin, terminus, turn = day.legs[first].first, day.legs[end - 1].last, day.rules.turn
    book_stock(day, books, day.calls[origin].station, usual, 1, day.times[origin].enters, 0)
    book_stock(day, books, day.calls[terminus].station, usual, -1, day.times[terminus - 1].leaves, turn)
    for leg in range(first, end):
        is_timed |= books.is_retimed[leg] or day.legs[leg].may_be_late
    for call in range(origin, terminus + 1 if day.rules.by_train else 0):
        books.sums[0].missed_stop += day.calls[call].weight  # until a run makes it
    return _book_legs(day, books, legs, first, is_timed) & _book_runs(
        day, batch, books, legs, first, is_timed
    )


@inline
def _book_runs(day: PlannedDay, batch: Batch, books: Books, legs: Shorts, first: int, is_timed: bool) -> bool:
    """Each series of a train's legs that run through, from the call `left` to `call`."""
    sums, end, left = books.sums[0], day.legs[first].end_leg, wide(day.legs[first].first)
    sound, ended, slowed, ever_held = True, -1, 0, False
    for leg in range(first, end):
        value, call, onward = legs[leg] + 1, wide(books.reach[leg]), wide(day.legs[leg].last)
        is_timely = books.actual[call].enters >= books.actual[call - 1].leaves + day.passages[call].dwell
        if value and leg + 1 < end and legs[leg + 1] == legs[leg] and call == onward and is_timely:
            continue
        if value and is_timed:
            start_trip(books, value, slowed)
            for at in range(unsigned(left), unsigned(call)):
                add_passage(books, day.passages[at], books.actual[at].enters, books.actual[at].leaves)
            fits, held = time_trip(day, books, books.used[0].passages - call + left)
            sound, ever_held, sums.order = sound and fits, ever_held or held, sums.order + held
            slowed = books.times[books.used[0].passages - 1].slowed
        if value and day.rules.by_train:
            sums.missed_stop -= _stops_made(day, books, left, call, left + (left == ended))
        if value:
            book_stock(day, books, day.calls[left].station, value, -1, books.actual[left].enters, 0)
            sums.swap += left == ended and not day.legs[leg].empty
            sound, ended = _book_arrival(day, batch, books, leg, value) and sound, call
        left = onward
    sums.held_trains += ever_held
    return sound


@inline
def _book_legs(day: PlannedDay, books: Books, legs: Shorts, first: int, is_timed: bool) -> bool:
    """A train's other compositions, and what is cancelled. `change` is the last leg's new value, if any."""
    rules, sums, loads, sound, change = day.rules, books.sums[0], day.loads, True, -1
    for number in range(first, day.legs[first].end_leg):
        leg, value = day.legs[number], legs[number] + 1
        usual, reached = leg.composition, books.reach[number] if value else leg.first
        seats = rules.capacity[value] * (not is_timed) - rules.capacity[usual]
        for row in loads.served[loads.first_served[leg.first] : loads.first_served[leg.last] if seats else 0]:
            add_seats(books, row, seats)
        if is_timed or not value:
            books.aside[books.used[0].aside] = number
            books.used[0].aside += 1
        if value and value != usual:
            book_change(day, books, max(books.actual[leg.first].enters, 0), books.actual[reached - 1].leaves)
            sound &= rules.allowed[leg.line, value] and not day.passages[leg.first].has_left
            km = day.calls[reached].km - day.calls[leg.first].km
            sums.running += km * (rules.cost_per_km[value] - rules.cost_per_km[usual])
            sums.order += change != value
        change = change if not value else value if value != usual else -1
        if reached < leg.last:
            rest, km = day.passages[reached], day.calls[leg.last].km - day.calls[reached].km
            book_change(day, books, max(rest.due_in, 0), day.times[leg.last - 1].leaves)
            sound &= (leg.empty or rules.allowed[leg.line, 0]) and not rest.has_left
            sums.running -= km * rules.cost_per_km[usual]
            sums.cancellation += km * (not leg.empty)
            sums.cancelled_legs, sums.order, change = sums.cancelled_legs + 1, sums.order + (change != 0), 0
    return sound


@inline
def _book_arrival(day: PlannedDay, batch: Batch, books: Books, number: int, value: int) -> bool:
    """A run ends with a leg. If it ends early, it takes a track there and no room."""
    leg, call, run = day.legs[number], wide(books.reach[number]), wide(books.set_back[number])
    station, arrival = day.calls[call].station, books.actual[call - 1].leaves
    books.sums[0].delay += max(arrival - day.times[call - 1].leaves, 0) * (not leg.empty)
    if call == leg.last:
        return (
            book_stock(day, books, station, value, 1, arrival, day.rules.turn)
            and not day.calls[call].is_junction
        )
    enter(books, ready_account(day, station, value), arrival + day.rules.turn, 1)
    sound = run >= 0 and book_added_run(day, batch, books, run, call)
    return bool(sound and day.passages[leg.first].has_left and day.passages[call].may_hold)


@inline
def _stops_made(day: PlannedDay, books: Books, first: int, last: int, since: int) -> float:
    """The weight of the stops that a run makes from the call `since` on."""
    made = 0.0
    for at in range(since, last + 1):
        call, due = day.calls[at], day.times[at]
        arrival = books.actual[at - 1].leaves if at > first else books.actual[at].enters
        departure, weight = books.actual[at].enters if at < last else arrival, call.weight
        # On time at an end of its route, a train keeps its planned wait at the platform.
        arrival = call.arrival if day.passages[at].is_first and departure == due.enters else arrival
        departure = due.enters if due.section < 0 and arrival == call.arrival else departure
        for closure in day.track.closures:
            weight *= not (closure[0] == call.station and arrival < closure[2] and departure >= closure[1])
        made += weight
    return made
