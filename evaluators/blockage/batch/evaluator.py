"""The batch evaluator of blockage plans. It calls the search's kernels, and agrees with the plain checker."""

from collections.abc import Iterable
from functools import cached_property, partial

import numpy as np

from evaluators.batch import Scores
from evaluators.blockage.batch.arrays import NOT_RUN, Batch, Entries
from evaluators.blockage.batch.books import PARTS, SUMS, Books, blank_books
from evaluators.blockage.batch.day import PlannedDay, planned_arrays
from evaluators.blockage.batch.encoding import LAST_STEP, Encoder
from evaluators.blockage.batch.kernel import score_batch
from evaluators.blockage.batch.track import Traffic, planned_traffic
from evaluators.blockage.checker.buses import bus_findings, bus_hours
from evaluators.blockage.checker.check import check_blockage
from evaluators.blockage.checker.costs import seats_offered
from evaluators.blockage.checker.day import read_day
from evaluators.blockage.checker.planned import passages_of
from evaluators.one_by_one import OneByOne
from graphs.arrays import Flags, Floats, Records, floats, records
from graphs.blockage.passages import NEVER
from graphs.blockage.problem.day import duration, planned_day, steps
from graphs.blockage.problem.loads import denied_cost, load_rows
from instances.blockage.scenario import BlockageScenario
from instances.errors import InputError
from instances.plan import Plan
from instances.recovery import Recovery


