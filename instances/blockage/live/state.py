"""Where every train is at `now`, and the entries of a scenario that say so."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from instances.blockage.disruptions import visit_of
from instances.blockage.live import cancellations, knock_on
from instances.blockage.live.forecast import Forecast
from instances.blockage.live.reports import Report
from instances.blockage.scenario import DEFAULT_RECOVERY, BlockageScenario
from instances.clock import format_time, round_down, round_nearest, round_up
from instances.gtfs.trip_updates import AddedTrip
from instances.plan import Plan, placed_rows
from instances.railway import Train
from instances.realtime import (
    STALE,
    UNMATCHED,
    USED,
    AddedPassage,
    Delay,
    Realtime,
    Sighting,
    SkippedStop,
    Update,
)
from instances.recovery import Leg, least_dwell


class DayState:
    """The plan in force with what it has `known`, on which the updates are taken in one by one."""

    def __init__(self, scenario: BlockageScenario, plan: Plan, known: Realtime, now: float) -> None:
        self._scenario, self._railway, self._plan = scenario, scenario.railway, plan
        self._known, self._now, self._seen = known, now, set(known.under_way)
        by_train = defaultdict(list)
        for row in sorted(plan.trains, key=lambda row: row.calls[0].departure):
            by_train[row.planned].append(row)
        self._added = {row.id: Forecast.as_planned(self._railway, row, 0) for row in by_train.pop("", ())}
        self._rows = {
            name: [
                Forecast.as_planned(self._railway, row, first)
                for first, row in ([(0, train)] if rows == [train] else placed_rows(train, rows))
            ]
            for name, train in self._railway.trains.items()
            for rows in [by_train[name]]
        }
        self._was_cancelled = {
            leg for one in known.cancelled for leg in cancellations.cancelled_legs(scenario, one)
        }
        told = {one.train for one in scenario.realtime.positions} if scenario.realtime else set()
        self._stated = {one.train for one in scenario.position} - told | {one.train for one in plan.failed}
        self._cancelled: set[Leg] = set()
        self._reported: set[str] = set()
        self._skipped: set[SkippedStop] = set()
        self._passages: list[AddedPassage] = []
        self._notes: dict[str, list[str]] = defaultdict(list)
        self.inferred: list[Update] = []  # of trains that have no update

    def take_report(self, train: Train, report: Report) -> None:
        scenario, rows, notes = self._scenario, self._rows[train.id], self._notes[train.id]
        if train.id in self._stated:
            notes.append("passed over, as the scenario says where it is")
            return
        self._reported.add(train.id)
        for one in rows:
            arrivals, departures = (
                {at - one.first: time for at, time in some.items()}
                for some in (report.arrivals, report.departures)
            )
            one.follow(self._railway, arrivals, departures, self._now, scenario.tolerance)
        self._cancel(train, report)
        for at in sorted(report.unserved - report.gone - {n + 1 for n in report.gone}):
            row, call = cancellations.row_of(rows, Leg(train.id, at - 1, at)), train.calls[at]
            stop = SkippedStop(train.id, call.station)
            is_news = row and row.row.calls[at - row.first].stop and row.arrivals[at - row.first] >= self._now
            if 0 < at < len(train.calls) - 1 and (is_news or stop in self._known.skipped):
                self._skipped.add(stop)
                notes.append(f"does not stop at {self._railway.name(call.station)}")

    def _cancel(self, train: Train, report: Report) -> None:
        """A leg that the plan in force does not run anyway is that plan's own decision, told back to it."""
        rows, now, name = self._rows[train.id], self._now, self._railway.name
        self._cancelled |= {
            leg for leg in self._was_cancelled if leg.train == train.id and leg.first in report.gone
        }
        seen = any(one.row.id in self._seen for one in rows)
        for legs, cause in list(cancellations.verdicts(self._scenario, train, report.gone, rows, seen, now)):
            first, last = (name(train.calls[at].station) for at in (legs[0].first, legs[-1].last))
            if cause != cancellations.OVER:
                note = f"cancelled from {first} to {last}"
                self._notes[train.id].append(f"not {note}, as {cause}" if cause else note)
            if not cause:
                self._cancelled.update(legs)
                for leg in legs:
                    if (row := cancellations.row_of(rows, leg)) and row.runs:
                        self._drop(row, leg.first - row.first, leg is legs[0])

    def _drop(self, row: Forecast, at: int, is_first: bool) -> None:
        """One that was due to leave before now has not, and so is in the window like any other."""
        if row.departures[at] < self._now and (is_first or not at):
            row.wait(self._railway, at, self._now)
        row.runs = at > 0

    def take_added(self, trip: AddedTrip) -> Update:
        """One of the plan's own added runs, or else a trip that only takes track."""
        railway, step = self._railway, self._railway.settings.step
        if (own := self._added.get(trip.name)) is not None and trip.stops:
            calls = {call.station: at for at, call in enumerate(own.due)}
            arrivals, departures = (
                {calls[stop[0]]: round_nearest(stop[n], step) for stop in trip.stops if stop[0] in calls}  # type: ignore[arg-type]
                for n in (1, 2)
            )
            own.follow(railway, arrivals, departures, self._now, self._scenario.tolerance)
            late = own.arrivals[-1] - own.due[-1].arrival
            return Update(trip.name, USED, f"added run: {f'{late:g} min late' if own.is_off else 'on time'}")
        if own is not None:
            return Update(trip.name, UNMATCHED, "an added run that the plan in force still has; forbid it")
        if len(trip.stops) < 2 or trip.stops[-1][1] < self._now:
            return Update(trip.name, STALE, "an added trip that is over, or has no two stops on the railway")
        try:
            passages = [one for one in self._single_track(trip) if one.end > self._now]
        except KeyError:
            return Update(trip.name, UNMATCHED, "an added trip between stations that no sections join")
        self._passages += passages
        taken = [
            f"from {railway.name(way[0])} to {railway.name(way[-1])}, {format_time(start)}–{format_time(end)}"
            for _, way, start, end in passages
        ]
        note = f"it takes the single track {' and '.join(taken)}" if taken else "no headway is kept to it"
        return Update(trip.name, USED, f"an added trip: {note}")

    def _single_track(self, trip: AddedTrip) -> Iterator[AddedPassage]:
        """Each piece is taken from the stop before it to the stop after it."""
        railway, settings = self._railway, self._railway.settings
        stations, since, until = [trip.stops[0][0]], [trip.stops[0][2]], [trip.stops[0][1]]
        for (here, _, leaves), (there, arrives, onward) in pairwise(trip.stops):
            way = (railway.path(here, there) or (here, there))[1:]
            stations += way
            since += [*[leaves] * (len(way) - 1), onward][: len(way)]
            until += [arrives] * len(way)
        for _, first, last in knock_on.single_passages(railway, stations):
            start, end = round_down(max(since[first], 0), settings.step), round_up(until[last], settings.step)
            yield AddedPassage(trip.name, tuple(stations[first : last + 1]), start, end + settings.clearance)

    def settled(self, is_whole: bool) -> Realtime:
        """After all updates. A file that `is_whole` lifts what is to come and it no longer cancels."""
        railway, scenario, known, now = self._railway, self._scenario, self._known, self._now
        forecasts = [*(one for rows in self._rows.values() for one in rows), *self._added.values()]
        self._seen = {
            one.row.id
            for one in forecasts
            if (one.is_reported or one.row.id in self._seen) and one.departures[0] < now <= one.arrivals[-1]
        }
        for one, reason in (
            *knock_on.wait_for_single_track(railway, forecasts, self._seen, now),
            *knock_on.wait_for_units(scenario, self._plan, forecasts, self._seen, now),
        ):
            place = railway.name(one.due[min(one.predicted)].station)
            note = f"train {railway.label(one.row.id)} has no update, and waits at {place}: {reason}"
            self.inferred.append(Update(one.row.id, USED, note))

        def stands(train: str, at: int) -> bool:
            return railway.trains[train].calls[at].departure < now or not (
                is_whole or train in self._reported
            )

        legs = self._cancelled | {leg for leg in self._was_cancelled if stands(leg.train, leg.first)}
        for train in sorted({leg.train for leg in self._was_cancelled - legs}):
            self.inferred.append(Update(train, USED, f"train {railway.label(train)} is no longer cancelled"))
        for stop in known.skipped:
            stations = [call.station for call in railway.trains[stop.train].calls]
            self._skipped |= {stop} if stands(stop.train, stations.index(stop.station)) else set()
        cancelled = [
            entry
            for train in sorted({leg.train for leg in legs})
            for entry in cancellations.entries_of(
                railway.trains[train], [x for x in legs if x.train == train]
            )
        ]
        ends = (railway.trains[leg.train].calls[leg.last].arrival + DEFAULT_RECOVERY for leg in legs)
        late, positions = self._entries()
        added = {one.trip for one in self._passages}
        kept = (one for one in known.added if one.end <= now or not (is_whole or one.trip in added))
        return Realtime(
            now,
            late=tuple(late),
            cancelled=tuple(cancelled),
            recover_by=max([known.recover_by, *ends]),
            positions=tuple(positions),
            skipped=tuple(sorted(self._skipped)),
            added=(*kept, *self._passages),
            covers=tuple(knock_on.covers_of(scenario, self._plan, forecasts, now)),
            under_way=tuple(sorted(self._seen)),
        )

    def _entries(self) -> tuple[list[Delay], list[Sighting]]:
        """A train that keeps to the plan in force keeps the entries which that plan was made with."""
        late, positions = defaultdict(list), {one.train: one for one in self._known.positions}
        for one in self._known.late:
            late[one.train].append(one)
        for name, rows in self._rows.items():
            train, has_position = self._railway.trains[name], False
            if (told := positions.get(name)) and told.left < told.arrival == self._now:
                # A position at now says that the train is out of the section, but the plan holds it there.
                at = _call_of(train, told)
                if any(0 < at - r.first < len(r.due) and r.arrivals[at - r.first] > self._now for r in rows):
                    positions[name] = told._replace(arrival=told.arrival - self._railway.settings.step)
            for row in (row for row in rows if row.is_off):
                at, own = row.call_at(self._now), range(row.first, row.first + len(row.due) - 1)
                earlier = {_call_of(train, one): one for one in late[name]}
                late[name] = [one for call, one in earlier.items() if call not in own]
                if at and not has_position:
                    positions[name], has_position = self._position(row, at, positions.get(name)), True
                elif name in positions and _call_of(train, positions[name]) > row.first and not has_position:
                    del positions[name]
                late[name] += self._delays(row, at, {call - row.first: one for call, one in earlier.items()})
        return [one for name in sorted(late) for one in late[name]], sorted(positions.values())

    def _position(self, row: Forecast, at: int, earlier: Sighting | None) -> Sighting:
        train, before, there = self._railway.trains[row.row.planned], row.due[at - 1], row.due[at]
        left = row.departures[at - 1]
        if earlier and _call_of(train, earlier) == row.first + at and at - 1 not in row.predicted:
            left = min(left, earlier.left)
        left = max(left, before.arrival + least_dwell(self._railway, before) * (row.first + at > 1))
        arrival = max(row.arrivals[at], left)
        self._note(row, arrival - there.arrival, at)
        return Sighting(
            train.id, there.station, arrival, min(left, self._now), visit_of(train.calls, row.first + at)
        )

    def _delays(self, row: Forecast, first: int, earlier: dict[int, Delay]) -> Iterator[Delay]:
        """An entry wherever the train, running on with its shortest stops, would beat the prediction.

        A prediction that only repeats a hold of the plan in force is no delay.
        """
        train, tolerance = self._railway.trains[row.row.planned], self._scenario.tolerance
        carried = row.arrivals[first] - row.due[first].arrival if first else 0
        for at, call in enumerate(row.due[first:-1], start=first):
            carried = max(carried - (call.departure - call.arrival - least_dwell(self._railway, call)), 0)
            minutes, in_force = (
                row.departures[at] - call.departure,
                row.row.calls[at].departure - call.departure,
            )
            if at not in row.predicted:
                minutes = earlier[at].minutes if at in earlier else 0
            elif (
                carried < in_force >= minutes - tolerance
                and at not in earlier
                and call.departure + in_force >= self._now
            ):
                minutes = 0
            if minutes > carried:
                self._note(row, minutes, at, carried if at else -tolerance)
                carried = minutes
                yield Delay(train.id, call.station, minutes, visit_of(train.calls, row.first + at))

    def _note(self, row: Forecast, minutes: float, at: int, before: float | None = None) -> None:
        notes, place = self._notes[row.row.planned], self._railway.name(row.due[at].station)
        is_told = any(" late at " in note for note in notes)
        if (
            row.is_reported
            and minutes > 0
            and not (is_told and minutes <= (before or 0) + self._scenario.tolerance)
        ):
            notes.append(f"{minutes:g} min late at {place}")

    def outcome(self, name: str, trains: Sequence[Train]) -> Update:
        """What became of the update of a trip that these trains make."""
        notes = [note for train in trains for note in self._notes[train.id]]
        rows = [one for train in trains for one in self._rows[train.id]]
        over = max(
            (one.predicted_end or one.arrivals[-1] for one in rows), default=trains[-1].calls[-1].arrival
        )
        if over < self._now and not notes:
            return Update(name, STALE, f"the trip was over at {format_time(over)}")
        is_changed = any(self._rows[train.id] and self._rows[train.id][0].row != train for train in trains)
        otherwise = "as in the plan in force" if is_changed or not rows else "on time"
        otherwise = otherwise if any(one.is_reported for one in rows) or not rows else "no data"
        names = ", ".join(self._railway.label(train.id) for train in trains)
        return Update(name, USED, f"train {names}: {'; '.join(notes) or otherwise}")

    def plan(self) -> Plan:
        """The plan in force, with its added runs as they now run."""
        step = self._railway.settings.step
        moved = {name: one.as_added_run(self._now, step) for name, one in self._added.items() if one.is_off}
        trains = tuple(moved.get(row.id, row) for row in self._plan.trains)
        return replace(self._plan, trains=trains) if moved else self._plan


def _call_of(train: Train, entry: Delay | Sighting) -> int:
    return [at for at, call in enumerate(train.calls) if call.station == entry.station][entry.visit - 1]
