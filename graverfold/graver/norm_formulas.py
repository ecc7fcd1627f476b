"""The norms of a Graver basis, and the known bounds on them, as exact integers.

g₁ and g∞ are the largest 1-norm and the largest entry of a Graver element, n is the number of
columns, ρ the rank and Δ the largest entry. These functions take dense ranks and whole Graver
bases of blocks: they are for matrices of modest size.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from graverfold import integers, rationals
from graverfold.arguments import whole_number
from graverfold.graver.basis import kernel_matrix, lattice_graver_basis
from graverfold.graver.lifting import limited
from graverfold.graver.norms import infinity_norm_bound
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix, integer_matrix
from graverfold.structure.blocks import is_list_of_blocks

MOST_BITS = 2**22


class GraverNorms(NamedTuple):
    one: int
    infinity: int


def graver_norms(basis: Any) -> GraverNorms:
    """g₁ and g∞ of a computed basis, with one element in each row; both 0 if it is empty.

    >>> graver_norms([[3, -2]])
    GraverNorms(one=5, infinity=3)
    """
    matrix = integer_matrix(basis, "basis")
    sums = integers.segment_sums(np.abs(matrix.data), matrix.indptr)
    return GraverNorms(integers.magnitude(sums), matrix.largest)


def _independent_rows(matrix: Matrix) -> list[list[int]]:
    """A basis of the row space, of rows with entries as small as can be."""
    import flint

    rows = sorted(filter(any, matrix.to_dense().tolist()), key=_largest)
    if not rows:
        return []
    echelon, _, rank = flint.fmpz_mat(rows).transpose().rref()
    return [rows[next(i for i in range(len(rows)) if echelon[k, i])] for k in range(rank)]


def _largest(row: list[int]) -> int:
    return max(map(abs, row))


def _steinitz(sizes: Sequence[int]) -> int:
    """The most vectors in a minimal zero sum, if entry j of each is at most sizes[j] in size."""
    sizes = [size for size in sizes if size]
    if len(sizes) == 1:
        return max(2, 2 * sizes[0] - 1)
    return math.prod(2 * len(sizes) * size + 1 for size in sizes)


def _by_circuits(nullity: int, rank: int, largest: int) -> int:
    """g₁ from `nullity` circuits of rank + 1 entries, each a minor and so at most (Δ√ρ)^ρ."""
    return max(2, nullity * (rank + 1) * math.isqrt((largest**2 * rank) ** rank))


def steinitz_bound(A: Any) -> int:
    """g₁ <= ∏ (2ρΔ_j + 1) over ρ independent rows, and max(2, 2Δ - 1) for a single row."""
    return _steinitz([_largest(row) for row in _independent_rows(kernel_matrix(A))])


def hadamard_bound(A: Any) -> int:
    """g∞ <= (n - ρ)·D, where Hadamard's inequality bounds the ρ by ρ minors D."""
    matrix = kernel_matrix(A)
    rows = _independent_rows(matrix)
    by_row = [sum(entry**2 for entry in row) for row in rows]
    by_column = sorted(sum(entry**2 for entry in column) for column in zip(*rows, strict=True))
    squared = min(math.prod(by_row), math.prod(by_column[len(by_column) - len(rows) :]))
    return (matrix.shape[1] - len(rows)) * math.isqrt(squared)


def distinct_columns_bound(A: Any) -> int:
    """g₁ <= max(2, (d - ρ)(ρ + 1)(Δ√ρ)^ρ), where d is the number of distinct columns."""
    rows = _independent_rows(kernel_matrix(A))
    distinct = len(set(zip(*rows, strict=True)))
    return _by_circuits(distinct - len(rows), len(rows), max(map(_largest, rows), default=0))


def dual_treedepth_bound(rows: Sequence[int], largest: int) -> int:
    """g₁ of any tree-fold matrix with rows[k] rows at each node of depth k and entries up to Δ.

    From the leaves up, r rows turn a bound c into c·(2rΔc + 1)^r. The blocks may all differ. Dual
    treedepth d is the case of d levels of one row.
    """
    if rationals.as_array(rows, "rows").ndim != 1:
        raise TypeError("rows must be a list with the rows of a node at each depth, as [1] * d")
    counts = [whole_number(count, f"rows[{k}]", least=0) for k, count in enumerate(rows)]
    largest, bound = whole_number(largest, "largest", least=0), 1
    for count in reversed(counts):
        if count * (2 * count * largest * bound).bit_length() > MOST_BITS:
            raise OverflowError(f"the bound has more than {MOST_BITS:,} bits")
        size = largest * bound
        bound *= _steinitz([size]) if count == 1 else (2 * count * size + 1) ** count
    return bound


