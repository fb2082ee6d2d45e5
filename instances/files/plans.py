"""A plan's folder: its tables, its summary, and for a replan its past."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, TypeAdapter, ValidationError, model_validator

from instances.clock import format_time, parse_time
from instances.errors import InputError, did_you_mean, refuse
from instances.files import columns
from instances.files.finding import find_file, find_sheet, no_such_file, remark_on_strangers
from instances.files.folders import Layout, finish_writing, refuse_folder, writing
from instances.files.ownership import is_page, is_plain_file
from instances.files.realtime import REALTIME_FILE, read_realtime
from instances.files.running_order import put_in_order
from instances.files.sheets import read_text
from instances.files.tables import Output, Source, Table, show_table
from instances.files.validation import fill_times, read_tables, train_faults, with_timetable
from instances.keys import Keys, Time, format_toml, parse_keys, read_toml
from instances.plan import Bus, FailedAt, Loan, Order, Past, Plan, Reassignment
from instances.railway import Call, Shunt, Stock, Train, Work
from instances.remarks import noting, remark
from instances.settings import FORMAT

NEEDED = ("trains", "timetable")
# Tables that are written with a plan and follow from it, so that they need not be read.
DERIVED = ("changes", "duties", "flows", "lost_minutes", "outlook", "reroutings")
COPY_SECONDS = 10  # by which copying a folder may set the dates of its files apart
REPORT = "report.html"
PAST_FILE = "past.toml"
ORDERS_FILE = "issued.json"
EARLIER = "earlier-"  # before the name of each table of the plan that a replan replaced


def read_plan(folder: str | Path) -> Plan:
    """Read a plan folder. Whether the plan obeys the rules is for `check` to say."""
    folder = Path(folder)
    if not folder.is_dir():
        raise InputError(f"{folder}: no such plan folder")
    finish_writing(folder)
    summary = _summary(folder)
    if (found := summary.get("format", FORMAT)) != FORMAT:
        raise InputError(f"{folder / 'summary.json'}: this release reads format {FORMAT}, not {found}")
    known = {key: summary[key] for key in _KnownKeys.model_fields if key in summary}
    plan = parse_keys(_KnownKeys, known, str(folder / "summary.json")).into(_read(folder, ""))
    if (folder / REALTIME_FILE).exists():
        plan = replace(plan, realtime=read_realtime(folder / REALTIME_FILE))
    if (folder / PAST_FILE).exists() or find_sheet(folder, f"{EARLIER}timetable"):
        past = _read_past(folder / PAST_FILE, _read(folder, EARLIER))
        return replace(plan, now=past.now, past=past)
    try:
        return replace(plan, now=parse_time(str(summary["now"]))) if "now" in summary else plan
    except ValueError as error:
        raise InputError(f"{folder / 'summary.json'}, now: {error}") from None


def _read(folder: Path, prefix: str) -> Plan:
    with noting() as remarks:
        sheets = {name: find_file(folder, f"{prefix}{name}.csv") for name in columns.PLAN}
        refuse(no_such_file(folder / f"{prefix}{name}.csv") for name in NEEDED if sheets[name] is None)
        if not prefix:
            remark_on_strangers(folder, [*sheets.values(), *_beside(folder)], [f"{n}.csv" for n in sheets])
        plan = _with_orders(_build(sheets, folder.resolve()), folder / f"{prefix}{ORDERS_FILE}")
    return replace(plan, remarks=tuple(remarks))


def _beside(folder: Path) -> list[Path]:
    """The files of a plan's folder that nobody would expect to be read as its tables."""
    written = {*_listed(folder), *(f"{name}.csv" for name in DERIVED)}
    return [
        file
        for file in folder.iterdir()
        if file.name in written
        or file.name.startswith(EARLIER)
        or not {".csv", ".tsv", ".xlsx", ".xls", ".ods"} & {suffix.casefold() for suffix in file.suffixes}
    ]


def _listed(folder: Path) -> list[str]:
    files = _summary(folder).get("files")
    return list(map(str, files)) if isinstance(files, list) else []


def make_plan(**tables: "Source | None") -> Plan:
    """Build a plan from DataFrames: `trains`, `timetable`, and any other table of a plan's folder.

    All of a result's `frames()` may be given, or the tables of another plan, such as `plan.trains`.
    """
    tables = with_timetable(tables)
    refuse(f"the table {name!r} is missing" for name in NEEDED if tables.get(name) is None)
    # A name that is close to a table's is left in, to be refused with the hint.
    others = [name for name in tables if name not in columns.PLAN and not did_you_mean(name, columns.PLAN)]
    with noting() as remarks:
        for name in (name for name in others if name not in DERIVED):
            remark(f"{name}: is no table of a plan, and is not read")
        plan = _build({name: tables[name] for name in tables if name not in others}, None)
    return replace(plan, remarks=tuple(remarks))


