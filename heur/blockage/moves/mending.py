"""The move for a flow that breaks a rule: break it just there."""

from graphs.blockage.flow import continued, loosen, settle
from graphs.blockage.network import EMERGENCY, EMPTY
from graphs.chance import below
from graphs.jit import inline, lean
from heur.blockage.moves.trips import set_run
from heur.blockage.repair import force, loosen_shortfalls
from heur.blockage.yard import EVERY_TRIP, Yard, any_trip, forbid, may_hold


@inline
def _make_room(yard: Yard, depot: int) -> None:
    """Send away something that stands at a depot while it is too full, or take out what comes to fill it."""
    network, flow = yard.network, yard.flow
    room = flow.room[below(yard.dice, len(flow.room)), depot]
    start = 0
    while start < len(room) and room[start] >= 0:
        start += 1
    end = start
    while end < len(room) and room[end] < 0:
        end += 1
    if start == end:
        return
    composition, step = (
        1 + below(yard.dice, len(network.compositions) - 1),
        max(start - below(yard.dice, 3), 0),
    )
    if flow.gap[composition, depot, step] + network.ready[0, composition, depot, step] > 0 and below(
        yard.dice, 2
    ):
        loosen(network, flow, composition, depot, step, 1)
        if end < len(room):
            loosen(network, flow, composition, depot, end, -1)
        return
    for _ in range(1000):
        index = any_trip(yard, EVERY_TRIP, start - 2 * network.terms.longest, start)
        if index >= 0 and flow.value[index] and network.trips[index].destination == depot:
            set_run(yard, index, 0, 0.5)
            return


@inline
def _breaks_a_rule(yard: Yard, index: int) -> bool:
    """Whether a trip must run and does not, starts too late, or counts toward a broken limit."""
    network, flow = yard.network, yard.flow
    trip = network.trips[index]
    if flow.value[index] == 0:
        return network.price[index, 0] == network.terms.breach
    for row in network.links[trip.limits : trip.clashes]:
        if flow.slack[row] < 0:
            return True
    added = trip.kind in (EMERGENCY, EMPTY)
    return added and trip.departure > network.terms.latest and continued(network, flow, index) < 0


@lean
def mend(yard: Yard) -> None:
    network, flow, depots = yard.network, yard.flow, yard.flow.gap.shape[1]
    settle(network, flow)
    chosen, seen = -1, 0
    for row in range(len(flow.stock)):
        if flow.stock[row].breaches:
            seen += 1
            chosen = row if below(yard.dice, seen) == 0 else chosen
    if chosen >= 0 and below(yard.dice, 8):
        if chosen < depots:
            _make_room(yard, chosen)
        else:
            loosen_shortfalls(network, flow, chosen)
        return
    chosen, seen = -1, 0
    for index in range(len(flow.value)):
        if not network.trips[index].fixed and _breaks_a_rule(yard, index):
            seen += 1
            chosen = index if below(yard.dice, seen) == 0 else chosen
    if chosen >= 0:
        value = 0 if flow.value[chosen] else network.trips[chosen].planned
        if may_hold(yard, chosen, value):
            force(network, flow, chosen, value)
            forbid(yard, chosen)