def structure_bound(A: Any) -> int:
    """The bound on g∞ that the solver uses, which finds the structure of A by itself."""
    with limited(None, "the bound") as budget:
        return infinity_norm_bound(kernel_matrix(A), budget)


def _basis(matrix: Matrix, budget: Budget) -> Ints:
    basis = lattice_graver_basis(matrix, budget)
    assert basis is not None
    return basis


def _pair(A1: Any, A2: Any) -> tuple[Matrix, Matrix]:
    linking, brick = integer_matrix(A1, "A1"), integer_matrix(A2, "A2")
    if linking.shape[1] != brick.shape[1]:
        raise ValueError(f"A1 has {linking.shape[1]} columns, but A2 has {brick.shape[1]}")
    return linking, brick


def _images(linking: Matrix, basis: Ints) -> Ints:
    """A1·g for each row g."""
    bound = linking.largest * integers.magnitude(basis) * linking.shape[1]
    return integers.narrow(integers.widened(basis, bound) @ linking.to_dense().T)


def _complexity(images: Ints, budget: Budget) -> int:
    # Repeating or negating a column only splits entries, and adds elements of norm 2.
    columns = {max(tuple(row), tuple(-x for x in row)) for row in images.tolist() if any(row)}
    if not columns:
        return min(1, len(images))
    matrix = Matrix.from_dense(integers.ints(sorted(columns)).T)
    return max(2, graver_norms(_basis(matrix, budget)).one)


def graver_complexity(A1: Any, A2: Any, *, time_limit: float | None = None) -> int:
    """The most non-zero bricks in a Graver element of the n-fold matrix of (A1, A2), over all n.

    It is g₁ of A1·G, where the columns of G are the Graver elements of A2, of both signs.

    >>> graver_complexity([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [[1, 1, 1]])
    3
    """
    linking, brick = _pair(A1, A2)
    with limited(time_limit, "the Graver complexity") as budget:
        return _complexity(_images(linking, _basis(brick, budget)), budget)


def nfold_bound(
    A1: Any,
    A2: Any,
    *,
    method: Literal["steinitz", "complexity", "columns"] = "steinitz",
    time_limit: float | None = None,
) -> int:
    """g₁ of the n-fold matrix with linking block A1 and brick A2, for every n.

    A Graver element is a conformal sum of at most N Graver elements of bricks, so g₁ <= N·g₁(A2).
    "steinitz" bounds N by the size of each linking row on those elements, "complexity" takes the
    Graver complexity, and "columns" is the paper's closed form, which computes no Graver basis.
    A1 and A2 may be lists of blocks, one for each kind of brick.
    """
    if method not in ("steinitz", "complexity", "columns"):
        raise ValueError(f"method must be 'steinitz', 'complexity' or 'columns', not {method!r}")
    tops, bricks = (list(given) if is_list_of_blocks(given) else [given] for given in (A1, A2))
    if not (tops and bricks):
        raise ValueError("A1 and A2 need at least one block each")
    if 1 not in (len(tops), len(bricks)) and len(tops) != len(bricks):
        raise ValueError(f"A1 has {len(tops)} blocks, but A2 has {len(bricks)}")
    kinds = range(max(len(tops), len(bricks)))
    pairs = [_pair(tops[k % len(tops)], bricks[k % len(bricks)]) for k in kinds]
    if len(heights := {linking.shape[0] for linking, _ in pairs}) > 1:
        raise ValueError(f"the blocks of A1 differ in their numbers of rows: {sorted(heights)}")
    if method == "columns":
        r, norm = heights.pop(), max(distinct_columns_bound(brick) for _, brick in pairs)
        size = norm * max(linking.largest for linking, _ in pairs)
        return norm * _by_circuits((2 * size + 1) ** r, r, size)
    with limited(time_limit, "the bound") as budget:
        bases = [_basis(brick, budget) for _, brick in pairs]
        norm = max(graver_norms(basis).one for basis in bases)
        images = np.vstack([_images(pairs[k][0], bases[k]) for k in kinds])
        if method == "complexity":
            return norm * _complexity(images, budget)
    return norm * _steinitz([integers.magnitude(row) for row in images.T])