def _build(sources: Mapping[str, "Source | None"], folder: Path | None) -> Plan:
    tables = read_tables(sources, columns.PLAN)
    fill_times(tables["timetable"])
    put_in_order(tables["timetable"])
    refuse(train_faults(tables["trains"], tables["timetable"]))
    calls: dict[str, list[Call]] = {}
    for train, station, arrival, departure, stop, track in tables["timetable"].rows:
        calls.setdefault(train, []).append(Call(station, arrival, departure, stop, 0, track))
    return Plan(
        tuple(Train(train, line, tuple(calls[train]), *rest) for train, line, *rest in tables["trains"].rows),
        tuple(Shunt(s, time, tuple(sorted(a)), tuple(sorted(b))) for s, time, a, b in tables["shunts"].rows),
        tuple(Stock(*row) for row in tables["borrowed"].rows),
        tuple(Reassignment(*row) for row in tables["reassigned"].rows),
        folder,
        buses=_buses(tables["buses"]),
        crew=tuple(map(Work._make, tables["crew"].rows)),
    )


def _buses(table: Table) -> tuple[Bus, ...]:
    """A stop needs only one of its times."""
    refuse(
        table.fault(at, "needs an arrival or a departure")
        for at, row in enumerate(table.rows)
        if row[2:] == (None, None)
    )
    calls: dict[str, list[Call]] = {}
    for bus, station, *times in table.rows:
        given = [time for time in times if time is not None]
        calls.setdefault(bus, []).append(Call(station, given[0], given[-1]))
    return tuple(Bus(bus, tuple(sorted(some, key=lambda call: call.arrival))) for bus, some in calls.items())


def plan_tables(plan: Plan) -> dict[str, Output]:
    """The plan's tables by file name. `track` is a column only where the plan names tracks."""
    calls = [(train.id, *call[:4], call.track) for train in plan.trains for call in train.calls]
    width = None if any(call[-1] for call in calls) else -1
    rows: dict[str, Iterable[Any]] = {
        "trains": [(t.id, t.line, t.composition, t.empty, t.planned) for t in plan.trains],
        "shunts": plan.shunts,
        "borrowed": plan.borrowed,
        "reassigned": plan.reassigned,
    }
    if plan.buses:
        rows["buses"] = [(bus.id, *call[:3]) for bus in plan.buses for call in bus.calls]
    if plan.crew:
        rows["crew"] = plan.crew
    timetable = show_table(columns.PLAN["timetable"][:width], [call[:width] for call in calls])
    return {"timetable": timetable} | {name: show_table(columns.PLAN[name], rows[name]) for name in rows}


def past_files(past: Past) -> dict[str, Output | str]:
    """What a replan's folder holds of its past, by file name."""
    tables = {f"{EARLIER}{name}.csv": table for name, table in plan_tables(past.plan).items()}
    orders = {} if past.plan.orders is None else {f"{EARLIER}{ORDERS_FILE}": orders_text(past.plan.orders)}
    return {PAST_FILE: _past_text(past), **tables, **orders}


def _summary(folder: Path) -> dict[str, Any]:
    """The folder's `summary.json`. A plan can be judged without one, so a damaged one counts as none."""
    try:
        summary = json.loads(read_text(folder / "summary.json"))
    except (ValueError, RecursionError):
        return {}
    return summary if isinstance(summary, dict) else {}


def unlisted_plan_files(folder: Path) -> list[str] | None:
    """The files of a plan folder that has no manifest, by its summary; None if the folder is no plan."""
    summary = _summary(folder)
    is_plan = {"format", "feasible"} <= summary.keys() and find_sheet(folder, "timetable")
    if not is_plan or find_sheet(folder, "stations"):
        return None
    listed = summary.get("files")
    names = map(str, listed) if isinstance(listed, list) else (f"{name}.csv" for name in columns.PLAN)
    # With no digests, only its date can show that a file was edited: the summary was written last.
    latest = (folder / "summary.json").stat().st_mtime + COPY_SECONDS
    files = [name for name in ("summary.json", *names) if name != REPORT and is_plain_file(folder, name)]
    has_report = is_plain_file(folder, REPORT) and is_page((folder / REPORT).read_bytes())
    return [name for name in files if (folder / name).stat().st_mtime <= latest] + [REPORT] * has_report


