"""Moves on shunts. A coupling that is added or dropped needs an uncoupling to match it."""

from graphs.arrays import Shorts
from graphs.blockage.casts import wide
from graphs.blockage.stock.flow import assign
from graphs.blockage.stock.network import SHUNT
from graphs.jit import inline, lean
from graphs.rng import below
from heur.blockage.search.state import SearchState, any_trip, forbid, may_hold, other_value, steps_in

ANY_FORM, ANYWHERE = 0, -1


@inline
def _at_hand(state: SearchState, index: int, form: int) -> bool:
    """Whether what a shunt takes is ready for it, counting the imbalances there."""
    network, flow, trip = state.network, state.flow, state.flow.trips[index]
    for composition in range(1, len(network.compositions)):
        ready = flow.surplus[composition, trip.origin, trip.departure]
        ready += network.ready[0, composition, trip.origin, trip.departure]
        for end in flow.imbalances[: flow.tally[0].imbalances]:
            if end.composition == composition and end.depot == trip.origin and end.ready <= trip.departure:
                ready += end.sign
        if ready < network.forms[form, 0, composition]:
            return False
    return True


@lean
def _add_shunt(state: SearchState, form: int, depot: int, first: int, last: int) -> int:
    """Start a shunt in a period, mostly where the stock for it is at hand. Returns its trip, or -1."""
    network, flow, choosy = state.network, state.flow, below(state.rng, 3) > 0
    for attempt in range(120):
        index = any_trip(state, len(network.compositions), first, last)
        # The depot is drawn first, or one where long trains idle for hours would get every shunt.
        if index >= 0 and depot == ANYWHERE:
            depot = flow.trips[index].origin
        if index < 0 or state.flow.value[index] or depot != flow.trips[index].origin:
            continue
        chosen = other_value(state, index) if form == ANY_FORM else form
        if (
            chosen
            and may_hold(state, index, chosen)
            and (not choosy or attempt > 90 or _at_hand(state, index, chosen))
        ):
            assign(network, state.flow, index, chosen, True)
            return index
    return -1


@lean
def _any_shunt(state: SearchState, form: int) -> int:
    """A shunt that starts early enough to change, or -1."""
    usable_from, chosen, seen = state.network.usable_from[-1], -1, 0
    for index in state.network.usable[usable_from[0] : usable_from[state.residual.query[0].last + 1]]:
        if state.flow.value[index] and (form == ANY_FORM or form == state.flow.value[index]):
            seen += 1
            chosen = index if below(state.rng, seen) == 0 else chosen
    return chosen


@inline
def _reverse_of(forms: Shorts, form: int) -> int:
    """The form that undoes a form; any, if there is none."""
    for other in range(1, len(forms)):
        same = True
        for composition in range(forms.shape[2]):
            same &= forms[other, 0, composition] == forms[form, 1, composition]
            same &= forms[other, 1, composition] == forms[form, 0, composition]
        if same:
            return other
    return ANY_FORM


@lean
def _take_back(state: SearchState, form: int, but: int) -> int:
    """Perhaps start a planned shunt again, of those that were dropped. Returns its trip, or -1."""
    network, flow = state.network, state.flow
    for index in flow.changed[: flow.tally[0].changed]:
        trip = flow.trips[index]
        dropped = trip.kind == SHUNT and flow.value[index] == 0 and may_hold(state, index, trip.planned)
        if dropped and (form == ANY_FORM or form == trip.planned) and index != but and below(state.rng, 2):
            assign(network, flow, index, trip.planned, True)
            return index
    return -1


@inline
def _soon(state: SearchState) -> int:
    """An early shunt has the longest to pay for itself, and the stock for it is at hand only briefly."""
    last = state.residual.query[0].last
    return below(state.rng, last + 1) if below(state.rng, 4) else last


@lean
def add_shunts(state: SearchState) -> None:
    """Add a shunt, and mostly one that undoes it."""
    network, flow, index = state.network, state.flow, _take_back(state, ANY_FORM, -1)
    index = _add_shunt(state, ANY_FORM, ANYWHERE, 0, _soon(state)) if index < 0 else index
    if index >= 0 and below(state.rng, 8):
        depot = flow.trips[index].origin if below(state.rng, 2) else ANYWHERE
        form = _reverse_of(network.forms, state.flow.value[index])
        _add_shunt(state, form, depot, 0, state.residual.query[0].last)


@lean
def _drop_any(state: SearchState) -> tuple[int, int]:
    """Drop a shunt, and return its trip and form. Where there is none to drop, add some, and return -1."""
    index = _any_shunt(state, ANY_FORM)
    form = wide(state.flow.value[index])
    if index < 0:
        add_shunts(state)
    else:
        assign(state.network, state.flow, index, 0, True)
    return index, form


@lean
def shift_shunt(state: SearchState) -> None:
    """Start a shunt a little earlier or later."""
    index, form = _drop_any(state)
    if index >= 0:
        trip, steps = state.flow.trips[index], steps_in(state, 1 + below(state.rng, 20))
        _add_shunt(state, form, trip.origin, trip.departure - steps, trip.departure + steps)


@lean
def move_shunt(state: SearchState) -> None:
    """Make a shunt at any other place and time."""
    index, form = _drop_any(state)
    if index >= 0 and (state.options[0].is_shaking or _take_back(state, form, index) < 0):
        _add_shunt(state, form, ANYWHERE, 0, _soon(state))


@lean
def drop_shunts(state: SearchState) -> None:
    """Drop a shunt, and mostly one that undoes it."""
    index, form = _drop_any(state)
    other = _any_shunt(state, _reverse_of(state.network.forms, form)) if index >= 0 else -1
    if other >= 0 and below(state.rng, 8):
        assign(state.network, state.flow, other, 0, True)


@lean
def replace_shunt(state: SearchState) -> None:
    """Drop a shunt, and leave it to a path to find another, at a different depot or some minutes away."""
    index, steps = _any_shunt(state, ANY_FORM), steps_in(state, below(state.rng, 30))
    if index >= 0:
        trip = state.flow.trips[index]
        assign(state.network, state.flow, index, 0, True)
        for other in state.network.shunt_slots[
            trip.origin, max(trip.departure - steps, 0) : trip.departure + steps + 1
        ]:
            forbid(state, other)
        state.options[0].coupling, state.options[0].largest_first = 1.0, True
