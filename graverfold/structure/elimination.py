"""Elimination trees over the columns, for Freuder's tables, from the likeliest to the least."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from graverfold import integers
from graverfold.integers import Index
from graverfold.kernels import elimination
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.structure.separators import Tree

LONGEST_EDGE = 64  # a longer row is carried along as one running sum, wherever its columns go


def _thin_order(graph: Matrix, weight: np.ndarray, budget: Budget) -> Index | None:
    """A least-degree order with each subtree in one piece, as a long edge needs them."""
    order = elimination.least_degree(graph, weight, LONGEST_EDGE, budget)
    budget.check()
    return None if order is None else elimination.elimination_tree(graph, order, LONGEST_EDGE)[0]


def _orders(columns: Matrix, tree: Tree, widths: Index, budget: Budget) -> Iterator[Index | None]:
    if len(tree.parent) > 1 or columns.shape[1] <= LONGEST_EDGE:
        yield tree.column_order
    yield _thin_order(columns, np.log2(widths + 1), budget)  # bounded primal treewidth
    matrix = columns.transposed(budget)
    rows = _thin_order(matrix, np.ones(matrix.shape[0]), budget)  # bounded dual treewidth
    if rows is not None:
        place = np.empty_like(rows)
        place[rows] = np.arange(len(rows))
        place[matrix.lengths > max(LONGEST_EDGE, matrix.shape[1] // 4)] = 0
        last = integers.reduce_segments(np.maximum, place[columns.indices], columns.indptr, 0)
        yield np.argsort(last, kind="stable")


def elimination_trees(
    columns: Matrix, tree: Tree, widths: Index, budget: Budget
) -> Iterator[tuple[Index, Index]]:
    """The columns in preorder and each one's parent's place. `columns` is the transposed matrix."""
    for order in _orders(columns, tree, widths, budget):
        budget.check()
        if order is not None:
            yield elimination.elimination_tree(columns, order, len(order))
