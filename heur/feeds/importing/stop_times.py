"""What a stop costs a train beyond its dwell: the time lost in braking and accelerating."""

from collections.abc import Iterator, Mapping
from itertools import pairwise
from statistics import median

from instances.clock import round_nearest, round_up
from instances.gtfs.model import Notes
from instances.railway import Train

USUAL = 1.0  # minutes, where no express shows it
MOST = 4.0


def stop_losses(trains: Mapping[str, Train], step: float, notes: Notes) -> dict[str, float]:
    """`brake` and `accelerate`, which together are at least one step, so that no stop is free."""
    losses = list(_saved_by_passing(trains))
    loss = max(round_nearest(min(median(losses or [USUAL]), MOST), step), step)
    brake = round_up(loss / 2, step)
    source = f"by {len(losses):,} runs of expresses beside locals" if losses else "as no express shows it"
    notes.assumed.append(f"A stop costs {loss:g} min of braking and accelerating, {source}.")
    return {"brake": brake, "accelerate": loss - brake}


def _saved_by_passing(trains: Mapping[str, Train]) -> Iterator[float]:
    """For each run between two stops that passes others: what it saves on a stopping train, for each."""
    times: dict[tuple[str, str], list[float]] = {}
    for train in trains.values():
        for here, there in (calls for calls in pairwise(train.calls) if calls[0].stop and calls[1].stop):
            times.setdefault((here.station, there.station), []).append(there.arrival - here.departure)
    stopping = {section: median(minutes) for section, minutes in times.items()}
    for calls in (train.calls for train in trains.values() if not train.empty):
        for first, last in pairwise(at for at, call in enumerate(calls) if call.stop):
            way = [(a.station, b.station) for a, b in pairwise(calls[first : last + 1])]
            if way[1:] and all(section in stopping for section in way):
                saved = sum(map(stopping.__getitem__, way)) - (calls[last].arrival - calls[first].departure)
                yield saved / (len(way) - 1)
