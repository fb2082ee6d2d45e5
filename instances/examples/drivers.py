"""The synthetic Madrid example with synthetic shifts for its drivers."""

from typing import Any

from instances.examples import madrid
from instances.railway import Railway
from instances.synthetic.shifts import with_shifts

_KEYS = {"max_delay": 30, "notice": 5, "costs": {"order": 25}}
_CLOSURE = {"from": "Orcasitas", "to": "Villaverde Alto", "start": "08:00", "end": "08:40"}
SCENARIOS: dict[str, dict[str, Any]] = {
    "closure": {"blockage": [_CLOSURE], **_KEYS},
    "sick-driver": {"driver": [{"shift": "20", "start": "08:00"}], **_KEYS},
}


def railway() -> Railway:
    return with_shifts(madrid.railway())
