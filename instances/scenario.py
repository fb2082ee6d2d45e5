"""A scenario: a railway, a moment, and what has gone wrong. Each kind of disruption is a subclass."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, Field, InstanceOf, PrivateAttr, ValidationInfo, field_validator

from instances.clock import round_up
from instances.errors import InputError, did_you_mean
from instances.files import limits
from instances.files.railway import read_railway
from instances.files.tables import Column, Table, read_table
from instances.files.validation import naming_stations, remark_on_night
from instances.keys import Amount, Keys, Time, parse_keys, read_toml, spelled_out
from instances.midnight import counted_on
from instances.plan import FailedAt, Past
from instances.railway import Railway
from instances.realtime import Realtime
from instances.remarks import noting, remark
from instances.settings import FORMAT, Costs

# Each kind is a key of the scenario file, a module `instances.<kind>.scenario` with a class `<Kind>Scenario`,
# and a package `heur.<kind>`.
KINDS = ("blockage", "shortage", "breakdown")
DISRUPTIONS = (
    *KINDS,
    "late",
    "position",
    "closed_station",
    "closed_track",
    "slow",
    "failed_train",
    "withdrawn",
    "driver",
)


@dataclass
class Context:
    """What validators may look at: the railway, and the folder to which file names are relative."""

    railway: Railway
    folder: Path | None  # None where the keys may name no file
    inputs: list[Path] = field(default_factory=list)

    def table(self, source: Any, name: str, columns: Sequence[Column]) -> Table:
        """A table that a key names as a file, or holds as a DataFrame or a list of dicts."""
        if isinstance(source, str | Path):
            if self.folder is None:
                raise ValueError("no file can be named here; give the table's rows, as a list of objects")
            source = self.folder / source
            self.inputs.append(source.resolve())
        table = read_table(source, name, naming_stations(columns, self.railway))
        if [column.name for column in columns[2:4]] == ["start", "end"]:
            remark_on_night(table, 2, 3, self.railway)
        return table


def context_of(info: ValidationInfo) -> Context:
    if not isinstance(info.context, Context):
        raise ValueError("build scenarios with read_scenario or make_scenario")
    return info.context


def _station(text: str, info: ValidationInfo) -> str:
    return context_of(info).railway.find_station(text)


def _line(text: str, info: ValidationInfo) -> str:
    lines = context_of(info).railway.lines
    if text not in lines:
        raise ValueError(f"there is no line {text!r}{did_you_mean(text, lines)}")
    return text


def _on_grid(minutes: float, info: ValidationInfo) -> float:
    return round_up(minutes, context_of(info).railway.settings.step)


StationId = Annotated[str, AfterValidator(_station)]
LineId = Annotated[str, AfterValidator(_line)]
GridTime = Annotated[Time, AfterValidator(_on_grid)]


class Scenario(Keys):
    """A disruption on a railway. Get one from `read_scenario` or `make_scenario`.

    Stations are ids, and times are minutes after midnight, rounded up to the grid.
    """

    kind: ClassVar[str]

    railway: InstanceOf[Railway]
    format: Annotated[int, Field(ge=FORMAT, le=FORMAT)] = Field(FORMAT, repr=False)
    now: GridTime = math.nan
    costs: Costs = Field({}, validate_default=True, repr=False)  # type: ignore[assignment]
    pin: tuple[Any, ...] = Field((), repr=False)  # each kind says what these hold
    forbid: tuple[Any, ...] = Field((), repr=False)
    order_change: Amount = Field(0, repr=False)  # what a replan pays for each given order that it changes
    past: InstanceOf[Past] | None = None  # set by `replan`; `now` then stays that of the first plan
    realtime: InstanceOf[Realtime] | None = None  # what trip updates have added; set by `solve` and `replan`

    _given: dict[str, Any] = PrivateAttr(default_factory=dict)
    _folder: Path | None = PrivateAttr(default=Path())
    _inputs: tuple[Path, ...] = PrivateAttr(default=())
    _file_remarks: tuple[str, ...] = PrivateAttr(default=())
    _key_remarks: tuple[str, ...] = PrivateAttr(default=())

    @field_validator("costs", mode="before")
    @classmethod
    def _over_the_railways(cls, costs: Any, info: ValidationInfo) -> Any:
        own = context_of(info).railway.settings.costs.model_dump()
        return own | spelled_out(Costs, costs) if isinstance(costs, Mapping) else costs

    def settle(self, **defaults: float) -> None:
        """For a subclass's validator: fill in times that were left out and follow from other keys."""
        for name, value in defaults.items():
            if name not in self.model_fields_set:
                self.__dict__[name] = value

    @property
    def latest_now(self) -> float:
        """The time before which nothing changes: `now`, or in a replan the time at which it takes over."""
        return self.now if self.past is None else self.past.now

    @property
    def firm_until(self) -> float:
        """Only orders that start before this time are firm. It is infinite if every end is known."""
        return math.inf

    @property
    def failed_at(self) -> tuple[FailedAt, ...]:
        """What a plan remembers of the scenario's failed trains."""
        return ()

    @property
    def is_bound(self) -> bool:
        """Whether a past or a pin binds its plans, beyond the rules of the disruption."""
        return bool(self.past or self.pin or self.forbid)

    @property
    def given(self) -> dict[str, Any]:
        """A copy of the keys as they were given, without `railway`."""
        return copy.deepcopy(self._given)

    @property
    def inputs(self) -> tuple[Path, ...]:
        """The files and folders that the scenario was read from."""
        return self._inputs

    @property
    def remarks(self) -> tuple[str, ...]:
        """What was passed over in its files and its railway's, or read as other than it stands."""
        return (*self.railway.remarks, *self._file_remarks, *self._key_remarks)

    def replace(self, **keys: Any) -> Self:
        """A new scenario with these top-level keys replaced. None takes a key back to its default."""
        kept = {name: value for name, value in (self._given | keys).items() if value is not None}
        context = Context(kept.pop("railway", self.railway), self._folder, list(self._inputs))
        with noting(told=self._key_remarks):
            return _build(kept, context, "scenario", self._file_remarks)  # type: ignore[return-value]


