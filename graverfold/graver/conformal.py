"""The conformal order, and writing a kernel vector as a conformal sum of Graver elements."""

from __future__ import annotations

from typing import Any

import numpy as np

from graverfold import integers, rationals
from graverfold.graver.basis import graver_basis, kernel_matrix
from graverfold.integers import Ints, Mask
from graverfold.matrix import integer_matrix


def _between(parts: Ints, whole: Ints) -> Mask:
    """Which entries of `parts` lie between 0 and those of `whole`."""
    return np.asarray((np.minimum(whole, 0) <= parts) & (parts <= np.maximum(whole, 0)))


def is_conformal(x: Any, y: Any) -> bool:
    """Whether x ⊑ y, for integer vectors: each entry of x lies between 0 and that of y.

    >>> is_conformal([1, 0, -2], [3, 1, -2]), is_conformal([1, -1], [3, 1])
    (True, False)
    """
    part = rationals.whole_vector(x, "x")
    return bool(_between(part, rationals.whole_vector(y, "y", len(part), per="entry of x")).all())


def conformal_decomposition(
    A: Any, x: Any, *, basis: Any = None, time_limit: float | None = None
) -> tuple[Ints, Ints]:
    """Positive `multiples` and Graver `elements` g ⊑ x of A, with x = multiples @ elements.

    Only the elements below x are computed, unless the Graver basis is given as `basis`. The sum is
    found greedily, and need not be the shortest.

    >>> multiples, elements = conformal_decomposition([[1, 2, 3]], [7, -2, -1])
    >>> multiples.tolist(), elements.tolist()
    ([2, 1], [[2, -1, 0], [3, 0, -1]])
    """
    matrix = kernel_matrix(A)
    columns = matrix.shape[1]
    rest = rationals.whole_vector(x, "x", columns, per="column")
    if (broken := np.flatnonzero(matrix @ rest)).size:
        raise ValueError(f"x is not in the kernel of A: row {broken[0]} of A x is not 0")
    support = np.flatnonzero(rest)
    if basis is None:
        lower, upper = np.minimum(rest[support], 0), np.maximum(rest[support], 0)
        inner = matrix.submatrix(None, support)
        below = graver_basis(inner, lower=lower, upper=upper, time_limit=time_limit)
        candidates = np.zeros((len(below), columns), below.dtype)
        candidates[:, support] = below
    else:
        given = integer_matrix(basis, "basis").to_dense()
        if len(given) and given.shape[1] != columns:
            raise ValueError(f"basis has {given.shape[1]} columns, but A has {columns}")
        given = given[given.any(axis=1)].reshape(-1, columns)
        candidates = np.stack([given, -given], axis=1).reshape(-1, columns)
    multiples, elements = [], []
    while rest.any():
        candidates = candidates[_between(candidates, rest).all(axis=1)]
        if len(candidates) == 0 or (matrix @ candidates[0]).any():
            raise ValueError("basis is not the Graver basis of A")
        element = candidates[0]
        multiples.append(int((rest[element != 0] // element[element != 0]).min()))
        elements.append(element.tolist())
        rest = integers.subtract(rest, integers.multiply(element, multiples[-1]))
    return integers.ints(multiples), integers.ints(elements).reshape(len(elements), columns)
