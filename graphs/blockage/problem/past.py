"""What is given before any decision: where the trains are, which are late, and a replan's past."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from graphs.arrays import Flags, Longs, Records, Shorts, spans
from graphs.blockage.passages import NEVER, TURN_BACK, new_passages, new_times
from graphs.blockage.problem.day import (
    Day,
    Legs,
    call_number,
    duration,
    legs_within,
    names_of,
    planned_day,
    steps,
)
from graphs.blockage.problem.failures import open_bypasses, state_failures
from graphs.blockage.problem.hops import added_passages, to_crossover
from graphs.blockage.problem.stops import settle_stops
from graphs.blockage.timing import could_leave, set_times
from graphs.blockage.track import ARRIVALS, END, START, TRAINS, Track
from graphs.jit import inline, lean
from instances.blockage.scenario import BlockageScenario
from instances.recovery import AddedRun, Recovery, Timing
from instances.recovery import calls_of as added_calls


def given_day(
    scenario: BlockageScenario, track: Track, carried_out: Recovery | None = None, has_tows: bool = True
) -> Day:
    """The day as it would go on with no further order. In a replan, `carried_out` is the earlier plan.

    Unless it `has_tows`, a failed train's leg stays whole, and taking it away is left to the caller.
    """
    planned, earlier = planned_day(scenario), carried_out or Recovery()
    day = _with_runs_that_left(scenario, planned, earlier)
    passages, legs = day.passages, day.legs
    # When each passage was entered and left. NEVER is for what has not happened, or has yet to be worked out.
    facts = np.stack([day.times.enters, day.times.leaves], axis=1).astype(np.int64)
    off_time = _take_over(scenario, day, earlier, facts)
    facts[facts >= 0] = NEVER
    off_time |= _state_late_trains(scenario, day, facts)
    state_failures(scenario, day, has_tows)
    off_time |= settle_stops(scenario, day, earlier, facts)
    is_slow = np.append((track.zones[..., START] < track.zones[..., END]).any(axis=1), False)
    is_tight = (passages.run > passages.due_out - passages.due_in) & (passages.due_out >= 0)
    may_lose = (is_slow[passages.section] | is_tight) & (passages.section >= 0)
    slowed = legs.train[np.logical_or.reduceat(may_lose, legs.first)]
    if scenario.past is None:
        facts[_passages_of(legs, np.isin(legs.train, np.setdiff1d(slowed, list(off_time))))] = NEVER
    else:
        passages.earliest = passages.earliest.clip(0)
        passages.ready = np.maximum(passages.ready, steps(scenario, scenario.now))
    passages.has_left, passages.is_over = (facts < NEVER).T
    under_way = legs.train[passages.has_left[legs.first] & ~passages.is_over[legs.last - 1]]
    chosen = np.flatnonzero(np.isin(legs.train, np.concatenate([list(off_time), slowed, under_way])))
    passages.earliest[passages.has_left] = facts[passages.has_left, 0]
    _run_on(track, legs, passages, day.times, facts, chosen, new_times(1), scenario.past is not None)
    passages.soonest[passages.is_over] = day.times.leaves[passages.is_over]
    passages.brake[passages.is_over] = passages.saves_in[passages.is_over] = 0
    day.times.halts[passages.is_over] = True
    _free_caught_trains(scenario, day)
    open_bypasses(scenario, day)
    return day


def _passages_of(legs: Legs, chosen: Flags) -> Longs:
    return spans(legs.first[chosen], (legs.last - legs.first)[chosen])


def _with_runs_that_left(scenario: BlockageScenario, planned: Day, earlier: Recovery) -> Day:
    """A copy of the planned day, with each added run that has left as one more leg."""
    runs = tuple(run for run in earlier.added_runs if run.departure < scenario.latest_now)
    taken_away = set_backs_of_runs(scenario, earlier)
    set_backs = [*(run for _, run in endings_of(scenario, earlier)), *taken_away.values()]
    set_backs = [run for run in set_backs if not any(one.is_tow(run) for one in scenario.failures)]
    passages, times, legs = [planned.passages], [planned.times], []
    for number, run in enumerate(runs, len(scenario.railway.trains)):
        first, own = sum(map(len, passages)), _as_ordered(scenario, run, run in set_backs)
        # One that has been ended must still set back, so the two are one leg.
        if (back := taken_away.get(run)) is not None and back.departure >= scenario.latest_now:
            count, own = len(own), joined_records([own, _as_ordered(scenario, back, True)])
            own.sets_back[count], own.is_first[count], own.earliest[count] = True, False, own.due_in[count]
            own.dwell[count] = duration(scenario, scenario.railway.settings.turn)
        passages += [own, new_passages(1, section=-1)]
        times += [
            new_times(len(own), section=own.section, enters=own.due_in, leaves=own.due_out),
            new_times(1),
        ]
        value = names_of(scenario.railway).compositions[run.composition]
        legs.append((number, first, first + len(own), value, 0, -1, run.empty, False))
    columns = np.array(legs, np.int64).reshape(-1, len(Legs._fields)).T
    joined = Legs._make(np.append(old, new.astype(old.dtype)) for old, new in zip(planned.legs, columns))
    return Day(joined_records(passages), joined_records(times), joined, runs)


def _as_ordered(scenario: BlockageScenario, run: AddedRun, sets_back: bool) -> Records:
    own = added_passages(scenario, run.stations, run.empty, to_crossover(scenario, run.stations) * sets_back)
    own.due_in, own.due_out = steps(
        scenario, [(a.departure, b.arrival) for a, b in pairwise(added_calls(scenario, run))]
    ).T
    return own


def set_backs_of_runs(scenario: BlockageScenario, recovery: Recovery) -> dict[AddedRun, AddedRun]:
    """For each added run that ends short of a turn-back station, the first that can take its units away."""
    runs, found = sorted(recovery.added_runs, key=lambda run: run.departure), dict[AddedRun, AddedRun]()
    for run in (run for run in runs if run.stations[-1] not in scenario.depots):
        ready = added_calls(scenario, run)[-1].arrival + scenario.railway.settings.turn
        alike = (
            one for one in runs if (one.stations[0], one.composition) == (run.stations[-1], run.composition)
        )
        if back := next((one for one in alike if one.departure >= ready and one not in found.values()), None):
            found[run] = back
    return found


def joined_records(tables: list[Records]) -> Records:
    # As bytes, since numpy would join records field by field.
    return np.concatenate([one.view(np.uint8, np.ndarray) for one in tables]).view(
        tables[0].dtype, np.recarray
    )


def endings_of(scenario: BlockageScenario, recovery: Recovery) -> Iterator[tuple[int, AddedRun]]:
    """Each leg that ends early, by number, with the first added run that can take its units away.

    Where it cannot change track, a run that goes back the way it came is taken before any other.
    """
    runs, railway = sorted(recovery.added_runs, key=lambda run: run.departure), scenario.railway
    for leg, timing in sorted(recovery.retimed.items(), key=lambda item: item[1][-1][1]):
        train, ready = railway.trains[leg.train], timing[-1][1] + railway.settings.turn
        came, end = (call.station for call in train.calls[leg.first + len(timing) - 1 :][:2])
        units = end, recovery.legs.get(leg, train.composition)
        away = [run for run in runs if (run.stations[0], run.composition) == units and run.departure >= ready]
        has_failed = (leg.train, leg.first + len(timing)) in scenario.restrictions.ended
        away = [
            run for run in away if any(one.is_tow(run) for one in scenario.failures) == has_failed
        ] or away
        if len(timing) < leg.last - leg.first and units[1] and away:
            runs.remove(
                run := min(away, key=lambda run: end not in scenario.crossovers and run.stations[1] != came)
            )
            yield legs_within(scenario, *leg).start, run


def _take_over(scenario: BlockageScenario, day: Day, earlier: Recovery, facts: Longs) -> set[int]:
    """Note how the plan carried out has run. Returns the trains that it has changed."""
    railway, legs = scenario.railway, day.legs
    for leg, timing in earlier.retimed.items():
        first = call_number(railway, leg.train, leg.first)
        facts[first : first + leg.last - leg.first] = NEVER
        facts[first : first + len(timing)] = steps(scenario, timing)
    for leg, name in earlier.legs.items():
        for number in (n for n in legs_within(scenario, *leg) if facts[legs.first[n], 0] < 0):
            legs.composition[number] = names_of(railway).compositions[name]
    facts[_passages_of(legs, legs.composition == 0)] = NEVER
    for number, run in endings_of(scenario, earlier):
        if run.departure < scenario.latest_now:
            legs.last[number] = legs.first[number] + np.sum(
                facts[legs.first[number] : legs.last[number], 1] < 0
            )
    changed = {names_of(railway).trains[leg.train] for leg in (*earlier.legs, *earlier.retimed)}
    return changed | set(legs.train[legs.line < 0].tolist())


def _state_late_trains(scenario: BlockageScenario, day: Day, facts: Longs) -> set[int]:
    """Note what `[[late]]` and `[[position]]` say. Returns their trains."""
    railway, passages, is_new = scenario.railway, day.passages, scenario.past is None
    most = duration(scenario, scenario.max_delay)
    for train, late in scenario.late_minutes.items():
        first, end = (call_number(railway, train, call) for call in (0, len(railway.trains[train].calls)))
        for at, lateness in ((first + call, duration(scenario, minutes)) for call, minutes in late.items()):
            passages.ready[at] += lateness
            later = np.minimum(passages.due_in[at:end].astype(np.int64) + most + lateness, NEVER)
            passages.latest[at:end] = np.maximum(passages.latest[at:end], later)
        if is_new and all(one.train != train for one in scenario.positions):
            facts[first:end] = NEVER
    for one in scenario.positions:
        call, arrival = one.call(railway), int(steps(scenario, one.arrival))
        at, end = (
            call_number(railway, one.train, call) for call in (call, len(railway.trains[one.train].calls))
        )
        if not call:
            lateness = max(arrival - passages.ready[at], 0)
            passages.ready[at] += lateness
            passages.latest[at:end] = np.minimum(passages.latest[at:end].astype(np.int64) + lateness, NEVER)
        if is_new:
            facts[at:end], passages.ready[at:end] = NEVER, passages.ready[at:end].clip(0)
        left = int(steps(scenario, one.departure(railway)))
        if call and (is_new or left == 0):  # by its position, it may have left at this very step
            facts[at - call : at - 1] = facts[at - call : at - 1].clip(max=0)
            facts[at - 1] = left, NEVER
        if call and facts[at - 1, 0] < NEVER:
            passages.ready[at - 1], passages.soonest[at - 1], passages.run[at - 1] = (
                left,
                arrival,
                -NEVER // 2,
            )
    return {
        names_of(railway).trains[t]
        for t in (*scenario.late_minutes, *(one.train for one in scenario.positions))
    }


@inline
def _halts(passages: Records, leaves: int, facts: Longs, at: int, ends: bool) -> bool:
    """Whether a train that would pass a passage's far station at the step `leaves` halts there."""
    passage, onward = passages[at], passages[at + 1]
    if not passage.to_pass or ends or onward.sets_back:
        return True
    if facts[at, 1] < NEVER:
        braked = passage.brake > 0 and facts[at, 1] == leaves + passage.brake and onward.may_hold
        return facts[at + 1, 0] > facts[at, 1] or braked
    return max(onward.ready, onward.earliest) > leaves


