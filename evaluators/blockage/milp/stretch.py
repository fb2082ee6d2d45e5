"""The constraints of a stretch: closed, or one track that is set one way at a time."""

from typing import NamedTuple

import numpy as np

from evaluators.blockage.milp.arcs import ADDED, Arcs, groups
from evaluators.blockage.milp.places import MOVE
from evaluators.blockage.milp.track import COMMON
from evaluators.blockage.milp.variables import Variables
from evaluators.milp.builder import ONE, Spans, ranges
from graphs.blockage.track import BESIDE_FAILED
from graphs.bounds.program import Array


class Directions(NamedTuple):
    """How a single track is set, at each step from the `first`."""

    heading: Array  # by section: 1 or -1 in the stretch, or else 0
    first: int
    ahead: Array  # the column that sets it forward
    turned: Array  # [2, steps] that which turns it away from backward, and from forward
    users: Array  # the columns that need it set their way
    running: Array  # by section, the fewest steps for which one of them does

    def ever_open(self, section: int, start: int, end: int) -> dict[int, int] | None:
        """Terms that sum to 1 or more if a user enters a section in a period."""
        first = start + self.running[section] - 1 - self.first
        until, forward = max(end - self.first, first + 1), self.heading[section] > 0
        if not self.heading[section] or not self.running[section] or first < 0 or until > len(self.ahead):
            return None
        terms = {self.ahead[first]: 1} if forward else {ONE: 1, self.ahead[first]: -1}
        return terms | dict.fromkeys(self.turned[int(not forward), first + 1 : until], 1)


def keep_stretches(v: Variables, owners: Array) -> list[Directions]:
    """Returns the single tracks that blockages leave."""
    track, found = v.track, []
    member = np.repeat(np.arange(len(v.origin)), track.sections.end_stretch - track.sections.first_stretch)
    for number, (start, end, closed, permanent, failure) in enumerate(track.stretches.tolist()):
        heading, own = np.zeros(len(v.origin) + 1, int), track.members.stretch == number
        heading[member[own]] = track.members.direction[own]
        arcs = v.on_track
        if failure:  # one that passes a failed train takes the track beside it, and all others its own
            arcs = arcs.where((heading[arcs.section] < 0) | (arcs.passing == (failure == BESIDE_FAILED)))
            end = min(end, arcs.until[arcs.passing].max(initial=0) + track.clearance) if not closed else end
        stretch = Stretch(v, arcs, heading, max(start, 0), end, permanent)
        if closed:
            v.builder.forbid(stretch.arcs.column[stretch.in_period() & ~stretch.is_exempt[stretch.crossing]])
        elif (directions := stretch.single_track(owners)) and not (permanent or failure):
            found.append(directions)
    return found


