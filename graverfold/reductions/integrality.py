"""Three cheap proofs that continuous variables are whole at some optimum.

Each reads `Mixed`: integer rows whose other variables are all integers. Variables that share no row
can be argued apart, so a proof is accepted for each connected component on which it holds.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

from graverfold import integers
from graverfold.integers import Index, Ints, Mask
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.rationals import Rationals
from graverfold.reductions.duplicates import repeated_rows

ROUNDS = 30


@dataclass(frozen=True, slots=True)
class Mixed:
    """Rows with their two sides, and what is known of each column.

    `may_fall`: rounding the variable down keeps its bounds and does not raise its cost; likewise
    `may_rise`. `plain`: its bounds are whole and its cost is linear between whole numbers.
    """

    matrix: Matrix
    lower: Rationals
    upper: Rationals
    may_fall: Mask
    may_rise: Mask
    plain: Mask

    def dividing(self, side: Rationals) -> Mask:
        """The entries that divide every entry of their row, and that side of it if there is one."""
        matrix = self.matrix
        divisors = integers.reduce_segments(np.gcd, np.abs(matrix.data), matrix.indptr, 1)
        whole = ~side.finite | ((side.denominators == 1) & (side.numerators % divisors == 0))
        return np.asarray(whole[matrix.rows] & (np.abs(matrix.data) == divisors[matrix.rows]))


def _components(tails: Index, heads: Index, size: int, strong: bool = False) -> Index:
    from scipy.sparse.csgraph import connected_components

    graph = sp.csr_array((np.ones(len(tails), bool), (tails, heads)), (size, size))
    _, labels = connected_components(graph, connection="strong" if strong else "weak")
    return np.asarray(labels, np.int64)


def _spread(pattern: Matrix, marked: Mask) -> Mask:
    """The columns that rows connect to a marked one."""
    m, n = pattern.shape
    labels = _components(pattern.rows + n, pattern.indices, m + n)[:n]
    return np.isin(labels, labels[marked])


def _not_determined(mixed: Mixed, open_: Mask) -> Mask:
    """An equation makes its only open variable whole, if that coefficient divides the rest."""
    matrix, lower, upper = mixed.matrix, mixed.lower, mixed.upper
    equations = (lower.numerators == upper.numerators) & (lower.denominators == upper.denominators)
    solvable = mixed.dividing(lower) & equations[matrix.rows]
    open_ = open_.copy()
    for _ in range(ROUNDS):
        unknown = open_[matrix.indices]
        alone = np.bincount(matrix.rows[unknown], minlength=matrix.shape[0]) == 1
        found = matrix.indices[unknown & solvable & alone[matrix.rows]]
        if not found.size:
            break
        open_[found] = False
    return open_


def _not_roundable(mixed: Mixed, open_: Mask) -> Mask:
    """Columns that no choice of a rounding direction for each variable can serve.

    Rounding keeps a side if at most one term moves against it, and that term's coefficient divides
    the row: t ≥ u + 2v − k gives ⌊t⌋ ≥ ⌊u⌋ + 2⌊v⌋ − k. Choosing directions is 2-SAT, where literal
    2j says that x[j] falls, 2j + 1 that it rises, and l ^ 1 denies l.
    """
    matrix, n = mixed.matrix, mixed.matrix.shape[1]
    banned = [2 * np.flatnonzero(open_ & ~mixed.may_fall)]
    banned.append(2 * np.flatnonzero(open_ & ~mixed.may_rise) + 1)
    causes, effects, size = [], [], 2 * n
    for side, rise_hurts in ((mixed.lower, matrix.data < 0), (mixed.upper, matrix.data > 0)):
        entries = np.flatnonzero(open_[matrix.indices] & side.finite[matrix.rows])
        against = 2 * matrix.indices[entries] + rise_hurts[entries]
        banned.append(against[~mixed.dividing(side)[entries]])
        so_far = size + 2 * np.arange(len(entries))  # this term or an earlier one moves against
        size += 2 * len(entries)
        inner = np.flatnonzero(np.diff(matrix.rows[entries]) == 0)
        causes += [against, so_far[inner], so_far[inner]]
        effects += [so_far, so_far[inner + 1], against[inner + 1] ^ 1]
    cause = np.concatenate(causes + banned)
    effect = np.concatenate(effects + [literals ^ 1 for literals in banned])
    labels = _components(np.r_[cause, effect ^ 1], np.r_[effect, cause ^ 1], size, strong=True)
    return np.asarray(labels[: 2 * n : 2] == labels[1 : 2 * n : 2])


def _not_network(signs: Matrix) -> Mask:
    """Columns that keep a ±1 matrix from having one +1 and one −1 a row, after negating columns."""
    n = signs.shape[1]
    first = signs.indptr[:-1][signs.lengths == 2]
    tails = 2 * signs.indices[first]
    heads = 2 * signs.indices[first + 1] + (signs.data[first] == signs.data[first + 1])
    labels = _components(np.r_[tails, tails ^ 1], np.r_[heads, heads ^ 1], 2 * n)
    failed = np.asarray(labels[::2] == labels[1::2])
    failed[signs.indices[signs.lengths[signs.rows] > 2]] = True
    return failed


def _not_unimodular(mixed: Mixed, open_: Mask, budget: Budget) -> Mask:
    """Columns in the way of a totally unimodular matrix with whole data, whose vertices are whole.

    Lines with one entry and repeated lines do not matter. What is left must be the incidence matrix
    of a digraph, or its transpose, up to signs (Heller and Tompkins).
    """
    matrix = mixed.matrix
    failed = open_ & ~mixed.plain
    failed[matrix.indices[~(mixed.dividing(mixed.lower) & mixed.dividing(mixed.upper))]] = True
    columns = np.flatnonzero(open_)
    core = matrix.with_data(np.where(matrix.data > 0, 1, -1)).submatrix(None, columns)

    def essential(lines: Matrix) -> Mask:
        kept = lines.lengths > 1
        kept[repeated_rows(lines, budget)] = False
        return np.asarray(kept)

    for _ in range(ROUNDS):
        rows = essential(core)
        core = core.submatrix(rows, None)
        kept = essential(core.T)
        core, columns = core.submatrix(None, kept), columns[kept]
        if rows.all() and kept.all():
            break
    by_columns = np.zeros(len(columns), bool)
    by_columns[core.indices[_not_network(core.T)[core.rows]]] = True
    failed[columns[_spread(core, by_columns) & _spread(core, _not_network(core))]] = True
    return failed & open_


def unproved(mixed: Mixed, continuous: Mask, budget: Budget) -> Index:
    """Continuous columns at which the proofs fail. If none, all are whole at some optimum."""
    open_ = _not_determined(mixed, continuous)
    if not open_.any():
        return np.flatnonzero(open_)
    columns = np.flatnonzero(open_)
    pattern = mixed.matrix.submatrix(None, columns)
    blamed: Ints = _not_roundable(mixed, open_)[columns]
    if blamed.any():
        budget.check()
        blamed &= _spread(pattern, _not_unimodular(mixed, open_, budget)[columns])
    return columns[blamed]
