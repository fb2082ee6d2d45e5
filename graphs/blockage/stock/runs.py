"""Between a flow and the timing kernel: asking it for a run's times, and giving them to the run's trips."""

from graphs.arrays import Records
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.passages import ADDED, MUST, NEVER, PASS
from graphs.blockage.stock.flow import Flow, assign, copy_trip, through_from, through_to
from graphs.blockage.stock.network import LEG, Network
from graphs.blockage.stock.trips import passages_of, summarise, times_of
from graphs.blockage.timing import could_leave, find_times, first_conflict, set_times
from graphs.jit import inline, lean


@inline
def last_times(network: Network, flow: Flow, index: int) -> Records:
    trip = flow.trips[index]
    return flow.times[trip.times + network.routes[trip.route].count - 1]


@lean
def begin_run(network: Network, flow: Flow, index: int, value: int, before: int) -> None:
    """Set the kernel to a run that pushes nobody. It starts with a trip, or comes to it from `before`."""
    claim, terms, start = flow.occupancy.claim[0], flow.timing.terms[0], flow.timing.times[0]
    claim.trip, claim.value, claim.rank, claim.stamp = index, value, 0, claim.stamp + 1
    claim.pushes, claim.displaces, claim.behind = False, False, ADDED
    terms.last_hold, terms.place, terms.ends = network.terms.latest, PASS, 1
    terms.first_arrival, terms.last_arrival = -NEVER, flow.surplus.shape[2] - network.terms.turn - 2
    if before >= 0 and flow.trips[index].kind == LEG:
        flow.timing.times[0] = last_times(network, flow, before)
        return
    start.section, start.leaves, start.halts, start.slowed = -1, -NEVER, True, 0
    start.changes_stop = False
    # Slow running lets a train be later from there on, even if it starts again after a gap.
    while network.track.zones.shape[1] and flow.trips[index].kind == LEG and index != len(flow.value) - 1:
        index = wide(flow.trips[index].before)
        if flow.value[index]:
            trip = flow.trips[index]
            start.slowed = flow.times[trip.times + network.routes[trip.route].own - 1].slowed
            break


@inline
def differs(network: Network, flow: Flow, index: int, route: int, times: Records) -> bool:
    """Whether a trip has another route, or other times, than these."""
    trip = flow.trips[index]
    own, found = times_of(network, flow.times, trip), route != trip.route or trip.is_stuck
    for at in range(0 if found else len(own)):
        a, b = own[unsigned(at)], times[unsigned(at)]
        found |= (a.enters != b.enters) | (a.leaves != b.leaves) | (a.halts != b.halts)
        found |= (a.slowed != b.slowed) | (a.zones != b.zones) | ((a.hold != b.hold) & (at > 0))
        found |= a.changes_stop != b.changes_stop
    return found


@lean
def set_idle(network: Network, flow: Flow, index: int, route: int, times: Records) -> None:
    """Give an idle trip a route and its times."""
    trip, is_retimed = flow.trips[index], route != network.trips[index].route
    trip.route, trip.is_stuck = route, False
    for at in range(network.routes[route].count):
        given, own = network.times[unsigned(trip.times + at)], times[unsigned(at)]
        is_retimed |= (own.enters != given.enters) | (own.leaves != given.leaves) | (own.halts != given.halts)
        is_retimed |= (own.slowed != given.slowed) | (own.zones != given.zones)
        is_retimed |= own.changes_stop != given.changes_stop
        flow.times[unsigned(trip.times + at)] = own
    trip.is_retimed = is_retimed
    summarise(network, trip, flow.times)


@inline
def reset(network: Network, flow: Flow, index: int) -> None:
    """Give an idle trip its given times."""
    if flow.trips[index].is_retimed or flow.trips[index].is_stuck:
        copy_trip(network, flow, index, network.trips[index], network.times)


@lean
def retime(network: Network, flow: Flow, index: int, route: int, times: Records, deferred: bool) -> None:
    """Give a running trip a route and its times."""
    value = wide(flow.value[index])
    assign(network, flow, index, wide(0), deferred)
    set_idle(network, flow, index, route, times)
    assign(network, flow, index, value, deferred)


