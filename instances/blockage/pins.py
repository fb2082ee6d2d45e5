"""What `[[pin]]` and `[[forbid]]` can name in a blockage."""

from collections.abc import Iterator
from typing import Self

from pydantic import Field, ValidationInfo, model_validator

from instances.clock import format_time
from instances.pins import CompositionName, TimedPin, TrainId
from instances.railway import Railway
from instances.recovery import AddedRun
from instances.scenario import StationId, context_of


class BlockagePin(TimedPin):
    """Legs of a planned `train`; the shunts of the station `shunt`; or else added runs that leave `from`.

    With `train`, `departure` pins the time at which it leaves `from`, and `hold` forbids its legs to be held.
    With `stop`, a pin has it stop at that station, and a forbid has it pass.
    """

    train: TrainId | None = None
    shunt: StationId | None = None
    origin: StationId | None = Field(None, alias="from")
    destination: StationId | None = Field(None, alias="to")
    composition: CompositionName | None = None
    empty: bool | None = None
    hold: bool = False
    stop: StationId | None = None

    @model_validator(mode="after")
    def _one_subject(self, info: ValidationInfo) -> Self:
        railway = context_of(info).railway
        if self.train is not None:
            if self.stop is not None:
                self._only("stop", "train")
                self.stop_call(railway)
            elif self.departure is not None:
                self._only("departure", "train", "origin", "composition")
            elif self.hold:
                self._only("hold", "train", "origin", "destination")
            else:
                self._only("train", "origin", "destination", "composition", "hold")
            call = railway.trains[self.train].calls[self.span(railway)[0]]
            if self.departure is not None and self.departure < call.departure:
                due = f"{railway.name(call.station)} at {format_time(call.departure)}"
                raise ValueError(f"departure: {self.train} is due to leave {due}, and no train leaves early")
        elif self.hold or self.stop is not None:
            raise ValueError(f"{'hold' if self.hold else 'stop'} needs a train")
        elif self.shunt is not None:
            self._only("shunt", "start", "end")
        elif self.origin is None:
            raise ValueError("say what is meant: train, shunt, or from for an added run")
        elif self.destination is not None and len(railway.path(self.origin, self.destination)) < 2:
            raise ValueError("from and to must be two stations that sections join")
        return self

    @property
    def is_added_run(self) -> bool:
        return self.train is None and self.shunt is None

    @property
    def is_on_legs_alone(self) -> bool:
        """Whether it names legs whatever their units and times. As a forbid, it then cancels them."""
        return self.names_legs and (self.composition, self.departure) == (None, None)

    @property
    def names_legs(self) -> bool:
        """Whether it says that legs run, or do not."""
        return self.train is not None and not self.hold and self.stop is None

    def stop_call(self, railway: Railway) -> int:
        """The index of the train's call at `stop`."""
        stations = [call.station for call in railway.trains[self.train or ""].calls]
        if self.stop not in stations[1:-1]:
            route = ", ".join(map(railway.name, stations))
            raise ValueError(f"stop must lie between the first and the last station of {self.train}: {route}")
        return stations.index(self.stop or "", 1)

    def span(self, railway: Railway) -> tuple[int, int]:
        """The planned train's calls at `from` and at `to`; by default its first and its last.

        A pinned departure spans the one section that it leads into.
        """
        stations = [call.station for call in railway.trains[self.train or ""].calls]
        for first in (at for at, station in enumerate(stations) if self.origin in (None, station)):
            if self.destination is None and first < len(stations) - 1:
                return first, len(stations) - 1 if self.departure is None else first + 1
            if self.destination in stations[first + 1 :]:
                return first, stations.index(self.destination or "", first + 1)
        route = ", ".join(map(railway.name, stations))
        raise ValueError(f"from and to must be two stations of {self.train}, in running order: {route}")

    def run(self, railway: Railway) -> AddedRun:
        """The added run of a pin, by the fewest sections."""
        stations = railway.path(self.origin or "", self.destination or "")
        return AddedRun(stations, self.departure or 0.0, self.composition or "", bool(self.empty))

    def sections(self, railway: Railway) -> Iterator[tuple[str, str]]:
        """The sections by which an added run leaves `from`: that toward `to`, or else all."""
        toward = railway.path(self.origin or "", self.destination)[1] if self.destination else None
        return ((a, b) for a, b in railway.sections if a == self.origin and toward in (None, b))
