"""A run's fingerprint, by which a sweep that is resumed knows what is done.

It is a digest of the run's data written out as text. So that a sweep resumes under a later release, a field
that was added since the first is written only if it is not at its default.
"""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, fields
from functools import cache
from typing import Any

from pydantic import BaseModel

from heur.studies.sweeps.runs import Options, Outputs
from instances.frozen import remembered
from instances.railway import Railway
from instances.scenario import Scenario

_SCENARIO = "format now costs pin forbid order_change past"
# The fields of 0.1.0, in their order then, so that its sweeps resume. This table never changes.
FIRST_FIELDS = {
    "BlockageScenario": f"{_SCENARIO} blockage recover_by max_changes keep_lines turn_back routes loads "
    "limits borrow_limit passengers travel",
    "ShortageScenario": f"{_SCENARIO} shortage",
    "BreakdownScenario": f"{_SCENARIO} breakdown",
    "Blockage": "origin destination start end tracks_left",
    "BlockagePin": "departure start end train shunt origin destination composition empty",
    "BorrowLimit": "most unit station",
    "Travel": "ride wait change change_minutes itineraries detour deadline period recapture settle",
    "Shortage": "line origin destination start end trains max_hold waiting keep_outside skip_stops "
    "overtaking capacity alighting connections min_change max_change keep_connections connection_weight",
    "ShortagePin": "departure start end train line origin destination",
    "Breakdown": "train origin destination end passengers groups horizon boarding extra_run extra_dwell "
    "alpha save_at_least resumes",
    "BreakdownPin": "train stop",
    "Group": "destination passengers priority name",
    "Railway": "settings stations sections trains stock shunts loads demand links limits",
    "Settings": "format name step headway turn shunt brake accelerate units compositions costs",
    "Unit": "capacity cost_per_km max_coupled lines",
    "Costs": "cancellation emergency denied recapture shunt swap change recovery borrow off_balance",
    "Station": "id name depot shunting tracks dwell lat lon platforms side",
    "Section": "origin destination km run",
    "Train": "id line calls composition empty planned on_board free_seats",
    "Call": "station arrival departure stop boarding track",
    "Stock": "station composition number",
    "Shunt": "station time before after",
    "Load": "origin destination start end passengers",
    "Demand": "origin destination start end passengers",
    "Link": "origin destination minutes every mode",
    "Limit": "limit station start end most to",
}


def fingerprint(scenario: Scenario, options: Options, outputs: Outputs) -> str:
    """The same for two runs just if they are asked the same, wherever their files lie."""
    return _digest(repr((_scenario_digest(scenario), tuple(options), outputs.passengers)))


@remembered
def _scenario_digest(scenario: Scenario) -> str:
    railway = scenario.railway
    own = {
        name: value for name, value in _fields(scenario) if name != "railway" and value is not railway.loads
    }
    return _digest(_text((_railway_digest(railway), own)))


@remembered
def _railway_digest(railway: Railway) -> str:
    first = FIRST_FIELDS["Railway"].split()
    return _digest(_text([value if name in first else {name: value} for name, value in _fields(railway)]))


def _fields(record: Any) -> Iterator[tuple[str, Any]]:
    """The FIRST_FIELDS of a model, a named tuple or the railway; then the later ones in use."""
    if isinstance(record, BaseModel):
        given = type(record).model_fields.items()
        defaults = {name: field.get_default(call_default_factory=True) for name, field in given}
    elif isinstance(record, tuple):
        defaults = dict.fromkeys(type(record)._fields, MISSING) | type(record)._field_defaults  # type: ignore[attr-defined]
    else:
        defaults = {
            field.name: field.default if field.default_factory is MISSING else field.default_factory()
            for field in fields(record)
            if field.compare
        }
    first = FIRST_FIELDS.get(type(record).__name__, "").split()
    yield from ((name, getattr(record, name)) for name in first)
    for name, default in defaults.items():
        is_given = not isinstance(record, BaseModel) or name in record.model_fields_set
        if name not in first and is_given and getattr(record, name) != default:
            yield name, getattr(record, name)


def _text(value: Any) -> str:
    """As `repr`, with models as dicts, and without the later fields that are not in use."""
    if isinstance(value, BaseModel):
        value = dict(_fields(value))
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key!r}: {_text(inner)}" for key, inner in value.items()) + "}"
    if not isinstance(value, tuple | list):
        return repr(value)
    if hasattr(value, "_fields"):
        name = type(value).__name__
        if name != "Train" and (text := repr(value)).endswith(unused := _unused_end(type(value))):
            return text.removesuffix(unused) + ")"  # the quick way, for a railway's many calls
        return f"{name}({', '.join(f'{field}={_text(inner)}' for field, inner in _fields(value))})"
    items = ", ".join(map(_text, value))
    if isinstance(value, list) or (value and isinstance(value[0], BaseModel)):
        return f"[{items}]"
    return f"({items},)" if len(value) == 1 else f"({items})"


@cache
def _unused_end(record: Any) -> str:
    """How the `repr` of a named tuple ends if none of its later fields is in use."""
    later = record._fields[len(FIRST_FIELDS.get(record.__name__, "").split()) :]
    return "".join(f", {name}={record._field_defaults.get(name, MISSING)!r}" for name in later) + ")"


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:24]
