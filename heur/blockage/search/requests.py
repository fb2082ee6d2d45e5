"""The queue of trains that wait to be timed: what is wanted of each, and the run that it is timed in."""

from graphs.arrays import Records
from graphs.blockage.casts import wide
from graphs.blockage.occupancy import FIXED, WAITING, enqueue
from graphs.blockage.passages import ADDED, NEVER
from graphs.blockage.stock.flow import assign, through_to
from graphs.blockage.stock.network import BORROW, LEG
from graphs.blockage.stock.runs import reset, rival_of
from graphs.jit import inline, lean, spliced
from heur.blockage.search.state import SearchState, may_hold, must_run


@inline
def request_of(state: SearchState, index: int) -> Records:
    request, options = state.requests[index], state.options[0]
    if request.stamp != options.stamp:
        request.stamp, request.tries = options.stamp, 0
        _clear(state, index)
    return request


@inline
def _clear(state: SearchState, index: int) -> None:
    request = state.requests[index]
    request.is_chosen, request.is_afresh, request.behind = False, False, ADDED
    request.passage, request.step, request.arrival, request.route = 0, -NEVER, -NEVER, -1
    request.most_delay, request.stops = -1, 0


@lean
def choose(state: SearchState, index: int) -> Records:
    """Have a running trip timed afresh before all others, with the rest of its run. Returns its request."""
    request = request_of(state, index)
    request.is_chosen = request.is_afresh = True
    enqueue(state.flow.occupancy, index, state.flow.trips[index].departure - NEVER)
    return request


@lean
def queue_caught(state: SearchState, index: int, step: int) -> None:
    """Have a caught leg's run timed before all that are not caught, by the step of its trouble."""
    flow = state.flow
    request_of(state, index).is_chosen = True
    while index >= 0 and flow.value[index]:
        enqueue(flow.occupancy, index, step - NEVER)
        index = through_to(flow, index, flow.value[index])


@lean
def force(state: SearchState, index: int, value: int) -> None:
    """Give a trip a value. If it did not run, it is chosen to be timed."""
    network, flow, deferred = state.network, state.flow, state.options[0].is_deferring
    is_added = value != 0 and flow.value[index] == 0 and flow.trips[index].kind < BORROW
    if not may_hold(state, index, value):  # as when a front's limits have barred it
        return
    if is_added:
        while rival_of(flow, index) >= 0:
            assign(network, flow, rival_of(flow, index), wide(0), deferred)
        reset(network, flow, index)
    assign(network, flow, index, value, deferred)
    if is_added:
        choose(state, index)


@inline
def is_over(state: SearchState, index: int) -> bool:
    route = state.network.routes[state.flow.trips[index].route]
    return state.network.passages[route.first + route.count - 1].is_over


@inline
def joins(state: SearchState, a: int, b: int) -> bool:
    """Whether two successive legs are to be timed as one run."""
    flow = state.flow
    if flow.value[a] != flow.value[b] or not flow.value[a] or flow.trips[a].kind != LEG or is_over(state, a):
        return False
    for index in (a, b):
        if flow.trips[index].is_stuck and flow.occupancy.rank[index] != WAITING:
            return False
    first, second, routes = request_of(state, a), request_of(state, b), state.network.routes
    is_whole = routes[flow.trips[a].route if first.route < 0 else first.route].dwell < NEVER
    has_left = flow.trips[b].departure < 0 or second.route >= 0
    wanted = state.options[0].joins and (first.is_chosen or second.is_chosen)
    return is_whole and not has_left and (flow.trips[a].onward <= flow.trips[b].departure or wanted)


@inline
def run_of(state: SearchState, index: int) -> tuple[int, int]:
    """The first and the last trip of the run that a trip is timed in."""
    trips, first, last = state.flow.trips, wide(index), wide(index)
    while joins(state, wide(trips[first].before), first):
        first = wide(trips[first].before)
    while joins(state, last, wide(trips[last].after)):
        last = wide(trips[last].after)
    return first, last


@inline
def route_of(state: SearchState, index: int) -> int:
    route = request_of(state, index).route
    return wide(state.flow.trips[index].route) if route < 0 else route


@spliced
def run_passages(state: SearchState, first: int, last: int) -> Records:
    start, end = state.network.routes[route_of(state, first)], state.network.routes[route_of(state, last)]
    return state.network.passages[start.first : end.first + end.count]


@inline
def leave_queue(state: SearchState, index: int) -> None:
    """Take a trip off the queue."""
    is_firm = must_run(state, index) and not state.flow.trips[index].may_wait
    rank = state.options[0].stamp * (request_of(state, index).is_chosen or state.options[0].keeps_order)
    state.flow.occupancy.rank[index] = FIXED if is_firm else rank
    _clear(state, index)
