"""A file of trip updates, read against the plan in force."""

import datetime
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from instances.blockage.live.reports import reports_of
from instances.blockage.live.state import DayState
from instances.blockage.scenario import DEFAULT_RECOVERY, BlockageScenario
from instances.clock import DAY, LAST_HOUR, format_time, round_up
from instances.errors import InputError
from instances.files import limits
from instances.gtfs.kept import FOLDER
from instances.gtfs.messages import label_of, read_message, seconds_of
from instances.gtfs.model import ServiceDay
from instances.gtfs.published import Clock, pieces_of, published_day
from instances.gtfs.trip_updates import FRESH, AddedTrip, Prediction, predictions_of
from instances.plan import Plan
from instances.railway import Railway
from instances.realtime import UNMATCHED, Realtime, Update
from instances.remarks import remark


class TripUpdates:
    """A file of trip updates. `time` is when it was made, if that is on the railway's day.

    `day` is by default that of the feed which the railway was imported from.
    """

    def __init__(self, railway: Railway, source: str | Path | bytes, day: ServiceDay | None = None) -> None:
        self.message = read_message(source)
        if day is None and (railway.folder is None or not (railway.folder / FOLDER).is_dir()):
            cause = f"the railway has no {FOLDER}/ folder, in which an import keeps the feed's own ids"
            raise InputError(f"realtime: {cause}; import it, and read it from the folder that is written")
        self._day = day or published_day(railway, None, None, [])
        self.timestamp = seconds_of(self.message.header.timestamp)
        self.made = made = Clock(self._day).minutes(self.timestamp)
        is_today = 0 <= made < min(max(railway.span[1] + DEFAULT_RECOVERY, DAY), LAST_HOUR * 60 - 60)
        self.time = round_up(made, railway.settings.step) if is_today else None
        dates = {entity.trip_update.trip.start_date for entity in self.message.entity}
        if self.timestamp and not is_today and f"{self._day.date:%Y%m%d}" not in dates and dates:
            days = min(max(made // DAY, -self._day.date.toordinal() + 1), 365 * 1000)
            when = f"{self._day.date + datetime.timedelta(days)} at {format_time(made // 1 % DAY)}"
            raise InputError(
                f"{label_of(source)}: was made on {when}, but the railway's day is {self._day.date}"
            )

    @property
    def is_whole(self) -> bool:
        """Whether it takes the place of the file before it, and does not only add to it."""
        return bool(self.message.header.incrementality == self.message.header.FULL_DATASET)

    def add_to(self, earlier: "TripUpdates") -> None:
        """Take in an earlier file's entities, but for those that this one has anew or deletes."""
        own = {entity.id for entity in self.message.entity}
        kept = [entity for entity in earlier.message.entity if entity.id not in own and not entity.is_deleted]
        self.message.entity.extend(kept[: limits.UPDATES - len(own)])
        self.message.header.incrementality = earlier.message.header.incrementality

    def at(
        self, scenario: BlockageScenario, now: float, plan: Plan, known: Realtime | None
    ) -> tuple[Realtime, Plan]:
        """What the file says of the trains at `now`, on top of what the `plan` in force has `known`.

        Also gives that plan with its added runs as they have run, since no key of a scenario can name one.
        """
        if self.time is not None and self.time > now + FRESH:
            remark(f"realtime: the file was made at {format_time(self.time)}, but now is {format_time(now)}")
        day, railway, read = self._day, scenario.railway, list(predictions_of(self.message, self._day, now))
        keys = {found.key for found in read if isinstance(found, Prediction)}
        keys |= {part.trip for part in day.parts} | {part.train for part in day.parts}
        pieces = pieces_of(railway, replace(day, trips={k: t for k, t in day.trips.items() if k in keys}))
        predictions, updates = defaultdict(list), [found for found in read if isinstance(found, Update)]
        for found in (found for found in read if isinstance(found, Prediction)):
            if found.key in pieces:
                predictions[found.key].append(found)
            else:
                updates.append(Update(found.name, UNMATCHED, "its train is not in the railway"))
        state = DayState(scenario, plan, known or Realtime(now), now)
        for train, report in reports_of(pieces, predictions, railway.settings.step).items():
            state.take_report(railway.trains[train], report)
        updates += [state.take_added(found) for found in read if isinstance(found, AddedTrip)]
        realtime = state.settled(self.is_whole)
        for key, own in predictions.items():
            updates += [state.outcome(one.name, [piece.train for piece in pieces[key]]) for one in own]
        return replace(realtime, updates=tuple(sorted([*updates, *state.inferred]))), state.plan()
