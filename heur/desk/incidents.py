"""A day's scenario: the keys of the open incident, joined to those of the incidents that are closed."""

import secrets
from collections.abc import Mapping
from typing import Any

from instances.blockage.scenario import UNCERTAIN
from instances.clock import format_time
from instances.errors import InputError
from instances.files.sheets import heading
from instances.scenario import DISRUPTIONS, KINDS, Scenario

Keys = dict[str, Any]
Ids = dict[str, list[str]]  # of the disruptions, by their key and their place in its list
# What a closed incident leaves to the day. All else is a setting, and each incident has its own.
LASTING = (
    *(key for key in DISRUPTIONS if key not in KINDS[1:]),
    "pin",
    "forbid",
    "buses",
    "borrow_limit",
    "standby",
)
_PLACE = ("from", "to", "station", "train", "line", "shift")


def kind_of(keys: Keys) -> str:
    return next((kind for kind in reversed(KINDS) if kind in keys), KINDS[0])


def spelled(body: Keys) -> Keys:
    keys = {heading(key): value for key, value in body.items() if value is not None}
    if len(keys) < sum(value is not None for value in body.values()):
        raise InputError("scenario: a key stands twice, in different letter case")
    if "railway" in keys:
        raise InputError("scenario, railway: the desk has its own railway; leave this key out")
    return keys


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [] if value is None else [value]


def _part(table: Any, *names: str) -> list[Any]:
    return [table.get(name) for name in names] if isinstance(table, dict) else [table]


def identified(keys: Keys, earlier: Keys, earlier_ids: Ids) -> tuple[Keys, Ids]:
    """The keys without the disruptions' ids, and those. One that has none is the earlier one at its place."""
    keys, ids = dict(keys), Ids()
    for key in (key for key in DISRUPTIONS if key in keys):
        tables = _listed(keys[key])
        own = [str(_part(table, "id")[0] or "")[:80] if isinstance(table, dict) else "" for table in tables]
        if any(isinstance(table, dict) and "id" in table for table in tables):
            keys[key] = [
                {k: v for k, v in t.items() if k != "id"} if isinstance(t, dict) else t for t in tables
            ]
        known = dict(zip(earlier_ids.get(key, ()), _listed(earlier.get(key))))
        for names in ((*_PLACE, "start"), _PLACE):
            for at in (at for at in range(len(tables)) if not own[at]):
                alike = (
                    name for name, old in known.items() if _part(old, *names) == _part(tables[at], *names)
                )
                own[at] = next((name for name in alike if name not in own), "")
        ids[key] = [
            name if name and name not in own[:at] else secrets.token_hex(4) for at, name in enumerate(own)
        ]
    return keys, ids


def whole_day(keys: Keys, closed: Keys) -> Keys:
    """The open incident's tables come first, so that a fault names them by their own numbers."""
    whole = dict(keys)
    for key, tables in closed.items():
        own = _listed(keys.get(key))
        subject = (*_PLACE, "start") if key in DISRUPTIONS else None
        restated = [_part(table, *subject) if subject else table for table in own]
        whole[key] = own + [
            one for one in tables if (_part(one, *subject) if subject else one) not in restated
        ]
    return whole


def left_by(scenario: Scenario) -> Keys:
    """What lasts of a scenario once its incident is closed. An end that was not known is that of its plan."""
    given = scenario.given
    left = {key: list(given[key]) for key in (*LASTING, "turn_back") if given.get(key)}
    for key in (key for key in UNCERTAIN if key in left):
        left[key] = [_ended(table, one.end) for table, one in zip(left[key], getattr(scenario, key))]
    return left


def _ended(table: Mapping[str, Any], end: float) -> Keys:
    return {k: v for k, v in table.items() if heading(k) not in ("end", "ends")} | {"end": format_time(end)}
