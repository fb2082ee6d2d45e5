"""Random decisions for a blockage: sound and unsound, but mostly near the edge between."""

from dataclasses import replace
from itertools import pairwise
from random import Random

from evaluators.blockage.checker.day import legs_by_train
from instances.blockage.recovery import CANCELLED, AddedRun, least_dwell
from instances.blockage.shunting import shunt_forms
from instances.railway import Shunt, Stock
from instances.synthetic.blockages import HOLDING_FEATURES, MIX_FEATURES, SCENARIO_FEATURES, random_blockage
from instances.synthetic.railways import RAILWAY_FEATURES


def holding_blockage(seed, size):
    """A synthetic blockage with any features, mostly with a `max_delay` and a caught train."""
    chance, shares = Random(f"features {seed}"), {"holding": 0.8, "caught": 0.7, "exempt": 0.2, "all_day": 0}
    features = RAILWAY_FEATURES + SCENARIO_FEATURES + HOLDING_FEATURES
    return random_blockage(seed, size, [one for one in features if chance.random() < shares.get(one, 0.4)])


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
    moves += [_hold] * 8 * holding + [_end] * 2 * holding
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
    return replace(recovery, legs={**recovery.legs, **changed}, borrowed=borrowed)


def _timing(scenario, recovery, leg):
    calls = scenario.railway.trains[leg.train].calls[leg.first : leg.last + 1]
    return recovery.retimed.get(leg, tuple((a.departure, b.arrival) for a, b in pairwise(calls)))


def _legs_at(scenario, recovery, time):
    legs = [leg for legs in legs_by_train(scenario).values() for leg in legs]
    timings = {leg: _timing(scenario, recovery, leg) for leg in legs}
    return [leg for leg in legs if timings[leg][0][0] <= time <= timings[leg][-1][1]] or legs


def _hold(scenario, recovery, chance):
    """A train later from a station or a section on, or sooner. It makes up what time it can."""
    railway, step = scenario.railway, scenario.railway.settings.step
    leg = chance.choice(_legs_at(scenario, recovery, chance.choice([scenario.now, _time(scenario, chance)])))
    at = leg.first + chance.randrange(len(_timing(scenario, recovery, leg)))
    retimed, arrival, minutes = dict(recovery.retimed), 0, step * chance.choice([-1, 1, 1, 2, 3, 6])
    legs = legs_by_train(scenario)[leg.train]
    for each in legs[legs.index(leg) :][: chance.choice([1, 9, 9])]:
        timing = []
        for call, (enters, leaves) in enumerate(_timing(scenario, recovery, each), each.first):
            shift = max(arrival + least_dwell(railway, railway.trains[leg.train].calls[call]) - enters, 0)
            in_section = call == at and (enters < scenario.now or chance.random() < 0.05)
            shift += minutes * (call == at)
            timing.append((enters + shift * (not in_section), arrival := leaves + shift))
        retimed[each] = tuple(timing)
    return replace(recovery, retimed=retimed)


def _end(scenario, recovery, chance):
    """A train under way ends early, and mostly sets back to where its leg began."""
    leg, settings = chance.choice(_legs_at(scenario, recovery, scenario.now)), scenario.railway.settings
    train, timing = scenario.railway.trains[leg.train], _timing(scenario, recovery, leg)
    timing = timing[: chance.randint(1, max(len(timing) - 1, 1))]
    way = tuple(call.station for call in train.calls[leg.first : leg.first + len(timing) + 1])[::-1]
    departure = timing[-1][1] + settings.turn + settings.step * chance.choice([-1, 0, 0, 1, 2, 5])
    runs = [AddedRun(way, departure, train.composition, chance.random() < 0.5)] * (chance.random() < 0.9)
    runs *= all(section in scenario.railway.sections for section in pairwise(way))
    lent = (Stock(train.calls[leg.last].station, train.composition, 1),) * (chance.random() < 0.6)
    return replace(
        recovery,
        retimed={**recovery.retimed, leg: timing},
        added_runs=(*recovery.added_runs, *runs),
        borrowed=recovery.borrowed + lent,
    )


def _run(scenario, recovery, chance):
    railway = scenario.railway
    train = chance.choice(list(railway.trains.values()))
    ends = [
        i for i, call in enumerate(train.calls) if call.station in scenario.depots or chance.random() < 0.05
    ]
    first, last = sorted(chance.sample(ends, 2))
    way, composition = tuple(call.station for call in train.calls[first : last + 1]), train.composition
    if chance.random() < 0.2:
        way = railway.path(*chance.sample(list(scenario.depots), 2)) or way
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
