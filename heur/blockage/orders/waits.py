"""A run's holds as waits: successive holds that have one cause, and are ordered at once."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from evaluators.blockage.checker.day import Hold, Run
from heur.blockage.orders.reasons import Reason, Reasons
from instances.clock import format_time
from instances.railway import Railway

NO_REASON = Reason(0, False, 0, "")
# What `sentence` says after a wait's last time, up to the next wait of the same order.
EXPLANATION = re.compile(
    r"(?<=\d\d:\d\d)(, (for|to follow|as) |; on the way).*?(?=\. (Hold it|It follows) |\.$)"
)


class Explained(NamedTuple):
    """A hold, with what the train only just avoids by it, and any closure that it would have run into."""

    hold: Hold
    reason: Reason
    closure: str

    @property
    def text(self) -> str:
        return ", and ".join(dict.fromkeys(filter(None, (self.closure, self.reason.text))))


Wait = Sequence[Explained]


def waits_of(reasons: Reasons) -> Iterator[Wait]:
    """Of planned trains and added runs alike. A replan joins no hold that is over with one that is not."""
    by_run: dict[tuple[str, int], list[Hold]] = defaultdict(list)
    for hold in reasons.day.holds:
        by_run[hold.run.train, hold.run.first].append(hold)
    now = reasons.scenario.latest_now
    for holds in by_run.values():
        wait: list[Explained] = []
        for one in _explained(reasons, sorted(holds, key=lambda hold: (hold.at, not hold.in_section))):
            if wait and (wait[-1].hold.end < now <= one.hold.end or not _goes_on(wait, one)):
                yield wait
                wait = []
            wait.append(one)
        yield wait


def _goes_on(wait: Wait, one: Explained) -> bool:
    """The next hold has the same cause; or it lies at the head of the queue in which the train has stood."""
    leader, last = wait[0].reason.leader, wait[-1].reason
    if not leader:
        return one.reason == last
    is_at_head = one.hold.at <= last.at + (not last.arriving)
    return last.leader == leader and (one.reason.leader == leader or (is_at_head and not one.reason.leader))


def _explained(reasons: Reasons, holds: Sequence[Hold]) -> list[Explained]:
    """A hold that avoids nothing before the next one is only an early part of that."""
    run = holds[0].run
    candidates, found = list(reasons.of(run)), list[Explained]()
    late = [at - run.first for at in reasons.scenario.late_minutes.get(run.train, ())]
    for hold in reversed(holds):
        # To have gone sooner changes nothing beyond the next place where the train must wait anyway.
        limits = [_event(one.hold.at, one.hold.in_section) for one in found[-1:]]
        limits += [_event(at, False) for at in late if at >= hold.at + (not hold.in_section)]
        last = min(limits, default=2 * len(run.calls))
        near = sorted(_avoided(reasons, hold, candidates, last), key=lambda one: one[:2])
        closure = next((one.text for *_, one in near if one.is_closure), "")
        reason = near[0][2] if near else found[-1].reason if found else NO_REASON
        # A train that joins the line further on is none that this one could be said to follow from here.
        ahead = (other.train for *_, other in reasons.ahead(run, hold.at - hold.in_section))
        if reason.leader and reason.leader not in ahead:
            reason = reason._replace(leader="")
        found.append(Explained(hold, reason, closure))
    return found[::-1]


def _event(at: int, arriving: bool) -> int:
    """The place of an arrival or a departure among those of its run."""
    return 2 * at - arriving


def _avoided(
    reasons: Reasons, hold: Hold, candidates: Sequence[Reason], last: int
) -> Iterator[tuple[float, int, Reason]]:
    """What the train would have met before the event `last` but for the hold: by how much it misses each."""
    run, settings = hold.run, reasons.settings
    braking = (settings.brake + settings.accelerate) * _was_to_pass(hold)
    first = _event(hold.at, hold.in_section or braking > 0)
    for reason in candidates:
        if first <= (event := _event(reason.at, reason.arriving)) < last:
            which = 1 if reason.arriving else 2
            time: float = run.calls[reason.at][which]
            sooner = time - (
                hold.end - hold.start + braking if event > first or not braking else settings.brake
            )
            due = run.planned[reason.at][which] if run.planned else sooner
            if max(sooner, due) < reason.until <= time:
                yield time - reason.until, event, reason


def _was_to_pass(hold: Hold) -> bool:
    call = hold.run.planned[hold.at] if hold.run.planned else None
    return bool(call and hold.at and not hold.in_section and not call.stop and call.arrival == call.departure)


def title(railway: Railway, run: Run) -> str:
    what = "empty run" if run.empty else "train" if run.planned else "emergency service"
    return f"{what} {railway.label(run.train)}"


def capital(text: str) -> str:
    return text[0].upper() + text[1:]


def sentence(railway: Railway, wait: Wait, who: str) -> str:
    """The order for a wait of the train called `who`."""
    leader, first, last = wait[0].reason.leader, wait[0].hold, wait[-1]
    if not (leader and wait[1:]):
        reason = last.text and f", {last.text}"
        return f"Hold {who} {', then '.join(_place(railway, one.hold) for one in wait)}{reason}."
    start, end = (railway.name(hold.station) for hold in (first, last.hold))
    way = (
        f"into {end}" if first.at == last.hold.at else f"from {'outside ' * first.in_section}{start} to {end}"
    )
    why = f", {own}" if (own := last.closure if last.reason.leader == leader else last.text) else ""
    why += next((f"; on the way it waits {one.closure}" for one in wait if one.closure not in own), "")
    until = format_time(last.hold.end)
    return f"{capital(who)} follows {railway.label(leader)} {way}, and waits there until {until}{why}."


def _place(railway: Railway, hold: Hold) -> str:
    station, time = railway.name(hold.station), format_time(hold.end)
    if hold.in_section:
        return f"outside {station}, to arrive at {time}"
    passing = ", where it was to pass," * _was_to_pass(hold)
    return f"at {station}{passing} {'until' if hold.start < hold.end else 'for a moment at'} {time}"