class Stretch:
    """The arcs that occupy a stretch. A leg's *crossing* of it is known by its first call."""

    def __init__(
        self, v: Variables, own: Arcs, heading: Array, start: int, end: int, permanent: bool
    ) -> None:
        self.v, self.heading, self.start, self.permanent = v, heading, start, permanent
        passages = v.day.passages
        way = heading[own.section]
        stays = own.continues & (heading[own.came] == way)
        self.arcs = own = own.where((way != 0) & ((own.kind == MOVE) | own.inside | stays))
        self.goes_on = (own.kind != MOVE) | (own.continues & (heading[own.onward] == heading[own.section]))
        cleared = own.leaves + v.track.clearance * (own.kind == MOVE)
        self.until = np.maximum(cleared, np.where(self.goes_on, own.until, cleared))
        self.end = min(end, self.until[own.column != ONE].max(initial=0)) if permanent else end
        way = heading[passages.section]
        begins = (way != np.roll(way, 1)) | ~passages.continues
        first = np.append(np.maximum.accumulate(np.arange(len(way)) * begins), len(way))
        self.crossing = first[own.call.clip(max=len(way))]
        self.is_exempt = np.append(passages.has_left | passages.is_exempt, False)

    def in_period(self) -> Array:
        return np.maximum(self.arcs.since, self.start) < np.minimum(self.until, self.end)

    def single_track(self, owners: Array) -> Directions | None:
        """Crossings that may meet some opposed ones are kept from the rest without a direction."""
        builder, arcs, forward = self.v.builder, self.arcs, self.heading[self.arcs.section] > 0
        special = self._keep_pairs_apart()
        users = self.in_period() & ~np.isin(self.crossing, special)
        for number in special:
            own = self.in_period() & (self.crossing == number)
            opposed = self._spans(users & (forward != forward[own][0]))
            builder.at_each(
                "single_track", self._steps(own), [opposed, self._spans(own, self.v.fleet)], self.v.fleet
            )
        return self._directions(users, owners[arcs.call.clip(max=len(owners) - 1)]) if users.any() else None

    def _spans(self, chosen: Array, weight: int = 1) -> Spans:
        return Spans(self.arcs.column[chosen], self.arcs.since[chosen], self._held_until()[chosen], weight)

    def _held_until(self) -> Array:
        """As `until`, but the arcs of one crossing do not overlap."""
        return np.where(self.goes_on, self.arcs.until, self.until)

    def _steps(self, chosen: Array) -> Array:
        return np.arange(
            max(self.arcs.since[chosen].min(), self.start), min(self.until[chosen].max(), self.end)
        )

    def _keep_pairs_apart(self) -> Array:
        """Write the rows between crossings that are excused from some meeting, and return those."""
        v, arcs, passages = self.v, self.arcs, self.v.day.passages
        planned = self.in_period() & (arcs.call != ADDED)
        calls, number = np.unique(self.crossing[planned], return_inverse=True)
        low, high = np.full(len(calls), self.end), np.zeros(len(calls), int)
        due = np.zeros(len(passages), int)
        np.minimum.at(low, number, arcs.since[planned])
        np.maximum.at(high, number, self.until[planned])
        moves = (arcs.kind == MOVE) & (arcs.call != ADDED)
        np.maximum.at(due, self.crossing[moves], passages.due_out[arcs.call[moves]] + v.track.clearance)
        one, way = passages[calls], self.heading[passages.section[calls]]
        meet = np.less.outer(low, high) & np.greater.outer(high, low) & np.not_equal.outer(way, way)
        as_planned = np.less.outer(one.due_in, due[calls]) & np.greater.outer(due[calls], one.due_in)
        free = np.logical_and.outer(self.is_exempt[calls], self.is_exempt[calls]) | np.equal.outer(
            one.train, one.train
        )
        is_special = (meet & (free | as_planned & self.permanent)).any(axis=1)
        for a, b in np.argwhere(np.triu(meet & ~free & np.outer(is_special, is_special))):
            both = [planned & (self.crossing == call) for call in calls[[a, b]]]
            steps = np.intersect1d(self._steps(both[0]), self._steps(both[1]))
            rows = v.builder.at_each("single_track", steps, map(self._spans, both), 1)
            if self.permanent and as_planned[a, b]:
                v.builder.enter(rows, self._both_on_time(calls[[a, b]]), -1)
        if not self.permanent and not v.scenario.max_delay and not v.scenario.slow:
            # Of two legs that meet, one is cancelled. The relaxation would cancel half of each, and pay half.
            leaves = passages.due_in[v.day.legs.first[v.places.leg_of[calls]]]
            keeps_time = (
                (low == one.due_in) & (high == due[calls]) & (one.latest == one.due_in) & (leaves >= 0)
            )
            forced = np.minimum.outer(leaves, leaves)[meet & ~free & np.outer(keeps_time, keeps_time)]
            for column in v.unsettled[: forced.max(initial=-1) + 1]:
                v.builder.lower[column] = 1
        return calls[is_special]

    def _both_on_time(self, crossings: Array) -> int:
        builder, passages, on_time = self.v.builder, self.v.day.passages, self.v.builder.column("on_time")
        for call in crossings:
            chosen = (self.crossing == call) & (self.arcs.kind == MOVE)
            own = self.arcs.where(chosen)
            enters = (own.call == call) & (own.enters == passages.due_in[call])
            for columns in (
                own.column[enters],
                own.column[~self.goes_on[chosen] & (own.leaves == passages.due_out[own.call])],
            ):
                builder.enter(builder.row("on_time", {on_time: -1}, least=0), columns)
        return on_time

    def _soonest_exit(self) -> Array:
        """For each arc, the step until which its run holds the stretch at least."""
        arcs, until = self.arcs, self.until
        onward = self.goes_on & (arcs.head >= 0)
        for _ in range(np.count_nonzero(self.heading) // 2):
            least = np.full(max(arcs.tail.max(), arcs.head.max()) + 2, self.v.horizon)
            np.minimum.at(least, arcs.tail, until)
            until = np.where(onward, np.maximum(until, least[arcs.head].clip(max=self.v.horizon)), until)
        return until

    def _directions(self, users: Array, owner: Array) -> Directions:
        """The track need never be turned twice within the shortest crossing.

        So one row can subtract the turns of that long a time, which is far tighter than a row for each step.
        """
        v, builder, arcs, steps = self.v, self.v.builder, self.arcs, self._steps(users)
        ahead = builder.columns("forward", len(steps))
        turned = builder.columns("turn", 2 * len(steps)).reshape(2, -1)
        rows = builder.rows("direction", len(steps) - 1, 0, 0)
        for columns, sign in ((ahead[1:], 1), (ahead[:-1], -1), (turned[1, 1:], 1), (turned[0, 1:], -1)):
            builder.enter(rows, columns, sign)
        enters = (arcs.kind == MOVE) & ~arcs.inside
        enters &= np.where(
            arcs.call == ADDED,
            arcs.starts | (self.heading[arcs.came] != self.heading[arcs.section]),
            arcs.call == self.crossing,
        )
        until = np.where(enters, self._soonest_exit(), self.until)
        shortest = max(int((until - arcs.since)[enters & users].min(initial=len(steps))), 1)
        own, until, moves = arcs.where(users), until[users], arcs.kind[users] == MOVE
        running = np.full(len(self.heading), v.length)
        np.minimum.at(running, own.section[moves], (self.until - arcs.since)[users][moves])
        track = Directions(self.heading, steps[0], ahead, turned, own.column, running)
        first, group = groups(own.section, own.call, own.since, until, moves)
        most = np.where((own.call == ADDED) & ~(moves & (v.track.headway > 0)), v.fleet, 1)
        self._need(track, shortest, own.column, group, own.where(first), until[first], most[first])
        # Of the common slots that enter a section within a headway, only one is used.
        common = np.flatnonzero(moves & (owner[users] == COMMON))
        which, step = ranges(own.since[common], np.minimum(own.since + v.track.headway, until)[common])
        first, group = groups(own.section[common[which]], step)
        least = np.full(len(first), v.length)
        np.minimum.at(least, group, until[common[which]])
        cliques = own.where(common[which[first]])._replace(since=step[first])
        self._need(
            track, shortest, own.column[common[which]], group, cliques, least, np.ones(len(first), int)
        )
        return track

    def _need(
        self,
        track: Directions,
        shortest: int,
        columns: Array,
        group: Array,
        each: Arcs,
        until: Array,
        most: Array,
    ) -> None:
        """Each group of columns needs the track set its way at its start, and not turned before its end."""
        builder, first = self.v.builder, each.since.clip(track.first) - track.first
        last = until.clip(max=track.first + len(track.ahead)) - 1 - track.first
        count = np.maximum(-((first - last) // shortest), 1) * (first <= last)
        own, part = ranges(0 * count, count)
        start, forward = first[own] + part * shortest, self.heading[each.section[own]] > 0
        rows = builder.rows("single_track", len(own), most=most[own] * ~forward)
        builder.enter(rows, track.ahead[start], np.where(forward, -1, 1) * most[own])
        row, step = ranges(start + 1, np.minimum(start + shortest, last[own]) + 1)
        builder.enter(rows[row], track.turned[forward[row].astype(int), step], most[own[row]])
        member, row = ranges((np.cumsum(count) - count)[group], np.cumsum(count)[group])
        builder.enter(rows[row], columns[member])
