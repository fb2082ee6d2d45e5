"""The batch evaluator of blockage plans. It is built from the problem, and agrees with the plain checker."""

from collections.abc import Iterable

import numpy as np

from evaluators.batch import Scores
from evaluators.blockage.batch.arrays import NOT_RUN, Batch, Entries, PlannedDay
from evaluators.blockage.batch.books import PARTS, QUANTITIES, RECOVERY, blank_books
from evaluators.blockage.batch.day import Numbering, planned_arrays
from evaluators.blockage.batch.encoding import LAST_STEP, Encoder
from evaluators.blockage.batch.kernel import Sheet, score_batch
from evaluators.blockage.checker.buses import bus_findings, bus_hours
from graphs.arrays import Floats, floats
from instances.blockage.recovery import Recovery
from instances.blockage.scenario import BlockageScenario
from instances.errors import InputError
from instances.plan import Plan


class BlockageEvaluator:
    """Scores plans by the section loads. `names` has the numbers by which a `Batch` knows things."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self.scenario, self.names = scenario, Numbering(scenario)
        self._day, self._denied_unchanged = planned_arrays(scenario.until(0))
        self._longest = self._day  # the arrays for the longest window that a plan has needed
        self._encoder = Encoder(self.names)
        self._planned_seats = self._day.loads.spare + floats([load.passengers for load in scenario.loads])

    def encode(self, plans: Iterable[Plan | Recovery]) -> Batch:
        """A `Recovery` is encoded much sooner than a `Plan`, which must first be compared with the day."""
        return self._encoder.encode(plans)

    def evaluate(self, batch: Batch) -> Scores:
        """Feasibility, `cost`, its parts and the other figures of the summary; NaN for an unreadable plan."""
        sheet, costs = self._score(batch, 0), self.scenario.costs
        counted = dict(zip(QUANTITIES, np.where(batch.readable, sheet.quantities.T, np.nan)))
        parts = {
            name: counted[name] * (1 if name in ("running", "change") else getattr(costs, name))
            for name in PARTS
        }
        parts["denied"] += self._denied_unchanged
        feasible = sheet.feasible & batch.readable & batch.stops_rightly
        if self.scenario.buses or any(batch.buses):
            parts["bus"] = np.where(batch.readable, 0.0, np.nan)
            for number, plan in ((n, Plan((), buses=buses)) for n, buses in enumerate(batch.buses) if buses):
                parts["bus"][number] = costs.bus * bus_hours(plan)
                feasible[number] &= all(isinstance(one, str) for one in bus_findings(self.scenario, plan))
        figures = {
            "peak_changes": counted["peak_changes"],
            "recovery_minutes": counted["recovery"],
            "added_runs": np.where(batch.readable, np.diff(batch.runs.first), np.nan),
            "cancelled_legs": counted["cancelled_legs"],
            "held_trains": counted["held_trains"],
            "delay_minutes": counted["delay"],
        }
        return Scores(feasible, {"cost": np.sum(list(parts.values()), axis=0)} | parts | figures)

    def seats(self, batch: Batch) -> Floats:
        """[plans, loads]: the capacity that each plan offers to each row of the loads."""
        return np.maximum(self._planned_seats + self._score(batch, len(self._planned_seats)).gained, 0)

    def _score(self, batch: Batch, loads: int) -> Sheet:
        """Where the window may grow, a plan with a change after its default is scored again in its own."""
        self._refuse_strays(batch)
        sheet, rules = self._score_on(self._day, batch, loads), self._day.rules
        windows = rules.now + np.rint((sheet.quantities[:, RECOVERY] - 1) / rules.step).astype(int) + 1
        longer = (
            (windows > rules.window) & (sheet.quantities[:, RECOVERY] > 0) & self.scenario.window_may_grow
        )
        if (longest := windows[longer].max(initial=0)) > self._longest.rules.window:
            self._longest = planned_arrays(
                self.scenario.until(self.scenario.latest_now + longest * rules.step)
            )[0]
        for plan in np.flatnonzero(longer).tolist():
            day = self._longest._replace(rules=self._longest.rules._replace(window=int(windows[plan])))
            for whole, own in zip(sheet, self._score_on(day, _one_of(batch, plan), loads)):
                whole[plan] = own[0]
        return sheet

    def _score_on(self, day: PlannedDay, batch: Batch, loads: int) -> Sheet:
        plans = len(batch.legs)
        runs, shunts, borrowed, retimed = (
            _most(entries.first) for entries in (batch.runs, batch.shunts, batch.borrowed, batch.retimed)
        )
        passages = retimed * int(batch.retimed.rows[:, 2].max(initial=0))
        own = passages * (1 + _most(day.traffic.track.first))
        own += runs * int((batch.patterns.table.end - batch.patterns.table.first).max(initial=0))
        moves = 4 * len(day.legs) + 3 * (runs + passages) + shunts * _most(batch.forms.first)
        books = blank_books(day, 3 * (moves + borrowed + 2 * len(day.rules.loans)), own)
        sheet = Sheet(np.zeros(plans, bool), np.zeros((plans, len(QUANTITIES))), np.zeros((plans, loads)))
        score_batch(day, batch._replace(buses=()), books, sheet)
        return sheet

    def _refuse_strays(self, batch: Batch) -> None:
        """A batch may have been changed by hand, and a kernel would follow a stray number anywhere."""
        names = self.names
        if not isinstance(batch, Batch) or batch.legs.shape[1:] != (len(names.legs),):
            raise InputError("the batch is not one that this evaluator encoded")
        compositions = len(names.compositions)
        columns: dict[str, tuple[np.ndarray, int, int]] = {
            "legs": (batch.legs, NOT_RUN, compositions),
            "runs, pattern": (batch.runs.rows[:, 0], 0, len(batch.patterns.table)),
            "runs, composition": (batch.runs.rows[:, 2], 0, compositions),
            "shunts, form": (batch.shunts.rows[:, 0], 0, len(batch.forms.station)),
            "borrowed, station": (batch.borrowed.rows[:, 0], 0, len(names.stations)),
            "borrowed, composition": (batch.borrowed.rows[:, 1], 0, compositions),
            "retimed, leg": (batch.retimed.rows[:, 0], 0, len(names.legs)),
            "times": (batch.times, 0, LAST_STEP + 1),
        }
        for name, (numbers, least, count) in columns.items():
            if numbers.size and not least <= numbers.min() <= numbers.max() < count:
                raise InputError(f"batch, {name}: the numbers must be from {least} to {count - 1}")
        lists = batch.runs, batch.shunts, batch.borrowed, batch.retimed
        if not all(_fits(entries, len(batch.legs)) for entries in lists):
            raise InputError("batch: runs, shunts, borrowed and retimed must each have a list for every plan")
        (leg, first, count), legs = batch.retimed.rows.T, self._day.legs
        room = np.minimum((legs.last - legs.first)[leg], len(batch.times) - first)
        if ((first < 0) | (count < 1) | (count > room)).any():
            raise InputError("batch, retimed: a leg needs rows of times, and no more than it has sections")


def _one_of(batch: Batch, plan: int) -> Batch:
    """A batch in which the kernel finds only this plan."""
    lists = {
        name: entries._replace(first=entries.first[plan : plan + 2])
        for name, entries in batch._asdict().items()
        if isinstance(entries, Entries)
    }
    return batch._replace(legs=batch.legs[plan : plan + 1], **lists)  # type: ignore[arg-type]


def _most(first: np.ndarray) -> int:
    """The length of the longest of some ragged lists."""
    return int(np.diff(first).max(initial=0))


def _fits(entries: Entries, plans: int) -> bool:
    bounds = np.concatenate(([0], entries.first, [len(entries.rows)]))
    return len(entries.first) == plans + 1 and bool((np.diff(bounds) >= 0).all())