@lean
def set_stuck(network: Network, flow: Flow, index: int) -> None:
    """Let a running trip keep times that break a rule."""
    value = wide(flow.value[index])
    assign(network, flow, index, wide(0), False)
    flow.trips[index].is_stuck = True
    assign(network, flow, index, value, False)


@lean
def offer(network: Network, flow: Flow, index: int, departure: int, most_delay: int) -> bool:
    """Give an idle trip the first clear times from a departure on, for the run that `begin_run` has set.

    It may be `most_delay` later than it would be if it left then, and a hop must leave just then.
    """
    given = network.trips[index]
    passages, delay = passages_of(network, given.route), departure - given.departure + most_delay
    for at in range(len(passages)):
        node = flow.timing.nodes[unsigned(at)]
        node.earliest, node.latest = -NEVER, network.times[unsigned(given.times + at)].enters + delay
        node.changes_stop = passages[at].other_stop == MUST
    first = flow.timing.nodes[0]
    first.earliest, first.latest = departure, first.latest if given.kind == LEG else departure
    if find_times(network.track, flow.occupancy, passages, flow.timing) < len(passages):
        return False
    if differs(network, flow, index, wide(given.route), flow.timing.times[1:]):
        set_idle(network, flow, index, wide(given.route), flow.timing.times[1:])
    return True


@lean
def rival_of(flow: Flow, index: int) -> int:
    """A running hop that could run through from the same hop as this one, or on to the same; or -1."""
    trip, blank = flow.trips[index], len(flow.value) - 1
    for side in range(2 if trip.kind != LEG else 0):
        for neighbour in (trip.after, trip.also_after) if side else (trip.before, trip.also_before):
            fork = flow.trips[neighbour]
            for other in (fork.before, fork.also_before) if side else (fork.after, fork.also_after):
                if other != index and other != blank and flow.value[other]:
                    return wide(other)
    return -1


@lean
def fits(network: Network, flow: Flow, index: int) -> bool:
    """Whether a running trip's times follow from those of its neighbours, and keep within its bounds."""
    trip, value = flow.trips[index], wide(flow.value[index])
    passages, own = passages_of(network, trip.route), times_of(network, flow.times, trip)
    times = flow.timing.times
    after = through_to(flow, index, value)
    begin_run(network, flow, index, value, through_from(flow, index, value))
    flow.timing.terms[0].ends, is_sound = after < 0, not trip.is_stuck
    for at in range(len(passages)):
        passage, before = passages[at], times[at]
        step = own[at].leaves if passages[at].has_left else own[at].enters
        times[at + 1].changes_stop = own[at].changes_stop
        set_times(network.track, passage, before, times[at + 1], wide(step), own[at].halts)
        flow.timing.nodes[at].earliest = step
        if not passage.has_left:
            is_sound &= (
                max(could_leave(passage, before), passage.earliest) <= step <= passage.latest + before.slowed
            )
            is_sound &= (before.halts or step == before.leaves) and (
                passage.may_hold or times[at + 1].hold == NEVER
            )
        is_sound &= (
            times[at + 1].leaves == own[at].leaves and times[at + 1].slowed == own[at].slowed
        ) or passage.is_over
    last = own[len(own) - 1]
    if passages[len(own) - 1].to_pass and not (passages[len(own) - 1].is_over or last.changes_stop):
        stands = after < 0 or flow.trips[after].departure > last.leaves
        is_sound &= last.halts if stands else not last.halts or passages[len(own) - 1].brake > 0
    return is_sound


@inline
def conflict_of(network: Network, flow: Flow, index: int) -> int:
    """The step at which a running trip first meets another or a closure, or NEVER; -NEVER if it misfits."""
    if not fits(network, flow, index):
        return -NEVER
    at = first_conflict(
        network.track, flow.occupancy, passages_of(network, flow.trips[index].route), flow.timing
    )
    return NEVER if at < 0 else wide(flow.timing.times[at + 1].enters)
