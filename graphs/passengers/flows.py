"""From travellers to rows: the sections and periods in which their itineraries use the planned trains."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Floats, Ints
from graphs.jit import inline, lean
from graphs.passengers.choice import TOO_LATE, Network, follow, link_steps
from graphs.passengers.rides import NONE
from graphs.passengers.service import Service, on_board, train_at
from graphs.passengers.travellers import Travellers

ALTERNATIVES = 2  # on which a flow can be recaptured


class Flows(NamedTuple):
    """Travellers who use the same rows, and have the same alternatives. Each has one option for each.

    A flow's first option is the itinerary that it chose; the others are those on which it can be recaptured.
    """

    passengers: Floats  # [flows]
    first_option: Ints  # [flows + 1]
    first_row: Ints  # [options + 1] into `row`
    row: Ints


class _Lists(NamedTuple):
    """Flows as they are gathered, with a table that finds one by its rows."""

    flows: Flows
    keys: np.ndarray  # [slots] a hash of a flow's rows; 0 for a free slot
    numbers: Ints  # [slots] that flow


@inline
def _rows_of(network: Network, row_of: Ints, itinerary: int, time: int, rows: Ints, count: int) -> int:
    """Append an itinerary's rows to the first `count`, and return the new count; NONE if no train is left."""
    rides, planned = network.rides, network.planned
    while itinerary != NONE:
        ride = network.itineraries.ride[itinerary]
        if rides.section[ride] == NONE:
            time, ride = time + link_steps(rides, ride), NONE
        while ride != NONE:
            board = train_at(planned, ride, time)
            if board == NONE:
                return NONE
            cell = on_board(planned, ride, board)
            for row in row_of[board : cell.last + 1]:
                rows[count] = row
                count += row != NONE
            time, ride = planned.passages[cell.last].arrival, cell.left
        time, itinerary = time + network.habits.change_steps, network.itineraries.rest[itinerary]
    return count


@lean
def add_loads(
    network: Network, row_of: Ints, travellers: Travellers, chosen: Ints, rows: Ints, loads: Floats
) -> None:
    """Add each traveller to the loads. `row_of` gives each planned passage its row; `rows` is scratch."""
    for who in range(len(chosen)):
        for index in range(_rows_of(network, row_of, chosen[who], travellers.start[who], rows, 0)):
            loads[rows[index]] += travellers.size[who]


def flows_of(
    network: Network, service: Service, row_of: Ints, travellers: Travellers, chosen: Ints, patience: int
) -> Flows:
    """The travellers as flows over the rows that `row_of` does not give as NONE.

    The alternatives are the best by `service` that arrive at most `patience` steps after the chosen one.
    """
    count, longest = len(chosen), (ALTERNATIVES + 1) * network.itineraries.stations + 1
    room = 8 * count + longest
    while True:
        options = np.zeros((ALTERNATIVES + 1) * (count + 1) + 1, np.int32)
        flows = Flows(np.zeros(count + 1), np.zeros(count + 2, np.int32), options, np.empty(room, np.int32))
        slots = 2 << count.bit_length()
        lists = _Lists(flows, np.zeros(slots, np.uint64), np.empty(slots, np.int32))
        found = _gather(network, service, row_of, travellers, chosen, patience, lists)
        if found != NONE:
            first_row = flows.first_row[: flows.first_option[found] + 1].copy()
            first_option = flows.first_option[: found + 1].copy()
            return Flows(
                flows.passengers[:found].copy(), first_option, first_row, flows.row[: first_row[-1]].copy()
            )
        room *= 4


@lean
def _gather(
    network: Network,
    service: Service,
    row_of: Ints,
    travellers: Travellers,
    chosen: Ints,
    patience: int,
    lists: _Lists,
) -> int:
    """Returns how many flows there are, or NONE if their rows need more room.

    Each traveller is written as a new flow, which the next overwrites if it was known already.
    """
    flows, count = lists.flows, 0
    for who in range(len(chosen)):
        option, start = flows.first_option[count], travellers.start[who]
        begin = flows.first_row[option]
        if begin + (ALTERNATIVES + 1) * network.itineraries.stations >= len(flows.row):
            return NONE
        end = _rows_of(network, row_of, chosen[who], start, flows.row, begin)
        if end <= begin:
            continue
        option += 1
        flows.first_row[option] = end
        for other in _alternatives(network, service, travellers.pair[who], chosen[who], start, patience):
            end = (
                NONE
                if other == NONE
                else _rows_of(network, row_of, other, start, flows.row, flows.first_row[option])
            )
            if end != NONE:
                option += 1
                flows.first_row[option] = end
        flows.first_option[count + 1] = option
        flow = known_as(flows, count, lists.keys, lists.numbers)
        flows.passengers[flow] += travellers.size[who]
        count += flow == count
    return count


@inline
def _alternatives(
    network: Network, service: Service, pair: int, chosen: int, time: int, patience: int
) -> tuple[int, int]:
    itineraries = network.itineraries
    best, second, best_cost, second_cost = NONE, NONE, TOO_LATE, TOO_LATE
    if itineraries.first[pair + 1] - itineraries.first[pair] > 1:
        _, due = follow(network, service, itineraries.ride[chosen], itineraries.rest[chosen], time)
        for other in itineraries.offered[itineraries.first[pair] : itineraries.first[pair + 1]]:
            if other == chosen:
                continue
            cost, arrival = follow(network, service, itineraries.ride[other], itineraries.rest[other], time)
            if arrival > due + patience or cost >= second_cost:
                continue
            second, second_cost = other, cost
            if cost < best_cost:
                best, second, best_cost, second_cost = other, best, cost, best_cost
    return best, second


@inline
def known_as(flows: Flows, flow: int, keys: np.ndarray, numbers: Ints) -> int:
    """The first flow with the same rows, which may be this one. `keys` and `numbers` are a hash table."""
    key = np.uint64(0x2545F4914F6CDD1D)
    for option in range(flows.first_option[flow], flows.first_option[flow + 1]):
        for row in flows.row[flows.first_row[option] : flows.first_row[option + 1]]:
            key = (key + np.uint64(row + 1)) * np.uint64(0x9E3779B97F4A7C15)
            key ^= key >> np.uint64(29)
        key *= np.uint64(0xD6E8FEB86659FD93)
    key |= np.uint64(1)
    slot = np.int64(key >> np.uint64(24)) & (len(keys) - 1)
    while keys[slot] and keys[slot] != key:
        slot = (slot + 1) & (len(keys) - 1)
    if not keys[slot]:
        keys[slot], numbers[slot] = key, flow
    return numbers[slot]
