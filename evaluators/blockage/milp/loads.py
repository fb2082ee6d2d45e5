"""The passengers who are denied: by the loads of each section, or where each needs a seat all the way."""

from collections.abc import Sequence

import numpy as np

from evaluators.blockage.milp.arcs import groups, keyed
from evaluators.blockage.milp.places import BEYOND
from evaluators.blockage.milp.stretch import Directions
from evaluators.blockage.milp.variables import Variables
from evaluators.milp.builder import ONE, ranges, stacked
from evaluators.passengers.journeys import JourneyModel
from graphs.arrays import Records, within
from graphs.blockage.problem.day import planned_day
from graphs.blockage.problem.loads import denied_cost, load_rows, seats_of
from graphs.bounds.program import Array
from instances.railway import Load

Offers = tuple[Array, Array, Array]  # a load, a column, and the seats that it offers to that load


def charge_denied(v: Variables, tracks: list[Directions]) -> None:
    if price := v.scenario.costs.denied:
        passengers = np.array([load.passengers for load in v.scenario.loads], float)
        _, denied, certain = _shortfalls(v, tracks, passengers, _offers(v, passengers))
        v.builder.charge(denied, price)
        usual = denied_cost(load_rows(v.scenario, planned_day(v.scenario), v.railway.loads))
        v.builder.charge(ONE, price * certain - usual)


def _periods(v: Variables, loads: Sequence[Load]) -> Records:
    return load_rows(v.scenario, planned_day(v.scenario), loads)


def _offers(v: Variables, passengers: Array) -> Offers:
    builder, loads, own = v.builder, _periods(v, v.scenario.loads), v.moves.where(v.moves.carries)
    beyond, seats = (own.state == BEYOND) & ~own.inside, seats_of(v.scenario)
    own, later = own.where(~beyond), own.where(beyond)
    arc, load = within(own.section.astype(int), own.enters, loads.section, loads.start, loads.end)
    found = [(load, own.column[arc], seats[own.composition[arc]])]
    # A passage beyond the horizon is made at whichever time serves most.
    is_short = passengers > np.bincount(load, found[0][2] * (found[0][1] == ONE), len(loads))
    short = loads[is_short & (loads.end > v.horizon)]
    times = np.unique(keyed(short.section, short.start.clip(v.horizon)))
    first, group = groups(later.section, later.composition)
    section, rows = later.section[first], builder.rows("beyond", len(first), most=0)
    which, time = ranges(*(np.searchsorted(times, keyed(section + n, 0)) for n in (0, 1)))
    columns = builder.columns("beyond", len(which), v.fleet)
    builder.enter(rows[group], later.column, -1)
    builder.enter(rows[which], columns)
    place = section[which].astype(int)
    arc, load = within(place, times[time] - keyed(place, 0), loads.section, loads.start, loads.end)
    load, columns, seats = stacked(
        [*found, (load, columns[arc], seats[later.composition[first[which[arc]]]])], 3
    )
    return load, columns, seats


def _shortfalls(
    v: Variables, tracks: list[Directions], passengers: Array, offers: Offers
) -> tuple[Array, Array, float]:
    """The loads that a decision bears on, a column for the unseated of each, and all other unseated."""
    builder, (load, columns, seats) = v.builder, offers
    short = passengers - np.bincount(load, seats * (columns == ONE), len(passengers))
    kept = (columns != ONE) & (seats > 0) & (short[load] > 0)
    (loads, load), columns, seats = np.unique(load[kept], return_inverse=True), columns[kept], seats[kept]
    certain, short = np.delete(short, loads).clip(0).sum(), short[loads]
    # A limit that never binds keeps the price of a load from rising above that of its passengers.
    denied = builder.columns("denied", len(short), 2 * short, integer=False)

    def cover(which: Array, need: Array, worth: Array) -> Array:
        rows = np.zeros(len(short), int)
        rows[which] = builder.rows("load", int(which.sum()), least=need[which])
        builder.enter(rows[which], denied[which])
        kept = which[load] & (worth > 0)
        builder.enter(rows[load][kept], columns[kept], np.minimum(worth, need[load])[kept])
        return rows

    cover(np.ones(len(short), bool), short, seats)
    # Mixed-integer rounding: the last, part-filled train must be a whole one, or its passengers are denied.
    for unit in np.unique(seats):
        rest, has_one = short % unit, np.bincount(load, seats == unit, len(short)) > 0
        worth = rest[load] * (seats // unit) + np.minimum(rest[load], seats % unit)
        cover(has_one & (short > unit) & (rest > 1e-3), rest * np.ceil(short / unit), worth)
    # On a single track they are denied unless it is set their way at some time, or a train needs no setting.
    periods = _periods(v, v.scenario.loads)[loads][["section", "start", "end"]].tolist()
    for track in tracks:
        terms = [track.ever_open(*period) for period in periods]
        rows = cover(
            np.array([bool(one) for one in terms], bool), short, short[load] * ~np.isin(columns, track.users)
        )
        for row, waiting, own in zip(rows, short, terms):
            if own:
                builder.enter(row, list(own), waiting * np.array(list(own.values())))
    return loads, denied, certain


def charge_journeys(v: Variables, tracks: list[Directions], journeys: JourneyModel) -> None:
    """A column for each option of each flow counts who is offered it. Only a share takes an alternative."""
    builder, costs, count = v.builder, v.scenario.costs, len(v.scenario.loads)
    flows, share, normal = journeys.seater.flows, journeys.seater.share, journeys.normal
    flow_of, options = ranges(flows.first_option[:-1], flows.first_option[1:])
    chosen = options == flows.first_option[flow_of]
    riding = np.where(chosen, 1, share)
    offered = builder.columns(
        "journey", len(options), flows.passengers[flow_of] * (riding > 0), integer=False
    )
    builder.enter(builder.rows("flow", len(flows.passengers), most=flows.passengers)[flow_of], offered)
    builder.charge(offered, riding * (costs.recapture * ~chosen - costs.denied))
    builder.charge(ONE, costs.denied * (flows.passengers.sum() - normal.denied))
    builder.charge(ONE, -costs.recapture * normal.recaptured)

    option_of, entries = ranges(flows.first_row[:-1], flows.first_row[1:])
    load_of, seated = flows.row[entries], builder.rows("seats", count, most=0)
    builder.enter(seated[load_of], offered[option_of], riding[option_of])
    most = np.bincount(load_of, (riding * flows.passengers[flow_of])[option_of], count)
    load, columns, seats = offers = _offers(v, most)
    builder.enter(seated[load], columns, -np.minimum(seats, most[load]))

    # What holds for section loads holds for those who ride as they chose, and tightens the relaxation.
    load_of, option_of = load_of[chosen[option_of]], option_of[chosen[option_of]]
    wanted = np.bincount(load_of, flows.passengers[flow_of[option_of]], count)
    loads, denied, _ = _shortfalls(v, tracks, wanted, offers)
    as_chosen = builder.rows("as_chosen", count, most=wanted + 1e-6)
    builder.enter(as_chosen[load_of], offered[option_of])
    builder.enter(as_chosen[loads], denied)
