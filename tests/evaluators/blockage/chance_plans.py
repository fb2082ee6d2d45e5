"""Random decisions for a blockage: sound and unsound, but mostly near the edge between."""

from dataclasses import replace
from functools import partial, reduce
from itertools import pairwise
from random import Random

from evaluators.blockage.checker.check import check_blockage
from evaluators.blockage.checker.day import legs_by_train, timing_of
from evaluators.blockage.checker.running import (
    Report,
    cannot_keep_time,
    least_run,
    reports,
    was_gone,
    was_to_pass,
)
from instances.blockage.shunting import shunt_forms
from instances.clock import format_time
from instances.railway import Shunt, Stock
from instances.recovery import CANCELLED, AddedRun, Recovery, calls_of, least_dwell, plan_of
from instances.synthetic.blockages import (
    HOLDING_FEATURES,
    MIX_FEATURES,
    SCENARIO_FEATURES,
    random_blockage,
    random_features,
)
from instances.synthetic.failures import FAILURE_FEATURES, with_failure
from instances.synthetic.railways import RAILWAY_FEATURES


def holding_blockage(seed, size):
    """A synthetic blockage with any features, mostly with a `max_delay` and a caught train."""
    chance, shares = Random(f"features {seed}"), {"holding": 0.8, "caught": 0.7, "exempt": 0.2, "all_day": 0}
    features = RAILWAY_FEATURES + SCENARIO_FEATURES + HOLDING_FEATURES
    return random_blockage(seed, size, [one for one in features if chance.random() < shares.get(one, 0.4)])


def any_blockage(seed, size=None, without=()):
    """One with features of every group by chance. In some, trains have left by their `position` just now."""
    features = set(random_features(seed)) - {"cancelled", *without}
    scenario = random_blockage(seed, size or ("tiny" if seed % 2 else "small"), features)
    if seed % 3 or not scenario.position:
        return scenario
    now, given = format_time(scenario.now), zip(scenario.given["position"], scenario.position)
    return scenario.replace(
        position=[
            keys | {"left": now} if one.left and one.arrival > scenario.now else keys for keys, one in given
        ]
    )


def strict_features(seed):
    """Late units, and by chance a notice, less to borrow, and anything that bears on them."""
    chance = Random(seed)
    others = ("coupling", "spares", "holding", "caught", "late", "open_line", "notice", "borrow_limit")
    return ("late_start", *(name for name in (*others, "short_notice", "no_offer") if chance.random() < 0.5))


def mix_features(seed):
    """Slow running or a closed station, and by chance anything that bears on them."""
    chance = Random(seed)
    others = ("holding", "caught", "late", "single", "single_track", "coupling", "spares", *MIX_FEATURES)
    return ("slow" if seed % 3 else "closed_station", *(name for name in others if chance.random() < 0.4))


def mutated(scenario, recovery, chance: Random, holding=False):
    """The decisions with one more change, or one less."""
    moves = [_leg, _leg, _run, _run, _run, _shunt, _drop, _borrow, _undo]
    moves += ([_hold] * 7 + [_end] * 3 + [_nudge, _delay_run] * 2) * holding
    return chance.choice(moves)(scenario, recovery, chance)


def _time(scenario, chance):
    step = scenario.railway.settings.step
    return scenario.now + step * chance.randint(-1, round((scenario.recover_by - scenario.now) / step))


def _composition(scenario, chance):
    return chance.choice(list(scenario.railway.compositions))


def _leg(scenario, recovery, chance):
    time, trains = _time(scenario, chance), scenario.railway.trains.values()
    train = chance.choice(
        [t for t in trains if t.calls[0].departure - 6 <= time <= t.calls[-1].arrival] or [*trains]
    )
    legs = legs_by_train(scenario)[train.id]
    first = chance.randrange(len(legs))
    composition = chance.choice([CANCELLED, _composition(scenario, chance)])
    changed = dict.fromkeys(legs[first : first + chance.choice([1, 1, 9])], composition)
    origin = train.calls[legs[first].first].station
    lent = [Stock(origin, composition, 1), Stock(train.calls[-1].station, train.composition, 1)]
    borrowed = recovery.borrowed + tuple(lent if composition and chance.random() < 0.4 else ())
    recovery = replace(recovery, legs={**recovery.legs, **changed}, borrowed=borrowed)
    return timed(scenario, recovery, train.id) if chance.random() < 0.8 else recovery


