"""Trip updates as a scenario's late and cancelled trains."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from pathlib import Path

from instances.blockage.recovery import least_dwell
from instances.blockage.scenario import DEFAULT_RECOVERY, BlockageScenario
from instances.clock import LAST_HOUR, format_time, round_nearest, round_up
from instances.errors import InputError
from instances.gtfs.kept import FOLDER
from instances.gtfs.published import Clock, Piece, pieces_of, published_day
from instances.gtfs.trip_updates import FRESH, Prediction, predictions_of, read_message
from instances.railway import Train
from instances.realtime import STALE, UNMATCHED, USED, Cancellation, Delay, Realtime, Update
from instances.remarks import remark
from instances.scenario import Scenario

Minutes = dict[int, float]  # by the index of a train's call


class TripUpdates:
    """A file of trip updates for an imported railway. `time` is when it was made, if on the railway's day."""

    def __init__(self, scenario: Scenario, source: str | Path | bytes) -> None:
        if not isinstance(scenario, BlockageScenario):
            raise InputError("realtime: late and cancelled trains go with a blockage, or with no disruption")
        self._scenario, railway = scenario, scenario.railway
        self._message = read_message(source)
        if railway.folder is None or not (railway.folder / FOLDER).is_dir():
            cause = f"the railway has no {FOLDER}/ folder, in which an import keeps the feed's own ids"
            raise InputError(f"realtime: {cause}; import it, and read it from the folder that is written")
        self._day = published_day(railway, None, None, [])
        made = Clock(self._day).minutes(self._message.header.timestamp)
        is_today = 0 <= made < min(railway.span[1] + DEFAULT_RECOVERY, LAST_HOUR * 60 - 60)
        self.time = round_up(made, railway.settings.step) if is_today else None

    def at(self, now: float, earlier: Realtime | None = None) -> Realtime:
        """What the file says of the trains at `now`, on top of what `earlier` files said."""
        if self.time is not None and self.time > now + FRESH:
            remark(f"realtime: the file was made at {format_time(self.time)}, but now is {format_time(now)}")
        day, read = self._day, list(predictions_of(self._message, self._day, now))
        keys = {found.key for found in read if isinstance(found, Prediction)}
        keys |= {part.trip for part in day.parts} | {part.train for part in day.parts}
        trips = {key: trip for key, trip in day.trips.items() if key in keys}
        pieces = pieces_of(self._scenario.railway, replace(day, trips=trips))
        predictions, updates = {}, []
        for found in read:
            if isinstance(found, Update):
                updates.append(found)
            elif found.key in pieces:
                predictions[found.key] = found
            else:
                updates.append(Update(found.name, UNMATCHED, "its train is not in the railway"))
        trains = _Trains(self._scenario, now, pieces, predictions)
        updates += [trains.outcome(prediction, pieces[key]) for key, prediction in predictions.items()]
        late, cancelled = trains.late, trains.cancelled
        if earlier is not None:
            late = [d for d in earlier.late if d.train not in trains.delays or trains.ready(d) < now] + late
            cancelled = [one for one in earlier.cancelled if one.train not in trains.delays] + cancelled
        recover_by = max(trains.recover_by, earlier.recover_by if earlier else 0)
        return Realtime(now, tuple(late), tuple(cancelled), recover_by, tuple(sorted(updates)))


