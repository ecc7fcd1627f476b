"""`Structure`: a separator tree in the user's terms, found here or built from their labels."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from graverfold import rationals
from graverfold.integers import Index, Mask, residues
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.problem import Problem, data_of, row, variable
from graverfold.structure.separators import Tree, arranged

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Structure:
    """Which rows and columns link, and which block each of the others is in.

    `row_labels` and `column_labels` give the top level: a block's number, or −1 for linking.
    `depth` counts levels of separators, and `blocks` the leaves below them. `width` is the size of
    the largest separator. `row_order` and `column_order` show the structure in `matrix`.
    """

    row_labels: Index
    column_labels: Index
    kind: str
    depth: int
    blocks: int
    width: int
    row_order: Index
    column_order: Index
    distinct_blocks: int | None = None
    easy: bool | None = None
    matrix: Matrix | None = field(default=None)

    @staticmethod
    def from_labels(*, rows: Any, columns: Any) -> Structure:
        """The user's own blocks. `solve` checks them against the matrix."""
        labels = []
        for name, given in (("rows", rows), ("columns", columns)):
            values = rationals.whole_vector(given, name)
            if values.dtype == object or (values < -1).any():
                k = np.argmax((values < -1) | (values >= 2**63))
                raise ValueError(f"{name}[{k}] is {values[k]}: a label is -1 or a block's number")
            labels.append(values)
        by_rows, by_columns = (int((side < 0).sum()) for side in labels)
        everything = np.concatenate(labels)
        return Structure(
            labels[0],
            labels[1],
            _kind(by_rows > 0, by_columns > 0, 1),
            int(by_rows + by_columns > 0),
            len(np.unique(everything[everything >= 0])),
            by_rows + by_columns,
            np.argsort(labels[0], kind="stable"),
            np.argsort(labels[1], kind="stable"),
        )

    @property
    def linking_rows(self) -> Index:
        return np.flatnonzero(self.row_labels < 0)

    @property
    def linking_columns(self) -> Index:
        return np.flatnonzero(self.column_labels < 0)

    def summary(self) -> dict[str, Any]:
        """The figures of `str(self)`, ready for JSON."""
        return {
            "kind": self.kind,
            "rows": len(self.row_labels),
            "columns": len(self.column_labels),
            "linking_rows": len(self.linking_rows),
            "linking_columns": len(self.linking_columns),
            "width": self.width,
            "depth": self.depth,
            "blocks": self.blocks,
            "distinct_blocks": self.distinct_blocks,
            "easy": self.easy,
        }

    def __str__(self) -> str:
        distinct = "" if self.distinct_blocks is None else f" ({self.distinct_blocks:,} distinct)"
        lines = [
            f"{self.kind}: {_count(len(self.row_labels), 'row')}, "
            f"{_count(len(self.column_labels), 'column')}",
            f"  top separator: {_count(len(self.linking_rows), 'linking row')}, "
            f"{_count(len(self.linking_columns), 'linking column')}",
            f"  depth {self.depth:,}, widest separator {self.width:,}, "
            f"{_count(self.blocks, 'block')}{distinct}",
        ]
        if self.easy is not None:
            hard = "looks hard here: a general solver may be faster"
            lines.append("  looks easy here" if self.easy else f"  {hard}")
        return "\n".join(lines)

    def __repr__(self) -> str:
        return f"<Structure: {self.kind}, {_count(self.blocks, 'block')}, depth {self.depth}>"

    def plot(self) -> Figure:
        """The matrix as given beside the matrix reordered. Needs the `plot` extra."""
        from graverfold.structure.plot import plot

        return plot(self)


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _kind(by_rows: bool, by_columns: bool, depth: int) -> str:
    if by_rows and by_columns:
        return "4-block n-fold" if depth == 1 else "nested linking rows and columns"
    if by_rows:
        return "n-fold" if depth == 1 else "tree-fold"
    if by_columns:
        return "two-stage" if depth == 1 else "multi-stage"
    return "independent blocks"


