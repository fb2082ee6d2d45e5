"""Disruptions whose end is not known: the ends that each may have, and those of all together."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from instances.blockage.causes import FAILED_TRAIN, UNKNOWN, causes_of, likely_durations
from instances.blockage.disruptions import Disruption, FailedTrain
from instances.clock import round_up
from instances.periods import end_of_day
from instances.railway import Railway

Ends = Sequence[tuple[float, float]]  # times in rising order, each with its chance


class Outcome(NamedTuple):
    """One way in which a day may turn out."""

    ends: tuple[float, ...]  # of each disruption whose end is not known
    chance: float

    @property
    def end(self) -> float:
        return max(self.ends)


def possible_ends(railway: Railway, one: Disruption, start: float, now: float) -> Ends:
    """For one that began at `start` and is not over at `now`; if all its `ends` have passed, the last."""
    step, ends = railway.settings.step, [end for end in one.ends if end[0] > now] or list(one.ends[-1:])
    if not ends:
        cause = one.cause or (FAILED_TRAIN if isinstance(one, FailedTrain) else UNKNOWN)
        soonest = max(start, now) + step
        for minutes, chance in likely_durations(causes_of(railway.settings)[cause], max(now - start, 0)):
            ends.append((max(min(round_up(start + minutes, step), end_of_day(railway)), soonest), chance))
    chances = defaultdict[float, float](float)
    for end, chance in ends:
        chances[end] += chance / sum(chance for _, chance in ends)
    return sorted(chances.items())


def end_at(ends: Ends, share: float) -> float:
    """The first end by which the chances add up to a share."""
    so_far = accumulate(chance for _, chance in ends)
    return next((end for (end, _), total in zip(ends, so_far) if total >= share - 1e-9), ends[-1][0])


def outcomes_of(all_ends: Sequence[Ends]) -> tuple[Outcome, ...]:
    """Several disruptions are taken to be short together, or long together, which is the cautious view."""
    shares = {round(total, 6) for ends in all_ends for total in accumulate(chance for _, chance in ends)}
    return tuple(
        Outcome(tuple(end_at(ends, (low + high) / 2) for ends in all_ends), round(high - low, 6))
        for low, high in pairwise(sorted({0.0, *shares}))
    )
