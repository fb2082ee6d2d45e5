"""From a driver's path to their tasks, with the trains that they ride and the taxis that they take."""

from collections.abc import Iterator, Sequence

from graphs.crew.links import AT_ONCE, BY_TAXI, RIDES, set_out, unpacked
from graphs.crew.network import NONE, Network, next_to_leave
from graphs.crew.paths import Paths
from graphs.crew.repair import Roster
from instances.crew.tasks import Task, taxi
from instances.railway import RIDE, Railway


def tasks_of(
    railway: Railway,
    network: Network,
    paths: Paths,
    roster: Roster,
    driver: int,
    legs: Sequence[Task],
    stations: Sequence[str],
) -> Iterator[Task]:
    nodes, node = network.nodes, len(legs) + driver
    steps = [(leg, roster.link[leg]) for leg in (roster.driver == driver).nonzero()[0].tolist()]
    for leg, link in (*steps, (NONE, roster.work["home"][driver])):
        means, time, by_leg = unpacked(int(link))
        joined = leg if by_leg == NONE else by_leg
        goal = network.drivers["base"][driver] if leg == NONE else nodes["origin"][joined]
        if means in (RIDES, BY_TAXI):
            set_out(network, driver, node, paths.ways)
            way = paths.ways[node, time]
            if means == BY_TAXI:
                yield taxi(railway, stations[nodes["destination"][node]], stations[goal], float(way.time))
            else:
                staying = nodes["after"][node] if time == AT_ONCE else NONE
                yield from (legs[at]._replace(role=RIDE) for at in _rides(network, staying, way.board, goal))
        aboard = [leg]
        while aboard[-1] != joined:
            aboard.append(nodes["before"][aboard[-1]])
        yield from (legs[at]._replace(role=RIDE) for at in aboard[:0:-1])
        if leg != NONE:
            yield legs[node := leg]


def _rides(network: Network, staying: int, board: int, goal: int) -> Iterator[int]:
    """The legs of the quickest way to the goal: one that stays on board, or else the last to leave."""
    while True:
        soonest, leg = network.waiting[board, goal], staying
        if soonest < network.on_board[staying, goal]:
            leg = board
            while network.waiting[later := network.nodes["later"][leg], goal] == soonest:
                leg = later
        yield leg
        ridden = network.nodes[leg]
        if ridden.destination == goal:
            return
        staying = ridden.after
        board = next_to_leave(network, int(ridden.destination), ridden.arrival + network.rules.connection)
