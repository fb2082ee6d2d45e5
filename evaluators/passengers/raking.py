"""Weights for a sample of the travellers, such that it fills each train as all of them do on a normal day.

With equal weights, chance alone would make some trains too full, and others too empty.
"""

from evaluators.passengers.history import History, boards
from evaluators.passengers.simulation import add_load
from graphs.arrays import Floats
from graphs.jit import lean
from graphs.passengers.rides import NONE
from graphs.passengers.service import Service, on_board

ROUNDS = 3  # more gain next to nothing


@lean
def rake(planned: Service, history: History, since: int, aboard: Floats) -> None:
    """Scale each party by the mean ratio of true to sampled load on his way, again and again.

    Only trains that leave from the step `since` on count. `aboard` is scratch, for each passage.
    """
    entries = history.entries
    for _ in range(ROUNDS):
        for passage in range(len(aboard)):
            aboard[passage] = 0.0
        for one in entries:
            if boards(history, one):
                add_load(planned, aboard, one, one.party)
        first, ratios, count = 0, 0.0, 0
        for end in range(1, len(entries) + 1):
            one = entries[end - 1]
            last = on_board(planned, one.ride, one.passage).last if boards(history, one) else NONE - 1
            for passage in range(one.passage, last + 1):
                if since <= planned.passages[passage].departure < history.until:
                    ratios, count = ratios + history.usual.aboard[passage] / aboard[passage], count + 1
            if end == len(entries) or entries[end].number != one.number:
                for entry in entries[first : end if count else first]:
                    entry.party *= ratios / count
                first, ratios, count = end, 0.0, 0
