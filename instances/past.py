"""What a replan cannot change: the plan that was being carried out, up to a later `now`."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from instances.clock import format_time
from instances.keys import Keys, Time, format_toml, parse_keys, read_toml
from instances.railway import Stock

if TYPE_CHECKING:
    from instances.plan import Plan
else:
    Plan = object  # before 2.13, pydantic must resolve the fields of a class even to test for an instance

PAST_FILE = "past.toml"
EARLIER = "earlier-"  # before the name of each table of the plan that a replan replaced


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


class _LoanKeys(Keys):
    time: Time
    station: str
    composition: str
    count: Annotated[int, Field(ge=1, le=10_000)]


class _PastKeys(Keys):
    first_now: Time
    now: Time
    last_number: Annotated[int, Field(ge=0)] = 0
    borrowed: tuple[_LoanKeys, ...] = ()

    @model_validator(mode="after")
    def _in_order_of_time(self) -> Self:
        if self.now < self.first_now:
            raise ValueError("now is before first_now")
        if not all(self.first_now <= loan.time < self.now for loan in self.borrowed):
            raise ValueError("each time of borrowed must be from first_now on, and before now")
        return self


def read_past(path: Path, earlier: "Plan") -> Past:
    keys = parse_keys(_PastKeys, read_toml(path), str(path))
    loans = tuple(Loan(k.time, Stock(k.station, k.composition, k.count)) for k in keys.borrowed)
    return Past(earlier, keys.first_now, keys.now, loans, keys.last_number)


def past_text(past: Past) -> str:
    """The content of `past.toml`."""
    keys: dict[str, Any] = {
        "first_now": format_time(past.first_now),
        "now": format_time(past.now),
        "last_number": past.last_number,
        "borrowed": [
            {"time": format_time(time), "station": station, "composition": composition, "count": number}
            for time, (station, composition, number) in past.loans
        ],
    }
    return format_toml(keys)
