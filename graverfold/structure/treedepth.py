"""Treedepth: the fewest levels of a forest in which every edge joins a vertex to an ancestor.

The heuristic takes the best of a few greedy orders and nested dissections. The exact search then
rules out each smaller depth in turn; it is exponential, and meant for some dozens of vertices.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from graverfold.integers import Index
from graverfold.kernels import forests
from graverfold.kernels.budget import Budget, Stop
from graverfold.kernels.dissection import dissection_order
from graverfold.kernels.greedy_order import greedy_order
from graverfold.kernels.subtrees import order_within
from graverfold.matrix import Matrix
from graverfold.structure.graphs import Forest, oriented, path_ends, simple_graph

LARGEST_SEARCH = 4096  # vertices in one component
SMALL_GRAPH = 50_000  # vertices and edge ends, up to which more heuristics are tried


@dataclass(frozen=True, eq=False)
class Treedepth:
    """A forest of `depth` levels; `parent` is -1 at a root. `exact`: no shallower one exists."""

    depth: int
    parent: Index = field(repr=False)
    exact: bool


def treedepth(adjacency: Any, exact: bool = False, time_limit: float | None = None) -> Treedepth:
    """A shallow elimination forest of a graph, and with `exact` a shallowest one.

    `adjacency` is a square matrix, sparse or dense, or a NetworkX graph, whose vertices are
    numbered in the order of its `nodes`. Weights, loops and directions are ignored. When time or
    memory runs out, the result is the best forest so far, with `.exact` false.

    >>> treedepth(np.eye(7, k=1), exact=True)
    Treedepth(depth=3, exact=True)
    """
    budget = Budget(time_limit)
    graph = simple_graph(adjacency)
    if graph.shape[0] == 0:
        return Treedepth(0, np.zeros(0, np.int64), True)
    # Neighbours get close numbers, which spares every later pass most of its cache misses.
    original, starts = forests.breadth_first(graph.indptr, graph.indices)
    best = _Best(graph.submatrix(original, original), starts)
    proved = False
    with suppress(Stop):
        for order in _heuristic_orders(best.graph, bool(best.is_tree.all()), budget):
            best.offer(order)
        proved = _prove(best, budget, search=exact, may_give_up=time_limit is not None)
    parent = np.empty_like(original)
    parent[original] = np.append(original, -1)[best.parent]
    return Treedepth(int(best.depths.max()), parent, proved)


class _Best:
    """The shallowest tree found for each component. Component k begins at vertex starts[k]."""

    def __init__(self, graph: Matrix, starts: Index) -> None:
        self.graph, self.starts, self.sizes = graph, starts, np.diff(starts)
        self.is_tree = np.diff(graph.indptr[starts]) == 2 * (self.sizes - 1)
        self.parent = np.empty(graph.shape[0], np.int64)
        self.depths = self.sizes + 1
        self.offer(np.argsort(graph.lengths, kind="stable"))

    def offer(self, order: Index) -> None:
        parent = forests.elimination_forest(self.graph.indptr, self.graph.indices, order)
        depths = np.maximum.reduceat(forests.traverse(parent)[0], self.starts[:-1])
        self.parent = np.where(np.repeat(depths < self.depths, self.sizes), parent, self.parent)
        self.depths = np.minimum(self.depths, depths)


def _heuristic_orders(graph: Matrix, is_forest: bool, budget: Budget) -> Iterator[Index]:
    arrays, size = (graph.indptr, graph.indices), graph.shape[0] + len(graph.indices)
    small = size <= SMALL_GRAPH
    if small or is_forest:  # on a small graph this takes milliseconds, so no time limit stops it
        by_degree = np.argsort(graph.lengths, kind="stable")
        yield dissection_order(*arrays, by_degree, 50, Budget() if small else budget)
    if is_forest:
        return
    for weights in [(1, 0), (4, 1), (2, 1), (1, 1)] if small else [(2, 1)]:
        order, _ = greedy_order(*arrays, *weights, 10**6 + 2 * size, budget)
        yield order
        for percent in (50, 60, 70) if small else (55,):
            yield dissection_order(*arrays, order, percent, budget)


def _prove(best: _Best, budget: Budget, *, search: bool, may_give_up: bool) -> bool:
    """Lower the deepest components until one of them cannot be lowered. Was that reached?"""
    lower = int(best.depths[best.is_tree].max(initial=1))  # dissection is optimal on a tree
    if not search:
        return bool(best.depths.max() == lower)
    for component in np.argsort(-best.depths, kind="stable"):
        if best.depths[component] <= lower:
            break
        vertices = np.arange(best.starts[component], best.starts[component + 1])
        if len(vertices) > LARGEST_SEARCH:
            if may_give_up:
                return False
            raise ValueError(
                f"the exact search takes components of up to {LARGEST_SEARCH:,} vertices, and one "
                f"has {len(vertices):,}; leave out exact=True for a forest without the proof"
            )
        ends = best.graph.indptr[vertices[0] : vertices[-1] + 2]
        part = ends - ends[0], best.graph.indices[ends[0] : ends[-1]] - vertices[0]
        while lower < best.depths[component]:
            budget.check()
            order = order_within(*part, lower, budget)
            if order is None:
                lower += 1
                continue
            parent = forests.elimination_forest(*part, order)
            best.parent[vertices] = np.append(vertices, -1)[parent]
            best.depths[component] = forests.traverse(parent)[0].max()
    return True


def check_forest(adjacency: Any, parent: Any) -> int:
    """The depth of an elimination forest. If it is none, a ValueError names an edge it misses."""
    graph = simple_graph(adjacency)
    forest = Forest.from_parents(parent, graph.shape[0], "vertex")
    one, other = graph.rows, graph.indices
    missed = ~(forest.is_above(one, other) | forest.is_above(other, one))
    if missed.any():
        k = np.argmax(missed)
        raise ValueError(f"neither end of the edge {one[k]}-{other[k]} is an ancestor of the other")
    return int(forest.depth.max(initial=0))


def incidence_forest(A: Any, parent: Any, *, graph: str = "primal") -> Index:
    """From a forest of the primal or dual graph, one of the incidence graph, at most 1 deeper.

    Each row becomes a leaf under its deepest column, or for the dual graph the other way round.
    """
    matrix, vertex, clique = oriented(A, graph)
    forest = Forest.from_parents(parent, matrix.shape[1], vertex)
    ends = path_ends(matrix, forest, vertex, clique)
    if graph == "primal":
        return np.concatenate([forest.parent, ends])
    joined = np.concatenate([ends, forest.parent])
    return np.where(joined < 0, -1, joined + len(ends))