class _Trains:
    """The predictions train by train. One train may make several trips, and one trip need several trains."""

    def __init__(
        self,
        scenario: BlockageScenario,
        now: float,
        pieces: Mapping[str, Sequence[Piece]],
        predictions: Mapping[str, Prediction],
    ) -> None:
        self._scenario, self._railway, self._now = scenario, scenario.railway, now
        self.delays: dict[str, Minutes] = defaultdict(dict)
        self._notes: dict[str, list[str]] = defaultdict(list)
        self.recover_by = 0.0
        dropped: dict[str, set[int]] = defaultdict(set)
        needed: dict[str, set[int]] = defaultdict(set)
        for key, made_by in pieces.items():
            prediction = predictions.get(key)
            serving = [t.sequence for _, visits in made_by for ts in visits.values() for t in ts if t.serves]
            left = [sequence for sequence in serving if not prediction or sequence not in prediction.skipped]
            for piece in made_by:
                for (first, here), (last, there) in pairwise(piece.visits.items()):
                    runs = left == serving or (
                        left and left[0] <= here[-1].sequence < there[0].sequence <= left[-1]
                    )
                    (needed if runs else dropped)[piece.train.id].update(range(first, last))
                if prediction:
                    self._add_delays(piece, prediction)
        self.cancelled: list[Cancellation] = []
        self.late: list[Delay] = []
        for train in (self._railway.trains[name] for name in sorted(self.delays)):
            gone = dropped[train.id] - needed[train.id]
            self.cancelled += self._cancellations(train, gone)
            self.delays[train.id] = {at: late for at, late in self.delays[train.id].items() if at not in gone}
        for name in sorted(self.delays):
            self.late += self._entries(self._railway.trains[name])

    def _add_delays(self, piece: Piece, prediction: Prediction) -> None:
        """How late the train leaves each call. Only the call before can say how late it reaches its last."""
        delays, end = self.delays[piece.train.id], len(piece.train.calls) - 1
        late = None
        for at in range(min(piece.visits, default=0), max(piece.visits, default=-1) + 1):
            if times := piece.visits.get(at, []):
                late = (prediction.arrivals if at == end else prediction.departures).get(times[-1].sequence)
            if late is not None and (at < end or times[-1].sequence not in prediction.skipped):
                minutes = round_nearest(max(late, 0), self._railway.settings.step)
                delays[min(at, end - 1)] = max(minutes, delays.get(min(at, end - 1), 0))

    def _cancellations(self, train: Train, gone: set[int]) -> Iterator[Cancellation]:
        """The whole legs among the sections that are `gone`, as far as they can still be cancelled."""
        scenario, name, notes = self._scenario, self._railway.name, self._notes[train.id]
        stations = [call.station for call in train.calls]
        turns = (at for at, call in enumerate(train.calls) if call.stop and call.station in scenario.depots)

        def obstacle(leg: tuple[int, int]) -> str | None:
            first, last = leg
            leaves, sections = train.calls[first].departure, set(range(first, last))
            if sections.isdisjoint(gone) or train.calls[last].arrival < self._now:
                return None
            if not sections <= gone:
                return "it can be cut only at a turn-back station"
            if leaves < self._now:
                return "it was due to leave before now"
            if "recover_by" in scenario.model_fields_set and leaves >= scenario.recover_by:
                return "that is after recover_by"
            is_named = (
                stations.index(stations[first]) == first and stations.index(stations[last], first + 1) == last
            )
            return "" if is_named or len(gone) == len(stations) - 1 else "it comes that way twice"

        for cause, group in groupby(pairwise(sorted({0, *turns, len(stations) - 1})), obstacle):
            legs = list(group)
            first, last = legs[0][0], legs[-1][1]
            stretch = f"from {name(stations[first])} to {name(stations[last])}"
            if cause:
                notes.append(f"not cancelled {stretch}, as {cause}")
            elif cause is not None:
                notes.append(f"cancelled {stretch}")
                self.recover_by = max(self.recover_by, train.calls[last].arrival + DEFAULT_RECOVERY)
                is_whole = len(gone) == len(stations) - 1 and last == len(stations) - 1
                yield Cancellation(train.id, *(("", "") if is_whole else (stations[first], stations[last])))

    def _entries(self, train: Train) -> Iterator[Delay]:
        """An entry wherever the train, running on with its shortest stops, would beat the prediction.

        Departures that have been are left as planned, so that the past breaks no rule. The one exception
        is the last, where it tells when units reach a turn-back station.
        """
        delays, calls, railway = self.delays[train.id], train.calls, self._railway
        first = max((at + 1 for at in delays if calls[at].departure + delays[at] < self._now), default=0)
        if first and self._is_on_its_way_to_turn(train, first - 1) and self._has_room(train, first - 1):
            first -= 1
        stations, carried = [call.station for call in calls], 0.0
        for at, call in enumerate(calls[first:-1], start=first):
            carried = max(carried - (call.departure - call.arrival - least_dwell(railway, call)), 0)
            if delays.get(at, 0) > carried and stations.index(call.station) == at:
                carried = delays[at]
                self._notes[train.id].append(f"{carried:g} min late at {railway.name(call.station)}")
                yield Delay(train.id, call.station, carried)

    def _is_on_its_way_to_turn(self, train: Train, at: int) -> bool:
        there = train.calls[at + 1]
        may_turn = at + 2 == len(train.calls) or there.station in self._scenario.depots
        return may_turn and there.arrival + self.delays[train.id][at] >= self._now

    def _has_room(self, train: Train, at: int) -> bool:
        """Whether a late departure before now keeps clear of what other trains are taken to have done."""
        here, there = train.calls[at : at + 2]
        leaves, headway = here.departure + self.delays[train.id][at], self._railway.settings.headway
        sections = self._railway.sections
        piece = sections[here.station, there.station].single
        for other in (one for one in self._railway.trains.values() if one is not train):
            if other.calls[0].departure >= self._now or other.calls[-1].arrival < leaves - headway:
                continue
            for a, b in (pair for pair in pairwise(other.calls) if pair[0].departure < self._now):
                if (a.station, b.station) == (here.station, there.station):
                    if abs(a.departure - leaves) < headway or leaves < a.departure <= b.arrival < self._now:
                        return False
                elif piece and piece == sections[a.station, b.station].single and b.arrival >= leaves:
                    return False
        return True

    def ready(self, delay: Delay) -> float:
        """When an entry lets its train leave."""
        calls = self._railway.trains[delay.train].calls
        return next(call.departure for call in calls if call.station == delay.station) + delay.minutes

    def outcome(self, prediction: Prediction, pieces: Sequence[Piece]) -> Update:
        trains = [piece.train for piece in pieces]
        notes = [note for train in trains for note in self._notes[train.id]]
        delays = [late for train in trains for late in self.delays[train.id].values()]
        last = trains[-1]
        over = last.calls[-1].arrival + self.delays[last.id].get(len(last.calls) - 2, 0)
        if over < self._now and not notes:
            return Update(prediction.name, STALE, f"the trip was over at {format_time(over)}")
        if prediction.skipped and not any("cancelled" in note for note in notes):
            notes.append("it still makes the stops that are skipped")
        otherwise = (
            "late, but past its last departure" if any(delays[-1:]) else "on time" if delays else "no data"
        )
        names = ", ".join(self._railway.label(train.id) for train in trains)
        return Update(prediction.name, USED, f"train {names}: {'; '.join(notes) or otherwise}")
