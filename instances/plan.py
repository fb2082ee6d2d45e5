"""A plan: the whole day as it now runs, as frozen data; and the past that a replan must keep."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple, Self

from instances.clock import format_time
from instances.errors import InputError
from instances.railway import Call, Railway, Shunt, Stock, Train, Work
from instances.realtime import Realtime


class Order(NamedTuple):
    """One thing for a dispatcher to do. `station` is an id; `text` is a sentence with station names."""

    time: float
    action: str
    train: str
    station: str
    text: str


class Reassignment(NamedTuple):
    """Seats on a train for stranded passengers."""

    train: str
    destination: str
    passengers: int


class Bus(NamedTuple):
    """A replacement bus with its whole duty: every stop that it makes, in order."""

    id: str
    calls: tuple[Call, ...]


class Loan(NamedTuple):
    """Borrowed compositions, and the time at which they appear."""

    time: float
    stock: Stock


@dataclass(frozen=True, eq=False, repr=False)
class Past:
    """The day was first planned at `first_now`, and ran by `plan` until `now`."""

    plan: "Plan"
    first_now: float
    now: float
    loans: tuple[Loan, ...] = ()  # those made before `now`
    last_number: int = 0  # the highest that an added train has had in its name, so that none is used twice

    def __repr__(self) -> str:
        return f"Past({format_time(self.first_now)} to {format_time(self.now)})"

    def __deepcopy__(self, _: object) -> Self:
        return self


class FailedAt(NamedTuple):
    """When and where a train has failed, so that a replan need not work that out from a changed day."""

    train: str
    start: float
    call: int  # its index; the train stands there, or in the section before
    in_section: bool
    composition: str


@dataclass(frozen=True, repr=False)
class Plan:
    """Every train and shunt of the day. A planned train that no train names as `planned` is cancelled."""

    trains: tuple[Train, ...]  # each with its `calls`
    shunts: tuple[Shunt, ...] = ()
    borrowed: tuple[Stock, ...] = ()  # compositions beyond the railway's stock
    reassigned: tuple[Reassignment, ...] = ()  # seats for a breakdown's stranded passengers
    folder: Path | None = field(default=None, compare=False)
    now: float | None = field(default=None, compare=False)  # when it takes effect, if that is known
    past: Past | None = field(default=None, compare=False)  # for a replan, what it took over
    remarks: tuple[str, ...] = field(default=(), compare=False)  # on what its files hold
    buses: tuple[Bus, ...] = ()
    realtime: Realtime | None = field(
        default=None, compare=False
    )  # the late and cancelled trains that it knew
    firm_until: float = field(default=math.inf, compare=False)  # what starts later is only its outlook
    failed: tuple[FailedAt, ...] = field(default=(), compare=False)  # the failed trains that it knew
    orders: Sequence[Order] | None = field(default=None, compare=False)  # those in force, as they were issued
    crew: tuple[Work, ...] = ()  # what each driver does, where the railway has shifts

    def __repr__(self) -> str:
        return f"Plan({len(self.trains)} trains, {len(self.shunts)} shunts)"


def planned_day(railway: Railway) -> Plan:
    """The plan in which nothing changes."""
    return Plan(tuple(railway.trains.values()), railway.shunts, crew=railway.crew)


def loans_of(borrowed: Iterable[Stock], now: float, earlier: Iterable[Loan] = ()) -> list[Loan]:
    """When each of a plan's borrowed compositions appears: at `now`, unless it is one of the `earlier`."""
    left: Counter[tuple[str, str]] = Counter()
    for station, composition, number in borrowed:
        left[station, composition] += number
    loans = []
    for time, stock in earlier:
        if number := min(stock.number, left[stock[:2]]):
            loans.append(Loan(time, stock._replace(number=number)))
            left[stock[:2]] -= number
    return loans + [Loan(now, Stock(*place, number)) for place, number in left.items() if number]


def placed_rows(planned: Train, rows: Sequence[Train]) -> list[tuple[int, Train]]:
    """Each row of a train with the planned call at which it begins, in running order."""
    stations = [call.station for call in planned.calls]
    placed: dict[int, Train] = {}
    # Where a train comes the same way twice, a row is the latest passage that it is not early for.
    for row in reversed(rows):
        way = [call.station for call in row.calls]
        delays = {
            at: row.calls[0].departure - call.departure
            for at, call in enumerate(planned.calls)
            if stations[at : at + len(way)] == way and at not in placed
        }
        if not delays:
            raise InputError(f"the plan's train {row.id} does not follow the planned way of {planned.id}")
        placed[min(delays, key=lambda at: (delays[at] < 0, abs(delays[at]), -at))] = row
    return sorted(placed.items())
