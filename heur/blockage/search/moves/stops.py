"""The moves on where trains stop."""

from graphs.blockage.casts import wide
from graphs.blockage.occupancy import after
from graphs.blockage.passages import MAY
from graphs.blockage.stock.network import LEG
from graphs.blockage.stock.trips import passages_of, times_of
from graphs.jit import inline, lean
from graphs.rng import below, uniform
from heur.blockage.search.moves.holds import leg_to_retime
from heur.blockage.search.requests import choose
from heur.blockage.search.state import SearchState, any_changed, forbid

MOST = 63  # of a leg's passages; a request has a bit for each
NEXT = 3  # trains, of which one may stop for another


@inline
def _change_stops(state: SearchState, index: int, stops: int) -> None:
    if stops:
        choose(state, index).stops, state.options[0].holds = stops, True
        state.options[0].joins = True
        forbid(state, index)


@inline
def _is_missed(state: SearchState, index: int, at: int) -> bool:
    """Whether a leg does not make the planned stop at the end of a passage, or makes it late."""
    network, trip = state.network, state.flow.trips[index]
    passage = passages_of(network, network.trips[index].route)[at]
    is_made = state.flow.value[index] != 0 and at < network.routes[trip.route].own
    is_late = is_made and state.flow.times[trip.times + at].leaves > passage.due_out + network.terms.wait // 2
    return passage.stops and passage.due_out >= 0 and (is_late or not is_made)


@inline
def _stops_for(state: SearchState, index: int, other: int, only: int) -> int:
    """The stops that a leg could add for those which another misses; or for one section's, unless -1."""
    network, trip, stops = state.network, state.flow.trips[index], 0
    own, times = passages_of(network, trip.route), times_of(network, state.flow.times, trip)
    missing, share = passages_of(network, network.trips[other].route), 0.4 + uniform(state.rng)
    for at in range(min(len(own), MOST)):
        is_open = own[at].other_stop == MAY and not (own[at].stops or times[at].changes_stop)
        for theirs in range(len(missing) if is_open else 0):
            is_wanted = own[at].section == only or (only < 0 and uniform(state.rng) < share)
            if missing[theirs].section == own[at].section and is_wanted and _is_missed(state, other, theirs):
                stops |= 1 << at
    return stops


@lean
def add_stops(state: SearchState) -> None:
    """Have a train that runs at about the time of a cancelled or late one make some of its stops."""
    network, occupancy = state.network, state.flow.occupancy
    for _ in range(30):
        other = any_changed(state)
        if other < 0 or state.flow.trips[other].kind != LEG:
            continue
        passages = passages_of(network, network.trips[other].route)
        at = below(state.rng, len(passages))
        section = wide(passages[at].section)
        place = after(occupancy, section, wide(passages[at].due_in)) + below(state.rng, NEXT + 1) - 1
        if not (occupancy.first[section] <= place < occupancy.end[section] and _is_missed(state, other, at)):
            continue
        index = wide(occupancy.occupations[place].trip)
        if index >= 0 and index != other and state.flow.trips[index].kind == LEG:
            stops = _stops_for(state, index, other, section if below(state.rng, 3) else -1)
            _change_stops(state, index, stops)
            if stops:
                return


@lean
def change_stop(state: SearchState) -> None:
    """Take back a changed stop, or have a late train skip one, or add one to a train that is changed."""
    for _ in range(10):
        index, chosen, seen, wanted = leg_to_retime(state, False), 0, 0, below(state.rng, 4)
        if index < 0:
            return
        trip = state.flow.trips[index]
        passages, times = (
            passages_of(state.network, trip.route),
            times_of(state.network, state.flow.times, trip),
        )
        for at in range(min(len(passages), MOST)):
            passage, own = passages[at], times[at]
            may_skip = passage.stops and own.enters > passage.due_in
            is_wanted = own.changes_stop if wanted < 2 else may_skip if wanted == 2 else not passage.stops
            if passage.other_stop == MAY and is_wanted:
                seen += 1
                chosen = 1 << at if below(state.rng, seen) == 0 else chosen
        _change_stops(state, index, chosen)
        if chosen:
            return
