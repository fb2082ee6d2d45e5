"""A timetable as passengers see it: for every ride and time, the train to take and where to leave it.

A *place* is a passage's position on its section, in order of departure; the last place stands for no train.
A *cell* holds what is known of one ride from one place on. Today's service shares the planned day's cells,
and has its own only where they may differ.
"""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Ints, Longs, Records, copied, grouped, ints, raw, records, scratch, spans
from graphs.jit import inline, lean
from graphs.passengers.rides import NONE, Rides

NEVER = 1 << 30  # as a time

PLACE = np.dtype(
    [
        ("passage", np.int32),
        ("departure", np.int32),
        ("planned", np.int32),  # the planned day's place at or after this one
        ("today", np.int32),  # read by the planned day's place: the first today after the planned one before
    ]
)
SECTION = np.dtype(
    [
        ("first", np.int32),  # its first entry in `Service.places`
        ("room", np.int32),  # for passages that are not planned
        ("longest", np.int32),  # the most steps from a planned departure to the same train's next
        ("since", np.int32),  # the first and last departure that differs from the planned day
        ("until", np.int32),
    ]
)
CELL = np.dtype(
    [
        ("board", np.int32),  # the passage to take; NONE if there is none
        ("last", np.int32),  # for someone on this place's own train: his last passage with it, or NONE;
        ("left", np.int32),  # the ride that he then has left, or NONE;
        ("reach", np.int32),  # and the step at which the whole ride ends
    ]
)
# Where a ride's cells are. They are stored from the last place to the first, as they are worked out.
SPAN = np.dtype(
    [
        ("section", np.int32),
        ("places", np.int32),  # `first` of that section
        ("planned", np.int32),  # the index of place 0 in `Service.cells`
        ("own", np.int32),  # the same in `Service.own_cells`,
        ("first", np.int32),  # which hold the places from this one
        ("end", np.int32),  # up to this
        # The first and last step of coming for which a cell differs from the planned day.
        ("since", np.int32),
        ("until", np.int32),
    ]
)


class Service(NamedTuple):
    passages: Records  # PASSAGE: the planned day's, and then today's others
    planned_passages: int
    sections: Records  # SECTION
    places: Records  # PLACE
    next_place: (
        Ints  # [sections, steps] on the planned day, of the first train to enter at that step or later
    )
    spans: Records  # [rides] SPAN
    cells: Records  # CELL: the planned day's
    own_cells: Records  # CELL
    hours: Ints  # [rides, 2] the steps from which and until which a link can be taken


def planned_service(rides: Rides, passages: Records, section_count: int) -> Service:
    """The service of the planned day's passages."""
    order = np.argsort(passages.departure, kind="stable")
    first_on, passage_on = grouped(passages.section[order], order, section_count)
    counts, sections = np.diff(first_on), records(section_count, SECTION)
    sections.first, sections.since, sections.until = first_on[:-1] + np.arange(section_count), 0, NEVER - 1
    onward = np.where(passages.onward == NONE, passages.arrival, np.roll(passages.departure, -1))
    np.maximum.at(longest := np.zeros(section_count, np.int32), passages.section, onward - passages.departure)
    sections.longest = longest
    places, taken = records(len(passages) + section_count, PLACE), spans(sections.first, counts)
    places.passage, places.departure, places.today = NONE, NEVER, spans(0 * counts, counts + 1)
    places.passage[taken], places.departure[taken] = passage_on, passages.departure[passage_on]
    passages.place[passage_on] = places.today[taken]
    entering = np.zeros((section_count, passages.arrival.max(initial=0) + 2), np.int32)
    np.add.at(entering, (passages.section, passages.departure + 1), 1)
    ride_spans = records(len(rides.section), SPAN)
    ride_spans.section, ride_spans.places = rides.section, sections.first[rides.section]
    no_train = np.array([(NONE, NONE, NONE, NEVER)], CELL).view(np.recarray)
    cells = _room_for_cells(rides, counts)
    hours = np.tile(ints([0, NEVER]), (len(rides.section), 1))
    next_place = entering.cumsum(axis=1, dtype=np.int32)
    # The planned day is worked out as a change to a day with no trains.
    service = Service(
        passages, len(passages), sections, places, next_place, ride_spans, no_train, cells, hours
    )
    find_trains(rides, service, 0)
    places.planned, ride_spans.planned, ride_spans.end = places.today, ride_spans.own, 0
    sections.since, sections.until = NEVER, -1
    return service._replace(cells=cells, own_cells=no_train)


def with_closed_links(planned: Service, count: int) -> Service:
    """The planned service with so many more rides, which are links that nobody can take."""
    more = records(count, SPAN)
    more.section, more.since, more.until = NONE, NEVER, -1
    hours = np.vstack([planned.hours, np.tile(ints([NEVER, 0]), (count, 1))])
    return planned._replace(
        spans=np.concatenate([raw(planned.spans), raw(more)]).view(SPAN, np.recarray), hours=hours
    )


def service_with_room(rides: Rides, planned: Service, room: Longs, hours: Ints) -> Service:
    """A copy of the planned service that can be changed, with `room` for more passages on each section."""
    counts = np.diff(planned.sections.first, append=len(planned.places))
    sections, ride_spans = copied(planned.sections), copied(planned.spans)
    sections.first, sections.room = np.cumsum(counts + room) - counts - room, room
    ride_spans.places = sections.first[rides.section]
    places = scratch(len(planned.places) + room.sum(), PLACE)
    raw(places)[spans(sections.first, counts)] = raw(planned.places)
    passages = scratch(len(planned.passages) + room.sum(), planned.passages.dtype)
    raw(passages)[: len(planned.passages)] = raw(planned.passages)
    own_cells = _room_for_cells(rides, counts + room - 1)
    return planned._replace(
        passages=passages,
        sections=sections,
        places=places,
        spans=ride_spans,
        own_cells=own_cells,
        hours=hours,
    )


