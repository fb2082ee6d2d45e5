"""What changes the ledger: to issue a plan, close its incident, take a version back, or begin a new day."""

from collections import Counter
from contextlib import suppress
from pathlib import Path

import heur
from heur.desk.limits import Refusal
from heur.desk.plans import Plans
from heur.desk.served_feed import stored_feed
from heur.desk.versions import ANSWER, FEED, PLAN, Version
from heur.feeds.exporting.exporter import TRIP_UPDATES, realtime_files
from heur.kinds import Order
from heur.updates.orders import CONFIRM, differences
from instances.clock import format_time, parse_time
from instances.errors import InputError
from instances.plan import Plan, planned_day
from instances.scenario import Scenario

GRACE = 2  # minutes by which an order may be overdue when it is issued


def issue(plans: Plans, name: str, feed_time: float | None) -> Version:
    """Put a plan in force, if it follows from the one that is. To do so twice is harmless."""
    versions, answer = plans.versions, plans.told(name)
    versions.catch_up()
    if name == versions.in_force and (version := versions.of(name)):
        return version
    versions.refuse_damaged()
    if versions.of(name):
        raise Refusal(409, "this plan has been issued before; plan again")
    is_next, result = versions.in_force is None and versions.carried_out is not None, plans.result(name)
    if is_next and answer.after is None:
        _refuse_other_kind(plans, result.scenario)
    elif answer.after != versions.carried_out or (is_next and answer.closed != plans.origin({}, None).closed):
        raise versions.conflict()
    if not result.feasible:
        raise Refusal(422, "a plan that breaks a rule cannot be issued", *answer.broken_rules)
    time = max(
        versions.clock.since(result.scenario.latest_now, answer.made or versions.clock.stamp()),
        feed_time or 0,
    )
    if overdue := [one for one in result.orders if one.time < time - GRACE and one.action != CONFIRM]:
        cause = (
            f"it is {format_time(time)} by now, and its first order was for {format_time(overdue[0].time)}"
        )
        raise Refusal(409, f"{cause}; plan again")

    def fill(folder: Path, version: Version) -> None:
        result.write(folder / PLAN, report=False)
        (folder / ANSWER).write_text(answer.model_dump_json(), encoding="utf-8")
        _write_feed(plans, result.scenario, result.plan, folder, version)

    told = {"now": answer.summary["now"], "happened": answer.happened, "orders": len(answer.orders)}
    return versions.add("issue", name, fill, made=answer.made, **told)


def _refuse_other_kind(plans: Plans, scenario: Scenario) -> None:
    """A shortage and a breakdown are planned from the timetable, so the day must be back on that."""
    earlier = plans.result(plans.versions.carried_out or "")
    if scenario.kind == earlier.scenario.kind == "blockage":
        raise plans.versions.conflict()
    if left := [order for order in earlier.all_orders if order.time >= scenario.now]:
        cause = f"orders of the closed incident stand until {format_time(left[-1].time)}"
        raise Refusal(
            409, f"{cause}, and this plan does not know of them; take that back, or begin a new day"
        )


def close(plans: Plans, name: str) -> Version:
    """End the incident. Its orders stand, and the next one's plan takes over from them."""
    plans.versions.catch_up()
    if name != plans.versions.in_force:
        raise plans.versions.conflict()
    return plans.versions.add("close", None)


def take_back(plans: Plans, number: int) -> Version:
    """Undo the version that stands, with the orders that this takes."""
    versions = plans.versions
    versions.catch_up()
    if (last := versions.standing) is None or last.number != number:
        raise versions.conflict()
    before = versions.before(last)
    restored = versions.issue_of(before)
    result = plans.result(restored.plan) if restored and restored.plan else None
    scenario = result.scenario if result else heur.make_scenario(plans.railway)
    given, again, happened = Counter[Order](), Counter(result.all_orders if result else ()), []
    try:
        given = Counter(plans.plan(name).orders or ()) if (name := versions.carried_out) else given
    except InputError as error:
        happened = [f"{error.faults[0]}. Its orders are not known; withdraw them by hand."]
    withdrawn = (one for one in (given - again).elements() if one.action != CONFIRM)
    now = parse_time(restored.now) if restored and restored.now else 0
    news = (
        [] if happened or last.kind == "damaged" else differences(withdrawn, (again - given).elements(), now)
    )
    return versions.add(
        "take back",
        before.plan if before else None,
        lambda *where: _write_feed(
            plans, scenario, result.plan if result else planned_day(plans.railway), *where
        ),
        follows=before and before.number,
        happened=[f"Version {number} is taken back.", *happened],
        orders=len(news),
        news=[(format_time(order.time), order.text) for order in sorted(news, key=lambda order: order.time)],
    )


def new_day(plans: Plans, latest: int) -> Version:
    """Start from the timetable again. `latest` is the last version that the controller has seen."""
    plans.versions.catch_up()
    if latest != plans.versions.latest:
        raise plans.versions.conflict()
    return plans.versions.add("new day", None)


def _write_feed(plans: Plans, scenario: Scenario, plan: Plan, folder: Path, version: Version) -> None:
    """Orders matter more than the feed, so a fault in it is only noted."""
    told = []
    with suppress(Refusal, InputError):
        told = [stored_feed(plans.versions, TRIP_UPDATES).SerializeToString()]
    try:
        files = realtime_files(scenario, plan, plans.versions.clock.day, told)
    except InputError as error:
        version.no_feed = str(error)
        return
    (folder / FEED).mkdir()
    for name, content in files.items():
        (folder / FEED / name).write_bytes(content)
