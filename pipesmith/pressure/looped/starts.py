"""Designs to start from. The least-cost design is close to a tree, so a start is a choice of which pipes carry the water."""

from math import inf

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import breadth_first_order, dijkstra, minimum_spanning_tree

from pipesmith.arrays import Floats, Ints
from pipesmith.pressure.looped.links import tabulated_losses
from pipesmith.pressure.looped.records import Design, Grid
from pipesmith.pressure.looped.solver import Solver
from pipesmith.pressure.tree.choices import Choices
from pipesmith.pressure.tree.labye import split_optimum


def shortest_paths(grid: Grid, rng: np.random.Generator, scatter: float) -> Design:
    """Large pipes on the shortest paths from the sources, with the lengths scattered at random, and small ones between."""
    length = grid.links["length"] * rng.lognormal(0, scatter, len(grid.links))
    length[grid.links["curve"] >= 0] *= rng.uniform(0.05, 1)
    graph, links = _graph(grid, length)
    previous = dijkstra(graph, directed=False, indices=graph.shape[0] - 1, return_predecessors=True)[1]
    return _on_tree(grid, links[(previous[graph.row] == graph.col) | (previous[graph.col] == graph.row)])


def rerouted(grid: Grid, flow: Floats, loops: Ints, rng: np.random.Generator) -> Design:
    """The tree of a design's largest flows [case, link], but with a few links of the loops forced into it or out."""
    size = np.abs(flow).max(axis=0)
    weight = 1 / (size + 1e-3 * size.mean() + 1e-12) * rng.lognormal(0, rng.uniform(0, 0.5), len(size))
    odds = weight[loops] ** 0.5
    weight[rng.choice(loops, rng.integers(1, 4), p=odds / odds.sum())] = weight.min()
    weight[rng.choice(loops, rng.integers(0, 3))] = weight.max() * 2
    return _on_tree(grid, _lightest_tree(grid, weight))


def tree_sized(solver: Solver, design: Design) -> Design | None:
    """Labye's optimum for the tree of a design's largest flows, as if those flows stayed; other links are smallest.

    It takes milliseconds where a linear programme takes seconds. Several load cases count by their envelope.
    """
    if solver.solve(design).missed == inf:
        return None
    grid, links, flows, junctions = solver.grid, solver.grid.links, solver.flows, solver.grid.demand.shape[1]
    peak = np.take_along_axis(flows.flow, np.abs(flows.flow).argmax(axis=0)[None], axis=0)[0]
    graph, edges = _graph(grid, np.ones(len(links)), _lightest_tree(grid, 1 / (np.abs(peak) + 1e-12)))
    order, previous = breadth_first_order(graph, junctions, directed=False)
    place = np.zeros(junctions + 1, dtype=np.int64)
    place[order] = np.arange(len(order))
    beyond = np.where(previous[graph.row] == graph.col, graph.row, graph.col)
    tree, node = edges[np.argsort(place[beyond])], order[1:]
    forward = links["end"][tree] == node
    column = np.minimum(
        links["first"][:, None] + np.arange(np.max(links["last"] - links["first"]) + 2), links["last"][:, None]
    )
    table = grid.options[column]
    fits = np.abs(peak)[:, None] <= np.maximum(table["most_flow"], 0)
    fits[~fits.any(axis=1), -1] = True
    loss = tabulated_losses(grid.tables, links, table[tree].ravel(), np.repeat(peak[tree], column.shape[1]))[0]
    loss = loss.reshape(len(tree), column.shape[1]) * np.where(forward, 1, -1)[:, None]
    inlet = np.where(forward, links["start"][tree], links["end"][tree])
    loss -= np.where(inlet >= junctions, flows.head[0, inlet], 0)[:, None]
    root = np.zeros((1, column.shape[1]))
    parent, low = np.append(0, place[previous[node]]), np.append(-inf, np.maximum(grid.low.max(axis=0)[node], -1e5))
    cost = np.vstack([root, np.where(fits, table["cost"], inf)[tree]])
    selection = split_optimum(Choices.plain(parent, np.vstack([root, loss]), cost, low, np.full(len(low), inf), True))
    if selection is None:
        return None
    main = column[np.arange(len(links)), fits.argmax(axis=1)]
    sized = Design.single(main)
    most = np.argsort(-selection.shares[1:], axis=1)[:, :2]
    sized.main[tree], sized.other[tree] = np.take_along_axis(column[tree], most, axis=1).T
    sized.share[tree] = np.take_along_axis(selection.shares[1:], most, axis=1)[:, 1]
    return Design(sized.main, np.where(sized.share > 0, sized.other, sized.main), sized.share)


def economic(solver: Solver, design: Design, price: float) -> Design:
    """For the flows of a design, each link's option of least cost plus `price` times the power that it wastes."""
    grid, link = solver.grid, solver.grid.options["link"]
    solver.solve(design)
    flow = np.abs(solver.flows.flow).max(axis=0)[link]
    wasted = flow * tabulated_losses(grid.tables, grid.links, grid.options, flow)[0]
    unfit = np.maximum(flow / grid.options["most_flow"], grid.options["least_flow"] / np.maximum(flow, 1e-30))
    order = np.lexsort((grid.options["cost"] + price * wasted, np.maximum(unfit, 1), link))
    return Design.single(order[grid.links["first"]])


def _lightest_tree(grid: Grid, weight: Floats) -> Ints:
    graph, links = _graph(grid, weight)
    tree, count = minimum_spanning_tree(graph).tocoo(), graph.shape[0]
    chosen = np.minimum(tree.row, tree.col).astype(np.int64) * count + np.maximum(tree.row, tree.col)
    return links[np.isin(graph.row.astype(np.int64) * count + graph.col, chosen)]


def _graph(grid: Grid, weight: Floats, among: Ints | None = None) -> tuple[coo_array, Ints]:
    """The network with its sources as one last node, and the link of each edge: the lightest of those side by side."""
    last = grid.demand.shape[1]
    one, other = np.sort(np.minimum([grid.links["start"], grid.links["end"]], last), axis=0)
    order = np.argsort(weight, kind="stable") if among is None else among
    links = order[np.unique((one * (last + 1) + other)[order], return_index=True)[1]]
    ends = one[links].astype(np.int32), other[links].astype(np.int32)
    return coo_array((weight[links], ends), shape=(last + 1, last + 1)), links


def _on_tree(grid: Grid, tree: Ints) -> Design:
    options = grid.links["first"].copy()
    options[tree] = grid.links["last"][tree]
    return Design.single(options)
