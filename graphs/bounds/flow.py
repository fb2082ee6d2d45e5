"""A minimum-cost flow in networkx, which settles the prices of a program's network.

With its other rows paid for at a price, a program is a flow problem. Prices from a first-order method leave
small errors at the nodes, and each costs the bound a whole arc's capacity. An exact flow wins them back.
"""

import networkx as nx
import numpy as np

from graphs.bounds.prices import Relaxation
from graphs.bounds.program import Array, Program

SCALE = 10_000  # the network simplex is exact only on whole numbers
HUB = -1


def flow_gain(program: Program, relaxation: Relaxation, most_arcs: int) -> float:
    """What the bound gains if the worst-priced nodes must balance; all others are merged into one hub.

    Each column starts at its cheapest value, and pays its reduced cost for every unit that it moves away.
    """
    reduced = program.reduced_costs(relaxation.prices)
    cheapest = np.where(reduced > 0, program.lower, program.upper)
    chosen = _worst_nodes(program, np.abs(reduced * (relaxation.x - cheapest)), most_arcs)
    if not chosen.any():
        return 0.0
    lacking = np.rint(
        program.least[chosen] - program.row_sums(program.values * cheapest[program.columns])[chosen]
    )
    network = nx.MultiDiGraph()
    network.add_nodes_from((int(row), {"demand": int(n)}) for row, n in zip(np.flatnonzero(chosen), lacking))
    network.add_node(HUB, demand=-int(lacking.sum()))
    network.add_edges_from(
        (tail, head, {"capacity": capacity, "weight": weight})
        for tail, head, capacity, weight in _arcs(program, chosen, reduced)
    )
    try:
        return nx.network_simplex(network)[0] / SCALE
    except nx.NetworkXUnfeasible:
        return np.inf


def _worst_nodes(program: Program, losses: Array, most: int) -> Array:
    blame = np.where(program.node, program.row_sums(losses[program.columns]), -1)
    chosen = np.zeros(len(blame), bool)
    order = np.argsort(-blame)
    chosen[order[np.cumsum(np.diff(program.row_starts())[order]) <= most]] = True
    return chosen & program.node


def _arcs(program: Program, chosen: Array, reduced: Array) -> list[tuple[int, int, int, int]]:
    """Tail, head, capacity and weight of each arc.

    A column that is not an arc between two chosen nodes, such as a shunt, is split into arcs to and from the
    hub, which share its cost.
    """
    entries = np.flatnonzero(chosen[program.rows])
    entries = entries[np.argsort(program.columns[entries], kind="stable")]
    nodes, columns = program.rows[entries], program.columns[entries]
    inflows = program.values[entries] * np.where(reduced > 0, 1, -1)[columns]
    width, net = (np.bincount(columns, each)[columns] for each in (np.abs(inflows), inflows))
    capacities = np.rint((program.upper - program.lower)[columns] * np.abs(inflows)).astype(int)
    weights = SCALE * np.abs(reduced[columns])
    whole = (width == 2) & (net == 0)
    tails, heads = whole & (inflows < 0), whole & (inflows > 0)
    fields = nodes[tails], nodes[heads], capacities[heads], weights[heads].astype(int)
    arcs = list(zip(*(field.tolist() for field in fields)))
    ends = np.where(inflows > 0, HUB, nodes), np.where(inflows > 0, nodes, HUB)
    fields = *ends, capacities, (weights / width).astype(int)
    return arcs + list(zip(*(field[~whole].tolist() for field in fields)))