def _timing(scenario, recovery, leg):
    calls = scenario.railway.trains[leg.train].calls[leg.first : leg.last + 1]
    return recovery.retimed.get(leg, tuple((a.departure, b.arrival) for a, b in pairwise(calls)))


def _legs_at(scenario, recovery, time):
    legs = [leg for legs in legs_by_train(scenario).values() for leg in legs]
    timings = {leg: _timing(scenario, recovery, leg) for leg in legs}
    return [leg for leg in legs if timings[leg][0][0] <= time <= timings[leg][-1][1]] or legs


def timed(scenario, recovery, name, waits=None, halts=(), end=None):
    """The decisions with a train as soon as it can run: no sooner than before, or than `waits` say, by call.

    It halts at the calls `halts` though it need not, and ends at the call `end`. A wait at a call that it has
    left is one in the section.
    """
    railway, settings, train = scenario.railway, scenario.railway.settings, scenario.railway.trains[name]
    legs, report = legs_by_train(scenario)[name], reports(scenario).get(name, Report({}, 0))
    retimed = {leg: timing for leg, timing in recovery.retimed.items() if leg.train != name}
    sections = {}  # composition and departure
    for leg in (leg for leg in legs if recovery.legs.get(leg) != CANCELLED):
        for at, (enters, _) in enumerate(_timing(scenario, recovery, leg), leg.first):
            if end is None or not leg.first < end <= at:
                sections[at] = recovery.legs.get(leg, train.composition), enters
    times, calls, halted = {}, [], False
    for at, (composition, enters) in sections.items():
        here, there, wait = *train.calls[at : at + 2], (waits or {}).get(at)
        ready = here.departure + report.late.get(at, 0)
        if through := sections.get(at - 1, "?")[0] == composition:
            ready = max(ready, times[at - 1][1] + least_dwell(railway, here))
        if gone := was_gone(scenario, name, at):
            enters = report.left if at == report.at - 1 else ready
        else:
            enters = max(ready, scenario.now, enters if wait is None else wait)
        halted = was_to_pass(train, at) and at != report.at - 1
        halted = halted and (not through or enters > times[at - 1][1] or at in halts)
        if halted and through and (times[at - 1][1] >= scenario.now or at in (report.at, *report.late)):
            times[at - 1][1] += settings.brake
            enters = max(enters, times[at - 1][1])
        calls = [*calls * through, here._replace(departure=enters)]
        leaves = enters + least_run(here, there) + settings.accelerate * halted
        if at + 1 < report.at or (gone and leaves < scenario.now):
            leaves = min(leaves, enters + there.arrival - here.departure)
        if max(leaves, there.arrival) >= scenario.now:
            leaves += scenario.restrictions.slow_minutes(calls, there.station)
        leaves = report.arrival if at + 1 == report.at else max(leaves, there.arrival)
        ends = was_to_pass(train, at + 1) and sections.get(at + 1, "?")[0] != composition
        leaves += settings.brake * ends
        times[at] = [enters, max(leaves, wait or 0) if gone and leaves >= scenario.now else leaves]
    for leg in legs:
        timing = tuple(tuple(times[at]) for at in range(leg.first, leg.last) if at in times)
        if timing and timing != _timing(scenario, Recovery(), leg):
            retimed[leg] = timing
    return replace(recovery, retimed=retimed)


def as_given(scenario):
    """No decision at all: every train runs as soon as it can."""
    return reduce(partial(timed, scenario), sorted(cannot_keep_time(scenario)), Recovery())


def _hold(scenario, recovery, chance, leg=None):
    """A train later from a station or a section on, or sooner; or with a halt where it was to pass."""
    time = chance.choice([scenario.now, _time(scenario, chance)])
    leg = leg or chance.choice(_legs_at(scenario, recovery, time))
    timing, step = _timing(scenario, recovery, leg), scenario.railway.settings.step
    at = chance.choice([at for at, times in enumerate(timing) if times[1] >= scenario.now] or [0])
    wait = timing[at][timing[at][0] < scenario.now] + step * chance.choice([-9, -1, 0, 1, 1, 2, 3, 6, 12])
    halts = [leg.first + at + chance.randint(0, 1)] * (chance.random() < 0.3)
    return timed(scenario, recovery, leg.train, {leg.first + at: wait}, halts)


