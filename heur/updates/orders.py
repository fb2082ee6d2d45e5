"""The orders of a replan: only what differs from those already given."""

import re
from collections import Counter, defaultdict

from heur.kinds import Order, kind_of
from instances.clock import parse_time
from instances.plan import Plan
from instances.scenario import Scenario

CONFIRM = "confirm"  # the action of an order that asks about a fact, and so is never changed or withdrawn


def new_orders(scenario: Scenario, plan: Plan) -> list[Order]:
    """Orders that are new, that replace one for the same train and station, or that withdraw one."""
    assert scenario.past is not None
    kind, now, earlier = kind_of(scenario), scenario.past.now, scenario.past.plan
    listed = [
        [order for order in kind.orders(scenario, one) if order.time < max(one.firm_until, now)]
        for one in (earlier, plan)
    ]
    asked = [one for one in listed[1] if one.action == CONFIRM and one.time == now != scenario.now]
    listed = [[order for order in orders if order.action != CONFIRM] for orders in listed]
    given, needed = (Counter(map(kind.gist, orders)) for orders in listed)
    # The facts have changed since an earlier order was given, so its reason is no longer known.
    in_full = {kind.gist(order): order for order in listed[1]}
    # An order from before now still counts if it reaches past it, as one that cancels several legs may.
    before, after = _still_to_run(earlier, now), _still_to_run(plan, now)
    old, new = (
        [
            in_full.get(order, order)
            for order in orders.elements()
            if order.time >= now or (before[order.train] != after[order.train] and not _is_over(order, now))
        ]
        for orders in (given - needed, needed - given)
    )
    orders = []
    for order in new:
        replaced = next((one for one in old if order.train and one[1:4] == order[1:4]), None)
        if replaced is not None:
            old.remove(replaced)
        orders.append(order._replace(text=f"Changed: {order.text}") if replaced else order)
    orders[:0] = [order._replace(action="withdraw", text=f"Withdrawn: {order.text}") for order in old]
    return [order._replace(time=max(order.time, now)) for order in asked + orders]


def _is_over(order: Order, now: float) -> bool:
    """Whether it is for a wait that has ended."""
    times = (
        re.findall(r"\b\d\d:[0-5]\d(?::[0-5]\d)?", order.text) if order.action in ("hold", "cross") else []
    )
    return bool(times) and "further order" not in order.text and max(map(parse_time, times)) < now


def _still_to_run(plan: Plan, now: float) -> dict[str, list[object]]:
    calls: dict[str, list[object]] = defaultdict(list)
    for train in (train for train in plan.trains if train.calls[-1].arrival >= now):
        ahead = [call[:4] for call in train.calls if call.departure >= now]
        calls[train.planned or train.id] += [train.composition, *ahead]
    return calls