@inline
def _runs_on(legs: Legs, passages: Records, facts: Longs, leg: int) -> bool:
    """Whether a leg runs through into the next. It does not if that has left too soon after it."""
    if not 0 <= leg < len(legs.first) - 1 or legs.first[leg + 1] != legs.last[leg]:
        return False
    at = legs.last[leg]
    is_in_time = facts[at, 0] == NEVER or facts[at - 1, 1] + passages[at].dwell <= facts[at, 0]
    return bool(is_in_time and not legs.retires[leg] and legs.composition[leg + 1] == legs.composition[leg])


@lean
def _run_on(
    track: Track,
    legs: Legs,
    passages: Records,
    times: Records,
    facts: Longs,
    chosen: Longs,
    nothing: Records,
    is_replan: bool,
) -> None:
    """Time some legs as they have run, and from there on with no hold. Each train's are in running order."""
    for leg in chosen:
        first, last = legs.first[leg], legs.last[leg]
        joins, ends = _runs_on(legs, passages, facts, leg - 1), not _runs_on(legs, passages, facts, leg)
        nothing[0].slowed = times[first - 1].slowed if not passages[first].is_first else 0
        for at in range(first, last):
            passage, own = passages[at], times[at]
            before = times[at - 1] if at > first or joins else nothing[0]
            step = (
                facts[at, 0] if facts[at, 0] < NEVER else max(could_leave(passage, before), passage.earliest)
            )
            passage.has_left, changes_stop, own.changes_stop = False, own.changes_stop, False
            set_times(track, passage, before, own, step, False)
            if step < 0 or facts[at, 0] < NEVER:
                passage.was_held = is_replan and own.hold < NEVER
                # What was due to be over before the first plan is not slowed after the event.
                lost = own.slowed - before.slowed + max(passage.run - passage.due_out + passage.due_in, 0)
                unslowed = max(own.leaves - lost, passage.soonest)
                own.leaves = unslowed if unslowed < 0 and not is_replan else own.leaves
                passage.soonest, passage.earliest, passage.has_left = own.leaves, step, True
                passage.is_over = facts[at, 1] < NEVER or (own.leaves < 0 and not is_replan)
                own.hold, own.leaves = NEVER, own.leaves if passage.is_over else max(own.leaves, 0)
            own.halts = _halts(passages, own.leaves, facts, at, ends and at + 1 == last)
            own.halts, own.changes_stop = not passage.stops if changes_stop else own.halts, changes_stop
            if facts[at, 1] < NEVER:
                passage.was_held |= is_replan and facts[at, 1] > own.leaves + passage.brake * own.halts
                own.leaves = facts[at, 1]
            elif (passage.has_left and not passage.is_over) or changes_stop:
                set_times(track, passage, before, own, 0 if passage.has_left else step, own.halts)
            else:
                own.leaves += passage.brake * own.halts


