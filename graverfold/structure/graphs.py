"""The primal, dual and incidence graphs of a matrix, and graphs and forests as users give them."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from graverfold import rationals
from graverfold.integers import Index
from graverfold.kernels import forests, machine
from graverfold.matrix import Matrix, rational_matrix
from graverfold.problem import Problem, data_of

BYTES_PER_EDGE = 40  # for each direction, at the peak of the product


def matrix_of(given: Any) -> Matrix:
    """A matrix with the non-zero pattern of a `Problem` or of any matrix."""
    exact = data_of(given).matrix if isinstance(given, Problem) else rational_matrix(given)
    return exact.numerators


def _pattern(matrix: Matrix) -> Any:
    entries = np.ones(len(matrix.indices), bool)
    return sp.csr_array((entries, matrix.indices.copy(), matrix.indptr.copy()), matrix.shape)


def _simple(pattern: Any) -> Any:
    """A square boolean pattern without its diagonal, as sorted CSR of int64 ones."""
    graph = sp.csr_array(pattern)
    graph.data[graph.indices == np.repeat(np.arange(graph.shape[0]), np.diff(graph.indptr))] = False
    graph.eliminate_zeros()
    graph.sort_indices()
    return graph.astype(np.int64)


def _sharing_a_row(matrix: Matrix, line: str) -> Any:
    longest = int(matrix.lengths.max(initial=0))
    if longest > 1000 and longest**2 * BYTES_PER_EDGE > machine.safe_memory():
        raise MemoryError(
            f"{line} {np.argmax(matrix.lengths)} has {longest:,} non-zeros, and the clique on them "
            "does not fit in memory; the incidence graph has one edge for each non-zero"
        )
    pattern = _pattern(matrix)
    return _simple(pattern.T @ pattern)


def primal_graph(A: Any) -> Any:
    """The adjacency matrix, in SciPy CSR form, of the columns that share a row.

    >>> primal_graph([[1, 2, 0], [0, 3, 4]]).toarray().tolist()
    [[0, 1, 0], [1, 0, 1], [0, 1, 0]]
    """
    return _sharing_a_row(matrix_of(A), "row")


def dual_graph(A: Any) -> Any:
    """The adjacency matrix of the rows that share a column."""
    return _sharing_a_row(matrix_of(A).T, "column")


def incidence_graph(A: Any) -> Any:
    """The graph with an edge for each non-zero. Of n columns, j is vertex j; row i is n + i."""
    matrix = matrix_of(A)
    m, n = matrix.shape
    ends = np.stack([matrix.indices, n + matrix.rows])
    return _from_edges(ends, m + n)


def _from_edges(ends: Index, count: int) -> Any:
    one_way = sp.csr_array((np.ones(ends.shape[1], bool), (ends[0], ends[1])), (count, count))
    return _simple(one_way + one_way.T)


def simple_graph(adjacency: Any) -> Matrix:
    """An adjacency matrix or NetworkX graph, without weights, loops and directions."""
    if hasattr(adjacency, "nodes") and hasattr(adjacency, "edges"):
        number = {node: k for k, node in enumerate(adjacency.nodes)}
        ends = np.fromiter((number[end] for edge in adjacency.edges() for end in edge), np.int64)
        return from_scipy(_from_edges(ends.reshape(-1, 2).T, len(number)))
    if adjacency is None or isinstance(adjacency, Problem | dict):
        raise TypeError(
            f"adjacency must be a square matrix or a NetworkX graph, not {type(adjacency).__name__}"
            "; for a Problem, take its primal_graph, dual_graph or incidence_graph"
        )
    matrix = rational_matrix(adjacency, "adjacency").numerators
    if matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"adjacency must be square, but has shape {matrix.shape}; for a constraint matrix, "
            "take its primal_graph, dual_graph or incidence_graph"
        )
    pattern = _pattern(matrix)
    return from_scipy(_simple(pattern + pattern.T))


def from_scipy(graph: Any) -> Matrix:
    indptr, indices = graph.indptr.astype(np.int64), graph.indices.astype(np.int64)
    return Matrix(indptr, indices, graph.data, graph.shape)


@dataclass(frozen=True)
class Forest:
    """A forest, with each vertex's depth (1 at a root), depth-first place and subtree size."""

    parent: Index
    depth: Index
    place: Index
    size: Index

    @staticmethod
    def from_parents(given: Any, count: int, per: str) -> Forest:
        parent = rationals.whole_vector(given, "parent", count, per=per)
        wrong = (parent < -1) | (parent >= count)
        if wrong.any():
            at = np.argmax(wrong)
            raise ValueError(f"parent[{at}] is {parent[at]}, which is neither -1 nor a {per}")
        forest = Forest(parent, *forests.traverse(parent))
        if not forest.depth.all():
            raise ValueError(f"{per} {np.argmin(forest.depth)} has no root: parent has a cycle")
        return forest

    def is_above(self, upper: Index, lower: Index) -> Any:
        """Whether each of `upper` is the matching one of `lower`, or its ancestor."""
        offset = self.place[lower] - self.place[upper]
        return (offset >= 0) & (offset < self.size[upper])

    def last_in_rows(self, matrix: Matrix, vertex_of_column: Index) -> Index:
        """For each row, the last of its columns' vertices in depth-first order, or -1 if none."""
        last = np.full(matrix.shape[0], -1)
        np.maximum.at(last, matrix.rows, self.place[vertex_of_column[matrix.indices]])
        return np.append(np.argsort(self.place), -1).take(last)


def oriented(A: Any, graph: str) -> tuple[Matrix, str, str]:
    """The matrix whose columns are the vertices of that graph, and the words for its lines."""
    if graph not in ("primal", "dual"):
        raise ValueError(f"graph must be 'primal' or 'dual', not {graph!r}")
    matrix = matrix_of(A)
    return (matrix, "column", "row") if graph == "primal" else (matrix.T, "row", "column")


def path_ends(matrix: Matrix, forest: Forest, vertex: str, clique: str) -> Index:
    """The deepest column of each row, or -1; a row that is not on one path is an error."""
    deepest = forest.last_in_rows(matrix, np.arange(matrix.shape[1]))
    astray = ~forest.is_above(matrix.indices, deepest[matrix.rows])
    if astray.any():
        k = np.argmax(astray)
        raise ValueError(
            f"{vertex}s {matrix.indices[k]} and {deepest[matrix.rows[k]]} share {clique} "
            f"{matrix.rows[k]}, but neither is an ancestor of the other"
        )
    return deepest
