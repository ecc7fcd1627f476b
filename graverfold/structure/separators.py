"""The separator tree of a matrix: linking rows and linking columns, nested either way."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from graverfold.integers import Index, Ints, Mask, residues
from graverfold.kernels import arrangement, separators, sparse
from graverfold.kernels.budget import Budget
from graverfold.kernels.sweep import together
from graverfold.matrix import Matrix

LARGE_DOMAIN = 16
SMALL_PART = 2, 12  # a part with no more rows, or no more columns, is a brick


@dataclass(frozen=True, slots=True)
class Tree:
    """Nodes in preorder. A row and a column that share an entry lie on one path from the root.

    A node `by_columns` holds linking columns and has one child. Any other holds linking rows
    (perhaps none), and the columns that meet no row below it; with no children it is a brick.
    Node v's subtree is the nodes v..after[v] − 1, and its own rows are
    row_order[row_start[v]:row_start[v + 1]]; likewise its columns. Equal bricks have equal `shape`
    and, ties apart, the same order within.
    """

    parent: Index
    after: Index
    by_columns: Mask
    row_node: Index
    column_node: Index
    row_start: Index
    row_order: Index
    column_start: Index
    column_order: Index
    shape: Index

    @property
    def top_rows(self) -> int:
        """The number of rows in the top separator."""
        return int(self.row_start[1 + int(self.by_columns[0])])

    @property
    def top_columns(self) -> int:
        return int(self.column_start[1]) if self.by_columns[0] else 0

    def heaviest_path(self, weights: NDArray[Any]) -> float:
        """The largest sum of the nodes' weights on a path from the root."""
        change = weights - np.bincount(self.after, weights)[:-1]
        return float(change.cumsum().max())


def separator_tree(
    matrix: Matrix,
    budget: Budget | None = None,
    *,
    widths: Index | None = None,
    costs: Ints | None = None,
    linking: Mask | None = None,
) -> Tree:
    """The tree, given what is known of the domains' `widths`.

    `costs` only orders columns that are otherwise alike. `linking` marks the rows, then the
    columns, of a top separator to be used as it is.
    """
    budget = budget or Budget()
    budget.check()
    m, n = matrix.shape
    first_cut = np.flatnonzero(() if linking is None else linking)
    parent, after, by_columns, owner = separators.split(
        matrix, widths, first_cut, SMALL_PART, budget
    )
    tint = np.zeros(n, np.uint64)
    if costs is not None:
        tint |= residues(costs).view(np.uint64) << 1 >> 1
    if widths is not None:  # the tables never list the domain of a variable that comes last
        tint |= (widths > LARGE_DOMAIN).astype(np.uint64) << 63
    return arranged(matrix, (parent, after, by_columns, owner[:m], owner[m:]), tint, budget)


def arranged(
    matrix: Matrix,
    nodes: tuple[Index, Index, Mask, Index, Index],
    tint: NDArray[np.uint64],
    budget: Budget,
) -> Tree:
    """The tree with these first five fields, each node's columns sorted by entries and `tint`."""
    jobs = (partial(sparse.group, owners, len(nodes[0])) for owners in nodes[3:])
    rows, columns = together(budget, len(matrix.data), *jobs)
    ranges = *rows, *columns
    shape = arrangement.arrange(matrix.T, residues(matrix.T.data), *ranges, tint, budget)
    return Tree(*nodes, *ranges, shape)
