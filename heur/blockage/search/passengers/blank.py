"""An estimate with no passengers and no price, for a search that does not count lost time.

numba compiles a kernel anew for each type of its arguments. With None in the estimate's place, the whole
search would be compiled twice.
"""

from typing import Any, get_origin, get_type_hints

import numpy as np

from evaluators.passengers import history, simulation
from graphs.arrays import Flags, Floats, Ints, Longs, records
from graphs.blockage.passages import TIMES
from graphs.passengers import changes, service
from graphs.passengers.passages import PASSAGE
from heur.blockage.search.genes import GENE
from heur.blockage.search.passengers.lost_time import Estimate

_BY_TYPE = {Ints: np.int32, Floats: np.float64, Longs: np.int64, Flags: np.bool_}
# The fields whose annotation does not tell their type, by name; or by class and name.
_RECORDS: dict[object, np.dtype[Any]] = {
    (history.History, "counts"): history.COUNTS,
    "counts": changes.COUNTS,
    "entries": simulation.TRAVELLER,
    "crowd": simulation.TRAVELLER,
    "tally": simulation.TALLY,
    "readings": history.READING,
    "passages": PASSAGE,
    "sections": service.SECTION,
    "places": service.PLACE,
    "spans": service.SPAN,
    "cells": service.CELL,
    "own_cells": service.CELL,
    "trips": GENE,
    "times": TIMES,
}
_TABLE = np.zeros((0, 0), np.int32)
_OTHERS = {"hours": _TABLE, "next_place": _TABLE, "marks": np.zeros(0, np.int8), "given": (0, 0)}


def _blank(owner: type, name: str, kind: Any) -> Any:
    if name in _OTHERS:
        return _OTHERS[name]
    if kind is Any:
        return records(0, _RECORDS.get((owner, name), _RECORDS[name]))
    if get_origin(kind) is not None:
        return np.zeros(0, _BY_TYPE[kind])
    return kind(*(_blank(kind, *field) for field in get_type_hints(kind).items()))


NO_ESTIMATE: Estimate = _blank(Estimate, "", Estimate)
