"""The paper's block matrices: n-fold, tree-fold, two-stage and multi-stage.

All four are one construction on a tree whose leaves lie at one depth. In a tree-fold matrix each
leaf owns columns and each node owns rows, and a block sits where a leaf meets one of its ancestors.
Nodes come in depth-first order. A multi-stage matrix is the transpose of such a matrix.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from graverfold import integers, rationals
from graverfold.arguments import whole_number
from graverfold.integers import Index
from graverfold.kernels import machine, sparse
from graverfold.matrix import RationalMatrix, rational_matrix
from graverfold.rationals import Rationals

BYTES_PER_ENTRY = 80  # at the peak of the assembly


class ExactMatrix(RationalMatrix):
    """A sparse matrix with entries that SciPy cannot hold. It can stand wherever `A` is asked."""

    def toarray(self) -> NDArray[Any]:
        """A dense array of ints and Fractions."""
        return self.numerators.with_data(self.values.to_array().astype(object)).to_dense()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.toarray(), dtype)

    def __matmul__(self, x: Any) -> NDArray[Any]:
        point = rationals.finite_vector(x, "x", self.shape[1], per="column").to_array()
        terms = self.values.to_array().astype(object) * point[self.numerators.indices]
        return integers.reduce_segments(np.add, terms, self.numerators.indptr, 0)

    def __repr__(self) -> str:
        return f"<ExactMatrix: shape {self.shape}, {len(self.denominators)} non-zeros>"


@dataclass(frozen=True)
class _Blocks:
    """The blocks of one level. Block k has the entries from starts[k] up to starts[k + 1]."""

    name: str
    listed: bool
    heights: Index
    widths: Index
    starts: Index
    rows: Index
    columns: Index
    values: Rationals

    def __len__(self) -> int:
        return len(self.heights)

    def transposed(self) -> _Blocks:
        return replace(
            self, heights=self.widths, widths=self.heights, rows=self.columns, columns=self.rows
        )

    def name_of(self, block: int) -> str:
        return f"{self.name}[{block}]" if self.listed else self.name


def nfold(A1: Any, A2: Any, n: int | None = None) -> Any:
    """The linking block `A1` n times side by side, above `A2` n times along the diagonal.

    Either may be a list of n blocks, or a 3-D array, and then `n` can be left out. The result is
    a SciPy CSR array of int64, or an `ExactMatrix` if an entry is a fraction or does not fit.

    >>> nfold([[1, 2]], [[3, 4]], 2).toarray().tolist()
    [[1, 2, 1, 2], [3, 4, 0, 0], [0, 0, 3, 4]]
    """
    levels = [_read(A1, "A1"), _read(A2, "A2")]
    return _assemble(levels, [_leaf_count(levels, n)], transpose=False)


def twostage(B1: Any, B2: Any, n: int | None = None) -> Any:
    """The first-stage block `B1` stacked n times, beside `B2` n times along the diagonal.

    Lists of blocks and the result are as in `nfold`.

    >>> twostage([[1]], [[[2, 3]], [[4]]]).toarray().tolist()
    [[1, 2, 3, 0], [1, 0, 0, 4]]
    """
    levels = [_read(B1, "B1"), _read(B2, "B2")]
    return _assemble(levels, [_leaf_count(levels, n)], transpose=True)


def treefold(blocks: Sequence[Any], branching: Sequence[Any]) -> Any:
    """The tree-fold matrix in which each node at depth d has the rows of `blocks[d]`.

    `branching[d]` is the number of children of every node at depth d, or a list with one number
    for each. `blocks[d]` is one matrix, or a list with one for each node at depth d or for each
    leaf. The result is as in `nfold`.

    >>> treefold([[[1]], [[2]], [[3]]], [2, [1, 2]]).toarray().tolist()
    [[1, 1, 1], [2, 0, 0], [3, 0, 0], [0, 2, 2], [0, 3, 0], [0, 0, 3]]
    """
    return _assemble(*_tree(blocks, branching), transpose=False)


def multistage(blocks: Sequence[Any], branching: Sequence[Any]) -> Any:
    """The multi-stage matrix in which each node at depth d has the columns of `blocks[d]`.

    Each leaf is a scenario and owns rows. The arguments and the result are as in `treefold`.

    >>> multistage([[[1]], [[2]], [[3]]], [2, [1, 2]]).toarray().tolist()
    [[1, 2, 3, 0, 0, 0], [1, 0, 0, 2, 3, 0], [1, 0, 0, 2, 0, 3]]
    """
    return _assemble(*_tree(blocks, branching), transpose=True)


def is_list_of_blocks(given: Any) -> bool:
    if isinstance(given, np.ndarray) and given.ndim == 3:
        return True
    if not isinstance(given, list | tuple) or not given:
        return False
    first = given[0]
    if hasattr(first, "shape"):
        return len(first.shape) == 2
    return isinstance(first, list | tuple) and bool(first) and hasattr(first[0], "__len__")


def _stacked_entries(stack: Any, members: Index, name: str) -> tuple[Index, ...]:
    """The block, row, column, numerator and denominator of each non-zero of equal-sized blocks."""
    dense = rationals.as_array(stack, name)
    block, row, column = np.nonzero(dense != 0)

    def place(k: int) -> str:
        return f"{name}[{members[block[k]]}][{row[k]}, {column[k]}]"

    values = rationals.from_array(dense[block, row, column], place)
    if not values.finite.all():
        raise ValueError(f"{place(int(np.argmin(values.finite)))} is infinite")
    return members[block], row, column, values.numerators, values.denominators


def _read(given: Any, name: str) -> _Blocks:
    listed = is_list_of_blocks(given)
    given = given if listed else [given]
    shapes = np.empty((len(given), 2), np.int64)
    parts = []
    if isinstance(given, np.ndarray):
        shapes[:] = given.shape[1:]
        parts.append(_stacked_entries(given, np.arange(len(given)), name))
    else:
        alike = defaultdict(list)  # dense blocks of one shape are converted together
        for k, block in enumerate(given):
            if listed and (shape := _dense_shape(block)):
                alike[shape].append(k)
                continue
            exact = rational_matrix(block, f"{name}[{k}]" if listed else name)
            matrix, shapes[k] = exact.numerators, exact.shape
            owner = np.full(len(matrix.data), k)
            parts.append((owner, matrix.rows, matrix.indices, matrix.data, exact.denominators))
        for shape, members in alike.items():
            shapes[members] = shape
            parts.append(_stacked_entries([given[k] for k in members], np.array(members), name))
    owner, rows, columns, tops, bottoms = map(np.concatenate, zip(*parts, strict=True))
    starts, order = sparse.group(owner, len(given))
    values = Rationals(tops[order], bottoms[order])
    heights, widths = shapes.T
    return _Blocks(name, listed, heights, widths, starts, rows[order], columns[order], values)


def _dense_shape(block: Any) -> tuple[int, ...] | None:
    """The shape of a plain two-dimensional array or nested list, and None for anything else."""
    if type(block) not in (np.ndarray, list, tuple):
        return None
    try:
        shape = np.shape(block)
    except ValueError:
        return None
    return shape if len(shape) == 2 else None


def _leaf_count(levels: list[_Blocks], n: int | None) -> Index:
    if n is None:
        lists = [len(level) for level in levels if level.listed]
        if not lists:
            raise ValueError("give n, the number of blocks, or a list of blocks")
        n = lists[0]
    return _child_counts(whole_number(n, "n", least=1), "n", 1)


def _child_counts(given: Any, name: str, nodes: int) -> Index:
    counts = rationals.whole_vector(given, name, nodes, per="node at that depth")
    if counts.min() < 1:
        raise ValueError(f"{name} gives a node {counts.min()} children, but each needs at least 1")
    _make_room(integers.total(counts))
    return counts


def _make_room(entries: int) -> None:
    if entries > 10**6 and entries * BYTES_PER_ENTRY > machine.safe_memory():
        raise MemoryError(f"a matrix of {entries:,} blocks or non-zeros does not fit in memory")


def _tree(blocks: Sequence[Any], branching: Sequence[Any]) -> tuple[list[_Blocks], list[Index]]:
    for name, given in (("blocks", blocks), ("branching", branching)):
        if not isinstance(given, Sequence | np.ndarray):
            raise TypeError(f"{name} must be a list with an entry for each level")
    if len(blocks) != len(branching) + 1:
        raise ValueError(
            f"blocks has {len(blocks)} levels and branching has {len(branching)} entries, but "
            "branching needs one for each level below the root"
        )
    children: list[Index] = []
    for depth, counts in enumerate(branching):
        nodes = int(children[-1].sum()) if children else 1
        children.append(_child_counts(counts, f"branching[{depth}]", nodes))
    return [_read(level, f"blocks[{depth}]") for depth, level in enumerate(blocks)], children


def _block_of_leaf(level: _Blocks, ancestor: Index) -> Index:
    leaves, nodes = len(ancestor), int(ancestor[-1]) + 1
    if not level.listed:
        return np.zeros(leaves, np.int64)
    if len(level) == leaves:
        return np.arange(leaves)
    if len(level) == nodes:
        return ancestor
    needed = f"{leaves}" if nodes in (1, leaves) else f"{nodes} (nodes) or {leaves} (leaves)"
    raise ValueError(f"{level.name} lists {len(level)} blocks, but needs {needed}")


def _assemble(levels: list[_Blocks], children: list[Index], *, transpose: bool) -> Any:
    """The tree-fold matrix, or with `transpose` that of the transposed blocks, transposed."""
    node_lines, leaf_lines = ("columns", "rows") if transpose else ("rows", "columns")
    levels = [level.transposed() for level in levels] if transpose else levels
    leaves = int(children[-1].sum()) if children else 1
    ancestors = [np.arange(leaves)]
    for counts in reversed(children):
        ancestors.insert(0, np.repeat(np.arange(len(counts)), counts)[ancestors[0]])
    chosen = [_block_of_leaf(*pair) for pair in zip(levels, ancestors, strict=True)]

    # Depth-first order is by first leaf, then by depth: each leaf opens the nodes it is first in.
    widths = levels[0].widths[chosen[0]]
    opened = np.zeros((leaves, len(levels)), np.int64)
    first_leaves = [np.flatnonzero(np.diff(ancestor, prepend=-1)) for ancestor in ancestors]
    for depth, (level, block, first) in enumerate(zip(levels, chosen, first_leaves, strict=True)):
        _check_fit(level, block, level, block[first[ancestors[depth]]], "heights", node_lines)
        _check_fit(level, block, levels[0], chosen[0], "widths", leaf_lines)
        opened[first, depth] = level.heights[block[first]]
    tops = np.cumsum(opened).reshape(opened.shape) - opened
    lefts = np.cumsum(widths) - widths
    sizes = [np.diff(level.starts)[block] for level, block in zip(levels, chosen, strict=True)]
    _make_room(sum(map(integers.total, sizes)))

    parts = []
    for depth, (level, block, size) in enumerate(zip(levels, chosen, sizes, strict=True)):
        source = np.repeat(level.starts[block] - np.cumsum(size) + size, size)
        source += np.arange(len(source))
        rows = np.repeat(tops[first_leaves[depth], depth][ancestors[depth]], size)
        rows += level.rows[source]
        columns = np.repeat(lefts, size) + level.columns[source]
        parts.append((rows, columns, source + sum(len(other.rows) for other in levels[:depth])))
    rows, columns, source = map(np.concatenate, zip(*parts, strict=True))
    del parts
    shape = (int(opened.sum()), int(widths.sum()))
    if transpose:
        rows, columns, shape = columns, rows, shape[::-1]
    values = Rationals(
        np.concatenate([level.values.numerators for level in levels]),
        np.concatenate([level.values.denominators for level in levels]),
    )
    if values.is_whole and values.numerators.dtype == np.int64:
        return sp.csr_array((values.numerators[source], (rows, columns)), shape)
    exact = RationalMatrix.from_entries(rows, columns, values.take(source), shape)
    return ExactMatrix(exact.numerators, exact.denominators)


def _check_fit(
    level: _Blocks, block: Index, other: _Blocks, partner: Index, extent: str, lines: str
) -> None:
    """Each leaf's block must agree in `extent` with the partner whose lines it shares."""
    own, needed = getattr(level, extent)[block], getattr(other, extent)[partner]
    if (own != needed).any():
        leaf = np.argmax(own != needed)
        raise ValueError(
            f"{level.name_of(block[leaf])} has {own[leaf]} {lines}, but shares them with "
            f"{other.name_of(partner[leaf])}, which has {needed[leaf]}"
        )
