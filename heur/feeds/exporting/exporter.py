"""`export`: a checked plan, written as GTFS-Realtime and as a static feed."""

import datetime
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise
from pathlib import Path

from heur.feeds.exporting.buses import bus_trips, with_bus_route
from heur.feeds.exporting.changes import Change, Fate, changes_of, tally
from heur.feeds.exporting.notices import notices_of
from heur.feeds.exporting.realtime import Realtime
from heur.judging import check
from heur.updates.situation import situation_of
from instances.clock import format_time
from instances.errors import InputError
from instances.files.folders import Layout, refuse_folder, writing
from instances.gtfs.model import ServiceDay
from instances.gtfs.published import published_day
from instances.gtfs.writing import write_feed
from instances.plan import Plan, planned_day
from instances.railway import Railway, Train
from instances.scenario import Scenario

TRIP_UPDATES, ALERTS, STATIC = "trip-updates.pb", "alerts.pb", "gtfs.zip"
RECORD = "export.txt"


def _first_release(folder: Path) -> list[str] | None:
    """A user's own feed may be called gtfs.zip too, so an export with no manifest is known by RECORD."""
    names = [name for name in (RECORD, TRIP_UPDATES, ALERTS, STATIC) if (folder / name).is_file()]
    is_export = RECORD in names and re.match(rb"\d{4}-\d\d-\d\d: .*trip", (folder / RECORD).read_bytes())
    return names if is_export else None


LAYOUT = Layout("an export", RECORD, _first_release)


def export(
    scenario: Scenario,
    plan: Plan | None,
    folder: str | Path,
    *,
    only: str | None = None,
    date: str | datetime.date | None = None,
    timezone: str | None = None,
    force: bool = False,
) -> str:
    """Write a plan for passenger information, whole or not at all, and return a summary of it.

    Parameters
    ----------
    plan
        None exports the planned day.
    folder
        New, empty, or an earlier export, which is replaced. Your own files in it stay.
    only
        `"realtime"` or `"static"`. Realtime needs the extra `realtime`.
    date, timezone
        By default, those of the feed that the railway was imported from.
    force
        Export the plan even if it breaks a rule.
    """
    if only not in (None, "realtime", "static"):
        raise InputError(f"only: give realtime or static, not {only!r}")
    folder, railway = Path(folder), scenario.railway
    refuse_folder(folder, LAYOUT)
    plan = planned_day(railway) if plan is None else plan
    scenario = situation_of(scenario, plan)
    verdict = check(scenario, plan)
    # A plan with no figures is not even a timetable of this railway.
    if not verdict.feasible and not (force and verdict.figures):
        advice = "; export it all the same with --force" if verdict.figures else ""
        raise InputError(f"the plan breaks these rules{advice}", *map(str, verdict.violations))
    remarks = (
        [f"Only what is firm is published: what differs before {format_time(plan.firm_until)}."]
        if plan.firm_until < math.inf
        else []
    )
    day = published_day(railway, date, timezone, remarks)
    changes, buses = _published(railway, day, plan)
    # A replan knows only the plan before it. The last export knows what still earlier ones added.
    told = (
        [(folder / TRIP_UPDATES).read_bytes()] if scenario.past and (folder / TRIP_UPDATES).is_file() else []
    )
    files = {} if only == "static" else realtime_files(scenario, plan, day, told)
    names = [*files, *[STATIC] * (only != "realtime")]
    summary = "\n".join([f"{day.date}: {tally(changes + buses)}.", *remarks])
    with writing(folder, LAYOUT) as draft:
        for name, content in files.items():
            (draft / name).write_bytes(content)
        if STATIC in names:
            running = {change.key: change.trip for change in changes if change.fate != Fate.CANCELLED}
            write_feed(with_bus_route(replace(day, trips=running), buses), draft / STATIC)
        (draft / RECORD).write_text(f"{summary}\n", encoding="utf-8")
    return f"{summary}\nWritten to {folder}: {', '.join(names)}."


def realtime_files(
    scenario: Scenario, plan: Plan, day: ServiceDay, told: Sequence[bytes]
) -> dict[str, bytes]:
    """The two messages, by file name. What the trip updates `told` before in vain is withdrawn."""
    realtime, railway = Realtime(day, scenario.latest_now), scenario.railway
    changes, buses = _published(railway, day, plan)
    if scenario.past is not None:
        told = [*told, realtime.trip_updates(list(chain(*_published(railway, day, scenario.past.plan))))]
    return {
        TRIP_UPDATES: realtime.trip_updates(changes + buses, told),
        ALERTS: realtime.alerts(notices_of(scenario, _firm_part(railway, plan), day, changes)),
    }


def _published(railway: Railway, day: ServiceDay, plan: Plan) -> tuple[list[Change], list[Change]]:
    """The trains' trips, and the buses'."""
    plan = _firm_part(railway, plan)
    changes = changes_of(railway, day, plan)
    return changes, bus_trips(railway, day, plan, changes)


def _firm_part(railway: Railway, plan: Plan) -> Plan:
    """A plan without its outlook. A train that is off its timetable by then is left whole, as a forecast."""
    if (until := plan.firm_until) == math.inf:
        return plan

    def firm(rows: Iterable[Train]) -> list[tuple[float, float, bool]]:
        ways = (calls for row in rows for calls in pairwise(row.calls))
        return sorted(
            (here.departure, there.arrival, there.stop) for here, there in ways if here.departure < until
        )

    rows: dict[str, list[Train]] = {name: [] for name in ("", *railway.trains)}
    for row in plan.trains:
        rows[row.planned].append(row)
    trains, failed = [row for row in rows[""] if firm([row])], {one.train for one in plan.failed}
    for train in railway.trains.values():
        is_changed = train.id in failed or firm(rows[train.id]) != firm([train])
        trains += rows[train.id] if is_changed else [train]
    return replace(
        plan, trains=tuple(trains), buses=tuple(b for b in plan.buses if b.calls[0].departure < until)
    )