def _nudged(scenario, timing, chance):
    """Some times a step or more later, from one on; or that one alone a step sooner or later."""
    times, step = [time for both in timing for time in both], scenario.railway.settings.step
    first = chance.randrange(len(times))
    last, shift = chance.choice([(first, -1), (first, 1), (999, 1), (999, 1), (999, 3)])
    times = [time + step * shift * (first <= at <= last) for at, time in enumerate(times)]
    return tuple(zip(times[::2], times[1::2]))


def _nudge(scenario, recovery, chance):
    leg = chance.choice([*recovery.retimed, chance.choice(_legs_at(scenario, recovery, scenario.now))])
    timing = _nudged(scenario, _timing(scenario, recovery, leg), chance)
    return replace(recovery, retimed={**recovery.retimed, leg: timing})


def _delay_run(scenario, recovery, chance):
    """An added run that waits on its way, or leaves at another time."""
    if not (runs := list(recovery.added_runs)):
        return _run(scenario, recovery, chance)
    run = runs.pop(chance.randrange(len(runs)))
    timing = _nudged(scenario, timing_of(calls_of(scenario, run)), chance)
    return replace(recovery, added_runs=(*runs, run._replace(departure=timing[0][0], timing=timing)))


def _end(scenario, recovery, chance, leg=None):
    """A train under way ends early, and mostly sets back to where its leg began, or its train."""
    leg = leg or chance.choice(_legs_at(scenario, recovery, scenario.now))
    train, settings = scenario.railway.trains[leg.train], scenario.railway.settings
    ahead = [at for at in range(leg.first + 1, leg.last) if not was_gone(scenario, leg.train, at)]
    end = chance.choice([*ahead[:3] * 5, leg.first + 1])
    later = [one for one in legs_by_train(scenario)[leg.train] if one.first > leg.first]
    legs = {**recovery.legs, **dict.fromkeys(later * chance.randint(0, 1), CANCELLED)}
    recovery = timed(scenario, replace(recovery, legs=legs), leg.train, end=end)
    timing = _timing(scenario, recovery, leg)
    calls = train.calls[chance.choice([leg.first, leg.first, 0]) : leg.first + len(timing) + 1]
    way = tuple(call.station for call in calls[::-1])
    departure = timing[-1][1] + settings.turn + settings.step * chance.choice([-1, 0, 0, 1, 2, 5])
    runs = [AddedRun(way, departure, train.composition, chance.random() < 0.5)] * (chance.random() < 0.9)
    runs *= all(section in scenario.railway.sections for section in pairwise(way))
    return replace(recovery, added_runs=(*recovery.added_runs, *runs))


def mended(scenario, recovery, violation, chance):
    """The decisions with a change that may do away with one of the checker's violations."""
    name, trains = violation.train.split("/")[0], scenario.railway.trains
    station = next(
        (s for s in scenario.railway.stations if scenario.railway.name(s) == violation.place), None
    )
    if violation.rule == "stock" and station and chance.random() < 0.6:
        stock = Stock(
            station, trains[name].composition if name in trains else _composition(scenario, chance), 1
        )
        return replace(recovery, borrowed=(*recovery.borrowed, stock))
    if name not in trains:
        return chance.choice([_undo, _delay_run, _run, _hold])(scenario, recovery, chance)
    legs = legs_by_train(scenario)[name]
    before = [leg for leg in legs if _timing(scenario, recovery, leg)[0][0] <= (violation.time or 0)]
    leg = (before or legs[:1])[-1]
    if chance.random() < (0.5 if scenario.max_delay or was_gone(scenario, name, 0) else 0):
        return _hold(scenario, recovery, chance, leg)
    if was_gone(scenario, name, leg.first):
        return _end(scenario, recovery, chance, leg)
    cancelled = dict.fromkeys(legs[legs.index(leg) :][: chance.choice([1, 9])], CANCELLED)
    return timed(scenario, replace(recovery, legs={**recovery.legs, **cancelled}), name)


