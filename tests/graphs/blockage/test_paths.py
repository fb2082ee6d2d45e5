"""The sweeps against networkx, on the same arcs."""

from collections import Counter

import networkx as nx
import pytest

from graphs.blockage.stock.arcs import price_residual
from graphs.blockage.stock.paths import new_paths, search, trace
from graphs.blockage.stock.residual import FAR, LABEL_BITS, MOST_SWEEPS, new_residual
from graphs.rng import new_rng
from tests.graphs.blockage.walks import hot_state


def priced(seed):
    _, state, _ = hot_state(2 * seed + 5)
    network, flow = state.network, state.flow
    residual = new_residual(network)
    query = residual.query
    query.more, query.night, query.last = 1, flow.surplus.shape[2], network.terms.window - 1
    query.kinds, query.depots, query.region, query.lacking = 0b111, -1, -1, network.terms.penalty
    price_residual(network, flow, residual, new_rng(seed))
    residual.arcs["mark"] = 0  # marks make the search a heuristic; without them it is exact
    return network, residual


def as_networkx(network, residual, directions):
    graph, query, depots = nx.MultiDiGraph(), residual.query[0], residual.width
    reach = network.compositions[query.more]

    def join(tail, head, length):
        graph.add_edge(tail, head, weight=int(length) >> LABEL_BITS)

    for back in directions:
        for node in range(query.night * depots):
            if reach.first_depot <= node % depots < reach.end_depot:
                join(*((node + depots, node) if back else (node, node + depots)), residual.wait[back, node])
        for arc in residual.arcs[back, : query.backward if back else query.forward]:
            for tail in (arc.tail, arc.also_tail):
                join(int(tail), (back, int(arc.trip)), arc.enter + arc.run)
            for feeder in (arc.feeder, arc.also_feeder):
                join((back, int(feeder)), (back, int(arc.trip)), arc.run)
            join((back, int(arc.trip)), int(arc.head), arc.leave)
    return graph


def assert_same_lengths(network, residual, graph):
    depots = residual.width
    arcs = residual.arcs[0, : residual.query[0].forward]
    source = Counter((arcs["also_tail"] % depots).tolist()).most_common(1)[0][0]  # the busiest depot, at once
    paths = new_paths(network, residual)
    search(residual, paths, source, MOST_SWEEPS - 1, FAR // 2)
    lengths = nx.single_source_bellman_ford_path_length(graph, source)
    nodes = [node for node in range(residual.query[0].night * depots) if node in lengths]
    assert [int(paths.reach[node]) >> LABEL_BITS for node in nodes] == [lengths[node] for node in nodes]
    assert max(trace(paths, node) for node in nodes) > 1


@pytest.mark.parametrize("seed", range(4))
def test_forward_alone_is_the_longest_path_of_a_dag(seed):
    network, residual = priced(seed)
    residual.query.backward, residual.wait[1] = 0, FAR >> 12
    residual.arcs["tail"] = residual.arcs["also_tail"]
    graph = as_networkx(network, residual, [0])
    assert nx.is_directed_acyclic_graph(graph)
    assert_same_lengths(network, residual, graph)


@pytest.mark.parametrize("seed", range(4))
def test_both_ways_find_the_shortest_path_where_no_cycle_pays(seed):
    network, residual = priced(seed)
    for lengths in (residual.wait, *(residual.arcs[field] for field in ("run", "enter", "leave"))):
        lengths[:] = abs(lengths).clip(max=4000 << LABEL_BITS)
    assert_same_lengths(network, residual, as_networkx(network, residual, [0, 1]))
