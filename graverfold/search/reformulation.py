"""Small programs rewritten on a reduced basis of their equations' lattice.

After Aardal, Hurkens and Lenstra: the solutions of the equations are x = point + Kᵀλ for integer
λ, and the bounds on x become the rows of a program in λ. If K is LLL-reduced in the norm that
makes the box a cube, the feasible region is thin along the last λ, and branching on those ends
searches that branching on x never would. The new matrix is dense, so block structure is lost.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from graverfold import integers
from graverfold.integers import Ints
from graverfold.kernels.budget import Budget
from graverfold.matrix import Matrix
from graverfold.program import Box, Objective, Program
from graverfold.reductions import lattice
from graverfold.reductions.slacks import with_slacks
from graverfold.reductions.tightening import tightened

MOST_COLUMNS = 128
LARGE_COEFFICIENT = 16
GREATEST_WEIGHT = 2**20


def pays(program: Program) -> bool:
    """Whether the program is small, and an equation has large entries or unbounded variables."""
    m, n = program.shape
    if max(m, n) > MOST_COLUMNS or not program.objective.is_linear:
        return False
    matrix, columns, equations = program.matrix, program.columns, program.rows.fixed
    entries = equations[matrix.rows] & ~columns.fixed[matrix.indices]
    large = abs(matrix.data) >= LARGE_COEFFICIENT
    bounded = (columns.has_lower & columns.has_upper)[matrix.indices]
    return bool((entries & (large | ~bounded)).any()) and (
        n - equations.sum() <= lattice.lll_capacity(LARGE_COEFFICIENT)
    )


def _weights(box: Box) -> Ints:
    """Whole weights about inverse to the number of values in each range."""
    finite = box.has_lower & box.has_upper
    sizes = np.where(finite, integers.subtract(box.upper, box.lower).astype(object) + 1, 1)
    widest = min(integers.magnitude(sizes), GREATEST_WEIGHT * min(sizes[finite], default=1))
    weights: Ints = np.where(finite, np.maximum(1, 16 * widest // sizes), 1).astype(object)
    return weights // max(1, math.gcd(*weights))


def _coordinate_box(scaled_basis: Ints, weights: Ints, box: Box) -> Box:
    """A box around every λ with Kᵀλ in `box`. For B = K·weights, λ = (B Bᵀ)⁻¹ B·weights·Kᵀλ."""
    from flint import fmpz_mat

    basis = fmpz_mat(scaled_basis.tolist())
    numerators, denominator = (basis * basis.transpose()).solve(basis).numer_denom()
    inverse = np.array([list(map(int, row)) for row in numerators.tolist()], object) * weights
    rising, falling = inverse > 0, inverse < 0
    has_lower = ~((rising & ~box.has_lower) | (falling & ~box.has_upper)).any(axis=1)
    has_upper = ~((rising & ~box.has_upper) | (falling & ~box.has_lower)).any(axis=1)
    least = (inverse * np.where(rising, box.lower, box.upper)).sum(axis=1)
    most = (inverse * np.where(rising, box.upper, box.lower)).sum(axis=1)
    lower = integers.ceil_divide(least * has_lower, int(denominator))
    upper = integers.floor_divide(most * has_upper, int(denominator))
    return Box(lower, upper, has_lower, has_upper)


def _nowhere() -> Program:
    """The program 0 = 1."""
    zero, one = np.zeros(1, np.int64), np.ones(1, np.int64)
    matrix = Matrix.from_dense(zero[None])
    return Program(Objective(zero), matrix, Box.between(one, one), Box.between(zero, zero))


def reformulated(program: Program, budget: Budget) -> tuple[Program, Callable[[Ints], Ints]] | None:
    """A program in λ that keeps an optimum at equal costs, and the affine map from λ to x.

    Its bounds are finite if the given ones are, and its first variables are the best to branch
    on. None means that the rewriting would not pay.
    """
    if not pays(program):
        return None
    extended = with_slacks(program)
    narrowed = tightened(extended, budget)
    if narrowed is None:
        return _nowhere(), lambda x: x
    box = narrowed[0].columns
    free = ~box.fixed
    origin = box.clip(np.zeros(len(free), np.int64))
    rest = extended.shifted(origin).fixing(~free, np.zeros(len(free), np.int64))
    box = box.shifted(origin).take(free)
    solutions = lattice.integer_solutions(rest.matrix, rest.rows.lower, budget)
    if solutions is None:
        return _nowhere(), lambda x: x
    point, kernel = solutions
    weights = _weights(box)
    if len(kernel) > lattice.lll_capacity(integers.magnitude(kernel * weights)):
        return None
    if len(kernel):
        budget.check()
        reduced = lattice.lll((kernel * weights).tolist())[::-1]
        budget.check()
        middle = (box.lower.astype(object) + box.upper) * weights // 2
        move = lattice.nearest_combination(reduced, (middle - point * weights).tolist())
        point = integers.add(point, integers.floor_divide(integers.ints(move), weights))
        scaled_basis = np.array(reduced, object)
        kernel = integers.narrow(scaled_basis // weights)
        budget.check()
        columns = _coordinate_box(scaled_basis, weights, box.shifted(point))
    else:
        columns = box.take(np.arange(0))
    rows, basis = box.shifted(point), Matrix.from_dense(kernel)
    objective = Objective(basis @ rest.objective.linear, rest.objective.at(point))
    bounded = np.flatnonzero(rows.has_lower | rows.has_upper)

    def lift(coordinates: Ints) -> Ints:
        x = integers.add(origin[free], integers.add(point, basis.T @ coordinates))
        return integers.narrow(integers.assigned(origin, free, x)[: program.shape[1]])

    return Program(objective, basis.T.submatrix(bounded, None), rows.take(bounded), columns), lift
