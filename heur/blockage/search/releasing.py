"""Letting held trains go sooner, once what they waited for has moved."""

from graphs.blockage.casts import wide
from graphs.blockage.passages import NEVER
from graphs.blockage.stock.flow import MOVE, STEP, commit, roll_back, touched, update_tally
from graphs.blockage.stock.network import BORROW, LEG
from graphs.blockage.stock.objective import held_from, objective
from graphs.jit import inline, lean
from heur.blockage.search.requests import is_over, request_of, run_of
from heur.blockage.search.retiming import USUAL, find_run, take_times
from heur.blockage.search.state import SearchState


@inline
def _freed(state: SearchState, first: int) -> tuple[int, int]:
    """The steps in which a move's touched trips, from the `first` of them on, used to run or now do."""
    flow, start, end = state.flow, NEVER, -NEVER
    for index in touched(flow)[first:]:
        was, trip = flow.saved.trips[MOVE, index], flow.trips[index]
        start, end = min(start, was.departure, trip.departure), max(end, was.ready, trip.ready)
    return start, end


@inline
def _list_held(state: SearchState) -> int:
    """List the trips that wait, or halt where they were to pass, by departure. Returns their number."""
    flow, listed, count = state.flow, state.listed, 0
    for index in flow.changed[: flow.tally[0].changed]:
        trip = flow.trips[index]
        if flow.value[index] and trip.kind < BORROW and trip.is_retimed and not trip.is_stuck:
            is_held = trip.last_hold > -NEVER or (trip.kind == LEG and held_from(flow, index) > -NEVER)
            if (is_held or state.network.terms.depends) and not is_over(state, index):
                place, count = count, count + 1
                while place and flow.trips[listed[place - 1]].departure > trip.departure:
                    listed[place], place = listed[place - 1], place - 1
                listed[place] = index
    return count


@inline
def _is_sooner(state: SearchState, first: int, last: int, latest: int) -> bool:
    """Whether the kernel's times bring a run anywhere sooner, or end its holds before the step `latest`."""
    flow, index, offset, gain, holds = state.flow, first, 0, 0, (False, False)
    while True:
        trip = flow.trips[index]
        count = state.network.routes[trip.route].count
        for at in range(count):
            was, found = flow.times[trip.times + at], flow.timing.times[offset + at + 1]
            gain += (was.leaves - found.leaves) * (at + 1 == count or state.network.prices.stop_delay > 0)
            holds = holds[0] or latest <= was.hold < NEVER, holds[1] or latest <= found.hold < NEVER
        if index == last:
            return gain > 0 or (holds[0] and not holds[1])
        index, offset = wide(trip.after), offset + count


@inline
def _score(state: SearchState) -> tuple[float, int, int]:
    cost, violations, latest = objective(state.network, state.flow)
    return cost - state.residual.query[0].discount * state.flow.tally[0].denied, violations, latest


@lean
def release_holds(state: SearchState, is_everywhere: bool) -> bool:
    """Let each held run go sooner where it can and that pays: near what a move has changed, or everywhere.

    The tally must be up to date, and is so afterwards. Returns whether anything was gained.
    """
    network, flow, options = state.network, state.flow, state.options[0]
    count = _list_held(state)
    if count == 0:
        return False
    start, end = (-NEVER, NEVER) if is_everywhere else _freed(state, 0)
    cost, violations, latest = _score(state)
    before = violations, cost - 1e-6
    options.is_deferring, options.joins, flow.tally[0].checkpoint = False, False, STEP
    for index in state.listed[:count]:
        trip, request = flow.trips[index], request_of(state, wide(index))
        is_near = trip.ready >= start and min(trip.due, trip.departure) <= end
        if not is_near or request.tries or state.residual.tabu[index] > state.residual.query[0].clock:
            continue
        first, last = run_of(state, wide(index))
        request.is_afresh, other = True, wide(index)
        while other != last:
            other = wide(flow.trips[other].after)
            request_of(state, other).tries = 1
        if find_run(state, first, last, wide(USUAL), wide(0)) < 0 and _is_sooner(state, first, last, latest):
            known = len(touched(flow))
            take_times(state, first, last)
            update_tally(network, flow)
            new_cost, new_violations, new_latest = _score(state)
            if (new_violations, new_cost) <= (violations, cost + 1e-6):
                cost, violations, latest = new_cost, new_violations, new_latest
                end = max(end, _freed(state, known)[1])
                commit(flow, STEP)
            else:
                roll_back(network, flow, STEP)
                update_tally(network, flow)
        request.is_afresh = False
    options.is_deferring, options.stamp, flow.tally[0].checkpoint = True, options.stamp + 1, MOVE
    return (violations, cost) < before
