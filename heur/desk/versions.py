"""The ledger on disk. Each version is a folder that appears whole or not at all, and never changes."""

import datetime
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, Field, ValidationError

from heur.desk.clock import DeskClock
from heur.desk.limits import Refusal
from heur.feeds.exporting import exporter
from instances.errors import InputError
from instances.files.folders import new_folder

RECORD, ANSWER, PLAN, FEED = "version.json", "answer.json", "plan", "feed"


class Version(BaseModel):
    number: int
    issued: datetime.datetime
    plan: str | None = Field(description="The id of the open incident's plan from here on; null for none.")
    kind: Literal["issue", "close", "take back", "new day", "damaged"] = "issue"
    day: datetime.date | None = Field(default=None, description="The service day.")
    follows: int | None = Field(
        default=None,
        description="The version that stood before; for one that takes back, that which stands again.",
    )
    now: str = ""
    made: datetime.datetime | None = Field(default=None, description="When its plan was.")
    happened: list[str] = []
    orders: int = 0
    news: list[tuple[str, str]] = Field(
        default=[], description="The orders of one that takes back: time, text."
    )
    no_feed: str = Field(default="", description="Why the plan has no GTFS-Realtime, if it has none.")


class Versions:
    def __init__(self, folder: Path, clock: DeskClock) -> None:
        self.folder, self.clock = folder, clock
        self.all: dict[int, Version] = {}
        self.catch_up()

    def catch_up(self) -> None:
        """Read what is on disk and not yet known: at the start, or from another desk on the same folder."""
        names = (path.name.removeprefix("version-") for path in self.folder.glob("version-*"))
        for number in sorted({int(name) for name in names if name.isdecimal()} - self.all.keys()):
            self.all = self.all | {number: self._read(number)}  # others may be reading the old one

    def _read(self, number: int) -> Version:
        file, before = self.home(number) / RECORD, self.all.get(self.latest)
        follows = before.follows if before and before.kind == "take back" else self.latest or None
        try:
            version = Version.model_validate_json(file.read_bytes())
        except (OSError, ValidationError):
            return self._new(
                "damaged",
                None,
                number=number,
                day=before and before.day,
                follows=follows,
                happened=[f"{file}: cannot be read."],
            )
        return version if "kind" in version.model_fields_set else self._migrated(version, follows)

    def _migrated(self, version: Version, follows: int | None) -> Version:
        """Format 1 had no service day but its feed's, and began the day again when an incident was closed."""
        day = self.all[follows].day if follows else None
        if self.clock.is_stated:
            with suppress(OSError, ValueError):
                record = self.home(version.number) / FEED / exporter.RECORD
                day = datetime.date.fromisoformat(record.read_text(encoding="utf-8")[:10])
        known = {"kind": "issue" if version.plan else "new day", "follows": follows}
        return version.model_copy(update=known | {"day": day or self.clock.day.date})

    @property
    def latest(self) -> int:
        return max(self.all, default=0)

    @property
    def today(self) -> list[Version]:
        """Since the service day was last begun."""
        date = self.clock.day.date
        own = [one for one in self.all.values() if one.day in (date, None)]
        return own[max((at + 1 for at, one in enumerate(own) if one.kind == "new day"), default=0) :]

    @property
    def standing(self) -> Version | None:
        """The day's last version that has not been taken back."""
        last = next(reversed(self.today), None)
        return self.before(last) if last and last.kind == "take back" else last

    def before(self, version: Version) -> Version | None:
        return next((one for one in self.today if one.number == version.follows), None)

    def issue_of(self, version: Version | None) -> Version | None:
        """That of the plan which the day runs by under a version, be its incident open or closed."""
        return self.before(version) if version and version.kind == "close" else version

    @property
    def in_force(self) -> str | None:
        """The id of the open incident's plan."""
        return standing.plan if (standing := self.standing) else None

    @property
    def carried_out(self) -> str | None:
        """The id of the plan that the day runs by."""
        return issue.plan if (issue := self.issue_of(self.standing)) else None

    def home(self, number: int) -> Path:
        return self.folder / f"version-{number:04d}"

    def of(self, plan: str) -> Version | None:
        """The version that issued a plan."""
        return next((version for version in self.all.values() if version.plan == plan), None)

    def refuse_damaged(self) -> None:
        if (last := self.issue_of(self.standing)) and last.kind == "damaged":
            raise Refusal(
                409, f"{last.happened[0]} Restore it and restart, or take version {last.number} back"
            )

    def conflict(self) -> Refusal:
        """For a request that does not follow from the version which stands."""
        if not self.today:
            return Refusal(409, "this follows from a plan that has not been issued today")
        last = self.today[-1]
        news = {"close": "the incident was closed", "take back": "a version was taken back"}
        what = news.get(last.kind, f"version {last.number} was issued")
        return Refusal(409, f"{what} at {last.issued:%H:%M:%S}, and this does not follow from that")

    def _new(self, kind: str, plan: str | None, **fields: Any) -> Version:
        standing = self.standing
        usual = {
            "number": self.latest + 1,
            "day": self.clock.day.date,
            "follows": standing and standing.number,
        }
        return Version.model_validate(
            usual | {"kind": kind, "plan": plan, "issued": self.clock.stamp()} | fields
        )

    def add(
        self, kind: str, plan: str | None, fill: Callable[[Path, Version], None] | None = None, **fields: Any
    ) -> Version:
        """Store the next version, with the files that `fill` writes into its folder."""
        version = self._new(kind, plan, **fields)
        try:
            with new_folder(self.home(version.number)) as draft:
                if fill is not None:
                    fill(draft, version)
                (draft / RECORD).write_text(version.model_dump_json(indent=1), encoding="utf-8")
        except InputError as error:
            raise Refusal(507, "nothing was issued, since it could not be stored", *error.faults) from None
        self.all = self.all | {version.number: version}
        return version
