"""Timing the trains that wait in the queue, one after another, and following their knock-on delays.

Each run goes as soon as the kernel finds it a path. First come, first served: those that it pushes aside join
the queue, and so do those whose units it makes late. A leg that finds no path is cancelled, unless it must run.
"""

from graphs.arrays import Records
from graphs.blockage.casts import wide
from graphs.blockage.conflicts import ALWAYS
from graphs.blockage.occupancy import FIXED, WAITING, enqueue
from graphs.blockage.passages import ADDED, NEVER, PASS
from graphs.blockage.stock.flow import assign, is_new, through_from, through_to, touched
from graphs.blockage.stock.network import BORROW, LEG
from graphs.blockage.stock.runs import begin_run, differs, fits, reset, retime, rival_of, set_stuck
from graphs.blockage.timing import find_times, first_conflict
from graphs.jit import inline, lean, spliced
from heur.blockage.search.repair import absorb_by_waiting, expose_all_shortfalls
from heur.blockage.search.state import SearchState, may_hold, must_run

OVERTIME = 2000  # runs that are timed at most once the effort is spent
USUAL, ANYWHERE, AFRESH, AHEAD_OF_ALL = range(4)  # ever wider attempts to find a path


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
    request.passage, request.step, request.arrival, request.route, request.most_delay = (
        0,
        -NEVER,
        -NEVER,
        -1,
        -1,
    )


@lean
def choose(state: SearchState, index: int) -> Records:
    """Have a running trip timed afresh before all others, with the rest of its run. Returns its request."""
    request = request_of(state, index)
    request.is_chosen = request.is_afresh = True
    enqueue(state.flow.occupancy, index, state.flow.trips[index].departure - NEVER)
    return request


@lean
def queue_caught(state: SearchState, index: int, step: int) -> None:
    """Have a caught leg's run timed before all that are not caught, by the step at which its trouble starts."""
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
def _joins(state: SearchState, a: int, b: int) -> bool:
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
    while _joins(state, wide(trips[first].before), first):
        first = wide(trips[first].before)
    while _joins(state, last, wide(trips[last].after)):
        last = wide(trips[last].after)
    return first, last


@inline
def _route(state: SearchState, index: int) -> int:
    route = request_of(state, index).route
    return wide(state.flow.trips[index].route) if route < 0 else route


@spliced
def _passages(state: SearchState, first: int, last: int) -> Records:
    start, end = state.network.routes[_route(state, first)], state.network.routes[_route(state, last)]
    return state.network.passages[start.first : end.first + end.count]


@inline
def _first_ready(state: SearchState, index: int) -> int:
    """The first step at which a running trip could leave without taking another's composition."""
    trip, value = state.flow.trips[index], state.flow.value[index]
    surplus, planned = state.flow.surplus[value, trip.origin], state.network.ready[0, value, trip.origin]
    step = wide(trip.departure)
    while step > max(trip.due, 0) and surplus[step - 1] + planned[step - 1] > 0:
        step -= 1
    return step


@inline
def _first_room(state: SearchState, index: int) -> int:
    """The first step at which a running trip could end without taking another's room."""
    flow, trip = state.flow, state.flow.trips[index]
    for step in range(trip.arrival - 1, max(trip.due_arrival, 0) - 1, -1):
        for kind in range(len(flow.room)):
            if flow.room[kind, trip.destination, step] < state.network.track.sizes[kind, flow.value[index]]:
                return step + 1
    return -NEVER