class BlockageEvaluator:
    """Scores plans by the section loads. `names` has the numbers by which a `Batch` knows things."""

    def __init__(self, scenario: BlockageScenario) -> None:
        self.scenario, self._encoder, railway = scenario, Encoder(scenario), scenario.railway
        self.names = self._encoder.names
        self._is_plain = not (scenario.past or scenario.failures or scenario.withdrawn)
        day = planned_day(scenario)
        today, usual = load_rows(scenario, day, scenario.loads), load_rows(scenario, day, railway.loads)
        self._denied_unchanged = denied_cost(today) - denied_cost(usual)
        self._planned_seats = floats([load.passengers for load in scenario.loads]) - today.unseated
        self._end = max(scenario.recover_by, scenario.end_of_day, *(shunt.time for shunt in railway.shunts))
        self._sizes = np.full(
            3, -1
        )  # what there is room for: steps, and a plan's added runs and their passages
        self._arrays: tuple[PlannedDay, Books, Traffic]

    def encode(self, plans: Iterable[Plan | Recovery]) -> Batch:
        """A `Recovery` is encoded much sooner than a `Plan`, which must first be compared with the day."""
        return self._encoder.encode(plans)

    def evaluate(self, batch: Batch) -> Scores:
        """Feasibility, `cost`, its parts and the other figures of the summary; NaN for an unreadable plan."""
        self._refuse_strays(batch)
        if not (own := self._left_to_checker(batch)) and self._is_plain:
            return self._compiled(batch)
        checker = OneByOne(
            partial(self._encoder.decode, batch), partial(check_blockage, self._unpriced, is_local=True)
        )
        checked, blank = checker.evaluate(checker.encode(own)), np.full(len(batch.legs), np.nan)
        scores = self._compiled(batch) if self._is_plain else Scores(np.zeros(len(blank), bool), {})
        figures = {name: scores.figures.get(name, blank).copy() for name in scores.figures or checked.figures}
        for name in figures.keys() & checked.figures.keys():
            figures[name][own] = checked[name]
        scores.feasible[own] = checked.feasible & batch.stops_rightly[own]
        return Scores(scores.feasible, figures)

    def _left_to_checker(self, batch: Batch) -> list[int]:
        """The kernel knows nothing of a past, of units out of service, or of changed stops."""
        is_plain = self._is_plain
        return [
            n for n, stops in enumerate(batch.changed_stops) if batch.readable[n] and (stops or not is_plain)
        ]

    @cached_property
    def _unpriced(self) -> BlockageScenario:
        return self.scenario.replace(costs=self.scenario.costs.model_dump() | {"lost_time": 0})

    def _compiled(self, batch: Batch) -> Scores:
        scenario, costs, step = self.scenario, self.scenario.costs, self.names.step
        feasible, counted, _ = self._score(batch, 0)
        sums = {name: np.where(batch.readable, counted[name], np.nan) for name in SUMS.names or ()}
        sums |= {name: sums[name] * step for name in ("delay", "stop_delay")}
        sums["recovery"] = np.maximum(sums["recovery"] * step + 1, 0)
        prices = {name: 1 if name in ("running", "change") else getattr(costs, name) for name in PARTS}
        parts = {name: sums[name] * price for name, price in prices.items() if price or "stop" not in name}
        parts["denied"] += self._denied_unchanged
        feasible &= batch.readable & batch.stops_rightly
        feasible &= scenario.max_changes is None or sums["peak_changes"] <= scenario.max_changes
        if scenario.buses or any(batch.buses):
            parts["bus"] = np.where(batch.readable, 0.0, np.nan)
            for number, plan in ((n, Plan((), buses=buses)) for n, buses in enumerate(batch.buses) if buses):
                parts["bus"][number] = costs.bus * bus_hours(plan)
                feasible[number] &= all(isinstance(one, str) for one in bus_findings(scenario, plan))
        figures = {name: sums[name] for name in ("peak_changes", "cancelled_legs", "held_trains")}
        figures |= {f"{name}_minutes": sums[name] for name in ("recovery", "delay")}
        figures["added_runs"] = np.where(batch.readable, np.diff(batch.runs.first), np.nan)
        return Scores(feasible, {"cost": np.sum(list(parts.values()), axis=0)} | parts | figures)

    def seats(self, batch: Batch) -> Floats:
        """[plans, loads]: the capacity that each plan offers to each row of the loads."""
        self._refuse_strays(batch)
        scenario, seats = self.scenario, np.tile(self._planned_seats, (len(batch.legs), 1))
        seats += self._score(batch, seats.shape[1])[2] if self._is_plain else 0
        for number in self._left_to_checker(batch):
            passages = passages_of(read_day(scenario, self._encoder.decode(batch, number)).runs)
            seats[number] = list(seats_offered(scenario.railway, scenario.loads, passages))
        return np.maximum(seats, 0)

    def _score(self, batch: Batch, loads: int) -> tuple[Flags, Records, Floats]:
        if ((sizes := self._sizes_for(batch)) > self._sizes).any():
            length, runs, passages = self._sizes = np.maximum(sizes * (1, 2, 2) + (60, 8, 0), self._sizes)
            day = planned_arrays(self.scenario.until(0), int(length))
            books = blank_books(day, runs, passages)
            self._arrays = day, books, planned_traffic(day, books, 2 * runs)
        plans, (day, books, traffic) = len(batch.legs), self._arrays
        sheet = np.zeros(plans, bool), records(plans, SUMS), np.zeros((plans, loads))
        sheet[1].recovery = -NEVER
        score_batch(day, batch._replace(buses=(), changed_stops=()), books, traffic, sheet)
        return sheet

    def _sizes_for(self, batch: Batch) -> np.ndarray:
        scenario, settings = self.scenario, self.scenario.railway.settings
        pattern, departure, _ = batch.runs.rows.T
        first, last = batch.patterns["first"], batch.patterns["last"]
        times = batch.times, batch.shunts.rows[:, 1], departure + batch.passages["due_out"][last - 1][pattern]
        end = max(*(own.max(initial=0) * settings.step for own in times), self._end)
        runs = np.diff(batch.runs.first).max(initial=0)
        length = steps(scenario, end) + duration(scenario, settings.turn + settings.shunt) + 2
        return np.array([length, runs, runs * (last - first).max(initial=0)])

    def _refuse_strays(self, batch: Batch) -> None:
        """A batch may have been changed by hand, and a kernel would follow a stray number anywhere."""
        names, legs = self.names, planned_day(self.scenario).legs
        if not isinstance(batch, Batch) or batch.legs.shape[1:] != (len(names.legs),):
            raise InputError("the batch is not one that this evaluator encoded")
        compositions = len(names.compositions)
        columns: dict[str, tuple[np.ndarray, int, int]] = {
            "legs": (batch.legs, NOT_RUN, compositions),
            "runs, pattern": (batch.runs.rows[:, 0], 0, len(batch.patterns)),
            "runs, departure": (batch.runs.rows[:, 1], 0, LAST_STEP + 1),
            "runs, composition": (batch.runs.rows[:, 2], 0, compositions),
            "shunts, form": (batch.shunts.rows[:, 0], 0, len(batch.forms)),
            "shunts, time": (batch.shunts.rows[:, 1], 0, LAST_STEP + 1),
            "borrowed, station": (batch.borrowed.rows[:, 0], 0, len(names.stations)),
            "borrowed, composition": (batch.borrowed.rows[:, 1], 0, compositions),
            "retimed, leg": (batch.retimed.rows[:, 0], 0, len(names.legs)),
            "times": (batch.times, 0, LAST_STEP + 1),
        }
        for name, (numbers, least, count) in columns.items():
            if numbers.size and not least <= numbers.min() <= numbers.max() < count:
                raise InputError(f"batch, {name}: the numbers must be from {least} to {count - 1}")
        if not all(_fits(entries, len(batch.legs)) for entries in batch[1:5]):
            raise InputError("batch: runs, shunts, borrowed and retimed must each have a list for every plan")
        leg, first, count = batch.retimed.rows.T
        room = np.minimum((legs.last - legs.first)[leg], len(batch.times) - first)
        if ((first < 0) | (count < 1) | (count > room)).any():
            raise InputError("batch, retimed: a leg needs rows of times, and no more than it has sections")


def _fits(entries: Entries, plans: int) -> bool:
    bounds = np.concatenate(([0], entries.first, [len(entries.rows)]))
    return len(entries.first) == plans + 1 and bool((np.diff(bounds) >= 0).all())
