"""The ledger of a plan: the orders that are in force, as they were issued, and those that are news."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, overload

from heur.crew.orders import DRIVER, driver_orders
from heur.kinds import Order, kind_of
from instances.clock import parse_time
from instances.plan import Plan
from instances.scenario import Scenario

CONFIRM = "confirm"  # the action of an order that asks about a fact, and so is never changed or withdrawn
WITHDRAW, CHANGED, WITHDRAWN = "withdraw", "Changed: ", "Withdrawn: "
_TIME = re.compile(r"\b\d\d:[0-5]\d(?::[0-5]\d)?")
_WAITS = ("hold", "cross")
_RUNS = ("add", "add empty", "set back")


class Ledger(Sequence[Order]):
    """A plan's orders in force, in time order. Wording them takes a while, and waits until they are read."""

    def __init__(self, scenario: Scenario, plan: Plan) -> None:
        self._scenario, self._plan = scenario, plan

    def is_of(self, scenario: Scenario, plan: Plan) -> bool:
        return scenario is self._scenario and plan == self._plan and plan.firm_until == self._plan.firm_until

    @cached_property
    def whole_day(self) -> tuple[Order, ...]:
        """What turns the planned day into the plan, the outlook included."""
        return _orders_of(self._scenario, self._plan)

    @property
    def news(self) -> tuple[Order, ...]:
        """Those that are new, that replace one for the same train and station, or that withdraw one."""
        return self._settled[0]

    @cached_property
    def _settled(self) -> tuple[tuple[Order, ...], tuple[Order, ...]]:
        scenario, plan, now = self._scenario, self._plan, self._scenario.latest_now
        needed = [order for order in self.whole_day if order.time < max(plan.firm_until, now)]
        if scenario.past is None:
            return tuple(needed), tuple(needed)
        earlier, given = scenario.past.plan, scenario.past.plan.orders
        if given is None:
            given = [one for one in _orders_of(scenario, earlier) if one.time < max(earlier.firm_until, now)]
        asked = [one for one in needed if one.action == CONFIRM and one.time == now and one not in given]
        before, after = _still_to_run(earlier, now), _still_to_run(plan, now)
        same = {train for train in (*before, *after) if before[train] == after[train]}
        changed = (before.keys() | after.keys()) - same
        added = same & {train.id for train in plan.trains if not train.planned}
        old, new = (
            [
                one
                for one in _lacking(scenario, *pair)
                if _is_open(one, now, changed) and one.train not in added
            ]
            for pair in ((given, needed), (needed, given))
        )
        # An added run that was only part of the outlook has had no order.
        told = {order.train for order in given}
        new += [one for one in needed if one.train in added - told and _is_open(one, now, changed)]
        standing = [*(Counter(given) - Counter(old)).elements(), *asked, *new]
        return _in_time_order([*asked, *differences(old, new, now)]), _in_time_order(standing)

    @overload
    def __getitem__(self, at: int) -> Order: ...

    @overload
    def __getitem__(self, at: slice) -> Sequence[Order]: ...

    def __getitem__(self, at: int | slice) -> Order | Sequence[Order]:
        return self._settled[1][at]

    def __len__(self) -> int:
        return len(self._settled[1])

    def __reduce__(self) -> tuple[Any, ...]:
        """Another process gets the orders, and not the scenario."""
        return tuple, (tuple(self),)


def differences(old: Iterable[Order], new: Iterable[Order], now: float) -> list[Order]:
    """The lines that withdraw some orders and give others. None is dated before `now`."""
    old, orders = list(old), []
    for order in new:
        replaced = next((one for one in old if _subject(one) and _subject(one) == _subject(order)), None)
        if replaced is not None:
            old.remove(replaced)
        orders.append(order._replace(text=f"{CHANGED}{order.text}") if replaced else order)
    orders[:0] = [order._replace(action=WITHDRAW, text=f"{WITHDRAWN}{order.text}") for order in old]
    return [order._replace(time=max(order.time, now)) for order in orders]


def _subject(order: Order) -> tuple[str, ...]:
    """What a later order must be about to take its place. Shunts have none: a station may make many."""
    if order.action == DRIVER:
        return (_TIME.sub("", order.text).partition(", and ")[0],)
    return order[1:4] if order.train or order.action in ("pass", "slow") else ()


def _orders_of(scenario: Scenario, plan: Plan) -> tuple[Order, ...]:
    # A name such as "Montgomery St." brings its own full stop.
    orders = [*kind_of(scenario).orders(scenario, plan), *driver_orders(scenario, plan)]
    return _in_time_order(order._replace(text=re.sub(r"\.\.$", ".", order.text)) for order in orders)


def _in_time_order(orders: Iterable[Order]) -> tuple[Order, ...]:
    return tuple(sorted(orders, key=lambda order: order.time))


def _lacking(scenario: Scenario, orders: Iterable[Order], others: Iterable[Order]) -> list[Order]:
    """Those that are not among the others. A wait is the same whenever the train comes to it."""

    def gist(order: Order) -> Order:
        if order.action == DRIVER:  # the driver goes by the train, whenever it leaves
            return order._replace(time=0, text=_TIME.sub("", order.text))
        time = 0 if order.action in _WAITS else max(order.time, scenario.latest_now)
        return kind_of(scenario).gist(order)._replace(time=time)

    left, found = Counter(map(gist, others)), []
    for order in orders:
        left[key := gist(order)] -= 1
        found += [order] * (left[key] < 0)
    return found


def _is_open(order: Order, now: float, changed: set[str]) -> bool:
    """Whether an order has yet to be carried out in full. The trains that are `changed` run otherwise now."""
    if order.action == CONFIRM or order.time >= now:
        return order.action != CONFIRM
    if order.action in _RUNS:
        return False
    times = map(parse_time, _TIME.findall(order.text))
    if max(times, default=0) >= now or "further order" in order.text:
        return True
    return order.train in changed and order.action not in _WAITS


def _still_to_run(plan: Plan, now: float) -> dict[str, list[object]]:
    calls: dict[str, list[object]] = defaultdict(list)
    for train in (train for train in plan.trains if train.calls[-1].arrival >= now):
        ahead = [call[:4] for call in train.calls if call.departure >= now]
        calls[train.planned or train.id] += [train.composition, *ahead]
    return calls
