"""A run's holds as waits: successive holds that have one cause, and are ordered at once."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from evaluators.blockage.checker.day import Hold, Run
from heur.blockage.orders.reasons import Reason, Reasons
from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time
from instances.railway import Railway

NO_REASON, TIME_IN_HAND = Reason(0, False, 0, ""), Reason(0, False, 0, "as it has time in hand")
# What `sentence` says after a wait's last time, up to the next wait of the same order.
EXPLANATION = re.compile(
    r"(?:(?<=\d\d:\d\d)|(?<=\d\d:\d\d\)))"
    r"(, (for|to follow|as) |; on the way).*?(?=\. (Hold it|It follows) |\.$)"
)
EXPECTED = re.compile(r" \(expected [\d:]+\)")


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
    """Of planned trains and added runs alike. Holds that are over, firm, or in the outlook are kept apart."""
    by_run: dict[tuple[str, int], list[Hold]] = defaultdict(list)
    for hold in (*reasons.day.holds, *_halts(reasons)):
        by_run[hold.run.train, hold.run.first].append(hold)
    now = reasons.scenario.latest_now
    for holds in by_run.values():
        wait: list[Explained] = []
        for one in _explained(reasons, sorted(holds, key=lambda hold: (hold.at, not hold.in_section))):
            is_outlook = bool(wait) and wait[-1].hold.start < reasons.firm_until <= one.hold.start
            if wait and (wait[-1].hold.end < now <= one.hold.end or is_outlook or not _goes_on(wait, one)):
                yield wait
                wait = []
            wait.append(one)
        yield wait


def _halts(reasons: Reasons) -> Iterator[Hold]:
    """A halt of no time where a train was to pass is no hold, but it has to be ordered."""
    for run, sections in reasons.day.running:
        for at, call in enumerate(run.calls[1:-1], start=1):
            is_halt = sections[at - 1].halts and run.first + at not in run.changed_stops
            if is_halt and call.arrival == call.departure >= reasons.scenario.now:
                yield Hold(run, at, call.arrival, call.departure)


def _goes_on(wait: Wait, one: Explained) -> bool:
    """The next hold has the same cause; or it lies at the head of the queue in which the train has stood."""
    leader, last = wait[0].reason.leader, wait[-1].reason
    if not leader:
        return one.reason == last
    is_at_head = one.hold.at <= last.at + (not last.arriving)
    return last.leader == leader and (one.reason.leader == leader or (is_at_head and not one.reason.leader))


def _explained(reasons: Reasons, holds: Sequence[Hold]) -> list[Explained]:
    """The reason is what the train misses most narrowly; of two such, the nearer.

    A hold that avoids nothing before the next one is only an early part of that.
    """
    run = holds[0].run
    candidates = sorted(reasons.of(run), key=lambda one: _event(one.at, one.arriving))
    found = list[Explained]()
    for hold in reversed(holds):
        periods = dict(_lost(reasons.scenario, hold, found[-1].hold if found else None))
        missed = {}
        for one in candidates:
            sooner, time = periods.get(_event(one.at, one.arriving), (0, 0))
            if sooner < one.until <= time:
                missed[one] = time - one.until
        is_free = not any(call.stop and _event(at, True) in periods for at, call in enumerate(run.calls))
        otherwise = found[-1].reason if found else TIME_IN_HAND if is_free else NO_REASON
        reason = reasons.at_hold(min(missed, key=missed.__getitem__, default=otherwise), hold)
        found.append(Explained(hold, reason, next((one.text for one in missed if one.is_closure), "")))
    return found[::-1]


def _event(at: int, arriving: bool) -> int:
    """The place of an arrival or a departure among those of its run."""
    return 2 * at - arriving


def _lost(
    scenario: BlockageScenario, hold: Hold, later: Hold | None
) -> Iterator[tuple[int, tuple[float, float]]]:
    """Each event that a hold puts off, with its time without the hold and with it.

    That lasts until the train has made up the time, or must wait anyway.
    """
    run, settings, late = hold.run, scenario.railway.settings, scenario.late_minutes.get(hold.run.train, {})
    minutes, is_halt = hold.end - hold.start, _was_to_pass(hold)
    if is_halt:
        arrival = run.calls[hold.at].arrival
        yield _event(hold.at, True), (arrival - settings.brake, arrival)
        minutes += settings.brake
    last = _event(later.at, later.in_section) if later else _event(len(run.calls) - 1, False)
    for event in range(_event(hold.at, hold.in_section), last):
        at, arriving = (event + 1) // 2, event % 2
        minutes += settings.accelerate * (is_halt and at == hold.at + 1 and arriving)
        time = run.calls[at].arrival if arriving else run.calls[at].departure
        if run.planned:
            due = (
                run.planned[at].arrival
                if arriving
                else run.planned[at].departure + late.get(run.first + at, 0)
            )
            minutes = min(minutes, time - due)
        if minutes <= 0:
            return
        yield event, (time - minutes, time)


def _was_to_pass(hold: Hold) -> bool:
    call = hold.run.planned[hold.at] if hold.run.planned else None
    is_at_station = hold.at and not hold.in_section and hold.run.first + hold.at not in hold.run.changed_stops
    return bool(call and is_at_station and not call.stop and call.arrival == call.departure)


def title(railway: Railway, run: Run) -> str:
    what = "empty run" if run.empty else "train" if run.planned else "emergency service"
    return f"{what} {railway.label(run.train)}"


def capital(text: str) -> str:
    return text[0].upper() + text[1:]


def end_of(hold: Hold, firm_until: float) -> str:
    """A firm hold that is to end in the outlook is open: its train goes on only when it is told to."""
    time = format_time(hold.end)
    return f"further order (expected {time})" if hold.start < firm_until <= hold.end else time


def sentence(railway: Railway, wait: Wait, who: str, firm_until: float) -> str:
    """The order for a wait of the train called `who`."""
    leader, first, last = wait[0].reason.leader, wait[0].hold, wait[-1]
    if not (leader and wait[1:]):
        reason = last.text and f", {last.text}"
        return f"Hold {who} {', then '.join(_place(railway, one.hold, firm_until) for one in wait)}{reason}."
    start, end = (railway.name(hold.station) for hold in (first, last.hold))
    way = (
        f"into {end}" if first.at == last.hold.at else f"from {'outside ' * first.in_section}{start} to {end}"
    )
    why = f", {own}" if (own := last.closure if last.reason.leader == leader else last.text) else ""
    why += next((f"; on the way it waits {one.closure}" for one in wait if one.closure not in own), "")
    until = end_of(last.hold, firm_until)
    return f"{capital(who)} follows {railway.label(leader)} {way}, and waits there until {until}{why}."


def _place(railway: Railway, hold: Hold, firm_until: float) -> str:
    station, time = railway.name(hold.station), end_of(hold, firm_until)
    if hold.in_section:
        return (
            f"outside {station}{' until' if hold.start < firm_until <= hold.end else ', to arrive at'} {time}"
        )
    passing = ", where it was to pass," * _was_to_pass(hold)
    return f"at {station}{passing} {'until' if hold.start < hold.end else 'for a moment at'} {time}"
