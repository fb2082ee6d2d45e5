"""What may not be added: anything within the notice, and runs in the place of a late or cancelled train."""

from itertools import pairwise

import numpy as np

from graphs.arrays import Records, spans
from graphs.blockage.problem.day import calls_of, duration, names_of, steps
from graphs.blockage.problem.hops import hops_of
from graphs.blockage.problem.late_units import set_back_from
from graphs.blockage.problem.pins import Candidates, legs_of_pin
from graphs.blockage.problem.set_backs import Endings
from graphs.blockage.problem.track import ADDED
from graphs.blockage.problem.trips import SHUNT
from instances.blockage.recovery import Recovery
from instances.blockage.recovery import calls_of as added_calls

# Minutes from a cancelled train's time within which a service on its way is that train again to passengers.
SAME_TRAIN = 15


def bar_additions(candidates: Candidates, endings: Endings, ordered: Recovery) -> None:
    """`ordered` is what a replan's earlier plan has yet to do."""
    scenario, _, trips, passages = candidates[:4]
    if not (scenario.notice or scenario.late or scenario.forbid):
        return
    is_open = (trips.planned == 0)[passages.trip]
    added = passages.take(np.flatnonzero((passages.train == ADDED) & is_open))
    _bar_within_notice(candidates, added[np.diff(added.trip, prepend=-1) != 0], ordered)
    _bar_cancelled_paths(candidates, added)
    own = np.diff(candidates.first_passage) - np.bincount(added.trip, minlength=len(trips.kind))
    ends_at = candidates.day.legs.first[trips.source[endings.trip]] + own[endings.trip]
    trips.allowed[endings.trip[endings.departure < set_back_from(scenario)[ends_at]], 1:] = False


def _bar_within_notice(candidates: Candidates, starts: Records, ordered: Recovery) -> None:
    """`starts` has the first passage of each hop and set-back. What was ordered has had its notice."""
    scenario, _, trips = candidates[:3]
    names, notice = names_of(scenario.railway), duration(scenario, scenario.notice)
    starts, shunts = starts[starts.enters < notice], (trips.kind == SHUNT) & (trips.departure < notice)
    kept = np.ones_like(trips.allowed)
    kept[starts.trip, 1:] = kept[shunts, 1:] = False
    kept[shunts, trips.planned[shunts]] = True
    for run in ordered.added_runs:
        for here, there in pairwise(added_calls(scenario, run)):
            alike = starts.resource == names.sections[here.station, there.station]
            alike &= (starts.enters == steps(scenario, here.departure)) & (starts.carries != run.empty)
            kept[starts.trip[alike], names.compositions[run.composition]] = True
    for shunt in (shunt for shunt in ordered.added_shunts if shunt[2:] in candidates.forms):
        kept[candidates.shunt_trips(shunt), candidates.forms.index(shunt[2:])] = True
    trips.allowed[:] &= kept


def _bar_cancelled_paths(candidates: Candidates, added: Records) -> None:
    """This is stricter than the checker: one section is enough, and a service must keep further away."""
    scenario, (table, legs), trips = candidates[:3]
    section, headway = (
        calls_of(scenario.railway).section,
        duration(scenario, scenario.railway.settings.headway),
    )
    apart = np.maximum(added.carries * duration(scenario, SAME_TRAIN), max(headway, 1))
    barred = np.zeros(len(trips.kind), np.bool_)
    for pin in (pin for pin in scenario.forbid if pin.is_on_legs_alone):
        own = legs_of_pin(scenario, candidates.day, pin)[0]
        own = own[~legs.caught[own] | (legs.composition[own] == 0)]
        for call in spans(legs.first[own], legs.last[own] - legs.first[own]).tolist():
            on = np.flatnonzero(added.resource == section[call])
            barred[added.trip[on[np.abs(added.enters[on] - table.due_in[call]) <= apart[on]]]] = True
    for run in (pin.run(scenario.railway) for pin in scenario.pin if pin.is_added_run):
        pinned = (candidates.hop_trip(*hop) for hop in hops_of(scenario, candidates.hops, run))
        barred[[trip for trip in pinned if trip is not None]] = False
    trips.allowed[barred, 1:] = False
