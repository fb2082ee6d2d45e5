"""Seeded synthetic failures of trains, withdrawn units and uncertain ends, to add to a scenario."""

from collections.abc import Collection
from contextlib import suppress
from random import Random
from typing import Any

from instances.blockage.scenario import BlockageScenario
from instances.clock import format_time, round_up
from instances.errors import InputError

FAILURE_FEATURES = ("failed_train", "goes_on", "own_track_only", "withdrawn", "extra_stops", "skip_stops")


def with_failure(seed: int, scenario: BlockageScenario, features: Collection[str]) -> BlockageScenario:
    """The scenario with some `FAILURE_FEATURES`. The train is under way at `now`, or about to be."""
    chance, railway, now = Random(f"failure {seed}"), scenario.railway, scenario.now
    keys: dict[str, Any] = {name: True for name in ("extra_stops", "skip_stops") if name in features}
    scenario, step = scenario.replace(**keys, now=format_time(now), caught=None), railway.settings.step
    end = format_time(round_up(now + chance.uniform(0.1, 0.5) * (scenario.recover_by - now) + step, step))
    if "withdrawn" in features:
        station, composition, _ = chance.choice(railway.stock)
        units = {"station": station, "composition": composition} | (
            {"end": end} if chance.random() < 0.5 else {}
        )
        with suppress(InputError):  # they have left by now
            scenario = scenario.replace(withdrawn=[units])
    late = {*scenario.late_minutes, *(one.train for one in scenario.position)}
    trains = [
        t for t in railway.trains.values() if t.calls[0].departure - 2 * step <= now < t.calls[-1].arrival
    ]
    for train in chance.sample(trains, len(trains)) if "failed_train" in features else ():
        failed = {"train": train.id, "end": end, "withdrawn": "goes_on" not in features}
        with suppress(InputError):  # it is at a junction
            if train.id not in late:
                return scenario.replace(
                    failed_train=[failed | {"single_line": "own_track_only" not in features}]
                )
    return scenario
