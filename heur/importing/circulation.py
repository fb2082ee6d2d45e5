"""The rolling stock of the undisrupted day: compositions, starting stock, shunts and empty runs.

Duties are served in order of time from what stands at their station, and a unit joins the starting stock
only where nothing there will do. Then each composition that is done for the day early runs empty to
where another is first needed late, which saves that one.
"""

import math
from bisect import bisect_right, insort
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from heur.importing.duties import Duty
from heur.importing.empties import Empties
from heur.importing.fleet import Fleet
from instances.errors import InputError
from instances.frozen import FrozenDict
from instances.gtfs.model import Notes, counted
from instances.railway import Composition, Railway, Shunt, Stock, Train

Pool = tuple[str, str]  # a station and a composition

_SHARES_CARRIED = [share / 20 for share in range(20, -1, -1)]


class _Move(NamedTuple):
    """An empty run that saves a composition of the starting stock."""

    composition: str
    origin: str
    destination: str
    earliest: float
    due: float


class _Yards:
    """What stands ready at each station as the day goes on."""

    def __init__(self, railway: Railway, allowance: Mapping[str, int]) -> None:
        self.railway = railway
        self.allowance = allowance
        self.ready: dict[Pool, list[float]] = defaultdict(list)
        self.changes: dict[Pool, Counter[float]] = defaultdict(Counter)
        self.units: Counter[str] = Counter()
        self.shunts: dict[tuple[str, float], Shunt] = {}

    def give(self, pool: Pool, time: float) -> None:
        insort(self.ready[pool], time)
        self.changes[pool][time] += 1

    def take(self, pool: Pool, time: float) -> None:
        """Take the one that has stood the shortest, so that the others keep time for a shunt."""
        if waiting := self.waiting(pool, time):
            del self.ready[pool][waiting - 1]
        else:
            self.units.update(self.railway.compositions[pool[1]].units)
        self.changes[pool][time] -= 1

    def waiting(self, pool: Pool, time: float) -> int:
        return bisect_right(self.ready[pool], time)

    def provide(self, station: str, time: float, allowed: Sequence[Composition], need: float) -> str:
        """The composition for a departure, made ready by the cheapest means."""
        need = min(need, max(c.capacity for c in allowed))
        roomy = sorted(
            (c for c in allowed if c.capacity >= need), key=lambda c: (c.cost_per_km, len(c.units))
        )
        least = [c for c in roomy if not any(Counter(o.units) < Counter(c.units) for o in roomy)]
        for composition in least:
            if self.waiting((station, composition.name), time):
                return composition.name
        for composition in least:
            if self._uncouple(station, time, composition) or self._couple(station, time, composition, False):
                return composition.name
        for composition in roomy:
            if self.waiting((station, composition.name), time):
                return composition.name
        composition = min(least, key=self._scarcity)
        self._couple(station, time, composition, True)
        return composition.name

    def _scarcity(self, composition: Composition) -> tuple[float, float]:
        """Types that are not used up come first, and of those the ones that can serve the fewest lines."""
        wanted = Counter(composition.units)
        over = max(self.units[unit] + n - self.allowance.get(unit, math.inf) for unit, n in wanted.items())
        return max(over, 0), sum(self.railway.allows(line, composition.name) for line in self.railway.lines)

    def _slots(self, station: str, departure: float) -> Iterator[float]:
        """The free starts of a shunt that ends by the departure, the latest first."""
        settings = self.railway.settings
        starts = range(round((departure - settings.shunt) / settings.step), -1, -1)
        return (time for start in starts if (station, time := start * settings.step) not in self.shunts)

    def _uncouple(self, station: str, departure: float, wanted: Composition) -> bool:
        time = next(self._slots(station, departure), -1)
        for whole in self.railway.compositions.values():
            rest = whole.name.removeprefix(f"{wanted.name}+")
            splits = rest != whole.name and rest in self.railway.compositions
            if splits and self.waiting((station, whole.name), time):
                self._shunt(Shunt(station, time, (whole.name,), tuple(sorted((wanted.name, rest)))))
                return True
        return False

    def _couple(self, station: str, departure: float, wanted: Composition, top_up: bool) -> bool:
        """Couple what stands here. With `top_up`, the starting stock gives what is missing."""
        time = next(self._slots(station, departure), -1)
        pieces: list[str] = []
        rest = wanted.units
        while rest:
            heads = ("+".join(rest[:size]) for size in range(min(len(rest), len(wanted.units) - 1), 0, -1))
            head = next((h for h in heads if self.waiting((station, h), time) > pieces.count(h)), None)
            if head is None and not (top_up and pieces and "+".join(rest) in self.railway.compositions):
                return False
            pieces.append(head or "+".join(rest))
            rest = rest[pieces[-1].count("+") + 1 :]
        self._shunt(Shunt(station, time, tuple(sorted(pieces)), (wanted.name,)))
        return True

    def _shunt(self, shunt: Shunt) -> None:
        self.shunts[shunt.station, shunt.time] = shunt
        for composition in shunt.before:
            self.take((shunt.station, composition), shunt.time)
        for composition in shunt.after:
            self.give((shunt.station, composition), shunt.time + self.railway.settings.shunt)


class _Circulation(NamedTuple):
    compositions: list[str]  # by duty
    stock: Counter[Pool]
    shunts: list[Shunt]
    moves: list[_Move]
    units: Counter[str]  # of the starting stock, by type
    saved: Counter[str]  # by the moves


