"""Knock-on delays: the runs that must be timed anew as their units come late, or a station is full."""

from graphs.arrays import Records
from graphs.blockage.casts import wide
from graphs.blockage.occupancy import enqueue
from graphs.blockage.passages import NEVER
from graphs.blockage.stock.flow import through_from, through_to, touched
from graphs.blockage.stock.network import LEG
from graphs.blockage.stock.runs import fits
from graphs.jit import inline, lean
from heur.blockage.search.repair import absorb_by_waiting
from heur.blockage.search.requests import is_over, request_of
from heur.blockage.search.state import SearchState, must_run


@inline
def _run_at(state: SearchState, value: int, depot: int, step: int, ends: bool) -> int:
    """A leg that may wait, and that starts a run of a composition at a depot and step; or ends any. Or -1."""
    network, flow = state.network, state.flow
    low, high = network.departing[max(step - network.terms.longest * ends, 0)], network.departing[step + 1]
    for at in range(low - flow.tally[0].changed, high):
        index = wide(at if at >= low else flow.changed[low - 1 - at])
        if flow.value[index] and flow.trips[index].kind == LEG and flow.trips[index].may_wait:
            trip, own = flow.trips[index], wide(flow.value[index])
            if (
                ends
                and trip.destination == depot
                and trip.arrival == step
                and through_to(flow, index, own) < 0
            ):
                return index
            if (
                own == value
                and trip.origin == depot
                and trip.departure == step
                and through_from(flow, index, own) < 0
            ):
                return index
    return -1


@lean
def hold_for(state: SearchState, left: Records, base: Records, value: int, depot: int) -> None:
    """Queue the first run that makes a count negative, to wait until it rises: of a composition, or room."""
    options, least = state.options[0], 0
    for step in range(len(left)):
        least = min(least, left[step] + (base[step] if value else 0))
    before = 0
    for step in range(len(left) - 1 if least < 0 else 0):
        count, end = left[step] + (base[step] if value else 0), step + 1
        while count < min(before, 0) and end < len(left) and left[end] + (base[end] if value else 0) <= count:
            end += 1
        index = (
            _run_at(state, value, depot, step, value == 0)
            if count < min(before, 0) and end < len(left)
            else -1
        )
        if index >= 0 and (must_run(state, index) or (options.holds and end - step <= options.most_delay)):
            request = request_of(state, index)
            if request.tries < 3 * options.tries:
                request.step, request.arrival = (end, -NEVER) if value else (-NEVER, end)
                enqueue(state.flow.occupancy, index, step)
                return
        before = count


@inline
def _queue_occupant(state: SearchState, capacity: int) -> bool:
    """Queue the first train that passes or waits where a capacity is exceeded. Returns whether any does."""
    occupancy, track, least = state.flow.occupancy, state.network.track, 0
    free, resource = occupancy.free[capacity], len(track.sections) + len(track.stretches) + capacity
    for step in range(len(free)):
        least = min(least, free[step])
    for one in occupancy.occupations[occupancy.first[resource] : occupancy.end[resource] * (least < 0)]:
        is_movable = (
            one.trip >= 0 and state.flow.trips[one.trip].may_wait and state.flow.trips[one.trip].departure > 0
        )
        for step in range(max(one.start, 0), min(one.end + 1, len(free)) if is_movable else 0):
            is_through = through_from(state.flow, one.trip, state.flow.value[one.trip]) >= 0
            if free[step] < 0 and is_through and request_of(state, one.trip).tries < state.options[0].tries:
                enqueue(occupancy, one.trip, step)
                return True
    return False


@lean
def queue_knock_on(state: SearchState) -> None:
    """Queue the runs whose units come too late, that find no room, or whose times misfit their train."""
    network, flow, depots = state.network, state.flow, state.flow.surplus.shape[1]
    for index in touched(flow)[: len(flow.value) * network.terms.depends]:
        leg = wide(flow.trips[index].before if flow.value[flow.trips[index].before] else index)
        while flow.trips[index].kind == LEG and leg != len(flow.value) - 1:
            is_open = flow.value[leg] and not flow.trips[leg].is_stuck and not is_over(state, leg)
            if (
                is_open
                and request_of(state, leg).tries < 3 * state.options[0].tries
                and not fits(network, flow, leg)
            ):
                enqueue(flow.occupancy, leg, wide(flow.trips[leg].departure))
            leg = wide(flow.trips[leg].after)
    if flow.occupancy.claim[0].queued or not state.options[0].is_deferring:
        return
    absorb_by_waiting(state, state.options[0].matching)
    for row in flow.stale[: flow.tally[0].stale]:
        value, depot = divmod(wide(row), depots)
        hold_for(state, flow.surplus[value, depot], network.ready[0, value, depot], value, depot)
    for capacity in range(len(flow.overflow)):
        if (
            flow.occupancy.is_stale[capacity]
            and not _queue_occupant(state, capacity)
            and capacity < len(flow.room) * depots
        ):
            free = flow.occupancy.free[capacity]
            hold_for(state, free, free, wide(0), capacity % depots)