def _room_for_cells(rides: Rides, passages: Longs | Ints) -> Records:
    return scratch((passages[rides.section[rides.section != NONE]] + 1).sum(), CELL)


@inline
def place_at(service: Service, ride: int, time: int) -> int:
    """The place of the first train to leave where a ride begins, at `time` or later."""
    span = service.spans[ride]
    planned = service.next_place[span.section, min(time, service.next_place.shape[1] - 1)]
    place = service.places[span.places + planned].today
    while service.places[span.places + place].departure < time:
        place += 1
    return place


@inline
def planned_cell(service: Service, ride: int, place: int) -> int:
    """The index in `cells` of what the planned day has for one of today's places."""
    span = service.spans[ride]
    return span.planned - service.places[span.places + place].planned


@inline
def cell_of(service: Service, ride: int, place: int) -> Records:
    span = service.spans[ride]
    if span.first <= place < span.end:
        return service.own_cells[span.own - place]
    return service.cells[planned_cell(service, ride, place)]


@inline
def train_at(service: Service, ride: int, time: int) -> int:
    """The passage to board for someone who is on the platform at `time`; NONE if no train is left."""
    return cell_of(service, ride, place_at(service, ride, time)).board


@inline
def train_after(service: Service, ride: int, passage: int) -> int:
    """The passage to board for someone who has not got on this one."""
    return cell_of(service, ride, service.passages[passage].place + 1).board


@inline
def on_board(service: Service, ride: int, passage: int) -> Records:
    """The cell that says where someone who boards a passage gets off."""
    return cell_of(service, ride, service.passages[passage].place)


@inline
def departure_of(service: Service, passage: int) -> int:
    return NEVER if passage == NONE else service.passages[passage].departure


@lean
def find_trains(rides: Rides, service: Service, now: int) -> None:
    """Work out each ride's cells as far as its section, or the rest of the ride, is not as planned."""
    count = 0
    for ride in range(len(rides.section)):
        span = service.spans[ride]
        span.end, span.since, span.until = 0, NEVER, -1
        if span.section != NONE:
            section = service.sections[span.section]
            since, until = section.since, section.until
            if rides.tail[ride] != NONE:
                tail = service.spans[rides.tail[ride]]
                since, until = min(since, tail.since - section.longest), max(until, tail.until)
            if since <= until:
                count = _find_for_ride(rides, service, ride, since, until, now, count)


@inline
def _find_for_ride(
    rides: Rides, service: Service, ride: int, since: int, until: int, now: int, count: int
) -> int:
    """Add a ride's cells to the first `count`, backward in time until they are as planned again.

    A passenger takes the train that ends his ride soonest; of equals, a direct one. Before `now` he knows
    of no change, and takes the train that he would on a normal day.
    """
    span, place = service.spans[ride], place_at(service, ride, until + 1)
    service.own_cells[count] = cell_of(service, ride, place)
    board, differs = service.own_cells[count].board, False
    soonest = NEVER if board == NONE else on_board(service, ride, board).reach
    own, span.end, tail = count + place, place + 1, rides.tail[ride]
    span.own, places, planned = own, service.places[span.places :], span.planned
    earliest, latest = NEVER, -1  # the places whose cells differ
    while place and (differs or places[place - 1].departure >= since):
        place -= 1
        number, usual = places[place].passage, service.cells[planned - places[place].planned]
        passage, is_planned = service.passages[number], number < service.planned_passages
        last, left, reach = _stay_on(rides, service, tail, number)
        is_other = not is_planned or last != usual.last or reach != usual.reach
        if is_planned and passage.departure < now:
            is_taken = usual.board == number
        else:
            # Buses are small, so nobody lets one go for a later one that meets the same train.
            is_taken = reach < soonest + (left == NONE or (passage.is_bus and reach != NEVER))
        if is_taken and passage.boards and last != NONE:
            board, soonest, differs = number, reach, is_other
        differs = differs or board != usual.board
        if differs or is_other:
            earliest, latest = place, max(latest, place)
        cell = service.own_cells[own - place]
        cell.board, cell.last, cell.left, cell.reach = board, last, left, reach
    if latest >= 0:
        # Somebody who stays on a train comes to it as it leaves, even if another leaves in the same step.
        since = min(places[earliest - 1].departure + 1, places[earliest].departure) if earliest else 0
        span.since, span.until = since, places[latest].departure
    span.first = place
    return own - place + 1


@inline
def _stay_on(rides: Rides, service: Service, tail: int, number: int) -> tuple[int, int, int]:
    """`last`, `left` and `reach` for someone on a passage, after which he has the ride `tail` left.

    He stays on a train while it goes his way, and then takes another.
    """
    passage = service.passages[number]
    if passage.is_withdrawn:
        return NONE, tail, NEVER
    if (
        tail != NONE
        and passage.onward != NONE
        and service.passages[passage.onward].section == rides.section[tail]
    ):
        onward = on_board(service, tail, passage.onward)
        if onward.last != NONE:
            return onward.last, onward.left, onward.reach
    if not passage.alights:
        return NONE, tail, NEVER
    if tail == NONE:
        return number, tail, passage.arrival
    board = train_at(service, tail, passage.arrival)
    return number, tail, NEVER if board == NONE else on_board(service, tail, board).reach
