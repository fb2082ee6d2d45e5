"""A run as a row of *passages*, one for each section: what binds each, and the times that it is given."""

from typing import Any

import numpy as np

from graphs.arrays import Records, records

NEVER = 20_000  # a step beyond any day's end, to which a day still adds within 16 bits
ADDED = -1  # as the train of a passage

# A passage leads from its *near* station to its *far* one.
PASSAGE = np.dtype(
    [
        ("section", np.int32),
        ("train", np.int32),  # the planned train, or ADDED
        ("wrong_line", np.int32),  # in a set-back, the opposite section, on whose track it runs; or -1
        ("weight", np.float32),  # of a passenger train's planned stop at the far station; or 0
        ("due_in", np.int16),  # when the timetable has it enter the section,
        ("due_out", np.int16),  # and leave it
        ("ready", np.int16),  # until then, waiting at the near station is no hold
        ("earliest", np.int16),  # the range of its entry; slow running so far comes on top of the latest
        ("latest", np.int16),
        ("dwell", np.int16),  # the least at the near station
        ("run", np.int16),  # the least on the section
        ("soonest", np.int16),  # its exit, but for braking; if it has left, that with no hold
        ("accelerate", np.int16),  # lost if it halts at the near station,
        ("brake", np.int16),  # and at the far one
        ("other_dwell", np.int16),  # the least at the near station, if its stop there is changed
        ("saves_out", np.int16),  # by skipping the stop at the near station,
        ("saves_in", np.int16),  # and at the far one
        ("bypass_until", np.int16),  # if it enters before this, it passes a failed train on the other track
        ("stands_from", np.int16),  # if it has failed at the near station, from when it takes a track
        ("ordered_in", np.int16),  # the times that a replan's earlier plan has ordered, or NEVER
        ("ordered_out", np.int16),
        ("place", np.int8),  # what the near station is to the train: one of the three below
        ("other_stop", np.int8),  # whether its stop at the far station changes: MAY, MUST or 0
        ("stops", np.bool_),  # there, in the timetable
        ("has_failed", np.bool_),  # in the section
        ("to_pass", np.bool_),  # it is to pass the far station, and a halt there costs time
        ("may_hold", np.bool_),  # at the near station; if it has left, in the section
        ("has_left", np.bool_),  # the near station, before now
        ("is_over", np.bool_),  # and has reached the far one
        ("was_held", np.bool_),  # before now
        ("is_exempt", np.bool_),  # on every stretch, as caught legs are in the papers' reading
        ("carries", np.bool_),  # passengers
        ("continues", np.bool_),  # the leg or added run of the passage before
        ("is_first", np.bool_),  # of a planned train, or of an added run
        ("is_last", np.bool_),  # of a planned train
        ("sets_back", np.bool_),  # the train has ended at the near station
    ],
    align=True,
)
TURN_BACK, STOP, PASS = range(3)
MAY, MUST = 1, 2

TIMES = np.dtype(
    [
        ("zones", np.int64),  # a bit for each zone of slow running that slows it
        ("section", np.int32),
        ("enters", np.int16),
        ("leaves", np.int16),
        ("hold", np.int16),  # when a hold starts at the near station, or in the section; or NEVER
        ("slowed", np.int16),  # the steps that slow running has cost its train, this passage included
        ("halts", np.bool_),  # at the far station
        ("changes_stop", np.bool_),  # it stops there where it was to pass, or the other way round
    ],
    align=True,
)


def new_passages(count: int, **fields: Any) -> Records:
    """Passages of added runs, but for the given fields."""
    passages = np.zeros(count, PASSAGE)
    blank = {"train": ADDED, "wrong_line": -1, "ready": -NEVER, "latest": NEVER, "soonest": -NEVER}
    blank |= {"ordered_in": NEVER, "ordered_out": NEVER, "bypass_until": -NEVER, "stands_from": NEVER}
    for name, values in (blank | fields).items():
        passages[name] = values
    return passages.view(np.recarray)


def new_times(count: int, **fields: Any) -> Records:
    """With no fields given, each stands for no passage at all, as before the start of a run."""
    times = records(count, TIMES)
    for name, values in ({"section": -1, "leaves": -NEVER, "hold": NEVER, "halts": True} | fields).items():
        times[name] = values
    return times
