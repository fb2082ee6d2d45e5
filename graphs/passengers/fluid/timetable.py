"""A plan's passages in the area, and which of them passengers will take."""

from graphs.arrays import Floats, Ints
from graphs.jit import inline, lean
from graphs.jit.rows import Row, below, filled, least, load, store
from graphs.passengers.fluid.model import NONE, Model

CHANGE = 1 / 16  # steps added for a change, so that of two equal trains the direct one is taken
PASSING = 60  # steps added for those whose station the train passes


@inline
def slot_at(model: Model, section: int, time: int) -> int:
    table = model.usual.slot_at
    return table[section, max(min(time, table.shape[1] - 1), 0)]


@inline
def gap_after(model: Model, slot: int) -> float:
    """Steps until the next planned departure, as far as passengers count them."""
    return min(model.usual.departure[slot + 1] - model.usual.departure[slot], model.give_up)


@lean
def lay_out(model: Model, runs: Ints, seats: Floats, follows: Ints, count: int, begin: int, end: int) -> None:
    """List and sort the passages that end at `begin` or later, and start before `end`."""
    table, work = model.runs, model.work
    work.tally[0].passages = 0
    for step in range(end + 2):
        work.first_at[step] = 0
    for change in range(count):
        work.is_changed[runs[change]] = True
    started = 0
    for run in model.planned:
        if table.enters[table.first[run]] - model.origin >= end:
            break
        started += 1
        if not work.is_changed[run]:
            _add(model, run, table.seats[run], begin, end)
    for change in range(count):
        if seats[change] > 0 and table.carries[runs[change]]:
            _add(model, runs[change], seats[change], begin, end)
    for run in range(model.first_fixed, len(table.seats) if count >= 0 else 0):
        _add(model, run, table.seats[run], begin, end)
    for run in model.planned[:started]:
        if not work.is_changed[run]:
            _join(model, table.follows[run], run)
    for change in range(count):
        _join(model, follows[change], runs[change])
    for run in model.planned[:started]:
        work.ends[run, 0] = work.ends[run, 1] = NONE
    for change in range(count):
        run = runs[change]
        work.is_changed[run], work.ends[run, 0], work.ends[run, 1] = False, NONE, NONE
    for step in range(end):
        work.first_at[step + 1] += work.first_at[step]
    for passage in range(work.tally[0].passages):
        step = work.passages[passage].enters
        work.order[work.first_at[step]] = passage
        work.first_at[step] += 1


@lean
def _add(model: Model, run: int, seats: float, begin: int, end: int) -> None:
    table, work = model.runs, model.work
    first = count = work.tally[0].passages
    boards = True
    for given in range(table.first[run], table.first[run + 1]):
        enters, leaves = max(table.enters[given] - model.origin, 0), table.leaves[given] - model.origin
        section, stops = table.section[given], table.stops[given]
        if leaves >= begin and enters < end and model.routing.inside[section] and count < len(work.order):
            passage = work.passages[count]
            passage.section, passage.enters, passage.leaves, passage.seats = section, enters, leaves, seats
            passage.boards, passage.stops, passage.is_bus = boards, stops, run >= model.first_bus
            passage.goes_on_from, passage.onward = count > first, count + 1
            work.first_at[enters + 1] += 1
            count += 1
        # Those who come into the area on a train that does not stop there are let in like any others.
        boards = stops or not model.routing.inside[section]
    if count > first:
        work.passages[count - 1].onward = NONE
        work.ends[run, 0], work.ends[run, 1], work.tally[0].passages = first, count - 1, count


@inline
def _join(model: Model, earlier: int, run: int) -> None:
    ends, passages = model.work.ends, model.work.passages
    if earlier != NONE and ends[earlier, 1] != NONE and ends[run, 0] != NONE:
        one, other = ends[earlier, 1], ends[run, 0]
        if passages[one].enters < passages[other].enters + (one < other):
            passages[one].onward, passages[other].goes_on_from = other, True


@inline
def best_from(model: Model, section: int, passage: int, time: int) -> Row:
    """When someone comes to his zone who takes that passage or a later one, leaving at `time` or after."""
    work = model.work
    while passage != NONE and work.passages[passage].enters < time:
        passage = work.passages[passage].later
    if passage == NONE:
        return load(model.usual.arrival, slot_at(model, section, max(time, work.tally[0].horizon)))
    return load(work.best, passage)


@lean
def look_ahead(model: Model) -> None:
    """Fill in `reach`, `best` and `suits`, from the last passage to the first.

    As in the simulation, passengers take the train that ends their trip soonest. Of equals they take the
    last, but any bus.
    """
    routing, work = model.routing, model.work
    for section in range(len(work.platforms)):
        work.platforms[section].next = NONE
    for place in range(work.tally[0].passages - 1, -1, -1):
        number = work.order[place]
        passage = work.passages[number]
        section, onward = passage.section, passage.onward
        off_at = passage.leaves + (0 if passage.stops or onward == NONE else PASSING)
        reach = load(routing.off, section) * off_at
        for turn in range(routing.first_turn[section], routing.first_turn[section + 1]):
            onto = routing.onto[turn]
            if onward != NONE and work.passages[onward].section == onto:
                further = load(work.reach, onward)
            else:
                further = best_from(model, onto, work.platforms[onto].next, off_at) + CHANGE
            reach = reach + load(routing.share, turn) * further
        store(work.reach, number, reach)
        passage.later, work.platforms[section].next = work.platforms[section].next, number
        best = best_from(model, section, passage.later, 0)
        if passage.boards:
            store(work.suits, number, below(reach, best + (CHANGE if passage.is_bus else -CHANGE) / 16))
            store(work.best, number, least(reach, best))
        else:
            store(work.suits, number, filled(0))
            store(work.best, number, best)
