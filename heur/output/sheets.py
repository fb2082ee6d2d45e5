"""Orders laid out for those who carry them out: by time, station, train or driver; and their strategy.

This reads the orders' own sentences, so it serves every kind of disruption. Orders whose words are the same
but for trains and times make a pattern, which is said once.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from heur.crew.orders import shift_of
from heur.kinds import Order, kind_of
from instances.clock import format_time
from instances.errors import InputError
from instances.names import unaccented
from instances.plan import Plan
from instances.scenario import Scenario

VIEWS = ("time", "station", "train", "driver")
SOON = 15  # minutes
LEAST_REPEATS = 3
MOST_STRATEGY_LINES, MOST_PLACES = 4, 2
_TIME = r"\d\d:\d\d(?::\d\d)?"
_PUNCTUATION = ".,;:"

# The actions of a strategy in the order in which it is told, with the words for one order and for several.
_DEEDS = {
    "withdraw": ("Withdraw 1 order", "Withdraw {} orders"),
    "confirm": ("Confirm 1 train inside the stretch", "Confirm {} trains inside the stretch"),
    "end": ("End 1 train", "End {} trains"),
    "turn short": ("Turn 1 train short", "Turn {} trains short"),
    "cancel": ("Cancel 1 departure", "Cancel {} departures"),
    "add": ("Add 1 train", "Add {} trains"),
    "bus": ("Run 1 bus departure", "Run {} bus departures"),
    "extra stop": ("Make 1 extra stop", "Make {} extra stops"),
    "skip stop": ("Skip 1 stop", "Skip {} stops"),
    "pass on other track": ("Send 1 train past on the other track", "Send {} trains past on the other track"),
    "cross": ("Move 1 crossing", "Move {} crossings"),
    "hold": ("Hold 1 train", "Make {} holds"),
    "borrow": ("Borrow units", "Borrow units"),
    "add empty": ("Add 1 empty run", "Add {} empty runs"),
    "change composition": ("Change 1 composition", "Change {} compositions"),
    "reorder": ("Change the order of trains once", "Change the order of trains {} times"),
    "driver": ("Give 1 order to a driver", "Give {} orders to drivers"),
    "turn": ("End 1 train early", "End {} trains early"),
    "start": ("Start 1 train further on", "Start {} trains further on"),
}


class Entry(NamedTuple):
    """One order, or a pattern of them. The sentence of each is `words` with its `cells` in the gaps."""

    orders: tuple[Order, ...]
    words: tuple[str, ...]
    cells: tuple[tuple[str, ...], ...]

    @property
    def headings(self) -> list[str]:
        """`words` as the heads of a table's columns. Those after the last gap head an empty one."""
        *leading, last = (words.lstrip(f"{_PUNCTUATION} ").rstrip() for words in self.words)
        return leading + [last] * bool(last)

    @property
    def caption(self) -> str:
        """As in "6 times, every 10 min, 08:08–08:58"; blank for a single order."""
        times = [order.time for order in self.orders]
        gaps = {later - earlier for earlier, later in pairwise(times)}
        every = f", every {min(gaps):g} min" if len(gaps) == 1 and min(gaps) else ""
        return f"{len(times)} times{every}, {_period(self.orders)}" if gaps else ""


class Sheet(NamedTuple):
    """The orders of a period, a station or a train. Those `elsewhere` concern it, but are for others."""

    title: str
    entries: list[Entry]
    elsewhere: list[Entry]


