"""What follows from a trip's times, and what it costs where two legs of a train meet."""

from graphs.arrays import Ints, Records
from graphs.blockage.casts import unsigned, wide
from graphs.blockage.passages import ADDED, NEVER
from graphs.blockage.problem.prices import Prices
from graphs.blockage.stock.network import BORROW, LEG, Network
from graphs.blockage.timing import closed_for, set_times
from graphs.jit import inline, lean, spliced


@spliced
def passages_of(network: Network, route: int) -> Records:
    first = network.routes[unsigned(route)].first
    return network.passages[first : first + network.routes[unsigned(route)].count]


@spliced
def times_of(network: Network, times: Records, trip: Records) -> Records:
    """A trip's part of all trips' `times`."""
    return times[trip.times : trip.times + network.routes[unsigned(trip.route)].count]


@inline
def stretch_entry(network: Network, times: Records, trip: Records) -> int:
    """When a trip enters its first stretch; if it has none, when it ends."""
    sections = network.track.sections
    for own in times_of(network, times, trip):
        if sections[own.section].first_stretch < sections[own.section].end_stretch:
            return wide(own.enters)
    return wide(trip.arrival)


@spliced
def rows_at(network: Network, section: int, step: int) -> Ints:
    """The rows of the loads toward which a train counts that enters a section at a step."""
    length = network.surplus.shape[2]
    cell = unsigned(section * length + min(step, length - 1))
    return network.loads.members[network.loads.first[cell] : network.loads.first[cell + unsigned(1)]]


@inline
def under_way(network: Network, start: int, end: int) -> float:
    """The price of a change from `start` to `end`."""
    terms = network.terms
    steps = min(end, terms.window) - max(start, terms.start)
    return network.change[0, min(max(start, 0), terms.window)] * float(max(steps, 0))


@inline
def is_open(network: Network, station: int, arrival: int, departure: int) -> bool:
    closures = network.track.closures
    for at in range(len(closures)):
        if closures[at, 0] == station and arrival < closures[at, 2] and departure >= closures[at, 1]:
            return False
    return True


@inline
def _stops_cost(network: Network, passages: Records, times: Records) -> float:
    """The price of coming late to stops, and of passing closed ones on the way."""
    prices, cost = network.prices, 0.0
    for at in range(len(passages) if prices.stop_delay or prices.missed_stop else 0):
        passage, arrival = passages[at], times[at].leaves
        cost += (
            passage.weight
            * prices.stop_delay
            * max(arrival - passage.due_out, 0)
            * (arrival >= network.terms.start)
        )
        station = network.track.sections[passage.section].destination
        if at + 1 < len(passages) and not is_open(network, station, arrival, times[at + 1].enters):
            cost += passage.weight * prices.missed_stop
    return cost


@inline
def _set_back_cost(network: Network, trip: Records, passages: Records, times: Records) -> float:
    """The changes under way of an ending: the rest of the leg, the waiting composition and the set-back."""
    route, terms = network.routes[trip.route], network.terms
    ready, departure = times[route.own - 1].leaves + terms.turn, times[route.own].enters
    cost = network.change[1, min(max(ready, 0), departure)] - network.change[1, departure]
    cost += under_way(network, ready, 0) + under_way(network, departure, trip.arrival)
    cost += under_way(network, route.cancelled_from, trip.due_arrival)
    return cost - route.keeps_set_back * (passages[route.own].ordered_in == departure)


@inline
def dwell_after(network: Network, route: Records, last: Records) -> int:
    """The least at a route's destination for a train that runs on, whose `last` passage has these times."""
    is_changed = last.changes_stop and route.dwell < NEVER
    return wide(network.passages[route.first + route.count].other_dwell if is_changed else route.dwell)