PLAN_FOLDER = Layout("a plan", "summary.json", unlisted_plan_files)


def refuse_plan_folder(folder: Path, inputs: Iterable[Path] = ()) -> None:
    """Raise InputError unless a plan may be written to `folder`: new, empty, or a plan and no input."""
    if folder.resolve() in set(inputs):
        raise InputError(f"{folder}: is an input; write the plan to another folder")
    refuse_folder(folder, PLAN_FOLDER)
    refuse_folder(folder, PLAN_FOLDER, [f"{name}.csv" for name in columns.PLAN])


def write_plan(
    plan: Plan,
    folder: Path,
    summary: Mapping[str, Any],
    extras: Mapping[str, Output | str] | None = None,
    inputs: Iterable[Path] = (),
) -> None:
    """Write a plan with its summary, and `extras` by file name, whole or not at all.

    An older plan in the folder is replaced. Files that a user keeps beside it stay.
    """
    refuse_plan_folder(folder, inputs)
    files = {f"{name}.csv": table for name, table in plan_tables(plan).items()} | dict(extras or {})
    text = json.dumps({**summary, "files": sorted(files)}, indent=1, ensure_ascii=False)
    with writing(folder, PLAN_FOLDER) as draft:
        for name, content in (files | {"summary.json": text + "\n"}).items():
            if isinstance(content, str):
                (draft / name).write_text(content, encoding="utf-8")
            else:
                content.write(draft / name)


class _LoanKeys(Keys):
    time: Time
    station: str
    composition: str
    count: Annotated[int, Field(ge=1, le=10_000)]


class _FailedKeys(Keys):
    train: str
    start: Time
    call: Annotated[int, Field(ge=0)]
    in_section: bool
    composition: str


class _KnownKeys(Keys):
    """What a replan must know of a plan, beside its tables."""

    firm_until: Time | None = None
    failed: tuple[_FailedKeys, ...] = ()

    def into(self, plan: Plan) -> Plan:
        failed = tuple(FailedAt(**dict(one)) for one in self.failed)
        return replace(plan, firm_until=self.firm_until or math.inf, failed=failed)


def known_keys(plan: Plan) -> dict[str, Any]:
    """Until when a plan's orders are firm, and its failed trains: keys of `summary.json` and `past.toml`."""
    firm = {"firm_until": format_time(plan.firm_until)} if plan.firm_until < math.inf else {}
    failed = [one._asdict() | {"start": format_time(one.start)} for one in plan.failed]
    return firm | ({"failed": failed} if failed else {})


class _PastKeys(_KnownKeys):
    first_now: Time
    now: Time
    last_number: Annotated[int, Field(ge=0)] = 0
    borrowed: tuple[_LoanKeys, ...] = ()

    @model_validator(mode="after")
    def _in_order_of_time(self) -> Self:
        if self.now < self.first_now:
            raise ValueError("now is before first_now")
        if not all(self.first_now <= loan.time < self.now for loan in self.borrowed):
            raise ValueError("each time of borrowed must be from first_now on, and before now")
        return self


def _read_past(path: Path, earlier: Plan) -> Past:
    keys = parse_keys(_PastKeys, read_toml(path), str(path))
    loans = tuple(Loan(k.time, Stock(k.station, k.composition, k.count)) for k in keys.borrowed)
    return Past(keys.into(earlier), keys.first_now, keys.now, loans, keys.last_number)


def _past_text(past: Past) -> str:
    """The content of `past.toml`."""
    keys: dict[str, Any] = {
        "first_now": format_time(past.first_now),
        "now": format_time(past.now),
        "last_number": past.last_number,
        "borrowed": [
            {"time": format_time(time), "station": station, "composition": composition, "count": number}
            for time, (station, composition, number) in past.loans
        ],
    }
    return format_toml(keys | known_keys(past.plan))


def _with_orders(plan: Plan, path: Path) -> Plan:
    """A folder that has no such file leaves a replan to work the orders out from the tables."""
    if not path.exists():
        return plan
    try:
        return replace(plan, orders=TypeAdapter(tuple[Order, ...]).validate_json(read_text(path)))
    except ValidationError:
        raise InputError(f"{path}: is damaged; move it away to have the orders worked out again") from None


def orders_text(orders: Iterable[Order]) -> str:
    """The content of ORDERS_FILE, with an order a line."""
    return "[\n" + ",\n".join(json.dumps(order._asdict(), ensure_ascii=False) for order in orders) + "\n]\n"
