"""The moves of the walk: which trains each takes out, and how it routes them again."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from itertools import permutations
from typing import NamedTuple

import numpy as np

from graphs.arrays import Ints, ints
from graphs.shortage.calls import Timetable
from graphs.shortage.routing import Course, Paths, Router
from graphs.shortage.window import TIE
from heur.shortage import moves
from heur.shortage.nudge import nudge

CUT_WORK = 3e5  # statements times gaps in one cut: some 20 ms
MOST_TRAINS = 80  # in one move
TABU_MOVES = 12  # for so long, a train may not return to the departure that it was taken from
REMEMBERED = 200  # moves whose paths a splice chooses from
PROHIBITIVE = 1e3  # a price, in crowds

Move = Callable[[Timetable, Course], None]


class Group(NamedTuple):
    """Successive trains of one corridor, and the span between their neighbours."""

    course: Course
    trains: Ints
    span: moves.Span


class Neighbourhood:
    """Each move changes the timetable that it is given."""

    def __init__(self, router: Router, courses: Sequence[Course], seed: int) -> None:
        self.rng = np.random.default_rng(seed)
        self._router = router
        self._made = 0
        self._tabu_until = {course.line: np.zeros(course.allowed[1] + 1, np.int64) for course in courses}
        self._seen = {course.line: deque[Paths](maxlen=REMEMBERED) for course in courses}
        self._meeting: dict[int, list[Course]] = {course.line: [] for course in courses}
        for one, other in permutations(courses, 2):
            if set(one.sections[:-1]) & set(other.sections[:-1]):
                self._meeting[one.line].append(other)
        self._a_crowd = float(router.model.crowds.passengers.sum()) / max(len(router.model.crowds.time), 1)

    def choose(self, course: Course) -> Move:
        self._made += 1
        is_limited = math.isfinite(course.capacity)
        odds: dict[Move, float] = {
            self.reroute: 4,
            self.rechain: 2,
            self.shift: 0 if is_limited else 0.8,
            self.replan: 0.2,
            self.explore: 2,
            self.splice: 0.4,
            self.nudge: 8 if is_limited else 3 * (not course.is_exact),
        }
        shares = np.array(list(odds.values()))
        return list(odds)[self.rng.choice(len(odds), p=shares / shares.sum())]

    def clear_tabu(self) -> None:
        self._made += TABU_MOVES

    def reroute(self, timetable: Timetable, course: Course) -> None:
        """Route a few successive trains again, one by one, away from their old departures."""
        group = self._successive(timetable, course, self.rng.integers(1, 4))
        if self.rng.random() < 0.3:
            group = group._replace(span=self._successive(timetable, course, 3).span)
        for departure in timetable.departure[group.trains, 0]:
            self._tabu_until[course.line][max(departure - 1, 0) : departure + 2] = self._made + TABU_MOVES
        groups = self._take_out_with_crossing(timetable, group)
        for other, trains, span in groups:
            tabu = self._tabu_until[other.line] > self._made
            unrouted = moves.insert(self._router, timetable, other, trains, span, tabu)
            moves.insert(self._router, timetable, other, unrouted, span)
        for other, trains, _ in groups:
            self.settle(timetable, other, trains)

    def rechain(self, timetable: Timetable, course: Course) -> None:
        """Choose the paths of some successive trains together."""
        group = self._successive(timetable, course, self.rng.integers(2, 13))
        self._plan_afresh(timetable, self._take_out_with_crossing(timetable, group))

    def replan(self, timetable: Timetable, course: Course) -> None:
        """Choose the paths of all the corridor's trains together."""
        group = self._successive(timetable, course, MOST_TRAINS)
        moves.take_out(timetable, course, group.trains)
        self._plan_afresh(timetable, [group])

    def shift(self, timetable: Timetable, course: Course) -> None:
        """Retime a few trains in a wide band, or many in a narrow one."""
        trains = self._successive(timetable, course, 2 ** self.rng.uniform(2, math.log2(MOST_TRAINS))).trains
        width = _band_width(course, len(trains), self.rng.uniform(0.3, 1))
        earlier = int(self.rng.integers(width + 1))
        moves.shift_together(self._router, timetable, course, trains, earlier, width - earlier)

    def explore(self, timetable: Timetable, course: Course) -> None:
        """Try some hours with a train more or less. It changes nothing, but `splice` learns the paths."""
        _, trains, span = self._successive(timetable, course, self.rng.integers(2, 14))
        old = moves.paths_of(timetable, course, trains).departure[:, :-1]
        trial, trains = moves.copy_of(timetable, again=[trains[0]]), ints([*trains, len(timetable.corridor)])
        moves.take_out(trial, course, trains)
        if len(trains) > 2 and self.rng.random() < 0.5:
            trains = trains[:-2]
        if not len(old) or not course.is_exact or self.rng.random() < 0.5:
            self._plan_afresh(trial, [Group(course, trains, span)])
            return
        places, width = np.linspace(0, len(old) - 1, len(trains)), _band_width(course, len(trains), 0.4)
        respaced = ints([np.interp(places, np.arange(len(old)), times) for times in old.T]).T
        moves.retime_in_band(self._router, trial, course, trains, respaced - width // 2, width)
        self._seen[course.line].append(moves.paths_of(trial, course, trains))

    def splice(self, timetable: Timetable, course: Course, offered: Sequence[Paths] = ()) -> None:
        """Choose the best chain through the present paths and those `offered`, or else those lately seen."""
        trains = moves.in_order(timetable, course)
        old = moves.take_out(timetable, course, trains)
        pool = [old, *(offered or self._seen[course.line])]
        moves.rechain(self._router, timetable, course, trains, course.useful, (), pool)
        had = {times.tobytes() for times in old.departure}
        changed = [times.tobytes() not in had for times in timetable.departure[trains, : len(course.offsets)]]
        self.settle(timetable, course, trains[changed])

    def nudge(self, timetable: Timetable, course: Course) -> None:
        """Make small changes to one train, with full trains and stranded passengers counted exactly."""
        nudge(self._router, timetable, course, self.rng.choice(moves.in_order(timetable, course)), self.rng)

    def settle(self, timetable: Timetable, course: Course, moved: Ints) -> None:
        """Let trains that have moved and their neighbours make way for each other, and note their paths."""
        trains = moves.in_order(timetable, course)
        near = trains[np.convolve(np.isin(trains, moved), np.ones(5))[2:-2] > 0]
        if math.isinf(course.capacity):
            moves.shift_together(self._router, timetable, course, near, 3, 3)
        else:
            for train in self.rng.permutation(moved)[:3]:
                nudge(self._router, timetable, course, train, self.rng)
        self._seen[course.line].append(moves.paths_of(timetable, course, near))

    def _plan_afresh(self, timetable: Timetable, groups: Sequence[Group]) -> None:
        for course, trains, span in groups:
            moves.rechain(self._router, timetable, course, trains, span, self._styles(course))
        for course, trains, _ in groups:
            self.settle(timetable, course, trains)

    def _styles(self, course: Course) -> list[moves.Style]:
        """Paths that are never held and stop everywhere, and paths at chance prices."""
        alone = course.gaps - 1
        gap = alone if self.rng.random() < 0.5 else int(self.rng.integers(alone // 4, alone))
        holding, stranding = (
            TIE + self._a_crowd * 10 ** self.rng.uniform(-3, 0),
            2 ** self.rng.uniform(-0.5, 4),
        )
        return [
            moves.Style(alone, PROHIBITIVE * self._a_crowd, PROHIBITIVE),
            moves.Style(gap, holding, stranding),
        ]

    def _successive(self, timetable: Timetable, course: Course, most: float | np.integer) -> Group:
        trains = moves.in_order(timetable, course)
        count = min(int(most), len(trains))
        # Reaching past the ends gives the first and the last train their fair share of moves.
        first = int(self.rng.integers(len(trains))) - count // 2
        first = min(max(first, 0), len(trains) - count)
        return _group(timetable, course, trains, first, first + count)

    def _take_out_with_crossing(self, timetable: Timetable, group: Group) -> list[Group]:
        """Mostly, the trains of other corridors that share a section with the group at its time go too."""
        course, groups = group.course, [group]
        for other in self._meeting[course.line] if self.rng.random() < 0.7 else ():
            _, ours, theirs = np.intersect1d(course.sections[:-1], other.sections[:-1], return_indices=True)
            others, times = moves.in_order(timetable, other), timetable.departure[group.trains, ours[0]]
            passing, margin = timetable.departure[others, theirs[0]], course.gaps // 3
            near = np.flatnonzero((passing >= times.min() - margin) & (passing <= times.max() + margin))
            if len(near):
                groups.append(
                    _group(timetable, other, others, near[0], min(near[-1] + 1, near[0] + MOST_TRAINS))
                )
        for other, trains, _ in groups:
            moves.take_out(timetable, other, trains)
        return groups


def _group(timetable: Timetable, course: Course, trains: Ints, first: int, end: int) -> Group:
    departures = timetable.departure[trains, 0].clip(*course.allowed).tolist()
    start = departures[first - 1] - course.gaps if first else min(course.useful[0], departures[0])
    stop = departures[end] + course.gaps if end < len(trains) else max(course.useful[1], departures[-1])
    return Group(course, trains[first:end], (max(start, course.allowed[0]), min(stop, course.allowed[1])))


def _band_width(course: Course, trains: int, effort: float) -> int:
    """The steps over which so many trains can move in a cut that takes the share `effort` of `CUT_WORK`."""
    affordable = effort * CUT_WORK / (trains * len(course.offsets) * course.gaps)
    return int(min(max(affordable, 2), 3 * course.gaps))