def circulate(
    railway: Railway,
    duties: Sequence[Duty],
    peaks: Mapping[str, float],
    fleet: Fleet,
    empties: Empties,
    notes: Notes,
) -> Railway:
    """The railway with rolling stock that carries each train's peak load, as far as the fleet allows."""
    needs = [max(peaks.get(train.id, 0) for train in duty.trains) for duty in duties]
    found, share = _within_the_fleet(railway, duties, needs, fleet, empties)
    if share < 1:
        notes.assumed.append(f"The fleet is short, so compositions are chosen for {share:.0%} of each load.")
    trains: dict[str, Train] = dict(railway.trains)
    for duty, composition in zip(duties, found.compositions):
        trains |= {train.id: train._replace(composition=composition) for train in duty.trains}
    trains |= {train.id: train for train in (empties.run(*move) for move in found.moves)}
    stock = +found.stock + _spares(railway, found, fleet, notes)
    return replace(
        railway,
        trains=FrozenDict(trains),
        stock=tuple(Stock(*pool, number) for pool, number in sorted(stock.items())),
        shunts=tuple(sorted(found.shunts)),
    )


def _within_the_fleet(
    railway: Railway, duties: Sequence[Duty], needs: Sequence[float], fleet: Fleet, empties: Empties
) -> tuple[_Circulation, float]:
    """The circulation that carries the largest share of the loads with the units that there are."""
    for share in _SHARES_CARRIED:
        saved: Counter[str] = Counter()
        # What the empty runs save is known only afterwards, so a second try may spend it.
        for _ in range(2):
            allowance = {unit: count + saved[unit] for unit, count in fleet.counts.items()}
            found = _circulation(railway, duties, [share * need for need in needs], allowance, empties)
            if all(found.units[unit] <= count for unit, count in fleet.counts.items()):
                return found, share
            saved = found.saved
    raise InputError(
        *(
            f"{fleet.label}, units.{unit}.count: the day was planned with no fewer than {found.units[unit]} "
            f"units, not {count}; raise the count, or shorten `turn`"
            for unit, count in fleet.counts.items()
            if found.units[unit] > count
        )
    )


def _circulation(
    railway: Railway,
    duties: Sequence[Duty],
    needs: Sequence[float],
    allowance: Mapping[str, int],
    empties: Empties,
) -> _Circulation:
    yards = _Yards(railway, allowance)
    compositions = []
    for duty, need in zip(duties, needs):
        start, end = duty.trains[0].calls[0], duty.trains[-1].calls[-1]
        allowed = [railway.compositions[name] for name in duty.compositions]
        compositions.append(yards.provide(start.station, start.departure, allowed, need))
        yards.take((start.station, compositions[-1]), start.departure)
        yards.give((end.station, compositions[-1]), end.arrival + railway.settings.turn)
    spans = {pool: _first_needed_and_last_freed(changes) for pool, changes in yards.changes.items()}
    moves = list(_moves(spans, railway.settings.turn, empties))
    stock = Counter({pool: len(needed) for pool, (needed, _) in spans.items()})
    stock.subtract((move.destination, move.composition) for move in moves)
    units, saved = Counter[str](), Counter[str]()
    for (_, composition), number in stock.items():
        units.update(railway.compositions[composition].units * number)
    for move in moves:
        saved.update(railway.compositions[move.composition].units)
    return _Circulation(compositions, stock, list(yards.shunts.values()), moves, units, saved)


def _first_needed_and_last_freed(changes: Mapping[float, int]) -> tuple[list[float], list[float]]:
    """When each composition of a pool's starting stock is first needed, and each left at night is free."""
    times = sorted(changes)
    levels = list(accumulate(changes[time] for time in times))
    needed: list[float] = []
    for time, level in zip(times, levels):
        needed += [time] * (-level - len(needed))
    freed: list[float] = []
    for time, lowest in zip(times, list(accumulate(reversed(levels), min))[::-1]):
        freed += [time] * (lowest + len(needed) - len(freed))
    return needed, freed


def _moves(
    spans: Mapping[Pool, tuple[list[float], list[float]]], turn: float, empties: Empties
) -> Iterator[_Move]:
    """For each need in turn, the nearest composition that is free in time."""
    free = {pool: list(freed) for pool, (_, freed) in spans.items() if freed}
    for due, (station, composition) in sorted(
        (t, pool) for pool, (needed, _) in spans.items() for t in needed
    ):
        offers = [
            (minutes, origin)
            for (origin, offered), times in free.items()
            if offered == composition and times and times[0] < due
            if times[0] + (minutes := empties.minutes(composition, origin, station)) + turn <= due
        ]
        if offers:
            minutes, origin = min(offers)
            times = free[origin, composition]
            earliest = times.pop(bisect_right(times, due - turn - minutes) - 1)
            yield _Move(composition, origin, station, earliest, due)


def _spares(railway: Railway, found: _Circulation, fleet: Fleet, notes: Notes) -> Counter[Pool]:
    """The units that the day does not need, dealt out to the stations with the most of their type."""
    spares: Counter[Pool] = Counter()
    for unit, count in fleet.counts.items():
        homes = [s for (s, c), n in found.stock.most_common() if n and unit in railway.compositions[c].units]
        if not homes or unit not in railway.compositions:
            if count > found.units[unit]:
                notes.left_out.append(
                    f"{counted(count - found.units[unit], 'unit')} of {unit}, with no work."
                )
            continue
        spares.update((homes[at % len(homes)], unit) for at in range(count - found.units[unit]))
    if spares:
        notes.assumed.append(
            f"{counted(spares.total(), 'spare unit')} stand where their type starts the day."
        )
    return spares
