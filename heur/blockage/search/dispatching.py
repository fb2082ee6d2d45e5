"""Timing the trains that wait in the queue, one after another, and following their knock-on delays.

Each run goes as soon as the kernel finds it a path. First come, first served: those that it pushes aside join
the queue, and so do those whose units it makes late. A leg with no path is cancelled, unless it must run.
"""

from graphs.blockage.casts import wide
from graphs.blockage.conflicts import ALWAYS
from graphs.blockage.occupancy import WAITING, enqueue
from graphs.blockage.passages import NEVER, PASS
from graphs.blockage.stock.flow import assign, is_new, through_to
from graphs.blockage.stock.network import LEG
from graphs.blockage.stock.runs import set_stuck
from graphs.blockage.stock.trips import stretch_entry
from graphs.blockage.timing import first_conflict
from graphs.jit import inline, lean
from heur.blockage.search.knock_on import hold_for, queue_knock_on
from heur.blockage.search.repair import absorb_by_waiting, expose_all_shortfalls
from heur.blockage.search.requests import joins, leave_queue, request_of, run_of, run_passages
from heur.blockage.search.retiming import AFRESH, AHEAD_OF_ALL, ANYWHERE, USUAL, find_run, take_times
from heur.blockage.search.state import SearchState, forbid, must_run

OVERTIME = 2000  # runs that are timed at most once the effort is spent


@lean
def _cancel(state: SearchState, index: int) -> None:
    query = state.residual.query[0]
    query.last = max(query.last, min(state.flow.trips[index].due, state.network.terms.latest))
    assign(state.network, state.flow, index, wide(0), state.options[0].is_deferring)
    leave_queue(state, index)


@inline
def _push_aside(state: SearchState, first: int, last: int) -> None:
    """Queue those that give way to the run that the kernel has timed, with the rest of their own runs."""
    flow, options, claim = state.flow, state.options[0], state.flow.occupancy.claim[0]
    known, claim.displaces, claim.lead, claim.opposing_lead = claim.queued, True, ALWAYS, ALWAYS
    first_conflict(state.network.track, flow.occupancy, run_passages(state, first, last), flow.timing)
    for at in range(known, claim.queued):
        index, step = flow.occupancy.queue[at, 0], flow.occupancy.queue[at, 1]
        trip, request_of(state, index).behind = flow.trips[index], run_passages(state, first, last)[0].train
        waits = (
            options.holds and trip.may_wait and (trip.kind == LEG or state.residual.query[0].hop_delay > 0)
        )
        if not (waits or must_run(state, index)):
            _cancel(state, index)
        while flow.value[index] and joins(state, index, wide(flow.trips[index].after)):
            index = wide(flow.trips[index].after)
            enqueue(flow.occupancy, index, step)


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
            leave_queue(state, failed)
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
        hold_for(state, flow.surplus[value, depot], state.network.ready[0, value, depot], value, depot)


@inline
def _waiting_ahead(state: SearchState, index: int) -> int:
    """A caught leg that waits to be timed, and that is ahead of a trip's run on its way; or -1."""
    network, (first, last) = state.network, run_of(state, index)
    for passage in run_passages(state, first, last):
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
    """The trip to time before a waiting one. A caught train can always wait, if none runs through it."""
    for _ in range(len(state.network.caught)):  # on a loop line, each train is behind another
        ahead = _waiting_ahead(state, index)
        if ahead < 0:
            break
        index = ahead
    return index


@inline
def _caught_train_waits(state: SearchState) -> bool:
    found = False
    for index in state.network.caught:
        found |= state.flow.occupancy.rank[index] == WAITING and state.flow.value[index] != 0
    return found


@inline
def _hindmost(state: SearchState) -> int:
    """Of the caught legs that meet a closure and could end before it, the last to come to it; or -1."""
    network, found, latest = state.network, -1, -NEVER
    for index in network.caught:
        trip = network.trips[index]
        is_open = state.residual.tabu[index] <= state.residual.query[0].clock
        if is_open and trip.is_hit and trip.first_ending < trip.end_ending:
            entry = stretch_entry(network, network.times, trip)
            found, latest = (wide(index), entry) if entry > latest else (found, latest)
    return found


@inline
def _try_set_back(state: SearchState, index: int) -> None:
    """End a caught leg at the first station from which it can set back past the other caught trains.

    It waits instead if it would not be back before the line reopens to it.
    """
    flow, trip, request = state.flow, state.network.trips[index], request_of(state, index)
    reopens = stretch_entry(state.network, flow.times, flow.trips[index])
    forbid(state, index)
    enqueue(flow.occupancy, index, -NEVER)
    for route in range(trip.first_ending, trip.end_ending):
        request.route, request.tries, request.is_chosen = route, 0, True
        is_clear = find_run(state, index, index, wide(USUAL), state.options[0].stamp) < 0
        if is_clear and flow.timing.times[state.network.routes[route].count].leaves < reopens:
            onward = through_to(flow, index, flow.value[index])
            _push_aside(state, index, index)
            take_times(state, index, index)
            while onward >= 0:  # with other units, the rest of the train need not be late
                request_of(state, onward).is_afresh = True
                enqueue(flow.occupancy, onward, wide(flow.trips[onward].due))
                onward = through_to(flow, onward, flow.value[onward])
            return
    leave_queue(state, index)


@inline
def _next_in_queue(state: SearchState) -> int:
    """The waiting trip whose trouble starts first, or -1. Those that no longer wait leave the queue."""
    occupancy, claim, kept, best = state.flow.occupancy, state.flow.occupancy.claim[0], 0, -1
    for at in range(claim.queued):
        index, step = occupancy.queue[at, 0], occupancy.queue[at, 1]
        if occupancy.rank[index] == WAITING and not state.flow.value[index]:
            leave_queue(state, index)
        elif occupancy.rank[index] == WAITING:
            occupancy.queue[kept, 0], occupancy.queue[kept, 1] = index, step
            best, kept = kept if best < 0 or step < occupancy.queue[best, 1] else best, kept + 1
    claim.queued = kept
    return occupancy.queue[best, 0] if kept else -1


@lean
def dispatch(state: SearchState, insists: bool) -> bool:
    """Time all who wait, and leave the stock that then lacks as imbalances.

    Once the effort is spent, it gives up and returns False; unless it `insists`, and goes on with no pushing.
    """
    options, tally, is_done = state.options[0], state.flow.tally[0], True
    if options.is_deferring:  # or a train would be kept from a station by its own units, standing there
        absorb_by_waiting(state, options.matching)
    while True:
        index = _next_in_queue(state)
        if options.sets_back and not _caught_train_waits(state):
            # Once the caught trains have queued, each can go back only after those behind it.
            options.sets_back = _hindmost(state) >= 0
            if options.sets_back:
                _try_set_back(state, _hindmost(state))
                continue
        if index < 0 and is_done and options.effort > -OVERTIME:
            queue_knock_on(state)
            index = _next_in_queue(state)
        if index < 0:
            break
        options.effort -= 1
        is_hopeless = tally.cost - state.residual.query[0].discount * tally.denied > options.ceiling
        is_done = is_done and (insists or not (options.effort < 0 or is_hopeless))
        if is_done:
            _time_run(state, _front_of(state, index))
        else:
            leave_queue(state, index)
    options.stamp += 1
    if is_done and options.is_deferring:
        expose_all_shortfalls(state)
    return is_done