def read_scenario(path: str | Path, **replaced: Any) -> Scenario:
    """Read and validate a scenario file with its railway. A railway folder gives its undisrupted day.

    Keywords take the place of the file's top-level keys.

    Raises
    ------
    InputError
        With every fault found, each by file, row or key, and cause.
    """
    path = Path(path)
    if path.is_dir():
        return make_scenario(read_railway(path), **replaced)
    with noting() as remarks:
        keys = read_toml(path, (key for kind in KINDS for key in _model(kind).model_fields)) | replaced
        if not keys:
            raise InputError(f"{path}: has no keys; give railway, and a disruption such as [[blockage]]")
        if "scenario" in keys and "vary" in keys:
            raise InputError(f"{path}: is a sweep, not a scenario; run it with heur sweep")
        if not keys.keys() & {*DISRUPTIONS, "pin", "forbid", "limits"}:
            remark(f"{path}: names no disruption of its own")
    folder = keys.pop("railway", "railway")
    if not isinstance(folder, str) or "\0" in folder or not (path.parent / folder).is_dir():
        hint = did_you_mean(str(folder), (one.name for one in path.parent.glob("*/")))
        raise InputError(f"{path}, railway: there is no folder {folder!r}, counted from this file{hint}")
    context = Context(read_railway(path.parent / folder), path.parent, [path.resolve()])
    return _build(keys, context, str(path), remarks)


def make_scenario(railway: Railway, **keys: Any) -> Scenario:
    """Build and validate a scenario from the keys of a scenario file, with no files.

    A key that names a table takes a DataFrame as well.

    Examples
    --------
    >>> make_scenario(railway, blockage=[{"from": "A", "to": "B", "start": "08:00", "end": "09:00"}])
    """
    if not isinstance(railway, Railway):
        raise InputError("scenario, railway: give a Railway, from read_railway or make_railway")
    return _build(keys, Context(railway, Path()), "scenario")


def untrusted_scenario(railway: Railway, keys: Mapping[str, Any]) -> Scenario:
    """As `make_scenario`, for keys that come from others: a key that names a file is a fault."""
    return _build(keys, Context(railway, None), "scenario")


def _model(kind: str) -> type[Scenario]:
    model: type[Scenario] = getattr(import_module(f"instances.{kind}.scenario"), f"{kind.title()}Scenario")
    return model


def _build(keys: Mapping[str, Any], context: Context, label: str, on_file: Sequence[str] = ()) -> Scenario:
    kinds = [kind for kind in KINDS if kind in keys]
    if len(kinds) > 1:
        raise InputError(f"{label}: has {' and '.join(kinds)}; a scenario holds one kind of disruption")
    model = _model(kinds[0] if kinds else KINDS[0])
    try:
        given = spelled_out(model, keys)
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None
    for key in (key for key in DISRUPTIONS if isinstance(given.get(key), list)):
        if len(given[key]) > (
            most := limits.LATE_TRAINS if key in ("late", "position") else limits.DISRUPTIONS
        ):
            raise InputError(f"{label}: has {len(given[key]):,} of [[{key}]]; the limit is {most:,}")
    with noting() as remarks:
        meant = counted_on(given, context.railway, label)
        scenario = parse_keys(
            model, _with_realtime(meant, label) | {"railway": context.railway}, label, context
        )
    if realtime := given.get("realtime"):
        scenario.settle(recover_by=max(vars(scenario)["recover_by"], realtime.recover_by))
    scenario._file_remarks, scenario._key_remarks = tuple(on_file), tuple(remarks)
    scenario._given = copy.deepcopy(given)
    scenario._folder = context.folder and context.folder.resolve()
    scenario._inputs = tuple(path for path in (*context.inputs, context.railway.folder) if path)
    return scenario


def _with_realtime(keys: dict[str, Any], label: str) -> dict[str, Any]:
    if (realtime := keys.get("realtime")) is None:
        return keys
    if not isinstance(realtime, Realtime):
        raise InputError(f"{label}, realtime: a file of trip updates goes to solve or replan, as --realtime")
    added = realtime.scenario_keys()
    return (
        added | keys | {name: [*keys.get(name, ()), *added[name]] for name in ("late", "position", "forbid")}
    )
