"""Which nodes are fed, and whether a network is branched."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from pipesmith.arrays import Bools, Ints
from pipesmith.pressure.model import LoadCase, Network, Problem

_SMALL = 200


def link_ends(network: Network) -> tuple[Ints, Ints]:
    """Start and end node of every link: the pipes, then the pumps, then the valves."""
    pipes, devices = (
        network.pipes,
        [(d.start, d.end) for d in network.pumps] + [(d.start, d.end) for d in network.valves],
    )
    ends = np.array(devices, dtype=np.int64).reshape(-1, 2)
    return np.concatenate([pipes.start, ends[:, 0]]), np.concatenate([pipes.end, ends[:, 1]])


def open_links(network: Network, case: LoadCase) -> Bools:
    closed = [pump.closed for pump in network.pumps] + [valve.status == "closed" for valve in network.valves]
    return ~np.concatenate([case.closed, np.array(closed, dtype=bool)])


def parts(node_count: int, start: Ints, end: Ints) -> Ints:
    """A label for each node, shared by the nodes that links connect."""
    if node_count + len(start) <= _SMALL:
        return _few_parts(node_count, start, end)
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(node_count, node_count))
    return connected_components(graph, directed=False)[1].astype(np.int64)


def _few_parts(node_count: int, start: Ints, end: Ints) -> Ints:
    """Union-find, with scipy's labels. Setting up its sparse graph would take longer than all of this."""
    leader = list(range(node_count))
    for a, b in zip(start.tolist(), end.tolist(), strict=True):
        while a != leader[a]:
            a = leader[a]
        while b != leader[b]:
            b = leader[b]
        leader[max(a, b)] = min(a, b)
    labels: list[int] = []
    count = 0
    for node, earlier in enumerate(leader):
        labels.append(count if earlier == node else labels[earlier])
        count += earlier == node
    return np.array(labels, dtype=np.int64)


def fed_nodes(network: Network, case: LoadCase) -> Bools:
    """The nodes that open links connect to a source."""
    (start, end), is_open = link_ends(network), open_links(network, case)
    part = parts(len(network.nodes.ids), start[is_open], end[is_open])
    return np.isin(part, part[: len(network.sources)])


def is_branched(problem: Problem) -> bool:
    """Whether each fed node has one path to one source, the same in every load case, so that flows are known."""
    network, first = problem.network, problem.cases[0]
    if any((case.closed != first.closed).any() for case in problem.cases):
        return False
    fed = fed_nodes(network, first)
    feeding = open_links(network, first) & fed[link_ends(network)[0]]
    return bool(feeding.sum() == fed.sum() - len(network.sources))
