"""Predictions train by train. One train may make several trips, and one trip need several trains."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from instances.clock import round_nearest
from instances.gtfs.published import Piece
from instances.gtfs.trip_updates import Prediction


@dataclass
class Report:
    """What the updates say of a planned train, by the index of its calls. Times are on the grid."""

    arrivals: dict[int, float] = field(default_factory=dict)
    departures: dict[int, float] = field(default_factory=dict)
    gone: set[int] = field(default_factory=set)  # calls whose section none of its trips runs any more
    unserved: set[int] = field(default_factory=set)  # stops that all of its trips leave out


def reports_of(
    pieces: Mapping[str, Sequence[Piece]], predictions: Mapping[str, Sequence[Prediction]], step: float
) -> dict[str, Report]:
    """By train. A trip has several predictions where it runs in parts."""
    reports: dict[str, Report] = defaultdict(Report)
    needed: dict[str, set[int]] = defaultdict(set)
    served: dict[str, set[int]] = defaultdict(set)
    for key, made_by in pieces.items():
        own = predictions.get(key, ())
        serving = [
            t.sequence for _, visits in made_by for times in visits.values() for t in times if t.serves
        ]
        parts = [[stop for stop in serving if stop not in one.skipped] for one in own] or [serving]
        for train, visits in made_by:
            for (first, here), (last, there) in pairwise(visits.items()):
                runs = any(
                    part == serving or (part and part[0] <= here[-1].sequence < there[0].sequence <= part[-1])
                    for part in parts
                )
                (needed[train.id] if runs else reports[train.id].gone).update(range(first, last))
            for at, times in visits.items():
                if any(time.sequence in part for time in times for part in parts):
                    served[train.id].add(at)
                elif any(time.serves for time in times):
                    reports[train.id].unserved.add(at)
            for prediction, part in zip(own, parts):
                _add_times(reports[train.id], Piece(train, visits), prediction, part, serving, step)
    for name, report in reports.items():
        report.gone -= needed[name]
        report.unserved -= served[name]
    return dict(reports)


def _add_times(
    report: Report, piece: Piece, prediction: Prediction, part: list[int], serving: list[int], step: float
) -> None:
    """Where a trip has been cut, it has no arrival at its first stop and no departure from its last."""
    if not part:
        return
    first, last = (
        part[end] if part[end] != serving[end] else beyond for end, beyond in ((0, -1), (-1, 2**32))
    )
    for at, times in piece.visits.items():
        call, comes, goes = piece.train.calls[at], times[0].sequence, times[-1].sequence
        for found, due, late, counts in (
            (report.arrivals, call.arrival, prediction.arrivals.get(comes), first < comes <= last),
            (report.departures, call.departure, prediction.departures.get(goes), first <= goes < last),
        ):
            if late is not None and counts:
                found[at] = max(due + round_nearest(max(late, 0), step), found.get(at, 0))
