"""A proved bound on g∞, the largest entry of any Graver element, in near-linear time.

The bounds are those of `norm_formulas`, with the number of rows standing in for the rank. They can
have millions of digits, so they are compared as logarithms. A logarithm here is a whole number of
`STEPS` to the bit, rounded up and kept in a float: sums of them are exact, and stay upper bounds.
"""

from __future__ import annotations

import math
from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from graverfold import integers
from graverfold.graver.basis import lattice_graver_basis
from graverfold.integers import Index, Mask
from graverfold.kernels import sparse
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.structure.separators import separator_tree

Logs: TypeAlias = NDArray[np.float64]

STEPS = 2**20
DEEPEST_TREE = 40  # each level of linking rows at least doubles the number of digits
FEW_COLUMNS, FEW_ELEMENTS = 24, 500  # such a basis takes about a millisecond to compute


def _log(values: NDArray[Any]) -> Logs:
    """Of numbers raised to at least 1. The extra step dwarfs the rounding error of log2."""
    values = np.maximum(values, 1)
    if values.dtype == object:
        bits = np.array([math.log2(value) for value in values])
    else:
        bits = np.log2(values)
    return np.where(values == 1, 0.0, np.ceil(bits * STEPS) + 1)


def _power(log: float) -> int:
    """At least every integer whose logarithm is at most `log`."""
    bits, steps = divmod(int(log), STEPS)
    leading: int = math.ceil(2.0 ** (40 + steps / STEPS)) + 1
    return leading << bits >> 40


def _sums(labels: Index, values: Logs, count: int) -> Logs:
    return np.bincount(labels, values, count).astype(np.float64)


def _components(left: Index, right: Index, vertices: int) -> tuple[int, Index]:
    from scipy.sparse.csgraph import connected_components

    graph = sp.coo_array((np.ones(len(left), bool), (left, right)), (vertices, vertices))
    count, labels = connected_components(graph, directed=False)
    return count, labels.astype(np.int64)


