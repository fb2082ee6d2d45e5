"""Names of trains. One that people have been told of keeps its name, and no name is used twice."""

import re
from dataclasses import replace
from itertools import count

from heur.updates.orders import Ledger
from instances.plan import Past, Plan
from instances.railway import Train
from instances.scenario import Scenario

RETIMED = 10  # minutes by which an added train may move, and still be the same train
_NUMBERED = re.compile(r"([A-Z])(\d{1,6})")


def highest_number(plan: Plan) -> int:
    matches = (_NUMBERED.fullmatch(train.id) for train in plan.trains if not train.planned)
    return max((int(match[2]) for match in matches if match), default=0)


def issued(scenario: Scenario, plan: Plan) -> Plan:
    """A plan as it is handed out: with its `now`, its past and its orders, and named like the plan before."""
    plan = _named(scenario, plan)
    return replace(plan, orders=Ledger(scenario, plan))


def _named(scenario: Scenario, plan: Plan) -> Plan:
    plan = replace(
        plan,
        orders=None,
        realtime=scenario.realtime,
        firm_until=scenario.firm_until,
        failed=scenario.failed_at,
    )
    if (past := scenario.past) is None:
        return replace(plan, now=scenario.now, past=None)
    added, earlier = ([train for train in one.trains if not train.planned] for one in (plan, past.plan))
    plan = replace(plan, trains=_keeping_names(plan.trains, past))
    taken = {train.id for train in plan.trains if train.planned}
    pairs = sorted(
        (abs(new.calls[0].departure - old.calls[0].departure), new.calls != old.calls, new.id, old.id)
        for new in added
        for old in earlier
        if _may_be(new, old, past.now)
    )
    names: dict[str, str] = {}
    for *_, new_name, old_name in pairs:
        if new_name not in names and old_name not in taken:
            names[new_name] = old_name
            taken.add(old_name)
    numbers = count(past.last_number + 1)
    for train in (train for train in added if train.id not in names):
        letter = match[1] if (match := _NUMBERED.fullmatch(train.id)) else "X"
        free = (f"{letter}{number}" for number in numbers)
        names[train.id] = next(n for n in free if n not in taken and n not in scenario.railway.trains)
    trains = tuple(train if train.planned else train._replace(id=names[train.id]) for train in plan.trains)
    return replace(plan, trains=trains, now=past.now, past=past, folder=None)


def _keeping_names(trains: tuple[Train, ...], past: Past) -> tuple[Train, ...]:
    """A part of a planned train that has left keeps its name, even if an earlier part is now put back."""

    def start(train: Train) -> tuple[str, str, float]:
        return train.planned, train.calls[0].station, train.calls[0].departure

    known = {
        start(old): old.id for old in past.plan.trains if old.planned and old.calls[0].departure < past.now
    }
    names = [train.id for train in trains]
    for at, train in enumerate(trains):
        if (name := known.get(start(train), names[at])) != names[at]:
            if name in names:
                names[names.index(name)] = names[at]
            names[at] = name
    return tuple(train if train.id == name else train._replace(id=name) for train, name in zip(trains, names))


def _may_be(new: Train, old: Train, now: float) -> bool:
    one, other = new.calls[0], old.calls[0]
    leeway = RETIMED if min(one.departure, other.departure) >= now else 0
    same_way = (one.station, new.calls[1].station, new.empty) == (
        other.station,
        old.calls[1].station,
        old.empty,
    )
    return same_way and abs(one.departure - other.departure) <= leeway
