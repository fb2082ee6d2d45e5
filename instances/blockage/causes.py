"""How long a disruption of each cause lasts, and so when one that has lasted a while may end."""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from instances.errors import did_you_mean
from instances.names import folded
from instances.settings import Settings

UNKNOWN, FAILED_TRAIN = "unknown", "broken down train"
# Minutes at the 5th, 15th, ... 95th percentile, of 16,597 disruptions in the Netherlands from 2022 to 2024.
# The data are from Rijden de Treinen (CC BY 4.0), and say for how long passengers were told of each.
CAUSES: Mapping[str, Sequence[float]] = {
    UNKNOWN: (3, 11, 20, 30, 42, 62, 95, 145, 232, 643),
    FAILED_TRAIN: (2, 6, 10, 15, 21, 28, 37, 49, 72, 140),
    "collision": (4, 17, 29, 43, 82, 137, 175, 203, 230, 272),
    "signal failure": (8, 29, 58, 83, 105, 127, 153, 193, 254, 537),
    "points failure": (8, 23, 54, 78, 100, 118, 134, 162, 230, 585),
    "emergency call": (2, 7, 11, 16, 22, 27, 34, 44, 64, 140),
    "stranded train": (2, 7, 12, 19, 26, 32, 42, 59, 89, 165),
    "person on the track": (5, 12, 17, 22, 26, 33, 39, 47, 57, 82),
    "damaged overhead wires": (5, 18, 43, 94, 157, 231, 302, 420, 670, 1104),
    "repair works": (21, 40, 55, 82, 120, 179, 236, 334, 554, 965),
    "damaged bridge": (8, 25, 46, 62, 76, 89, 107, 125, 150, 245),
    "defective track": (9, 31, 59, 98, 138, 185, 301, 466, 777, 1655),
    "power failure": (5, 17, 32, 48, 72, 99, 128, 168, 230, 340),
    "level crossing failure": (7, 25, 39, 52, 74, 92, 107, 133, 185, 374),
    "police action": (5, 9, 15, 20, 25, 30, 33, 39, 54, 101),
    "animal on the track": (7, 18, 26, 33, 39, 44, 53, 62, 76, 112),
}
# The same causes as the data name them.
ALSO_CALLED = {
    "an emergency call": "emergency call",
    "person on the railway track": "person on the track",
    "damaged railway bridge": "damaged bridge",
    "defective railway track": "defective track",
    "an animal on the railway track": "animal on the track",
}
# Swanson's rule: three percentiles, whose chances keep the mean of a skewed distribution.
PERCENTILES = ((0.1, 0.3), (0.5, 0.4), (0.9, 0.3))
TAIL = 2  # past the longest duration, the chance of lasting falls with this power of the time


def causes_of(settings: Settings) -> Mapping[str, Sequence[float]]:
    """Equally likely durations, by cause: the railway's own, and the built-in ones."""
    return {**CAUSES, **settings.causes}


def cause_named(settings: Settings, text: str) -> str:
    """Raises ValueError if there is none."""
    names = {_plain(other): name for other, name in ALSO_CALLED.items()}
    names |= {_plain(name): name for name in causes_of(settings)}
    if _plain(text) not in names:
        hint = did_you_mean(text, causes_of(settings)) or f"; give one of: {', '.join(causes_of(settings))}"
        raise ValueError(f"there is no cause {text!r}{hint}")
    return names[_plain(text)]


def _plain(text: str) -> str:
    return folded(text.replace("-", " ").replace("_", " "))


def likely_durations(durations: Sequence[float], lasted: float) -> list[tuple[float, float]]:
    """A short, a median and a long duration with their chances, for a disruption that has `lasted`."""
    # The chance of lasting longer than each, which is taken to fall in a straight line in between.
    points = [(0.0, 1.0), *((one, 1 - (n + 0.5) / len(durations)) for n, one in enumerate(sorted(durations)))]
    longest, least = points[-1]
    pieces = list(pairwise(points))

    def chance_after(minutes: float) -> float:
        found = (p + (q - p) * (minutes - a) / (b - a) for (a, p), (b, q) in pieces if a <= minutes < b)
        return next(found, least * (longest / max(minutes, longest)) ** TAIL)

    def minutes_at(chance: float) -> float:
        found = (a + (b - a) * (p - chance) / (p - q) for (a, p), (b, q) in pieces if q <= chance)
        return next(found, longest * math.pow(least / chance, 1 / TAIL))

    return [(minutes_at(chance_after(lasted) * (1 - share)), chance) for share, chance in PERCENTILES]
