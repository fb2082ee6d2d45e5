"""How a driver of the planned day gets from one place to another as a passenger."""

from bisect import bisect_left
from collections.abc import Sequence

from instances.crew.tasks import Legs, Task, taxi
from instances.railway import RIDE


class Rides:
    def __init__(self, legs: Legs) -> None:
        self._railway, every = legs.railway, (leg for own in legs.of_train.values() for leg in own)
        usable = [leg._replace(role=RIDE) for leg in every if {leg.origin, leg.destination} <= legs.relief]
        self._onward = sorted(usable, key=lambda leg: (leg.departure, leg.arrival))
        self._backward = sorted(map(_mirrored, usable), key=lambda leg: (leg.departure, leg.arrival))

    def onward(self, after: Task, goal: str) -> list[Task]:
        """The rides that reach the goal soonest; none if there is no way."""
        return self._journey(self._onward, after, goal)

    def closed(self, tour: list[Task]) -> list[Task]:
        """With rides before or after it, so that it ends where it begins; failing that, with a taxi."""
        first, last = tour[0], tour[-1]
        if first.origin == last.destination:
            return tour
        home = self.onward(last, first.origin)
        out = [
            _mirrored(leg) for leg in self._journey(self._backward, _mirrored(first), last.destination)[::-1]
        ]
        ways = [tour + home] * bool(home) + [out + tour] * bool(out)
        by_road = [*tour, taxi(self._railway, last.destination, first.origin, last.arrival)]
        return min(ways, key=lambda tasks: tasks[-1].arrival - tasks[0].departure, default=by_road)

    def _journey(self, legs: Sequence[Task], after: Task, goal: str) -> list[Task]:
        """The soonest, by a scan of the legs in order of departure."""
        ways, on_board = {after.destination: [after]}, dict[str, list[Task]]()
        for leg in legs[bisect_left(legs, after.arrival, key=lambda leg: leg.departure) :]:
            if goal in ways and ways[goal][-1].arrival <= leg.departure:
                break
            way = ways.get(leg.origin, [])
            way = way * bool(
                way and way[-1].arrival + self._railway.settings.crew.connection <= leg.departure
            )
            if (stays := on_board.get(leg.train)) and stays[-1].destination == leg.origin and len(way) != 1:
                way = stays
            if way:
                on_board[leg.train] = [*way, leg]
                if leg.destination not in ways or leg.arrival < ways[leg.destination][-1].arrival:
                    ways[leg.destination] = on_board[leg.train]
        return ways.get(goal, [])[1:]


def _mirrored(leg: Task) -> Task:
    """As it is with time running backward."""
    return leg._replace(
        origin=leg.destination, destination=leg.origin, departure=-leg.arrival, arrival=-leg.departure
    )