@lean
def summarise(network: Network, trip: Records, all_times: Records) -> None:
    """Bring a leg's or a hop's record up to date with its route and times."""
    route, passages = network.routes[trip.route], passages_of(network, trip.route)
    times = times_of(network, all_times, trip)
    own, leaves = times[route.own - 1], times[route.count - 1].leaves
    trip.departure, trip.arrival = times[0].enters, max(leaves, 0)
    trip.ready = max(leaves + network.terms.turn, 0)
    trip.destination, trip.onward = route.destination, min(leaves + dwell_after(network, route, own), NEVER)
    trip.ends_early, is_planned = route.own < route.count, passages[0].train != ADDED
    trip.late = max(own.leaves - passages[route.own - 1].due_out, 0) * (is_planned and trip.carries)
    last_hold, is_held, is_ordered, stops = -NEVER, False, True, 0.0
    for at in range(route.count):
        passage, each = passages[unsigned(at)], times[unsigned(at)]
        holds = each.hold < NEVER and (at > 0 or passage.has_left)
        last_hold = max(last_hold, each.hold if holds else each.enters if passage.sets_back else -NEVER)
        if each.changes_stop:
            last_hold = max(last_hold, each.leaves)
            stops += network.prices.order + network.prices.missed_stop * passage.weight
        is_held |= (holds or passage.was_held) and passage.train != ADDED
        is_kept = wide(passage.ordered_in) in (wide(each.enters), wide(NEVER))
        is_kept &= wide(passage.ordered_out) in (wide(each.leaves), wide(NEVER))
        is_ordered &= at >= route.own or is_kept
    trip.last_hold = max(last_hold, route.cancelled_from if route.cancelled_from < NEVER else -NEVER)
    trip.is_held = is_held
    trip.changing = under_way(network, trip.departure, own.leaves)
    if trip.departure < 0:
        steps = min(own.leaves, network.terms.window) - max(trip.departure, network.terms.start)
        trip.changing = trip.past_price * max(steps, 0)
    stops += _stops_cost(network, passages[: route.own], times)
    trip.cost = route.price - route.keeps_times * is_ordered + stops
    if trip.ends_early:
        trip.cost += _set_back_cost(network, trip, passages, times)
    sections, is_closable = network.track.sections, trip.carries and not trip.ends_early
    trip.opens = not (
        trip.carries and closed_for(network.track, sections[times[0].section].origin, trip.departure)
    )
    trip.closes = not (is_closable and closed_for(network.track, sections[own.section].destination, leaves))


@lean
def time_as_given(network: Network, nothing: Records) -> None:
    """Time every hop as if it had the railway to itself, and summarise every leg and hop."""
    for trip in network.trips[:-1]:
        if trip.kind < BORROW:
            passages, times = passages_of(network, trip.route), times_of(network, network.times, trip)
            for at in range(len(passages) if trip.kind != LEG else 0):
                before = times[at - 1] if at else nothing[0]
                step = before.leaves + passages[at].dwell if at else wide(trip.departure)
                set_times(network.track, passages[at], before, times[at], step, True)
            summarise(network, trip, network.times)


@inline
def value_cost(network: Network, trip: Records, index: int, value: int) -> float:
    """What a trip's holding a value costs at its present times, but for passengers, stock and neighbours."""
    price = network.price[unsigned(index), unsigned(value)]
    return price + (trip.cost + trip.changing * (value != trip.planned)) * (value != 0)


@inline
def may_start(trip: Records, blank: int) -> bool:
    """Whether a run may start with a trip. At a closed station, only a planned train's first leg may."""
    return trip.opens or (trip.kind == LEG and trip.before == blank)


@inline
def may_end(trip: Records, blank: int) -> bool:
    return trip.closes or trip.retires or (trip.kind == LEG and trip.after == blank)


@inline
def junction_cost(prices: Prices, a: Records, value_a: int, b: Records, value_b: int) -> float:
    """What it costs that a leg `a` and the next one `b` hold these values. Either may be the blank trip.

    A series of legs that are changed alike is one order, of which each of its ends bears half.
    """
    cost, runs_through = 0.0, value_a != 0 and value_a == value_b and a.onward <= b.departure
    if value_a and not runs_through:
        is_there = a.onward < NEVER or (a.retires and not a.ends_early)
        cost = prices.delay * a.late + prices.swap * (value_b != 0 and a.carries and is_there)
    if prices.order:
        ends_early = a.ends_early and value_a != 0
        change_a = 0 if ends_early else -1 if value_a == a.planned else value_a
        change_b = -1 if value_b == b.planned else value_b
        ends = (int(change_a >= 0) + int(change_b >= 0)) * (change_a != change_b) + ends_early
        cost += prices.order * ends / 2
    if prices.missed_stop:
        arrives = value_a != 0 and a.closes and not (a.ends_early or a.is_skipped)
        leaves = value_b != 0 and b.opens
        cost += max(a.last_stop, b.first_stop) * (
            not (arrives and leaves if runs_through else arrives or leaves)
        )
    return cost