def _primitive_rows(matrix: Matrix) -> Matrix:
    """The non-zero rows, each divided by its gcd, which keeps the kernel."""
    matrix = matrix.submatrix(matrix.lengths > 0, None)
    divisors = integers.reduce_segments(np.gcd, np.abs(matrix.data), matrix.indptr, 1)
    return matrix.with_data(integers.narrow(matrix.data // divisors[matrix.rows]))


def _without_units(matrix: Matrix) -> Matrix:
    """Without entries ±1 that are alone in their column: a minor expands along such a column."""
    kept = (matrix.T.lengths[matrix.indices] > 1) | (np.abs(matrix.data) > 1)
    rows, columns = matrix.rows[kept], matrix.indices[kept]
    return Matrix.from_entries(rows, columns, matrix.data[kept], matrix.shape)


def _log_lengths(matrix: Matrix) -> Logs:
    """The Euclidean length of each row."""
    squares = integers.multiply(matrix.data, matrix.data)
    return np.ceil(_log(integers.segment_sums(squares, matrix.indptr)) / 2)


def _log_largest(matrix: Matrix) -> Logs:
    return _log(integers.reduce_segments(np.maximum, np.abs(matrix.data), matrix.indptr, 1))


def _unlike_network(matrix: Matrix) -> Mask:
    """The rows that keep a component from being an incidence matrix of a directed graph, with a
    row for each arc, once some columns are negated. Such a matrix is totally unimodular."""
    columns = matrix.shape[1]
    unlike = (matrix.lengths > 2) | (_log_largest(matrix) > 0)
    arcs = np.flatnonzero((matrix.lengths == 2) & ~unlike)
    first = matrix.indptr[arcs]
    # Vertex j is column j, and vertex j + columns its negative.
    tails = matrix.indices[first]
    heads = matrix.indices[first + 1] + columns * (matrix.data[first] == matrix.data[first + 1])
    left, right = np.append(tails, tails + columns), np.append(heads, heads + columns)
    labels = _components(left, right % (2 * columns), 2 * columns)[1]
    unlike[arcs] = labels[tails] == labels[tails + columns]
    return np.asarray(unlike)


def _log_minors(matrix: Matrix, row_part: Index, column_part: Index, count: int) -> Logs:
    """The largest subdeterminant of each component: Hadamard's bound, by rows and by columns."""
    core = _without_units(matrix)
    lengths = _log_lengths(core.T)
    order = np.lexsort((-lengths, column_part))
    part = column_part[order]
    place = np.arange(len(order)) - np.searchsorted(part, part)
    longest = place < np.bincount(row_part, minlength=count)[part]
    minors = np.minimum(
        _sums(row_part, _log_lengths(core), count), _sums(part, lengths[order] * longest, count)
    )
    for lines, line_part in ((core, row_part), (core.T, column_part)):
        if (lines.lengths == 2).any():
            minors[np.bincount(line_part[_unlike_network(lines)], minlength=count) == 0] = 0
    return minors


def _log_pieces(sizes: Logs, row_part: Index, count: int) -> Logs:
    """Steinitz: the most vectors in a minimal zero sum, given their size K_j in each of r rows."""
    rows = np.bincount(row_part, minlength=count)[row_part]
    # 2rK + 1 = K(2r + 1/K), and one row needs no more than 2K. Rounding cannot exceed a step.
    spread = 2 * rows + (rows > 1) * np.exp2(-sizes / STEPS)
    return _sums(row_part, sizes + _log(spread), count)


def _flat_bounds(matrix: Matrix, row_part: Index, column_part: Index, count: int) -> Logs:
    """g∞ of each component, whatever its structure."""
    rows, columns = (np.bincount(part, minlength=count) for part in (row_part, column_part))
    largest = _log_largest(matrix)
    minors = _log_minors(matrix, row_part, column_part, count)
    # A Graver element is a circuit, or takes less than one each of n - rank circuits. If no minor
    # passes 1, it is a circuit. In a single row, no entry passes the largest coefficient.
    by_circuits = np.where(minors == 0, 0, minors + _log(columns - 1))
    by_steinitz = np.where(
        rows == 1, _sums(row_part, largest, count), _log_pieces(largest, row_part, count)
    )
    return np.minimum(by_circuits, by_steinitz)


def _depths(parent: Index) -> Index | None:
    depth, above = np.zeros(len(parent), np.int64), parent
    for _ in range(DEEPEST_TREE):
        if (above < 0).all():
            return depth
        depth += above >= 0
        above = np.where(above < 0, -1, parent[above])
    return None


def tree_bounds(matrix: Matrix, parent: Index, row_node: Index, column_node: Index) -> Logs:
    """g₁ of the submatrix in each subtree of a separator tree, for a matrix with no zero row.

    A node's rows link its children, as in an n-fold matrix, unless one of its columns reaches a
    row further down. Then only the bounds that ignore structure apply.
    """
    count, depth = len(parent), _depths(parent)
    if depth is None:
        return np.full(count, np.inf)
    entry_node = column_node[matrix.indices]
    linked_by_columns = np.zeros(count, bool)
    linked_by_columns[entry_node[depth[row_node[matrix.rows]] > depth[entry_node]]] = True
    largest = _log_largest(matrix)
    totals = np.column_stack(
        [
            np.bincount(row_node, minlength=count),
            np.bincount(column_node, minlength=count),
            _sums(row_node, largest, count),
            _sums(row_node, _log_lengths(matrix), count),
        ]
    )
    bounds, children = np.zeros(count), np.zeros(count)
    node_starts, nodes = sparse.group(depth, DEEPEST_TREE)
    row_starts, rows = sparse.group(depth[row_node], DEEPEST_TREE)
    for level in range(depth.max(), -1, -1):
        here = nodes[node_starts[level] : node_starts[level + 1]]
        linking = rows[row_starts[level] : row_starts[level + 1]]
        owner = row_node[linking]
        pieces = _log_pieces(largest[linking] + children[owner], owner, count)[here]
        m, n, entries, minors = totals[here].T
        flat = np.minimum(entries + m * _log(2 * m + 1), minors + _log(n - 1) + _log(m + 1))
        folded = np.where(linked_by_columns[here], np.inf, children[here] + pieces)
        bounds[here] = np.minimum(flat, folded)
        if level > 0:
            np.maximum.at(children, parent[here], bounds[here])
            np.add.at(totals, parent[here], totals[here])
    return bounds


def structural_bound(matrix: Matrix, budget: Budget) -> int:
    """The least of the formulas for each connected component, and the largest of those."""
    matrix = _primitive_rows(matrix)
    rows, columns = matrix.shape
    if rows <= 1:
        return max(1, matrix.largest)
    count, part = _components(matrix.rows, rows + matrix.indices, rows + columns)
    budget.check()
    bounds = _flat_bounds(matrix, part[:rows], part[rows:], count)
    budget.check()
    if rows > 2 and bounds.any():
        tree = separator_tree(matrix)
        budget.check()
        top = np.full(count, len(tree.parent))  # parents come first
        np.minimum.at(top, part, np.append(tree.row_node, tree.column_node))
        by_tree = tree_bounds(matrix, tree.parent, tree.row_node, tree.column_node)
        bounds = np.minimum(bounds, by_tree[top])
    return _power(bounds.max())


def infinity_norm_bound(matrix: Matrix, budget: Budget) -> int:
    """At least 1, and at least every entry of every Graver element. Exact for a small basis."""
    if matrix.shape[1] <= FEW_COLUMNS and matrix.data.dtype != object:
        basis = lattice_graver_basis(matrix, budget, most=FEW_ELEMENTS)
        if basis is not None:
            return max(1, integers.magnitude(basis))
    return structural_bound(matrix, budget)
