"""Checks of linear-programming answers, sharing no code with the methods that find them.

For any y, c·x = y·(A x) + (c − Aᵀy)·x, and the bounds give each term a least value. That one
inequality proves optimality and, with c = 0, infeasibility.
"""

from __future__ import annotations

from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq
from numpy.typing import NDArray

from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box, Program
from graverfold.rationals import Rationals


def _numbers(vector: Rationals) -> NDArray[Any]:
    pairs = zip(vector.numerators.tolist(), vector.denominators.tolist(), strict=True)
    return np.array([top if bottom == 1 else fmpq(top, bottom) for top, bottom in pairs], object)


def _product(matrix: Matrix, x: NDArray[Any], budget: Budget) -> NDArray[Any]:
    result, used = np.zeros(matrix.shape[0], object), np.flatnonzero((x != 0)[matrix.indices])
    for part in np.array_split(used, 1 + len(used) // 20_000):
        budget.check()
        np.add.at(result, matrix.rows[part], matrix.data[part] * x[matrix.indices[part]])
    return result


def _least(slopes: NDArray[Any], box: Box) -> Any:
    """The minimum of slopes·v over the box, or None if there is none."""
    rising, falling = slopes > 0, slopes < 0
    if (rising & ~box.has_lower).any() or (falling & ~box.has_upper).any():
        return None
    return (slopes[rising] * box.lower[rising]).sum() + (slopes[falling] * box.upper[falling]).sum()


def _dual_bound(program: Program, costs: Ints, y: NDArray[Any], budget: Budget) -> Any:
    reduced = costs - _product(program.matrix.T, y, budget)
    rows, columns = _least(y, program.rows), _least(reduced, program.columns)
    return None if rows is None or columns is None else rows + columns


def is_feasible(program: Program, x: Rationals, budget: Budget) -> bool:
    point = _numbers(x)
    activities = _product(program.matrix, point, budget)
    return program.columns.contains(point) and program.rows.contains(activities)


def proves_optimal(
    program: Program, x: Rationals, duals: Rationals, value: Fraction, budget: Budget
) -> bool:
    costs = program.objective.linear.astype(object)
    claimed = fmpq(value.numerator, value.denominator) - program.objective.offset
    return (
        is_feasible(program, x, budget)
        and (costs * _numbers(x)).sum() == claimed
        and _dual_bound(program, costs, _numbers(duals), budget) == claimed
    )


def proves_infeasible(program: Program, farkas: Ints, budget: Budget) -> bool:
    bound = _dual_bound(program, np.zeros(program.shape[1], object), farkas.astype(object), budget)
    return bound is not None and bound > 0


def proves_unbounded(program: Program, x: Rationals, ray: Ints, budget: Budget) -> bool:
    ray = ray.astype(object)
    moves = (program.columns, ray), (program.rows, _product(program.matrix, ray, budget))
    blocked = any((box.has_lower & (v < 0) | box.has_upper & (v > 0)).any() for box, v in moves)
    improving = (program.objective.linear * ray).sum() < 0
    return improving and not blocked and is_feasible(program, x, budget)