@inline
def _set_bounds(state: SearchState, index: int, offset: int, is_afresh: bool) -> int:
    """The range of steps for each of a trip's passages, which begin at `offset`. Returns where they end."""
    network, trip, request = state.network, state.flow.trips[index], request_of(state, index)
    route, nodes = network.routes[_route(state, index)], state.flow.timing.nodes[offset:]
    most_delay = state.options[0].most_delay if request.most_delay < 0 else request.most_delay
    most_delay = NEVER if must_run(state, index) else most_delay
    for at in range(route.count):
        node, now, given = nodes[at], state.flow.times[trip.times + at], network.times[trip.times + at]
        was = now.leaves if network.passages[route.first + at].has_left else now.enters
        node.earliest = -NEVER if is_afresh or request.route >= 0 else was
        node.latest = NEVER if most_delay == NEVER else max(was, given.enters) + most_delay
    nodes[request.passage].earliest = max(nodes[request.passage].earliest, request.step)
    if trip.kind != LEG:
        nodes[0].earliest = nodes[0].latest = trip.departure
    return offset + route.count


@lean
def find_run(state: SearchState, first: int, last: int, attempt: int, rank: int) -> int:
    """Ask the kernel for a run's times, pushing those of a lower rank. Returns the trip that has none, or -1."""
    network, flow, options = state.network, state.flow, state.options[0]
    value, terms, claim = wide(flow.value[first]), flow.timing.terms[0], flow.occupancy.claim[0]
    before = through_from(flow, first, value)
    begin_run(network, flow, first, value, before)
    index, offset, is_afresh, is_chosen = first, 0, attempt >= AFRESH, False
    while True:
        request = request_of(state, index)
        is_afresh, is_chosen = is_afresh or request.is_afresh, is_chosen or request.is_chosen
        offset = _set_bounds(state, index, offset, is_afresh)
        claim.behind = request.behind if request.behind != ADDED and attempt < AFRESH else claim.behind
        if (
            index == first
            and is_afresh
            and before < 0
            and flow.trips[first].departure > 0
            and not is_new(flow, first)
        ):
            flow.timing.nodes[0].earliest = max(flow.timing.nodes[0].earliest, _first_ready(state, first))
        if index == last:
            break
        index = wide(flow.trips[index].after)
    terms.first_arrival = request.arrival
    if (
        not is_new(flow, last)
        and request.route < 0
        and through_to(flow, last, value) < 0
        and attempt < AFRESH
    ):
        terms.first_arrival = max(terms.first_arrival, _first_room(state, last))
    if not must_run(state, first) and attempt < AFRESH:
        terms.last_hold = min(terms.last_hold, options.last_hold)
    terms.place = options.place if attempt == USUAL else PASS
    claim.rank, claim.lead = rank, options.lead if is_chosen else 0
    claim.opposing_lead = options.opposing_lead if is_chosen else options.knock_on_lead
    if flow.trips[first].departure < 0 and request_of(state, first).tries > 1 and rank:
        # Timed once more, a caught train pushes on the queue behind it, though that has been timed.
        claim.rank, claim.lead, claim.opposing_lead = options.stamp + 1, 0, min(claim.opposing_lead, -NEVER)
    if attempt >= AFRESH:
        claim.lead = claim.opposing_lead = ALWAYS * (attempt == AHEAD_OF_ALL)
    reached, index = (
        find_times(network.track, flow.occupancy, _passages(state, first, last), flow.timing),
        first,
    )
    while reached < offset:
        reached, offset = (
            reached - network.routes[_route(state, index)].count,
            offset - network.routes[_route(state, index)].count,
        )
        if reached < 0:
            return index
        index = wide(flow.trips[index].after)
    return -1


@inline
def _release(state: SearchState, index: int) -> None:
    """Take a trip off the queue."""
    is_firm = must_run(state, index) and not state.flow.trips[index].may_wait
    rank = state.options[0].stamp * (request_of(state, index).is_chosen or state.options[0].keeps_order)
    state.flow.occupancy.rank[index] = FIXED if is_firm else rank
    _clear(state, index)


