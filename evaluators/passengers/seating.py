"""Who rides, who is recaptured and who is denied, given the seats: the 2014 paper's passenger constraints."""

from typing import NamedTuple

import numpy as np

from graphs.arrays import Flags, Floats, Ints, grouped, ints, spans
from graphs.jit import lean
from graphs.passengers.flows import Flows, known_as
from graphs.passengers.packing import Packing, pack

EXACT = 1e-5  # passengers
FREE, NO_SEATS = -1, -2  # a row that is not in the program, since it has room enough or none at all
NEARLY_FULL = 0.9


class Seating(NamedTuple):
    denied: float
    recaptured: float
    price: Floats  # [rows] what one more seat would save, in denied passengers; 0 where there is none


class Seater:
    """Seats the flows as cheaply as can be.

    Of those who turn to an alternative, `share` are recaptured, each at `price` times the price of a denial;
    the others are denied. The program is solved over the rows that are full, and again if more fill up.
    """

    def __init__(self, flows: Flows, rows: int, share: float, price: float) -> None:
        self.flows, self.share, self.price = flows, share if price < 1 else 0.0, price
        chosen = flows.first_option[:-1]
        lengths = np.diff(flows.first_row)[chosen]
        self.own_rows = flows.row[spans(flows.first_row[chosen], lengths)]
        self.own_flows = np.repeat(np.arange(len(chosen), dtype=np.int32), lengths)
        self.loads = np.bincount(self.own_rows, flows.passengers[self.own_flows], rows).astype(float)
        self._first, self._flows_on = grouped(
            self.own_rows.astype(np.min_scalar_type(rows)), self.own_flows, rows
        )

    def flows_on(self, rows: Flags) -> Ints:
        """The flows whose chosen itinerary uses any of the rows."""
        found = np.zeros(len(self.flows.passengers), bool)
        found[self._flows_on[spans(self._first[:-1][rows], np.diff(self._first)[rows])]] = True
        return ints(np.flatnonzero(found))

    def seat(self, seats: Floats) -> Seating:
        full, prices = self.loads > seats, np.zeros(len(seats))
        if not full.any():
            return Seating(0.0, 0.0, prices)
        full |= seats <= 0
        while True:
            rows = np.flatnonzero(full & (seats > 0))
            number = ints(np.where(full, NO_SEATS, FREE))
            number[rows] = np.arange(len(rows))
            members = self.flows_on(full)
            packing, bundle = self._program(members, number, seats[rows])
            amounts, prices[rows] = pack(packing, EXACT)
            carried = self.loads.copy()
            _carry(self.flows, members, packing, bundle, amounts, carried)
            if not (~full & (carried > seats + EXACT)).any():
                break
            full |= (carried > NEARLY_FULL * seats) & (carried > self.loads)
        seated = amounts * packing.need
        recaptured = seated.sum() - seated[packing.flows.first_option[:-1]].sum()
        return Seating(float(amounts.sum() - seated.sum()), float(recaptured), prices)

    def _program(self, members: Ints, number: Ints, seats: Floats) -> tuple[Packing, Ints]:
        """The members over the program's rows, those alike as one bundle; and the bundle of each."""
        flows, count = self.flows, len(members)
        first, last = flows.first_option[members], flows.first_option[members + 1]
        options = (last - first).sum() + count + 1
        entries = (flows.first_row[last] - flows.first_row[first]).sum()
        bundles = Flows(np.zeros(count), *(np.zeros(n, np.int32) for n in (count + 1, options, entries + 1)))
        keys = np.zeros(2 << count.bit_length(), np.uint64)
        numbers = np.empty(2 << count.bit_length(), np.int32)
        bundle = np.empty(count, np.int32)
        count = _bundle(flows, members, number, self.share > 0, bundles, keys, numbers, bundle)
        first_option = bundles.first_option[: count + 1]
        first_row = bundles.first_row[: first_option[-1] + 1]
        row = bundles.row[: first_row[-1]]
        cost = np.full(first_option[-1], 1 - self.share * (1 - self.price))
        need = np.full(first_option[-1], self.share)
        cost[first_option[:-1]], need[first_option[:-1]] = 0.0, 1.0
        # The last option is denial, and so in effect is one that has a row with no seats.
        barred = np.flatnonzero(row == NO_SEATS)
        for denial in (first_option[1:] - 1, np.searchsorted(first_row, barred, "right") - 1):
            cost[denial], need[denial] = 1.0, 0.0
        first_row = ints(first_row - np.searchsorted(barred, first_row))
        bundles = Flows(bundles.passengers[:count], first_option, first_row, row[row != NO_SEATS])
        return Packing(bundles, cost, need, seats), bundle


@lean
def _bundle(
    flows: Flows,
    members: Ints,
    number: Ints,
    turning: bool,
    bundles: Flows,
    keys: np.ndarray,
    numbers: Ints,
    bundle: Ints,
) -> int:
    """Fill in `bundles` and `bundle`, and return their number. Alternatives count only if `turning`."""
    count = 0
    for member in range(len(members)):
        flow, slot = members[member], bundles.first_option[count]
        for option in range(
            flows.first_option[flow],
            flows.first_option[flow + 1] if turning else flows.first_option[flow] + 1,
        ):
            end = bundles.first_row[slot]
            for row in flows.row[flows.first_row[option] : flows.first_row[option + 1]]:
                if number[row] == NO_SEATS:
                    end = bundles.first_row[slot] + 1
                    bundles.row[end - 1] = NO_SEATS
                    break
                bundles.row[end] = number[row]
                end += number[row] != FREE
            slot += 1
            bundles.first_row[slot] = end
        bundles.first_row[slot + 1] = bundles.first_row[slot]
        bundles.first_option[count + 1] = slot + 1
        bundle[member] = known_as(bundles, count, keys, numbers)
        bundles.passengers[bundle[member]] += flows.passengers[flow]
        count += bundle[member] == count
    return count


@lean
def _carry(
    flows: Flows, members: Ints, packing: Packing, bundle: Ints, amounts: Floats, carried: Floats
) -> None:
    """Turn the loads in `carried` into passengers on board, sharing each bundle's fate among its flows."""
    bundles = packing.flows
    for member in range(len(members)):
        flow, first = members[member], bundles.first_option[bundle[member]]
        share = flows.passengers[flow] / bundles.passengers[bundle[member]]
        for slot in range(first, bundles.first_option[bundle[member] + 1] - 1):
            option = flows.first_option[flow] + slot - first
            more = share * amounts[slot] * packing.need[slot] - (
                flows.passengers[flow] if slot == first else 0.0
            )
            for row in flows.row[flows.first_row[option] : flows.first_row[option + 1]]:
                carried[row] += more