def wander(scenario, steps, seed, recovery=None, holding=True):
    """Decisions with their plans and verdicts, on a walk that goes on only from those that are no worse."""
    chance, trial, found, least = Random(seed), recovery or as_given(scenario), [], None
    for _ in range(steps):
        plan = plan_of(scenario, trial)
        found.append((trial, plan, verdict := check_blockage(scenario, plan)))
        # A lack of stock is soon mended, and many a cure of the track brings one.
        faults = sum(0.3 if one.rule == "stock" else 1 for one in verdict.violations)
        if least is None or (verdict.figures and faults <= least):
            recovery, violations, least = trial, verdict.violations, faults
        if violations and chance.random() < 0.9:
            trial = mended(scenario, recovery, chance.choice(violations), chance)
        else:
            trial = mutated(scenario, recovery, chance, holding)
    return found


def _run(scenario, recovery, chance):
    railway = scenario.railway
    train = chance.choice(list(railway.trains.values()))
    ends = [
        i for i, call in enumerate(train.calls) if call.station in scenario.depots or chance.random() < 0.05
    ]
    first, last = sorted(chance.sample(ends, 2))
    way, composition = tuple(call.station for call in train.calls[first : last + 1]), train.composition
    if chance.random() < 0.2:
        path = railway.path(*chance.sample(list(scenario.depots), 2))
        way = path if path and set(pairwise(path)) <= railway.sections.keys() else way
        composition = _composition(scenario, chance)
    run = AddedRun(way, _time(scenario, chance), composition, chance.random() < 0.4)
    borrowed = (Stock(way[0], composition, 1),) * (chance.random() < 0.3)
    return replace(recovery, added_runs=(*recovery.added_runs, run), borrowed=recovery.borrowed + borrowed)


def _shunt(scenario, recovery, chance):
    station, time = chance.choice(list(scenario.depots)), _time(scenario, chance)
    if scenario.railway.shunts and chance.random() < 0.2:
        station, time = chance.choice(scenario.railway.shunts)[:2]
    whole = _composition(scenario, chance)
    singles = tuple(sorted(whole.split("+")))
    odd = [((whole,), singles), (singles, (whole,)), ((whole,), (_composition(scenario, chance),))]
    forms = shunt_forms(scenario.railway, station)
    shunt = Shunt(station, time, *chance.choice(forms if forms and chance.random() < 0.7 else odd))
    return replace(recovery, added_shunts=(*recovery.added_shunts, shunt))


def _drop(scenario, recovery, chance):
    shunts = scenario.railway.shunts
    return replace(
        recovery, dropped_shunts=(*recovery.dropped_shunts, *chance.sample(shunts, min(len(shunts), 1)))
    )


def _borrow(scenario, recovery, chance):
    stock = Stock(chance.choice(list(scenario.depots)), _composition(scenario, chance), chance.randint(1, 2))
    return replace(recovery, borrowed=(*recovery.borrowed, stock))


def _undo(scenario, recovery, chance):
    def most(items):
        return tuple(item for item in items if chance.random() > 1 / (len(items) + 1))

    name = chance.choice(
        [
            "legs",
            "added_runs",
            "added_shunts",
            "dropped_shunts",
            "borrowed",
            *["retimed"] * bool(recovery.retimed),
        ]
    )
    kept = getattr(recovery, name)
    kept = most(kept) if isinstance(kept, tuple) else dict(most(kept.items()))
    return replace(recovery, **{name: kept})


def any_failure(seed, size="small"):
    """Most have a failed train, and some have other trouble too. Units can be borrowed."""
    chance, left_out = Random(seed), {"max_changes", "exempt", "no_offer", "borrow_limit", "keep_lines"}
    features = set(random_features(seed)) - left_out - {"cancelled"}
    if chance.random() < 0.6:
        features = features - {"several", "closed_station", "slow", "late", "late_start"} | {"open_line"}
    shares = zip(FAILURE_FEATURES, (0.8, 0.3, 0.2, 0.2, 0.4, 0.4), strict=True)
    scenario = random_blockage(seed, size, features)
    scenario = scenario if size == "tiny" else scenario.replace(recover_by=None)
    return with_failure(seed, scenario, [name for name, share in shares if chance.random() < share])
