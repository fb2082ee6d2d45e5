"""The runs of a plan, as the checker reads them, in an occupancy."""

import numpy as np

from evaluators.blockage.checker.day import read_day
from graphs.blockage.occupancy import book, book_arrival, book_departure, new_occupancy
from graphs.blockage.passages import new_times
from graphs.blockage.problem.day import call_number, duration, names_of, steps
from graphs.blockage.problem.depots import stock_stations
from graphs.blockage.problem.hops import added_passages, to_crossover
from graphs.blockage.problem.past import free_of_the_past, given_day, joined_records
from graphs.blockage.track import track_of
from graphs.jit import lean


@lean
def _book_run(track, occupancy, passages, times, sign):
    book(track, occupancy, passages, times, sign)
    book_departure(track, occupancy, np.int64(passages[0].train), times[0], sign)
    book_arrival(track, occupancy, np.int64(passages[-1].train), times[-1], sign)


class Booking:
    def __init__(self, scenario, carried_out=None):
        self.scenario, self.track = scenario, track_of(scenario, stock_stations(scenario)[0], 400)
        self.given = given_day(scenario, self.track, carried_out)
        trains = len(scenario.railway.trains)
        self.occupancy = new_occupancy(self.track, np.full(len(self.track.sections), 200), 400, trains)
        self.occupancy.free[:] = free_of_the_past(self.track, self.given)

    def planned(self, train, first, last):
        return self.given.passages[call_number(self.scenario.railway, train, first) :][: last - first]

    def added(self, way, empty, sets_back=False):
        passages = added_passages(self.scenario, way, empty, to_crossover(self.scenario, way) * sets_back)
        if sets_back:
            passages.sets_back[0], passages.dwell[0] = (
                True,
                duration(self.scenario, self.scenario.railway.settings.turn),
            )
        return passages

    def trips(self, plan):
        """Each run's value, passages and times. A train that ends early is one with its set-back."""
        day = read_day(self.scenario, plan)
        backs = {ending.run: ending.set_back for ending in day.endings if ending.set_back}
        for run in (run for run in day.runs if run not in backs.values()):
            parts, passages = [run, *filter(None, [backs.get(run)])], []
            for part in parts:
                way = [call.station for call in part.calls]
                own = self.planned(run.train, run.first, run.last) if part.planned else None
                passages.append(self.added(way, part.empty, part is not run) if own is None else own)
            holds = {(hold.run, hold.at): hold.start for hold in day.holds if not hold.in_section}
            rows = [
                (*times, holds.get((part, at), np.inf))
                for part in parts
                for at, times in enumerate(part.timing)
            ]
            passages, (enters, leaves, hold) = joined_records(passages), steps(self.scenario, rows).T
            times = new_times(len(rows), section=passages.section, enters=enters, leaves=leaves, hold=hold)
            yield names_of(self.scenario.railway).compositions[run.composition], passages, times

    def book(self, number, trip, sign=1):
        self.occupancy.claim.trip, self.occupancy.claim.value = number, trip[0]
        _book_run(self.track, self.occupancy, *trip[1:], sign)