def _free_caught_trains(scenario: BlockageScenario, day: Day) -> None:
    """A train that has left has no limit on its delay. In the papers' reading, its leg runs on as it can."""
    legs, passages = day.legs, day.passages
    is_caught = passages.has_left[legs.first]
    if scenario.caught == "exempt":
        own = _passages_of(legs, is_caught)
        passages.is_exempt[own], passages.may_hold[own], passages.latest[own] = True, False, NEVER
        return
    passages.latest[_passages_of(legs, np.isin(legs.train, legs.train[is_caught]))] = NEVER
    passages.may_hold[passages.has_left] = True
    for one in (one for one in scenario.positions if one.arrival == scenario.latest_now):
        if (call := one.call(scenario.railway)) and passages.has_left[
            at := call_number(scenario.railway, one.train, call - 1)
        ]:
            passages.may_hold[at] = False  # it is out of the section
    # It has passed its turn-back station, so it must be able to wait at the next one that it comes to.
    passages.place[1:][passages.has_left[:-1]] = TURN_BACK


def free_of_the_past(track: Track, day: Day) -> Shorts:
    """`Track.capacity`, less the departures and arrivals that have used up a limit before now."""
    free, counts = track.capacity.copy(), track.sections.end_limit - track.sections.first_limit
    for section, limit in zip(np.repeat(np.arange(len(counts)), counts), track.limits):
        if limit.counts != TRAINS:
            events = day.times["leaves" if limit.counts == ARRIVALS else "enters"][
                day.times.section == section
            ]
            free[limit.capacity, 0] -= np.sum((limit.start <= events) & (events < min(limit.end, 0)))
    return free


def timing_of(scenario: BlockageScenario, times: Records) -> Timing:
    """The entries and exits of some passages, as times of day."""
    both = np.stack([times["enters"], times["leaves"]], axis=1)
    return tuple(map(tuple, (scenario.latest_now + both * scenario.railway.settings.step).tolist()))
