"""How far an integer optimum can be from an optimum x of the relaxation.

Both bounds hold for separable convex costs, on equations, so slacks are added first. Let z be the
integer optimum closest to x. No Graver element g is conformal to x − z: z + g and x − g would be
feasible and, by convexity, z + g optimal and closer.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from graverfold import integers
from graverfold.graver.basis import kernel_matrix
from graverfold.graver.norms import infinity_norm_bound
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box, Program
from graverfold.rationals import Rationals
from graverfold.reductions.slacks import with_slacks

_FEW_ROWS = 32  # past this the Steinitz bound has no chance


def _by_circuits(matrix: Matrix, budget: Budget) -> int:
    """x − z takes less than one each of n − rank circuits (Hemmecke, Köppe, Weismantel)."""
    last = integers.reduce_segments(np.maximum, matrix.indices, matrix.indptr, -1)
    rank = len(np.unique(last[last >= 0]))  # at least: rows that end apart are independent
    return max(1, (matrix.shape[1] - rank) * infinity_norm_bound(matrix, budget))


def _by_steinitz(matrix: Matrix, fractional: int) -> int:
    """Eisenbrand and Weismantel: order the unit steps of x − z, and `fractional` vectors for its
    remainder, so that their images' partial sums stay within mΔ. A sum reached more than
    `fractional` times would enclose unit steps alone, which add up to a kernel vector."""
    m = matrix.shape[0]
    return fractional * int((2 * m * matrix.largest + 1) ** m) + 1


def proximity_radius(A: Any) -> int:
    """An R for which every optimum x of a relaxation has an integer optimum z with ‖x − z‖∞ < R.

    It holds for all feasible programs with the equations A x = b, whole bounds and separable
    convex costs.

    >>> proximity_radius([[2, 3]])
    3
    """
    return _by_circuits(kernel_matrix(A), Budget())


def proximity_box(program: Program, point: Rationals, budget: Budget) -> Box:
    """A finite part of `program.columns` that holds an optimum, if the program has a point.

    `point` must be an optimum of the relaxation, though not necessarily a vertex. A convex cost
    may be relaxed to any convex function that agrees with it on the integers.
    """
    below, above = point.floor_times(), point.ceil_times()
    if point.is_whole:
        return Box.between(below, above)
    equations = with_slacks(program)
    matrix = equations.matrix.submatrix(None, ~equations.columns.fixed)
    radius = _by_circuits(matrix, budget)
    if matrix.shape[0] <= _FEW_ROWS:
        slacks = equations.shape[1] - program.shape[1]
        radius = min(radius, _by_steinitz(matrix, int((below != above).sum()) + slacks))
    near = Box.between(integers.subtract(below, radius - 1), integers.add(above, radius - 1))
    return program.columns.intersection(near)