@lean
def take_times(state: SearchState, first: int, last: int) -> None:
    """Give a run's trips the times that the kernel has found."""
    network, flow, options = state.network, state.flow, state.options[0]
    index, offset = first, 1
    while True:
        route, trip = _route(state, index), flow.trips[index]
        if differs(network, flow, index, route, flow.timing.times[offset:]):
            deferred, arrival = (
                options.is_deferring and (route != trip.route or is_new(flow, index)),
                trip.arrival,
            )
            retime(network, flow, index, route, flow.timing.times[offset:], deferred)
            options.matching = max(options.matching, abs(trip.arrival - arrival) * deferred)
        _release(state, index)
        if index == last:
            return
        index, offset = wide(trip.after), offset + network.routes[route].count


@lean
def _cancel(state: SearchState, index: int) -> None:
    query = state.residual.query[0]
    query.last = max(query.last, min(state.flow.trips[index].due, state.network.terms.latest))
    assign(state.network, state.flow, index, wide(0), state.options[0].is_deferring)
    _release(state, index)


@inline
def _push_aside(state: SearchState, first: int, last: int) -> None:
    """Queue those that give way to the run that the kernel has timed, with the rest of their own runs."""
    flow, options, claim = state.flow, state.options[0], state.flow.occupancy.claim[0]
    known, claim.displaces, claim.lead, claim.opposing_lead = claim.queued, True, ALWAYS, ALWAYS
    first_conflict(state.network.track, flow.occupancy, _passages(state, first, last), flow.timing)
    for at in range(known, claim.queued):
        index, step = flow.occupancy.queue[at, 0], flow.occupancy.queue[at, 1]
        trip, request_of(state, index).behind = flow.trips[index], _passages(state, first, last)[0].train
        waits = (
            options.holds and trip.may_wait and (trip.kind == LEG or state.residual.query[0].hop_delay > 0)
        )
        if not (waits or must_run(state, index)):
            _cancel(state, index)
        while flow.value[index] and _joins(state, index, wide(flow.trips[index].after)):
            index = wide(flow.trips[index].after)
            enqueue(flow.occupancy, index, step)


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
def _hold_for(state: SearchState, left: Records, base: Records, value: int, depot: int) -> None:
    """Queue the first run that makes a count negative, to wait until it rises: of a composition, or of room."""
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
def _any_route(state: SearchState, index: int, rank: int) -> bool:
    """Whether a caught leg has a path by any of its routes. The kernel then holds its times."""
    given, request = state.network.trips[index], request_of(state, index)
    for route in range(
        given.first_ending - 1, given.end_ending if given.first_ending < given.end_ending else 0
    ):
        request.route = given.route if route < given.first_ending else route
        if find_run(state, index, index, wide(AFRESH), rank) < 0:
            return True
    request.route = -1
    return False


@inline
def _to_cancel(state: SearchState, first: int, failed: int) -> int:
    """The leg that found no path; or, if it must run, the last one before it that need not."""
    index = failed
    while index != first and must_run(state, index):
        index = wide(state.flow.trips[index].before)
    return failed if must_run(state, index) else index


@inline
def _time_run(state: SearchState, index: int) -> None:
    flow, options = state.flow, state.options[0]
    (first, last), request = run_of(state, index), request_of(state, index)
    request.tries += 1
    rank, attempt = options.stamp * (request.tries <= options.tries and options.effort > 0), wide(USUAL)
    insisting = (options.stamp + 1) * (request.tries <= 3 * options.tries and options.effort > 0)
    while True:
        failed = find_run(state, first, last, attempt, rank if attempt < AFRESH else insisting)
        if failed < 0:
            break
        if attempt == USUAL and options.place < PASS and flow.trips[failed].may_wait:
            attempt = wide(ANYWHERE)
            continue
        failed = _to_cancel(state, first, failed)
        if attempt < (AHEAD_OF_ALL if must_run(state, failed) else AFRESH * options.insists):
            attempt = max(attempt + 1, AFRESH)
            continue
        if not must_run(state, failed):
            _cancel(state, failed)
        elif failed == first:
            if _any_route(state, first, insisting):
                last = first
                break
            set_stuck(state.network, flow, failed)
            _release(state, failed)
        elif failed <= index:
            first, attempt = (
                failed,
                wide(USUAL),
            )  # it starts by itself, as the legs before it have their times
            continue
        if failed == first:
            return
        last, attempt = wide(flow.trips[failed].before), wide(USUAL)
    if flow.occupancy.claim[0].pushes:
        _push_aside(state, first, last)
    arrival, trip = flow.trips[last].arrival, flow.trips[last]
    take_times(state, first, last)
    if trip.arrival > arrival and options.is_deferring and not is_new(flow, last):
        value, depot = wide(flow.value[last]), wide(trip.destination)
        _hold_for(state, flow.surplus[value, depot], state.network.ready[0, value, depot], value, depot)


