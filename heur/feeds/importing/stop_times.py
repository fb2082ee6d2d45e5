"""What a stop costs a train beyond its dwell: the time lost in braking and accelerating."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from statistics import median

from instances.clock import round_down, round_up
from instances.gtfs.model import Notes
from instances.railway import Train

USUAL = 1.0  # minutes, where too few expresses show it
FEWEST = 20  # runs of expresses


def stop_losses(trains: Mapping[str, Train], step: float, notes: Notes) -> dict[str, float]:
    """`brake` and `accelerate`, which together are at least one step, so that no stop is free."""
    stopping = _stopping_times(trains)
    runs = list(_saved_by_passing(trains, stopping))
    is_shown = len(runs) >= FEWEST
    loss = sum(saved for saved, _ in runs) / sum(passed for _, passed in runs) if is_shown else USUAL
    # Timetables have slack, which an express has less of, and which no skipped stop would save.
    loss = max(round_down(min(loss + step / 2, median(stopping.values() or [0]) / 2), step), step)
    brake = round_up(loss / 2, step)
    source = (
        f"by {len(runs):,} runs of expresses beside locals" if is_shown else "as too few expresses show it"
    )
    notes.assumed.append(f"A stop costs {loss:g} min of braking and accelerating, {source}.")
    return {"brake": brake, "accelerate": loss - brake}


def _stopping_times(trains: Mapping[str, Train]) -> dict[tuple[str, str], float]:
    times: dict[tuple[str, str], list[float]] = {}
    for train in trains.values():
        for here, there in (calls for calls in pairwise(train.calls) if calls[0].stop and calls[1].stop):
            times.setdefault((here.station, there.station), []).append(there.arrival - here.departure)
    return {section: median(minutes) for section, minutes in times.items()}


def _saved_by_passing(
    trains: Mapping[str, Train], stopping: Mapping[tuple[str, str], float]
) -> Iterator[tuple[float, int]]:
    """For each run between two stops that passes others: the minutes that it saves, and the stops passed."""
    for calls in (train.calls for train in trains.values() if not train.empty):
        for first, last in pairwise(at for at, call in enumerate(calls) if call.stop):
            way = [(a.station, b.station) for a, b in pairwise(calls[first : last + 1])]
            if way[1:] and all(section in stopping for section in way):
                saved = sum(map(stopping.__getitem__, way)) - (calls[last].arrival - calls[first].departure)
                yield saved, len(way) - 1