class Sheets:
    """The given orders of a plan, which are in time order."""

    def __init__(self, scenario: Scenario, plan: Plan, orders: Sequence[Order]) -> None:
        self.railway, self.orders, self.now = scenario.railway, orders, scenario.latest_now
        self._gist, self._replanned = kind_of(scenario).gist, bool(scenario.past)
        plans = [plan, *([scenario.past.plan] if scenario.past else [])]
        self._trains = {*self.railway.trains, *(train.id for one in plans for train in one.trains)}
        self._trains |= {bus.id for one in plans for bus in one.buses}

    @property
    def views(self) -> tuple[str, ...]:
        """Those that make sense on the railway."""
        return VIEWS if self.railway.shifts else VIEWS[:-1]

    def by(self, view: str) -> list[Sheet]:
        if view not in VIEWS:
            raise InputError(f"orders are listed by time, station, train or driver, not by {view!r}")
        if view == "driver":
            return self._by_driver()
        return self._by_time() if view == "time" else self._by_name(view == "station")

    def _by_time(self) -> list[Sheet]:
        """The next quarter hour in which there is anything to do, and the rest."""
        earlier = [order for order in self.orders if self._replanned and order.time < self.now]
        to_come = self.orders[len(earlier) :]
        first = to_come[0].time if to_come else self.now
        start, word = (self.now, "Next") if first < self.now + SOON else (first, "First")
        soon = [order for order in to_come if order.time < start + SOON]
        periods = {
            f"{word} quarter hour, {format_time(start)}–{format_time(start + SOON)}": soon,
            "Later": to_come[len(soon) :],
            f"Before {format_time(self.now)}": earlier,
        }
        return [Sheet(title, list(map(_alone, orders)), []) for title, orders in periods.items() if orders]

    def _by_driver(self) -> list[Sheet]:
        own: dict[str, list[Entry]] = defaultdict(list)
        for order in self.orders:
            own[shift_of(order)].append(_alone(order))
        titles = sorted(own, key=lambda title: (not title, _alphabetical(title)))
        return [Sheet(title or "Not for one driver", own[title], []) for title in titles]

    def _by_name(self, stations: bool) -> list[Sheet]:
        name, label = self.railway.name, self.railway.label
        trains = _finder(map(label, self._trains), self.orders)
        named = _finder(map(name, self.railway.stations), self.orders) if stations else trains
        own: dict[str, list[Order]] = defaultdict(list)
        others: dict[str, list[Order]] = defaultdict(list)
        for order in self.orders:
            title = name(order.station) if stations else label(order.train)
            own[title].append(order)
            for other in set(named.findall(f" {self._gist(order).text}")) - {title}:
                others[other].append(order)
        gaps = re.compile(f"({trains.pattern}|{_TIME})")
        titles = sorted(own.keys() | others.keys(), key=_alphabetical)
        if stations:  # where most is to be done comes first
            titles.sort(key=lambda title: -len(own[title]))
        return [
            Sheet(title or "Not for one train", *(_entries(o[title], gaps) for o in (own, others)))
            for title in titles
        ]

    def strategy(self) -> list[str]:
        """A few sentences on what is done, where and when."""
        by_action = defaultdict(list)
        for order in self.orders:
            by_action[order.action].append(order)
        told = [action for action in _DEEDS if action in by_action][:MOST_STRATEGY_LINES]
        lines = []
        for action in told:
            orders = by_action.pop(action)
            deed = _DEEDS[action][len(orders) > 1].format(len(orders))
            at = (
                "from"
                if action in ("confirm", "cancel", "add", "add empty", "bus", "pass on other track")
                else "to"
                if action == "cross"
                else "at"
            )
            lines.append(self._where_and_when(deed, at, orders))
        if rest := [f"{action} ({len(orders)})" for action, orders in by_action.items()]:
            lines.append(f"{'Also' if lines else 'Orders'}: {', '.join(rest)}.")
        return lines

    def _where_and_when(self, deed: str, at: str, orders: Sequence[Order]) -> str:
        counts = Counter(self.railway.name(order.station) for order in orders).most_common()
        if not counts[1:]:
            return f"{deed} {at} {counts[0][0]}, {_period(orders)}."
        places = [f"{count} {at} {name}" for name, count in counts]
        if counts[MOST_PLACES + 1 :]:
            places[MOST_PLACES:] = [f"{sum(count for _, count in counts[MOST_PLACES:])} elsewhere"]
        return f"{deed}, {_period(orders)}: {', '.join(places)}".removesuffix(".") + "."


def _finder(names: Iterable[str], orders: Sequence[Order]) -> re.Pattern[str]:
    """Finds these names after a space. A large railway has thousands, so it has only those that may occur."""
    words = {word.strip(_PUNCTUATION) for order in orders for word in order.text.split()}
    likely = {name for name in names if name.strip() and name.split()[0].strip(_PUNCTUATION) in words}
    choices = "|".join(map(re.escape, sorted(likely, key=len, reverse=True))) or "(?!)"
    return re.compile(rf"(?<= )(?:{choices})(?=[{_PUNCTUATION}]?(?: |$))")


def _alone(order: Order) -> Entry:
    return Entry((order,), (order.text,), ((),))


def _entries(orders: Sequence[Order], gaps: re.Pattern[str]) -> list[Entry]:
    alike: dict[tuple[str, ...], list[tuple[Order, list[str]]]] = defaultdict(list)
    for order in orders:
        parts = gaps.split(f" {order.text}")
        alike[(parts[0][1:], *parts[2::2])].append((order, parts[1::2]))
    entries = [entry for words, rows in alike.items() for entry in _pattern(words, rows)]
    return sorted(entries, key=lambda entry: entry.orders[0].time)


def _pattern(words: tuple[str, ...], rows: list[tuple[Order, list[str]]]) -> Iterator[Entry]:
    orders = tuple(order for order, _ in rows)
    if len(orders) < LEAST_REPEATS:
        yield from map(_alone, orders)
        return
    kept, columns = [words[0]], []
    for column, after in zip(zip(*(cells for _, cells in rows)), words[1:]):
        if len(set(column)) == 1:
            kept[-1] += column[0] + after
        else:
            kept.append(after)
            columns.append(column)
    yield Entry(orders, tuple(kept), tuple(zip(*columns)) or ((),) * len(orders))


def _period(orders: Sequence[Order]) -> str:
    return "–".join(dict.fromkeys(format_time(order.time) for order in (orders[0], orders[-1])))


def _alphabetical(title: str) -> list[str]:
    """So that X9 comes before X10."""
    return [part.zfill(12) if part.isdigit() else part for part in re.split(r"(\d+)", unaccented(title))]
