"""One run's new times: asking the kernel for them within what is wanted, and taking them."""

from graphs.blockage.casts import wide
from graphs.blockage.conflicts import ALWAYS
from graphs.blockage.passages import ADDED, MAY, MUST, NEVER, PASS
from graphs.blockage.stock.flow import is_new, through_from, through_to
from graphs.blockage.stock.network import LEG
from graphs.blockage.stock.runs import begin_run, differs, retime
from graphs.blockage.timing import find_times
from graphs.jit import inline, lean
from heur.blockage.search.requests import leave_queue, request_of, route_of, run_passages
from heur.blockage.search.state import SearchState, must_run

USUAL, ANYWHERE, AFRESH, AHEAD_OF_ALL = range(4)  # ever wider attempts to find a path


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
    route, nodes = network.routes[route_of(state, index)], state.flow.timing.nodes[offset:]
    most_delay = state.options[0].most_delay if request.most_delay < 0 else request.most_delay
    most_delay = NEVER if must_run(state, index) else most_delay
    stops = route.own - (route.own < route.count)  # a train stops where it ends early, whatever was wanted
    for at in range(route.count):
        node, now, given = nodes[at], state.flow.times[trip.times + at], network.times[trip.times + at]
        was = now.leaves if network.passages[route.first + at].has_left else now.enters
        node.earliest = -NEVER if is_afresh or request.route >= 0 else was
        node.latest = NEVER if most_delay == NEVER else max(was, given.enters) + most_delay
        other_stop = network.passages[route.first + at].other_stop * (at < stops)
        is_wanted = (at < network.routes[trip.route].own and now.changes_stop) != (
            at < 63 and request.stops >> at & 1 != 0
        )
        node.changes_stop = other_stop == MUST or (other_stop == MAY and is_wanted)
    nodes[request.passage].earliest = max(nodes[request.passage].earliest, request.step)
    if trip.kind != LEG:
        nodes[0].earliest = nodes[0].latest = trip.departure
    return offset + route.count


@lean
def find_run(state: SearchState, first: int, last: int, attempt: int, rank: int) -> int:
    """Ask the kernel for a run's times, pushing those of a lower rank. Returns the trip with none, or -1."""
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
    reached = find_times(network.track, flow.occupancy, run_passages(state, first, last), flow.timing)
    index = first
    while reached < offset:
        reached = reached - network.routes[route_of(state, index)].count
        offset = offset - network.routes[route_of(state, index)].count
        if reached < 0:
            return index
        index = wide(flow.trips[index].after)
    return -1


@lean
def take_times(state: SearchState, first: int, last: int) -> None:
    """Give a run's trips the times that the kernel has found."""
    network, flow, options = state.network, state.flow, state.options[0]
    index, offset = first, 1
    while True:
        route, trip = route_of(state, index), flow.trips[index]
        if differs(network, flow, index, route, flow.timing.times[offset:]):
            deferred = options.is_deferring and (route != trip.route or is_new(flow, index))
            arrival = trip.arrival
            retime(network, flow, index, route, flow.timing.times[offset:], deferred)
            options.matching = max(options.matching, abs(trip.arrival - arrival) * deferred)
        leave_queue(state, index)
        if index == last:
            return
        index, offset = wide(trip.after), offset + network.routes[route].count