def _distinct(matrix: Matrix, tree: Tree, leaves: Mask, loose: Mask) -> int:
    """How many blocks differ in their own entries or in what they add to linking rows."""
    nodes = tree.parent, tree.after, tree.by_columns, tree.row_node, tree.column_node
    tree = arranged(matrix, nodes, np.zeros(len(loose), np.uint64), Budget())  # bounds aside
    rows, columns = matrix.rows, matrix.indices
    row_place, column_place = np.empty_like(tree.row_order), np.empty_like(tree.column_order)
    row_place[tree.row_order] = np.arange(len(row_place))
    column_place[tree.column_order] = np.arange(len(column_place))
    row_node, column_node = tree.row_node[rows], tree.column_node[columns]
    keys = residues(matrix.data).astype(np.uint64)
    column_key = (column_place - tree.column_start[tree.column_node]) * ~loose
    for part in ((row_place - tree.row_start[tree.row_node])[rows], column_key[columns]):
        keys = keys * np.uint64(0x9E3779B97F4A7C15) + part.astype(np.uint64)
        keys ^= keys >> np.uint64(29)
    keys = (keys + (row_node < column_node)) * np.uint64(0x9E3779B97F4A7C15)
    sums = np.zeros(len(leaves) + len(loose), np.uint64)
    owner = np.where(loose[columns], len(leaves) + columns, np.maximum(row_node, column_node))
    np.add.at(sums, owner, keys ^ (keys >> np.uint64(31)))
    return len(np.unique(sums[np.append(leaves, loose)]))


def from_tree(matrix: Matrix, tree: Tree, easy: bool) -> Structure:
    """The tree's top separator as labels, with figures for the whole tree."""
    nodes = np.arange(len(tree.parent))
    top = int(tree.by_columns[0])
    leaves = (tree.after == nodes + 1) & (nodes > top)
    own_rows, own_columns = np.diff(tree.row_start) * ~leaves, np.diff(tree.column_start)
    separator = own_rows.copy()
    separator[1:] += (own_columns * tree.by_columns)[:-1]  # a column node's child follows it
    depth = int(tree.heaviest_path(separator > 0))

    node_label = np.cumsum(tree.parent == top) - 1
    node_label[: top + 1] = -1
    column_labels = node_label[tree.column_node]
    lone = tree.column_node == top  # each is a block of one variable
    column_labels[lone] = node_label[-1] + 1 + np.arange(np.count_nonzero(lone))
    loose = ~(leaves | tree.by_columns)[tree.column_node]
    leaves &= own_columns > 0
    has_bricks = bool(leaves.any())
    kind = _kind(bool(own_rows.any()), bool(tree.by_columns.any()), depth)
    if depth and not (top or own_rows[0]):
        kind = f"independent parts, {kind} within"
    if not (easy or has_bricks):
        kind = "no narrow structure"
    loose_blocks = loose & (not has_bricks)
    return Structure(
        node_label[tree.row_node],
        column_labels,
        kind,
        depth,
        int(leaves.sum() + loose_blocks.sum()),
        int(separator.max()),
        tree.row_order,
        tree.column_order,
        _distinct(matrix, tree, leaves, loose_blocks),
        easy,
        matrix,
    )


def from_elimination(matrix: Matrix, order: Index, parent: Index, width: int) -> Structure:
    """A long thin program, which no small separator halves for good: one block, in table order."""
    m, n = matrix.shape
    place = np.empty_like(order)
    place[order] = np.arange(n)
    last = np.zeros(m, np.int64)
    np.maximum.at(last, matrix.rows, place[matrix.indices])
    depth, above = (parent >= 0).astype(np.int64), parent.copy()
    while (rising := above >= 0).any():
        depth[rising] += depth[above[rising]]
        above[rising] = above[above[rising]]
    labels = np.zeros(m, np.int64), np.zeros(n, np.int64)
    orders = np.argsort(last, kind="stable"), order
    kind = "bounded treewidth"
    return Structure(*labels, kind, int(depth.max()) + 1, 1, width, *orders, 1, True, matrix)


def top_separator(structure: Structure, problem: Problem) -> Mask:
    """The linking rows, then columns, of a structure, once it is seen to fit the problem."""
    if not isinstance(structure, Structure):
        raise TypeError("structure must come from analyze or Structure.from_labels")
    rows, columns = structure.row_labels, structure.column_labels
    if (len(rows), len(columns)) != problem.shape:
        raise ValueError(
            f"structure labels {len(rows)} rows and {len(columns)} columns, "
            f"but A has {problem.shape[0]} rows and {problem.shape[1]} columns"
        )
    matrix = data_of(problem).matrix.numerators
    row_block, column_block = rows[matrix.rows], columns[matrix.indices]
    crossing = (row_block != column_block) & (row_block >= 0) & (column_block >= 0)
    if crossing.any():
        k = np.argmax(crossing)
        i, j = int(matrix.rows[k]), int(matrix.indices[k])
        raise ValueError(
            f"structure does not fit the entry A[{i}, {j}]: {row(problem, i)} is in block "
            f"{rows[i]}, and {variable(problem, j)} is in block {columns[j]}"
        )
    meets_block = np.bincount(matrix.indices[row_block >= 0], minlength=len(columns)) > 0
    return np.append(rows < 0, (columns < 0) & meets_block)
