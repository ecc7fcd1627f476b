"""Tree decompositions: a heuristic one, a check of any, and the passage to the incidence graph."""

from __future__ import annotations

import operator
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from graverfold import integers
from graverfold.integers import Index, Mask
from graverfold.kernels import forests
from graverfold.kernels.budget import Budget
from graverfold.kernels.greedy_order import greedy_order
from graverfold.matrix import Matrix
from graverfold.structure.graphs import Forest, oriented, simple_graph


def _bag(members: Iterable[int], number: int) -> tuple[int, ...]:
    try:
        return tuple(sorted(set(map(operator.index, members))))
    except TypeError:
        raise TypeError(f"bag {number} must hold vertex numbers, but is {members!r}") from None


class TreeDecomposition:
    """Bags of vertex numbers, and the parent of each bag, which is -1 at a root."""

    def __init__(self, bags: Iterable[Iterable[int]], parent: Any) -> None:
        self.bags = tuple(_bag(members, k) for k, members in enumerate(bags))
        self.parent = Forest.from_parents(parent, len(self.bags), "bag").parent

    @property
    def width(self) -> int:
        return max(map(len, self.bags), default=0) - 1

    def __repr__(self) -> str:
        return f"<TreeDecomposition: {len(self.bags)} bags, width {self.width}>"


def tree_decomposition(adjacency: Any) -> TreeDecomposition:
    """A decomposition by the minimum-degree rule: optimal up to width 2, an upper bound beyond.

    The work is near-linear. On a graph too wide for that, what remains becomes one bag.

    >>> tree_decomposition(np.eye(5, k=1) + np.eye(5, k=4)).width
    2
    """
    graph = simple_graph(adjacency)
    allowance = 10**7 + 10 * len(graph.indices)
    order, done = greedy_order(graph.indptr, graph.indices, 1, 0, allowance, Budget())
    place = np.argsort(order)
    above = forests.elimination_forest(graph.indptr, graph.indices, order)[order[:done]]
    parent = np.where(above < 0, -1, np.minimum(place[above], done)).tolist()
    later = place[graph.indices] > place[graph.rows]
    edges = Matrix.from_entries(
        place[graph.rows[later]], graph.indices[later], graph.data[later], graph.shape
    )
    starts, neighbours = edges.indptr.tolist(), edges.indices.tolist()
    bags = [set(neighbours[starts[k] : starts[k + 1]]) for k in range(done)]
    for bag, vertex, following in zip(bags, order.tolist(), parent, strict=False):
        bag.discard(vertex)
        if 0 <= following < done:
            bags[following] |= bag
        bag.add(vertex)
    if done < len(order):
        bags.append(set(order[done:].tolist()))
        parent.append(-1)
    return TreeDecomposition(bags, parent)


class _Placement:
    """Where each of `count` vertices lies in a decomposition. Its bags must form one subtree."""

    def __init__(self, decomposition: TreeDecomposition, count: int, vertex: str) -> None:
        if not isinstance(decomposition, TreeDecomposition):
            raise TypeError(f"expected a TreeDecomposition, not {type(decomposition).__name__}")
        bags = decomposition.bags
        self.forest = Forest.from_parents(decomposition.parent, len(bags), "bag")
        owner = np.repeat(np.arange(len(bags)), np.fromiter(map(len, bags), np.int64))
        members = integers.ints(list(chain.from_iterable(bags)))
        unknown = (members < 0) | (members >= count)
        if unknown.any():
            k = np.argmax(unknown)
            raise ValueError(f"bag {owner[k]} holds {members[k]}, which is not a {vertex}")
        self.count, self.keys = count, owner * count + members
        highest = ~self.holds(self.forest.parent[owner], members)
        subtrees = np.bincount(members[highest], minlength=count)
        if (subtrees == 0).any():
            raise ValueError(f"{vertex} {np.argmin(subtrees)} is in no bag")
        if (subtrees > 1).any():
            raise ValueError(f"the bags with {vertex} {np.argmax(subtrees)} are not connected")
        self.top = np.empty(count, np.int64)
        self.top[members[highest]] = owner[highest]

    def holds(self, bags: Index, vertices: Index) -> Mask:
        keys = bags * self.count + vertices
        found = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        return np.asarray(self.keys[found] == keys)


def check_decomposition(adjacency: Any, decomposition: TreeDecomposition) -> int:
    """The width of a tree decomposition. If it is none, a ValueError names the vertex or edge."""
    graph = simple_graph(adjacency)
    placed = _Placement(decomposition, graph.shape[0], "vertex")
    one, other = graph.rows, graph.indices
    # Two subtrees that meet do so at the top of one of them.
    missed = ~(placed.holds(placed.top[one], other) | placed.holds(placed.top[other], one))
    if missed.any():
        k = np.argmax(missed)
        raise ValueError(f"no bag holds both ends of the edge {one[k]}-{other[k]}")
    return decomposition.width


def incidence_decomposition(
    A: Any, decomposition: TreeDecomposition, *, graph: str = "primal"
) -> TreeDecomposition:
    """Extend a decomposition of the primal or dual graph to the incidence graph, at most 1 wider.

    Each row gets a new leaf bag, of itself and its columns, under a bag that has all those columns;
    for the dual graph it is the other way round (Kolaitis and Vardi).
    """
    matrix, vertex, clique = oriented(A, graph)
    cliques, vertices = matrix.shape
    placed = _Placement(decomposition, vertices, vertex)
    homes = placed.forest.last_in_rows(matrix, placed.top)  # subtrees meet at their deepest top
    missed = ~placed.holds(homes[matrix.rows], matrix.indices)
    if missed.any():
        raise ValueError(f"no bag holds all {vertex}s of {clique} {matrix.rows[np.argmax(missed)]}")
    first_vertex, first_clique = (0, vertices) if graph == "primal" else (cliques, 0)
    bags = [[first_vertex + member for member in bag] for bag in decomposition.bags]
    starts, members = matrix.indptr.tolist(), (first_vertex + matrix.indices).tolist()
    bags += [[first_clique + k, *members[starts[k] : starts[k + 1]]] for k in range(cliques)]
    return TreeDecomposition(bags, np.concatenate([decomposition.parent, homes]))
