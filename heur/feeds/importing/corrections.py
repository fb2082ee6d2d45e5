"""`corrections.toml`: what the user knows better than the import, which reads it and never replaces it."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from heur.feeds.importing.single_track import Tracks
from instances.blockage.stretches import stretch_by
from instances.errors import InputError, refuse
from instances.files.finding import find_file
from instances.keys import Keys, format_toml, parse_keys, read_toml
from instances.railway import Railway
from instances.remarks import noting

FILE = "corrections.toml"
EVERYWHERE = "all"

Names = Annotated[
    tuple[str, ...], BeforeValidator(lambda value: [value] if isinstance(value, str | int) else value)
]


class Stretch(Keys):
    origin: str = Field(alias="from")
    destination: str = Field(alias="to")
    via: Names = ()

    @property
    def waypoints(self) -> tuple[str, ...]:
        return self.origin, *self.via, self.destination


class StationLayout(Keys):
    station: Annotated[Names, Field(min_length=1)]
    kind: Literal["shared", "directional"]
    tracks: Annotated[int, Field(ge=1, le=1000)]


class MinRun(Stretch):
    """The least running time of one section, or its share of the planned one on a stretch or everywhere."""

    origin: str = Field("", alias="from")
    destination: str = Field("", alias="to")
    minutes: Annotated[float, Field(gt=0, allow_inf_nan=False)] | None = None
    share: float | None = None

    @model_validator(mode="after")
    def _one_measure(self) -> Self:
        if (self.minutes is None) == (self.share is None):
            raise ValueError("give either minutes or share")
        if self.share is not None and not 0 < self.share <= 1:
            raise ValueError(f"share: {self.share:g} is no share of the planned running time; 95% is 0.95")
        if not (self.origin and self.destination) and (self.minutes or any(self.waypoints)):
            raise ValueError("give both from and to; only a share may hold everywhere")
        return self


class Corrections(Keys):
    """The keys of the file, which docs/import.md explains."""

    turn_back: Names = ()
    leave_out: Names = ()
    separate: Names = ()
    night_before: bool = True
    stations: tuple[Annotated[Names, Field(min_length=1)], ...] = ()
    way: tuple[Stretch, ...] = ()
    single_track: tuple[Stretch, ...] = ()
    double_track: tuple[Stretch, ...] = ()
    all_single: bool = False
    infer_single_track: bool = True
    loops: Names = ()
    layout: tuple[StationLayout, ...] = ()
    junctions: Names = ()
    crossovers: Names = ()
    no_crossovers: Names = ()
    min_run: tuple[MinRun, ...] = ()
    names: Mapping[str, str] = Field(default_factory=dict)
    fleet: Mapping[str, Any] | None = None


class Corrected(NamedTuple):
    """Corrections with the name of their file, for messages, and as the content of such a file."""

    keys: Corrections
    label: str
    content: bytes


def read_corrections(source: str | Path | Mapping[str, Any] | None) -> Corrected:
    if not isinstance(source, str | Path):
        keys = parse_keys(Corrections, source or {}, "corrections")
        return Corrected(
            keys, "corrections", format_toml(keys.model_dump(by_alias=True, exclude_defaults=True)).encode()
        )
    keys = parse_keys(Corrections, read_toml(Path(source), Corrections.model_fields), str(source))
    return Corrected(keys, str(source), Path(source).read_bytes())


def corrections_in(folder: Path) -> Path | None:
    """The file of corrections in a railway's folder, if there is one."""
    with noting() as remarks:
        found = find_file(folder, FILE)
        remarks.clear()
    return found


def stations_named(texts: Sequence[str], find: Callable[[str], str], label: str) -> tuple[str, ...]:
    """The ids of some stations. `find` raises ValueError with the cause."""
    try:
        return tuple(map(find, texts))
    except ValueError as error:
        raise InputError(f"{label}: {error}") from None


def stretch_named(
    railway: Railway, waypoints: Sequence[str], find: Callable[[str], str], place: str
) -> tuple[str, ...]:
    """Every station of a stretch."""
    stations = stations_named(waypoints, find, place)
    refuse([f"{place}: needs two different stations"] * (stations[0] == stations[-1]))
    try:
        return stretch_by(railway, stations)
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def stated_tracks(
    railway: Railway, corrected: Corrected, single_track: Sequence[str], find: Callable[[str], str]
) -> Tracks:
    """The tracks that the corrections state, and the option's `FROM..TO`, `FROM..VIA..TO` and `all`."""
    keys, label, _ = corrected

    def stretch(waypoints: Sequence[str], place: str) -> tuple[str, ...]:
        return stretch_named(railway, waypoints, find, place)

    asked = [text for text in single_track if text.strip().casefold() != EVERYWHERE]
    refuse(
        f"single track: write {text!r} as FROM..TO, or as {EVERYWHERE}" for text in asked if ".." not in text
    )
    single = [stretch([part.strip() for part in text.rsplit("..")], "single track") for text in asked]
    single += [
        stretch(s.waypoints, f"{label}, single_track[{n}]") for n, s in enumerate(keys.single_track, 1)
    ]
    double = [stretch(s.waypoints, f"{label}, double_track[{n}]") for n, s in enumerate(keys.double_track, 1)]
    if keys.all_single or len(asked) < len(single_track):
        single += railway.sections
    return Tracks(
        single, double, stations_named(keys.loops, find, f"{label}, loops"), keys.infer_single_track
    )
