"""Graver bases: the non-zero vectors of a lattice that are minimal in the conformal order.

Their number can be exponential in the size of the matrix, and all of them are held in memory.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from graverfold import rationals
from graverfold.graver.lifting import Lattice, listed, minimal_vectors
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix, integer_matrix, rational_matrix
from graverfold.problem import Problem


def lattice_graver_basis(
    matrix: Matrix, budget: Budget, *, radius: Ints | None = None, most: int | None = None
) -> Ints | None:
    """One row per ± pair of the Graver elements of `matrix` with |g_j| <= radius[j].

    Returns None as soon as more than `most` vectors are held. Every vector held is minimal on the
    columns lifted so far, so without a radius that happens only if the basis is that large.
    """
    found = minimal_vectors(Lattice(matrix, False, radius, radius), budget, most=most)
    return None if found is None else found[0]


def kernel_matrix(A: Any) -> Matrix:
    """An integer matrix with the kernel of A, which may hold fractions."""
    if isinstance(A, Problem):
        raise TypeError(
            "A must be a matrix, not a Problem: pass its A, with a slack column for each inequality"
        )
    return rational_matrix(A).scaled()[0]


def _given_lattice(A: Any, lattice: Any) -> tuple[Matrix, bool]:
    if lattice is None or isinstance(lattice, bool | np.bool_):
        if A is None:
            raise TypeError("give a matrix A, or the generators of a lattice as `lattice`")
        return (integer_matrix(A), True) if lattice else (kernel_matrix(A), False)
    if A is not None:
        raise TypeError("give either A or the generators of a lattice, not both")
    return integer_matrix(lattice, "lattice"), True


def _reach(bounds: Any, name: str, side: int, columns: int) -> Ints | None:
    """How far from 0 the bounds on one side let each entry go; -1 where without limit."""
    if bounds is None:
        return None
    if isinstance(bounds, list | tuple) or getattr(bounds, "dtype", None) == np.dtype(object):
        bounds = [side * np.inf if bound is None else bound for bound in bounds]
    given = rationals.vector(bounds, name, columns, per="column")
    outward = rationals.Rationals(side * given.numerators, given.denominators)
    if (wrong := np.flatnonzero(outward.numerators < 0)).size:
        raise ValueError(
            f"{name}[{wrong[0]}] is {given[wrong[0]]}, but the bounds must allow 0: "
            "they limit steps, not points"
        )
    return np.where(outward.finite, outward.floor_times(), -1)


def graver_basis(
    A: Any = None,
    *,
    lower: Any = None,
    upper: Any = None,
    lattice: Any = False,
    time_limit: float | None = None,
    progress: bool = False,
) -> Ints:
    """The Graver basis of A: one row per ± pair, by rising 1-norm.

    With `lower` <= 0 <= `upper`, only the pairs that have a member within these bounds, each given
    by such a member. With `lattice=True` the rows of A generate the lattice, in place of its
    kernel; the generators may also be given as `lattice` itself. Raises TimeoutError after
    `time_limit` seconds. The result is int64, or holds Python ints if it must.

    >>> graver_basis([[1, 2, 3]]).tolist()
    [[2, -1, 0], [1, 1, -1], [3, 0, -1], [1, -2, 1], [0, 3, -2]]
    """
    matrix, generated = _given_lattice(A, lattice)
    below = _reach(lower, "lower", -1, matrix.shape[1])
    above = _reach(upper, "upper", 1, matrix.shape[1])
    boxed = Lattice(matrix, generated, below, above)
    return listed(boxed, circuits=False, time_limit=time_limit, progress=progress)[0]