@inline
def _waiting_ahead(state: SearchState, index: int) -> int:
    """A caught leg that waits to be timed, and that stands or runs ahead of a trip's run on its way; or -1."""
    network, (first, last) = state.network, run_of(state, index)
    for passage in _passages(state, first, last):
        if not passage.is_over and passage.wrong_line < 0:
            for other in network.caught[
                network.first_caught[passage.section] : network.first_caught[passage.section + 1]
            ]:
                if other == first:
                    break
                if state.flow.occupancy.rank[other] == WAITING and state.flow.value[other]:
                    return wide(other)
    return -1


@inline
def _front_of(state: SearchState, index: int) -> int:
    """The trip to time before a waiting one. A caught train can always wait, unless one has run through it."""
    for _ in range(len(state.network.caught)):  # on a loop line, each train is behind another
        ahead = _waiting_ahead(state, index)
        if ahead < 0:
            break
        index = ahead
    return index


@inline
def _next_in_queue(state: SearchState) -> int:
    """The waiting trip whose trouble starts first, or -1. Those that no longer wait leave the queue."""
    occupancy, claim, kept, best = state.flow.occupancy, state.flow.occupancy.claim[0], 0, -1
    for at in range(claim.queued):
        index, step = occupancy.queue[at, 0], occupancy.queue[at, 1]
        if occupancy.rank[index] == WAITING and not state.flow.value[index]:
            _release(state, index)
        elif occupancy.rank[index] == WAITING:
            occupancy.queue[kept, 0], occupancy.queue[kept, 1] = index, step
            best, kept = kept if best < 0 or step < occupancy.queue[best, 1] else best, kept + 1
    claim.queued = kept
    return occupancy.queue[best, 0] if kept else -1


@inline
def _queue_occupant(state: SearchState, capacity: int) -> bool:
    """Queue the first train that passes or waits where a capacity is exceeded, if it is not there by choice."""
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
def _queue_knock_on(state: SearchState) -> None:
    """Queue the runs whose units come too late, that find no room, or whose times no longer fit their train."""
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
        _hold_for(state, flow.surplus[value, depot], network.ready[0, value, depot], value, depot)
    for capacity in range(len(flow.overflow)):
        if (
            flow.occupancy.is_stale[capacity]
            and not _queue_occupant(state, capacity)
            and capacity < len(flow.room) * depots
        ):
            free = flow.occupancy.free[capacity]
            _hold_for(state, free, free, wide(0), capacity % depots)


@lean
def dispatch(state: SearchState, insists: bool) -> bool:
    """Time all who wait, and leave the stock that then lacks as imbalances.

    Once the effort is spent, it gives up and returns False; unless it `insists`, and goes on with no pushing.
    """
    options, is_done = state.options[0], True
    while True:
        index = _next_in_queue(state)
        if index < 0 and is_done and options.effort > -OVERTIME:
            _queue_knock_on(state)
            index = _next_in_queue(state)
        if index < 0:
            break
        options.effort -= 1
        is_done = is_done and (insists or options.effort >= 0)
        if is_done:
            _time_run(state, _front_of(state, index))
        else:
            _release(state, index)
    options.stamp += 1
    if is_done and options.is_deferring:
        expose_all_shortfalls(state)
    return is_done
