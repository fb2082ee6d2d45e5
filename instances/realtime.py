"""What a file of trip updates adds to a scenario, and what became of each update."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from instances.clock import format_time

USED, UNMATCHED, STALE = OUTCOMES = ("used", "unmatched", "stale")


class Delay(NamedTuple):
    """An entry of `[[late]]`."""

    train: str
    station: str
    minutes: float
    visit: int = 1


class Sighting(NamedTuple):
    """An entry of `[[position]]`."""

    train: str
    station: str
    arrival: float
    left: float
    visit: int = 1


class Cancellation(NamedTuple):
    """An entry of `[[forbid]]`: the train does not run between these stations, or with none, at all."""

    train: str
    origin: str = ""
    destination: str = ""


class SkippedStop(NamedTuple):
    train: str
    station: str


class AddedPassage(NamedTuple):
    """A trip that no plan has added takes a piece of single track, from one end to the other."""

    trip: str
    stations: tuple[str, ...]
    start: float
    end: float


class Cover(NamedTuple):
    """A composition that a train has left with, though the plan had none ready; it is owed until `end`."""

    station: str
    composition: str
    start: float
    end: float


class Update(NamedTuple):
    """One of the file's updates, which of OUTCOMES it had, and what it did or why it did nothing."""

    trip: str
    outcome: str
    note: str


@dataclass(frozen=True, repr=False)
class Realtime:
    """The railway as it was at `now`. A plan keeps this, so that it can be checked without the file."""

    now: float  # counts where the scenario states none
    late: tuple[Delay, ...] = ()
    cancelled: tuple[Cancellation, ...] = ()
    recover_by: float = 0  # the least that takes in the cancellations; counts where the scenario states none
    updates: tuple[Update, ...] | None = None  # None once it has been stored with a plan
    positions: tuple[Sighting, ...] = ()
    skipped: tuple[SkippedStop, ...] = ()
    added: tuple[AddedPassage, ...] = ()
    covers: tuple[Cover, ...] = ()
    under_way: tuple[str, ...] = ()  # the trains that have been reported running, and so have surely left

    def __repr__(self) -> str:
        counts = f"{len(self.late_trains)} late, {len(self.cancelled)} cancelled"
        return f"Realtime({format_time(self.now)}, {counts})"

    def __deepcopy__(self, _: object) -> Self:
        return self

    @property
    def late_trains(self) -> set[str]:
        return {one.train for one in self.late} | {one.train for one in self.positions}

    def scenario_keys(self) -> dict[str, Any]:
        """What a scenario has keys for."""
        return {
            "now": format_time(self.now),
            "late": [delay._asdict() for delay in self.late],
            "position": [
                one._asdict() | {"arrival": format_time(one.arrival), "left": format_time(one.left)}
                for one in self.positions
            ],
            "forbid": [
                {"train": train, "from": a or None, "to": b or None} for train, a, b in self.cancelled
            ],
        }

    def summary(self) -> dict[str, list[dict[str, str]]]:
        """The updates by outcome, for `summary.json`."""
        return {
            outcome: [{"trip": u.trip, "note": u.note} for u in self.updates or () if u.outcome == outcome]
            for outcome in OUTCOMES
        }
